"""Sending trajectories on a topic, from where no answer comes."""

import time
from collections.abc import Callable

from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy
from trajectory_msgs.msg import JointTrajectory

from ...execution.ports import Command
from .wire import serialised

_ASKING = 1.0  # s between looks at who listens


class TopicOutput:
    def __init__(self, node: Node, topic: str) -> None:
        self._node, self.name = node, node.resolve_topic_name(topic)
        self._publisher = node.create_publisher(JointTrajectory, topic, 10)
        self._lossy, self._listeners, self._asked = True, 0, 0.0

    def is_heard(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def is_lossy(self) -> bool:
        count, now = self._publisher.get_subscription_count(), time.monotonic()
        if count != self._listeners or now > self._asked + _ASKING:
            listeners = self._node.get_subscriptions_info_by_topic(self.name)
            kinds = {each.qos_profile.reliability for each in listeners}
            self._lossy = len(listeners) < count or bool(kinds - {ReliabilityPolicy.RELIABLE})
            self._listeners, self._asked = len(listeners), now
        return self._lossy

    def send(self, command: Command, now: Callable[[], float]) -> None:
        """One that a stall of ours has made too late is better lost."""
        names = command.settings.usual.robot.joint_names
        data = serialised(names, command.trajectory, command.stamp)
        if now() < command.expires:
            self._publisher.publish(data)
