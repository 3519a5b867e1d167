"""Poses and the other descriptions of rigid motion."""

from .poses import pose_from_quaternion, pose_from_rpy, quaternion_of, rpy_of

__all__ = ["pose_from_quaternion", "pose_from_rpy", "quaternion_of", "rpy_of"]
