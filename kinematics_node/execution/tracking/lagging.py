"""What the sensors of an arm may show, whose servos lag behind its set point and swing past it."""

import math

from ...checks import Array
from ...kernels.jit import FLOAT, entry, kernel, reads, writes
from ...motion.splines import COLUMNS, knots_up_to, piece_at, quintic

_OVERSHOOT = 0.04  # s at its recent top speed by which a servo may swing past the path
_RECENT = 0.5  # s
_LAGS = 12  # are tried, from the least to the most


@kernel
def _overshoot(knots: Array, velocities: Array, joint: int, place: float, rate: float) -> float:
    speed = 0.0
    first, last = knots_up_to(knots, place - _RECENT), knots_up_to(knots, place)
    for i in range(max(first - 1, 0), min(last + 1, len(knots))):
        speed = max(speed, abs(velocities[i, joint]))
    return _OVERSHOOT * rate * speed


@entry(*COLUMNS[:2], FLOAT, FLOAT, writes(1))
def overshoots(knots: Array, velocities: Array, place: float, rate: float, swings: Array) -> None:
    for joint in range(len(swings)):
        swings[joint] = _overshoot(knots, velocities, joint, place, rate)


@entry(*COLUMNS, reads(1), *[FLOAT] * 5, reads(1))
def compare(
    knots: Array, q: Array, v: Array, a: Array, units: Array,
    before: float, place: float, least_lag: float, most_lag: float, rate: float, reading: Array,
) -> tuple[float, float]:  # fmt: skip
    """The least motion between two places that any lag explains, and how far a reading lies
    outside all that it may show at the second.
    """
    square, outside = 0.0, -math.inf
    for j in range(len(units)):
        low, high = math.inf, -math.inf
        least_move, most_move = math.inf, -math.inf
        for k in range(_LAGS):
            lag = least_lag + (most_lag - least_lag) * k / (_LAGS - 1)
            i, s = piece_at(knots, place - lag)
            now = quintic((knots, q, v, a), i, s, j)[0]
            i, s = piece_at(knots, before - lag)
            moved = (now - quintic((knots, q, v, a), i, s, j)[0]) / units[j]
            least_move, most_move = min(least_move, moved), max(most_move, moved)
            low, high = min(low, now), max(high, now)
        square += max(least_move, -most_move, 0.0) ** 2  # A joint that turns back may not move.
        beyond = max(low - reading[j], reading[j] - high) - _overshoot(knots, v, j, place, rate)
        outside = max(outside, beyond / units[j])
    return math.sqrt(square), outside


def prepare() -> None:
    compare.ready()
    overshoots.ready()
