"""The public classes, which join a model to its solver."""

from .chain import Chain
from .robot import Robot

__all__ = ["Chain", "Robot"]
