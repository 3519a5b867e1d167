"""Parallel platforms."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen, numbers
from ..collision.scene import Scene
from ..errors import DescriptionError, InputError, shown
from ..geometry.poses import pose_from_rpy, rigid
from ..model.legs import Leg
from ..model.limits import LimitsLike
from ..model.results import RESIDUAL, Assemblies, Ranked
from ..selection import Selection, Selector
from ..selection.free import free_of
from ..solvers.parallel import planar, stewart
from .checking import checker_for
from .platform_mechanism import PlatformMechanism, WorkingModes, sample_free_legs
from .robot import Robot

_freely = sample_free_legs  # Results that version 0.1 pickled name it.


class Platform(Robot):
    """A body on legs that have one driven joint each.

    Attributes:
        base, platform: (legs, 3) points at which the legs start and end, each in its own frame.
        legs: The `Leg`s.
        home: A 4x4 pose in the usual assembly mode, or None.
    """

    internal: PlatformMechanism

    def __init__(
        self,
        base: Array,
        platform: Array,
        legs: Sequence[Leg],
        limits: LimitsLike = None,
        home: ArrayLike | None = None,
        joint_names: Sequence[str] | None = None,
        name: str = "platform",
        base_link: str = "base_link",
        tip_link: str = "platform",
    ) -> None:
        self.base, self.platform, self.legs = frozen(base), frozen(platform), tuple(legs)
        internal = PlatformMechanism(self.base, self.platform, self.legs, joint_names, limits)
        self._adopt(internal, internal.reach, name, base_link, tip_link)
        self.home = None if home is None else frozen(rigid(home, "home"))
        if self.home is not None and (why := internal.working_modes(self.home, internal.middle)[1]):
            raise DescriptionError(f"home is {why}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name[0] != "_"})
        if "_table" in state:  # Version 0.1 pickled it.
            geometry = self.base, self.platform, self.legs
            self.internal = PlatformMechanism(*geometry, self.joint_names, self.limits)

    @property
    def most(self) -> int:
        return math.prod(leg.working_modes for leg in self.legs)

    @abstractmethod
    def assemblies(self, q: ArrayLike) -> Assemblies:
        """Every assembly mode: each real pose that the platform can take at (dof,) joint values.

        Raises:
            InputError: `q` has another shape, is not finite, or gives a leg a negative length.

        Example:
            >>> hexapod = kn.load("hexapod")
            >>> q = hexapod.solve(hexapod.home).q[0]
            >>> poses = hexapod.assemblies(q).poses
        """

    def follow(self, q: ArrayLike, last: ArrayLike) -> Array | None:
        """The 4x4 pose at (dof,) joint values, in the assembly mode of the 4x4 pose `last`.

        It is None if that mode ends in a parallel singularity on the way.

        Raises:
            InputError: `q` or `last` cannot be used.

        Example:
            >>> hexapod = kn.load("hexapod")
            >>> q = hexapod.solve(hexapod.home).q[0]
            >>> raised = hexapod.follow(q + 0.01, last=hexapod.home)
        """
        rows = self.internal.follow(self.internal.driven_values(q)[None], last)
        return rows[0, :RESIDUAL].reshape(4, 4) if len(rows) else None

    def fk(self, q: ArrayLike, near: ArrayLike | None = None) -> Array:
        """The platform's pose: (dof,) joint values give 4x4, and (N, dof) give (N, 4, 4).

        It is in the assembly mode of the 4x4 pose `near`, or of `home`; failing that, the nearest.

        Raises:
            InputError: An argument cannot be used, or the platform cannot be assembled at all.

        Example:
            >>> hexapod = kn.load("hexapod")
            >>> q = hexapod.solve(hexapod.home).q[0]
            >>> np.allclose(hexapod.fk(q), hexapod.home)
            True
        """
        values = self.internal.configurations(q)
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
        return poses[self.internal.distances(poses, start).argmin()]

    def ik(self, pose: ArrayLike) -> WorkingModes:
        """Every working mode at a 4x4 pose, limits ignored.

        Raises:
            InputError: The matrix is no pose. A pose out of reach is a result, and no error.

        Example:
            >>> hexapod = kn.load("hexapod")
            >>> hexapod.ik(hexapod.home).q.shape
            (1, 6)
        """
        return self.internal.working_modes(pose, self.internal.middle)[0]

    def solve(
        self,
        pose: ArrayLike,
        seed: ArrayLike | None = None,
        *,
        selection: Selection | None = None,
        scene: Scene | None = None,
    ) -> Ranked:
        """The working modes at a 4x4 pose that pass the filters, least motion first.

        Args:
            seed: The (dof,) joint values from which motion counts; by default mid-range.
            selection: The options of the filters.
            scene: What the platform must not touch. Without one, nothing is checked.

        Raises:
            InputError: An argument cannot be used. An empty result says why in its `reason`.

        Example:
            >>> hexapod = kn.load("hexapod")
            >>> legs = hexapod.solve(hexapod.home).q[0]
        """
        start = self.internal.seed(seed)
        wish = start.clip(self.limits.lower, self.limits.upper)

        def rank(selector: Selector) -> Ranked:
            found, reason = self.internal.working_modes(pose, wish)
            return selector.rank(found, start, reason)

        best = self.internal.selector(selection).with_slack(rank, start)
        return best if scene is None else free_of(best, checker_for(self, scene), rigid(pose))


class PlanarPlatform(Platform):
    """A platform on three legs in the xy plane.

    Args:
        base, platform: (3, 2) points at which the legs start and end, each in its own frame.
        legs: Three `Leg`s.
        limits: As for `with_limits`.
        home: A 4x4 pose in the usual assembly mode.
        joint_names, name, base_link, tip_link: The names of the joints, the robot and its frames.

    Raises:
        DescriptionError: An argument cannot be used, or `home` is out of reach.

    Example:
        >>> base, plate = [(0, 0), (15.91, 0), (0, 10)], [(0, 0), (17.04, 0), (13.24, 16.1)]
        >>> stage = kn.PlanarPlatform(base, plate, [kn.Leg("RPR", actuated=1)] * 3)
        >>> len(stage.assemblies([14.98, 15.38, 12]))
        6
    """

    method = "three quadrics in the planar image space"

    def __init__(
        self,
        base: ArrayLike,
        platform: ArrayLike,
        legs: Sequence[Leg],
        *,
        limits: LimitsLike = None,
        home: ArrayLike | None = None,
        joint_names: Sequence[str] | None = None,
        name: str = "platform",
        base_link: str = "base_link",
        tip_link: str = "platform",
    ) -> None:
        if not isinstance(legs, Sequence) or [type(leg) for leg in legs] != [Leg] * 3:
            raise DescriptionError(f"legs must be three of Leg, not {shown(legs)}")
        base, platform = _points(base, "base", 3, 2), _points(platform, "platform", 3, 2)
        super().__init__(base, platform, legs, limits, home, joint_names, name, base_link, tip_link)

    def prepare(self) -> None:
        super().prepare()
        planar.prepare()

    def assemblies(self, q: ArrayLike) -> Assemblies:
        table, values = self.internal.table, self.internal.driven_values(q)
        rows = np.empty((planar.MOST, 18))
        count = planar.solve(table, values, rows)
        return (
            Assemblies(rows, count) if count >= 0 else planar.solve_by_complex_roots(table, values)
        )


class StewartPlatform(Platform):
    """A Gough-Stewart platform, or hexapod: six legs whose lengths are driven.

    Args:
        base, platform: (6, 3) points at which the legs start and end, each in its own frame.
            Points may coincide.
        limits: As for `with_limits`.
        home: A 4x4 pose in the usual assembly mode.
        joint_names, name, base_link, tip_link: The names of the joints, the robot and its frames.

    Raises:
        DescriptionError: An argument cannot be used.

    Example:
        >>> bundled = kn.load("hexapod")
        >>> hexapod = kn.StewartPlatform(bundled.base, bundled.platform, home=bundled.home)
        >>> hexapod.ik(hexapod.home).q.shape
        (1, 6)
    """

    method = "continuation in Study parameters"

    def __init__(
        self,
        base: ArrayLike,
        platform: ArrayLike,
        *,
        limits: LimitsLike = None,
        home: ArrayLike | None = None,
        joint_names: Sequence[str] | None = None,
        name: str = "platform",
        base_link: str = "base_link",
        tip_link: str = "platform",
    ) -> None:
        base, platform = _points(base, "base", 6, 3), _points(platform, "platform", 6, 3)
        super().__init__(
            base,
            platform,
            [Leg("RPR", 1)] * 6,
            limits,
            home,
            joint_names,
            name,
            base_link,
            tip_link,
        )

    def prepare(self) -> None:
        super().prepare()
        stewart.prepare()

    def assemblies(self, q: ArrayLike) -> Assemblies:
        return stewart.solve(self.internal.table, self.internal.driven_values(q))


def _points(given: ArrayLike, name: str, count: int, size: int) -> Array:
    return np.pad(numbers(given, name, (count, size), DescriptionError), ((0, 0), (0, 3 - size)))


def tip_pose(robot: Robot, q: ArrayLike, near: ArrayLike | None) -> Array:
    """Of any robot. A platform is taken in the assembly mode of the pose `near`."""
    return robot.fk(q, near) if isinstance(robot, Platform) else robot.fk(q)
