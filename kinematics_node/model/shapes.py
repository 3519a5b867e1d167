"""Solid shapes: the parts of a robot's links, and the obstacles around it."""

import copy
import os
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen, numbers
from ..errors import InputError, shown
from ..geometry.poses import pose_from_rpy, rigid

MOST_TRIANGLES = 1_000_000
_LARGEST = 1e9  # of a size or an offset; a larger one leaves a distance no digits

AnyShape = TypeVar("AnyShape", bound="Shape")


def _placement(pose: ArrayLike | None) -> Array:
    if pose is None:
        return frozen(np.eye(4))
    given = numbers(pose, "pose")
    matrix = pose_from_rpy(given) if given.shape == (3,) else rigid(given)
    if np.abs(matrix).max() > _LARGEST:
        raise InputError(f"the position {shown(matrix[:3, 3])} is past the limit of {_LARGEST:.0e}")
    return frozen(matrix)


def _sizes(value: ArrayLike, name: str, shape: tuple[int, ...] = ()) -> Array:
    sizes = numbers(value, name, shape)
    if sizes.min() < 0 or sizes.max() > _LARGEST:
        raise InputError(f"{name} must be from 0 to {_LARGEST:.0e}, not {shown(value)}")
    return frozen(sizes)


@dataclass(frozen=True, eq=False, init=False)
class Shape:
    """A solid at a `pose`: a 4x4 matrix, a (3,) position, or None for the origin."""

    pose: Array

    def moved(self: AnyShape, frame: Array) -> AnyShape:
        """A copy, with its pose taken as given in another frame."""
        other = copy.copy(self)
        vars(other).update(pose=frozen(frame @ self.pose))
        return other

    def _set(self, pose: ArrayLike | None, **fields: object) -> None:
        vars(self).update(fields, pose=_placement(pose))


@dataclass(frozen=True, eq=False, init=False)
class Box(Shape):
    """A box about its pose, with the (3,) full lengths `size`."""

    size: Array

    def __init__(self, size: ArrayLike, pose: ArrayLike | None = None) -> None:
        self._set(pose, size=_sizes(size, "a box's size", (3,)))


@dataclass(frozen=True, eq=False, init=False)
class Sphere(Shape):
    """A ball about its pose."""

    radius: float

    def __init__(self, radius: float, pose: ArrayLike | None = None) -> None:
        self._set(pose, radius=float(_sizes(radius, "a sphere's radius")))


@dataclass(frozen=True, eq=False, init=False)
class Cylinder(Shape):
    """A cylinder about its pose, with its full `length` along z."""

    radius: float
    length: float

    def __init__(self, radius: float, length: float, pose: ArrayLike | None = None) -> None:
        sizes = _sizes((radius, length), "a cylinder's radius and length", (2,)).tolist()
        self._set(pose, radius=sizes[0], length=sizes[1])


class Capsule(Cylinder):
    """A cylinder with a half ball on each end. `length` lies between their centres."""


@dataclass(frozen=True, eq=False, init=False)
class Plane(Shape):
    """All that lies below the xy plane of its pose, such as a floor."""

    def __init__(self, pose: ArrayLike | None = None) -> None:
        self._set(pose)


@dataclass(frozen=True, eq=False, init=False)
class Triangles(Shape):
    """A mesh that is in no file, as (N, 3, 3) `corners`."""

    corners: Array

    def __init__(self, corners: ArrayLike, pose: ArrayLike | None = None) -> None:
        given = numbers(corners, "a mesh's corners", (None, 3, 3))
        if not 0 < len(given) <= MOST_TRIANGLES or np.abs(given).max() > _LARGEST:
            raise InputError(
                f"a mesh has {len(given):,} triangles, but must have 1 to {MOST_TRIANGLES:,}, "
                f"within {_LARGEST:.0e} of its origin"
            )
        self._set(pose, corners=frozen(given))


@dataclass(frozen=True, eq=False, init=False)
class Mesh(Shape):
    """The triangles of an STL, OBJ or DAE file, times a `scale`: one number, or (3,).

    The file is opened when it is first needed.
    """

    path: str
    scale: Array

    def __init__(
        self, path: str | os.PathLike[str], pose: ArrayLike | None = None, scale: ArrayLike = 1.0
    ) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"a mesh's path must name a file, not {shown(path)}")
        factors = numbers(scale, "a mesh's scale")
        if factors.shape not in ((), (3,)) or not factors.all():
            raise InputError(f"a mesh's scale must be 1 or 3 numbers, none 0, not {shown(scale)}")
        self._set(pose, path=os.fspath(path), scale=frozen(np.broadcast_to(factors, 3)))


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
