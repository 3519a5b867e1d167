"""Kuffner and LaValle's RRT-Connect: a tree from the start and one from the goals, until they meet.

A tree has a row for each joint, so that its nearest node is found eight nodes at a time. A node
from which a step has failed makes the next ones shorter, which is how a tree finds its way out of
a shelf.
"""

import math

import numpy as np

from ..checks import Array
from ..collision.advancement import separation
from ..collision.coarse.checks import LANES, scratch_lanes
from ..kernels.formulas import formula
from ..kernels.jit import INT, copy, entry, inlined, kernel, reads, scratch, writes
from ..kernels.lanes import Lanes, lane_numbers, like, read, where
from ..kernels.traced import Memory
from ..model.serial import MOST_JOINTS
from .space import SPACE, SPACING, Space, level, line, passable, steps_for

# The rows of a tree, after those of the joints.
_PARENT, _STRIDE = -2, -1
_LONGEST_STRIDE, _SHORTEST_STRIDE = 1.0, 0.05  # rad or reaches
_SHORTER, _LONGER = 0.8, 2.0
_UNUSED = 1e100  # the values of a node that is yet to grow, which is then never the nearest
_FIRST_NODES = 512


class Trees:
    """The first grows from the start, and the second from the goals."""

    def __init__(self, dof: int) -> None:
        self._nodes, self._counts = (
            np.full((2, dof + 2, _FIRST_NODES), _UNUSED),
            np.zeros(2, np.int64),
        )
        self._edge = np.empty((2 * math.ceil(_LONGEST_STRIDE / SPACING) + 2, dof))

    def __len__(self) -> int:
        return int(self._counts.sum())

    def plant(self, space: Space, side: int, shoots: Array) -> None:
        """Each of (N, K, dof) shoots is a root, and then places to grow to while that is free."""
        self._make_room(shoots.shape[0] * shoots.shape[1])
        tree, count = self._nodes[side], self._counts[side]
        self._counts[side] = _plant(space, shoots.copy(), tree, count, self._edge)

    def grow(self, space: Space, samples: Array) -> Array | None:
        """Toward each of (N, dof) samples. Gives the path once the trees meet."""
        self._make_room(2 * len(samples))
        met = _grow(space, samples, self._nodes, self._counts, self._edge)
        if met[0] < 0:
            return None
        first, second = (self._from_root(space, side, met[side]) for side in range(2))
        return np.vstack([first, second[-2::-1]])

    def _make_room(self, count: int) -> None:
        while self._counts.max() + count > self._nodes.shape[2]:
            self._nodes = np.dstack([self._nodes, np.full_like(self._nodes, _UNUSED)])

    def _from_root(self, space: Space, side: int, node: int) -> Array:
        tree, way = self._nodes[side], [node]
        while (parent := int(tree[_PARENT, way[-1]])) >= 0:
            way.append(parent)
        corners = np.ascontiguousarray(tree[:_PARENT, way[::-1]].T)
        path = np.empty((len(way) * len(self._edge), corners.shape[1]))
        return path[: _trace(space, corners, path)]


@formula
def _eight(tree: Memory, row: int, first: int) -> Lanes:
    return read(tree, (row, first), LANES)


@inlined
def _nearest(tree: Array, count: int, q: Array, units: Array) -> int:
    least = like(_eight(tree, 0, 0), math.inf)
    best = numbers = lane_numbers(least)
    for first in range(0, count, LANES):
        square = like(least, 0.0)
        for v in range(len(units)):
            step = (_eight(tree, v, first) - q[v]) * (1.0 / units[v])
            square += step * step
        best = where(square < least, numbers + first, best)
        least = where(square < least, square, least)
    winner = 0
    for lane in range(LANES):
        winner = lane if least[lane] < least[winner] else winner
    return int(best[winner])


@kernel
def _step(space: Space, tree: Array, i: int, toward: Array, new: int, edge: Array) -> int:
    """Try to grow node `new` from node i. Gives 0 if that fails, 1 if not, and 2 on arriving."""
    units, dof = space.proof.units, len(toward)
    a, b = scratch(MOST_JOINTS), edge[-1:]
    for v in range(dof):
        a[v] = tree[v, i]
    length = separation(a, toward, units)
    arrives = length <= tree[_STRIDE, i]
    for v in range(dof):
        b[0, v] = toward[v] if arrives else a[v] + tree[_STRIDE, i] / length * (toward[v] - a[v])
    free = arrives or not len(space.cones)
    if not free and not level(space, b, 0, 0, scratch_lanes(MOST_JOINTS)):
        closer = separation(b[0], toward, units) < length - 0.25 * tree[_STRIDE, i]
        free = closer and steps_for(separation(a, b[0], units)) < len(edge) - 1
    if not (free and passable(space, edge[: line(a, b[0], units, edge)])):
        tree[_STRIDE, i] = max(_SHORTER * tree[_STRIDE, i], _SHORTEST_STRIDE)
        return 0
    for v in range(dof):
        tree[v, new] = b[0, v]
    tree[_PARENT, new], tree[_STRIDE, new] = i, min(_LONGER * tree[_STRIDE, i], _LONGEST_STRIDE)
    return 2 if arrives else 1


@entry(SPACE, writes(3), writes(2), INT, writes(2))
def _plant(space: Space, shoots: Array, tree: Array, count: int, edge: Array) -> int:
    for k in range(len(shoots)):
        for v in range(shoots.shape[2]):
            tree[v, count] = shoots[k, 0, v]
        tree[_PARENT, count], tree[_STRIDE, count] = -1, _LONGEST_STRIDE
        count += 1
        failed = level(space, shoots[k], 1, 1, scratch_lanes(MOST_JOINTS))
        for step in range(1, shoots.shape[1]):
            if failed >> (step - 1) & 1 or not _step(
                space, tree, count - 1, shoots[k, step], count, edge
            ):
                break
            count += 1
    return count


@entry(SPACE, writes(2), writes(3), writes(1, INT), writes(2))
def _grow(
    space: Space, samples: Array, trees: Array, counts: Array, edge: Array
) -> tuple[int, int]:
    """The node of each tree at which they have met, or -1."""
    dof, units, failed = samples.shape[1], space.proof.units, 0
    target = scratch(MOST_JOINTS)[:dof]
    for k in range(len(samples)):
        if k % LANES == 0:
            failed = level(space, samples, k, 1, scratch_lanes(MOST_JOINTS))
        side = 1 if counts[1] <= counts[0] else 0
        side = 1 - side if k % 8 == 7 else side  # A tree that is shut in must not take every turn.
        if failed >> k % LANES & 1 or counts[side] == trees.shape[2]:
            continue
        i, met = _nearest(trees[side], counts[side], samples[k], units), counts[side]
        if not _step(space, trees[side], i, samples[k], met, edge):
            continue
        counts[side] += 1
        copy(edge[-1], target, dof)
        other = 1 - side
        i = _nearest(trees[other], counts[other], target, units)
        while counts[other] < trees.shape[2]:
            grown = _step(space, trees[other], i, target, counts[other], edge)
            if not grown:
                break
            i = counts[other]
            counts[other] += 1
            if grown == 2:
                return (i, met) if side else (met, i)
    return -1, -1


@entry(SPACE, reads(2), writes(2))
def _trace(space: Space, corners: Array, path: Array) -> int:
    """The samples that were checked when these edges grew."""
    count, q = 1, scratch_lanes(MOST_JOINTS)
    copy(corners[0], path[0], path.shape[1])
    for k in range(len(corners) - 1):
        size = line(corners[k], corners[k + 1], space.proof.units, path[count - 1 :])
        inner = path[count : count + size - 2]
        for first in range(0, len(inner), LANES):
            level(space, inner, first, 1, q)
        count += size - 1
    return count


def prepare() -> None:
    for each in _plant, _grow, _trace:
        each.ready()
