"""Set points whose jerk is constant over each period, and the stop from each of them.

In a stop, every joint's acceleration goes to a peak in t1, holds that for t2, and goes to zero in
t3. The joints share these times, which are whole periods, so the stop is three cubics. From the
velocity v and the acceleration a, the peak is -(v + a t1 / 2) / (t1 / 2 + t2 + t3 / 2).
"""

import math

from ..checks import Array
from ..kernels.jit import inlined, kernel, scratch
from ..model.serial import MOST_JOINTS
from .layout import ACCELERATION, JERK, LOWER, UNIT, UPPER, VELOCITY, A, Arm, Q, V

# Rows of a stop: the acceleration at its start, its peak, and a row that holds the periods of each
# of its three phases and then how many have been run.
FIRST, PEAK, PERIODS = range(3)
RUN = 3

_ROUNDING = 1e-12  # by which a velocity may pass its limit


@inlined
def integrate(state: Array, acceleration: Array, time: float, after: Array) -> None:
    """The state after a time, in which the acceleration goes evenly to a new one."""
    for j in range(state.shape[1]):
        q, v, a, new = state[Q, j], state[V, j], state[A, j], acceleration[j]
        after[Q, j] = q + time * (v + time * (a / 3.0 + new / 6.0))
        after[V, j] = v + time * (a + new) / 2.0
        after[A, j] = new


@inlined
def is_at_rest(state: Array) -> bool:
    rates = 0.0
    for j in range(state.shape[1]):
        rates += abs(state[V, j]) + abs(state[A, j])
    return rates == 0.0


@kernel
def _fit(arm: Arm, state: Array, first: int, stop: Array) -> bool:
    """The shortest stop whose first phase has so many periods. False if its jerk is too much."""
    joints, period = arm.joints, arm.period
    rise = first * period
    by_acceleration = by_jerk = 0.0
    for j in range(state.shape[1]):
        lost = abs(state[V, j] + state[A, j] * rise / 2.0)
        by_acceleration = max(by_acceleration, lost / joints[ACCELERATION, j])
        by_jerk = max(by_jerk, lost / joints[JERK, j])
    least = max(by_acceleration, (rise / 2.0 + math.sqrt(rise * rise / 4.0 + 2.0 * by_jerk)) / 2.0)
    last = max(math.ceil(by_jerk / least / period), 1)
    held = max(math.ceil(least / period - (first + last) / 2.0), 0)
    span = (held + (first + last) / 2.0) * period
    stop[PERIODS, 0], stop[PERIODS, 1], stop[PERIODS, 2], stop[PERIODS, RUN] = first, held, last, 0
    fits = True
    for j in range(state.shape[1]):
        stop[FIRST, j] = state[A, j]
        stop[PEAK, j] = -(state[V, j] + state[A, j] * rise / 2.0) / span
        fits &= abs(stop[PEAK, j] - state[A, j]) <= joints[JERK, j] * rise
    return fits


@kernel
def plan_stop(arm: Arm, state: Array, stop: Array) -> None:
    longest = 0.0
    for j in range(state.shape[1]):
        longest = max(
            longest, (arm.joints[ACCELERATION, j] + abs(state[A, j])) / arm.joints[JERK, j]
        )
    short, enough = 0, math.ceil(longest / arm.period) + 1
    while enough - short > 1:
        middle = (short + enough) // 2
        if _fit(arm, state, middle, stop):
            enough = middle
        else:
            short = middle
    _fit(arm, state, enough, stop)


@kernel
def follow_stop(arm: Arm, state: Array, stop: Array, after: Array) -> None:
    """Go one period on along a stop."""
    first, held, last = stop[PERIODS, 0], stop[PERIODS, 1], stop[PERIODS, 2]
    run = stop[PERIODS, RUN] = min(stop[PERIODS, RUN] + 1.0, first + held + last)
    acceleration = scratch(MOST_JOINTS)
    for j in range(state.shape[1]):
        if run < first:
            acceleration[j] = stop[FIRST, j] + run / first * (stop[PEAK, j] - stop[FIRST, j])
        else:
            acceleration[j] = stop[PEAK, j] * min((first + held + last - run) / last, 1.0)
    integrate(state, acceleration, arm.period, after)
    for j in range(state.shape[1] * (run == first + held + last)):
        after[V, j] = after[A, j] = 0.0


@kernel
def cubic(arm: Arm, state: Array, after: Array, time: float, controls: Array) -> int:
    """Fill the control points between two states, in the joints' own units.

    It gives the joint that passes its position limit there, -2 if one passes its velocity limit,
    and otherwise -1. A joint that is beyond a limit may stay so, but goes no farther.
    """
    joints, breach = arm.joints, -1
    for j in range(state.shape[1]):
        q, v, a, unit = state[Q, j], state[V, j], state[A, j], joints[UNIT, j]
        points = q, q + v * time / 3.0, after[Q, j] - after[V, j] * time / 3.0, after[Q, j]
        for k in range(4):
            controls[k, j] = unit * points[k]
        fastest = abs(after[V, j])
        if a * after[A, j] < 0.0:
            fastest = max(fastest, abs(v + a * a * time / (2.0 * (a - after[A, j]))))
        if min(points) < min(joints[LOWER, j], q) or max(points) > max(joints[UPPER, j], q):
            return j
        if not fastest <= max(joints[VELOCITY, j], abs(v)) + _ROUNDING:
            breach = -2
    return breach


@kernel
def curves_of_stop(arm: Arm, state: Array, stop: Array, curves: Array) -> int:
    """As `cubic`, for the three phases of a stop that has yet to begin."""
    dof = state.shape[1]
    before, after = scratch((3, MOST_JOINTS))[:, :dof], scratch((3, MOST_JOINTS))[:, :dof]
    acceleration = scratch(MOST_JOINTS)
    for phase in range(3):
        for j in range(dof):
            acceleration[j] = stop[PEAK, j] * (phase < 2)
            for row in range(3):
                before[row, j] = after[row, j] if phase else state[row, j]
        time = stop[PERIODS, phase] * arm.period
        integrate(before, acceleration, time, after)
        breach = cubic(arm, before, after, time, curves[phase])
        if breach != -1:
            return breach
    return -1
