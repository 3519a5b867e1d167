"""What the controller was told to do, and how far its set point has got.

The set point's `place` on the commanded path advances at `rate`, the controller's speed scaling,
times the controller's clock. That reckoning needs no sensor, and the delay of sending cancels in
it, so a new plan takes over without a step. Positions that are seen only check it: they must lie
where the set point was a moment ago, and move about as fast. If they do not, the place and the rate
are fitted to them. An arm that fits nowhere has left the course.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..checks import Array
from .lagging import compare, overshoots
from .splines import remainder, sampled, state_at
from .trajectory import SHORTEST_SPAN, State, Trajectory

_MEMORY = 1.0  # s of the path that are kept behind the set point
_WINDOW = 0.08  # s over which a speed is judged
_EARLY = 0.02  # s by which a reading may seem to lead the set point
_SNAP = 0.012  # s that a handover may wait for a point of the path, whose state is exact
_SLOWER = 0.5  # of the least speed that any lag explains
_FULL_RATE = 0.9  # a fitted rate above this is 1, seen through noise
_LEAST_RATE = 0.01  # Controllers scale down to this. An arm that is slower has stalled.
_SEARCHED = np.linspace(-0.6, 0.2, 401)  # s around the reckoned place, in a fit

Samples = Sequence[tuple[float, Array]]  # times and positions, oldest first


class Source(NamedTuple):
    """How readings relate to the set point: in seconds, and in rad or reaches."""

    usual_lag: float
    max_lag: float
    noise: float
    off_course: float


@dataclass
class Course:
    """At `time` the set point was at `place` on `path`. The last plan took over at `sent`."""

    path: Trajectory
    units: Array
    time: float
    rate: float = 1.0
    place: float = 0.0
    sent: float = field(init=False)
    _sent_place: float = field(init=False)
    stalled_since: float | None = field(default=None, init=False)
    _stalled_at: Array = field(init=False)
    _rate_changed: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self.sent, self._sent_place = self.time, self.place

    def place_at(self, time: float) -> float:
        return self.place + (self.stalled_since is None) * self.rate * (time - self.time)

    def reached(self, time: float) -> float:
        """The place, but not before the path: the estimate of a clock can be corrected back."""
        return max(self.place_at(time), float(self.path.times[0]))

    def remaining(self, time: float) -> float:
        """Seconds of the path that are left, at full speed."""
        return max(self.path.duration - self.place_at(time), 0.0)

    def handover(self, time: float) -> tuple[float, State]:
        """A place that the set point reaches at that time or just after, and its state there."""
        place, knots = self.reached(time), self.path.times
        i = int(knots.searchsorted(place))
        if i < len(knots) and knots[i] - place < _SNAP:
            place = float(knots[i])
        return place, state_at(self.path, place)

    def continued(
        self, time: float, handover: float, plan: Trajectory
    ) -> tuple["Course", Trajectory]:
        """The course with a plan taking over at a place, and the trajectory to send at `time`."""
        now, knots = self.reached(time), self.path.times
        ended = now >= knots[-1]
        handover = now if ended else handover
        past = slice(
            max(int(knots.searchsorted(now - _MEMORY)) - 1, 0),
            int(knots.searchsorted(handover - SHORTEST_SPAN)),
        )
        later = (plan.times + handover, *plan.columns[1:])
        pairs = zip(self.path.columns, later, strict=True)
        path = Trajectory(*(np.concatenate([old[past], new]) for old, new in pairs))
        course = Course(path, self.units, time, self.rate, now)
        return course, plan if ended else remainder(path, now)

    def set_rate(self, time: float, rate: float) -> None:
        """Take the speed scaling that the controller states."""
        if rate != self.rate:
            self.place, self.time = self.place_at(time), time
            self.rate, self._rate_changed = rate, True

    def strays(self, samples: Samples, source: Source) -> bool:
        """Whether the newest reading is far from everywhere that the set point has just been."""
        time, q = samples[-1]
        return self._compared(time, time, q, source)[1] > source.off_course

    def observe(self, samples: Samples, source: Source, rate_known: bool = False) -> bool:
        """Check the reckoning, and correct it. False if the readings have left the path."""
        time, q = samples[-1]
        before, old = next((s for s in reversed(samples) if s[0] <= time - _WINDOW), samples[0])
        moved = self._length(q - old)
        if self.stalled_since is not None:
            return self._resume(self.stalled_since, time, q, source, rate_known)
        expected, outside = self._compared(before, time, q, source)
        wrong = moved < _SLOWER * expected - source.noise or outside > source.off_course
        unsure = self._rate_changed if rate_known else self.rate < 1
        # While plans follow each other closely, the set point goes by our reckoning, right or not.
        fits = before >= self.sent and time > before and moved > source.noise
        if not wrong and not (unsure and fits and moved > 3 * source.noise):
            return True
        seen, distance = self._nearest(time, q, source)
        if distance > source.off_course:
            return False
        if not fits:
            self.place, self.time, self.stalled_since, self._stalled_at = seen, time, time, q
            return True
        if not rate_known:
            rate = (seen - self._nearest(time, old, source)[0]) / (time - before)
            self._fit_rate(rate if wrong else (rate + self.rate) / 2)
        self._anchor(time, seen, source)
        return True

    def _resume(self, since: float, time: float, q: Array, source: Source, known: bool) -> bool:
        seen, distance = self._nearest(time, q, source)
        if self._length(q - self._stalled_at) > source.noise and seen > self.place:
            if not known:
                self._fit_rate((seen - self.place) / max(time - since, SHORTEST_SPAN))
            self.stalled_since = None
            self._anchor(time, seen, source)
        return distance <= source.off_course

    def _fit_rate(self, rate: float) -> None:
        self.rate = 1.0 if rate > _FULL_RATE else max(rate, _LEAST_RATE)

    def _anchor(self, time: float, seen: float, source: Source) -> None:
        self.place, self.time = seen + self.rate * source.usual_lag, time
        self._rate_changed = False

    def _compared(
        self, before: float, time: float, q: Array, source: Source
    ) -> tuple[float, float]:
        """The least motion between two times that any lag explains, and how far q is outside."""
        scale = 1.0 if self._rate_changed else self.rate
        places = self.place_at(before), self.place_at(time)
        lags = -scale * _EARLY, scale * source.max_lag
        return compare(*self.path.columns, self.units, *places, *lags, self.rate, q)  # type: ignore[no-any-return]

    def _length(self, difference: Array) -> float:
        return math.hypot(*(difference / self.units).tolist())

    def _nearest(self, time: float, q: Array, source: Source) -> tuple[float, float]:
        """The place near the reckoned one whose position is nearest q, and its distance."""
        knots = self.path.times
        # A move may retrace the one before it, on which only a lagging reading can still lie.
        first = self._sent_place - self.rate * max(self.sent + source.max_lag - time, 0.0)
        places = min(self.place_at(time), knots[-1]) + _SEARCHED
        places = places.clip(max(first, knots[0]), knots[-1])
        points = (sampled(self.path, places)[0] - q) / self.units
        edges = np.diff(points, axis=0)
        squares = np.maximum((edges**2).sum(axis=1), np.finfo(float).tiny)
        shares = (-(points[:-1] * edges).sum(axis=1)).clip(0, squares) / squares
        gaps = points[:-1] + shares[:, None] * edges
        i = (gaps**2).sum(axis=1).argmin()
        place = places[i] + shares[i] * (places[i + 1] - places[i])
        swings = np.empty(len(q))
        overshoots(knots, self.path.velocities, self.place_at(time), self.rate, swings)
        return float(place), float((np.abs(gaps[i]) - swings / self.units).max())
