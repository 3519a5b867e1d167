"""The distance between two convex sets, by Gilbert, Johnson and Keerthi.

It is the distance from the origin to their difference. A point v of the difference bounds that from
above, and the difference's farthest point against v bounds it from below. Only the lower bound is
ever returned, so rounding errors in the simplex can cost time, but never hide a contact.
"""

import math

from ..geometry.frames import (
    Frame,
    Vector,
    cross,
    dot,
    get_frame,
    move,
    plus,
    rotate_back,
    times,
)
from ..kernels.jit import inlined, kernel
from .layout import COUNT, CYLINDER, FIRST, HALF, HALF_SPACE, HULL, KIND, ROUNDING, Forest

_MOST_STEPS = 48
_TIGHT = 0.8  # the share of the upper bound at which the lower one is good enough
_CONVERGED = 1e-9


@inlined
def support(forest: Forest, i: int, toward: Vector) -> Vector:
    """The point of node i, less its rounding, that lies farthest in a direction."""
    nodes, points = forest
    if nodes[i, KIND] == HULL:
        first = int(nodes[i, FIRST])
        best, most = first, -math.inf
        for k in range(first, first + int(nodes[i, COUNT])):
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
def _on_edge(w: Vector, a: Vector) -> Vector:
    edge = plus(a, -1.0, w)
    return plus(w, min(max(-dot(w, edge) / max(dot(edge, edge), 1e-300), 0.0), 1.0), edge)


@kernel
def _on_face(w: Vector, a: Vector, b: Vector) -> tuple[Vector, int, Vector, Vector]:
    """The point nearest the origin, and how many corners it needs: the newest, w, and others."""
    normal = cross(plus(a, -1.0, w), plus(b, -1.0, w))
    sides = dot(normal, cross(w, a)), dot(normal, cross(a, b)), dot(normal, cross(b, w))
    if min(sides) > 0.0:
        return times(dot(normal, w) / dot(normal, normal), normal), 3, a, b
    u, v = _on_edge(w, a), _on_edge(w, b)
    return (u, 2, a, a) if dot(u, u) <= dot(v, v) else (v, 2, b, b)


@inlined
def _encloses(w: Vector, a: Vector, b: Vector, c: Vector) -> bool:
    ab, cw = cross(a, b), cross(c, w)
    volumes = dot(ab, c), -dot(ab, w), dot(cw, a), -dot(cw, b)
    return min(volumes) > 0.0 or max(volumes) < 0.0


@kernel
def distance(
    one: Forest, i: int, placed: Frame, other: Forest, j: int, low: float, high: float
) -> float:
    """A lower bound on the distance between node i, `placed` in the other's frame, and node j.

    It is at most `low` only if the distance is, and otherwise is tight or above `high`.
    """
    rounding, box = one[0][i, ROUNDING] + other[0][j, ROUNDING], get_frame(other[0], j)
    if other[0][j, KIND] == HALF_SPACE:
        lowest = move(placed, support(one, i, rotate_back(placed, times(-1.0, box[2]))))
        return dot(box[2], plus(lowest, -1.0, box[3])) - rounding
    v = plus(move(placed, get_frame(one[0], i)[3]), -1.0, box[3])
    a = b = c = v = v if dot(v, v) > 0.0 else box[0]
    corners, lower, length = 0, -rounding, math.sqrt(dot(v, v))
    for _ in range(_MOST_STEPS):
        w = move(placed, support(one, i, rotate_back(placed, times(-1.0, v))))
        w = plus(w, -1.0, support(other, j, v))
        lower = max(lower, dot(v, w) / length - rounding)
        if lower > high or (corners and length - rounding - lower <= _CONVERGED * length):
            break
        if corners == 0:
            v, corners = w, 1
        elif corners == 1:
            v, corners, b = _on_edge(w, a), 2, a
        elif corners == 2:
            v, corners, b, c = _on_face(w, a, b)
        elif _encloses(w, a, b, c):
            break
        else:
            face = _on_face(w, a, b)
            for rival in _on_face(w, a, c), _on_face(w, b, c):
                if dot(rival[0], rival[0]) < dot(face[0], face[0]):
                    face = rival
            v, corners, b, c = face
        a, length = w, math.sqrt(dot(v, v))
        upper = length - rounding
        if upper <= low or length == 0.0 or (lower > low and lower >= _TIGHT * upper):
            break
    return lower
