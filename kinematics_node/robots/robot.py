"""What arms and platforms share: named joints, limits, and forward and inverse kinematics."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers
from ..collision.arms import NO_POSE, ArmChecker
from ..collision.checker import Clearance
from ..collision.scene import Scene
from ..geometry.poses import rigid
from ..model.limits import Limits, LimitsLike, as_limits
from ..model.results import Batch, Ranked, Solutions, batch_of
from ..selection import Selection
from .checking import checker_for
from .mechanism import Mechanism

AnyRobot = TypeVar("AnyRobot", bound="Robot")


class Robot(ABC):
    """A mechanism with driven joints. It never changes, and is safe to share among threads.

    Angles are in radians, and lengths in the description's unit, which under ROS is metres.

    Attributes:
        name, base_link, tip_link: The names of the robot, its base frame and its end effector.
        dof: The number of driven joints.
        joint_names: Their names, in the order of every joint configuration.
        limits: Their `Limits`, with each field a (dof,) array.
        periods: (dof,) values after which each joint repeats its configuration, or 0.
        reach: The length against which errors of position are measured.
        frames: The 4x4 poses, in the base frame, of the other frames that are fixed to the base.
        internal: For this package's own layers. It is not public, and may change.
    """

    def __init__(
        self,
        periods: Array,
        reach: float,
        joint_names: Sequence[str] | None,
        limits: LimitsLike,
        name: str,
        base_link: str,
        tip_link: str,
    ) -> None:
        internal = Mechanism(
            periods, np.where(np.greater(periods, 0), 1.0, reach), joint_names, limits
        )
        self._adopt(internal, reach, name, base_link, tip_link)

    def _adopt(
        self, internal: Mechanism, reach: float, name: str, base_link: str, tip_link: str
    ) -> None:
        """In place of `__init__`, for a robot that has a mechanism of its own kind."""
        self.internal, self.reach = internal, reach
        self.name, self.base_link, self.tip_link = name, base_link, tip_link
        self.dof, self.periods = internal.dof, internal.periods
        self.joint_names = internal.joint_names
        self.limits: Limits = internal.limits
        self.frames: dict[str, Array] = {}
        internal.flange = tip_link

    def with_limits(self: AnyRobot, limits: LimitsLike) -> AnyRobot:
        """A copy, in which the limits that are given replace this robot's.

        Args:
            limits: A `Limits`, a mapping of its fields, or a (lower, upper) pair for each joint.

        Raises:
            DescriptionError: A limit has the wrong shape, or cannot be kept.

        Example:
            >>> arm = kn.load("ur5e")
            >>> slow = arm.with_limits({"velocity": [0.5] * 6})
        """
        robot = copy.copy(self)
        robot.internal = self.internal.with_limits(
            self.limits.overridden(as_limits(limits, self.dof))
        )
        robot.limits = robot.internal.limits
        return robot

    @property
    def arms(self) -> tuple["Robot", ...]:
        """The robots whose tools it moves. That is itself, unless it is a group of several."""
        return (self,)

    @property
    def named(self) -> Mapping[str, Array]:
        """The (dof,) configurations that the SRDF and `robot.named` state, by name.

        A joint that a state of the SRDF leaves out has NaN, and stays where it is in a move.
        """
        return MappingProxyType(self.internal.named)

    @property
    @abstractmethod
    def method(self) -> str:
        """The method that was chosen from the geometry, in words."""

    @property
    @abstractmethod
    def most(self) -> int | None:
        """The most isolated solutions that a pose can have; None where there is no known bound."""

    @abstractmethod
    def fk(self, q: ArrayLike) -> Array:
        """Forward kinematics: (dof,) joint values give a 4x4 pose, and (N, dof) give (N, 4, 4)."""

    @abstractmethod
    def ik(self, pose: ArrayLike) -> Solutions:
        """Inverse kinematics: every joint configuration that reaches a 4x4 pose, limits ignored."""

    @abstractmethod
    def solve(
        self, pose: ArrayLike, seed: ArrayLike | None = None, *, selection: Selection | None = None
    ) -> Ranked:
        """The solutions of a 4x4 pose that pass the filters, least motion from `seed` first."""

    def ik_batch(self, poses: ArrayLike, *, threads: int | None = None) -> Batch:
        """`ik` for an (N, 4, 4) array of poses.

        Raises:
            InputError: A matrix is no pose. The message gives its index.
        """
        poses = numbers(poses, "poses", (None, 4, 4))
        return batch_of(
            [self.ik(rigid(pose, f"poses[{i}]")) for i, pose in enumerate(poses)], self.dof
        )

    def in_collision(self, q: ArrayLike, scene: Scene | None = None) -> Any:
        """Whether the robot touches itself or a scene: (dof,) give a bool, and (N, dof) give (N,).

        Raises:
            InputError: An argument cannot be used.
            DescriptionError: A mesh of the robot is missing, damaged or too large.

        Example:
            >>> arm = kn.load("ur5e")
            >>> home = arm.named["home"]
            >>> scene = kn.Scene({"ball": kn.Sphere(0.02, arm.fk(home)[:3, 3])})
            >>> arm.in_collision([home, home + [1, 0, 0, 0, 0, 0]], scene).tolist()
            [True, False]
        """
        values, checker = self.internal.configurations(q), checker_for(self, scene)
        rows = values.reshape(-1, self.dof)
        if isinstance(checker, ArmChecker):
            flags = checker.touching(rows)
        else:
            flags = np.array([bool(checker.contacts(row, self.fk(row))) for row in rows], bool)
        return flags if values.ndim > 1 else bool(flags[0])

    def contacts(self, q: ArrayLike, scene: Scene | None = None) -> list[tuple[str, str]]:
        """The names of the links and objects that touch at (dof,) joint values, in pairs.

        Raises:
            InputError, DescriptionError: As for `in_collision`.

        Example:
            >>> arm = kn.load("ur5e")
            >>> home = arm.named["home"]
            >>> scene = kn.Scene({"ball": kn.Sphere(0.02, arm.fk(home)[:3, 3])})
            >>> {obstacle for _, obstacle in arm.contacts(home, scene)}
            {'ball'}
        """
        values = numbers(q, "q", (self.dof,))
        return checker_for(self, scene).contacts(values, self.fk(values))

    def clearance(self, q: ArrayLike, scene: Scene | None = None) -> Clearance:
        """The least distance between the robot and a scene or itself, its pair and its points.

        Args:
            q: (dof,) joint values, or (N, dof) for N results in each field.

        Raises:
            InputError, DescriptionError: As for `in_collision`.

        Example:
            >>> arm = kn.load("ur5e")
            >>> home = arm.named["home"]
            >>> scene = kn.Scene({"ball": kn.Sphere(0.1, (2, 0, 0))}, self_check=False)
            >>> arm.clearance(home, scene).pair[1]
            'ball'
        """
        values, checker = self.internal.configurations(q), checker_for(self, scene)
        found = [
            checker.clearance(row, NO_POSE if isinstance(checker, ArmChecker) else self.fk(row))
            for row in values.reshape(-1, self.dof)
        ]
        if values.ndim == 1:
            return found[0]
        distances = np.array([each.distance for each in found])
        points = np.reshape([each.points for each in found], (-1, 2, 3))
        return Clearance(distances, [each.pair for each in found], points)  # type: ignore[misc]

    def prepare(self) -> None:
        """Compile or load now all that this robot can need, so that no later call stalls."""
        self.internal.prepare()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self.dof} joints, {self.method}>"
