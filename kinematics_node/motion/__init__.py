"""Joint moves, Cartesian paths and their timing."""

from .pace import Pace
from .planning import Plan, plan_move, plan_path
from .polyline import Arc
from .trajectory import Trajectory

__all__ = ["Arc", "Pace", "Plan", "Trajectory", "plan_move", "plan_path"]
