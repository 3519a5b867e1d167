"""Moves that overlap in time, so that the arm rounds a corner and does not stop there.

The displacements of the two moves add up. So the arm leaves their paths only while both run, and
the sum is as smooth as they are.
"""

from collections.abc import Callable

import numpy as np

from ..checks import Array
from ..model.limits import Limits
from .splines import ROUNDING, loads, sampled
from .trajectory import SHORTEST_SPAN, Trajectory, in_nanoseconds

_SHORTER = 0.7
_SHORTEST = 0.004  # s


def blended(
    first: Trajectory,
    second: Trajectory,
    longest: float,
    limits: Limits,
    is_free: Callable[[Trajectory], bool],
) -> Trajectory:
    """The second starts at rest where the first ends, as many seconds early as is safe."""
    overlap = min(longest, first.duration, second.duration)
    while overlap > _SHORTEST:
        start = float(in_nanoseconds(first.duration - overlap))
        whole = _overlapped(first, second, start)
        since, until = whole.times.searchsorted([start, first.duration])
        corner = Trajectory(*(column[max(since - 1, 0) : until + 2] for column in whole.columns))
        if (
            not corner.breach(limits)
            and loads(corner, limits).max() <= ROUNDING
            and is_free(corner)
        ):
            return whole
        overlap *= _SHORTER
    return first.then(second)


def _overlapped(first: Trajectory, second: Trajectory, start: float) -> Trajectory:
    times = np.union1d(first.times, second.times + start)
    times = times[np.append(True, np.diff(times) >= SHORTEST_SPAN)]
    parts = zip(_held(first, times), _held(second, times - start), strict=True)
    positions, velocities, accelerations = (a + b for a, b in parts)
    positions -= second.positions[0]
    positions[0], positions[-1] = first.positions[0], second.positions[-1]
    velocities[-1] = accelerations[-1] = 0.0
    return Trajectory(times, positions, velocities, accelerations)


def _held(trajectory: Trajectory, times: Array) -> list[Array]:
    """As `sampled`, but exactly at rest after the end."""
    ended = (times >= trajectory.duration)[:, None]
    pairs = zip(trajectory.columns[1:], sampled(trajectory, times), strict=True)
    return [np.where(ended, column[-1], values) for column, values in pairs]
