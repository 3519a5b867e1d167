"""A status for each target, an outcome for each move, and diagnostics once a second."""

from collections import Counter, deque
from collections.abc import Callable, Mapping
from statistics import median

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ...description.schema import Values
from ...execution.ports import NOT_FOLLOWED, Completion
from ...execution.refusal import BAD_SCENE, SUPERSEDED, Refusal
from ...model.results import Status
from ...robots.mechanism import Mechanism
from ..queues import QUEUE


class Reports:
    def __init__(self, node: Node, robot: Mechanism, check: Callable[[], object]) -> None:
        self._node, self.robot, self._check = node, robot, check
        self._status = node.create_publisher(DiagnosticStatus, "~/status", QUEUE)
        self._execution = node.create_publisher(DiagnosticStatus, "~/execution", QUEUE)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._counts: Counter[str] = Counter()
        self._times: deque[float] = deque(maxlen=1000)
        self._last_logged = ""
        node.create_timer(1.0, self._diagnose, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def target(
        self, stamp: Time | None, status: str, reason: str, details: Mapping[str, object]
    ) -> None:
        """`details` may hold the seconds of planning, and counts that start with "rejected_"."""
        fine = status in ("ok", SUPERSEDED)
        values = {"stamp": _text(stamp), **details}
        level = DiagnosticStatus.OK if fine else DiagnosticStatus.ERROR
        if status == Status.APPROXIMATE:
            fine, level = True, DiagnosticStatus.WARN
        self._status.publish(self._message(level, status, reason, values))
        self._counts[f"targets_{status}"] += 1
        self._counts.update({k: n for k, n in details.items() if k.startswith("rejected_")})
        if "planning_seconds" in details:
            self._times.append(float(str(details["planning_seconds"])))
        if not fine and status != self._last_logged:  # A stream of bad targets gets one line.
            self._node.get_logger().warning(f"No motion: {reason}")
        if status != SUPERSEDED:
            self._last_logged = status

    def execution(self, stamp: Time | None, outcome: Completion) -> None:
        name, reason, *errors = outcome
        values = {"stamp": _text(stamp), **dict(zip(Completion._fields[2:], errors, strict=True))}
        level = DiagnosticStatus.ERROR if name == NOT_FOLLOWED else DiagnosticStatus.OK
        self._execution.publish(self._message(level, name, reason, values))
        if name == NOT_FOLLOWED:
            self._node.get_logger().warning(f"Not followed: {reason}", throttle_duration_sec=1.0)

    def _diagnose(self) -> None:
        level, summary, times = DiagnosticStatus.OK, "ready", self._times.copy()
        readiness = "ok"
        try:
            self._check()
        except Refusal as refusal:
            level, summary, readiness = DiagnosticStatus.WARN, str(refusal), refusal.status
            level = DiagnosticStatus.ERROR if readiness == BAD_SCENE else level
        values = {"method": self.robot.method, "readiness": readiness, **dict(self._counts)}
        values |= {"joints": "\n".join(self.robot.joint_names), "tip_link": self.robot.tip_link}
        if times:
            values |= {"solve_seconds_median": median(times), "solve_seconds_max": max(times)}
        name = f"{self._node.get_fully_qualified_name()}: solver"
        message = DiagnosticArray(status=[self._message(level, name, summary, values)])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def _message(self, level: bytes, name: str, text: str, values: Values) -> DiagnosticStatus:
        pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        return DiagnosticStatus(
            level=level, name=name, message=text, hardware_id=self.robot.name, values=pairs
        )


def _text(stamp: Time | None) -> str:
    return f"{stamp.sec}.{stamp.nanosec:09d}" if stamp else ""
