"""The solver for a redundant arm, which reaches each pose in infinitely many ways.

Holding the redundant joints at sampled values leaves six, of which every solution is found.
"""

from functools import partial

import numpy as np

from ...algebra.periodic import wrapped
from ...checks import Array
from ...model.results import MARGIN, RESIDUAL, Details, SelfMotion, Solutions
from ...model.serial import Serial
from ...model.turns import LOWER, PERIOD, UPPER, WEIGHT
from ..numeric.problem import Problem, spread_over
from ..numeric.rating import rate
from ..numeric.scouts import OFFERED
from ..numeric.steering import steer_row
from .solver import NEARLY_REAL, REFINED, Preference, Solver, motion_costs

_SAMPLES = 32
_ROUNDS = (2, 5, 16, 64, 512)  # samples of the redundant joints, until one leads to a posture
_LAST_TRIES, _CORNER_TRIES = 32, 128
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
_USUAL_SLIDE = 2.0  # reaches either way, over which a slide is sampled if its limits are ignored
_DOUBLINGS = 7
_REWEIGHINGS = 25
_LIGHTEST = 1e-4


class RedundantSolver(Solver):
    def __init__(self, serial: Serial, goal_kind: int, rank: int) -> None:
        super().__init__(serial, goal_kind, rank)
        self.method = f"redundancy sampled over {self.method}"
        self._redundant, self._slides = (
            np.array(self.reduction.redundant),
            (serial.units != 1).any(),
        )

    def prepare(self) -> None:
        super().prepare()
        steer_row.ready()
        rate.ready()

    def find(self, problem: Problem, box: Array | None = None) -> Solutions:
        for count in _SAMPLES, 16 * _SAMPLES:
            rows = self._swept(problem, self.serial.box if box is None else self._wide(box), count)
            if len(rows) or problem.out_of_reach:
                break
        else:
            rows = self._at_edge(problem)
        if np.abs(rows[:, :RESIDUAL]).max(initial=0.0) > np.pi:
            rows[:, :RESIDUAL] = wrapped(rows[:, :RESIDUAL], self.serial.periods)
        return self._samples(problem, rows, self.serial.box if box is None else box)

    def _wide(self, box: Array) -> Array:
        """Whole turns of the joints that turn; and of a long rail, all of it."""
        if self.serial.periods.all():
            return self.serial.box
        rail = (box[:, PERIOD] == 0) & (np.abs(box[:, [LOWER, UPPER]]).max(axis=1) > _USUAL_SLIDE)
        return np.where(rail[:, None], box, self.serial.box)

    def _swept(self, problem: Problem, box: Array, count: int) -> Array:
        q = self._configurations(problem, spread_over(box, count, self._redundant))
        if self.reduction.fast and self.rank == 6:  # Those are exact and distinct already.
            rate(*problem.task, problem.box, q, rows := np.empty((len(q), self.serial.dof + 2)))
            if rows[:, RESIDUAL].max(initial=0.0) <= problem.tolerance:
                return rows
        return problem.roots(q)

    def find_near(self, problem: Problem, wish: Preference) -> Solutions:
        rows = self._least(problem, wish)
        if len(rows):
            self._steer(problem, wish, rows[0])
        else:
            rows = self._by_any_means(problem, wish.seed, wish.box)
        if wish.candidates > len(rows) > 0:
            rows = self._with_more(problem, wish, rows)
        return self._samples(problem, rows, wish.box)

    def _steer(self, problem: Problem, wish: Preference, row: Array) -> None:
        how = wish.rest, wish.allowance, wish.by_time
        steer_row(*problem.task, wish.box, problem.rank, *how, wish.seed, problem.tolerance, row)

    def _least(self, problem: Problem, wish: Preference) -> Array:
        """Solutions in the box, least motion first."""
        seed, box = wish.seed, wish.box
        for count in _ROUNDS:
            values = spread_over(box, count, self._redundant)
            values[0] = seed[self._redundant]
            postures = self._configurations(problem, values, some=count == _ROUNDS[0])
            rows = problem.nearest(np.concatenate([seed[None], postures]), seed, box, OFFERED, 1)
            if len(rows) or problem.out_of_reach:
                break
        rows = self._after_small_step(problem, seed, box, rows)
        rows = rows[motion_costs(rows, seed, box).argsort()]
        return self._quickest(problem, wish, rows) if wish.by_time and len(rows) else rows

    def _quickest(self, problem: Problem, wish: Preference, rows: Array) -> Array:
        """Lawson's method: weigh each joint by its time so far, until the slowest is quickest."""

        def times(row: Array) -> Array:
            return np.sqrt(wish.box[:, WEIGHT]) * np.abs(row[:RESIDUAL] - wish.seed)

        rows = rows[np.argsort([times(row).max() for row in rows])]
        box, row = wish.box.copy(), rows[0].copy()
        for _ in range(_REWEIGHINGS if times(row).max() > _STANDING else 0):
            weights = box[:, WEIGHT] * times(row)
            box[:, WEIGHT] = np.maximum(weights / weights.max(), _LIGHTEST)
            row = next(iter(problem.nearest(row[None, :RESIDUAL], wish.seed, box, 1)), row)
            if times(row).max() < times(rows[0]).max():
                rows[0] = row
        return rows

    def _by_any_means(self, problem: Problem, seed: Array, box: Array) -> Array:
        """Failing all else, one outside the limits tells those apart from a pose out of reach."""
        if problem.out_of_reach:
            return np.empty((0, self.serial.dof + 2))
        rows = problem.nearest(spread_over(box, 4 * _LAST_TRIES), seed, box, _LAST_TRIES)
        if len(rows):
            return rows
        starts = self._configurations(problem, spread_over(box, _ROUNDS[-1], self._redundant))
        starts = np.vstack([starts, self._at_edge(problem)[:, :RESIDUAL]])
        # Where several limits meet, few starts lead into the box, and not the most promising.
        rows = problem.nearest(starts, seed, box, OFFERED)
        if not len(rows):
            rows = problem.nearest(starts, seed, box, _CORNER_TRIES, OFFERED)
        return rows if len(rows) else problem.nearest(starts, seed, self.serial.box, OFFERED)

    def _with_more(self, problem: Problem, wish: Preference, rows: Array) -> Array:
        """With solutions from all over the self-motion, as far as it lies in the box."""
        lower, upper, periods = wish.box[:, LOWER], wish.box[:, UPPER], wish.box[:, PERIOD]
        wanted, samples = wish.candidates - len(rows), max(wish.candidates // 4, 2)
        for _ in range(_DOUBLINGS if self.reduction.fast else 1):
            q = self._configurations(problem, spread_over(wish.box, samples, self._redundant))
            centre = wish.seed.clip(
                lower + np.minimum(periods, upper - lower) / 2,
                upper - np.minimum(periods, upper - lower) / 2,
            )
            q = centre + wrapped(q - centre, periods)
            q = q[((lower <= q) & (q <= upper)).all(axis=1)]
            if len(q) >= wanted:
                break
            samples *= 2
        return np.vstack([rows, problem.roots(q[:wanted], box=wish.box)])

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
        return rows[~np.tril(gaps < _SAME_MINIMUM, -1).any(axis=1)][:OFFERED]

    def _at_edge(self, problem: Problem) -> Array:
        """At the workspace's edge only one value of the held joints will do. It draws slowly."""
        near = max(_NEAR_EDGE, problem.tolerance)
        rows = problem.roots(spread_over(self.serial.box, _EDGE_STARTS), tolerance=near)
        for _ in range(_EDGE_ROUNDS):
            if not len(rows) or rows[:, RESIDUAL].min() <= problem.tolerance:
                break
            best = rows[rows[:, RESIDUAL].argsort()[:OFFERED], :RESIDUAL]
            rows = problem.roots(best, tolerance=near)
        return rows[rows[:, RESIDUAL] <= problem.tolerance]

    def _configurations(self, problem: Problem, values: Array, some: bool = False) -> Array:
        if self.reduction.fast:
            starts = self.reduction.quick(problem.pose, values, some)
            return np.empty((0, self.serial.dof)) if starts is None else starts
        ends = np.vstack([self.reduction.sure(problem.pose, row)[0] for row in values[:_SAMPLES]])
        return ends.real[np.abs(ends.imag).max(axis=1, initial=0.0) < NEARLY_REAL]

    def _samples(self, problem: Problem, rows: Array, box: Array) -> Solutions:
        motions = partial(self.self_motions, problem, rows.copy(), box)
        if self._slides:
            rows[:, :RESIDUAL] *= self.serial.units
        return Solutions(rows, len(rows), Details(False, True, None, motions))

    def self_motions(self, problem: Problem, rows: Array, box: Array) -> list[SelfMotion]:
        return self_motions(problem, rows)


def self_motions(problem: Problem, rows: Array) -> list[SelfMotion]:
    rows[:, MARGIN] = 0.0  # For a redundant arm, regular postures lie on self-motions too.
    return problem.families(rows, _MEMBERS)[1]
