"""Parallel platforms."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen, numbers
from ..errors import DescriptionError, InputError, shown
from ..geometry.poses import pose_from_rpy, rigid
from ..model.legs import Leg, leg_table
from ..model.outline import leg_outline
from ..model.results import RESIDUAL, Assemblies, Ranked, SelfMotion, Solutions
from ..selection import Selection, Selector
from ..solvers import assembly, planar, stewart
from ..solvers import working_modes as modes
from ..solvers.problem import spread_over
from .robot import Robot

_FARTHEST = 1e6  # reaches; a longer slide leaves the geometry no digits
_MEMBERS = 64


class WorkingModes(Solutions):
    """A platform's postures. `margin` is the lesser of the two kinds."""

    _margins: Array

    @property
    def serial_margin(self) -> Array:
        """Zero where a driven joint can move without moving the platform, as in a stretched leg."""
        return self._margins[: len(self), 0]

    @property
    def parallel_margin(self) -> Array:
        """Zero where the platform can move although the driven joints are held."""
        return np.abs(self._margins[: len(self), 1])


class Platform(Robot):
    """A body on legs that have one driven joint each. `home` is a pose in its usual mode."""

    def __init__(
        self,
        base: Array,
        platform: Array,
        legs: Sequence[Leg],
        limits: Any = None,
        home: ArrayLike | None = None,
        joint_names: Sequence[str] | None = None,
        name: str = "platform",
        base_link: str = "base_link",
        tip_link: str = "platform",
    ) -> None:
        self.base, self.platform, self.legs = frozen(base), frozen(platform), tuple(legs)
        self._table = leg_table(base, platform, legs)
        self._least = [0.0 if leg.is_strut else -math.inf for leg in legs]
        periods = np.array([2 * np.pi * (leg.joints[leg.actuated] == "R") for leg in legs])
        reach = float(self._table[-1, 6])
        super().__init__(periods, reach, joint_names, limits, name, base_link, tip_link)
        self.home: Any = None if home is None else frozen(rigid(home, "home"))
        if self.home is not None and (reason := self._modes(self.home, self._middle)[1]):
            raise DescriptionError(f"home is {reason}")

    @property
    def most(self) -> int:
        return math.prod(leg.working_modes for leg in self.legs)

    def prepare(self) -> None:
        super().prepare()
        modes.working_modes.ready()
        assembly.follow.ready()

    @abstractmethod
    def assemblies(self, q: ArrayLike) -> Assemblies:
        """Every real pose that the platform can take with its driven joints at q."""

    def follow(self, q: ArrayLike, last: ArrayLike) -> Array | None:
        """The pose at q in the assembly mode of the pose `last`.

        It is None if that mode ends in a parallel singularity on the way.
        """
        rows = self._through(self._driven(q)[None], last)
        return rows[0, :RESIDUAL].reshape(4, 4) if len(rows) else None

    def fk(self, q: ArrayLike, near: ArrayLike | None = None) -> Array:
        """The pose at q in the assembly mode of `near`, or of `home`; failing that, the nearest.

        Raises InputError if the platform cannot be assembled at all.
        """
        values = self._postures(q)
        if values.ndim > 1:
            return np.reshape([self.fk(row, near) for row in values], (-1, 4, 4))
        near = self.home if near is None else rigid(near, "near")
        if near is None:  # Upright, and above the base if it can rise.
            shift = self.base.mean(axis=0) - self.platform.mean(axis=0)
            near = pose_from_rpy(shift + np.array([0, 0, values.mean() * (self.dof == 6)]))
        elif (pose := self.follow(values, near)) is not None:
            return pose
        poses = self.assemblies(values).poses
        if not len(poses):
            raise InputError(f"the platform cannot be assembled with its joints at {shown(values)}")
        return poses[self._distances(poses, near).argmin()]

    def ik(self, pose: ArrayLike) -> WorkingModes:
        """Every working mode at a pose, limits ignored."""
        return self._modes(pose, self._middle)[0]

    def solve(
        self, pose: ArrayLike, seed: ArrayLike | None = None, *, selection: Selection | None = None
    ) -> Ranked:
        start = self._seed(seed)

        def ranked(selector: Selector) -> Ranked:
            found, reason = self._modes(pose, start.clip(self.limits.lower, self.limits.upper))
            return selector.rank(found, start, reason)

        return self._selector(selection).with_slack(ranked, start)

    def _modes(self, pose: Any, wish: Array) -> tuple[WorkingModes, str]:
        """The working modes, and why there are none."""
        matrix = numbers(pose, "pose", (4, 4))
        rows, margins, kinds = (
            np.empty((8, self.dof + 2)),
            np.empty((8, 2)),
            np.empty(self.dof, int),
        )
        count = modes.working_modes(self._table, matrix, wish, rows, margins, kinds)
        if count == modes.NOT_A_POSE:
            return self._modes(rigid(matrix), wish)
        found, each = WorkingModes(rows, max(count, 0)), kinds.tolist()
        found._margins = margins
        if count == modes.OFF_PLANE:
            tilt = math.acos(min(max(matrix[2, 2], -1.0), 1.0))
            return found, f"off the platform's plane: z is {matrix[2, 3]:.4g}, tilt {tilt:.4g} rad"
        if not count:
            return found, f"out of reach of the leg of {self.joint_names[each.index(modes.NONE)]}"
        if modes.ANY in each:
            free = np.flatnonzero(kinds == modes.ANY)
            box = self._selector(None).box[free]
            samplers = [partial(_freely, q.copy(), free, box, self._units) for q in found.q]
            joints = tuple(free.tolist())
            found._motions = [SelfMotion(len(free), joints, f(_MEMBERS), f) for f in samplers]
        elif modes.DOUBLE in each:
            found._multiplicity = np.full(count, 2 ** each.count(modes.DOUBLE))
        return found, ""

    def _outline(self, q: Array, pose: Array) -> list[Array]:
        ends = self.platform @ pose[:3, :3].T + pose[:3, 3]
        legs = zip(self.legs, q, self.base, ends, strict=True)
        turn = complex(pose[0, 0], pose[1, 0])
        return [*(leg_outline(*leg, turn) for leg in legs), np.vstack([ends, ends[:1]])]

    def _driven(self, q: Any) -> Array:
        values = numbers(q, "q", (self.dof,))
        for name, value, least in zip(self.joint_names, values.tolist(), self._least, strict=False):
            if value < least or abs(value) > _FARTHEST * (1 + self.reach):
                cause = "a leg's length cannot be negative" if value < least else "it is too large"
                raise InputError(f"{name} is {value}, but {cause}")
        return values

    def _through(self, q: Array, last: Any) -> Array:
        """Rows of poses, for as many of the postures in turn as the mode of `last` reaches."""
        rows, matrix = np.empty((len(q), 18)), numbers(last, "the last pose", (4, 4))
        count = assembly.follow(self._table, q, matrix, rows)
        return rows[:count] if count >= 0 else self._through(q, rigid(matrix, "the last pose"))

    def _distances(self, poses: Array, other: Array) -> Array:
        """Between poses, in reaches of the platform's centre and roughly in radians."""
        difference = poses - other
        shift = difference[..., :3, :] @ np.append(self.platform.mean(axis=0), 1.0) / self.reach
        return np.sqrt((shift**2).sum(axis=-1) + (difference[..., :3, :3] ** 2).sum((-2, -1)) / 2)


def _freely(q: Array, free: Array, box: Array, units: Array, count: int) -> Array:
    samples = np.tile(q, (count, 1))
    values = spread_over(box, count)
    samples[:, free] = values[values[:, 0].argsort()] * units[free]
    return samples


class PlanarPlatform(Platform):
    """A platform on three legs in the xy plane.

    `base` and `platform` are three (x, y) points each, in their own frames. Further keywords are
    `limits`, `home` and `joint_names`.
    """

    method = "three quadrics in the planar image space"

    def __init__(self, base: ArrayLike, platform: ArrayLike, legs: Sequence[Leg], **more: Any):
        if not isinstance(legs, Sequence) or [type(leg) for leg in legs] != [Leg] * 3:
            raise DescriptionError(f"legs must be three of Leg, not {shown(legs)}")
        base, platform = _points(base, "base", 3, 2), _points(platform, "platform", 3, 2)
        super().__init__(base, platform, legs, **more)

    def prepare(self) -> None:
        super().prepare()
        planar.prepare()

    def assemblies(self, q: ArrayLike) -> Assemblies:
        values, rows = self._driven(q), np.empty((planar.MOST, 18))
        count = planar.solve(self._table, values, rows)
        return Assemblies(rows, count) if count >= 0 else planar.solve_surely(self._table, values)


class StewartPlatform(Platform):
    """A platform on six legs whose lengths are driven.

    `base` and `platform` are six (x, y, z) points each, in their own frames; points may coincide.
    Further keywords are `limits`, `home` and `joint_names`.
    """

    method = "continuation in Study parameters"

    def __init__(self, base: ArrayLike, platform: ArrayLike, **more: Any) -> None:
        base, platform = _points(base, "base", 6, 3), _points(platform, "platform", 6, 3)
        super().__init__(base, platform, [Leg("RPR", 1)] * 6, **more)

    def prepare(self) -> None:
        super().prepare()
        stewart.prepare()

    def assemblies(self, q: ArrayLike) -> Assemblies:
        return stewart.solve(self._table, self._driven(q))


def _points(given: Any, name: str, count: int, size: int) -> Array:
    return np.pad(numbers(given, name, (count, size), DescriptionError), ((0, 0), (0, 3 - size)))
