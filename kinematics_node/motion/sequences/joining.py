"""The planned legs of a sequence as one trajectory, with the blends that its steps ask for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np

from ...checks import Array
from ...model.results import Status
from ...robots.mechanism import Mechanism
from ..cartesian.speeds import travel_shares
from ..pace import Pace
from ..plan import Plan, Planner
from ..splines import sampled
from ..timing.exact import timed
from ..trajectory import State, Trajectory
from .search import Leg, Step
from .steps import Line, Move

_CORNER_POINTS = 400
_SHRINKING = 1.0, 0.5, 0.2  # of the radii, in turn, until the blends are free


def joined(steps: Sequence[Step], legs: Sequence[Leg]) -> tuple[Trajectory, Array]:
    """And the time at which each step ends."""
    whole: Trajectory | None = None
    times, first = np.zeros(len(steps)), 0
    for last, step in enumerate(steps):
        if isinstance(step, Move | Line):
            if step.blend and last + 1 < len(steps) and legs[last + 1].plan:
                continue
            radii = [x.blend for x in steps[first:last] if isinstance(x, Move | Line)]
            run, ends = _run(legs[first : last + 1], np.array(radii))
            times[first : last + 1] = ends + (whole.duration if whole else 0.0)
            whole = whole.then(run) if whole else run
        times[last], first = whole.duration if whole else 0.0, last + 1
    assert whole
    return whole, times


def _run(legs: Sequence[Leg], radii: Array) -> tuple[Trajectory, Array]:
    """Legs of one scene that blend, if that is free, and else stop in between."""
    parts = [leg.plan.trajectory for leg in legs if leg.plan and leg.plan.trajectory]
    planner = _slowest([leg.planner for leg in legs])
    for share in _SHRINKING if len(radii) and not planner.valid else ():  # That has seen no blend.
        trajectory, ends = _blended(planner, parts, share * radii)
        start = State.at_rest(trajectory.positions[0])
        plan = planner.checked(Plan(Status.OK, trajectory=trajectory, times=ends), start, False)
        if plan.trajectory and plan.times is not None:
            return plan.trajectory, plan.times
    whole = parts[0]
    for part in parts[1:]:
        whole = whole.then(part)
    return whole, np.cumsum([part.duration for part in parts])


def _slowest(planners: Sequence[Planner]) -> Planner:
    """The first, with a pace that keeps the paces of all."""
    paces = [planner.pace for planner in planners]
    pace = replace(
        paces[0],
        velocity_scale=min(x.velocity_scale for x in paces),
        acceleration_scale=min(x.acceleration_scale for x in paces),
        tool_speed=min((x.tool_speed for x in paces if x.tool_speed), default=0.0),
    )
    return replace(planners[0], pace=reduce(Pace.with_caps_of, paces, pace))


def _blended(planner: Planner, parts: list[Trajectory], radii: Array) -> tuple[Trajectory, Array]:
    """Each corner becomes a parabola in the joints' travel, and the whole is timed anew."""
    robot, units = planner.robot, planner.robot.units
    ways = [_Way(part, units) for part in parts]
    shares = np.linspace(0, 1, _CORNER_POINTS)
    pieces, middles, begins = list[Array](), [], 0.0
    for (before, after), radius in zip(pairwise(ways), radii, strict=True):
        leaves = 1 - _share_within(robot, before.at(1 - shares / 2), radius) / 2
        joins = _share_within(robot, after.at(shares / 2), radius) / 2
        arriving = before.at(1 - (1 - leaves) * (1 - shares) ** 2)
        pieces += [
            before.between(begins, leaves),
            arriving + after.at(joins * shares**2) - after.q[0],
        ]
        middles.append(sum(map(len, pieces)) - _CORNER_POINTS // 2)
        begins = joins
    q = np.vstack([parts[0].positions[:1], *pieces, ways[-1].between(begins, 1), ways[-1].q[-1:]])
    trajectory = timed(
        q, robot.fk(q)[:, :3, 3], robot.limits, planner.pace, robot.reach, planner.caps
    )
    passed = travel_shares(trajectory.positions / units)
    times = np.interp(travel_shares(q / units)[middles], passed, trajectory.times)
    return trajectory, np.append(times, trajectory.duration)


class _Way:
    """A trajectory's configurations, by the share of the joints' travel."""

    def __init__(self, trajectory: Trajectory, units: Array) -> None:
        self.q = sampled(trajectory, np.linspace(0, trajectory.duration, 8 * len(trajectory)))[0]
        self.q[[0, -1]] = trajectory.positions[[0, -1]]
        self._shares = travel_shares(self.q / units)

    def at(self, shares: Array) -> Array:
        return np.transpose([np.interp(shares, self._shares, column) for column in self.q.T])

    def between(self, first: float, last: float) -> Array:
        return self.q[(first < self._shares) & (self._shares < last)]


def _share_within(robot: Mechanism, q: Array, radius: float) -> float:
    """Of some configurations, for which the tool stays within a radius of where it is at first."""
    tips = robot.fk(q)[:, :3, 3]
    beyond = np.flatnonzero(np.linalg.norm(tips - tips[0], axis=1) > radius)
    return float((beyond[0] - 1) / (len(q) - 1)) if len(beyond) else 1.0
