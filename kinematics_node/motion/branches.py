"""Choosing one track for a whole path, over all branches and all whole turns.

Once its first posture is chosen, continuity decides a track. So each posture of the first pose is
followed to the end. One that runs into a joint's limit is tried again a whole turn back.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..checks import Array
from ..model.results import Status
from ..robots import Robot
from .track import Track

Valid = Callable[[Array], bool]

_MOST_STARTS = 512
_ENOUGH_SAMPLED = 3  # complete tracks, where the starts are only samples of infinitely many
_VALIDITY_STEP = 0.02  # rad or reaches between the postures that the caller's check sees


def best_track(
    robot: Robot,
    tracks_from: Callable[[Array], Iterator[Track]],
    starts: Iterable[Array],
    may_start: Valid,
    seed: Array,
    weights: Array,
    sampled: bool,
    check: Callable[[Track], Track],
) -> Track:
    """The complete track of least motion that passes `check`, or else the one that gets farthest."""
    queue, seen, complete = deque(starts), set(), []
    farthest = Track(np.array([-1.0]), seed[None])
    while queue and len(seen) < _MOST_STARTS:
        start = queue.popleft()
        if (key := start.round(6).tobytes()) in seen:
            continue
        seen.add(key)
        for track in tracks_from(start):
            if track.status == Status.OK and (not sampled or (track := check(track)).status == "ok"):
                complete.append(track)
            elif track.places[-1] > farthest.places[-1]:
                farthest = track
            if track.at_limit and robot.periods[joint := track.at_limit[0]]:
                turned = start.copy()
                turned[joint] -= track.at_limit[1] * robot.periods[joint]
                if may_start(turned):
                    queue.appendleft(turned)
        if sampled and len(complete) >= _ENOUGH_SAMPLED:
            break
    for track in sorted(complete, key=lambda track: round(track.travel(seed, weights), 9)):
        if sampled or (track := check(track)).status == Status.OK:
            return track
        if track.places[-1] > farthest.places[-1]:
            farthest = track
    return farthest


def first_invalid(q: Array, units: Array, valid: Valid | None) -> int | None:
    """The index of the first of some postures along a motion that the caller's check refuses."""
    if valid is None:
        return None
    travel = np.cumsum(np.abs(np.diff(q, axis=0, prepend=q[:1]) / units).max(axis=1))
    shown = np.unique(travel // _VALIDITY_STEP, return_index=True)[1]
    return next((int(i) for i in np.union1d(shown, [len(q) - 1]) if not valid(q[i])), None)
