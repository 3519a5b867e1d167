"""Whether the arm follows what was commanded, and where a new plan can begin."""

import copy
import math
from collections import deque
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ...algebra.periodic import wrapped
from ...checks import Array
from ...motion.trajectory import State
from ..settings import Settings
from .course import Course, Source
from .joints import JointStates
from .link import Link
from .starts import Outset

# In seconds, and in rad or reaches.
_SET_POINTS = Source(0.003, max_lag=0.08, noise=1e-4, off_course=0.01)
_SENSORS = Source(0.03, max_lag=0.0, noise=2e-3, off_course=0.03)
_FRESH = 0.2  # s for which a set point counts
_THERE = 1e-4  # An arm this near its goal need not be watched while it settles.
_SETTLING = 0.06  # s without progress, after which an arm has settled
_PROGRESS = 0.9  # times the least error so far
_AT_REST = 0.01  # velocity limits; less is the sensors' jitter
_SAMPLES = 60
_SUSPECTS = 3  # trajectories in a row that may have been lost
_EXACT = 1e-6  # A set point is known to this, by the resolution of its stamp.
_ECHO = 1.0  # s after a course's end, in which what was sent of it may still move the arm
_FASTER = 0.1  # velocity limits by which servos may overshoot a commanded speed
_LONGEST_LOOK = 0.5  # s at the speed scaling
_CREEPING = 0.03  # velocity limits; below this, the sensors cannot show a speed scaling


class SetPoint(NamedTuple):
    """As a controller states it."""

    time: float
    state: State
    scale: float | None  # None if it does not say


class Finding(Enum):
    UNDER_WAY = auto()
    SETTLED = auto()
    LOST = auto()  # The controller runs an earlier trajectory.
    ASTRAY = auto()


@dataclass
class Approach:
    """How one move nears its end."""

    end: Array
    least_error: float = math.inf
    progressed: float = math.inf  # when it last came nearer, once its set point stands
    has_moved: bool = False  # whether a reading has changed since it was sent


class Monitor:
    def __init__(self, joints: JointStates, link: Link) -> None:
        self._joints, self._link, self._clock = joints, link, joints.clock
        self._measured: deque[tuple[float, Array]] = deque(maxlen=_SAMPLES)
        self._commanded: deque[tuple[float, Array]] = deque(maxlen=_SAMPLES)
        self._epoch = self._clock.epoch
        self._latest: SetPoint | None = None
        self._rested: Array | None = None
        self._lost: Course | None = None

    def on_set_point(self, point: SetPoint) -> None:
        self._latest = point
        if point.scale is not None:
            self._link.rate = point.scale
            if self._link.course:
                self._link.course.set_rate(point.time, point.scale)

    @property
    def knows_scaling(self) -> bool:
        """Whether the controller states its speed scaling."""
        return bool(self._latest and self._latest.scale is not None)

    def _set_point(self, near: Array) -> SetPoint | None:
        """The newest if it is fresh, with each endless joint on its turn nearest a position."""
        if not (point := self._latest) or abs(self._clock.now() - point.time) >= _FRESH:
            return None
        if not (periods := self._joints.endless).any():
            return point
        position = near + wrapped(point.state.position - near, periods)
        return point._replace(state=point.state._replace(position=position))

    def outset(self, settings: Settings, lead: float, in_mode: bool = True) -> Outset:
        """For a plan that is ready in `lead` seconds. Raises unless the joint state is fresh."""
        measured = self._joints.state(settings.values["motion.state_timeout"], in_mode)
        if course := self._link.running:
            lead += self._link.margin(settings)
            return Outset(measured, copy.copy(course), lead, self._clock.now)
        return Outset(self._without_course(measured, settings), None, lead, self._clock.now)

    def _without_course(self, measured: State, settings: Settings) -> State:
        """The controller's set point, if the arm is at that."""
        robot, sensors = settings.usual.robot, _sensors(settings)
        if point := self._set_point(measured.position):
            slack = sensors.off_course * robot.units
            slack = slack + sensors.max_lag * np.abs(measured.velocity)
            if (np.abs(point.state.position - measured.position) <= slack).all():
                ahead = self._link.rate * (self._clock.now() - point.time) * point.state.velocity
                position = point.state.position + ahead
                return point.state._replace(position=position, near=measured.near)
        if (np.abs(measured.velocity) < _AT_REST * robot.limits.velocity).all():
            return State.at_rest(measured.position, measured.near)
        return measured

    def is_catching_up(self, state: State, settings: Settings) -> bool:
        """Whether an arm that has just left its course is faster than any part of that.

        Its servos then close a step of the set point, and to keep up that speed would fling it.
        """
        course = self._link.course or self._lost
        if not course or self._clock.now() > course.time + course.remaining(course.time) + _ECHO:
            return False
        commanded = np.abs(course.path.velocities).max(axis=0)
        slack = _FASTER * settings.usual.robot.limits.velocity
        return bool((np.abs(state.velocity) > commanded + slack).any())

    def needs_a_look(self, settings: Settings) -> bool:
        """Whether the controller must be left alone for a moment, to show its speed scaling.

        Each trajectory puts the set point where we reckon it to be, so a stream of them would
        drive it at our speed and not at the controller's.
        """
        course, now = self._link.running, self._clock.now()
        if not course or now < course.trusted_until or now > course.sent + _LONGEST_LOOK:
            return False
        speed = np.abs(course.handover(now)[1].velocity) / settings.usual.robot.limits.velocity
        return bool(speed.max() > _CREEPING)

    def _weigh_doubt(self, course: Course, point: SetPoint | None, settings: Settings) -> None:
        """It stays while the readings would also fit a trajectory before the last."""
        link, now = self._link, self._clock.now()
        if link.doubted is None:
            return
        others = list(link.earlier)[-_SUSPECTS:]
        if point:
            misses = (each.miss(point.time, point.state.position) for each in (course, *others))
            least = 10 * next(misses) + _EXACT
            possible = any(miss < least for miss in misses)
        else:
            possible = not all(each.strays(self._measured, _sensors(settings)) for each in others)
        if not possible or (now > link.doubted + _ECHO and course.remaining(now)):
            link.doubted = None

    def clock_was_reset(self) -> bool:
        if self._epoch == self._clock.epoch:
            return False
        self._epoch = self._clock.epoch
        self._measured.clear()
        self._commanded.clear()
        return True

    def forget_course(self) -> None:
        self._lost = self._link.course or self._lost
        self._link.adopt(None)

    def look_at_rest(self, settings: Settings) -> None:
        """Keep the course only while nothing else moves the arm, or its set point."""
        q, course = self._sample(settings)[1], self._link.course
        if not course or self._rested is None:
            return self.forget_course()
        point, end = self._set_point(q), course.path.positions[-1]
        taken = (
            point and (np.abs(point.state.position - end) / course.units).max() > _SET_POINTS.noise
        )
        moved = (np.abs(q - self._rested) / course.units).max()
        unsure = self._link.doubted is not None and not point
        if taken or unsure or moved > settings.values["motion.goal_tolerance"]:
            self._link.adopt(None)
        return None

    def look(self, approach: Approach, settings: Settings) -> tuple[Finding, str]:
        """Take in the newest readings. Raises unless the joint state is fresh."""
        before, course = self._measured[-1][1] if self._measured else None, self._link.course
        assert course
        time, q = self._sample(settings)
        approach.has_moved |= before is not None and not np.array_equal(q, before)
        if point := self._set_point(q):
            approach.has_moved = True
            _extend(self._commanded, point.time, point.state.position)
        self._weigh_doubt(course, point, settings)
        cause, self._rested = self._departure(course, point, settings), None
        if earlier := self._earlier_course(course, point, bool(cause), settings):
            self._link.adopt(earlier)
            return Finding.LOST, "the trajectory was lost on its way to the controller"
        if cause:
            return Finding.ASTRAY, cause
        self._link.rate = course.rate
        if course.remaining(time) and course.stalled_since is None:
            approach.least_error = math.inf
            return Finding.UNDER_WAY, ""
        return self._settling(approach, time, q, settings)

    def _sample(self, settings: Settings) -> tuple[float, Array]:
        time, q = self._joints.sample(settings.values["motion.state_timeout"])
        _extend(self._measured, time, q)
        return time, q

    def _departure(self, course: Course, point: SetPoint | None, settings: Settings) -> str:
        """Why the arm is not on its course, if it is not."""
        sensors = _sensors(settings)
        if not point and self._link.doubted is not None:
            return ""  # An earlier course explains the readings.
        if not point:
            return "" if course.observe(self._measured, sensors) else "the arm left its trajectory"
        set_points = _SET_POINTS._replace(exact=self._clock.stamped)
        if not course.observe(self._commanded, set_points, point.scale is not None):
            return "the controller's set point left the trajectory"
        return "the arm fell behind its set point" if course.strays(self._measured, sensors) else ""

    def _earlier_course(
        self, course: Course, point: SetPoint | None, departed: bool, settings: Settings
    ) -> Course | None:
        """One that explains the readings, where the newest does not."""
        if not course.stamped:
            return None
        time = (self._commanded if point else self._measured)[-1][0]
        earlier = [each for each in reversed(self._link.earlier) if each.stamped]
        if not point:
            fitting = (
                each for each in earlier if not each.strays(self._measured, _sensors(settings))
            )
            return next(fitting, None) if departed else None
        if (miss := course.miss(time, point.state.position)) <= _SET_POINTS.noise:
            return None
        if point.scale is None:
            course.trusted_until = -math.inf
        for each in earlier:
            if each.miss(time, point.state.position) < 1e-3 * miss:
                course.trusted_until = -math.inf  # Nothing more must be built on it.
                on_its_way = time < course.sent + settings.values["motion.margin"]
                return None if on_its_way and not departed else each
        return None

    def _settling(
        self, approach: Approach, time: float, q: Array, settings: Settings
    ) -> tuple[Finding, str]:
        robot, errors = settings.usual.robot, np.abs(q - approach.end)
        error = float((errors / robot.units).max())
        if error < _PROGRESS * approach.least_error:
            approach.least_error, approach.progressed = error, time
        near, idle = error <= settings.values["motion.goal_tolerance"], time - approach.progressed
        if near and (error < _THERE or idle > _SETTLING):
            self._rested = q
            return Finding.SETTLED, ""
        doubted = self._link.doubted is not None
        if idle <= (2 * _SETTLING if doubted else settings.values["motion.goal_time"]):
            return Finding.UNDER_WAY, ""
        joint = (errors / robot.units).argmax()
        return (
            Finding.ASTRAY,
            f"{robot.joint_names[joint]} stands {errors[joint]:.4g} from its goal",
        )


def _sensors(settings: Settings) -> Source:
    off_course = _SENSORS.off_course + settings.values["motion.goal_tolerance"]
    return _SENSORS._replace(max_lag=settings.values["motion.max_lag"], off_course=off_course)


def _extend(samples: deque[tuple[float, Array]], time: float, q: Array) -> None:
    if not samples or time > samples[-1][0]:
        samples.append((time, q))
