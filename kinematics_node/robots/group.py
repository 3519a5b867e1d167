"""Any joints of a description that move together, such as the fingers of a hand."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen
from ..errors import InputError
from ..model.limits import ASSUMED, LimitsLike
from ..model.results import Ranked, Solutions
from ..model.serial import MOST_JOINTS
from ..selection import Selection
from .mechanism import Mechanism
from .robot import Robot


@lru_cache(maxsize=8)
def group_of(arms: tuple[Robot, ...]) -> "JointGroup":
    """The joints of several arms in order. One that they share has the strictest of its limits."""
    names = list(dict.fromkeys(name for arm in arms for name in arm.joint_names))
    limits = {field: np.full(len(names), np.inf) for field in ASSUMED}
    for arm in arms:
        own = [names.index(name) for name in arm.joint_names]
        for field, values in limits.items():
            sign = -1 if field == "lower" else 1
            values[own] = np.minimum(values[own], sign * getattr(arm.limits, field))
    if len(names) > MOST_JOINTS:
        raise InputError(f"the arms have {len(names)} joints, past the limit of {MOST_JOINTS}")
    return JointGroup(arms, names, limits | {"lower": -limits["lower"]})


class JointGroup(Robot):
    """It takes joint goals and no poses. Its base and its size are those of the first arm."""

    def __init__(
        self, arms: Sequence[Robot], names: Sequence[str], limits: LimitsLike = None
    ) -> None:
        self._arms = tuple(dict.fromkeys(each for arm in arms for each in arm.arms))
        arm = arms[0]
        assert arm.internal.tree
        kinds = {joint.name: joint.kind for joint in arm.internal.tree.joints.values()}
        turns = np.array([kinds[name] != "prismatic" for name in names])
        units = frozen(np.where(turns, 1.0, arm.reach))
        internal = Mechanism(2 * np.pi * turns, units, list(names), limits)
        self._adopt(internal, arm.reach, arm.name, arm.base_link, arm.tip_link)
        internal.describe_as(arm.internal)
        internal.named, internal.geometry = {}, arm.internal.geometry

    @property
    def arms(self) -> tuple[Robot, ...]:
        return self._arms

    @property
    def method(self) -> str:
        return "joint goals only"

    @property
    def most(self) -> int | None:
        return None

    def fk(self, q: ArrayLike) -> Array:
        raise InputError(f"the joints {list(self.joint_names)} form no chain, so they have no tip")

    def ik(self, pose: ArrayLike) -> Solutions:
        raise InputError(f"the joints {list(self.joint_names)} form no chain, so they take no pose")

    def solve(
        self, pose: ArrayLike, seed: ArrayLike | None = None, *, selection: Selection | None = None
    ) -> Ranked:
        raise InputError(f"the joints {list(self.joint_names)} form no chain, so they take no pose")
