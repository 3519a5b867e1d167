"""From options to a robot, a pose and joint values."""

import io
import re
from argparse import Namespace
from typing import Any

import numpy as np

from ..batch.conventions import CONVENTIONS
from ..batch.pose_table import PoseTable
from ..batch.pose_units import Notation, check_in_metres
from ..checks import Array, numbers, one_of
from ..collision.scene import Scene
from ..description.loading import load
from ..description.scene_file import load_scene
from ..description.sources import pairs_of
from ..errors import InputError, shown
from ..geometry.poses import pose_from_quaternion, pose_from_rpy
from ..model.units import LARGEST_JOINT_VALUE, LENGTHS, warn_of_degrees
from ..robots import Platform, Robot
from ..robots.boundary import AnyKind, mechanism_of
from .arguments import number

_IF_DEGREES = "pass --degrees if it is"
_MARKS = ",;()[]{}"
# A name, a number and a unit, of which only the number is needed. URScript writes p[...].
_ITEM = re.compile(
    r"(?:^\s*p(?=\[)\[\s*)?(?:(q[1-4]|[a-z]+)\s*[=:]?\s*)?([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
    r"(?:\s*(mm|cm|m|in|deg|rad|\N{DEGREE SIGN})(?![a-z]))?",
    re.I,
)


def robot(options: Namespace) -> AnyKind:
    return load(
        options.robot,
        options.base,
        options.tip,
        joint_limits=options.joint_limits,
        srdf=options.srdf,
        group=options.group,
        xacro_args=options.xacro_args,
        packages=packages(options),
    )


def packages(options: Namespace) -> dict[str, str]:
    return pairs_of(options.package or [], "--package")


def factors(robot: Robot, options: Namespace) -> Array:
    """What each joint's value is multiplied by on its way out."""
    return np.where((robot.periods > 0) & options.degrees, 180 / np.pi, 1.0)


def joint_values(robot: Robot, options: Namespace, values: list[float] | None, name: str) -> Any:
    if values is None:
        return None
    q = numbers(values, name, (robot.dof,)) / factors(robot, options)
    if not options.degrees:
        warn_of_degrees(q[robot.periods > 0], name, _IF_DEGREES, LARGEST_JOINT_VALUE)
    return q


def oriented(options: Namespace, xyz: Any) -> Array:
    if options.rpy and options.quat:
        raise InputError("give --rpy or --quat, not both")
    if options.quat:
        return pose_from_quaternion(xyz, options.quat)
    rpy = options.rpy or (0, 0, 0)
    if not options.degrees:
        warn_of_degrees(rpy, "--rpy", _IF_DEGREES)
    return pose_from_rpy(xyz, np.radians(rpy) if options.degrees else rpy)


def pose(robot: Robot, options: Namespace) -> Array:
    if options.pose:
        if options.xyz or options.rpy or options.quat:
            raise InputError("give --pose alone, or --xyz with --rpy or --quat")
        return _written_pose(robot, options)
    if options.convention:
        raise InputError("--convention is for --pose, and not for --rpy or --quat")
    if not options.xyz:
        raise InputError("the pose is missing: give --xyz X Y Z")
    if not (options.rpy or options.quat or options.goal == "position"):
        raise InputError("the orientation is missing: give --rpy or --quat, or --goal position")
    check_in_metres(mechanism_of(robot), options.length_unit)
    return oriented(options, np.multiply(options.xyz, LENGTHS[options.length_unit or "m"]))


def _written_pose(robot: Robot, options: Namespace) -> Array:
    """From numbers with or without their names. It is read as a table of one row."""
    text = " ".join(options.pose).replace("\N{MINUS SIGN}", "-")
    items = _ITEM.findall(text)
    if _ITEM.sub("", text).strip(_MARKS + " "):
        raise InputError(f"--pose takes numbers, with or without their names, not {shown(text)}")
    names = [name for name, _, _ in items]
    if not all(names):
        if any(names) or not options.convention:
            raise InputError(f"--pose needs --convention, or a name for each number: {shown(text)}")
        names = ["x", "y", "z", *CONVENTIONS[options.convention].columns]
        if len(items) != len(names):
            raise InputError(f"--pose needs {', '.join(names)}, not {len(items)} numbers")
    header = [f"{name} ({item[2]})" for name, item in zip(names, items, strict=True)]
    table = io.BytesIO(f"{','.join(header)}\n{','.join(item[1] for item in items)}".encode())
    notation = Notation(options.degrees, options.length_unit, options.convention)
    piece = next(PoseTable(table, mechanism_of(robot), notation).pieces(1))
    if piece.faults:
        raise InputError(f"--pose: {piece.faults[0]}")
    return piece.poses[0]


def solve_keywords(robot: Robot, options: Namespace) -> dict[str, Any]:
    """Keywords for `solve`."""
    lock = {}
    for text in options.lock or ():
        name, _, value = text.rpartition("=")
        try:
            held = number(value)
        except ValueError:
            raise InputError(f"--lock takes JOINT=VALUE, not {shown(text)}") from None
        lock[name] = held / factors(robot, options)[one_of(name, "--lock", robot.joint_names)]
    values = {"tool_axis": options.tool_axis, "tolerance": options.tolerance, "lock": lock or None}
    values["goal"] = None if options.goal == "pose" else options.goal
    values["approximate"] = options.approximate or None
    keywords = {name: value for name, value in values.items() if value is not None}
    if keywords and isinstance(robot, Platform):
        raise InputError(f"--{next(iter(keywords)).replace('_', '-')} is for arms, not platforms")
    return keywords | ({"scene": around} if (around := scene(robot, options)) else {})


def scene(robot: Robot, options: Namespace) -> Scene | None:
    if options.scene:
        return load_scene(options.scene, robot)
    return Scene() if options.self_check else None
