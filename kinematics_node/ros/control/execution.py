"""Watching a move until the arm has arrived, or is seen not to follow."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from builtin_interfaces.msg import Time

from ...checks import Array
from ...collision.scene import Scene
from ...errors import KinematicsError
from ...model.results import Status
from ...motion.course import Course, Source
from ...motion.trajectory import State
from ..parameters import Settings
from ..refusal import Refusal
from ..topics.joint_states import JointStates
from .set_points import SetPoints
from .topic import Receipt

ARRIVED, STOPPED, REPLACED, NOT_FOLLOWED = "arrived", "stopped", "replaced", "not_followed"

# In seconds, and in rad or reaches.
_SET_POINTS = Source(usual_lag=0.003, max_lag=0.08, noise=1e-4, off_course=0.01)
_SENSORS = Source(usual_lag=0.03, max_lag=0.0, noise=2e-3, off_course=0.03)
_THERE = 1e-4  # An arm this near its goal need not be watched while it settles.
_SETTLING = 0.06  # s without progress, after which an arm has settled
_PROGRESS = 0.9  # times the least error so far
_FIRST_PATIENCE = 0.25  # s for which an arm that seems to stand may be creeping at a low speed
_AT_REST = 0.01  # velocity limits; less is the sensors' jitter
_SAMPLES = 40
_ECHO = 1.0  # s after a course's end, in which what was sent of it may still move the arm
_FASTER = 0.1  # velocity limits by which servos may overshoot a commanded speed


class Outcome(NamedTuple):
    """How a move ended. The errors are NaN if the arm's state is not known."""

    name: str
    reason: str
    joint_error: float = math.nan
    position_error: float = math.nan
    orientation_error: float = math.nan


@dataclass(eq=False)
class Move:
    """A request that is under way. `pose` is its target, or None for a stop."""

    pose: Array | None
    settings: Settings
    stamp: Time | None = None
    listeners: list[Callable[[Outcome], None]] = field(default_factory=list)
    scene: Scene | None = None  # in which it is known to be free
    cause: str = ""  # for a stop that the node itself makes
    destination: Array = field(init=False)
    receipt: Receipt = field(init=False)
    stirred: bool = False  # whether a reading has changed since it was sent, or a set point is seen
    least_error: float = math.inf
    progressed: float = math.inf  # when it last came nearer, once its set point stands


class Execution:
    """The course that was last commanded, and the move on it. The caller holds a lock."""

    def __init__(
        self, states: JointStates, set_points: SetPoints, report: Callable[[Move, Outcome], None]
    ) -> None:
        self._states, self._set_points, self._report = states, set_points, report
        self.course: Course | None = None
        self.move: Move | None = None
        self.rate, self._epoch, self._patience = 1.0, states.clock.epoch, _FIRST_PATIENCE
        self._measured: deque[tuple[float, Array]] = deque(maxlen=_SAMPLES)
        self._commanded: deque[tuple[float, Array]] = deque(maxlen=_SAMPLES)
        self._rested: Array | None = None
        self._lost: Course | None = None

    def watch(self, settings: Settings) -> None:
        """Take in the newest readings, and end the move if they decide it."""
        if self._epoch != self._states.clock.epoch:
            self._epoch = self._states.clock.epoch
            self._measured.clear()
            self._commanded.clear()
            self._give_up("the robot's clock was reset")
        try:
            time, q = self._states.sample(settings.values["motion.state_timeout"])
        except Refusal as refusal:
            return self._give_up(str(refusal))
        course, move = self.course, self.move
        if move and self._measured:
            move.stirred |= not np.array_equal(q, self._measured[-1][1])
        _extend(self._measured, time, q)
        if course and not move and not self._still_rests(course, q, settings):
            self.course = None
        if not course or not move or move.receipt.pending:
            return None
        if cause := move.receipt.failure or self._departure(course, move, settings):
            return self._give_up(cause)
        self.rate = course.rate
        return self._judge(course, move, time, q)

    def fallback(self, measured: State, settings: Settings) -> State:
        """Where to start without a course: at the controller's set point, if the arm is at that."""
        robot, sensors = settings.usual.robot, _sensors(settings)
        if point := self._set_points.latest():
            self.rate = self.rate if point.scale is None else point.scale
            slack = sensors.off_course * robot.internal.units + sensors.max_lag * np.abs(
                measured.velocity
            )
            if (np.abs(point.state.position - measured.position) <= slack).all():
                ahead = self.rate * (self._states.clock.now() - point.time) * point.state.velocity
                return point.state._replace(
                    position=point.state.position + ahead, near=measured.near
                )
        if (np.abs(measured.velocity) < _AT_REST * robot.limits.velocity).all():
            return State.at_rest(measured.position, measured.near)
        return measured

    def catching_up(self, state: State, settings: Settings) -> bool:
        """Whether an arm that has just left its course is faster than any part of that.

        Its servos then close a step of the set point, as after a trajectory that came late.
        """
        course = self.course or self._lost
        now = self._states.clock.now()
        if not course or now > course.time + course.remaining(course.time) + _ECHO:
            return False
        commanded = np.abs(course.path.velocities).max(axis=0)
        slack = _FASTER * settings.usual.robot.limits.velocity
        return bool((np.abs(state.velocity) > commanded + slack).any())

    def under_way(self) -> bool:
        """Whether a move runs, as far as can be told. Each false alarm doubles the patience.

        Until the arm has stirred at all, the trajectory may have been lost on its way.
        """
        if not self.move or not self.course or not self.move.stirred:
            return False
        since = self.course.stalled_since
        if since is None or self._states.clock.now() - since < self._patience:
            return True
        self._patience *= 2
        return False

    def replaced(self, move: Move, course: Course | None, successor: Move) -> None:
        if course and course.stalled_since is not None:
            self._end(move, NOT_FOLLOWED, "the arm stood still, and is sent off from where it is")
        elif successor.cause:
            self._end(move, str(Status.COLLISION), successor.cause)
        else:
            self._end(move, REPLACED, "by a stop" if successor.pose is None else "by a later move")

    def errors(self, move: Move) -> tuple[float, float, float]:
        """How far the arm is from a move's goal: the worst joint, and the tip's shift and turn."""
        planner = move.settings.usual
        try:
            q = self._states.posture({}, move.settings.values["motion.state_timeout"])
            joints = float(np.abs(q - move.destination).max())
            if move.pose is None:
                return joints, math.nan, math.nan
            return joints, *planner.errors(q, move.pose, self._states.pose)
        except KinematicsError:
            return math.nan, math.nan, math.nan

    def _departure(self, course: Course, move: Move, settings: Settings) -> str:
        """Why the arm is not on its course, if it is not."""
        sensors = _sensors(settings)
        if not (point := self._set_points.latest()):
            return "" if course.observe(self._measured, sensors) else "the arm left its trajectory"
        move.stirred = True
        _extend(self._commanded, point.time, point.state.position)
        if point.scale is not None:
            course.set_rate(point.time, point.scale)
        if not course.observe(self._commanded, _SET_POINTS, point.scale is not None):
            return "the controller's set point left the trajectory"
        return "the arm fell behind its set point" if course.strays(self._measured, sensors) else ""

    def _judge(self, course: Course, move: Move, time: float, q: Array) -> None:
        if course.remaining(time) and course.stalled_since is None:
            move.least_error = math.inf
            return
        values, errors = move.settings.values, np.abs(q - move.destination)
        error = float((errors / course.units).max())
        if error < _PROGRESS * move.least_error:
            move.least_error, move.progressed = error, time
        near, idle = error <= values["motion.goal_tolerance"], time - move.progressed
        if near and move.receipt.finished and (error < _THERE or idle > _SETTLING):
            self.move, self._rested, self._patience = None, q, _FIRST_PATIENCE
            self._end(move, STOPPED if move.pose is None else ARRIVED, "")
        elif idle > values["motion.goal_time"] and near:
            self._give_up("the arm is at its goal, but the controller has given no result")
        elif idle > values["motion.goal_time"]:
            joint = (errors / course.units).argmax()
            name = move.settings.usual.robot.joint_names[joint]
            self._give_up(f"{name} stands {errors[joint]:.4g} from its goal")

    def _still_rests(self, course: Course, q: Array, settings: Settings) -> bool:
        """Whether nothing else has moved the arm, or its set point, since it arrived."""
        point, end = self._set_points.latest(), course.path.positions[-1]
        if point and (np.abs(point.state.position - end) / course.units).max() > _SET_POINTS.noise:
            return False
        moved = np.abs(q - self._rested) / course.units
        return bool(moved.max() <= settings.values["motion.goal_tolerance"])

    def _give_up(self, reason: str) -> None:
        self._lost = self.course or self._lost
        move, self.move, self.course = self.move, None, None
        if move:
            move.receipt.cancel()
            self._end(move, NOT_FOLLOWED, reason)

    def _end(self, move: Move, name: str, reason: str) -> None:
        outcome = Outcome(name, reason, *self.errors(move))
        self._report(move, outcome)
        for listener in move.listeners:
            listener(outcome)


def _sensors(settings: Settings) -> Source:
    off_course = _SENSORS.off_course + settings.values["motion.goal_tolerance"]
    return _SENSORS._replace(max_lag=settings.values["motion.max_lag"], off_course=off_course)


def _extend(samples: deque[tuple[float, Array]], time: float, q: Array) -> None:
    if not samples or time > samples[-1][0]:
        samples.append((time, q))
