"""The whole self-motion of an arm with one redundant joint, as curves."""

from functools import partial

import numpy as np

from ...algebra.periodic import wrapped
from ...checks import Array
from ...model.results import RESIDUAL, SelfMotion
from ...model.turns import LOWER, PERIOD, UPPER
from ..numeric.curves import SPACING, trace
from ..numeric.problem import Problem, moving_joints

_MOST_POINTS = 20_000
_ON_A_CURVE = 0.03  # of the spacing, beside a chord that bends as much as a trace allows
_HALVINGS = 24  # of the step in which a curve leaves the limits


def branches(problem: Problem, rows: Array, box: Array) -> list[SelfMotion] | None:
    """The curves through the rows; None if the pose is so singular that one is no curve."""
    motions, left = [], rows[:, :RESIDUAL]
    while len(left):
        points, closed = _traced(problem, left[0], box)
        if len(points) < 3:
            return None
        stretches = [
            _curve(problem, part, box) for part in _stretches(problem, points, closed, box)
        ]
        motions.append(_curve(problem, points, None, tuple(stretches)))
        left = left[1:][_distances(left[1:], points, box[:, PERIOD]) > _ON_A_CURVE * SPACING]
    return motions


def _traced(problem: Problem, start: Array, box: Array) -> tuple[Array, bool]:
    """Points in order, without jumps by a turn. A closed curve ends at its start, but for turns."""
    halves = []
    for way in 1.0, -1.0:
        points = np.empty((_MOST_POINTS, len(start)))
        points[0] = start
        count = trace(*problem.task, problem.box, box, problem.tolerance, way, points)
        if count < 0:
            last = points[-count - 1]
            end = last + wrapped(start - last, problem.box[:, PERIOD])
            return np.vstack([points[:-count], end]), True
        halves.append(points[:count])
    return np.vstack([halves[1][:0:-1], halves[0]]), False


def _distances(q: Array, points: Array, periods: Array) -> Array:
    """From each row to the nearest chord between the points."""
    chords, offsets = np.diff(points, axis=0), wrapped(q[:, None] - points[:-1], periods)
    lengths = np.maximum((chords**2).sum(axis=1), np.finfo(float).tiny)
    shares = (np.einsum("ijk,jk->ij", offsets, chords) / lengths).clip(0, 1)
    return np.linalg.norm(offsets - shares[..., None] * chords, axis=2).min(axis=1)


def _stretches(problem: Problem, points: Array, closed: bool, box: Array) -> list[Array]:
    """The parts that lie in the box, each a motion without a jump."""
    lower, upper, periods = box[:, LOWER], box[:, UPPER], box[:, PERIOD]
    width = np.minimum(upper - lower, periods) / 2  # Of a wider range, one turn is used.
    centre = np.clip(0.0, lower + width, upper - width)
    turning = (periods > 0) & (np.isfinite(lower) | np.isfinite(upper))
    lower = np.where(turning, centre - width, lower)
    upper = np.where(turning, centre + width, upper)

    def turns(q: Array) -> Array:
        return (
            np.where(turning, np.round((centre - q) / np.where(turning, periods, 1)), 0) * periods
        )

    def inside(q: Array) -> Array:
        return np.asarray(((lower <= q) & (q <= upper)).all(axis=-1))

    def edge(within: Array, beyond: Array) -> Array:
        for _ in range(_HALVINGS):
            middle = problem.roots((within + beyond)[None] / 2)[:, :RESIDUAL]
            if len(middle):
                within, beyond = (middle[0], beyond) if inside(middle[0]) else (within, middle[0])
        return within

    shifts = turns(points)
    held = inside(points + shifts)
    breaks = np.flatnonzero((held[1:] != held[:-1]) | np.diff(shifts, axis=0).any(axis=1)) + 1
    parts = []
    for first, end in zip([0, *breaks], [*breaks, len(points)], strict=True):
        if held[first]:
            part = points[max(first - 1, 0) : end + 1] + shifts[first]
            part[0] = edge(part[1], part[0]) if first else part[0]
            part[-1] = edge(part[-2], part[-1]) if end < len(points) else part[-1]
            parts.append(part)
    if closed and len(parts) > 1 and held[0] and held[-1]:
        last = parts.pop()
        parts[0] = np.vstack([last, parts[0][1:] + (last[-1] - parts[0][0])])
    return parts


def _curve(
    problem: Problem, points: Array, box: Array | None, stretches: tuple[SelfMotion, ...] = ()
) -> SelfMotion:
    """A stretch has a `box`, and keeps its turns. A branch lies within half a turn of zero."""
    values = problem.values(points) if box is None else points * problem.serial.units
    sampler = partial(_sample, problem, points, box)
    return SelfMotion(1, moving_joints(points), values, sampler, stretches)


def _sample(problem: Problem, points: Array, box: Array | None, count: int) -> Array:
    places = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    wanted = (np.arange(count) + 0.5) / count * places[-1]
    samples = np.column_stack([np.interp(wanted, places, column) for column in points.T])
    samples = problem.polished(samples, box)
    return problem.values(samples) if box is None else samples * problem.serial.units
