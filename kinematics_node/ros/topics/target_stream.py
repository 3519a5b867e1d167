"""Telling a continuous stream of targets from separate ones, and whether its goal is moving."""

import math
import time
from collections import deque

import numpy as np
from geometry_msgs.msg import PoseStamped

from ...checks import Array
from ..messages import vector_of

PAUSE = 0.5  # s without a target, which ends a stream
JUMP_SHIFT, JUMP_TURN = 0.15, 0.5  # reaches and rad between two targets, which end it too

_WINDOW = 0.3  # s over which a goal's motion is judged
_JITTER = 0.02  # rad or reaches by which a goal that stands still may wander


class Continuity:
    """Sees each target as it arrives, also those that are never planned."""

    def __init__(self, reach: float) -> None:
        self._reach, self._quiet = reach, math.inf
        self._last: PoseStamped = None

    def tick(self, period: float) -> None:
        """Time is counted in ticks of the executor, so that a stall of ours is no pause."""
        self._quiet += period

    def continues(self, message: PoseStamped, oriented: bool) -> bool:
        last, quiet, self._last, self._quiet = self._last, self._quiet, message, 0.0
        if quiet > PAUSE or last.header.frame_id != message.header.frame_id:
            return False
        shift = math.dist(vector_of(last.pose.position), vector_of(message.pose.position))
        a, b = ((*vector_of(q), q.w) for q in (last.pose.orientation, message.pose.orientation))
        overlap = abs(sum(x * y for x, y in zip(a, b, strict=True)))
        turned = overlap < math.cos(JUMP_TURN / 2) * math.hypot(*a) * math.hypot(*b)
        # A target that is not a number compares as false, and so ends no stream.
        return not (shift > JUMP_SHIFT * self._reach or (oriented and turned))


class Goals:
    """The joint configurations that a stream has lately asked for."""

    def __init__(self, units: Array) -> None:
        self._units = units
        self._recent: deque[tuple[float, Array]] = deque()

    def period_if_moving(self, goal: Array) -> float:
        """Add a goal. Returns the seconds between goals, or 0 if they stand still."""
        now, recent = time.monotonic(), self._recent
        recent.append((now, goal))
        while len(recent) > 2 and recent[1][0] < now - _WINDOW:
            recent.popleft()
        then, old = recent[0]
        moving = len(recent) > 2 and (np.abs(goal - old) / self._units).max() > _JITTER
        return (now - then) / (len(recent) - 1) if moving else 0.0
