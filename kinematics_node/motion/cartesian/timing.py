"""A quick way along a list of configurations, within the limits of velocity, acceleration and jerk.

TOPP-RA gives the quickest u(t) that keeps the first two. A moving average over the time in which
the jerk limit builds up a full acceleration then rounds its steps. The result is a cubic spline,
which a controller's own splines reproduce, so its loads can be measured. Where one is too high, as
at a corner, the path gets a speed limit for as long as the average lasts, and is timed again.
"""

import math
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ...checks import Array
from ...errors import InputError
from ...model.limits import Limits
from ..pace import Pace
from ..trajectory import SHORTEST_SPAN, Trajectory, in_nanoseconds, sample_times
from .curve import Curve, distinct

_TOOL_SPEED_USED = 0.995  # The tip's own spline only approximates its motion.
_SLOWEST = 1e-12  # in u per second; a numerical standstill at a knot must not last for ever
_PERIOD, _MANY_POINTS = 0.01, 20_000
_ROUNDS = 12
_UNITS = np.array([1.0, 0.7, 1.9, 0.3, 4.1, 0.1])
_CAUTION = 1.3  # Where a load grows less than the haste says, slowing by more saves rounds.
_TOLERATED = 1.04  # times too fast; the whole path is slowed down to make up for that
_STRAYING = 0.1  # of the deviation, by which the spline may leave the curve
_NEGLIGIBLE = 1e-9  # of the curve's length


class _Motion(NamedTuple):
    trajectory: Trajectory
    places: Array  # u at each point
    haste: Array  # how many times too fast it is there


def prepare() -> None:
    import toppra  # noqa: F401  It takes a second, so it waits until a path is timed.


def timed(q: Array, tips: Array, limits: Limits, pace: Pace, reach: float) -> Trajectory:
    """From rest to rest along configurations, at which the tip has the given positions."""
    limits, period = pace.scaled(limits), max(pace.sample_period, SHORTEST_SPAN)
    if len(points := distinct(np.hstack([q, tips]), limits.velocity)) < 2:
        return Trajectory(sample_times(0.0, period), q[[0, -1]], *np.zeros((2, 2, q.shape[1])))
    curve, slow = Curve(points, limits.velocity), np.empty((0, 2))
    profile, stretch = _profile(curve, limits, pace, slow, 0.0), 1.0
    # Points that are far apart cannot follow a corner.
    period = float(in_nanoseconds(min(period, max(_PERIOD, profile[0, -1] / _MANY_POINTS))))
    window = max((limits.acceleration / limits.jerk).max(), period)
    straying = _STRAYING * pace.path_tolerance(reach) * reach
    for turn in count():
        motion = _smoothed(profile, window, stretch, curve, limits, pace, period, straying)
        if (haste := motion.haste).max() <= 1 + 1e-8:
            break
        if haste.max() <= _TOLERATED or turn >= _ROUNDS:
            stretch *= 1.001 * haste.max()
            continue
        peaks = (haste > _TOLERATED) & (haste >= np.roll(haste, 1)) & (haste >= np.roll(haste, -1))
        rates = stretch * np.gradient(motion.places, period) / haste**_CAUTION
        slow = np.vstack([slow, np.column_stack([motion.places, rates])[peaks]])
        profile = _profile(curve, limits, pace, slow, window + 2 * period)
    motion.trajectory.positions[[0, -1]] = q[[0, -1]]
    return motion.trajectory


def _profile(curve: Curve, limits: Limits, pace: Pace, slow: Array, hold: float) -> Array:
    """Rows of the time, u and u' at each knot. Between two knots u'' is constant."""
    dof, length = len(limits.velocity), curve.knots[-1]
    zones = (slow[:, :1] + np.outer(slow[:, 1], (-hold / 2, hold / 2))).clip(0, length)
    knots = np.union1d(curve.knots, zones)
    knots = knots[np.append(np.diff(knots) > _NEGLIGIBLE * length, True)]
    spans, slopes = np.diff(knots), curve.at(knots)[1]
    load = np.abs(slopes[:, :dof] / limits.velocity).max(axis=1)
    if pace.tool_speed:
        allowed = _TOOL_SPEED_USED * pace.tool_speed
        load = np.maximum(load, np.linalg.norm(slopes[:, dof:], axis=1) / allowed)
    # Between knots x is linear, but the load varies too, so each knot answers for its neighbours.
    load = np.lib.stride_tricks.sliding_window_view(np.pad(load, 1), 3).max(axis=1)
    bounds = knots.searchsorted(zones + _NEGLIGIBLE * length * np.array([-2, 2]))
    for (first, last), rate in zip(bounds, slow[:, 1], strict=True):
        load[first:last] = np.maximum(load[first:last], 1 / max(rate, _SLOWEST))
    slopes = slopes[:, :dof] / limits.acceleration
    rates = _rates(spans, slopes, np.diff(slopes, axis=0) / spans[:, None], load)
    times = np.append(0.0, np.cumsum(2 * spans / (rates[1:] + rates[:-1] + _SLOWEST)))
    return np.array([times, knots, rates])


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
    (times, knots, rates), dof = profile, len(limits.velocity)
    steps = len(sample_times(stretch * times[-1], period))
    t = np.minimum(np.arange(steps + 1) * period / stretch, times[-1])
    i = (times.searchsorted(t, "right") - 1).clip(max=len(times) - 2)
    u = knots[i] + (t - times[i]) * (rates[i] + np.interp(t, times, rates)) / 2
    width = math.ceil(stretch * window / period - 1e-9)
    held = np.pad(u, width, "edge")
    u = np.append((0.0, 0.0), np.cumsum(held[width:] - held[:-width])[:-2] / width)
    u = np.append(u, (knots[-1],) * 2).clip(0, knots[-1])
    controls, slopes = curve.at(u)
    # A B-spline cuts inside its control points, so they are moved out by as much.
    controls[1:-1] -= (np.diff(controls, 2, axis=0) - slopes[1:-1] * np.diff(u, 2)[:, None]) / 6
    controls[:3], controls[-3:] = controls[0], controls[-1]
    lower, upper = curve.points.min(axis=0)[:dof], curve.points.max(axis=0)[:dof]
    range_ = np.minimum(limits.lower, lower), np.maximum(limits.upper, upper)
    controls[:, :dof] = controls[:, :dof].clip(*range_)
    first, second, third = (np.diff(controls, n, axis=0) / period**n for n in (1, 2, 3))
    points, places = controls[1:-1] + second * period**2 / 6, u[1:-1] + np.diff(u, 2) / 6
    shares = [
        _neighbours(np.abs(first[:, :dof] / limits.velocity).max(axis=1)),
        np.abs(second[:, :dof] / limits.acceleration).max(axis=1) ** (1 / 2),
        _neighbours(np.pad(np.abs(third[:, :dof] / limits.jerk).max(axis=1), 1)) ** (1 / 3),
        (np.linalg.norm((points - curve.at(places)[0])[:, dof:], axis=1) / straying) ** (1 / 3),
        _neighbours(np.linalg.norm(first[:, dof:], axis=1)) / (pace.tool_speed or np.inf),
    ]
    columns = (x[:, :dof].copy() for x in (points, (first[1:] + first[:-1]) / 2, second))
    trajectory = Trajectory(in_nanoseconds(np.arange(len(points)) * period), *columns)
    return _Motion(trajectory, places, np.max(shares, axis=0))


def _neighbours(values: Array) -> Array:
    return np.maximum(values[1:], values[:-1])


def _rates(spans: Array, slopes: Array, bends: Array, load: Array) -> Array:
    """The highest u' at each knot. Slopes and bends are in units of the acceleration limits.

    With x = u'^2, a joint's acceleration is q' u'' + q'' x. Between two knots that is linear in u,
    so bounding it at both of them bounds it everywhere.
    """
    import toppra
    from toppra.constraint import LinearConstraint

    a = np.hstack([slopes[:-1], slopes[1:] + 2 * spans[:, None] * bends])
    a, b = np.pad([a, np.hstack([bends, bends])], ((0, 0), (0, 1), (0, 0)))
    sides = np.vstack([np.eye(a.shape[1]), -np.eye(a.shape[1])])
    knots = np.append(0.0, np.cumsum(spans))
    path = toppra.SplineInterpolator(knots[[0, -1]], knots[[0, -1], None])  # Only its ends count.

    class Known(LinearConstraint):
        def compute_constraint_params(self, *_: Any, **__: Any) -> tuple[Any, ...]:
            bounds = np.column_stack([np.zeros(len(load)), (unit / load) ** 2])
            return a / unit**2, b / unit**2, 0 * a, sides, np.ones(len(sides)), None, bounds

    # TOPP-RA's tolerances are absolute, so time counts in a unit that brings x near 1. Its rounding
    # still fails now and then, and another unit rounds otherwise.
    usual = float(np.median(np.maximum(load, np.sqrt(np.abs(b).max(axis=1)))))
    for unit in usual * _UNITS:
        constraint = Known()
        constraint.identical = True
        solver = toppra.algorithm.TOPPRA([constraint], path, knots, solver_wrapper="seidel")
        rates = solver.compute_parameterization(0.0, 0.0)[1]
        if rates is not None and np.isfinite(rates).all():
            return np.asarray(rates / unit)
    raise InputError(f"TOPP-RA cannot time this path: {solver.problem_data.return_code.value}")
