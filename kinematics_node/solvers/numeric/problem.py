"""One chain and one target, as the numerical kernels take them. Values are in kernel units."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from ...algebra.periodic import wrapped
from ...checks import Array
from ...geometry.frames import put_frame, read_pose
from ...geometry.poses import rigid
from ...kernels.jit import FLOAT, entry, reads, scratch, writes
from ...kernels.threads import in_parallel
from ...model.kinematics import POSE, linearize, poses_of
from ...model.results import MARGIN, RESIDUAL, SelfMotion
from ...model.serial import MOST_JOINTS, Serial
from ...model.tolerances import EXACT
from ...model.turns import LOWER, PERIOD, UPPER
from .descent import descend
from .near_singular import in_cluster, in_valley, thin
from .nearest import nearest
from .newton import PROBLEM, gather, polish_each
from .self_motion import DIMENSION, FAMILY, PARENT, map_families

_LOOSEST_FAMILY = 1e-5  # residual; past it, a mere fold of the workspace would pass for a family
_VALLEY = 2e-5  # the residual up to which a valley is followed
_CLUSTERED = 2e-3  # a root with a smaller margin may be one of a cluster
_VALLEY_STARTS = 48
_MOST_FAMILIES = 24
_STARTS_PER_THREAD = 10
_MOVES = 1e-4  # rad; a joint that varies less over a family stands still


@entry(reads(2), FLOAT, writes(2))
def _read_target(pose: Array, scale: float, target: Array) -> bool:
    valid, frame = read_pose(pose, 0, scale)
    put_frame(target, 0, frame)
    return valid


@entry(*PROBLEM, reads(1))
def _residual(table: Array, goal_kind: int, target: Array, box: Array, q: Array) -> float:
    task = table, len(box), goal_kind, target
    return linearize(task, q, scratch(6), scratch((MOST_JOINTS, 6)))


def prepare() -> None:
    searches = nearest, map_families, thin, in_cluster, in_valley, descend
    for kernel in _read_target, _residual, polish_each, gather, *searches:
        kernel.ready()


@cache
def even_spread(count: int, dimensions: int) -> Array:
    """Points spread evenly over the unit cube, the same every time (Roberts' sequence)."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    return (0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, dimensions + 1))) % 1


# Offsets in all directions, from 1e-5 to 3e-2 rad.
_SCATTER = (even_spread(48, 6) - 0.5) * np.geomspace(2e-5, 6e-2, 48)[:, None]


def spread_over(box: Array, count: int, joints: Any = slice(None)) -> Array:
    """Postures spread over a box: over one period, or four reaches, where it is wider."""
    return _spread_over(box[joints].tobytes(), count).copy()


@lru_cache(maxsize=256)
def _spread_over(rows: bytes, count: int) -> Array:
    box = np.frombuffer(rows).reshape(-1, 4)
    width = np.where(box[:, PERIOD] > 0, box[:, PERIOD], 4.0)
    width = np.minimum(width, box[:, UPPER] - box[:, LOWER])
    lower = np.minimum(np.maximum(-width / 2, box[:, LOWER]), box[:, UPPER] - width)
    return lower + width * even_spread(count, len(box))


@dataclass
class Problem:
    serial: Serial
    goal_kind: int
    rank: int  # of the Jacobian at a regular posture
    pose: Array
    tolerance: float

    def __post_init__(self) -> None:
        self.box = self.serial.box
        self.task = self.serial.table, self.goal_kind, self._target()
        # The residual up to which postures count as members of one family.
        self.flatness = 0.5 * min(max(self.tolerance, EXACT), _LOOSEST_FAMILY)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, task=state.get("task") or state["_task"])  # as in version 0.1

    def _target(self) -> Array:
        target = np.empty((1, 12))
        if not _read_target(self.pose, self.serial.scale, target):
            _read_target(rigid(self.pose), self.serial.scale, target)
        return target

    @property
    def out_of_reach(self) -> bool:
        """Whether the target is plainly too far away, so that no slow method need look."""
        serial = self.serial
        excess = math.dist(self.pose[:3, 3], serial.links[0, :3, 3]) - serial.reach
        return excess > 2 * self.tolerance * serial.scale and not any(
            j.slide for j in serial.joints
        )

    def roots(
        self,
        starts: Array,
        move: bool = True,
        tolerance: float = 0.0,
        box: Array | None = None,
        threads: int | None = 1,
    ) -> Array:
        """Rows for the distinct solutions that the starts lead to, or that they already are."""
        rows, tolerance = np.empty((len(starts), self.serial.dof + 2)), tolerance or self.tolerance
        q = self.polished(starts, box, tolerance, threads) if move else np.array(starts, order="C")
        return rows[: gather(*self.task, self.box, q, tolerance, self.rank, rows)]

    def polished(
        self,
        starts: Array,
        box: Array | None = None,
        tolerance: float = 0.0,
        threads: int | None = 1,
    ) -> Array:
        """Where each start leads. All cores pay only for starts in the valleys of singularities."""
        q, tolerance = np.array(starts, order="C"), tolerance or self.tolerance
        polish = partial(polish_each, *self.task, self.box if box is None else box)
        if threads == 1:
            polish(q, tolerance)
        else:
            in_parallel(
                lambda part: polish(q[part], tolerance), len(q), _STARTS_PER_THREAD, threads
            )
        return q

    def nearest(
        self, starts: Array, seed: Array, box: Array, most: int, sliding: int | None = None
    ) -> Array:
        """Rows for up to `most` solutions in the box, each locally nearest the seed.

        Only the first few slide there, if `sliding` says how many.
        """
        sliding = most if sliding is None else sliding
        rows = np.empty((most, self.serial.dof + 2))
        options = self.tolerance, self.flatness, sliding, self.rank, np.empty(len(starts))
        return rows[: nearest(*self.task, box, np.ascontiguousarray(starts), seed, *options, rows)]

    def descend(self, starts: Array, box: Array, weight: float, steps: int) -> tuple[Array, Array]:
        """From each start toward a local minimum of the pose error in the box, and its errors."""
        q, errors = np.array(starts, order="C"), np.empty((len(starts), 6))
        descend(*self.task, box, weight, steps, q, errors)
        return q, errors

    def residual(self, q: Array) -> float:
        return float(_residual(*self.task, self.box, np.ascontiguousarray(q)))

    def shift(self, q: Array) -> float:
        """The tip's distance from the target's position."""
        tip = poses_of(self.serial, q[None].copy())[0]
        return math.dist(tip[:3, 3], self.pose[:3, 3]) / self.serial.scale

    def thinned(self, known: Array, starts: Array) -> Array:
        """Where rough starts settle, each place once, and none beside a known posture."""
        points = np.vstack([known, starts])
        return points[len(known) : thin(*self.task, self.box, points, len(known))]

    def starts_near_singularities(
        self, rows: Array, rough: Array, most: int, thorough: bool
    ) -> Array:
        """Starts for roots that may hide near the rows, or in the valleys of rough ones.

        A `thorough` search also starts from all along the valleys.
        """
        weak = rows[rows[:, MARGIN] < _CLUSTERED, :RESIDUAL]
        loose = np.vstack([rows, self.roots(rough, move=False, tolerance=_VALLEY / 2)])
        members = self._members(loose, _VALLEY, most)[1]
        members = np.vstack([weak, members[members[:, DIMENSION] <= 2, :FAMILY]])
        starts = np.empty((3 * len(members), self.serial.dof))
        heights = np.empty(len(members))
        starts = starts[: in_valley(*self.task, self.box, members, heights, starts)]
        if thorough:
            starts = np.vstack([starts, members[:: 1 + len(members) // _VALLEY_STARTS]])
        if self.serial.dof != 6 or self.goal_kind != POSE:
            return starts
        gaps = np.abs(wrapped(weak[:, None] - weak, self.serial.periods)).max(axis=2)
        centres = weak[~np.tril(gaps < _SCATTER.max() / 3, -1).any(axis=1)]
        around = (centres[:, None] + _SCATTER).reshape(-1, 6)
        return np.vstack([around[: in_cluster(*self.task, self.box, around)], starts])

    def _members(self, rows: Array, flatness: float, most: int) -> tuple[Array, Array]:
        labels = np.empty(len(rows), np.int64)
        members = np.empty((most * _MOST_FAMILIES, self.serial.dof + 3))
        count = map_families(*self.task, self.box, rows, flatness, most, labels, members)
        return labels, members[:count]

    def families(self, rows: Array, most: int) -> tuple[Array, list[SelfMotion]]:
        """For each row the index of its self-motion or -1, and the self-motions."""
        labels, members = self._members(rows, self.flatness, most)
        motions = []
        for label in range(labels.max(initial=-1) + 1):
            tree = members[members[:, FAMILY] == label]
            points = tree[:, :FAMILY]
            joints = moving_joints(points)
            sampler = partial(self._sample, points, tree[:, PARENT].astype(int))
            motions.append(
                SelfMotion(int(tree[0, DIMENSION]), joints, self.values(points), sampler)
            )
        return labels, motions

    def values(self, q: Array) -> Array:
        """Postures in the robot's own units, within half a period of zero."""
        return wrapped(q, self.serial.periods) * self.serial.units

    def _sample(self, points: Array, parents: Array, count: int) -> Array:
        samples = _along_tree(points, parents, count)
        for sample in samples:
            settled = self.roots(sample[None])
            if len(settled) and np.abs(settled[0, :RESIDUAL] - sample).max() < 1:
                sample[:] = settled[0, :RESIDUAL]
            else:
                sample[:] = points[np.linalg.norm(points - sample, axis=1).argmin()]
        return self.values(samples)


def moving_joints(points: Array) -> tuple[int, ...]:
    return tuple(np.flatnonzero(np.ptp(points, axis=0) > _MOVES).tolist())


def one_of_each_family(labels: Array) -> Array:
    """Which rows to keep: those on no self-motion, and the first on each."""
    return (labels < 0) | (labels > np.maximum.accumulate(np.append(-1, labels))[:-1])


def roots_meeting(q: Array, roots: Array, periods: Array, radius: float) -> Array:
    """For each solution, how many of the complex roots lie within a radius and nearest to it."""
    if not len(q) or not len(roots):
        return np.zeros(len(q), int)
    gaps = np.hypot(wrapped(roots.real[:, None] - q, periods), roots.imag[:, None]).max(axis=2)
    return np.bincount(gaps.argmin(axis=1)[gaps.min(axis=1) < radius], minlength=len(q))


def _along_tree(points: Array, parents: Array, count: int) -> Array:
    """Evenly spaced points on the edges of a tree; from end to end if it is a path."""
    if len(points) == 1:
        return np.repeat(points, count, axis=0)
    depth = np.zeros(len(points))  # counted down the root's first branch, and up the others
    for i, parent in enumerate(parents[1:], 1):
        depth[i] = depth[parent] + (np.sign(depth[parent]) or (-1 if i == 1 else 1))
    order = 1 + np.argsort(depth[1:], kind="stable")
    inward = depth[order, None] < 0
    first = np.where(inward, points[order], points[parents[order]])
    last = np.where(inward, points[parents[order]], points[order])
    ends = np.concatenate([[0], np.cumsum(np.linalg.norm(last - first, axis=1))])
    place = np.interp((np.arange(count) + 0.5) / count * ends[-1], ends, np.arange(len(ends)))
    edge = place.astype(int)
    return first[edge] + (place - edge)[:, None] * (last - first)[edge]
