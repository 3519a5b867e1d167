"""The quickest way along a list of postures, by TOPP-RA, within velocity and acceleration limits.

The postures are the control points of a quadratic spline q(u). It never leaves their convex hull,
and so keeps the position limits. With x = u'^2, a joint's acceleration is q' u'' + q'' x. Between
two knots that is linear in u, so bounding it at both of them bounds it everywhere.
"""

from typing import Any

import numpy as np

from ...checks import Array
from ...errors import InputError
from ...model.limits import Limits
from ..pace import Pace
from ..trajectory import Trajectory, sample_times

_LEAST_POINTS = 48  # The speed changes only from knot to knot.
_SAME_POSTURE = 1e-9  # s at full speed
_TOOL_SPEED_USED = 0.995  # The tip's own spline only approximates its motion.
_SLOWEST = 1e-12  # in u per second; a numerical standstill at a knot must not last for ever


def prepare() -> None:
    import toppra  # noqa: F401  It takes a second, so it waits until a path is timed.


def timed(q: Array, tips: Array, limits: Limits, pace: Pace) -> Trajectory:
    """From rest to rest along postures, at which the tip has the given positions."""
    limits, dof = pace.scaled(limits), q.shape[1]
    points = _distinct(np.hstack([q, tips]), limits.velocity)
    if len(points) < 2:
        return Trajectory(sample_times(0.0, pace.sample_period), q[[0, -1]], *np.zeros((2, 2, dof)))
    while len(points) < _LEAST_POINTS:
        points = np.insert(points, range(1, len(points)), (points[1:] + points[:-1]) / 2, axis=0)
    spans, values, slopes = _spline(points, limits.velocity)
    bends = np.diff(slopes[:, :dof], axis=0) / spans[:, None]
    load = np.abs(slopes[:, :dof] / limits.velocity).max(axis=1)
    if pace.tool_speed:
        allowed = _TOOL_SPEED_USED * pace.tool_speed
        load = np.maximum(load, np.linalg.norm(slopes[:, dof:], axis=1) / allowed)
    # Between knots x is linear, but the load varies too, so each knot answers for its neighbours.
    load = np.lib.stride_tricks.sliding_window_view(np.pad(load, 1), 3).max(axis=1)
    rates = _rates(spans, slopes[:, :dof] / limits.acceleration, bends / limits.acceleration, load)
    gains = np.diff(rates**2) / (2 * spans)
    # The solver works to a tolerance. Slowing down by what it exceeds makes the limits exact.
    ends = [
        slopes[side, :dof] * gains[:, None] + bends * rates[side, None] ** 2
        for side in (slice(-1), slice(1, None))
    ]
    excess = max(1.0, np.sqrt(np.max(np.abs(ends) / limits.acceleration)), (load * rates).max())
    rates, gains = rates / excess, gains / excess**2
    knots = np.append(0.0, np.cumsum(2 * spans / (rates[1:] + rates[:-1] + _SLOWEST)))
    times = sample_times(knots[-1], pace.sample_period)
    i = (np.searchsorted(knots, times, "right") - 1).clip(0, len(spans) - 1)
    since = (np.minimum(times, knots[-1]) - knots[i])[:, None]
    rate = rates[i, None] + gains[i, None] * since
    u = (rates[i, None] + rate) / 2 * since
    slope = slopes[i, :dof] + bends[i] * u
    positions = values[i, :dof] + (slopes[i, :dof] + slope) / 2 * u
    velocities, accelerations = slope * rate, slope * gains[i, None] + bends[i] * rate**2
    positions[-1], velocities[-1], accelerations[-1] = q[-1], 0.0, 0.0
    return Trajectory(times, positions, velocities, accelerations)


def _edges(points: Array, velocity: Array) -> Array:
    """The length of each edge, in seconds at full speed."""
    return np.linalg.norm(np.diff(points[:, : len(velocity)], axis=0) / velocity, axis=1)


def _distinct(points: Array, velocity: Array) -> Array:
    return points[np.append(True, _edges(points, velocity) > _SAME_POSTURE)]


def _spline(points: Array, velocity: Array) -> tuple[Array, Array, Array]:
    """The spans between the knots, and the value and the slope at each knot."""
    edges = _edges(points, velocity)
    spans = np.minimum(edges[1:], edges[:-1])  # so that it rounds a corner within the shorter edge
    before, after = np.append(0.0, spans)[:, None], np.append(spans, 0.0)[:, None]
    slopes = 2 * np.diff(points, axis=0) / (before + after)
    return spans, points[:-1] + slopes * before / 2, slopes


def _rates(spans: Array, slopes: Array, bends: Array, load: Array) -> Array:
    """The highest u' at each knot. Slopes and bends are in units of the acceleration limits."""
    import toppra
    from toppra.constraint import LinearConstraint

    a = np.hstack([slopes[:-1], slopes[1:] + 2 * spans[:, None] * bends])
    a, b = np.pad([a, np.hstack([bends, bends])], ((0, 0), (0, 1), (0, 0)))
    sides = np.vstack([np.eye(a.shape[1]), -np.eye(a.shape[1])])
    # TOPP-RA's tolerances are absolute, so time counts in a unit that brings x near 1.
    unit = float(np.median(np.maximum(load, np.sqrt(np.abs(b).max(axis=1)))))
    bounds = np.column_stack([np.zeros(len(load)), (unit / load) ** 2])

    class Known(LinearConstraint):
        def compute_constraint_params(self, *_: Any, **__: Any) -> tuple[Any, ...]:
            return a / unit**2, b / unit**2, 0 * a, sides, np.ones(len(sides)), None, bounds

    knots, constraint = np.append(0.0, np.cumsum(spans)), Known()
    constraint.identical = True
    path = toppra.SplineInterpolator(knots[[0, -1]], knots[[0, -1], None])  # Only its ends count.
    solver = toppra.algorithm.TOPPRA([constraint], path, knots, solver_wrapper="seidel")
    rates = solver.compute_parameterization(0.0, 0.0)[1]
    if rates is None or not np.isfinite(rates).all():
        raise InputError(f"TOPP-RA cannot time this path: {solver.problem_data.return_code.value}")
    return rates / unit
