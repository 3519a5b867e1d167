"""A robot without physics, which follows `joint_trajectory` and publishes `joint_states`."""

from typing import Any

import numpy as np
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from ..checks import Array, numbers
from ..description.urdf_export import axes_of
from ..errors import InputError, KinematicsError, shown
from ..motion.trajectory import Trajectory
from ..robots import Chain, Platform, Robot
from .messages import seconds
from .running import RobotNode, run

_PERIOD = 0.01  # s between states


class Follower(RobotNode):
    def __init__(self, name: str = "follower") -> None:
        super().__init__(name)

    def start(self, robot: Robot) -> None:
        self.robot, q = robot, robot._seed(self.values.get("simulation.start"))
        if isinstance(robot, Platform) and "simulation.start" not in self.values:
            q = robot.solve(robot.home).q[:1].reshape(-1)
        q = numbers(q, "the starting posture", (robot.dof,))
        self._trajectory = Trajectory(np.zeros(1), q[None], *np.zeros((2, 1, robot.dof)))
        self._began = self.now()
        # RViz needs the lifts of A-pairs, which are joints of their own in the URDF.
        self._lifts = [a for a in axes_of(robot) if a.law.lift] if isinstance(robot, Chain) else []
        self._states = self.create_publisher(JointState, "joint_states", 10)
        self.create_subscription(JointTrajectory, "joint_trajectory", self._on_trajectory, 1)
        self.create_timer(_PERIOD, self._publish)

    def now(self) -> float:
        return float(self.get_clock().now().nanoseconds * 1e-9)

    def reference(self, time: float) -> tuple[Array, Array]:
        return self._trajectory.at(time - self._began)

    def measure(self) -> tuple[Array, Array]:
        """The joints' positions and velocities now."""
        return self.reference(self.now())

    def _on_trajectory(self, message: Any) -> None:
        try:
            self._trajectory, self._began = _read(message, self.robot.joint_names), self.now()
        except KinematicsError as error:
            self.get_logger().error(f"The trajectory is dropped: {error}")

    def _publish(self) -> None:
        position, velocity = self.measure()
        message = JointState(
            name=[*self.robot.joint_names, *(axis.name for axis in self._lifts)],
            position=[*position.tolist(), *(axis.value(position) for axis in self._lifts)],
            velocity=velocity.tolist() + [float("nan")] * len(self._lifts),
        )
        message.header.stamp = self.get_clock().now().to_msg()
        self._states.publish(message)


def _read(message: Any, names: tuple[str, ...]) -> Trajectory:
    """With the checks of ros2_control's joint_trajectory_controller."""
    if sorted(message.joint_names) != sorted(names):
        raise InputError(f"it names the joints {shown(list(message.joint_names))}")
    order, points = [message.joint_names.index(name) for name in names], message.points
    positions, velocities = (
        numbers([getattr(point, field) for point in points], field, (None, len(names)))[:, order]
        for field in ("positions", "velocities")
    )
    times = np.array([seconds(point.time_from_start) for point in points])
    if (np.diff(times) <= 0).any() or velocities[-1].any():
        raise InputError("its times must increase, and it must end at rest")
    return Trajectory(times, positions, velocities, np.zeros_like(positions))


def main() -> None:
    run(Follower)


if __name__ == "__main__":
    main()
