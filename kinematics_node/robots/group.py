"""Any joints of a description that move together, such as the fingers of a hand."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..errors import InputError
from ..model.limits import ASSUMED, LimitsLike
from ..model.serial import MOST_JOINTS
from .mechanism import Mechanism


@lru_cache(maxsize=8)
def group_of(arms: tuple[Mechanism, ...]) -> "JointGroup":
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


class JointGroup(Mechanism):
    """It takes joint goals and no poses. Its base and its size are those of the first arm."""

    def __init__(
        self, arms: Sequence[Mechanism], names: Sequence[str], limits: LimitsLike = None
    ) -> None:
        self._arms = tuple(dict.fromkeys(each for arm in arms for each in arm.arms))
        arm = arms[0]
        assert arm.tree
        kinds = {joint.name: joint.kind for joint in arm.tree.joints.values()}
        turns = np.array([kinds[name] != "prismatic" for name in names])
        super().__init__(2 * np.pi * turns, arm.reach, list(names), limits, arm.labels)
        self.describe_as(arm)
        self.named = {}
        self.geometry = arm.geometry

    @property
    def arms(self) -> tuple[Mechanism, ...]:
        return self._arms
