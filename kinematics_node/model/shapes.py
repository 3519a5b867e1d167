"""Solid shapes: the parts of a robot's links, and the obstacles around it."""

import copy
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen, numbers
from ..errors import InputError, shown
from ..geometry.poses import pose_from_rpy, rigid

MOST_TRIANGLES = 1_000_000
LARGEST_CLOUD = 1_000_000
LARGEST = 1e9  # of a size or an offset; a larger one leaves a distance no digits

AnyShape = TypeVar("AnyShape", bound="Shape")


def _placement(pose: ArrayLike | None) -> Array:
    if pose is None:
        return frozen(np.eye(4))
    given = numbers(pose, "pose")
    matrix = pose_from_rpy(given) if given.shape == (3,) else rigid(given)
    if np.abs(matrix).max() > LARGEST:
        raise InputError(f"the position {shown(matrix[:3, 3])} is past the limit of {LARGEST:.0e}")
    return frozen(matrix)


def _sizes(value: ArrayLike, name: str, shape: tuple[int, ...] = ()) -> Array:
    sizes = numbers(value, name, shape)
    if sizes.min() < 0 or sizes.max() > LARGEST:
        raise InputError(f"{name} must be from 0 to {LARGEST:.0e}, not {shown(value)}")
    return frozen(sizes)


@dataclass(frozen=True, eq=False, init=False)
class Shape:
    """A solid at a `pose`: a 4x4 matrix, a (3,) position, or None for the origin."""

    pose: Array

    def moved(self: AnyShape, frame: Array) -> AnyShape:
        """A copy, with its pose taken as given in the frame that has the 4x4 pose `frame`.

        Example:
            >>> shelf = kn.geometry.pose_from_rpy((0.5, 0, 1))
            >>> kn.Sphere(0.1, (0, 0, 0.1)).moved(shelf).pose[:3, 3].tolist()
            [0.5, 0.0, 1.1]
        """
        other = copy.copy(self)
        vars(other).update(pose=frozen(frame @ self.pose))
        return other

    def _set(self, pose: ArrayLike | None, **fields: object) -> None:
        vars(self).update(fields, pose=_placement(pose))


@dataclass(frozen=True, eq=False, init=False)
class Box(Shape):
    """A box about its pose, with the (3,) full lengths `size`.

    Example:
        >>> table = kn.Box((0.8, 1.2, 0.04), pose=(0.9, 0, -0.02))
    """

    size: Array

    def __init__(self, size: ArrayLike, pose: ArrayLike | None = None) -> None:
        self._set(pose, size=_sizes(size, "a box's size", (3,)))


@dataclass(frozen=True, eq=False, init=False)
class Sphere(Shape):
    """A ball about its pose.

    Example:
        >>> ball = kn.Sphere(0.05, pose=(0.3, -0.5, 0.05))
    """

    radius: float

    def __init__(self, radius: float, pose: ArrayLike | None = None) -> None:
        self._set(pose, radius=float(_sizes(radius, "a sphere's radius")))


@dataclass(frozen=True, eq=False, init=False)
class Cylinder(Shape):
    """A cylinder about its pose, with its full `length` along z.

    Example:
        >>> can = kn.Cylinder(radius=0.03, length=0.12, pose=(0.5, 0.2, 0.06))
    """

    radius: float
    length: float

    def __init__(self, radius: float, length: float, pose: ArrayLike | None = None) -> None:
        sizes = _sizes((radius, length), "a cylinder's radius and length", (2,)).tolist()
        self._set(pose, radius=sizes[0], length=sizes[1])


class Capsule(Cylinder):
    """A cylinder with a half ball on each end. `length` lies between their centres."""


@dataclass(frozen=True, eq=False, init=False)
class Plane(Shape):
    """All that lies below the xy plane of its pose, such as a floor.

    Example:
        >>> floor = kn.Plane(pose=(0, 0, -0.75))
    """

    def __init__(self, pose: ArrayLike | None = None) -> None:
        self._set(pose)


@dataclass(frozen=True, eq=False, init=False)
class Triangles(Shape):
    """A mesh that is in no file, as (N, 3, 3) `corners`."""

    corners: Array

    def __init__(self, corners: ArrayLike, pose: ArrayLike | None = None) -> None:
        given = numbers(corners, "a mesh's corners", (None, 3, 3))
        if not 0 < len(given) <= MOST_TRIANGLES or np.abs(given).max() > LARGEST:
            raise InputError(
                f"a mesh has {len(given):,} triangles, but must have 1 to {MOST_TRIANGLES:,}, "
                f"within {LARGEST:.0e} of its origin"
            )
        self._set(pose, corners=frozen(given))


@dataclass(frozen=True, eq=False, init=False)
class Points(Shape):
    """A ball of one radius about each of many points, such as those that a camera has seen.

    Args:
        xyz: (N, 3) finite positions in the frame of `pose`. N is from 0 to 1,000,000.
        radius: The radius of each ball, in the robot's unit of length.
        pose: As for any shape.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> seen = kn.Points([[0.5, 0.0, 0.2], [0.5, 0.0, 0.22]], radius=0.01)
        >>> kn.Scene({"camera": seen})
        <Scene: 1 objects, 0 attached>
    """

    xyz: Array
    radius: float

    def __init__(self, xyz: ArrayLike, radius: float = 0.01, pose: ArrayLike | None = None) -> None:
        given = numbers(xyz, "the points")
        given = numbers(given, "the points", (None, 3)) if given.size else np.empty((0, 3))
        if len(given) > LARGEST_CLOUD or np.abs(given).max(initial=0.0) > LARGEST:
            raise InputError(
                f"there are {len(given):,} points, and there may be up to {LARGEST_CLOUD:,}, "
                f"within {LARGEST:.0e} of their origin"
            )
        self._set(pose, xyz=frozen(given), radius=float(_sizes(radius, "the points' radius")))


@dataclass(frozen=True, eq=False, init=False)
class Cubes(Points):
    """Points with a cube about each in place of a ball. `edges` has their (N,) lengths."""

    edges: Array

    def __init__(self, xyz: ArrayLike, edges: Array, pose: ArrayLike | None = None) -> None:
        super().__init__(xyz, 0.0, pose)
        vars(self).update(edges=frozen(edges))


@dataclass(frozen=True, eq=False, init=False)
class Mesh(Shape):
    """The triangles of an STL, OBJ, DAE, PLY, glTF or GLB file, times a `scale` of 1 or 3 numbers.

    The file is opened when it is first needed. A relative path counts from the working directory
    in which the mesh was made.

    Example:
        >>> fixture = kn.Mesh("fixture.stl", pose=(0.6, 0, 0), scale=0.001)
    """

    path: str
    scale: Array
    _folder = ""

    def __init__(
        self, path: str | os.PathLike[str], pose: ArrayLike | None = None, scale: ArrayLike = 1.0
    ) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"a mesh's path must name a file, not {shown(path)}")
        factors = numbers(scale, "a mesh's scale")
        if factors.shape not in ((), (3,)) or not factors.all():
            raise InputError(f"a mesh's scale must be 1 or 3 numbers, none 0, not {shown(scale)}")
        if np.abs(factors).max() > LARGEST:
            raise InputError(f"a mesh's scale of {shown(scale)} is past the limit of {LARGEST:.0e}")
        factors, folder = (
            frozen(np.broadcast_to(factors, 3)),
            "" if os.path.isabs(path) else os.getcwd(),
        )
        self._set(pose, path=os.fspath(path), scale=factors, _folder=folder)

    @property
    def file(self) -> Path:
        """The absolute path."""
        return Path(self._folder, self.path).absolute()


class Visual(NamedTuple):
    shape: Shape
    rgba: tuple[float, ...] | None = None


class Inertial(NamedTuple):
    mass: float
    pose: Array  # of the centre of mass, in whose frame the tensor is given
    tensor: Array


@dataclass(frozen=True, eq=False)
class Link:
    """What a description says of a link's body.

    Kinematics needs none of it, so a part that cannot be read is kept in `faults`, by its tag,
    for whoever does need it.
    """

    visuals: tuple[Visual, ...] = ()
    collisions: tuple[Shape, ...] = ()
    inertial: Inertial | None = None
    faults: dict[str, str] = field(default_factory=dict)
