"""The set point and the speed scaling that ros2_control's controller publishes, if it does."""

from collections.abc import Sequence

import numpy as np
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ...execution.tracking.clock import RobotClock
from ...execution.tracking.monitor import SetPoint
from ...motion.trajectory import State
from ..messages import seconds

try:
    from control_msgs.msg import JointTrajectoryControllerState
except ImportError:
    JointTrajectoryControllerState = None

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class _Polled(MutuallyExclusiveCallbackGroup):
    """Keeps a subscription from the executor, which would wake a thousand times a second."""

    def can_execute(self, entity: object) -> bool:
        return False


class SetPoints:
    def __init__(self, node: Node, topic: str, names: Sequence[str], clock: RobotClock) -> None:
        self._names, self._clock, self._scaled = names, clock, False
        self._subscription = JointTrajectoryControllerState and node.create_subscription(
            JointTrajectoryControllerState, topic, self._read, _NEWEST, callback_group=_Polled()
        )

    def take(self) -> SetPoint | None:
        """The newest, if one has come."""
        if not self._subscription:
            return None
        with (handle := self._subscription.handle):
            taken = handle.take_message(JointTrajectoryControllerState, False)
        return self._read(taken[0]) if taken else None

    def _read(self, message: JointTrajectoryControllerState) -> SetPoint | None:
        names = list(message.joint_names)
        point = message.reference if hasattr(message, "reference") else message.desired
        if len(point.positions) != len(names) or not set(self._names) <= set(names):
            return None
        fields = point.positions, point.velocities, point.accelerations
        values = np.array([x if len(x) == len(names) else np.zeros(len(names)) for x in fields])
        values = values.take([names.index(name) for name in self._names], axis=1)
        # Humble has no such field, and a controller that never fills it leaves it at zero.
        scale = getattr(message, "speed_scaling_factor", 0.0)
        self._scaled |= scale > 0
        if not (np.isfinite(values).all() and 0 <= scale < np.inf):
            return None
        stamp = seconds(message.header.stamp)
        time = stamp if stamp and self._clock.stamped else self._clock.now()
        return SetPoint(time, State(*values), scale if self._scaled else None)
