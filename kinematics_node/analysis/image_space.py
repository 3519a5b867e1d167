"""A planar leg's quadric in the image space, and where a platform is singular."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers
from ..errors import InputError, shown
from ..geometry.study import pose_from_planar_image
from ..robots import PlanarPlatform, Platform
from ..robots.boundary import mechanism_of
from ..robots.platform_mechanism import signed_margins
from ..solvers.numeric.problem import even_spread
from ..solvers.parallel import assembly_modes, planar

_NO_RANK = 1e-10  # of the largest singular value; the six repeated products of a form lie below


def leg_quadric(platform: PlanarPlatform, leg: int, value: float) -> Array:
    """The symmetric 4x4 Q, up to a factor, for which X Q X = 0 wherever a leg fits.

    X is `planar_image_of` the platform's pose. `leg` counts from 0, and `value` is that of its
    driven joint, in radians or a length.

    Raises:
        InputError: The platform is not planar, or has no such leg.

    Example:
        >>> analysis.leg_quadric(kn.load("planar_3rrr"), leg=0, value=0.9).shape
        (4, 4)
    """
    if not isinstance(platform, PlanarPlatform) or leg not in range(3):
        raise InputError(f"{shown(platform)} has no planar leg {shown(leg)}")
    constraints = assembly_modes.constraints_at(
        mechanism_of(platform).table, np.full(3, numbers(value, "value", ()))
    )
    # A quadratic form has ten coefficients, so its values at twenty points fix it.
    unit, points = np.array([1, 1, platform.reach, platform.reach]), even_spread(20, 4) - 0.5
    poses = np.array([pose_from_planar_image(point) for point in points * unit])
    centres = poses @ np.append(platform.platform.mean(axis=0), 1.0)
    x, y = (centres[:, :2] - platform.base.mean(axis=0)[:2]).T / platform.reach
    k, a, b, c = planar.condition(constraints, np.arctan2(poses[:, 1, 0], poses[:, 0, 0]))[1][
        :, leg
    ].T
    values = (k * (x * x + y * y) + a * x + b * y + c) * (points[:, :2] ** 2).sum(axis=1)
    products = (points[:, :, None] * points[:, None]).reshape(-1, 16)
    quadric = np.linalg.lstsq(products, values, rcond=_NO_RANK)[0].reshape(4, 4) / np.outer(
        unit, unit
    )
    return (quadric + quadric.T) / (2 * np.abs(quadric).max())


def parallel_margins(platform: Platform, poses: ArrayLike, mode: int = 0) -> Array:
    """At (N, 4, 4) poses, the (N,) parallel margins of the working mode with that place in `ik`.

    The sign changes across the singular locus. The margin is NaN out of reach.

    Raises:
        InputError: The platform has no such mode, or a matrix is no pose.

    Example:
        >>> stage = kn.load("planar_3rrr")
        >>> analysis.parallel_margins(stage, [stage.home]).shape
        (1,)
    """
    if not isinstance(platform, Platform) or mode not in range(platform.most):
        raise InputError(f"{shown(platform)} has no working mode {shown(mode)}")
    results = map(platform.ik, numbers(poses, "poses", (None, 4, 4)))
    return np.array(
        [signed_margins(found)[mode, 1] if mode < len(found) else np.nan for found in results]
    )
