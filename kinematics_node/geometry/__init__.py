"""Poses and the other descriptions of rigid motion."""

from .lines import Screw, line_through, moved_line, mutual_moment, pose_from_screw, screw_of
from .poses import pose_from_quaternion, pose_from_rpy, quaternion_of, rpy_of
from .study import (
    dual_conjugate,
    dual_product,
    planar_image_of,
    pose_from_planar_image,
    pose_from_study,
    study_of,
)

__all__ = [
    "Screw",
    "dual_conjugate",
    "dual_product",
    "line_through",
    "moved_line",
    "mutual_moment",
    "planar_image_of",
    "pose_from_planar_image",
    "pose_from_quaternion",
    "pose_from_rpy",
    "pose_from_screw",
    "pose_from_study",
    "quaternion_of",
    "rpy_of",
    "screw_of",
    "study_of",
]
