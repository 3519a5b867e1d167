"""A trajectory as a controller runs it: a quintic spline between each two points."""

from math import comb
from typing import Any

import numpy as np

from ..checks import Array
from ..kernels.jit import FLOAT, entry, kernel, reads, writes
from ..model.limits import Limits
from .trajectory import SHORTEST_SPAN, State, Trajectory

_DENSE = 0.02  # s between points, up to which the rates change as good as linearly
ROUNDING = 1 + 1e-4  # times a limit
_PLACES = np.linspace(0, 1, 17)[:, None]
# Bernstein's polynomials at those places, in the degrees of a quintic's three derivatives.
_BASES = [
    np.hstack([comb(n, k) * _PLACES**k * (1 - _PLACES) ** (n - k) for k in range(n + 1)])
    for n in (4, 3, 2)
]


# A trajectory's columns, as an entry takes them.
COLUMNS = reads(1, layout="A"), *[reads(2, layout="A")] * 3


@kernel
def knots_up_to(knots: Array, time: float) -> int:
    low, high = 0, len(knots)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if time < knots[middle] else (middle + 1, high)
    return low


@kernel
def piece_at(knots: Array, time: float) -> tuple[int, float]:
    """The spline that holds a time, and the share of it that lies before."""
    i = min(max(knots_up_to(knots, time), 1), len(knots) - 1) - 1
    return i, min(max((time - knots[i]) / (knots[i + 1] - knots[i]), 0.0), 1.0)


@kernel
def quintic(columns: Any, i: int, s: float, joint: int) -> tuple[float, float, float]:
    """A joint's position, velocity and acceleration at a share of a spline."""
    knots, q, v, a = columns
    span = knots[i + 1] - knots[i]
    c0, c1, c2 = q[i, joint], v[i, joint] * span, a[i, joint] * span * span / 2
    # What that quadratic leaves to do at s = 1.
    x = q[i + 1, joint] - c0 - c1 - c2
    y = v[i + 1, joint] * span - c1 - 2 * c2
    z = a[i + 1, joint] * span * span - 2 * c2
    c3, c4, c5 = 10 * x - 4 * y + z / 2, -15 * x + 7 * y - z, 6 * x - 3 * y + z / 2
    return (
        c0 + s * (c1 + s * (c2 + s * (c3 + s * (c4 + s * c5)))),
        (c1 + s * (2 * c2 + s * (3 * c3 + s * (4 * c4 + s * 5 * c5)))) / span,
        (2 * c2 + s * (6 * c3 + s * (12 * c4 + s * 20 * c5))) / (span * span),
    )


@entry(*COLUMNS, reads(1, layout="A"), writes(3))
def _sample(knots: Array, q: Array, v: Array, a: Array, times: Array, states: Array) -> None:
    for k in range(len(times)):
        i, s = piece_at(knots, times[k])
        for j in range(q.shape[1]):
            states[0, k, j], states[1, k, j], states[2, k, j] = quintic((knots, q, v, a), i, s, j)


@entry(*COLUMNS, FLOAT, writes(1), writes(3))
def _cut(
    knots: Array, q: Array, v: Array, a: Array, time: float, times: Array, states: Array
) -> None:
    """The state at a time, and then as many of the last points as there is room for."""
    i, s = piece_at(knots, time)
    between = 0.0 < s < 1.0
    for k in range(len(times)):
        point = len(knots) - len(times) + k if k else i + (s == 1.0)
        times[k] = max(knots[point] - time, SHORTEST_SPAN) if k else 0.0
        for j in range(q.shape[1]):
            states[0, k, j], states[1, k, j], states[2, k, j] = (
                q[point, j],
                v[point, j],
                a[point, j],
            )
    for j in range(q.shape[1] * between):
        states[0, 0, j], states[1, 0, j], states[2, 0, j] = quintic((knots, q, v, a), i, s, j)
        if knots[i + 1] - knots[i] <= _DENSE:  # The spline overshoots where the jerk jumps.
            states[1, 0, j] = v[i, j] + s * (v[i + 1, j] - v[i, j])
            states[2, 0, j] = a[i, j] + s * (a[i + 1, j] - a[i, j])


def prepare() -> None:
    _sample.ready()
    _cut.ready()


def sampled(trajectory: Trajectory, times: Array) -> tuple[Array, Array, Array]:
    """Positions, velocities and accelerations at any times. Beyond an end, they are the end's."""
    states = np.empty((3, len(times), trajectory.positions.shape[1]))
    _sample(*trajectory.columns, np.asarray(times, float), states)
    return states[0], states[1], states[2]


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
    states = np.empty((3, 1, trajectory.positions.shape[1]))
    _cut(*trajectory.columns, time, np.empty(1), states)
    return State(states[0, 0], states[1, 0], states[2, 0])


def remainder(trajectory: Trajectory, time: float) -> Trajectory:
    """What is left of a trajectory at a time before its end, counted from then."""
    size = 1 + max(len(trajectory) - int(trajectory.times.searchsorted(time + SHORTEST_SPAN)), 1)
    times, states = np.empty(size), np.empty((3, size, trajectory.positions.shape[1]))
    _cut(*trajectory.columns, time, times, states)
    return Trajectory(times, states[0], states[1], states[2])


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
