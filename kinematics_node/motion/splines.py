"""A trajectory as a controller runs it: a quintic spline between each two points."""

from math import comb

import numpy as np

from ..checks import Array
from ..model.limits import Limits
from .trajectory import SHORTEST_SPAN, State, Trajectory

_DENSE = 0.02  # s between points, up to which the rates change as good as linearly
ROUNDING = 1 + 1e-4  # times a limit
# The coefficients of s^3, s^4 and s^5, from what the quadratic at s = 0 leaves to do at s = 1.
_QUINTIC = np.array([[10.0, -4.0, 0.5], [-15.0, 7.0, -1.0], [6.0, -3.0, 0.5]])
_PLACES = np.linspace(0, 1, 17)[:, None]
# Bernstein's polynomials at those places, in the degrees of a quintic's three derivatives.
_BASES = [
    np.hstack([comb(n, k) * _PLACES**k * (1 - _PLACES) ** (n - k) for k in range(n + 1)])
    for n in (4, 3, 2)
]


def sampled(trajectory: Trajectory, times: Array) -> tuple[Array, Array, Array]:
    """Positions, velocities and accelerations at any times. Beyond an end, they are the end's."""
    knots, q, v, a = trajectory.columns
    times = np.minimum(np.maximum(times, knots[0]), knots[-1])
    i = np.minimum(knots.searchsorted(times, "right"), len(knots) - 1) - 1
    span = (knots[i + 1] - knots[i])[:, None]
    s = (times - knots[i])[:, None] / span
    c0, c1, c2 = q[i], v[i] * span, a[i] * span**2 / 2
    left = q[i + 1] - c0 - c1 - c2, v[i + 1] * span - c1 - 2 * c2, a[i + 1] * span**2 - 2 * c2
    c3, c4, c5 = np.einsum("ij,jkl->ikl", _QUINTIC, left)
    return (
        c0 + s * (c1 + s * (c2 + s * (c3 + s * (c4 + s * c5)))),
        (c1 + s * (2 * c2 + s * (3 * c3 + s * (4 * c4 + s * 5 * c5)))) / span,
        (2 * c2 + s * (6 * c3 + s * (12 * c4 + s * 20 * c5))) / span**2,
    )


def control_points(trajectory: Trajectory) -> Array:
    """(N - 1, 6, dof): each spline as a Bezier curve, which lies within its control points."""
    times, q, v, a = trajectory.columns
    spans = np.diff(times)[:, None]
    ends = []
    for side, way in (slice(-1), spans / 5), (slice(1, None), -spans / 5):
        step = way * v[side]
        ends.append((q[side], q[side] + step, q[side] + 2 * step + 1.25 * way**2 * a[side]))
    return np.stack([*ends[0], *ends[1][::-1]], axis=1)


def loads(trajectory: Trajectory, limits: Limits) -> Array:
    """(3, N - 1): each spline's shares of the limits of velocity, acceleration and jerk."""
    points, spans = control_points(trajectory), np.diff(trajectory.times)[:, None, None]
    shares = []
    for basis, limit in zip(
        _BASES, (limits.velocity, limits.acceleration, limits.jerk), strict=True
    ):
        points = (points.shape[1] - 1) * np.diff(points, axis=1) / spans
        shares.append(np.abs(basis @ (points / limit)).max(axis=(1, 2)))
    return np.array(shares)


def state_at(trajectory: Trajectory, time: float) -> State:
    """The state at one time, with rates that keep every limit that the points keep."""
    knots, q, v, a = trajectory.columns
    i = int(knots.searchsorted(time, "right")) - 1
    if not 0 <= i < len(knots) - 1 or time == knots[i]:
        return State(*(column[max(i, 0)] for column in (q, v, a)))
    position, velocity, acceleration = (x[0] for x in sampled(trajectory, np.array([time])))
    if (span := knots[i + 1] - knots[i]) <= _DENSE:  # The spline overshoots where the jerk jumps.
        share = (time - knots[i]) / span
        velocity, acceleration = (x[i] + share * (x[i + 1] - x[i]) for x in (v, a))
    return State(position, velocity, acceleration)


def remainder(trajectory: Trajectory, time: float) -> Trajectory:
    """What is left of a trajectory at a time before its end, counted from then."""
    later = min(int(trajectory.times.searchsorted(time + SHORTEST_SPAN)), len(trajectory) - 1)
    first = state_at(trajectory, time)[:3]
    rest = (column[later:] for column in trajectory.columns[1:])
    times = np.append(0.0, np.maximum(trajectory.times[later:] - time, SHORTEST_SPAN))
    return Trajectory(times, *map(np.vstack, zip(first, rest, strict=True)))


def thinned(
    trajectory: Trajectory, most: int, limits: Limits, units: Array, deviation: float
) -> Trajectory:
    """With about `most` points, or as many more as its splines need to pass the others.

    The joints' errors, in `units`, add up to at most `deviation`, and the limits are kept.
    """
    times, q = trajectory.times, trajectory.positions
    kept = np.unique(np.linspace(0, len(times) - 1, most // 2).round().astype(int))
    lower, upper = np.minimum(limits.lower, q.min(axis=0)), np.maximum(limits.upper, q.max(axis=0))
    while True:
        fewer = Trajectory(*(column[kept] for column in trajectory.columns))
        positions = sampled(fewer, times)[0]
        bad = (np.abs(positions - q) / units).sum(axis=1) > deviation
        bad |= ((positions < lower) | (positions > upper)).any(axis=1)
        bad[:-1] |= np.repeat(loads(fewer, limits).max(axis=0) > ROUNDING, np.diff(kept))
        bad[kept] = False
        if not bad.any():
            return fewer
        spans = np.unique(kept.searchsorted(np.flatnonzero(bad)))
        kept = np.union1d(kept, (kept[spans - 1] + kept[spans]) // 2)
