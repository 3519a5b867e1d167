"""Joint moves, Cartesian paths and their timing."""

from .cartesian.paths import plan_path
from .cartesian.polyline import Arc
from .moves import plan_move
from .pace import Pace
from .plan import Plan
from .trajectory import Trajectory

__all__ = ["Arc", "Pace", "Plan", "Trajectory", "plan_move", "plan_path"]
