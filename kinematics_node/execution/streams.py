"""Telling a continuous stream of targets from separate ones, and following one."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..checks import Array
from ..model.kinematics import pose_errors
from ..model.results import Ranked
from ..motion.plan import Planner
from .requests import Target
from .stream_branch import Branch

_PAUSE = 0.5  # s without a target, which ends a stream
_JUMP_SHIFT, _JUMP_TURN = 0.15, 0.5  # reaches and rad between two targets, which end it too
_WINDOW = 0.3  # s over which a goal's motion is judged
_JITTER = 0.02  # rad or reaches by which a goal that stands still may wander


def _jumps(before: Array, after: Array, reach: float) -> float:
    """How many times a stream's largest step lies between two poses."""
    shift, turn = pose_errors(before, after)
    return max(shift / reach / _JUMP_SHIFT, turn / _JUMP_TURN)


class Continuity:
    """Sees each target as it arrives, also those that are never planned."""

    def __init__(self) -> None:
        self._quiet, self._last = math.inf, Target(np.eye(4))

    def tick(self, period: float) -> None:
        """Time is counted in ticks, so that a stall of ours is no pause."""
        self._quiet += period

    def continues(self, target: Target, reach: float) -> bool:
        if not target.may_stream:
            return False
        last, quiet, self._last, self._quiet = self._last, self._quiet, target, 0.0
        same = quiet <= _PAUSE and last.frame == target.frame
        return same and _jumps(last.pose, target.pose, reach) <= 1


class Stream:
    """The branch and the recent goals of the targets that are planned, one after the other."""

    def __init__(self) -> None:
        self._branch: Branch | None = None
        self._pose = np.eye(4)
        self._goals: deque[tuple[float, Array]] = deque()

    def goes_on(self, pose: Array, steps: int, reach: float) -> bool:
        """With a pose that is so many targets after the last. Their frame too may have jumped."""
        last, self._pose = self._pose, pose
        if self._branch and (not steps or _jumps(last, pose, reach) > steps):
            self._branch = None
        return self._branch is not None

    def begin(self, goal: Array, time: float) -> None:
        """At the goal of a first target, unless it has begun."""
        if not self._branch:
            self._branch, self._goals = Branch(goal), deque([(time, goal)])

    def follow(
        self, planner: Planner, seed: Array, time: float, trail: Sequence[Array]
    ) -> tuple[Ranked, float]:
        """The solution on its branch, and the seconds between goals, or 0 if they stand still."""
        assert self._branch
        for pose in trail:
            self._branch.follow(planner, pose, seed)
        best, goals = self._branch.follow(planner, self._pose, seed), self._goals
        if not len(best):
            return best, 0.0
        if time > goals[-1][0]:
            goals.append((time, best.q[0]))
        while len(goals) > 2 and goals[1][0] < time - _WINDOW:
            goals.popleft()
        then, old = goals[0]
        moved = planner.robot.separation(best.q[0], old)
        return best, (time - then) / (len(goals) - 1) if len(goals) > 2 and moved > _JITTER else 0.0
