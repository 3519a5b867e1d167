"""A client of a running node's servo, for `kinematics jog`."""

import os
import time
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from rclpy.signals import SignalHandlerOptions

from ...errors import KinematicsError
from ...servo.keys import Nudge
from .status import optional_type, status_type

_PATIENCE = 10.0  # s
_SETTINGS = (
    *("node_name", "cartesian_command_in_topic", "joint_command_in_topic", "status_topic"),
    *("command_in_type", "scale.linear", "scale.rotational", "scale.joint"),
)


class Pendant:
    """It asks the node for its topics, its scales and its joints."""

    def __init__(self, name: str) -> None:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        self._name, self._node = "/" + name.strip("/"), rclpy.create_node(f"jog_{os.getpid()}")
        self._arm: dict[str, str] = {}
        self._moving, self.status = False, ""

    def __enter__(self) -> "Pendant":
        node, self._values = self._node, self._settings()
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        node.create_subscription(status_type(), self._topic("status_topic"), self._on_status, 1)
        self._twists = node.create_publisher(
            TwistStamped, self._topic("cartesian_command_in_topic"), 1
        )
        self._jog = optional_type("control_msgs.msg", "JointJog")
        self._jogs = self._jog and node.create_publisher(
            self._jog, self._topic("joint_command_in_topic"), 1
        )
        self._wait(lambda: self._arm and self._twists.get_subscription_count(), "has no servo")
        return self

    def __exit__(self, *_: object) -> None:
        self._node.destroy_node()
        rclpy.try_shutdown()

    def send(self, nudge: Nudge | None) -> None:
        """Without a nudge, one zero twist goes out, and then the servo's timeout holds the arm."""
        rclpy.spin_once(self._node, timeout_sec=0.0)
        names, message = self._arm["joints"].split("\n"), TwistStamped()
        if nudge and nudge.is_joint and self._jogs and nudge.subject < len(names):
            speed = self._scaled(nudge.speed, "joint")
            self._jogs.publish(self._jog(joint_names=[names[nudge.subject]], velocities=[speed]))
        elif nudge and nudge.is_joint:
            self.status = "there is no such joint" if self._jogs else "jogs need control_msgs"
        elif nudge:
            turns, axis = divmod(nudge.subject, 3)
            speed = self._scaled(nudge.speed, "rotational" if turns else "linear")
            setattr(message.twist.angular if turns else message.twist.linear, "xyz"[axis], speed)
            message.header.frame_id = self._arm["tip_link"] if nudge.in_tip else ""
            self._twists.publish(message)
        elif self._moving:
            self._twists.publish(message)
        self._moving = bool(nudge)

    def _scaled(self, share: float, scale: str) -> float:
        unitless = self._values["command_in_type"] == "unitless"
        return float(share if unitless else share * self._values[f"scale.{scale}"])

    def _topic(self, parameter: str) -> str:
        topic = str(self._values[parameter].replace("~", self._values["node_name"], 1))
        return topic if topic.startswith("/") else f"{self._name.rpartition('/')[0]}/{topic}"

    def _settings(self) -> dict[str, Any]:
        client = self._node.create_client(GetParameters, f"{self._name}/get_parameters")
        self._wait(client.service_is_ready, "does not run; see --node")
        reply = client.call_async(GetParameters.Request(names=[f"servo.{x}" for x in _SETTINGS]))
        self._wait(reply.done, "does not answer")
        values = dict(
            zip(_SETTINGS, map(parameter_value_to_python, reply.result().values), strict=False)
        )
        if not values.get("node_name"):
            raise KinematicsError(f"{self._name} has no servo")
        return values

    def _wait(self, condition: Any, failure: str) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                raise KinematicsError(f"the node {self._name} {failure}")
            rclpy.spin_once(self._node, timeout_sec=0.05)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.name == f"{self._name}: solver":
                self._arm = {pair.key: pair.value for pair in status.values}

    def _on_status(self, message: Any) -> None:
        code = getattr(message, "data", 0)
        self.status = getattr(message, "message", f"status {code}" if code else "")
