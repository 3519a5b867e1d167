"""A serial chain's geometry, its solver for each goal, and the steps from a query to a result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..checks import FLOAT, Array, frozen, numbers, one_of, positive
from ..errors import InputError, shown
from ..geometry.poses import pose_from_rpy, rigid, z_along
from ..model.kinematics import GOALS, POSE, POSITION, pose_errors, poses_of
from ..model.limits import LimitsLike
from ..model.results import RESIDUAL, Details, Outcome, Ranked, Solutions, Status
from ..model.serial import Serial
from ..model.turns import LOWER, UPPER
from ..selection import Selector
from ..selection.filters import BLUR, NEAR
from ..solvers.numeric.nearest_pose import continuing, is_beyond_reach, nearest_pose
from ..solvers.numeric.problem import Problem
from ..solvers.serial import Solver, solver_for
from ..solvers.serial.locked import LockedChains
from ..solvers.serial.naming import Branches
from ..solvers.serial.solver import Preference
from .locking import Held, with_locked_joints
from .mechanism import Labels, Mechanism, remember

_PLAINLY_INEXACT = 1e-7  # residual; above what the descent leaves of an exact solution
_SWEEPS = 256, 2048  # members of a self-motion that are tried for one that is free
_MEMBERS = 1000
_GOAL_WORDS = ("pose", "position and tool axis", "position")

Lock = Mapping[str, float] | Mapping[int, float] | Mapping[str | int, float]  # by name or index


class Query(NamedTuple):
    """The arguments of `ik`."""

    pose: ArrayLike
    goal: str
    tolerance: float | None
    tool_axis: ArrayLike | None
    held: Held
    candidates: int = 0


class ChainSolvers(Mechanism):
    """The general way to a result. `ChainMechanism` adds the calls and their shortcuts."""

    def __init__(
        self, serial: Serial, names: Sequence[str] | None, limits: LimitsLike, labels: Labels
    ) -> None:
        super().__init__(serial.periods, serial.scale, names, limits, labels)
        self.serial = serial
        self.solver = solver_for(serial, POSE)
        self.fast = self.solver.reduction.fast if self.dof == self.solver.rank == 6 else None
        self._solvers: dict[tuple[float, ...], tuple[Solver, Array]] = {}
        self._locked: dict[tuple[object, ...], LockedChains] = {}

    @property
    def geometry(self) -> Serial:  # type: ignore[override]
        return self.serial

    @cached_property
    def branches(self) -> Branches | None:  # type: ignore[override]
        if not self.fast or self.fast.special_joint is None:
            return None
        return Branches(self.serial, self.fast.special_joint)

    @cached_property
    def details(self) -> Details:
        """Of what the fast method finds."""
        return Details(naming=self.branches.names if self.branches else None)

    def _named(self, found: Solutions) -> Solutions:
        found.details = found.details._replace(naming=self.details.naming)
        return found

    def held(self, lock: Lock | None) -> Held:
        if lock is None:
            return {}
        if not isinstance(lock, Mapping):
            raise InputError(f"lock must map joints to values, not {shown(lock)}")
        held = {self.index(j): float(numbers(v, f"lock[{j!r}]", ())) for j, v in lock.items()}
        if len(held) == self.dof:
            raise InputError(f"lock holds all {self.dof} joints, which leaves nothing to solve")
        return held

    def solver_for(self, goal: str, tool_axis: ArrayLike | None) -> tuple[Solver, Array | None]:
        """The solver of a goal, and the turn that lays the tip's z along the tool axis."""
        kind = one_of(goal, "goal", GOALS)
        if kind == POSE:
            return self.solver, None
        axis = numbers((0, 0, 1) if tool_axis is None else tool_axis, "tool_axis", (3,))
        if not axis.any():
            raise InputError("tool_axis is [0, 0, 0], which has no direction")
        if known := self._solvers.get(key := (kind, *axis.tolist())):
            return known
        tool = frozen(z_along(axis))
        return remember(self._solvers, key, (solver_for(self.serial.with_tool(tool), kind), tool))

    def problem(self, query: Query, locked: bool = False) -> tuple[Solver, Problem]:
        """For the whole chain, or for that of the joints which the query has not `locked`."""
        (solver, tool), pose = self.solver_for(query.goal, query.tool_axis), query.pose
        if locked:
            key = solver, *sorted(query.held)
            chains = self._locked.get(key) or remember(
                self._locked, key, LockedChains(solver, sorted(query.held))
            )
            solver = chains.solver(query.held)
        if solver.goal_kind == POSITION and numbers(pose, "pose").shape == (3,):
            pose = pose_from_rpy(pose)
        matrix = as_matrix(pose)
        if tool is not None:
            matrix = rigid(matrix) @ tool
            if solver.goal_kind == POSITION:
                matrix[:3, :3] = np.eye(3)
        tolerance = None if query.tolerance is None else positive(query.tolerance, "tolerance")
        return solver, solver.problem(matrix, tolerance)

    def find(self, query: Query, wish: Preference | None = None) -> Solutions:
        """Every solution. A `wish` picks the members of self-motions."""
        return self._named(self._find(query, wish))

    def _find(self, query: Query, wish: Preference | None) -> Solutions:
        solver, problem = self.problem(query, bool(query.held))
        if not query.held:
            return (
                solver.find_near(problem, wish)
                if wish
                else solver.find(problem, self.selector(None).box)
            )
        free = [v for v in range(self.dof) if v not in query.held]
        if wish:
            return with_locked_joints(solver.find_near(problem, wish.of(free)), query.held, free)
        found = solver.find(problem, self.selector(None).box[free])
        return with_locked_joints(found, query.held, free)

    def _nearest(self, query: Query, seed: Array, selector: Selector) -> Solutions:
        start, steering = seed / self.units, selector.steering
        wish = Preference(start, selector.box, *steering, query.candidates)
        found = self.find(query, wish)
        if (
            found.sampled
            and selector.options.max_travel
            and not selector.within_travel(found.q[:1], seed)
        ):
            # A redundant arm may have a solution within the cap, although its nearest is not.
            capped = self.find(query, wish._replace(box=selector.capped_box(start)))
            return capped if len(capped) else found
        return found

    def ranked(
        self, query: Query, seed: Array, selector: Selector, quick: Solutions | None
    ) -> Ranked:
        """`quick` is the fast method's result, if it has one."""
        if quick is not None:
            best = selector.rank_if_plain(quick.rows, len(quick), quick.details, seed, BLUR)
            if best is not None:
                return best or selector.explained(best, seed, self._why_unreachable(query.goal))
        found, exact = self._nearest(query, seed, selector), None
        if query.tolerance is not None:
            exact = self.solver_for(query.goal, query.tool_axis)[0].tolerance
        why = "" if len(found) else self._why_unreachable(query.goal)
        best = selector.rank(found, seed, why, exact)
        if best.sampled and not len(best) and selector.options.branch and not query.candidates:
            # The few members that are nearest the seed may all lie on other branches.
            return self.ranked(query._replace(candidates=_SWEEPS[0]), seed, selector, None)
        return best

    def wider(
        self, query: Query, seed: Array, selector: Selector, best: Ranked
    ) -> Iterator[Ranked]:
        """Ever more of a pose's solutions, for when the best of the usual ones will not do."""
        if best.status != Status.OK:
            return
        found = best.ranking.found
        if best.sampled:
            for count in _SWEEPS:
                more = query._replace(candidates=max(count, query.candidates))
                yield self.ranked(more, seed, selector, None)
            # Even steps of one joint pass quickly over a stretch on which the others move far.
            motions = [part for way in self.find(query).self_motions for part in way.stretches]
        else:
            yield best
            motions = found.self_motions
        rows, problem = [found.rows[: len(found)]], self.problem(query)[1]
        for motion in motions:
            rows.append(problem.roots(motion.sample(_MEMBERS) / self.units, move=False))
            rows[-1][:, :RESIDUAL] *= self.units
        if selector.options.singularity == "prefer":  # A singular solution beats one that collides.
            selector = self.selector(replace(selector.options, singularity="off"))
        yield selector.admitting(query.held).rank(
            Solutions.of(np.vstack(rows), self.details), seed, ""
        )

    def approximate(
        self, query: Query, seed: Array, selector: Selector, rank: Callable[[], Ranked]
    ) -> Ranked:
        """The nearest pose, where `rank` has no solution or the seed's branch has just ended."""
        solver, problem = self.problem(query)
        start, box = seed / self.units, selector.box.copy()
        for joint, value in query.held.items():
            box[joint, [LOWER, UPPER]] = value / self.units[joint]
        # A redundant arm takes far longer to show that it has no solution than that it is far off.
        if solver.reduction.redundant and not query.held and is_beyond_reach(problem, start):
            exact = selector.rank(
                Solutions.of(np.empty((0, self.dof + 2))), seed, self._why_unreachable(query.goal)
            )
        else:
            exact = rank()
        if len(exact) and np.abs((exact.q[0] - seed) / self.units).max() <= NEAR:
            return exact
        local = continuing(problem, start, box)
        if exact.status in (Status.UNREACHABLE, Status.OUTSIDE_LIMITS):
            row, cause = nearest_pose(problem, start, box, local), exact.reason
        elif local and not local.at_limit and local.row[RESIDUAL] > _PLAINLY_INEXACT:
            row, cause = local.row, "out of reach of the arm's present branch"
        else:
            return exact
        tip = poses_of(solver.serial, row[None, :RESIDUAL].copy())[0]
        shift, turn = pose_errors(tip, problem.pose, solver.goal_kind)
        row[:RESIDUAL] *= self.units
        best = selector.rank(
            Solutions.of(row[None], self.details._replace(complete=False)), seed, ""
        )
        if not len(best):
            return best
        reason = f"{cause}. The nearest pose is off by {shift:.4g} and by {turn:.4g} rad"
        return Ranked(best.rows, best.ranking, Outcome(Status.APPROXIMATE, reason, shift, turn))

    def _why_unreachable(self, goal: str) -> str:
        reason = f"out of reach: no joint configuration has this {_GOAL_WORDS[GOALS.index(goal)]}"
        if self.solver.rank < 6 and goal == "pose":
            reason += (
                f". The end effector has only {self.solver.rank} of 6 DOF: allow a tolerance, "
                'ask for the goal "axis" or "position", or for an approximate solution'
            )
        return reason


def as_matrix(value: object, name: str = "pose", shape: tuple[int | None, ...] = (4, 4)) -> Array:
    """Check the form only. The kernels check the values as they read them."""
    if isinstance(value, np.ndarray) and value.dtype is FLOAT:  # noqa: SIM102
        if value.ndim == len(shape) and value.shape[-2:] == (4, 4):
            return np.ascontiguousarray(value)
    return numbers(value, name, shape)
