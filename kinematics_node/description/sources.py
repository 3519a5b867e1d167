"""Putting the contents of the files that parameters name in their place."""

import os
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..errors import DescriptionError, KinematicsError, shown, suggestion
from ..text import read_text
from .build import named_values, packages_of
from .limits_file import default_scales, read_moveit_limits
from .moveit_package import parameters_of
from .schema import FILES, IN_DEGREES, LENGTH_UNITS, OBJECTS, PAIRS, Values, checked_parameters
from .urdf.packages import Packages
from .urdf.xacro_file import check_all_used, expanded
from .yaml_file import by_node, parse_yaml

_PACKAGE = Path(__file__).resolve().parent.parent
# Installed, the bundled files lie inside the package; in a checkout, beside it.
BUNDLED = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"

_MOST_NESTED_FILES = 8
_URDF, _SRDF = "robot_description", "robot_description_semantic"


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.yaml"))


def resolved(given: Values) -> dict[str, Any]:
    """The parameters with their files read, and xacro expanded. Doing it twice changes nothing."""
    values, asked = _gathered(given, Path(), {}, 0), set()
    arguments = named_values(values, "robot.xacro_args")
    for name in _URDF, _SRDF:
        if text := values.get(name):
            file = values[FILES].get(name)
            with naming(file or name):
                values[name], names = expanded(text, file, arguments, packages_of(values, file))
            asked |= names
    if values.get(_URDF) or any(name.startswith("robot.dh.") for name in values):
        check_all_used(arguments, asked)  # Otherwise the description is still to come.
        values = {k: v for k, v in values.items() if not k.startswith("robot.xacro_args.")}
    return values | default_scales(values)


def _gathered(given: Values, folder: Path, outer: dict[str, str], depth: int) -> dict[str, Any]:
    """One file's values over those of the file that it names. `outer` are known packages."""
    values = _own(given, folder)
    packages = Packages(named_values(values, "robot.packages") | outer, folder)
    if limits := values.pop("robot.limits.file", None):
        with naming(limits):
            values = {**read_moveit_limits(packages.locate(limits)), **values}
    if servo := values.pop("servo.file", None):
        with naming(servo):
            values = {**_servo_parameters(packages.locate(servo)), **values}
    for name, value in values.items():
        mesh = name.startswith(OBJECTS) and name.endswith(".mesh") and isinstance(value, str)
        if value and (mesh or name == "planning.scene_file"):
            with naming(name):
                values[name] = os.path.abspath(packages.locate(value))
    if srdf := values.pop("robot.srdf", None):
        with naming(srdf):
            file = packages.locate(srdf)
            if not (text := read_text(file)).strip():
                raise DescriptionError("is empty")
            values |= {_SRDF: text, FILES: values[FILES] | {_SRDF: file}}
    if not (source := values.pop("robot.file", None)):
        return values
    if depth > _MOST_NESTED_FILES:
        raise DescriptionError(f"robot.file nests more than {_MOST_NESTED_FILES} files")
    path = _locate(source, packages)
    with naming(source):
        inner = _gathered(
            _read(path), path if path.is_dir() else path.parent, dict(packages.given), depth + 1
        )
    merged = inner | values
    for note in IN_DEGREES, LENGTH_UNITS, FILES:
        merged[note] = {k: v for k, v in inner[note].items() if k not in values} | values[note]
    if _URDF in inner:  # The file's meshes lie where it does, whoever else gives its text.
        merged[FILES].setdefault(_URDF, inner[FILES].get(_URDF, path))
    return merged


def _servo_parameters(path: Path) -> dict[str, Any]:
    """The file may be flat, as MoveIt's examples are, or have the keys of a node and a section."""
    nodes = by_node(parse_yaml(read_text(path))).values()
    keys = {
        k.removeprefix("moveit_servo.").removeprefix("servo."): v
        for n in nodes
        for k, v in n.items()
    }
    found = checked_parameters({f"servo.{k}": v for k, v in keys.items() if k != "file"})
    if not found:
        raise DescriptionError("has none of MoveIt Servo's parameters")
    return found


def _own(given: Values, folder: Path) -> dict[str, Any]:
    """With what holds for these values alone, and not for another file's, noted for each."""
    values = {IN_DEGREES: {}, LENGTH_UNITS: {}, FILES: {}, **given}
    for name in PAIRS:
        values |= {f"{name}.{k}": v for k, v in pairs_of(values.pop(name, ()), name).items()}
    for name, path in named_values(values, "robot.packages").items():
        values[f"robot.packages.{name}"] = os.path.abspath(folder / os.path.expanduser(path))
    if values.pop("robot.degrees", False):
        values[IN_DEGREES] = dict.fromkeys(values, True)
    if unit := values.pop("robot.length_unit", None):
        values[LENGTH_UNITS] = dict.fromkeys(values, unit)
    return values


def pairs_of(texts: list[str], place: str) -> dict[str, str]:
    """From texts that hold one `name:=value`, or several with spaces between, as a shell would."""
    pairs = {}
    for text in filter(None, texts):
        mark = ":=" if ":=" in text else "="
        try:
            words = shlex.split(text) if text.count(mark) > 1 else [text.strip()]
        except ValueError:
            words = [""]
        for word in words:
            name, found, value = word.partition(mark)
            if not (name and found):
                raise DescriptionError(f"{place} takes name:=value, not {shown(text)}")
            quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
            pairs[name] = value[1:-1] if quoted else value
    return pairs


def _locate(source: str, packages: Packages) -> Path:
    path = packages.locate(source)
    if source in bundled_names() and not os.path.isfile(path):
        return BUNDLED / f"{source}.yaml"
    if not os.path.exists(path) and re.fullmatch(r"\w+_\w+", source):
        with suppress(DescriptionError):
            return packages.find(source)
    if not os.path.exists(path):
        names = bundled_names()
        hint = suggestion(source, names) or f". The bundled robots are {', '.join(names)}"
        raise DescriptionError(f"{shown(source, 300)} is neither a file nor a bundled robot{hint}")
    return path


def _read(path: Path) -> dict[str, Any]:
    if (path / "config").is_dir():
        return checked_parameters(parameters_of(path.absolute()))
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return {_URDF: text, FILES: {_URDF: path}}
    nodes = by_node(parse_yaml(text))
    named = [
        node
        for node, given in nodes.items()
        if "*" not in node and any(key.startswith(("robot.", _URDF)) for key in given)
    ]
    if len(named) > 1:
        raise DescriptionError(f"describes a robot for each of the nodes {shown(named)}; keep one")
    values = {}
    for node in [node for node in nodes if "*" in node or len(nodes) == 1] + named:
        values.update(checked_parameters(nodes[node]))
    return values


@contextmanager
def naming(source: object) -> Iterator[None]:
    try:
        yield
    except KinematicsError as error:
        raise DescriptionError(f"{source}: {error}") from None
