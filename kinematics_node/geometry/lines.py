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
    """A turn about a line, and a shift along it. Every pose is one.

    Attributes:
        axis: The (6,) Plücker line: its unit direction, then its moment.
        angle: The turn, in radians.
        slide: The shift, in the pose's unit of length.

    Example:
        >>> pose = kn.geometry.pose_from_rpy((0.1, 0.2, 0), (0, 0, np.pi / 2))
        >>> axis, angle, slide = kn.geometry.screw_of(pose)
    """

    axis: Array
    angle: float
    slide: float


def line_through(first: ArrayLike, second: ArrayLike) -> Array:
    """The (6,) Plücker line from one (3,) point toward another.

    Raises:
        InputError: The points coincide, or are not finite.

    Example:
        >>> line = kn.geometry.line_through((0, 0, 0), (0, 0, 1))
        >>> line[:3].tolist()
        [0.0, 0.0, 1.0]
    """
    point = numbers(first, "the first point", (3,))
    direction = numbers(second, "the second point", (3,)) - point
    return _unit(np.append(direction, np.cross(point, direction)))


def moved_line(pose: ArrayLike, line: ArrayLike) -> Array:
    """A (6,) Plücker line, after it has been moved by a 4x4 pose.

    Raises:
        InputError: The matrix is no pose, or the line has no direction.

    Example:
        >>> line = kn.geometry.line_through((0, 0, 0), (0, 0, 1))
        >>> beside = kn.geometry.moved_line(kn.geometry.pose_from_rpy((1, 0, 0)), line)
    """
    matrix = rigid(pose)
    direction, moment = _unit(line).reshape(2, 3) @ matrix[:3, :3].T
    return np.append(direction, moment + np.cross(matrix[:3, 3], direction))


def mutual_moment(first: ArrayLike, second: ArrayLike) -> float:
    """The distance between two (6,) Plücker lines times their angle's sine, with a sign.

    It is zero if they meet or are parallel.

    Raises:
        InputError: A line has no direction.

    Example:
        >>> line = kn.geometry.line_through((0, 0, 0), (0, 0, 1))
        >>> abs(kn.geometry.mutual_moment(line, kn.geometry.line_through((2, 0, 0), (2, 1, 0))))
        2.0
    """
    return float(_unit(first) @ np.roll(_unit(second), 3))


def screw_of(pose: ArrayLike) -> Screw:
    """The screw of a 4x4 pose, with its angle from 0 to pi. A pure slide's axis meets the origin.

    Raises:
        InputError: The matrix is no pose.

    Example:
        >>> pose = kn.geometry.pose_from_rpy((0.1, 0.2, 0), (0, 0, np.pi / 2))
        >>> round(float(kn.geometry.screw_of(pose).angle), 4)
        1.5708
    """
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
    """The 4x4 pose that turns by `angle` radians about a (6,) line, and shifts along it.

    Raises:
        InputError: The line has no direction, or a value is not finite.

    Example:
        >>> line = kn.geometry.line_through((0, 0, 0), (0, 0, 1))
        >>> float(kn.geometry.pose_from_screw(line, np.pi, slide=0.5)[2, 3])
        0.5
    """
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
