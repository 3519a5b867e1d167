"""The way to the controller, on which a trajectory may be held up or lost.

A controller enters a trajectory at its own time less the stamp. So each one is stamped in the past,
and repeats the one before it for a margin of time. It may then arrive at any moment of that margin,
and the set point does not step. It may also be sent again, which is what a lossy topic needs.

That takes one clock, and a controller that runs at full speed. Otherwise a trajectory has no stamp
and no margin, and starts when it arrives.
"""

import copy
from collections import deque
from dataclasses import dataclass

import numpy as np

from ...motion.splines import remainder
from ...motion.trajectory import Trajectory
from ..ports import Command, Outputs
from ..refusal import MOVING, Refusal
from ..settings import Settings
from .clock import RobotClock
from .course import Course
from .starts import Start

# Best effort loses a message if it loses any fragment. Losses were first seen above 290 kB.
_MOST_BYTES = 200_000
_LATE = 0.01  # s by which a plan may miss its place. The two have then parted by microradians.
_REPEATS = 0.015, 0.03  # s after a message on the topic, unless another has followed
_HOLD = 1.0  # s at the end of a stop, as a controller refuses a trajectory that is already over
_EARLIER = 12  # courses that are kept, in case the later ones were lost


def most_points(dof: int) -> int:
    """Of a trajectory that arrives on a best-effort topic."""
    return _MOST_BYTES // (24 * dof + 40)


@dataclass
class Goal:
    """One of the controller's action. It lasts until the newest trajectory ends, from any way."""

    number: int
    finished: bool = False


class Link:
    """Attributes:
    course: What the controller was last told, unless the arm has been seen to leave that.
    earlier: What it was told before, the newest last.
    rate: Its speed scaling, as far as that is known.
    doubted: Since when the last trajectory may be lost, as a stall kept it from being repeated.
    """

    def __init__(self, outputs: Outputs, clock: RobotClock) -> None:
        self._outputs, self._clock, self._warned = outputs, clock, False
        self.course: Course | None = None
        self.earlier: deque[Course] = deque(maxlen=_EARLIER)
        self.goal: Goal | None = None
        self.rate, self._goals, self._on_topic = 1.0, 0, -np.inf
        self._repeats: list[float] = []
        self._hold = 0.0
        self.doubted: float | None = None

    @property
    def running(self) -> Course | None:
        return self.course if self.course and self.course.stalled_since is None else None

    def margin(self, settings: Settings) -> float:
        stamps_work = self._clock.agrees and self.rate == 1.0
        return float(settings.values["motion.margin"]) if stamps_work else 0.0

    def send(
        self, start: Start, plan: Trajectory, settings: Settings, lightly: bool, stops: bool
    ) -> tuple[float, int]:
        """Gives the place on the new course at which the plan begins, and its goal's number or 0.

        `lightly` spares the controller a goal, which it would remember for minutes. Raises unless
        the plan continues the commanded motion in time.
        """
        channels, now, margin = self._outputs.channels(), self._clock.now(), self.margin(settings)
        running, moving = self.running, start.state.moving
        if (running and running.path) is not start.path:
            raise Refusal(MOVING, "the arm's command changed while the trajectory was planned")
        if not running:  # What others have commanded cannot be repeated.
            margin, units = margin * (not moving), settings.usual.robot.units
            running = Course.standing(plan.positions[0], units, now, self.rate)
            running.trusted_until = (self.course or running).trusted_until
        place, earliest = start.place, running.reached(now + margin)
        if start.path is None or place >= running.path.duration:
            place = max(
                earliest, running.path.duration, running.reached(max(start.not_before, now))
            )
        elif earliest > place + _LATE:
            raise Refusal(MOVING, "the arm moved on while the trajectory was planned")
        course = running.continued(now, place, plan, stamped=margin > 0)
        if start.path is None and moving:
            course.path = Trajectory(plan.times + place, *plan.columns[1:])
        self._warn_of_clocks(settings)
        self.earlier.extend([copy.copy(self.course)] if self.course else [])
        self.course, self._hold, self.doubted = course, _HOLD * stops, None
        fits = channels.topic and len(plan) <= most_points(len(course.units))
        number = 0
        if channels.action and not (lightly and fits and self.goal):
            number = self._goals = self._goals + 1
        # A stream's last message on the topic could arrive after a goal, and undo it.
        overtaken = number and now < self._on_topic + margin
        at_risk = fits and (overtaken or (channels.lossy and not number))
        self._repeats = [now + later for later in _REPEATS if at_risk and later < margin]
        if margin and fits and channels.lossy and not (moving or stops):
            self._repeats.append(
                now + margin
            )  # A controller that runs slow would stretch the wait.
        self._transmit(settings, number)
        return place, number

    def repeat(self, settings: Settings) -> None:
        """Call this often."""
        now, course = self._clock.now(), self.running
        if not self._repeats or now < self._repeats[0]:
            return
        margin, overdue = settings.values["motion.margin"], now - self._repeats[0]
        late, self.doubted = overdue > margin / 2, now if overdue > margin else self.doubted
        self._repeats = [time for time in self._repeats if time > now]
        if course and course.rate == 1.0 and not late and course.remaining(now) + self._hold:
            course.sent = now
            self._transmit(settings, 0)

    def accepted(self, number: int) -> None:
        self.goal = Goal(number)

    def take_back(self) -> None:
        """The controller has refused the last trajectory, and goes on with what it had."""
        self.course, self._repeats = self.earlier.pop() if self.earlier else None, []

    def adopt(self, course: Course | None) -> None:
        """The controller does something else than it was last told."""
        if course is None:
            self.earlier.clear()
        self.course, self._repeats, self.doubted = course, [], None

    def cancel(self) -> None:
        if self.goal and not self.goal.finished:
            self._outputs.cancel(self.goal.number)
        self.goal = None

    def _transmit(self, settings: Settings, number: int) -> None:
        assert self.course
        course, stamp, expires = self.course, 0.0, np.inf
        if course.stamped:
            expires = course.sent + settings.values["motion.margin"] if not self._hold else np.inf
            known = course.reached(course.sent) - float(course.path.times[0])
            stamp = max(course.sent - min(self._clock.doubt(), known), 1e-9)
        trajectory = remainder(course.path, course.reached(stamp or course.sent))
        if stamp and self._hold:
            rest = (np.repeat(column[-1:], 2, axis=0) for column in trajectory.columns[1:])
            trajectory = trajectory.then(Trajectory(np.array([0.0, self._hold]), *rest))
        self._on_topic = self._on_topic if number else course.sent
        self._outputs.send(Command(trajectory, stamp, expires, number, settings))

    def _warn_of_clocks(self, settings: Settings) -> None:
        if not (self._warned or self._clock.agrees) and settings.values["motion.margin"]:
            self._warned = True
            self._outputs.warn(
                "The stamps of joint_states are not on the node's clock, so trajectories start "
                "when they arrive, and a late one makes the set point step. Synchronise the "
                "clocks, or set use_sim_time."
            )
