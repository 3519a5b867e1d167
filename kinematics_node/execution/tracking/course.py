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

from ...checks import Array
from ...motion.splines import sampled, state_at
from ...motion.trajectory import SHORTEST_SPAN, State, Trajectory, in_nanoseconds
from .lagging import compare, overshoots

_MEMORY = 1.0  # s of the path that are kept behind the set point
_WINDOW = 0.08  # s over which a speed is judged
_EARLY = 0.02  # s by which a reading may seem to lead the set point
_SNAP = 0.012  # s that a handover may wait for a point of the path, whose state is exact
_SLOWER = 0.5  # of the least speed that any lag explains
_CLEAR = 10  # times the noise, which readings must move by to tell a rate
_LEAST_RATE = 0.01  # Controllers scale down to this. An arm that is slower has stalled.
_SEARCHED = np.linspace(-0.6, 0.2, 401)  # s around the reckoned place, in a fit

Samples = Sequence[tuple[float, Array]]  # times and positions, oldest first


class Source(NamedTuple):
    """How readings relate to the set point: in seconds, and in rad or reaches."""

    usual_lag: float
    max_lag: float
    noise: float
    off_course: float
    exact: bool = False  # whether they are set points, each with the controller's own time

    @property
    def window(self) -> float:
        """The least time in which they show a rate."""
        return 0.015 if self.exact else 0.029

    @property
    def precision(self) -> float:
        return 0.02 if self.exact else 0.1

    @property
    def trust(self) -> float:
        """The seconds for which a rate counts, once they have shown it."""
        return 0.25 if self.exact else 0.5


@dataclass
class Course:
    """At `time` the set point was at `place` on `path`.

    Attributes:
        stamped: Whether the controller was told when the path began.
        trusted_until: Until when the rate counts as known.
        sent: When the controller was last told of the path.
    """

    path: Trajectory
    units: Array
    time: float
    rate: float = 1.0
    place: float = 0.0
    stamped: bool = False
    trusted_until: float = -math.inf
    sent: float = field(init=False)
    _sent_place: float = field(init=False)
    stalled_since: float | None = field(default=None, init=False)
    _stalled_at: Array = field(init=False)
    _rate_changed: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self.sent, self._sent_place = self.time, self.place

    @classmethod
    def standing(cls, q: Array, units: Array, time: float, rate: float) -> "Course":
        rest = np.zeros((2, len(q)))
        path = Trajectory(np.array([0.0, _MEMORY]), rest + q, rest, rest)
        return cls(path, units, time, rate, _MEMORY)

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
        self, time: float, handover: float, plan: Trajectory, stamped: bool = False
    ) -> "Course":
        """As it is sent at a time, with a plan that takes over at a place."""
        now, knots = self.reached(time), self.path.times
        past = slice(
            max(int(knots.searchsorted(now - _MEMORY)) - 1, 0),
            int(knots.searchsorted(handover - SHORTEST_SPAN)),
        )
        later = (plan.times + in_nanoseconds(handover), *plan.columns[1:])
        pairs = zip(self.path.columns, later, strict=True)
        path = Trajectory(*(np.concatenate([old[past], new]) for old, new in pairs))
        return Course(path, self.units, time, self.rate, now, stamped, self.trusted_until)

    def miss(self, time: float, q: Array) -> float:
        """How far a position is from the reckoned one."""
        return self._length(state_at(self.path, self.place_at(time)).position - q)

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
        if rate_known:
            self.trusted_until = time + source.trust
        if self.stalled_since is not None:
            return self._resume(self.stalled_since, time, q, source, rate_known)
        expected, outside = self._compared(before, time, q, source)
        wrong = moved < _SLOWER * expected - source.noise or outside > source.off_course
        due = time > self.trusted_until - source.trust / 2
        if due and not wrong and self._look_at_rate(samples, source, outside):
            return True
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
            self._fit_rate(rate if wrong else (rate + self.rate) / 2, source)
            self.trusted_until = -math.inf if wrong else self.trusted_until
        self._anchor(time, seen, source)
        return True

    def _resume(self, since: float, time: float, q: Array, source: Source, known: bool) -> bool:
        seen, distance = self._nearest(time, q, source)
        if self._length(q - self._stalled_at) > source.noise and seen > self.place:
            if not known:
                self._fit_rate((seen - self.place) / max(time - since, SHORTEST_SPAN), source)
            self.stalled_since = None
            self._anchor(time, seen, source)
        return distance <= source.off_course

    def _look_at_rate(self, samples: Samples, source: Source, outside: float) -> bool:
        """Measure it between two trajectories, if the readings tell it. True if that corrects it.

        Sensors that seem slow may only be starting to lag, unless they are behind every lag.
        """
        (time, q), quiet = (
            samples[-1],
            [s for s in samples if s[0] >= self.sent + source.usual_lag / 2],
        )
        telling = (
            i
            for i in reversed(range(len(quiet) - 2))
            if quiet[i][0] <= time - source.window
            and self._length(q - quiet[i][1]) > _CLEAR * source.noise
        )
        if (first := next(telling, None)) is None:
            return False
        three = quiet[first], quiet[(first + len(quiet)) // 2], quiet[-1]
        times = np.array([each[0] for each in three])
        places = np.array([self._nearest(time, each[1], source)[0] for each in three])
        rate, halves = (places[2] - places[0]) / (time - times[0]), np.diff(places) / np.diff(times)
        if rate <= 0 or (source.exact and np.ptp(halves) > source.precision * rate):
            return False
        if self.rate < 1 and halves[1] > 0:  # In the first half, the arm may still close a step.
            rate = halves[1]
        earliest = min(self.place_at(time - source.max_lag), self.path.duration - _WINDOW)
        behind = outside > source.noise and places[2] < earliest
        slower = rate < (1 - source.precision) * self.rate
        if slower and not (source.exact or behind or self.rate < 1):
            return False
        if not slower:
            self.trusted_until = time + source.trust
        if corrected := bool(slower or self.rate < 1):
            self._fit_rate(rate, source)
            self._anchor(time, places[2], source)
        return corrected

    def _fit_rate(self, rate: float, source: Source) -> None:
        self.rate = 1.0 if rate > 1 - source.precision else max(float(rate), _LEAST_RATE)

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
