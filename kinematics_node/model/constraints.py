"""What the end effector's pose must satisfy: at a goal, or all the way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen, numbers
from ..errors import InputError, shown
from ..geometry.poses import rigid
from ..geometry.rotations import euler_angles, rotation_vectors

SLACK = 1e-9  # rad or lengths; a solution meets its own pose only this nearly


@dataclass(frozen=True, eq=False, init=False)
class Level:
    """Keeps an axis of the tool within a cone, as for a cup that must stay upright.

    Attributes:
        tool_axis: A (3,) direction in the end effector's frame.
        direction: The (3,) direction in the base frame along which it is to point.
        tolerance: The largest angle between the two, in radians.

    Raises:
        InputError: A direction is zero, or the tolerance is not above 0 and below pi.

    Example:
        >>> upright = kn.Level(tool_axis=(0, 0, 1), direction=(0, 0, -1), tolerance=0.1)
    """

    tool_axis: Array
    direction: Array
    tolerance: float

    def __init__(
        self,
        tool_axis: ArrayLike = (0, 0, 1),
        direction: ArrayLike = (0, 0, -1),
        tolerance: float = 0.1,
    ) -> None:
        angle = float(numbers(tolerance, "the tolerance of a Level", ()))
        if not 0 < angle < math.pi:
            raise InputError(f"the tolerance of a Level must be above 0 and below pi, not {angle}")
        vars(self).update(
            tool_axis=_unit(tool_axis, "tool_axis"),
            direction=_unit(direction, "direction"),
            tolerance=angle,
        )

    def tilts(self, poses: Array) -> Array:
        """The angles from the direction, at (..., 4, 4) poses.

        Example:
            >>> upright = kn.Level(tool_axis=(0, 0, 1), direction=(0, 0, 1), tolerance=0.1)
            >>> round(float(upright.tilts(kn.geometry.pose_from_rpy((0, 0, 0), (0.2, 0, 0)))), 6)
            0.2
        """
        axes = poses[..., :3, :3] @ self.tool_axis
        apart = np.linalg.norm(axes - self.direction, axis=-1)
        return 2 * np.arctan2(apart, np.linalg.norm(axes + self.direction, axis=-1))

    def holds(self, poses: Array) -> Array:
        """A flag for each of (..., 4, 4) poses.

        Example:
            >>> upright = kn.Level(tool_axis=(0, 0, 1), direction=(0, 0, 1), tolerance=0.1)
            >>> bool(upright.holds(kn.geometry.pose_from_rpy((0, 0, 0), (0.2, 0, 0))))
            False
        """
        return self.tilts(poses) <= self.tolerance + SLACK

    def breach(self, pose: Array) -> str:
        tilt = self.tilts(pose)
        return f"the tool tilts by {tilt:.4g} rad, and may tilt by {self.tolerance:.4g}"


class Solid(Enum):
    BOX = auto()
    SPHERE = auto()
    CYLINDER = auto()
    CONE = auto()  # with its tip at +z
    HULL = auto()


@dataclass(frozen=True, eq=False)
class Volume:
    """A solid about a pose. `half` is half the size of its box, and a hull has its `vertices`."""

    solid: Solid
    half: Array
    pose: Array
    vertices: Array | None = None

    @classmethod
    def hull(cls, vertices: Array, pose: Array) -> "Volume":
        middle, centred = vertices.mean(axis=0), pose.copy()
        centred[:3, 3] += pose[:3, :3] @ middle
        volume = cls(Solid.HULL, np.abs(vertices - middle).max(axis=0), centred, vertices - middle)
        volume.contains(middle)
        return volume

    @cached_property
    def _faces(self) -> Array:
        from scipy.spatial import ConvexHull, QhullError

        try:
            return np.asarray(ConvexHull(self.vertices).equations)
        except QhullError:
            raise InputError("the mesh of a position constraint encloses no volume") from None

    def contains(self, points: Array) -> Array:
        local, half = (points - self.pose[:3, 3]) @ self.pose[:3, :3], self.half + SLACK
        if self.solid == Solid.HULL:
            return (local @ self._faces[:, :3].T + self._faces[:, 3] <= SLACK).all(axis=-1)
        if self.solid == Solid.BOX:
            return (np.abs(local) <= half).all(axis=-1)
        if self.solid == Solid.SPHERE:
            return np.linalg.norm(local, axis=-1) <= half[0]
        height, across = local[..., 2] / half[2], np.linalg.norm(local[..., :2], axis=-1)
        radius = half[0] * ((1 - height) / 2 if self.solid == Solid.CONE else 1.0)
        return (np.abs(height) <= 1) & (across <= radius)


@dataclass(frozen=True, eq=False)
class Within:
    """A point of the tool lies in one of some volumes."""

    volumes: Sequence[Volume]
    point: Array = field(default_factory=lambda: np.zeros(3))

    def holds(self, poses: Array) -> Array:
        points = poses[..., :3, :3] @ self.point + poses[..., :3, 3]
        return np.asarray(np.any([volume.contains(points) for volume in self.volumes], axis=0))

    def breach(self, pose: Array) -> str:
        return "the tool is outside the region of its position constraint"

    def placed(self, frame: Array, link: Array) -> "Within":
        """For the tip, if this is for a link that has a pose in the tip, and is in a frame."""
        volumes = [replace(volume, pose=frame @ volume.pose) for volume in self.volumes]
        return Within(volumes, link[:3, :3] @ self.point + link[:3, 3])


@dataclass(frozen=True, eq=False)
class Oriented:
    """A frame of the tool has a rotation, within tolerances.

    Attributes:
        tolerances: Three angles about the `axes`, or one for the whole turn.
        axes: A rotation that is applied to the error's rotation vector. With None, the error is
            told by Euler's angles about x, the new y and the new z.
        link: The rotation of that frame in the end effector's.
    """

    rotation: Array
    tolerances: Array
    axes: Array | None = None
    link: Array = field(default_factory=lambda: np.eye(3))

    def angles(self, poses: Array) -> Array:
        error = self.rotation.T @ poses[..., :3, :3] @ self.link
        if self.axes is None:
            return euler_angles(error, self.tolerances[2] + SLACK)
        vectors = rotation_vectors(error) @ self.axes.T
        return vectors if self.tolerances.size > 1 else np.linalg.norm(vectors, axis=-1)[..., None]

    def holds(self, poses: Array) -> Array:
        return np.asarray((np.abs(self.angles(poses)) <= self.tolerances + SLACK).all(axis=-1))

    def breach(self, pose: Array) -> str:
        angles, most = (
            shown(np.round(x, 4).tolist()) for x in (self.angles(pose), self.tolerances)
        )
        return f"the tool is turned by {angles} rad, and may turn by {most}"

    def placed(self, frame: Array, link: Array) -> "Oriented":
        """As for `Within`."""
        return replace(self, rotation=frame[:3, :3] @ self.rotation, link=link[:3, :3] @ self.link)

    @property
    def freest_axis(self) -> tuple[Array, Array]:
        """The direction of the axis with the largest tolerance, and it in the end effector."""
        own = (np.eye(3) if self.axes is None else self.axes)[int(self.tolerances.argmax())]
        return self.rotation @ own, self.link @ own


Constraint = Level | Within | Oriented


@dataclass(frozen=True, eq=False, init=False)
class Region:
    """A goal that the end effector need only come near.

    Args:
        pose: Its centre, a 4x4 pose in the base frame.
        position: How far the tip may be from that: a radius, or (3,) lengths along the pose's axes.
        orientation: How far it may be turned, in radians: one angle, or (3,) for the parts of the
            turn about the pose's axes. Pi leaves an axis free.

    Raises:
        InputError: The pose is none, or a tolerance is negative.

    Example:
        >>> any_spin = kn.Region(np.eye(4), position=0.01, orientation=(0.05, 0.05, np.pi))
    """

    within: tuple[Within, ...]
    oriented: tuple[Oriented, ...]

    def __init__(
        self, pose: ArrayLike, position: ArrayLike = 0.0, orientation: ArrayLike = 0.0
    ) -> None:
        centre = rigid(pose, "the pose of a Region")
        half, angles = _tolerance(position, "position"), _tolerance(orientation, "orientation")
        volume = Volume(Solid.BOX if half.size > 1 else Solid.SPHERE, half + np.zeros(3), centre)
        turned = Oriented(centre[:3, :3], angles, np.eye(3))
        vars(self).update(within=(Within([volume]),), oriented=(turned,))

    @classmethod
    def of(cls, constraints: Sequence[Within | Oriented]) -> "Region":
        region = object.__new__(cls)
        vars(region).update(
            within=tuple(each for each in constraints if isinstance(each, Within)),
            oriented=tuple(each for each in constraints if isinstance(each, Oriented)),
        )
        return region

    def holds(self, poses: Array) -> Array:
        """A flag for each of (..., 4, 4) poses.

        Example:
            >>> near = kn.Region(np.eye(4), position=0.01)
            >>> bool(near.holds(kn.geometry.pose_from_rpy((0.005, 0, 0))))
            True
        """
        parts: list[Constraint] = [*self.within, *self.oriented]
        return np.logical_and.reduce([each.holds(poses) for each in parts])


def constraints_from(keep: Any) -> tuple[Constraint, ...]:
    given = () if keep is None else tuple(keep) if isinstance(keep, list | tuple) else (keep,)
    if not all(isinstance(each, Constraint) for each in given):
        raise InputError(f"keep must be a Level, or several, not {shown(keep)}")
    return given


def _unit(given: ArrayLike, name: str) -> Array:
    vector = numbers(given, name, (3,))
    if not (length := np.linalg.norm(vector)):
        raise InputError(f"{name} is [0, 0, 0], which has no direction")
    return frozen(vector / length)


def _tolerance(given: ArrayLike, name: str) -> Array:
    values = numbers(given, f"the {name} of a Region", infinite=True)
    if values.shape not in ((), (3,)) or (values < 0).any():
        raise InputError(f"the {name} of a Region must be 1 or 3 values from 0, not {shown(given)}")
    return values.reshape(-1)
