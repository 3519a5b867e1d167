"""Roots that paths miss because rounding stops them short, near a multiple root or a self-motion.

Those of a tight cluster are found by plain Newton steps from all round it, which do not care how
flat the error is. Those in a long valley are found where Newton's step along it becomes short,
or where the residual dips.
"""

from ...algebra.linear import decompose, invert_six
from ...checks import Array
from ...kernels.jit import INT, copy, entry, scratch, writes
from ...model.kinematics import linearize
from ...model.serial import MOST_JOINTS
from ...model.tolerances import NOISE
from .newton import PROBLEM, distance, settle

_PROMISING = 1e-2  # residual
_APART = 0.3  # rad; starts that settle closer than this lead to the same place
_CLUSTER = 0.3  # rad; a longer step has left the cluster
_NEAR_ROOT = 0.3  # rad of Newton's step; members of a valley lie 0.25 apart
_FLAT = 1e-13  # a smaller singular value belongs to a self-motion, and points at no root
_NEIGHBOURS = 0.4  # rad
_BESIDE = 0.08  # rad


@entry(*PROBLEM, writes(2), INT)
def thin(table: Array, goal_kind: int, target: Array, box: Array, starts: Array, kept: int) -> int:
    """Settle the starts after the first `kept`, and keep those that arrive somewhere new."""
    task = table, len(box), goal_kind, target
    for i in range(kept, len(starts)):
        if settle(task, box, starts[i], 25) < _PROMISING:
            for known in range(kept):
                if distance(starts[known], starts[i], box) < _APART:
                    break
            else:
                copy(starts[i], starts[kept], len(box))
                kept += 1
    return kept


@entry(*PROBLEM, writes(2))
def in_cluster(table: Array, goal_kind: int, target: Array, box: Array, starts: Array) -> int:
    """Replace starts of six joints by the roots that they converge to; return how many did."""
    task, count = (table, 6, goal_kind, target), 0
    jacobian, error, a = scratch((MOST_JOINTS, 6)), scratch(6), scratch((6, 12))
    for start in range(len(starts)):
        q = starts[start]
        for _ in range(24):
            if linearize(task, q, error, jacobian) < NOISE:
                copy(q, starts[count], 6)
                count += 1
                break
            for v in range(6):
                copy(jacobian[v], a[v], 6)
            invert_six(a)
            longest = 0.0
            for v in range(6):
                step = 0.0
                for k in range(6):
                    step += a[k, 6 + v] * error[k]
                q[v], longest = q[v] + step, max(longest, abs(step))
            if not longest < _CLUSTER:
                break
    return count


@entry(*PROBLEM, writes(2), writes(1), writes(2))
def in_valley(
    table: Array,
    goal_kind: int,
    target: Array,
    box: Array,
    members: Array,
    heights: Array,
    starts: Array,
) -> int:
    """Write up to three starts for each member, where a root lies near it or just beside it."""
    dof, count = len(box), 0
    task = table, dof, goal_kind, target
    left, right = scratch((MOST_JOINTS, 6)), scratch((MOST_JOINTS, MOST_JOINTS))
    values, error = scratch(MOST_JOINTS), scratch(6)
    for i in range(len(members)):
        heights[i] = linearize(task, members[i], error, left)
    for i in range(len(members)):
        dips = heights[i] > 10.0 * NOISE
        for j in range(len(members)):
            if dips and heights[j] < heights[i]:
                dips = distance(members[i], members[j], box) > _NEIGHBOURS
        copy(members[i], starts[count], dof)
        residual, weakest = linearize(task, starts[count], error, left), 0
        decompose(left, dof, right, values)
        for v in range(dof):
            weakest = v if values[v] < values[weakest] else weakest
        along = 0.0
        for k in range(6):
            along += left[weakest, k] * error[k] / values[weakest]
        if dips or (values[weakest] > _FLAT and abs(along) < _NEAR_ROOT * values[weakest]):
            sides = 2 if residual < 10.0 * NOISE else 0
            for side in range(sides):
                for v in range(dof):
                    offset = (2 * side - 1) * _BESIDE * right[weakest, v]
                    starts[count + 1 + side, v] = members[i, v] + offset
            count += 1 + sides
    return count
