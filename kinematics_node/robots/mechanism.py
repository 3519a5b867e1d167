"""A robot as this package's other layers see it, through `robot.internal`. It is not public API."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen, numbers, one_of
from ..dynamics.masses import Payload
from ..errors import DescriptionError, InputError, shown
from ..model.limits import LimitsLike, checked_limits
from ..model.serial import Serial
from ..model.tree import Tree
from ..selection import Selection, Selector, filters
from ..solvers.serial.choose import FastMethod
from ..solvers.serial.naming import Branches

_DEFAULT = Selection()
_MOST_REMEMBERED = 32

AnyMechanism = TypeVar("AnyMechanism", bound="Mechanism")
Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Mechanism:
    """The joint space that arms and platforms share.

    `units` is what the kernels count each joint in: a radian, or the reach for a slide.
    """

    tree: Tree | None = None  # the whole description, where it was a URDF
    geometry: Serial | None = None  # of the chain that gives a description its size and its tool
    fast: FastMethod | None = None  # the kernel that solves whole poses, where there is one
    branches: Branches | None = None  # the names of its solutions, where it has a closed form
    flange = ""  # the link that a chain's tool is fixed to
    scene_link = ""  # in whose frame scenes and gravity are, if that is not the base
    payload: Payload | None = None
    efforts: Mapping[str, float] = {}  # by joint, where they replace the URDF's
    in_metres = False  # whether the description says so
    limit_sources: Mapping[str, Sequence[str]] = {}  # by the fields of the limits
    named: Mapping[str, Array] = {}
    pace: Mapping[str, float] = {}  # the description's defaults for the fields of a Pace

    def __init__(
        self, periods: Array, units: Array, names: Sequence[str] | None, limits: LimitsLike
    ) -> None:
        self.dof, self.periods, self.units = len(periods), frozen(periods), units
        self.joint_names = _checked_names(names, self.dof)
        self.set_limits(limits)

    def set_limits(self, limits: LimitsLike) -> None:
        """Only for a mechanism that nobody else has yet."""
        self.limits = checked_limits(limits, self.joint_names)
        self._selectors: dict[Selection, Selector] = {}
        lower, upper = self.limits.lower, self.limits.upper
        middle = np.clip(0.0, lower, upper)
        bounded = np.isfinite(lower) & np.isfinite(upper)
        middle[bounded] = lower[bounded] / 2 + upper[bounded] / 2
        self.middle = frozen(middle)
        vars(self).pop("_usual", None)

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
        other.set_limits(limits)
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


class Described(Protocol):
    """What the checkers and the dynamics need of a robot, whose own class builds on them."""

    name: str
    base_link: str
    tip_link: str
    dof: int
    reach: float
    joint_names: tuple[str, ...]

    @property
    def internal(self) -> Mechanism: ...

    @property
    def arms(self) -> Sequence["Described"]: ...

    def fk(self, q: ArrayLike) -> Array: ...

    def __hash__(self) -> int: ...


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
