"""How hard to close a gap, so that it closes within the limits and does not overshoot.

Each law divides the gap by a time. That is a fixed lag for a small gap, and grows as the limits of
acceleration and jerk require. One time serves all joints, so the direction is kept.
"""

import math

from ..checks import Array
from ..kernels.jit import inlined, kernel
from .layout import ACCELERATION, JERK, Arm

# Shares of the limits. What they leave is for bends and corrections.
_BRAKING, _SPEEDING, _EASING = 0.5, 0.8, 0.6
_GENTLE = 1.3  # times the cube root of a gap over the jerk, which a stop at the full jerk takes
_QUICKEST = 0.01  # s in which a velocity is corrected; less would pass on the noise of commands
_OUTER = 3.5  # times that, in which a position is corrected, so that the two loops do not ring


@inlined
def lag_of(arm: Arm) -> float:
    return max(_QUICKEST, 1.2 * arm.period)


@inlined
def load(arm: Arm, limit: int, values: Array) -> float:
    """The greatest share of a row of limits."""
    most = 0.0
    for j in range(arm.joints.shape[1]):
        most = max(most, abs(values[j]) / arm.joints[limit, j])
    return most


@kernel
def closing_time(arm: Arm, by_acceleration: float, by_jerk: float) -> float:
    """For a gap of position, which is given by its `load` on those two limits."""
    easing = _GENTLE * by_jerk ** (1.0 / 3.0)
    return math.sqrt((_OUTER * lag_of(arm)) ** 2 + by_acceleration / (2.0 * _BRAKING) + easing**2)


@inlined
def time_to_close(arm: Arm, gap: Array) -> float:
    return closing_time(arm, load(arm, ACCELERATION, gap), load(arm, JERK, gap))


@inlined
def time_to_stop(arm: Arm, by_acceleration: float, by_jerk: float) -> float:
    """At least the `closing_time` of the gap that asks for a velocity with those loads."""
    return (
        _OUTER * lag_of(arm) + by_acceleration / (2.0 * _BRAKING) + math.sqrt(_GENTLE**3 * by_jerk)
    )


@inlined
def time_to_match(arm: Arm, gap: Array) -> float:
    """For a gap of velocity."""
    easing = math.sqrt(lag_of(arm) ** 2 + load(arm, JERK, gap) / (2.0 * _EASING))
    return max(easing, load(arm, ACCELERATION, gap) / _SPEEDING)
