"""Plücker lines and screws.

A line is (d, m): its unit direction, then its moment p x d for any point p on it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers
from ..errors import InputError, shown
from .poses import inverse, rigid, screw, z_along
from .study import study_of

_NO_TURN = 1e-8  # rad; below it, calling the motion a slide errs less than its far-off axis would


class Screw(NamedTuple):
    """A turn by `angle` about a line, and a shift by `slide` along it. Every pose is one."""

    axis: Array
    angle: float
    slide: float


def line_through(first: ArrayLike, second: ArrayLike) -> Array:
    """The line from one point toward another."""
    point = numbers(first, "the first point", (3,))
    direction = numbers(second, "the second point", (3,)) - point
    return _unit(np.append(direction, np.cross(point, direction)))


def moved_line(pose: ArrayLike, line: ArrayLike) -> Array:
    matrix = rigid(pose)
    direction, moment = _unit(line).reshape(2, 3) @ matrix[:3, :3].T
    return np.append(direction, moment + np.cross(matrix[:3, 3], direction))


def mutual_moment(first: ArrayLike, second: ArrayLike) -> float:
    """Zero if two lines meet or are parallel; in size, their distance times their angle's sine."""
    return float(_unit(first) @ np.roll(_unit(second), 3))


def screw_of(pose: ArrayLike) -> Screw:
    """The screw of a pose, with its angle from 0 to pi. A pure slide's axis meets the origin."""
    study, shift = study_of(pose), rigid(pose)[:3, 3]
    sine = float(np.linalg.norm(study[1:4]))
    if 2 * sine < _NO_TURN:
        axis = line_through((0, 0, 0), shift if shift.any() else (0, 0, 1))
        return Screw(axis, 0.0, float(axis[:3] @ shift))
    direction = study[1:4] / sine
    slide = float(direction @ shift)
    moment = (study[5:] - direction * study[0] * slide / 2) / sine
    return Screw(np.append(direction, moment), 2 * math.atan2(sine, study[0]), slide)


def pose_from_screw(axis: ArrayLike, angle: float, slide: float = 0.0) -> Array:
    direction, moment = _unit(axis).reshape(2, 3)
    frame = z_along(direction)
    frame[:3, 3] = np.cross(direction, moment)
    motion = screw(2, float(numbers(angle, "angle", ())), float(numbers(slide, "slide", ())))
    return frame @ motion @ inverse(frame)


def _unit(line: ArrayLike) -> Array:
    values = numbers(line, "a line", (6,))
    if not values[:3].any():
        raise InputError(f"the line {shown(values)} has no direction")
    return values / math.hypot(*values[:3])
