"""The pose that the tip is to have, and the twist that follows it.

A twist is integrated into a target, so nothing drifts. The arm trails that target by what it lost
while it gained speed, and makes this up as it stops.
"""

import math

from ..checks import Array
from ..geometry.frames import Frame, Vector, cross, dot, get_frame, plus, put_frame, rotate, times
from ..kernels.jit import copy, inlined, kernel, scratch
from ..model.kinematics import AXIS, POSE, get_twist, put_twist, tilt_between, turn_between
from ..model.serial import MOST_JOINTS
from .laws import time_to_close
from .layout import Arm
from .rates import inner, least_rates, size, twist_of

# Rows of a target: its frame, its twist and that twist's rate, the speed of recent commands, and
# from FILTER on what `estimation` keeps.
FRAME, RATE, CHANGE, BRISKNESS, FILTER = range(5)
ROWS = FILTER + 3

_FARTHEST = 2.0  # reaches or rad; a farther target is approached as if it were this far
_MOST_TRAILING = 1.0  # s
_FORGETTING, _CREEP = 2.0, 0.01  # s for which a twist's speed counts, and reaches a second


@inlined
def _swung(v: Vector, turn: Vector, first: float, second: float) -> Vector:
    across = cross(turn, v)
    return plus(plus(v, first, across), second, cross(turn, across))


@kernel
def flow(frame: Frame, twist: Array, time: float, in_tip: bool) -> Frame:
    """A frame after it has had a twist for a time: in the base's axes, or in its own."""
    shift = times(time, (twist[0], twist[1], twist[2]))
    turn = times(time, (twist[3], twist[4], twist[5]))
    if in_tip:
        shift, turn = rotate(frame, shift), rotate(frame, turn)
    angle = max(math.sqrt(dot(turn, turn)), 1e-30)
    sine, versine = math.sin(angle) / angle, 2.0 * (math.sin(angle / 2.0) / angle) ** 2
    if in_tip:
        shift = _swung(shift, turn, versine, (1.0 - sine) / (angle * angle))
    x, y, z = (
        _swung(frame[0], turn, sine, versine),
        _swung(frame[1], turn, sine, versine),
        _swung(frame[2], turn, sine, versine),
    )
    return x, y, z, plus(frame[3], 1.0, shift)


@kernel
def turn_twist(frame: Frame, twist: Array) -> None:
    """From a frame's axes into the base's."""
    linear = rotate(frame, (twist[0], twist[1], twist[2]))
    angular = rotate(frame, (twist[3], twist[4], twist[5]))
    for i in range(3):
        twist[i], twist[3 + i] = linear[i], angular[i]


@kernel
def error_between(goal: int, tip: Frame, target: Frame, error: Array) -> None:
    turn = 0.0, 0.0, 0.0
    if goal == POSE:
        turn = turn_between(tip, target)
    elif goal == AXIS:
        turn = tilt_between(tip[2], target[2], tip[0])
    for i in range(3):
        error[i], error[3 + i] = target[3][i] - tip[3][i], turn[i]


@kernel
def restart(target: Array, frame: Frame) -> None:
    """As a target that stands at a frame."""
    for row in range(RATE, ROWS):
        for i in range(target.shape[1]):
            target[row, i] = 0.0
    put_frame(target, FRAME, frame)
    put_frame(target, FILTER, frame)


@kernel
def _closing_rate(arm: Arm, jacobian: Array, error: Array, fastest: float) -> float:
    gap = scratch(MOST_JOINTS)
    least_rates(arm, jacobian, error, gap)
    # Near a singularity the gap looks far larger than the way that closes it.
    shrunk = min(1.0, _FARTHEST / max(size(gap, arm.joints.shape[1]), 1e-300))
    for j in range(arm.joints.shape[1]):
        gap[j] *= shrunk
    return min(1.0 / time_to_close(arm, gap), fastest / max(size(error, 6), 1e-300))


@kernel
def pursue(arm: Arm, target: Array, tip: Frame, jacobian: Array, twists: Array) -> None:
    """For a stream of poses. `twists` has the tip's twist, and gets the wanted one and its rate."""
    error = scratch(6)
    error_between(arm.goal, tip, get_frame(target, FRAME), error)
    rate = _closing_rate(arm, jacobian, error, math.inf)
    for i in range(6):
        twists[1, i] = target[RATE, i] + rate * error[i]
        twists[2, i] = target[CHANGE, i]


@kernel
def achievable(arm: Arm, jacobian: Array, twist: Array) -> float:
    """Cut a twist down to what the arm can do, and give the size of what is lost."""
    rates, done = scratch(MOST_JOINTS), scratch(6)
    least_rates(arm, jacobian, twist, rates)
    twist_of(jacobian, rates, arm.joints.shape[1], done)
    lost = 0.0
    for i in range(6):
        lost += (twist[i] - done[i]) ** 2
        twist[i] = done[i]
    return math.sqrt(lost)


@kernel
def _trailing(
    goal: int, target: Frame, twist: Array, in_tip: bool, tip: Frame, error: Array
) -> float:
    """The seconds by which the tip trails the target. `error` gets how far it is off its way."""
    in_base, trailing = scratch(6), 0.0
    copy(twist, in_base, 6)
    if in_tip:
        turn_twist(tip, in_base)
    error_between(goal, tip, target, error)
    square = inner(twist, twist, 6)
    for _ in range(2 * (square > 0.0)):
        trailing += inner(error, in_base, 6) / square
        error_between(goal, tip, flow(target, twist, -trailing, in_tip), error)
    return trailing


@kernel
def steer(
    arm: Arm, target: Array, twist: Array, in_tip: bool, tip: Frame, jacobian: Array, twists: Array
) -> None:
    """As `pursue`, for a commanded twist."""
    error, frame = scratch(6), get_frame(target, FRAME)
    if arm.partial:  # The target must not turn away in a direction that the arm cannot follow.
        error_between(arm.goal, tip, frame, error)
        achievable(arm, jacobian, error)
        x, y, z, _ = flow(tip, error, 1.0, False)
        frame = x, y, z, frame[3]
        put_frame(target, FRAME, frame)
    trailing = _trailing(arm.goal, frame, twist, in_tip, tip, error)
    if abs(trailing) > _MOST_TRAILING:  # A twist too slow to explain the gap must not hide it.
        behind = flow(frame, twist, -math.copysign(_MOST_TRAILING, trailing), in_tip)
        error_between(arm.goal, tip, behind, error)
    copy(twist, twists[1], 6)
    bend = 0.0, 0.0, 0.0
    if in_tip:
        turn_twist(tip, twists[1])
        bend = cross(get_twist(twists, 0)[1], get_twist(twists, 0)[0])
    put_twist(twists, 2, bend, (0.0, 0.0, 0.0))
    rate = _closing_rate(arm, jacobian, error, max(target[BRISKNESS, 0], _CREEP))
    for i in range(6):
        twists[1, i] += rate * error[i]


@kernel
def lead(arm: Arm, target: Array, twist: Array, in_tip: bool, share: float) -> None:
    """Move the target on by the share of a twist that the arm was granted."""
    put_frame(target, FRAME, flow(get_frame(target, FRAME), twist, share * arm.period, in_tip))
    fading = target[BRISKNESS, 0] * (1.0 - arm.period / _FORGETTING)
    target[BRISKNESS, 0] = max(fading, share * size(twist, 6))


@kernel
def leash(arm: Arm, target: Array, twist: Array, in_tip: bool, tip: Frame, slides: bool) -> None:
    """Bring the target back to an arm that is held up: along its way, or wholly if it slides."""
    frame, error = get_frame(target, FRAME), scratch(6)
    if slides:  # What the twist does not command stays as it was.
        moves, turns = size(twist, 3) > 0.0, size(twist[3:], 3) > 0.0
        x, y, z, _ = frame if moves and not turns else tip
        put_frame(target, FRAME, (x, y, z, frame[3] if turns and not moves else tip[3]))
    elif size(twist, 6) == 0.0:
        put_frame(target, FRAME, tip)
    else:
        trailing = _trailing(arm.goal, frame, twist, in_tip, tip, error)
        put_frame(target, FRAME, flow(frame, twist, -trailing, in_tip))
