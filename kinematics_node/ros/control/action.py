"""Sending trajectories through a controller's `follow_joint_trajectory` action.

An action is three services and two topics. rclpy's client would also read the topic of statuses,
which lists every goal of the last seconds, and under a stream of targets that would take up the
whole executor. So only the services are used.
"""

import threading
import uuid
from typing import Any

from action_msgs.msg import GoalStatus
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTolerance
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.task import Future

from ...motion.trajectory import Trajectory
from ..messages import trajectory_message
from ..parameters import Settings
from ..queues import CALLS
from ..refusal import NO_CONTROLLER, Refusal
from .topic import Receipt

_PATIENCE = 2.0  # s to wait for the controller to accept or reject a goal
_TYPES = FollowJointTrajectory.Impl
_SERVICES = {
    "send_goal": _TYPES.SendGoalService,
    "get_result": _TYPES.GetResultService,
    "cancel_goal": _TYPES.CancelGoalService,
}


class ActionOutput:
    def __init__(self, node: Node, controller: str) -> None:
        controller = controller.removesuffix("/follow_joint_trajectory").rstrip("/")
        self.name = node.resolve_topic_name(f"{controller}/follow_joint_trajectory")
        self.state_topic = f"{controller}/controller_state"
        self._points: list[Any] = []
        self._clients = {
            name: node.create_client(kind, f"{self.name}/_action/{name}", qos_profile=CALLS)
            for name, kind in _SERVICES.items()
        }

    def check(self) -> None:
        if not all(client.service_is_ready() for client in self._clients.values()):
            raise Refusal(NO_CONTROLLER, f"nothing serves the action {self.name}")

    def fitted(self, trajectory: Trajectory, settings: Settings) -> Trajectory:
        return trajectory

    def send(self, trajectory: Trajectory, settings: Settings) -> Receipt:
        message = trajectory_message(settings.usual.robot.joint_names, trajectory, self._points)
        goal, values = FollowJointTrajectory.Goal(trajectory=message), settings.values
        joints = list(
            zip(message.joint_names, settings.usual.robot.internal.units.tolist(), strict=True)
        )
        for field in "path_tolerance", "goal_tolerance":  # Zero leaves the controller's own.
            size = values[f"motion.{field}"]
            setattr(goal, field, [JointTolerance(name=n, position=size * u) for n, u in joints])
        goal.goal_time_tolerance = Duration(seconds=values["motion.goal_time"]).to_msg()
        return _Goal(self, goal)

    def call(self, service: str, request: object) -> Future:
        return self._clients[service].call_async(request)


class _Goal(Receipt):
    pending, finished = True, False

    def __init__(self, output: ActionOutput, goal: FollowJointTrajectory.Goal) -> None:
        self._output, self._answered, self._unwanted = output, threading.Event(), False
        request = _TYPES.SendGoalService.Request(goal=goal)
        request.goal_id.uuid = list(uuid.uuid4().bytes)
        self._id, self._accepted = request.goal_id, False
        output.call("send_goal", request).add_done_callback(self._on_answer)

    def wait_for_acceptance(self) -> None:
        if not self._answered.wait(_PATIENCE):
            self.cancel()
            raise Refusal(NO_CONTROLLER, f"{self._output.name} did not answer in {_PATIENCE} s")
        if not self._accepted:
            cause = "it may be inactive, or drive other joints"
            raise Refusal(NO_CONTROLLER, f"{self._output.name} rejected the trajectory: {cause}")
        self.pending = False

    def cancel(self) -> None:
        self._unwanted = True
        if self._accepted and not self.finished:
            request = _TYPES.CancelGoalService.Request()
            request.goal_info.goal_id = self._id
            self._output.call("cancel_goal", request)

    def _on_answer(self, future: Future) -> None:
        self._accepted = future.result().accepted
        self._answered.set()
        if self._accepted:
            request = _TYPES.GetResultService.Request(goal_id=self._id)
            self._output.call("get_result", request).add_done_callback(self._on_result)
        if self._unwanted:
            self.cancel()

    def _on_result(self, future: Future) -> None:
        status, result = future.result().status, future.result().result
        if status == GoalStatus.STATUS_CANCELED:
            self.failure = "the controller's goal was canceled"
        elif status != GoalStatus.STATUS_SUCCEEDED or result.error_code:
            self.failure = f"the controller gave error {result.error_code}: {result.error_string}"
        self.finished = True
