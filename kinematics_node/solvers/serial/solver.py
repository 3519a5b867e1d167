"""What the solvers of all serial chains share."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...model.kinematics import POSE
from ...model.results import RESIDUAL, Solutions
from ...model.serial import Serial
from ...model.tolerances import EXACT
from ...model.turns import WEIGHT
from ..numeric import problem as numerics
from ..numeric.problem import Problem
from ..numeric.steering import BARELY, NO_REST
from .reduction import Reduction

FREEDOMS = (6, 5, 3)  # that each kind of goal fixes
NEARLY_REAL = 1e-2  # rad; a simple root with a larger imaginary part has no real solution near it
REFINED = 3  # members of a self-motion that slide toward the seed

# Residual. A chain that cannot reach all poses meets no typed pose exactly: allow four decimals.
_TYPED_POSE = 1e-4
_ROUNDED_ANGLE = 2e-3  # rad; an angle this near a right angle is one that was rounded, as 3.14 is


class Preference(NamedTuple):
    """Which of infinitely many solutions are wanted. Values are in kernel units."""

    seed: Array
    box: Array
    by_time: bool = False
    rest: Array = NO_REST
    allowance: float = BARELY  # for steering
    candidates: int = 0  # how many to offer, if more than usual

    def of(self, joints: list[int]) -> "Preference":
        rest = self.rest[joints] if len(self.rest) else self.rest
        return Preference(self.seed[joints], self.box[joints], self.by_time, rest, *self[4:])


class Solver(ABC):
    """Seeds and boxes come in kernel units, and solutions go out in the robot's own."""

    def __init__(self, serial: Serial, goal_kind: int, rank: int) -> None:
        self.serial, self.goal_kind, self.rank = serial, goal_kind, rank
        self.tolerance = EXACT if rank == FREEDOMS[goal_kind] else _TYPED_POSE + _rounding(serial)
        self.reduction = reduction = Reduction(serial, goal_kind, rank)
        slow = "continuation" if reduction.algebraic else "search"
        self.method = reduction.fast.name if reduction.fast else slow

    @property
    def reductions(self) -> tuple[Reduction, ...]:
        """Those whose sweeps together sample all the solutions of a pose."""
        return (self.reduction,)

    @property
    def most(self) -> int | None:
        """The most isolated solutions that one pose can have, where that is known."""
        return None

    def prepare(self) -> None:
        """Compile or load all that `find` and `find_near` can need."""
        self.reduction.prepare()
        numerics.prepare()

    @property
    def regular_rank(self) -> int:
        """An arm that never has full rank is singular in every configuration."""
        return min(self.serial.dof, 6) if self.goal_kind == POSE else self.rank

    def problem(self, pose: Array, tolerance: float | None) -> Problem:
        tolerance = tolerance or self.tolerance
        return Problem(self.serial, self.goal_kind, self.regular_rank, pose, tolerance)

    @abstractmethod
    def find(self, problem: Problem, box: Array | None = None) -> Solutions:
        """Every solution, limits ignored. Those of `box` only mark a self-motion's stretches."""

    @abstractmethod
    def find_near(self, problem: Problem, wish: Preference) -> Solutions:
        """As `find`, but with each family's member nearest the seed, and the seed if it is one."""


def motion_costs(rows: Array, seed: Array, box: Array) -> Array:
    """The weighted, squared distance of each row from the seed."""
    return (rows[:, :RESIDUAL] - seed) ** 2 @ box[:, WEIGHT]


def _rounding(serial: Serial) -> float:
    """How far the rounded right angles of a description can turn or shift the tip."""
    cosines = np.abs(serial.links[:, :3, :3])
    return float(np.where(cosines < _ROUNDED_ANGLE, cosines, 0.0).sum())
