"""The shapes that MoveIt has and we have not, and its `.scene` files."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers
from ..collision.scene import MOST_SHAPES
from ..errors import DescriptionError, InputError, KinematicsError, shown
from ..geometry.poses import pose_from_quaternion, pose_from_rpy, z_along
from ..model.meshes.faces import corners_at, integers, reals
from ..model.shapes import Box, Cylinder, Plane, Shape, Sphere, Triangles

_CONE_SIDES = 64
_ABOVE_THE_BASE = 0.0, 0.0, 0.05  # m; a point that is on the robot's side of a floor
_SIZES = {"box": 3, "sphere": 1, "cylinder": 2, "cone": 2, "plane": 4}


def cone(radius: float, height: float) -> Shape:
    """A pyramid that holds it."""
    Cylinder(radius, height)  # to check the sizes
    turns = np.exp(2j * np.pi * np.arange(_CONE_SIDES) / _CONE_SIDES)
    rim = radius / np.cos(np.pi / _CONE_SIDES) * turns
    points = np.column_stack([rim.real, rim.imag, np.full(_CONE_SIDES, -height / 2)])
    top, bottom = (0, 0, height / 2), (0, 0, -height / 2)
    edges = zip(points, np.roll(points, -1, axis=0), strict=True)
    return Triangles([corners for a, b in edges for corners in ((a, b, top), (b, a, bottom))])


def plane(coefficients: ArrayLike) -> Shape:
    """Where a x + b y + c z + d = 0."""
    normal, offset = np.split(numbers(coefficients, "its plane", (4,)), [3])
    if not normal.any():
        raise InputError("its plane has the normal 0 0 0")
    return Plane(pose_from_rpy(-offset * normal / (normal @ normal)) @ z_along(normal))


def facing_base(shape: Shape, frame: Array) -> Shape:
    """MoveIt's plane has two sides, and the robot is on the free one."""
    pose = frame @ shape.pose
    if not isinstance(shape, Plane) or pose[:3, 2] @ (pose[:3, 3] - _ABOVE_THE_BASE) <= 0:
        return shape
    return Plane(shape.pose @ np.diag([1, -1, -1, 1]))


def parse_scene(text: str, root: Array) -> dict[str, list[Shape]]:
    """The objects of a `.scene` file, whose frame has a pose in the base frame."""
    title, *parts = re.split(r"^[ \t]*\*[ \t]", text.rstrip(), flags=re.M)
    if len(parts) > MOST_SHAPES:
        raise DescriptionError(f"has {len(parts):,} objects, past the limit of {MOST_SHAPES:,}")
    if not re.search(r"\n\s*\.$", parts[-1] if parts else title):
        raise DescriptionError("does not end in a line with a full stop, so it is cut short")
    if len(title.strip().removesuffix(".").strip().splitlines()) > 1:
        raise DescriptionError("has more than its name before the first line that starts with '* '")
    objects: dict[str, list[Shape]] = {}
    for part in parts:
        name, _, body = part.partition("\n")
        try:
            shapes = _object(body.removesuffix(".") if part is parts[-1] else body, root)
        except (KinematicsError, ValueError) as error:
            raise DescriptionError(f"the object {shown(name.strip())}: {error}") from None
        objects.setdefault(name.strip(), []).extend(shapes)
    return {name: shapes for name, shapes in objects.items() if shapes}


def _object(text: str, root: Array) -> list[Shape]:
    # In the older format, an object had no pose of its own, and no subframes.
    has_pose, words, shapes = (
        len(text.strip().partition("\n")[0].split()) > 1,
        iter(text.split()),
        [],
    )
    frame = root @ _pose(words) if has_pose else root
    for _ in range(_count(words)):
        shape = _shape(words).moved(frame @ _pose(words))
        shapes.append(facing_base(shape, np.eye(4)))
        reals(_take(words, 4), "its colour")
    for _ in range(_count(words) if has_pose else 0):
        _take(words, 8)  # a subframe's name and pose
    if rest := list(islice(words, 5)):
        raise ValueError(f"it goes on after its end, with {shown(' '.join(rest))}")
    return shapes


def _shape(words: Iterator[str]) -> Shape:
    if (kind := _take(words, 1)[0]) == "mesh":
        vertices, triangles = _count(words), _count(words)
        points = reals(_take(words, 3 * vertices), "a vertex").reshape(-1, 3)
        indices = integers(_take(words, 3 * triangles), "a triangle").reshape(-1, 3)
        return Triangles(corners_at(points, indices, "a triangle"))
    if kind not in _SIZES:
        raise ValueError(f"{shown(kind)} is none of mesh, {', '.join(_SIZES)}")
    sizes = reals(_take(words, _SIZES[kind]), f"its {kind}").tolist()
    if kind in ("box", "plane"):
        return Box(sizes) if kind == "box" else plane(sizes)
    if kind == "sphere":
        return Sphere(sizes[0])
    return cone(*sizes) if kind == "cone" else Cylinder(*sizes)


def _pose(words: Iterator[str]) -> Array:
    return pose_from_quaternion(*np.split(reals(_take(words, 7), "a pose"), [3]))


def _count(words: Iterator[str]) -> int:
    if not (word := _take(words, 1)[0]).isdecimal() or len(word) > 9:
        raise ValueError(f"{shown(word)} is no count")
    return int(word)


def _take(words: Iterator[str], count: int) -> list[str]:
    if len(taken := list(islice(words, count))) < count:
        raise ValueError("it is cut short")
    return taken
