"""Choosing a path's spin, tilt, spare joints and branch over its whole length.

Each sample of the path has a layer of the free solutions of all its variations. The shortest way
through the layers is made smooth, and then guides the tracker.
"""

import math
import time
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from ...algebra.periodic import wrapped
from ...checks import Array, frozen
from ...collision.arms import NO_POSE
from ...geometry.rotations import rotations_of
from ...model.kinematics import AXIS, POSITION
from ...model.turns import LOWER, PERIOD, UPPER, WEIGHT
from ...robots.chain_mechanism import ChainMechanism
from ..plan import Planner
from . import band, ladder
from .polyline import Polyline

SPACING = 0.12  # reaches or rad between layers
MOST_NODES = 2_000_000

_SPINS, _SPARE_VALUES = 36, 54  # in a turn, where each is the only freedom
_FEWER_SPINS, _FEWER_VALUES, _TILTS = 16, 10, 6  # where there are several
_LONGEST_STEP = 0.75  # rad or reaches, of any joint between two layers
_STEP_SAMPLES = 16  # They only choose a way, which is then proven.
_GAP = 0.15  # rad or reaches from the nearest node, at which one more is worth having
_WIDE = 1.9  # periods; a joint with more range has no node for each of its turns
_CONE_USED = 0.97  # of the tilt, since the tool swings a little between two layers
_SWEEPS, _MOST_RELAXED = 400, 120_000  # and sweeps times layers
_ROUNDS = 6  # of pinning what the smoothing has pushed into an obstacle


class Guide(NamedTuple):
    """Configurations in kernel units, at places along a path."""

    places: Array
    q: Array


class Routes:
    def __init__(self, planner: Planner, path: Polyline, tilt: float) -> None:
        self._planner, self._arm = planner, cast(ChainMechanism, planner.robot)
        self._tilt = _CONE_USED * tilt
        chain, options = self._arm, planner.options
        self._solver, tool = chain.solver_for(options.get("goal", "pose"), options.get("tool_axis"))
        self._tool, self._units = np.eye(4) if tool is None else tool, chain.units
        self._box = chain.selector(planner.selection).box
        self.places = np.linspace(0, path.length, max(math.ceil(path.length / SPACING), 4) + 1)
        self._poses = path.at(self.places) @ self._tool
        scales = np.repeat([1, self._solver.serial.scale], (9, 3))
        self._targets = self._poses[:, :3].transpose(0, 2, 1).reshape(-1, 12) / scales
        self._layers: list[Array] = []
        self._deadline = time.monotonic() + planner.time_limit

    @staticmethod
    def suit(planner: Planner) -> bool:
        """Whether every solution of a pose is quick to find, or to sample."""
        arm = planner.robot
        if not isinstance(arm, ChainMechanism) or planner.options.get("lock") or arm.rank < 6:
            return False
        solver = arm.solver_for(planner.options.get("goal", "pose"), None)[0]
        return solver.goal_kind != POSITION and arm.dof <= 7 and bool(arm.solver.reduction.fast)

    def _variations(self) -> Array:
        """(N, 4, 4) turns of the tool."""
        several = self._tilt or self._arm.dof > 6
        count = (_FEWER_SPINS if several else _SPINS) if self._solver.goal_kind == AXIS else 1
        spins = rotations_of(np.outer(np.arange(count) * math.tau / count, (0, 0, 1)))
        sides = np.arange(_TILTS) * math.tau / _TILTS
        leans = self._tilt * np.column_stack([np.cos(sides), np.sin(sides), 0 * sides])
        tilts = rotations_of(np.vstack([np.zeros(3), leans][: 1 + bool(self._tilt)]))
        turns = np.tile(np.eye(4), (len(tilts) * count, 1, 1))
        turns[:, :3, :3] = (tilts[:, None] @ spins).reshape(-1, 3, 3)
        return turns

    def _solutions(self, poses: Array) -> Array:
        arm = self._arm
        if arm.dof == 6:
            rows = arm.ik_batch(poses, threads=1).q.reshape(-1, 6)
            return rows[~np.isnan(rows[:, 0])] / self._units
        found = [np.empty((0, arm.dof))]
        for reduction in arm.solver.reductions:
            lower, upper, period, _ = self._box[reduction.redundant[0]]
            width = min(upper - lower, period or 8.0)
            values = np.linspace(0, width, _SPARE_VALUES if len(poses) == 1 else _FEWER_VALUES)
            values = max(lower, min(-width / 2, upper - width)) + values[:, None]
            found += [q for pose in poses if (q := reduction.quick(pose, values, True)) is not None]
        return np.vstack(found)

    def _layer(self, poses: Array) -> Array:
        """The solutions within the limits, with each turn of a narrow joint, that are free."""
        q, planner = self._solutions(poses), self._planner
        for v, (lower, upper, period, _) in enumerate(self._box):
            if period and upper - lower < _WIDE * period:
                q[:, v] = lower + (q[:, v] - lower) % period
                q = np.vstack([q, q + period * np.eye(len(self._box))[v]])
            if not period or upper - lower < _WIDE * period:
                q = q[(lower <= q[:, v]) & (q[:, v] <= upper)]
        if planner.selection.branch and (branches := self._arm.branches) and len(q):
            selector = self._arm.selector(planner.selection)
            q = q[branches.matches(q, selector.branch_at(q[0]))]
        return q[~self._touching(q)]

    def _fill_gaps(self) -> None:
        """A sweep is sparse where its joint hardly moves, so neighbouring layers lend nodes."""
        from scipy.spatial import KDTree  # It is slow to import.

        layers, task = self._layers, (self._solver.serial.table, self._solver.goal_kind, self._box)
        forwards = list(pairwise(range(len(layers))))
        for lender, taker in [*forwards, *((b, a) for a, b in forwards[::-1])]:
            q = layers[lender].copy()
            band.carry(*task, self._targets[taker : taker + 1], q)
            q = q[~np.isnan(q[:, 0])]
            q = q[KDTree(layers[taker]).query(q, distance_upper_bound=_GAP)[0] > _GAP]
            q = q[np.unique(q // _GAP, axis=0, return_index=True)[1]]
            layers[taker] = np.vstack([layers[taker], q[~self._touching(q)]])

    def _touching(self, q: Array) -> Array:
        if not self._planner.scene:
            return np.zeros(len(q), bool)
        return self._planner.checker.touching(q * self._units, NO_POSE)

    def _blocked(self, q: Array) -> Array:
        """For each step between configurations, whether one of its samples touches."""
        shares = np.linspace(0, 1, _STEP_SAMPLES + 1)[1:, None, None]
        samples = (q[:-1] + shares * np.diff(q, axis=0)).reshape(-1, q.shape[1])
        return self._touching(samples).reshape(_STEP_SAMPLES, -1).sum(axis=0) > 0

    def shortest(self, seed: Array | None, fixed: bool, cuts: bool = False) -> list[Guide]:
        """The parts of the shortest way, of which there is one unless it may be cut; or none.

        Its length counts from a seed, at which it starts if that is `fixed`.
        """
        turns = self._variations() @ np.linalg.inv(self._tool)
        if not self._layers:
            if len(self.places) * len(first := self._layer(self._poses[0] @ turns)) > MOST_NODES:
                return []
            self._layers = [first, *(self._layer(pose @ turns) for pose in self._poses[1:])]
            if self._arm.dof > 6:
                self._fill_gaps()
        start = None if seed is None else seed / self._units
        layers, box = self._layers.copy(), self._box.copy()
        box[box[:, UPPER] - box[:, LOWER] < _WIDE * box[:, PERIOD], PERIOD] = 0.0
        if start is not None:
            layers[0] = start[None] if fixed else start + wrapped(layers[0] - start, box[:, PERIOD])
            box[:, LOWER] = np.minimum(box[:, LOWER], start)
            box[:, UPPER] = np.maximum(box[:, UPPER], start)
        q, firsts = np.vstack(layers), np.cumsum([0, *map(len, layers)])
        costs = np.zeros(len(q))
        if start is not None:
            costs[: firsts[1]] = np.sqrt((layers[0] - start) ** 2 @ box[:, WEIGHT])
        if not (way := self._free_way(box, q, firsts, costs, not fixed, cuts)):
            return []
        nodes, values = way
        numbers = firsts.searchsorted(nodes, "right") - 1
        parts = np.split(np.arange(len(nodes)), np.flatnonzero(np.diff(numbers) == 0) + 1)
        return [
            self._smooth(
                numbers[part],
                _within(values[part], box),
                None if k else start,
                fixed and not k,
            )
            for k, part in enumerate(parts)
        ]

    def _free_way(
        self, box: Array, q: Array, firsts: Array, first_costs: Array, turns: bool, cuts: bool
    ) -> tuple[Array, Array] | None:
        """Its nodes, and their values. Only the steps of each shortest way are checked."""
        parents, notes = np.empty(len(q), np.int64), np.empty((len(q), 3, q.shape[1]))
        barred = np.empty(0, np.int64)
        while True:
            costs, rules = first_costs.copy(), (barred, _LONGEST_STEP, turns, cuts)
            if ladder.climb(box, q, firsts, *rules, costs, parents, notes) < len(firsts) - 1:
                return None
            way = [firsts[-2] + int(costs[firsts[-2] :].argmin())]
            while parents[way[-1]] >= 0:
                way.append(parents[way[-1]])
            nodes = np.array(way[::-1])
            values, is_step = notes[nodes, ladder.VALUE], np.diff(costs[nodes]) < ladder.CUT / 2
            if not (blocked := self._blocked(values) & is_step).any():
                return nodes, values
            if time.monotonic() > self._deadline:
                return None
            barred = np.union1d(barred, (nodes[:-1] * len(q) + nodes[1:])[blocked])

    def forget(self, guide: Guide, place: float) -> None:
        """Drop the nodes about a guide where it could not be followed."""
        after = min(max(int(self.places.searchsorted(place)), 1), len(self.places) - 1)
        layer = self._layers[after]
        there = guide.q[guide.places.searchsorted(self.places[after]).clip(max=len(guide.q) - 1)]
        gaps = np.abs(wrapped(layer - there, self._box[:, PERIOD])).max(axis=1)
        self._layers[after] = layer[gaps > max(_LONGEST_STEP / 3, gaps.min(initial=0.0))]

    def _smooth(self, numbers: Array, rough: Array, seed: Array | None, fixed: bool) -> Guide:
        serial, targets = self._solver.serial, self._targets[numbers]
        pinned = np.zeros(len(rough), np.int64)
        sweeps = min(_SWEEPS, _MOST_RELAXED // len(rough) + 1)
        pinned[0] = fixed
        task = serial.table, self._solver.goal_kind, self._box, targets, self._tilt
        for _ in range(_ROUNDS if self._planner.has_freedom else 0):
            q = rough.copy()
            band.relax(*task, frozen([] if seed is None else seed), pinned, sweeps, q)
            between = self._blocked(q)
            blocked = np.append(between, False) | np.append(False, between)
            if not (blocked & (pinned == 0)).any():
                return Guide(self.places[numbers], q)
            pinned |= blocked
        return Guide(self.places[numbers], rough)


def _within(q: Array, box: Array) -> Array:
    """With each joint moved by the fewest whole turns that bring all its values within limits."""
    periods = np.where(box[:, PERIOD] > 0, box[:, PERIOD], np.inf)
    with np.errstate(invalid="ignore"):
        fewest = np.ceil((box[:, LOWER] - q.min(axis=0)) / periods - 1e-9)
        most = np.floor((box[:, UPPER] - q.max(axis=0)) / periods + 1e-9)
    return q + box[:, PERIOD] * np.nan_to_num(np.minimum(np.maximum(0.0, fewest), most))


def prepare() -> None:
    ladder.climb.ready()
    band.carry.ready()
    band.relax.ready()
