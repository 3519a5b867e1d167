"""Elementary functions in lanes, by their Taylor series after a reduction of the range."""

import math

from .jit import inlined, kernel
from .lanes import Lanes, larger, phase, smaller, spread, where

_TAN_EIGHTH = math.tan(math.pi / 8)
_ARCTANGENT = tuple((-1) ** k / (2 * k + 1) for k in reversed(range(20)))
_EXPONENTIAL = tuple(1 / math.factorial(k) for k in reversed(range(17)))


@inlined
def angle(cos: Lanes, sin: Lanes) -> Lanes:
    """The angle in [-pi, pi] of a direction, right to the last digit or two."""
    low, high = smaller(abs(cos), abs(sin)), larger(abs(cos), abs(sin))
    past_eighth = low > _TAN_EIGHTH * high
    t = where(past_eighth, low - high, low) / where(past_eighth, low + high, high)
    series = spread(0.0)
    for k in range(len(_ARCTANGENT)):
        series = series * (t * t) + _ARCTANGENT[k]
    result = t * series + where(past_eighth, math.pi / 4, 0.0)
    result = where(abs(sin) > abs(cos), math.pi / 2 - result, result)
    return where(cos < 0.0, math.pi - result, result) * phase(sin)


@kernel
def exp(z: Lanes) -> Lanes:
    """e to a complex power, to 1e-14 for |z| up to 25."""
    small = z * (1 / 32)
    result = spread(0j)
    for k in range(len(_EXPONENTIAL)):
        result = result * small + _EXPONENTIAL[k]
    for _ in range(5):
        result = result * result
    return result
