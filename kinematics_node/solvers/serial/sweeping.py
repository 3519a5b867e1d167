"""The solver for an arm with one redundant joint, such as one with 7 DOF.

Its solutions form curves, and a sweep of that joint sees them all. So it finds the true least
motion, and gives the whole self-motion.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ...checks import Array
from ...model.results import MARGIN, RESIDUAL, SelfMotion
from ...model.turns import LOWER, UPPER, WEIGHT
from ..numeric.curves import trace
from ..numeric.least_motion import NOTES, SMALL_STEP, plan_sweep, search_starts, search_sweep
from ..numeric.problem import Problem, spread_over
from ..numeric.scouts import OFFERED
from .branches import branches
from .reduction import Reduction
from .redundant import RedundantSolver
from .solver import Preference

_TURN_SPACING, _SLIDE_SPACING = 0.4, 0.1  # rad and reaches between the values of a sweep
_FINER = (1, 8, 64)  # times as many, until there is a solution in the box
_MOST_VALUES = 2048
_FEW = 12  # values that are swept where each needs the slow method
_TANGLED = 0.02  # margin; below it, curves may be shorter or closer than a sweep tells apart
_SHORT, _NEAR, _AT_LIMIT = 0.3, 0.7, 2.0  # rad or reaches
_SCATTERED, _UNSWEPT = 24, 256  # starts: around the seed, and where no fast method can sweep
_MAPPING = 256  # values that are swept to find every branch


class SweepingSolver(RedundantSolver):
    def prepare(self) -> None:
        super().prepare()
        self._across.prepare()
        for kernel in plan_sweep, search_sweep, search_starts, trace:
            kernel.ready()

    @property
    def reductions(self) -> tuple[Reduction, ...]:
        return self.reduction, self._across

    @cached_property
    def _across(self) -> Reduction:
        """A curve on which the swept joint hardly moves is met by the sweep of another."""
        return Reduction(self.serial, self.goal_kind, self.rank, self.reduction.redundant[0])

    def _least(self, problem: Problem, wish: Preference) -> Array:
        rows = np.empty((OFFERED + 1, self.serial.dof + 2))
        motion = wish.box, wish.seed, wish.by_time
        search = *problem.task, *motion, problem.tolerance, problem.rank, rows
        for finer in _FINER:
            count, values, samples = self._sweep(self.reduction, problem, search, finer, finer == 1)
            if values == 1 or problem.out_of_reach:
                return rows[:count]
            if count or not self.reduction.fast:
                break
        if not self._plain(wish, rows[:count]):
            if self._across.fast:
                count = self._sweep(self._across, problem, search, 1, False)[0]
            for starts in self._starts(problem, wish, rows[:count], samples):
                count = search_starts(*search, starts)
        return rows[:count]

    def _sweep(
        self, reduction: Reduction, problem: Problem, search: Any, finer: int, first: bool
    ) -> tuple[int, int, int]:
        """The numbers of solutions so far, of the joint's values, and of samples."""
        swept, values = reduction.redundant[0], np.empty((_MOST_VALUES, 1))
        spacing = _TURN_SPACING if self.serial.periods[swept] else _SLIDE_SPACING
        values = values[: plan_sweep(*search, first, swept, spacing / finer, values)]
        q = reduction.quick(problem.pose, values, finer == 1)
        q = np.empty((0, self.serial.dof)) if q is None else q
        count = search_sweep(*search, swept, values, q, np.empty((len(q), NOTES)))
        return count, len(values), len(q)

    def _plain(self, wish: Preference, rows: Array) -> bool:
        """Whether one sweep has surely seen every curve that could hold a better solution."""
        if not len(rows) or not self.reduction.fast or rows[0, MARGIN] < _TANGLED:
            return False
        return bool(np.abs(rows[0, :RESIDUAL] - wish.seed).max() < _SHORT)

    def _starts(
        self, problem: Problem, wish: Preference, rows: Array, samples: int
    ) -> Iterator[Array]:
        """Further starts, where a singularity or a limit may hide the best from a sweep."""
        lower, upper, seed = wish.box[:, LOWER], wish.box[:, UPPER], wish.seed

        def around_seed(most: float, count: int) -> Array:
            near, room = wish.box.copy(), np.full(len(seed), most)
            if len(rows):
                squares = near[:, WEIGHT] * (rows[0, :RESIDUAL] - seed) ** 2
                bound = squares.max() if wish.by_time else squares.sum()
                room = np.minimum(np.sqrt(bound / near[:, WEIGHT]), room)
            near[:, [LOWER, UPPER]] = np.clip([seed - room, seed + room], lower, upper).T
            return spread_over(near, count)

        if not self.reduction.fast:
            yield around_seed(np.inf, _UNSWEPT)
        elif not len(rows) or rows[0, MARGIN] < _TANGLED or samples < _FEW:
            values = around_seed(np.inf, _FEW)[:, self.reduction.redundant].copy()
            for pose in self.reduction.nudged(problem.pose)[:2]:
                if (q := self.reduction.quick(pose, values)) is not None:
                    yield q
        if problem.residual(seed) < SMALL_STEP:
            yield around_seed(_NEAR, _SCATTERED)
        # A limit often lies at a singularity, such as a folded elbow, where a curve is one point.
        for side in lower, upper:
            if len(near := np.flatnonzero(np.abs(side - seed) < _AT_LIMIT)):
                starts = np.tile(seed, (len(near), 1))
                starts[range(len(near)), near] = side[near]
                yield starts

    def self_motions(self, problem: Problem, rows: Array, box: Array) -> list[SelfMotion]:
        count = _MAPPING if self.reduction.fast else _FEW
        rows = np.vstack([rows, self._swept(problem, self._wide(box), count)])
        curves = branches(problem, rows[rows[:, MARGIN].argsort()[::-1]], box)
        return super().self_motions(problem, rows, box) if curves is None else curves
