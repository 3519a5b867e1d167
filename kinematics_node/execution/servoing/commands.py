"""What a servo is asked, and whether that still counts."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...servo.servo import Servo, Step

JOG, TWIST, POSE = range(3)  # as MoveIt Servo numbers them

_MEMORY = 0.3  # s


class Steer(NamedTuple):
    """Joint velocities, a twist of the tip, or its pose in the base frame.

    Attributes:
        frame: Whose axes a twist has: "base" or "tip".
        about: A point in the base frame that a twist turns about, in place of the tip.
    """

    kind: int
    values: Array
    frame: str = "base"
    about: Array | None = None

    @property
    def is_idle(self) -> bool:
        """A joystick that nobody touches sends these."""
        return self.kind != POSE and not self.values.any()

    def applied(self, servo: Servo, rate: float) -> Step:
        """One period, under a speed override."""
        if self.kind == POSE:
            return servo.pose(self.values)
        values = rate * self.values
        if self.kind == JOG:
            return servo.jog(values)
        if self.about is None:
            return servo.twist(values, self.frame)
        tip = servo.arm.fk(servo.q)  # In the tip's own axes, a screw about a fixed line is steady.
        values[:3] += np.cross(values[3:], tip[:3, 3] - self.about)
        return servo.twist((values.reshape(2, 3) @ tip[:3, :3]).ravel(), "tip")


class Commands:
    """The recent ones. After a stop, a stream counts again only once it has paused."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, Steer | None]] = deque([(-math.inf, None)])
        self._barred = False

    def take(self, command: Steer | None, now: float, timeout: float) -> None:
        """None stands for one that could not be read."""
        if now - self._recent[-1][0] > timeout or (command and command.is_idle):
            self._barred = False
        self._recent.append((now, None if self._barred else command))
        while len(self._recent) > 1 and self._recent[1][0] < now - _MEMORY:
            self._recent.popleft()

    def bar(self) -> None:
        self._barred, self._recent = True, deque([(self._recent[-1][0], None)])

    def at(self, time: float, timeout: float) -> Steer | None:
        """The one that counted at a time."""
        came, command = next((x for x in reversed(self._recent) if x[0] <= time), (time, None))
        return None if time - came > timeout else command
