"""A robot without physics, which follows `joint_trajectory` and publishes `joint_states`."""

from importlib.util import find_spec
from typing import Any

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from ...checks import Array, numbers
from ...description.arms import arms_from, groups_of
from ...description.moveit_package import Controller, arm_controller, controllers_from
from ...description.schema import FORWARD, with_defaults
from ...errors import DescriptionError, InputError, KinematicsError, shown
from ...motion.trajectory import State, Trajectory
from ...robots.chain_mechanism import ChainMechanism
from ...robots.mechanism import Mechanism
from ...simulation.axes import axes_of
from ...simulation.controller import Tolerances, TrajectoryController
from ...simulation.model import STEP
from ..control.forward import controller_order
from ..messages import seconds, time_message
from ..running import RobotNode, run
from .gripper import Gripper

_PERIOD = 0.01  # s between states
_FOR_EVER = 3600.0  # s


class Follower(RobotNode):
    """Its controller keeps ros2_control's rules, and its servos lag by `simulation.lag`."""

    most_behind = 2.0  # s; after a longer stall, or a jump of the clock, the lost time is skipped

    def __init__(self, name: str = "follower") -> None:
        super().__init__(name)

    def start(self, robot: Mechanism) -> None:
        self.robot, values = robot, with_defaults(self.values)
        q = robot.seed(values["simulation.start"])
        if robot.home is not None and values["simulation.start"] is None:
            q = robot.solve(robot.home).q[:1].reshape(-1)
        q = numbers(q, "simulation.start", (robot.dof,))
        self.controller, self.measured = (
            TrajectoryController(q, robot.endless),
            State.at_rest(q),
        )
        self.time, self._lag = self.now(), values["simulation.lag"]
        # RViz needs the lifts of A-pairs, which are joints of their own in the URDF.
        self._lifts = (
            [a for a in axes_of(robot) if a.law.lift] if isinstance(robot, ChainMechanism) else []
        )
        self._states = self.create_publisher(JointState, "joint_states", 10)
        arms = arms_from(self.values) if groups_of(values) else {"": robot}
        group = next(name for name, arm in arms.items() if arm.joint_names == robot.joint_names)
        if group and values["motion.controller"]:
            values["motion.controller"] = f"{group}/{values['motion.controller']}"
        self._action = self._serve(arm_controller(values, robot.joint_names))
        driven = {name for arm in arms.values() for name in arm.joint_names}
        beside = [c for c in controllers_from(values) if driven.isdisjoint(c.joints)]
        beside *= group == next(iter(arms))  # The first arm's follower has the grippers.
        tree = robot.tree
        self._grippers = [Gripper(self, tree, each) for each in beside] if tree else []
        self.listen(f"{group}/joint_trajectory".lstrip("/"))
        if values["servo.command_out_type"] == FORWARD:
            self._order = np.argsort(controller_order(values, robot.joint_names))
            self._takes_positions = values["servo.publish_joint_positions"]
            self.create_subscription(
                Float64MultiArray, values["servo.command_out_topic"], self.on_forward, 1
            )
        elif values["servo.command_out_topic"] and not self._action:
            self.listen(values["servo.command_out_topic"])
        self.keep_time()

    def keep_time(self) -> None:
        self.create_timer(_PERIOD, self.publish)

    def _serve(self, controller: Controller | None) -> Any:
        if not controller:
            return None
        if not find_spec("control_msgs"):
            raise DescriptionError(
                f"motion.controller is {controller.name!r}, but control_msgs is not installed"
            )
        from .controller_server import ControllerServer

        self.listen(f"{controller.name}/joint_trajectory")
        return ControllerServer(self, self, controller)

    def listen(self, topic: str) -> None:
        self.create_subscription(JointTrajectory, topic, self.on_trajectory, 1)

    def now(self) -> float:
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def advance(self) -> None:
        """Run the controller and the servos up to now."""
        now = self.now()
        if abs(now - self.time) > self.most_behind:
            self.time = now
        if (cycles := int((now - self.time) / STEP)) > 0:
            self.measured = self.drive(*self.controller.run(cycles, STEP))
            self.time += cycles * STEP

    def drive(self, positions: Array, velocities: Array) -> State:
        """The joints' state after the servos have had each set point for one cycle."""
        if not self._lag:
            return self.measured._replace(position=positions[-1], velocity=velocities[-1])
        kept = np.exp(-STEP / self._lag * np.arange(len(positions), -1, -1))
        q = kept[0] * self.measured.position + np.diff(kept) @ positions
        return self.measured._replace(position=q, velocity=(positions[-1] - q) / self._lag)

    def take(self, trajectory: Trajectory, tolerances: Tolerances, stamp: float) -> None:
        self.advance()
        self.replace(trajectory, tolerances, stamp)

    def replace(self, trajectory: Trajectory, tolerances: Tolerances, stamp: float) -> None:
        self.controller.replace(trajectory, self.measured, tolerances, stamp and self.time - stamp)

    def on_trajectory(self, message: JointTrajectory) -> None:
        try:
            self.take(self.read(message), self.controller.tolerances, seconds(message.header.stamp))
        except KinematicsError as error:
            self.get_logger().error(f"The trajectory is dropped: {error}")

    def on_forward(self, message: Float64MultiArray) -> None:
        """As a forward controller does, it keeps a position or a velocity until the next comes."""
        try:
            values = numbers(message.data, "the command", (self.robot.dof,))[self._order]
        except KinematicsError as error:
            self.get_logger().error(f"The command is dropped: {error}", throttle_duration_sec=1.0)
            return
        self.advance()
        q, velocity = values, 0 * values
        if not self._takes_positions:
            q, velocity = self.controller.set_point.position, values
        times = np.array([0.0, _FOR_EVER if velocity.any() else STEP])
        rates = np.array([velocity, velocity])
        self.replace(
            Trajectory(times, q + times[:, None] * rates, rates, 0 * rates), Tolerances(), 0.0
        )

    def read(self, message: JointTrajectory) -> Trajectory:
        """With the checks of ros2_control's joint_trajectory_controller."""
        names, points = self.robot.joint_names, message.points
        if sorted(message.joint_names) != sorted(names) or not points:
            raise InputError(f"it has {len(points)} points, of {shown(list(message.joint_names))}")
        order, rest = [message.joint_names.index(name) for name in names], [0.0] * len(names)
        rows = [(p.positions, p.velocities or rest, p.accelerations or rest) for p in points]
        values = numbers(rows, "its points", (None, 3, len(names)))[..., order]
        times = np.array([seconds(point.time_from_start) for point in points])
        if (np.diff(times) <= 0).any() or values[-1, 1].any():
            raise InputError("its times must increase, and it must end at rest")
        if (stamp := seconds(message.header.stamp)) and stamp + times[-1] < self.now():
            raise InputError("by its stamp, it has already ended")
        return Trajectory(times, *values.swapaxes(0, 1))

    def state_message(self) -> JointState:
        position, velocity = self.measured[:2]
        beside = {axis.name: float(axis.value(position)) for axis in self._lifts}
        for gripper in self._grippers:
            beside |= gripper.positions
        message = JointState(
            name=[*self.robot.joint_names, *beside],
            position=[*position.tolist(), *beside.values()],
            velocity=velocity.tolist() + [float("nan")] * len(beside),
        )
        message.header.stamp = time_message(self.time)
        return message

    def publish(self) -> None:
        self.advance()
        for gripper in self._grippers:
            gripper.advance(_PERIOD)
        self._states.publish(self.state_message())
        verdict = self.controller.verdict(self.measured.position)
        if self._action:
            self._action.publish(verdict)


def main() -> None:
    run(Follower)
