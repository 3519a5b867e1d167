"""A scene from a YAML file, from MoveIt's `.scene` file, or from parameters."""

import os
import shlex
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..checks import Array, numbers
from ..collision.scene import Attached, Scene
from ..errors import DescriptionError, shown, suggestion
from ..geometry.poses import pose_from_quaternion, pose_from_rpy
from ..model.shapes import Box, Cylinder, Mesh, Plane, Points, Shape, Sphere
from ..model.units import warn_of_degrees
from ..robots import Robot
from ..robots.boundary import mechanism_of
from ..robots.mechanism import Mechanism
from ..text import UNREADABLE, read_text
from .moveit_shapes import parse_scene
from .schema import OBJECTS, Values
from .sources import naming
from .urdf.packages import Packages
from .yaml_file import parse_yaml

_KINDS = "box", "sphere", "cylinder", "plane", "mesh", "points"
_KEYS = *_KINDS, "xyz", "rpy", "xyzw", "scale", "link", "touch_links", "touching", "padding", "mass"
_SECTIONS = "objects", "padding", "paddings", "touching", "link_radius", "degrees", "joint_states"
_NAMING = "link", "touch_links", "touching", "paddings"  # whose values stay text, such as 01

Paddings = dict[Any, Any]  # as a Scene takes them


class _Item(NamedTuple):
    shapes: list[Shape]
    link: Any = None
    touch_links: Any = ()
    touching: Any = ()
    padding: Any = None
    mass: float = 0.0


def load_scene(path: str | os.PathLike[str], robot: Robot | None = None) -> Scene:
    """The scene in a YAML file, or in a `.scene` file of MoveIt's.

    Args:
        robot: For a `.scene` file, whose poses count from the root of the robot's URDF. Without
            the robot, that root is taken to be the base frame.

    Raises:
        DescriptionError: A file cannot be used. The message names the place and the cause.

    Example:
        >>> with open("scene.yaml", "w") as file:
        ...     print("objects: {floor: {plane: true}}", file=file)
        >>> kn.load_scene("scene.yaml")
        <Scene: 1 objects, 0 attached>
    """
    if not isinstance(path, str | os.PathLike) or not path:
        raise DescriptionError(f"a scene is the path of a file, not {shown(path)}")
    with naming(path):
        return _scene(_document(Path(path), None if robot is None else mechanism_of(robot)))


def scene_from(values: Values, robot: Mechanism | None = None) -> Scene:
    """The file that the parameters name, with their own objects and sizes over its.

    `rules_from` gives the pairs and paddings of the parameters, which may name objects to come.
    """
    document: dict[str, Any] = {"objects": {}}
    if path := values.get("planning.scene_file"):
        with naming(path):
            document = _document(Path(path), robot)
    stated: dict[str, Any] = {}
    for name, value in values.items():
        if name.startswith(OBJECTS):
            *outer, key = name.removeprefix(OBJECTS).split(".")
            inner = stated
            for step in outer:
                inner = _mapping(inner.setdefault(step, {}), name)
            inner[key] = value
    document["objects"] |= _items(stated, Path(), degrees=False)
    sizes = {name: values.get(f"planning.{name}") for name in ("padding", "link_radius")}
    return _scene(document | {name: size for name, size in sizes.items() if size})


def rules_from(values: Values) -> Scene:
    """An empty scene with the touching pairs and the paddings that the parameters list."""
    with naming("planning.touching"):
        touching = Scene(touching=_pairs(values.get("planning.touching"))).touching
    with naming("planning.paddings"):
        return Scene(touching=touching, paddings=_paddings(values.get("planning.paddings")))


def _document(path: Path, robot: Mechanism | None) -> dict[str, Any]:
    path = path.expanduser()
    if path.suffix.lower() == ".scene":
        tree, root = robot.tree if robot else None, np.eye(4)
        if robot and tree:
            root = tree.pose(
                robot.scene_link or robot.base_link, tree.root, tree.default_positions()
            )
        return {"objects": {k: _Item(v) for k, v in parse_scene(read_text(path), root).items()}}
    document = _mapping(parse_yaml(read_text(path), _NAMING), "a scene", _SECTIONS)
    if not isinstance(degrees := document.pop("degrees", False), bool):
        raise DescriptionError(f"degrees must be true or false, not {shown(degrees)}")
    return document | {"objects": _items(document.get("objects") or {}, path.parent, degrees)}


def _scene(document: dict[str, Any]) -> Scene:
    objects, attached, allowed = {}, {}, []
    touching, paddings = (
        _pairs(document.pop("touching", ())),
        _paddings(document.pop("paddings", ())),
    )
    for name, item in document.pop("objects").items():
        touching += [(name, other) for other in item.touching]
        paddings |= {} if item.padding is None else {name: item.padding}
        if item.link is not None:
            attached[name] = Attached(item.link, item.shapes, item.touch_links, item.mass)
        else:
            objects[name] = item.shapes
            allowed += [(name, other) for other in item.touch_links]
    rules: dict[str, Any] = {"allowed": allowed, "touching": touching, "paddings": paddings}
    return Scene(objects, attached=attached, **rules, **document)


def _rows(given: object) -> Iterator[list[Any]]:
    """From lists, from texts with spaces between the words, or from nested mappings."""
    if isinstance(given, dict):
        for key, value in given.items():
            inner = _rows(value) if isinstance(value, dict) else ([x] for x in _listed(value))
            yield from ([key, *row] for row in inner)
        return
    for row in filter(None, _listed(given or [])):
        try:
            yield shlex.split(row) if isinstance(row, str) else _listed(row)
        except ValueError:
            raise DescriptionError(f"a quote in {shown(row)} is not closed") from None


def _pairs(given: object) -> list[Any]:
    rows = list(_rows(given))
    return [[*rows[0], *rows[1]]] if list(map(len, rows)) == [1, 1] else rows


def _paddings(given: object) -> Paddings:
    paddings: Paddings = {}
    for row in _rows(given):
        try:
            *names, length = row
            if len(names) not in (1, 2) or isinstance(length, bool):
                raise ValueError
            paddings[names[0] if len(names) == 1 else tuple(names)] = float(length)
        except (TypeError, ValueError):
            raise DescriptionError(
                f"a padding is one name or two, and then a length, not {shown(row)}"
            ) from None
    return paddings


def _listed(given: object) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _items(given: object, folder: Path, degrees: bool) -> dict[str, _Item]:
    items = {}
    for name, item in _mapping(given, "objects").items():
        with naming(f"the object {shown(name)}"):
            if UNREADABLE in name:
                raise DescriptionError("save the file as UTF-8")
            _mapping(item, "it", _KEYS)
            links, touching = (_listed(item.get(key) or []) for key in ("touch_links", "touching"))
            shapes = [_shape(item, folder, degrees)]
            if "mass" in item and "link" not in item:
                raise DescriptionError("only an object that a link holds takes a mass")
            mass = float(_numbers(item, "mass", (), 0.0))
            items[name] = _Item(
                shapes, item.get("link"), links, touching, item.get("padding"), mass
            )
    return items


def _shape(item: dict[str, Any], folder: Path, degrees: bool) -> Shape:
    if len(kinds := [kind for kind in _KINDS if kind in item]) != 1:
        raise DescriptionError(f"it needs one of {', '.join(_KINDS)}, but has {len(kinds)}")
    if "rpy" in item and "xyzw" in item:
        raise DescriptionError("give rpy or xyzw, not both")
    if "scale" in item and "mesh" not in item:
        raise DescriptionError("only a mesh takes a scale")
    xyz, rpy = (_numbers(item, key, (3,), (0, 0, 0)) for key in ("xyz", "rpy"))
    if not degrees:
        warn_of_degrees(rpy, "rpy", "a scene file takes `degrees: true` if it is")
    pose = pose_from_rpy(xyz, np.radians(rpy) if degrees else rpy)
    pose = pose_from_quaternion(xyz, _numbers(item, "xyzw", (4,))) if "xyzw" in item else pose
    kind, size = kinds[0], item[kinds[0]]
    if kind == "box":
        return Box(_numbers(item, kind, (3,)), pose)
    if kind == "sphere" and not isinstance(size, dict):
        return Sphere(float(_numbers(item, kind, ())), pose)
    if kind in ("sphere", "cylinder"):
        keys = ("radius",) if kind == "sphere" else ("radius", "length")
        sizes = [float(_numbers(_mapping(size, kind, keys), key, ())) for key in keys]
        return Sphere(sizes[0], pose) if kind == "sphere" else Cylinder(sizes[0], sizes[1], pose)
    if kind == "points":
        stated = _mapping(size, kind, ("radius", "xyz"))
        return Points(stated.get("xyz") or [], float(_numbers(stated, "radius", ())), pose)
    if kind == "plane" and (size is True or size in (None, {})):
        return Plane(pose)
    if kind == "mesh" and isinstance(size, str):
        return Mesh(Packages({}, folder).locate(size), pose, _numbers(item, "scale", None, 1.0))
    raise DescriptionError(
        f"{kind} must be {'a path' if kind == 'mesh' else 'true'}, not {shown(size)}"
    )


def _numbers(
    item: dict[str, Any], key: str, shape: tuple[int, ...] | None, default: Any = None
) -> Array:
    """NumPy would take `true` among numbers for 1, and a gap for NaN."""
    if (value := item.get(key, default)) is None:
        raise DescriptionError(f"its {key} is missing")
    for each in _listed(value):
        if each is None or isinstance(each, bool):
            raise DescriptionError(f"{key} must be numbers, not {shown(value)}")
    return numbers(value, key, shape)


def _mapping(given: object, name: str, keys: Collection[str] = ()) -> dict[Any, Any]:
    if not isinstance(given, dict):
        raise DescriptionError(f"{name} must map keys to values, not {shown(given)}")
    for key in given if keys else ():
        if key not in keys:
            hint = suggestion(str(key), keys) or f"; the keys are {', '.join(keys)}"
            raise DescriptionError(f"unknown key {shown(key)}{hint}")
    return given
