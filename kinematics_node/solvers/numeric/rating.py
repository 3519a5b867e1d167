"""The residuals and margins of many configurations of a full arm, eight at a time."""

from ...algebra.linear import factor_positive, substitute_positive
from ...checks import Array
from ...kernels.jit import entry, reads, writes
from ...kernels.lanes import put, root, with_lane
from ...model.kinematics import linearize_tip
from ...model.results import MARGIN, RESIDUAL
from ...model.serial import MOST_JOINTS
from ...model.tolerances import NEAR_SINGULAR
from .newton import PROBLEM, margin
from .strides import SCOUTS, add_column, scratch_scouts


@entry(*PROBLEM, reads(2), writes(2))
def rate(table: Array, goal_kind: int, target: Array, box: Array, q: Array, rows: Array) -> None:
    """Fill a row of results for each row of q. The margin is from the trace of (J J')^-1."""
    dof = len(box)
    task, x, error = (table, dof, goal_kind, target), scratch_scouts(MOST_JOINTS), scratch_scouts(6)
    jacobian, normal = scratch_scouts((MOST_JOINTS, 6)), scratch_scouts((6, 6))
    for first in range(0, len(q), SCOUTS):
        for v in range(dof):
            put(x, v, q[first, v])
            for lane in range(1, min(SCOUTS, len(q) - first)):
                x[v] = with_lane(x[v], lane, q[first + lane, v])
        residual = linearize_tip(task, x, error, jacobian)
        for i in range(6):
            for k in range(6):
                put(normal, (i, k), 0.0)
        for v in range(dof):
            add_column(jacobian, v, residual, normal, error)
        factor_positive(normal, 6)
        trace = 0.0 * residual
        for i in range(6):
            for k in range(6):
                put(error, k, 1.0 * (i == k))
            substitute_positive(normal, error, 6)
            trace += abs(error[i])
        margins = 1.0 / root(trace)
        for lane in range(min(SCOUTS, len(q) - first)):
            row = rows[first + lane]
            for v in range(dof):
                row[v] = q[first + lane, v]
            row[RESIDUAL], row[MARGIN] = residual[lane], margins[lane]
            if not row[MARGIN] > NEAR_SINGULAR:  # That way has only half the digits.
                row[MARGIN] = margin(task, row, 6)
