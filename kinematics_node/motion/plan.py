"""What planning returns, and the checks that every plan must pass."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, positive
from ..collision.checker import Checker, Contact
from ..collision.scene import Scene
from ..errors import InputError, shown
from ..geometry.poses import rigid
from ..model.constraints import Constraint, constraints_from
from ..model.results import Ranked, Status
from ..model.turns import WEIGHT
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Mechanism
from ..robots.platform_mechanism import PlatformMechanism
from ..selection import Selection
from ..selection.options import ForStreams
from ..solvers.numeric.scouts import OFFERED
from ..solvers.serial.naming import SEED, name_of
from . import capped
from .capped import capped_move, capped_stop, excess
from .cartesian.platform_track import CROSSES, arrives, least_margin
from .cartesian.speeds import Slowdown
from .joint_move import joint_move
from .keeping import first_breach
from .pace import Pace
from .proof import checker_from
from .pursuit import pursue
from .retiming import at_rate
from .splines import control_points
from .timing.caps import Caps
from .trajectory import State, Trajectory

Valid = Callable[[Array], bool]
TIME_LIMIT = 5.0  # s of searching for a way round
_SPARED = 0.9995  # of a cap, for what lies between the places that are checked
_FINE = 0.2  # of the distance at which bodies touch


class Cut(NamedTuple):
    """At a share of a path, the tool leaves it and comes back, at these seconds."""

    fraction: float
    leaves: float
    returns: float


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
        branch_change: The names of the branches at the start and at the end, if they differ.
        goal: For a move, the index of the pose that it took.
        times: The seconds at which the tool passes each waypoint, or at which each step ends.
        slowdowns: For a path with a `tool_speed`, the stretches on which the tool is slower.
        cuts: For a path that is split, where and when it is left and taken up again.
        step: For a sequence that fails, the index of the step that it gets no farther than.
        goals: For a sequence, the index of the pose that each step took, or None.
        joint_names: For several arms, the joint of each of the trajectory's columns.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> plan = kn.plan_move(arm, kn.geometry.pose_from_rpy((3, 0, 0)), home)
        >>> print(plan.status, plan.trajectory)
        unreachable None
    """

    status: Status
    reason: str = ""
    trajectory: Trajectory | None = None
    postures: Ranked | None = None
    q: Array | None = None
    fraction: float = 0.0
    failed_pose: Array | None = None
    approach: float = 0.0
    branch_change: tuple[str, str] | None = None
    goal: int | None = None
    times: Array | None = None
    slowdowns: tuple[Slowdown, ...] = ()
    cuts: tuple[Cut, ...] = ()
    step: int | None = None
    goals: tuple[int | None, ...] = ()
    joint_names: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Planner:
    """A robot and the settings under which it moves. `options` holds keywords for its `solve`."""

    robot: Mechanism
    pace: Pace
    selection: Selection
    valid: Valid | None
    options: dict[str, Any]
    pursuit: float = 0.0  # the seconds between the targets of a stream, if its goal is moving
    scene: Scene | None = None
    time_limit: float = TIME_LIMIT
    is_obsolete: Callable[[], bool] = bool  # whether a search may give up early
    start: State | None = None  # of the motion, where that is known
    keep: tuple[Constraint, ...] = ()
    lists: bool = False  # whether a redundant arm is to offer other solutions beside its best

    @classmethod
    def of(
        cls,
        robot: Mechanism,
        pace: Pace | None,
        selection: Selection | None,
        valid: Valid | None,
        options: dict[str, Any],
    ) -> "Planner":
        if not isinstance(pace, Pace | None):
            raise InputError(f"pace must be a Pace, not {shown(pace)}")
        options = dict(options)
        scene = options.pop("scene", None)
        time_limit = positive(options.pop("time_limit", TIME_LIMIT), "time_limit", zero=True)
        if (keep := constraints_from(options.pop("keep", None))) and not isinstance(
            robot, ChainMechanism
        ):
            raise InputError(f"keep is for arms, and {robot.name} is none")
        if isinstance(robot, PlatformMechanism) and options:
            raise InputError(f"a platform takes whole poses, and none of {shown(list(options))}")
        pace = (pace or Pace()).with_defaults(robot.pace)
        selection = robot.selector(selection).options
        Caps.of(robot, pace, None)  # It raises for a robot whose torques cannot be known.
        return cls(
            robot, pace, selection, valid, options, scene=scene, time_limit=time_limit, keep=keep
        )

    def solve(self, pose: ArrayLike, seed: Array, **changes: Any) -> Ranked:
        selection = replace(self.selection, **changes) if changes else self.selection
        options = self.options if self.scene is None else {**self.options, "scene": self.checker}
        if (self.valid or self.keep or self.lists or self.pace.torque) and self.has_freedom:
            options = {"candidates": OFFERED, **options}  # The best alone may be turned down.
        return self.robot.solve(pose, seed, selection=selection, **options)

    def starting(self, state: State) -> "Planner":
        """For a motion from a state, whose branch and whose distances then count."""
        selection = self.selection
        if selection.branch == SEED:
            signs = self.robot.selector(selection).branch_at(state.position)
            selection = replace(selection, branch=name_of(signs) or None)
        elif not self.scene:
            return self
        return replace(self, selection=selection, start=state)

    @cached_property
    def checker(self) -> Checker:
        if self.scene and self.start:
            return checker_from(self.robot, self.scene, self.start)
        return self.robot.checker(self.scene)

    @property
    def fine_pace(self) -> Pace:
        """With a deviation so small that a straight line beside a surface comes no nearer to it."""
        reach = self.robot.reach
        usual = self.pace.path_tolerance(reach) * reach
        return replace(self.pace, deviation=min(usual, _FINE * self.checker.margin))

    @property
    def has_freedom(self) -> bool:
        """Whether a target has infinitely many solutions."""
        return self.robot.has_freedom(self.options)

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
        return self.robot.pose_errors(q, pose, self.options, near)

    def motions(self, steps: Array) -> Array:
        """The lengths of (N, dof) steps, by the selection's metric."""
        if self.selection.metric == "time":
            return np.abs(steps / self.robot.limits.velocity).max(axis=1)
        return np.sqrt(steps**2 @ self.robot.selector(self.selection).joints[:, WEIGHT])

    def breach_at(self, q: Array) -> str:
        """In words, a constraint that a configuration breaks, or ""."""
        pose = self.robot.fk(q)
        return next((each.breach(pose) for each in self.keep if not each.holds(pose)), "")

    def pose_at(self, state: State) -> Array:
        return self.robot.tip_pose(state.position, state.near)

    def direct(self, state: State, q: Array) -> Trajectory:
        move, caps = (self.robot.limits, state, q, self.pace), self.caps
        trajectory = (self.pursuit and pursue(*move, self.pursuit)) or joint_move(*move)
        if caps and max(excess(caps, trajectory)) > 1 and not caps.overload(trajectory.positions):
            return capped_move(*move, caps)
        return trajectory

    def stop(self, state: State) -> Trajectory:
        return capped_stop(self.robot.limits, state, self.pace, self.caps)

    @cached_property
    def caps(self) -> Caps | None:
        return Caps.of(self.robot, self.pace, self.scene)

    def overload_at(self, q: Array) -> str:
        """In words, a joint that cannot hold a configuration, or ""."""
        return self.caps.overload(q[None]) if self.caps else ""

    def joint_move(self, state: State, q: Array, pose: Any, explain: bool = True) -> Plan:
        """To one posture of a pose, if that is safe."""
        trajectory = self.direct(state, q)
        if isinstance(self.robot, PlatformMechanism):
            ends = self.pose_at(state), rigid(pose)
            if not arrives(self.robot, trajectory.positions, *ends, least_margin(self.selection)):
                return Plan(Status.SINGULAR, f"{CROSSES}, or end in another assembly mode")
        return self.checked(Plan(Status.OK, trajectory=trajectory, fraction=1.0), state, explain)

    def stays_in_mode(self, state: State, trajectory: Trajectory) -> bool:
        """Whether a platform follows a trajectory clear of its parallel singularities."""
        assert isinstance(self.robot, PlatformMechanism)
        start, least = self.pose_at(state), least_margin(self.selection)
        return arrives(self.robot, trajectory.positions, start, None, least)

    def checked(self, plan: Plan, start: State, explain: bool = True) -> Plan:
        """The last gate: a trajectory that breaks a limit or a rule is withheld.

        To `explain` a collision takes longer than to find it.
        """
        if plan.trajectory and self.caps:
            plan = self._within_caps(plan, plan.trajectory, self.caps)
        if not (trajectory := plan.trajectory):
            return plan
        if breach := trajectory.breach(self.robot.limits):
            name, limit = self.robot.joint_names[breach[0]], breach[1]
            status, reason = (
                Status.OUTSIDE_LIMITS,
                f"{name} would pass its {limit} limit on the way",
            )
        elif self.leaves_branch(trajectory.positions) is not None:
            status, reason = Status.WRONG_BRANCH, f"on the way, {self.off_branch}"
        elif self.keep and (
            words := first_breach(cast(ChainMechanism, self.robot), self.keep, trajectory)
        ):
            status, reason = Status.CONSTRAINT, f"on the way, {words}"
        elif self.scene and (contact := self._contact(trajectory, start)):
            status, reason = Status.COLLISION, f"on the way, {contact}" if explain else ""
        else:
            return plan
        return replace(plan, status=status, reason=reason, trajectory=None, fraction=0.0)

    def _within_caps(self, plan: Plan, trajectory: Trajectory, caps: Caps) -> Plan:
        """What its timing has left over is taken off by running all of it slower."""
        if words := caps.overload(trajectory.positions):
            return replace(
                plan,
                status=Status.OVERLOAD,
                reason=f"on the way, {words}",
                trajectory=None,
                fraction=0.0,
            )
        speed, push = excess(caps, trajectory)
        if trajectory.velocities[0].any() or trajectory.accelerations[0].any():
            if max(speed, push) <= capped.ROUNDING:
                return plan
            reason = (
                "from how the arm moves now, no way there keeps the efforts and the tool's caps"
            )
            return replace(
                plan, status=Status.OVERLOAD, reason=reason, trajectory=None, fraction=0.0
            )
        if (stretch := max(speed, push**0.5) / _SPARED) <= 1:
            return plan
        return replace(
            plan,
            trajectory=at_rate(trajectory, 1 / stretch),
            approach=stretch * plan.approach,
            times=None if plan.times is None else stretch * plan.times,
            cuts=tuple(Cut(share, stretch * a, stretch * b) for share, a, b in plan.cuts),
        )

    def _contact(self, trajectory: Trajectory, start: State) -> Contact | None:
        assert self.scene
        first, last = trajectory.positions[[0, -1]]
        checker = checker_from(self.robot, self.scene, start._replace(position=first))
        pose = self.robot.stance(first, start.near)[1]
        contact = checker.first_contact(control_points(trajectory), pose)
        if contact or not checker.rules.started:
            return contact
        # The way may waver by a hair, but its end may not, or many moves would add that up.
        end = self.robot.stance(last, start.near)
        if checker.touching(last[None], end[1])[0]:
            return Contact(len(trajectory) - 1, lambda: checker.cause(*end))
        return None

    def leaves_branch(self, q: Array) -> int | None:
        """The first of some configurations that is off the branch, if they start on it."""
        if not (self.selection.branch and (branches := self.robot.branches)):
            return None
        on = branches.matches(q, self.robot.selector(self.selection).branch_at(q[0]))
        return int(on.argmin()) if on[0] and not on.all() else None

    @property
    def off_branch(self) -> str:
        return f"the arm would leave the branch {self.selection.branch!r}"

    def with_branches(self, plan: Plan) -> Plan:
        """With its `branch_change`."""
        if not (plan.trajectory and (branches := self.robot.branches)):
            return plan
        ends = plan.trajectory.positions[[0, -1]]
        if (np.prod(branches.signs(ends), axis=0) >= 0).all():
            return plan
        first, last = branches.names(ends)
        return replace(plan, branch_change=(first, last))
