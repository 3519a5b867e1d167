"""The track of a path, with one choice over all branches, whole turns and freedoms.

Without a freedom, continuity decides a track once its first posture is chosen. So each posture of
the first pose is followed to the end, and one that runs into a joint's limit is tried again a whole
turn back. With a freedom, `routes` chooses a guide first.
"""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ...checks import Array
from ...model.results import Status
from ...model.tolerances import SAME
from ...model.turns import WEIGHT
from ...robots.chain_mechanism import ChainMechanism
from ...robots.platform_mechanism import PlatformMechanism
from ...selection.filters import MAX_TRAVEL
from ..detours import go_round
from ..plan import Plan, Planner
from ..trajectory import State
from .chain_track import ChainTracker
from .platform_track import PlatformTracker, least_margin
from .polyline import Polyline
from .routes import Guide, Routes
from .track import Track

_MOST_STARTS = 512
_ENOUGH_SAMPLED = 3  # complete tracks, where the starts are only samples of infinitely many
_SAMPLED_STARTS = 128
_VALIDITY_STEP = 0.02  # rad or reaches between the postures that the caller's check sees
_MOST_ROUTES = 8
_CRAMPED = 0.15  # rad or reaches from a limit
_REFUSED = "the validity check refused a joint configuration"


class TrackSearch:
    """`fixed` says that the track starts at the state. `tilt` is the angle of the tool's cone."""

    def __init__(
        self, planner: Planner, path: Polyline, state: State | None, fixed: bool, tilt: float = 0.0
    ):
        self.planner, self.robot, self.state, self.fixed = planner, planner.robot, state, fixed
        self.path, self._tilt = path, tilt
        self._mechanism = planner.robot
        self.seed = self._mechanism.seed(None) if state is None else state.position
        self.selector = self._mechanism.selector(planner.selection)
        self.deviation = planner.pace.path_tolerance(self.robot.reach)
        self.farthest = Track(np.array([-1.0]), self.seed[None])
        self._approaches: dict[Track, Plan] = {}
        self._deadline = time.monotonic() + planner.time_limit

    def best(self, wholly: bool = True) -> Track:
        """The complete and valid track of least motion, or else the one that gets farthest.

        Unless the freedoms are to be chosen `wholly`, they are only where greed fails.
        """
        if not (self.planner.has_freedom and self.path.length and Routes.suit(self.planner)):
            return self._greedy()
        if self.fixed and not (wholly and self._has_room()):
            greedy = self._greedy()  # It spends motion on leaving a limit.
            return greedy if greedy.status == Status.OK else self._routed() or self.farthest
        return self._routed() or self._greedy()

    def _has_room(self) -> bool:
        limits = self.robot.limits
        room = np.minimum(self.seed - limits.lower, limits.upper - self.seed)
        return bool((room > _CRAMPED * self._mechanism.units).all())

    def _routed(self) -> Track | None:
        routes, tracker = Routes(self.planner, self.path, self._tilt), self._tracker()
        assert isinstance(tracker, ChainTracker)
        for _ in range(_MOST_ROUTES):
            guides = routes.shortest(self.seed if self.state else None, self.fixed)
            if not guides or not self._is_within_travel(guides[0]):
                break
            track = self._until_contact(self._on_branch(tracker.guided(guides[0], self._tilt > 0)))
            if self._counts(track) and self._counts(track := self._validated(track)):
                return track
            routes.forget(guides[0], float(track.places[-1]))
        return None

    def _is_within_travel(self, guide: Guide) -> bool:
        return self.selector.within_travel(guide.q[0] * self._mechanism.units, self.seed)

    def _greedy(self) -> Track:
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
        if self.state is None or self._mechanism.separation(track.q[0], self.seed) < SAME:
            return Plan(Status.OK)
        if track not in self._approaches:
            goes_round = isinstance(self.robot, ChainMechanism)
            way = self.planner.joint_move(
                self.state, track.q[0], self.path.poses[0], not goes_round
            )
            if way.status == Status.COLLISION and goes_round:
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
            for track in map(self._until_contact, map(self._on_branch, tracker.tracks(start))):
                if self._counts(track):
                    yield track
                elif track.at_limit and not self.fixed:
                    queue.extendleft(self._turned_back(start, *track.at_limit))

    def _on_branch(self, track: Track) -> Track:
        if (off := self.planner.leaves_branch(track.q)) is None:
            return track
        return Track(
            track.places[:off], track.q[:off], Status.WRONG_BRANCH, self.planner.off_branch
        )

    def _until_contact(self, track: Track) -> Track:
        if not self.planner.scene or len(track.q) < 2:
            return track
        lines = np.stack([track.q[:-1], track.q[1:]], axis=1)
        pose = self.robot.stance(track.q[0], self.path.poses[0])[1]
        if not (contact := self.planner.checker.first_contact(lines, pose)):
            return track
        free, share = int(contact.place) + 1, contact.place % 1
        places, q = (
            np.append(x[:free], x[free - 1 : free] + share * (x[free] - x[free - 1]), axis=0)
            for x in (track.places, track.q)
        )
        return Track(places, q, Status.COLLISION, contact)

    def _turned_back(self, start: Array, joint: int, side: int) -> list[Array]:
        q, limits = start.copy(), self.robot.limits
        q[joint] -= side * self.robot.periods[joint]
        near = abs(q[joint] - self.seed[joint]) <= self.selector.joints[joint, MAX_TRAVEL]
        return [q] if near and limits.lower[joint] <= q[joint] <= limits.upper[joint] else []

    def _tracker(self) -> ChainTracker | PlatformTracker:
        robot: Any = self.robot
        if isinstance(robot, PlatformMechanism):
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
        steps = np.abs(np.diff(q, axis=0, prepend=q[:1]) / self._mechanism.units).max(axis=1)
        shown = np.unique(np.cumsum(steps) // _VALIDITY_STEP, return_index=True)[1]
        return next((int(i) for i in np.union1d(shown, [len(q) - 1]) if not valid(q[i])), None)
