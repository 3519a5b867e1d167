"""The solver for a chain with no more joints than its goal needs."""

from functools import cached_property, partial

import numpy as np

from ...algebra.periodic import wrapped
from ...algebra.tracker import REGULAR
from ...checks import Array
from ...model.kinematics import POSE, jacobians_of, poses_of
from ...model.results import MARGIN, RESIDUAL, Details, Solutions
from ...model.serial import Serial
from ...model.tolerances import EXACT, NEAR_SINGULAR, NOISE, TINY
from ...model.turns import LOWER, UPPER
from ..numeric.problem import Problem, even_spread, spread_over
from .continuation import all_roots, family_of
from .solver import REFINED, Preference, Solver, motion_costs
from .sure import AT_ROOT, solve_by_continuation

_NEARLY_EXACT = 1e-6  # residual; what a description with six digits leaves
_MEMBER_SPACING = 0.5  # rad between the members that map a family, about
_BLUR = 1e-4  # rad by which rounding usually moves a singular solution
_MOST_BLUR = 1e-3  # rad; solutions farther apart are never taken for one


class FiniteSolver(Solver):
    @cached_property
    def most(self) -> int | None:
        serial, reduction = self.serial, self.reduction
        if self.goal_kind == POSE and (few := _most_in_a_subgroup(serial)):
            return few
        if reduction.fast:
            return reduction.fast.most
        if not reduction.algebraic:
            return None
        if serial.dof == 6 and set(serial.kinds) <= set("RP"):
            # No pose has more isolated roots than a general one.
            poses = poses_of(serial, 0.3 + even_spread(3, 6))
            ends = [all_roots(serial, pose) for pose in poses]
            if all(each.complete for each in ends):
                return max(int((each.outcomes == REGULAR).sum()) for each in ends)
        return len(family_of(reduction.six).start[1])

    def find(self, problem: Problem, box: Array | None = None) -> Solutions:
        starts = self.reduction.quick(problem.pose, np.empty((1, 0)))
        if starts is not None and self._are_all(problem, rows := problem.roots(starts)):
            return _result(problem, rows, Details())
        if problem.out_of_reach:
            return Solutions.of(np.empty((0, self.serial.dof + 2)))
        return _result(problem, *solve_by_continuation(problem, self.reduction, starts))

    def _are_all(self, problem: Problem, rows: Array) -> bool:
        """Under a loose tolerance, a complex pair near a singularity is a solution too."""
        loose, residual = problem.tolerance > EXACT, problem.tolerance
        if residual == self.tolerance:  # The default allows for rounding that most poses lack.
            residual = rows[:, RESIDUAL].max(initial=_NEARLY_EXACT)
        clear = rows[:, MARGIN].min(initial=1.0) > 10 * np.sqrt(residual) * loose
        return bool(clear and (len(rows) or not loose))

    def find_near(self, problem: Problem, wish: Preference) -> Solutions:
        found, units, seed, box = self.find(problem), self.serial.units, wish.seed, wish.box
        rows, multiplicity, families = found.rows, found.multiplicity, found.details.families
        rows[:, :RESIDUAL] /= units
        for i, row in enumerate(rows):
            if families is not None and families[i] >= 0:
                points = found.self_motions[families[i]].points / units
                self._to_nearest_member(problem, row, points, seed, box)
            elif row[MARGIN] < NEAR_SINGULAR:
                self._into_box(problem, row, seed, box)
        for row in self._passed_over(problem, rows, seed, box):
            rows, multiplicity = np.vstack([rows, row]), np.append(multiplicity, 1)
        # A tolerance is no dead band: under a loose one, the seed too goes to its least residual.
        for standing in problem.roots(seed[None], move=problem.tolerance > EXACT):
            residuals = rows[:, RESIDUAL] + standing[RESIDUAL] + NOISE / 2
            blur = np.minimum(10 * residuals / (rows[:, MARGIN] + TINY), _MOST_BLUR)
            same = self._gaps(rows, standing[:RESIDUAL]) < blur
            rows = np.vstack([standing, rows[~same]])
            multiplicity = np.append(multiplicity[same].max(initial=1), multiplicity[~same])
        details = found.details._replace(multiplicity=multiplicity, families=None)
        return _result(problem, rows, details)

    def _to_nearest_member(
        self, problem: Problem, row: Array, points: Array, seed: Array, box: Array
    ) -> None:
        """Move a row along its family, of which the box may hold only an end or a point."""
        turned, inside = self._turned(points, seed, box)
        touching = np.abs(inside - turned).max(axis=1) < _MEMBER_SPACING
        order = np.where(touching, np.abs(inside - seed).max(axis=1), np.inf).argsort()
        ends = problem.roots(inside[order[:REFINED]], box=box)[:, :RESIDUAL]
        members = [q for q in ends if np.abs(turned - q).max(axis=1).min() < 2 * _MEMBER_SPACING]
        rows = problem.nearest(np.vstack([*members, points]), seed, box, REFINED + len(members))
        if len(rows):
            row[:] = rows[motion_costs(rows, seed, box).argmin()]

    def _into_box(self, problem: Problem, row: Array, seed: Array, box: Array) -> None:
        """Rounding may have put a singular solution just past a limit that it touches."""
        q, start = self._turned(row[:RESIDUAL], seed, box)
        if 0 < np.abs(start - q).max() < AT_ROOT:
            for inside in problem.roots(start[None], box=box):
                if np.abs(inside[:RESIDUAL] - q).max() < AT_ROOT:
                    row[:] = inside

    def _passed_over(self, problem: Problem, rows: Array, seed: Array, box: Array) -> list[Array]:
        """Where roots and families crowd together, the one next to the seed is easily missed."""
        if rows[:, MARGIN].min(initial=1.0) >= NEAR_SINGULAR:
            return []
        start = problem.roots(seed.clip(box[:, LOWER], box[:, UPPER])[None], box=box)
        nearest, known = problem.nearest(start[:, :RESIDUAL], seed, box, 1), self._gaps(rows, seed)
        return [row for row in nearest if known.min() > np.abs(row[:RESIDUAL] - seed).max() + _BLUR]

    def _turned(self, q: Array, seed: Array, box: Array) -> tuple[Array, Array]:
        """At the whole turns nearest the seed; and then pushed into the box."""
        turned = seed + wrapped(q - seed, self.serial.periods)
        return turned, turned.clip(box[:, LOWER], box[:, UPPER])

    def _gaps(self, rows: Array, q: Array) -> Array:
        return np.abs(wrapped(rows[:, :RESIDUAL] - q, self.serial.periods)).max(axis=1)


def _most_in_a_subgroup(serial: Serial) -> int:
    """The bound for a short chain, or one whose tip only turns about one direction or point; or 0.

    Such a chain has one elbow at most, which bends either way.
    """
    if not set(serial.kinds) <= set("RP") or serial.dof > 4:
        return 0
    if serial.dof <= 2:
        return 1
    q = spread_over(serial.box, 4)
    twists, tips = jacobians_of(serial, q), poses_of(serial, q)[:, None, :3, 3] / serial.scale
    twists[..., :3] += np.cross(tips, twists[..., 3:])  # at the origin, and not at the tip
    twists = twists.reshape(-1, 6)
    rank = partial(np.linalg.matrix_rank, tol=_NEARLY_EXACT)
    if rank(twists[:, 3:]) <= 1 or rank(twists) == 3:
        return 1 + (serial.kinds.count("R") >= 2)
    return 0


def _result(problem: Problem, rows: Array, details: Details) -> Solutions:
    rows[:, :RESIDUAL] = problem.values(rows[:, :RESIDUAL])
    return Solutions.of(rows, details)
