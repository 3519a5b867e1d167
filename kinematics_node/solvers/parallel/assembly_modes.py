"""Assembly modes from rough ones, singular modes and self-motions included.

A chain of slides and hinges that can take any pose carries the platform. The machinery for arms
then applies as it is, with the legs' constraints as the chain's goal.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...checks import Array
from ...geometry.poses import inverse, pose_from_rpy, screw, z_along
from ...model.kinematics import LEGS, forward_many, poses_of
from ...model.results import MARGIN, RESIDUAL, Assemblies, Details
from ...model.serial import Joint, Serial
from ...model.tolerances import EXACT, SINGULAR_MARGIN
from ...model.turns import LOWER, UPPER
from ..numeric import problem as numerics
from ..numeric.problem import Problem, spread_over
from .mode_following import describe, read_constraints

_MEMBERS = 400
_EXTRA_STARTS = 32
_AT_ROOT = 0.05  # a root of the equations this near a singular mode is one of those that meet in it
# Askew, so that the three hinges of the spatial carrier line up at no pose that people choose.
_BEFORE, _AFTER = (
    pose_from_rpy((0, 0, 0), (0.4, 0.9, 0.2)),
    pose_from_rpy((0, 0, 0), (1.1, -0.7, 0)),
)


def _carrier(slides: int, hinges: list[Array], tip: Array) -> Serial:
    """Slides along the base's axes, then hinges on the z axes of the given frames."""
    frames = [z_along(axis) for axis in np.eye(3)[:slides]] + hinges
    links = [inverse(a) @ b for a, b in zip([np.eye(4), *frames], [*frames, tip], strict=True)]
    joints = [Joint(v, float(v >= slides), float(v < slides)) for v in range(len(frames))]
    return Serial(np.array(links), tuple(joints), 1.0)


_PLANAR = _carrier(2, [np.eye(4)], np.eye(4))
_SPATIAL = _carrier(3, [_BEFORE, _BEFORE @ screw(0, -np.pi / 2), _BEFORE], _BEFORE @ _AFTER)


def spatial_coordinates(rotations: Array, positions: Array) -> Array:
    """The values at which the spatial carrier takes each pose: its position, and Euler's angles."""
    m = _BEFORE[:3, :3].T @ rotations @ _AFTER[:3, :3].T
    first, last = np.arctan2(m[:, 1, 2], m[:, 0, 2]), np.arctan2(m[:, 2, 1], -m[:, 2, 0])
    return np.column_stack([positions, first, np.arccos(m[:, 2, 2].clip(-1, 1)), last])


def prepare() -> None:
    numerics.prepare()
    for kernel in read_constraints, describe, forward_many:
        kernel.ready()


def constraints_at(table: Array, q: Array) -> Array:
    constraints = np.empty((len(q), 8))
    read_constraints(table, q, constraints)
    return constraints


@dataclass
class PlatformProblem(Problem):
    """A problem whose `pose` is the constraints, and whose values are the platform's poses."""

    table: Array

    def _target(self) -> Array:
        return self.pose

    def rows_of(self, q: Array) -> Array:
        rows = np.empty((len(q), 18))
        describe(self.table, self.pose, poses_of(self.serial, np.ascontiguousarray(q)), rows)
        return rows

    def values(self, q: Array) -> Array:
        return self.rows_of(q)[:, :RESIDUAL].reshape(-1, 4, 4)


def assemblies_from(
    table: Array,
    constraints: Array,
    starts: Array,
    roots: Array,
    search: bool,
    complete: bool = True,
) -> Assemblies:
    """The modes that the starts lead to. Starts and roots are values of the carrier.

    `roots` has a row for each nearly real root of the equations, as often as it counts. `search`
    says that the equations are degenerate, so that a self-motion may lie anywhere.
    """
    carrier = _PLANAR if len(constraints) == 3 else _SPATIAL
    problem = PlatformProblem(carrier, LEGS, len(constraints), constraints, EXACT, table)
    if carrier is _SPATIAL:  # Euler's angles would otherwise give each rotation twice.
        problem.box = carrier.box.copy()
        problem.box[4, [LOWER, UPPER]] = 0.0, np.pi
    if search:
        size = np.where(carrier.periods > 0, 1.0, 0.5 + 0.5 * np.abs(constraints[:, 7]).max())
        starts = np.vstack([starts, spread_over(problem.box, _EXTRA_STARTS) * size])
    found = problem.roots(starts)
    labels, motions = problem.families(found, _MEMBERS)
    keep = numerics.one_of_each_family(labels)
    rows = problem.rows_of(found[keep, :RESIDUAL])
    multiple = (rows[:, MARGIN] < SINGULAR_MARGIN) & (labels[keep] < 0)
    meeting = numerics.roots_meeting(found[keep, :RESIDUAL], roots, carrier.periods, _AT_ROOT)
    multiplicity = np.where(multiple, np.maximum(meeting, 2), 1)
    motions = [replace(motion, joints=()) for motion in motions]
    return Assemblies.of(rows, Details(complete, multiplicity=multiplicity, motions=motions))
