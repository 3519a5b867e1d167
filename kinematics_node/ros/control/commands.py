"""The one way out to the controller."""

import itertools
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from rclpy.node import Node

from ...checks import Array
from ...errors import DescriptionError, KinematicsError
from ...model.results import Status
from ...motion.braking import brake
from ...motion.clearance import first_contact
from ...motion.course import Course
from ...motion.plan import Plan
from ...motion.splines import remainder
from ...motion.trajectory import State, Trajectory
from ..parameters import Settings
from ..refusal import MOVING, SUPERSEDED, Refusal
from ..topics.joint_states import JointStates
from .execution import Execution, Move, Outcome
from .set_points import SetPoints
from .topic import TopicOutput

if TYPE_CHECKING:
    from .action import ActionOutput

_STANDING = 1e-2  # rad or reaches by which the robot may have left a trajectory's start
_DELAY = 0.05  # s for which it may have gone on moving
_LEAD = 0.003  # s from now at which a new plan takes over; making it takes about that long
_LATE = 0.01  # s by which it may miss that. The two plans have then parted by microradians.
_TRIES = 4
_LOOK = 0.005  # s between looks at an arm that is jolted
_SAME_POSE = 1e-9  # in any entry of the matrix


class Start(NamedTuple):
    """Where a new plan begins: at a place on the course, or else wherever the arm is."""

    state: State
    course: Course | None = None
    place: float = 0.0


class Commands:
    """Each request takes a ticket as it arrives, and none overrides a later one."""

    def __init__(
        self,
        node: Node,
        states: JointStates,
        settings: Settings,
        report: Callable[[Move, Outcome], None],
    ) -> None:
        self._output = _output(node, settings.values["motion.controller"])
        names = settings.usual.robot.joint_names
        set_points = SetPoints(node, self._output.state_topic, names, states.clock)
        self._execution = Execution(states, set_points, report)
        self._states, self._lock = states, threading.RLock()
        self.ticket, self._latest = itertools.count().__next__, -1

    def check(self) -> None:
        """Raises if nobody would take a trajectory."""
        self._output.check()

    def watch(self, settings: Settings) -> None:
        with self._lock:
            self._execution.watch(settings)

    def progress(self, move: Move) -> tuple[float, float, float]:
        """The tip's shift and turn from a move's target, and the seconds of it that are left."""
        return *self._execution.errors(move)[1:], self.remaining()

    def remaining(self) -> float:
        course = self._execution.course
        running = course and course.stalled_since is None
        return course.remaining(self._states.clock.now()) if course and running else 0.0

    def start(self, settings: Settings, lead: float = 0.0, in_mode: bool = True) -> Start:
        """The commanded state `lead` seconds from now. Raises unless the joint state is fresh."""
        measured = self._states.state(settings.values["motion.state_timeout"], in_mode)
        with self._lock:
            course = self._execution.course
            if not course or course.stalled_since is not None:
                return Start(self._execution.fallback(measured, settings))
            place, state = course.handover(self._states.clock.now() + lead)
            ahead = partial(remainder, course.path, place)
            return Start(state._replace(near=measured.near, ahead=ahead), course, place)

    def ahead(self) -> tuple[Move, Callable[[], Trajectory]] | None:
        """The move to a target that is running, and a function that gives what is left of it."""
        with self._lock:
            move, course, now = (
                self._execution.move,
                self._execution.course,
                self._states.clock.now(),
            )
        if not course or not move or move.pose is None:
            return None
        return move, partial(remainder, course.path, course.reached(now))

    def overtaken(self, ticket: int) -> bool:
        return ticket < self._latest

    def running(self, pose: Array, settings: Settings) -> Move | None:
        """The move that is already taking the arm to a pose, if there is one."""
        with self._lock:
            move = self._execution.move
            if not move or move.pose is None or move.settings is not settings:
                return None
            same = np.abs(move.pose - pose).max() < _SAME_POSE
            return move if same and self._execution.under_way() else None

    def join(self, ticket: int, move: Move, request: Move) -> bool:
        """Let a running move serve a request too. False if it has ended meanwhile."""
        with self._lock:
            self._check_turn(ticket)
            if self._execution.move is not move:
                return False
            self._latest, move.stamp = ticket, request.stamp
            move.listeners += request.listeners
            request.destination, request.listeners = move.destination, move.listeners
            return True

    def drive(self, ticket: int, move: Move, plan: Callable[[Callable[[], State]], Plan]) -> Plan:
        """Make a plan and send it. `plan` gets a function that gives the state to start from."""
        lead, starts = _LEAD, list[tuple[Start, float]]()

        def state() -> State:
            if move.pose is None:
                start = self.start(move.settings, lead, in_mode=False)
            else:
                start = self._start_after_a_jolt(move.settings, lead)
            starts.append((start, time.monotonic()))
            return start.state

        for tries_left in reversed(range(_TRIES)):
            made = plan(state)
            try:
                if made.trajectory:
                    self.send(ticket, starts[-1][0], made.trajectory, move)
                break
            except Refusal as refusal:
                if refusal.status != MOVING or not tries_left:
                    refusal.plan = made
                    raise
                lead = 2 * max(lead, time.monotonic() - starts[-1][1])
        return made

    def send(self, ticket: int, start: Start, trajectory: Trajectory, move: Move) -> None:
        """Raises unless the trajectory continues the arm's motion, and the controller takes it."""
        settings, execution = move.settings, self._execution
        fitted, move.destination = (
            self._output.fitted(trajectory, settings),
            trajectory.positions[-1],
        )
        if move.scene and move.pose is not None and fitted is not trajectory:
            robot, near = settings.usual.robot, self._states.pose
            if contact := first_contact(robot, move.scene, fitted, near):
                raise Refusal(str(Status.COLLISION), f"with few enough points to send, {contact}")
        with self._lock:
            self._check_turn(ticket)
            course, trajectory = self._continuation(start, fitted, settings)
            move.receipt = self._output.send(trajectory, settings)
            earlier_move, earlier_course = execution.move, execution.course
            self._latest, execution.move, execution.course = ticket, move, course
        try:
            move.receipt.wait_for_acceptance()
        except Refusal:
            with self._lock:
                if execution.move is move:  # The controller goes on with what it had.
                    execution.move, execution.course = earlier_move, earlier_course
                    earlier_move = None
            raise
        finally:
            if earlier_move:
                execution.replaced(earlier_move, earlier_course, move)

    def take_over(self, only: Move | None = None) -> int | None:
        """A ticket that drops every earlier request; with `only`, just if that is still running."""
        with self._lock:
            running = self._execution.move
            if only and not (running and running.listeners is only.listeners):
                return None
            self._latest = self.ticket()
            return self._latest

    def drop_requests_at_rest(self, settings: Settings) -> None:
        """Raises if the arm moves. Otherwise no request that has come so far will move it."""
        with self._lock:
            self._execution.watch(settings)
            if self._execution.move or self.start(settings).state.velocity.any():
                raise Refusal(MOVING, "the arm is moving; try again when it is at rest")
            self._latest = self.ticket()

    def stop(self, ticket: int, move: Move) -> Trajectory:
        """Brake. If that cannot be planned, a controller's action is at least canceled."""
        running = self._execution.move
        planner = replace(
            move.settings.usual, scene=move.scene or (running.scene if running else None)
        )

        def braking(state: Callable[[], State]) -> Plan:
            return Plan(Status.OK, trajectory=brake(planner, state()))

        try:
            self.watch(move.settings)
            trajectory = self.drive(ticket, move, braking).trajectory
        except KinematicsError:
            with self._lock:
                if self._latest == ticket and self._execution.move:
                    self._execution.move.receipt.cancel()
            raise
        assert trajectory
        return trajectory

    def _start_after_a_jolt(self, settings: Settings, lead: float) -> Start:
        """To keep up the speed at which servos close a step would fling the arm, so let it pass."""
        deadline = time.monotonic() + settings.values["motion.max_lag"]
        while True:
            start = self.start(settings, lead)
            jolted = not start.course and self._execution.catching_up(start.state, settings)
            if not jolted or time.monotonic() > deadline:
                return start
            time.sleep(_LOOK)

    def _check_turn(self, ticket: int) -> None:
        if self.overtaken(ticket):
            raise Refusal(SUPERSEDED, "a later command came first")
        self._output.check()

    def _continuation(
        self, start: Start, plan: Trajectory, settings: Settings
    ) -> tuple[Course, Trajectory]:
        robot, course = settings.usual.robot, self._execution.course
        running = course if course and course.stalled_since is None else None
        here, now = start.state.position, self._states.clock.now()
        if running is not start.course:
            raise Refusal(MOVING, "the arm's command changed while the trajectory was planned")
        if running and start.state.moving and running.place_at(now) > start.place + _LATE:
            raise Refusal(MOVING, "the arm moved on while the trajectory was planned")
        if not running:
            here = self.start(settings, in_mode=False).state.position
        slack = _STANDING * robot.internal.units + _DELAY * np.abs(plan.velocities[0])
        if (away := np.abs(here - plan.positions[0]) > slack).any():
            name = robot.joint_names[away.argmax()]
            raise Refusal(MOVING, f"{name} is not where the trajectory starts")
        if running:
            return running.continued(now, start.place, plan)
        return Course(plan, robot.internal.units, now, self._execution.rate), plan


def _output(node: Node, controller: str) -> "TopicOutput | ActionOutput":
    if not controller:
        return TopicOutput(node)
    if not find_spec("control_msgs"):
        raise DescriptionError(
            f"motion.controller is {controller!r}, but control_msgs is not installed"
        )
    from .action import ActionOutput

    try:
        return ActionOutput(node, controller)
    except Exception as error:  # rclpy's errors for names share no base.
        raise DescriptionError(f"motion.controller is {controller!r}: {error}") from None
