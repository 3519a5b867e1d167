"""Units of length, and the signs that numbers are in another unit than they are taken for."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..errors import shown, warn

LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}

LONGEST_REACH = 50.0  # m; a table that reaches farther is in some smaller unit
NEAREST_TARGET = 0.01  # reaches from the base; a nearer one is in some larger unit than the robot
# In rad. Nobody writes a fixed angle beyond a turn, nor a joint's value or rate beyond eight.
_LARGEST_ANGLE, LARGEST_JOINT_VALUE = 2 * math.pi + 0.02, 16 * math.pi


def warn_of_degrees(
    angles: ArrayLike, name: str, remedy: str, largest: float = _LARGEST_ANGLE
) -> bool:
    values = np.abs(np.ravel(angles))
    if suspect := bool((values[np.isfinite(values)] > largest).any()):
        warn(
            f"{name} is {shown(angles)}, which is read as radians but looks like degrees; {remedy}"
        )
    return suspect
