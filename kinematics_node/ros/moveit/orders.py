"""A MotionPlanRequest, read against the robot's state and the scene, and planned."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from moveit_msgs import msg

from ...checks import Array
from ...collision.scene import Scene
from ...errors import InputError, shown
from ...execution.refusal import Refusal
from ...model.constraints import Oriented, Region
from ...model.results import Status
from ...motion.goals import MOST_GOALS, Goal, JointGoal, LimitedGoal, offers_for
from ...motion.moves import move_to
from ...motion.plan import Plan, Planner
from ...motion.trajectory import State
from ...robots.chain_mechanism import ChainMechanism
from ..context import NodeContext
from .codes import blaming
from .constraints import OnLink, Positions, link_constraints, narrowed
from .groups import Groups
from .pacing import paced, speed_limited_link
from .scene.changes import with_scene
from .state import WholeState, whole_state

_STANDS = 1e-3  # rad or m by which a joint may be from its goal, and not be moved for that


class Order:
    """With `from_here`, the joints of its start state give way to the robot's, as in MoveIt."""

    from_rest = False  # whether it is refused while the arm moves
    planner: Planner

    def __init__(
        self,
        context: NodeContext,
        groups: Groups,
        request: Any,
        diff: Any = None,
        from_here: bool = False,
    ) -> None:
        self._context, self._groups, self.request = context, groups, request
        self._diff, self._from_here = diff, from_here
        self.names = groups.joints(context.settings, request.group_name)
        if not 0 < len(request.goal_constraints) <= MOST_GOALS:
            count = len(request.goal_constraints)
            raise Refusal(
                "INVALID_GOAL_CONSTRAINTS", f"it has {count:,} goals, and not 1 to {MOST_GOALS:,}"
            )
        if request.trajectory_constraints.constraints:
            raise Refusal("INVALID_GOAL_CONSTRAINTS", "trajectory_constraints are not supported")

    def whole_state(self) -> WholeState:
        context, start = self._context, self.request.start_state
        known = context.keeper.settled()
        if self._from_here:
            start = msg.RobotState(attached_collision_objects=start.attached_collision_objects)
        if self._diff is not None and self._diff != type(self._diff)(is_diff=self._diff.is_diff):
            state = WholeState(context, msg.RobotState(), known)
            with blaming("INVALID_ROBOT_STATE"):
                known = with_scene(
                    known, self._diff, partial(state.frame, positions=state.positions()), True
                )
        return whole_state(context, start, known)

    def joints_to_move(self, positions: Positions) -> tuple[str, ...]:
        """Those of the group that a goal may need. For a pose, that is all."""
        goals = self.request.goal_constraints
        if any(goal.position_constraints or goal.orientation_constraints for goal in goals):
            return self.names
        own = tuple(name for name in self.names if name in self._context.robot.joint_names)
        return self._away_from(goals, positions) or own or self.names

    def _away_from(self, goals: Any, positions: Positions) -> tuple[str, ...]:
        """The group's joints that are not where the goals' joint constraints want them."""
        away = {
            item.joint_name
            for goal in goals
            for item in goal.joint_constraints
            if not abs(positions.get(item.joint_name, np.nan) - item.position) <= _STANDS
        }
        return tuple(name for name in self.names if name in away)

    def plan(self, usual: Planner | None = None, start: Callable[[], State] | None = None) -> Plan:
        """Raises unless there is a trajectory. It is of the joints of `self.planner`.

        `usual` and `start` are the executor's, for its arm.
        """
        request = self.request
        with blaming("INVALID_GOAL_CONSTRAINTS"):
            links = [link_constraints(goal) for goal in request.goal_constraints]
            kept = link_constraints(request.path_constraints)
        planner, seed, start = self._set_up(usual, start, [x for each in links for x in each])
        planner = replace(planner, pace=paced(planner.pace, request))
        state, names = self.state, planner.robot.joint_names
        self._check_limited_link(planner, request)
        planner, others = self._keeping(planner, kept, seed)
        with blaming("INVALID_GOAL_CONSTRAINTS"):
            goals = [
                self._goal(planner, *pair)
                for pair in zip(request.goal_constraints, links, strict=True)
            ]
        self.planner = planner = planner.starting(start())
        plan = self._planned(planner, goals, start)
        assert plan.trajectory
        for q in plan.trajectory.positions if others else ():
            if not all(each.holds(state, state.positions(names, q)) for each in others):
                raise Refusal("PLANNING_FAILED", "the way that was found breaks a path constraint")
        return plan

    def _check_limited_link(self, planner: Planner, request: Any) -> None:
        if link := speed_limited_link(request):
            offset = self.state.tip_from(link, planner.robot, self.positions)[:3, 3]
            if np.abs(offset).max() > _STANDS:
                reason = (
                    f"the speed can be limited only at {planner.robot.tip_link!r}, not at {link!r}"
                )
                raise Refusal("INVALID_LINK_NAME", reason)

    def _set_up(
        self, usual: Planner | None, start: Callable[[], State] | None, links: list[OnLink]
    ) -> tuple[Planner, Array, Callable[[], State]]:
        """The planner in the request's scene, the seed, and what gives the state to start from."""
        context, request = self._context, self.request
        self.state = state = self.whole_state()
        with blaming("INVALID_GOAL_CONSTRAINTS"):
            planner = self._planner(usual or context.settings.usual, links)
        robot, names = planner.robot, planner.robot.joint_names
        seed = np.array([state.positions()[name] for name in names])
        if names == context.robot.joint_names:
            seed = (
                start().position if start else context.states.posture(state.given, context.timeout)
            )
        if not start or names != context.robot.joint_names:
            start = partial(State.at_rest, seed, context.states.pose)
        self.positions = positions = state.positions(names, seed)
        locked = [x for x in names if x not in self.names or x in context.settings.locked]
        time_limit = (
            request.allowed_planning_time
            if request.allowed_planning_time > 0
            else planner.time_limit
        )
        asked = msg.PositionIKRequest(group_name=request.group_name, robot_state=state.request)
        planner = replace(
            planner,
            options={"lock": {name: positions[name] for name in locked}} if locked else {},
            scene=state.scene(robot, positions),
            valid=context.validity.check(asked, names),
            time_limit=time_limit,
        )
        return planner, seed, start

    def scene_now(self) -> Scene | None:
        """For the arm, with what this request adds."""
        state = self.whole_state()
        return state.scene(self._context.robot, state.positions())

    def _planner(self, usual: Planner, links: list[OnLink]) -> Planner:
        """The node's own wherever that will do, since only it can take over from a moving arm."""
        settings, positions, arm = self._context.settings, self.state.positions(), usual.robot
        own = set(arm.joint_names)
        if not links:
            moved = self.joints_to_move(positions)
            return usual if own >= set(moved) else self._groups.of_joints(settings, moved)
        try:
            self.state.tip_from(links[0].link, arm, positions)
            if own >= set(self.names) or own <= set(self.names):
                return usual
        except Refusal:
            if own == set(self.names):
                raise
        return self._groups.planner(settings, self.request.group_name)[0]

    def _keeping(
        self, planner: Planner, kept: list[OnLink], seed: Any
    ) -> tuple[Planner, list[OnLink]]:
        """With the path constraints, and those on other links, which can only be checked."""
        robot, state, positions = planner.robot, self.state, self.positions
        try:
            within = narrowed(robot, self.request.path_constraints, positions)
            nearest = seed.clip(within.limits.lower, within.limits.upper)
            inside = within is robot or np.abs(nearest - seed).max() <= _STANDS
        except Refusal:
            inside = False
        if not (inside and all(each.holds(state, positions) for each in kept)):
            raise Refusal(
                "START_STATE_VIOLATES_PATH_CONSTRAINTS", "the start breaks a path constraint"
            )
        keep, others = [], []
        for each in kept:
            with suppress(Refusal):
                if isinstance(robot, ChainMechanism):
                    keep.append(each.on_tip(robot, state, positions))
                    continue
            others.append(each)
        return replace(planner, robot=within, keep=tuple(keep)), others

    def _goal(self, planner: Planner, constraints: Any, links: list[OnLink]) -> Goal:
        robot, state, positions = planner.robot, self.state, self.positions
        if not links:
            return self._joint_goal(planner, constraints.joint_constraints)
        parts = [each.on_tip(robot, state, positions) for each in links]
        # A goal that leaves the orientation open must still be within that of the path.
        region = Region.of([*parts, *(each for each in planner.keep if isinstance(each, Oriented))])
        if not constraints.joint_constraints:
            return region
        return LimitedGoal(region, narrowed(robot, constraints, positions).limits)

    def _joint_goal(self, planner: Planner, items: Any) -> JointGoal:
        """As near each stated position as its tolerance and the limits allow."""
        robot, tree = planner.robot, planner.robot.tree
        followers = {j.name for j in tree.joints.values() if j.leader != j.name} if tree else ()
        if not items:
            raise InputError("a goal has no constraint")
        q = np.full(robot.dof, np.nan)
        for item in items:
            name, low, high = (
                item.joint_name,
                item.position - item.tolerance_below,
                item.position + item.tolerance_above,
            )
            if (
                name not in self.positions
                or not low <= item.position <= high
                or np.isinf(item.position)
            ):
                raise InputError(f"{shown(name)} cannot be constrained to [{low}, {high}]")
            if name in robot.joint_names and name in self.names:
                i = robot.joint_names.index(name)
                q[i] = np.clip(
                    np.clip(item.position, robot.limits.lower[i], robot.limits.upper[i]), low, high
                )
            elif (
                name not in followers
                and not low - _STANDS <= self.positions[name] <= high + _STANDS
            ):
                raise InputError(f"{name} is not in the group {shown(self.request.group_name)}")
        return JointGoal(q)

    def _planned(self, planner: Planner, goals: list[Goal], start: Callable[[], State]) -> Plan:
        offers = offers_for(planner, goals, start())
        if not offers.best_first:
            joints = all(isinstance(goal, JointGoal) for goal in goals)
            code = "GOAL_STATE_INVALID" if joints else "NO_IK_SOLUTION"
            code = "GOAL_IN_COLLISION" if offers.failure.status == Status.COLLISION else code
            raise Refusal(code, offers.failure.reason)
        if planner.keep and all(planner.breach_at(offer.q) for offer in offers.best_first):
            reason = planner.breach_at(next(iter(offers.best_first)).q)
            raise Refusal("GOAL_VIOLATES_PATH_CONSTRAINTS", f"at the goal, {reason}")
        if (plan := move_to(planner, offers, start)).trajectory:
            return plan
        stuck = plan.status == Status.COLLISION and planner.checker.rules.started
        raise Refusal("START_STATE_IN_COLLISION" if stuck else "PLANNING_FAILED", plan.reason)
