"""Whether a trajectory keeps its constraints, on the splines that a controller runs.

A tool axis u is a unit vector, so |u''| <= (sum |q'|)^2 + sum |q''| over the joints that turn. In a
time h it then strays from its chord by at most h^2 |u''| / 8, and a cone is convex. So a piece is
proven once both of its ends have that much to spare, and is otherwise halved.
"""

from collections.abc import Sequence

import numpy as np

from ..checks import Array, sealed
from ..collision.linkage import Mount
from ..model.constraints import SLACK, Constraint, Level, Oriented
from ..planning import cones
from ..planning.spaces import NO_CONES
from ..robots.chain_mechanism import ChainMechanism
from .splines import control_points, sampled
from .trajectory import Trajectory

_FINE = 1e-7  # rad; a piece that strays by less is judged by its ends
_NARROWEST = 1e-5  # rad
_STEP = 0.002  # rad or reaches of all joints together, between looks at any other constraint


def first_breach(arm: ChainMechanism, keep: Sequence[Constraint], trajectory: Trajectory) -> str:
    """In words, or "" if there is none."""
    for each in keep:
        poses = (
            _worst_tilt(arm, each, trajectory)
            if isinstance(each, Level)
            else _looks(arm, trajectory)
        )
        if not (held := each.holds(poses)).all():
            return each.breach(poses[held.argmin()])
    return ""


def _worst_tilt(arm: ChainMechanism, level: Level, trajectory: Trajectory) -> Array:
    """Poses on the way, of which one breaks the constraint unless none on the way does."""
    times, points = trajectory.times, control_points(trajectory)
    spans, gears = np.diff(times), np.zeros(arm.dof)
    for joint in arm.serial.joints:
        gears[joint.variable] += abs(joint.turn)
    speeds = 5 * np.abs(np.diff(points, axis=1)).max(axis=1) @ gears / spans
    bends = speeds**2 + 20 * np.abs(np.diff(points, 2, axis=1)).max(axis=1) @ gears / spans**2
    poses = arm.fk(trajectory.positions)
    tilts = level.tilts(poses)
    pieces = np.column_stack([times[:-1], spans, bends, tilts[:-1], tilts[1:]])
    while level.holds(poses).all():
        strays = pieces[:, 1] ** 2 * pieces[:, 2] / 8 * np.pi / 2  # from a length to an angle
        pieces = pieces[(pieces[:, 3:].max(axis=1) + strays > level.tolerance) & (strays > _FINE)]
        if not len(pieces):
            break
        starts, halves, bends, first, last = (pieces * (1, 0.5, 1, 1, 1)).T
        middle = level.tilts(poses := arm.fk(sampled(trajectory, starts + halves)[0]))
        both = (
            (starts, halves, bends, first, middle),
            (starts + halves, halves, bends, middle, last),
        )
        pieces = np.hstack(both).T
    return poses


def _looks(arm: ChainMechanism, trajectory: Trajectory) -> Array:
    steps = np.abs(np.diff(control_points(trajectory), axis=1) / arm.units).sum(axis=(1, 2))
    counts = np.append(0, np.ceil(steps / _STEP).clip(1).cumsum())
    times = np.interp(np.arange(counts[-1] + 1), counts, trajectory.times)
    return arm.fk(sampled(trajectory, times)[0])


def cones_of(arm: ChainMechanism, keep: Sequence[Constraint], tip: Mount, ends: Array) -> Array:
    """For a search between (N, dof) ends. It leaves a constraint on the position to the check."""
    if not keep:
        return NO_CONES
    levels = [level for each in keep for level in _levels(each)]
    rows, poses = np.empty((len(levels), cones.COLUMNS)), arm.fk(ends)
    for row, level in zip(rows, levels, strict=True):
        axis, at_ends = tip.pose[:3, :3] @ level.tool_axis, level.tilts(poses).max()
        row[:] = *axis, *level.direction, tip.row, level.tolerance, at_ends + SLACK
    return sealed(rows)


def _levels(constraint: Constraint) -> list[Level]:
    """Cones that lie within it: one about its freest axis, and one across if that is not free."""
    if not isinstance(constraint, Oriented):
        return [constraint] if isinstance(constraint, Level) else []
    tolerances = (constraint.tolerances + np.zeros(3)).clip(_NARROWEST, np.pi - _NARROWEST)
    least, _, freest = tolerances.argsort(kind="stable").tolist()
    axes = np.eye(3) if constraint.axes is None else constraint.axes
    wanted = [(freest, tolerances[least])]
    if tolerances[freest] < np.pi - 2 * _NARROWEST:
        wanted.append((least, tolerances[freest]))
    share = 1.0 if constraint.tolerances.size > 1 else 0.5**0.5  # Two cones add up.
    return [
        Level(constraint.link @ axes[i], constraint.rotation @ axes[i], share * angle)
        for i, angle in wanted
    ]
