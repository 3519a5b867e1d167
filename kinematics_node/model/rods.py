"""A body of rods, for a link that has no shape of its own."""

from collections.abc import Iterable

import numpy as np

from ..checks import Array
from ..geometry.poses import pose_from_rpy, z_along
from .shapes import Cylinder, Inertial

RADIUS = 0.025  # of a rod, in reaches
_DENSITY = 1000.0  # kg/m^3
_SHORTEST = 1e-6  # reaches; a shorter rod has no direction


def rods_to(ends: Iterable[Array], reach: float) -> list[Cylinder]:
    """A hub on a joint's z axis, and to each (3,) end a rod along that axis and one across."""
    radius = RADIUS * reach
    rods = [Cylinder(1.4 * radius, 3 * radius)]
    for end in ends:
        corner = np.array([0.0, 0.0, end[2]])
        for first, last in (np.zeros(3), corner), (corner, end):
            if (length := float(np.linalg.norm(last - first))) > _SHORTEST * reach:
                frame = pose_from_rpy((first + last) / 2) @ z_along(last - first)
                rods.append(Cylinder(radius, length, frame))
    return rods


def inertial_of(rods: list[Cylinder]) -> Inertial:
    """With the density of water."""
    masses = np.array([_DENSITY * np.pi * rod.radius**2 * rod.length for rod in rods])
    centre, tensor = masses @ [rod.pose[:3, 3] for rod in rods] / masses.sum(), np.zeros((3, 3))
    for mass, rod in zip(masses, rods, strict=True):
        across, along = (3 * rod.radius**2 + rod.length**2) / 12, rod.radius**2 / 2
        turn, arm = rod.pose[:3, :3], rod.pose[:3, 3] - centre
        tensor += mass * turn @ np.diag([across, across, along]) @ turn.T
        tensor += mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return Inertial(float(masses.sum()), pose_from_rpy(centre), tensor)
