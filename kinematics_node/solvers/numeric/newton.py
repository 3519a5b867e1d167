"""From rough postures to exact ones, for any chain and goal, singular poses included.

Near a singularity the error has a long, curved, nearly flat valley, out of which Newton's method
would jump. So there are two moves. `settle` damps its steps by the error itself, which takes it
down the steep sides and leaves the flat directions alone. `polish` then walks along the floor, by
Newton steps of bounded length, and settles after each.
"""

import math

from ...algebra.linear import decompose, invert_six, solve_positive
from ...algebra.periodic import difference
from ...checks import Array
from ...kernels.jit import FLOAT, INT, copy, entry, kernel, reads, scratch, writes
from ...model.kinematics import Task, linearize
from ...model.results import MARGIN, RESIDUAL
from ...model.serial import MOST_JOINTS
from ...model.tolerances import NOISE
from ...model.turns import LOWER, PERIOD, UPPER, WEIGHT

_DAMPING = 0.02  # times the residual
_LEAST_DAMPING = 1e-14  # keeps J J' + damping positive definite in spite of rounding
_FAR = 1e-2  # residual beyond which settling may go uphill, and below which a valley is likely
_LONGEST_STEP = 0.4  # rad, along a valley
_SAME = 1e-7  # rad; postures this close are one
_MAYBE_SAME = 0.05  # rad; how far apart the approximations to one multiple root can lie
_VALLEY_FLOOR = 1e-6  # residual; below it, slow progress along a valley is still progress
_SHORTEST_STEP = 1e-10  # rad; a shorter one changes no residual

# table, goal, target, box
PROBLEM = (reads(2), INT, writes(2), reads(2))


@kernel
def bounded_step(
    jacobian: Array, error: Array, damping: float, box: Array, q: Array, step: Array
) -> None:
    """Change `step` as little as possible, so that J step = error and q + step is in the box."""
    dof = len(box)
    wish, mobility = scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    normal, force = scratch((6, 6)), scratch(6)
    for v in range(dof):
        wish[v], mobility[v] = step[v], 1.0 / box[v, WEIGHT]
    for _ in range(dof + 1):
        for i in range(6):
            force[i] = error[i]
            for j in range(6):
                normal[i, j] = damping + _LEAST_DAMPING if i == j else 0.0
        for v in range(dof):
            for i in range(6):
                force[i] -= jacobian[v, i] * wish[v]
                for j in range(i + 1):
                    normal[i, j] += mobility[v] * jacobian[v, i] * jacobian[v, j]
        solve_positive(normal, force, 6)
        worst, excess = -1, 0.0
        for v in range(dof):
            step[v] = wish[v]
            for i in range(6):
                step[v] += mobility[v] * jacobian[v, i] * force[i]
            beyond = max(box[v, LOWER] - q[v] - step[v], q[v] + step[v] - box[v, UPPER])
            if mobility[v] and beyond > excess:
                worst, excess = v, beyond
        if worst < 0:
            return
        limit = min(max(q[worst] + step[worst], box[worst, LOWER]), box[worst, UPPER])
        wish[worst], mobility[worst] = limit - q[worst], 0.0


@kernel
def settle(task: Task, box: Array, q: Array, iterations: int) -> float:
    """Move q, within the box, until the residual stops falling; return the residual."""
    dof = len(box)
    jacobian, error = scratch((MOST_JOINTS, 6)), scratch(6)
    x, step = scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    copy(q, x, dof)
    best, stalls = math.inf, 0
    for _ in range(iterations + 1):
        residual = linearize(task, x, error, jacobian)
        stalls = 0 if residual < 0.9 * best else stalls + 1
        if residual < best:
            best = residual
            copy(x, q, dof)
        if best < NOISE or stalls > (3 if best > _FAR else 0):
            break
        for v in range(dof):
            step[v] = 0.0
        bounded_step(jacobian, error, _DAMPING * min(residual, 1.0), box, x, step)
        for v in range(dof):
            x[v] += step[v]
    return best


@kernel
def polish(task: Task, box: Array, q: Array, tolerance: float) -> float:
    """Take q to the nearest root or least residual; return the residual."""
    dof = len(box)
    left, right = scratch((MOST_JOINTS, 6)), scratch((MOST_JOINTS, MOST_JOINTS))
    values, error, x = scratch(MOST_JOINTS), scratch(6), scratch(MOST_JOINTS)
    residual, reach, slow = settle(task, box, q, 40), _LONGEST_STEP, 0
    for _ in range(40):
        if not NOISE < residual < _FAR + 2.0 * tolerance or slow > 3:
            break
        linearize(task, q, error, left)
        decompose(left, dof, right, values)
        copy(q, x, dof)
        longest = 0.0
        for i in range(dof):
            along = 0.0
            for k in range(6):
                along += left[i, k] * error[k] / values[i]
            if abs(along) > 0.2 * NOISE and values[i] > NOISE:
                length = min(max(along / values[i], -reach), reach)
                longest = max(longest, abs(length))
                for v in range(dof):
                    x[v] += length * right[i, v]
        for v in range(dof):
            x[v] = min(max(x[v], box[v, LOWER]), box[v, UPPER])
        trial = settle(task, box, x, 12)
        slow = 0 if trial < 0.95 * residual else slow + (1 if residual > _VALLEY_FLOOR else 0)
        if trial < residual:
            residual, reach = trial, min(2.0 * reach, _LONGEST_STEP)
            copy(x, q, dof)
        else:
            reach = 0.25 * longest
        if min(longest, reach) < _SHORTEST_STEP:
            break
    return residual


@kernel
def margin(task: Task, q: Array, rank: int) -> float:
    """1 / |J^+| in the Frobenius norm, over the `rank` largest singular values."""
    dof = task[1]
    left, right = scratch((MOST_JOINTS, 6)), scratch((MOST_JOINTS, MOST_JOINTS))
    values = scratch(MOST_JOINTS)
    linearize(task, q, scratch(6), left)
    if rank == 6:  # The trace of the inverse of J J' is quicker, but has half the digits.
        a, square = scratch((6, 12)), 0.0
        for i in range(6):
            for j in range(6):
                a[i, j] = 0.0
                for v in range(dof):
                    a[i, j] += left[v, i] * left[v, j]
        if invert_six(a) > 0.0:
            for i in range(6):
                square += abs(a[i, 6 + i])
            if square < 1e6:
                return 1.0 / math.sqrt(square)
    decompose(left, dof, right, values)
    square = 0.0
    for i in range(dof):
        larger = 0
        for j in range(dof):
            larger += values[j] > values[i] or (values[j] == values[i] and j < i)
        if larger < rank:
            square += 1.0 / (values[i] * values[i])
    return 1.0 / math.sqrt(square)


@kernel
def distance(a: Array, b: Array, box: Array) -> float:
    square = 0.0
    for v in range(len(box)):
        square += difference(a[v], b[v], box[v, PERIOD]) ** 2
    return math.sqrt(square)


@kernel
def _same_root(task: Task, box: Array, a: Array, b: Array) -> bool:
    """Two rows are one root if no ridge in the residual lies between them."""
    gap = distance(a, b, box)
    if gap < _SAME or gap > _MAYBE_SAME:
        return gap < _SAME
    middle, settled = scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    for share in 0.5, 0.27:  # A third root may lie just in the middle.
        for v in range(len(box)):
            middle[v] = settled[v] = a[v] + share * difference(b[v], a[v], box[v, PERIOD])
        ridge = settle(task, box, settled, 3) - 1.001 * max(a[RESIDUAL], b[RESIDUAL])
        if not (ridge < 2.0 * NOISE and distance(middle, settled, box) < 0.25 * gap):
            return False
    return True


@kernel
def _place_of(task: Task, box: Array, row: Array, rows: Array, first: int, end: int) -> int:
    """The first of some rows that is the same root, or else their end."""
    for known in range(first, end):
        if _same_root(task, box, rows[known], row):
            return known
    return end


@entry(*PROBLEM, writes(2), FLOAT)
def polish_each(
    table: Array, goal_kind: int, target: Array, box: Array, starts: Array, tolerance: float
) -> None:
    for i in range(len(starts)):
        polish((table, len(box), goal_kind, target), box, starts[i], tolerance)


@entry(*PROBLEM, reads(2), FLOAT, INT, writes(2))
def gather(
    table: Array,
    goal_kind: int,
    target: Array,
    box: Array,
    starts: Array,
    tolerance: float,
    rank: int,
    rows: Array,
) -> int:
    """Keep each start that is a root within the tolerance, and each root once."""
    dof, count = len(box), 0
    task = table, dof, goal_kind, target
    for start in range(len(starts)):
        row = rows[count]
        copy(starts[start], row, dof)
        row[RESIDUAL] = settle(task, box, row, 0)
        if not row[RESIDUAL] <= tolerance:
            continue
        known = _place_of(task, box, row, rows, 0, count)
        better = known == count or rows[known, RESIDUAL] > max(row[RESIDUAL], NOISE)
        # In a flat valley it can be the same as two that differ, and must then stand for neither.
        if better and _place_of(task, box, row, rows, known + 1, count) == count:
            row[MARGIN] = margin(task, row, rank)
            copy(row, rows[known], dof + 2)
            count += known == count
    return count
