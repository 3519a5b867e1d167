"""The closed form where neither A nor B need be singular: see `closed_form` for the equations."""

from typing import Any

from ...algebra.circle_roots import ROOTS, UNSURE, root_finder
from ...checks import Array
from ...geometry.frames import Angle, direction
from ...kernels.formulas import formula
from ...kernels.jit import kernel, scratch
from ...kernels.lanes import Lanes, first_lanes, load, spread, total
from ...kernels.traced import Memory
from .closed_form import (
    FLAT,
    Equations,
    determinant,
    either,
    equations,
    two_quadratics,
    whole_postures,
)
from .loop import DOUBT, FORM, Method, fast_solver
from .postures import put_angle

Found = tuple[Angle, Angle, Lanes, Lanes]  # joints 1 and 3, the lanes that hold them, and doubts


def _adjugate_solution(given: Equations, v: Angle) -> Angle:
    """det A times the u for which A u + B v = k."""
    a, b, k = given
    x, y = k[0] - b[0][0] * v[0] - b[0][1] * v[1], k[1] - b[1][0] * v[0] - b[1][1] * v[1]
    return a[1][1] * x - a[0][1] * y, a[0][0] * y - a[1][0] * x


@formula
def _off_circle(context: Any, cos: Lanes, sin: Lanes) -> tuple[Lanes, Lanes]:
    """(|u|^2 - 1) det^2 A, which has degree two in the angle of v, and its uncertainty."""
    given, doubt = context
    x, y = _adjugate_solution(given, (cos, sin))
    det = abs(determinant(given[0]))
    return x * x + y * y - det * det, doubt * det * (abs(x) + abs(y) + det)


_find_roots = root_finder(2, _off_circle)


@formula
def _equations(values: Memory, cut: Memory) -> tuple[Equations, Equations, Lanes, Lanes]:
    """As they are; with the stronger matrix first; whether that swaps them; the weaker's size."""
    a, b, k = equations(values.part(0, 6, 12), cut[FORM])
    swap = abs(determinant(a)) < abs(determinant(b))
    strong, weak = either(swap, (b, a), (a, b))
    return (a, b, k), (strong, weak, k), swap, abs(determinant(weak))


@formula
def _at_roots(given: Equations, swap: Lanes, cos: Memory, sin: Memory, count: int) -> Found:
    v, det = (load(cos, 0), load(sin, 0)), determinant(given[0])
    x, y = _adjugate_solution(given, v)
    u, found = direction(det * x, det * y), first_lanes(count)
    return *either(swap, (v, u), (u, v)), found, spread(0.0)


@formula
def _fill(values: Memory, cut: Memory, pairs: Found, angles: Memory, valid: Memory) -> float:
    first, third, found, doubts = pairs
    postures, valid[0], more = whole_postures(values.part(0, 6, 12), cut, first, third, found)
    for joint, angle in enumerate(postures):
        put_angle(angles[0], joint, angle)
    return total(doubts + more)


@kernel
def _propose(values: Array, cut: Array, angles: Array, valid: Array) -> int:
    given, strong_first, swap, weakest = _equations(values, cut)
    if weakest < FLAT * cut[DOUBT]:
        pairs = two_quadratics(given, cut[DOUBT])
    else:
        cos, sin = scratch(ROOTS), scratch(ROOTS)
        count = _find_roots((strong_first, cut[DOUBT]), 0, cos, sin)
        if count <= 0:
            return count
        pairs = _at_roots(strong_first, swap, cos, sin, count)
    return UNSURE if _fill(values, cut, pairs, angles, valid) != 0.0 else 1


def _set_up(links: Memory, cut: Memory) -> list[Lanes]:
    """The links as they are: poses part ways too early to share more."""
    return [links[i, j] for i in range(6) for j in range(12)]


METHOD = Method(_set_up, 6 * 12, _propose, 8)
solve = fast_solver(METHOD, 1, "solve")
