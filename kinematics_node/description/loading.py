"""From a name or a file to parameters, and from parameters to a robot."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, overload

from ..errors import DescriptionError, KinematicsError, shown, suggestion
from ..robots import Chain, PlanarPlatform, Robot, StewartPlatform
from .build import AnyKind, build_robot
from .limits_file import read_moveit_limits
from .schema import IN_DEGREES, Values, checked_parameters
from .text import read_text
from .xacro_file import expand, is_xacro
from .yaml_file import by_node, parse_yaml

if TYPE_CHECKING:
    from typing_extensions import Unpack

_PACKAGE = Path(__file__).resolve().parent.parent
# Installed, the bundled files lie inside the package; in a checkout, beside it.
BUNDLED = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"

_MOST_NESTED_FILES = 8

Source = str | os.PathLike[str]


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.yaml"))


class _Options(TypedDict, total=False):
    joint_limits: Source | None


# For editors and type checkers: a bundled name tells the kind of robot.
_Arms = Literal["ursula", "fanuc_arc_mate", "diestro", "ur5e", "puma560", "robinson_6a"]


@overload
def load(
    source: _Arms, base: str | None = None, tip: str | None = None, **options: "Unpack[_Options]"
) -> Chain: ...
@overload
def load(source: Literal["planar_3rrr"], **options: "Unpack[_Options]") -> PlanarPlatform: ...
@overload
def load(source: Literal["hexapod"], **options: "Unpack[_Options]") -> StewartPlatform: ...
@overload
def load(
    source: Source, base: str | None = None, tip: str | None = None, **options: "Unpack[_Options]"
) -> AnyKind: ...
def load(  # type: ignore[misc]
    source: Source,
    base: str | None = None,
    tip: str | None = None,
    *,
    joint_limits: Source | None = None,
) -> AnyKind:
    """The robot with a bundled name, or in a parameter, URDF or xacro file.

    Args:
        source: The name, or the file's path.
        base, tip: The links at which a URDF's chain starts and ends. By default they are found.
        joint_limits: The path of MoveIt's joint_limits.yaml.

    Raises:
        DescriptionError: A file cannot be used. The message names the place and the cause.
    """
    if not isinstance(source, str | os.PathLike) or not source:
        raise DescriptionError(f"a robot is a name or a path, not {shown(source)}")
    given = {"robot.file": str(source), "robot.base_link": base, "robot.tip_link": tip}
    given["robot.limits.file"] = str(joint_limits) if joint_limits else None
    values = resolved(checked_parameters(given))
    with _naming(source):
        return build_robot(values)


def robot_from(values: Values) -> Robot:
    """The robot that checked parameters describe."""
    return build_robot(resolved(values))


def resolved(values: Values, folder: Path = Path(), depth: int = 0) -> dict[str, Any]:
    """The parameters with the contents of the files that they name put in their place."""
    values = dict(values)
    if values.pop("robot.degrees", False):  # It holds for these values, not for other files'.
        values[IN_DEGREES] = set(values)
    if is_xacro(values.get("robot_description", "")):
        with _naming("robot_description"):
            values["robot_description"] = expand(values["robot_description"], None)
    if limits := values.pop("robot.limits.file", None):
        with _naming(limits):
            values = {**read_moveit_limits(folder / os.path.expanduser(limits)), **values}
    if not (source := values.pop("robot.file", None)):
        return values
    if depth > _MOST_NESTED_FILES:
        raise DescriptionError(f"robot.file nests more than {_MOST_NESTED_FILES} files")
    path = _locate(source, folder)
    with _naming(source):
        inner = resolved(_read(path), path.parent, depth + 1)
    in_degrees = (inner.get(IN_DEGREES, set()) - set(values)) | values.get(IN_DEGREES, set())
    return {**inner, **values, IN_DEGREES: in_degrees}


def _locate(source: str, folder: Path) -> Path:
    path = folder / os.path.expanduser(source)
    if source in bundled_names() and not os.path.isfile(path):
        return BUNDLED / f"{source}.yaml"
    if not os.path.exists(path):
        names = bundled_names()
        hint = suggestion(source, names) or f". The bundled robots are {', '.join(names)}"
        raise DescriptionError(f"{shown(source, 300)} is neither a file nor a bundled robot{hint}")
    return path


def _read(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return {"robot_description": expand(text, path) if is_xacro(text) else text}
    nodes = by_node(parse_yaml(text))
    named = [
        node
        for node, given in nodes.items()
        if "*" not in node and any(key.startswith(("robot.", "robot_description")) for key in given)
    ]
    if len(named) > 1:
        raise DescriptionError(f"describes a robot for each of the nodes {shown(named)}; keep one")
    values = {}
    for node in [node for node in nodes if "*" in node or len(nodes) == 1] + named:
        values.update(checked_parameters(nodes[node]))
    return values


@contextmanager
def _naming(source: object) -> Iterator[None]:
    try:
        yield
    except KinematicsError as error:
        raise DescriptionError(f"{source}: {error}") from None
