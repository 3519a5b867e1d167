"""Moves in joint space, by Ruckig, within the limits of velocity, acceleration and jerk."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import ruckig

from ..checks import Array
from ..errors import InputError, shown
from ..model.limits import Limits
from .pace import Pace
from .trajectory import Trajectory, sample_times


class State(NamedTuple):
    position: Array
    velocity: Array
    acceleration: Array
    near: Any = None  # for a platform, a pose in its assembly mode

    @classmethod
    def at_rest(cls, position: Array, near: Any = None) -> "State":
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


def joint_move(limits: Limits, start: State, goal: Array, pace: Pace) -> Trajectory:
    """To rest at the goal. If the direct way would overshoot a limit, the arm brakes first."""
    start, scaled = start.within(limits), pace.scaled(limits)
    direct = _generate(scaled, start, goal, pace.sample_period)
    if not start.moving or not direct.breach(limits):
        return direct
    braking = stop(limits, start, pace)
    rest = State.at_rest(braking.positions[-1])
    return braking.then(_generate(scaled, rest, goal, pace.sample_period))


def stop(limits: Limits, start: State, pace: Pace) -> Trajectory:
    """To rest as soon as the full limits allow: together, or each by itself if that is safer."""
    start = start.within(limits)
    together = _generate(limits, start, None, pace.sample_period)
    if not together.breach(limits):
        return together
    alone = _generate(limits, start, None, pace.sample_period, ruckig.Synchronization.No)
    if not alone.breach(limits):
        return alone
    # On a path, which limits no jerk, the arm may be nearer its end than a smooth stop allows.
    abrupt = replace(limits, jerk=np.maximum(limits.jerk, 1e4 * limits.acceleration))
    return _generate(abrupt, start, None, pace.sample_period, ruckig.Synchronization.No)


def _generate(
    limits: Limits,
    start: State,
    goal: Array | None,
    period: float,
    synchronization: Any = ruckig.Synchronization.Phase,
) -> Trajectory:
    dof = len(start.position)
    # Ruckig's tolerances are absolute, so each joint counts from its start, in its top speed.
    unit = limits.velocity
    given, result = ruckig.InputParameter(dof), ruckig.Trajectory(dof)
    given.current_position, given.max_velocity = [0.0] * dof, [1.0] * dof
    given.current_velocity = (start.velocity / unit).tolist()
    given.current_acceleration = (start.acceleration / unit).tolist()
    given.max_acceleration = (limits.acceleration / unit).tolist()
    given.max_jerk = (limits.jerk / unit).tolist()
    given.synchronization = synchronization
    if goal is None:
        given.control_interface = ruckig.ControlInterface.Velocity
    else:
        given.target_position = ((goal - start.position) / unit).tolist()
    try:
        outcome = ruckig.Ruckig(dof).calculate(given, result)
    except ruckig.RuckigError as error:
        outcome = " ".join(str(error).split())[:120]
    if outcome not in (ruckig.Result.Working, ruckig.Result.Finished):
        raise InputError(f"no move from {shown(start.position)} to {shown(goal)}: {outcome}")
    times = sample_times(result.duration, period)
    values: list[float] = []
    for position, velocity, acceleration in map(result.at_time, times.tolist()):
        values += position + velocity + acceleration
    offsets, velocities, accelerations = (np.reshape(values, (-1, 3, dof)) * unit).swapaxes(0, 1)
    positions = start.position + offsets
    velocities[-1] = accelerations[-1] = 0.0
    if goal is not None:
        positions[-1] = goal
    return Trajectory(times, positions, velocities, accelerations)
