"""Rounding the corners of a path, each by a parabola that touches its two edges."""

import math

import numpy as np

from ...checks import Array
from ...geometry.rotations import rotation_vectors, rotations_of

_STRAIGHT = 1e-9  # of the change of direction


def rounded_corner(before: Array, corner: Array, after: Array, chord: float) -> Array:
    """Poses from one on the edge before a corner to one on the edge after, both included.

    The lines between them stray from the parabola by at most `chord`, as a length.
    """
    bend = np.linalg.norm((before - 2 * corner + after)[:3, 3])
    shares = np.linspace(0, 1, max(math.ceil(math.sqrt(bend / (4 * chord))), 2) + 1)[:, None]
    weights, ends = np.hstack([(1 - shares) ** 2, shares**2]), np.array([before, after])
    poses = np.tile(corner, (len(shares), 1, 1))
    poses[:, :3, 3] += weights @ (ends - corner)[:, :3, 3]
    turns = rotation_vectors(ends[:, :3, :3] @ corner[:3, :3].T)
    poses[:, :3, :3] = rotations_of(weights @ turns) @ corner[:3, :3]
    return poses


def reaches_of(positions: Array, corners: Array, radii: Array) -> tuple[Array, Array]:
    """How far along a path's positions each lies, and how far each corner's rounding may reach.

    That is its radius, and at most halfway to the next corner on either side.
    """
    along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(positions, axis=0), axis=1)))
    gaps = np.diff(along[corners], prepend=along[corners[0]], append=along[corners[-1]])
    reaches = np.minimum(radii, np.minimum(gaps[1:], gaps[:-1]) / 2)
    return along, np.where(reaches > _STRAIGHT * along[-1], reaches, 0.0)
