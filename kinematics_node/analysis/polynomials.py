"""The univariate characteristic polynomial, in the tangent of half an angle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.tracker import REGULAR, SINGULAR
from ..checks import Array
from ..errors import InputError, shown
from ..geometry.poses import rigid
from ..robots import Chain, PlanarPlatform
from ..robots.boundary import mechanism_of
from ..robots.chain_mechanism import ChainMechanism
from ..solvers.parallel import assembly_modes, planar
from ..solvers.serial.continuation import all_roots

_AT_HALF_TURN = 1e-7  # rad
_FAR = 6.0  # a path that stalls farther than this from the real axis was on its way to infinity
_SAME_ROOT = 1e-3  # rad; paths that stall this near each other end in one multiple root


class Characteristic(NamedTuple):
    """The real `coefficients`, highest power first, of the monic polynomial in tan(angle / 2).

    `angles` are its complex roots as angles, each as often as it counts. A root at a half turn is
    among them, but lowers the degree.
    """

    coefficients: Array
    angles: Array

    @property
    def roots(self) -> Array:
        return np.tan(self.angles[np.abs(np.cos(self.angles / 2)) > _AT_HALF_TURN] / 2)


def characteristic_polynomial(
    robot: Chain | PlanarPlatform, given: ArrayLike, joint: int = 2
) -> Characteristic:
    """The polynomial whose roots are the solutions, in the tangent of half an angle.

    For a 6R arm, `given` is a 4x4 pose, and the angle is that of `joint`, counted from 0. For a
    planar platform, `given` is its (3,) joint values, and the angle is the platform's.

    Raises:
        InputError: The robot is of another kind, or has a self-motion there.

    Example:
        >>> arm = kn.load("ursula")
        >>> found = analysis.characteristic_polynomial(arm, arm.fk([0.3, 0.9, -0.5, 0.8, 1.0, 0.2]))
    """
    if isinstance(robot, PlanarPlatform):
        if robot.assemblies(given).self_motions:
            raise InputError(f"the platform has a self-motion at {shown(given)}")
        platform = mechanism_of(robot)
        constraints = assembly_modes.constraints_at(platform.table, platform.driven_values(given))
        angles = planar.complex_angles(constraints)
    elif isinstance(robot, Chain) and (arm := mechanism_of(robot)).serial.kinds == "RRRRRR":
        angles = _arm_angles(arm, rigid(given))[:, arm.index(joint)]
    else:
        raise InputError(f"{shown(robot)} is neither a 6R arm nor a planar platform")
    angles = np.sort_complex(np.angle(np.exp(1j * angles.real)) + 1j * angles.imag)
    roots = Characteristic(np.empty(0), angles).roots
    return Characteristic(np.atleast_1d(np.poly(roots)).real, angles)


def _arm_angles(arm: ChainMechanism, pose: Array) -> Array:
    if arm.ik(pose).self_motions:
        raise InputError("the pose has a self-motion, so its polynomial vanishes identically")
    ends = all_roots(arm.serial, pose)
    if not ends.complete:
        raise InputError("a path to this pose was lost, so its polynomial is not certain")
    stalled = ends.x[(ends.outcomes == SINGULAR) & (np.abs(ends.x.imag).max(axis=1) < _FAR)]
    # The paths to a multiple root stop around it, and their mean is far nearer than any of them.
    offsets = np.log(np.exp(1j * (stalled - stalled[:, None]))) / 1j
    near = np.abs(offsets).max(axis=2, keepdims=True, initial=0.0) < _SAME_ROOT
    multiple = stalled + (offsets * near).sum(axis=1) / near.sum(axis=1)
    return np.vstack([ends.x[ends.outcomes == REGULAR], multiple])
