"""Polynomials on [0, 1] in Bernstein's form, inside formulas.

The `degree + 1` coefficients lead a row of an array, and are padded to a multiple of four.
"""

import math

import numpy as np

from ..checks import Array
from ..kernels.lanes import (
    WIDTH,
    Lanes,
    bits,
    larger,
    load,
    read,
    smaller,
    store,
    where,
)
from ..kernels.traced import Index, Memory

_BRACKET_SLACK = 1e-9  # Rounding may put a root at the end of its bracket just outside.


def padded(degree: int) -> int:
    return (degree // WIDTH + 1) * WIDTH


def halving_weights(degree: int) -> Array:
    """De Casteljau's split: what each coefficient adds to those of the left and the right half."""
    size = degree + 1
    weights = np.zeros((2, size, padded(degree)))
    weights[0, :, :size] = [[math.comb(i, j) / 2**i for i in range(size)] for j in range(size)]
    weights[1, :, :size] = weights[0, ::-1, degree::-1]
    return weights


def put_mix(values: Memory, count: int, weights: Memory, row: Memory, degree: int) -> None:
    """Write the coefficients that are the sum of each value times its row of weights."""
    rows, sums = weights.part(0, count, padded(degree)), _zeros(degree)
    for j in range(count):
        value = values[j]
        sums = {i: x + value * load(rows[j], i) for i, x in sums.items()}
    for i, x in sums.items():
        store(row, i, x)


def put_halves(row: Memory, weights: Memory, left: Memory, degree: int) -> None:
    """The right half takes the place of the whole."""
    rows = weights.part(0, 2, degree + 1, padded(degree))
    first, second = _zeros(degree), _zeros(degree)
    for j in range(degree + 1):
        value = row[j]
        for i in first:  # Half of the weights are zero.
            if j < i + WIDTH:
                first[i] += value * load(rows[0, j], i)
            if j >= i:
                second[i] += value * load(rows[1, j], i)
    for i in first:
        store(left, i, first[i])
        store(row, i, second[i])


def _zeros(degree: int) -> dict[int, Lanes]:
    """The groups of a row's coefficients, by where they start."""
    return dict.fromkeys(range(0, padded(degree), WIDTH), 0.0)


def survey(row: Memory, degree: int, low: Lanes, high: Lanes) -> tuple[Index, Index, Index]:
    """As bits: which coefficients are positive, and which are larger than each of two sizes."""
    b = read(row, 0, padded(degree))
    return bits(b > 0.0), bits(abs(b) > low), bits(abs(b) > high)


def halley_step(
    b: Memory, t: Lanes, low: Lanes, high: Lanes, degree: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Toward the one root in a bracket. Gives the new guess, the new bracket, and the step."""
    points, power, rest = [0.0] * 3, 1.0, 1.0 - t  # the last three of de Casteljau's method
    for i in range(degree - 1):
        term, power = math.comb(degree - 2, i) * power, power * t
        points = [b[i + k] * term + x * rest for k, x in enumerate(points)]
    p, q, r = points
    left, right = p + t * (q - p), q + t * (r - q)
    value, slope = left + t * (right - left), degree * (right - left)
    before_root = value * b[0] > 0.0
    low, high = where(before_root, t, low), where(before_root, high, t)
    square = slope * slope
    bent = square - math.comb(degree, 2) * value * ((r - q) - (q - p))
    # Far from the root it stays within a factor of two of Newton's step.
    step = value * slope / smaller(larger(bent, 0.5 * square), 2.0 * square)
    t -= step
    inside = (t > low - _BRACKET_SLACK) * (t < high + _BRACKET_SLACK)
    return where(inside, t, 0.5 * (low + high)), low, high, step
