"""Joint moves, Cartesian paths, sequences, and their timing."""

from .cartesian.polyline import Arc
from .moves import plan_joint_move, plan_move
from .pace import Pace
from .plan import Plan
from .sequences.planning import plan_sequence
from .sequences.steps import Leave, Line, Move, Take
from .together.planning import plan_together
from .tool_paths import plan_path
from .trajectory import Trajectory

__all__ = [
    "Arc",
    "Leave",
    "Line",
    "Move",
    "Pace",
    "Plan",
    "Take",
    "Trajectory",
    "plan_joint_move",
    "plan_move",
    "plan_path",
    "plan_sequence",
    "plan_together",
]
