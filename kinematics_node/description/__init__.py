"""Parameters, DH tables and URDF in; a robot out."""

from .loading import load

__all__ = ["load"]
