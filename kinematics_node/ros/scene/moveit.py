"""MoveIt's messages as changes to an inventory, with the meaning that its planning scene gives."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from geometry_msgs.msg import Pose
from moveit_msgs.msg import AttachedCollisionObject, CollisionObject
from shape_msgs.msg import Mesh, Plane, SolidPrimitive
from std_msgs.msg import Header

from ...checks import Array, numbers
from ...collision.scene import MOST_SHAPES
from ...description.sources import naming
from ...errors import InputError, shown, suggestion
from ...geometry.poses import inverse, pose_from_quaternion, pose_from_rpy, z_along
from ...model import shapes
from ..messages import BOX, CYLINDER, DIMENSIONS, SPHERE, vector_of
from .items import Inventory, Item

Locate = Callable[[Header], Array]  # a frame's pose in the base frame

_ADD, _REMOVE, _APPEND, _MOVE = range(4)
_CONE_SIDES = 64


def with_object(known: Inventory, message: CollisionObject, locate: Locate) -> Inventory:
    name, operation = message.id, _operation(message)
    with naming(f"the object {shown(name)}"):
        if operation == _REMOVE:
            gone = [k for k, item in known.items.items() if name in (k, "") and not item.link]
            return known.with_items(dict.fromkeys(gone))
        old = known.items.get(name)
        if old and old.link:
            raise InputError(f"it is attached to {old.link!r}; detach it first")
        if operation == _MOVE:
            if not old:
                raise InputError(f"there is none to move{suggestion(name, known.items)}")
            moved = replace(old, pose=locate(message.header) @ _pose(message.pose))
            return known.with_items({name: moved})
        new = _item(message, locate(message.header))
        return known.with_items({name: _joined(old, new) if operation == _APPEND else new})


def with_attached(known: Inventory, message: AttachedCollisionObject, locate: Locate) -> Inventory:
    given, link = message.object, message.link_name
    name, operation = given.id, _operation(given)

    def place(item: Item) -> Array:
        return locate(Header(frame_id=item.link)) @ item.pose if item.link else item.pose

    with naming(f"the attached object {shown(name)}"):
        if operation == _REMOVE:  # What is let go stays where it is.
            held = {k: v for k, v in known.items.items() if v.link and link in (v.link, "")}
            let_go = {k: Item(place(v), v.shapes, v.subframes) for k, v in held.items()}
            return known.with_items({k: v for k, v in let_go.items() if name in (k, "")})
        if operation == _MOVE or not link:
            raise InputError("it needs a link_name, and the operation ADD, APPEND or REMOVE")
        old = known.items.get(name)
        old = old and replace(old, pose=place(old))
        if given.primitives or given.meshes or given.planes or not old:
            new = _item(given, locate(given.header))
            old = _joined(old, new) if operation == _APPEND else new
        pose = inverse(locate(Header(frame_id=link))) @ old.pose
        held_now = Item(pose, old.shapes, old.subframes, link, tuple(message.touch_links))
        return known.with_items({name: held_now})


def with_state(known: Inventory, state: Any, locate: Locate) -> Inventory:
    """With a RobotState's attached objects. Ours stay: clients seldom remember `is_diff`."""
    for message in state.attached_collision_objects:
        known = with_attached(known, message, locate)
    return known


def with_scene(known: Inventory, scene: Any, locate: Locate) -> Inventory:
    """From a PlanningScene. What would leave an obstacle out is refused."""
    if len(scene.world.octomap.octomap.data):
        raise InputError("an octomap is not supported; send boxes or a mesh")
    if any(item.scale != 1.0 for item in scene.link_scale):
        raise InputError("link_scale is not supported; use link_padding")
    if not scene.is_diff:
        known = replace(known, items={})
    for message in scene.world.collision_objects:
        if scene.is_diff or _operation(message) != _REMOVE:
            known = with_object(known, message, locate)
    known = with_state(known, scene.robot_state, locate)
    for message in scene.world.collision_objects:  # One message may detach an object and remove it.
        if _operation(message) == _REMOVE and message.id:
            known = with_object(known, message, locate)
    if scene.link_padding:
        known = replace(known, padding=max(item.padding for item in scene.link_padding))
    matrix = scene.allowed_collision_matrix
    names, rows = matrix.entry_names, [row.enabled for row in matrix.entry_values]
    if [len(row) for row in rows] != [len(names)] * len(names):
        raise InputError(f"the allowed collision matrix is not {len(names)} by {len(names)}")
    if names or matrix.default_entry_names:
        pairs = [(names[i], names[j]) for i, j in combinations(range(len(names)), 2) if rows[i][j]]
        defaults = zip(matrix.default_entry_names, matrix.default_entry_values, strict=False)
        ignored = frozenset(name for name, allowed in defaults if allowed)
        known = replace(known, allowed=frozenset(map(frozenset, pairs)), ignored=ignored)
    return known


def _operation(message: CollisionObject) -> int:
    code = message.operation
    if (code := ord(code) if isinstance(code, bytes) else code) not in range(4):
        raise InputError(f"the object {shown(message.id)} has the unknown operation {code}")
    return int(code)


def _pose(pose: Pose) -> Array:
    """MoveIt takes a quaternion of zeros for no turn."""
    turn = *vector_of(pose.orientation), pose.orientation.w
    return pose_from_quaternion(vector_of(pose.position), turn if any(turn) else (0, 0, 0, 1))


def _item(message: CollisionObject, frame: Array) -> Item:
    if not message.id:
        raise InputError("it has no id")
    pose, parts = _pose(message.pose), list[shapes.Shape]()
    kinds = (
        (message.primitives, message.primitive_poses, _primitive),
        (message.meshes, message.mesh_poses, _mesh),
        (message.planes, message.plane_poses, _plane),
    )
    for given, poses, make in kinds:
        if not len(poses) <= len(given) <= MOST_SHAPES:
            raise InputError(
                f"it has {len(given):,} shapes of a kind with {len(poses):,} poses; it may have no "
                f"more poses than shapes, and at most {MOST_SHAPES:,}"
            )
        parts += [
            make(s).moved(_pose(poses[i]) if i < len(poses) else np.eye(4))
            for i, s in enumerate(given)
        ]
    if not parts:
        raise InputError("it has no shapes")
    own = np.eye(4)
    if (
        len(parts) == 1 and not message.planes and np.array_equal(pose, own)
    ):  # MOVE then moves that.
        own = parts[0].pose
    parts = [_facing_base(part, frame @ pose).moved(inverse(own)) for part in parts]
    names = zip(message.subframe_names, message.subframe_poses, strict=False)
    return Item(frame @ pose @ own, tuple(parts), {k: inverse(own) @ _pose(v) for k, v in names})


def _joined(old: Item | None, new: Item) -> Item:
    if not old:
        return new
    added = tuple(shape.moved(inverse(old.pose)) for shape in new.placed)
    return replace(old, shapes=old.shapes + added)


def _primitive(message: SolidPrimitive) -> shapes.Shape:
    kind, size = message.type, list(message.dimensions)
    if len(size) < DIMENSIONS.get(kind, np.inf):
        raise InputError(f"no primitive has type {kind} and the dimensions {shown(size)}")
    if kind == BOX:
        return shapes.Box(size)
    if kind == SPHERE:
        return shapes.Sphere(size[0])
    cylinder = shapes.Cylinder(size[1], size[0])
    return cylinder if kind == CYLINDER else _cone(cylinder.radius, cylinder.length)


def _cone(radius: float, height: float) -> shapes.Shape:
    """A pyramid that holds it."""
    rim = (
        radius
        / np.cos(np.pi / _CONE_SIDES)
        * np.exp(2j * np.pi * np.arange(_CONE_SIDES) / _CONE_SIDES)
    )
    points = np.column_stack([rim.real, rim.imag, np.full(_CONE_SIDES, -height / 2)])
    edges = zip(points, np.roll(points, -1, axis=0), strict=True)
    return shapes.Triangles(
        [
            corners
            for a, b in edges
            for corners in ((a, b, (0, 0, height / 2)), (b, a, (0, 0, -height / 2)))
        ]
    )


def _mesh(message: Mesh) -> shapes.Shape:
    vertices = numbers([vector_of(v) for v in message.vertices], "its vertices", (None, 3))
    indices = np.array([each.vertex_indices for each in message.triangles], int).reshape(-1, 3)
    if indices.max(initial=0) >= len(vertices):
        raise InputError(f"a triangle names vertex {indices.max()}, of {len(vertices)}")
    return shapes.Triangles(vertices[indices])


def _plane(message: Plane) -> shapes.Shape:
    normal, offset = np.split(numbers(message.coef, "its plane", (4,)), [3])
    if not normal.any():
        raise InputError("its plane has the normal 0 0 0")
    return shapes.Plane(pose_from_rpy(-offset * normal / (normal @ normal)) @ z_along(normal))


def _facing_base(shape: shapes.Shape, frame: Array) -> shapes.Shape:
    """MoveIt's plane has two sides, and the robot is on the free one."""
    pose = frame @ shape.pose
    if not isinstance(shape, shapes.Plane) or pose[:3, 2] @ (pose[:3, 3] - (0, 0, 0.05)) <= 0:
        return shape
    return shapes.Plane(shape.pose @ np.diag([1, -1, -1, 1]))
