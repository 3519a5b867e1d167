"""Sending trajectories through a controller's `follow_joint_trajectory` action.

An action is three services and two topics. rclpy's client would also read the topic of statuses,
which on Humble lists every goal of the last 15 minutes. So only the services are used.
"""

import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTolerance
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.task import Future

from ...execution.ports import Command
from ..messages import time_message, trajectory_message
from ..queues import CALLS

_TYPES = FollowJointTrajectory.Impl
_SERVICES = {
    "send_goal": _TYPES.SendGoalService,
    "get_result": _TYPES.GetResultService,
    "cancel_goal": _TYPES.CancelGoalService,
}


class ActionOutput:
    """It tells of each goal by its number: whether it was accepted, and then why it failed."""

    def __init__(
        self,
        node: Node,
        name: str,
        on_answer: Callable[[int, bool], None],
        on_result: Callable[[int, str], None],
    ) -> None:
        self.name = node.resolve_topic_name(name)
        self._answered, self._ended = on_answer, on_result
        self._points: list[Any] = []
        self._accepted: dict[int, Any] = {}  # the identifiers of the goals that run
        self._unwanted: set[int] = set()  # goals to cancel as soon as they are accepted
        self._clients = {
            service: node.create_client(kind, f"{self.name}/_action/{service}", qos_profile=CALLS)
            for service, kind in _SERVICES.items()
        }

    def is_served(self) -> bool:
        return all(client.service_is_ready() for client in self._clients.values())

    def send(self, command: Command) -> None:
        robot, values = command.settings.usual.robot, command.settings.values
        message = trajectory_message(robot.joint_names, command.trajectory, self._points)
        message.header.stamp = time_message(command.stamp)
        goal = FollowJointTrajectory.Goal(trajectory=message)
        joints = list(zip(robot.joint_names, robot.units.tolist(), strict=True))
        for field in "path_tolerance", "goal_tolerance":  # Zero leaves the controller's own.
            size = values[f"motion.{field}"]
            setattr(goal, field, [JointTolerance(name=n, position=size * u) for n, u in joints])
        goal.goal_time_tolerance = Duration(seconds=values["motion.goal_time"]).to_msg()
        request = _TYPES.SendGoalService.Request(goal=goal)
        request.goal_id.uuid = list(uuid.uuid4().bytes)
        answer = self._clients["send_goal"].call_async(request)
        answer.add_done_callback(partial(self._on_answer, command.goal, request.goal_id))

    def cancel(self, number: int) -> None:
        if number not in self._accepted:
            return self._unwanted.add(number)
        request = _TYPES.CancelGoalService.Request()
        request.goal_info.goal_id = self._accepted[number]
        self._clients["cancel_goal"].call_async(request)
        return None

    def _on_answer(self, number: int, identifier: Any, future: Future) -> None:
        if accepted := future.result().accepted:
            self._accepted[number] = identifier
            request = _TYPES.GetResultService.Request(goal_id=identifier)
            result = self._clients["get_result"].call_async(request)
            result.add_done_callback(partial(self._on_result, number))
            if number in self._unwanted:
                self.cancel(number)
        self._unwanted.discard(number)
        self._answered(number, accepted)

    def _on_result(self, number: int, future: Future) -> None:
        status, result, failure = future.result().status, future.result().result, ""
        if status == GoalStatus.STATUS_CANCELED:
            failure = "the controller's goal was canceled"
        elif status != GoalStatus.STATUS_SUCCEEDED or result.error_code:
            failure = f"the controller gave error {result.error_code}: {result.error_string}"
        del self._accepted[number]
        self._ended(number, failure)
