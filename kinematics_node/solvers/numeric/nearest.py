"""The member of a family of postures that is nearest the seed, within the limits.

From the most promising members, slide toward the seed along the family: a step that keeps the
pose to first order, then `settle`. Its length follows Barzilai and Borwein's rule.
"""

import math

from ...checks import Array
from ...kernels.jit import FLOAT, INT, copy, entry, kernel, reads, scratch, writes
from ...model.kinematics import Task, linearize
from ...model.results import MARGIN, RESIDUAL
from ...model.serial import MOST_JOINTS
from ...model.turns import LOWER, UPPER, WEIGHT, place
from .newton import PROBLEM, bounded_step, distance, margin, settle

_NEARLY_INSIDE = 0.15  # rad; a start this far past the limits may well slide into them
_LONGEST_STEP = 0.7  # rad
_ARRIVED = 1e-6  # rad
_HOPELESS = 1e3  # the cost of a start that is farther out, and of each radian more
_TRIES_PER_RESULT = 4
_LEAST_DAMPING = 1e-13  # leaves a direction free if its singular value is below 3e-7
_SAME_OPTIMUM = 1e-3  # rad; two slides that end this near have found one optimum


@kernel
def _cost(q: Array, seed: Array, box: Array) -> float:
    cost = 0.0
    for v in range(len(box)):
        cost += box[v, WEIGHT] * (q[v] - seed[v]) ** 2
    return cost


@kernel
def _enter(start: Array, seed: Array, box: Array, q: Array) -> float:
    """Put a start into the box, and return how unpromising it is."""
    outside = 0.0
    for v in range(len(box)):
        value, excess = place(start[v], seed[v], box[v])
        q[v] = min(max(value, box[v, LOWER]), box[v, UPPER])
        outside += max(excess - _NEARLY_INSIDE, 0.0)
    return _cost(q, seed, box) + _HOPELESS * (outside + (outside > 0.0))


@kernel
def slide(task: Task, box: Array, seed: Array, q: Array, residual: float, allowed: float) -> float:
    dof = len(box)
    jacobian, error = scratch((MOST_JOINTS, 6)), scratch(6)
    step, before, x = scratch(MOST_JOINTS), scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    gain, moved = 1.0, False
    for _ in range(40):
        linearize(task, q, error, jacobian)
        for k in range(6):
            error[k] = 0.0
        for v in range(dof):
            step[v] = seed[v] - q[v]
        bounded_step(jacobian, error, max(allowed * allowed, _LEAST_DAMPING), box, q, step)
        length = old = overlap = 0.0
        for v in range(dof):
            length += step[v] * step[v]
            if moved:
                old += box[v, WEIGHT] * before[v] * before[v]
                overlap += box[v, WEIGHT] * before[v] * step[v]
        if moved:
            gain = min(gain * old / (old - overlap), 4.0 * gain) if overlap < old else 2.0 * gain
        gain = min(gain, _LONGEST_STEP / math.sqrt(length))
        if not gain * math.sqrt(length) > _ARRIVED:
            break
        for v in range(dof):
            x[v] = min(max(q[v] + gain * step[v], box[v, LOWER]), box[v, UPPER])
        trial = settle(task, box, x, 20)
        moved = trial <= allowed and _cost(x, seed, box) < _cost(q, seed, box)
        if moved:
            residual = trial
            copy(x, q, dof)
            copy(step, before, dof)
        else:
            gain *= 0.25
    return residual


@entry(*PROBLEM, reads(2), reads(1), FLOAT, FLOAT, INT, INT, writes(1), writes(2))
def nearest(
    table: Array,
    goal_kind: int,
    target: Array,
    box: Array,
    starts: Array,
    seed: Array,
    tolerance: float,
    flatness: float,
    sliding: int,
    rank: int,
    promise: Array,
    rows: Array,
) -> int:
    """Fill `rows` from the best starts. The first `sliding` of them go on to a local optimum."""
    dof, count, successes = len(box), 0, 0
    task = table, dof, goal_kind, target
    for i in range(len(starts)):
        promise[i] = _enter(starts[i], seed, box, rows[0])
    for _ in range(min(len(starts), _TRIES_PER_RESULT * len(rows))):
        best, row = 0, rows[count]
        for i in range(len(starts)):
            if promise[i] < promise[best]:
                best = i
        if successes >= max(sliding, 1) and promise[best] > _HOPELESS:
            break
        promise[best] = math.inf
        _enter(starts[best], seed, box, row)
        residual = settle(task, box, row, 30)
        if not residual <= tolerance:
            continue
        if successes < sliding:
            allowed = min(max(flatness, 1.01 * residual), tolerance)
            residual = slide(task, box, seed, row, residual, allowed)
        for known in range(count):
            if distance(rows[known], row, box) < _SAME_OPTIMUM:
                break
        else:
            row[RESIDUAL], row[MARGIN] = residual, margin(task, row, rank)
            count += 1
        successes += 1
        if successes == len(rows):
            break
    return count
