"""Moves in joint space, by Ruckig, within the limits of velocity, acceleration and jerk."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, product
from typing import Any

import numpy as np
import ruckig

from ..checks import Array
from ..errors import InputError, shown
from ..model.limits import Limits
from .pace import Pace
from .trajectory import State, Trajectory, sample_times

# Ruckig fails on some offsets and rates that are all but zero, so those below the first of these
# shares of the top speed count as zero. If it still fails, so do those below the next.
_NEGLIGIBLE = (1e-9, 1e-7, 1e-5)


def joint_move(limits: Limits, start: State, destination: Array, pace: Pace) -> Trajectory:
    """To rest at the goal. If the direct way would overshoot a limit, the arm brakes first."""
    start, scaled = start.within(limits), pace.scaled(limits)
    direct = _generate(scaled, start, destination, pace.sample_period)
    if not start.moving or not direct.breach(limits):
        return direct
    braking = stop(limits, start, pace)
    rest = State.at_rest(braking.positions[-1])
    return braking.then(_generate(scaled, rest, destination, pace.sample_period))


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
    destination: Array | None,
    period: float,
    synchronization: Any = ruckig.Synchronization.Phase,
) -> Trajectory:
    dof = len(start.position)
    # Ruckig's tolerances are absolute, so each joint counts from its start, in its top speed.
    unit = limits.velocity
    given, result = ruckig.InputParameter(dof), ruckig.Trajectory(dof)
    given.current_position, given.max_velocity = [0.0] * dof, [1.0] * dof
    given.max_acceleration = (limits.acceleration / unit).tolist()
    given.max_jerk = (limits.jerk / unit).tolist()
    if destination is None:
        given.control_interface = ruckig.ControlInterface.Velocity
    offset = np.zeros(dof) if destination is None else destination - start.position
    state = np.array([offset, start.velocity, start.acceleration]) / unit
    for together, least in product((synchronization, ruckig.Synchronization.No), _NEGLIGIBLE):
        cleaned = np.where(np.abs(state) < least, 0.0, state).tolist()
        given.target_position, given.current_velocity, given.current_acceleration = cleaned
        given.synchronization = together
        try:
            outcome = ruckig.Ruckig(dof).calculate(given, result)
        except ruckig.RuckigError as error:
            outcome = " ".join(str(error).split())[:120]
        if outcome in (ruckig.Result.Working, ruckig.Result.Finished):
            break
    else:
        raise InputError(f"no move from {shown(start.position)} to {shown(destination)}: {outcome}")
    times = sample_times(result.duration, period, _switches(result))
    values: list[float] = []
    for position, velocity, acceleration in map(result.at_time, times.tolist()):
        values += position + velocity + acceleration
    offsets, velocities, accelerations = (np.reshape(values, (-1, 3, dof)) * unit).swapaxes(0, 1)
    positions = start.position + offsets
    velocities[-1] = accelerations[-1] = 0.0
    if destination is not None:
        positions[-1] = destination
    return Trajectory(times, positions, velocities, accelerations)


def _switches(result: ruckig.Trajectory) -> Iterator[float]:
    """When a jerk changes. With a point at each, the controller's splines are the move itself."""
    for profile in result.profiles[0]:
        yield from accumulate((*profile.brake.t, *profile.t))
