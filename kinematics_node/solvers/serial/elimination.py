"""Any six revolute joints, by the fourteen closure equations of Lee and Liang.

The sixth axis is reached from both sides of the loop:

    G2 Z3 G3 Z4 G4 Z5 G5  =  Z2^-1 (G6 Z1 G1)^-1      applied to the z axis.

With p its origin and l its direction, fourteen quantities are linear in (1, cos, sin) of every
joint: p, l, p x l, (p.p) l - 2 (p.l) p, p.p and p.l. So three samples a joint give their
coefficients. Z2 leaves six of them alone, of which four mixes are free of joint 1. It turns the
other eight as four complex numbers, of which one mix is free of both joints.

Written in the half angles of joints 4 and 5, and again times tan(q4 / 2), these six equations make
a 12x12 matrix M(q3), which is singular at each solution. det M has degree eight in q3: up to 16
roots. The null vector of M gives joints 4 and 5, and the other mixes give joints 1 and 2.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ...algebra.circle_roots import UNSURE, root_finder
from ...algebra.linear import back_substitute, matrix, reflect
from ...checks import Array
from ...geometry.frames import (
    Angle,
    Frame,
    Real,
    Vector,
    cross,
    direction,
    dot,
    get_frame,
    invert,
    move,
    plus,
    rotate,
    times,
    turn,
)
from ...kernels.formulas import formula, subroutine
from ...kernels.jit import inlined, kernel, scratch
from ...kernels.lanes import (
    WIDTH,
    Lanes,
    abs2,
    first_lanes,
    joined,
    load,
    root,
    scratch_lanes,
    smaller,
    split,
)
from ...kernels.traced import Complex, Memory
from .loop import DOUBT, FORM, Method, fast_solvers, with_sixth
from .postures import put_angle

_WEAKEST_PIVOT = 1e-7  # with a smaller one, this cut is degenerate at this pose
_SAMPLES = (1.0, 0.0), (0.0, 1.0), (-1.0, 0.0)  # of each joint: 0, 90 and 180 degrees
_ANY_VECTOR = 1.0 + 0.3 * np.cos(np.arange(12.0) ** 2)  # without a pattern that M could share
_LEAST_PIVOT = 1e-100  # An exact zero must not turn a null vector into NaN.

# Where a pose's values start: the links, M's entries, the mixes for joints 1 and 2, and the pivot.
_LINKS, _ENTRIES, _FIRST, _SECOND, _PIVOT = np.cumsum([0, 6 * 12, 3 * 6 * 9, 2 * 7, 4 * 2]).tolist()

Line = tuple[Vector, Vector]  # a point on it and its direction


def _carried(link: Frame, a: Angle, line: Line) -> Line:
    """A line after a turn and then a link."""
    return move(link, turn(a, line[0])), rotate(link, turn(a, line[1]))


def _fourteen(line: Line) -> tuple[list[Real], list[Complex]]:
    """The six quantities that a turn about z keeps, with a 1 for constants; and the four others."""
    p, d = line
    pp, pd = dot(p, p), dot(p, d)
    vectors = p, d, cross(p, d), plus(times(pp, d), -2.0 * pd, p)
    return [*(v[2] for v in vectors), pp, pd, 1.0], [Complex(v[0], v[1]) for v in vectors]


def _mix(weights: Sequence[Any], values: Sequence[Any]) -> Any:
    return sum(weight * value for weight, value in zip(weights, values, strict=True))


def _harmonics(at_0: Any, at_90: Any, at_180: Any) -> tuple[Any, Any, Any]:
    """The coefficients of cos, sin and 1."""
    mean = 0.5 * (at_0 + at_180)
    return at_0 - mean, at_90 - mean, mean


def _powers(at_0: Any, at_90: Any, at_180: Any) -> tuple[Any, Any, Any]:
    """The coefficients of 1, t and t^2 after multiplying by 1 + t^2, with t = tan(angle / 2)."""
    return at_0, 2.0 * at_90 - (at_0 + at_180), at_180


def _eliminate(coefficients: Sequence[Sequence[Any]], unknowns: int) -> tuple[Any, Real]:
    """Make some columns triangular beside an identity matrix; also gives the least square pivot."""
    count = len(coefficients)
    a = matrix(
        [*row[:unknowns], *(float(i == j) for j in range(count))]
        for i, row in enumerate(coefficients)
    )
    for k in range(unknowns):
        reflect(a, k, count, unknowns + count)
    return a, reduce(smaller, (abs2(a[k, k]) for k in range(unknowns)))


def _right_side(links: Memory) -> tuple[list[list[Real]], list[list[Complex]], Real]:
    """The mixes of the left side's quantities, and the weakest pivot.

    Of the kept quantities, two mixes are cos and sin of joint 1, and four are zero. Of the turned
    ones, one is e^(-i q2), and one is zero.
    """
    g1, g6 = invert(get_frame(links, 0)), invert(get_frame(links, 5))
    samples = [_fourteen(_carried(g1, (cos, -sin), (g6[3], g6[2]))) for cos, sin in _SAMPLES]
    kept = [_harmonics(*(sample[0][i] for sample in samples)) for i in range(6)]
    turned = [_harmonics(*(sample[1][i] for sample in samples)) for i in range(4)]
    (a, a_pivot), (b, b_pivot) = _eliminate(kept, 2), _eliminate(turned, 3)
    for column in range(2, 8):
        back_substitute(a, 2, column)
    rows = [[a[i, 2 + j] for j in range(6)] for i in range(6)]
    of_kept = [[*row, -_mix(row, [each[2] for each in kept])] for row in rows]
    scale = 1.0 / b[2, 2]
    of_turned = [[b[2, 3 + j] * scale for j in range(4)], [b[3, 3 + j] for j in range(4)]]
    return of_kept, of_turned, root(smaller(a_pivot, b_pivot))


def _left_side(links: Memory, third: Angle, fourth: Angle, fifth: Angle) -> Line:
    g2, g3, g4, g5 = (get_frame(links, i) for i in range(1, 5))
    return _carried(g2, third, _carried(g3, fourth, _carried(g4, fifth, (g5[3], g5[2]))))


def _set_up(links: Memory, cut: Memory) -> list[Lanes]:
    of_kept, of_turned, pivot = _right_side(links)
    fifths = tuple(joined(each, links.width) for each in zip(*_SAMPLES, strict=True))

    def six_equations(third: Angle, fourth: Angle) -> list[Lanes]:
        kept, turned = _fourteen(_left_side(links, third, fourth, fifths))
        last = _mix(of_turned[1], turned)
        return [*(_mix(row, kept) for row in of_kept[2:]), last.real, last.imag]

    sampled = [[six_equations(third, fourth) for third in _SAMPLES] for fourth in _SAMPLES]
    entries = []  # by equation, harmonic of joint 3, and power of joints 4 and 5
    for row in range(6):
        by_fourth = [_harmonics(*(each[row] for each in by_third)) for by_third in sampled]
        for harmonic in zip(*by_fourth, strict=True):
            entries += [y for x in _powers(*harmonic) for y in _powers(*split(x, 3))]
    return [
        *(links[i, j] for i in range(6) for j in range(12)),
        *entries,
        *of_kept[0],
        *of_kept[1],
        *(part for x in of_turned[0] for part in (x.real, x.imag)),
        pivot,
    ]


@subroutine
def _null_vector(values: Memory, cos: Lanes, sin: Lanes, x: Memory) -> tuple[Lanes, Lanes]:
    """Make M(q3) triangular, as R, and solve R x = b. Gives det M and |x|.

    Near a root, x is long and lies along the null vector. It is stored at a handy length.
    """
    e = values.part(_ENTRIES, 6, 3, 9)
    m = matrix(
        [e[i, 2, j] + e[i, 0, j] * cos + e[i, 1, j] * sin for j in range(9)] for i in range(6)
    )
    for k in range(3):
        reflect(m, k, 6, 9)
    for i in range(6):  # The lower six rows are the upper six, three columns further on.
        for j in range(min(i, 3), 9):
            m[6 + i, 3 + j] = m[i, j]
    for k in range(3, 11):
        reflect(m, k, k + 4 if k < 6 else 12, 12)
    m[11, 11] += _LEAST_PIVOT
    for i in range(12):
        m[i, 12] = _ANY_VECTOR[i]
    back_substitute(m, 12, 12)
    for i in range(12):
        x[i] = m[i, 12] * m[11, 11]
    square = sum(abs2(m[i, 12]) for i in reversed(range(12)))  # in the order that they are found
    return math.prod(m[i, i] for i in range(12)), root(square)


@inlined
def _determinant(context: tuple[Array, float], cos: Lanes, sin: Lanes) -> tuple[Lanes, Lanes]:
    """det M(q3), and its error: that of M's entries, times |det M| |M^-1|."""
    values, rounding = context
    det, length = _null_vector(values, cos, sin, scratch_lanes(12))
    return det, rounding * abs(det) * length


_find_roots = root_finder(8, _determinant)


def _doubled(pairs: Sequence[tuple[Lanes, Lanes]]) -> Angle:
    """The angle for whose half each pair is as cos and sin."""
    return direction(sum(a * a - b * b for a, b in pairs), 2.0 * sum(a * b for a, b in pairs))


@formula
def _at_roots(values: Memory, third: Angle, x: Memory, angles: Memory) -> None:
    """The postures at some roots, from their null vectors."""
    links = values.part(_LINKS, 6, 12)
    fourth = _doubled([(x[i], x[i + 3]) for i in range(9)])
    fifth = _doubled([(x[i], x[i + 1]) for i in range(12) if i % 3 < 2])
    kept, turned = _fourteen(_left_side(links, third, fourth, fifth))
    a, b = values.part(_FIRST, 2, 7), values.part(_SECOND, 4, 2)
    one = [_mix([a[i, j] for j in range(7)], kept) for i in range(2)]
    two = _mix([Complex(b[j, 0], b[j, 1]) for j in range(4)], turned)
    five = [direction(*one), direction(two.real, -two.imag), third, fourth, fifth]
    for joint, angle in enumerate(with_sixth(links, five)):
        put_angle(angles, joint, angle)


@kernel
def _propose(values: Array, cut: Array, angles: Array, valid: Array) -> int:
    if not values[_PIVOT] > _WEAKEST_PIVOT:
        return UNSURE
    cos, sin = scratch(16), scratch(16)
    count = _find_roots((values, cut[DOUBT] / values[_PIVOT]), int(cut[FORM]), cos, sin)
    if count == UNSURE:
        return UNSURE
    groups, x = (count + WIDTH - 1) // WIDTH, scratch_lanes((4, 12))
    for group in range(groups):
        _null_vector(values, load(cos, WIDTH * group), load(sin, WIDTH * group), x[group])
    for group in range(groups):
        third = load(cos, WIDTH * group), load(sin, WIDTH * group)
        _at_roots(values, third, x[group], angles[group])
        valid[group] = first_lanes(count - WIDTH * group)
    return groups


METHOD = Method(_set_up, _PIVOT + 1, _propose, WIDTH)
solve, solve_many = fast_solvers(METHOD)
