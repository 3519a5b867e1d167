"""Kuffner and LaValle's RRT-Connect: a tree from the start and one from the goals, until they meet.

Both live in one table. A node from which a step has failed draws the next ones from nearer by, and
makes them shorter, which is how a tree finds its way out of a shelf.
"""

import math

from ..checks import Array
from ..collision.advancement import Proof, separation
from ..collision.layout import WORLD, World
from ..kernels.jit import INT, copy, entry, inlined, kernel, reads, scratch, writes
from ..model.serial import MOST_JOINTS
from .edges import PROOF, between, is_free

# A row of the table is a configuration, and then these.
PARENT, SIDE, STRIDE = -3, -2, -1
LONGEST_STRIDE = 1.0  # rad or reaches
_SHORTEST_STRIDE, _SHORTER, _LONGER = 0.05, 0.8, 2.0


@inlined
def _nearest(nodes: Array, count: int, side: int, q: Array, units: Array) -> int:
    best, least = -1, math.inf
    for i in range(count):
        length = separation(nodes[i], q, units) if nodes[i, SIDE] == side else math.inf
        if length < least:
            best, least = i, length
    return best


@kernel
def _step(world: World, nodes: Array, i: int, toward: Array, new: int, proof: Proof) -> int:
    """Try to grow node `new` from node i. Gives 0 if that fails, 1 if not, and 2 on arriving."""
    dof, length = len(toward), separation(nodes[i], toward, proof[3])
    share = min(nodes[i, STRIDE] / length, 1.0) if length else 1.0
    between(nodes[i], toward, share, nodes[new, :dof])
    if not is_free(world, nodes[i, :dof], nodes[new, :dof], proof):
        nodes[i, STRIDE] = max(_SHORTER * nodes[i, STRIDE], _SHORTEST_STRIDE)
        return 0
    nodes[new, PARENT], nodes[new, SIDE] = i, nodes[i, SIDE]
    nodes[new, STRIDE] = min(_LONGER * nodes[i, STRIDE], LONGEST_STRIDE)
    return 2 if share == 1.0 else 1


@entry(WORLD, PROOF, reads(2), writes(2), INT)
def grow(world: World, proof: Proof, samples: Array, nodes: Array, count: int) -> tuple[int, int]:
    """The new number of nodes, and the node of the other tree that the last has met, or -1."""
    dof, units = samples.shape[1], proof[3]
    target, balance = scratch(MOST_JOINTS)[:dof], 0
    for i in range(count):
        balance += 1 if nodes[i, SIDE] else -1
    for k in range(len(samples)):
        side = 1 if balance <= 0 else 0
        side = 1 - side if k % 8 == 7 else side  # A tree that is shut in must not take every turn.
        copy(samples[k], target, dof)
        i = _nearest(nodes, count, side, target, units)
        if count == len(nodes) or not _step(world, nodes, i, target, count, proof):
            continue
        copy(nodes[count], target, dof)
        met, count, balance = count, count + 1, balance + 2 * side - 1
        i = _nearest(nodes, count, 1 - side, target, units)
        while count < len(nodes):
            grown = _step(world, nodes, i, target, count, proof)
            if not grown:
                break
            i, count, balance = count, count + 1, balance + 1 - 2 * side
            if grown == 2:
                return count, met
    return count, -1
