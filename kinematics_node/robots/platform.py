"""Parallel platforms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers
from ..collision.scene import Scene
from ..errors import DescriptionError, shown
from ..model.legs import Leg
from ..model.limits import LimitsLike
from ..model.results import Assemblies, Ranked
from ..selection import Selection
from .mechanism import Labels
from .platform_mechanism import PlatformMechanism, WorkingModes, sample_free_legs
from .robot import Robot, forwarded

_freely = sample_free_legs  # Results that version 0.1 pickled name it.


class Platform(Robot):
    """A body on legs that have one driven joint each.

    Attributes:
        base, platform: (legs, 3) points at which the legs start and end, each in its own frame.
        legs: The `Leg`s.
        home: A 4x4 pose in the usual assembly mode, or None.
    """

    internal: PlatformMechanism
    base: Array = forwarded("base")
    platform: Array = forwarded("platform")
    legs: tuple[Leg, ...] = forwarded("legs")
    home: Array | None = forwarded("home")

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
        labels = Labels(name, base_link, tip_link)
        self.internal = PlatformMechanism(base, platform, legs, joint_names, limits, labels, home)

    def _mechanism_from(self, state: dict[str, Any]) -> PlatformMechanism:
        labels = Labels(state["name"], state["base_link"], state["tip_link"])
        geometry = state["base"], state["platform"], state["legs"]
        return PlatformMechanism(*geometry, state["joint_names"], state["limits"], labels)

    @property
    def method(self) -> str:
        return self.internal.method

    @property
    def most(self) -> int:
        return self.internal.most

    def assemblies(self, q: ArrayLike) -> Assemblies:
        """Every assembly mode: each real pose that the platform can take at (dof,) joint values.

        Raises:
            InputError: `q` has another shape, is not finite, or gives a leg a negative length.

        Example:
            >>> hexapod = kn.load("hexapod")
            >>> q = hexapod.solve(hexapod.home).q[0]
            >>> poses = hexapod.assemblies(q).poses
        """
        return self.internal.assemblies(q)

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
        return self.internal.follow(q, last)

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
        return self.internal.fk(q, near)

    def ik(self, pose: ArrayLike) -> WorkingModes:
        """Every working mode at a 4x4 pose, limits ignored.

        Raises:
            InputError: The matrix is no pose. A pose out of reach is a result, and no error.

        Example:
            >>> hexapod = kn.load("hexapod")
            >>> hexapod.ik(hexapod.home).q.shape
            (1, 6)
        """
        return self.internal.ik(pose)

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
        return self.internal.solve(pose, seed, selection=selection, scene=scene)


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


def _points(given: ArrayLike, name: str, count: int, size: int) -> Array:
    return np.pad(numbers(given, name, (count, size), DescriptionError), ((0, 0), (0, 3 - size)))
