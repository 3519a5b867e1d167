"""What the keys of a keyboard ask of a servo.

A terminal tells of a key only when it is typed or repeats, and never when it is let go. So each
one counts for a moment.
"""

import math
from typing import NamedTuple

from ..checks import positive
from ..errors import InputError

HELP = """\
Hold a key to move. Any other key stops.
  w s   a d   r f    along x, y and z
  u j   i k   o l    about x, y and z
  1 to 9, then . ,   one joint, forward and back
  t                  in the axes of the base, or of the tip
  + -                faster and slower
  x                  leave"""

_AXES = "wsadrfujikol"
_LASTS = 0.15  # s; longer than the gap between two repeats
_SPEEDS = 0.01, 1.0


class Nudge(NamedTuple):
    """A signed share of the full speed, for an axis of a twist or for a joint."""

    subject: int
    speed: float
    is_joint: bool
    in_tip: bool


class Keys:
    def __init__(self, speed: float) -> None:
        if positive(speed, "--speed") > 1:
            raise InputError(f"--speed is a share of the full speed, so at most 1, not {speed}")
        self._speed, self._joint, self._in_tip, self.done = speed, 0, False, False
        self._key, self._until = "", -math.inf

    @property
    def setting(self) -> str:
        return (
            f"{self._speed:.0%}, {'tip' if self._in_tip else 'base'} axes, joint {self._joint + 1}"
        )

    def press(self, typed: str, now: float) -> None:
        for key in (
            "\0" if typed.startswith("\x1b") else typed.lower()
        ):  # An arrow ends in a letter.
            self._key, self._until = key, now + _LASTS
            self.done |= key in "x\x04"
            self._in_tip ^= key == "t"
            self._joint = int(key) - 1 if key in "123456789" else self._joint
            if key in "+=-":
                speed = self._speed * (0.5 if key == "-" else 2.0)
                self._speed = min(max(speed, _SPEEDS[0]), _SPEEDS[1])

    def command(self, now: float) -> Nudge | None:
        if now > self._until or self._key not in _AXES + ".,":
            return None
        if self._key in ".,":
            return Nudge(self._joint, self._speed * (1 if self._key == "." else -1), True, False)
        axis, backward = divmod(_AXES.index(self._key), 2)
        return Nudge(axis, -self._speed if backward else self._speed, False, self._in_tip)
