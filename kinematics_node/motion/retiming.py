"""Running a trajectory slower, on the same path.

With the trajectory's own time u running at the rate r, the velocity is q' r and the acceleration
q'' r^2 + q' r'. A change of r adds to what the trajectory already asks of the limits, so it is
spread over the shortest ramp that keeps them, as measured on the controller's splines.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..checks import Array
from ..model.limits import Limits
from .splines import loads, sampled
from .trajectory import USUAL_PERIOD, Trajectory, in_nanoseconds

_RAMPS = 0.04 * 1.25 ** np.arange(30)  # s
_CLOSEST = 3e-4  # s between points
_RIPPLE = 1.002  # times a limit
# In s from 0 to 1, the shapes that a unit of the rate's change, and of its first slope, give.
_TO_THE_END, _FROM_A_SLOPE = np.array([[0, 0, 0, 10, -15, 6], [0, 1, 0, -6, 8, -3]])


class Progress(NamedTuple):
    """Of one instant, or of several."""

    time: Array | float  # the trajectory's own
    rate: Array | float
    slope: Array | float = 0.0  # of the rate


class Halt(NamedTuple):
    """A stop on a trajectory's path, and that trajectory's own time at each of its points."""

    trajectory: Trajectory
    own_times: Array


class Playback(NamedTuple):
    """A trajectory that is run from some progress on, at a rate that a ramp takes to `rate`.

    If it has a `halt`, that takes the place of the ramp, and `start` is where it comes to rest.
    """

    nominal: Trajectory
    start: Progress
    rate: float
    ramp: float = 0.0  # s
    halt: Halt | None = None

    @classmethod
    def steady(cls, nominal: Trajectory, rate: float) -> "Playback":
        return cls(nominal, Progress(0.0, rate), rate)

    def progress(self, time: Array | float) -> Progress:
        start, ramp = self.start, self.ramp or 1.0
        shape = (self.rate - start.rate) * _TO_THE_END + start.slope * ramp * _FROM_A_SLOPE
        shape[0] = start.rate
        s = np.clip(np.divide(time, ramp), 0.0, 1.0)
        own = start.time + ramp * polynomial.polyval(s, polynomial.polyint(shape))
        own = own + self.rate * np.maximum(time - ramp, 0.0)
        rate = np.where(s < 1, polynomial.polyval(s, shape), self.rate)
        return Progress(
            own, rate, (s < 1) * polynomial.polyval(s, polynomial.polyder(shape)) / ramp
        )

    def own_time(self, time: float) -> float:
        if self.halt:
            return float(np.interp(time, self.halt.trajectory.times, self.halt.own_times))
        return float(self.progress(time).time)

    @property
    def finishes(self) -> bool:
        """Whether it gets to the trajectory's end."""
        return bool(self.rate or self.progress(self.ramp).time >= self.nominal.duration)

    def trajectory(self) -> Trajectory:
        if self.halt:
            return self.halt.trajectory
        if self.start == (0.0, self.rate, 0.0) and not self.ramp:
            return at_rate(self.nominal, self.rate)
        reached, knots = self.progress(self.ramp).time, self.nominal.times
        times = self._times_in_ramp()
        if self.rate:
            later = self.ramp + (knots[knots > reached] - reached) / self.rate
            times = np.append(times, later[later > times[-1] + _CLOSEST])
        return self._at(times)

    def _times_in_ramp(self) -> Array:
        """With a point wherever the trajectory has one, as its jerk may jump there."""
        grid, knots = np.linspace(0, self.ramp, 200), self.nominal.times
        own = np.asarray(self.progress(grid).time)
        wanted = knots[(own[0] < knots) & (knots < own[-1])]
        times = np.interp(wanted, own, grid)
        for _ in range(2):
            progress = self.progress(times)
            times = times + (wanted - progress.time) / np.maximum(progress.rate, 1e-3)
        times = np.concatenate(
            [[0.0], np.sort(times[times > _CLOSEST]), [self.ramp] if own[-1] <= knots[-1] else []]
        )
        times = times[np.append(np.diff(times) > _CLOSEST, True) | (times == 0)]
        pieces = np.append(0, np.ceil(np.diff(times) / (2 * USUAL_PERIOD)).cumsum())
        return np.interp(np.arange(pieces[-1] + 1), pieces, times)

    def _at(self, times: Array) -> Trajectory:
        times = in_nanoseconds(times if len(times) > 1 else np.array([0.0, USUAL_PERIOD]))
        return retimed(self.nominal, times, self.progress(times))

    def whole(self) -> Trajectory:
        """As `trajectory`, and exactly at rest in the end."""
        trajectory = self.trajectory()
        trajectory.velocities[-1] = trajectory.accelerations[-1] = 0.0
        if self.finishes:
            trajectory.positions[-1] = self.nominal.positions[-1]
        return trajectory

    def changed(
        self, time: float, rate: float, limits: Limits, longest: float, orders: int = 3
    ) -> "Playback | None":
        """From a time on, with the shortest ramp to another rate; None if `longest` is too short.

        With `orders` of 2, the limit of jerk is given up.
        """
        if self.halt and time < self.ramp:
            return None
        start = Progress(*map(float, self.progress(time)))
        allowed = self.allowed_loads(start, limits)[:orders]
        for ramp in _RAMPS[: max(_RAMPS.searchsorted(longest), 1)].tolist():
            other = Playback(self.nominal, start, rate, ramp)
            rates = np.asarray(other.progress(np.linspace(0, ramp, 50)).rate)
            if rates.min() < -1e-12 or rates.max() > 1 + 1e-12:
                continue
            piece = other._at(other._times_in_ramp())
            if (loads(piece, limits).max(axis=1)[:orders] <= allowed).all():
                return other
        return None

    def allowed_loads(self, start: Progress, limits: Limits) -> Array:
        """A stranger's trajectory may itself pass a limit by a little."""
        first = max(int(self.nominal.times.searchsorted(start.time)) - 2, 0)
        ahead = Trajectory(*(column[first : first + 500] for column in self.nominal.columns))
        return np.maximum(loads(ahead, limits).max(axis=1), _RIPPLE)


def retimed(nominal: Trajectory, times: Array, progress: Progress) -> Trajectory:
    own, rate, slope = (np.asarray(x) for x in progress)
    q, v, a = sampled(nominal, own)
    rate, slope = rate[:, None], slope[:, None]
    return Trajectory(times, q, v * rate, a * rate**2 + v * slope)


def at_rate(trajectory: Trajectory, rate: float) -> Trajectory:
    if rate == 1.0:
        return trajectory
    times, q, v, a = trajectory.columns
    return Trajectory(in_nanoseconds(times / rate), q, v * rate, a * rate**2)


def backwards(trajectory: Trajectory) -> Trajectory:
    """From its end to its start, for one that starts at rest."""
    times, q, v, a = (column[::-1] for column in trajectory.columns)
    return Trajectory(in_nanoseconds(trajectory.duration - times), q.copy(), -v, a.copy())
