"""A quick way along a list of configurations, within the limits of velocity, acceleration and jerk.

TOPP-RA gives the quickest u(t) that keeps the first two. A moving average over the time in which
the jerk limit builds up a full acceleration then rounds its steps. The result is a cubic spline,
which a controller's own splines reproduce, so its loads can be measured. Where one is too high, as
at a corner, the path gets a speed limit for as long as the average lasts, and is timed again.
"""

import math
from itertools import count
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...model.limits import Limits
from ..pace import Pace
from ..trajectory import SHORTEST_SPAN, Trajectory, sample_times
from .caps import Caps
from .curve import Curve, distinct
from .profile import averaged, joint_haste, neighbours, period_of, profile_of, progress, through

_ROUNDS = 12
_CAUTION = 1.3  # Where a load grows less than the haste says, slowing by more saves rounds.
_TOLERATED = 1.04  # times too fast; the whole path is slowed down to make up for that
_TOLERATED_AT_SPEED = 1.005  # the same where a tool's speed is to be held
_STRAYING = 0.1  # of the deviation, by which the spline may leave the curve


class _Motion(NamedTuple):
    trajectory: Trajectory
    places: Array  # u at each point
    haste: Array  # how many times too fast it is there


def timed(
    q: Array, tips: Array, limits: Limits, pace: Pace, reach: float, caps: Caps | None = None
) -> Trajectory:
    """From rest to rest along configurations, at which the tip has the given positions."""
    limits, period = pace.scaled(limits), max(pace.sample_period, SHORTEST_SPAN)
    if len(points := distinct(np.hstack([q, tips]), limits.velocity)) < 2:
        return Trajectory(sample_times(0.0, period), q[[0, -1]], *np.zeros((2, 2, q.shape[1])))
    curve, slow = Curve(points, limits.velocity), np.empty((0, 2))
    profile, stretch = profile_of(curve, limits, pace, slow, 0.0, caps), 1.0
    period = period_of(profile, pace)
    window = max((limits.acceleration / limits.jerk).max(), period)
    straying = _STRAYING * pace.path_tolerance(reach) * reach
    tolerated = _TOLERATED_AT_SPEED if pace.tool_speed else _TOLERATED
    for turn in count():
        motion = _smoothed(profile, window, stretch, curve, limits, pace, period, straying)
        haste = motion.haste
        if caps and not caps.overload(motion.trajectory.positions):  # No slowness would mend that.
            haste = np.maximum(haste, caps.haste(motion.trajectory))
        if haste.max() <= 1 + 1e-8:
            break
        if haste.max() <= tolerated or turn >= _ROUNDS:
            stretch *= 1.001 * haste.max()
            continue
        peaks = (haste > tolerated) & (haste >= np.roll(haste, 1)) & (haste >= np.roll(haste, -1))
        rates = stretch * np.gradient(motion.places, period) / haste**_CAUTION
        slow = np.vstack([slow, np.column_stack([motion.places, rates])[peaks]])
        profile = profile_of(curve, limits, pace, slow, window + 2 * period, caps)
    motion.trajectory.positions[[0, -1]] = q[[0, -1]]
    return motion.trajectory


def _smoothed(
    profile: Array,
    window: float,
    stretch: float,
    curve: Curve,
    limits: Limits,
    pace: Pace,
    period: float,
    straying: float,
) -> _Motion:
    """A profile, slowed by `stretch` and averaged, as a uniform cubic B-spline."""
    dof, width = len(limits.velocity), math.ceil(stretch * window / period - 1e-9)
    u = averaged(progress(profile, stretch, period), width).clip(0, profile[1, -1])
    controls, slopes = curve.at(u)
    # A B-spline cuts inside its control points, so they are moved out by as much.
    controls[1:-1] -= (np.diff(controls, 2, axis=0) - slopes[1:-1] * np.diff(u, 2)[:, None]) / 6
    controls[:3], controls[-3:] = controls[0], controls[-1]
    lower, upper = curve.points.min(axis=0)[:dof], curve.points.max(axis=0)[:dof]
    range_ = np.minimum(limits.lower, lower), np.maximum(limits.upper, upper)
    controls[:, :dof] = controls[:, :dof].clip(*range_)
    joints, tips = through(controls[:, :dof].copy(), period), through(controls[:, dof:], period)
    places, steps = u[1:-1] + np.diff(u, 2) / 6, np.diff(controls[:, dof:], axis=0)
    strays = np.linalg.norm(tips.positions - curve.at(places)[0][:, dof:], axis=1)
    shares = [
        joint_haste(controls[:, :dof], period, limits),
        np.cbrt(strays / straying),
        neighbours(np.linalg.norm(steps, axis=1)) / (period * pace.tool_speed or np.inf),
    ]
    return _Motion(joints, places, np.max(shares, axis=0))
