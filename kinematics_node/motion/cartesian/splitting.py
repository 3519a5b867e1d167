"""A path that no single way can follow, in the fewest parts, joined by free moves."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...checks import Array
from ...geometry.poses import pose_from_rpy
from ...model.results import Status
from ..goals import JointGoal
from ..moves import move_to_any
from ..plan import Cut, Plan, Planner
from ..retiming import backwards
from ..trajectory import State, Trajectory
from .paths import Manner, along, path_of
from .routes import Routes

_RETREATS = 0.05, 0.015, 0.0  # reaches along the tool's axis, in turn


def in_parts(
    planner: Planner, waypoints: Any, state: State | None, from_seed: bool, manner: Manner
) -> Plan | None:
    """None if cutting does not help."""
    planner = planner.starting(state) if state else planner
    path = path_of(planner, waypoints, state if from_seed else None, manner.blend)
    guides = Routes(planner, path, manner.tilt).shortest(
        state and state.position, from_seed, cuts=True
    )
    whole: Trajectory | None = None
    cuts, slow, rows, approach = list[Cut](), list[Any](), list[Array](), 0.0
    times, plain = np.zeros(len(path.marks)), manner._replace(blend=0.0)
    for guide in guides if len(guides) > 1 else ():
        (first, last), start = (
            guide.places[[0, -1]],
            State.at_rest(guide.q[0] * planner.robot.units),
        )
        part = along(planner, path.between(first, last)[1:], start, True, plain)
        lead = _joining(planner, whole, state, start.position)
        if not part.trajectory or (lead and not lead.trajectory):
            failed = lead if lead and part.trajectory else part
            fraction = (first + failed.fraction * (last - first)) / path.length
            reason = f"in part {len(rows) + 1} of {len(guides)}, {failed.reason}"
            return replace(failed, reason=reason, fraction=float(fraction), q=None)
        left = whole.duration if whole else 0.0
        if lead and lead.trajectory:
            whole = whole.then(lead.trajectory) if whole else lead.trajectory
        began = whole.duration if whole else 0.0
        cuts += [Cut(float(first / path.length), left, began)] if rows else []
        approach, whole = (
            approach if rows else began,
            whole.then(part.trajectory) if whole else part.trajectory,
        )
        assert part.times is not None
        assert part.q is not None
        places = np.concatenate(
            [[first], path.places[(first < path.places) & (path.places < last)], [last]]
        )
        later = path.marks > first if rows else path.marks >= first
        times[later] = began + np.interp(path.marks[later], places, np.append(0.0, part.times))
        slow += [
            x._replace(fraction=(first + x.fraction * (last - first)) / path.length)
            for x in part.slowdowns
        ]
        rows.append(part.q)
    if not whole:
        return None
    plan = Plan(Status.OK, trajectory=whole, q=np.vstack(rows), fraction=1.0, approach=approach)
    plan = replace(plan, times=times, cuts=tuple(cuts), slowdowns=tuple(slow))
    return planner.checked(plan, state or State.at_rest(whole.positions[0]))


def _joining(
    planner: Planner, before: Trajectory | None, state: State | None, q: Array
) -> Plan | None:
    """The way to a part's first configuration, from the part before or from the seed."""
    free = replace(planner, options={}, pace=replace(planner.pace, tool_speed=0.0), start=None)
    if not before:
        if not state or np.array_equal(state.position, q):
            return None
        return move_to_any(free.starting(state), [JointGoal(q)], lambda: state)
    axis = np.array(planner.options.get("tool_axis", (0, 0, 1)), float)
    away, back = (
        _retreat(free, end, axis / np.linalg.norm(axis)) for end in (before.positions[-1], q)
    )
    aloft = State.at_rest(away.positions[-1])
    over = move_to_any(free.starting(aloft), [JointGoal(back.positions[-1])], lambda: aloft)
    if not over.trajectory:
        return over
    return replace(over, trajectory=away.then(over.trajectory).then(backwards(back)))


def _retreat(planner: Planner, q: Array, axis: Array) -> Trajectory:
    """As far against the tool's axis as can be had."""
    pose = planner.robot.fk(q)
    for length in _RETREATS:
        there = pose @ pose_from_rpy(-length * planner.robot.reach * axis)
        if line := along(planner, [there], State.at_rest(q), True).trajectory:
            return line
    return Trajectory(
        np.array([0.0, planner.pace.sample_period]), np.array([q, q]), *np.zeros((2, 2, len(q)))
    )
