"""The way to a forward controller, which takes one set point at a time and has no timeout."""

import math
from collections import deque

import numpy as np

from ...checks import Array
from ...motion.splines import state_at
from ...motion.trajectory import Trajectory
from ..ports import Command, Outputs
from ..refusal import Refusal
from ..settings import Settings
from ..tracking.joints import JointStates

_MOST_AT_ONCE = 0.02  # s of set points after a stall; the rest of its time is let go
_COASTING = 0.25  # s likewise, for a velocity controller, which has kept the arm going meanwhile
_GAIN, _MOST_CORRECTION = 4.0, 0.1  # a second, and of the velocity limits
_OFF_COURSE = 0.03  # rad or reaches
_MEMORY, _LOOKS = 1.0, 8  # s of set points, and how many of the recent ones stand for all
_THERE, _STILL = 1e-5, 0.01  # rad or reaches, and of the velocity limits
_SETTLING = 0.6  # s in which a velocity controller may close the last of its error


class Forward:
    """It also plays trajectories, where no trajectory controller is there to take them."""

    def __init__(self, joints: JointStates, outputs: Outputs) -> None:
        self._joints, self._outputs, self._now = joints, outputs, joints.clock.now
        self._sent: deque[tuple[float, Array]] = deque()
        self._time = self._moved = -math.inf
        self._playing: tuple[Trajectory, float] | None = None
        self.active = False  # whether the controller may have a velocity from us

    def due(self, settings: Settings) -> int:
        """How many periods have passed since the last call."""
        now, period = self._now(), settings.values["servo.publish_period"]
        most = _MOST_AT_ONCE if settings.values["servo.publish_joint_positions"] else _COASTING
        if not (self.active and -period < now - self._time < most + period):
            self._time = now - period
        count = round((now - self._time) / period)
        self._time += count * period
        return count

    def send(self, q: Array, velocity: Array, settings: Settings) -> None:
        now, self.active = self._now(), True
        self._moved = now if velocity.any() or not self._sent else self._moved
        self._sent.append((now, q))
        while self._sent[0][0] < now - _MEMORY:
            self._sent.popleft()
        if settings.values["servo.publish_joint_positions"]:
            return self._outputs.forward(q)
        limit = settings.usual.robot.limits.velocity
        try:
            error = self._error_beyond_lag(settings)
        except Refusal:
            error = 0 * q
        correction = (_GAIN * error).clip(-_MOST_CORRECTION * limit, _MOST_CORRECTION * limit)
        return self._outputs.forward((velocity + correction).clip(-limit, limit))

    def release(self, settings: Settings) -> None:
        """Leave the controller with no velocity."""
        if self.active and not settings.values["servo.publish_joint_positions"]:
            self._outputs.forward(np.zeros(settings.usual.robot.dof))
        self.active, self._playing = False, None

    def start(self, measured: Array, settings: Settings) -> Array:
        """The last set point if the arm is at that, so that a sagging arm is not let down."""
        if (
            self._sent
            and self._error(measured, settings) < settings.values["motion.goal_tolerance"]
        ):
            return self._sent[-1][1]
        self._sent.clear()
        return measured

    def _error(self, q: Array, settings: Settings) -> float:
        return settings.usual.robot.separation(q, self._sent[-1][1])

    def has_settled(self, settings: Settings) -> bool:
        """Whether the set point stands, and the arm has had its time to get there."""
        if self._now() > self._moved + _SETTLING:
            return True
        state, limits = self._joints.state(math.inf), settings.usual.robot.limits
        still = (np.abs(state.velocity) < _STILL * limits.velocity).all()
        return bool(still and self._error(state.position, settings) < _THERE)

    def _error_beyond_lag(self, settings: Settings) -> Array:
        """From the arm to the nearest place where its set point has just been."""
        time, q = self._joints.sample(settings.values["motion.state_timeout"])
        since = time - settings.values["motion.max_lag"]
        recent = [x for t, x in self._sent if t >= since] or [
            self._sent[-1][1] if self._sent else q
        ]
        units = settings.usual.robot.units
        points = (np.array([*recent[:: 1 + len(recent) // _LOOKS], recent[-1]]) - q) / units
        edges = points[1:] - points[:-1]
        squares = (edges * edges).sum(axis=1) + 1e-300
        shares = (-(points[:-1] * edges).sum(axis=1) / squares).clip(0, 1)
        gaps = points[:-1] + shares[:, None] * edges
        return gaps[(gaps * gaps).sum(axis=1).argmin()] * units

    def straying(self, settings: Settings) -> str:
        """In words, a joint that does not follow."""
        robot, errors = settings.usual.robot, np.abs(self._error_beyond_lag(settings))
        shares = errors / robot.units
        if shares.max() <= _OFF_COURSE + settings.values["motion.goal_tolerance"]:
            return ""
        joint = int(shares.argmax())
        return f"{robot.joint_names[joint]} is {errors[joint]:.3g} from its set point"

    def play(self, command: Command) -> None:
        self._playing = command.trajectory, command.stamp or self._now()
        self._time = self._time if self.active else self._now()
        self.active = True

    def run(self, settings: Settings) -> None:
        """Call this once a period while no servo sends."""
        if not self._playing:
            return self.release(settings)
        (trajectory, began), now = self._playing, self._now()
        if now - self._time > _MOST_AT_ONCE + settings.values["servo.publish_period"]:
            began += now - self._time  # To go on from there is better than a step.
        self._playing, self._time = (trajectory, began), now
        self.send(*state_at(trajectory, now - began)[:2], settings)
        if now - began > trajectory.duration and self.has_settled(settings):
            self.release(settings)
        return None
