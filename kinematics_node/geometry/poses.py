"""Poses as 4x4 matrices, to and from the forms in which people write them.

Quaternions are (x, y, z, w). Roll, pitch and yaw turn about the fixed x, y and z axes, in that
order. Both are the conventions of `tf_transformations`.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers
from ..errors import InputError, shown
from .frames import LAST_ROW, TYPED_ROTATION

_GIMBAL_LOCK = 1e-15  # the cosine of a pitch at which only rounding tells roll from yaw
_ORTHONORMAL = 4e-15  # the defect that a product of exact rotations has

# A quaternion typed to one or two decimals is within this of unit length; others are mistakes.
UNIT_LENGTH = 0.1


def pose_from_quaternion(xyz: ArrayLike, xyzw: ArrayLike) -> Array:
    """The 4x4 pose at a (3,) position, turned by an (x, y, z, w) quaternion, which is normalised.

    Raises:
        InputError: A value is not finite, or the quaternion's length is more than 0.1 from 1.

    Example:
        >>> down = kn.geometry.pose_from_quaternion((0.4, 0, 0.3), (1, 0, 0, 0))
    """
    quaternion = numbers(xyzw, "quaternion", (4,)).tolist()
    length = math.hypot(*quaternion)
    if abs(length - 1) > UNIT_LENGTH:
        raise InputError(f"quaternion {shown(quaternion)} has length {length:.3g}, not 1")
    x, y, z = numbers(xyz, "position", (3,)).tolist()
    a, b, c = rotation_rows(*[value / length for value in quaternion])
    return np.array([[*a, x], [*b, y], [*c, z], [0.0, 0.0, 0.0, 1.0]])


def rotation_rows(x: Any, y: Any, z: Any, w: Any) -> list[list[Any]]:
    """The rotation matrix of a quaternion, times its squared length; for numbers or symbols."""
    return [
        [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z],
    ]


def pose_from_rpy(xyz: ArrayLike, rpy: ArrayLike = (0.0, 0.0, 0.0)) -> Array:
    """The 4x4 pose at a (3,) position, with roll, pitch and yaw in radians.

    Raises:
        InputError: An argument is not three finite numbers.

    Example:
        >>> down = kn.geometry.pose_from_rpy((0.4, 0, 0.3), (np.pi, 0, 0))
    """
    roll, pitch, yaw = numbers(rpy, "roll, pitch, yaw", (3,))
    pose = screw(2, yaw) @ screw(1, pitch) @ screw(0, roll)
    pose[:3, 3] = numbers(xyz, "position", (3,))
    return pose


def quaternion_of(pose: ArrayLike) -> Array:
    """The orientation of a 4x4 pose as (x, y, z, w), with w not negative.

    Raises:
        InputError: The argument is not a finite 4x4 array.

    Example:
        >>> kn.geometry.quaternion_of(np.eye(4)).tolist()
        [0.0, 0.0, 0.0, 1.0]
    """
    (a, b, c, _), (d, e, f, _), (g, h, i, _), _ = numbers(pose, "pose", (4, 4)).tolist()
    products = [  # four times each product of two components
        [1 + a - e - i, b + d, c + g, h - f],
        [b + d, 1 - a + e - i, f + h, c - g],
        [c + g, f + h, 1 - a - e + i, d - b],
        [h - f, c - g, d - b, 1 + a + e + i],
    ]
    row = products[max(range(4), key=lambda k: products[k][k])]
    return np.array(row) / math.copysign(math.hypot(*row), row[3] + 0.0)


def rpy_of(pose: ArrayLike) -> Array:
    """Roll, pitch and yaw of a 4x4 pose, in radians. At a pitch of 90 degrees, yaw is zero.

    Raises:
        InputError: The argument is not a finite 4x4 array.

    Example:
        >>> pose = kn.geometry.pose_from_rpy((0.1, 0.2, 0), (0, 0, np.pi / 2))
        >>> round(float(kn.geometry.rpy_of(pose)[2]), 4)
        1.5708
    """
    m = numbers(pose, "pose", (4, 4))
    level = math.hypot(m[0, 0], m[1, 0])
    yaw = math.atan2(m[1, 0], m[0, 0]) if level > _GIMBAL_LOCK else 0.0
    rest = screw(2, -yaw) @ m
    return np.array([math.atan2(-rest[1, 2], rest[1, 1]), math.atan2(-m[2, 0], level), yaw])


def screw(axis: int, angle: float, slide: float = 0.0) -> Array:
    """A turn about, and a slide along, the x, y or z axis."""
    i, j = (axis + 1) % 3, (axis + 2) % 3
    pose = np.eye(4)
    pose[i, i] = pose[j, j] = math.cos(angle)
    pose[j, i], pose[i, j] = math.sin(angle), -math.sin(angle)
    pose[axis, 3] = slide
    return pose


def inverse(pose: Array) -> Array:
    result = np.eye(4)
    result[:3, :3] = pose[:3, :3].T
    result[:3, 3] = -pose[:3, 3] @ pose[:3, :3]
    return result


def z_along(axis: Array) -> Array:
    """A rotation that takes z to the given direction; exact for the coordinate axes."""
    z = axis / np.abs(axis).max()
    z /= np.linalg.norm(z)
    x = np.eye(3)[np.argmin(np.abs(z))]
    x -= (x @ z) * z
    x /= np.linalg.norm(x)
    pose = np.eye(4)
    pose[:3, :3] = np.column_stack([x, np.cross(z, x), z])
    return pose


def rigid(value: ArrayLike, name: str = "pose") -> Array:
    """The rigid pose nearest to a 4x4 matrix that is one up to rounding, or an error."""
    pose = numbers(value, name, (4, 4))
    if np.abs(pose[3] - (0, 0, 0, 1)).sum() >= LAST_ROW:
        raise InputError(f"the last row of {name} must be [0, 0, 0, 1], not {shown(pose[3])}")
    rotation = pose[:3, :3].clip(-2, 2)
    defect = np.abs(np.triu(rotation.T @ rotation - np.eye(3))).sum()
    if defect >= TYPED_ROTATION or np.linalg.det(rotation) <= 0:
        cause = (
            "its columns are not orthonormal" if defect >= TYPED_ROTATION else "it is a reflection"
        )
        raise InputError(f"{shown(pose[:3, :3])} in {name} is not a rotation: {cause}")
    pose = pose.copy()
    if defect > _ORTHONORMAL:
        left, _, right = np.linalg.svd(rotation)
        pose[:3, :3] = left @ right
    return pose
