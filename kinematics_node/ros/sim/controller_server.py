"""For a simulated arm: the action and the state topic of ros2_control's trajectory controller."""

from typing import Any, Protocol

import numpy as np
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTolerance, JointTrajectoryControllerState
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from ...checks import Array
from ...description.moveit_package import Controller
from ...errors import KinematicsError
from ...motion.trajectory import State, Trajectory
from ...robots.mechanism import Mechanism
from ...simulation import controller as codes
from ..messages import seconds, time_message

_MESSAGES = {
    codes.SUCCESSFUL: "",
    codes.PREEMPTED: "a later goal replaced this one",
    codes.PATH_TOLERANCE_VIOLATED: "a joint passed its path tolerance",
    codes.GOAL_TOLERANCE_VIOLATED: "a joint was not within its goal tolerance in time",
}
_RESULTS_KEPT = 2  # s


class SimulatedArm(Protocol):
    robot: Mechanism
    controller: codes.TrajectoryController
    measured: State
    time: float

    def read(self, message: Any) -> Trajectory: ...

    def take(self, trajectory: Trajectory, tolerances: codes.Tolerances, stamp: float) -> None: ...


class ControllerServer:
    def __init__(self, node: Node, arm: SimulatedArm, controller: Controller) -> None:
        self._node, self._arm, self._results = node, arm, dict[bytes, Any]()
        self._active: ServerGoalHandle = None
        self._offered: Any = None
        self._states = node.create_publisher(
            JointTrajectoryControllerState, f"{controller.name}/controller_state", 1
        )
        ActionServer(
            node,
            FollowJointTrajectory,
            controller.action,
            self._execute,
            goal_callback=self._on_goal,
            handle_accepted_callback=self._on_accepted,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
            result_timeout=_RESULTS_KEPT,
        )

    def publish(self, verdict: int | None) -> None:
        """Give the state, and the active goal its result if the controller has one."""
        arm, controller = self._arm, self._arm.controller
        if self._active and self._active.is_cancel_requested:
            controller.hold(arm.measured.position)
            verdict = codes.SUCCESSFUL
        if self._active and verdict is not None:
            self._finish(verdict)
        state = JointTrajectoryControllerState(joint_names=list(arm.robot.joint_names))
        state.header.stamp, point = time_message(arm.time), state.reference
        point.positions, point.velocities, point.accelerations = (
            values.tolist() for values in controller.set_point[:3]
        )
        state.feedback.positions = arm.measured.position.tolist()
        if hasattr(state, "speed_scaling_factor"):  # Humble has no such field.
            state.speed_scaling_factor = float(controller.scale)
        self._states.publish(state)

    def _on_goal(self, goal: FollowJointTrajectory.Goal) -> GoalResponse:
        try:
            self._offered = self._arm.read(goal.trajectory)
        except KinematicsError as error:
            self._node.get_logger().error(f"The goal is rejected: {error}")
            return GoalResponse.REJECT
        return GoalResponse.ACCEPT

    def _on_accepted(self, handle: ServerGoalHandle) -> None:
        goal = handle.request
        sizes = self._each(goal.path_tolerance), self._each(goal.goal_tolerance)
        tolerances = codes.Tolerances(*sizes, seconds(goal.goal_time_tolerance) or np.inf)
        self._arm.take(self._offered, tolerances, seconds(goal.trajectory.header.stamp))
        if self._active:
            self._finish(codes.PREEMPTED)
        self._results[bytes(handle.goal_id.uuid)] = Future(executor=self._node.executor)
        self._active = handle
        handle.execute()

    async def _execute(self, handle: ServerGoalHandle) -> FollowJointTrajectory.Result:
        key = bytes(handle.goal_id.uuid)
        result = await self._results[key]
        del self._results[key]
        return result

    def _finish(self, code: int) -> None:
        handle, self._active = self._active, None
        (
            handle.canceled
            if handle.is_cancel_requested
            else handle.abort
            if code
            else handle.succeed
        )()
        result = FollowJointTrajectory.Result(error_code=code, error_string=_MESSAGES[code])
        self._results[bytes(handle.goal_id.uuid)].set_result(result)

    def _each(self, tolerances: list[JointTolerance]) -> Array:
        stated = {item.name: item.position for item in tolerances if item.position > 0}
        return np.array([stated.get(name, np.inf) for name in self._arm.robot.joint_names])
