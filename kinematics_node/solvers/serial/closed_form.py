"""Six revolute joints of which three in a row meet in a point, or are parallel.

The loop is cut so that those three come last. They leave their common point, or their common
normal plane, where it is. So Z1 G1 Z2 G2 Z3 must carry one known element to another.

An element is (v, w): a point v with w = |v|^2 / 2, or a plane v . x = w. Z2 changes neither v_z
nor w, which gives two equations, A u1 + B u3 = k, linear in u = (cos, sin) of joints 1 and 3.
They have up to four solutions, one a lane. Joint 2 aligns the elements, and the last three joints
follow in two ways.
"""

import math
from typing import Any

import numpy as np

from ...algebra.circle_roots import UNSURE, root_finder
from ...checks import Array
from ...geometry.frames import (
    Angle,
    Frame,
    Real,
    Vector,
    angle_between,
    direction,
    dot,
    get_frame,
    in_lanes,
    invert,
    move,
    plus,
    rotate,
    rotate_back,
    turn,
    turn_back,
)
from ...kernels.jit import entry, inlined, kernel
from ...kernels.lanes import Lanes, larger, load, root, scratch_lanes, spread, total, where
from .loop import ARGUMENTS, DOUBT, FORM, fast_solver, get_angle, put_angle

PARALLEL, INTERSECTING = 0.0, 1.0  # the FORM of a cut, and the weight of an element's origin

_ALTERNATE, _PAIRED = np.array([1.0, -1.0, 1.0, -1.0]), np.array([1.0, 1.0, -1.0, -1.0])
_LANE = np.arange(4.0)
_CIRCLE_NOISE = 1e-14  # the rounding error of the discriminant where a line meets the unit circle

Pair = Any  # the two rows of a 2x2 matrix


@inlined
def _through_turn(a: Vector, b: Vector) -> tuple[Real, Real, Real]:
    """a . Z b, as its coefficients of cos, sin and 1."""
    return a[0] * b[0] + a[1] * b[1], a[1] * b[0] - a[0] * b[1], a[2] * b[2]


@kernel
def _invariants(link: Frame, v: Vector, w: float, weight: float) -> tuple[Pair, Any]:
    """v_z and w of the element (v, w) after a turn and then a link, as M u + m."""
    z = _through_turn(rotate_back(link, (0.0, 0.0, 1.0)), v)
    along = _through_turn(rotate_back(link, link[3]), v)
    constants = z[2] + weight * link[3][2], along[2] + w + 0.5 * weight * dot(link[3], link[3])
    return ((z[0], z[1]), (along[0], along[1])), constants


@inlined
def _meet_circle(a: Lanes, b: Lanes, c: Lanes, side: Lanes) -> tuple[Angle, Lanes]:
    """One solution of a cos + b sin = c, and the room by which it exists."""
    square = a * a + b * b
    chord = side * root(larger(square - c * c, spread(0.0)))
    scale = 1.0 / square
    return ((a * c - b * chord) * scale, (b * c + a * chord) * scale), root(square) - abs(c)


@inlined
def _doubtful(room: Lanes, doubt: float, least: float) -> Lanes:
    """Where there is neither the least room, nor a clear miss.

    An earlier step with little room magnifies errors up to about the root of the doubt.
    """
    return 1.0 - (room > least) - (room < -0.1 * math.sqrt(doubt))


@kernel
def _two_quadratics(a: Pair, b: Pair, k: Any, doubt: float) -> tuple[Angle, Angle, Lanes, bool]:
    """A u + B v = k where A has rank one: a mix of the rows holds v alone."""
    first = a[0][0] * a[0][0] + a[1][0] * a[1][0] > a[0][1] * a[0][1] + a[1][1] * a[1][1]
    m, n = (a[0][0], a[1][0]) if first else (a[0][1], a[1][1])
    scale = 1.0 / math.sqrt(m * m + n * n)
    m, n = spread(m * scale), spread(n * scale)
    row = n * b[0][0] - m * b[1][0], n * b[0][1] - m * b[1][1]
    v, room_v = _meet_circle(row[0], row[1], n * k[0] - m * k[1], load(_PAIRED, 0))
    rest = k[0] - b[0][0] * v[0] - b[0][1] * v[1], k[1] - b[1][0] * v[0] - b[1][1] * v[1]
    row = m * a[0][0] + n * a[1][0], m * a[0][1] + n * a[1][1]
    u, room_u = _meet_circle(row[0], row[1], m * rest[0] + n * rest[1], load(_ALTERNATE, 0))
    doubts = total(
        _doubtful(room_v, doubt, doubt) + (room_v > 0.0) * _doubtful(room_u, doubt, doubt)
    )
    return u, v, (room_v > 0.0) * (room_u > 0.0), doubts == 0.0


@inlined
def _adjugate_solution(a: Pair, b: Pair, k: Any, v: Angle) -> Angle:
    """det A times the u for which A u + B v = k."""
    x, y = k[0] - b[0][0] * v[0] - b[0][1] * v[1], k[1] - b[1][0] * v[0] - b[1][1] * v[1]
    return a[1][1] * x - a[0][1] * y, a[0][0] * y - a[1][0] * x


@inlined
def _determinant(a: Pair) -> float:
    return a[0][0] * a[1][1] - a[0][1] * a[1][0]


@kernel
def _off_circle(equations: Any, cos: Lanes, sin: Lanes) -> tuple[Lanes, Lanes]:
    """(|u|^2 - 1) det^2 A, which has degree two in the angle of v, and its uncertainty."""
    a, b, k, doubt = equations
    x, y = _adjugate_solution(a, b, k, (cos, sin))
    det = abs(_determinant(a))
    return x * x + y * y - det * det, doubt * det * (abs(x) + abs(y) + det)


_quartic_roots = root_finder(2, _off_circle)


@kernel
def _quartic(a: Pair, b: Pair, k: Any, doubt: float) -> tuple[Angle, Angle, Lanes, bool]:
    """A u + B v = k where A has an inverse."""
    cos, sin, det = scratch_lanes(1), scratch_lanes(1), _determinant(a)
    cos[0], sin[0] = spread(1.0), spread(0.0)
    count = _quartic_roots((a, b, k, doubt), 0, cos, sin)
    x, y = _adjugate_solution(a, b, k, (cos[0], sin[0]))
    valid = load(_LANE, 0) < float(count)
    return direction(det * x, det * y), (cos[0], sin[0]), valid, count != UNSURE


@kernel
def _two_angles(a: Pair, b: Pair, k: Any, doubt: float) -> tuple[Angle, Angle, Lanes, bool]:
    """All unit vectors with A u + B v = k, the lanes that hold one, and whether that is sure."""
    weak, strong = abs(_determinant(a)), abs(_determinant(b))
    flat = min(weak, strong) < 0.01 * doubt
    swap = (strong < weak) == flat
    if swap:
        a, b = b, a
    u, v, valid, sure = _two_quadratics(a, b, k, doubt) if flat else _quartic(a, b, k, doubt)
    return (v, u, valid, sure) if swap else (u, v, valid, sure)


@inlined
def _meeting_height(link: Frame) -> float:
    """Where on z the next joint's axis comes nearest."""
    z, p = link[2], link[3]
    return p[2] - z[2] * (z[0] * p[0] + z[1] * p[1]) / (z[0] * z[0] + z[1] * z[1])


@kernel
def _first_three(links: Array, weight: float, doubt: float, angles: Array) -> tuple[Lanes, bool]:
    g1, g2, g3 = invert(get_frame(links, 0)), get_frame(links, 1), get_frame(links, 2)
    g4, g5, g6 = get_frame(links, 3), get_frame(links, 4), invert(get_frame(links, 5))
    if weight == INTERSECTING:
        near = move(g3, (0.0, 0.0, _meeting_height(g4)))
        far = move(g6, (0.0, 0.0, _meeting_height(invert(g5))))
        near_w, far_w = 0.5 * dot(near, near), 0.5 * dot(far, far)
    else:
        near, far = g3[2], rotate(g6, rotate_back(g5, rotate_back(g4, (0.0, 0.0, 1.0))))
        near_w, far_w = dot(near, g3[3]), dot(far, g6[3]) - move(g4, g5[3])[2]
    a, a_constant = _invariants(g1, far, far_w, weight)  # in minus the first angle
    b, b_constant = _invariants(g2, near, near_w, weight)
    k = b_constant[0] - a_constant[0], b_constant[1] - a_constant[1]
    a = (a[0][0], -a[0][1]), (a[1][0], -a[1][1])
    b = (-b[0][0], -b[0][1]), (-b[1][0], -b[1][1])
    first, third, valid, sure = _two_angles(a, b, k, doubt)
    before = plus(rotate(g2, turn(third, in_lanes(near))), weight, in_lanes(g2[3]))
    after = plus(rotate(g1, turn_back(first, in_lanes(far))), weight, in_lanes(g1[3]))
    put_angle(angles, 0, first)
    put_angle(angles, 1, angle_between(before, after))
    put_angle(angles, 2, third)
    return valid, sure


@kernel
def _propose(links: Array, cut: Array, angles: Array, valid: Array) -> int:
    found, sure = _first_three(links, cut[FORM], cut[DOUBT], angles[0])
    if not sure or total(found) == 0.0:
        return 0 if sure else UNSURE
    # Z4 G4 Z5 G5 must reach the sixth axis: its direction in a wrist, its origin in a plane.
    planar = cut[FORM] == PARALLEL
    g4, g5, g6 = get_frame(links, 3), get_frame(links, 4), invert(get_frame(links, 5))
    goal = in_lanes(g6[3] if planar else g6[2])
    for i in range(3):
        link = get_frame(links, i)
        goal = plus(turn_back(get_angle(angles[0], i), goal), -1.0 * planar, in_lanes(link[3]))
        goal = rotate_back(link, goal)
    if planar:  # by its distance
        arm, (a, b, c) = g5[3], _through_turn(rotate_back(g4, g4[3]), g5[3])
        wanted = 0.5 * (dot(goal, goal) - dot(g4[3], g4[3]) - dot(arm, arm))
    else:  # by its angle from the fourth axis
        arm, (a, b, c) = g5[2], _through_turn(rotate_back(g4, (0.0, 0.0, 1.0)), g5[2])
        wanted = goal[2]
    for group in range(2):
        fifth, room = _meet_circle(spread(a), spread(b), wanted - c, spread(1.0 - 2.0 * group))
        if total(where(found, _doubtful(room, cut[DOUBT], _CIRCLE_NOISE), 0.0)) != 0.0:
            return UNSURE
        reached = plus(rotate(g4, turn(fifth, in_lanes(arm))), 1.0 * planar, in_lanes(g4[3]))
        for i in range(3):
            put_angle(angles[group], i, get_angle(angles[0], i))
        put_angle(angles[group], 3, angle_between(reached, goal))
        put_angle(angles[group], 4, fifth)
        valid[group] = found * (room > 0.0)
    return 2


_solve = fast_solver(_propose)


@entry(*ARGUMENTS)
def solve(
    tables: Array, scale: float, cuts: Array, poses: Array, results: Array, counts: Array
) -> int:
    return _solve(tables, scale, cuts, poses, results, counts)
