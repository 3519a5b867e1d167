"""An inventory as MoveIt's PlanningScene."""

from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from moveit_msgs import msg
from shape_msgs import msg as shape_msgs
from std_msgs.msg import ColorRGBA, Header

from ....checks import Array
from ....collision.inventory import Inventory, Item
from ....description.srdf_export import unchecked_pairs
from ....geometry.poses import inverse
from ....model import shapes
from ....model.meshes.files import triangles_of
from ....robots.mechanism import Mechanism
from ...messages import BOX, CYLINDER, SPHERE, point_message, pose_message
from ..state import WholeState

# The bits of PlanningSceneComponents.
SETTINGS, STATE, ATTACHED, NAMES, GEOMETRY, _, _, MATRIX, PADDING, COLORS = (
    1 << i for i in range(10)
)
EVERYTHING = (1 << 10) - 1


def scene_message(robot: Mechanism, known: Inventory, state: WholeState, parts: int) -> Any:
    scene, positions = msg.PlanningScene(), state.positions()
    if parts & SETTINGS:
        tree = robot.tree
        scene.robot_model_name = tree.name if tree else robot.name
    if parts & (STATE | ATTACHED):
        scene.robot_state = state.message(positions)
    if parts & ATTACHED:
        scene.robot_state.attached_collision_objects = attached_messages(known)
    world = {name: item for name, item in known.items.items() if not item.link}
    if parts & GEOMETRY:
        base = inverse(state.frame(Header(), positions))
        objects = (_object(k, item, state.model_frame, base) for k, item in world.items())
        scene.world.collision_objects = list(objects)
    elif parts & NAMES:
        scene.world.collision_objects = [msg.CollisionObject(id=name) for name in world]
    if parts & MATRIX:
        scene.allowed_collision_matrix = _matrix(robot, known)
    for link in robot.link_names if parts & PADDING else ():
        padding = max(known.link_paddings.get(link, 0.0), known.padding)
        scene.link_padding.append(msg.LinkPadding(link_name=link, padding=float(padding)))
        scene.link_scale.append(msg.LinkScale(link_name=link, scale=1.0))
    for name, (r, g, b, a) in known.colors.items() if parts & COLORS else ():
        scene.object_colors.append(msg.ObjectColor(id=name, color=ColorRGBA(r=r, g=g, b=b, a=a)))
    return scene


def attached_messages(known: Inventory) -> list[Any]:
    return [
        msg.AttachedCollisionObject(
            link_name=item.link,
            object=_object(name, item, item.link, np.eye(4)),
            touch_links=list(item.touch_links),
            weight=float(item.mass),
        )
        for name, item in known.items.items()
        if item.link
    ]


def _object(name: str, item: Item, frame: str, base: Array) -> Any:
    message = msg.CollisionObject(header=Header(frame_id=frame), id=name)
    message.pose = pose_message(base @ item.pose)
    for shape in item.shapes:
        if isinstance(shape, shapes.Plane):
            message.planes.append(shape_msgs.Plane(coef=[0.0, 0.0, 1.0, 0.0]))
            message.plane_poses.append(pose_message(shape.pose))
        elif isinstance(shape, shapes.Mesh | shapes.Triangles):
            message.meshes.append(_mesh(shape))
            message.mesh_poses.append(pose_message(shape.pose))
        else:
            message.primitives.append(_primitive(shape))
            message.primitive_poses.append(pose_message(shape.pose))
    message.subframe_names = list(item.subframes)
    message.subframe_poses = list(map(pose_message, item.subframes.values()))
    return message


def _primitive(shape: Any) -> Any:
    if isinstance(shape, shapes.Box):
        kind, size = BOX, list(shape.size)
    elif isinstance(shape, shapes.Sphere):
        kind, size = SPHERE, [shape.radius]
    else:
        kind, size = CYLINDER, [shape.length, shape.radius]
    return shape_msgs.SolidPrimitive(type=kind, dimensions=list(map(float, size)))


@lru_cache(maxsize=16)
def _mesh(shape: shapes.Mesh | shapes.Triangles) -> Any:
    vertices, indices = np.unique(triangles_of(shape).reshape(-1, 3), axis=0, return_inverse=True)
    triangles = [shape_msgs.MeshTriangle(vertex_indices=x) for x in indices.reshape(-1, 3).tolist()]
    return shape_msgs.Mesh(
        triangles=triangles, vertices=list(map(point_message, vertices.tolist()))
    )


def _matrix(robot: Mechanism, known: Inventory) -> Any:
    names = list(dict.fromkeys([*robot.link_names, *sorted(set[str]().union(*known.entries))]))
    unchecked, table = unchecked_pairs(robot), np.zeros((len(names), len(names)), bool)
    for (i, a), (j, b) in combinations(enumerate(names), 2):
        table[i, j] = table[j, i] = frozenset((a, b)) in unchecked or known.allows(a, b)
    return msg.AllowedCollisionMatrix(
        entry_names=names,
        entry_values=[msg.AllowedCollisionEntry(enabled=row) for row in table.tolist()],
        default_entry_names=list(known.defaults),
        default_entry_values=list(map(bool, known.defaults.values())),
    )
