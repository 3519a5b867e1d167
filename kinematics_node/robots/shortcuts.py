"""The usual calls of a redundant arm, each prepared once so that little Python is left in it."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy import empty

from ..checks import Array, frozen
from ..kernels.jit import INT, entry, reads, writes
from ..model.kinematics import poses_of
from ..model.results import RESIDUAL, Details, Ranked, Solutions
from ..model.serial import COLUMNS
from ..model.tolerances import SAME
from ..selection import Selector
from ..selection.filters import NOTES
from ..selection.quick import IN_DOUBT, Search, least_motions
from ..solvers.numeric.scouts import OFFERED
from ..solvers.serial import Solver, SweepingSolver
from ..solvers.serial.locked import LockedChains
from ..solvers.serial.reduction import hold

_UNREAD = np.empty(1, np.int64)


class Scouting:
    """`solve` for a goal that leaves one freedom. `tool` turns the tip's z onto the tool axis."""

    def __init__(
        self, solver: Solver, tool: Array | None, selector: Selector, details: Details
    ) -> None:
        serial, (_, rest, allowance) = solver.serial, selector.steering
        arm = serial.table, serial.scale, solver.goal_kind, solver.regular_rank, solver.tolerance
        options = (
            frozen(selector.box),
            frozen(rest),
            allowance,
            frozen(selector.joints),
            frozen(selector.rules),
        )
        self._search, self._solver, self._selector = Search(*arm, *options), solver, selector
        self._tool = None if tool is None or np.array_equal(tool, np.eye(4)) else tool
        self._naming, self._shape = details.naming, (OFFERED, serial.dof + 2)
        self._run = least_motions.unchecked()

    @staticmethod
    def suits(solver: Solver, selector: Selector) -> bool:
        plain = not (selector.options.branch or selector.options.metric == "time")
        return plain and isinstance(solver, SweepingSolver) and solver.reduction.exact

    def solve(self, pose: Array, seed: Array) -> Ranked | None:
        """For contiguous arrays of floats. None if the scouts are in doubt."""
        pose = pose if self._tool is None else pose @ self._tool
        found, notes, kept = empty(self._shape), empty((OFFERED, NOTES)), empty(self._shape)
        size, count = self._run(self._search, pose, seed[None], found, notes, kept, _UNREAD)
        if size == IN_DOUBT:
            return None
        motions = partial(self_motions, self._solver, found, self._selector.box)
        details = Details(False, True, None, motions, None, None, self._naming)
        return Ranked.noted(kept[:count], found, details, notes[:size], self._selector.threshold)

    def solve_each(self, poses: Array, seeds: Array, best: Array, sizes: Array) -> None:
        poses = poses if self._tool is None else poses @ self._tool
        found, kept = empty((2, OFFERED * len(poses), self._shape[1]))
        notes = empty((len(found), NOTES))
        least_motions(self._search, poses.reshape(-1, 4), seeds, found, notes, kept, sizes)
        best[:] = kept[::OFFERED]


def self_motions(solver: Any, found: Array, box: Array) -> Any:
    """The curves of a result, which few callers want."""
    rows = found[:1].copy()
    rows[:, :RESIDUAL] /= solver.serial.units
    pose = poses_of(solver.serial, rows[:, :RESIDUAL].copy())[0]
    return solver.self_motions(solver.problem(pose, None), rows, box)


@entry(reads(2), INT, reads(1, INT), reads(2), reads(1), writes(2))
def _widen(
    rows: Array, count: int, column: Array, values: Array, units: Array, wide: Array
) -> None:
    for k in range(count):
        free = 0
        for v in range(wide.shape[1]):
            held = v < len(column) and column[v] >= 0
            wide[k, v] = values[0, column[v]] * units[v] if held else rows[k, free]
            free += not held


class Locking:
    """`ik` of a pose, with locked joints that leave six of which a fast method finds all."""

    def __init__(self, whole: Solver, joints: list[int]) -> None:
        like, self._serial = LockedChains(whole, sorted(joints)).general, whole.serial
        self._fast = like.reduction.fast if like.serial.dof == like.rank == 6 else None
        self._units = self._serial.units[joints].tolist()
        self._column = np.full(self._serial.dof, -1, np.int64)
        self._column[joints] = range(len(joints))
        if self._fast:
            self._kernels = hold.unchecked(), self._fast.kernel.unchecked(), _widen.unchecked()

    def ik(self, pose: Array, lock: Mapping[Any, float]) -> Solutions | None:
        """`lock` has the joints in this one's order. None unless the fast method is sure."""
        fast, serial, values = self._fast, self._serial, empty((1, len(lock)))
        for k, value in enumerate(lock.values()):
            if not (fast and isinstance(value, float) and SAME < abs(value) < 1e6):
                return None
            if abs(math.sin(2 * value)) < SAME:  # Axes may line up there.
                return None
            values[0, k] = value / self._units[k]
        assert fast
        (held, solve, widen), table, rows = (
            self._kernels,
            empty((7, COLUMNS)),
            empty((fast.most, 8)),
        )
        held(serial.table, self._column, values, table)
        count = solve(table, serial.scale, fast.cuts, pose, rows, _UNREAD)
        if count < 0:
            return None
        wide = empty((count, serial.dof + 2))
        widen(rows, count, self._column, values, serial.units, wide)
        return Solutions(wide, count)


def prepare() -> None:
    _widen.ready()
    least_motions.ready()
