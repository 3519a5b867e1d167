"""The servo as its users see it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen, numbers, one_of, positive, sealed
from ..collision.arms import NO_POSE, ArmChecker
from ..collision.rules import Names
from ..collision.scene import Scene
from ..errors import InputError, shown
from ..geometry.poses import rigid
from ..model.results import Status
from ..motion.pace import Pace
from ..motion.trajectory import Trajectory
from ..robots import Chain
from ..robots.boundary import mechanism_of
from ..robots.chain_mechanism import ChainMechanism
from . import layout, stepping, targets
from .caps import lower_limits
from .layout import Arm, Q
from .stops import PERIODS, RUN

_PERIODS = 1e-4, 0.1  # s; the shortest and the longest
_ENDLESS = 100.0  # reaches, which a slide that has no limit is taken to have
_NO_COMMAND = frozen(np.zeros((1, 6)))
_NAMES_HOLD = 0.5  # s
_FRAMES = "base", "tip"


class Step(NamedTuple):
    """The set point after one period.

    Attributes:
        q, velocity, acceleration: (dof,) values, in radians or lengths, and seconds.
        status: OK, unless the arm is slowed, turned aside or held: by an obstacle (COLLISION), a
            joint's range (OUTSIDE_LIMITS) or a singularity (SINGULAR). It is APPROXIMATE where the
            arm has too few joints for the command, and INVALID where it brakes for a bad one.
        reason: The same in words. With OK it names the joint whose speed binds, if one does.
        share: How much of the commanded speed is granted, from 0 to 1.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> print(kn.Servo(arm, home).twist([0.1, 0, 0, 0, 0, 0]).status)
        ok
    """

    q: Array
    velocity: Array
    acceleration: Array
    status: Status
    reason: str
    share: float


class Servo:
    """Gives an arm's next set point once a period, from a pose, a twist or joint velocities.

    Whatever it is given, the set points keep the limits of position, velocity, acceleration and
    jerk, and the stop from each of them is free of the scene. It has no clock and no thread: each
    call of `pose`, `twist`, `jog` or `halt` is one period. One thread at a time may use it.

    Args:
        arm: Any serial arm.
        q: The (dof,) joint values at which it stands.
        period: The seconds between two set points, from 0.0001 to 0.1.
        scene: What it must not touch, besides itself. Without one, nothing is checked.
        pace: Its two scales and its caps on the tool apply. It cannot have `torque`.
        goal, tool_axis: What a pose or a twist fixes, as for `Chain.ik`.
        locked: The names or indices of joints that stay where they are.
        rest: The (dof,) values toward which spare joints are drawn as the tip moves; q by default.

    Raises:
        InputError: An argument cannot be used. A bad command never raises: the arm brakes.

    Example:
        >>> arm = kn.load("ur5e")
        >>> servo = kn.Servo(arm, arm.named["home"], period=0.002)
        >>> step = servo.twist([0.1, 0, 0, 0, 0, 0])
    """

    def __init__(
        self,
        arm: Chain,
        q: ArrayLike,
        period: float = 0.002,
        scene: Scene | None = None,
        pace: Pace | None = None,
        *,
        goal: str = "pose",
        tool_axis: ArrayLike | None = None,
        locked: tuple[int | str, ...] = (),
        rest: ArrayLike | None = None,
    ) -> None:
        if not isinstance(arm, Chain):
            raise InputError(f"a servo takes a serial arm, not {shown(arm)}")
        self.arm = arm
        self._chain = chain = mechanism_of(arm)
        self.period = positive(period, "period")
        if not _PERIODS[0] <= self.period <= _PERIODS[1]:
            raise InputError("period must be from {} to {} s, not {}".format(*_PERIODS, period))
        self._units, start = chain.units, numbers(q, "q", (chain.dof,))
        solver, self._tool = chain.solver_for(goal, tool_axis)
        joints = np.ones((layout.UNIT + 1, chain.dof))
        joints[layout.FREE, [chain.index(joint) for joint in locked]] = 0.0
        joints[layout.REST] = numbers(start if rest is None else rest, "rest", (chain.dof,))
        joints[layout.REST] /= self._units
        joints[layout.UNIT] = self._units
        free, serial = int(joints[layout.FREE].sum()), solver.serial
        kinds = int(min(free, solver.rank) < 6), int(free > solver.rank)
        self._arm = Arm(
            serial.table,
            serial.scale,
            solver.goal_kind,
            *kinds,
            self.period,
            joints,
            np.inf,
            np.inf,
        )
        state, stop = np.zeros((3, chain.dof)), np.zeros((3, max(chain.dof, RUN + 1)))
        state[Q] = start / self._units
        stop[PERIODS, : RUN + 1] = 1, 0, 1, 2
        target, notes = np.zeros((targets.ROWS, 12)), np.zeros(stepping.NOTES, np.int64)
        self._memory = stepping.Memory(state, stop, target, np.zeros(chain.dof + 1), notes)
        self._step, self._periods = stepping.step.unchecked(), 0
        self.set_pace(pace)
        self.set_scene(scene)

    @property
    def q(self) -> Array:
        """The (dof,) joint values of the newest set point."""
        return self._memory.state[Q] * self._units

    @property
    def is_moving(self) -> bool:
        return bool(self._memory.state[layout.V :].any())

    def set_pace(self, pace: Pace | None) -> None:
        """Keep other shares of the limits from now on.

        Example:
            >>> arm = kn.load("ur5e")
            >>> servo = kn.Servo(arm, arm.named["home"], period=0.002)
            >>> servo.set_pace(kn.Pace(max_tool_speed=0.25))
        """
        if not isinstance(pace, Pace | None):
            raise InputError(f"pace must be a Pace, not {shown(pace)}")
        pace = (pace or Pace()).with_defaults(self._chain.pace)
        if pace.torque:
            raise InputError(
                "a servo does not know the joints' efforts, so its pace cannot have torque"
            )
        limits = pace.scaled(self._chain.limits)
        joints = self._arm.joints.copy()
        ends = np.where(self._chain.periods > 0, np.inf, _ENDLESS * self._units)
        rows = [np.maximum(limits.lower, -ends), np.minimum(limits.upper, ends)]
        rows += [limits.velocity, limits.acceleration, limits.jerk]
        joints[: layout.FREE] = np.array(rows) / self._units
        speed, push = (
            (x or np.inf) / self._arm.scale
            for x in (pace.max_tool_speed, pace.max_tool_acceleration)
        )
        self._usual = self._arm._replace(
            joints=frozen(joints), tool_speed=speed, tool_acceleration=push
        )
        self._arm, self._lowered = self._usual._replace(joints=sealed(joints.view())), joints

    def set_scene(self, scene: Scene | None) -> None:
        """Keep clear of another scene from now on.

        An obstacle that appears within the arm's braking distance may still be touched. Pairs that
        are too near at this moment may only part.

        Example:
            >>> arm = kn.load("ur5e")
            >>> servo = kn.Servo(arm, arm.named["home"], period=0.002)
            >>> servo.set_scene(kn.Scene({"table": kn.Box([2, 2, 0.1], [0, 0, -0.1])}))
        """
        q, joints = self.q, self._arm.joints
        self._checker = _checker_for(self._chain, scene).starting_at(q, NO_POSE, None)
        ranges = np.nan_to_num(joints[: layout.VELOCITY] * self._units, posinf=0.0, neginf=0.0)
        self._lookout = self._checker.lookout(q, np.vstack([ranges, q]))
        self._set_in_motion = self.is_moving
        self.scene, self._near = scene, dict[int, tuple[int, Names]]()

    def twist(self, twist: ArrayLike, frame: str = "base") -> Step:
        """Move the tip at (vx, vy, vz, wx, wy, wz), in the axes of the "base" or of the "tip".

        Example:
            >>> arm = kn.load("ur5e")
            >>> servo = kn.Servo(arm, arm.named["home"], period=0.002)
            >>> step = servo.twist([0.1, 0, 0, 0, 0, 0])
        """
        try:
            asked = layout.TWIST + one_of(frame, "frame", _FRAMES)
            given = numbers(twist, "twist", (6,))
        except InputError as error:
            return self._refused(error)
        if self._tool is not None and asked == layout.TIP_TWIST:
            given = (given.reshape(2, 3) @ self._tool[:3, :3]).ravel()
        return self._run(asked, given[None])

    def pose(self, pose: ArrayLike) -> Step:
        """Follow the newest 4x4 target, new or not. Its velocity is estimated from its changes.

        Example:
            >>> arm = kn.load("ur5e")
            >>> servo = kn.Servo(arm, arm.named["home"], period=0.002)
            >>> step = servo.pose(arm.fk(arm.named["home"] + 0.1))
        """
        try:
            given = numbers(pose, "pose", (4, 4))
        except InputError as error:
            return self._refused(error)
        step = self._run(layout.POSE, given if self._tool is None else given @ self._tool)
        if step.status == Status.INVALID:
            try:
                rigid(given)
            except InputError as error:
                return step._replace(reason=str(error))
        return step

    def jog(self, velocities: ArrayLike | Mapping[str, float]) -> Step:
        """Move the joints at (dof,) velocities, or some of them by name.

        Example:
            >>> arm = kn.load("ur5e")
            >>> servo = kn.Servo(arm, arm.named["home"], period=0.002)
            >>> step = servo.jog({"elbow_joint": 0.2})
        """
        try:
            if isinstance(velocities, Mapping):
                named = {self._chain.index(name): x for name, x in velocities.items()}
                velocities = [named.get(j, 0.0) for j in range(self._chain.dof)]
            given = numbers(velocities, "velocities", (self._chain.dof,))
        except InputError as error:
            return self._refused(error)
        return self._run(layout.JOG, given[None])

    def halt(self) -> Step:
        """Brake as quickly as the limits allow, or stay at rest.

        Example:
            >>> arm = kn.load("ur5e")
            >>> servo = kn.Servo(arm, arm.named["home"], period=0.002)
            >>> step = servo.halt()
        """
        return self._run(layout.HALT, _NO_COMMAND)

    def braking(self) -> Trajectory:
        """The set points that `halt` would give until the arm is at rest, from the newest on.

        Example:
            >>> arm = kn.load("ur5e")
            >>> servo = kn.Servo(arm, arm.named["home"])
            >>> steps = [servo.jog([0.5, 0, 0, 0, 0, 0]) for _ in range(100)]
            >>> bool(servo.braking().velocities[-1].any())
            False
        """
        periods = self._memory.stop[PERIODS]
        count = max(int(periods[:RUN].sum() - periods[RUN]), 1) + 1
        states = np.empty((count, 3, self._chain.dof))
        stepping.rest_of_stop(self._arm, self._memory, states)
        return Trajectory(self.period * np.arange(count), *(states * self._units).swapaxes(0, 1))

    def _refused(self, error: InputError) -> Step:
        return self.halt()._replace(status=Status.INVALID, reason=str(error), share=0.0)

    def _run(self, asked: int, given: Array) -> Step:
        state = np.empty((3, self._chain.dof))
        if self._arm.tool_acceleration < np.inf:
            lower_limits(self._usual, self._memory.state[Q], self._lowered)
        kind, subject, share = self._step(
            self._arm, self._lookout, self._memory, asked, given, state
        )
        self._periods += 1
        reason = self._in_words(kind, subject, share < stepping.HELD) if kind else ""
        if self._set_in_motion and kind == layout.OBSTACLE and not self.is_moving:
            self.set_scene(self.scene)  # It may have come to rest too near what has appeared.
        return Step(state[0], state[1], state[2], _STATUSES[kind], reason, share)

    def _names_of(self, pair: int) -> Names:
        """Finding a pair's nearest obstacle takes longer than a step, so it is done seldom."""
        found = self._near.get(pair)
        if not found or (self._periods - found[0]) * self.period > _NAMES_HOLD:
            found = self._near[pair] = self._periods, self._checker.pair_at(self.q, pair).names
        return found[1]

    def _in_words(self, kind: int, subject: int, held: bool) -> str:
        verb, names = "held" if held else "slowed", self._chain.joint_names
        if kind == layout.OBSTACLE:
            return "{}: {!r} is near {!r}".format(verb, *self._names_of(subject))
        if kind == layout.BAD_COMMAND:
            return "the command is too large to be meant"
        if kind == layout.TOO_FEW_JOINTS:
            return "the arm has too few joints for this command, so its position comes first"
        if kind == layout.RATES and subject == layout.BY_A_CAP:
            return "slowed by the caps on the tool"
        if kind == layout.RATES:
            return f"slowed by the limits of {names[subject]}"
        if kind == layout.JOINT_LIMIT:
            return f"{verb}: {names[subject]} is near the end of its range"
        if kind == layout.LEAVING:
            return LEAVING
        return f"{verb}: the way leads into a singularity, or out of reach"


LEAVING = "slowed while leaving a singularity"
_STATUSES = {
    layout.NOTHING: Status.OK,
    layout.BAD_COMMAND: Status.INVALID,
    layout.TOO_FEW_JOINTS: Status.APPROXIMATE,
    layout.RATES: Status.OK,
    layout.SINGULARITY: Status.SINGULAR,
    layout.LEAVING: Status.SINGULAR,
    layout.JOINT_LIMIT: Status.OUTSIDE_LIMITS,
    layout.OBSTACLE: Status.COLLISION,
}


def _checker_for(arm: ChainMechanism, scene: Scene | None) -> ArmChecker:
    checker = arm.blind_checker() if scene is None else arm.checker(scene)
    assert isinstance(checker, ArmChecker)
    return checker


def prepare_scene(arm: ChainMechanism, scene: Scene | None) -> None:
    """Do all that may take long, so that a servo can then take the scene between two steps."""
    prepare()
    checker = _checker_for(arm, scene).starting_at(middle := arm.middle, NO_POSE, None)
    checker.lookout(middle, middle)


def prepare() -> None:
    stepping.step.ready()
    lower_limits.ready()
    stepping.rest_of_stop.ready()
