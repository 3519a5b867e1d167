"""Joint values over time."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array
from ..errors import InputError
from ..model.limits import Limits

MOST_POINTS = 100_000
USUAL_PERIOD = 0.01  # s between points
LONGEST = 7000.0  # s; Ruckig is exact up to here

_LIMIT_NOISE = 1e-7  # Ruckig keeps its limits to 1e-8
SHORTEST_SPAN = 1e-4  # s between points, so that they differ in whole nanoseconds


class State(NamedTuple):
    position: Array
    velocity: Array
    acceleration: Array
    near: ArrayLike | None = None  # for a platform, a pose in its assembly mode
    ahead: Callable[[], "Trajectory"] | None = None  # gives the rest of the move that is running
    origin: Array | None = None  # where the running motion set off, in the present scene

    @classmethod
    def at_rest(cls, position: Array, near: ArrayLike | None = None) -> "State":
        return cls(position, np.zeros(len(position)), np.zeros(len(position)), near)

    @property
    def moving(self) -> bool:
        return bool(self.velocity.any() or self.acceleration.any())

    def within(self, limits: Limits) -> "State":
        """With the rates cut back to those from which the limits can be kept."""
        velocity = self.velocity.clip(-limits.velocity, limits.velocity)
        ahead, behind = np.sqrt(2 * limits.jerk * (limits.velocity + [-velocity, velocity]))
        acceleration = self.acceleration.clip(
            -np.minimum(behind, limits.acceleration), np.minimum(ahead, limits.acceleration)
        )
        return self._replace(velocity=velocity, acceleration=acceleration)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Joint values over time, which end at rest.

    Attributes:
        times: (N,) seconds, from 0 and strictly increasing.
        positions, velocities, accelerations: (N, dof), in radians or lengths, and seconds.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> trajectory = kn.plan_joint_move(arm, home + 0.5, home).trajectory
        >>> position, velocity = trajectory.at(trajectory.duration / 2)
    """

    times: Array
    positions: Array
    velocities: Array
    accelerations: Array

    @property
    def duration(self) -> float:
        """In seconds."""
        return float(self.times[-1])

    @property
    def columns(self) -> tuple[Array, Array, Array, Array]:
        return self.times, self.positions, self.velocities, self.accelerations

    def __len__(self) -> int:
        return len(self.times)

    def at(self, time: float) -> tuple[Array, Array]:
        """The (dof,) position and velocity at a time in seconds, by the cubic between points.

        Example:
            >>> arm = kn.load("ur5e")
            >>> home = arm.named["home"]
            >>> trajectory = kn.plan_joint_move(arm, home + 0.5, home).trajectory
            >>> position, velocity = trajectory.at(trajectory.duration / 2)
        """
        i = int(np.searchsorted(self.times, time, side="right"))
        if not 0 < i < len(self):
            return self.positions[max(i - 1, 0)], self.velocities[max(i - 1, 0)]
        span, (v0, v1) = self.times[i] - self.times[i - 1], self.velocities[i - 1 : i + 1]
        s, mean = (time - self.times[i - 1]) / span, np.diff(self.positions[i - 1 : i + 1], 1, 0)[0]
        square, cube = 3 * mean / span - 2 * v0 - v1, v0 + v1 - 2 * mean / span
        position = self.positions[i - 1] + span * s * (v0 + s * (square + s * cube))
        return position, v0 + s * (2 * square + 3 * s * cube)

    def then(self, later: "Trajectory") -> "Trajectory":
        """This trajectory, followed by one that starts where it ends.

        Example:
            >>> arm = kn.load("ur5e")
            >>> home = arm.named["home"]
            >>> trajectory = kn.plan_joint_move(arm, home + 0.5, home).trajectory
            >>> back = kn.plan_joint_move(arm, home, home + 0.5).trajectory
            >>> round_trip = trajectory.then(back)
        """
        return Trajectory(
            np.append(self.times, later.times[1:] + self.duration),
            np.vstack([self.positions, later.positions[1:]]),
            np.vstack([self.velocities, later.velocities[1:]]),
            np.vstack([self.accelerations, later.accelerations[1:]]),
        )

    def breach(self, limits: Limits) -> tuple[int, str] | None:
        """The first joint that breaks a limit or is not finite, and which limit; otherwise None.

        A joint that starts outside its range may move, but no farther out.

        Example:
            >>> arm = kn.load("ur5e")
            >>> move = kn.plan_joint_move(arm, {"elbow_joint": 0.0}, arm.named["home"]).trajectory
            >>> move.breach(arm.with_limits({"velocity": [0.1] * 6}).limits)
            (2, 'velocity')
        """
        start, q = self.positions[0], self.positions
        lower, upper = np.minimum(limits.lower, start), np.maximum(limits.upper, start)
        for name, excess in (
            ("position", np.maximum(lower - q.min(axis=0), q.max(axis=0) - upper)),
            ("velocity", np.abs(self.velocities).max(axis=0) / limits.velocity - 1),
            ("acceleration", np.abs(self.accelerations).max(axis=0) / limits.acceleration - 1),
        ):
            if not excess.max() <= _LIMIT_NOISE:
                return int(excess.argmax()), name
        return None


def in_nanoseconds(times: ArrayLike) -> Array:
    """As a message holds them. A point that is a nanosecond off would bend a spline's jerk."""
    return np.rint(np.multiply(times, 1e9)) / 1e9


def period_for(duration: float, period: float) -> float:
    """A long motion gets its points farther apart, unless they were asked to be extra close."""
    return max(period, duration / (0.9 * MOST_POINTS)) if period >= USUAL_PERIOD else period


def check_duration(duration: float, period: float) -> None:
    if not duration < min(LONGEST, MOST_POINTS * period):
        raise InputError(
            f"the motion would take {duration:.4g} s, in points {period:.3g} s apart, which is "
            f"past the limit of {LONGEST:,.0f} s and {MOST_POINTS:,} points"
        )


def sample_times(duration: float, period: float, switches: Iterable[float] = ()) -> Array:
    """Two or more times up to the duration, at most a period apart, and even between switches."""
    duration = max(duration, SHORTEST_SPAN)
    check_duration(duration, period := period_for(duration, period))
    ends, counts = [0.0], [0]
    for time in (*sorted(t for t in switches if t < duration - SHORTEST_SPAN), duration):
        if time - ends[-1] >= SHORTEST_SPAN or time == duration:
            counts.append(counts[-1] + math.ceil((time - ends[-1]) / max(period, SHORTEST_SPAN)))
            ends.append(time)
    return in_nanoseconds(np.interp(np.arange(counts[-1] + 1), counts, ends))
