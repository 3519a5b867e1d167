"""The units of written poses, and whether they can agree with a robot's."""

import math
from typing import NamedTuple

from ..checks import one_of
from ..errors import InputError, shown
from ..model.units import LENGTHS, LONGEST_REACH
from ..robots.mechanism import Mechanism
from .conventions import QUATERNION, Convention

RAW = "surrogateescape"
_DEGREES = "deg", "degrees", "\N{DEGREE SIGN}", b"\xb0".decode(errors=RAW)
TURNS = {"rad": 1.0, **dict.fromkeys(_DEGREES, math.pi / 180)}


class Notation(NamedTuple):
    """What a user says of poses, for where their headings are silent."""

    degrees: bool = False
    length_unit: str | None = None
    convention: str | None = None

    def unit_of_length(self, stated: str, convention: Convention) -> str:
        """Empty where the lengths are in the robot's own unit, whatever that is."""
        if self.length_unit is not None:
            one_of(self.length_unit, "the length unit", list(LENGTHS))
        return stated or self.length_unit or "mm" * convention.pendant

    def unit_of_turn(self, stated: str, convention: Convention) -> str:
        in_degrees = (self.degrees or convention.pendant) and convention.form != QUATERNION
        return stated or "deg" * in_degrees


def factor(column: str, unit: str, units: dict[str, float]) -> float:
    if unit and unit not in units:
        known = ", ".join(list(units)[:4])
        raise InputError(f"the unit {shown(unit)} of the column {column!r} is none of {known}")
    return units.get(unit, 1.0)


def check_in_metres(robot: Mechanism, unit: str) -> None:
    """Raises if poses state a unit, and so become metres, but the robot cannot be in metres."""
    if unit and robot.reach > LONGEST_REACH and not robot.in_metres:
        raise InputError(
            f"the poses are in {unit}, but {robot.name} states no unit, and its reach of "
            f"{robot.reach:.4g} cannot be in metres: set robot.length_unit in its file"
        )
