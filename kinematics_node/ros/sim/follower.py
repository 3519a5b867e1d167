"""A robot without physics, which follows `joint_trajectory` and publishes `joint_states`."""

from importlib.util import find_spec
from typing import Any

import numpy as np
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from ...checks import Array, numbers
from ...description.schema import with_defaults
from ...errors import DescriptionError, InputError, KinematicsError, shown
from ...motion.trajectory import State, Trajectory
from ...robots import Chain, Platform, Robot
from ...simulation.axes import axes_of
from ...simulation.controller import Tolerances, TrajectoryController
from ...simulation.model import STEP
from ..messages import seconds, time_message
from ..running import RobotNode, run

_PERIOD = 0.01  # s between states


class Follower(RobotNode):
    """Its controller keeps ros2_control's rules, and its servos lag by `simulation.lag`."""

    most_behind = 2.0  # s; after a longer stall, or a jump of the clock, the lost time is skipped

    def __init__(self, name: str = "follower") -> None:
        super().__init__(name)

    def start(self, robot: Robot) -> None:
        self.robot, values = robot, with_defaults(self.values)
        q = robot.internal.seed(values["simulation.start"])
        if (
            isinstance(robot, Platform)
            and robot.home is not None
            and values["simulation.start"] is None
        ):
            q = robot.solve(robot.home).q[:1].reshape(-1)
        q = numbers(q, "simulation.start", (robot.dof,))
        self.controller, self.measured = TrajectoryController(q), State.at_rest(q)
        self.time, self._lag = self.now(), values["simulation.lag"]
        # RViz needs the lifts of A-pairs, which are joints of their own in the URDF.
        self._lifts = [a for a in axes_of(robot) if a.law.lift] if isinstance(robot, Chain) else []
        self._states = self.create_publisher(JointState, "joint_states", 10)
        self._action = self._serve(values["motion.controller"])
        self.listen("joint_trajectory")
        self.keep_time()

    def keep_time(self) -> None:
        self.create_timer(_PERIOD, self.publish)

    def _serve(self, controller: str) -> Any:
        if not controller:
            return None
        if not find_spec("control_msgs"):
            raise DescriptionError(
                f"motion.controller is {controller!r}, but control_msgs is not installed"
            )
        from .controller_server import ControllerServer

        self.listen(f"{controller}/joint_trajectory")
        return ControllerServer(self, controller)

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

    def take(self, trajectory: Trajectory, tolerances: Tolerances) -> None:
        self.advance()
        self.controller.replace(trajectory, self.measured, tolerances)

    def on_trajectory(self, message: JointTrajectory) -> None:
        try:
            self.take(self.read(message), Tolerances())
        except KinematicsError as error:
            self.get_logger().error(f"The trajectory is dropped: {error}")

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
        return Trajectory(times, *values.swapaxes(0, 1))

    def state_message(self) -> JointState:
        position, velocity = self.measured[:2]
        message = JointState(
            name=[*self.robot.joint_names, *(axis.name for axis in self._lifts)],
            position=[*position.tolist(), *(float(axis.value(position)) for axis in self._lifts)],
            velocity=velocity.tolist() + [float("nan")] * len(self._lifts),
        )
        message.header.stamp = time_message(self.time)
        return message

    def publish(self) -> None:
        self.advance()
        self._states.publish(self.state_message())
        verdict = self.controller.verdict(self.measured.position)
        if self._action:
            self._action.publish(verdict)


def main() -> None:
    run(Follower)
