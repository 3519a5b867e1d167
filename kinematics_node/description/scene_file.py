"""A scene from a YAML file, or from parameters that have the same layout."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import numbers
from ..collision.scene import Attached, Scene
from ..errors import DescriptionError, shown, suggestion
from ..geometry.poses import pose_from_quaternion, pose_from_rpy
from ..model.shapes import Box, Cylinder, Mesh, Plane, Shape, Sphere
from ..model.units import warn_of_degrees
from .schema import OBJECTS, Values
from .sources import naming
from .text import UNREADABLE, read_text
from .urdf.packages import Packages
from .yaml_file import parse_yaml

_KINDS = "box", "sphere", "cylinder", "plane", "mesh"
_KEYS = *_KINDS, "xyz", "rpy", "xyzw", "scale", "link", "touch_links"


def load_scene(path: str | os.PathLike[str]) -> Scene:
    """The scene in a YAML file.

    Raises:
        DescriptionError: A file cannot be used. The message names the place and the cause.
    """
    if not isinstance(path, str | os.PathLike) or not path:
        raise DescriptionError(f"a scene is the path of a file, not {shown(path)}")
    with naming(path):
        return _scene(_document(Path(path)))


def scene_from(values: Values) -> Scene:
    """The file that the parameters name, with their own objects and sizes over its."""
    document: dict[str, Any] = {"objects": {}}
    if path := values.get("planning.scene_file"):
        with naming(path):
            document = _document(Path(path))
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


def _document(path: Path) -> dict[str, Any]:
    path = path.expanduser()
    document = parse_yaml(read_text(path))
    _mapping(document, "a scene", ("objects", "padding", "link_radius", "degrees"))
    if not isinstance(degrees := document.pop("degrees", False), bool):
        raise DescriptionError(f"degrees must be true or false, not {shown(degrees)}")
    return document | {"objects": _items(document.get("objects") or {}, path.parent, degrees)}


def _scene(document: dict[str, Any]) -> Scene:
    objects, attached, allowed = {}, {}, []
    for name, (shape, link, touch_links) in document.pop("objects").items():
        if link is not None:
            attached[name] = Attached(link, shape, touch_links)
        else:
            objects[name] = shape
            allowed += [(name, other) for other in touch_links]
    return Scene(objects, attached=attached, allowed=allowed, **document)


def _items(given: object, folder: Path, degrees: bool) -> dict[str, tuple[Shape, Any, Any]]:
    items = {}
    for name, item in _mapping(given, "objects").items():
        with naming(f"the object {shown(name)}"):
            if UNREADABLE in str(name):
                raise DescriptionError("save the file as UTF-8")
            links = _mapping(item, "it", _KEYS).get("touch_links") or []
            links = links if isinstance(links, list | tuple) else [links]
            items[str(name)] = _shape(item, folder, degrees), item.get("link"), links
    return items


def _shape(item: dict[str, Any], folder: Path, degrees: bool) -> Shape:
    if len(kinds := [kind for kind in _KINDS if kind in item]) != 1:
        raise DescriptionError(f"it needs one of {', '.join(_KINDS)}, but has {len(kinds)}")
    if "rpy" in item and "xyzw" in item:
        raise DescriptionError("give rpy or xyzw, not both")
    if "scale" in item and "mesh" not in item:
        raise DescriptionError("only a mesh takes a scale")
    xyz, rpy = (numbers(item.get(key, (0, 0, 0)), key, (3,)) for key in ("xyz", "rpy"))
    if not degrees:
        warn_of_degrees(rpy, "rpy", "a scene file takes `degrees: true` if it is")
    pose = pose_from_rpy(xyz, np.radians(rpy) if degrees else rpy)
    pose = pose_from_quaternion(xyz, item["xyzw"]) if "xyzw" in item else pose
    kind, size = kinds[0], item[kinds[0]]
    if kind == "box":
        return Box(size, pose)
    if kind == "sphere":
        radius = _mapping(size, kind, ("radius",)).get("radius") if isinstance(size, dict) else size
        return Sphere(radius, pose)  # type: ignore[arg-type]
    if kind == "cylinder":
        _mapping(size, kind, ("radius", "length"))
        return Cylinder(size.get("radius"), size.get("length"), pose)
    if kind == "plane" and size in (True, None, {}):
        return Plane(pose)
    if kind == "mesh" and isinstance(size, str):
        return Mesh(Packages({}, folder).locate(size), pose, item.get("scale", 1.0))
    raise DescriptionError(
        f"{kind} must be {'a path' if kind == 'mesh' else 'true'}, not {shown(size)}"
    )


def _mapping(given: object, name: str, keys: Collection[str] = ()) -> dict[Any, Any]:
    if not isinstance(given, dict):
        raise DescriptionError(f"{name} must map keys to values, not {shown(given)}")
    for key in given if keys else ():
        if key not in keys:
            hint = suggestion(str(key), keys) or f"; the keys are {', '.join(keys)}"
            raise DescriptionError(f"unknown key {shown(key)}{hint}")
    return given
