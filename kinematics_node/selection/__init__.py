"""Choosing among postures: limits, travel and singularity filter them, and motion ranks them."""

from .options import Selection
from .rank import Selector

__all__ = ["Selection", "Selector"]
