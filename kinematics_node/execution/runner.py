"""The move that the controller has, from its offer to its end. Each `Phase` is a state of it.

IDLE ── run ──> MOVING <── set_rate ──> PAUSED
  ^               │ stop                  │ stop
  └── at rest ── STOPPING <───────────────┘

From IDLE a servo may also take it to SERVOING, which a move or a stop takes over as from MOVING.
A trajectory that goes out as an action's goal passes through OFFERING on each of these ways.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..errors import KinematicsError
from ..model.results import Status
from ..motion.braking import brake
from ..motion.halting import halted
from ..motion.plan import Plan
from ..motion.proof import first_contact
from ..motion.retiming import Playback
from ..motion.splines import remainder
from ..motion.trajectory import State
from .moves import Ending, Move, Offer, Phase
from .ports import ARRIVED, CANCELED, NOT_FOLLOWED, REPLACED, STOPPED, Answer, Completion, Outputs
from .refusal import BLOCKED, MOVING, NO_CONTROLLER, SUPERSEDED, Refusal, explained
from .requests import Request
from .settings import Settings
from .tracking.joints import JointStates
from .tracking.link import Link
from .tracking.monitor import Approach, Finding, Monitor
from .tracking.starts import LEAD, Start
from .traffic import Traffic

TRIES = 4  # to have a plan ready by the time at which it takes over
OVERTAKEN = Answer(SUPERSEDED, "a later command came first")
BY_A_STOP = Ending(REPLACED, "by a stop")

_GOES_ON = Ending("", "")
_PATIENCE = 2.0  # s to wait for the controller to accept or reject a goal
_RETIMING = 0.015  # s that it takes to find a ramp
_LEAST_MARGIN = 0.01  # s
_BETWEEN_RAMPS = 0.02  # s
_FIRST_RAMP = 0.5  # s; a longer one is taken only after waiting for a better moment


class Runner:
    """Attributes:
    move: The one that runs or is paused.
    offer: The goal that waits for the controller's answer.
    """

    def __init__(
        self, settings: Settings, joints: JointStates, outputs: Outputs, steady: Callable[[], float]
    ) -> None:
        self.settings, self._joints, self._outputs, self._steady = settings, joints, outputs, steady
        self.link = Link(outputs, joints.clock)
        self.monitor = Monitor(joints, self.link)
        self.traffic = Traffic()
        self.move: Move | None = None
        self.offer: Offer | None = None
        self._phase = Phase.IDLE
        self._rate_wanted_since: float | None = None
        self._next_ramp = -math.inf

    @property
    def phase(self) -> Phase:
        return Phase.OFFERING if self.offer else self._phase

    @property
    def stopping(self) -> bool:
        return (self.offer.phase if self.offer else self._phase) == Phase.STOPPING

    def start(self, lead: float = 0.0) -> Start:
        return self.monitor.outset(self.settings, lead, in_mode=False).start()

    def run(self, move: Move, start: Start, lightly: bool) -> None:
        """Raises if the move does not continue what the arm does, or another is in its way."""
        self._check_traffic(move.playback, move)
        self._send(move, start, Phase.MOVING, Ending(REPLACED, "by a later move"), lightly)

    def _check_traffic(self, playback: Playback, move: Move) -> None:
        if cause := self.traffic.objection(playback.nominal, move.planner.scene):
            raise Refusal(BLOCKED, cause)

    def reroute(self, start: Start, playback: Playback) -> None:
        """Give the running move another trajectory. Raises unless that continues it."""
        assert self.move
        self._check_traffic(playback, self.move)
        before, self.move.playback = self.move.playback, playback
        try:
            self._send(self.move, start, Phase.MOVING, _GOES_ON, lightly=False)
        except Refusal:
            self.move.playback = before
            raise

    def servo(self, move: Move, start: Start) -> None:
        """Begin a servo's move, or extend it. Raises unless that continues what the arm does."""
        self._send(move, start, Phase.SERVOING, Ending(STOPPED, ""), lightly=True)

    def cancel(self, request: Request) -> None:
        if self.offer and self.offer.move is not self.move and request in self.offer.move.requests:
            self._on_acceptance()  # Braking needs no answer, and gives the request its end.
        if self.move and not self.stopping and request in self.move.requests:
            self.move.requests.remove(request)
            self.stop([], BY_A_STOP, [request])

    def stop(
        self, requests: list[Request], ending: Ending, canceled: Sequence[Request] = ()
    ) -> None:
        """Brake, and end the running move so. If that fails, the controller's goal is canceled."""
        lead = LEAD
        for _ in range(TRIES):
            began = self._steady()
            try:
                start, move = self._braking(requests, self.settings, lead)
                if ending.name == Status.COLLISION and self._touches(start, move):
                    start, move = self._braking(requests, _hurried(self.settings), lead)
                move.canceled += canceled
                return self._send(move, start, Phase.STOPPING, ending, lightly=False)
            except Exception as error:
                failure, lead = Answer(*explained(error)), 2 * max(lead, self._steady() - began)
                if failure.status != MOVING:
                    break
        reason = f"the arm cannot be stopped: {failure.reason}"
        self.give_up(reason)
        for request in requests:
            self._outputs.answer(request, failure)
        return (
            self._outputs.report(canceled, Completion(NOT_FOLLOWED, reason)) if canceled else None
        )

    def _braking(
        self, requests: list[Request], settings: Settings, lead: float
    ) -> tuple[Start, Move]:
        start = self.monitor.outset(settings, lead, in_mode=False).start()
        newest = self.offer.move if self.offer else self.move
        planner, state = settings.usual, start.state
        if newest:
            planner = replace(planner, scene=newest.planner.scene)
            state = state._replace(origin=newest.origin)
        trajectory = brake(planner, state)
        seconds = trajectory.duration + self.link.margin(settings)
        answer = Answer("ok", f"at rest in {seconds:.3f} s", Plan(Status.OK, "", trajectory))
        playback = Playback.steady(trajectory, 1.0)
        return start, Move(requests, answer, settings, planner, playback, state.position)

    def _touches(self, start: Start, braking: Move) -> bool:
        """Whether the arm may touch something, from now until it is at rest."""
        course, planner = self.link.running, braking.planner
        if not (course and planner.scene):
            return True
        course = course.continued(self._joints.clock.now(), start.place, braking.playback.nominal)
        way = remainder(course.path, course.place)
        state = State.at_rest(way.positions[0], self._joints.pose)
        try:
            return bool(first_contact(planner.robot, planner.scene, way, state))
        except KinematicsError:
            return True

    def set_rate(self, rate: float) -> bool:
        """False if no ramp keeps the limits from here. A later call then finds one."""
        now, move, course = self._steady(), self.move, self.link.running
        assert move
        self._rate_wanted_since = self._rate_wanted_since or now
        if not course:
            if not rate:
                self.stop([], Ending(NOT_FOLLOWED, "the arm stood still"))
            return False
        if rate and (now < self._next_ramp or self.monitor.needs_a_look(self.settings)):
            return False
        start, playback = self.start(_RETIMING), move.playback
        if playback.finishes and start.place >= course.path.duration:
            return False
        longest = _FIRST_RAMP + 5 * (now - self._rate_wanted_since)
        time = max(start.place - move.place, 0.0)
        limits = move.planner.robot.limits
        if rate:
            changed = playback.changed(time, rate, limits, longest)
        else:
            changed = halted(playback, time, limits, longest)
        if not changed or (changed.finishes and not rate):
            return False
        move.playback, self._next_ramp = changed, now + _BETWEEN_RAMPS
        phase = Phase.MOVING if rate else Phase.PAUSED
        try:
            self._send(move, start, phase, _GOES_ON, lightly=bool(rate and playback.rate))
        except Refusal as error:
            move.playback = playback
            if error.status != MOVING:
                self.give_up(str(error))
            return False
        self._rate_wanted_since = None
        return True

    def _send(self, move: Move, start: Start, phase: Phase, ending: Ending, lightly: bool) -> None:
        """`ending` is that of the move which it replaces."""
        course, trajectory = self.link.course, move.playback.whole()
        if course and course.stalled_since is not None:
            ending = Ending(NOT_FOLLOWED, "the arm stood still, and is sent off from where it is")
        halts = phase not in (Phase.MOVING, Phase.SERVOING)
        move.place, number = self.link.send(start, trajectory, move.settings, lightly, halts)
        move.approach, move.settled = Approach(trajectory.positions[-1]), None
        overtaken, deadline = self.offer, self._steady() + _PATIENCE
        self.offer = Offer(number, deadline, move, phase, ending)
        if overtaken and overtaken.move is not self.move:
            move.canceled += overtaken.move.canceled
            overtaken.move.canceled = []
            self._refuse(overtaken.move, OVERTAKEN)
        if not number:
            self._on_acceptance()

    # What the controller says

    def on_answer(self, goal: int, accepted: bool) -> None:
        if self.offer and self.offer.number == goal and accepted:
            self._on_acceptance()
        elif self.offer and self.offer.number == goal:
            self._on_rejection("rejected the trajectory: it may be inactive, or drive other joints")

    def on_result(self, goal: int, failure: str) -> None:
        if self.link.goal and self.link.goal.number == goal:
            self.link.goal.finished = True
            if failure and not self.offer:  # An offer itself ends the goal before it.
                self.give_up(failure)

    def _on_acceptance(self) -> None:
        assert self.offer
        (number, _, move, self._phase, ending), self.offer = self.offer, None
        if number:
            self.link.accepted(number)
        if move is not self.move:
            self._end(ending)
            self.move = move
            for request in move.requests:
                self._outputs.answer(request, move.answer)

    def _on_rejection(self, words: str) -> None:
        assert self.offer
        offer, self.offer, reason = self.offer, None, f"the controller {words}"
        self.link.take_back()
        if offer.move is not self.move:
            self._refuse(
                offer.move, offer.move.answer._replace(status=NO_CONTROLLER, reason=reason)
            )
        if offer.phase != Phase.MOVING or offer.move is self.move or not self.link.course:
            self.give_up(reason)

    def _refuse(self, move: Move, answer: Answer) -> None:
        for request in move.requests:
            self._outputs.answer(request, answer)
        if move.canceled:
            self._outputs.report(move.canceled, Completion(NOT_FOLLOWED, answer.reason))

    # What the arm does

    def tick(self) -> None:
        if self.offer and self._steady() > self.offer.deadline:
            self._outputs.cancel(self.offer.number)
            self._on_rejection(f"did not answer in {_PATIENCE} s")
        if not self.offer:
            self.link.repeat(self.settings)
        self._watch()

    def _watch(self) -> None:
        if self.monitor.clock_was_reset():
            return self.give_up("the robot's clock was reset")
        if self.offer:
            return None
        try:
            if not (move := self.move) or not self.link.course:
                return self.monitor.look_at_rest(self.settings)
            finding, reason = self.monitor.look(move.approach, self.settings)
            if finding == Finding.LOST:
                return self._on_loss(move, reason)
        except Refusal as error:
            return self.give_up(str(error))
        if finding == Finding.ASTRAY:
            return self.give_up(reason)
        return self._on_settled(move) if finding == Finding.SETTLED else None

    def _on_loss(self, move: Move, reason: str) -> None:
        """The arm goes where nobody wants it now, so it is stopped from there."""
        if not self.stopping:
            return self.stop([], Ending(NOT_FOLLOWED, reason))
        start = self.start(_RETIMING)
        move.playback = Playback.steady(brake(move.planner, start.state), 1.0)
        return self._send(move, start, Phase.STOPPING, _GOES_ON, lightly=False)

    def _on_settled(self, move: Move) -> None:
        goal, now = self.link.goal, self._joints.clock.now()
        move.settled = move.settled or now
        if self._phase == Phase.PAUSED:
            return
        if self.stopping or not goal or goal.finished:
            name, self._phase = ARRIVED if self._phase == Phase.MOVING else STOPPED, Phase.IDLE
            self._end(Ending(name, ""))
            self.monitor.look_at_rest(self.settings)
        elif now > move.settled + move.settings.values["motion.goal_time"]:
            self.give_up("the arm is at its goal, but the controller has given no result")

    def give_up(self, reason: str) -> None:
        if offer := self.offer:
            self.offer = None
            self._outputs.cancel(offer.number)
            if offer.move is not self.move:
                self._refuse(offer.move, Answer(NO_CONTROLLER, reason))
        self.monitor.forget_course()
        if self.move:
            self.link.cancel()
        self.link.goal, self._phase = None, Phase.IDLE
        self._end(Ending(NOT_FOLLOWED, reason))

    def _end(self, ending: Ending) -> None:
        move, self.move, self._rate_wanted_since = self.move, None, None
        if not move:
            return
        outcome = Completion(*ending, *self.errors(move))
        self._outputs.report(move.requests, outcome)
        if move.canceled:
            name = NOT_FOLLOWED if ending.name == NOT_FOLLOWED else CANCELED
            self._outputs.report(move.canceled, outcome._replace(name=name))

    def errors(self, move: Move) -> tuple[float, float, float]:
        """How far the arm is from a move's goal: the worst joint, and the tip's shift and turn."""
        try:
            q = self._joints.posture({}, move.settings.values["motion.state_timeout"])
            joints = float(np.abs(q - move.destination).max())
            if move.answer.pose is None:
                return joints, math.nan, math.nan
            return joints, *move.planner.errors(q, move.answer.pose, self._joints.pose)
        except KinematicsError:
            return math.nan, math.nan, math.nan


def _hurried(settings: Settings) -> Settings:
    """With next to no margin. A step of the set point is better than a contact."""
    margin = min(settings.values["motion.margin"], _LEAST_MARGIN)
    return replace(settings, values={**settings.values, "motion.margin": margin})
