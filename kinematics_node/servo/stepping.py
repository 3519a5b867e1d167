"""One period of the servo.

Nothing that shapes the motion is relied on for safety. A step is taken only if it and the stop
after it are proven free and within the limits. Otherwise the arm goes on with the last proven stop.
"""

import math
from typing import NamedTuple

from ..checks import Array
from ..collision.lookout import LOOKOUT, Lookout, pass_along
from ..collision.sweeps import blocking_pair
from ..geometry.frames import Frame, get_frame, invert, read_pose
from ..kernels.jit import INT, copy, entry, kernel, reads, record, scratch, writes
from ..model.serial import MOST_JOINTS
from . import estimation, targets
from .caps import has_caps, keeps_caps
from .escapes import TRIALS, toward_escape, try_escape
from .laws import load
from .layout import (
    ARM,
    BAD_COMMAND,
    BY_A_CAP,
    FREE,
    HALT,
    JOG,
    JOINT_LIMIT,
    LEAVING,
    NOTHING,
    OBSTACLE,
    POSE,
    RATES,
    SINGULARITY,
    STATE,
    TIP_TWIST,
    TOO_FEW_JOINTS,
    TWIST,
    UNIT,
    VELOCITY,
    A,
    Arm,
    Cause,
    Q,
    V,
)
from .rates import (
    size,
    tip_and_jacobian,
    twist_of,
)
from .stops import PERIODS, cubic, curves_of_stop, follow_stop, integrate, is_at_rest, plan_stop
from .wishes import FAINT, HAS, WANTED, Demand, accelerate, granted

HELD = 0.02  # of the command; an arm that gets less is held
# Places in `Memory.notes`: what the last period was asked for, the number of the last trial of an
# escape, and whether the arm is on its way to one.
_LAST_ASKED, _TRIAL, _ESCAPING, NOTES = range(4)

_FASTEST = 100.0  # reaches or rad a second, to which a command is cut down
_FARTHEST = 1e9  # reaches; a farther pose is a mistake
_SLOWED = 0.99
_LACKING = 0.01, 1e-3  # of a twist, and reaches or rad of a pose, that are beyond the arm's joints


class Memory(NamedTuple):
    """Attributes:
    state: (3, dof): the set point.
    stop: The one that was proven last; see `stops`.
    target: See `targets`.
    escape: The joint values after the best nudge of `escapes`, and then its cost.
    """

    state: Array
    stop: Array
    target: Array
    escape: Array
    notes: Array


MEMORY = record(Memory, STATE, writes(2), writes(2), writes(1), writes(1, INT))


@kernel
def _try_step(arm: Arm, lookout: Lookout, now: Array, after: Array, stop: Array) -> Cause:
    """Plan the stop after a step, and give what either of the two would break."""
    curves = scratch((4, 4, MOST_JOINTS))[:, :, : now.shape[1]]
    plan_stop(arm, after, stop)
    joint = cubic(arm, now, after, arm.period, curves[0])
    if joint == -1:
        joint = curves_of_stop(arm, after, stop, curves[1:])
    if joint != -1:
        return Cause(JOINT_LIMIT, joint) if joint >= 0 else Cause(RATES, -1)
    if has_caps(arm):
        times = scratch(4)
        for k in range(4):
            times[k] = arm.period * (stop[PERIODS, k - 1] if k else 1.0)
        if not keeps_caps(arm, curves, times):
            return Cause(RATES, BY_A_CAP)
    pair = blocking_pair(lookout, curves)
    return Cause(OBSTACLE, pair) if pair >= 0 else Cause(NOTHING, 0)


@kernel
def _read_command(arm: Arm, asked: int, given: Array, command: Array) -> bool:
    """Rates or a twist, in the kernels' units. False if they are not finite."""
    count, largest = arm.joints.shape[1] if asked == JOG else 6, 0.0
    for i in range(count):
        if not abs(given[i]) < math.inf:
            return False
        if asked == JOG:
            command[i] = given[i] / arm.joints[UNIT, i] * arm.joints[FREE, i]
        else:
            command[i] = given[i] / (arm.scale if i < 3 else 1.0)
        largest = max(largest, abs(command[i]))
    excess = load(arm, VELOCITY, command) / 1e3 if asked == JOG else largest / _FASTEST
    for i in range(count):
        command[i] /= max(excess, 1.0)
    return largest < math.inf


@kernel
def _aim(
    arm: Arm, target: Array, asked: int, command: Array, ahead: Array, twists: Array
) -> tuple[Frame, bool]:
    """Fill the twists. Gives the tip's frame, and whether the arm lacks the joints for them."""
    jacobian, in_base = scratch((MOST_JOINTS, 6)), scratch(6)
    tip = tip_and_jacobian(arm, ahead[Q], jacobian)
    twist_of(jacobian, ahead[V], ahead.shape[1], twists[HAS])
    lacks = False
    if asked == POSE:
        targets.pursue(arm, target, tip, jacobian, twists)
        if arm.partial:
            targets.error_between(arm.goal, tip, get_frame(target, targets.FRAME), in_base)
            lacks = targets.achievable(arm, jacobian, in_base) > _LACKING[1]
        return tip, lacks
    if arm.partial:
        copy(command, in_base, 6)
        if asked == TIP_TWIST:
            targets.turn_twist(tip, in_base)
        wanted = size(in_base, 6)
        lacks = targets.achievable(arm, jacobian, in_base) > _LACKING[0] * wanted
        if asked == TIP_TWIST:
            targets.turn_twist(invert(tip), in_base)
        copy(in_base, command, 6)
    targets.steer(arm, target, command, asked == TIP_TWIST, tip, jacobian, twists)
    return tip, lacks


@kernel
def _move(arm: Arm, lookout: Lookout, memory: Memory, ahead: Array, wish: Demand) -> Cause:
    """Take the wished step, a braking one on the same path, or else the next of the last stop."""
    now, dof = memory.state, memory.state.shape[1]
    after, stop = scratch((3, MOST_JOINTS))[:, :dof], scratch((3, MOST_JOINTS))
    acceleration, curve = scratch(MOST_JOINTS), scratch((4, MOST_JOINTS))[:, :dof]
    refusal, taken = Cause(NOTHING, 0), False
    wishes = wish.share > 0.0 or (memory.notes[_ESCAPING] > 0 and wish.cause.kind == LEAVING)
    for attempt in range(2 * wishes):
        accelerate(arm, now, ahead, wish, 1.0 - attempt, acceleration)
        integrate(now, acceleration, arm.period, after)
        cause = _try_step(arm, lookout, now, after, stop)
        taken = cause.kind == NOTHING
        if taken:
            for row in range(3):
                copy(stop[row], memory.stop[row], memory.stop.shape[1])
            break
        refusal = cause if attempt == 0 else refusal
    if not taken:
        if is_at_rest(now):
            return refusal
        follow_stop(arm, now, memory.stop, after)
    cubic(arm, now, after, arm.period, curve)
    pass_along(lookout, curve)
    for row in range(3):
        copy(after[row], now[row], dof)
    return refusal


@kernel
def _take_in(
    arm: Arm, memory: Memory, asked: int, given: Array, ahead: Array, command: Array
) -> int:
    """Read the command, and bring the target up to date. Gives HALT for one that is unsound."""
    sound, frame = True, get_frame(memory.target, targets.FRAME)
    if asked == POSE:
        sound, frame = read_pose(given, 0, arm.scale)
        sound &= max(abs(frame[3][0]), abs(frame[3][1]), abs(frame[3][2])) < _FARTHEST
    elif asked != HALT:
        sound = _read_command(arm, asked, given[0], command)
    asked = asked if sound else HALT
    family = TWIST if asked == TIP_TWIST else asked
    if family != memory.notes[_LAST_ASKED]:
        memory.notes[_LAST_ASKED], memory.notes[_ESCAPING] = family, 0
        if family == TWIST:
            frame = tip_and_jacobian(arm, ahead[Q], scratch((MOST_JOINTS, 6)))
        targets.restart(memory.target, frame)
    elif family == POSE:
        estimation.predict(memory.target, arm.period)
        estimation.observe(memory.target, frame)
    return asked


@kernel
def _seek_escape(arm: Arm, memory: Memory, twist: Array) -> None:
    notes, best, trial = memory.notes, memory.escape, scratch(MOST_JOINTS)
    if notes[_TRIAL] % TRIALS == 0:
        best[-1] = math.inf
    notes[_TRIAL] += 1
    cost = try_escape(arm, memory.state[Q], twist, notes[_TRIAL], trial)
    if cost < best[-1]:
        copy(trial, best, len(best) - 1)
        best[-1] = cost
    notes[_ESCAPING] = notes[_TRIAL] % TRIALS == 0 and best[-1] < math.inf


@kernel
def _follow(
    arm: Arm, lookout: Lookout, memory: Memory, ahead: Array, twists: Array, wish: Demand
) -> Demand:
    """The wish for a wanted twist, which may first have to get off a singularity."""
    now, notes = memory.state, memory.notes
    wanted = size(twists[WANTED], 6) > FAINT
    if notes[_ESCAPING] and wanted and toward_escape(arm, ahead[Q], memory.escape[:-1], wish.rates):
        wish = granted(arm, lookout, True, now, ahead, twists, wish)
        notes[_ESCAPING] = wish.share > HELD
        return Demand(wish.rates, wish.acceleration, 0.0, Cause(LEAVING, 0))
    notes[_ESCAPING] = 0
    wish = granted(arm, lookout, False, now, ahead, twists, wish)
    if wish.cause.kind == SINGULARITY and wish.share == 0.0 and is_at_rest(now):
        _seek_escape(arm, memory, twists[WANTED])
    else:
        notes[_TRIAL] -= notes[_TRIAL] % TRIALS
    return wish


@entry(ARM, LOOKOUT, MEMORY, INT, reads(2), writes(2))
def step(
    arm: Arm, lookout: Lookout, memory: Memory, asked: int, given: Array, result: Array
) -> tuple[int, int, float]:
    """`given` is a 4x4 pose, or one row of rates. `result` gets the state in the joints' own units.

    It gives the kind and the subject of what held the arm back, and the share that it was granted.
    """
    now, target, dof = memory.state, memory.target, memory.state.shape[1]
    ahead, twists = scratch((3, MOST_JOINTS))[:, :dof], scratch((3, 6))
    command, tip, lacks = scratch(MOST_JOINTS), get_frame(target, targets.FRAME), False
    wish = Demand(scratch(MOST_JOINTS), scratch(MOST_JOINTS), 0.0, Cause(NOTHING, 0))
    integrate(now, now[A], arm.period, ahead)
    taken = _take_in(arm, memory, asked, given, ahead, command)
    if taken == JOG:
        copy(command, wish.rates, dof)
        wish = granted(arm, lookout, True, now, ahead, twists, wish)
    elif taken != HALT:
        tip, lacks = _aim(arm, target, taken, command, ahead, twists)
        wish = _follow(arm, lookout, memory, ahead, twists, wish)
    refusal = _move(arm, lookout, memory, ahead, wish)
    for row in range(3):
        for j in range(dof):
            result[row, j] = now[row, j] * arm.joints[UNIT, j]

    cause, share = wish.cause, wish.share
    if refusal.kind > RATES:
        cause, share = refusal, 0.0 if is_at_rest(now) else min(share, _SLOWED)
    if cause.kind == NOTHING:
        share = 1.0
    if taken in (TWIST, TIP_TWIST):
        if cause.kind > RATES and (share < HELD or cause.kind == OBSTACLE):
            targets.leash(arm, target, command, taken == TIP_TWIST, tip, cause.kind == OBSTACLE)
        targets.lead(arm, target, command, taken == TIP_TWIST, share)
    if taken != asked:
        return BAD_COMMAND, 0, 0.0
    if share > _SLOWED and cause.kind != OBSTACLE:
        return TOO_FEW_JOINTS if lacks else NOTHING, 0, 1.0
    return cause.kind, cause.subject, share


@entry(ARM, MEMORY, writes(3))
def rest_of_stop(arm: Arm, memory: Memory, states: Array) -> None:
    """Fill (N, 3, dof) states, a period apart, with which the arm would come to rest from now."""
    dof, stop = memory.state.shape[1], scratch((3, MOST_JOINTS))
    for row in range(3):
        copy(memory.stop[row], stop[row], memory.stop.shape[1])
        copy(memory.state[row], states[0, row], dof)
    for k in range(1, len(states)):
        follow_stop(arm, states[k - 1], stop, states[k])
