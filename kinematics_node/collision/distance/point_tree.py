"""A tree of upright boxes over many points, down to a ball or a cube for each.

A camera sends a new set many times a second, so the tree is grown in one pass for each level.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np

from ...checks import Array, sealed
from ...geometry.frames import Frame, Vector, get_frame, move, put_frame
from ...kernels.jit import FLOAT, entry, inlined, reads, writes
from ...model.shapes import Cubes, Points
from . import layout
from .layout import CORE, COUNT, FIRST, HALF, LEFT, PIECES, RADIUS, RIGHT, ROUNDING

_HALF_EDGE = 3  # the column of a member, after its position
_LEAST_SHARE = 8  # A child has at least one in so many of its parent's members.
_TREES: "WeakKeyDictionary[Points, Array]" = WeakKeyDictionary()


def point_tree(points: Points) -> Array:
    """The nodes of one point or more, at their pose. The root is first."""
    if points not in _TREES:
        members = np.zeros((len(points.xyz), 4))
        members[:, :3] = points.xyz
        members[:, _HALF_EDGE] = points.edges / 2 if isinstance(points, Cubes) else 0.0
        nodes = np.zeros((2 * len(members) - 1, layout.NODE_COLUMNS))
        _grow(members, points.radius, sealed(points.pose[:3].T.reshape(1, 12).copy()), nodes)
        _TREES[points] = sealed(nodes)
    return _TREES[points]


@inlined
def _extent(members: Array) -> tuple[Vector, Vector]:
    """The centre of their box, and half of its size."""
    x0 = y0 = z0 = math.inf
    x1 = y1 = z1 = -math.inf
    for k in range(len(members)):
        x, y, z, half = members[k, 0], members[k, 1], members[k, 2], members[k, _HALF_EDGE]
        x0, y0, z0 = min(x0, x - half), min(y0, y - half), min(z0, z - half)
        x1, y1, z1 = max(x1, x + half), max(y1, y + half), max(z1, z + half)
    centre = (x0 + x1) / 2, (y0 + y1) / 2, (z0 + z1) / 2
    return centre, ((x1 - x0) / 2, (y1 - y0) / 2, (z1 - z0) / 2)


@inlined
def _split(members: Array, axis: int, cut: float) -> int:
    """Bring the members below a plane to the front, and count them. No branch can be foreseen."""
    front = 0
    for k in range(len(members)):
        below = members[k, axis] < cut
        for column in range(4):
            members[front, column], members[k, column] = members[k, column], members[front, column]
        front += below
    least = max(len(members) // _LEAST_SHARE, 1)
    return min(max(front, least), len(members) - least)


@inlined
def _put_box(nodes: Array, i: int, frame: Frame, half: Vector, radius: float) -> None:
    put_frame(nodes, i, frame)
    nodes[i, HALF], nodes[i, HALF + 1], nodes[i, HALF + 2] = half
    nodes[i, RADIUS] = math.sqrt(half[0] ** 2 + half[1] ** 2 + half[2] ** 2) + radius
    nodes[i, ROUNDING], nodes[i, PIECES] = radius, 1


@entry(writes(2), FLOAT, reads(2), writes(2))
def _grow(members: Array, radius: float, poses: Array, nodes: Array) -> None:
    pose = get_frame(poses, 0)
    nodes[0, COUNT], free = len(members), 1
    for i in range(len(nodes)):
        first, count = int(nodes[i, FIRST]), int(nodes[i, COUNT])
        own = members[first : first + count]
        centre, half = _extent(own)
        _put_box(nodes, i, (pose[0], pose[1], pose[2], move(pose, centre)), half, radius)
        if count == 1:
            nodes[i, CORE] = half[0] + radius
            continue
        axis = 0 if half[0] == max(half) else 1 if half[1] == max(half) else 2
        front = _split(own, axis, centre[axis])
        nodes[i, LEFT], nodes[free, FIRST], nodes[free, COUNT] = free, first, front
        nodes[i, RIGHT], nodes[free + 1, FIRST] = free + 1, first + front
        nodes[free + 1, COUNT] = count - front
        free += 2


def prepare() -> None:
    _grow.ready()
