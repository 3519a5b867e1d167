"""Limits as kernels read them, and the whole turn of a joint that suits them best."""

import numpy as np

from ..checks import Array
from ..kernels.jit import kernel

# Columns of a box, which has a row for each joint. A period of 0 means none.
LOWER, UPPER, PERIOD, WEIGHT = range(4)

_TIE = 1e-9  # turns; half a turn from the seed, the upper value wins whatever the rounding
_ON_LIMIT = 1e-11  # rounding may put a posture this far past a limit that it touches


def open_box(periods: Array) -> Array:
    """A box without limits."""
    return np.array([[-np.inf, np.inf, period, 1.0] for period in periods])


@kernel
def place(q: float, seed: float, limits: Array) -> tuple[float, float]:
    """The turn of q nearest the seed within one row of a box, and by how much it misses that."""
    lower, upper, period = limits[LOWER], limits[UPPER], limits[PERIOD]
    if period:
        first = np.ceil((lower - _ON_LIMIT - q) / period)
        last = np.floor((upper + _ON_LIMIT - q) / period)
        turns = min(max(np.floor((seed - q) / period + 0.5 + _TIE), first), last)
        if first > last and q + first * period - upper < lower - q - last * period:
            turns = first
        q += turns * period
    excess = max(lower - q, q - upper)
    return (q, excess) if excess > _ON_LIMIT else (min(max(q, lower), upper), 0.0)
