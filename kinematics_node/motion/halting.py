"""Stopping on a trajectory's path, as soon as the limits allow.

Let s be the distance along the path's tangent at the start, and u the trajectory's own time. The
stop is planned for s alone, so the jerks of the trajectory's timing do not hold it up. Then u
follows from s(u), its rate is r = s' / s_u, and r' = (s'' - s_uu r^2) / s_u. A bend takes a share
of the limits, so s gets less of them until the joints keep theirs.
"""

import numpy as np

from ..checks import Array
from ..model.limits import Limits
from .joint_move import stop
from .pace import Pace
from .retiming import Halt, Playback, Progress, retimed
from .splines import loads, sampled
from .trajectory import State, Trajectory

_SHARES = 1.0, 0.85, 0.7, 0.55, 0.4, 0.25
_ITERATIONS = 6
_EXACT = 1e-12  # of s


def halted(
    playback: Playback, time: float, limits: Limits, longest: float, orders: int = 3
) -> Playback | None:
    """From a time on. None if no stop within `longest` seconds keeps the limits.

    With `orders` of 2, the limit of jerk is given up.
    """
    nominal, start = playback.nominal, Progress(*map(float, playback.progress(time)))
    allowed = playback.allowed_loads(start, limits)[:orders]
    for share in _SHARES:
        halt = _halt(nominal, start, limits, share)
        if halt and (loads(halt.trajectory, limits).max(axis=1)[:orders] <= allowed).all():
            rest = Progress(float(halt.own_times[-1]), 0.0)
            return Playback(nominal, rest, 0.0, halt.trajectory.duration, halt)
    return playback.changed(time, 0.0, limits, longest, orders)


def _halt(nominal: Trajectory, start: Progress, limits: Limits, share: float) -> Halt | None:
    """None if the path turns away or ends first."""
    _, (q,), (v,), (a,) = retimed(nominal, np.zeros(1), Progress(*np.array(start)[:, None])).columns
    if not v.any():
        rest = np.zeros((2, len(q)))
        standing = Trajectory(np.array([0.0, Pace().sample_period]), q + rest, rest, rest)
        return None if a.any() else Halt(standing, np.full(2, start.time))
    tangent = v / np.abs(v / limits.acceleration).max()
    axis = tangent / limits.acceleration**2
    axis = axis / (axis @ tangent)
    most = [
        1 / np.abs(tangent / x).max() for x in (limits.velocity, limits.acceleration, limits.jerk)
    ]
    speed, push = v @ axis, a @ axis
    along = -np.inf, np.inf, max(most[0], speed), max(share * most[1], abs(push)), share * most[2]
    state = State(*np.array([[0.0], [speed], [push]]))
    braking = stop(Limits(*np.array(along)[:, None]), state, Pace())
    s, ds, dds = (column[:, 0] for column in braking.columns[1:])
    if ds.min() < -_EXACT or (own := _own_times(nominal, start, axis, s + q @ axis)) is None:
        return None
    _, s_u, s_uu = (column @ axis for column in sampled(nominal, own))
    rate = ds / s_u
    progress = Progress(own, rate, (dds - s_uu * rate**2) / s_u)
    return Halt(retimed(nominal, braking.times, progress), own)


def _own_times(nominal: Trajectory, start: Progress, axis: Array, s: Array) -> Array | None:
    later = nominal.times > start.time
    times, reached = np.append(start.time, nominal.times[later]), nominal.positions[later] @ axis
    reached = np.append(s[0], reached)
    count = int(np.append(np.diff(reached) > 0, False).argmin()) + 1
    if s[-1] >= reached[count - 1]:
        return None
    own = np.interp(s, reached[:count], times[:count])
    for _ in range(_ITERATIONS):
        q, v, _ = sampled(nominal, own)
        if (v @ axis).min() <= 0:
            return None
        own = (own + (s - q @ axis) / (v @ axis)).clip(times[0], times[count - 1])
    exact = np.abs(sampled(nominal, own)[0] @ axis - s).max() < _EXACT * (1 + abs(s[0]))
    return own if exact else None
