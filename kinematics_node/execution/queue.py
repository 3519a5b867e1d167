"""The requests that wait to be planned. One is planned at a time, and only the newest waits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..checks import Array
from ..model.kinematics import pose_errors
from .jobs import Planning
from .ports import Answer, Outputs
from .refusal import SUPERSEDED
from .requests import JointTarget, Motion, Request, Target
from .streams import Continuity, Stream
from .tracking.starts import LEAD
from .traffic import Blockage

_ANOTHER_TARGET = 0.02  # reaches or rad
_TRAIL_SPACING, _LONGEST_TRAIL = 0.1, 200  # reaches or rad, and poses
_LATER = Answer(SUPERSEDED, "a later target came first")


@dataclass
class Waiting:
    request: Target | Motion
    came: float
    steps: int  # the targets of its stream since the last one that was planned, or 0
    lead: float = LEAD
    tries: int = 0
    began: float = 0.0
    trail: Sequence[Array] = ()  # some poses of those targets, by which to keep to the branch
    blockage: Blockage | None = None
    deadline: float = math.inf  # until which it may be blocked
    reprieved: bool = False  # whether that was put off, to the end of the other arms' moves
    looked: float = 0.0  # when it was last seen to be


class Queue:
    def __init__(self, outputs: Outputs) -> None:
        self._outputs, self.continuity, self.stream = outputs, Continuity(), Stream()
        self.waiting: Waiting | None = None
        self.planning: tuple[Waiting, Planning] | None = None
        self.flooded = False  # whether a request has given way since the last plan began

    def add(self, request: Target | Motion, now: float, reach: float) -> None:
        steps = int(isinstance(request, Target) and self.continuity.continues(request, reach))
        older, self.waiting = self.waiting, Waiting(request, now, steps)
        if older:
            self.flooded, self.waiting.steps = True, steps and older.steps and older.steps + 1
            if steps:
                self.waiting.lead, self.waiting.trail = older.lead, _extended_trail(older, reach)
            self._outputs.answer(older.request, _LATER)
        if not self.planning:
            return
        job = self.planning[1]
        # A repeated target must not end each search.
        if isinstance(request, Target) and isinstance(job.request, Target):
            if _differs(job.request, request, reach):
                job.obsolete.set()
        elif isinstance(request, JointTarget) and isinstance(job.request, JointTarget):
            goals = request.goal.q, job.request.goal.q
            if not np.allclose(*goals, rtol=0, atol=_ANOTHER_TARGET, equal_nan=True):
                job.obsolete.set()
        else:
            self._abandon(Answer(SUPERSEDED, "a later command came first"))

    def again(self, entry: Waiting) -> None:
        """Plan a request once more, unless a newer one waits."""
        if not self.waiting:
            self.waiting = entry
            return
        self.waiting.lead = max(self.waiting.lead, entry.lead)
        self._outputs.answer(entry.request, _LATER)

    def drop(self, answer: Answer, only: Request | None = None) -> None:
        if self.planning and only in (None, self.planning[0].request):
            self._abandon(answer)
        if (waiting := self.waiting) and only in (None, waiting.request):
            self.waiting = None
            self._outputs.answer(waiting.request, answer)

    def _abandon(self, answer: Answer) -> None:
        assert self.planning
        (entry, job), self.planning = self.planning, None
        job.obsolete.set()
        self.stream = Stream()  # The job may go on using the old one.
        self._outputs.answer(entry.request, answer)


def _extended_trail(entry: Waiting, reach: float) -> Sequence[Array]:
    if not isinstance(entry.request, Target):
        return ()
    pose, trail = entry.request.pose, entry.trail
    near = trail and _apart(trail[-1], pose, reach) < _TRAIL_SPACING
    return trail if near else [*trail[-_LONGEST_TRAIL:], pose]


def _apart(first: Array, second: Array, reach: float) -> float:
    shift, turn = pose_errors(first, second)
    return max(shift / reach, turn)


def _differs(first: Target, second: Target, reach: float) -> bool:
    return first.frame != second.frame or _apart(first.pose, second.pose, reach) > _ANOTHER_TARGET
