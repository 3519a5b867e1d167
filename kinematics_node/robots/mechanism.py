"""A robot as this package sees it. Users hold a `Robot`, which only hands its calls on to this."""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen, numbers, one_of
from ..collision.arms import NO_POSE, ArmChecker, checker_of
from ..collision.checker import Checker, Clearance, Stance
from ..collision.linkage import Arm, link_names
from ..collision.scene import Scene
from ..dynamics.masses import Payload
from ..errors import DescriptionError, InputError, shown
from ..geometry.poses import rigid
from ..model.kinematics import pose_errors
from ..model.limits import Limits, LimitsLike, as_limits, checked_limits
from ..model.results import Batch, Ranked, Solutions, batch_of
from ..model.serial import Serial
from ..model.tree import Tree
from ..selection import Selection, Selector, filters
from ..solvers.serial.choose import FastMethod
from ..solvers.serial.naming import Branches

EMPTY = Scene()
_NOTHING = Scene(self_check=False)
_DEFAULT = Selection()
_MOST_REMEMBERED = 32

AnyMechanism = TypeVar("AnyMechanism", bound="Mechanism")
Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Labels(NamedTuple):
    """The names of a robot, of its base frame and of its end effector."""

    name: str
    base_link: str
    tip_link: str


class Mechanism:
    """Driven joints, with all that a layer above may ask of any robot.

    What `Robot` has under the same name means the same, and is explained there. By itself it takes
    joint goals only; `ChainMechanism` and `PlatformMechanism` add the kinematics.

    Attributes:
        units: (dof,): what the kernels count each joint in: a radian, or the reach for a slide.
        middle: (dof,) values in the middle of the limits.
    """

    method = "joint goals only"
    most: int | None = None
    is_planar = False  # whether it is a platform in the xy plane
    home: Array | None = None  # a platform's pose in its usual assembly mode
    tree: Tree | None = None  # the whole description, where it was a URDF
    geometry: Serial | None = None  # of the chain that gives a description its size and its tool
    fast: FastMethod | None = None  # the kernel that solves whole poses, where there is one
    branches: Branches | None = None  # the names of its solutions, where it has a closed form
    scene_link = ""  # in whose frame scenes and gravity are, if that is not the base
    payload: Payload | None = None
    efforts: Mapping[str, float] = {}  # by joint, where they replace the URDF's
    in_metres = False  # whether the description says so
    limit_sources: Mapping[str, Sequence[str]] = {}  # by the fields of the limits
    named: Mapping[str, Array] = {}
    pace: Mapping[str, float] = {}  # the description's defaults for the fields of a Pace

    def __init__(
        self,
        periods: Array,
        reach: float,
        names: Sequence[str] | None,
        limits: LimitsLike,
        labels: Labels,
    ) -> None:
        self.dof = len(periods)
        self.periods = frozen(periods)
        self.reach = reach
        self.units = frozen(np.where(self.periods > 0, 1.0, reach))
        self.name, self.base_link, self.tip_link = labels
        self.flange = labels.tip_link  # the link that a chain's tool is fixed to
        self.frames: dict[str, Array] = {}
        self.joint_names = _checked_names(names, self.dof)
        self.set_limits(limits)

    def set_limits(self, limits: LimitsLike) -> None:
        """Only for a mechanism that nobody else has yet."""
        self.limits: Limits = checked_limits(limits, self.joint_names)
        self._selectors: dict[Selection, Selector] = {}
        lower, upper = self.limits.lower, self.limits.upper
        middle = np.clip(0.0, lower, upper)
        bounded = np.isfinite(lower) & np.isfinite(upper)
        middle[bounded] = lower[bounded] / 2 + upper[bounded] / 2
        self.middle = frozen(middle)
        vars(self).pop("_usual", None)

    @property
    def labels(self) -> Labels:
        return Labels(self.name, self.base_link, self.tip_link)

    @property
    def arms(self) -> tuple["Mechanism", ...]:
        """Those whose tools it moves. That is itself, unless it is a group of several."""
        return (self,)

    @property
    def endless(self) -> Array:
        """(dof,): the period of each joint that turns without a limit, or 0."""
        return np.where(
            np.isinf(self.limits.lower) & np.isinf(self.limits.upper), self.periods, 0.0
        )

    @cached_property
    def _usual(self) -> Selector:
        return self.selector(_DEFAULT)

    def with_limits(self: AnyMechanism, limits: LimitsLike) -> AnyMechanism:
        other = copy.copy(self)
        other.set_limits(self.limits.overridden(as_limits(limits, self.dof)))
        return other

    def describe_as(self, other: "Mechanism") -> None:
        """Take over what the description says beyond geometry. Only for a new mechanism."""
        self.tree, self.flange, self.in_metres = other.tree, other.flange, other.in_metres
        self.limit_sources, self.pace = other.limit_sources, other.pace
        self.named, self.scene_link, self.payload = other.named, other.scene_link, other.payload
        self.efforts = other.efforts

    def prepare(self) -> None:
        filters.prepare()

    def outline(self, q: Array, pose: Array) -> list[Array]:
        """Lines through the joints that draw a configuration, at which the tip has a pose."""
        return [np.array([np.zeros(3), pose[:3, 3]])]

    def configurations(self, q: ArrayLike) -> Array:
        """One configuration or a stack of them, checked."""
        values = numbers(q, "q")
        return numbers(values, "q", (None, self.dof) if values.ndim > 1 else (self.dof,))

    def separation(self, a: Array, b: Array) -> float:
        """The most by which a joint differs between two configurations, in its `units`."""
        return float(np.abs((a - b) / self.units).max())

    def seed(self, seed: ArrayLike | None) -> Array:
        """A checked seed; by default the middle of the limits."""
        return self.middle if seed is None else numbers(seed, "seed", (self.dof,))

    def index(self, joint: int | str) -> int:
        if isinstance(joint, int | np.integer) and 0 <= joint < self.dof:
            return int(joint)
        return one_of(joint, "a joint", self.joint_names)

    def selector(self, selection: Selection | None) -> Selector:
        if selection is None:
            return self._usual
        if not isinstance(selection, Selection):
            raise InputError(f"selection must be a Selection, not {shown(selection)}")
        return self._selectors.get(selection) or remember(
            self._selectors,
            selection,
            Selector(
                self.joint_names, self.limits, self.periods, self.units, selection, self.branches
            ),
        )

    def fk(self, q: ArrayLike) -> Array:
        raise InputError(f"the joints {list(self.joint_names)} form no chain, so they have no tip")

    def ik(self, pose: ArrayLike) -> Solutions:
        raise InputError(f"the joints {list(self.joint_names)} form no chain, so they take no pose")

    def solve(
        self,
        pose: ArrayLike,
        seed: ArrayLike | None = None,
        *,
        selection: Selection | None = None,
        scene: Scene | None = None,
    ) -> Ranked:
        raise InputError(f"the joints {list(self.joint_names)} form no chain, so they take no pose")

    def ik_batch(self, poses: ArrayLike, *, threads: int | None = None) -> Batch:
        return one_by_one(self.ik, poses, self.dof)

    def tip_pose(self, q: ArrayLike, near: ArrayLike | None) -> Array:
        """`fk`, for a platform in the assembly mode of the pose `near`."""
        return self.fk(q)

    def pose_of_solution(self, q: Array, target: Array) -> Array:
        """Where a solution of a target puts the tip, which differs in what the goal leaves free."""
        return self.fk(q)

    def stance(self, q: Array, near: ArrayLike | None) -> Stance:
        """What a checker needs to place every body. For an arm, the joint values say it all."""
        return q, NO_POSE

    def has_freedom(self, options: Mapping[str, Any]) -> bool:
        """Whether a target has infinitely many solutions, under these keywords of `solve`."""
        return False

    def pose_errors(
        self, q: Array, pose: Array, options: Mapping[str, Any], near: ArrayLike | None = None
    ) -> tuple[float, float]:
        """How far the tip is from a pose, as a length and an angle, in what the goal fixes."""
        return pose_errors(self.tip_pose(q, near), pose)

    def as_arm(self) -> Arm:
        """For the layers that place its links."""
        if not self.geometry:
            raise InputError(f"{self.name} has no shapes to check")
        labels = self.joint_names, self.base_link, self.tip_link
        return Arm(self.geometry, self.tree, *labels, tuple(self.units.tolist()), self.scene_link)

    @property
    def link_names(self) -> tuple[str, ...]:
        return link_names(self.as_arm())

    def checker(self, scene: Scene | Checker | None) -> Checker:
        """Without a scene, it checks the robot against itself. A planner passes its own checker."""
        if isinstance(scene, Checker):
            return scene
        if not isinstance(scene, Scene | None):
            raise InputError(f"scene must be a Scene, not {shown(scene)}")
        return self._checker(scene or EMPTY)

    def _checker(self, scene: Scene) -> Checker:
        return checker_of(self.as_arm(), scene)

    def blind_checker(self) -> Checker:
        """It finds nothing, and needs no shapes. A search without a scene uses it."""
        return checker_of(self.as_arm()._replace(tree=None), _NOTHING)

    def in_collision(self, q: ArrayLike, scene: Scene | None = None) -> Any:
        values, checker = self.configurations(q), self.checker(scene)
        rows = values.reshape(-1, self.dof)
        if isinstance(checker, ArmChecker):
            flags = checker.touching(rows)
        else:
            stances = (self.stance(row, None) for row in rows)
            flags = np.array([bool(checker.contacts(*stance)) for stance in stances], bool)
        return flags if values.ndim > 1 else bool(flags[0])

    def contacts(self, q: ArrayLike, scene: Scene | None = None) -> list[tuple[str, str]]:
        values = numbers(q, "q", (self.dof,))
        return self.checker(scene).contacts(*self.stance(values, None))

    def clearance(self, q: ArrayLike, scene: Scene | None = None) -> Clearance:
        values, checker = self.configurations(q), self.checker(scene)
        rows = values.reshape(-1, self.dof)
        found = [checker.clearance(*self.stance(row, None)) for row in rows]
        if values.ndim == 1:
            return found[0]
        distances = np.array([each.distance for each in found])
        points = np.reshape([each.points for each in found], (-1, 2, 3))
        return Clearance(distances, [each.pair for each in found], points)  # type: ignore[misc]


def one_by_one(ik: Callable[[Array], Solutions], poses: ArrayLike, dof: int) -> Batch:
    stack = numbers(poses, "poses", (None, 4, 4))
    return batch_of([ik(rigid(pose, f"poses[{i}]")) for i, pose in enumerate(stack)], dof)


def remember(memory: dict[Key, Value], key: Key, value: Value) -> Value:
    """Store a value in a cache that must not grow without bound."""
    if len(memory) >= _MOST_REMEMBERED:
        memory.clear()
    memory[key] = value
    return value


def _checked_names(names: Sequence[str] | None, dof: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"joint_{i + 1}" for i in range(dof))
    if not isinstance(names, list | tuple) or not all(isinstance(n, str) and n for n in names):
        raise DescriptionError(f"joint_names must be a list of names, not {shown(names)}")
    if len(names) != dof:
        raise DescriptionError(f"joint_names has {len(names)} names for {dof} joints")
    for name in names:
        if names.count(name) > 1:
            raise DescriptionError(f"joint_names has {name!r} twice")
    return tuple(names)
