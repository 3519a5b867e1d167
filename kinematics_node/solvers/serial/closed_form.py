"""Six revolute joints of which three in a row meet in a point, or are parallel.

The loop is cut so that those three come last. They leave their common point, or their common
normal plane, where it is. So Z1 G1 Z2 G2 Z3 must carry one known element to another.

An element is (v, w): a point v with w = |v|^2 / 2, or a plane v . x = w. Z2 changes neither v_z
nor w, which gives two equations, A u1 + B u3 = k, linear in u = (cos, sin) of joints 1 and 3.
They have up to four solutions, one a lane. Joint 2 aligns the elements, and the last three joints
follow in two ways.

Where two of the first three axes lie in one plane, as in nearly every such arm, A or B has rank
one, and two quadratics do. That is this module's solver, and `quartic` has the one for the rest.
"""

import operator
from typing import Any

from ...algebra.circle_roots import UNSURE
from ...checks import Array
from ...geometry.frames import (
    Angle,
    Frame,
    Real,
    Vector,
    angle_between,
    dot,
    get_frame,
    invert,
    move,
    plus,
    rotate,
    rotate_back,
    turn,
    turn_back,
)
from ...kernels.formulas import formula
from ...kernels.jit import inlined
from ...kernels.lanes import Lanes, across, joined, larger, read, root, total, where
from ...kernels.traced import Memory
from .loop import DOUBT, FORM, Method, fast_solvers, with_sixth

PARALLEL, INTERSECTING = 0.0, 1.0  # the FORM of a cut, and the weight of an element's origin
FLAT = 0.01  # of the doubt; a matrix with a smaller determinant has rank one

_CIRCLE_NOISE = 1e-14  # the rounding error of the discriminant where a line meets the unit circle
_Z = 0.0, 0.0, 1.0

Pair = Any  # the two rows of a 2x2 matrix
Equations = tuple[Pair, Pair, Any]  # A, B and k


def either(condition: Lanes, x: Any, y: Any) -> Any:
    """`where`, for tuples at any depth."""
    if isinstance(x, tuple):
        return tuple(either(condition, *each) for each in zip(x, y, strict=True))
    return where(condition, x, y)


def determinant(a: Pair) -> Real:
    return a[0][0] * a[1][1] - a[0][1] * a[1][0]


def _through_turn(a: Vector, b: Vector) -> tuple[Real, Real, Real]:
    """a . Z b, as its coefficients of cos, sin and 1."""
    return a[0] * b[0] + a[1] * b[1], a[1] * b[0] - a[0] * b[1], a[2] * b[2]


def _invariants(link: Frame, v: Vector, w: Real, weight: Real) -> tuple[Pair, Any]:
    """v_z and w of the element (v, w) after a turn and then a link, as M u + m."""
    z = _through_turn(rotate_back(link, _Z), v)
    along = _through_turn(rotate_back(link, link[3]), v)
    constants = z[2] + weight * link[3][2], along[2] + w + 0.5 * weight * dot(link[3], link[3])
    return ((z[0], z[1]), (along[0], along[1])), constants


def _meet_circle(a: Lanes, b: Lanes, c: Lanes, side: Lanes) -> tuple[Angle, Lanes]:
    """One solution of a cos + b sin = c, and the room by which it exists."""
    square = a * a + b * b
    chord = side * root(larger(square - c * c, 0.0))
    scale = 1.0 / square
    return ((a * c - b * chord) * scale, (b * c + a * chord) * scale), root(square) - abs(c)


def _doubtful(room: Lanes, doubt: Real, least: Real) -> Lanes:
    """Where there is neither the least room, nor a clear miss.

    An earlier step with little room magnifies errors up to about the root of the doubt.
    """
    return 1.0 - (room > least) - (room < -0.1 * root(doubt))


def _meeting_height(link: Frame) -> Real:
    """Where on z the next joint's axis comes nearest."""
    z, p = link[2], link[3]
    return p[2] - z[2] * (z[0] * p[0] + z[1] * p[1]) / (z[0] * z[0] + z[1] * z[1])


def elements(links: Memory, weight: Real) -> tuple[tuple[Vector, Real], tuple[Vector, Real]]:
    """The element as joint 3 sees it, and as joint 1 does."""
    g3, g4, g5, g6 = (get_frame(links, i) for i in range(2, 6))
    g6 = invert(g6)
    near = move(g3, (0.0, 0.0, _meeting_height(g4)))
    far = move(g6, (0.0, 0.0, _meeting_height(invert(g5))))
    points = (near, 0.5 * dot(near, near)), (far, 0.5 * dot(far, far))
    near, far = g3[2], rotate(g6, rotate_back(g5, rotate_back(g4, _Z)))
    planes = (near, dot(near, g3[3])), (far, dot(far, g6[3]) - move(g4, g5[3])[2])
    return either(weight, points, planes)


def equations(links: Memory, weight: Real) -> Equations:
    near, far = elements(links, weight)
    a, a_constant = _invariants(invert(get_frame(links, 0)), *far, weight)  # in minus the angle
    b, b_constant = _invariants(get_frame(links, 1), *near, weight)
    k = b_constant[0] - a_constant[0], b_constant[1] - a_constant[1]
    a = (a[0][0], -a[0][1]), (a[1][0], -a[1][1])
    return a, ((-b[0][0], -b[0][1]), (-b[1][0], -b[1][1])), k


@formula
def two_quadratics(given: Equations, doubt: Real) -> tuple[Angle, Angle, Lanes, Lanes]:
    """Joints 1 and 3 where A or B has rank one, the lanes that hold them, and those in doubt.

    A mix of the two rows then holds one angle alone.
    """
    a, b, k = given
    poses, swap = k[0].width, abs(determinant(b)) < abs(determinant(a))
    a, b = either(swap, (b, a), (a, b))
    first = a[0][0] * a[0][0] + a[1][0] * a[1][0] > a[0][1] * a[0][1] + a[1][1] * a[1][1]
    m, n = either(first, (a[0][0], a[1][0]), (a[0][1], a[1][1]))
    scale = 1.0 / root(m * m + n * n)
    m, n = m * scale, n * scale
    row = n * b[0][0] - m * b[1][0], n * b[0][1] - m * b[1][1]
    v, room_v = _meet_circle(*row, n * k[0] - m * k[1], joined([1.0, 1.0, -1.0, -1.0], poses))
    rest = k[0] - b[0][0] * v[0] - b[0][1] * v[1], k[1] - b[1][0] * v[0] - b[1][1] * v[1]
    row = m * a[0][0] + n * a[1][0], m * a[0][1] + n * a[1][1]
    u, room_u = _meet_circle(*row, m * rest[0] + n * rest[1], joined([1.0, -1.0] * 2, poses))
    doubts = _doubtful(room_v, doubt, doubt) + (room_v > 0.0) * _doubtful(room_u, doubt, doubt)
    doubts += 1.0 - (abs(determinant(a)) < FLAT * doubt)
    return *either(swap, (v, u), (u, v)), (room_v > 0.0) * (room_u > 0.0), doubts


def whole_postures(
    links: Memory, cut: Memory, first: Angle, third: Angle, found: Lanes
) -> tuple[list[Angle], Lanes, Lanes]:
    """Two postures for each pair of joints 1 and 3, the lanes that hold one, and those in doubt."""
    weight, planar = cut[FORM], 1.0 - cut[FORM]
    (near, _), (far, _) = elements(links, weight)
    g1, g2 = invert(get_frame(links, 0)), get_frame(links, 1)
    before = plus(rotate(g2, turn(third, near)), weight, g2[3])
    after = plus(rotate(g1, turn_back(first, far)), weight, g1[3])
    angles = [first, angle_between(before, after), third]
    # Z4 G4 Z5 G5 must reach the sixth axis: its origin in a plane, by the distance, and its
    # direction in a wrist, by the angle from the fourth axis.
    g4, g5, g6 = get_frame(links, 3), get_frame(links, 4), invert(get_frame(links, 5))
    goal, arm, gauge = either(planar, (g6[3], g5[3], g4[3]), (g6[2], g5[2], _Z))
    for i in range(3):
        link = get_frame(links, i)
        goal = rotate_back(link, plus(turn_back(angles[i], goal), -planar, link[3]))
    wanted = where(planar, 0.5 * (dot(goal, goal) - dot(g4[3], g4[3]) - dot(arm, arm)), goal[2])
    a, b, c = _through_turn(rotate_back(g4, gauge), arm)
    fifth, room = _meet_circle(a, b, wanted - c, joined([1.0, -1.0], found.width))
    reached = plus(rotate(g4, turn(fifth, arm)), planar, g4[3])
    angles += [angle_between(reached, goal), fifth]
    doubts = where(found, _doubtful(room, cut[DOUBT], _CIRCLE_NOISE), 0.0)
    return with_sixth(links, angles), found * (room > 0.0), doubts


def _set_up(links: Memory, cut: Memory) -> list[Lanes]:
    """All the work: the angles in four or eight lanes, those that hold a posture, and doubts."""
    first, third, found, doubts = two_quadratics(equations(links, cut[FORM]), cut[DOUBT])
    angles, valid, more = whole_postures(links, cut, first, third, found)
    doubts = across(doubts + more, operator.add, links.width)
    return [*(x for angle in angles for x in angle), valid, doubts]


_LANES = 4, 4, 4, 4, 4, 4, 8, 8, 8, 8, 8, 8  # of each cosine and sine
_VALID = sum(_LANES)
_DOUBTS = _VALID + 4


@formula
def _unpack(values: Memory, angles: Memory, valid: Memory) -> None:
    for i, lanes in enumerate(_LANES):
        angles[0, i // 2, i % 2] = read(values, sum(_LANES[:i]), lanes)
    valid[0] = read(values, _VALID, 4)


@inlined
def _propose(values: Array, cut: Array, angles: Array, valid: Array) -> int:
    _unpack(values, angles, valid)
    return UNSURE if values[_DOUBTS] != 0.0 else int(total(valid[0]) != 0.0)


METHOD = Method(_set_up, _DOUBTS + 1, _propose, 8)
solve, solve_many = fast_solvers(METHOD)
