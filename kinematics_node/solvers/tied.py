"""Assembly modes from rough ones, singular modes and self-motions included.

A chain of slides and hinges that can take any pose carries the platform. The machinery for arms
then applies as it is, with the legs' ties as the chain's goal.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array
from ..geometry.poses import inverse, pose_from_rpy, screw, z_along
from ..model.kinematics import TIES, forward_many, poses_of
from ..model.results import EXACT, MARGIN, RESIDUAL, SINGULAR_MARGIN, Assemblies
from ..model.serial import Joint, Serial
from ..model.turns import LOWER, UPPER
from . import problem as numerics
from .assembly import describe, read_ties
from .problem import Problem, spread_over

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
    for kernel in read_ties, describe, forward_many:
        kernel.ready()


def ties_at(table: Array, q: Array) -> Array:
    ties = np.empty((len(q), 8))
    read_ties(table, q, ties)
    return ties


@dataclass
class _Tied(Problem):
    """A problem whose `pose` is the ties, and whose values are the platform's poses."""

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
    table: Array, ties: Array, starts: Array, roots: Array, search: bool, complete: bool = True
) -> Assemblies:
    """The modes that the starts lead to. Starts and roots are values of the carrier.

    `roots` has a row for each nearly real root of the equations, as often as it counts. `search`
    says that the equations are degenerate, so that a self-motion may lie anywhere.
    """
    carrier = _PLANAR if len(ties) == 3 else _SPATIAL
    problem = _Tied(carrier, TIES, len(ties), ties, EXACT, table)
    if carrier is _SPATIAL:  # Euler's angles would otherwise give each rotation twice.
        problem.box = carrier.box.copy()
        problem.box[4, [LOWER, UPPER]] = 0.0, np.pi
    if search:
        size = np.where(carrier.periods > 0, 1.0, 0.5 + 0.5 * np.abs(ties[:, 7]).max())
        starts = np.vstack([starts, spread_over(problem.box, _EXTRA_STARTS) * size])
    found = problem.roots(starts)
    labels, motions = problem.families(found, _MEMBERS)
    keep = numerics.one_of_each_family(labels)
    rows = problem.rows_of(found[keep, :RESIDUAL])
    multiple = (rows[:, MARGIN] < SINGULAR_MARGIN) & (labels[keep] < 0)
    meeting = numerics.roots_meeting(found[keep, :RESIDUAL], roots, carrier.periods, _AT_ROOT)
    return Assemblies.of(
        rows,
        complete=complete,
        _multiplicity=np.where(multiple, np.maximum(meeting, 2), 1),
        _motions=[replace(motion, joints=()) for motion in motions],
    )
