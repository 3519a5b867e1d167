"""A tree of oriented boxes over a mesh, down to its single triangles."""

import math

from ...checks import Array
from ...geometry.frames import Frame, Vector, dot, move, plus, put_frame, rotate_back, times, turned
from ...kernels.jit import entry, inlined, kernel, writes
from .layout import BOX, COUNT, FIRST, HALF, HULL, KIND, LEFT, RADIUS, RIGHT

_FEW = 48  # corners, up to which their hull is as quick to search as a box
_JACOBI_TURNS = 6
_LEAST_SHARE = 8  # A child has at least one in so many of its parent's triangles.


@inlined
def _point(corners: Array, k: int) -> Vector:
    return corners[k, 0], corners[k, 1], corners[k, 2]


@kernel
def _principal_frame(corners: Array) -> Frame:
    mean = sx = sy = sz = 0.0, 0.0, 0.0
    for k in range(len(corners)):
        mean = plus(mean, 1.0 / len(corners), _point(corners, k))
    for k in range(len(corners)):
        p = plus(_point(corners, k), -1.0, mean)
        sx, sy, sz = plus(sx, p[0], p), plus(sy, p[1], p), plus(sz, p[2], p)
    scatter = sx, sy, sz, mean
    frame = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), mean
    for _ in range(_JACOBI_TURNS):
        u, v = rotate_back(scatter, frame[0]), rotate_back(scatter, frame[1])
        angle = math.atan2(2 * dot(u, frame[1]), dot(u, frame[0]) - dot(v, frame[1])) / 2
        x, y, z, _ = turned(frame, (math.cos(angle), math.sin(angle)))
        frame = y, z, x, mean
    return frame


@kernel
def _bound(corners: Array, nodes: Array, i: int) -> tuple[Vector, Vector]:
    """Fill a node's box and ball. Returns the corners' mean, and the box's longest axis."""
    frame = _principal_frame(corners)
    low = high = 0.0, 0.0, 0.0
    for k in range(len(corners)):
        x, y, z = rotate_back(frame, plus(_point(corners, k), -1.0, frame[3]))
        low = min(low[0], x), min(low[1], y), min(low[2], z)
        high = max(high[0], x), max(high[1], y), max(high[2], z)
    half = times(0.5, plus(high, -1.0, low))
    middle, square = move(frame, plus(low, 1.0, half)), 0.0
    for k in range(len(corners)):
        p = plus(_point(corners, k), -1.0, middle)
        square = max(square, dot(p, p))
    put_frame(nodes, i, (frame[0], frame[1], frame[2], middle))
    nodes[i, HALF], nodes[i, HALF + 1], nodes[i, HALF + 2] = half
    nodes[i, RADIUS] = math.sqrt(square)
    return frame[3], frame[0 if half[0] == max(half) else 1 if half[1] == max(half) else 2]


@kernel
def _split(corners: Array, mean: Vector, axis: Vector) -> int:
    """Bring the triangles on one side of a plane to the front, and count their corners."""
    front, triangles = 0, len(corners) // 3
    for k in range(0, len(corners), 3):
        total = plus(
            plus(_point(corners, k), 1.0, _point(corners, k + 1)), 1.0, _point(corners, k + 2)
        )
        if dot(axis, plus(total, -3.0, mean)) < 0.0:
            for c in range(3):
                for x in range(3):
                    swapped = corners[k + c, x], corners[front + c, x]
                    corners[front + c, x], corners[k + c, x] = swapped
            front += 3
    least = max(triangles // _LEAST_SHARE, 1)
    return min(max(front, 3 * least), 3 * (triangles - least))


@entry(writes(2), writes(2))
def grow(corners: Array, nodes: Array) -> None:
    """Sort the corners of N triangles, and fill 2 N - 1 nodes of zeros. The root is first."""
    nodes[0, COUNT], free = len(corners), 1
    for i in range(len(nodes)):
        first, count = int(nodes[i, FIRST]), int(nodes[i, COUNT])
        mean, axis = _bound(corners[first : first + count], nodes, i)
        nodes[i, KIND] = HULL if count <= _FEW else BOX
        if count > 3:
            front = _split(corners[first : first + count], mean, axis)
            nodes[i, LEFT], nodes[free, FIRST], nodes[free, COUNT] = free, first, front
            nodes[i, RIGHT], nodes[free + 1, FIRST] = free + 1, first + front
            nodes[free + 1, COUNT] = count - front
            free += 2
