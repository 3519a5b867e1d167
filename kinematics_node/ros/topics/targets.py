"""The topics `target_pose` and `target_joints`, whose answers go to `~/status`."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from visualization_msgs.msg import MarkerArray

from ...execution.ports import Answer, Completion
from ...execution.refusal import SUPERSEDED, explained
from ...execution.requests import JointTarget, Request, Target
from ...motion.goals import JointGoal, joint_goal
from ...motion.plan import Plan, Planner
from ...robots.mechanism import Mechanism
from ..context import NodeContext
from ..messages import matrix_of, positions_of, seconds
from ..queues import QUEUE, subscribe
from ..servo.commands import pose_of
from .markers import markers_of

_AT_ONCE = 6  # statuses of superseded targets, between two looks at the newer targets


def target_of(message: PoseStamped, oriented: bool, **options: Any) -> Target:
    header = message.header
    pose = matrix_of(message.pose, oriented)
    return Target(pose, header.frame_id, seconds(header.stamp), **options)


def joint_goal_of(message: JointState, robot: Mechanism) -> JointGoal:
    """One name without a position is that of a configuration."""
    if len(message.name) == 1 and not len(message.position):
        return joint_goal(robot, message.name[0])
    return joint_goal(robot, positions_of(message) if message.name else list(message.position))


class Targets:
    def __init__(self, context: NodeContext) -> None:
        self._context, node = context, context.node
        self._markers = node.create_publisher(MarkerArray, "~/solutions", 1)
        self._painter = ThreadPoolExecutor(1, thread_name_prefix="markers")
        self._painting: Future[None] = Future()
        self._superseded: deque[tuple[Time, str]] = deque()
        context.driver.on_tick.append(self._catch_up)
        subscribe(node, PoseStamped, "target_pose", self._on_pose, self._after_targets)
        subscribe(node, JointState, "target_joints", self._on_joints, self._after_targets)

    def _on_pose(self, message: PoseStamped) -> None:
        if self._context.settings.values["target.servo"]:
            self._steer(message)
        else:
            self._submit(message.header.stamp, lambda: target_of(message, self._context.oriented))

    def _steer(self, message: PoseStamped) -> None:
        """Its status is that of the servo's newest step."""
        driver = self._context.driver
        try:
            driver.steer(pose_of(self._context, message))
            status, reason, _ = driver.executor.servoing.report
        except Exception as error:
            driver.steer(None)
            status, reason = explained(error)
        self._context.reports.target(message.header.stamp, status, reason, {})

    def _on_joints(self, message: JointState) -> None:
        robot = self._context.robot
        self._submit(message.header.stamp, lambda: JointTarget(joint_goal_of(message, robot)))

    def _submit(self, stamp: Time, read: Callable[[], Request]) -> None:
        sender = _Sender(self, stamp)
        try:
            request = read()
        except Exception as error:
            return sender.answered(Answer(*explained(error)))
        request.tag = sender
        return self._context.driver.submit(request)

    def _after_targets(self, emptied: bool) -> None:
        driver = self._context.driver
        self._catch_up()
        return driver.give_way() if emptied else driver.barrier.note_backlog()

    def _catch_up(self) -> None:
        """A status costs more than a target, so in a flood the arm comes first, and these wait."""
        waiting = self._superseded
        for _ in range(min(len(waiting), max(_AT_ONCE, len(waiting) - QUEUE))):
            stamp, reason = waiting.popleft()
            self._context.reports.target(stamp, SUPERSEDED, reason, {})

    def show(self, answer: Answer) -> None:
        """Draw a target's postures, if anybody looks."""
        robot, pose, plan = self._context.robot, answer.pose, answer.plan
        if plan and pose is not None and self._markers.get_subscription_count():
            self._painting.cancel()
            self._painting = self._painter.submit(
                lambda: self._markers.publish(markers_of(robot, pose, plan))
            )

    def report(self, stamp: Time, answer: Answer) -> None:
        if answer.status == SUPERSEDED and not answer.plan:
            self._superseded.append((stamp, answer.reason))
            return
        self._catch_up()
        context, details = self._context, dict[str, Any]()
        if answer.plan:
            details = {"planning_seconds": round(answer.seconds, 6)}
            details |= _details(context.settings.usual, answer.plan)
        context.reports.target(stamp, answer.status, answer.reason, details)
        self.show(answer)


@dataclass
class _Sender:
    targets: Targets
    stamp: Time

    def answered(self, answer: Answer) -> None:
        self.targets.report(self.stamp, answer)

    def ended(self, outcome: Completion) -> None:
        """Only `~/execution` tells of it."""


def _details(planner: Planner, plan: Plan) -> dict[str, Any]:
    details: dict[str, Any] = {}
    if (postures := plan.postures) is not None:
        details["postures"] = len(postures.candidates)
        details |= {f"rejected_{name}": n for name, n in postures.rejected.items()}
        if postures.position_error or postures.orientation_error:
            details["position_error"] = postures.position_error
            details["orientation_error"] = postures.orientation_error
    if plan.trajectory:
        details["choice"] = plan.trajectory.positions[-1].tolist()
        details["duration"] = plan.trajectory.duration
        if change := planner.with_branches(plan).branch_change:
            details["branch_change"] = " to ".join(change)
    return details
