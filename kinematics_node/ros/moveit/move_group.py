"""The actions, services and topics by which MoveIt's clients plan and move."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from moveit_msgs import action, msg, srv
from std_msgs.msg import String

from ...execution.ports import ARRIVED, Completion
from ...execution.refusal import NO_CONTROLLER, Refusal, explained
from ...execution.requests import Request
from ...motion.goals import JointGoal
from ...motion.moves import move_to_any
from ...motion.plan import Plan
from ...motion.trajectory import State
from ..context import NodeContext
from ..control.operator import stop
from ..messages import trajectory_message
from ..services.actions import Asked, Goal, MotionAction
from .codes import set_code
from .commands import PLANNER_IDS, Commands, order_of
from .executing import Given, Ordered, checked, moved_joints
from .grippers import Grippers
from .groups import Groups
from .orders import Order
from .scene.messages import attached_messages
from .state import WholeState
from .together import OrderTogether, given_to, shares_of


@dataclass
class _Planned:
    """As MoveIt's replies hold it."""

    start: Any
    trajectory: Any
    seconds: float


class MoveGroup:
    def __init__(self, context: NodeContext, groups: Groups, prefix: str) -> None:
        self._context, self._groups, node = context, groups, context.node
        self._grippers = Grippers(context)
        self._display = node.create_publisher(
            msg.DisplayTrajectory, f"{prefix}display_planned_path", 10
        )
        context.serve(
            srv.GetMotionPlan, f"{prefix}plan_kinematic_path", self._plan_path, self._refuse
        )
        node.create_subscription(String, "trajectory_execution_event", self._on_event, 10)
        for kind, name, ask in (
            (action.MoveGroup, "move_action", self._move),
            (action.ExecuteTrajectory, "execute_trajectory", self._execute),
        ):
            MotionAction(context, kind, prefix + name, ask, self._fill, _fill_feedback)
        context.serve(
            srv.GetMotionSequence,
            f"{prefix}plan_sequence_path",
            self._plan_sequence,
            self._refuse_sequence,
        )
        MotionAction(
            context,
            action.MoveGroupSequence,
            f"{prefix}sequence_move_group",
            self._move,
            self._end_sequence,
            _fill_feedback,
        )
        for kind, name, answer in (
            (srv.QueryPlannerInterfaces, "query_planner_interface", _describe_planner),
            (srv.GetPlannerParams, "get_planner_params", lambda *_: None),
            (srv.SetPlannerParams, "set_planner_params", self._set_planner_params),
        ):
            context.serve(kind, prefix + name, answer, lambda *_: None)

    def _on_event(self, message: String) -> None:
        if message.data == "stop":
            for driver in self._context.drivers:
                stop(driver)

    def _arm_of(self, group: str) -> NodeContext:
        """The first arm that has joints of a group."""
        context = self._context
        arms = context.arms_with(self._groups.joints(context.settings, group))
        return next(iter(arms.values()), context)

    def _set_planner_params(self, request: Any, _: Any) -> None:
        if keys := list(request.params.keys):
            self._context.node.get_logger().warning(
                f"The planner has no parameters such as {keys}."
            )

    def _plan_path(self, request: Any, response: Any) -> None:
        asked = request.motion_plan_request
        order = order_of(self._arm_of(asked.group_name), self._groups, asked)
        reply, began = response.motion_plan_response, time.monotonic()
        planned = self._announced(order, began, order.plan())
        reply.trajectory_start, reply.trajectory = planned.start, planned.trajectory
        reply.group_name, reply.planning_time = order.request.group_name, planned.seconds
        set_code(reply, "ok", "")

    def _refuse(self, response: Any, error: Exception) -> None:
        self._set_code(response.motion_plan_response, *explained(error))

    def _plan_sequence(self, request: Any, response: Any) -> None:
        if items := request.request.items:
            order = Commands(self._arm_of(items[0].req.group_name), self._groups, items)
            began = time.monotonic()
            _fill_sequence(self._announced(order, began, order.plan()), response.response)
        set_code(response.response, "ok", "")

    def _refuse_sequence(self, response: Any, error: Exception) -> None:
        self._set_code(response.response, *explained(error))

    def _set_code(self, reply: Any, status: str, reason: str) -> None:
        """Most clients show only the code, so the log has the cause too."""
        set_code(reply, status, reason)
        if status != ARRIVED:
            self._context.node.get_logger().warning(
                f"A request of MoveIt's ends as {status}: {reason}"
            )

    def _announced(self, order: Order, began: float, plan: Plan) -> _Planned:
        assert plan.trajectory
        seconds, start = time.monotonic() - began, order.state.message(order.positions)
        start.attached_collision_objects, start.is_diff = (
            attached_messages(order.state.known),
            False,
        )
        joints = trajectory_message(
            order.names,
            order.state.widened(plan.trajectory, order.planner.robot.joint_names, order.names),
        )
        joints.header.frame_id = order.state.model_frame
        trajectory = msg.RobotTrajectory(joint_trajectory=joints)
        if self._display.get_subscription_count():
            tree = self._context.robot.tree
            model = tree.name if tree else self._context.robot.name
            self._display.publish(
                msg.DisplayTrajectory(
                    model_id=model, trajectory=[trajectory], trajectory_start=start
                )
            )
        return _Planned(start, trajectory, seconds)

    def _move(self, goal: Goal) -> Asked:
        began = time.monotonic()
        asked, options = goal.handle.request.request, goal.handle.request.planning_options
        if options.look_around:
            raise Refusal("PLANNING_FAILED", "look_around is not supported")
        given = options.planning_scene_diff, not options.plan_only
        if isinstance(asked, msg.MotionPlanRequest):
            context = self._arm_of(asked.group_name)
            order = order_of(context, self._groups, asked, *given)
        elif asked.items:
            context = self._arm_of(asked.items[0].req.group_name)
            order = Commands(context, self._groups, asked.items, *given)
        else:
            goal.outcome = Completion(ARRIVED, "")
            return None

        def plan_only() -> None:
            goal.notes = self._announced(order, began, order.plan())
            goal.outcome = goal.outcome or Completion(ARRIVED, "")

        def for_gripper() -> None:
            goal.notes = self._announced(order, began, plan := order.plan())
            assert plan.trajectory
            controller = self._grippers.controller_of(order.planner.robot.joint_names)
            trajectory = order.state.widened(
                plan.trajectory, order.planner.robot.joint_names, controller.joints
            )
            context.driver.soon(partial(self._grippers.run, goal, controller, trajectory))

        def on_plan(plan: Plan) -> None:
            goal.notes = self._announced(order, began, plan)

        def for_arms(starts: Mapping[str, float]) -> Plan:
            assert isinstance(order, OrderTogether)
            on_plan(plan := order.plan_from(starts))
            return plan

        if options.plan_only:
            return self._in_worker(goal, plan_only)
        if isinstance(order, OrderTogether):
            if len(arms := context.arms_with(order.names)) < 2:
                raise Refusal(NO_CONTROLLER, "to move several arms, list them in planning.groups")
            return shares_of(arms, for_arms)
        moved, own = set(order.joints_to_move(self._positions())), set(context.robot.joint_names)
        if moved.isdisjoint(own):
            self._grippers.expect(goal)
            return self._in_worker(goal, for_gripper)
        request = Ordered(order, on_plan)
        request.from_rest = order.from_rest or set(order.names) != own
        return {context.driver: request}

    def _execute(self, goal: Goal) -> Asked:
        context, message, positions = (
            self._context,
            goal.handle.request.trajectory,
            self._positions(),
        )
        tree, own = context.robot.tree, set(context.robot.joint_names)
        free = set(tree.free_joints) if tree else own
        moved = tuple(name for name in moved_joints(message, positions) if name in free)
        if not moved and own.isdisjoint(message.joint_trajectory.joint_names):
            moved = tuple(name for name in message.joint_trajectory.joint_names if name in free)
        if arms := context.arms_with(moved or message.joint_trajectory.joint_names):
            own = {name for arm in arms.values() for name in arm.robot.joint_names}
            if own >= set(moved) and len(arms) > 1:
                return shares_of(arms, partial(given_to, list(arms.values()), message))
            if own >= set(moved):
                return {arm.driver: Given(message) for arm in arms.values()}
        if own >= set(moved):
            return Given(message)
        if not own.isdisjoint(moved):
            raise Refusal(NO_CONTROLLER, "one trajectory cannot move both the arm and other joints")
        controller = self._grippers.controller_of(moved)

        def for_gripper() -> None:
            names = tuple(name for name in controller.joints if name in free)
            planner, state = (
                self._groups.of_joints(context.settings, names),
                WholeState(context, msg.RobotState()),
            )
            planner = replace(planner, scene=state.scene(planner.robot, positions))
            start, stated = (
                State.at_rest(np.array([positions[name] for name in names])),
                message.joint_trajectory,
            )
            if len(stated.points) == 1:  # Clients send a gripper its goal alone.
                ends = dict(zip(stated.joint_names, stated.points[0].positions, strict=True))
                q = np.array([ends.get(name, np.nan) for name in names])
                if not (plan := move_to_any(planner, [JointGoal(q)], lambda: start)).trajectory:
                    raise Refusal("INVALID_MOTION_PLAN", plan.reason)
            else:
                plan = checked(planner.starting(start), start, message)
            assert plan.trajectory
            trajectory = state.widened(plan.trajectory, names, controller.joints)
            context.driver.soon(partial(self._grippers.run, goal, controller, trajectory))

        self._grippers.expect(goal)
        return self._in_worker(goal, for_gripper)

    def _positions(self) -> dict[str, float]:
        return WholeState(
            self._context, msg.RobotState(), self._context.keeper.inventory
        ).positions()

    def _in_worker(self, goal: Goal, work: Callable[[], None]) -> Request | None:
        """In place of a request to the executor."""

        def attempt() -> None:
            try:
                work()
            except Exception as error:
                goal.outcome = goal.outcome or Completion(*explained(error))

        self._context.workers.submit(attempt)
        return None

    def _fill(self, goal: Goal, status: str, reason: str, result: Any) -> None:
        self._set_code(result, status, reason)
        if planned := goal.notes:
            result.trajectory_start, result.planned_trajectory = planned.start, planned.trajectory
            result.planning_time = planned.seconds
            if status == ARRIVED and not goal.handle.request.planning_options.plan_only:
                result.executed_trajectory = planned.trajectory

    def _end_sequence(self, goal: Goal, status: str, reason: str, result: Any) -> None:
        self._set_code(result.response, status, reason)
        if goal.notes:
            _fill_sequence(goal.notes, result.response)


def _fill_sequence(planned: _Planned, reply: Any) -> None:
    reply.sequence_start, reply.planned_trajectories = planned.start, [planned.trajectory]
    reply.planning_time = planned.seconds


def _fill_feedback(progress: object, feedback: Any) -> None:
    feedback.state = "MONITOR"


def _describe_planner(_: Any, response: Any) -> None:
    description = msg.PlannerInterfaceDescription(
        name="kinematics_node", planner_ids=["RRTConnect", *PLANNER_IDS]
    )
    description.pipeline_id = "kinematics_node"
    response.planner_interfaces = [description]
