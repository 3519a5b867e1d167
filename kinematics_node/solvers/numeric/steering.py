"""Using a redundant arm's freedom to keep clear of limits and singularities, and near its rest.

Least motion alone lets the arm drift along its self-motion until a limit makes it jump. So each
step adds a little of that motion, in proportion to the step itself: a target that stands still
leaves the arm still.
"""

import math

import numpy as np

from ...checks import Array
from ...kernels.jit import FLOAT, INT, copy, entry, kernel, reads, scratch, writes
from ...model.kinematics import Task, linearize
from ...model.results import MARGIN, RESIDUAL
from ...model.serial import MOST_JOINTS
from ...model.turns import LOWER, UPPER, WEIGHT
from .curves import motion
from .newton import PROBLEM, bounded_step, margin, settle

# The most motion with steering, over that without.
BARELY, FREELY = 1.04, 1.5
NO_REST = np.empty(0)

_WIDEST_ZONE = 1.0  # rad or reaches from a limit, within which it repels
_ZONE = 0.25  # of a joint's range, likewise
_LIMIT_GAIN, _SINGULAR_GAIN, _REST_GAIN = 4.0, 0.5, 4.0
_CLEAR = 0.04  # margin, below which a singularity repels
_PROBE = 1e-5  # rad or reaches, for the margin's slope
_LONGEST = 0.3  # rad or reaches; a tangent leads no farther along a self-motion
_STANDING = 1e-9
_STEP_OF_A_STREAM = 0.5  # rad or reaches


@kernel
def _discomfort(q: Array, clearance: float, box: Array, rest: Array, downhill: Array) -> float:
    """What steering lowers, at a margin of `clearance`. `downhill` gets its slope by the limits."""
    total = _SINGULAR_GAIN * max(math.log(_CLEAR / clearance), 0.0) ** 2
    for v in range(len(box)):
        zone, downhill[v] = min(_ZONE * (box[v, UPPER] - box[v, LOWER]), _WIDEST_ZONE), 0.0
        for side, room in (1.0, q[v] - box[v, LOWER]), (-1.0, box[v, UPPER] - q[v]):
            if 0.0 < zone > room:
                depth = 1.0 - room / zone
                total += _LIMIT_GAIN * zone * depth**3 / 3.0
                downhill[v] += side * _LIMIT_GAIN * depth**2
        if len(rest):
            total += 0.5 * _REST_GAIN * (q[v] - rest[v]) ** 2
            downhill[v] += _REST_GAIN * (rest[v] - q[v])
    return total


@kernel
def steer(
    task: Task,
    box: Array,
    rank: int,
    rest: Array,
    allowance: float,
    by_time: int,
    seed: Array,
    q: Array,
    clearance: float,
    tolerance: float,
) -> float:
    """Shift a solution along its self-motion; return its residual, or NaN if it stays.

    `rest` may be empty. `clearance` is the solution's margin.
    """
    dof, least = len(box), motion(q, seed, box, by_time)
    step, x, error = scratch(MOST_JOINTS), scratch(MOST_JOINTS), scratch(6)
    jacobian, unused = scratch((MOST_JOINTS, 6)), scratch(MOST_JOINTS)
    before = _discomfort(q, clearance, box, rest, step)
    if not before or not least > _STANDING or math.isinf(before):
        return math.nan
    copy(q, x, dof)
    for v in range(dof):
        if clearance < _CLEAR:
            x[v] += _PROBE
            slope = math.log(margin(task, x, rank) / clearance) / _PROBE
            step[v], x[v] = (
                step[v] + 2.0 * _SINGULAR_GAIN * math.log(_CLEAR / clearance) * slope,
                q[v],
            )
        step[v] *= least / box[v, WEIGHT]
    linearize(task, q, error, jacobian)
    longest, length = min(least * math.sqrt(allowance**2 - 1.0), _LONGEST), 0.0
    bounded_step(jacobian, error, 0.0, box, q, step)
    for v in range(dof):
        length += box[v, WEIGHT] * step[v] * step[v]
    gain = min(0.95 * longest / math.sqrt(length), 1.0)
    for _ in range(3):
        for v in range(dof):
            x[v] = min(max(q[v] + gain * step[v], box[v, LOWER]), box[v, UPPER])
        residual = settle(task, box, x, 12)
        if residual <= tolerance and motion(x, seed, box, by_time) <= allowance * least:
            after = margin(task, x, rank) if clearance < _CLEAR else clearance
            if _discomfort(x, after, box, rest, unused) < before:
                copy(x, q, dof)
                return residual
        gain *= 0.4
    return math.nan


@kernel
def steered(
    task: Task,
    box: Array,
    rank: int,
    rest: Array,
    allowance: float,
    by_time: int,
    seed: Array,
    tolerance: float,
    row: Array,
) -> None:
    """Only a step of a stream is steered toward room. A large move stays the least that it can."""
    if not len(rest) and motion(row, seed, box, by_time) > _STEP_OF_A_STREAM:
        return
    allowed = min(max(1e3 * row[RESIDUAL], 1e-12), tolerance)
    residual = steer(task, box, rank, rest, allowance, by_time, seed, row, row[MARGIN], allowed)
    if residual <= tolerance:
        row[RESIDUAL], row[MARGIN] = residual, margin(task, row, rank)


@entry(*PROBLEM, INT, reads(1), FLOAT, INT, reads(1), FLOAT, writes(1))
def steer_row(
    table: Array,
    goal_kind: int,
    target: Array,
    box: Array,
    rank: int,
    rest: Array,
    allowance: float,
    by_time: int,
    seed: Array,
    tolerance: float,
    row: Array,
) -> None:
    task = table, len(box), goal_kind, target
    steered(task, box, rank, rest, allowance, by_time, seed, tolerance, row)
