"""MoveIt's motions as requests to the executor: a goal to plan for, or a trajectory to check."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...algebra.periodic import wrapped
from ...errors import InputError, shown
from ...execution.ports import Cell
from ...execution.refusal import MOVING, NO_CONTROLLER, Refusal
from ...execution.requests import Motion, Planned
from ...motion.given import START_TOLERANCE, Stated, adopted
from ...motion.plan import Plan, Planner
from ...motion.trajectory import MOST_POINTS, State
from ..messages import seconds
from .codes import blaming
from .constraints import Positions
from .orders import Order

_STILL = 1e-6  # rad or m


@dataclass(eq=False)
class Ordered(Motion):
    order: Order
    on_plan: Callable[[Plan], None]

    def plan(self, cell: Cell, planner: Planner, start: Callable[[], State]) -> Planned:
        order, names = self.order, planner.robot.joint_names
        plan = order.plan(planner, start)
        assert plan.trajectory
        self.on_plan(plan)
        if order.planner.robot.joint_names == names:
            # The limits of a path constraint must not keep the arm from stopping.
            return Planned(plan, None, replace(order.planner, robot=planner.robot), order.scene_now)
        if others := set(order.planner.robot.joint_names) - set(names):
            reason = f"one motion cannot move both the arm and {shown(sorted(others))}"
            raise Refusal(NO_CONTROLLER, f"{reason}, which have different controllers")
        plan = replace(
            plan,
            trajectory=order.state.widened(plan.trajectory, order.planner.robot.joint_names, names),
        )
        return Planned(plan, None, replace(planner, scene=order.scene_now()), order.scene_now)


@dataclass(eq=False)
class Given(Motion):
    """A RobotTrajectory."""

    message: Any

    def plan(self, cell: Cell, planner: Planner, start: Callable[[], State]) -> Planned:
        return Planned(checked(planner, start(), self.message), None, planner)


def moved_joints(message: Any, positions: Positions) -> list[str]:
    """Those that a RobotTrajectory takes from where they are. Raises if it cannot be read."""
    names, points = list(message.joint_trajectory.joint_names), message.joint_trajectory.points
    with blaming("INVALID_MOTION_PLAN"):
        turns = (point.transforms for point in message.multi_dof_joint_trajectory.points)
        if len({repr(each) for each in turns}) > 1:
            raise InputError("a planar or floating joint cannot be driven")
        if not 0 < len(points) <= MOST_POINTS:
            raise InputError(f"a trajectory has 1 to {MOST_POINTS:,} points, not {len(points):,}")
        for name in names:
            if name not in positions or names.count(name) > 1:
                raise InputError(
                    f"the trajectory names {shown(name)}, which is no joint or is there twice"
                )
        if not names or any(len(point.positions) != len(names) for point in points):
            raise InputError(f"each point needs a position for each of the {len(names)} joints")
    q = np.array([point.positions for point in points])
    away = ~(np.abs(q[0] - [positions[name] for name in names]) <= START_TOLERANCE / 10)
    return [
        name
        for name, moves in zip(names, away | ~(np.ptp(q, axis=0) <= _STILL), strict=True)
        if moves
    ]


def checked(planner: Planner, state: State, message: Any) -> Plan:
    """Raises unless a RobotTrajectory is safe from a state."""
    robot = planner.robot
    with blaming("INVALID_MOTION_PLAN"):
        points = _points(message.joint_trajectory, robot.joint_names, state)
        away = np.abs(wrapped(points.positions[0] - state.position, robot.endless))
        if (far := away > START_TOLERANCE * robot.units).any():
            name = robot.joint_names[far.argmax()]
            raise Refusal(
                MOVING, f"the trajectory starts {away[far.argmax()]:.4g} from where {name} is"
            )
        if not (plan := adopted(planner, state, points)).trajectory:
            raise InputError(plan.reason)
    return plan


def _points(message: Any, names: Sequence[str], state: State) -> Stated:
    """Of the named joints. One that the message leaves out stands still."""
    stated, points = list(message.joint_names), message.points
    columns = np.zeros((3, len(points), len(names)))
    columns[0] = state.position
    ours = [i for i, name in enumerate(names) if name in stated]
    theirs = [stated.index(names[i]) for i in ours]
    for column, field in zip(columns, ("positions", "velocities", "accelerations"), strict=True):
        rows = [getattr(point, field) for point in points]
        if {len(row) for row in rows} - {0, len(stated)}:
            raise InputError(f"a point must have no {field}, or {len(stated)}")
        values = np.array([row or [np.nan] * len(stated) for row in rows])
        if np.isnan(values[[bool(row) for row in rows]]).any():
            raise InputError(f"one of the {field} is not a number")
        column[:, ours] = values[:, theirs]
    return Stated(np.array([seconds(point.time_from_start) for point in points]), *columns)
