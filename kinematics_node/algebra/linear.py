"""Linear algebra for matrices of a dozen rows, where a call to LAPACK costs more than the work."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ..checks import Array
from ..kernels.jit import inlined, kernel
from ..kernels.lanes import abs2, conjugate, modulus, phase, root

_LEAST_SQUARE = 1e-300  # keeps a column of zeros from being divided by zero
_LEAST_PIVOT = 1e-100  # A smaller one would overflow, so the matrix counts as singular.
_ORTHOGONAL = 1e-26  # the squared cosine between two columns that need no more turning
_NO_COLUMN = 1e-34  # a squared length that is rounding, beside columns of length 1


def matrix(rows: Iterable[Iterable[Any]]) -> Any:
    """A matrix inside a formula. The entries that are not given are zero."""
    return defaultdict(float, {(i, j): x for i, row in enumerate(rows) for j, x in enumerate(row)})


@inlined
def reflect(a: Array, k: int, rows: int, columns: int) -> None:
    """One Householder step: clear column k from below its diagonal down to `rows`.

    Works on real or complex lanes, in a kernel or a formula. It needs no pivots, so the lanes never
    part ways.
    """
    # Each step waits for the last, so this is kept short: two sums take turns.
    square = _LEAST_SQUARE + abs2(a[k, k])
    other = 0.0 * square
    for i in range(k + 1, rows):
        square, other = other + abs2(a[i, k]), square
    square += other
    length = root(square)
    weight, diagonal = -1.0 / (square + modulus(a[k, k]) * length), -phase(a[k, k]) * length
    a[k, k] -= diagonal
    for j in range(k + 1, columns):
        along = conjugate(a[rows - 1, k]) * a[rows - 1, j]
        for i in range(rows - 2, k - 1, -1):  # Row k comes last, because it waits for the root.
            along += conjugate(a[i, k]) * a[i, j]
        along *= weight
        for i in range(k, rows):
            a[i, j] += along * a[i, k]
    a[k, k] = diagonal


@inlined
def back_substitute(a: Array, size: int, column: int) -> None:
    """Solve the upper triangle of `a` for one of its further columns, in place."""
    for step in range(size):
        i = size - 1 - step
        a[i, column] *= 1.0 / a[i, i]
        for row in range(i):
            a[row, column] -= a[row, i] * a[i, column]


@inlined
def solve_positive(a: Array, b: Array, size: int) -> None:
    """Solve a x = b in place, for the positive definite matrix in the lower triangle of `a`."""
    factor_positive(a, size)
    substitute_positive(a, b, size)


@inlined
def factor_positive(a: Array, size: int) -> None:
    """As L D L', in place, with the reciprocals of D on the diagonal and L D below it."""
    for k in range(size):
        a[k, k] = 1.0 / a[k, k]
        for i in range(k + 1, size):
            factor = a[i, k] * a[k, k]
            for j in range(k + 1, i + 1):
                a[i, j] -= factor * a[j, k]


@inlined
def substitute_positive(a: Array, b: Array, size: int) -> None:
    """`solve_positive`, for a matrix that is already factored."""
    for k in range(size):
        for i in range(k + 1, size):
            b[i] -= a[i, k] * a[k, k] * b[k]
    for step in range(size):
        k = size - 1 - step
        for i in range(k + 1, size):
            b[k] -= a[i, k] * b[i]
        b[k] *= a[k, k]


@kernel
def invert_six(a: Array) -> float:
    """Invert the left half of a 6x12 array into its right half; return the determinant's sign."""
    sign = 1.0
    for i in range(6):
        for j in range(6):
            a[i, 6 + j] = 1.0 if i == j else 0.0
    for k in range(6):
        best = k
        for i in range(k + 1, 6):
            if abs(a[i, k]) > abs(a[best, k]):
                best = i
        if not abs(a[best, k]) > _LEAST_PIVOT:
            return 0.0
        scale = 1.0 / a[best, k]
        sign *= math.copysign(1.0, scale if best == k else -scale)
        for j in range(12):
            a[best, j], a[k, j] = a[k, j], a[best, j] * scale
        for i in range(6):
            factor = a[i, k] if i != k else 0.0
            for j in range(12):
                a[i, j] -= factor * a[k, j]
    return sign


@kernel
def decompose(columns: Array, count: int, right: Array, values: Array) -> None:
    """Singular values of a matrix of six rows, by Jacobi's rotations, which keep small ones exact.

    `columns[j]` becomes the j-th left vector times `values[j]`, and `right[j]` the right vector.
    """
    for i in range(count):
        for j in range(count):
            right[i, j] = 1.0 if i == j else 0.0
    for _ in range(30):
        settled = True
        for i in range(count):
            for j in range(i):
                ii = jj = ij = 0.0
                for k in range(6):
                    ii += columns[i, k] * columns[i, k]
                    jj += columns[j, k] * columns[j, k]
                    ij += columns[i, k] * columns[j, k]
                if ij * ij <= _ORTHOGONAL * ii * jj or min(ii, jj) < _NO_COLUMN:
                    continue
                settled = False
                z = (jj - ii) / (2.0 * ij)
                tangent = math.copysign(1.0, z) / (abs(z) + math.sqrt(1.0 + z * z))
                cos = 1.0 / math.sqrt(1.0 + tangent * tangent)
                _mix(columns, i, j, 6, cos, cos * tangent)
                _mix(right, i, j, count, cos, cos * tangent)
        if settled:
            break
    for i in range(count):
        square = 0.0
        for k in range(6):
            square += columns[i, k] * columns[i, k]
        values[i] = math.sqrt(square)


@inlined
def _mix(a: Array, i: int, j: int, size: int, cos: float, sin: float) -> None:
    for k in range(size):
        a[i, k], a[j, k] = cos * a[i, k] - sin * a[j, k], sin * a[i, k] + cos * a[j, k]
