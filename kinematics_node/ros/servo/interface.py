"""The topics and services, under the servo's own node name."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_srvs.srv import SetBool, Trigger

from ...errors import DescriptionError, shown
from ...execution.refusal import explained
from ...execution.servoing.commands import JOG, POSE, TWIST, Steer
from ...execution.servoing.session import Report
from ...model.results import Status
from ..context import NodeContext
from .commands import jog_of, pose_of, twist_of
from .status import is_humble, optional_type, status_message, status_type

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # It hears any publisher.
_QUIET = 0.1  # s between statuses that say nothing new
_ASKING = 1.0  # s between looks for another servo
_KINDS = {JOG: "jogs", TWIST: "twists", POSE: "poses"}


class ServoInterface:
    """Every kind of command is heeded, until `switch_command_type` chooses one."""

    def __init__(self, context: NodeContext) -> None:
        self._context, node, values = context, context.node, context.settings.values
        self._name, group = values["servo.node_name"], values["planning.group_name"]
        if group and values["servo.move_group_name"] not in ("", group):
            raise DescriptionError(
                f"servo.move_group_name is {shown(values['servo.move_group_name'])}, but the "
                f"arm's group is {group!r}"
            )
        self._kind: int | None = None
        self._refusal: Report | None = None
        self._paused, self._rivalled, self._asked = False, False, -math.inf
        self._said, self._said_at, self._type = Report(), -math.inf, status_type()
        self._status = node.create_publisher(self._type, self._topic("status_topic"), 10)
        for kind, topic, message, read in (
            (JOG, "joint", optional_type("control_msgs.msg", "JointJog"), jog_of),
            (TWIST, "cartesian", TwistStamped, twist_of),
            (POSE, "pose", PoseStamped, pose_of),
        ):
            if message:
                take, name = (
                    partial(self._on_command, kind, read),
                    self._topic(f"{topic}_command_in_topic"),
                )
                node.create_subscription(message, name, take, _NEWEST)
        self._offer_services()
        context.driver.on_tick.append(self._publish)

    def _topic(self, parameter: str) -> str:
        return str(self._context.settings.values[f"servo.{parameter}"].replace("~", self._name, 1))

    def _offer_services(self) -> None:
        def offer(kind: Any, name: str, answer: Callable[[Any], bool]) -> None:
            self._context.node.create_service(
                kind, f"{self._name}/{name}", lambda asked, _: kind.Response(success=answer(asked))
            )

        for name in "start_servo", "unpause_servo":
            offer(Trigger, name, lambda _: self._pause(False))
        offer(Trigger, "stop_servo", lambda _: self._pause(True))
        offer(
            Trigger if is_humble() else SetBool,
            "pause_servo",
            lambda x: self._pause(getattr(x, "data", True)),
        )
        if switching := optional_type("moveit_msgs.srv", "ServoCommandType"):
            offer(switching, "switch_command_type", self._switch)

    def _pause(self, paused: bool) -> bool:
        self._paused = paused
        if paused:
            self._context.driver.steer(None)
        return True

    def _switch(self, request: Any) -> bool:
        if request.command_type not in _KINDS:
            return False
        if request.command_type != self._kind:
            self._context.driver.steer(None)
        self._kind = request.command_type
        return True

    def _on_command(
        self, kind: int, read: Callable[[NodeContext, Any], Steer], message: Any
    ) -> None:
        if self._paused or self._has_rival():
            return
        if self._kind not in (None, kind):
            words = (
                f"{_KINDS[kind]} are not heeded, as switch_command_type chose {_KINDS[self._kind]}"
            )
            self._context.node.get_logger().warning(words, throttle_duration_sec=5.0)
            return
        try:
            command, self._refusal = read(self._context, message), None
        except Exception as error:
            command, self._refusal = None, Report(*explained(error), 0.0)
        self._context.driver.steer(command)

    def _has_rival(self) -> bool:
        """Commands that are meant for MoveIt's own servo must not move the arm twice over."""
        node, now = self._context.node, time.monotonic()
        if now > self._asked + _ASKING:
            self._rivalled = node.count_publishers(self._status.topic_name) > 1
            self._asked = now
            if self._rivalled:
                words = f"Another {self._name} runs, so its commands are not heeded here."
                node.get_logger().warning(words, throttle_duration_sec=30.0)
        return self._rivalled

    def _publish(self) -> None:
        report, now = (
            self._refusal or self._context.driver.executor.servoing.report,
            time.monotonic(),
        )
        news = report[:2] != self._said[:2]
        if news and report.status not in tuple(Status):
            self._context.node.get_logger().warning(
                f"No servoing: {report.reason}", throttle_duration_sec=1.0
            )
        if news or now > self._said_at + _QUIET:
            self._said, self._said_at = report, now
            if not self._rivalled and self._status.get_subscription_count():
                self._status.publish(status_message(self._type, report))
