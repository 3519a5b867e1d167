"""MoveIt's constraints on joints, positions and orientations, judged as `move_group` does."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from moveit_msgs.msg import Constraints, OrientationConstraint, PositionConstraint
from scipy.spatial import Delaunay, QhullError
from scipy.spatial.transform import Rotation
from shape_msgs.msg import Mesh, SolidPrimitive

from ...checks import Array, numbers
from ...errors import InputError, shown
from ...geometry.poses import inverse, pose_from_quaternion
from ...model.limits import Limits
from ...robots import Robot
from ..messages import BOX, CONE, DIMENSIONS, SPHERE, matrix_of, vector_of
from ..refusal import Refusal

Positions = Mapping[str, float]
# The pose of a link, and of a header's frame, at the given joint positions.
Locate = Callable[[Any, Positions], Array]
Test = Callable[[Positions], bool]

_ROTATION_VECTOR = 1  # of OrientationConstraint.parameterization
_SLACK = 1e-9  # rad or lengths; a solution meets its own pose only this nearly
_MOST_PARTS = 1000  # constraints, or shapes of one region


def narrowed(robot: Robot, constraints: Constraints, positions: Positions) -> Robot:
    """The robot with its limits narrowed to the joint constraints."""
    lower, upper = robot.limits.lower.copy(), robot.limits.upper.copy()
    for item in constraints.joint_constraints:
        name = item.joint_name
        low, high = item.position - item.tolerance_below, item.position + item.tolerance_above
        if name not in positions or not low <= item.position <= high or math.isinf(item.position):
            raise InputError(f"{shown(name)} cannot be constrained to [{low}, {high}]")
        met = low <= positions[name] <= high
        if name in robot.joint_names:
            i = robot.joint_names.index(name)
            if (period := robot.periods[i]) and upper[i] - lower[i] == math.inf:
                turns = period * round((positions[name] - item.position) / period)
                low, high = low + turns, high + turns  # It holds at any turn.
            lower[i], upper[i] = max(lower[i], low), min(upper[i], high)
            met = lower[i] <= upper[i]
        if not met:
            raise Refusal("NO_IK_SOLUTION", f"{name} cannot lie within [{low}, {high}]")
    return robot.with_limits(Limits(lower, upper)) if constraints.joint_constraints else robot


def link_tests(constraints: Constraints, link: Locate, frame: Locate) -> list[Test]:
    """A test for each constraint on a link's position or orientation."""
    if constraints.visibility_constraints:
        raise InputError("visibility_constraints are not supported")

    def test(
        item: PositionConstraint | OrientationConstraint, holds: Callable[[Array], bool]
    ) -> Test:
        return lambda at: holds(inverse(frame(item.header, at)) @ link(item.link_name, at))

    kinds = (
        (constraints.position_constraints, _position),
        (constraints.orientation_constraints, _orientation),
    )
    return [test(item, make(item)) for items, make in kinds for item in _few(items)]


def _few(items: Any) -> Any:
    if len(items) > _MOST_PARTS:
        raise InputError(f"{len(items):,} constraints or shapes pass the limit of {_MOST_PARTS:,}")
    return items


def _position(item: PositionConstraint) -> Callable[[Array], bool]:
    region = item.constraint_region
    offset = numbers((*vector_of(item.target_point_offset), 1.0), "target_point_offset")
    shapes = [*map(_primitive, _few(region.primitives)), *map(_hull, _few(region.meshes))]
    poses = [*region.primitive_poses, *region.mesh_poses]
    if not shapes or len(poses) != len(shapes) or len(region.meshes) != len(region.mesh_poses):
        raise InputError(
            f"the position constraint on {shown(item.link_name)} has {len(shapes)} shapes and "
            f"{len(poses)} poses; it needs a shape, and a pose for each"
        )
    parts = [
        (inverse(matrix_of(pose))[:3], shape) for pose, shape in zip(poses, shapes, strict=True)
    ]
    return lambda pose: any(contains(back @ pose @ offset) for back, contains in parts)


def _primitive(shape: SolidPrimitive) -> Callable[[Array], bool]:
    if len(shape.dimensions) < DIMENSIONS.get(shape.type, math.inf):
        raise InputError(f"no primitive has type {shape.type} and {shown(list(shape.dimensions))}")
    size = numbers(list(shape.dimensions), "dimensions", infinite=True) + _SLACK

    def contains(point: Array) -> bool:
        if shape.type == BOX:
            return bool((np.abs(point) <= size[:3] / 2).all())
        if shape.type == SPHERE:
            return bool(np.linalg.norm(point) <= size[0])
        radius = size[1] * (0.5 - point[2] / size[0] if shape.type == CONE else 1.0)
        return bool(abs(point[2]) <= size[0] / 2 and math.hypot(*point[:2]) <= radius)

    return contains


def _hull(mesh: Mesh) -> Callable[[Array], bool]:
    """MoveIt takes a mesh for its convex hull."""
    try:
        hull = Delaunay(numbers([vector_of(v) for v in mesh.vertices], "vertices", (None, 3)))
    except QhullError:
        raise InputError("the mesh of a position constraint encloses no volume") from None
    return lambda point: bool(hull.find_simplex(point) >= 0)


def _orientation(item: OrientationConstraint) -> Callable[[Array], bool]:
    q = item.orientation
    wanted = pose_from_quaternion((0, 0, 0), (*vector_of(q), q.w))[:3, :3]
    stated = [getattr(item, f"absolute_{axis}_axis_tolerance") for axis in "xyz"]
    tolerances = np.abs(numbers(stated, "the tolerances", infinite=True)) + _SLACK

    def holds(pose: Array) -> bool:
        error = wanted.T @ pose[:3, :3]
        if item.parameterization == _ROTATION_VECTOR:  # in the constraint's frame
            angles = wanted @ Rotation.from_matrix(error).as_rotvec()
        else:
            angles = _euler_xyz(error, tolerances[2])
        return bool((np.abs(angles) <= tolerances).all())

    return holds


def _euler_xyz(m: Array, z_tolerance: float) -> tuple[float, float, float]:
    """Intrinsic angles. In gimbal lock, MoveIt puts a turn beyond the z tolerance about z."""
    level = math.hypot(m[0, 0], m[0, 1])
    pitch = math.atan2(m[0, 2], level)
    if level > _SLACK:
        return math.atan2(-m[1, 2], m[2, 2]), pitch, math.atan2(-m[0, 1], m[0, 0])
    turn = math.atan2(m[2, 1], m[1, 1])
    return (0.0, pitch, turn) if abs(turn) > z_tolerance else (turn, pitch, 0.0)
