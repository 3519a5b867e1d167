"""From targets to trajectories. One thread plans, always for the newest target."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from visualization_msgs.msg import MarkerArray

from ...checks import Array
from ...errors import InputError
from ...model.kinematics import pose_errors
from ...model.results import Ranked, Status
from ...model.units import LONGEST_REACH, NEAREST_TARGET
from ...motion.branch import Branch
from ...motion.clearance import first_contact
from ...motion.moves import move
from ...motion.plan import Plan, Planner
from ...motion.trajectory import State
from ...robots import Robot
from ..context import NodeContext
from ..control.commands import Commands
from ..control.execution import Move, Outcome
from ..messages import matrix_of
from ..queues import subscribe
from ..refusal import NO_CONTROLLER, SUPERSEDED, Refusal, explained
from .markers import markers_of
from .target_stream import JUMP_SHIFT, JUMP_TURN, Continuity, Goals

_PERIOD_IN_A_FLOOD = 0.01  # s between plans; more would only swamp the controller
_HEAD_START = 0.003  # s; a usual plan is sent by then
_ANOTHER_TARGET = 0.02  # reaches or rad
_STALE = 1.0  # s; a plan that took longer, as by compiling, yields to a target that has come since
_LATER = "a later target came first"


@dataclass(eq=False)
class Request:
    """A target. `steps` counts the targets of its stream since the last one planned, or is 0."""

    message: PoseStamped
    answer: Callable[["Request", str, str, Mapping[str, object]], None]
    listeners: list[Callable[[Outcome], None]] = field(default_factory=list)
    steps: int = 0
    ticket: int = -1
    move: Move | None = None
    withdrawn: bool = False
    came: float = field(default_factory=time.monotonic)


class Targets:
    def __init__(self, context: NodeContext) -> None:
        self._context, node = context, context.node
        self._markers = node.create_publisher(MarkerArray, "~/solutions", 1)
        self._waiting: Request | None = None
        self._arrived, self._flooded = threading.Condition(), False
        self.continuity, self._goals = (
            Continuity(context.robot.reach),
            Goals(context.robot.internal.units),
        )
        self._idle = self._woken = False
        self._branch: Branch | None = None
        self._last_pose: Any = None
        self._last_plan: Any = None
        threading.Thread(target=self._work, name="targets", daemon=True).start()
        subscribe(node, PoseStamped, "target_pose", self._on_target, self._give_way)

    def submit(self, request: Request) -> None:
        with self._arrived:
            older, self._waiting = self._waiting, request
            request.ticket = self._context.commands.ticket()
            self._woken = self._idle and not older
            if older:
                self._flooded = True
                request.steps = request.steps and older.steps and older.steps + 1
            self._arrived.notify_all()
        if older:
            older.answer(older, SUPERSEDED, _LATER, {})

    def _on_target(self, message: PoseStamped) -> None:
        oriented = self._context.settings.values["target.goal"] != "position"
        steps = int(self.continuity.continues(message, oriented))
        self.submit(Request(message, self._report, steps=steps))

    def _give_way(self) -> None:
        """The executor's next turn would hold the interpreter, and keep an idle planner waiting."""
        with self._arrived:
            if self._woken:
                self._woken = False
                self._arrived.wait_for(lambda: self._idle and not self._waiting, _HEAD_START)

    def _report(self, request: Request, *answer: Any) -> None:
        self._context.reports.target(request.message.header.stamp, *answer)

    def _work(self) -> None:
        while True:
            with self._arrived:
                self._idle = True
                self._arrived.notify_all()
                request = self._arrived.wait_for(lambda: self._waiting)
                self._idle = False
                flooded, self._flooded, self._waiting = self._flooded, False, None
            next_plan = time.monotonic() + _PERIOD_IN_A_FLOOD
            try:
                assert request
                self._handle(request)
            except Exception as error:  # This thread must outlive a report that cannot be sent.
                self._context.node.get_logger().error(explained(error)[1])
            if flooded:
                time.sleep(max(next_plan - time.monotonic(), 0))

    def _handle(self, request: Request) -> None:
        began, context, message = time.perf_counter(), self._context, request.message
        if not request.steps:
            self._branch = None
        try:
            oriented = context.settings.values["target.goal"] != "position"
            pose = context.frames.locate(message.header) @ matrix_of(message.pose, oriented)
            _check_in_metres(context.robot, pose)
            plan: Any = self._drive(request, pose)
            status, reason = str(plan.status), plan.reason
        except Exception as error:
            plan, (status, reason) = getattr(error, "plan", None), explained(error)
            if status != NO_CONTROLLER or not plan:
                return request.answer(request, status, reason, {})
        details = {"planning_seconds": round(time.perf_counter() - began, 6), **_details(plan)}
        request.answer(request, status, reason, details)
        if self._markers.get_subscription_count():
            self._markers.publish(markers_of(context.robot, pose, plan))

    def _drive(self, request: Request, pose: Array) -> Plan:
        commands, settings = self._context.commands, self._context.settings
        commands.watch(settings)
        self._context.scene.settled()
        seed = commands.start(settings).state.position
        planner = self._context.planner(settings, seed, valid=self._context.validity.check())
        if planner.scene:
            planner = replace(planner, is_obsolete=lambda: self._is_obsolete(request))
        stamp = request.message.header.stamp
        request.move = Move(pose, settings, stamp, request.listeners, planner.scene)
        branch = self._continued_branch(request, pose)
        running = commands.running(pose, settings)
        if running and self._last_plan and self._last_plan[0] is running:
            allowed = planner.valid is None or planner.valid(running.destination)
            if planner.scene and planner.scene is not running.scene:
                allowed = allowed and _still_free(planner, commands, self._context.states.pose)
            if allowed and commands.join(request.ticket, running, request.move):
                self._branch = branch or Branch(running.destination)
                return self._last_plan[1]
        straight = settings.values["motion.straight_lines"]
        postures = branch.follow(planner, pose, seed) if branch else planner.solve(pose, seed)
        if branch and len(postures):
            if period := self._goals.period_if_moving(postures.q[0]):
                planner = replace(planner, pursuit=period)
            if straight:
                self._await_end_of_line()
        plan = self._sent(request, planner, pose, postures, straight)
        if plan.trajectory:
            self._last_plan = request.move, plan
            if not branch:
                self._branch, self._goals = (
                    Branch(request.move.destination),
                    Goals(planner.robot.internal.units),
                )
                self._goals.period_if_moving(request.move.destination)
        return plan

    def _sent(
        self, request: Request, planner: Planner, pose: Array, postures: Ranked, straight: bool
    ) -> Plan:
        def plan(state: Callable[[], State]) -> Plan:
            made = move(planner, pose, postures, state, straight)
            if request.withdrawn:
                raise Refusal(SUPERSEDED, "the goal was canceled")
            slow = made.status == Status.NO_PATH or time.monotonic() > request.came + _STALE
            if slow and self._is_obsolete(request):
                raise Refusal(SUPERSEDED, "a later command came first")
            return made

        assert request.move
        return self._context.commands.drive(request.ticket, request.move, plan)

    def _is_obsolete(self, request: Request) -> bool:
        """A target that is only repeated, or that jitters, must not end each search for it."""
        if request.withdrawn or self._context.commands.overtaken(request.ticket):
            return True
        if not (later := self._waiting):
            return False
        try:
            shift, turn = pose_errors(
                matrix_of(request.message.pose), matrix_of(later.message.pose)
            )
        except InputError:
            return bool(later.message.pose != request.message.pose)
        elsewhere = later.message.header.frame_id != request.message.header.frame_id
        return elsewhere or max(shift / self._context.robot.reach, turn) > _ANOTHER_TARGET

    def _continued_branch(self, request: Request, pose: Array) -> Branch | None:
        """The stream's branch, unless the frame of its targets has jumped."""
        last, self._last_pose = self._last_pose, pose
        if self._branch:
            shift, turn = pose_errors(last, pose)
            jump = max(shift / self._context.robot.reach / JUMP_SHIFT, turn / JUMP_TURN)
            if jump > request.steps:
                self._branch = None
        return self._branch

    def _await_end_of_line(self) -> None:
        """A line starts from rest, so a stream that cut each one short would get nowhere."""
        with self._arrived:
            while self._context.commands.remaining():
                if self._arrived.wait_for(lambda: self._waiting, _PERIOD_IN_A_FLOOD):
                    raise Refusal(SUPERSEDED, _LATER)


def _still_free(planner: Planner, commands: Commands, near: Array | None) -> bool:
    running = commands.ahead()
    assert planner.scene
    return bool(running and not first_contact(planner.robot, planner.scene, running[1](), near))


def _check_in_metres(robot: Robot, pose: Array) -> None:
    """A table in millimetres takes a target in metres for a point at its own base."""
    unstated = robot.reach > LONGEST_REACH and not robot.internal.in_metres
    if unstated and np.abs(pose[:3, 3]).max() < NEAREST_TARGET * robot.reach:
        raise InputError(
            f"the target looks like metres, but the robot's reach of {robot.reach:.4g} cannot be: "
            "set robot.length_unit"
        )


def _details(plan: Plan) -> dict[str, Any]:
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
    return details
