"""What planning returns, and the checks that every plan must pass."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from ..checks import Array, positive
from ..collision.scene import Scene
from ..errors import InputError, shown
from ..geometry.poses import rigid
from ..model.kinematics import pose_errors
from ..model.results import Ranked, Status
from ..robots import Chain, Platform, Robot
from ..selection import Selection
from ..selection.options import ForStreams
from .cartesian.platform_track import CROSSES, arrives, least_margin
from .clearance import first_contact
from .joint_move import joint_move
from .pace import Pace
from .pursuit import pursue
from .trajectory import State, Trajectory

Valid = Callable[[Array], bool]
TIME_LIMIT = 5.0  # s of searching for a way round


@dataclass(frozen=True, eq=False)
class Plan:
    """A trajectory, or why there is none.

    Attributes:
        status, reason: OK or APPROXIMATE if there is a trajectory; otherwise the cause, and in
            words.
        postures: For a move, the target's result of `solve`.
        q: For a path, the (N, dof) joint values along it, as far as it can be followed.
        fraction, failed_pose: The share of its length that this is, and the first 4x4 pose beyond.
        approach: The seconds until the trajectory reaches the path's first pose.
    """

    status: Status
    reason: str = ""
    trajectory: Trajectory | None = None
    postures: Ranked | None = None
    q: Array | None = None
    fraction: float = 0.0
    failed_pose: Array | None = None
    approach: float = 0.0


@dataclass(frozen=True, eq=False)
class Planner:
    """A robot and the settings under which it moves. `options` holds keywords for its `solve`."""

    robot: Robot
    pace: Pace
    selection: Selection
    valid: Valid | None
    options: dict[str, Any]
    pursuit: float = 0.0  # the seconds between the targets of a stream, if its goal is moving
    scene: Scene | None = None
    time_limit: float = TIME_LIMIT
    is_obsolete: Callable[[], bool] = bool  # whether a search may give up early

    @classmethod
    def of(
        cls,
        robot: Robot,
        pace: Pace | None,
        selection: Selection | None,
        valid: Valid | None,
        options: dict[str, Any],
    ) -> "Planner":
        if not isinstance(robot, Robot) or not isinstance(pace, Pace | None):
            raise InputError(f"planning takes a robot and a Pace, not {shown((robot, pace))}")
        options = dict(options)
        scene = options.pop("scene", None)
        time_limit = positive(options.pop("time_limit", TIME_LIMIT), "time_limit", zero=True)
        if isinstance(robot, Platform) and options:
            raise InputError(f"a platform takes whole poses, and none of {shown(list(options))}")
        pace = (pace or Pace()).with_defaults(robot.internal.pace)
        selection = robot.internal.selector(selection).options
        return cls(robot, pace, selection, valid, options, scene=scene, time_limit=time_limit)

    def solve(self, pose: ArrayLike, seed: Array, **changes: Any) -> Ranked:
        selection = replace(self.selection, **changes) if changes else self.selection
        options = self.options if self.scene is None else {**self.options, "scene": self.scene}
        return self.robot.solve(pose, seed, selection=selection, **options)

    @cached_property
    def for_streams(self) -> "Planner":
        return replace(self, selection=ForStreams(**vars(self.selection)))

    def exactly(self) -> "Planner":
        """Without leave to approximate."""
        if "approximate" not in self.options:
            return self
        return replace(self, options={k: v for k, v in self.options.items() if k != "approximate"})

    def errors(self, q: Array, pose: Array, near: ArrayLike | None = None) -> tuple[float, float]:
        """How far the tip is from a pose, as a length and an angle, in what the goal fixes."""
        if isinstance(self.robot, Chain):
            goal = self.options.get("goal", "pose")
            return self.robot.internal.pose_errors(q, pose, goal, self.options.get("tool_axis"))
        return pose_errors(self.pose_at(State.at_rest(q, near)), pose)

    def pose_at(self, state: State) -> Array:
        if isinstance(self.robot, Platform):
            return self.robot.fk(state.position, state.near)
        return self.robot.fk(state.position)

    def joint_move(self, state: State, q: Array, pose: ArrayLike) -> Plan:
        """To one posture of a pose, if that is safe."""
        move = self.robot.limits, state, q, self.pace
        trajectory = (self.pursuit and pursue(*move, self.pursuit)) or joint_move(*move)
        if isinstance(self.robot, Platform):
            ends = self.pose_at(state), rigid(pose)
            if not arrives(self.robot, trajectory.positions, *ends, least_margin(self.selection)):
                return Plan(Status.SINGULAR, f"{CROSSES}, or end in another assembly mode")
        return self.checked(Plan(Status.OK, trajectory=trajectory, fraction=1.0), state.near)

    def checked(self, plan: Plan, near: Any = None) -> Plan:
        """The last gate: a trajectory that breaks a limit or touches something is withheld."""
        if not plan.trajectory:
            return plan
        if breach := plan.trajectory.breach(self.robot.limits):
            name, limit = self.robot.joint_names[breach[0]], breach[1]
            status, reason = (
                Status.OUTSIDE_LIMITS,
                f"{name} would pass its {limit} limit on the way",
            )
        elif self.scene and (found := first_contact(self.robot, self.scene, plan.trajectory, near)):
            status, reason = Status.COLLISION, f"on the way, {found}"
        else:
            return plan
        return replace(plan, status=status, reason=reason, trajectory=None, fraction=0.0)
