"""MoveIt's messages as changes to an inventory, with the meaning that its planning scene gives."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from geometry_msgs.msg import Pose
from moveit_msgs.msg import AttachedCollisionObject, CollisionObject
from shape_msgs.msg import Mesh, SolidPrimitive
from std_msgs.msg import Header

from ....checks import Array, numbers, positive
from ....collision.inventory import OCTOMAP, Inventory, Item
from ....collision.scene import MOST_SHAPES
from ....description.moveit_shapes import cone, facing_base, plane
from ....description.sources import naming
from ....errors import InputError, shown, suggestion
from ....geometry.poses import inverse, pose_from_quaternion
from ....model import shapes
from ....sensing.octomaps import occupied
from ...messages import BOX, CYLINDER, DIMENSIONS, SPHERE, vector_of

Locate = Callable[[Header], Array]  # a frame's pose in the base frame

_ADD, _REMOVE, _APPEND, _MOVE = range(4)


def with_object(known: Inventory, message: CollisionObject, locate: Locate) -> Inventory:
    name, operation = message.id, _operation(message)
    with naming(f"the object {shown(name)}"):
        if operation == _REMOVE:
            there = [*known.faults, *known.items, *[OCTOMAP] * (name == OCTOMAP)]
            held = {k for k, item in known.items.items() if item.link}
            known = replace(
                known, faults={k: v for k, v in known.faults.items() if name not in (k, "")}
            )
            return known.without([k for k in there if name in (k, "") and k not in held])
        old = known.items.get(name)
        if old and old.link:
            raise InputError(f"it is attached to {old.link!r}; detach it first")
        if operation == _MOVE:
            if not old:
                raise InputError(f"there is none to move{suggestion(name, known.items)}")
            return known.with_items({name: _moved(old, message, locate(message.header))})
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
            let_go = {
                k: replace(v, pose=place(v), link="", touch_links=()) for k, v in held.items()
            }
            return known.with_items({k: v for k, v in let_go.items() if name in (k, "")})
        if operation == _MOVE or not link:
            raise InputError("it needs a link_name, and the operation ADD, APPEND or REMOVE")
        old = known.items.get(name)
        old = old and replace(old, pose=place(old))
        if given.primitives or given.meshes or given.planes or not old:
            new = _item(given, locate(given.header))
            old = _joined(old, new) if operation == _APPEND else new
        pose = inverse(locate(Header(frame_id=link))) @ old.pose
        held_now = replace(old, pose=pose, link=link, touch_links=tuple(message.touch_links))
        held_now = replace(held_now, mass=positive(message.weight, "its weight", zero=True))
        return known.with_items({name: held_now})


def with_state(known: Inventory, state: Any, locate: Locate) -> Inventory:
    """With a RobotState's attached objects. Ours stay: clients seldom remember `is_diff`."""
    for message in state.attached_collision_objects:
        known = with_attached(known, message, locate)
    return known


def with_scene(known: Inventory, scene: Any, locate: Locate, as_diff: bool = False) -> Inventory:
    """From a PlanningScene, in MoveIt's order. What would leave an obstacle out is refused."""
    if any(item.scale != 1.0 for item in scene.link_scale):
        raise InputError("link_scale is not supported; use link_padding")
    if not (scene.is_diff or as_diff):
        known = replace(
            known.without([*known.items, *known.faults, OCTOMAP]), entries={}, defaults={}
        )
    known = _with_matrix(
        with_state(known, scene.robot_state, locate), scene.allowed_collision_matrix
    )
    paddings = {
        item.link_name: positive(item.padding, f"the padding of {item.link_name}", zero=True)
        for item in scene.link_padding
    }
    colors = {item.id: _rgba(item.color) for item in scene.object_colors}
    if paddings or colors:
        paddings, colors = {**known.link_paddings, **paddings}, {**known.colors, **colors}
        known = replace(known, link_paddings=paddings, colors=colors)
    state = scene.robot_state
    held = {message.object.id for message in state.attached_collision_objects}
    whole = state.joint_state.name and not state.is_diff
    for message in scene.world.collision_objects:
        # MoveIt writes a detach as an object in the world that a whole state no longer holds.
        if whole and _operation(message) == _ADD and message.id not in held:
            known = replace(known, items={k: v for k, v in known.items.items() if k != message.id})
        known = with_object(known, message, locate)
    return _with_octomap(known, scene.world.octomap, locate)


def _with_octomap(known: Inventory, placed: Any, locate: Locate) -> Inventory:
    """In a diff, a map that has an id and no data removes the old one, as in MoveIt."""
    octomap = placed.octomap
    if not len(octomap.data):
        return known.without([OCTOMAP]) if octomap.id else known
    with naming("the octomap"):
        cubes = occupied(memoryview(octomap.data), octomap.binary, octomap.id, octomap.resolution)
        header = placed.header if placed.header.frame_id else octomap.header
        cubes = cubes.moved(locate(header) @ _pose(placed.origin))
    faults = {name: cause for name, cause in known.faults.items() if name != OCTOMAP}
    return replace(known, sensed={**known.sensed, OCTOMAP: cubes}, faults=faults)


def wanted_names(message: Any) -> list[str]:
    """Of the objects that a message adds or moves."""
    if hasattr(message, "world"):
        parts = [*message.robot_state.attached_collision_objects, *message.world.collision_objects]
        octomap = [OCTOMAP] * bool(len(message.world.octomap.octomap.data))
        return [name for part in parts for name in wanted_names(part)] + octomap
    given = getattr(message, "object", message)
    return [] if given.operation in (_REMOVE, bytes([_REMOVE])) else [given.id]


def _rgba(color: Any) -> tuple[float, ...]:
    return color.r, color.g, color.b, color.a


def _with_matrix(known: Inventory, matrix: Any) -> Inventory:
    names, rows = matrix.entry_names, [row.enabled for row in matrix.entry_values]
    if [len(row) for row in rows] != [len(names)] * len(names):
        raise InputError(f"the allowed collision matrix is not {len(names)} by {len(names)}")
    if len(matrix.default_entry_names) != len(matrix.default_entry_values):
        raise InputError("the allowed collision matrix needs a default value for each default name")
    if not (names or matrix.default_entry_names):
        return known
    defaults = dict(zip(matrix.default_entry_names, matrix.default_entry_values, strict=True))
    entries = {
        frozenset((names[i], names[j])): bool(rows[i][j])
        for i, j in combinations(range(len(names)), 2)
        if names[i] != names[j] and (rows[i][j] or names[i] in defaults or names[j] in defaults)
    }
    return replace(known, entries=entries, defaults=defaults)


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
    pose, parts, origins = _pose(message.pose), list[shapes.Shape](), list[Array]()
    kinds = (
        (message.primitives, message.primitive_poses, _primitive),
        (message.meshes, message.mesh_poses, _mesh),
        (message.planes, message.plane_poses, lambda given: plane(given.coef)),
    )
    for given, poses, make in kinds:
        if not len(poses) <= len(given) <= MOST_SHAPES:
            raise InputError(
                f"it has {len(given):,} shapes of a kind with {len(poses):,} poses; it may have no "
                f"more poses than shapes, and at most {MOST_SHAPES:,}"
            )
        for i, shape in enumerate(given):
            origins.append(_pose(poses[i]) if i < len(poses) else np.eye(4))
            parts.append(make(shape).moved(origins[-1]))
    if not parts:
        raise InputError("it has no shapes")
    own = np.eye(4)
    if (
        len(parts) == 1 and not message.planes and np.array_equal(pose, own)
    ):  # MOVE then moves that.
        own = parts[0].pose
    parts = [facing_base(part, frame @ pose).moved(inverse(own)) for part in parts]
    names = zip(message.subframe_names, message.subframe_poses, strict=False)
    subframes = {k: inverse(own) @ _pose(v) for k, v in names}
    placed = tuple(inverse(own) @ origin for origin in origins)
    return Item(frame @ pose @ own, tuple(parts), subframes, origins=placed)


def _origins(item: Item) -> tuple[Array, ...]:
    return item.origins or tuple(shape.pose for shape in item.shapes)


def _moved(old: Item, message: CollisionObject, frame: Array) -> Item:
    pose = frame @ _pose(message.pose)
    given = [*message.primitive_poses, *message.mesh_poses, *message.plane_poses]
    if not given:
        return replace(old, pose=pose)
    if len(given) != len(old.shapes):
        raise InputError(f"it has {len(old.shapes)} shapes, but the move has {len(given)} poses")
    origins = tuple(map(_pose, given))
    parts = zip(old.shapes, origins, _origins(old), strict=True)
    moved = (facing_base(shape.moved(new @ inverse(was)), pose) for shape, new, was in parts)
    return replace(old, pose=pose, shapes=tuple(moved), origins=origins)


def _joined(old: Item | None, new: Item) -> Item:
    if not old:
        return new
    added = tuple(shape.moved(inverse(old.pose)) for shape in new.placed)
    origins = (*_origins(old), *(inverse(old.pose) @ new.pose @ each for each in _origins(new)))
    return replace(old, shapes=old.shapes + added, origins=origins)


def _primitive(message: SolidPrimitive) -> shapes.Shape:
    kind, size = message.type, list(message.dimensions)
    if len(size) < DIMENSIONS.get(kind, np.inf):
        raise InputError(f"no primitive has type {kind} and the dimensions {shown(size)}")
    if kind == BOX:
        return shapes.Box(size)
    if kind == SPHERE:
        return shapes.Sphere(size[0])
    return shapes.Cylinder(size[1], size[0]) if kind == CYLINDER else cone(size[1], size[0])


def _mesh(message: Mesh) -> shapes.Shape:
    vertices = numbers([vector_of(v) for v in message.vertices], "its vertices", (None, 3))
    indices = np.array([each.vertex_indices for each in message.triangles], int).reshape(-1, 3)
    if indices.max(initial=0) >= len(vertices):
        raise InputError(f"a triangle names vertex {indices.max()}, of {len(vertices)}")
    return shapes.Triangles(vertices[indices])
