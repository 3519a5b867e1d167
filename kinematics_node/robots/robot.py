"""What arms and platforms share: named joints, limits, and forward and inverse kinematics."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from ..checks import Array
from ..collision.checker import Clearance
from ..collision.scene import Scene
from ..model.limits import Limits, LimitsLike
from ..model.results import Batch, Ranked, Solutions
from ..selection import Selection
from .mechanism import Labels, Mechanism, one_by_one

AnyRobot = TypeVar("AnyRobot", bound="Robot")


class _Forwarded:
    """An attribute of a robot that its mechanism holds."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, robot: "Robot | None", kind: type) -> Any:
        return self if robot is None else getattr(robot.internal, self._name)

    def __set__(self, robot: "Robot", value: object) -> None:
        robot.internal = copy.copy(robot.internal)  # A copy of the robot may share it.
        setattr(robot.internal, self._name, value)


def forwarded(name: str) -> Any:
    return _Forwarded(name)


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
        internal: Its `Mechanism`, for this package's own layers. It is not public, and may change.
    """

    name: str = forwarded("name")
    base_link: str = forwarded("base_link")
    tip_link: str = forwarded("tip_link")
    dof: int = forwarded("dof")
    joint_names: tuple[str, ...] = forwarded("joint_names")
    limits: Limits = forwarded("limits")
    periods: Array = forwarded("periods")
    reach: float = forwarded("reach")
    frames: dict[str, Array] = forwarded("frames")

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
        labels = Labels(name, base_link, tip_link)
        self.internal = Mechanism(periods, reach, joint_names, limits, labels)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The releases before 0.3.0 pickled the mechanism's attributes as the robot's own."""
        self.internal = state.get("internal") or self._mechanism_from(state)
        for name, value in state.items():
            is_forwarded = isinstance(getattr(type(self), name, None), _Forwarded)
            vars(self.internal if is_forwarded else self)[name] = value

    def _mechanism_from(self, state: dict[str, Any]) -> Mechanism:
        """Of a robot that the first release pickled."""
        labels = Labels(state["name"], state["base_link"], state["tip_link"])
        joints = state["periods"], state["reach"], state["joint_names"], state["limits"]
        return Mechanism(*joints, labels)

    def _around(self: AnyRobot, mechanism: Mechanism) -> AnyRobot:
        robot = copy.copy(self)
        robot.internal = mechanism
        return robot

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
        return self._around(self.internal.with_limits(limits))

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

        Example:
            >>> hexapod = kn.load("hexapod")
            >>> hexapod.ik_batch([hexapod.home]).q.shape
            (1, 1, 6)
        """
        return one_by_one(self.ik, poses, self.dof)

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
        return self.internal.in_collision(q, scene)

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
        return self.internal.contacts(q, scene)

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
        return self.internal.clearance(q, scene)

    def prepare(self) -> None:
        """Compile or load now all that this robot can need, so that no later call stalls.

        Example:
            >>> kn.load("ur5e").prepare()
        """
        self.internal.prepare()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self.dof} joints, {self.method}>"
