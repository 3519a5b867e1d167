"""A planar leg's quadric in the image space, and where a platform is singular."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers
from ..errors import InputError, shown
from ..geometry.study import pose_from_planar_image
from ..robots import PlanarPlatform, Platform
from ..solvers import planar, tied
from ..solvers.problem import even_spread


def leg_quadric(platform: PlanarPlatform, leg: int, value: float) -> Array:
    """The symmetric Q, up to a factor, for which X Q X = 0 wherever a leg at a value fits.

    X is `planar_image_of` the platform's pose.
    """
    if not isinstance(platform, PlanarPlatform) or leg not in range(3):
        raise InputError(f"{shown(platform)} has no planar leg {shown(leg)}")
    ties = tied.ties_at(platform._table, np.full(3, numbers(value, "value", ())))
    # A quadratic form has ten coefficients, so its values at twenty points fix it.
    unit, points = np.array([1, 1, platform.reach, platform.reach]), even_spread(20, 4) - 0.5
    poses = np.array([pose_from_planar_image(point) for point in points * unit])
    centres = poses @ np.append(platform.platform.mean(axis=0), 1.0)
    x, y = (centres[:, :2] - platform.base.mean(axis=0)[:2]).T / platform.reach
    k, a, b, c = planar.condition(ties, np.arctan2(poses[:, 1, 0], poses[:, 0, 0]))[1][:, leg].T
    values = (k * (x * x + y * y) + a * x + b * y + c) * (points[:, :2] ** 2).sum(axis=1)
    products = (points[:, :, None] * points[:, None]).reshape(-1, 16)
    quadric = np.linalg.lstsq(products, values, rcond=1e-10)[0].reshape(4, 4) / np.outer(unit, unit)
    return (quadric + quadric.T) / (2 * np.abs(quadric).max())


def parallel_margins(platform: Platform, poses: ArrayLike, mode: int = 0) -> Array:
    """At each pose, the parallel margin of the working mode with that place in `ik`.

    Its sign changes across the singular locus. It is NaN out of reach.
    """
    if not isinstance(platform, Platform) or mode not in range(platform.most):
        raise InputError(f"{shown(platform)} has no working mode {shown(mode)}")
    results = map(platform.ik, numbers(poses, "poses", (None, 4, 4)))
    return np.array([found._margins[mode, 1] if mode < len(found) else np.nan for found in results])
