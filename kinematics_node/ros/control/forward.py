"""The topic of a forward position or velocity controller."""

from array import array
from collections.abc import Sequence

from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from ...checks import Array
from ...description.schema import Values
from ...errors import DescriptionError, shown

_LAST_WORD = 0.5  # s to wait for the controller to have heard it


def controller_order(values: Values, names: Sequence[str]) -> list[int]:
    """The index of each of the controller's joints. Raises unless the parameters fit together."""
    if not values["servo.command_out_topic"]:
        raise DescriptionError(
            "servo.command_out_topic is missing, and names the controller's topic"
        )
    if values["servo.publish_joint_positions"] == values["servo.publish_joint_velocities"]:
        raise DescriptionError(
            "a forward controller takes either servo.publish_joint_positions or "
            "servo.publish_joint_velocities: set one to true, and the other to false"
        )
    joints = values["servo.controller_joints"] or names
    if sorted(joints) != sorted(names):
        raise DescriptionError(f"servo.controller_joints is {shown(joints)}, not the arm's joints")
    return [names.index(name) for name in joints]


class ForwardOutput:
    def __init__(self, node: Node, values: Values, names: Sequence[str]) -> None:
        self._order, self._message = controller_order(values, names), Float64MultiArray()
        self._publisher = node.create_publisher(
            Float64MultiArray, values["servo.command_out_topic"], 1
        )

    def is_heard(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def send(self, values: Array) -> None:
        self._message.data = array("d", values[self._order].tobytes())
        self._publisher.publish(self._message)

    def flush(self) -> None:
        self._publisher.wait_for_all_acked(Duration(seconds=_LAST_WORD))
