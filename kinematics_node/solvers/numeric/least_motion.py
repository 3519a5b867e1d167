"""The solution of least motion on all the curves of a self-motion.

The solution next to the seed comes first. Its motion bounds that of every joint, and so the range
in which one joint must be swept. Each value of that joint leaves a chain of which every solution is
known, so the sweep samples every curve. Where two samples lie far apart, as where a curve turns
back, the search walks from one to the other. It descends from each point that is better than its
neighbours, unless that lies too far away to win.
"""

import math
from typing import Any

from ...checks import Array
from ...kernels.jit import FLOAT, INT, copy, entry, inlined, kernel, reads, scratch, writes
from ...model.kinematics import linearize
from ...model.results import MARGIN, RESIDUAL
from ...model.serial import MOST_JOINTS
from ...model.turns import LOWER, PERIOD, UPPER, WEIGHT, place
from .curves import any_direction, correct, descend_curve, motion
from .nearest import slide
from .newton import PROBLEM, distance, margin, polish, settle
from .scouts import scout

# Columns of the notes on a sample. The last two say whether its curve has been walked, each way.
_GROUP, _SHORTEST, _EXCESS, _PROMISE, _WALKED = range(5)
NOTES = 6

# In rad or reaches.
SMALL_STEP = 0.8  # of the tip, up to which the seed is a start
_FARTHEST_SLIDE = 4.0  # from the seed, for a slide without limits
_NEIGHBOURS = 0.7  # between samples of one curve, that need no walk
_SAME_CURVE = 1.5  # between samples of which it is known, at least, that one leads to the other
_STRIDE, _SHORTEST_STRIDE, _OFF_CURVE = 0.5, 0.01, 0.12  # of a walk
_SAME_OPTIMUM = 0.05

_ALONE = 1.0  # margins; no other curve comes this near a solution, and its own is nearly straight
_FEWEST_VALUES = 5
_MOST_STRIDES = 80
_PER_EXCESS = 10.0  # the motion that counts as much as being one outside the limits
_FLAT = 1e-12  # residual, up to which a slide keeps the pose

# The arguments of a search: table, goal, target, box, seed, by_time, tolerance, rank, rows.
_SEARCH = (*PROBLEM, reads(1), INT, FLOAT, INT, writes(2))
# (task, box, seed, by_time, tolerance, rank, rows). The rows are the best solutions so far, in
# order, and then a row to work in. A residual of NaN marks an empty one.
Search = Any


@kernel
def _best(search: Search) -> float:
    _, box, seed, by_time, tolerance, _, rows = search
    return motion(rows[0], seed, box, by_time) if rows[0, RESIDUAL] <= tolerance else math.inf


@kernel
def _keep(search: Search) -> None:
    """Put the working row in its place, in that of a worse one that is near it or is last."""
    task, box, seed, by_time, tolerance, rank, rows = search
    new, slot = rows[-1], 0
    if not new[RESIDUAL] <= tolerance:
        return
    while slot < len(rows) - 2 and rows[slot, RESIDUAL] <= tolerance:
        apart = 0.0
        for v in range(len(box)):
            apart = max(apart, abs(rows[slot, v] - new[v]))
        if apart < _SAME_OPTIMUM:
            break
        slot += 1
    cost = motion(new, seed, box, by_time)
    if rows[slot, RESIDUAL] <= tolerance and motion(rows[slot], seed, box, by_time) <= cost:
        return
    new[MARGIN] = margin(task, new, rank)
    while slot and motion(rows[slot - 1], seed, box, by_time) > cost:
        copy(rows[slot - 1], rows[slot], len(new))
        slot -= 1
    copy(new, rows[slot], len(new))


@kernel
def _descend(search: Search, start: Array) -> None:
    task, box, seed, by_time, tolerance, _, rows = search
    row = rows[-1]
    copy(start, row, len(box))
    row[RESIDUAL] = descend_curve(task, box, seed, by_time, _best(search), row)
    if not math.isinf(row[RESIDUAL]) and not row[RESIDUAL] <= tolerance:
        # Near a singularity a curve may be too bent to follow, or be a point or a surface.
        for v in range(len(box)):
            row[v] = min(max(start[v], box[v, LOWER]), box[v, UPPER])
        row[RESIDUAL] = polish(task, box, row, tolerance)
        if row[RESIDUAL] <= tolerance:
            allowed = min(max(_FLAT, 1.01 * row[RESIDUAL]), tolerance)
            row[RESIDUAL] = slide(task, box, seed, row, row[RESIDUAL], allowed)
    _keep(search)


@kernel
def _descend_from_anywhere(search: Search, start: Array) -> None:
    task, box = search[:2]
    q, free = scratch(MOST_JOINTS), scratch((MOST_JOINTS, 4))[: len(box)]
    for v in range(len(box)):
        q[v], free[v, LOWER], free[v, UPPER], free[v, WEIGHT] = start[v], -math.inf, math.inf, 1.0
    if settle(task, free, q, 30) < 1e3 * search[4] or polish(task, free, q, 0.0) < 1e-6:
        _descend(search, q)


@entry(*_SEARCH, INT, INT, FLOAT, writes(2))
def plan_sweep(
    table: Array,
    goal_kind: int,
    target: Array,
    box: Array,
    seed: Array,
    by_time: int,
    tolerance: float,
    rank: int,
    rows: Array,
    first: int,
    swept: int,
    spacing: float,
    values: Array,
) -> int:
    """Fill `values`, and return their number: 1 if no solution can be better than the best.

    The `first` call begins the rows with what the scouts find, and looks next to the seed.
    """
    dof = len(box)
    search = (table, dof, goal_kind, target), box, seed, by_time, tolerance, rank, rows
    if first:
        found = scout(search[0], box, seed, tolerance, rank, rows)[0] if not by_time else 0
        for i in range(min(found, 1), len(rows)):
            rows[i, RESIDUAL] = math.nan
        if linearize(search[0], seed, scratch(6), scratch((MOST_JOINTS, 6))) < SMALL_STEP:
            _descend_from_anywhere(search, seed)
    bound, lightest = _best(search), 1.0
    for v in range(dof):
        lightest = min(lightest, box[v, WEIGHT])
    if bound < math.inf and bound * (1 + by_time) < _ALONE * rows[0, MARGIN] * math.sqrt(lightest):
        values[0, 0] = rows[0, swept]
        return 1
    lower, upper, period = box[swept, LOWER], box[swept, UPPER], box[swept, PERIOD]
    room, centre = bound / math.sqrt(box[swept, WEIGHT]), min(max(seed[swept], lower), upper)
    if period or math.isinf(upper - lower):
        room = min(room, period or _FARTHEST_SLIDE)
    lower, upper = max(centre - room, lower), min(centre + room, upper)
    if period and upper - lower > period:
        lower = min(max(centre - 0.5 * period, lower), upper - period)
        upper = lower + period
    count = min(max(int((upper - lower) / spacing) + 2, _FEWEST_VALUES), len(values))
    for i in range(count):
        values[i, 0] = lower + i / (count - 1) * (upper - lower)
    return count


@kernel
def _placed(q: Array, search: Search, out: Array) -> tuple[float, float, float]:
    """Take q to its best turns. Returns its motion at any turns, its excess, and its promise."""
    _, box, seed, by_time = search[:4]
    excess, short = 0.0, scratch(MOST_JOINTS)
    for v in range(len(box)):
        short[v], period = q[v], box[v, PERIOD]
        if period and abs(q[v] - seed[v]) > 0.5 * period:
            short[v] -= period * math.floor((q[v] - seed[v]) / period + 0.5)
        out[v] = short[v]
        if not box[v, LOWER] <= short[v] <= box[v, UPPER]:
            out[v], beyond = place(short[v], seed[v], box[v])
            excess = max(excess, beyond)
    promise = motion(out, seed, box, by_time) + _PER_EXCESS * excess
    return motion(short, seed, box, by_time), excess, promise


@inlined
def _gap(a: Array, b: Array, dof: int) -> float:
    square = 0.0
    for v in range(dof):
        square += (a[v] - b[v]) ** 2
    return square


@kernel
def _neighbour(
    search: Search, samples: Array, notes: Array, q: Array, i: int, group: float
) -> tuple[int, float]:
    """Of the samples in a group next to the i-th's, or in its own, the nearest to q."""
    box, nearest, least = search[1], -1, math.inf
    first = i
    while first and notes[first - 1, _GROUP] >= group:
        first -= 1
    for j in range(first, len(samples)):
        if notes[j, _GROUP] > group:
            break
        square = _gap(samples[j], q, len(box)) if notes[j, _GROUP] == group else math.inf
        if square < least:
            nearest, least = j, square
    return nearest, math.sqrt(least)


@kernel
def _walk(
    search: Search, samples: Array, notes: Array, i: int, side: int, swept: int, spacing: float
) -> None:
    """Follow a sample's curve until the swept joint gets to the next value, or back to its own."""
    task, box = search[:2]
    dof = len(box)
    q, tangent, x, ahead = (
        scratch(MOST_JOINTS),
        scratch(MOST_JOINTS),
        scratch(MOST_JOINTS),
        scratch(MOST_JOINTS),
    )
    here, there, bend = scratch(MOST_JOINTS), scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    copy(samples[i], q, dof)
    any_direction(tangent, dof)
    correct(task, q, tangent)
    way = math.copysign(1.0, side * tangent[swept])
    for v in range(dof):
        tangent[v], bend[v] = way * tangent[v], 0.0
    shortest, excess, promise = _placed(q, search, here)
    stride, falling, share = _STRIDE, True, 0.0
    for _ in range(_MOST_STRIDES):
        for v in range(dof):
            x[v], ahead[v] = q[v] + stride * (tangent[v] + 0.5 * stride * bend[v]), tangent[v]
        off = correct(task, x, ahead)
        if not off < _OFF_CURVE * stride:
            stride *= 0.5
            if stride < _SHORTEST_STRIDE:
                break
            continue
        notes_there = _placed(x, search, there)
        jumps = _gap(here, there, dof) > 4.0 * stride * stride
        hopeful = max(shortest - _best(search), excess) < 0.6 * _STRIDE
        if falling and hopeful and (jumps or notes_there[2] >= promise):
            _descend(search, here)
        falling = jumps or notes_there[2] < promise
        shortest, excess, promise = notes_there
        for v in range(dof):
            bend[v] = (ahead[v] - tangent[v]) / stride
            q[v], tangent[v], here[v] = x[v], ahead[v], there[v]
        share = side * (q[swept] - samples[i, swept]) / spacing
        if not 0.0 < share < 1.0:
            onward = share >= 1.0
            j, gap = _neighbour(search, samples, notes, here, i, notes[i, _GROUP] + side * onward)
            if gap < 1.2 * stride and j != i:
                notes[j, _WALKED + ((side > 0) != onward)] = 1.0
            break
        stride = min(stride * (1.5 if off < 0.3 * _OFF_CURVE * stride else 1.0), _STRIDE)
    if falling and max(shortest - _best(search), excess) < 0.6 * _STRIDE:
        _descend(search, here)


@entry(*_SEARCH, INT, reads(2), writes(2), writes(2))
def search_sweep(
    table: Array,
    goal_kind: int,
    target: Array,
    box: Array,
    seed: Array,
    by_time: int,
    tolerance: float,
    rank: int,
    rows: Array,
    swept: int,
    values: Array,
    samples: Array,
    notes: Array,
) -> int:
    """Go on from `plan_sweep`, and return the number of solutions.

    Rows that are still empty then get samples from other branches, for whoever wants a choice.
    """
    dof, last = len(box), len(values) - 1
    search = (table, dof, goal_kind, target), box, seed, by_time, tolerance, rank, rows
    spacing, first = (values[last, 0] - values[0, 0]) / max(last, 1), 0
    for i in range(len(samples)):
        notes[i, _GROUP] = round((samples[i, swept] - values[0, 0]) / spacing) if spacing else 0
        notes[i, _SHORTEST], notes[i, _EXCESS], notes[i, _PROMISE] = _placed(
            samples[i], search, samples[i]
        )
        notes[i, _WALKED] = notes[i, _WALKED + 1] = 0.0
        first = i if notes[i, _PROMISE] < notes[first, _PROMISE] else first
    if (
        spacing
        and len(samples)
        and notes[first, _PROMISE] - _PER_EXCESS * notes[first, _EXCESS] < _best(search)
    ):
        _descend(search, samples[first])  # Its result rules out most of the others.
    for i in range(len(samples) if spacing else 0):
        shortfall, beaten, widest = (
            max(notes[i, _SHORTEST] - _best(search), notes[i, _EXCESS]),
            False,
            0.0,
        )
        for side in -1, 1:
            if not 0 <= notes[i, _GROUP] + side <= last or notes[i, _WALKED + (side > 0)]:
                continue
            j, gap = _neighbour(search, samples, notes, samples[i], i, notes[i, _GROUP] + side)
            if gap < _NEIGHBOURS:
                beaten, widest = beaten or notes[j, _PROMISE] < notes[i, _PROMISE], max(widest, gap)
                continue
            if gap > _SAME_CURVE and j >= 0:
                gap = distance(samples[i], samples[j], box)
            if gap > _SAME_CURVE or shortfall < 0.6 * gap:
                _walk(search, samples, notes, i, side, swept, spacing)
        if widest and not beaten and shortfall < 0.6 * widest:
            _descend(search, samples[i])
    for i in range(len(samples)):
        if not notes[i, _EXCESS] and not rows[-2, RESIDUAL] <= tolerance:
            nearest = math.inf
            for k in range(len(rows) - 1):
                if rows[k, RESIDUAL] <= tolerance:
                    nearest = min(nearest, _gap(rows[k], samples[i], dof))
            if nearest > _SAME_CURVE**2:
                copy(samples[i], rows[-1], dof)
                rows[-1, RESIDUAL] = settle(search[0], box, rows[-1], 0)
                _keep(search)
    return _count(search)


@kernel
def _count(search: Search) -> int:
    rows, count = search[6], 0
    while count < len(rows) - 1 and rows[count, RESIDUAL] <= search[4]:
        count += 1
    return count


@entry(*_SEARCH, reads(2))
def search_starts(
    table: Array,
    goal_kind: int,
    target: Array,
    box: Array,
    seed: Array,
    by_time: int,
    tolerance: float,
    rank: int,
    rows: Array,
    starts: Array,
) -> int:
    """As `search_sweep`, from starts that need not be solutions."""
    search = (table, len(box), goal_kind, target), box, seed, by_time, tolerance, rank, rows
    q = scratch(MOST_JOINTS)
    for i in range(len(starts)):
        shortest, excess, _ = _placed(starts[i], search, q)
        if max(shortest - _best(search), excess) < _SAME_CURVE:
            _descend_from_anywhere(search, q)
    return _count(search)
