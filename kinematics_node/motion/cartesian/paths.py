"""From a path's waypoints to its timed and checked plan."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...checks import Array
from ...errors import InputError
from ...model.results import Status
from ...robots.chain_mechanism import ChainMechanism
from ...robots.mechanism import Mechanism
from ..plan import Plan, Planner
from ..timing import reachability
from ..timing.exact import timed
from ..trajectory import State, Trajectory
from . import routes
from .chain_track import ChainTracker
from .polyline import Polyline, polyline
from .search import TrackSearch
from .speeds import places_of, slowdowns

_BACKING_OFF = 0.25  # of the last step
_FINEST = 1e-6  # reaches of deviation, below which a path is made no finer
_FINER = 5.0, 25.0  # times as fine a path, on which a curve's edges no longer slow the tool


def prepare(robot: Mechanism) -> None:
    """Compile or load now all that a path can need."""
    reachability.prepare()
    if isinstance(robot, ChainMechanism):
        ChainTracker.prepare()
        routes.prepare()


class Manner(NamedTuple):
    """Arguments of `plan_path`, and whether to choose the freedom over the whole path at once."""

    blend: ArrayLike = 0.0
    tilt: float = 0.0
    hold_speed: bool = False
    wholly: bool = False


_PLAINLY = Manner()


def along(
    planner: Planner,
    waypoints: Any,
    state: State | None,
    from_seed: bool,
    manner: Manner = _PLAINLY,
) -> Plan:
    if state:
        planner = planner.starting(state)
    if state and planner.scene and _is_beside_something(planner, state):
        planner = replace(planner, pace=planner.fine_pace)
    plan, reach = _followed(planner, waypoints, state, from_seed, manner), planner.robot.reach
    if plan.status == Status.OVERLOAD and planner.pace.torque:  # Another way may hold the load.
        other = _followed(_holding(planner), waypoints, state, from_seed, manner)
        planner, plan = (_holding(planner), other) if other.trajectory else (planner, plan)
    usual = planner.pace.path_tolerance(reach) * reach
    for finer in _FINER if plan.slowdowns and usual > _FINEST * reach else ():
        pace = replace(planner.pace, deviation=usual / finer)
        try:
            other = _followed(replace(planner, pace=pace), waypoints, state, from_seed, manner)
        except InputError:  # It has too many samples.
            break
        if not (
            other.trajectory
            and plan.trajectory
            and other.trajectory.duration < plan.trajectory.duration
        ):
            break
        if not (plan := other).slowdowns:
            break
    if manner.hold_speed and plan.slowdowns:
        fraction, speed, joint = min(plan.slowdowns, key=lambda each: each.speed)
        reason = (
            f"after {fraction:.1%} of the path, the limits of {joint} slow the tool to "
            f"{speed:.3g}, and its speed is to be {planner.pace.tool_speed:.3g}"
        )
        return replace(
            plan, status=Status.OUTSIDE_LIMITS, reason=reason, trajectory=None, fraction=fraction
        )
    return plan


def _holding(planner: Planner) -> Planner:
    def valid(q: Array) -> bool:
        return not planner.overload_at(q) and (not planner.valid or planner.valid(q))

    return replace(planner, valid=valid)


def path_of(planner: Planner, waypoints: Any, start: State | None, blend: ArrayLike) -> Polyline:
    """From a state, if the path itself starts there."""
    reach = planner.robot.reach
    here = planner.pose_at(start) if start else None
    return polyline(waypoints, here, reach, planner.pace.path_tolerance(reach), blend)


def _followed(
    planner: Planner, waypoints: Any, state: State | None, from_seed: bool, manner: Manner
) -> Plan:
    path = path_of(planner, waypoints, state if from_seed else None, manner.blend)
    search = TrackSearch(planner.exactly(), path, state, from_seed, manner.tilt)
    track = search.best(manner.wholly)
    if track.status != Status.OK:
        fraction = float(track.places[-1] / (path.length or 1.0))
        failed = path.at(np.minimum(track.places[-1:] + search.deviation, path.length))[0]
        reason = f"after {fraction:.1%} of the path: {track.reason}"
        return Plan(track.status, reason, q=track.q, fraction=fraction, failed_pose=failed)
    trajectory, robot = _timed(planner, track.q, _tips_at(path, track.places)), planner.robot
    places = places_of(trajectory, track, robot.units)
    times = np.interp(path.marks, places, trajectory.times)
    times[path.marks <= 0], times[path.marks >= path.length] = 0.0, trajectory.duration
    plan = Plan(Status.OK, trajectory=trajectory, q=track.q, fraction=1.0, times=times)
    if wanted := planner.pace.tool_speed:
        tips = (
            robot.fk(trajectory.positions)[:, :3, 3]
            if isinstance(robot, ChainMechanism)
            else _tips_at(path, places)
        )
        plan = replace(plan, slowdowns=slowdowns(robot, trajectory, tips, places, wanted))
    if before := search.approach(track).trajectory:
        whole = before.then(trajectory)
        plan = replace(
            plan, trajectory=whole, approach=before.duration, times=times + before.duration
        )
    return planner.checked(plan, state or State.at_rest(track.q[0], path.poses[0]))


def _tips_at(path: Polyline, places: Array) -> Array:
    return np.transpose([np.interp(places, path.places, axis) for axis in path.poses[:, :3, 3].T])


def _is_beside_something(planner: Planner, state: State) -> bool:
    """Whether a pair starts with less to spare than the path may stray."""
    deviation = planner.pace.path_tolerance(planner.robot.reach) * planner.robot.reach
    return bool(planner.checker.near(*planner.robot.stance(state.position, state.near), deviation))


def so_far(planner: Planner, failed: Plan, near: Any) -> Trajectory | None:
    """A trajectory along as much of a path as its plan could follow."""
    if failed.q is None or len(q := failed.q.copy()) < 2:
        return None
    q[-1] += _BACKING_OFF * (q[-2] - q[-1])  # Its last configuration is the first that fails.
    q = q[: len(q) - (failed.status == Status.INVALID)]
    tips = np.array([planner.pose_at(State.at_rest(row, near))[:3, 3] for row in q])
    start = State.at_rest(q[0], near)
    if planner.scene and _is_beside_something(planner := planner.starting(start), start):
        planner = replace(planner, pace=planner.fine_pace)
    plan = Plan(Status.OK, trajectory=_timed(planner, q, tips))
    return planner.checked(plan, start, explain=False).trajectory


def _timed(planner: Planner, q: Array, tips: Array) -> Trajectory:
    return timed(q, tips, planner.robot.limits, planner.pace, planner.robot.reach, planner.caps)
