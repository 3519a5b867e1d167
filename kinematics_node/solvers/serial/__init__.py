"""Serial chains: closed forms, elimination, continuation, redundant arms, and the choice."""

from ...model.serial import Serial
from .finite import FiniteSolver
from .reduction import rank_of
from .redundant import RedundantSolver, self_motions
from .solver import Solver
from .sweeping import SweepingSolver

# Robots and results that version 0.1 pickled name these.
SpareSolver, _self_motions = RedundantSolver, self_motions


def solver_for(serial: Serial, goal_kind: int) -> Solver:
    rank = rank_of(serial, goal_kind)
    kind = {0: FiniteSolver, 1: SweepingSolver}.get(serial.dof - rank, RedundantSolver)
    return kind(serial, goal_kind, rank)
