"""From options to a robot, a pose and joint values."""

from argparse import Namespace
from typing import Any

import numpy as np

from ..checks import Array, numbers, one_of
from ..description.build import AnyKind
from ..description.loading import load
from ..errors import InputError, shown
from ..geometry.poses import pose_from_quaternion, pose_from_rpy
from ..robots import Platform, Robot
from .arguments import number


def robot(options: Namespace) -> AnyKind:
    return load(options.robot, options.base, options.tip, joint_limits=options.joint_limits)


def factors(robot: Robot, options: Namespace) -> Array:
    """What each joint's value is multiplied by on its way out."""
    return np.where((robot.periods > 0) & options.degrees, 180 / np.pi, 1.0)


def joint_values(robot: Robot, options: Namespace, values: list[float] | None, name: str) -> Any:
    if values is None:
        return None
    return numbers(values, name, (robot.dof,)) / factors(robot, options)


def oriented(options: Namespace, xyz: Any) -> Array:
    if options.rpy and options.quat:
        raise InputError("give --rpy or --quat, not both")
    if options.quat:
        return pose_from_quaternion(xyz, options.quat)
    rpy = options.rpy or (0, 0, 0)
    return pose_from_rpy(xyz, np.radians(rpy) if options.degrees else rpy)


def pose(options: Namespace) -> Array:
    if not options.xyz:
        raise InputError("the pose is missing: give --xyz X Y Z")
    if not (options.rpy or options.quat or options.goal == "position"):
        raise InputError("the orientation is missing: give --rpy or --quat, or --goal position")
    return oriented(options, options.xyz)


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
    return keywords
