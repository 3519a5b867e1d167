"""The caps on the tool's speed and acceleration.

The wished speed is cut to what the caps allow, and the joints' limits of acceleration are lowered
to about what the tool may have. A step is then taken only if it and its stop are seen to keep both.
"""

import math

from ..checks import Array
from ..kernels.jit import entry, inlined, kernel, reads, scratch, writes
from ..model.serial import MOST_JOINTS
from .layout import ACCELERATION, ARM, FREE, UNIT, Arm
from .rates import bend_of, size, tip_and_jacobian, twist_of

_CRUISING = 0.985  # of the speed
_BENDING, _PUSHING = 0.3, 0.9  # of the acceleration: for the bends of the way, and for the joints
_CHECKED = 0.998  # of each cap, as a stop is looked at only in some places
_LOOKS = 4  # in each phase of a stop


@inlined
def has_caps(arm: Arm) -> bool:
    return arm.tool_speed < math.inf or arm.tool_acceleration < math.inf


@kernel
def _tool_motion(arm: Arm, q: Array, rates: Array, pushes: Array) -> tuple[float, float]:
    """The sizes of the tool's velocity and acceleration."""
    dof, jacobian, twist, bend = (
        arm.joints.shape[1],
        scratch((MOST_JOINTS, 6)),
        scratch(6),
        scratch(6),
    )
    tip_and_jacobian(arm, q, jacobian)
    bend_of(arm, q, rates, jacobian, bend)
    twist_of(jacobian, pushes, dof, twist)
    for i in range(3):
        bend[i] += twist[i]
    twist_of(jacobian, rates, dof, twist)
    return size(twist, 3), size(bend, 3)


@kernel
def capped_speed(arm: Arm, q: Array, direction: Array) -> float:
    """The highest along a direction of the joints."""
    none = scratch(MOST_JOINTS)
    for j in range(MOST_JOINTS):
        none[j] = 0.0
    speed, bend = _tool_motion(arm, q, direction, none)
    return min(
        _CRUISING * arm.tool_speed / speed, math.sqrt(_BENDING * arm.tool_acceleration / bend)
    )


@kernel
def keeps_caps(arm: Arm, curves: Array, times: Array) -> bool:
    """Along cubics in the joints' own units, each of which lasts for its time."""
    q, rates, pushes = scratch(MOST_JOINTS), scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    for k in range(len(curves)):
        for look in range(1 if k else _LOOKS, (_LOOKS + 1) * (times[k] > 0.0)):
            s, time = look / _LOOKS, times[k]
            for j in range(curves.shape[2]):
                a, b, c, d = curves[k, 0, j], curves[k, 1, j], curves[k, 2, j], curves[k, 3, j]
                first, second, third = 3.0 * (b - a), 3.0 * (c - 2.0 * b + a), d - a - 3.0 * (c - b)
                unit = arm.joints[UNIT, j]
                q[j] = (a + s * (first + s * (second + s * third))) / unit
                rates[j] = (first + s * (2.0 * second + 3.0 * s * third)) / (unit * time)
                pushes[j] = (2.0 * second + 6.0 * s * third) / (unit * time * time)
            speed, push = _tool_motion(arm, q, rates, pushes)
            if speed > _CHECKED * arm.tool_speed or push > _CHECKED * arm.tool_acceleration:
                return False
    return True


@entry(ARM, reads(1), writes(2))
def lower_limits(arm: Arm, q: Array, joints: Array) -> None:
    """Fill the row of accelerations from the arm's own, for where it now is."""
    jacobian, dof = scratch((MOST_JOINTS, 6)), joints.shape[1]
    tip_and_jacobian(arm, q, jacobian)
    # Each joint may push the tool by an equal part. What a joint cannot use goes to the others.
    budget = _PUSHING * arm.tool_acceleration
    part = budget / dof
    for _ in range(dof):
        spare, sharing = budget, 0
        for j in range(dof):
            push = size(jacobian[j], 3) * arm.joints[ACCELERATION, j] * arm.joints[FREE, j]
            spare, sharing = spare - push * (push <= part), sharing + (push > part)
        part = spare / sharing if sharing else math.inf
    for j in range(dof):
        joints[ACCELERATION, j] = min(arm.joints[ACCELERATION, j], part / size(jacobian[j], 3))
