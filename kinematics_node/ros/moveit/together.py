"""MoveIt's requests for a group of groups, and its trajectories that move several arms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...collision.scene import Scene
from ...execution.refusal import NO_CONTROLLER, Refusal
from ...execution.requests import Request, Share, Together
from ...motion.goals import Goal, JointGoal
from ...motion.plan import Plan, Planner
from ...motion.together.planning import together
from ...motion.trajectory import State
from ...robots.group import group_of
from ..context import NodeContext
from ..control.driver import Driver
from .codes import blaming
from .constraints import OnLink, link_constraints
from .executing import checked
from .groups import Groups
from .orders import Order
from .pacing import paced

_CODES = {"unreachable": "NO_IK_SOLUTION", "outside_limits": "NO_IK_SOLUTION"}


def is_for_several(context: NodeContext, groups: Groups, request: Any) -> bool:
    """Whether its group has joints of several of the node's arms, or its goal has several tips."""
    names = groups.joints(context.settings, request.group_name)
    if len(context.arms_with(names)) > 1:
        return True
    posed = any(
        x.position_constraints or x.orientation_constraints for x in request.goal_constraints
    )
    return posed and groups.is_branched(context.settings, request.group_name)


class OrderTogether(Order):
    from_rest = True

    def plan(self, usual: Planner | None = None, start: Callable[[], State] | None = None) -> Plan:
        return self.plan_from({})

    def plan_from(self, starts: Mapping[str, float]) -> Plan:
        """The first of the request's goals that can be had. Raises if none can."""
        request, failure = self.request, ""
        if request.path_constraints != type(request.path_constraints)():
            raise Refusal("PLANNING_FAILED", "a group of groups takes no path constraints")
        self.state = self.whole_state()
        self.positions = self.state.positions(list(starts), np.array(list(starts.values())))
        for constraints in request.goal_constraints:
            with blaming("INVALID_GOAL_CONSTRAINTS"):
                planners, goals = self._members(constraints)
            scene = self.state.scene(planners[0].robot, self.positions) or Scene()
            if (plan := together(planners, goals, self.positions, scene)).trajectory:
                group = group_of(tuple(each.robot for each in planners))
                self.planner = Planner.of(group, None, None, None, {})
                return plan
            failure = failure or plan.reason
        raise Refusal(_CODES.get(str(plan.status), "PLANNING_FAILED"), failure)

    def _members(self, constraints: Any) -> tuple[list[Planner], list[Goal]]:
        """The group's arms, each with its goal; and then its other joints, if they have one."""
        context, request = self._context, self.request
        arms = [arm.settings.usual for arm in context.arms_with(self.names).values()]
        links, planners, goals = link_constraints(constraints), list[Planner](), list[Goal]()
        covered = {name for arm in arms for name in arm.robot.joint_names}
        if not covered.issuperset(self.names) and (links or not arms):
            arms = self._groups.arms_within(context.settings, request.group_name)
        for arm in arms:
            own = [link for link in links if self._is_on(link, arm)]
            links = [link for link in links if not any(link is each for each in own)]
            planners.append(self._paced(arm))
            goals.append(self._goal_of(arm, constraints, own))
        for link in links:
            raise Refusal("INVALID_LINK_NAME", f"{link.link!r} is on no arm's tip in the group")
        covered = {name for arm in arms for name in arm.robot.joint_names}
        if rest := tuple(
            n for n in self._away_from([constraints], self.positions) if n not in covered
        ):
            planners.append(self._paced(self._groups.of_joints(context.settings, rest)))
            goals.append(self._goal_of(planners[-1], constraints, []))
        return planners, goals

    def _paced(self, planner: Planner) -> Planner:
        limit = max(self.request.allowed_planning_time, 0.0) or planner.time_limit
        valid = self._context.validity.check(None, planner.robot.joint_names)
        pace = paced(self._context.settings.usual.pace, self.request)
        return replace(planner, pace=pace, time_limit=limit, options={}, valid=valid)

    def _is_on(self, link: OnLink, arm: Planner) -> bool:
        try:
            self.state.tip_from(link.link, arm.robot, self.positions)
        except Refusal:
            return False
        return True

    def _goal_of(self, arm: Planner, constraints: Any, links: list[OnLink]) -> Goal:
        others = set(self.names) - set(arm.robot.joint_names)
        own = [item for item in constraints.joint_constraints if item.joint_name not in others]
        if not (own or links):
            return JointGoal(np.full(arm.robot.dof, np.nan))
        return self._goal(arm, type(constraints)(joint_constraints=own), links)


def shares_of(
    arms: Mapping[str, NodeContext], plan: Callable[[Mapping[str, float]], Plan]
) -> dict[Driver, Request]:
    """A request for each arm. Its plan is refused if it moves any other joint."""
    driven = {name for arm in arms.values() for name in arm.robot.joint_names}

    def planned(starts: Mapping[str, float]) -> Plan:
        made = plan(starts)
        if others := sorted(set(made.joint_names) ^ driven):
            reason = f"one motion can move whole arms, but not {others[0]} with them"
            raise Refusal(NO_CONTROLLER, reason)
        return made

    whole = Together(list(arms), planned)
    return {arm.driver: Share(whole) for arm in arms.values()}


def given_to(arms: Sequence[NodeContext], message: Any, starts: Mapping[str, float]) -> Plan:
    """Raises unless a RobotTrajectory is safe for all the arms in step."""
    group, first = group_of(tuple(arm.robot for arm in arms)), arms[0]
    state = State.at_rest(np.array([starts[name] for name in group.joint_names]))
    planner = Planner.of(group, None, None, None, {"scene": first.keeper.current(group)})
    return replace(checked(planner.starting(state), state, message), joint_names=group.joint_names)
