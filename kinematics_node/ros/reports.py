"""A status for each target, and diagnostics once a second."""

from collections import Counter, deque
from collections.abc import Callable, Mapping
from statistics import median
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType

from ..robots import Robot
from .refusal import SUPERSEDED, Refusal
from .streams import QUEUE


class Reports:
    def __init__(self, node: Any, robot: Robot, read_state: Callable[[], object]) -> None:
        self._node, self._robot, self._read_state = node, robot, read_state
        self._status = node.create_publisher(DiagnosticStatus, "~/status", QUEUE)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._counts: Counter[str] = Counter()
        self._times: deque[float] = deque(maxlen=1000)
        self._last_logged = ""
        node.create_timer(1.0, self._diagnose, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def target(self, stamp: Any, status: str, reason: str, details: Mapping[str, Any]) -> None:
        """`details` may hold the seconds of planning, and counts that start with "rejected_"."""
        fine = status in ("ok", SUPERSEDED)
        values = {"stamp": f"{stamp.sec}.{stamp.nanosec:09d}", **details}
        level = DiagnosticStatus.OK if fine else DiagnosticStatus.ERROR
        self._status.publish(self._message(level, status, reason, values))
        self._counts[f"targets_{status}"] += 1
        self._counts.update({k: n for k, n in details.items() if k.startswith("rejected_")})
        if "planning_seconds" in details:
            self._times.append(details["planning_seconds"])
        if not fine and status != self._last_logged:  # A stream of bad targets gets one line.
            self._node.get_logger().warning(f"No motion: {reason}")
        if status != SUPERSEDED:
            self._last_logged = status

    def _diagnose(self) -> None:
        level, summary, times = DiagnosticStatus.OK, "ready", self._times.copy()
        try:
            self._read_state()
        except Refusal as refusal:
            level, summary = DiagnosticStatus.WARN, str(refusal)
        values = {"method": self._robot.method, **dict(self._counts)}
        if times:
            values |= {"solve_seconds_median": median(times), "solve_seconds_max": max(times)}
        name = f"{self._node.get_fully_qualified_name()}: solver"
        message = DiagnosticArray(status=[self._message(level, name, summary, values)])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def _message(self, level: bytes, name: str, text: str, values: Mapping[str, Any]) -> Any:
        pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        return DiagnosticStatus(
            level=level, name=name, message=text, hardware_id=self._robot.name, values=pairs
        )
