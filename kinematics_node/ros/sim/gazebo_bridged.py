"""Talking to Gazebo through ros_gz_bridge, which only converts messages. For gazebo.launch.py."""

from array import array

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from ...checks import Array
from ...simulation.gazebo.sdf import STATE_RATE, Names
from ...simulation.model import STEP
from ..messages import seconds
from ..running import run
from .gazebo import GazeboArm

_TRAJECTORY, _STATE = "gazebo/joint_trajectory", "gazebo/joint_states"
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def bridge(names: Names, clock: bool) -> tuple[list[str], list[tuple[str, str]]]:
    """parameter_bridge's arguments and remappings. "]" goes to Gazebo, and "[" comes from it."""
    arguments = [
        f"{names.trajectory}@trajectory_msgs/msg/JointTrajectory]gz.msgs.JointTrajectory",
        f"{names.state}@sensor_msgs/msg/JointState[gz.msgs.Model",
        *["/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"] * clock,
    ]
    return arguments, [(names.trajectory, _TRAJECTORY), (names.state, _STATE)]


class GazeboBridged(GazeboArm):
    horizon = 4.0  # ROS's messages take long to make.

    def __init__(self) -> None:
        super().__init__("gazebo_servos")

    def connect(self, sdf: str) -> None:
        self._points: list[JointTrajectoryPoint] = []
        self._trajectories = self.create_publisher(JointTrajectory, _TRAJECTORY, 10)
        self.create_subscription(JointState, _STATE, self._on_state, _NEWEST)

    def _on_state(self, message: JointState) -> None:
        stamp = seconds(message.header.stamp)
        if abs(stamp - self.now()) > 1 / STATE_RATE - STEP / 2:
            values = zip(message.position, message.velocity, strict=False)
            self.receive(stamp, dict(zip(message.name, values, strict=False)))

    def send(self, times: Array, positions: Array, efforts: Array) -> None:
        for time in times[len(self._points) :].tolist():  # They are the same in every message.
            self._points.append(point := JointTrajectoryPoint())
            point.time_from_start.sec, point.time_from_start.nanosec = divmod(
                round(time * 1e9), 10**9
            )
        for point, position, effort in zip(self._points, positions, efforts, strict=False):
            point.positions, point.effort = (
                array("d", position.tobytes()),
                array("d", effort.tobytes()),
            )
        points = self._points[: len(times)]
        self._trajectories.publish(JointTrajectory(joint_names=self.axis_names, points=points))


def main() -> None:
    run(GazeboBridged)
