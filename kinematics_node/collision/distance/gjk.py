"""The distance between two convex sets, by Gilbert, Johnson and Keerthi.

It is the distance from the origin to their difference. A point v of the difference bounds that from
above, and the difference's farthest point against v bounds it from below. Only the lower bound is
ever returned, so rounding errors in the simplex can cost time, but never hide a contact.
"""

import math
from typing import Any, NamedTuple

from ...checks import Array
from ...geometry.frames import Vector, cross, dot, get_frame, move, plus, rotate_back, times
from ...kernels.formulas import formula
from ...kernels.jit import inlined, kernel
from ...kernels.lanes import Lanes, across, larger, like, read, where
from .layout import (
    COUNT,
    CYLINDER,
    FIRST,
    HALF,
    HALF_SPACE,
    HULL,
    KIND,
    ROUNDING,
    Placement,
    Solids,
)

_BLOCK = 8  # points of a hull that are looked at side by side
_MOST_STEPS = 64
_CONVERGED = 1e-9

Corner = tuple[Vector, Vector]  # a point of the difference, and the first set's share in it


class Gap(NamedTuple):
    """Between two bodies, in the second one's frame. The last two hold for an exact distance."""

    distance: float  # a lower bound
    node: int  # of the second body
    normal: Vector  # the direction in which the first body moves away
    point: Vector  # its nearest one


@formula
def _heights(points: Any, first: int, toward: Vector) -> Lanes:
    block = read(points, (first, 0), 3 * _BLOCK)
    return dot(toward, tuple(block.lanes(range(axis, 3 * _BLOCK, 3)) for axis in range(3)))


@formula
def _at_highest(heights: Lanes, values: Lanes) -> float:
    return across(where(heights < across(heights, larger), -1.0, values), larger)


@inlined
def _highest_block(points: Array, first: int, count: int, toward: Vector) -> int:
    """The start of a block of points that holds the farthest one in a direction."""
    last = first + count - _BLOCK
    most = _heights(points, last, toward)
    best = like(most, 1.0 * last)
    for k in range(first, last, _BLOCK):
        heights = _heights(points, k, toward)
        best, most = where(heights > most, 1.0 * k, best), larger(heights, most)
    return int(_at_highest(most, best))


@inlined
def support(solids: Solids, i: int, toward: Vector) -> Vector:
    """The point of node i, less its rounding, that lies farthest in a direction."""
    nodes, points = solids
    if nodes[i, KIND] == HULL:
        first = int(nodes[i, FIRST])
        best, most, count = first, -math.inf, int(nodes[i, COUNT])
        if count > _BLOCK:
            first, count = _highest_block(points, first, count, toward), _BLOCK
        for k in range(first, first + count):
            height = dot(toward, (points[k, 0], points[k, 1], points[k, 2]))
            if height > most:
                best, most = k, height
        return points[best, 0], points[best, 1], points[best, 2]
    frame = get_frame(nodes, i)
    x, y, z = rotate_back(frame, toward)
    if nodes[i, KIND] == CYLINDER:
        scale = nodes[i, HALF] / max(math.sqrt(x * x + y * y), 1e-150)
        x, y = scale * x, scale * y
    else:
        x, y = math.copysign(nodes[i, HALF], x), math.copysign(nodes[i, HALF + 1], y)
    return move(frame, (x, y, math.copysign(nodes[i, HALF + 2], z)))


@inlined
def _lowest(solids: Solids, i: int, placement: Placement, up: Vector) -> Vector:
    """The point of a placed node, less its rounding, that lies farthest against a direction."""
    frame, down = placement.first, times(-1.0, up)
    best = frame[3]
    for k in range(1 + placement.swept):
        point = move(frame, support(solids, i, rotate_back(frame, down)))
        if k == 0 or dot(up, point) < dot(up, best):
            best = point
        frame = placement.last
    return best


@inlined
def _share_of_edge(w: Vector, edge: Vector) -> float:
    return min(max(-dot(w, edge) / max(dot(edge, edge), 1e-300), 0.0), 1.0)


@inlined
def _on_edge(w: Vector, a: Vector) -> Vector:
    edge = plus(a, -1.0, w)
    return plus(w, _share_of_edge(w, edge), edge)


@inlined
def _areas(w: Vector, a: Vector, b: Vector) -> tuple[Vector, Vector]:
    """A face's normal, and the weights of b, w and a in its plane's point nearest the origin."""
    normal = cross(plus(a, -1.0, w), plus(b, -1.0, w))
    return normal, (dot(normal, cross(w, a)), dot(normal, cross(a, b)), dot(normal, cross(b, w)))


@kernel
def _on_face(w: Vector, a: Vector, b: Vector) -> tuple[Vector, bool, bool]:
    """The point nearest the origin, and whether it needs a and b beside the newest corner, w."""
    normal, areas = _areas(w, a, b)
    if min(areas) > 0.0:
        return times(dot(normal, w) / dot(normal, normal), normal), True, True
    u, v = _on_edge(w, a), _on_edge(w, b)
    return (u, True, False) if dot(u, u) <= dot(v, v) else (v, False, True)


@inlined
def _encloses(w: Vector, a: Vector, b: Vector, c: Vector) -> bool:
    ab, cw = cross(a, b), cross(c, w)
    volumes = dot(ab, c), -dot(ab, w), dot(cw, a), -dot(cw, b)
    return min(volumes) > 0.0 or max(volumes) < 0.0


@inlined
def _witness(a: Corner, b: Corner, c: Corner, corners: int) -> Vector:
    """The first set's share in the point of a simplex that is nearest the origin."""
    to_b, to_c = plus(b[1], -1.0, a[1]), plus(c[1], -1.0, a[1])
    if corners == 3:
        areas = _areas(a[0], b[0], c[0])[1]
        whole = areas[0] + areas[1] + areas[2]
        return plus(plus(a[1], areas[2] / whole, to_b), areas[0] / whole, to_c)
    return plus(a[1], _share_of_edge(a[0], plus(b[0], -1.0, a[0])) * (corners == 2), to_b)


@kernel
def convex_gap(
    one: Solids, i: int, placement: Placement, other: Solids, j: int, bounds: Vector, tight: float
) -> Gap:
    """Between node i, placed in the other's frame, and node j.

    With `bounds` = (least, low, high), the distance is at most `low` only if the true one is.
    Otherwise it is above `high`, or has the share `tight` of what the true one has above `least`.
    """
    least, low, high = bounds
    own, box = one.nodes[i, ROUNDING], get_frame(other.nodes, j)
    rounding = own + other.nodes[j, ROUNDING]
    flat = other.nodes[j, KIND] == HALF_SPACE
    v = box[2] if flat else plus(move(placement.first, get_frame(one.nodes, i)[3]), -1.0, box[3])
    v = v if dot(v, v) > 0.0 else box[0]
    a = b = c = v, v
    corners, lower, length = 0, -rounding, math.sqrt(dot(v, v))
    for _ in range(_MOST_STEPS):
        point = _lowest(one, i, placement, v)
        if flat:
            height = dot(v, plus(point, -1.0, box[3])) - rounding
            return Gap(height, j, v, plus(point, -own, v))
        w = plus(point, -1.0, support(other, j, v))
        lower = max(lower, dot(v, w) / length - rounding)
        if lower > high or (corners and length - rounding - lower <= _CONVERGED * length):
            break
        if corners == 0:
            v, corners = w, 1
        elif corners == 1:
            v, corners, b = _on_edge(w, a[0]), 2, a
        elif corners == 3 and _encloses(w, a[0], b[0], c[0]):
            break
        else:
            face, first, second = _on_face(w, a[0], b[0]), a, b
            for k in range(2 * (corners == 3)):
                base = b if k else a
                rival = _on_face(w, base[0], c[0])
                if dot(rival[0], rival[0]) < dot(face[0], face[0]):
                    face, first, second = rival, base, c
            v, corners = face[0], 1 + face[1] + face[2]
            b, c = first if face[1] else second, second
        a, length = (w, point), math.sqrt(dot(v, v))
        upper = length - rounding
        enough = lower > low and lower - least >= tight * (upper - least)
        if upper <= low or length == 0.0 or enough:
            break
    normal = times(1.0 / max(length, 1e-300), v)
    return Gap(lower, j, normal, plus(_witness(a, b, c, corners), -own, normal))
