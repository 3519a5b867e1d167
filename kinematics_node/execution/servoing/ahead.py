"""The way to a trajectory controller, which must have each set point a margin of time ahead.

Every trajectory ends with the servo's proven stop. So if the next one is lost, or the node dies,
the arm brakes as the servo would have.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...motion.retiming import Playback
from ...motion.trajectory import State, Trajectory
from ...servo.servo import Servo, Step
from ..moves import Move, Phase
from ..ports import Answer
from ..runner import Runner
from ..settings import Settings
from ..tracking.starts import Start

_BATCH = 0.015  # s of new set points, which must outlast the wait for the next tick
_QUIET_BATCH = 0.075  # s, for a controller that must be left alone to show its speed scaling


class Ahead:
    def __init__(self, runner: Runner, now: Callable[[], float], settings: Settings) -> None:
        self._runner, self._now, self._place = runner, now, 0.0
        margin = settings.values["servo.max_expected_latency"]
        self._settings = replace(settings, values={**settings.values, "motion.margin": margin})
        self._move: Move | None = None

    @property
    def is_lost(self) -> bool:
        """Whether the runner has ended the motion, or has gone on to another."""
        runner = self._runner
        return bool(self._move) and self._move is not (
            runner.offer.move if runner.offer else runner.move
        )

    def extend(self, servo: Servo, step: Callable[[float], Step]) -> None:
        """`step` is told how long ago its command came. Raises if nothing can be sent."""
        runner, link, period = self._runner, self._runner.link, servo.period
        if runner.phase == Phase.OFFERING:
            return
        course, earliest = link.running, 0.0
        if course and self._move:
            earliest = course.reached(self._now() + link.margin(self._settings))
        while self._place < earliest and servo.is_moving:  # The controller has begun the stop.
            servo.halt()
            self._place += period
        self._place = max(self._place, earliest)
        batch = _BATCH if runner.monitor.knows_scaling else _QUIET_BATCH
        if self._move and self._place > earliest + _BATCH:
            return
        first = servo.braking()
        state = State(*(column[0] for column in first.columns[1:]))
        count = max(int(np.ceil((earliest + batch - self._place) / period)), 1)
        rows = np.array([state[:3], *(step(k * period)[:3] for k in reversed(range(count)))])
        trajectory = Trajectory(period * np.arange(count + 1), *rows.swapaxes(0, 1))
        playback = Playback.steady(trajectory.then(servo.braking()), 1.0)
        start = Start(state, course.path if course else None, self._place)
        if not self._move:
            start = runner.start()
        planner = replace(self._settings.usual, scene=servo.scene)
        move = self._move or Move(
            [], Answer("ok"), self._settings, planner, playback, state.position
        )
        move.playback, move.planner, move.origin = playback, planner, state.position
        runner.servo(move, start)
        self._move, self._place = move, move.place + count * period
