"""Keeping the running move free while the scene changes: by braking, or by another way."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..model.results import Status
from ..motion.splines import remainder
from ..motion.trajectory import State
from .jobs import Checking, Job, Planning
from .moves import Ending, Move, Phase
from .ports import Cell, Outputs
from .refusal import Refusal
from .requests import Detour
from .runner import Runner
from .streams import Stream
from .tracking.joints import JointStates

_SEARCH = 0.15  # s that the search for another way may take, while the arm runs on
_SPARE = 0.05  # s more, for that to be noticed and for the stop to be planned


class _Search(NamedTuple):
    job: Planning
    move: Move
    deadline: float
    cause: str


class Guard:
    """Attributes:
    revision: It counts the changes of the scene.
    """

    def __init__(
        self,
        runner: Runner,
        joints: JointStates,
        cell: Cell,
        outputs: Outputs,
        steady: Callable[[], float],
    ) -> None:
        self._runner, self._joints, self._cell, self._outputs = runner, joints, cell, outputs
        self._steady, self.revision = steady, 0
        self._checking: Checking | None = None
        self._checked_at = -math.inf
        self._search: _Search | None = None

    def watch(self, rate: float) -> bool:
        """Start what is due. Gives whether the move is known to be free, to run at that rate."""
        move, search = self._runner.move, self._search
        if search and (move is not search.move or self._runner.stopping):
            search.job.obsolete.set()
            self._search = None
        elif search and self._steady() > search.deadline:
            self._brake(search.cause)
        if not move or self._runner.phase not in (Phase.MOVING, Phase.PAUSED):
            return False
        unchecked = move.revision != self.revision or bool(move.blocked and rate)
        if unchecked and not self._checking and not self._search:
            self._check(move)
        return not unchecked

    def on_done(self, job: Job, rate: float) -> str:
        """Gives the cause, if the arm now brakes for it."""
        if isinstance(job, Checking) and job is self._checking:
            self._checking = None
            return self._on_checked(job, rate)
        if self._search and job is self._search.job:
            return self._on_searched(self._search)
        return ""

    def _check(self, move: Move) -> None:
        course, playback, now = self._runner.link.running, move.playback, self._joints.clock.now()
        settings, grace = self._runner.settings, 0.0
        if self._runner.phase == Phase.PAUSED:
            time = course.reached(now) - move.place if course else math.inf
            rest = remainder(playback.nominal, playback.own_time(min(max(time, 0), playback.ramp)))
        elif course:
            rest = remainder(course.path, course.reached(now))
            if move.any_way and settings.values["planning.replan"]:
                grace = _SEARCH + _SPARE + self._runner.link.margin(settings)
        else:
            rest = playback.nominal
        state = State.at_rest(rest.positions[0], self._joints.pose)
        known = None if move.blocked else move.planner.scene
        scene_now = move.scene_now or self._cell.scene
        self._checking = Checking(
            move, move.planner.robot, scene_now, rest, state, known, self.revision, grace
        )
        self._checked_at = self._steady()
        self._outputs.start(self._checking)

    def _on_checked(self, job: Checking, rate: float) -> str:
        move, phase = self._runner.move, self._runner.phase
        if not move or job.move is not move or self._runner.stopping:
            return ""
        if job.scene is not move.planner.scene:
            move.planner, move.origin = replace(move.planner, scene=job.scene), job.state.position
        move.revision, move.blocked = job.revision, bool(job.cause)
        if not job.cause or (phase == Phase.PAUSED and not rate):  # It may yet be cleared.
            return ""
        left = self._checked_at + _SEARCH - self._steady()
        if not (job.can_wait and phase == Phase.MOVING and left > 0 and move.playback.rate == rate):
            return self._brake(job.cause)
        outset = self._runner.monitor.outset(self._runner.settings, left)
        request, alone = Detour(move.planner, move.destination), (Stream(), 0, ())
        search = Planning(
            request, move.settings, self._cell, outset, *alone, rate, None, 0.0, job.revision
        )
        self._search = _Search(search, move, self._checked_at + _SEARCH, job.cause)
        self._outputs.start(search)
        return ""

    def _on_searched(self, search: _Search) -> str:
        job, move = search.job, search.move
        if self._runner.move is not move or self._runner.stopping:
            return ""
        if not job.playback or self._runner.phase != Phase.MOVING or move.playback.rate != job.rate:
            return self._brake(search.cause)
        try:
            self._runner.reroute(job.start, job.playback)
        except Refusal:
            return self._brake(search.cause)
        self._search, move.blocked, move.origin = None, False, job.start.state.position
        self._outputs.warn(f"Going round, because {search.cause}.")
        return ""

    def _brake(self, cause: str) -> str:
        if self._search:
            self._search.job.obsolete.set()
            self._search = None
        self._outputs.warn(f"Braking, because {cause}.")
        self._runner.stop([], Ending(str(Status.COLLISION), cause))
        return cause
