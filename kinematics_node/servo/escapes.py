"""Getting off a singularity when the command asks for just the motion that the arm has lost.

No joint rates give that twist. But some joints can move there without moving the tip, and a little
of that may bring the lost motion back. One such nudge is tried in each period, and the best of a
round is taken, among those from which the command's path goes on.
"""

import math

from ..checks import Array
from ..kernels.jit import kernel, scratch
from ..model.serial import MOST_JOINTS
from .laws import time_to_close
from .layout import FREE, LOWER, NOTHING, UPPER, Arm
from .preview import ASKED, FROM_TWIST, POINTS, Path, trace
from .rates import DAMPED, chosen_rates, jacobian_beside, resolve, shortfall, size, tip_and_jacobian

_NUDGE = 0.02  # rad, which moves the tip of an arm of 1 m by 0.1 mm at most
_TILT = 4e-3  # rad by which the tip may turn meanwhile, so as to leave the damping behind
_LEAST_LEFT = 0.02  # of a trial motion, without what moves the tip
_FAR_ENOUGH = 0.3  # rad of the path that must follow
TRIALS = 40  # in a round
_ARRIVED = 0.1  # of a nudge


@kernel
def try_escape(arm: Arm, q: Array, twist: Array, trial: int, escape: Array) -> float:
    """The cost of a numbered nudge, or infinity. `escape` gets the joint values after it."""
    dof, joints = arm.joints.shape[1], arm.joints
    jacobian, nudge, slight = scratch((MOST_JOINTS, 6)), scratch(MOST_JOINTS), scratch(6)
    for i in range(6):
        slight[i] = 0.0
    for j in range(dof):
        nudge[j] = joints[FREE, j] * math.sin(trial * math.sqrt(2.0 + 3.3 * j))
    before = size(nudge, dof)
    tip_and_jacobian(arm, q, jacobian)
    resolve(jacobian, joints[FREE], slight, nudge)
    left = size(nudge, dof)
    if left <= _LEAST_LEFT * before:
        return math.inf
    points, directions = scratch((POINTS, MOST_JOINTS)), scratch((POINTS, MOST_JOINTS))
    for j in range(dof):
        nudge[j] *= _NUDGE / left
    for i in range(3):
        slight[3 + i] = _TILT * math.sin(trial * math.sqrt(5.0 + i))
    resolve(jacobian, joints[FREE], slight, nudge)
    shrunk = min(1.2 * _NUDGE / size(nudge, dof), 1.0)
    for j in range(dof):
        escape[j] = points[0, j] = q[j] + shrunk * nudge[j]
        if nudge[j] * (escape[j] - min(max(escape[j], joints[LOWER, j]), joints[UPPER, j])) > 1e-9:
            return math.inf
    jacobian_beside(arm, escape, jacobian)
    chosen_rates(arm, escape, jacobian, twist, nudge)
    missed = shortfall(jacobian, nudge, dof, twist)
    path = Path(points, directions, scratch((3, POINTS)))
    if trace(arm, FROM_TWIST, twist, nudge, _FAR_ENOUGH, path)[1].cause.kind != NOTHING:
        return math.inf
    # The slower the joints must be at the path's end, the sooner it has left the singularity.
    return float(path.notes[ASKED, POINTS - 1] * (1.0 + missed / DAMPED) ** 2)


@kernel
def toward_escape(arm: Arm, q: Array, escape: Array, rates: Array) -> bool:
    """Fill the rates, unless the arm is as good as there."""
    for j in range(len(escape)):
        rates[j] = escape[j] - q[j]
    left, time = size(rates, len(escape)), time_to_close(arm, rates)
    for j in range(len(escape)):
        rates[j] /= time
    return _ARRIVED * _NUDGE < left < 2.0 * _NUDGE
