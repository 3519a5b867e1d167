"""Values that repeat after a period. A period of 0 means that they never do."""

import numpy as np

from ..checks import Array
from ..kernels.jit import inlined


def wrapped(x: Array, periods: Array) -> Array:
    """Values or differences brought within half a period of zero."""
    return x - periods * np.rint(x.real / np.where(periods > 0, periods, np.inf))


@inlined
def difference(a: float, b: float, period: float) -> float:
    """a - b, the short way round."""
    return a - b - period * np.rint((a - b) / period) if period else a - b
