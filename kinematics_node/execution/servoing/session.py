"""From the first command of a stream until the arm rests again."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...collision.scene import Scene
from ...errors import InputError
from ...robots.boundary import robot_of
from ...robots.chain_mechanism import ChainMechanism
from ...servo.servo import Servo, Step, prepare_scene
from ..jobs import Job
from ..moves import Ending, Phase
from ..ports import NOT_FOLLOWED, STOPPED, Cell, Completion, Outputs
from ..refusal import BLOCKED, NO_CONTROLLER, UNCHECKED, Refusal, explained
from ..requests import Request
from ..runner import Runner
from ..settings import Settings
from ..tracking.joints import JointStates
from .ahead import Ahead
from .commands import Commands, Steer
from .forward import Forward

_OLD_SCENE = 0.1  # s for which the arm goes on while a changed scene is being prepared


class Report(NamedTuple):
    """How servoing fares: a `Step`'s last three fields, or a refusal's status and reason."""

    status: str = "ok"
    reason: str = ""
    share: float = 1.0


@dataclass(eq=False)
class Surveying(Job):
    """Getting the scene, and all that a servo needs of it."""

    settings: Settings
    cell: Cell
    revision: int
    began: float
    scene: Scene | None = None
    failure: Report | None = None

    def run(self) -> None:
        try:
            if not isinstance(arm := self.settings.usual.robot, ChainMechanism):
                raise InputError(f"servoing is for serial arms, and {arm.name} is none")
            if self.settings.values["planning.validity_service"]:
                raise Refusal(UNCHECKED, "a servo cannot wait for planning.validity_service")
            if self.settings.usual.pace.torque:
                raise Refusal(
                    UNCHECKED, "a servo cannot keep the efforts that motion.torque asks for"
                )
            self.scene = self.cell.scene()
            self.cell.check_sensors()
            prepare_scene(arm, self.scene)
        except Exception as error:
            self.failure = Report(*explained(error), 0.0)


class Servoing:
    """Attributes:
    report: Of the newest step, or why none could be taken.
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
        self._steady, self._commands, self.report = steady, Commands(), Report()
        self.forward = Forward(joints, outputs)
        self._servo: Servo | None = None
        self._ahead: Ahead | None = None
        self._settings, self._rate = runner.settings, 1.0
        self._surveyed: Surveying | None = None
        self._surveying: Surveying | None = None
        self._ending: Ending | None = None
        self._stops: list[Request] = []

    @property
    def active(self) -> bool:
        return self._servo is not None

    def _command(self, ago: float = 0.0) -> Steer | None:
        timeout = self._runner.settings.values["servo.incoming_command_timeout"]
        return self._commands.at(self._steady() - ago, timeout)

    @property
    def wants_arm(self) -> bool:
        command = self._command()
        return bool(command and not command.is_idle)

    def take(self, command: Steer | None) -> None:
        timeout = self._runner.settings.values["servo.incoming_command_timeout"]
        self._commands.take(command, self._steady(), timeout)

    def end(self, ending: Ending, stops: list[Request] | None = None) -> bool:
        """Give up the arm, and heed the stream no more. True if the `stops` are seen to here.

        A trajectory controller has the stop already, and another motion may take over from that.
        """
        self._commands.bar()
        if self._ahead:
            self._servo = self._ahead = None
        if self._servo:
            self._ending = self._ending or ending
            self._stops += stops or []
        return self.active

    def on_done(self, job: Job) -> None:
        if job is not self._surveying:
            return
        self._surveyed, self._surveying = self._surveying, None
        assert self._surveyed
        if self._servo and not self._surveyed.failure:
            self._servo.set_scene(self._surveyed.scene)

    def tick(self, rate: float, revision: int) -> None:
        """Begin, watch and end. `revision` counts the changes of the scene."""
        if not (self._servo or self.wants_arm):
            return
        try:
            self._survey(revision)
            if not self._servo:
                self._begin()
            if self._servo:
                self._set_rate(self._servo, rate)
                self._watch(self._servo)
        except Refusal as error:
            self.report = Report(error.status, str(error), 0.0)
            if self._servo:
                self.end(Ending(NOT_FOLLOWED, str(error)))

    def run(self) -> None:
        """Call this once a period, for a forward controller."""
        if not self._servo or self._ahead:
            return self.forward.run(self._runner.settings)
        period, count = self._servo.period, self.forward.due(self._settings)
        for left in reversed(range(count)):
            before, step = self._servo.q, self._step(left * period)
        if count:
            self.forward.send(step.q, (step.q - before) / period, self._settings)
        if self._is_done(self._servo) and self.forward.has_settled(self._settings):
            self._finish(self._servo)
        return None

    def abandon(self) -> None:
        """The node ends, or has a fault: nothing may be left running."""
        self._commands.bar()
        self._servo = self._ahead = self._ending = None
        self.forward.release(self._runner.settings)

    def _survey(self, revision: int) -> None:
        known, settings = self._surveyed, self._runner.settings
        same = (
            known
            and known.revision == revision
            and known.settings.usual.robot is settings.usual.robot
        )
        if not same and not self._surveying:
            self._surveying = Surveying(settings, self._cell, revision, self._steady())
            self._outputs.start(self._surveying)
        if known and known.failure and not self._surveying:
            raise Refusal(*known.failure[:2])

    def _begin(self) -> None:
        runner, settings, surveyed = self._runner, self._runner.settings, self._surveyed
        if not surveyed or self._surveying or runner.phase not in (Phase.IDLE, Phase.SERVOING):
            return
        state, values = runner.start().state, settings.values
        course = runner.link.running
        if state.moving or (course and course.remaining(self._joints.clock.now())):
            return
        if cause := runner.traffic.objection_to_servoing():
            raise Refusal(BLOCKED, cause)
        q, ahead = state.position, None
        if settings.forwards:
            if not self._outputs.is_forward_heard():
                raise Refusal(
                    NO_CONTROLLER, f"nothing listens to {values['servo.command_out_topic']}"
                )
            runner.monitor.forget_course()
            q = self.forward.start(q, settings)
        else:
            self._outputs.channels()
            ahead = Ahead(runner, self._joints.clock.now, settings)
        self._settings, self._rate, self._ahead = settings, 1.0, ahead
        self._servo = _servo_for(settings, q, surveyed.scene)

    def _set_rate(self, servo: Servo, rate: float) -> None:
        pace = self._settings.usual.pace
        if rate and rate != self._rate:
            servo.set_pace(replace(pace, velocity_scale=rate * pace.velocity_scale))
        self._rate = rate

    def _watch(self, servo: Servo) -> None:
        if not self._ahead:
            if cause := self.forward.straying(self._settings):
                raise Refusal(NOT_FOLLOWED, cause)
        elif self._ahead.is_lost:
            raise Refusal(NOT_FOLLOWED, "the controller does not follow the servo")
        elif self._is_done(servo):
            self._servo = self._ahead = None
        else:
            self._ahead.extend(servo, self._step)

    def _is_done(self, servo: Servo) -> bool:
        return (bool(self._ending) or not self._command()) and not servo.is_moving

    def _step(self, ago: float) -> Step:
        """Steps that are taken together each get the command of their own moment."""
        assert self._servo
        command, job = self._command(ago), self._surveying
        blind = job and self._steady() > job.began + _OLD_SCENE
        if not command or self._ending or blind or not self._rate:
            step = self._servo.halt()
        else:
            step = command.applied(self._servo, self._rate)
        if not self._ending or self._ending.name != NOT_FOLLOWED:
            self.report = Report(str(step.status), step.reason, step.share)
        return step

    def _finish(self, servo: Servo) -> None:
        self.forward.release(self._settings)
        name, reason = self._ending or Ending(STOPPED, "")
        error = np.abs(self._joints.state(math.inf).position - servo.q).max()
        stops, self._stops, self._servo, self._ending = self._stops, [], None, None
        self._outputs.report(stops, Completion(name, reason, float(error)))


def _servo_for(settings: Settings, q: Array, scene: Scene | None) -> Servo:
    values, arm = settings.values, settings.servo_arm
    return Servo(
        robot_of(arm),
        q,
        values["servo.publish_period"],
        scene,
        settings.usual.pace,
        goal=values["target.goal"],
        tool_axis=values["target.tool_axis"],
        locked=tuple(settings.locked),
        rest=values["selection.rest"] or None,
    )
