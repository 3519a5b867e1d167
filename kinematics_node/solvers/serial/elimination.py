"""Any six revolute joints, by the fourteen closure equations of Lee and Liang.

The sixth axis is reached from both sides of the loop:

    Z3 G3 Z4 G4 Z5 G5  =  (G6 Z1 G1 Z2 G2)^-1      applied to the z axis.

With p its origin and l its direction, fourteen quantities are linear in (1, cos, sin) of every
joint: p, l, p.p, p.l, p x l and (p.p) l - 2 (p.l) p. So three samples a joint give their
coefficients. Six combinations of the equations are free of joints 1 and 2. Written in the half
angles of joints 4 and 5, and again times tan(q4 / 2), they make a 12x12 matrix M(q3), which is
singular at each solution. det M has degree eight in q3: up to 16 roots. The null vector of M
gives joints 4 and 5, and the other eight combinations give joints 1 and 2.
"""

import numpy as np

from ...algebra.circle_roots import UNSURE, root_finder
from ...algebra.linear import back_substitute, reflect
from ...checks import Array
from ...geometry.frames import (
    Angle,
    Frame,
    Vector,
    cross,
    direction,
    dot,
    get_frame,
    in_lanes,
    invert,
    move,
    plus,
    rotate,
    times,
    turn,
)
from ...kernels.jit import entry, inlined, kernel, scratch
from ...kernels.lanes import WIDTH, Lanes, load, root, scratch_lanes, spread
from .loop import ARGUMENTS, DOUBT, FORM, fast_solver, put_angle

_WEAKEST_PIVOT = 1e-7  # with a smaller one, this cut is degenerate at this pose

# Each joint is sampled at 0, 90 and 180 degrees; the fourth lane idles.
_COS, _SIN = np.array([1.0, 0.0, -1.0, 1.0]), np.array([0.0, 1.0, 0.0, 0.0])
_LANE = np.arange(4.0)
_ANY_VECTOR = 1.0 + 0.3 * np.cos(np.arange(12.0) ** 2)  # without a pattern that M could share
_LEAST_PIVOT = 1e-100  # An exact zero must not turn a null vector into NaN.

Line = tuple[Vector, Vector]  # a point on it and its direction


@inlined
def _z_axis(link: Frame) -> Line:
    return in_lanes(link[3]), in_lanes(link[2])


@kernel
def _carried(link: Frame, a: Angle, line: Line) -> Line:
    """A line after a turn and then a link."""
    return move(link, turn(a, line[0])), rotate(link, turn(a, line[1]))


@kernel
def _fourteen(line: Line, out: Array) -> None:
    p, d = line
    pp, pd = dot(p, p), dot(p, d)
    out[0], out[1], out[2] = p
    out[3], out[4], out[5] = d
    out[6], out[7] = pp, pd
    out[8], out[9], out[10] = cross(p, d)
    out[11], out[12], out[13] = plus(times(pp, d), -2.0 * pd, p)


@inlined
def _sample(i: int) -> Angle:
    return spread(_COS[i]), spread(_SIN[i])


@inlined
def _harmonics(at_0: float, at_90: float, at_180: float) -> tuple[float, float, float]:
    """The coefficients of 1, cos and sin."""
    mean = 0.5 * (at_0 + at_180)
    return mean, at_0 - mean, at_90 - mean


@kernel
def _right_side(links: Array, q: Array, constant: Array) -> None:
    """The coefficients of the eight products of joints 1 and 2, beside an identity matrix."""
    g1, g2, g6 = invert(get_frame(links, 0)), invert(get_frame(links, 1)), get_frame(links, 5)
    line = _carried(g1, (load(_COS, 0), -load(_SIN, 0)), _z_axis(invert(g6)))
    values = scratch_lanes((3, 14))
    for j in range(3):
        cos, sin = _sample(j)
        _fourteen(_carried(g2, (cos, -sin), line), values[j])
    for i in range(14):
        plain, cos, sin = _harmonics(values[0, i], values[1, i], values[2, i])
        constant[i], q[i, 4], q[i, 5] = _harmonics(plain[0], plain[1], plain[2])
        q[i, 6], q[i, 0], q[i, 1] = _harmonics(cos[0], cos[1], cos[2])
        q[i, 7], q[i, 2], q[i, 3] = _harmonics(sin[0], sin[1], sin[2])
        for j in range(16):
            q[i, 8 + j] = 1.0 if i == j else 0.0


@kernel
def _eliminate(q: Array) -> float:
    """Gauss-Jordan; returns the weakest pivot.

    Rows 4 to 7 then give cos and sin of joints 1 and 2, and rows 8 to 13 are free of them.
    """
    weakest = 1.0
    pivot_row = scratch_lanes(6)
    for k in range(8):
        best = k
        for i in range(k + 1, 14):
            if abs(q[i, k]) > abs(q[best, k]):
                best = i
        if not abs(q[best, k]) > _WEAKEST_PIVOT:
            return 0.0
        weakest = min(weakest, abs(q[best, k]))
        scale = 1.0 / q[best, k]
        for j in range(6):
            pivot_row[j] = load(q[best], WIDTH * j) * scale
        for j in range(24):
            q[best, j] = q[k, j]
        for i in range(min(k, 4), 14):
            factor = q[i, k]
            for j in range(6):
                value = pivot_row[j] if i == k else load(q[i], WIDTH * j) - factor * pivot_row[j]
                for lane in range(WIDTH):
                    q[i, WIDTH * j + lane] = value[lane]
    return weakest


@kernel
def _left_side(links: Array, fourth: Angle, fifth: Angle) -> Line:
    line = _carried(get_frame(links, 3), fifth, _z_axis(get_frame(links, 4)))
    return _carried(get_frame(links, 2), fourth, line)


@inlined
def _combine(q: Array, row: int, constant: Array, values: Array) -> Lanes:
    result = spread(0.0)
    for i in range(14):
        result += q[row, 8 + i] * (values[i] - constant[i])
    return result


@kernel
def _six_equations(links: Array, q: Array, constant: Array, e: Array) -> None:
    """e[h, row, 3 i + j]: for harmonic h of joint 3, the coefficient of tan^i(q4/2) tan^j(q5/2)."""
    values, sampled = scratch_lanes(14), scratch_lanes((3, 6, 3))
    for i in range(3):
        p, d = _left_side(links, _sample(i), (load(_COS, 0), load(_SIN, 0)))
        for h in range(3):
            _fourteen((turn(_sample(h), p), turn(_sample(h), d)), values)
            for row in range(6):
                sampled[i, row, h] = _combine(q, 8 + row, constant, values)
    for row in range(6):
        for h in range(3):
            sampled[1, row, h] = 2.0 * sampled[1, row, h] - sampled[0, row, h] - sampled[2, row, h]
        for i in range(3):
            harmonics = _harmonics(sampled[i, row, 0], sampled[i, row, 1], sampled[i, row, 2])
            for h in range(3):
                x = harmonics[h]
                e[h, row, 3 * i], e[h, row, 3 * i + 2] = x[0], x[2]
                e[h, row, 3 * i + 1] = 2.0 * x[1] - x[0] - x[2]


@kernel
def _triangular(e: Array, cos: Lanes, sin: Lanes, m: Array) -> None:
    """Make M(q3) triangular. Its lower six rows are its upper six, three columns further on."""
    for i in range(6):
        for j in range(9):
            m[i, j] = e[0, i, j] + e[1, i, j] * cos + e[2, i, j] * sin
        for j in range(9, 12):
            m[i, j] = spread(0.0)
    reflect(m, 0, 6, 9)
    reflect(m, 1, 6, 9)
    reflect(m, 2, 6, 9)
    for i in range(6):
        for j in range(9):
            m[6 + i, 3 + j] = m[i, j] if j >= min(i, 3) else spread(0.0)
    reflect(m, 3, 7, 12)
    reflect(m, 4, 8, 12)
    reflect(m, 5, 9, 12)
    reflect(m, 6, 12, 12)
    reflect(m, 7, 12, 12)
    reflect(m, 8, 12, 12)
    reflect(m, 9, 12, 12)
    reflect(m, 10, 12, 12)


@kernel
def _inverse_iteration(m: Array) -> None:
    """Solve R x = b into column 12. Near a root, x is long and lies along the null vector."""
    m[11, 11] += _LEAST_PIVOT
    for i in range(12):
        m[i, 12] = spread(_ANY_VECTOR[i])
    back_substitute(m, 12, 12)


@kernel
def _determinant(equations: tuple[Array, float], cos: Lanes, sin: Lanes) -> tuple[Lanes, Lanes]:
    """det M(q3), and its error: that of M's entries, times |det M| |M^-1|."""
    e, rounding = equations
    m = scratch_lanes((12, 13))
    _triangular(e, cos, sin, m)
    _inverse_iteration(m)
    product, square = spread(1.0), spread(0.0)
    for i in range(12):
        product *= m[i, i]
        square += m[i, 12] * m[i, 12]
    return product, rounding * abs(product) * root(square)


_find_roots = root_finder(8, _determinant)


@kernel
def _null_angles(m: Array) -> tuple[Angle, Angle]:
    """Joints 4 and 5: neighbours in the null vector are as cos and sin of the half angle."""
    _inverse_iteration(m)
    scale = m[11, 11]
    cos4 = sin4 = cos5 = sin5 = spread(0.0)
    for i in range(12):
        a = m[i, 12] * scale
        if i < 9:
            b = m[i + 3, 12] * scale
            cos4, sin4 = cos4 + a * a - b * b, sin4 + 2.0 * a * b
        if i % 3 < 2:
            b = m[i + 1, 12] * scale
            cos5, sin5 = cos5 + a * a - b * b, sin5 + 2.0 * a * b
    return direction(cos4, sin4), direction(cos5, sin5)


@kernel
def _propose(links: Array, cut: Array, angles: Array, valid: Array) -> int:
    q, constant, e = scratch((14, 24)), scratch(14), scratch((3, 6, 9))
    cos, sin, m = scratch_lanes(4), scratch_lanes(4), scratch_lanes((12, 13))
    _right_side(links, q, constant)
    pivot = _eliminate(q)
    if not pivot:
        return UNSURE
    _six_equations(links, q, constant, e)
    count = _find_roots((e, cut[DOUBT] / pivot), int(cut[FORM]), cos, sin)
    if count == UNSURE:
        return UNSURE
    values, known = scratch_lanes(14), scratch_lanes(4)
    groups = (count + WIDTH - 1) // WIDTH
    for group in range(groups):
        third = cos[group], sin[group]
        _triangular(e, third[0], third[1], m)
        fourth, fifth = _null_angles(m)
        p, d = _left_side(links, fourth, fifth)
        _fourteen((turn(third, p), turn(third, d)), values)
        for i in range(4):
            known[i] = _combine(q, 4 + i, constant, values)
        put_angle(angles[group], 0, direction(known[0], known[1]))
        put_angle(angles[group], 1, direction(known[2], known[3]))
        put_angle(angles[group], 2, third)
        put_angle(angles[group], 3, fourth)
        put_angle(angles[group], 4, fifth)
        valid[group] = load(_LANE, 0) < float(count - group * WIDTH)
    return groups


_solve = fast_solver(_propose)


@entry(*ARGUMENTS)
def solve(
    tables: Array, scale: float, cuts: Array, poses: Array, results: Array, counts: Array
) -> int:
    return _solve(tables, scale, cuts, poses, results, counts)
