"""What can be asked of the executor."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..checks import Array
from ..collision.scene import Scene
from ..motion.cartesian.paths import along
from ..motion.cartesian.polyline import Arc
from ..motion.goals import JointGoal
from ..motion.moves import move_to_any
from ..motion.plan import Plan, Planner
from ..motion.trajectory import State
from .ports import Cell


@dataclass(eq=False, kw_only=True)
class Request:
    tag: object = None  # by which its sender knows it


class Stop(Request):
    """Brake, and drop every earlier request."""


class Pause(Request):
    """Brake along the path, and keep the move."""


class Resume(Request):
    """Go on with the move that was paused."""


@dataclass(eq=False)
class Target(Request):
    """A pose in a frame. Targets that may form a stream keep to one branch while they do."""

    pose: Array
    frame: str = ""
    stamp: float = 0.0
    may_stream: bool = True


class Planned(NamedTuple):
    plan: Plan
    pose: Array | None  # at which it ends, where it was asked for one
    planner: Planner  # with any changes that the request made
    scene_now: Callable[[], Scene | None] | None = None  # if its scene is not the cell's


class Motion(Request):
    """Any other motion, which knows how it is planned."""

    from_rest = True  # whether it is refused while the arm moves
    any_way = False  # whether only its end counts, so that another way there will do

    def plan(self, cell: Cell, planner: Planner, start: Callable[[], State]) -> Planned:
        """`start` gives the state to begin from. It moves on, so read it late."""
        raise NotImplementedError


@dataclass(eq=False)
class JointTarget(Motion):
    """Those that may stream follow each other as targets do."""

    goal: JointGoal
    may_stream: bool = True
    from_rest, any_way = False, True

    def plan(self, cell: Cell, planner: Planner, start: Callable[[], State]) -> Planned:
        return Planned(move_to_any(planner, [self.goal], start), None, planner)


@dataclass(eq=False)
class Together:
    """A move of several arms. `plan` takes the joints' values by name, and names its columns."""

    arms: Sequence[str]
    plan: Callable[[Mapping[str, float]], Plan]


@dataclass(eq=False)
class Share(Motion):
    """One arm's part in such a move. It waits until each arm has its part, and all rest."""

    whole: Together


@dataclass(eq=False)
class Detour(Motion):
    """Another way to the end of a move that has been blocked, under that move's own planner."""

    planner: Planner
    goal: Array
    from_rest = False

    def plan(self, cell: Cell, planner: Planner, start: Callable[[], State]) -> Planned:
        own = replace(self.planner, is_obsolete=planner.is_obsolete, pursuit=0.0).starting(start())
        return Planned(move_to_any(own, [JointGoal(self.goal)], start), None, own)


@dataclass(eq=False)
class Path(Motion):
    """Lines and arcs in a frame.

    Attributes:
        seed: Joint values by name, which are laid over those of the start.
        pace: Fields of the `Pace` that differ from the parameters.
    """

    waypoints: Sequence[Array | Arc]
    frame: str = ""
    stamp: float = 0.0
    from_seed: bool = False
    seed: Mapping[str, float] = field(default_factory=dict)
    pace: Mapping[str, Any] = field(default_factory=dict)

    def plan(self, cell: Cell, planner: Planner, start: Callable[[], State]) -> Planned:
        frame, state = cell.locate(self.frame, self.stamp), start()
        placed = [
            Arc(frame[:3] @ np.append(each.via, 1.0), frame @ each.to)
            if isinstance(each, Arc)
            else frame @ each
            for each in self.waypoints
        ]
        q = np.array(list(map(self.seed.get, planner.robot.joint_names, state.position)))
        planner = replace(planner, pace=replace(planner.pace, **self.pace))
        plan = along(planner, placed, State.at_rest(q, state.near), self.from_seed)
        if plan.failed_pose is not None:
            plan = replace(plan, failed_pose=np.linalg.solve(frame, plan.failed_pose))
        last = placed[-1]
        return Planned(plan, np.asarray(last.to if isinstance(last, Arc) else last), planner)
