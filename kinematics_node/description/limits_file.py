"""MoveIt's joint_limits.yaml, which a launch file may also give as parameters."""

from pathlib import Path
from typing import Any

from ..checks import numbers, one_of
from ..errors import DescriptionError, shown, suggestion, warn
from ..text import read_text
from .schema import MOVEIT_LIMITS, MOVEIT_SCALES, Values
from .yaml_file import by_node, parse_yaml

_NUMBERS = (
    *("min_position", "max_position", "soft_lower_limit", "soft_upper_limit"),
    *("max_velocity", "max_acceleration", "max_deceleration", "max_jerk"),
)
_FLAGS = [
    f"has_{x}_limits" for x in "position soft velocity acceleration deceleration jerk".split()
]
_UNUSED = (
    *("has_effort_limits", "max_effort", "angle_wraparound", "min_velocity"),
    *("k_position", "k_velocity"),
)


def read_moveit_limits(path: Path) -> dict[str, Any]:
    """The file's limits and scaling factors, under the names that they have as parameters."""
    found = {}
    for node in by_node(parse_yaml(read_text(path))).values():
        for key, value in node.items():
            if "joint_limits." in key:
                found[MOVEIT_LIMITS + key.partition("joint_limits.")[2]] = value
            for name in MOVEIT_SCALES.values():
                if key.endswith(name.partition(".")[2]):
                    found[name] = value
    if not found:
        raise DescriptionError("has no key 'joint_limits'")
    return found


def by_joint(values: Values, own: list[str], others: list[str]) -> dict[str, dict[str, Any]]:
    """What is stated of each joint. `others` are the description's joints outside the robot."""
    stated: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        if name.startswith(MOVEIT_LIMITS):
            joint, _, key = name.removeprefix(MOVEIT_LIMITS).rpartition(".")
            one_of(key, f"a key of joint_limits.{joint}", (*_NUMBERS, *_FLAGS, *_UNUSED))
            stated.setdefault(joint, {})[key] = value
    for joint in stated.keys() - {*own, *others}:
        if hint := suggestion(joint, own):
            raise DescriptionError(f"joint_limits names the unknown joint {shown(joint)}{hint}")
    if stated and stated.keys().isdisjoint(own):
        raise DescriptionError(f"joint_limits names none of the joints {shown(own)}")
    return stated


def default_scales(values: Values) -> dict[str, float]:
    """MoveIt's default scaling factors, by our parameters' names, unless those are set too."""
    scales = {}
    for ours, theirs in MOVEIT_SCALES.items():
        if values.get(theirs) is not None:
            factor = float(numbers(values[theirs], theirs, (), DescriptionError))
            if not 0 < factor <= 1:
                warn(f"{theirs} is {factor}, which is not above 0 and at most 1, so it is ignored")
                continue
            scales[ours] = values.get(ours, factor)
    return scales
