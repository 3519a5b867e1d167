"""Limits from parameters and from MoveIt's joint_limits.yaml, laid over a robot's own."""

from pathlib import Path
from typing import Any

import numpy as np

from ..checks import numbers, one_of
from ..errors import DescriptionError, shown, suggestion
from ..model.limits import Limits
from ..robots import Robot
from .schema import IN_DEGREES, MOVEIT_LIMITS, Values
from .text import read_text
from .yaml_file import by_node, parse_yaml

# MoveIt's key, the flag that turns it on, and our field.
_KEYS = (
    ("min_position", "has_position_limits", "lower"),
    ("max_position", "has_position_limits", "upper"),
    ("max_velocity", "has_velocity_limits", "velocity"),
    ("max_acceleration", "has_acceleration_limits", "acceleration"),
    ("max_jerk", "has_jerk_limits", "jerk"),
)
_UNUSED = (
    *("has_effort_limits", "max_effort", "has_deceleration_limits", "max_deceleration"),
    *("angle_wraparound", "min_velocity", "has_soft_limits", "k_position", "k_velocity"),
    *("soft_lower_limit", "soft_upper_limit"),
)
_KNOWN = (*dict.fromkeys(word for key in _KEYS for word in key[:2]), *_UNUSED)


def read_moveit_limits(path: Path) -> dict[str, Any]:
    """The file's limits, under the names that they have as parameters."""
    flat = {k: v for node in by_node(parse_yaml(read_text(path))).values() for k, v in node.items()}
    found = {
        MOVEIT_LIMITS + k.partition("joint_limits.")[2]: v
        for k, v in flat.items()
        if "joint_limits." in k
    }
    if not found:
        raise DescriptionError("has no key 'joint_limits'")
    return found


def limits_from(values: Values, robot: Robot, others: list[str]) -> Limits:
    """`others` are the description's joints outside the robot, which MoveIt's file may name too."""
    fields = {name: np.array(value) for name, value in vars(robot.limits).items()}
    stated = {
        k.removeprefix(MOVEIT_LIMITS): v for k, v in values.items() if k.startswith(MOVEIT_LIMITS)
    }
    for name in stated:
        joint, _, key = name.rpartition(".")
        one_of(key, f"a key of joint_limits.{joint}", _KNOWN)
        if joint not in (*robot.joint_names, *others) and (
            hint := suggestion(joint, robot.joint_names)
        ):
            raise DescriptionError(f"joint_limits names the unknown joint {shown(joint)}{hint}")
    if stated and not any(name.rpartition(".")[0] in robot.joint_names for name in stated):
        raise DescriptionError(f"joint_limits names none of the joints {shown(robot.joint_names)}")
    for i, joint in enumerate(robot.joint_names):
        for key, flag, field in _KEYS:
            if f"{joint}.{key}" in stated and stated.get(f"{joint}.{flag}", True):
                place = f"joint_limits.{joint}.{key}"
                fields[field][i] = numbers(stated[f"{joint}.{key}"], place, (), DescriptionError)
    for field in fields:
        given = values.get(f"robot.limits.{field}")
        if given is not None:
            if len(given) not in (1, robot.dof):
                raise DescriptionError(
                    f"robot.limits.{field} has {len(given)} values for {robot.dof} joints"
                )
            degrees = (robot.periods > 0) & (f"robot.limits.{field}" in values.get(IN_DEGREES, ()))
            fields[field] = np.where(degrees, np.pi / 180, 1.0) * given
    return Limits(**fields)
