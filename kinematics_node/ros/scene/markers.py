"""The scene's objects, for RViz."""

from geometry_msgs.msg import Vector3
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...collision.inventory import Inventory
from ...model.shapes import Box, Cylinder, Mesh, Shape, Sphere, Triangles
from ..messages import point_message, pose_message

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_OBSTACLE, _HELD = ColorRGBA(r=0.3, g=0.7, b=0.3, a=0.8), ColorRGBA(r=0.6, g=0.3, b=0.8, a=0.8)
_PLANE = 4.0, 4.0, 0.001  # m; the part of it that is drawn
_MOST_TRIANGLES = 20_000  # that are drawn of a mesh that is in no file


class SceneMarkers:
    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(MarkerArray, "~/scene", _LATCHED)

    def show(self, inventory: Inventory, base_link: str) -> None:
        markers = [Marker(action=Marker.DELETEALL)]
        for name, item in inventory.items.items():
            for i, shape in enumerate(item.placed):
                marker = _marker(shape)
                marker.ns, marker.id, marker.color = name, i, _HELD if item.link else _OBSTACLE
                marker.header.frame_id = (item.link or base_link).lstrip("/")
                markers.append(marker)
        self._publisher.publish(MarkerArray(markers=markers))


def _marker(shape: Shape) -> Marker:
    marker = Marker(type=Marker.CUBE, pose=pose_message(shape.pose), frame_locked=True)
    size = tuple(shape.size) if isinstance(shape, Box) else _PLANE
    if isinstance(shape, Sphere):
        marker.type, size = Marker.SPHERE, (2 * shape.radius,) * 3
    elif isinstance(shape, Cylinder):
        marker.type, size = Marker.CYLINDER, (2 * shape.radius, 2 * shape.radius, shape.length)
    elif isinstance(shape, Mesh):
        marker.type, size = Marker.MESH_RESOURCE, tuple(shape.scale)
        marker.mesh_resource = shape.file.as_uri()
    elif isinstance(shape, Triangles):
        marker.type, size = Marker.TRIANGLE_LIST, (1.0,) * 3
        drawn = shape.corners[:: 1 + len(shape.corners) // _MOST_TRIANGLES]
        marker.points = [point_message(point) for point in drawn.reshape(-1, 3).tolist()]
    marker.scale = Vector3(x=float(size[0]), y=float(size[1]), z=float(size[2]))
    return marker
