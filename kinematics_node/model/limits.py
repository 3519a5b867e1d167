"""Joint limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike

from ..checks import frozen, numbers, one_of
from ..errors import DescriptionError, shown

# Assumed where a description is silent, in the joint's unit and seconds. Slow on purpose.
ASSUMED = {"lower": -np.inf, "upper": np.inf, "velocity": 1.0, "acceleration": 2.0, "jerk": 20.0}


@dataclass(frozen=True, eq=False, init=False)
class Limits:
    """Joint limits. Each field is one number for all joints, (dof,), or None for its default.

    The units are radians or lengths, and seconds. By default a joint has no position limits, and
    moves at 1 unit/s, 2 units/s² and 20 units/s³. The robot that takes them checks them.

    Example:
        >>> slow = kn.load("ur5e").with_limits(kn.Limits(velocity=0.5))
        >>> float(slow.limits.velocity[0])
        0.5
    """

    lower: Any = None
    upper: Any = None
    velocity: Any = None
    acceleration: Any = None
    jerk: Any = None

    def __init__(
        self,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
        jerk: ArrayLike | None = None,
    ) -> None:
        vars(self).update(zip(ASSUMED, (lower, upper, velocity, acceleration, jerk), strict=True))

    def overridden(self, other: "Limits") -> "Limits":
        return replace(self, **{k: v for k, v in vars(other).items() if v is not None})

    def taken(self, joints: Sequence[int]) -> "Limits":
        return Limits(**{name: frozen(value[list(joints)]) for name, value in vars(self).items()})


# None, a mapping of the fields, a (lower, upper) pair for each joint, or one such pair of arrays.
LimitsLike = Union[Limits, Mapping[str, ArrayLike], ArrayLike, None]  # noqa: UP007


def as_limits(given: LimitsLike, dof: int) -> Limits:
    """Limits from None, a mapping of their fields, a (low, high) a joint, or (lower, upper)."""
    if given is None or isinstance(given, Limits):
        return given or Limits()
    if isinstance(given, Mapping):
        for key in given:
            one_of(key, "a key of limits", list(ASSUMED))
        return Limits(**given)
    table = numbers(given, "limits", None, DescriptionError, infinite=True)
    if table.shape not in ((dof, 2), (2, dof), (2,)):
        raise DescriptionError(f"limits must be {dof} pairs of (lower, upper), not {shown(given)}")
    return Limits(*(table.T if table.shape == (dof, 2) else table))


def checked_limits(given: LimitsLike, names: Sequence[str]) -> Limits:
    """Limits with every field filled in for each joint, or an error that names the joint."""
    limits, filled = as_limits(given, len(names)), {}
    for field in fields(Limits):
        value, label = getattr(limits, field.name), f"limits.{field.name}"
        value = ASSUMED[field.name] if value is None else value
        values = numbers(value, label, None, DescriptionError, infinite=True)
        if values.shape not in ((), (len(names),)):
            raise DescriptionError(f"{label} has {values.size} values for {len(names)} joints")
        filled[field.name] = frozen(np.broadcast_to(values, len(names)))
        for name, number in zip(names, filled[field.name], strict=True):
            if field.name not in ("lower", "upper") and not 0 < number < np.inf:
                raise DescriptionError(
                    f"{label} of {name} must be positive and finite, not {number}"
                )
    for name, lower, upper in zip(names, filled["lower"], filled["upper"], strict=True):
        if lower > upper or lower == np.inf or upper == -np.inf:
            raise DescriptionError(
                f"limits.lower of {name} is {lower}, which is not below its limits.upper, {upper}"
            )
    return Limits(**filled)
