"""The public classes, which join a model to its solver."""

from .chain import Chain
from .platform import PlanarPlatform, Platform, StewartPlatform
from .robot import Robot

__all__ = ["Chain", "PlanarPlatform", "Platform", "Robot", "StewartPlatform"]
