"""How fast to move, and how finely."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..checks import positive
from ..errors import InputError, shown
from ..model.limits import Limits
from .trajectory import USUAL_PERIOD

_DEVIATION = 1e-4  # reaches
_LEAST_DEVIATION = 1e-8  # reaches; a finer path would have millions of samples


class _Unstated(float):
    """A scale that nobody has set, so that a robot's description may."""


_FULL = _Unstated(1.0)


def _stricter(first: float, second: float) -> float:
    return min(first or second, second or first)


@dataclass(frozen=True)
class Pace:
    """How fast to move, and how finely.

    Attributes:
        velocity_scale, acceleration_scale: The shares of the limits to use, above 0 and up to 1.
            The second applies to jerk too. One that is not given is MoveIt's default scaling
            factor, if the robot's joint_limits.yaml has that.
        sample_period: The most seconds between the points of a trajectory. From 0.01 on, it grows
            as far as a long one needs to keep within 100,000 points.
        tool_speed: The end effector's top speed on a path, in lengths a second, or 0 for none.
        deviation: The length by which it may stray from a path, or 0 for 1/10,000 of the reach. Its
            orientation may stray by as many radians as that is reaches.
        torque: Whether every move keeps the joints' efforts, under the payload and what is held.
        max_tool_speed, max_tool_acceleration: Caps on the end effector's origin in every kind of
            motion, in lengths and seconds, or 0 for none.

    Raises:
        InputError: A value is out of its range.

    Example:
        >>> careful = kn.Pace(velocity_scale=0.5, max_tool_speed=0.25)
    """

    velocity_scale: float = _FULL
    acceleration_scale: float = _FULL
    sample_period: float = USUAL_PERIOD
    tool_speed: float = 0.0
    deviation: float = 0.0
    torque: bool = False
    max_tool_speed: float = 0.0
    max_tool_acceleration: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.torque, bool | np.bool_):
            raise InputError(f"torque must be True or False, not {shown(self.torque)}")
        for field in fields(self):
            if field.name == "torque" or isinstance(getattr(self, field.name), _Unstated):
                continue
            value = positive(getattr(self, field.name), field.name, zero=field.default == 0)
            if field.name.endswith("scale") and value > 1:
                raise InputError(f"{field.name} must be at most 1, not {value}")
            object.__setattr__(self, field.name, value)

    @property
    def has_caps(self) -> bool:
        """Whether it limits more than each joint's own rates."""
        return bool(self.torque or self.max_tool_speed or self.max_tool_acceleration)

    def with_caps_of(self, other: "Pace") -> "Pace":
        speed = _stricter(self.max_tool_speed, other.max_tool_speed)
        push = _stricter(self.max_tool_acceleration, other.max_tool_acceleration)
        torque = self.torque or other.torque
        return replace(self, torque=torque, max_tool_speed=speed, max_tool_acceleration=push)

    def with_defaults(self, defaults: Mapping[str, Any]) -> "Pace":
        unstated = {k: v for k, v in defaults.items() if isinstance(getattr(self, k), _Unstated)}
        return replace(self, **unstated) if unstated else self

    def scaled(self, limits: Limits) -> Limits:
        if self.velocity_scale == self.acceleration_scale == 1.0:
            return limits
        return replace(
            limits,
            velocity=limits.velocity * self.velocity_scale,
            acceleration=limits.acceleration * self.acceleration_scale,
            jerk=limits.jerk * self.acceleration_scale,
        )

    def path_tolerance(self, reach: float) -> float:
        """The deviation, in reaches of an arm with the given reach.

        Raises:
            InputError: The deviation is below 1e-8 reaches.

        Example:
            >>> kn.Pace(deviation=0.001).path_tolerance(reach=2.0)
            0.0005
        """
        if 0 < self.deviation < _LEAST_DEVIATION * reach:
            least = _LEAST_DEVIATION * reach
            raise InputError(f"deviation is {self.deviation}, below the limit of {least:.3g}")
        return self.deviation / reach or _DEVIATION

    straying = path_tolerance  # its name in version 0.1
