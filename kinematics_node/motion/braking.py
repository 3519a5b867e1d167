"""Coming to rest without touching anything."""

import numpy as np

from ..errors import KinematicsError
from .clearance import first_contact
from .joint_move import stop
from .plan import Planner
from .splines import loads, sampled
from .trajectory import State, Trajectory, sample_times

_LONGER = 1.5 * 1.3 ** np.arange(6)  # times the quickest stop
_RIPPLE = 1.05  # times the limit of acceleration, between points


def brake(planner: Planner, state: State) -> Trajectory:
    """The quickest stop. It leaves a bent path, so if that would touch, the arm keeps to the path.

    If no stop is free, the quickest is still the least harm.
    """
    quickest = stop(planner.robot.limits, state, planner.pace)
    try:
        return _on_path(planner, state, quickest) or quickest
    except KinematicsError:  # Nothing may keep an arm from stopping.
        return quickest


def _on_path(planner: Planner, state: State, quickest: Trajectory) -> Trajectory | None:
    robot, scene = planner.robot, planner.scene
    if not (scene and state.ahead and state.moving):
        return None
    if not first_contact(robot, scene, quickest, state.near):
        return None
    ahead = state.ahead()
    for duration in _LONGER * quickest.duration:
        slowing = _slowed(ahead, duration, planner.pace.sample_period)
        if not slowing.breach(robot.limits) and loads(slowing, robot.limits)[1].max() < _RIPPLE:
            return None if first_contact(robot, scene, slowing, state.near) else slowing
    return None


def _slowed(trajectory: Trajectory, duration: float, period: float) -> Trajectory:
    """Played at a rate that falls smoothly from 1 to 0."""
    times = sample_times(duration, period)
    s, duration = (times / times[-1])[:, None], times[-1]
    rate, gain = 1 - 3 * s**2 + 2 * s**3, 6 * (s**2 - s) / duration
    q, v, a = sampled(trajectory, duration * (s - s**3 + s**4 / 2)[:, 0])
    return Trajectory(times, q, v * rate, a * rate**2 + v * gain)
