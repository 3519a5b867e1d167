"""A parallel platform's geometry, its working modes, and following one assembly mode."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers
from ..errors import InputError
from ..geometry.poses import rigid
from ..model.legs import Leg, leg_table
from ..model.limits import LimitsLike
from ..model.outline import leg_outline
from ..model.results import Details, SelfMotion, Solutions
from ..solvers.numeric.problem import spread_over
from ..solvers.parallel import mode_following
from ..solvers.parallel import working_modes as modes
from .mechanism import Mechanism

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
    def __init__(
        self,
        base: Array,
        platform: Array,
        legs: Sequence[Leg],
        names: Sequence[str] | None,
        limits: LimitsLike,
    ) -> None:
        self._base, self._platform, self._legs = base, platform, legs
        self.table = leg_table(base, platform, legs)
        self.reach = float(self.table[-1, 6])
        self._least = [0.0 if leg.is_strut else -math.inf for leg in legs]
        periods = np.array([2 * np.pi * (leg.joints[leg.actuated] == "R") for leg in legs])
        super().__init__(periods, np.where(periods > 0, 1.0, self.reach), names, limits)

    def prepare(self) -> None:
        super().prepare()
        modes.working_modes.ready()
        mode_following.follow.ready()

    def outline(self, q: Array, pose: Array) -> list[Array]:
        ends = self._platform @ pose[:3, :3].T + pose[:3, 3]
        legs = zip(self._legs, q, self._base, ends, strict=True)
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

    def follow(self, q: Array, last: ArrayLike) -> Array:
        """Rows of poses, for as many rows of q in turn as the assembly mode of `last` reaches."""
        rows, matrix = np.empty((len(q), 18)), numbers(last, "the last pose", (4, 4))
        count = mode_following.follow(self.table, q, matrix, rows)
        return rows[:count] if count >= 0 else self.follow(q, rigid(matrix, "the last pose"))

    def distances(self, poses: Array, other: Array) -> Array:
        """Between poses, in reaches of the platform's centre and roughly in radians."""
        difference = poses - other
        shift = difference[..., :3, :] @ np.append(self._platform.mean(axis=0), 1.0) / self.reach
        return np.sqrt((shift**2).sum(axis=-1) + (difference[..., :3, :3] ** 2).sum((-2, -1)) / 2)


def sample_free_legs(q: Array, free: Array, box: Array, units: Array, count: int) -> Array:
    samples = np.tile(q, (count, 1))
    values = spread_over(box, count)
    samples[:, free] = values[values[:, 0].argsort()] * units[free]
    return samples
