"""What a team may see and do of one arm's executor."""

import math
from collections.abc import Callable

import numpy as np

from ...checks import Array
from ...collision.scene import Scene
from ...model.results import Status
from ...motion.plan import Plan
from ...motion.retiming import Playback
from ...motion.splines import control_points
from ...motion.trajectory import Trajectory
from ..guard import Guard
from ..moves import Ending, Move, Phase
from ..ports import Answer, Cell, Outputs
from ..queue import Queue, Waiting
from ..refusal import Refusal
from ..runner import Runner


class Seat:
    def __init__(
        self,
        runner: Runner,
        queue: Queue,
        guard: Guard,
        cell: Cell,
        outputs: Outputs,
        rate: Callable[[], float],
    ) -> None:
        self.runner, self.cell, self.outputs, self.rate = runner, cell, outputs, rate
        self._queue, self._guard = queue, guard

    @property
    def move(self) -> Move | None:
        """The newest one that the controller may be running."""
        return self.runner.offer.move if self.runner.offer else self.runner.move

    @property
    def waiting(self) -> Waiting | None:
        return self._queue.waiting

    @property
    def revision(self) -> int:
        return self._guard.revision

    def note_change(self) -> None:
        self._guard.revision += 1

    def elapsed(self, now: float) -> float:
        """Of the move, by the set point; NaN if that is not known."""
        course, move = self.runner.link.running, self.move
        return course.place_at(now) - move.place if course and move else math.nan

    def claim(self, now: float) -> Array | None:
        """(N, 6, dof) Bezier curves: all that the arm may still pass. None if it has no move.

        That begins where servos that lag may be, and takes in the rest of a move that is paused.
        """
        if not (move := self.move):
            return None
        course, parts = self.runner.link.course, list[Array]()
        if course:
            behind = course.place_at(now) - self.runner.settings.values["motion.max_lag"]
            parts.append(_curves_after(course.path, behind))
        if not (course and move.playback.rate):
            parts.append(_curves_after(move.playback.nominal, float(move.playback.start.time)))
        if (former := self.runner.move) and former is not move:  # The offer may be rejected.
            parts.append(_curves_after(former.playback.nominal, 0.0))
        return np.concatenate(parts)

    def refuse(self, entry: Waiting, answer: Answer) -> None:
        self._queue.drop(answer, entry.request)

    def begin(
        self, entry: Waiting, plan: Plan, scene_now: Callable[[], Scene | None], moment: float
    ) -> Move | None:
        """Run a waiting request's part of a plan for several arms, from a moment on its clock.

        The guard checks it at once.
        """
        assert plan.trajectory
        assert entry.blockage
        runner, usual, goal = self.runner, self.runner.settings.usual, entry.blockage.goal
        own = [plan.joint_names.index(name) for name in usual.robot.joint_names]
        times, *columns = plan.trajectory.columns
        part = Trajectory(times, *(np.ascontiguousarray(column[:, own]) for column in columns))
        pose = goal if isinstance(goal, np.ndarray) else None
        answer = Answer("ok", "", Plan(Status.OK, trajectory=part, fraction=1.0), pose)
        playback = Playback.steady(part, self.rate())
        move = Move([entry.request], answer, runner.settings, usual, playback, part.positions[0])
        move.revision, move.scene_now = -1, scene_now
        try:
            runner.run(move, runner.start()._replace(not_before=moment), lightly=False)
        except Refusal as error:
            self.refuse(entry, Answer(error.status, str(error)))
            return None
        self._queue.waiting = None
        return move

    def brake(self, cause: str) -> None:
        if self.runner.phase != Phase.IDLE and not self.runner.stopping:
            self.outputs.warn(f"Braking, because {cause}.")
            self.runner.stop([], Ending(str(Status.COLLISION), cause))


def _curves_after(trajectory: Trajectory, time: float) -> Array:
    first = min(max(int(trajectory.times.searchsorted(time)) - 1, 0), len(trajectory) - 2)
    return control_points(Trajectory(*(column[first:] for column in trajectory.columns)))
