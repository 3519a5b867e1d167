"""Study parameters, which are dual quaternions, and the planar kinematic mapping.

A displacement is (x0, x1, x2, x3, y0, y1, y2, y3), scalar parts first and up to a common factor.
The quaternion x turns, and y = t x / 2 shifts by t. Husty and Robinson use the opposite sign of y.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers
from ..errors import InputError, shown
from .poses import quaternion_of, rigid, rotation_rows

_ON_QUADRIC = 1e-2  # enough for parameters typed to three decimals
_IN_PLANE = 1e-9
_PLANAR = [0, 3, 5, 6]

Parts = Sequence[Any] | Array  # of a dual quaternion: eight numbers, arrays or symbols


def quaternion_product(a: Any, b: Any) -> tuple[Any, ...]:
    """Scalar parts first; for numbers, arrays or symbols."""
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


def dual_product(a: Parts, b: Parts) -> tuple[Any, ...]:
    """The product of two dual quaternions of eight numbers or symbols. It composes their poses.

    Example:
        >>> pose = kn.geometry.pose_from_rpy((0.1, 0.2, 0), (0, 0, np.pi / 2))
        >>> twice = kn.geometry.dual_product(*[kn.geometry.study_of(pose)] * 2)
        >>> bool(np.allclose(kn.geometry.pose_from_study(twice), pose @ pose))
        True
    """
    dual = zip(quaternion_product(a[:4], b[4:]), quaternion_product(a[4:], b[:4]), strict=True)
    return (*quaternion_product(a[:4], b[:4]), *(first + second for first, second in dual))


def dual_conjugate(a: Parts) -> tuple[Any, ...]:
    """The eight parts of the dual quaternion of the inverse pose.

    Example:
        >>> pose = kn.geometry.pose_from_rpy((0.1, 0.2, 0), (0, 0, np.pi / 2))
        >>> back = kn.geometry.dual_conjugate(kn.geometry.study_of(pose))
        >>> bool(np.allclose(kn.geometry.pose_from_study(back) @ pose, np.eye(4)))
        True
    """
    return tuple(value if i % 4 == 0 else -value for i, value in enumerate(a))


def study_of(pose: ArrayLike) -> Array:
    """The (8,) Study parameters of a 4x4 pose, with |x| = 1 and x0 not negative.

    Raises:
        InputError: The matrix is no pose.

    Example:
        >>> pose = kn.geometry.pose_from_rpy((0.1, 0.2, 0), (0, 0, np.pi / 2))
        >>> kn.geometry.study_of(pose).shape
        (8,)
    """
    matrix = rigid(pose)
    x = np.roll(quaternion_of(matrix), 1)
    return np.append(x, quaternion_product((0.0, *matrix[:3, 3] / 2), x))


def pose_from_study(parameters: ArrayLike) -> Array:
    """The 4x4 pose of (8,) Study parameters, which may have any common factor.

    Raises:
        InputError: They have x = 0, or lie off the Study quadric.

    Example:
        >>> bool(np.allclose(kn.geometry.pose_from_study([2, 0, 0, 0, 0, 0, 0, 0]), np.eye(4)))
        True
    """
    values = numbers(parameters, "Study parameters", (8,))
    if not values[:4].any():
        raise InputError(f"the Study parameters {shown(values)} have x = 0, so they are no pose")
    values = values / np.abs(values[:4]).max()
    (w, x, y, z), dual = np.split(values / np.linalg.norm(values[:4]), 2)
    off, *half = quaternion_product(dual, (w, -x, -y, -z))
    if abs(off) > _ON_QUADRIC * max(float(np.linalg.norm(dual)), _IN_PLANE):
        raise InputError(f"{shown(parameters)} is off the Study quadric: x . y is {off:.3g}, not 0")
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = rotation_rows(x, y, z, w), 2 * np.array(half)
    return pose


def planar_image_of(pose: ArrayLike) -> Array:
    """The point (x0, x3, y1, y2) of a 4x4 pose in the planar image space. A half turn has x0 = 0.

    Raises:
        InputError: The pose leaves the xy plane.

    Example:
        >>> pose = kn.geometry.pose_from_rpy((0.1, 0.2, 0), (0, 0, np.pi / 2))
        >>> kn.geometry.planar_image_of(pose).shape
        (4,)
    """
    study = study_of(pose)
    if np.abs(np.delete(study, _PLANAR)).max() > _IN_PLANE * np.abs(study).max():
        raise InputError(f"the pose {shown(pose)} leaves the xy plane")
    return study[_PLANAR]


def pose_from_planar_image(point: ArrayLike) -> Array:
    """The 4x4 pose of a point (x0, x3, y1, y2) in the planar image space.

    Raises:
        InputError: x0 and x3 are both zero.

    Example:
        >>> bool(np.allclose(kn.geometry.pose_from_planar_image((1, 0, 0, 0)), np.eye(4)))
        True
    """
    study = np.zeros(8)
    study[_PLANAR] = numbers(point, "the image point", (4,))
    return pose_from_study(study)
