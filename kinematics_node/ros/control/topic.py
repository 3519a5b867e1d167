"""Sending trajectories on `joint_trajectory`, from where no answer comes."""

from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy
from trajectory_msgs.msg import JointTrajectory

from ...motion.splines import thinned
from ...motion.trajectory import Trajectory
from ..parameters import Settings
from ..refusal import NO_CONTROLLER, TOO_LONG, Refusal
from .wire import serialised

# Best effort loses a message if it loses any fragment. Losses were first seen above 290 kB.
MOST_BYTES = 200_000
_THINNING = 0.25  # the share of the deviation that planning a path leaves unspent


class Receipt:
    """What the controller has said of one trajectory. On a topic, that is nothing."""

    pending = False  # It has not yet accepted.
    finished = True  # It has nothing more to say.
    failure = ""

    def wait_for_acceptance(self) -> None:
        """Raises unless the controller takes the trajectory."""

    def cancel(self) -> None:
        """Have the controller give the trajectory up, if it can be asked to."""


class TopicOutput:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(JointTrajectory, "joint_trajectory", 10)
        self._topic = node.resolve_topic_name("joint_trajectory")
        # Remapped to `<controller>/joint_trajectory`, the topic names the controller.
        self.state_topic = f"{self._topic.rpartition('/')[0]}/controller_state"

    def check(self) -> None:
        if not self._publisher.get_subscription_count():
            raise Refusal(NO_CONTROLLER, f"nothing listens to {self._topic}")

    def fitted(self, trajectory: Trajectory, settings: Settings) -> Trajectory:
        """With few enough points to arrive. Raises if it has too many all the same."""
        robot, pace = settings.usual.robot, settings.usual.pace
        most = MOST_BYTES // (24 * robot.dof + 40)
        if len(trajectory) <= most:
            return trajectory
        deviation = _THINNING * pace.path_tolerance(robot.reach)
        fewer = thinned(trajectory, most, robot.limits, robot.internal.units, deviation)
        if len(fewer) <= most:
            return fewer
        listeners = self._node.get_subscriptions_info_by_topic(self._topic)
        if all(each.qos_profile.reliability == ReliabilityPolicy.RELIABLE for each in listeners):
            return trajectory
        raise Refusal(
            TOO_LONG,
            f"the trajectory needs {len(fewer):,} points, and a best-effort topic may lose one of "
            f"more than {most:,}: set motion.controller, to use the action follow_joint_trajectory",
        )

    def send(self, trajectory: Trajectory, settings: Settings) -> Receipt:
        self._publisher.publish(serialised(settings.usual.robot.joint_names, trajectory))
        return Receipt()
