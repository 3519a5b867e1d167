"""Moves that go round what is in the way."""

import time
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..checks import Array
from ..collision.checker import Checker, in_words
from ..model.results import Status
from ..planning.escape import way_out
from ..planning.search import find_path
from ..robots.checking import checker_for
from ..selection.filters import MAX_TRAVEL
from .blending import blended
from .joint_move import joint_move, stop
from .plan import Plan, Planner
from .splines import control_points
from .trajectory import State, Trajectory

_NEARBY = 0.3  # rad or reaches by which a goal may shift, for the way to it to be kept


def go_round(planner: Planner, state: State, goals: Array) -> Plan:
    """To one of some free joint configurations, of which the best is first."""
    robot, checker = planner.robot, checker_for(planner.robot, planner.scene)
    assert isinstance(checker, Checker)
    braking = stop(robot.limits, state, planner.pace) if state.moving else None
    start = braking.positions[-1] if braking else state.position
    box, corners = _box(planner, state.position, np.vstack([start, goals])), [start]
    if touching := checker.contacts(start):
        if (out := way_out(checker, start, box)) is None:
            place = "where the arm can first stop" if braking else "at the start"
            return Plan(Status.COLLISION, f"{place} {in_words(touching[0])}, with no way out near")
        corners.append(out)
    deadline = time.monotonic() + planner.time_limit

    def go_on() -> bool:
        return time.monotonic() < deadline and not planner.is_obsolete()

    if (path := find_path(checker, corners.pop(), goals, box, go_on)) is None:
        return Plan(Status.NO_PATH, f"no way round was found within {planner.time_limit:.3g} s")
    legs = [_leg(planner, *ends) for ends in pairwise([*corners, *path])]
    trajectory = _joined(planner, checker, braking, legs.pop(0), np.inf) if braking else legs.pop(0)
    for leg in legs:
        trajectory = _joined(planner, checker, trajectory, leg, leg.duration / 2)
    return planner.checked(Plan(Status.OK, trajectory=trajectory, fraction=1.0), state.near)


def amend(planner: Planner, state: State, goal: Array) -> Plan | None:
    """The running move, led on to a goal near its own. A new search would brake for each goal."""
    if not state.ahead or not state.moving:
        return None
    ahead, checker = state.ahead(), checker_for(planner.robot, planner.scene)
    assert isinstance(checker, Checker)
    if np.abs((goal - ahead.positions[-1]) / checker.units).max() > _NEARBY:
        return None
    trajectory = _joined(planner, checker, ahead, _leg(planner, ahead.positions[-1], goal), np.inf)
    plan = planner.checked(Plan(Status.OK, trajectory=trajectory, fraction=1.0), state.near)
    return plan if plan.trajectory else None


def _box(planner: Planner, seed: Array, ends: Array) -> Array:
    """Where the search may go: within the limits and the travel, and half a turn past the ends."""
    robot, low, high = planner.robot, ends.min(axis=0), ends.max(axis=0)
    travel = robot.internal.selector(planner.selection).joints[:, MAX_TRAVEL]
    room = np.pi * robot.internal.units
    room[[robot.internal.index(joint) for joint in planner.options.get("lock") or ()]] = 0.0
    lower = np.max([robot.limits.lower, low - room, seed - travel], axis=0)
    upper = np.min([robot.limits.upper, high + room, seed + travel], axis=0)
    return np.array([np.minimum(lower, upper), upper])


def _leg(planner: Planner, start: Array, end: Array) -> Trajectory:
    """At half the acceleration and jerk, so that two legs may overlap."""
    pace = replace(planner.pace, acceleration_scale=planner.pace.acceleration_scale / 2)
    return joint_move(planner.robot.limits, State.at_rest(start), end, pace)


def _joined(
    planner: Planner, checker: Checker, first: Trajectory, second: Trajectory, longest: float
) -> Trajectory:
    limits, is_free = planner.pace.scaled(planner.robot.limits), checker.is_clear
    return blended(first, second, longest, limits, lambda part: is_free(control_points(part)))
