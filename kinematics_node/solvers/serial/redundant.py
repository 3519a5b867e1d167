"""The solver for a redundant arm, which reaches each pose in infinitely many ways.

Holding the redundant joints at sampled values leaves six, of which every solution is found.
"""

from functools import partial

import numpy as np

from ...algebra.periodic import wrapped
from ...checks import Array
from ...model.results import MARGIN, RESIDUAL, Details, SelfMotion, Solutions
from ...model.serial import Serial
from ...model.turns import LOWER, UPPER, WEIGHT
from ..numeric.problem import Problem, spread_over
from .solver import NEARLY_REAL, REFINED, Solver, motion_costs

_SAMPLES = 32
_ROUNDS = (2, 5, 16, 64, 512)  # samples of the redundant joints, until one leads to a posture
_OFFERED = 4  # postures from `solve`, of which the most promising is refined
_LAST_TRIES = 32
_SMALL_STEP = 1.0  # rad or reaches, of the tip or of a joint
_STANDING = 1e-6  # rad or reaches
_ALONE = 1.5  # margins; no other branch comes this near a solution
_SEARCHED = (1.0, 0.2)  # shares of the range, in turn
_NEARBY_STARTS = 12
_SAME_MINIMUM = 1e-2  # rad or reaches
_NEAR_EDGE = 1e-5  # residual
_EDGE_ROUNDS = 40
_MEMBERS = 1500
_EDGE_STARTS = 128


class RedundantSolver(Solver):
    def __init__(self, serial: Serial, goal_kind: int, rank: int) -> None:
        super().__init__(serial, goal_kind, rank)
        self.method = f"redundancy sampled over {self.method}"
        self._redundant, self._slides = (
            np.array(self.reduction.redundant),
            (serial.units != 1).any(),
        )

    def find(self, problem: Problem) -> Solutions:
        box = self.serial.box
        for count in _SAMPLES, 16 * _SAMPLES:
            rows = problem.roots(
                self._configurations(problem, spread_over(box, count, self._redundant))
            )
            if len(rows) or problem.out_of_reach:
                break
        else:
            rows = self._at_edge(problem)
        rows[:, :RESIDUAL] = wrapped(rows[:, :RESIDUAL], self.serial.periods)
        return self._samples(problem, rows)

    def find_near(self, problem: Problem, seed: Array, box: Array) -> Solutions:
        for count in _ROUNDS:
            values = spread_over(box, count, self._redundant)
            values[0] = seed[self._redundant]
            postures = self._configurations(problem, values, some=count == _ROUNDS[0])
            starts = np.concatenate([seed[None], postures])
            rows = problem.nearest(starts, seed, box, _OFFERED, sliding=1)
            if len(rows) or problem.out_of_reach:
                return self._samples(problem, self._after_small_step(problem, seed, box, rows))
        rows = problem.nearest(spread_over(box, 4 * _LAST_TRIES), seed, box, _LAST_TRIES)
        if not len(rows):  # One outside the limits tells those apart from a pose out of reach.
            starts = np.vstack([starts, self._at_edge(problem)[:, :RESIDUAL]])
            rows = problem.nearest(starts, seed, box, _OFFERED)
            rows = rows if len(rows) else problem.nearest(starts, seed, self.serial.box, _OFFERED)
        return self._samples(problem, rows)

    def _after_small_step(self, problem: Problem, seed: Array, box: Array, rows: Array) -> Array:
        """Near a limit or a singularity, the solution next to the seed need not be the nearest.

        One at the distance d bounds each joint's move by d, so the search is within that range.
        """
        if not len(rows):
            return rows
        costs = motion_costs(rows, seed, box)
        best, reach = rows[costs.argmin()], np.sqrt(costs.min() / box[:, WEIGHT])
        room = np.minimum(best[:RESIDUAL] - box[:, LOWER], box[:, UPPER] - best[:RESIDUAL])
        plain = reach.max() < _ALONE * best[MARGIN] and room.min() > 0
        if plain or reach.max() < _STANDING or problem.residual(seed) > _SMALL_STEP:
            return rows
        for share in _SEARCHED:
            near = box.copy()
            sides = seed + np.outer((-share, share), np.minimum(reach, _SMALL_STEP))
            near[:, [LOWER, UPPER]] = sides.clip(box[:, LOWER], box[:, UPPER]).T
            starts = spread_over(near, _NEARBY_STARTS)
            if self.reduction.fast:
                starts = np.vstack(
                    [starts, self._configurations(problem, starts.take(self._redundant, 1))]
                )
            # Unless they settle first, starts that are near but lead far would get the turns.
            starts = problem.nearest(starts, seed, box, len(starts), sliding=0)[:, :RESIDUAL]
            rows = np.vstack([rows, problem.nearest(starts, seed, box, REFINED)])
        rows = rows[motion_costs(rows, seed, box).argsort()]
        gaps = np.abs(rows[:, None, :RESIDUAL] - rows[:, :RESIDUAL]).max(axis=2)
        return rows[~np.tril(gaps < _SAME_MINIMUM, -1).any(axis=1)][:_OFFERED]

    def _at_edge(self, problem: Problem) -> Array:
        """At the workspace's edge only one value of the held joints will do. It draws slowly."""
        near = max(_NEAR_EDGE, problem.tolerance)
        rows = problem.roots(spread_over(self.serial.box, _EDGE_STARTS), tolerance=near)
        for _ in range(_EDGE_ROUNDS):
            if not len(rows) or rows[:, RESIDUAL].min() <= problem.tolerance:
                break
            best = rows[rows[:, RESIDUAL].argsort()[:_OFFERED], :RESIDUAL]
            rows = problem.roots(best, tolerance=near)
        return rows[rows[:, RESIDUAL] <= problem.tolerance]

    def _configurations(self, problem: Problem, values: Array, some: bool = False) -> Array:
        if self.reduction.fast:
            starts = self.reduction.quick(problem.pose, values, some)
            return np.empty((0, self.serial.dof)) if starts is None else starts
        ends = np.vstack([self.reduction.sure(problem.pose, row)[0] for row in values[:_SAMPLES]])
        return ends.real[np.abs(ends.imag).max(axis=1, initial=0.0) < NEARLY_REAL]

    def _samples(self, problem: Problem, rows: Array) -> Solutions:
        motions = partial(self_motions, problem, rows.copy())
        if self._slides:
            rows[:, :RESIDUAL] *= self.serial.units
        return Solutions.of(rows, Details(complete=False, sampled=True, motions=motions))


def self_motions(problem: Problem, rows: Array) -> list[SelfMotion]:
    rows[:, MARGIN] = 0.0  # For a redundant arm, regular postures lie on self-motions too.
    return problem.families(rows, _MEMBERS)[1]
