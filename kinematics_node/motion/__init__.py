"""Joint moves, Cartesian paths and their timing."""

from .moves import plan_move
from .pace import Pace
from .paths import plan_path
from .plan import Plan
from .polyline import Arc
from .trajectory import Trajectory

__all__ = ["Arc", "Pace", "Plan", "Trajectory", "plan_move", "plan_path"]
