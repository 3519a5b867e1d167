"""MoveIt's constraints on joints, positions and orientations, as the library's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from moveit_msgs.msg import Constraints, OrientationConstraint, PositionConstraint
from shape_msgs.msg import SolidPrimitive
from std_msgs.msg import Header

from ...checks import Array, numbers
from ...errors import InputError, shown
from ...execution.refusal import Refusal
from ...geometry.poses import inverse, pose_from_quaternion
from ...model.constraints import Oriented, Solid, Volume, Within
from ...model.limits import Limits
from ...robots.mechanism import Mechanism
from ..messages import BOX, CONE, DIMENSIONS, SPHERE, matrix_of, vector_of
from .codes import IS_HUMBLE
from .state import WholeState

Positions = Mapping[str, float]

_ROTATION_VECTOR = 1  # of OrientationConstraint.parameterization
_MOST_PARTS = 1000  # constraints, or shapes of one region


@dataclass(frozen=True)
class OnLink:
    """A constraint on a link's pose in the frame of a header."""

    constraint: Within | Oriented
    link: str
    header: Header

    def holds(self, state: WholeState, positions: Positions) -> bool:
        frame, link = (
            state.frame(self.header, positions),
            state.constrained_link(self.link, positions),
        )
        return bool(self.constraint.holds(inverse(frame) @ link))

    def on_tip(
        self, robot: Mechanism, state: WholeState, positions: Positions
    ) -> Within | Oriented:
        """With its frame as it stands at those positions. Raises unless the link is on the tip."""
        link = inverse(state.tip_from(self.link, robot, positions))
        return self.constraint.placed(state.frame_for(robot, self.header, positions), link)


def narrowed(robot: Mechanism, constraints: Constraints, positions: Positions) -> Mechanism:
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


def link_constraints(constraints: Constraints) -> list[OnLink]:
    if constraints.visibility_constraints:
        raise InputError("visibility_constraints are not supported")
    return [
        *(
            OnLink(_within(x), x.link_name, x.header)
            for x in _few(constraints.position_constraints)
        ),
        *(
            OnLink(_oriented(x), x.link_name, x.header)
            for x in _few(constraints.orientation_constraints)
        ),
    ]


def _few(items: Any) -> Any:
    if len(items) > _MOST_PARTS:
        raise InputError(f"{len(items):,} constraints or shapes pass the limit of {_MOST_PARTS:,}")
    return items


def _within(item: PositionConstraint) -> Within:
    region = item.constraint_region
    primitives, meshes = list(_few(region.primitives)), list(_few(region.meshes))
    counts = len(region.primitive_poses), len(region.mesh_poses)
    if not (primitives or meshes) or counts != (len(primitives), len(meshes)):
        raise InputError(
            f"the position constraint on {shown(item.link_name)} has {len(primitives + meshes)} "
            f"shapes and {sum(counts)} poses; it needs a shape, and a pose for each"
        )
    volumes = list(map(_primitive, primitives, map(matrix_of, region.primitive_poses)))
    for mesh, pose in zip(meshes, region.mesh_poses, strict=True):  # MoveIt takes their hulls.
        vertices = numbers([vector_of(v) for v in mesh.vertices], "vertices", (None, 3))
        volumes.append(Volume.hull(vertices, matrix_of(pose)))
    return Within(volumes, numbers(vector_of(item.target_point_offset), "target_point_offset"))


def _primitive(shape: SolidPrimitive, pose: Array) -> Volume:
    if len(shape.dimensions) < DIMENSIONS.get(shape.type, math.inf):
        raise InputError(f"no primitive has type {shape.type} and {shown(list(shape.dimensions))}")
    size = numbers(list(shape.dimensions), "dimensions", infinite=True)
    if shape.type == BOX:
        return Volume(Solid.BOX, size[:3] / 2, pose)
    if shape.type == SPHERE:
        return Volume(Solid.SPHERE, np.full(3, size[0]), pose)
    solid = Solid.CONE if shape.type == CONE else Solid.CYLINDER
    return Volume(solid, np.array([size[1], size[1], size[0] / 2]), pose)


def _oriented(item: OrientationConstraint) -> Oriented:
    q = item.orientation
    wanted = pose_from_quaternion((0, 0, 0), (*vector_of(q), q.w))[:3, :3]
    stated = [getattr(item, f"absolute_{axis}_axis_tolerance") for axis in "xyz"]
    tolerances = np.abs(numbers(stated, "the tolerances", infinite=True))
    if item.parameterization != _ROTATION_VECTOR:
        return Oriented(wanted, tolerances)
    # Humble measures about the target's axes, and later versions about those of its frame.
    return Oriented(wanted, tolerances, np.eye(3) if IS_HUMBLE else wanted)
