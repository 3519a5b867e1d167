"""What the page is about: a target, its solutions, and the one that is shown."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..algebra.periodic import wrapped
from ..checks import Array
from ..collision.checker import in_words
from ..collision.scene import Scene
from ..model.results import Ranked, SelfMotion, Status, listing
from ..model.tolerances import SAME
from ..motion.moves import move
from ..motion.plan import Plan, Planner
from ..motion.trajectory import State
from ..robots import Chain, Platform, Robot
from ..robots.checking import checker_for
from .solids import Stance

_MEMBERS = 401  # of a self-motion, among which its slider moves


class Solution(NamedTuple):
    q: Array
    verdict: str  # the filter that rejected it


class Study:
    """The robot stands at `start`, from where a move is planned."""

    def __init__(self, robot: Robot, scene: Scene, start: Stance, options: dict[str, Any]) -> None:
        self.robot, self.scene, self._options = robot, scene, options
        self.start = self.shown = start
        self.aim(start[1])

    @property
    def _planner(self) -> Planner:
        checks = self.scene.self_check or self.scene.objects or self.scene.attached
        options = self._options | {"scene": self.scene if checks else None}
        return Planner.of(self.robot, None, None, None, options)

    def aim(self, target: Array, stay: bool = False) -> None:
        """Solve, and show the solution nearest the last unless that is to `stay`."""
        self.target, self._members = target, np.empty((0, self.robot.dof))
        self._best = best = self._planner.solve(target, self.shown[0])
        self.solutions = [Solution(np.array(x["q"]), x["rejected_by"]) for x in listing(best)]
        self.verdict, self.reason = "", best.reason
        if stay:
            self._judge()
        elif len(best):
            self.shown = best.q[0], target

    @property
    def answered(self) -> bool:
        return bool(len(self._best))

    @property
    def chosen(self) -> int | None:
        near = (np.allclose(each.q, self.shown[0], 0, SAME) for each in self.solutions)
        return next((i for i, same in enumerate(near) if same), None)

    @property
    def has_self_motion(self) -> bool:
        return bool(self.solutions and (self._best.sampled or self._best.self_motions))

    def pick(self, index: int) -> None:
        if index < len(self.solutions):
            self.shown = self.solutions[index].q, self.target
            self._members = self._members[:0]
            self._judge()

    def set_joints(self, q: Array) -> None:
        robot = self.robot
        self.set_stance(
            q, robot.fk(q, self.shown[1]) if isinstance(robot, Platform) else robot.fk(q)
        )

    def set_stance(self, q: Array, pose: Array) -> None:
        self.shown = q, pose
        self.aim(pose, stay=True)

    def slide(self, share: float) -> None:
        """Along the self-motion on which the shown solution lies."""
        if not len(self._members):
            self._members = self._self_motion()
        if len(self._members):
            self.shown = self._members[round(share * (len(self._members) - 1))], self.target
            self._judge()

    def _self_motion(self) -> Array:
        robot, q = self.robot, self.shown[0]
        goal = {k: v for k, v in self._options.items() if k != "approximate"}
        motions: list[SelfMotion] = robot.ik(self.target, **goal).self_motions
        parts = [part for motion in motions for part in motion.stretches] or motions
        if not parts:
            return self._members
        nearest = min(
            parts, key=lambda m: np.abs(wrapped(m.points - q, robot.periods)).max(1).min()
        )
        return nearest.sample(_MEMBERS)

    def _judge(self) -> None:
        """What is wrong with the shown configuration, if anything."""
        (q, pose), limits, chosen = self.shown, self.robot.limits, self.chosen
        self.verdict = "" if chosen is None else self.solutions[chosen].verdict
        self.reason = f"the filter {self.verdict!r} rejects it" if self.verdict else ""
        if (outside := (q < limits.lower) | (q > limits.upper)).any():
            self.verdict = "limits"
            self.reason = f"{self.robot.joint_names[outside.argmax()]} is outside its limits"
        elif self._planner.scene and (
            pairs := checker_for(self.robot, self.scene).contacts(q, pose)
        ):
            self.verdict, self.reason = "collision", in_words(pairs[0])

    def set_scene(self, **changes: Any) -> None:
        self.scene = replace(self.scene, **changes)
        self.aim(self.target)

    def plan(self) -> tuple[Plan, list[Stance]]:
        """A move from the start to the shown solution, and the stances along it."""
        if self.reason and self._best.status != Status.APPROXIMATE:
            return Plan(Status.INVALID, self.reason), []
        only = Ranked(np.append(self.shown[0], (0.0, 1.0))[None], self._best.ranking)
        plan = move(self._planner, self.shown[1], only, lambda: State.at_rest(*self.start), False)
        if not plan.trajectory:
            return plan, []
        q, robot = plan.trajectory.positions, self.robot
        if isinstance(robot, Platform):
            poses = robot.internal.follow(q, self.start[1])[:, :16].reshape(-1, 4, 4)
        else:
            assert isinstance(robot, Chain)
            poses = robot.fk(q)
        self.start = self.shown
        return plan, list(zip(q, poses, strict=False))
