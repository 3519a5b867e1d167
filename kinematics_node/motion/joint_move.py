"""Moves in joint space, by Ruckig, within the limits of velocity, acceleration and jerk."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import ruckig
from numpy.polynomial import Polynomial

from ..checks import Array
from ..kernels.jit import entry, reads, writes
from ..model.limits import Limits
from .pace import Pace
from .trajectory import SHORTEST_SPAN, State, Trajectory, sample_times

# Ruckig fails on some offsets and rates that are all but zero, so those below the first of these
# shares of the top speed count as zero. If it still fails, so do those below the next.
_NEGLIGIBLE = (1e-9, 1e-7, 1e-5)
# It also fails where a move lies exactly between two kinds of profile, as round numbers do. Limits
# that are lower by these shares take it off that edge.
_NUDGES = (0.0, 1e-9, 1e-6)
_QUINTIC_PEAKS = 15 / 8, 10 / 3**0.5, 60.0  # of its first three derivatives, from 0 to 1 in 1 s
# What a phase of constant jerk has; the last three at its start.
_LENGTH, _JERK, _ACCELERATION, _VELOCITY, _POSITION = range(5)


def joint_move(limits: Limits, start: State, destination: Array, pace: Pace) -> Trajectory:
    """To rest at the goal. If the direct way would overshoot a limit, the arm brakes first."""
    moving, scaled = start.moving, pace.scaled(limits)
    start = start.within(limits) if moving else start
    direct = _generate(scaled, start, destination, pace.sample_period)
    if not moving or not direct.breach(limits):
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


def within_rates(limits: Limits, start: State, destination: Array | None, pace: Pace) -> Trajectory:
    """To rest at a goal, or anywhere. A start that is beyond the limits first returns to them."""
    return _generate(limits, start, destination, pace.sample_period)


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
    if destination is None:
        given.control_interface = ruckig.ControlInterface.Velocity
    offset = np.zeros(dof) if destination is None else destination - start.position
    state = np.array([offset, start.velocity, start.acceleration]) / unit
    ways = synchronization, ruckig.Synchronization.No
    for together, least, nudge in product(ways, _NEGLIGIBLE, _NUDGES):
        given.max_acceleration = ((1 - nudge) * limits.acceleration / unit).tolist()
        given.max_jerk = ((1 - nudge / 3) * limits.jerk / unit).tolist()
        cleaned = np.where(np.abs(state) < least, 0.0, state).tolist()
        given.target_position, given.current_velocity, given.current_acceleration = cleaned
        given.synchronization = together
        try:
            outcome = ruckig.Ruckig(dof).calculate(given, result)
        except ruckig.RuckigError:
            continue
        if outcome in (ruckig.Result.Working, ruckig.Result.Finished):
            break
    else:
        return _without_ruckig(limits, start, destination, period)
    trajectory = _sampled(_phases(result), result.duration, period, start.position, unit)
    if destination is not None:
        trajectory.positions[-1] = destination
    return trajectory


def _sampled(
    phases: Array, duration: float, period: float, start: Array, unit: Array
) -> Trajectory:
    # With a point at each switch of a jerk, the controller's splines are the move itself.
    times = sample_times(duration, period, phases[:, _LENGTH].cumsum(axis=1).ravel().tolist())
    states = np.empty((3, len(times), len(phases)))
    _run(phases, times, np.asarray(start, float), np.ascontiguousarray(unit, float), states)
    states[1:, -1] = 0.0
    return Trajectory(times, states[0], states[1], states[2])


def _without_ruckig(
    limits: Limits, start: State, destination: Array | None, period: float
) -> Trajectory:
    """A slower way that cannot fail: each joint brakes, and one quintic leads on from there."""
    if start.moving:
        phases = np.array(list(map(_braking, *start[1:3], limits.acceleration, limits.jerk)))
        duration = phases[:, _LENGTH].sum(axis=1).max()
        braking = _sampled(phases, duration, period, start.position, np.ones(len(phases)))
        if destination is None:
            return braking
        rest = State.at_rest(braking.positions[-1])
        return braking.then(_without_ruckig(limits, rest, destination, period))
    way = (start.position if destination is None else destination) - start.position
    rates = limits.velocity, limits.acceleration, limits.jerk
    duration = max(
        (peak * np.abs(way) / limit).max() ** (1 / order)
        for order, (peak, limit) in enumerate(zip(_QUINTIC_PEAKS, rates, strict=True), 1)
    )
    times = sample_times(duration + SHORTEST_SPAN, period)
    shape = Polynomial([0, 0, 0, 10, -15, 6], domain=(0, times[-1]), window=(0, 1))
    q, v, a = (np.outer(shape.deriv(order)(times), way) for order in range(3))
    v[-1] = a[-1] = 0.0
    return Trajectory(times, start.position + q, v, a)


def _braking(velocity: float, acceleration: float, most: float, jerk: float) -> Array:
    """As from `_phases`: the acceleration goes to a peak, holds it, and goes to zero."""
    side = np.sign(velocity + acceleration * abs(acceleration) / (2 * jerk)) or 1.0
    lost = max(side * velocity + acceleration**2 / (2 * jerk), 0.0)  # from zero acceleration on
    peak = max(min(most, np.sqrt(jerk * lost)), -side * acceleration)
    hold = max(lost / peak - peak / jerk, 0.0) if peak else 0.0
    phases = np.zeros((5, 10))
    phases[_LENGTH, :3] = (peak + side * acceleration) / jerk, hold, peak / jerk
    phases[_JERK, :3] = -side * jerk, 0.0, side * jerk
    a, v, p = acceleration, velocity, 0.0
    for phase in phases.T:
        (t, j), phase[_ACCELERATION:] = phase[:_ACCELERATION], (a, v, p)
        a, v, p = a + t * j, v + t * (a + t * j / 2), p + t * (v + t * (a / 2 + t * j / 6))
    return phases


def _phases(result: ruckig.Trajectory) -> Array:
    """(dof, 5, 10): two phases of braking, seven of the move, and the rest that follows."""
    values: list[float] = []
    for move in result.profiles[0]:
        brake = move.brake
        values += (*brake.t, *move.t, 0.0, *brake.j, *move.j, 0.0)
        values += (*brake.a, *move.a, *brake.v, *move.v, *brake.p, *move.p)
    return np.array(values).reshape(-1, 5, 10)


@entry(reads(3), reads(1), reads(1, layout="A"), reads(1), writes(3))
def _run(phases: Array, times: Array, start: Array, unit: Array, states: Array) -> None:
    """Ruckig's `at_time` for all times at once, in the joints' own units."""
    for joint in range(len(phases)):
        phase, began = 0, 0.0
        for k in range(len(times)):
            while phase < 9 and times[k] >= began + phases[joint, _LENGTH, phase]:
                phase, began = phase + 1, began + phases[joint, _LENGTH, phase]
            t = times[k] - began
            j, a = phases[joint, _JERK, phase], phases[joint, _ACCELERATION, phase]
            v, p = phases[joint, _VELOCITY, phase], phases[joint, _POSITION, phase]
            states[0, k, joint] = start[joint] + unit[joint] * (
                p + t * (v + t * (a / 2 + t * j / 6))
            )
            states[1, k, joint] = unit[joint] * (v + t * (a + t * j / 2))
            states[2, k, joint] = unit[joint] * (a + t * j)


def prepare() -> None:
    _run.ready()
