"""A trajectory that somebody else has planned, checked as one of our own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..algebra.periodic import wrapped
from ..checks import Array
from ..errors import InputError
from ..model.results import Status
from ..model.tolerances import SAME
from ..robots.platform_mechanism import PlatformMechanism
from .joint_move import joint_move
from .plan import Plan, Planner
from .retiming import at_rate
from .splines import ROUNDING, control_points, loads, sampled
from .trajectory import LONGEST, MOST_POINTS, SHORTEST_SPAN, USUAL_PERIOD, State, Trajectory

START_TOLERANCE = 0.01  # rad or reaches, as MoveIt's allowed_start_tolerance
_AT_REST = 1e-3  # velocity limits
_SLACK = 1.001  # times a limit, for the rounding of others' timing
_MOST_STRETCH = 2.0  # of its time, for what the splines add between the points
_LOOKS = 16  # at a spline whose control points pass a limit


class Stated(NamedTuple):
    """(N,) times, and (N, dof) values. The rates are NaN where they are not given."""

    times: Array
    positions: Array
    velocities: Array
    accelerations: Array


def adopted(planner: Planner, state: State, points: Stated) -> Plan:
    """From a state of rest within START_TOLERANCE of its first point. Its jerk is not judged.

    Points that keep the limits may have splines between them that do not, and it then runs slower.

    Raises:
        InputError: The points are no trajectory from rest to rest.
    """
    robot, limits = planner.robot, planner.robot.limits
    trajectory = _completed(points, state.position, planner.robot.endless, limits.velocity)
    if breach := _breach(planner, points, trajectory):
        return Plan(Status.OUTSIDE_LIMITS, breach)
    speed, acceleration, _ = loads(trajectory, limits).max(axis=1)
    if (stretch := max(speed, acceleration**0.5)) > _MOST_STRETCH:
        reason = f"between its points, it is {stretch:.3g} times as fast as the limits allow"
        return Plan(Status.OUTSIDE_LIMITS, reason)
    trajectory = at_rate(trajectory, 1 / stretch) if stretch > ROUNDING else trajectory
    trajectory = replace(
        trajectory,
        velocities=trajectory.velocities.clip(-limits.velocity, limits.velocity),
        accelerations=trajectory.accelerations.clip(-limits.acceleration, limits.acceleration),
    )
    if planner.robot.separation(trajectory.positions[0], state.position) > SAME:
        trajectory = joint_move(limits, state, trajectory.positions[0], planner.pace).then(
            trajectory
        )
    if isinstance(robot, PlatformMechanism) and not planner.stays_in_mode(state, trajectory):
        return Plan(Status.SINGULAR, "the platform would cross a parallel singularity")
    return planner.checked(Plan(Status.OK, trajectory=trajectory, fraction=1.0), state)


def _completed(points: Stated, start: Array, endless: Array, top_speeds: Array) -> Trajectory:
    times, q, v, a = (column.copy() for column in points)
    if not 0 < len(times) <= MOST_POINTS or times[-1] > LONGEST:
        raise InputError(
            f"a trajectory has 1 to {MOST_POINTS:,} points, and up to {LONGEST:,.0f} s"
        )
    if not np.isfinite(q).all() or np.isinf([v, a]).any():
        raise InputError("the trajectory has a value that is not finite")
    if (short := np.diff(times) < SHORTEST_SPAN / 100).any():
        raise InputError(f"the times must increase, but do not at point {short.argmax() + 1}")
    if (np.abs(v[[0, -1]]) > _AT_REST * top_speeds).any():
        raise InputError("the trajectory must start and end at rest")
    steps = wrapped(np.diff(q, axis=0, prepend=start[None]), endless)
    q = np.where(endless > 0, start + steps.cumsum(axis=0), q)
    if len(times) == 1:
        times, q, v, a = np.array([0.0, USUAL_PERIOD]), *(x.repeat(2, axis=0) for x in (q, v, a))
    spans = np.diff(times)[:, None]
    means = np.diff(q, axis=0) / spans
    # The harmonic mean of two slopes keeps a joint between its points.
    onward = means[1:] * means[:-1]
    gentle = 2 * onward.clip(0) / np.where(onward > 0, means[1:] + means[:-1], 1.0)
    v[1:-1], v[[0, -1]] = np.where(np.isnan(v[1:-1]), gentle, v[1:-1]), 0.0
    around = (v[2:] - v[:-2]) / (spans[1:] + spans[:-1]) * (v[1:-1] != 0)
    a[1:-1], a[[0, -1]] = np.where(np.isnan(a[1:-1]), around, a[1:-1]), 0.0
    return Trajectory(times - times[0], q, v, a)


def _breach(planner: Planner, points: Stated, trajectory: Trajectory) -> str:
    """Of what it states itself, and of the position limits on its splines."""
    limits, spans = planner.robot.limits, np.diff(trajectory.times)[:, None]
    q, hulls = trajectory.positions, control_points(trajectory)
    lower, upper = np.minimum(limits.lower, q[0]), np.maximum(limits.upper, q[0])
    near = np.flatnonzero(((hulls < lower) | (hulls > upper)).any(axis=(1, 2)))
    looks = trajectory.times[near, None] + spans[near] * np.linspace(0, 1, _LOOKS)
    passed = np.vstack([q, sampled(trajectory, looks.ravel())[0]])
    speeds = np.vstack([np.diff(q, axis=0) / spans, np.nan_to_num(points.velocities)])
    excesses = {
        "position": np.maximum(lower - passed, passed - upper) / planner.robot.units - SAME,
        "velocity": np.abs(speeds) / limits.velocity - _SLACK,
        "acceleration": np.abs(np.nan_to_num(points.accelerations)) / limits.acceleration - _SLACK,
    }
    for name, excess in excesses.items():
        if excess.max() > 0:
            joint = planner.robot.joint_names[excess.max(axis=0).argmax()]
            return f"{joint} would pass its {name} limit"
    return ""
