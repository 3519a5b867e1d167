"""Elementary functions in lanes, by series after a reduction of the range."""

import math

import numpy as np

from .formulas import formula
from .lanes import Lanes, larger, phase, rounded, smaller, where

_TAN_EIGHTH = math.tan(math.pi / 8)
# Twelve terms of Chebyshev's series do the work of twenty of Taylor's.
_TAYLOR = np.polynomial.Polynomial([(-1) ** k / (2 * k + 1) for k in range(24)])
_SERIES = _TAYLOR.convert([0, _TAN_EIGHTH**2], np.polynomial.Chebyshev).truncate(12)
_ARCTANGENT = tuple(_SERIES.convert(kind=np.polynomial.Polynomial).coef.tolist())
_EXPONENTIAL = tuple(1 / math.factorial(k) for k in range(16))
_SINE = tuple((-1) ** (k + 1) / math.factorial(2 * k + 3) for k in range(8))
_COSINE = tuple((-1) ** (k + 1) / math.factorial(2 * k + 2) for k in range(8))
_QUARTER = math.pi / 2, 6.123233995736766e-17  # a quarter turn, as the sum of two numbers


def _polynomial(coefficients: tuple[Lanes, ...], x: Lanes) -> Lanes:
    """Four terms at a time: Horner's rule alone would keep the processor waiting."""
    square, result = x * x, 0.0
    fourth = square * square
    for block in range(len(coefficients) // 4):
        k = len(coefficients) - 4 * (block + 1)
        low = coefficients[k] + coefficients[k + 1] * x
        high = coefficients[k + 2] + coefficients[k + 3] * x
        result = (low + high * square) + result * fourth
    return result


@formula
def angle(cos: Lanes, sin: Lanes) -> Lanes:
    """The angle in [-pi, pi] of a direction, right to the last digit or two."""
    low, high = smaller(abs(cos), abs(sin)), larger(abs(cos), abs(sin))
    past_eighth = low > _TAN_EIGHTH * high
    t = where(past_eighth, low - high, low) / where(past_eighth, low + high, high)
    result = t * _polynomial(_ARCTANGENT, t * t) + where(past_eighth, math.pi / 4, 0.0)
    result = where(abs(sin) > abs(cos), math.pi / 2 - result, result)
    return where(cos < 0.0, math.pi - result, result) * phase(sin)


@formula
def cos_sin(x: Lanes) -> tuple[Lanes, Lanes]:
    """Right to the last digit or so."""
    quarters = rounded(x * (1 / _QUARTER[0]))
    r = x - quarters * _QUARTER[0] - quarters * _QUARTER[1]
    square = r * r
    cos = 1.0 + square * _polynomial(_COSINE, square)
    sin = r + (r * square) * _polynomial(_SINE, square)
    quarters = quarters - 4.0 * rounded(0.25 * quarters)  # from -2 to 2
    along, across = 1.0 - abs(quarters), quarters * (2.0 - abs(quarters))
    return along * cos - across * sin, along * sin + across * cos


@formula
def exp(z: Lanes) -> Lanes:
    """e to a complex power, to 1e-14 for |z| up to 20."""
    result = _polynomial(_EXPONENTIAL, z * (1 / 32))
    for _ in range(5):
        result = result * result
    return result
