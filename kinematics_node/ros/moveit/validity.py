"""Asking someone else whether a posture is free of collisions. We check none ourselves."""

import threading
from collections.abc import Sequence
from typing import Any

from rclpy.node import Node

from ...checks import Array
from ...description.schema import Values
from ...errors import DescriptionError
from ...execution.refusal import UNCHECKED, Refusal
from ...motion.plan import Valid
from ...robots.mechanism import Mechanism
from ..queues import CALLS

try:
    from moveit_msgs.srv import GetStateValidity
except ImportError:
    GetStateValidity = None


class Validity:
    def __init__(self, node: Node, robot: Mechanism, values: Values) -> None:
        # MoveIt throws on a joint that it does not know, and its service does not catch that.
        self._known = set(robot.tree.free_joints if robot.tree else ())
        self._names, self._service = robot.joint_names, values["planning.validity_service"]
        self._group, self._timeout = (
            values["planning.group_name"],
            values["planning.validity_timeout"],
        )
        self._client = None
        if self._service and GetStateValidity is None:
            raise DescriptionError(
                f"planning.validity_service is {self._service!r}, but moveit_msgs is not installed"
            )
        try:
            if self._service:
                self._client = node.create_client(
                    GetStateValidity, self._service, qos_profile=CALLS
                )
        except Exception as error:  # rclpy's errors for names share no base.
            raise DescriptionError(f"planning.validity_service: {error}") from None

    def check(self, asked: Any = None, names: Sequence[str] = ()) -> Valid | None:
        """The check, if there is a service. It blocks, so it must not run in a callback.

        `asked` is a PositionIKRequest, whose group and other joints go along with each solution.
        `names` are that group's joints, if they are not the robot's.
        """
        return (lambda q: self._ask(q, asked, names or self._names)) if self._client else None

    def _ask(self, q: Array, asked: Any, names: Sequence[str]) -> bool:
        request, client = GetStateValidity.Request(group_name=self._group), self._client
        state, positions = request.robot_state, {}
        state.is_diff = True  # The planning scene knows the other joints and what is held.
        if asked is not None:
            given, request.group_name = asked.robot_state, asked.group_name or self._group
            pairs = zip(given.joint_state.name, given.joint_state.position, strict=True)
            positions = {name: value for name, value in pairs if name in self._known}
            state.attached_collision_objects = given.attached_collision_objects
        positions |= zip(names, q.tolist(), strict=True)
        state.joint_state.name, state.joint_state.position = (
            list(positions),
            list(positions.values()),
        )
        if not client or not client.service_is_ready():
            raise Refusal(UNCHECKED, f"the validity service {self._service} is not there")
        future, answered = client.call_async(request), threading.Event()
        future.add_done_callback(lambda _: answered.set())
        if not answered.wait(self._timeout) and not future.done():
            client.remove_pending_request(future)
            raise Refusal(UNCHECKED, f"the validity service {self._service} did not answer in time")
        return bool(future.result().valid)
