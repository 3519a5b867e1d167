"""A serial chain's kinematics. The usual calls go straight to a kernel."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy import ascontiguousarray, empty, ndarray
from numpy.typing import ArrayLike

from ..checks import FLOAT, Array, numbers
from ..collision.scene import Scene
from ..errors import InputError, shown
from ..model.kinematics import POSITION, jacobians_of, pose_errors, poses_of
from ..model.limits import LimitsLike
from ..model.outline import chain_outline
from ..model.results import Batch, Choices, Ranked, Solutions
from ..model.serial import Serial
from ..selection import Selection, Selector
from ..selection.filters import BLUR_OR_LIMIT
from ..selection.free import nearest_free
from ..selection.quick import choose_each
from ..solvers.serial import naming
from ..solvers.serial.reduction import hold
from . import shortcuts
from .batches import choices_of, quick_choices, solutions_of
from .chain_solvers import ChainSolvers, Lock, Query, as_matrix
from .mechanism import Labels, remember
from .shortcuts import Locking, Scouting

UNNAMED = Labels("arm", "base_link", "tool0")
_MOST_CANDIDATES = 4096
_UNREAD_COUNT = np.empty(1, np.int64)


def stated_options(
    goal: str,
    tolerance: float | None,
    lock: Lock | None,
    tool_axis: ArrayLike | None,
    approximate: bool,
    candidates: int,
) -> dict[str, Any]:
    """Those keywords for `solve` that differ from its defaults, which a platform does not take."""
    options: dict[str, Any] = {"tolerance": tolerance, "lock": lock, "tool_axis": tool_axis}
    options |= {"approximate": approximate or None, "candidates": candidates or None}
    stated: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    return stated if isinstance(goal, str) and goal == "pose" else stated | {"goal": goal}


class ChainMechanism(ChainSolvers):
    """What `Chain` has under the same name means the same, and is explained there."""

    def __init__(
        self,
        serial: Serial,
        names: Sequence[str] | None = None,
        limits: LimitsLike = None,
        labels: Labels = UNNAMED,
    ) -> None:
        super().__init__(serial, names, limits, labels)
        self._bind()

    def _bind(self) -> None:
        """Gather what a call of the fast kernel needs: looking it up would cost as much again."""
        fast, serial = self.fast, self.serial
        self._call = fast and (
            fast.kernel.unchecked(),
            (fast.most, 8),
            serial.table,
            serial.scale,
            fast.cuts,
            self.details,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_call": None, "_locked": {}, "shortcuts": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, shortcuts={})
        self._bind()

    @property
    def rank(self) -> int:
        return self.solver.rank

    @property
    def method(self) -> str:  # type: ignore[override]
        return self.solver.method

    @property
    def most(self) -> int | None:  # type: ignore[override]
        return self.solver.most

    def set_limits(self, limits: LimitsLike) -> None:
        super().set_limits(limits)
        self.shortcuts: dict[Any, Any] = {}

    def scouting(
        self, goal: str, tool_axis: ArrayLike | None, selector: Selector
    ) -> Scouting | None:
        key = (
            selector,
            goal,
            None if tool_axis is None else numbers(tool_axis, "tool_axis").tobytes(),
        )
        try:
            return self.shortcuts[key]  # type: ignore[no-any-return]
        except (KeyError, TypeError):
            solver, tool = self.solver_for(goal, tool_axis)
        suits = Scouting.suits(solver, selector) and solver.goal_kind != POSITION
        scouting = Scouting(solver, tool, selector, self.details) if suits else None
        return remember(self.shortcuts, key, scouting)

    def locking(self, lock: Lock) -> Locking:
        return self.shortcuts.get(key := tuple(lock)) or remember(
            self.shortcuts, key, Locking(self.solver, list(self.held(lock)))
        )

    def prepare(self) -> None:
        super().prepare()
        self.solver.prepare()
        if self.fast:
            self.fast.batch_kernel.ready()
            choose_each.ready()
        if self.branches:
            naming.prepare()
        shortcuts.prepare()
        hold.ready()

    def outline(self, q: Array, pose: Array) -> list[Array]:
        return [chain_outline(self.serial, q)]

    def fk(self, q: ArrayLike) -> Array:
        values = self.configurations(q)
        poses = poses_of(self.serial, values.reshape(-1, self.dof) / self.units)
        return poses if values.ndim > 1 else poses[0]

    def jacobian(self, q: ArrayLike) -> Array:
        values = self.configurations(q)
        columns = jacobians_of(self.serial, values.reshape(-1, self.dof) / self.units)
        columns[..., :3] *= self.reach
        jacobians = columns.transpose(0, 2, 1) / self.units
        return jacobians if values.ndim > 1 else jacobians[0]

    def ik(
        self,
        pose: ArrayLike,
        goal: str = "pose",
        tolerance: float | None = None,
        lock: Lock | None = None,
        tool_axis: ArrayLike | None = None,
    ) -> Solutions:
        if self._call and goal == "pose" and tolerance is None and lock is None:
            solve, shape, table, scale, cuts, details = self._call
            try:
                matrix = ascontiguousarray(pose)
            except ValueError:
                matrix = as_matrix(pose)
            if matrix.shape == (4, 4) and matrix.dtype is FLOAT:
                rows = empty(shape)
                count = solve(table, scale, cuts, matrix, rows, _UNREAD_COUNT)
                if count >= 0:
                    return Solutions(rows, count, details)
        elif (
            type(lock) is dict
            and len(lock) == self.dof - 6 > 0
            and goal == "pose"
            and tolerance is None
        ):
            found = self.locking(lock).ik(as_matrix(pose), lock)
            if found is not None:
                return found
        return self.find(Query(pose, goal, tolerance, tool_axis, self.held(lock)))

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
        candidates: int = 0,
        scene: Scene | None = None,
    ) -> Ranked:
        plain = self._call and goal == "pose" and tolerance is None and lock is None
        usual = plain and scene is None and not (approximate or candidates)
        if (
            usual
            and (best := self._solve_quickly(pose, seed, self.selector(selection))) is not None
        ):
            return best
        start, selector = self.seed(seed), self.selector(selection)
        if not (plain or candidates) and tolerance is None and lock is None and scene is None:
            scouting = self.scouting(goal, tool_axis, selector)
            if scouting and (best := scouting.solve(as_matrix(pose), start)) is not None:
                return best
        if candidates and not (
            isinstance(candidates, int | np.integer) and 0 < candidates <= _MOST_CANDIDATES
        ):
            raise InputError(
                f"candidates must be from 0 to {_MOST_CANDIDATES:,}, not {shown(candidates)}"
            )
        quick = self.ik(pose) if plain else None
        query = Query(pose, goal, tolerance, tool_axis, self.held(lock), candidates)
        if query.held:  # A locked joint is not judged.
            selector = selector.admitting(query.held)
        rank = partial(selector.with_slack, partial(self.ranked, query, start, quick=quick), start)
        best = self.approximate(query, start, selector, rank) if approximate else rank()
        if scene is None:
            return best
        wider = self.wider(query, start, selector, best)
        return nearest_free(best, wider, self.checker(scene), np.eye(4))

    def _solve_quickly(self, pose: Any, seed: Any, selector: Selector) -> Ranked | None:
        """The usual case, in which each check would cost as much as a filter. Otherwise None."""
        solve, shape, table, scale, cuts, details = self._call  # type: ignore[misc]
        if not (type(seed) is ndarray and seed.dtype is FLOAT and seed.shape == (6,)):
            seed = self.seed(seed)
        if not (type(pose) is ndarray and pose.dtype is FLOAT and pose.shape == (4, 4)):
            pose = as_matrix(pose)
        rows = empty(shape)
        count = solve(table, scale, cuts, ascontiguousarray(pose), rows, _UNREAD_COUNT)
        if count <= 0:
            return None
        best = selector.rank_if_plain(rows, count, details, ascontiguousarray(seed), BLUR_OR_LIMIT)
        return best if best is not None and len(best.rows) else None

    def solve_batch(
        self,
        poses: ArrayLike,
        seeds: ArrayLike | None = None,
        *,
        selection: Selection | None = None,
        goal: str = "pose",
        tool_axis: ArrayLike | None = None,
        scene: Scene | None = None,
        threads: int | None = None,
    ) -> Choices:
        options = {"selection": selection, "goal": goal, "tool_axis": tool_axis, "scene": scene}
        selector = self.selector(selection)
        quick = quick_choices(self, selector, goal, self.scouting(goal, tool_axis, selector))
        return choices_of(self, poses, seeds, options, threads, quick)

    def ik_batch(self, poses: ArrayLike, *, threads: int | None = None) -> Batch:
        return solutions_of(self, as_matrix(poses, "poses", (None, 4, 4)), threads)

    def has_freedom(self, options: Mapping[str, Any]) -> bool:
        solver = self.solver_for(options.get("goal", "pose"), options.get("tool_axis"))[0]
        return self.dof - len(options.get("lock") or ()) > solver.rank

    def pose_errors(
        self, q: Array, pose: Array, options: Mapping[str, Any], near: ArrayLike | None = None
    ) -> tuple[float, float]:
        solver, tool = self.solver_for(options.get("goal", "pose"), options.get("tool_axis"))
        tip = poses_of(solver.serial, (q / self.units)[None])[0]
        return pose_errors(tip, pose if tool is None else pose @ tool, solver.goal_kind)
