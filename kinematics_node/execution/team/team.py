"""What the arms do as one: braking for each other, and moves that they make together.

Such a move is proven for the arms in step. It is made when it is asked for, and when several arms
stand and wait for each other.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ...collision.scene import Scene
from ...model.results import Status
from ...motion.goals import Goal
from ...motion.plan import Plan
from ...motion.retiming import Playback
from ...motion.together.planning import together
from ..executor import Executor
from ..jobs import Job
from ..moves import Move, Phase
from ..ports import Answer, Cell
from ..queue import Waiting
from ..refusal import Refusal, explained
from ..requests import Share
from ..runner import OVERTAKEN
from .claims import JITTER, Claims

_IN_STEP = 0.02  # s by which the arms' set points may differ in a move that they make together
_TO_SEND = 0.1  # s that it may take to send each arm its part of such a move


@dataclass(eq=False)
class _Planning(Job):
    entries: Mapping[str, Waiting]
    positions: Mapping[str, float]
    cell: Cell
    plan: Callable[[Mapping[str, float]], Plan]
    answer: Answer | None = field(default=None, init=False)

    def run(self) -> None:
        try:
            self.cell.check_sensors()
            plan = self.plan(self.positions)
            self.answer = Answer(str(plan.status), plan.reason, plan)
        except Exception as error:
            self.answer = Answer(*explained(error))


class _Part(NamedTuple):
    move: Move
    playback: Playback


class Team:
    """Attributes:
    destinations: By joint, where each arm that has a move will come to rest. A cell is to put an
        arm there in the others' scenes. Any thread may read it.
    """

    def __init__(self, arms: Mapping[str, Executor]) -> None:
        self._arms, self._claims = arms, {name: Claims(name, arms) for name in arms}
        for name, arm in arms.items():
            arm.seat.runner.traffic = self._claims[name]
        self.destinations: Mapping[str, float] = {}
        self._stops: dict[str, Playback] = {}
        self._in_step: list[dict[str, _Part]] = []
        self._planning: _Planning | None = None

    def tick(self) -> None:
        """Call this after each arm's own tick."""
        self.destinations = {
            joint: value
            for arm in self._arms.values()
            if arm.seat.move and not arm.servoing.active
            for joint, value in zip(_joints(arm), arm.seat.move.destination.tolist(), strict=True)
        }
        for parts in [parts for parts in self._in_step if not self._are_in_step(parts)]:
            self._in_step.remove(parts)
            self._part_ways(parts)
        for name, arm in self._arms.items():
            move = arm.seat.move
            if move and arm.seat.runner.stopping and self._stops.get(name) is not move.playback:
                self._stops[name] = move.playback
                self._brake_for([name], f"the arm {name!r} has stopped early")
        if not self._planning:
            self._plan_for_those_that_wait()
        elif self._planning.answer:
            job, self._planning = self._planning, None
            self._on_planned(job, job.answer)  # type: ignore[arg-type]

    # Braking

    def _are_in_step(self, parts: Mapping[str, _Part]) -> bool:
        times, now = [], self._now(parts)
        for name, part in parts.items():
            arm = self._arms[name]
            if arm.seat.move is not part.move or part.move.playback is not part.playback:
                return False
            times.append(arm.seat.elapsed(now[name]))
        return bool(np.ptp(times) <= _IN_STEP)

    def _now(self, names: Iterable[str]) -> dict[str, float]:
        """By arm. Those on the node's clock get one reading, however late their states come."""
        clocks = {name: self._arms[name].joints.clock for name in names}
        now = {name: clock.now() for name, clock in clocks.items()}
        shared = [name for name, clock in clocks.items() if clock.agrees]
        return now | dict.fromkeys(shared, max((now[name] for name in shared), default=0.0))

    def _part_ways(self, parts: Mapping[str, _Part]) -> None:
        for name, part in parts.items():
            part.move.scene_now = None
            self._arms[name].seat.note_change()
        self._brake_for(list(parts), "the arms are no longer in step")

    def _brake_for(self, names: Sequence[str], event: str) -> None:
        """Brake each arm whose way meets the claim of one of those."""
        for name, other in permutations(self._arms, 2):
            arm = self._arms[name]
            if other not in names or not arm.seat.move or arm.seat.runner.stopping:
                continue
            curves, scene = arm.seat.claim(arm.joints.clock.now()), arm.seat.move.planner.scene
            assert curves is not None
            bare = (
                replace(scene, allowed=frozenset()) if scene else None
            )  # In step, it allows the arms.
            try:
                cause = self._claims[name].meeting(curves, other, bare, 0.0)
            except Exception as error:  # A move that cannot be checked must not go on.
                cause = explained(error)[1]
            if cause:
                arm.seat.brake(f"{event}, and {cause}")

    # Moving together

    def _plan_for_those_that_wait(self) -> None:
        stuck, goals = dict[str, Waiting](), list[Goal]()
        for name, arm in self._arms.items():
            if not (entry := arm.seat.waiting) or not (blockage := entry.blockage):
                continue
            if isinstance(entry.request, Share):
                return self._plan_shares(entry.request)
            if blockage.goal is not None and blockage.revision == arm.seat.revision:
                stuck[name] = entry
                goals.append(blockage.goal)
        if len(stuck) > 1 and self._all_rest():
            self._start(stuck, partial(self._plan_goals, stuck, goals))
        return None

    def _plan_shares(self, share: Share) -> None:
        waiting = {name: self._arms[name].seat.waiting for name in share.whole.arms}
        entries = {
            name: entry
            for name, entry in waiting.items()
            if entry and isinstance(entry.request, Share) and entry.request.whole is share.whole
        }
        if len(entries) < len(waiting):
            for name, entry in entries.items():
                self._arms[name].seat.refuse(entry, OVERTAKEN)
        elif self._all_rest() and all(entry.blockage for entry in entries.values()):
            self._start(entries, share.whole.plan)

    def _all_rest(self) -> bool:
        return all(arm.phase == Phase.IDLE for arm in self._arms.values())

    def _plan_goals(
        self, entries: Mapping[str, Waiting], goals: Sequence[Goal], positions: Mapping[str, float]
    ) -> Plan:
        arms, planners = [self._arms[name] for name in entries], []
        for arm in arms:
            seed = np.array([positions[joint] for joint in _joints(arm)])
            planners.append(arm.settings.planner(seed, arm.seat.cell.valid()))
        return together(planners, goals, positions, arms[0].seat.cell.scene() or Scene())

    def _start(
        self, entries: Mapping[str, Waiting], plan: Callable[[Mapping[str, float]], Plan]
    ) -> None:
        seat = self._arms[next(iter(entries))].seat
        try:
            self._planning = _Planning(entries, self._positions(entries), seat.cell, plan)
        except Refusal as error:
            return self._refuse(entries, Answer(error.status, str(error)))
        return seat.outputs.start(self._planning)

    def _positions(self, names: Mapping[str, Waiting]) -> dict[str, float]:
        starts = ((_joints(self._arms[n]), self._arms[n].seat.runner.start().state) for n in names)
        return {
            k: x
            for joints, state in starts
            for k, x in zip(joints, state.position.tolist(), strict=True)
        }

    def _refuse(self, entries: Mapping[str, Waiting], answer: Answer) -> None:
        for name, entry in entries.items():
            self._arms[name].seat.refuse(entry, answer)

    def _on_planned(self, job: _Planning, answer: Answer) -> None:
        entries, asked = job.entries, isinstance(next(iter(job.entries.values())).request, Share)
        waiting = (self._arms[name].seat.waiting is entry for name, entry in entries.items())
        if not (all(waiting) and all(x.blockage for x in entries.values()) and self._all_rest()):
            return None
        if not (answer.plan and answer.plan.trajectory):
            if asked:
                return self._refuse(entries, answer)
            reason = f"the arms wait for each other, and as a move of them all, {answer.reason}"
            return self._refuse(entries, Answer(str(Status.COLLISION), reason))
        try:
            now = self._positions(entries)
        except Refusal as error:
            return self._refuse(entries, Answer(error.status, str(error)))
        if any(abs(now[joint] - x) > 4 * JITTER for joint, x in job.positions.items()):
            return None
        return self._begin(entries, answer.plan)

    def _begin(self, entries: Mapping[str, Waiting], plan: Plan) -> None:
        parts, now = dict[str, _Part](), self._now(entries)
        runners = [self._arms[name].seat.runner for name in entries]
        lead = _TO_SEND + max(runner.link.margin(runner.settings) for runner in runners)
        for name, entry in entries.items():
            seat, claims = self._arms[name].seat, self._claims[name]
            scene_now = partial(_scene_apart, seat.cell, claims, tuple(entries))
            claims.partners = tuple(self._arms)
            move = seat.begin(entry, plan, scene_now, now[name] + lead)
            claims.partners = ()
            if not move:
                self._refuse(entries, OVERTAKEN)
                return self._part_ways(parts)
            parts[name] = _Part(move, move.playback)
        return self._in_step.append(parts)


def _joints(arm: Executor) -> tuple[str, ...]:
    return arm.settings.usual.robot.joint_names


def _scene_apart(cell: Cell, claims: Claims, partners: Sequence[str]) -> Scene | None:
    return claims.without_others(cell.scene(), partners)
