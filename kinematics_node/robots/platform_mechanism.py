"""A parallel platform's geometry, its working modes, and following one assembly mode."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen, numbers
from ..collision.checker import Checker, Stance
from ..collision.platforms import PlatformChecker, Struts
from ..collision.rules import Rules, size_of
from ..collision.scene import Scene
from ..errors import DescriptionError, InputError, shown
from ..geometry.poses import pose_from_rpy, rigid
from ..model.legs import Leg, leg_table
from ..model.limits import LimitsLike
from ..model.outline import leg_outline
from ..model.results import RESIDUAL, Assemblies, Details, Ranked, SelfMotion, Solutions
from ..selection import Selection, Selector
from ..selection.free import free_of
from ..solvers.numeric.problem import spread_over
from ..solvers.parallel import mode_following, planar, stewart
from ..solvers.parallel import working_modes as modes
from .mechanism import Labels, Mechanism

_FARTHEST = 1e6  # reaches; a longer slide leaves the geometry no digits
_MEMBERS = 64


class WorkingModes(Solutions):
    """A platform's inverse kinematics solutions. `margin` is the lesser of the two kinds."""

    @property
    def serial_margin(self) -> Array:
        """(N,) margins, zero where a driven joint can move without moving the platform."""
        return signed_margins(self)[:, 0]

    @property
    def parallel_margin(self) -> Array:
        """(N,) margins, zero where the platform can move although the driven joints are held."""
        return np.abs(signed_margins(self)[:, 1])


def signed_margins(found: WorkingModes) -> Array:
    """Rows of the serial margin, and the parallel one, whose sign flips at a singularity."""
    assert found.details.margins is not None
    return found.details.margins[: len(found)]


class PlatformMechanism(Mechanism):
    """What `Platform` has under the same name means the same, and is explained there."""

    def __init__(
        self,
        base: Array,
        platform: Array,
        legs: Sequence[Leg],
        names: Sequence[str] | None,
        limits: LimitsLike,
        labels: Labels,
        home: ArrayLike | None = None,
    ) -> None:
        self.base, self.platform, self.legs = frozen(base), frozen(platform), tuple(legs)
        self.table = leg_table(self.base, self.platform, self.legs)
        self._least = [0.0 if leg.is_strut else -math.inf for leg in legs]
        periods = np.array([2 * np.pi * (leg.joints[leg.actuated] == "R") for leg in legs])
        super().__init__(periods, float(self.table[-1, 6]), names, limits, labels)
        self.home = None if home is None else frozen(rigid(home, "home"))
        if self.home is not None and (why := self.working_modes(self.home, self.middle)[1]):
            raise DescriptionError(f"home is {why}")

    @property
    def is_planar(self) -> bool:  # type: ignore[override]
        return self.dof == 3

    @property
    def method(self) -> str:  # type: ignore[override]
        if self.is_planar:
            return "three quadrics in the planar image space"
        return "continuation in Study parameters"

    @property
    def most(self) -> int:  # type: ignore[override]
        return math.prod(leg.working_modes for leg in self.legs)

    def prepare(self) -> None:
        super().prepare()
        modes.working_modes.ready()
        mode_following.follow.ready()
        (planar if self.is_planar else stewart).prepare()

    def assemblies(self, q: ArrayLike) -> Assemblies:
        values = self.driven_values(q)
        if not self.is_planar:
            return stewart.solve(self.table, values)
        rows = np.empty((planar.MOST, 18))
        if (count := planar.solve(self.table, values, rows)) >= 0:
            return Assemblies(rows, count)
        return planar.solve_by_complex_roots(self.table, values)

    def follow(self, q: ArrayLike, last: ArrayLike) -> Array | None:
        rows = self.follow_all(self.driven_values(q)[None], last)
        return rows[0, :RESIDUAL].reshape(4, 4) if len(rows) else None

    def fk(self, q: ArrayLike, near: ArrayLike | None = None) -> Array:
        values = self.configurations(q)
        if values.ndim > 1:
            return np.reshape([self.fk(row, near) for row in values], (-1, 4, 4))
        start = self.home if near is None else rigid(near, "near")
        if start is None:  # Upright, and above the base if it can rise.
            shift = self.base.mean(axis=0) - self.platform.mean(axis=0)
            start = pose_from_rpy(shift + np.array([0, 0, values.mean() * (self.dof == 6)]))
        elif (pose := self.follow(values, start)) is not None:
            return pose
        poses = self.assemblies(values).poses
        if not len(poses):
            raise InputError(f"the platform cannot be assembled with its joints at {shown(values)}")
        return poses[self.distances(poses, start).argmin()]

    def tip_pose(self, q: ArrayLike, near: ArrayLike | None) -> Array:
        return self.fk(q, near)

    def pose_of_solution(self, q: Array, target: Array) -> Array:
        return target

    def stance(self, q: Array, near: ArrayLike | None) -> Stance:
        return q, self.fk(q, near)

    def ik(self, pose: ArrayLike) -> WorkingModes:
        return self.working_modes(pose, self.middle)[0]

    def solve(
        self,
        pose: ArrayLike,
        seed: ArrayLike | None = None,
        *,
        selection: Selection | None = None,
        scene: Scene | None = None,
    ) -> Ranked:
        start = self.seed(seed)
        wish = start.clip(self.limits.lower, self.limits.upper)

        def rank(selector: Selector) -> Ranked:
            found, reason = self.working_modes(pose, wish)
            return selector.rank(found, start, reason)

        best = self.selector(selection).with_slack(rank, start)
        return best if scene is None else free_of(best, self.checker(scene), rigid(pose))

    @property
    def link_names(self) -> tuple[str, ...]:
        """Those of its legs, and then its own."""
        return *(f"leg_{i + 1}" for i in range(self.dof)), self.tip_link

    def _checker(self, scene: Scene) -> Checker:
        struts = Struts(self.outline, self.follow_all, self.link_names, self.units, self.reach)
        return PlatformChecker(struts, Rules(scene, size_of(self.reach, self.in_metres)))

    def outline(self, q: Array, pose: Array) -> list[Array]:
        ends = self.platform @ pose[:3, :3].T + pose[:3, 3]
        legs = zip(self.legs, q, self.base, ends, strict=True)
        turn = complex(pose[0, 0], pose[1, 0])
        return [*(leg_outline(*leg, turn) for leg in legs), np.vstack([ends, ends[:1]])]

    def working_modes(self, pose: ArrayLike, wish: Array) -> tuple[WorkingModes, str]:
        """The working modes, and why there are none. A leg that any value suits gets its wish."""
        matrix, kinds = numbers(pose, "pose", (4, 4)), np.empty(self.dof, int)
        rows, margins = np.empty((8, self.dof + 2)), np.empty((8, 2))
        count = modes.working_modes(self.table, matrix, wish, rows, margins, kinds)
        if count == modes.NOT_A_POSE:
            return self.working_modes(rigid(matrix), wish)
        details, each, reason = Details(margins=margins), kinds.tolist(), ""
        if count == modes.OFF_PLANE:
            tilt = math.acos(min(max(matrix[2, 2], -1.0), 1.0))
            reason = f"off the platform's plane: z is {matrix[2, 3]:.4g}, tilt {tilt:.4g} rad"
        elif not count:
            reason = f"out of reach of the leg of {self.joint_names[each.index(modes.NONE)]}"
        elif modes.ANY in each:
            free = np.flatnonzero(kinds == modes.ANY)
            motions = [self._free_legs(q.copy(), free) for q in rows[:count, : self.dof]]
            details = details._replace(motions=motions)
        elif modes.DOUBLE in each:
            details = details._replace(multiplicity=np.full(count, 2 ** each.count(modes.DOUBLE)))
        return WorkingModes(rows, max(count, 0), details), reason

    def _free_legs(self, q: Array, free: Array) -> SelfMotion:
        sampler = partial(sample_free_legs, q, free, self.selector(None).box[free], self.units)
        return SelfMotion(len(free), tuple(free.tolist()), sampler(_MEMBERS), sampler)

    def driven_values(self, q: ArrayLike) -> Array:
        values = numbers(q, "q", (self.dof,))
        for name, value, least in zip(self.joint_names, values.tolist(), self._least, strict=False):
            if value < least or abs(value) > _FARTHEST * (1 + self.reach):
                cause = "a leg's length cannot be negative" if value < least else "it is too large"
                raise InputError(f"{name} is {value}, but {cause}")
        return values

    def follow_all(self, q: Array, last: ArrayLike) -> Array:
        """Rows of poses, for as many rows of q in turn as the assembly mode of `last` reaches."""
        rows, matrix = np.empty((len(q), 18)), numbers(last, "the last pose", (4, 4))
        count = mode_following.follow(self.table, q, matrix, rows)
        return rows[:count] if count >= 0 else self.follow_all(q, rigid(matrix, "the last pose"))

    def distances(self, poses: Array, other: Array) -> Array:
        """Between poses, in reaches of the platform's centre and roughly in radians."""
        difference = poses - other
        shift = difference[..., :3, :] @ np.append(self.platform.mean(axis=0), 1.0) / self.reach
        return np.sqrt((shift**2).sum(axis=-1) + (difference[..., :3, :3] ** 2).sum((-2, -1)) / 2)


def sample_free_legs(q: Array, free: Array, box: Array, units: Array, count: int) -> Array:
    samples = np.tile(q, (count, 1))
    values = spread_over(box, count)
    samples[:, free] = values[values[:, 0].argsort()] * units[free]
    return samples
