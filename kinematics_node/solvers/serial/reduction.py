"""Any chain and goal, as a problem of exactly six independent joints.

What the goal leaves free becomes hinges at the tip: one about the tool axis, or three for a
position. Redundant joints are held at sampled values. A chain with too few freedoms gets more
hinges in general position, and its postures are those at which the added hinges stand at zero.
"""

from functools import cached_property
from itertools import combinations, islice

import numpy as np

from ...checks import Array
from ...geometry.frames import compose, get_frame, put_frame
from ...geometry.poses import pose_from_rpy, screw
from ...kernels.jit import INT, entry, reads, writes
from ...model.kinematics import AXIS, POSE, POSITION, jacobians_of, moved
from ...model.serial import COLUMNS, VARIABLE, Serial
from ..numeric.problem import even_spread, spread_over
from . import continuation
from .choose import FastMethod, closed_form_for, fast_method, rough_form_for

_FREE_HINGES = {POSE: [], AXIS: [np.eye(4)]}
_FREE_HINGES[POSITION] = [screw(0, 0.7), screw(0, 0.7 + np.pi / 2), screw(0, 0.7)]
_RANK = 1e-11  # a smaller singular value at every trial posture is zero
_MOST_CHOICES = 64
_MOST_TRIALS = 8
_NUDGE = 4e-3  # rad or reaches; far enough to leave a singularity, and near enough to polish back
_NUDGES = np.array(
    [
        pose_from_rpy(*(side * (row - 0.5)).reshape(2, 3))
        for row in even_spread(3, 6)
        for side in (-_NUDGE, _NUDGE)
    ]
)


@entry(reads(2), reads(1, INT), reads(2), writes(2))
def hold(table: Array, column: Array, values: Array, tables: Array) -> None:
    """For each row of values, the links that remain. `column` is -1 for a free variable."""
    row = 0
    for sample in range(len(values)):
        link = get_frame(table, 0)
        for i in range(len(table) - 1):
            held = column[int(table[i, VARIABLE])]
            if held < 0:
                put_frame(tables, row, link)
                link, row = get_frame(table, i + 1), row + 1
            else:
                link = compose(moved(link, table, i, values[sample, held]), get_frame(table, i + 1))
        put_frame(tables, row, link)
        row += 1


@entry(writes(3), writes(1, INT), reads(1, INT), reads(2), writes(2))
def _release(rows: Array, counts: Array, column: Array, values: Array, q: Array) -> int:
    """Whole postures from those of six joints; their number, or -1 if no sample was sure."""
    count, sure = 0, False
    for sample in range(len(counts)):
        sure = sure or counts[sample] >= 0
        for k in range(counts[sample]):
            free = 0
            for v in range(q.shape[1]):
                q[count, v] = rows[sample, k, free] if column[v] < 0 else values[sample, column[v]]
                free += column[v] < 0
            count += 1
    return count if sure else -1


def _with_hinges(serial: Serial, frames: list[Array]) -> Serial:
    for frame in frames:
        serial = serial.with_hinge(frame)
    return serial


def rank_of(serial: Serial, goal_kind: int = POSE) -> int:
    """In how many of the directions that a goal fixes the tip can move."""
    extended = _with_hinges(serial, _FREE_HINGES[goal_kind])
    values = np.linalg.svd(jacobians_of(extended, spread_over(extended.box, 4)), compute_uv=False)
    return int((values > _RANK).sum(axis=1).max()) - len(_FREE_HINGES[goal_kind])


class Reduction:
    def __init__(self, serial: Serial, goal_kind: int, rank: int, unheld: int = -1) -> None:
        """The joint `unheld` is not taken as redundant, if another will do."""
        self.dof, self._unheld = serial.dof, unheld
        missing = even_spread(6, 6)[: 6 - rank - len(_FREE_HINGES[goal_kind])] - 0.5
        general = [pose_from_rpy(0.5 * serial.scale * row[:3], 6 * row[3:]) for row in missing]
        self.exact = not general  # Otherwise most of its postures are not the chain's own.
        self._hinges = general + _FREE_HINGES[goal_kind]
        self._extended = self.extended(serial)
        self.redundant, self.fast = self._choose(rank)
        self._column = np.full(self._extended.dof, -1, np.int64)
        self._column[self.redundant] = range(len(self.redundant))
        self._own = np.flatnonzero(self._column[: self.dof] < 0)
        self.algebraic = continuation.is_algebraic(self.six)
        # Elimination is at its slowest on a nearly special arm, and samples need not be complete.
        eliminates = self.redundant and not closed_form_for(self.six)
        self.rough_form = rough_form_for(self.six) if eliminates else None

    @cached_property
    def six(self) -> Serial:
        return self._held(self.redundant)

    def extended(self, serial: Serial) -> Serial:
        return _with_hinges(serial, self._hinges)

    def for_links(self, extended: Serial) -> "Reduction":
        """For a chain of the same structure, already extended."""
        other = object.__new__(Reduction)
        vars(other).update(vars(self), _extended=extended)
        del other.six
        return other

    def prepare(self) -> None:
        if self.fast:
            hold.ready()
            _release.ready()
            self.fast.kernel.ready()
        if self.rough_form:
            self.rough_form.kernel.ready()
        if self.algebraic and not (self.fast and self.redundant):
            continuation.track.ready()
            _ = continuation.family_of(self.six).start

    def quick(self, pose: Array, values: Array, some: bool = False) -> Array | None:
        """Rows by the fast method, for each set of redundant values; None if it was never sure.

        If `some` will do, a few may be missing near a singularity.
        """
        if self.fast is None:
            return None
        tables = np.empty((7 * len(values), COLUMNS))
        hold(self._extended.table, self._column, values, tables)
        rough = self.rough_form if some else None
        rows, counts = (rough or self.fast).run(tables, self._extended.scale, pose)
        if rough and max(counts.tolist()) <= 0:
            rows, counts = self.fast.run(tables, self._extended.scale, pose)
        q = np.empty((len(values) * self.fast.most, self.dof))
        count = _release(rows, counts, self._column, values, q)
        return q[:count] if count >= 0 else None

    def nudged(self, pose: Array) -> Array:
        """Poses close by, in pairs on opposite sides."""
        poses = pose @ _NUDGES
        poses[:, :3, 3] = pose[:3, 3] + self._extended.scale * _NUDGES[:, :3, 3]
        return poses

    def around(self, pose: Array) -> Array:
        """Postures of a few poses close by. Some lie near each branch and family of this one."""
        if self.fast is None:
            return np.empty((0, self.dof))
        rows, _ = self.fast.run(self.six.table, self.six.scale, self.nudged(pose))
        return rows[rows[:, :, 0] == rows[:, :, 0], : self.dof]

    def sure(self, pose: Array, values: Array) -> tuple[Array, Array, bool]:
        """Complex roots for one set of held values, their paths' outcomes, and completeness."""
        if not self.algebraic:
            return np.empty((0, self.dof), complex), np.empty(0, int), False
        ends = continuation.all_roots(self._held(self.redundant, values), pose)
        q = np.empty((len(ends.x), self.dof), complex)
        q[:, self._own], q[:, self.redundant] = ends.x[:, : len(self._own)], values
        return q, ends.outcomes, ends.complete

    def _held(self, redundant: list[int], values: Array | None = None) -> Serial:
        if not redundant:
            return self._extended
        values = 0.3 + even_spread(1, len(redundant))[0] if values is None else values
        return self._extended.locked(
            dict(zip(redundant, values * self._extended.units[redundant], strict=True))
        )

    def _choose(self, rank: int) -> tuple[list[int], FastMethod | None]:
        """The joints to hold, which leave the quickest method and then the best conditioned arm."""
        choices = self._choices(rank)
        choices = [held for held in choices if self._unheld not in held] or choices
        for method, candidates in (closed_form_for, choices), (fast_method, choices[:_MOST_TRIALS]):
            for redundant in candidates:
                if fast := method(self._held(redundant)):
                    return redundant, fast
        return choices[0], None

    def _choices(self, rank: int) -> list[list[int]]:
        if rank == self.dof:
            return [[]]
        jacobians = jacobians_of(self._extended, spread_over(self._extended.box, 9))

        def strength(redundant: list[int]) -> float:
            values = np.linalg.svd(np.delete(jacobians, redundant, axis=1), compute_uv=False)
            return float(np.median(values[:, 5]))

        greedy: list[int] = []  # A long chain has too many choices to list, and this one works.
        while len(greedy) < self.dof - rank:
            others = [v for v in range(self.dof) if v not in greedy]
            greedy.append(max(others, key=lambda v: strength([*greedy, v])))
        listed = islice(combinations(range(self.dof), len(greedy)), _MOST_CHOICES)
        strengths = {
            redundant: strength(list(redundant)) for redundant in [tuple(sorted(greedy)), *listed]
        }
        usable = [list(s) for s in strengths if strengths[s] > 0.02 * max(strengths.values())]
        kinds = self._extended.kinds
        return sorted(usable, key=lambda s: (sum(kinds[v] == "R" for v in s), -strengths[tuple(s)]))
