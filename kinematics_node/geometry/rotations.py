"""Stacks of rotation matrices, and the angles that tell them."""

import numpy as np

from ..checks import Array

_LOCKED = 1e-9  # the cosine of the second angle, in gimbal lock


def rotation_vectors(rotations: Array) -> Array:
    """(..., 3, 3) give (..., 3), of lengths up to pi."""
    m = np.moveaxis(rotations, (-2, -1), (0, 1))
    trace, (x, y, z) = (
        m[0, 0] + m[1, 1] + m[2, 2],
        (m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1]),
    )
    xy, xz, yz = m[0, 1] + m[1, 0], m[0, 2] + m[2, 0], m[1, 2] + m[2, 1]
    xx, yy, zz = (1 + 2 * m[i, i] - trace for i in range(3))
    # Each row is a multiple of the quaternion, and the one with the largest diagonal is exact.
    rows = np.array([[xx, xy, xz, x], [xy, yy, yz, y], [xz, yz, zz, z], [x, y, z, 1 + trace]])
    best = np.array([xx, yy, zz, 1 + trace]).argmax(axis=0)
    quaternions = np.moveaxis(np.take_along_axis(rows, np.asarray(best)[None, None], 0)[0], 0, -1)
    axes, w = quaternions[..., :3], quaternions[..., 3:]
    sines = np.linalg.norm(axes, axis=-1, keepdims=True)
    angles = np.copysign(2 * np.arctan2(sines, np.abs(w)), w)
    return axes * angles / np.maximum(sines, np.finfo(float).tiny)


def rotations_of(vectors: Array) -> Array:
    """(..., 3) rotation vectors give (..., 3, 3), by Rodrigues' formula."""
    angles = np.linalg.norm(vectors, axis=-1)[..., None, None]
    cross = np.cross(np.eye(3), vectors[..., None, :])
    sine, versine = np.sinc(angles / np.pi), np.sinc(angles / (2 * np.pi)) ** 2 / 2
    return np.eye(3) + sine * cross + versine * cross @ cross


def euler_angles(rotations: Array, most_about_x: float) -> Array:
    """About x, the new y and the new z. In gimbal lock, as in MoveIt, a larger turn is about z."""
    m = np.moveaxis(rotations, (-2, -1), (0, 1))
    level = np.hypot(m[0, 0], m[0, 1])
    pitch, turn = np.arctan2(m[0, 2], level), np.arctan2(m[2, 1], m[1, 1])
    about_z = np.abs(turn) > most_about_x
    x = np.where(level > _LOCKED, np.arctan2(-m[1, 2], m[2, 2]), turn * ~about_z)
    z = np.where(level > _LOCKED, np.arctan2(-m[0, 1], m[0, 0]), turn * about_z)
    return np.stack([x, pitch, z], axis=-1)
