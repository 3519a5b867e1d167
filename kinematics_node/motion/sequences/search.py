"""Choosing the solutions and the poses of a sequence, for the whole of it.

Going backwards, each solution of each step learns the least motion that is still to come, with
obstacles ignored. Going forwards, a step tries its solutions in the order of their whole motion,
and is planned only then. Where a later step fails, the search comes back for the next.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...algebra.periodic import wrapped
from ...checks import Array
from ...collision.scene import Scene
from ...errors import InputError
from ...geometry.poses import rigid
from ...model.constraints import Region
from ...model.results import Status
from ...solvers.numeric.scouts import OFFERED
from ..cartesian.paths import Manner, along
from ..cartesian.polyline import Arc
from ..goals import Goal, JointGoal, Offer, Offers, goals_of, joint_goal, offers_for
from ..moves import move_to
from ..plan import Plan, Planner
from ..trajectory import State
from .steps import DirectMove, Leave, Line, Move, Take, handled

Step = Move | Line | Take | Leave

_CANDIDATES = 6 * OFFERED  # of a redundant arm's pose
_MOST_TRIED = 48  # solutions of one step, from one state
_LINE_STEP = 2.0  # rad; a line's solutions that are farther apart are hardly on one branch
_OFF_BRANCH = 10.0  # what such a line counts as, times its motion


class Leg(NamedTuple):
    """A step as it is planned: its plan if it moves, and the planner that has its scene."""

    plan: Plan | None
    planner: Planner


class _Node(NamedTuple):
    q: Array
    scene: Scene | None
    handling: bytes  # It differs between scenes that differ.


class SequenceSearch:
    def __init__(self, planner: Planner, steps: Sequence[Step]) -> None:
        self._planner, self._steps = planner, steps
        self._goals = [self._goals_of(i, step) for i, step in enumerate(steps)]
        self._deadline = time.monotonic() + planner.time_limit * len(steps)
        self._dead: set[tuple[int, bytes, bytes]] = set()
        self.failure = Plan(Status.OK, step=-1)

    def legs(self, seed: Array) -> list[Leg] | None:
        """None if there is no way, and then `failure` says why."""
        self._ahead = self._motions_ahead(seed)
        legs: list[Leg] = []
        trying = [self._ways(0, _Node(seed, self._planner.scene, b""))]
        while trying and len(legs) < len(self._steps):
            if found := next(trying[-1], None):
                legs.append(found[0])
                trying.append(self._ways(len(legs), found[1]))
            else:
                trying.pop()
                del legs[-1:]
        return legs if trying else None

    def _goals_of(self, index: int, step: Step) -> list[Any]:
        if isinstance(step, Take | Leave):
            return []
        try:
            if isinstance(step.goal, JointGoal):
                return [step.goal]
            if isinstance(step.goal, Arc) and isinstance(step, Line):
                return [rigid(step.goal.to)]
            if (goals := goals_of(step.goal)) is None and np.ndim(np.array(step.goal, object)) == 2:
                goals = [rigid(np.array(step.goal, object))]
            if isinstance(step, Line) and (not goals or any(isinstance(x, Region) for x in goals)):
                raise InputError("a line takes poses or an arc")
            return goals or [joint_goal(self._planner.robot, step.goal)]
        except InputError as error:
            raise InputError(f"steps[{index}]: {error}") from None

    def _offers(self, planner: Planner, goals: list[Goal], q: Array) -> Offers:
        if planner.has_freedom:
            planner = replace(planner, options={"candidates": _CANDIDATES, **planner.options})
        return offers_for(planner, goals, State.at_rest(q))

    def _motions_ahead(self, seed: Array) -> list[tuple[Array, Array, bool] | None]:
        """By step: the next motion's solutions, what is to come from each, and if it is a line."""
        blind, ahead = replace(self._planner, scene=None), list[Any]([None])
        for step, goals in zip(self._steps[:0:-1], self._goals[:0:-1], strict=True):
            partial = any(isinstance(x, JointGoal) and np.isnan(x.q).any() for x in goals)
            q = (
                np.array([offer.q for offer in self._offers(blind, goals, seed).best_first])
                if goals
                else ()
            )
            if len(q) and not partial:
                ahead.append((q, self._to_come(np.array(q), ahead[-1]), isinstance(step, Line)))
            else:
                ahead.append(ahead[-1])
        return ahead[::-1]

    def _to_come(self, q: Array, ahead: tuple[Array, Array, bool] | None) -> Array:
        if not ahead:
            return np.zeros(len(q))
        (others, rest, is_line), robot = ahead, self._planner.robot
        # A solution stands for all its turns, as far as the limits have room for them.
        periods = robot.periods * (robot.limits.upper - robot.limits.lower > robot.periods)
        steps = wrapped(others - q[:, None], periods).reshape(-1, robot.dof)
        motions = self._planner.motions(steps).reshape(len(q), -1)
        far = np.abs(steps / robot.units).max(axis=1).reshape(motions.shape) > _LINE_STEP
        return (motions * np.where(far & is_line, _OFF_BRANCH, 1.0) + rest).min(axis=1)

    def _ways(self, index: int, node: _Node) -> Iterator[tuple[Leg, _Node]]:
        if (key := (index, node.q.round(6).tobytes(), node.handling)) in self._dead:
            return
        step, state = self._steps[index], State.at_rest(node.q)
        planner = replace(self._planner, scene=node.scene, start=None)
        if isinstance(step, Take | Leave):
            if not node.scene:
                raise InputError(f"steps[{index}] needs a scene that has {step.name!r}")
            try:
                scene = handled(planner.robot, node.scene, step, node.q)
            except InputError as error:
                raise InputError(f"steps[{index}]: {error}") from None
            handling = node.handling + (planner.robot.fk(node.q).round(6) + 0.0).tobytes()
            yield Leg(None, planner), _Node(node.q, scene, handling)
        else:
            if step.pace:
                planner = replace(
                    planner,
                    pace=step.pace.with_defaults(planner.robot.pace).with_caps_of(planner.pace),
                )
            planner = planner.starting(state)
            for plan in (self._lines if isinstance(step, Line) else self._moves)(
                index, planner, state
            ):
                if plan.trajectory:
                    yield Leg(plan, planner), node._replace(q=plan.trajectory.positions[-1])
                elif index > (self.failure.step or 0) or self.failure.status == Status.OK:
                    self.failure = replace(plan, step=index)
                if time.monotonic() > self._deadline and self.failure.status != Status.OK:
                    break
        self._dead.add(key)

    def _moves(self, index: int, planner: Planner, state: State) -> Iterator[Plan]:
        offers = self._offers(planner, self._goals[index], state.position)
        if not (listed := list[Offer](offers.best_first)):
            yield offers.failure
            return
        q = np.array([offer.q for offer in listed])
        whole = planner.motions(q - state.position) + self._to_come(q, self._ahead[index])
        directly = isinstance(self._steps[index], DirectMove)
        for k in whole.round(9).argsort(kind="stable")[:_MOST_TRIED]:
            yield move_to(planner, Offers([listed[k]], offers.failure), lambda: state, directly)

    def _lines(self, index: int, planner: Planner, state: State) -> Iterator[Plan]:
        step, poses, costs = self._steps[index], self._goals[index], []
        assert isinstance(step, Line)
        blind = replace(planner, scene=None)
        for pose in poses if len(poses) > 1 else ():
            q = blind.solve(pose, state.position).q[:1]
            whole = (
                planner.motions(q - state.position) + self._to_come(q, self._ahead[index])
                if len(q)
                else [np.inf]
            )
            costs.append(whole[0])
        for k in np.argsort(np.round(costs or [0.0], 9), kind="stable")[:_MOST_TRIED].tolist():
            waypoint = step.goal if isinstance(step.goal, Arc) else poses[k]
            yield replace(along(planner, [waypoint], state, True, Manner()), goal=k)
