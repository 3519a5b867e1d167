"""The joint configuration whose pose is nearest a target that is out of reach.

Within the limits, minimise f(q) = (|position error|^2 + w |orientation error|^2) / 2. The weight w
is tiny, so the orientation gets only the freedom that the position leaves. The error stays large
at the minimum, which lies at a singularity or a limit, so Gauss-Newton steps would not converge:
these are damped Newton steps, with the Hessian from differences of the exact gradient.
"""

import math

from ...algebra.linear import solve_positive
from ...checks import Array
from ...kernels.jit import FLOAT, INT, copy, entry, kernel, scratch, writes
from ...kernels.lanes import Lanes, put, scratch_like, scratch_of, with_lane
from ...model.kinematics import Task, linearize_tip
from ...model.serial import MOST_JOINTS
from ...model.turns import LOWER, UPPER
from .newton import PROBLEM

_DIFFERENCE = 1e-5  # rad; balances the rounding and the truncation of a central difference
_LONGEST_STEP = 0.2  # rad; a longer one could leap to another branch
_CONVERGED = 1e-10  # rad
_LEAST_DAMPING = 1e-9  # above the Hessian's noise, so that a redundant arm does not wander
_LANES = 8
_scratch_lanes = scratch_of(_LANES)
_FIRST_DAMPING = 1e-3  # small beside the curvature of the position error, which is about 1


@kernel
def _gradient(task: Task, weight: float, q: Array, gradient: Array) -> Lanes:
    """Fill the gradient of f, and return f. The values may have lanes."""
    error, jacobian = scratch_like(q, 6), scratch_like(q, (MOST_JOINTS, 6))
    value = 0.0 * linearize_tip(task, q, error, jacobian)
    for v in range(task[1]):
        put(gradient, v, 0.0)
    for k in range(6):
        pull = error[k] * (1.0 if k < 3 else weight)
        value += 0.5 * pull * error[k]
        for v in range(task[1]):
            gradient[v] -= pull * jacobian[v, k]
    return value


@kernel
def _hessian(task: Task, weight: float, q: Array, hessian: Array) -> None:
    """Each lane takes the difference in one joint."""
    dof, x = task[1], _scratch_lanes(MOST_JOINTS)
    slopes = _scratch_lanes((2, MOST_JOINTS))
    for first in range(0, dof, _LANES):
        for side in range(2):
            for v in range(dof):
                put(x, v, q[v])
                if first <= v < first + _LANES:
                    x[v] = with_lane(x[v], v - first, q[v] + (1 - 2 * side) * _DIFFERENCE)
            _gradient(task, weight, x, slopes[side])
        for u in range(dof):
            column = (slopes[0, u] - slopes[1, u]) / (2.0 * _DIFFERENCE)
            for v in range(first, min(first + _LANES, dof)):
                hessian[v, u] = column[v - first]


@kernel
def _step(hessian: Array, gradient: Array, damping: float, box: Array, q: Array, x: Array) -> float:
    """Put the end of a Newton step into x. Its length is infinite if the damping is too weak."""
    dof, longest = len(box), 0.0
    matrix, free = scratch((MOST_JOINTS, MOST_JOINTS)), scratch(MOST_JOINTS)
    for v in range(dof):
        pressed = q[v] <= box[v, LOWER] if gradient[v] > 0.0 else q[v] >= box[v, UPPER]
        free[v] = 0.0 if pressed else 1.0
        x[v] = -gradient[v] * free[v]
        for u in range(v + 1):
            matrix[v, u] = hessian[v, u] * free[v] * free[u]
        matrix[v, v] += damping
    solve_positive(matrix, x, dof)
    for v in range(dof):
        longest = max(longest, abs(x[v]) if matrix[v, v] > 0.0 else math.inf)
        x[v] = min(max(q[v] + x[v], box[v, LOWER]), box[v, UPPER])
    return longest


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
    task, dof = (table, len(box), goal_kind, target), len(box)
    hessian, gradient = scratch((MOST_JOINTS, MOST_JOINTS)), scratch(MOST_JOINTS)
    x, next_gradient = scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    for i in range(len(starts)):
        q, damping = starts[i], _FIRST_DAMPING
        value = _gradient(task, weight, q, gradient)
        _hessian(task, weight, q, hessian)
        for _ in range(steps):
            length = _step(hessian, gradient, damping, box, q, x)
            if length < _CONVERGED:
                break
            trial = (
                _gradient(task, weight, x, next_gradient) if length <= _LONGEST_STEP else math.inf
            )
            if trial <= value:
                settled = trial == value and damping == _LEAST_DAMPING
                value, damping = trial, max(0.3 * damping, _LEAST_DAMPING)
                copy(x, q, dof)
                copy(next_gradient, gradient, dof)
                if settled:
                    break
                _hessian(task, weight, q, hessian)
            else:
                damping *= 4.0
        linearize_tip(task, q, errors[i], scratch((MOST_JOINTS, 6)))
