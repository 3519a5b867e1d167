"""A tree of upright boxes, or of balls, over any nodes, in which near ones share a parent."""

import math

import numpy as np

from ...checks import Array
from ...geometry.frames import put_frame
from ...kernels.jit import INT, entry, inlined, kernel, scratch, writes
from .layout import (
    BALL,
    CORE,
    COUNT,
    FIRST,
    HALF,
    KIND,
    LEFT,
    OWNER,
    PIECES,
    RADIUS,
    RIGHT,
    ROUNDING,
)

_CENTRING = 60  # steps toward the centre of the least ball
_LEAST_SHARE = 8  # A child has at least one in so many of its parent's members.
# Columns of a member: its centre, half the size of its upright box, its radius and its node.
_HALF, _RADIUS, _NODE, _COLUMNS = 3, 6, 7, 8


def group(nodes: Array, members: Array, free: int, kind: int) -> int:
    """Fill one node fewer than there are members, from row `free` on, and return the root."""
    if len(members) == 1:
        return int(members[0])
    notes = np.empty((len(members), _COLUMNS))
    notes[:, _NODE] = members
    join(nodes, notes, free, kind)
    return free


@inlined
def _note(nodes: Array, member: Array) -> None:
    i = int(member[_NODE])
    member[_RADIUS] = nodes[i, RADIUS]
    for x in range(3):
        half = nodes[i, ROUNDING]
        for axis in range(3):
            half += nodes[i, HALF + axis] * abs(nodes[i, 3 * axis + x])
        member[x], member[_HALF + x] = nodes[i, 9 + x], half


@inlined
def _apart(a: Array, b: Array) -> float:
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


@inlined
def _farthest(members: Array, point: Array) -> tuple[int, float]:
    """The member that reaches farthest from a point, and how far."""
    farthest, radius = 0, 0.0
    for k in range(len(members)):
        reach = _apart(members[k], point) + members[k, _RADIUS]
        if reach > radius:
            farthest, radius = k, reach
    return farthest, radius


@inlined
def _centre(members: Array, middle: Array) -> None:
    """Ever shorter steps toward the farthest member (Badoiu and Clarkson)."""
    for step in range(_CENTRING):
        k, radius = _farthest(members, middle)
        apart = radius - members[k, _RADIUS]
        share = min(0.5 * radius / (step + 3) / apart, 1.0) if apart > 0.0 else 0.0
        for x in range(3):
            middle[x] += share * (members[k, x] - middle[x])


@kernel
def _bound(members: Array, nodes: Array, i: int, kind: int) -> tuple[int, float]:
    """Fill a node's box and ball. Gives the axis along which to split it, and where."""
    middle, spread, cut = scratch(3), scratch(3), scratch(3)
    for x in range(3):
        low = first = math.inf
        high = last = -math.inf
        for k in range(len(members)):
            centre, half = members[k, x], members[k, _HALF + x]
            low, high = min(low, centre - half), max(high, centre + half)
            first, last = min(first, centre), max(last, centre)
        middle[x], nodes[i, HALF + x] = 0.5 * (low + high), 0.5 * (high - low)
        spread[x], cut[x] = last - first, 0.5 * (first + last)
    diagonal = math.sqrt(nodes[i, HALF] ** 2 + nodes[i, HALF + 1] ** 2 + nodes[i, HALF + 2] ** 2)
    if kind == BALL:
        _centre(members, middle)
    nodes[i, RADIUS] = min(_farthest(members, middle)[1], math.inf if kind == BALL else diagonal)
    nodes[i, CORE] = -math.inf
    for k in range(len(members) * (kind == BALL)):
        core = nodes[int(members[k, _NODE]), CORE] - _apart(members[k], middle)
        nodes[i, CORE] = max(nodes[i, CORE], core)
    origin = middle[0], middle[1], middle[2]
    put_frame(nodes, i, ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), origin))
    axis = 0 if spread[0] >= max(spread[1], spread[2]) else 1 if spread[1] >= spread[2] else 2
    return axis, cut[axis]


@inlined
def _split(members: Array, axis: int, cut: float) -> int:
    """Bring the members on one side of a plane to the front, and count them."""
    front = 0
    for k in range(len(members)):
        if members[k, axis] < cut:
            for column in range(_COLUMNS):
                swapped = members[k, column], members[front, column]
                members[front, column], members[k, column] = swapped
            front += 1
    least = max(len(members) // _LEAST_SHARE, 1)
    return min(max(front, least), len(members) - least)


@entry(writes(2), writes(2), INT, INT)
def join(nodes: Array, members: Array, root: int, kind: int) -> None:
    for k in range(len(members)):
        _note(nodes, members[k])
    nodes[root, FIRST], nodes[root, COUNT], free = 0, len(members), root + 1
    for i in range(root, root + len(members) - 1):
        first, count = int(nodes[i, FIRST]), int(nodes[i, COUNT])
        own = members[first : first + count]
        front = _split(own, *_bound(own, nodes, i, kind))
        nodes[i, KIND], nodes[i, PIECES], nodes[i, OWNER] = kind, 1, 0
        for side, start, size in (LEFT, first, front), (RIGHT, first + front, count - front):
            if size == 1:
                nodes[i, side] = members[start, _NODE]
            else:
                nodes[i, side], nodes[free, FIRST], nodes[free, COUNT] = free, start, size
                free += 1
