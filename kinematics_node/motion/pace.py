"""How fast to move, and how finely."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

from ..checks import positive
from ..errors import InputError
from ..model.limits import Limits

_DEVIATION = 1e-4  # reaches
_LEAST_DEVIATION = 1e-8  # reaches; a finer path would have millions of samples


class _Unstated(float):
    """A scale that nobody has set, so that a robot's description may."""


_FULL = _Unstated(1.0)


@dataclass(frozen=True)
class Pace:
    """How fast to move, and how finely.

    Attributes:
        velocity_scale, acceleration_scale: The shares of the limits to use, above 0 and up to 1.
            The second applies to jerk too. One that is not given is MoveIt's default scaling
            factor, if the robot's joint_limits.yaml has that.
        sample_period: The most seconds between the points of a trajectory.
        tool_speed: The end effector's top speed on a path, in lengths a second, or 0 for none.
        deviation: The length by which it may stray from a path, or 0 for 1/10,000 of the reach. Its
            orientation may stray by as many radians as that is reaches.

    Raises:
        InputError: A value is out of its range.
    """

    velocity_scale: float = _FULL
    acceleration_scale: float = _FULL
    sample_period: float = 0.01
    tool_speed: float = 0.0
    deviation: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(getattr(self, field.name), _Unstated):
                continue
            value = positive(getattr(self, field.name), field.name, zero=field.default == 0)
            if field.name.endswith("scale") and value > 1:
                raise InputError(f"{field.name} must be at most 1, not {value}")
            object.__setattr__(self, field.name, value)

    def with_defaults(self, defaults: Mapping[str, float]) -> "Pace":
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
        """
        if 0 < self.deviation < _LEAST_DEVIATION * reach:
            least = _LEAST_DEVIATION * reach
            raise InputError(f"deviation is {self.deviation}, below the limit of {least:.3g}")
        return self.deviation / reach or _DEVIATION

    straying = path_tolerance  # its name in version 0.1
