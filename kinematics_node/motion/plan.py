"""What planning returns, and the checks that every plan must pass."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from ..checks import Array
from ..errors import InputError, shown
from ..geometry.poses import rigid
from ..model.kinematics import pose_errors
from ..model.results import Ranked, Status
from ..robots import Chain, Platform, Robot
from ..selection import Selection
from .cartesian.platform_track import CROSSES, arrives, least_margin
from .joint_move import joint_move
from .pace import Pace
from .pursuit import pursue
from .trajectory import State, Trajectory

Valid = Callable[[Array], bool]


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
        if isinstance(robot, Platform) and options:
            raise InputError(f"a platform takes whole poses, and none of {shown(list(options))}")
        pace = (pace or Pace()).with_defaults(robot.internal.pace)
        return cls(robot, pace, robot.internal.selector(selection).options, valid, options)

    def solve(self, pose: ArrayLike, seed: Array, **changes: Any) -> Ranked:
        selection = replace(self.selection, **changes) if changes else self.selection
        return self.robot.solve(pose, seed, selection=selection, **self.options)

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
        return self.checked(Plan(Status.OK, trajectory=trajectory, fraction=1.0))

    def checked(self, plan: Plan) -> Plan:
        """The last gate: a trajectory that breaks a limit is withheld."""
        if not plan.trajectory or not (breach := plan.trajectory.breach(self.robot.limits)):
            return plan
        reason = f"{self.robot.joint_names[breach[0]]} would pass its {breach[1]} limit on the way"
        return replace(plan, status=Status.OUTSIDE_LIMITS, reason=reason, trajectory=None)
