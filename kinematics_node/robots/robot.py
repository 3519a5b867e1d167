"""What arms and platforms share: named joints, limits, and choosing among postures."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen, numbers
from ..errors import DescriptionError, InputError, shown
from ..geometry.poses import rigid
from ..model.limits import Limits, as_limits, checked_limits
from ..model.results import Batch, Ranked, Solutions, batch_of
from ..model.tree import Tree
from ..selection import Selection, Selector
from ..selection.filters import at_a_limit, select

_DEFAULT = Selection()
_MOST_REMEMBERED = 32

AnyRobot = TypeVar("AnyRobot", bound="Robot")


class Robot(ABC):
    """A mechanism with `dof` driven joints. It never changes, and is safe to share among threads.

    `reach` is the length against which errors of position are measured. `periods` says after how
    much each joint repeats its posture, or 0. `frames` holds the poses, in the base frame, of
    other frames that the description fixes to the base.
    """

    def __init__(
        self,
        periods: Array,
        reach: float,
        joint_names: Sequence[str] | None,
        limits: Any,
        name: str,
        base_link: str,
        tip_link: str,
    ) -> None:
        self.name, self.base_link, self.tip_link = name, base_link, tip_link
        self.dof, self.reach, self.periods = len(periods), reach, frozen(periods)
        self.joint_names = _checked_names(joint_names, self.dof)
        self.frames: dict[str, Array] = {}
        self._tree: Tree | None = None  # the whole description, where it was a URDF
        self._units = np.where(self.periods > 0, 1.0, reach)
        self._set_limits(limits)

    def _set_limits(self, limits: Any) -> None:
        self.limits: Limits = checked_limits(limits, self.joint_names)
        self._selectors: dict[Selection, Selector] = {}
        lower, upper = self.limits.lower, self.limits.upper
        middle = np.clip(0.0, lower, upper)
        bounded = np.isfinite(lower) & np.isfinite(upper)
        middle[bounded] = lower[bounded] / 2 + upper[bounded] / 2
        self._middle = frozen(middle)

    def with_limits(self: AnyRobot, limits: Any) -> AnyRobot:
        """The same robot with those of its limits replaced that are given."""
        robot = copy.copy(self)
        robot._set_limits(self.limits.overridden(as_limits(limits, self.dof)))
        return robot

    @property
    @abstractmethod
    def method(self) -> str:
        """The method that was chosen from the geometry, in words."""

    @abstractmethod
    def fk(self, q: ArrayLike) -> Array:
        """The pose at a posture. (N, dof) in gives (N, 4, 4) out."""

    @abstractmethod
    def ik(self, pose: ArrayLike) -> Solutions:
        """Every posture that reaches a pose, limits ignored."""

    @abstractmethod
    def solve(
        self, pose: ArrayLike, seed: ArrayLike | None = None, *, selection: Selection | None = None
    ) -> Ranked:
        """The postures that pass the filters, least motion from `seed` first."""

    @property
    @abstractmethod
    def most(self) -> int | None:
        """The most isolated postures that a pose can have; None where there is no known bound."""

    def ik_batch(self, poses: ArrayLike, *, threads: int | None = None) -> Batch:
        """`ik` for an (N, 4, 4) array."""
        poses = numbers(poses, "poses", (None, 4, 4))
        return batch_of(
            [self.ik(rigid(pose, f"poses[{i}]")) for i, pose in enumerate(poses)], self.dof
        )

    def prepare(self) -> None:
        """Compile or load now all that this robot can need, so that no later call stalls."""
        select.ready()
        at_a_limit.ready()

    @abstractmethod
    def _outline(self, q: Array, pose: Array) -> list[Array]:
        """Lines through the joints that draw a posture, at which the tip has the given pose."""

    def _postures(self, q: ArrayLike, name: str = "q") -> Array:
        values = numbers(q, name)
        return numbers(values, name, (None, self.dof) if values.ndim > 1 else (self.dof,))

    def _seed(self, seed: ArrayLike | None) -> Array:
        return self._middle if seed is None else numbers(seed, "seed", (self.dof,))

    def _selector(self, selection: Selection | None) -> Selector:
        selection = _DEFAULT if selection is None else selection
        if not isinstance(selection, Selection):
            raise InputError(f"selection must be a Selection, not {shown(selection)}")
        return self._selectors.get(selection) or remember(
            self._selectors,
            selection,
            Selector(self.joint_names, self.limits, self.periods, self._units, selection),
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {self.dof} joints, {self.method}>"


def remember(memory: dict[Any, Any], key: Any, value: Any) -> Any:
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
