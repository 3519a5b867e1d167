"""The solvers for whole chains: one for a finite set of postures, one for spare joints."""

from functools import partial

import numpy as np

from ..algebra.periodic import wrapped
from ..algebra.tracker import REGULAR, SINGULAR
from ..checks import Array
from ..model.kinematics import POSE
from ..model.results import EXACT, MARGIN, RESIDUAL, SINGULAR_MARGIN, SelfMotion, Solutions
from ..model.serial import Serial
from ..model.turns import LOWER, UPPER, WEIGHT
from . import problem as numerics
from .continuation import family_of
from .problem import Problem, spread_over
from .reduction import Reduction, rank_of

# A chain that cannot reach all poses meets no typed pose exactly. This allows four decimals.
_TYPED_POSE = 1e-4
_ROUNDED_ANGLE = 2e-3  # rad; an angle this near a right angle is one that was rounded, as 3.14 is
_NEARLY_EXACT = 1e-6  # residual
_FREEDOMS = (6, 5, 3)  # that each goal fixes

# With a smaller margin, rounding blurs a posture, and the seed and the limits help to place it.
NEAR_SINGULAR = 1e-3

_NEARLY_REAL = 1e-2  # a simple root with a larger imaginary part has no posture near it
_AT_ROOT = 0.05  # rad; a path that stops this near a singular posture ends in it
_EXTRA_STARTS = 64
_EXACTLY_FLAT = 1e-13  # margin
_MOST_HIDDEN = 400
_SEARCH_STARTS = 2000
_MEMBERS = 300
_MEMBER_SPACING = 0.5  # rad between the members that map a family, about
_SAME = 1e-4  # rad; rounding blurs a singular solution by this much

_SAMPLES = 32
_ROUNDS = (2, 5, 16, 64, 512)  # samples of the spare joints, until one leads to a posture
_REFINED = 3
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
_MEMBERS_WITH_SPARES = 1500


def _rounding(serial: Serial) -> float:
    """How far the rounded right angles of a description can turn or shift the tip."""
    cosines = np.abs(serial.links[:, :3, :3])
    return float(np.where(cosines < _ROUNDED_ANGLE, cosines, 0.0).sum())


class Solver:
    """What all chains share. Postures come in and go out in the robot's own units."""

    def __init__(self, serial: Serial, goal: int, rank: int) -> None:
        self.serial, self.goal, self.rank = serial, goal, rank
        self.tolerance = EXACT if rank == _FREEDOMS[goal] else _TYPED_POSE + _rounding(serial)
        self.reduction = reduction = Reduction(serial, goal, rank)
        slow = "continuation" if reduction.algebraic else "search"
        self.method = reduction.fast.name if reduction.fast else slow

    def prepare(self) -> None:
        """Compile or load all that `find` and `find_near` can need."""
        self.reduction.prepare()
        numerics.prepare()

    def problem(self, pose: Array, tolerance: float | None) -> Problem:
        # An arm that never has full rank is singular in every posture.
        rank = min(self.serial.dof, 6) if self.goal == POSE else self.rank
        return Problem(self.serial, self.goal, rank, pose, tolerance or self.tolerance)

    def find(self, problem: Problem) -> Solutions:
        raise NotImplementedError

    def find_near(self, problem: Problem, seed: Array, box: Array) -> Solutions:
        """As `find`, but with each family's member nearest the seed, and the seed if it is one."""
        raise NotImplementedError


class FiniteSolver(Solver):
    """For a chain with no more joints than it needs."""

    @property
    def most(self) -> int | None:
        """The most isolated postures that one pose can have, where that is known."""
        if self.reduction.fast:
            return self.reduction.fast.most
        return len(family_of(self.reduction.six).start[1]) if self.reduction.algebraic else None

    def find(self, problem: Problem) -> Solutions:
        starts = self.reduction.quick(problem.pose, np.empty((1, 0)))
        if starts is not None:
            rows = problem.roots(starts)
            loose = problem.tolerance > EXACT
            blur = problem.tolerance
            if blur == self.tolerance:  # The default allows for rounding that most poses lack.
                blur = rows[:, RESIDUAL].max(initial=_NEARLY_EXACT)
            clear = rows[:, MARGIN].min(initial=1.0) > 10 * np.sqrt(blur) * loose
            if clear and (len(rows) or not loose):
                return self._result(problem, rows)
        if problem.out_of_reach:
            return Solutions.of(np.empty((0, self.serial.dof + 2)))
        return self.find_surely(problem, starts)

    def find_surely(self, problem: Problem, known: Array | None = None) -> Solutions:
        ends, outcomes, complete = self.reduction.sure(problem.pose, np.empty(0))
        off_axis = np.abs(ends.imag).max(axis=1, initial=0.0)
        near_real = off_axis < _NEARLY_REAL + 10 * np.sqrt(problem.tolerance)
        simple, stalled = outcomes == REGULAR, outcomes == SINGULAR
        # Two real roots that are about to part look like a complex pair to a path that stalls.
        parting = ends[near_real & stalled]
        starts = [ends.real[near_real], parting.real + parting.imag, parting.real - parting.imag]
        starts += [] if known is None else [known]
        rows, rough = problem.roots(np.vstack(starts)), np.empty((0, self.serial.dof))
        # Paths are sure to end at isolated roots only. They may meet a self-motion at infinity.
        if not simple.all() or problem.tolerance > EXACT or not complete:
            count = _EXTRA_STARTS if self.reduction.algebraic else _SEARCH_STARTS
            nearby = ends.real[stalled][:count], self.reduction.around(problem.pose)
            extra = np.vstack([*nearby, spread_over(self.serial.box, count)])
            rough = problem.thinned(rows[:, :RESIDUAL], extra)
            rows = problem.roots(np.vstack([rows[:, :RESIDUAL], rough]))
        labels, motions = problem.families(rows, _MEMBERS)
        for motion in motions:
            rough = problem.thinned(motion.points / self.serial.units, rough)
        # A family that is flat only within the tolerance may be a stretch of a longer valley.
        unsettled = (labels < 0) | (rows[:, MARGIN] > _EXACTLY_FLAT)
        # Simple roots come in pairs, so an odd one out is a sign of a missing one.
        thorough = bool(unsettled[labels >= 0].any() or (labels < 0).sum() % 2)
        if len(hidden := problem.hidden_starts(rows[unsettled], rough, _MEMBERS // 2, thorough)):
            more = problem.roots(np.vstack([rows[:, :RESIDUAL], hidden[:_MOST_HIDDEN]]))
            if len(more) > len(rows):
                rows, (labels, motions) = more, problem.families(more, _MEMBERS)
        keep = numerics.one_of_each_family(labels)
        rows, labels = rows[keep], labels[keep]
        multiplicity = self._multiplicities(rows, ends[near_real | stalled], labels)
        details = {"_multiplicity": multiplicity, "_motions": motions, "_on_motion": labels}
        return self._result(problem, rows, complete=complete, **details)

    def _multiplicities(self, rows: Array, ends: Array, labels: Array) -> Array:
        """How many paths end in each isolated singular posture."""
        multiple = (rows[:, MARGIN] < SINGULAR_MARGIN) & (labels < 0)
        paths = numerics.roots_meeting(rows[:, :RESIDUAL], ends, self.serial.periods, _AT_ROOT)
        # The three hinges of a position goal reach each orientation in two ways.
        ways = 2 if _FREEDOMS[self.goal] == 3 else 1
        return np.where(multiple, np.maximum(paths // ways, 1), 1)

    def find_near(self, problem: Problem, seed: Array, box: Array) -> Solutions:
        found, units = self.find(problem), self.serial.units
        rows, multiplicity = found._rows, found.multiplicity
        rows[:, :RESIDUAL] /= units
        labels = np.full(len(rows), -1) if found._on_motion is None else found._on_motion
        families = [motion.points / units for motion in found.self_motions]
        for row, label in zip(rows, labels, strict=True):
            if label >= 0:
                row[:] = self._nearest_member(problem, families[label], seed, box, row)
            elif row[MARGIN] < NEAR_SINGULAR:  # Rounding may have put it just past a limit.
                q = seed + wrapped(row[:RESIDUAL] - seed, self.serial.periods)
                start = q.clip(box[:, LOWER], box[:, UPPER])
                if 0 < np.abs(start - q).max() < _AT_ROOT:
                    for inside in problem.roots(start[None], box=box):
                        if np.abs(inside[:RESIDUAL] - q).max() < _AT_ROOT:
                            row[:] = inside
        # Where roots and families crowd together, the one next to the seed is easily passed over.
        if rows[:, MARGIN].min(initial=1.0) < NEAR_SINGULAR:
            start = problem.roots(seed.clip(box[:, LOWER], box[:, UPPER])[None], box=box)
            for row in problem.nearest(start[:, :RESIDUAL], seed, box, 1):
                if self._gaps(rows, seed).min() > np.abs(row[:RESIDUAL] - seed).max() + _SAME:
                    rows, multiplicity = np.vstack([rows, row]), np.append(multiplicity, 1)
        # A tolerance is no dead band: under a loose one, the seed too goes to its least residual.
        for standing in problem.roots(seed[None], move=problem.tolerance > EXACT):
            blur = (
                10 * (rows[:, RESIDUAL] + standing[RESIDUAL] + 1e-15) / (rows[:, MARGIN] + 1e-300)
            )
            same = self._gaps(rows, standing[:RESIDUAL]) < np.minimum(blur, 1e-3)
            rows = np.vstack([standing, rows[~same]])
            multiplicity = np.append(multiplicity[same].max(initial=1), multiplicity[~same])
        details = {"_multiplicity": multiplicity, "_motions": found._motions}
        return self._result(problem, rows, complete=found.complete, **details)

    def _nearest_member(
        self, problem: Problem, points: Array, seed: Array, box: Array, otherwise: Array
    ) -> Array:
        """The row of a family's member in the box. The box may hold only an end or a point."""
        turned = seed + wrapped(points - seed, self.serial.periods)
        inside = turned.clip(box[:, LOWER], box[:, UPPER])
        gaps = np.abs(inside - turned).max(axis=1)
        order = np.where(
            gaps < _MEMBER_SPACING, np.abs(inside - seed).max(axis=1), np.inf
        ).argsort()
        ends = problem.roots(inside[order[:_REFINED]], box=box)[:, :RESIDUAL]
        members = [q for q in ends if np.abs(turned - q).max(axis=1).min() < 2 * _MEMBER_SPACING]
        rows = problem.nearest(np.vstack([*members, points]), seed, box, _REFINED + len(members))
        if not len(rows):
            return otherwise
        return rows[((rows[:, :RESIDUAL] - seed) ** 2 @ box[:, WEIGHT]).argmin()]

    def _result(self, problem: Problem, rows: Array, **details: object) -> Solutions:
        rows[:, :RESIDUAL] = problem.values(rows[:, :RESIDUAL])
        return Solutions.of(rows, **details)

    def _gaps(self, rows: Array, q: Array) -> Array:
        return np.abs(wrapped(rows[:, :RESIDUAL] - q, self.serial.periods)).max(axis=1)


class SpareSolver(Solver):
    """For a chain that reaches each pose in infinitely many ways."""

    most = None

    def __init__(self, serial: Serial, goal: int, rank: int) -> None:
        super().__init__(serial, goal, rank)
        self.method = f"spare joints sampled over {self.method}"
        self._spare, self._slides = np.array(self.reduction.spare), (serial.units != 1).any()

    def find(self, problem: Problem) -> Solutions:
        box = self.serial.box
        for count in _SAMPLES, 16 * _SAMPLES:
            rows = problem.roots(self._postures(problem, spread_over(box, count, self._spare)))
            if len(rows) or problem.out_of_reach:
                break
        else:
            rows = self._at_edge(problem)
        rows[:, :RESIDUAL] = wrapped(rows[:, :RESIDUAL], self.serial.periods)
        return self._samples(problem, rows)

    def find_near(self, problem: Problem, seed: Array, box: Array) -> Solutions:
        for count in _ROUNDS:
            values = spread_over(box, count, self._spare)
            values[0] = seed[self._spare]
            postures = self._postures(problem, values, some=count == _ROUNDS[0])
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
        costs = (rows[:, :RESIDUAL] - seed) ** 2 @ box[:, WEIGHT]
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
                starts = np.vstack([starts, self._postures(problem, starts.take(self._spare, 1))])
            # Unless they settle first, starts that are near but lead far would get the turns.
            starts = problem.nearest(starts, seed, box, len(starts), sliding=0)[:, :RESIDUAL]
            rows = np.vstack([rows, problem.nearest(starts, seed, box, _REFINED)])
        rows = rows[((rows[:, :RESIDUAL] - seed) ** 2 @ box[:, WEIGHT]).argsort()]
        gaps = np.abs(rows[:, None, :RESIDUAL] - rows[:, :RESIDUAL]).max(axis=2)
        return rows[~np.tril(gaps < _SAME_MINIMUM, -1).any(axis=1)][:_OFFERED]

    def _at_edge(self, problem: Problem) -> Array:
        """At the workspace's edge only one value of the spare joints will do. It draws slowly."""
        near = max(_NEAR_EDGE, problem.tolerance)
        rows = problem.roots(spread_over(self.serial.box, 2 * _EXTRA_STARTS), tolerance=near)
        for _ in range(_EDGE_ROUNDS):
            if not len(rows) or rows[:, RESIDUAL].min() <= problem.tolerance:
                break
            best = rows[rows[:, RESIDUAL].argsort()[:_OFFERED], :RESIDUAL]
            rows = problem.roots(best, tolerance=near)
        return rows[rows[:, RESIDUAL] <= problem.tolerance]

    def _postures(self, problem: Problem, values: Array, some: bool = False) -> Array:
        if self.reduction.fast:
            starts = self.reduction.quick(problem.pose, values, some)
            return np.empty((0, self.serial.dof)) if starts is None else starts
        ends = np.vstack([self.reduction.sure(problem.pose, row)[0] for row in values[:_SAMPLES]])
        return ends.real[np.abs(ends.imag).max(axis=1, initial=0.0) < _NEARLY_REAL]

    def _samples(self, problem: Problem, rows: Array) -> Solutions:
        motions = partial(_self_motions, problem, rows.copy())
        if self._slides:
            rows[:, :RESIDUAL] *= self.serial.units
        return Solutions.of(rows, complete=False, sampled=True, _motions=motions)


def _self_motions(problem: Problem, rows: Array) -> list[SelfMotion]:
    rows[:, MARGIN] = 0.0  # With spare joints, regular postures lie on self-motions too.
    return problem.families(rows, _MEMBERS_WITH_SPARES)[1]


def solver_for(serial: Serial, goal: int) -> FiniteSolver | SpareSolver:
    rank = rank_of(serial, goal)
    return (FiniteSolver if rank == serial.dof else SpareSolver)(serial, goal, rank)
