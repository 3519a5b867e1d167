"""The joint configuration whose pose is nearest a target that is out of reach.

Within the limits, minimise f(q) = (|position error|^2 + w |orientation error|^2) / 2. The weight w
is tiny, so the orientation gets only the freedom that the position leaves. The error stays large
at the minimum, which lies at a singularity or a limit, so Gauss-Newton steps would not converge:
these are damped Newton steps with the exact Hessian, from eight starts at a time.
"""

import math

from ...algebra.linear import solve_positive
from ...checks import Array
from ...kernels.jit import FLOAT, INT, entry, inlined, kernel, scratch, writes
from ...kernels.lanes import Lanes, anywhere, larger, like, put, smaller, where, with_lane
from ...model.kinematics import Task, linearize_tip
from ...model.serial import MOST_JOINTS
from ...model.turns import LOWER, UPPER
from .curvature import derivatives
from .newton import PROBLEM
from .strides import SCOUTS, scratch_scouts

_LONGEST_STEP = 0.2  # rad; a longer one could leap to another branch
_CONVERGED = 1e-10  # rad
_LEAST_DAMPING = 1e-9  # so that a redundant arm does not wander
_FIRST_DAMPING = 1e-3  # small beside the curvature of the position error, which is about 1


@inlined
def _step(hessian: Array, gradient: Array, damping: Lanes, box: Array, q: Array, x: Array) -> Lanes:
    """Put the end of a Newton step into x. Its length is infinite if the damping is too weak."""
    dof, longest = len(box), like(damping, 0.0)
    matrix, free = scratch_scouts((MOST_JOINTS, MOST_JOINTS)), scratch_scouts(MOST_JOINTS)
    for v in range(dof):
        free[v] = where(gradient[v] > 0.0, q[v] > box[v, LOWER], q[v] < box[v, UPPER])
        x[v] = -gradient[v] * free[v]
        for u in range(v + 1):
            matrix[v, u] = hessian[v, u] * free[v] * free[u]
        matrix[v, v] += damping
    solve_positive(matrix, x, dof)
    for v in range(dof):
        sound = (matrix[v, v] > 0.0) * (abs(x[v]) < math.inf)
        longest = larger(longest, where(sound, abs(x[v]), math.inf))
        x[v] = smaller(larger(q[v] + x[v], box[v, LOWER]), box[v, UPPER])
    return longest


@kernel
def _descend(task: Task, box: Array, weight: float, steps: int, q: Array) -> None:
    dof, x, slopes = len(box), scratch_scouts(MOST_JOINTS), scratch_scouts((2, MOST_JOINTS))
    curvatures = scratch_scouts((2, MOST_JOINTS, MOST_JOINTS))
    gradient, hessian = slopes[0], curvatures[0]
    value = derivatives(task, weight, q, gradient, hessian)
    damping, running = like(value, _FIRST_DAMPING), like(value, 1.0)
    for _ in range(steps):
        length = _step(hessian, gradient, damping, box, q, x)
        running *= length > _CONVERGED
        if not anywhere(running):
            break
        trial = derivatives(task, weight, x, slopes[1], curvatures[1])
        taken = running * (length < _LONGEST_STEP) * (1.0 - (trial > value))
        settled = taken * (1.0 - (trial < value)) * (1.0 - (damping > _LEAST_DAMPING))
        running *= 1.0 - settled
        value = where(taken, trial, value)
        damping = where(taken, larger(0.3 * damping, _LEAST_DAMPING), 4.0 * running * damping)
        for v in range(dof):
            q[v], gradient[v] = where(taken, x[v], q[v]), where(taken, slopes[1, v], gradient[v])
            for u in range(v + 1):
                hessian[v, u] = where(taken, curvatures[1, v, u], hessian[v, u])


@entry(*PROBLEM, FLOAT, INT, writes(2), writes(2))
def descend(
    table: Array,
    goal_kind: int,
    target: Array,
    box: Array,
    weight: float,
    steps: int,
    starts: Array,
    errors: Array,
) -> None:
    """Move each start, within the box, toward a least f, and fill its row of six errors."""
    task, dof, q = (table, len(box), goal_kind, target), len(box), scratch_scouts(MOST_JOINTS)
    for first in range(0, len(starts), SCOUTS):
        count = min(SCOUTS, len(starts) - first)
        for v in range(dof):
            put(q, v, starts[first, v])
            for lane in range(count):
                q[v] = with_lane(q[v], lane, starts[first + lane, v])
        _descend(task, box, weight, steps, q)
        for i in range(first, first + count):
            for v in range(dof):
                starts[i, v] = q[v][i - first]
            linearize_tip(task, starts[i], errors[i], scratch((MOST_JOINTS, 6)))
