"""From a name or a file to a robot."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypedDict, overload

from ..errors import DescriptionError, shown
from ..robots import Chain, PlanarPlatform, StewartPlatform
from ..robots.boundary import AnyKind, robot_of
from ..robots.mechanism import Mechanism
from .arms import arms_from, groups_of
from .build import build_robot
from .schema import Values, checked_parameters
from .sources import naming, resolved

if TYPE_CHECKING:
    from typing_extensions import Unpack

Source = str | os.PathLike[str]


class _Options(TypedDict, total=False):
    joint_limits: Source | None
    srdf: Source | None
    group: str | None
    xacro_args: Mapping[str, object] | None
    packages: Mapping[str, Source] | None


# For editors and type checkers: a bundled name tells the kind of robot.
_Arms = Literal[
    "ursula",
    "fanuc_arc_mate",
    "diestro",
    "ur5e",
    "puma560",
    "abb_irb2400",
    "robinson_6a",
    "twin_ur5e",
]


@overload
def load(
    source: _Arms, base: str | None = None, tip: str | None = None, **options: "Unpack[_Options]"
) -> Chain: ...
@overload
def load(source: Literal["planar_3rrr"], **options: "Unpack[_Options]") -> PlanarPlatform: ...
@overload
def load(
    source: Literal["hexapod", "griffis_duffy"], **options: "Unpack[_Options]"
) -> StewartPlatform: ...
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
    srdf: Source | None = None,
    group: str | None = None,
    xacro_args: Mapping[str, object] | None = None,
    packages: Mapping[str, Source] | None = None,
) -> AnyKind:
    """The robot with a bundled name, or in a parameter, URDF or xacro file.

    Args:
        source: The name, or the file's path.
        base, tip: The links at which a URDF's chain starts and ends. By default they are found.
        joint_limits: The path of MoveIt's joint_limits.yaml.
        srdf, group: The path of MoveIt's SRDF, and which of its groups is the arm, if it has
            several. That group's chain gives the base and the tip.
        xacro_args: The values of a xacro file's arguments, by name.
        packages: The folders of packages, by name, for `$(find name)` and `package://name`. One
            that is installed, or that lies near the file, is found without this.

    Raises:
        DescriptionError: A file cannot be used. The message names the place and the cause.

    Example:
        >>> kn.load("ur5e")
        <Chain ur5e: 6 joints, closed form (three parallel axes)>
    """
    if not isinstance(source, str | os.PathLike) or not source:
        raise DescriptionError(f"a robot is a name or a path, not {shown(source)}")
    given: dict[str, Any] = {"robot.base_link": base, "robot.tip_link": tip}
    files = {"robot.file": source, "robot.limits.file": joint_limits, "robot.srdf": srdf}
    given |= {name: str(path) for name, path in files.items() if path}
    given["planning.group_name"] = group
    for name, pairs in ("xacro_args", xacro_args), ("packages", packages):
        if not isinstance(pairs, Mapping | None):
            raise DescriptionError(f"{name} must map names to values, not {shown(pairs)}")
        given |= {f"robot.{name}.{key}": value for key, value in (pairs or {}).items()}
    values = resolved(checked_parameters(given))
    with naming(source):
        robot = build_robot(values)
        tree = robot.tree
        if (srdf or group) and not (tree and tree.semantics):
            raise DescriptionError("a group needs an SRDF, and an SRDF needs a URDF")
    return robot_of(robot)


def robot_from(values: Values) -> Mechanism:
    """The robot that checked parameters describe. Of several arms, `planning.group_name` picks."""
    if not groups_of(values := resolved(values)):
        return build_robot(values)
    arms = arms_from(values)
    return arms.get(values.get("planning.group_name", "")) or next(iter(arms.values()))
