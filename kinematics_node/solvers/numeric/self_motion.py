"""Telling a multiple root from a self-motion, and mapping the self-motion.

From a singular posture, step along each direction in which the tip stands still, and settle. A
multiple root pulls the step back, or leaves a residual; on a self-motion it stays, and is exact.
Repeating this from each new posture floods the whole family with a tree of members.
"""

import math

from ...algebra.linear import decompose
from ...checks import Array
from ...kernels.jit import FLOAT, INT, copy, entry, kernel, reads, scratch, writes
from ...model.kinematics import Task, linearize
from ...model.results import MARGIN, RESIDUAL
from ...model.serial import MOST_JOINTS
from ...model.tolerances import NOISE
from .newton import PROBLEM, distance, settle

# Columns of a member, after its joint values.
FAMILY, PARENT, DIMENSION = -3, -2, -1

_STEPS = (0.25, 0.03, 0.004)  # rad; the shorter ones find families that are small loops
_STRIDES = (1.0, 1.0, 4.0, 7.0)  # by dimension, in steps: a surface is mapped more coarsely
_STILL = 1e-5  # the largest singular value of a direction worth trying
_MOST_DIRECTIONS = 2 * MOST_JOINTS


@kernel
def _directions(task: Task, q: Array, flatness: float, out: Array) -> int:
    dof, count = task[1], 0
    left, right = scratch((MOST_JOINTS, 6)), scratch((MOST_JOINTS, MOST_JOINTS))
    values = scratch(MOST_JOINTS)
    linearize(task, q, scratch(6), left)
    decompose(left, dof, right, values)
    for i in range(dof):
        if values[i] < _STILL + 30.0 * flatness:
            for v in range(dof):
                out[count, v], out[count + 1, v] = right[i, v], -right[i, v]
            count += 2
    return count


@kernel
def _stays(task: Task, box: Array, q: Array, x: Array, step: float, flatness: float) -> bool:
    """Settle x, which lies a step from q. A short step must be the more exact."""
    allowed = max(flatness * min(step / _STEPS[0], 1.0) ** 2, 4.0 * NOISE)
    return settle(task, box, x, 40) <= allowed and 0.5 * step < distance(x, q, box) < 2.0 * step


@kernel
def _spread(task: Task, box: Array, q: Array, step: float, flatness: float, x: Array) -> int:
    """In how many independent directions the family leaves q. `x` gets one neighbour."""
    dof, dimension = len(box), 0
    directions, trial = scratch((_MOST_DIRECTIONS, MOST_JOINTS)), scratch(MOST_JOINTS)
    basis = scratch((MOST_JOINTS, MOST_JOINTS))
    for i in range(_directions(task, q, flatness, directions)):
        for v in range(dof):
            trial[v] = q[v] + step * directions[i, v]
        if dimension == dof or not _stays(task, box, q, trial, step, flatness):
            continue
        copy(trial, x, dof)
        new, square = basis[dimension], 0.0
        for v in range(dof):
            new[v] = (trial[v] - q[v]) / step
        for known in range(dimension):
            overlap = 0.0
            for v in range(dof):
                overlap += new[v] * basis[known, v]
            for v in range(dof):
                new[v] -= overlap * basis[known, v]
        for v in range(dof):
            square += new[v] * new[v]
        if square > 0.2:
            for v in range(dof):
                new[v] /= math.sqrt(square)
            dimension += 1
    return dimension


@kernel
def _member_near(members: Array, count: int, x: Array, radius: float, box: Array) -> int:
    for back in range(count):
        if distance(members[count - 1 - back], x, box) < radius:
            return count - 1 - back
    return -1


@kernel
def _flood(task: Task, box: Array, step: float, flatness: float, members: Array) -> int:
    """Grow a tree from members[0], breadth first, until it covers the family or fills the array."""
    dof, count, parent = len(box), 1, 0
    directions = scratch((_MOST_DIRECTIONS, MOST_JOINTS))
    while parent < count < len(members):
        q = members[parent]
        for i in range(_directions(task, q, flatness, directions)):
            x = members[count]
            for v in range(dof):
                x[v] = q[v] + step * directions[i, v]
            if (
                _member_near(members, count, x, 0.6 * step, box) < 0
                and _stays(task, box, q, x, step, flatness)
                and _member_near(members, count, x, 0.5 * step, box) < 0
            ):
                x[PARENT] = parent
                count += 1
                if count == len(members):
                    break
        parent += 1
    return count


@entry(*PROBLEM, reads(2), FLOAT, INT, writes(1, INT), writes(2))
def map_families(
    table: Array,
    goal_kind: int,
    target: Array,
    box: Array,
    rows: Array,
    flatness: float,
    most: int,
    labels: Array,
    members: Array,
) -> int:
    """Label each row with its family or -1, and list up to `most` members of each family."""
    dof, count, families, unfinished = len(box), 0, 0, -1
    task = table, dof, goal_kind, target
    neighbour, unused = scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    for r in range(len(rows)):
        labels[r], dimension, step = -1, 0, 0.0
        allowed = max(flatness, 1.01 * rows[r, RESIDUAL])
        for step in _STEPS:
            if rows[r, MARGIN] < _STILL + 30.0 * flatness:
                dimension = _spread(task, box, rows[r], step, allowed, neighbour)
            if dimension:
                break
        if not dimension:
            continue
        labels[r] = unfinished
        for i in range(count):
            stride = _STRIDES[min(int(members[i, DIMENSION]), 3)]
            if distance(members[i], rows[r], box) < _STEPS[0] * stride:
                labels[r] = int(members[i, FAMILY])
                break
        if labels[r] >= 0 or count + most > len(members):
            continue
        # The row itself may lie where two families cross, and would overstate the dimension.
        dimension = max(_spread(task, box, neighbour, min(step, _STEPS[1]), allowed, unused), 1)
        tree = members[count : count + most]
        copy(rows[r], tree[0], dof)
        tree[0, PARENT] = 0
        size = _flood(task, box, step * _STRIDES[min(dimension, 3)], allowed, tree)
        if size < 8:
            size = _flood(task, box, step, allowed, tree)
        for i in range(size):
            tree[i, FAMILY], tree[i, DIMENSION] = families, dimension
        if size == most:
            unfinished = families
        labels[r], families, count = families, families + 1, count + size
    return count
