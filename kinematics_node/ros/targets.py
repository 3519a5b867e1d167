"""From `target_pose` to `joint_trajectory`. One thread plans, always for the newest target."""

import threading
import time
from typing import Any

from geometry_msgs.msg import PoseStamped
from visualization_msgs.msg import MarkerArray

from ..checks import Array
from ..motion.moves import move
from ..motion.plan import Plan
from .driver import Driver
from .markers import markers_of
from .messages import matrix_of
from .refusal import MOVING, SUPERSEDED, Refusal, explained
from .reports import Reports
from .streams import subscribe

_TRIES = 3  # if the robot moves off while a plan is made
_PERIOD_IN_A_FLOOD = 0.01  # s between plans; more would only swamp the controller


class Targets:
    def __init__(self, driver: Driver) -> None:
        self._driver, node = driver, driver.node
        self._reports = Reports(node, driver.robot, driver.state)
        self._markers = node.create_publisher(MarkerArray, "~/solutions", 1)
        self._waiting: tuple[int, Any] | None = None
        self._arrived, self._flooded = threading.Condition(), False
        threading.Thread(target=self._work, name="targets", daemon=True).start()
        subscribe(node, PoseStamped, "target_pose", self._on_target)

    def _on_target(self, message: Any) -> None:
        with self._arrived:
            older, self._waiting = self._waiting, (self._driver.commands.ticket(), message)
            self._flooded |= older is not None
            self._arrived.notify()
        if older:
            self._reports.target(older[1].header.stamp, SUPERSEDED, "a later target came first", {})

    def _work(self) -> None:
        while True:
            with self._arrived:
                ticket, message = self._arrived.wait_for(lambda: self._waiting) or (0, None)
                flooded, self._flooded, self._waiting = self._flooded, False, None
            next_plan = time.monotonic() + _PERIOD_IN_A_FLOOD
            try:
                self._handle(ticket, message)
            except Exception as error:  # This thread must outlive a report that cannot be sent.
                self._driver.node.get_logger().error(explained(error)[1])
            if flooded:
                time.sleep(max(next_plan - time.monotonic(), 0))

    def _handle(self, ticket: int, message: Any) -> None:
        began, driver = time.perf_counter(), self._driver
        try:
            oriented = driver.settings.values["target.goal"] != "position"
            pose = driver.frames.locate(message.header) @ matrix_of(message.pose, oriented)
            plan = self._drive(ticket, pose)
        except Exception as error:
            self._reports.target(message.header.stamp, *explained(error), {})
            return
        details: dict[str, Any] = {"planning_seconds": round(time.perf_counter() - began, 6)}
        if plan.postures is not None:
            details["postures"] = len(plan.postures.candidates)
            details |= {f"rejected_{name}": n for name, n in plan.postures.rejected.items()}
        if plan.trajectory:
            details["choice"] = plan.trajectory.positions[-1].tolist()
            details["duration"] = plan.trajectory.duration
        self._reports.target(message.header.stamp, str(plan.status), plan.reason, details)
        if self._markers.get_subscription_count():
            self._markers.publish(markers_of(driver.robot, pose, plan))

    def _drive(self, ticket: int, pose: Array, tries: int = _TRIES) -> Plan:
        driver, settings = self._driver, self._driver.settings
        planner = settings.planner(
            driver.states.posture({}, driver.timeout), driver.validity.check()
        )
        plan = move(planner, pose, driver.state, settings.values["motion.straight_lines"])
        try:
            if plan.trajectory:
                driver.commands.send(ticket, plan.trajectory, settings)
        except Refusal as refusal:
            if refusal.status != MOVING or tries == 1:
                raise
            return self._drive(ticket, pose, tries - 1)
        return plan
