"""Cartesian paths, with one choice of postures over all branches and all whole turns.

Once its first posture is chosen, continuity decides a track. So each posture of the first pose is
followed to the end, and one that runs into a joint's limit is tried again a whole turn back.
"""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...checks import Array
from ...collision.scene import Scene
from ...errors import InputError
from ...model.results import Status
from ...model.tolerances import SAME
from ...model.turns import WEIGHT
from ...robots import Chain, Platform, Robot
from ...selection import Selection
from ...selection.filters import MAX_TRAVEL
from ..clearance import first_contact
from ..detours import go_round
from ..pace import Pace
from ..plan import TIME_LIMIT, Plan, Planner, Valid
from ..trajectory import State, Trajectory
from . import timing
from .chain_track import ChainTracker
from .platform_track import PlatformTracker, least_margin
from .polyline import polyline
from .track import Track

_MOST_STARTS = 512
_ENOUGH_SAMPLED = 3  # complete tracks, where the starts are only samples of infinitely many
_SAMPLED_STARTS = 128
_VALIDITY_STEP = 0.02  # rad or reaches between the postures that the caller's check sees
_BACKING_OFF = 0.25  # of the last step
_REFUSED = "the validity check refused a joint configuration"


def plan_path(
    robot: Robot,
    waypoints: Any,
    seed: ArrayLike | None = None,
    *,
    from_seed: bool = False,
    pace: Pace | None = None,
    selection: Selection | None = None,
    valid: Valid | None = None,
    near: ArrayLike | None = None,
    scene: Scene | None = None,
    time_limit: float = TIME_LIMIT,
    **options: Any,
) -> Plan:
    """A trajectory on which the end effector goes through waypoints, in lines and arcs.

    The path starts at the first waypoint, in the joint configuration that suits the whole of it
    best.

    Args:
        waypoints: 4x4 poses in the base frame, and `Arc`s.
        seed: The (dof,) joint values from which a joint move leads to the path. Without them, the
            trajectory starts on the path.
        from_seed: Whether the path itself starts at the seed.
        scene, time_limit: As for `plan_move`. Only the move that leads to the path goes round.
        pace, selection, valid, near, **options: As for `plan_move`, but `valid` sees the whole way.

    Raises:
        InputError: An argument cannot be used, or the path is too long. A plan that fails says why
            in its `reason`.
    """
    options |= {"scene": scene, "time_limit": time_limit}
    planner = Planner.of(robot, pace, selection, valid, options)
    if from_seed and seed is None:
        raise InputError("from_seed needs a seed, but that is None")
    if options.get("approximate"):
        raise InputError("approximate is for moves: a path is followed exactly, or not at all")
    state = None if seed is None else State.at_rest(robot.internal.seed(seed), near)
    return along(planner, waypoints, state, from_seed)


def prepare(robot: Robot) -> None:
    """Compile or load now all that a path can need."""
    timing.prepare()
    if isinstance(robot, Chain):
        ChainTracker.prepare()


def along(planner: Planner, waypoints: Any, state: State | None, from_seed: bool) -> Plan:
    search = _Search(planner.exactly(), waypoints, state, from_seed)
    path, track = search.path, search.best()
    if track.status != Status.OK:
        fraction = float(track.places[-1] / (path.length or 1.0))
        failed = path.at(np.minimum(track.places[-1:] + search.deviation, path.length))[0]
        reason = f"after {fraction:.1%} of the path: {track.reason}"
        return Plan(track.status, reason, q=track.q, fraction=fraction, failed_pose=failed)
    tips = [np.interp(track.places, path.places, axis) for axis in path.poses[:, :3, 3].T]
    trajectory = _timed(planner, track.q, np.transpose(tips))
    plan = Plan(Status.OK, trajectory=trajectory, q=track.q, fraction=1.0)
    if before := search.approach(track).trajectory:
        plan = replace(plan, trajectory=before.then(trajectory), approach=before.duration)
    return planner.checked(plan, state.near if state else path.poses[0])


def so_far(planner: Planner, failed: Plan, near: Any) -> Trajectory | None:
    """A trajectory along as much of a path as its plan could follow."""
    if failed.q is None or len(q := failed.q.copy()) < 2:
        return None
    q[-1] += _BACKING_OFF * (q[-2] - q[-1])  # Its last configuration is the first that fails.
    q = q[: len(q) - (failed.status == Status.INVALID)]
    tips = np.array([planner.pose_at(State.at_rest(row, near))[:3, 3] for row in q])
    return planner.checked(Plan(Status.OK, trajectory=_timed(planner, q, tips)), near).trajectory


def _timed(planner: Planner, q: Array, tips: Array) -> Trajectory:
    return timing.timed(q, tips, planner.robot.limits, planner.pace, planner.robot.reach)


class _Search:
    def __init__(self, planner: Planner, waypoints: Any, state: State | None, from_seed: bool):
        self.planner, self.robot, self.state, self.fixed = planner, planner.robot, state, from_seed
        self.seed = self.robot.internal.seed(None) if state is None else state.position
        self.selector = self.robot.internal.selector(planner.selection)
        self.deviation = planner.pace.path_tolerance(self.robot.reach)
        here = planner.pose_at(state) if state and from_seed else None
        self.path = polyline(waypoints, here, self.robot.reach, self.deviation)
        self.farthest = Track(np.array([-1.0]), self.seed[None])
        self._approaches: dict[Track, Plan] = {}
        self._deadline = time.monotonic() + planner.time_limit

    def best(self) -> Track:
        """The complete and valid track of least motion, or else the one that gets farthest."""
        starts, sampled = [self.seed], False
        if not self.fixed:
            first = self.planner.solve(self.path.poses[0], self.seed, singularity="off")
            if not len(first):
                return Track(np.zeros(1), first.q, first.status, first.reason)
            starts, sampled = list(first.q), first.sampled
        if sampled:
            more = replace(
                self.planner, options=self.planner.options | {"candidates": _SAMPLED_STARTS}
            )
            starts = list(more.solve(self.path.poses[0], self.seed, singularity="off").q)
        tracks = self._complete(starts)
        while batch := list(islice(tracks, _ENOUGH_SAMPLED if sampled else None)):
            weights = self.selector.joints[:, WEIGHT]
            for track in sorted(batch, key=lambda t: round(t.travel(self.seed, weights), 9)):
                if self._counts(self._validated(track)):
                    return track
        return self.farthest

    def approach(self, track: Track) -> Plan:
        if (
            self.state is None
            or np.abs((track.q[0] - self.seed) / self.robot.internal.units).max() < SAME
        ):
            return Plan(Status.OK)
        if track not in self._approaches:
            way = self.planner.joint_move(self.state, track.q[0], self.path.poses[0])
            if way.status == Status.COLLISION and isinstance(self.robot, Chain):
                left = max(self._deadline - time.monotonic(), 0.0)
                way = go_round(replace(self.planner, time_limit=left), self.state, track.q[:1])
            self._approaches[track] = way
        return self._approaches[track]

    def _counts(self, track: Track) -> bool:
        """Whether a track is complete. Of the others, the one that gets farthest is kept."""
        if track.status != Status.OK and track.places[-1] > self.farthest.places[-1]:
            self.farthest = track
        return track.status == Status.OK

    def _complete(self, starts: list[Array]) -> Iterator[Track]:
        tracker, queue, seen = self._tracker(), deque(starts), set[bytes]()
        while queue and len(seen) < _MOST_STARTS:
            start = queue.popleft()
            if (key := start.round(6).tobytes()) in seen:
                continue
            seen.add(key)
            for track in map(self._until_contact, tracker.tracks(start)):
                if self._counts(track):
                    yield track
                elif track.at_limit and not self.fixed:
                    queue.extendleft(self._turned_back(start, *track.at_limit))

    def _until_contact(self, track: Track) -> Track:
        if not self.planner.scene or len(track.q) < 2:
            return track
        # From rest to rest, each spline is the straight line between two configurations.
        lines = Trajectory(np.arange(len(track.q)) * 1.0, track.q, *np.zeros((2, *track.q.shape)))
        contact = first_contact(self.robot, self.planner.scene, lines, self.path.poses[0])
        if not contact:
            return track
        free = int(contact.place) + 1
        s = contact.place % 1
        share = s**3 * (10 - 15 * s + 6 * s**2)
        places, q = (
            np.append(x[:free], x[free - 1 : free] + share * (x[free] - x[free - 1]), axis=0)
            for x in (track.places, track.q)
        )
        return Track(places, q, Status.COLLISION, str(contact))

    def _turned_back(self, start: Array, joint: int, side: int) -> list[Array]:
        q, limits = start.copy(), self.robot.limits
        q[joint] -= side * self.robot.periods[joint]
        near = abs(q[joint] - self.seed[joint]) <= self.selector.joints[joint, MAX_TRAVEL]
        return [q] if near and limits.lower[joint] <= q[joint] <= limits.upper[joint] else []

    def _tracker(self) -> ChainTracker | PlatformTracker:
        robot: Any = self.robot
        if isinstance(robot, Platform):
            least = least_margin(self.planner.selection)
            return PlatformTracker(robot, self.path, self.deviation, least)
        return ChainTracker(robot, self.path, self.deviation, self.selector, self.planner.options)

    def _validated(self, track: Track) -> Track:
        way = self.approach(track)
        if way.trajectory and self._first_invalid(way.trajectory.positions) is not None:
            way = Plan(Status.INVALID, _REFUSED)
        if way.reason:
            return Track(track.places[:1], track.q[:1], way.status, f"before it, {way.reason}")
        if (bad := self._first_invalid(track.q)) is not None:
            return Track(track.places[: bad + 1], track.q[: bad + 1], Status.INVALID, _REFUSED)
        return track

    def _first_invalid(self, q: Array) -> int | None:
        if (valid := self.planner.valid) is None:
            return None
        steps = np.abs(np.diff(q, axis=0, prepend=q[:1]) / self.robot.internal.units).max(axis=1)
        shown = np.unique(np.cumsum(steps) // _VALIDITY_STEP, return_index=True)[1]
        return next((int(i) for i in np.union1d(shown, [len(q) - 1]) if not valid(q[i])), None)
