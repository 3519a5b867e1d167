"""Rows of postures as text. In Python, printing them would take far longer than solving."""

import numpy as np
from numba import types

from ..checks import Array
from ..kernels.jit import INT, entry, inlined, kernel, reads, writes
from ..model.results import MARGIN
from ..model.tolerances import SINGULAR_MARGIN
from ..model.turns import place

DECIMALS = 12
WIDEST = DECIMALS + 22  # characters for one number and its delimiter

_BYTE = types.uint8
_ZERO, _MINUS, _NEWLINE = b"0-\n"
_OK, _OUTSIDE = (np.frombuffer(word, np.uint8) for word in (b"ok", b"outside_limits"))
_SCALE = 10**DECIMALS


@inlined
def _put_text(text: Array, out: Array, at: int) -> int:
    for i in range(len(text)):
        out[at + i] = text[i]
    return at + len(text)


@inlined
def _put_digits(value: int, count: int, out: Array, at: int) -> int:
    rest, ten = np.uint64(value), np.uint64(10)
    for i in range(count):
        out[at + count - 1 - i] = np.uint64(_ZERO) + rest % ten
        rest //= ten
    return at + count


@kernel
def _put_number(x: float, point: int, out: Array, at: int) -> int:
    size = min(abs(x), 1e17)
    whole = int(size)
    fraction = int((size - whole) * _SCALE + 0.5)
    whole, fraction, digits, bound = whole + fraction // _SCALE, fraction % _SCALE, 1, 10
    if x < 0.0 and whole + fraction:
        out[at], at = _MINUS, at + 1
    while whole >= bound:
        digits, bound = digits + 1, 10 * bound
    at = _put_digits(whole, digits, out, at)
    out[at] = point
    return _put_digits(fraction, DECIMALS, out, at + 1)


@entry(
    *(writes(3), reads(1, INT), reads(1), reads(2), reads(1)),
    *(reads(1, _BYTE), reads(1, INT), INT, INT, writes(1, _BYTE)),
)
def write_rows(
    rows: Array,
    counts: Array,
    seed: Array,
    joints: Array,
    factors: Array,
    labels: Array,
    ends: Array,
    delimiter: int,
    point: int,
    out: Array,
) -> int:
    """A line for each posture, after its pose's label; only the label for a pose without any."""
    at, dof = 0, len(seed)
    for i in range(len(counts)):
        label = labels[ends[i] : ends[i + 1]]
        if not counts[i]:
            at = _put_text(label, out, at)
        for k in range(counts[i]):
            row, outside = rows[i, k], 0.0
            for v in range(dof):
                row[v], excess = place(row[v], seed[v], joints[v])
                outside += excess
            at = _put_text(label, out, at)
            at = _put_text(_OUTSIDE, out, at) if outside else _put_text(_OK, out, at)
            for v in range(dof):
                out[at] = delimiter
                at = _put_number(row[v] * factors[v], point, out, at + 1)
            out[at], out[at + 1] = delimiter, _ZERO + (row[MARGIN] < SINGULAR_MARGIN)
            out[at + 2], at = _NEWLINE, at + 3
    return at
