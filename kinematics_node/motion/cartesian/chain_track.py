"""Following a path with a chain, from one posture and without a jump.

Each posture is Newton's correction of the one before. A step is kept if no joint moves far, and if
the straight line between the two postures keeps the tip on the path. So a track goes straight
through a singularity where it can, and otherwise round it. Where it stalls in one, it goes on from
each posture just ahead that it can reach without leaving the path.
"""

from collections.abc import Iterator
from copy import copy as copy_of
from typing import Any

import numpy as np

from ...checks import Array
from ...geometry.frames import put_frame, read_pose
from ...geometry.rotations import rotations_of
from ...kernels.jit import FLOAT, INT, copy, entry, kernel, reads, scratch, writes
from ...model.kinematics import POSE, Task, linearize, poses_of
from ...model.results import Status
from ...model.serial import MOST_JOINTS
from ...model.tolerances import EXACT
from ...model.turns import LOWER, UPPER
from ...robots.chain_mechanism import ChainMechanism
from ...selection import Selection, Selector
from ...solvers.numeric.newton import margin, polish, settle
from ...solvers.numeric.steering import FREELY, steer
from .polyline import Polyline, check_size
from .routes import Guide
from .track import CHORD, LONGEST_STEP, Track

_PLACE = -1  # the column after a posture's values
_GUIDED_SPACING = 0.005  # A guide bends between samples, and a corner at each would slow the tool.
_SPACING = 0.04  # of the samples; a blend of two poses this close is nearly rigid
_STALLED = 1e-5  # deviations; no step is shorter
_AT_LIMIT = 1e-3  # rad or reaches
_MOST_JUNCTIONS = 16  # on the way from one start
_ANY_POSTURE = Selection(singularity="off")
_WHOLE_STEPS = 1e-6  # steps; so that rounding adds none to an edge that they fit exactly

Path = Any  # (places, poses, scale)


@kernel
def _aim(path: Path, edge: int, place: float, target: Array) -> None:
    places, poses, scale = path
    share, blend = (place - places[edge]) / (places[edge + 1] - places[edge]), scratch((4, 4))
    for i in range(4):
        for j in range(4):
            blend[i, j] = poses[edge, i, j] + share * (poses[edge + 1, i, j] - poses[edge, i, j])
    put_frame(target, 0, read_pose(blend, 0, scale)[1])


@kernel
def _off_path(task: Task, path: Path, edge: int, a: Array, b: Array) -> float:
    """How far from the path the tip is, halfway between two rows."""
    middle = scratch(MOST_JOINTS)
    for v in range(task[1]):
        middle[v] = 0.5 * (a[v] + b[v])
    _aim(path, edge, 0.5 * (a[_PLACE] + b[_PLACE]), task[3])
    return linearize(task, middle, scratch(6), scratch((MOST_JOINTS, 6)))


@entry(
    reads(2),
    INT,
    reads(2),
    reads(1),
    reads(3),
    FLOAT,
    FLOAT,
    FLOAT,
    INT,
    reads(1),
    reads(2),
    writes(2),
)
def _advance(
    table: Array,
    goal_kind: int,
    box: Array,
    places: Array,
    poses: Array,
    scale: float,
    tolerance: float,
    deviation: float,
    rank: int,
    rest: Array,
    guide: Array,
    rows: Array,
) -> int:
    """Go on from rows[0] until the path ends, the track stalls or the rows are full.

    A `guide` has a configuration for each place, near which the track is to stay, or is empty.
    """
    dof, count, edge, step = len(box), 1, 0, deviation
    task, path = (table, dof, goal_kind, scratch((1, 12))), (places, poses, scale)
    while count < len(rows) and rows[count - 1, _PLACE] < places[-1]:
        last, row = rows[count - 1], rows[count]
        while places[edge + 1] <= last[_PLACE]:
            edge += 1
        left = places[edge + 1] - last[_PLACE]
        length = left / np.ceil(left / step - _WHOLE_STEPS)  # even steps to the end of the edge
        copy(last, row, dof)
        row[_PLACE] = last[_PLACE] + length if length < left else places[edge + 1]
        _aim(path, edge, row[_PLACE], task[3])
        share = (row[_PLACE] - places[edge]) / (places[edge + 1] - places[edge])
        for v in range(dof * (len(guide) > 0)):
            value = guide[edge, v] + share * (guide[edge + 1, v] - guide[edge, v])
            row[v] = min(max(value, box[v, LOWER]), box[v, UPPER])
        good = settle(task, box, row, 12) <= tolerance
        good, longest = good or polish(task, box, row, tolerance) <= tolerance, 0.0
        if good and rank < dof and not len(guide):
            steer(task, box, rank, rest, FREELY, 0, last, row, margin(task, row, rank), tolerance)
        for v in range(dof):
            longest = max(longest, abs(row[v] - last[v]))
        strays = _off_path(task, path, edge, last, row) / (CHORD * deviation)
        if good and longest <= LONGEST_STEP and strays <= 1.0:
            easy = longest < 0.45 * LONGEST_STEP and strays < 0.2
            count, step = count + 1, max(step, 2.0 * length) if easy else step
        elif length < _STALLED * deviation:
            break
        else:
            step = 0.5 * length
    return count


class ChainTracker:
    def __init__(
        self,
        arm: ChainMechanism,
        path: Polyline,
        deviation: float,
        selector: Selector,
        options: dict[str, Any],
    ) -> None:
        self._arm, self._path, self._deviation, self._options = arm, path, deviation, options
        self._units = arm.units
        self._solver, tool = arm.solver_for(options.get("goal", "pose"), options.get("tool_axis"))
        self._tool = np.eye(4) if tool is None else tool
        self._places = path.samples(_SPACING, deviation)
        self._poses = path.at(self._places) @ self._tool
        self._guide = np.empty((0, arm.dof))
        self._box, self._rest = selector.box.copy(), selector.steering[1]
        for joint, value in (options.get("lock") or {}).items():
            index = arm.index(joint)
            self._box[index, [LOWER, UPPER]] = value / self._units[index]
        # With too few freedoms, the tip can keep to a path only as nearly as it may stray from it.
        exact = self._solver.tolerance == EXACT and not options.get("lock")
        self._tolerance = EXACT if exact else CHORD * deviation / 2
        if self._solver.tolerance > self._tolerance:
            self._options = {"tolerance": self._tolerance, **options}

    @staticmethod
    def prepare() -> None:
        _advance.ready()

    def guided(self, guide: Guide, tilts: bool) -> Track:
        """The track beside a guide. One that `tilts` also gives the tool's axis."""
        tracker = copy_of(self)
        tracker.take(guide, tilts)
        return next(tracker.tracks(guide.q[0] * self._units))

    def take(self, guide: Guide, tilts: bool) -> None:
        """Follow only this from now on."""
        from scipy.interpolate import CubicSpline, PchipInterpolator  # It is slow to import.

        self._places = self._path.samples(_GUIDED_SPACING, self._deviation)
        self._poses = self._path.at(self._places) @ self._tool
        self._guide = np.ascontiguousarray(CubicSpline(*guide)(self._places))
        if not tilts:
            return
        upright = self._path.at(guide.places) @ self._tool
        leaning = poses_of(self._solver.serial, guide.q)
        sines = np.cross(upright[:, :3, 2], leaning[:, :3, 2])
        turns = (
            sines / np.sinc(np.arcsin(np.linalg.norm(sines, axis=1).clip(max=1.0)) / np.pi)[:, None]
        )
        turns = PchipInterpolator(guide.places, turns)(self._places)
        self._poses[:, :3, :3] = rotations_of(turns) @ self._poses[:, :3, :3]

    def tracks(self, start: Array, explain: bool = True) -> Iterator[Track]:
        """Each way to go from a posture at the start of the path, as far as it leads.

        Unless it is to `explain` where it ends, there is one way, which may end early.
        """
        box, limits = self._box.copy(), self._arm.limits
        box[:, LOWER] = np.minimum(box[:, LOWER], start / self._units)  # A real arm may stand
        box[:, UPPER] = np.maximum(box[:, UPPER], start / self._units)  # just outside.
        pending, budget = [np.append(start / self._units, 0.0)[None]], _MOST_JUNCTIONS
        while pending:
            rows = self._extended(pending.pop(), box)
            places, q = rows[:, _PLACE], rows[:, :_PLACE] * self._units
            q = q.clip(np.minimum(limits.lower, start), np.maximum(limits.upper, start))
            if places[-1] >= self._path.length or not explain:
                yield Track(places, q)
                continue
            place = min(places[-1] + CHORD * self._deviation, self._path.length)
            pose = self._path.at(np.array([place]))[0]
            ahead = self._arm.solve(pose, q[-1], selection=_ANY_POSTURE, **self._options)
            yield self._stalled(places, q, ahead.status)
            # It may have begun to swing round a singularity that it can pass within the deviation.
            before = max(int(np.searchsorted(places, places[-1] - CHORD * self._deviation)), 1)
            for posture in ahead.q[::-1] / self._units:
                for kept in dict.fromkeys((before, len(rows))):
                    bridge = self._bridge(rows[kept - 1], np.append(posture, place))
                    if budget and bridge is not None:
                        pending.append(np.vstack([rows[:kept], bridge]))
                        budget -= 1
                        break

    def _extended(self, rows: Array, box: Array) -> Array:
        serial = self._solver.serial
        while rows[-1, _PLACE] < self._path.length:
            more = np.empty((2 * len(self._places) + len(rows) + 256, rows.shape[1]))
            more[0] = rows[-1]
            path = self._places, self._poses, serial.scale
            accuracy = self._tolerance, self._deviation, self._solver.rank, self._rest, self._guide
            count = _advance(serial.table, self._solver.goal_kind, box, *path, *accuracy, more)
            rows = np.vstack([rows, more[1:count]])
            check_size(len(rows))
            if count < len(more):
                break
        return rows

    def _bridge(self, first: Array, last: Array) -> Array | None:
        """The rows of a straight move in joint space, if the tip stays on the path all the way."""
        count = 2 + int(np.abs(last - first).max() / LONGEST_STEP)
        rows = np.linspace(first, last, min(count, 400) + 1)[1:]
        shown = rows[:: 1 + len(rows) // 16]
        tips = self._arm.fk(shown[:, :_PLACE] * self._units) @ self._tool
        error = tips - self._path.at(shown[:, _PLACE]) @ self._tool
        error[:, :3, 3] /= self._arm.reach
        fixed = (
            slice(0, 4) if self._solver.goal_kind == POSE else slice(self._solver.goal_kind + 1, 4)
        )
        return rows if np.abs(error[:, :3, fixed]).max() < self._deviation / 2 else None

    def _stalled(self, places: Array, q: Array, ahead: Status) -> Track:
        room = (q[-1] / self._units - self._box[:, [LOWER, UPPER]].T) * [[1], [-1]]
        room[:, self._box[:, LOWER] == self._box[:, UPPER]] = np.inf
        side, joint = (int(i) for i in np.unravel_index(room.argmin(), room.shape))
        if ahead == Status.UNREACHABLE:
            return Track(places, q, ahead, "the path leaves the workspace")
        if room[side, joint] < _AT_LIMIT:
            name, limit = self._arm.joint_names[joint], ("lower", "upper")[side]
            reason = f"{name} reaches its {limit} limit of {q[-1, joint]:.4g}"
            return Track(places, q, Status.OUTSIDE_LIMITS, reason, (joint, 2 * side - 1))
        return Track(places, q, Status.SINGULAR, "the arm's branch ends in a singularity")
