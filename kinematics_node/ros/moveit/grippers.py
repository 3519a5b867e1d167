"""The controllers beside the arm's, such as a gripper's, from MoveIt's controllers file."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from ...description.moveit_package import TRAJECTORY, Controller, controllers_from
from ...errors import shown
from ...execution.moves import Phase
from ...execution.ports import ARRIVED, NOT_FOLLOWED, REPLACED, Completion
from ...execution.refusal import MOVING, NO_CONTROLLER, NO_STATE, Refusal
from ...motion.trajectory import Trajectory
from ..context import NodeContext
from ..messages import trajectory_message
from ..services.actions import Goal


class Grippers:
    """Only `controller_of` may be called outside rclpy's thread."""

    def __init__(self, context: NodeContext) -> None:
        self._context, own = context, set(context.robot.joint_names)
        self._controllers = [
            c for c in controllers_from(context.settings.values) if own.isdisjoint(c.joints)
        ]
        self._clients: dict[str, tuple[Any, ActionClient]] = {}
        self._goals: list[Goal] = []
        for controller in self._controllers:
            try:
                kind = getattr(import_module("control_msgs.action"), controller.kind)
                self._clients[controller.name] = (
                    kind,
                    ActionClient(context.node, kind, controller.action),
                )
            except (ImportError, AttributeError):
                context.node.get_logger().warning(
                    f"{controller.name} is not used: control_msgs has no {controller.kind}."
                )
        context.driver.on_stop.append(self._on_stop)

    def controller_of(self, names: Sequence[str]) -> Controller:
        for name in set(names) - self._context.states.positions().keys():
            raise Refusal(NO_STATE, f"joint_states has not named {name} yet")
        for controller in self._controllers:
            if set(names) <= set(controller.joints) and controller.name in self._clients:
                return controller
        reason = (
            f"no one controller of moveit_simple_controller_manager drives {shown(list(names))}"
        )
        raise Refusal(NO_CONTROLLER, reason)

    def expect(self, goal: Goal) -> None:
        """From now on, a stop ends a goal."""
        if refusal := self._context.driver.barrier.refusal:
            raise Refusal(*refusal[:2])
        self._goals = [*(each for each in self._goals if not each.outcome), goal]

    def run(self, goal: Goal, controller: Controller, trajectory: Trajectory) -> None:
        """Of the controller's joints."""
        (kind, client), executor = self._clients[controller.name], self._context.driver.executor
        if goal.outcome:
            return
        if executor.phase != Phase.IDLE:  # It was checked against an arm that stands.
            goal.outcome = Completion(MOVING, "the arm is moving")
        elif not client.server_is_ready():
            goal.outcome = Completion(
                NO_CONTROLLER, f"nothing serves the action {controller.action}"
            )
        else:
            sent = client.send_goal_async(_goal_message(kind, controller, trajectory))
            sent.add_done_callback(
                lambda future: self._on_answer(goal, controller, future.result())
            )

    def _on_answer(self, goal: Goal, controller: Controller, handle: Any) -> None:
        def on_result(future: Any) -> None:
            status = future.result().status
            tolerated = status == GoalStatus.STATUS_ABORTED and controller.options.get(
                "allow_failure"
            )
            done = status == GoalStatus.STATUS_SUCCEEDED or tolerated
            failure = Completion(NOT_FOLLOWED, f"{controller.name} did not reach its goal")
            goal.outcome = goal.outcome or (Completion(ARRIVED, "") if done else failure)

        if not handle.accepted:
            goal.outcome = goal.outcome or Completion(
                NO_CONTROLLER, f"{controller.name} rejected the goal"
            )
        elif goal.outcome:
            handle.cancel_goal_async()
        else:
            goal.on_cancel = handle.cancel_goal_async
            handle.get_result_async().add_done_callback(on_result)

    def _on_stop(self) -> None:
        for goal in self._goals:
            if not goal.outcome:
                goal.outcome = Completion(REPLACED, "by a stop")
                goal.on_cancel()


def _goal_message(kind: Any, controller: Controller, trajectory: Trajectory) -> Any:
    goal, options, joints = kind.Goal(), controller.options, controller.joints
    ends: dict[str, float] = dict(zip(joints, trajectory.positions[-1].tolist(), strict=True))
    effort = float(options.get("max_effort") or 0.0)
    if controller.kind == TRAJECTORY:
        goal.trajectory = trajectory_message(joints, trajectory)
    elif hasattr(goal.command, "name"):  # ParallelGripperCommand
        goal.command.name, goal.command.position = list(ends), list(ends.values())
        goal.command.effort = [effort] * len(ends) * bool(effort)
    else:
        one = ends.get(options.get("command_joint", ""), ends[joints[0]])
        goal.command.position = sum(ends.values()) if options.get("parallel") else one
        goal.command.max_effort = effort
    return goal
