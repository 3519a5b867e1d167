"""Following a path with a platform, in one working mode and one assembly mode."""

from collections.abc import Iterator

import numpy as np

from ...algebra.periodic import wrapped
from ...checks import Array
from ...model.results import MARGIN, RESIDUAL, Status
from ...model.tolerances import SAME, SINGULAR_MARGIN
from ...robots.platform_mechanism import PlatformMechanism, signed_margins
from ...selection import Selection
from .polyline import Polyline, halved
from .track import CHORD, LONGEST_STEP, Track

CROSSES = "the platform would cross a parallel singularity"

_SPACING = 0.01
_MOST_HALVINGS = 12
_SAME_POSE = 1e-6


def least_margin(selection: Selection) -> float:
    """A platform gives way in a parallel singularity, so even "off" keeps it out of one."""
    threshold = 0.0 if selection.singularity == "off" else selection.singular_threshold
    return max(threshold, SINGULAR_MARGIN)


def arrives(
    platform: PlatformMechanism, q: Array, start: Array, end: Array | None, least: float
) -> bool:
    """Whether postures in turn take the platform from one pose to another, clear of singularity."""
    rows = platform.follow_all(np.ascontiguousarray(q), start)
    if len(rows) < len(q) or rows[:, MARGIN].min() < min(least, 0.99 * rows[0, MARGIN]):
        return False
    last = rows[-1, :RESIDUAL].reshape(4, 4)
    return end is None or bool(platform.distances(last, end) < 2 * _SAME_POSE)


class PlatformTracker:
    def __init__(
        self, platform: PlatformMechanism, path: Polyline, deviation: float, least: float
    ) -> None:
        self._platform, self._path, self._deviation, self._least = platform, path, deviation, least

    def tracks(self, start: Array) -> Iterator[Track]:
        places = self._path.samples(_SPACING, self._deviation)
        for _ in range(_MOST_HALVINGS):
            track = self._walk(start, places)
            if not len(coarse := self._coarse(track)):
                yield track
                return
            places = halved(places, coarse)
        reason = "a leg of the platform ends its working mode in a serial singularity"
        yield Track(
            track.places[: coarse[0] + 1], track.q[: coarse[0] + 1], Status.SINGULAR, reason
        )

    def _walk(self, start: Array, places: Array) -> Track:
        """The nearest working mode at each place, up to the first at which something is wrong."""
        platform, limits, q = self._platform, self._platform.limits, [start]
        lower, upper = np.minimum(limits.lower, start), np.maximum(limits.upper, start)
        side, least = 0.0, self._least
        for i, pose in enumerate(self._path.at(places)):
            found, reason = platform.working_modes(pose, q[-1])
            status, at_limit = Status.UNREACHABLE, None
            if len(found):
                steps = wrapped(found.q - q[-1], platform.periods)
                nearest = ((steps / platform.units) ** 2).sum(axis=1).argmin()
                posture, margin = q[-1] + steps[nearest], signed_margins(found)[nearest, 1]
                if not i:
                    side, least = np.sign(margin), min(least, 0.99 * abs(margin))
                excess = np.maximum(lower - posture, posture - upper) / platform.units
                if not margin * side > least:
                    status, reason = Status.SINGULAR, CROSSES
                elif excess.max() > SAME:
                    joint = int(excess.argmax())
                    at_limit = joint, 1 if posture[joint] > upper[joint] else -1
                    name, limit = platform.joint_names[joint], ("lower", "upper")[at_limit[1] > 0]
                    status, reason = Status.OUTSIDE_LIMITS, f"{name} would pass its {limit} limit"
            if reason:
                return Track(places[: len(q)], np.array(q), status, reason, at_limit)
            if i:
                q.append(posture.clip(lower, upper))
        return Track(places, np.array(q))

    def _coarse(self, track: Track) -> Array:
        """The edges on which a joint moves far, or the platform strays from the path."""
        platform, middles = self._platform, (track.places[1:] + track.places[:-1]) / 2
        poses = self._path.at(np.append(0.0, middles))
        rows = platform.follow_all((track.q[1:] + track.q[:-1]) / 2, poses[0])
        strays = np.zeros(len(middles))
        reached = rows[:, :RESIDUAL].reshape(-1, 4, 4)
        strays[: len(rows)] = platform.distances(reached, poses[1 : len(rows) + 1])
        strays[len(rows) : len(rows) + 1] = np.inf
        steps = np.abs(np.diff(track.q, axis=0) / platform.units).max(axis=1, initial=0.0)
        return np.flatnonzero((steps > LONGEST_STEP) | (strays > CHORD * self._deviation))
