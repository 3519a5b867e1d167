"""The shortest way through layers of configurations, by dynamic programming.

A node joins each node of the next layer from which no joint differs by more than a step. A joint
with a period here takes its steps the short way round, and a way keeps its whole range, which must
fit the limits at some turn. A way may be cut within a layer, at a cost above that of any way.
"""

import math

import numpy as np

from ...checks import Array
from ...kernels.jit import FLOAT, INT, entry, inlined, reads, scratch, writes
from ...model.serial import MOST_JOINTS
from ...model.turns import LOWER, PERIOD, UPPER, WEIGHT

CUT = 1e6
# Along the second axis of a way's notes: its values at the node, and their least and greatest.
VALUE, LEAST, MOST = range(3)


@inlined
def _step(box: Array, before: Array, q: Array, longest: float, values: Array) -> float:
    """The length of a step from a way's notes, or infinity. `values` gets where it ends."""
    square = 0.0
    for v in range(len(box)):
        move, period = q[v] - before[VALUE, v], box[v, PERIOD]
        if period:
            move -= period * math.floor(move / period + 0.5)
        if abs(move) > longest:
            return math.inf
        values[v] = before[VALUE, v] + move
        square += box[v, WEIGHT] * move * move
    return math.sqrt(square)


@inlined
def _fits(box: Array, before: Array, values: Array, turns: bool) -> bool:
    fits = True
    for v in range(len(box)):
        least, most = min(before[LEAST, v], values[v]), max(before[MOST, v], values[v])
        shift, period = 0.0, box[v, PERIOD]
        if period and turns and box[v, LOWER] > -math.inf:
            shift = period * math.ceil((box[v, LOWER] - least) / period - 1e-12)
        fits &= not period or (
            box[v, LOWER] - 1e-9 <= least + shift and most + shift <= box[v, UPPER] + 1e-9
        )
    return fits


@inlined
def _has(ordered: Array, value: int) -> bool:
    index = np.searchsorted(ordered, value)
    return bool(index < len(ordered) and ordered[index] == value)


@entry(
    reads(2),
    reads(2),
    reads(1, INT),
    reads(1, INT),
    FLOAT,
    INT,
    INT,
    writes(1),
    writes(1, INT),
    writes(3),
)
def climb(
    box: Array,
    q: Array,
    firsts: Array,
    barred: Array,
    longest: float,
    turns: int,
    cuts: int,
    costs: Array,
    parents: Array,
    notes: Array,
) -> int:
    """Fill each node's cost, parent and notes, and give the number of layers that are reached.

    The layers begin at the `firsts`, and the first has its costs. Without `turns`, a way that has
    not been cut keeps the turns of its first node. A node that begins a part has a parent in its
    own layer. No step goes from node k to node i if the sorted `barred` has k * len(q) + i.
    """
    values = scratch(MOST_JOINTS)
    for layer in range(len(firsts) - 1):
        best = firsts[layer]
        for i in range(firsts[layer], firsts[layer + 1]):
            parents[i], costs[i] = -1, math.inf if layer else costs[i]
            for row in range(3):
                for v in range(len(box)):
                    notes[i, row, v] = q[i, v]
            for k in range(firsts[max(layer - 1, 0)], firsts[layer]):
                if not costs[k] < costs[i]:
                    continue
                cost = costs[k] + _step(box, notes[k], q[i], longest, values)
                if not cost < costs[i] or _has(barred, k * len(q) + i):
                    continue
                if _fits(box, notes[k], values, turns > 0 or cost >= CUT):
                    costs[i], parents[i] = cost, k
                    for v in range(len(box)):
                        notes[i, VALUE, v] = values[v]
                        notes[i, LEAST, v] = min(notes[k, LEAST, v], values[v])
                        notes[i, MOST, v] = max(notes[k, MOST, v], values[v])
            best = i if costs[i] < costs[best] else best
        if best == firsts[layer + 1] or costs[best] == math.inf:
            return layer
        for i in range(firsts[layer], firsts[layer + 1] * (cuts > 0)):
            if costs[best] + CUT < costs[i]:
                costs[i], parents[i] = costs[best] + CUT, best
                for row in range(3):
                    for v in range(len(box)):
                        notes[i, row, v] = q[i, v]
    return len(firsts) - 1
