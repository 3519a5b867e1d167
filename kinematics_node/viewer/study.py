"""What the page is about. A study never changes, and all that is shown follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..algebra.periodic import wrapped
from ..checks import Array
from ..collision.checker import Clearance
from ..collision.scene import Scene
from ..errors import InputError
from ..model.results import Ranked, Status, listing
from ..model.tolerances import SAME
from ..motion.moves import move
from ..motion.plan import Planner
from ..motion.trajectory import State
from ..robots.mechanism import Mechanism
from ..robots.platform_mechanism import PlatformMechanism
from .solids import Stance

MEMBERS = 401  # of a self-motion, among which its slider moves


class Solution(NamedTuple):
    q: Array
    verdict: str  # the filter that rejected it
    branch: str


class Recording(NamedTuple):
    """A move or a path that can be played."""

    times: Array
    stances: list[Stance]

    def at(self, time: float) -> Stance:
        return self.stances[min(int(self.times.searchsorted(time)), len(self.stances) - 1)]


@dataclass(frozen=True, eq=False)
class Study:
    """Attributes:
    options: Keywords for the robot's `solve`.
    start: Where the robot last stood, from where a move is planned.
    shown: The solid robot.
    seed: The joint values by whose distance the solutions are listed.
    members: Those of the self-motion along which the robot is being slid.
    poses: The list that the user keeps.
    selected: The name of the object that is being edited.
    """

    robot: Mechanism
    scene: Scene
    options: Mapping[str, Any]
    start: Stance
    shown: Stance
    target: Array
    seed: Array
    members: Array | None = None
    recording: Recording | None = None
    time: float = 0.0  # in the recording
    poses: tuple[Array, ...] = ()
    selected: str = ""

    @classmethod
    def of(
        cls, robot: Mechanism, scene: Scene, start: Stance, options: Mapping[str, Any]
    ) -> "Study":
        selected = next(iter([*scene.objects, *scene.attached]), "")
        study = cls(robot, scene, options, start, start, start[1], start[0], selected=selected)
        return study.aimed(start[1], start[0])

    # What follows from it

    @property
    def checked_scene(self) -> Scene | None:
        scene = self.scene
        return scene if scene.self_check or scene.objects or scene.attached else None

    @property
    def _planner(self) -> Planner:
        options = {**self.options, "scene": self.checked_scene}
        return replace(Planner.of(self.robot, None, None, None, options), lists=True)

    @cached_property
    def best(self) -> Ranked:
        return self._planner.solve(self.target, self.seed)

    @cached_property
    def solutions(self) -> list[Solution]:
        rows, branches = listing(self.best), self.robot.branches
        q = np.reshape([row["q"] for row in rows], (-1, self.robot.dof))
        names = branches.names(q) if branches and rows else [""] * len(rows)
        return [
            Solution(*each)
            for each in zip(q, (row["rejected_by"] for row in rows), names, strict=True)
        ]

    @property
    def chosen(self) -> int | None:
        near = (np.allclose(each.q, self.shown[0], 0, SAME) for each in self.solutions)
        return next((i for i, same in enumerate(near) if same), None)

    @cached_property
    def fault(self) -> tuple[str, str]:
        """A filter that the shown configuration does not pass, and why; or two empty texts."""
        (q, pose), limits = self.shown, self.robot.limits
        if (outside := (q < limits.lower) | (q > limits.upper)).any():
            return "limits", f"{self.robot.joint_names[outside.argmax()]} is outside its limits"
        if scene := self.checked_scene:
            checker = self.robot.checker(scene)
            if checker.touching(q[None], pose)[0]:
                return "collision", checker.cause(q, pose)
        verdict = "" if self.chosen is None else self.solutions[self.chosen].verdict
        return verdict, verdict and f"the filter {verdict!r} rejects it"

    @property
    def verdict(self) -> str:
        """What gives the solid robot its colour."""
        missed = self.best.status != Status.OK and (self.chosen is None or len(self.best))
        return self.fault[0] or ("off" if missed else "")

    @cached_property
    def clearance(self) -> Clearance | None:
        scene = self.checked_scene
        found = scene and self.robot.checker(scene).clearance(*self.shown)
        return found if found and found.pair else None

    @cached_property
    def self_motion(self) -> Array | None:
        """Members in order, of the one on which the shown configuration lies, and at its turns."""
        if self.members is not None or not (self.best.sampled or self.best.self_motions):
            return self.members
        robot, q = self.robot, self.shown[0]
        goal = {k: v for k, v in self.options.items() if k != "approximate"}
        motions = robot.ik(self.target, **goal).self_motions
        parts = [part for motion in motions for part in motion.stretches] or motions
        if not parts or self.verdict == "off":
            return None
        curves = [part.sample(MEMBERS) for part in parts]
        gaps = [np.linalg.norm(wrapped(curve - q, robot.periods), axis=1) for curve in curves]
        curve, gap = min(zip(curves, gaps, strict=True), key=lambda pair: pair[1].min())
        steps = wrapped(np.diff(curve, axis=0, prepend=curve[:1]), robot.periods).cumsum(axis=0)
        nearest = int(gap.argmin())
        return q + wrapped(curve[nearest] - q, robot.periods) + steps - steps[nearest]

    @property
    def share(self) -> float:
        """How far along its self-motion the shown configuration is."""
        if (members := self.self_motion) is None:
            return 0.0
        return int(np.linalg.norm(members - self.shown[0], axis=1).argmin()) / (len(members) - 1)

    # Changes

    def aimed(self, target: Array, seed: Array) -> "Study":
        """Showing the solution nearest a seed, if there is one."""
        study = replace(self, target=target, seed=seed, members=None)
        return study.showing(study.best.q[0]) if len(study.best) else study

    def showing(self, q: Array) -> "Study":
        """One of the target's solutions."""
        pose = self.robot.pose_of_solution(q, self.target)
        return replace(self, shown=(q, pose), members=None)

    def standing(self, stance: Stance) -> "Study":
        """With the target where the tip is."""
        return replace(self, shown=stance, target=stance[1], seed=stance[0], members=None)

    def slid(self, share: float) -> "Study":
        if (members := self.self_motion) is None:
            return self
        return replace(self.showing(members[round(share * (len(members) - 1))]), members=members)

    def in_scene(self, **changes: Any) -> "Study":
        return replace(self, scene=replace(self.scene, **changes)).aimed(self.target, self.shown[0])

    def scrubbed(self, time: float) -> "Study":
        return (
            replace(self.standing(self.recording.at(time)), time=time) if self.recording else self
        )

    def moved(self) -> "Study":
        """With a move from the start to the shown configuration. Raises if there is none."""
        (q, pose), start = self.shown, State.at_rest(*self.start)
        if reason := self.fault[1] or (self.best.reason if not len(self.best) else ""):
            raise InputError(f"No move: {reason}")
        only = Ranked(np.append(q, (0.0, 1.0))[None], self.best.ranking)
        plan = move(self._planner.exactly(), pose, only, lambda: start, False)
        if not plan.trajectory:
            raise InputError(f"No move: {plan.reason}")
        if not np.allclose(plan.trajectory.positions[-1], q, 0, 100 * SAME):
            raise InputError("No move: the way to these joint values passes a singularity")
        recording = self.recorded(plan.trajectory.times, plan.trajectory.positions)
        return replace(self, start=self.shown, recording=recording, time=recording.times[-1])

    def recorded(self, times: Array, q: Array) -> Recording:
        """A platform begins in the assembly mode of the start."""
        if isinstance(robot := self.robot, PlatformMechanism):
            poses = robot.follow_all(q, self.start[1])[:, :16].reshape(-1, 4, 4)
        else:
            poses = robot.fk(q)
        return Recording(times[: len(poses)], list(zip(q, poses, strict=False)))
