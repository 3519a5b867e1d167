"""The state machine that everything passes through which moves the arm.

One thread owns it, and tells it of each event: a request, a joint state, the controller's answer,
the end of a job, a change of the scene, and a tick. After each, `_advance` does whatever has become
possible. Nothing here waits, and nothing here reads a clock that was not passed in.

This file takes requests as far as a checked plan. The `Runner` takes that to the arm, and the
`Guard` keeps it free while the scene changes. `Servoing` has the arm while commands stream in.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..model.results import Status
from ..motion.trajectory import State
from .guard import Guard
from .jobs import Job, Planning, Running
from .moves import Ending, Move, Phase
from .ports import CANCELED, REPLACED, STOPPED, Answer, Cell, Outputs
from .queue import Queue, Waiting
from .refusal import BLOCKED, MOVING, PAUSED, Refusal, explained
from .requests import Motion, Pause, Request, Resume, Share, Stop, Target
from .runner import BY_A_STOP, OVERTAKEN, TRIES, Runner
from .servoing.commands import Steer
from .servoing.session import Servoing
from .settings import Settings
from .team.seat import Seat
from .tracking.clock import Clocks
from .tracking.joints import JointStates
from .tracking.monitor import SetPoint
from .tracking.starts import Start
from .traffic import Blockage
from .yielding import Yielding

TICK = 0.01  # s

_OK = Answer("ok")
_STALE = 1.0  # s; a plan that took longer, as by compiling, yields to a target that has come since
_PERIOD_IN_A_FLOOD = 0.01  # s between plans; more would only swamp the controller
_SILENCE = 0.15  # s without a joint state, after which the controller may have stalled
_FIRST_PATIENCE = 0.25  # s for which an arm that seems to stand may be creeping at a low speed
_STANDING, _DELAY = (
    1e-2,
    0.05,
)  # rad or reaches, and s, by which an arm may have left a plan's start
_LEAST_OVERRIDE = 0.01


class Executor:
    """`joints` takes the joint states. Any thread may read it, and `settings`."""

    def __init__(self, settings: Settings, cell: Cell, outputs: Outputs, clocks: Clocks) -> None:
        self._cell, self._outputs, self._steady = cell, outputs, clocks.steady
        self.joints = JointStates(settings.usual.robot, clocks)
        self._runner = Runner(settings, self.joints, outputs, clocks.steady)
        self._now, self._link = self.joints.clock.now, self._runner.link
        self._queue, self._paused = Queue(outputs), False
        self._guard = Guard(self._runner, self.joints, cell, outputs, clocks.steady)
        self.servoing = Servoing(self._runner, self.joints, cell, outputs, clocks.steady)
        self._yielding = Yielding(self._queue, self._runner, outputs, clocks.steady)
        self.seat = Seat(self._runner, self._queue, self._guard, cell, outputs, self._wanted_rate)
        self._resuming: list[Resume] = []
        self._next_plan, self._patience = -math.inf, _FIRST_PATIENCE

    @property
    def settings(self) -> Settings:
        return self._runner.settings

    @property
    def phase(self) -> Phase:
        phase = self._runner.phase
        return Phase.SERVOING if self.servoing.active and phase == Phase.IDLE else phase

    # Events

    def submit(self, request: Request) -> None:
        with self._event():
            if isinstance(request, Stop):
                self._paused = False
                self._drop_requests(OVERTAKEN)
                if self.servoing.end(Ending(STOPPED, ""), [request]):
                    self._outputs.answer(request, _OK)
                else:
                    self._runner.stop([request], BY_A_STOP)
            elif isinstance(request, Pause):
                self._paused = True
                self.servoing.end(Ending(STOPPED, "the arm was paused"))
                self._drop_requests(Answer(PAUSED, "the arm was paused"))
                self._outputs.answer(request, _OK)
            elif isinstance(request, Resume):
                self._paused = False
                self._resuming.append(request)
            else:
                assert isinstance(request, Target | Motion)
                self._queue.add(request, self._steady(), self.settings.usual.robot.reach)
                self.servoing.end(Ending(REPLACED, "by a later move"))

    def steer(self, command: Steer | None) -> None:
        """A servo's command, or None for one that cannot be read. It ends any other motion."""
        with self._event():
            self.servoing.take(command)
            if not self.servoing.active and self.servoing.wants_arm and self._wanted_rate():
                self._drop_requests(OVERTAKEN)
                runner = self._runner
                phase = runner.offer.phase if runner.offer else runner.phase
                if phase in (Phase.MOVING, Phase.PAUSED):
                    runner.stop([], Ending(REPLACED, "by servoing"))
                self._tick_servo()

    def forward(self) -> None:
        """Call this once a period of the servo, while `forwarding`."""
        try:
            self.servoing.run()
        except Exception as error:
            explained(error)
            self.servoing.abandon()

    @property
    def forwarding(self) -> bool:
        return self.settings.forwards and (self.servoing.active or self.servoing.forward.active)

    def cancel(self, request: Request) -> None:
        """If the arm moves for it, it brakes, and the request ends as canceled once it rests."""
        with self._event():
            self._queue.drop(Answer(CANCELED, "the goal was canceled"), request)
            self._runner.cancel(request)

    def configure(self, settings: Settings, at_rest: bool = False) -> None:
        """With `at_rest` it raises if the arm moves, and drops what has been asked so far."""
        if at_rest and self.joints.heard:
            self.tick(0.0)
            if self.phase != Phase.IDLE or self._runner.start().state.velocity.any():
                raise Refusal(MOVING, "the arm is moving; try again when it is at rest")
            self._drop_requests(OVERTAKEN)
        with self._event():
            self._runner.settings = settings

    def on_set_point(self, point: SetPoint) -> None:
        self._runner.monitor.on_set_point(point)

    def on_answer(self, goal: int, accepted: bool) -> None:
        with self._event():
            self._runner.on_answer(goal, accepted)

    def on_result(self, goal: int, failure: str) -> None:
        with self._event():
            self._runner.on_result(goal, failure)

    def on_scene_change(self) -> None:
        with self._event():
            self._guard.revision += 1

    def on_done(self, job: Job) -> None:
        with self._event():
            self.servoing.on_done(job)
            if cause := self._guard.on_done(job, self._wanted_rate()):
                self._answer_resumes(Answer(str(Status.COLLISION), cause))
            elif self._queue.planning and job is self._queue.planning[1]:
                planning, self._queue.planning = self._queue.planning, None
                self._on_planned(*planning)

    def tick(self, period: float = TICK) -> None:
        with self._event():
            self._queue.continuity.tick(period)
            self._runner.tick()
            self._tick_servo()
            if self.phase == Phase.IDLE:
                self._patience = _FIRST_PATIENCE

    def progress(self, request: Request) -> tuple[float, float, float, float] | None:
        """The errors of an `Completion` as they are now, and the seconds that are left."""
        move, course = self._runner.move, self._link.running
        if not move or request not in move.requests:
            return None
        return *self._runner.errors(move), course.remaining(self._now()) if course else 0.0

    @contextmanager
    def _event(self) -> Iterator[None]:
        """After a fault of our own, nothing that was asked goes on."""
        try:
            yield
            self._advance()
        except Exception as error:
            status, reason = explained(error)
            self._drop_requests(Answer(status, reason))
            self.servoing.end(Ending(status, reason))
            if self._runner.phase != Phase.IDLE and not self._runner.stopping:
                self._runner.stop([], Ending(status, reason))

    def _tick_servo(self) -> None:
        if self.servoing.active or self._wanted_rate():
            self.servoing.tick(self._wanted_rate(), self._guard.revision)

    def _advance(self) -> None:
        move, rate = self._runner.move, self._wanted_rate()
        if not rate:
            self._queue.drop(Answer(PAUSED, "the arm is paused, or its speed override is 0"))
        free = self._guard.watch(rate)
        under_way = self.phase in (Phase.MOVING, Phase.PAUSED)
        if (
            move
            and under_way
            and move.playback.rate != rate
            and (free or rate < move.playback.rate)
        ):
            self._runner.set_rate(rate)
        if self.phase not in (Phase.PAUSED, Phase.OFFERING) or not rate:
            self._answer_resumes(_OK)
        busy = self._queue.planning or self.servoing.active or self.phase == Phase.OFFERING
        if self._queue.waiting and not busy:
            self._plan(self._queue.waiting, rate)

    def _wanted_rate(self) -> float:
        override = self.settings.values["motion.speed_override"]
        return 0.0 if self._paused or override < _LEAST_OVERRIDE else float(override)

    def _drop_requests(self, answer: Answer) -> None:
        self._queue.drop(answer)
        self._answer_resumes(answer)

    def _answer_resumes(self, answer: Answer) -> None:
        while self._resuming:
            self._outputs.answer(self._resuming.pop(0), answer)

    # Planning a request

    def _plan(self, entry: Waiting, rate: float) -> None:
        now, queue, request = self._steady(), self._queue, entry.request
        if isinstance(request, Share) and not entry.blockage:
            queue.waiting = None
            return self._yielding.hold(entry, Blockage("the arms are not all at rest yet"))
        held = self._yielding.holds(entry, self._guard.revision)
        if held or isinstance(request, Share) or now < self._next_plan:
            return None
        try:
            self._runner.tick()
            outset = self._runner.monitor.outset(self.settings, entry.lead)
            if isinstance(request, Motion) and request.from_rest:
                self._check_at_rest(outset.start().state)
        except Refusal as error:
            queue.waiting = None
            return self._outputs.answer(request, Answer(error.status, str(error)))
        if self.phase == Phase.OFFERING or self._must_wait(entry, outset.state, rate):
            return None
        move = self._runner.move
        if outset.course and move and outset.course.remaining(self._now() + outset.lead):
            outset = outset._replace(state=outset.state._replace(origin=move.origin))
        elif outset.state.moving and not outset.course:
            rate = 1.0  # Others set it going, so it is slowed once it is ours.
        stream = queue.stream, entry.steps, entry.trail[1:]
        given = (
            self._cell,
            outset,
            *stream,
            rate,
            self._joinable(),
            entry.came,
            self._guard.revision,
            self._runner.traffic,
        )
        entry.blockage = None
        job, entry.began = Planning(request, self.settings, *given), now
        self._next_plan = now + _PERIOD_IN_A_FLOOD * queue.flooded
        queue.waiting, queue.planning, queue.flooded = None, (entry, job), False
        return self._outputs.start(job)

    def _check_at_rest(self, state: State) -> None:
        course = self._link.running
        under_way = course and course.remaining(self._now()) and not self._runner.stopping
        if state.velocity.any() or self.phase == Phase.PAUSED or under_way:
            name = self.settings.usual.robot.joint_names[np.abs(state.velocity).argmax()]
            raise Refusal(MOVING, f"this motion starts from rest, but {name} is moving")

    def _must_wait(self, entry: Waiting, state: State, rate: float) -> bool:
        """Whether a plan that began now could make the set point step, or the arm too fast."""
        values, monitor = self.settings.values, self._runner.monitor
        course, move = self._link.running, self._runner.move
        if not course:
            patient = self._steady() < entry.came + values["motion.max_lag"]
            return patient and monitor.is_catching_up(state, self.settings)
        if move and self._link.doubted is not None:
            return True
        if not (move and course.remaining(self._now())):
            return False
        soonest = self._now() + self._link.margin(self.settings)
        time = course.place_at(soonest) - move.place
        in_line = entry.steps and values["motion.straight_lines"]  # A line starts from rest.
        slowing = (move.playback.rate != rate or time < move.playback.ramp) and rate < 1
        if (in_line or slowing) and course.remaining(soonest):
            return True
        return self.joints.age() > _SILENCE or monitor.needs_a_look(self.settings)

    def _joinable(self) -> Running | None:
        """The move, if it seems to run. Each false alarm of a stall doubles the patience."""
        move, course, now = self._runner.move, self._link.course, self._now()
        if not (move and course and self.phase == Phase.MOVING and move.settings is self.settings):
            return None
        starting = course.stamped and now < course.sent + self.settings.values["motion.max_lag"]
        pose, plan = move.answer.pose, move.answer.plan
        if pose is None or not plan or not (move.approach.has_moved or starting):
            return None
        if course.stalled_since is not None and now - course.stalled_since >= self._patience:
            self._patience *= 2
            return None
        return Running(pose, plan, move.planner.scene)

    def _on_planned(self, entry: Waiting, job: Planning) -> None:
        now, request, running = self._steady(), entry.request, self._runner.move
        answer, offering = job.answer._replace(seconds=now - entry.began), self._runner.offer
        if job.obsolete.is_set() and (answer.status == Status.NO_PATH or now > entry.came + _STALE):
            return self._outputs.answer(request, OVERTAKEN)
        if job.blocked:
            return self._yielding.hold(
                entry, Blockage(answer.reason, job.goal, revision=job.revision)
            )
        if not answer.taken:
            return self._outputs.answer(request, answer)
        if job.joins and running and running.answer.plan is answer.plan and not offering:
            running.requests.append(request)
            return self._outputs.answer(request, answer)
        self._link.repeat(self.settings)
        busy = offering or (running and self._link.doubted is not None)
        if not job.playback or busy or job.rate not in (self._wanted_rate(), 1.0):
            return self._queue.again(entry)
        state = job.start.state
        kept = running and running.planner.scene is job.planner.scene
        origin = state.origin if kept and state.origin is not None else state.position
        move = Move(
            [request], answer, job.settings, job.planner, job.playback, origin, job.revision
        )
        move.scene_now = job.scene_now
        in_line = job.settings.values["motion.straight_lines"]
        move.any_way = request.any_way if isinstance(request, Motion) else not in_line
        try:
            self._check_start(job.start, move)
            self._runner.run(move, job.start, job.streams)
        except Refusal as error:
            if error.status == BLOCKED:
                way = job.playback.nominal, job.planner.scene
                return self._yielding.hold(
                    entry, Blockage(str(error), job.goal, *way, job.revision)
                )
            if error.status == MOVING and entry.tries < TRIES - 1:
                entry.tries, entry.lead = entry.tries + 1, 2 * max(entry.lead, now - entry.began)
                return self._queue.again(entry)
            self._outputs.answer(request, answer._replace(status=error.status, reason=str(error)))
        return None

    def _check_start(self, start: Start, move: Move) -> None:
        """Raises unless a plan begins where the arm is, or is commanded to be."""
        robot, plan = self.settings.usual.robot, move.playback.nominal
        here = (start if start.path else self._runner.start()).state.position
        slack = _STANDING * robot.units + _DELAY * np.abs(plan.velocities[0])
        if (away := np.abs(here - plan.positions[0]) > slack).any():
            name = robot.joint_names[away.argmax()]
            raise Refusal(MOVING, f"{name} is not where the trajectory starts")
