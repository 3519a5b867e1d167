"""Serial chains."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy import ascontiguousarray, empty
from numpy.typing import ArrayLike

from ..checks import FLOAT, Array, numbers, one_of, positive
from ..errors import DescriptionError, InputError, shown
from ..geometry.poses import pose_from_rpy, rigid, z_along
from ..kernels.threads import in_parallel
from ..model.dh import serial_from_dh
from ..model.kinematics import GOALS, POSE, POSITION, jacobians_of, pose_errors, poses_of
from ..model.outline import chain_outline
from ..model.results import RESIDUAL, Batch, Ranked, SelfMotion, Solutions, Status, batch_of
from ..model.serial import Serial
from ..model.turns import LOWER, UPPER
from ..selection import Selection, Selector
from ..selection.filters import NEAR, blurred
from ..solvers.nearest_pose import continuing, nearest_pose
from ..solvers.problem import Problem
from ..solvers.serial import NEAR_SINGULAR, Solver, solver_for
from .robot import Robot, remember

_POSES_PER_THREAD = 256
_PLAINLY_INEXACT = 1e-7  # residual; above what the descent leaves of an exact solution
_UNREAD_COUNT = np.empty(1, np.int64)
_GOAL_WORDS = ("pose", "position and tool axis", "position")

Lock = Mapping[Any, float]


class Chain(Robot):
    """A serial arm. Make one with `Chain.from_dh` or `load`.

    `rank` is the number of directions in which its tip can move: 6 for a full arm.
    """

    def __init__(
        self,
        serial: Serial,
        joint_names: Sequence[str] | None = None,
        limits: Any = None,
        name: str = "arm",
        base_link: str = "base_link",
        tip_link: str = "tool0",
    ) -> None:
        super().__init__(
            serial.periods, serial.scale, joint_names, limits, name, base_link, tip_link
        )
        self._serial, self._units = serial, serial.units
        self._solver = solver_for(serial, POSE)
        self._solvers: dict[Any, Solver] = {}
        self._locked: dict[Any, Chain] = {}
        self.rank = self._solver.rank
        self._bind()

    def _bind(self) -> None:
        """Gather what a call of the fast kernel needs: looking it up would cost as much again."""
        self._fast = self._solver.reduction.fast if self.dof == self.rank == 6 else None
        self._call = self._fast and (
            self._fast.kernel.ready(),
            (self._fast.most, 8),
            self._serial.table,
            self._serial.scale,
            self._fast.cuts,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_call": None, "_locked": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()

    @classmethod
    def from_dh(
        cls,
        a: ArrayLike,
        alpha: ArrayLike,
        d: ArrayLike,
        theta: ArrayLike | None = None,
        joints: str | None = None,
        rho: ArrayLike = 1.0,
        limits: Any = None,
        *,
        convention: str = "standard",
        degrees: bool = False,
        base: ArrayLike | None = None,
        tool: ArrayLike | None = None,
        joint_names: Sequence[str] | None = None,
    ) -> "Chain":
        """A chain from a Denavit-Hartenberg table.

        `joints` has a letter for each row: R revolute (the default), P prismatic, or A for an
        A-pair, which lifts by rho * sin(q / 2) as it turns. A joint's value adds to `theta`, or to
        `d` if it is prismatic. In the "modified" convention a row's `a` and `alpha` come before its
        joint. `degrees` applies to `alpha` and `theta` only. `limits` is a `Limits`, a mapping of
        its fields, or a (lower, upper) pair for each joint.
        """
        columns = {"a": a, "alpha": alpha, "d": d, "theta": theta}
        for key in "alpha", "theta":
            if degrees and columns[key] is not None:
                columns[key] = np.radians(
                    numbers(columns[key], f"dh.{key}", None, DescriptionError)
                )
        return cls(
            serial_from_dh(columns, joints, rho, convention, base, tool), joint_names, limits
        )

    @property
    def method(self) -> str:
        return self._solver.method

    @property
    def most(self) -> int | None:
        return self._solver.most

    def prepare(self) -> None:
        super().prepare()
        self._solver.prepare()
        blurred.ready()

    def fk(self, q: ArrayLike) -> Array:
        values = self._postures(q)
        poses = poses_of(self._serial, values.reshape(-1, self.dof) / self._units)
        return poses if values.ndim > 1 else poses[0]

    def jacobian(self, q: ArrayLike) -> Array:
        """The (6, dof) map from joint rates to the tip's linear, then angular, velocity."""
        values = self._postures(q)
        columns = jacobians_of(self._serial, values.reshape(-1, self.dof) / self._units)
        columns[..., :3] *= self.reach
        jacobians = columns.transpose(0, 2, 1) / self._units
        return jacobians if values.ndim > 1 else jacobians[0]

    def reversed(self) -> "Chain":
        """The chain with its tip held and its base moving. Its joints are in reverse order."""
        limits = self.limits.taken(range(self.dof)[::-1])
        names = self.joint_names[::-1]
        return Chain(
            self._serial.reversed(), names, limits, self.name, self.tip_link, self.base_link
        )

    def ik(
        self,
        pose: ArrayLike,
        goal: str = "pose",
        tolerance: float | None = None,
        lock: Lock | None = None,
        tool_axis: ArrayLike | None = None,
    ) -> Solutions:
        """Every posture that reaches a pose, limits ignored.

        `goal` is "pose", "position", or "axis" for the position and the direction of `tool_axis`
        (z by default). `tolerance` is the largest residual to accept. `lock` maps joints, by name
        or index, to values at which they are held.
        """
        if self._call and goal == "pose" and tolerance is None and lock is None:
            solve, shape, table, scale, cuts = self._call
            matrix: Any = pose
            try:
                matrix = ascontiguousarray(pose)
            except ValueError:
                matrix = _as_matrix(pose)
            if matrix.shape == (4, 4) and matrix.dtype is FLOAT:
                rows = empty(shape)
                count = solve(table, scale, cuts, matrix, rows, _UNREAD_COUNT)
                if count >= 0:
                    return Solutions(rows, count)
        if lock is not None:
            return self._with_lock(
                self._held(lock),
                lambda chain, free: chain.ik(pose, goal, tolerance, None, tool_axis),
            )
        solver, problem = self._pose_problem(pose, goal, tolerance, tool_axis)
        return solver.find(problem)

    def solve(
        self,
        pose: ArrayLike,
        seed: ArrayLike | None = None,
        *,
        selection: Selection | None = None,
        goal: str = "pose",
        tolerance: float | None = None,
        lock: Lock | None = None,
        tool_axis: ArrayLike | None = None,
        approximate: bool = False,
    ) -> Ranked:
        """The postures that pass the filters, least motion from `seed` first.

        The seed defaults to the middle of the limits. With `approximate`, a target that is out of
        reach gets the nearest pose within the limits, position first. The other arguments are
        those of `ik`.
        """
        start, selector = self._seed(seed), self._selector(selection)
        plain = self._call and goal == "pose" and tolerance is None and lock is None
        held = None if lock is None else self._held(lock)
        if held:  # A locked joint is not judged.
            selector = selector.admitting(held)

        def ranked(selector: Selector) -> Ranked:
            def find(chain: Chain, free: Any) -> Solutions:
                solver, problem = chain._pose_problem(pose, goal, tolerance, tool_axis)
                # A locked chain keeps this chain's scale, and so its units.
                return solver.find_near(problem, (start / self._units)[free], selector.box[free])

            found = self.ik(pose) if plain else None
            if found is None or blurred(
                found._rows, len(found), start, selector.joints, NEAR_SINGULAR
            ):
                found = self._with_lock(held, find)
            exact = None if tolerance is None else self._solver_for(goal, tool_axis)[0].tolerance
            why = "" if len(found) else self._why_unreachable(goal)
            return selector.rank(found, start, why, exact)

        best = selector.with_slack(ranked, start)
        if approximate:
            return self._approximated(best, pose, start, selector, goal, held, tool_axis)
        return best

    def _approximated(
        self,
        exact: Ranked,
        pose: Any,
        start: Array,
        selector: Selector,
        goal: str,
        held: dict[int, float] | None,
        tool_axis: Any,
    ) -> Ranked:
        """The nearest pose, where there is no solution or the seed's branch has just ended."""
        if len(exact) and np.abs((exact.q[0] - start) / self._units).max() <= NEAR:
            return exact
        solver, problem = self._pose_problem(pose, goal, None, tool_axis)
        seed, box = start / self._units, selector.box.copy()
        for joint, value in (held or {}).items():
            box[joint, [LOWER, UPPER]] = value / self._units[joint]
        local = continuing(problem, seed, box)
        if exact.status in (Status.UNREACHABLE, Status.OUTSIDE_LIMITS):
            row, cause = nearest_pose(problem, seed, box, local), exact.reason
        elif local and not local.at_limit and local.row[RESIDUAL] > _PLAINLY_INEXACT:
            row, cause = local.row, "out of reach of the arm's present branch"
        else:
            return exact
        row[:RESIDUAL] *= self._units
        best = selector.rank(Solutions.of(row[None], complete=False), start, "")
        if len(best):
            tip = poses_of(solver.serial, best.q / self._units)[0]
            shift, turn = pose_errors(tip, problem.pose, solver.goal)
            best._status, best.position_error, best.orientation_error = (
                Status.APPROXIMATE,
                shift,
                turn,
            )
            best.reason = f"{cause}. The nearest pose is off by {shift:.4g} and by {turn:.4g} rad"
        return best

    def _pose_errors(
        self, q: Array, pose: Array, goal: str = "pose", tool_axis: Any = None
    ) -> tuple[float, float]:
        """How far the tip is from a pose, as a length and an angle, in what the goal fixes."""
        solver, tool = self._solver_for(goal, tool_axis)
        tip = poses_of(solver.serial, (q / self._units)[None])[0]
        return pose_errors(tip, pose if tool is None else pose @ tool, solver.goal)

    def ik_batch(self, poses: ArrayLike, *, threads: int | None = None) -> Batch:
        """`ik` for an (N, 4, 4) array, on all cores unless `threads` says how many."""
        stack = _as_matrix(poses, "poses", (None, 4, 4))
        threads = threads and int(positive(threads, "threads"))
        slow: dict[int, Solutions] = {}
        most = self._fast.most if self._fast else 0
        rows, counts = empty((len(stack), most, self.dof + 2)), np.full(len(stack), -1, np.int64)

        def work(part: slice) -> None:
            if self._call and len(stack):
                solve, _, *arm = self._call
                solve(*arm, stack[part].reshape(-1, 4), rows[part].reshape(-1, 8), counts[part])
            for i in (part.start + np.flatnonzero(counts[part] < 0)).tolist():
                slow[i] = self.ik(rigid(stack[i], f"poses[{i}]"))

        in_parallel(work, len(stack), _POSES_PER_THREAD if self._fast else 1, threads)
        if not self._fast:
            return batch_of([slow[i] for i in range(len(stack))], self.dof)
        extra = max(map(len, slow.values()), default=0) - most
        # An arm that is special only up to rounding can have more near a singularity.
        if extra > 0:
            rows = np.pad(rows, ((0, 0), (0, extra), (0, 0)), constant_values=np.nan)
        for i, found in slow.items():
            rows[i, : len(found)], counts[i] = found._rows[: len(found)], len(found)
        return Batch(rows, counts)

    def _outline(self, q: Array, pose: Array) -> list[Array]:
        return [chain_outline(self._serial, q)]

    def _pose_problem(
        self, pose: Any, goal: str, tolerance: float | None, tool_axis: Any
    ) -> tuple[Solver, Problem]:
        solver, tool = self._solver_for(goal, tool_axis)
        if solver.goal == POSITION and numbers(pose, "pose").shape == (3,):
            pose = pose_from_rpy(pose)
        matrix = _as_matrix(pose)
        if tool is not None:
            matrix = rigid(matrix) @ tool
            if solver.goal == POSITION:
                matrix[:3, :3] = np.eye(3)
        tolerance = None if tolerance is None else positive(tolerance, "tolerance")
        return solver, solver.problem(matrix, tolerance)

    def _solver_for(self, goal: str, tool_axis: Any) -> tuple[Solver, Array | None]:
        """The solver of a goal, and the turn that lays the tip's z along the tool axis."""
        kind = one_of(goal, "goal", GOALS)
        if kind == POSE:
            return self._solver, None
        axis = numbers((0, 0, 1) if tool_axis is None else tool_axis, "tool_axis", (3,))
        if not axis.any():
            raise InputError("tool_axis is [0, 0, 0], which has no direction")
        tool, key = z_along(axis), (kind, *axis)
        solver = self._solvers.get(key) or remember(
            self._solvers, key, solver_for(self._serial.with_tool(tool), kind)
        )
        return solver, tool

    def _why_unreachable(self, goal: str) -> str:
        reason = f"out of reach: no posture has this {_GOAL_WORDS[GOALS.index(goal)]}"
        if self.rank < 6 and goal == "pose":
            reason += (
                f". The tip has only {self.rank} of 6 freedoms: allow a tolerance, "
                'ask for the goal "axis" or "position", or for an approximate solution'
            )
        return reason

    def _held(self, lock: Lock) -> dict[int, float]:
        if not isinstance(lock, Mapping):
            raise InputError(f"lock must map joints to values, not {shown(lock)}")
        held = {self._index(j): float(numbers(v, f"lock[{j!r}]", ())) for j, v in lock.items()}
        if len(held) == self.dof:
            raise InputError(f"lock holds all {self.dof} joints, which leaves nothing to solve")
        return held

    def _with_lock(
        self, held: dict[int, float] | None, find: Callable[["Chain", Any], Solutions]
    ) -> Solutions:
        """Solve for the other joints, and put the locked ones back into the result."""
        if not held:
            return find(self, slice(None))
        free = [v for v in range(self.dof) if v not in held]
        key = tuple(sorted(held.items()))
        chain = self._locked.get(key) or remember(
            self._locked, key, Chain(self._serial.locked(held))
        )
        found = find(chain, free)
        details = {name: value for name, value in vars(found).items() if name != "self_motions"}
        details["_rows"] = _widened(held, found._rows[: len(found)])
        details["_motions"] = partial(_widened_motions, held, free, found)
        return Solutions.of(details["_rows"], **details)

    def _index(self, joint: Any) -> int:
        if isinstance(joint, int | np.integer) and 0 <= joint < self.dof:
            return int(joint)
        return one_of(joint, "a joint", self.joint_names)


def _as_matrix(value: Any, name: str = "pose", shape: tuple[Any, ...] = (4, 4)) -> Array:
    """Check the form only. The kernels check the values as they read them."""
    floats = isinstance(value, np.ndarray) and value.dtype is FLOAT
    if floats and value.ndim == len(shape) and value.shape[-2:] == (4, 4):
        return ascontiguousarray(value)
    return numbers(value, name, shape)


def _widened(held: dict[int, float], rows: Array) -> Array:
    wide = empty((len(rows), rows.shape[1] + len(held)))
    wide[:, [i for i in range(wide.shape[1]) if i not in held]] = rows
    wide[:, list(held)] = list(held.values())
    return wide


def _widened_sample(held: dict[int, float], motion: SelfMotion, count: int) -> Array:
    return _widened(held, motion.sample(count))


def _widened_motions(held: dict[int, float], free: list[int], found: Solutions) -> list[SelfMotion]:
    return [
        replace(
            motion,
            joints=tuple(free[joint] for joint in motion.joints),
            points=_widened(held, motion.points),
            _sampler=partial(_widened_sample, held, motion),
        )
        for motion in found.self_motions
    ]
