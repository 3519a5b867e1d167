"""The work that may take long: planning a request, and checking a move in a new scene.

A job is given all that it needs, and touches nothing of the executor's. It leaves its result in
its own fields.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from threading import Event
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..collision.scene import Scene
from ..errors import InputError
from ..model.results import Status
from ..model.units import LONGEST_REACH, NEAREST_TARGET
from ..motion.goals import Goal
from ..motion.joint_move import stop
from ..motion.moves import move, move_to_any
from ..motion.pace import Pace
from ..motion.plan import Plan, Planner
from ..motion.proof import first_contact
from ..motion.retiming import Playback, at_rate
from ..motion.splines import state_at, thinned
from ..motion.trajectory import State, Trajectory
from ..robots.mechanism import Mechanism
from .ports import Answer, Cell
from .refusal import SUPERSEDED, TOO_LONG, Refusal, explained
from .requests import JointTarget, Motion, Planned, Target
from .settings import Settings
from .streams import Stream
from .tracking.starts import Outset, Start
from .traffic import Traffic

_IN_THE_WAY = Status.COLLISION, Status.NO_PATH
_SAME_POSE = 1e-9  # in any entry of the matrix
_THINNING = 0.25  # the share of the deviation that planning a path leaves unspent


class Running(NamedTuple):
    """The move to a target that is under way."""

    pose: Array
    plan: Plan
    scene: Scene | None


class Job:
    def run(self) -> None:
        """It never raises."""
        raise NotImplementedError


@dataclass(eq=False)
class Planning(Job):
    """Attributes:
    steps: The targets of its stream since the last one that was planned, or 0.
    trail: Some of their poses.
    rate: The speed override at which the arm runs, and at which the plan is to run.
    running: A move that the request may join, if it is for the same pose.
    revision: Of the scene, when the job was started.
    obsolete: The executor sets it to end a search. The planner holds this and not the job, as a
        cycle would keep each move's scene in memory until the collector came by.
    goal: That of a request for which only the end counts.
    blocked: Whether it has failed only because of where another arm stands.
    """

    request: Target | Motion
    settings: Settings
    cell: Cell
    outset: Outset
    stream: Stream
    steps: int
    trail: Sequence[Array]
    rate: float
    running: Running | None
    came: float
    revision: int
    traffic: Traffic = field(default_factory=Traffic)
    obsolete: Event = field(default_factory=Event)
    answer: Answer = field(init=False)
    planner: Planner = field(init=False)
    start: Start = field(init=False)
    playback: Playback | None = None
    scene_now: Callable[[], Scene | None] | None = None
    goal: Goal | None = None
    blocked: bool = False
    joins: bool = False
    streams: bool = False

    def run(self) -> None:
        try:
            if self.obsolete.is_set():
                raise Refusal(SUPERSEDED, "a later command came first")
            self.answer = self._planned()
        except Exception as error:
            self.playback, self.answer = None, Answer(*explained(error))

    def _planned(self) -> Answer:
        scene, valid = self.cell.scene(), self.cell.valid()
        self.cell.check_sensors()
        state = self._state()
        planner = self.settings.planner(state.position, valid)
        if scene or not isinstance(self.request, Target):
            planner = replace(planner, scene=scene, is_obsolete=self.obsolete.is_set)
        if isinstance(self.request, Target):
            made = self._to_target(self.request, planner.starting(state), state)
        else:
            made = self.request.plan(self.cell, planner.starting(state), self._state)
        plan, self.planner, self.scene_now = made.plan, made.planner, made.scene_now
        self.streams |= isinstance(self.request, JointTarget) and self.request.may_stream
        if plan.trajectory and not self.joins:
            self.playback = Playback.steady(self._fitted(plan.trajectory), self.rate)
        self.goal = self.request.goal if isinstance(self.request, JointTarget) else None
        if isinstance(self.request, Target) and not self.settings.values["motion.straight_lines"]:
            self.goal = made.pose
        self.blocked = plan.status in _IN_THE_WAY and self._succeeds_alone(planner)
        return Answer(str(plan.status), plan.reason, plan, made.pose)

    def _succeeds_alone(self, planner: Planner) -> bool:
        if self.goal is None or not (scene := self.traffic.without_others(planner.scene)):
            return False
        alone = replace(planner, scene=scene).starting(self._state())
        return bool(move_to_any(alone, [self.goal], self._state).trajectory)

    def _state(self) -> State:
        """In the plan's own time, which runs slow under an override."""
        self.start = self.outset.start()
        state, rate = self.start.state, self.rate
        if rate == 1.0:
            return state
        ahead = state.ahead
        return state._replace(
            velocity=state.velocity / rate,
            acceleration=state.acceleration / rate**2,
            ahead=ahead and (lambda: at_rate(ahead(), 1 / rate)),
        )

    def _to_target(self, target: Target, planner: Planner, state: State) -> Planned:
        frame, seed = self.cell.locate(target.frame, target.stamp), state.position
        pose = frame @ target.pose
        _check_in_metres(planner.robot, pose)
        self.streams = self.stream.goes_on(pose, self.steps, planner.robot.reach)
        straight = self.settings.values["motion.straight_lines"]
        if self.running and self._may_join(self.running, planner, pose, state):
            plan, self.joins = self.running.plan, True
        elif self.streams:
            trail = [frame @ each for each in self.trail]
            postures, period = self.stream.follow(planner, seed, self.came, trail)
            pursuing = replace(planner, pursuit=period * self.rate) if period else planner
            plan = move(pursuing, pose, postures, self._state, straight)
        else:
            plan = move(planner, pose, planner.solve(pose, seed), self._state, straight)
        if plan.trajectory:
            self.stream.begin(plan.trajectory.positions[-1], self.came)
        return Planned(plan, pose, planner)

    def _may_join(self, running: Running, planner: Planner, pose: Array, state: State) -> bool:
        assert running.plan.trajectory
        if np.abs(running.pose - pose).max() >= _SAME_POSE:
            return False
        if planner.valid and not planner.valid(running.plan.trajectory.positions[-1]):
            return False
        if not planner.scene or planner.scene is running.scene or not state.ahead:
            return True
        return not first_contact(planner.robot, planner.scene, state.ahead(), state)

    def _fitted(self, trajectory: Trajectory) -> Trajectory:
        """With few enough points to arrive. Raises if it has too many all the same."""
        planner, robot, most = self.planner, self.planner.robot, self.cell.most_points(0)
        if len(trajectory) <= most:
            return trajectory
        deviation = _THINNING * planner.pace.path_tolerance(robot.reach)
        fewer = thinned(trajectory, most, robot.limits, robot.units, deviation)
        if len(fewer) > most and len(trajectory) <= self.cell.most_points(len(trajectory)):
            return trajectory
        if len(fewer) > most:
            raise Refusal(
                TOO_LONG,
                f"the trajectory needs {len(fewer):,} points, and a best-effort topic may lose one "
                f"of more than {most:,}: set motion.controller, to use the action "
                "follow_joint_trajectory",
            )
        if planner.scene and (
            contact := first_contact(robot, planner.scene, fewer, self.start.state)
        ):
            raise Refusal(str(Status.COLLISION), f"with few enough points to send, {contact}")
        return fewer


@dataclass(eq=False)
class Checking(Job):
    """Whether what is left of a move is free in the scene as it is now."""

    move: object  # by which the executor knows it
    robot: Mechanism
    scene_now: Callable[[], Scene | None]
    rest: Trajectory
    state: State
    known: Scene | None  # in which it is free
    revision: int
    grace: float = 0.0  # the seconds of it for which a search for another way would let it run
    scene: Scene | None = None
    cause: str = ""  # why it must not go on
    can_wait: bool = False  # whether the arm can still stop short after that grace

    def run(self) -> None:
        try:
            self.scene = scene = self.scene_now()
            if not scene or scene is self.known:
                return
            if contact := first_contact(self.robot, scene, self.rest, self.state):
                self.cause = f"the scene has changed, and on the way {contact}"
                self.can_wait = 0 < self.grace < self.rest.times[
                    int(contact.place)
                ] and self._stops(scene)
        except Exception as error:  # A move that cannot be checked must not go on.
            self.cause = explained(error)[1]

    def _stops(self, scene: Scene) -> bool:
        braking = stop(self.robot.limits, state_at(self.rest, self.grace), Pace())
        return not first_contact(self.robot, scene, braking, self.state)


def _check_in_metres(robot: Mechanism, pose: Array) -> None:
    """A table in millimetres takes a target in metres for a point at its own base."""
    unstated = robot.reach > LONGEST_REACH and not robot.in_metres
    if unstated and np.abs(pose[:3, 3]).max() < NEAREST_TARGET * robot.reach:
        raise InputError(
            f"the target looks like metres, but the robot's reach of {robot.reach:.4g} cannot be: "
            "set robot.length_unit"
        )
