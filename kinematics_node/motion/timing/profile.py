"""The quickest progress u(t) along a curve without a limit of jerk, and the spline of a motion."""

import math

import numpy as np

from ...checks import Array
from ...model.limits import Limits
from ..pace import Pace
from ..trajectory import SHORTEST_SPAN, Trajectory, check_duration, in_nanoseconds, period_for
from .caps import Caps
from .curve import Curve
from .reachability import fastest_rates

SLOWEST = 1e-12  # in u per second; a numerical standstill at a knot must not last for ever

_TOOL_SPEED_USED = 0.995  # The tip's own spline only approximates its motion.
_PERIOD, _MANY_POINTS = 0.01, 20_000
_SLOWED = 1.5  # times its first profile, that a long path may come to take
_NEGLIGIBLE = 1e-9  # of the curve's length


def profile_of(
    curve: Curve, limits: Limits, pace: Pace, slow: Array, hold: float, caps: Caps | None = None
) -> Array:
    """Rows of the time, u and u' at each knot. Between two knots u'' is constant."""
    dof, length = len(limits.velocity), curve.knots[-1]
    zones = (slow[:, :1] + np.outer(slow[:, 1], (-hold / 2, hold / 2))).clip(0, length)
    knots = np.union1d(curve.knots, zones)
    knots = knots[np.append(np.diff(knots) > _NEGLIGIBLE * length, True)]
    spans, (points, slopes) = np.diff(knots), curve.at(knots)
    load, more = np.abs(slopes[:, :dof] / limits.velocity).max(axis=1), None
    if caps:
        bends = np.gradient(slopes[:, :dof], knots, axis=0)
        more = caps.rows(points[:, :dof], slopes[:, :dof], bends)
        load = np.maximum(load, more.load)
    if pace.tool_speed:
        allowed = _TOOL_SPEED_USED * pace.tool_speed
        load = np.maximum(load, np.linalg.norm(slopes[:, dof:], axis=1) / allowed)
    # Between knots x is linear, but the load varies too, so each knot answers for its neighbours.
    load = np.lib.stride_tricks.sliding_window_view(np.pad(load, 1), 3).max(axis=1)
    bounds = knots.searchsorted(zones + _NEGLIGIBLE * length * np.array([-2, 2]))
    for (first, last), rate in zip(bounds, slow[:, 1], strict=True):
        load[first:last] = np.maximum(load[first:last], 1 / max(rate, SLOWEST))
    rates = fastest_rates(spans, slopes[:, :dof] / limits.acceleration, load, more)
    times = np.append(0.0, np.cumsum(2 * spans / (rates[1:] + rates[:-1] + SLOWEST)))
    return np.array([times, knots, rates])


def period_of(profile: Array, pace: Pace) -> float:
    """Points that are far apart cannot follow a corner."""
    duration = profile[0, -1]
    period = min(max(pace.sample_period, SHORTEST_SPAN), max(_PERIOD, duration / _MANY_POINTS))
    return float(in_nanoseconds(period_for(_SLOWED * duration, period)))


def progress(profile: Array, stretch: float, period: float) -> Array:
    """u at even times until just after the end, if it all takes `stretch` times as long."""
    times, knots, rates = profile
    check_duration(stretch * times[-1], period)
    steps = math.ceil(stretch * times[-1] / period) + 1
    t = np.minimum(np.arange(steps + 1) * period / stretch, times[-1])
    i = (times.searchsorted(t, "right") - 1).clip(max=len(times) - 2)
    return knots[i] + (t - times[i]) * (rates[i] + np.interp(t, times, rates)) / 2


def averaged(values: Array, width: int) -> Array:
    """The moving average of rows that stand still before and after. Three at each end are equal."""
    held = np.concatenate([values[:1].repeat(width, 0), values, values[-1:].repeat(width, 0)])
    sums = np.cumsum(held[width:] - held[:-width], axis=0)[:-2]
    return np.concatenate([held[[0, 0]], held[0] + sums / width, held[[-1, -1]]])


def through(controls: Array, period: float) -> Trajectory:
    """The uniform cubic B-spline of control points, which a controller's own splines reproduce."""
    first, second = (np.diff(controls, n, axis=0) / period**n for n in (1, 2))
    points, times = controls[1:-1] + second * period**2 / 6, np.arange(len(second)) * period
    return Trajectory(in_nanoseconds(times), points, (first[1:] + first[:-1]) / 2, second)


def joint_haste(controls: Array, period: float, limits: Limits) -> Array:
    """How many times too fast that spline is at each point. It stays within its differences."""
    first, second, third = (np.diff(controls, n, axis=0) / period**n for n in (1, 2, 3))
    speed = neighbours(np.abs(first / limits.velocity).max(axis=1))
    acceleration = np.abs(second / limits.acceleration).max(axis=1)
    jerk = neighbours(np.concatenate([[0.0], np.abs(third / limits.jerk).max(axis=1), [0.0]]))
    return np.maximum(speed, np.maximum(np.sqrt(acceleration), np.cbrt(jerk)))


def neighbours(values: Array) -> Array:
    return np.maximum(values[1:], values[:-1])
