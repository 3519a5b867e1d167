"""When a trajectory passes the places of its path, and where its tool is slower than was asked."""

from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...robots.mechanism import Mechanism
from ..trajectory import Trajectory
from .track import Track

HELD = 0.98  # of the tool's speed

_AT_REST = 1e-3  # of that speed


class Slowdown(NamedTuple):
    """A stretch of a path on which the tool is slower than `tool_speed`, beside its two ramps.

    Attributes:
        fraction: The share of the path at which it is slowest.
        speed: Its speed there, in lengths a second.
        joint: The name of the joint that is nearest a limit on that stretch.
    """

    fraction: float
    speed: float
    joint: str


def travel_shares(q: Array) -> Array:
    """The share of the joints' travel that is done at each of some configurations."""
    lengths = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(q, axis=0), axis=1)))
    return lengths / (lengths[-1] or 1.0)


def places_of(trajectory: Trajectory, track: Track, units: Array) -> Array:
    """For each point."""
    passed = travel_shares(trajectory.positions / units)
    return np.interp(passed, travel_shares(track.q / units), track.places)


def slowdowns(
    robot: Mechanism, trajectory: Trajectory, tips: Array, places: Array, wanted: float
) -> tuple[Slowdown, ...]:
    """`tips` and `places` are those of the trajectory's points."""
    if len(tips) < 4 or np.ptp(tips, axis=0).max() == 0:
        return ()
    speeds = np.linalg.norm(np.gradient(tips, trajectory.times, axis=0), axis=1) / wanted
    gains = np.diff(speeds) / np.diff(trajectory.times) * (speeds[1:] > _AT_REST)
    # A ramp ends where the speed is had, or where the tool all but stops gaining on it.
    easing = 0.01 * np.abs(gains).max()
    rising = (gains < easing) | (speeds[1:] >= HELD)
    first = int((rising & (np.maximum.accumulate(gains) >= easing)).argmax()) + 1
    falling = ((gains > -easing) | (speeds[:-1] >= HELD))[::-1]
    last = (
        len(speeds) - 2 - int((falling & (np.minimum.accumulate(gains[::-1]) <= -easing)).argmax())
    )
    first, last = min(first, last), max(first, last)
    slow = np.flatnonzero(speeds[first : last + 1] < HELD) + first
    limits, found = robot.limits, []
    jerks = np.gradient(trajectory.accelerations, trajectory.times, axis=0)
    rates = (
        (trajectory.velocities, limits.velocity),
        (trajectory.accelerations, limits.acceleration),
        (jerks, limits.jerk),
    )
    loads = np.max([np.abs(values / limit) for values, limit in rates], axis=0)
    for part in np.split(slow, np.flatnonzero(np.diff(slow) > 1) + 1) if len(slow) else ():
        worst, joint = part[speeds[part].argmin()], loads[part].max(axis=0).argmax()
        fraction = float(places[worst] / places[-1])
        found.append(Slowdown(fraction, float(wanted * speeds[worst]), robot.joint_names[joint]))
    return tuple(found)
