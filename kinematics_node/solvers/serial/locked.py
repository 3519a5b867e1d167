"""The chains that remain when some joints are locked, at whatever values.

Choosing a method for a chain takes a millisecond, and the choice for one general value suits all.
So a new value only changes the links.
"""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np

from ...checks import Array, frozen
from ...model.serial import Serial
from ...model.tolerances import SAME
from . import solver_for
from .reduction import hold
from .solver import Solver

_GENERAL = 0.7312  # rad or reaches, and half as much again for each further joint
_MOST_SPECIAL = 32  # chains that are remembered


class _Relinked(Serial):
    """A chain like another, but for the links in its table. Few solves need them as matrices."""

    def __init__(self, like: Serial, table: Array) -> None:
        vars(self).update(vars(like), table=table)
        del vars(self)["links"]
        vars(self).pop("reach", None)

    @cached_property
    def links(self) -> Array:  # type: ignore[override]
        links = np.tile(np.eye(4), (len(self.table), 1, 1))
        links[:, :3] = self.table[:, :12].reshape(-1, 4, 3).transpose(0, 2, 1)
        links[:, :3, 3] *= self.scale
        return frozen(links)


class LockedChains:
    """The chain of the free joints keeps the whole one's scale, and so its units."""

    def __init__(self, whole: Solver, joints: list[int]) -> None:
        self._whole, self._joints = whole.serial, joints
        self._units = self._whole.units[joints]
        values = _GENERAL * (1 + np.arange(len(joints)) / 2) * self._units
        self._goal_kind, self._special = whole.goal_kind, lru_cache(_MOST_SPECIAL)(self._made)
        self.general = self._made(tuple(values))
        self._extended = self.general.reduction.extended(self._whole)
        self._extended_like = self.general.reduction.extended(self.general.serial)
        self._column = np.full(self._extended.dof, -1, np.int64)
        self._column[joints] = range(len(joints))

    def _made(self, values: tuple[float, ...]) -> Solver:
        held = dict(zip(self._joints, values, strict=True))
        return solver_for(self._whole.locked(held), self._goal_kind)

    def solver(self, held: Mapping[int, float]) -> Solver:
        values = [held[joint] for joint in self._joints]
        # At a right angle, axes may line up, which changes the method or even the freedoms.
        if any(abs(math.sin(2 * value)) < SAME for value in values):
            return self._special(tuple(values))
        row, like = np.array([values]) / self._units, self.general
        serial = extended = self._relinked(self._whole, like.serial, row)
        if self._extended is not self._whole:
            extended = self._relinked(self._extended, self._extended_like, row)
        solver = object.__new__(type(like))
        vars(solver).update(vars(like), serial=serial, reduction=like.reduction.for_links(extended))
        return solver

    def _relinked(self, whole: Serial, like: Serial, row: Array) -> Serial:
        table = like.table.copy()
        hold(whole.table, self._column, row, table)
        return _Relinked(like, table)
