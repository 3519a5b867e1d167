"""Pictures. Each function returns a matplotlib figure or animation, and opens no window."""

from .maps import leg_quadrics, reach, singular_locus
from .robots import animation, assemblies, postures

__all__ = ["animation", "assemblies", "leg_quadrics", "postures", "reach", "singular_locus"]
