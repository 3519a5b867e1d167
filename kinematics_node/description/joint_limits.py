"""A robot's limits, from its URDF, then MoveIt's file, then `robot.limits`, with their sources.

None of them is looser than what MoveIt makes of the same files.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..checks import Array, numbers
from ..errors import DescriptionError
from ..model.limits import ASSUMED, Limits
from ..model.tree import TreeJoint
from ..model.units import LARGEST_JOINT_VALUE, warn_of_degrees
from ..robots.mechanism import Mechanism
from .limits_file import by_joint
from .schema import IN_DEGREES, MOVEIT_LIMITS, Values, metres

_RATES = "velocity", "acceleration", "jerk"
_EFFORT_KEYS = "has_effort_limits", "max_effort"
_MOVEIT = "joint_limits.yaml"


class _Stated(dict[str, tuple[float, str]]):
    """The value and the source of each limit of one joint that somebody has stated."""

    def tighten(self, field: str, value: float, source: str) -> None:
        sign = -1 if field == "lower" else 1
        if sign * value < (sign * self[field][0] if field in self else math.inf):
            self[field] = value, source


def limits_from(
    values: Values, robot: Mechanism, followers: Sequence[TreeJoint] = (), whole: bool = True
) -> tuple[Limits, dict[str, list[str]]]:
    """The limits, and their sources by field. `followers` are the chain's mimic joints.

    MoveIt's file need not name any joint of a robot that is not the `whole` arm.
    """
    tree, names = robot.tree, list(robot.joint_names)
    described = {joint.name: joint for joint in tree.joints.values()} if tree else {}
    moveit = by_joint(values, names if whole else list(described), list(described))

    def stated_of(name: str) -> _Stated:
        stated = _of_urdf(described[name]) if name in described else _Stated()
        _lay_over(stated, moveit.get(name, {}), f"joint_limits.{name}")
        return stated

    joints = [stated_of(name) for name in names]
    for follower in followers:
        _narrow(joints[names.index(follower.leader)], follower, stated_of(follower.name))
    limits, sources = {}, {}
    for field, assumed in ASSUMED.items():
        unstated = assumed, "assumed" if field in _RATES else "none"
        pairs = _of_parameter(values, field, robot) or [j.get(field, unstated) for j in joints]
        limits[field], sources[field] = map(list, zip(*pairs, strict=True))
    return Limits(**limits), sources


def efforts_from(values: Values, robot: Mechanism) -> dict[str, float]:
    """The `max_effort` of each joint that MoveIt's file gives one, unless its flag is off."""
    efforts = {}
    for name in robot.joint_names:
        flag, effort = (values.get(f"{MOVEIT_LIMITS}{name}.{key}") for key in _EFFORT_KEYS)
        if isinstance(effort, int | float) and effort > 0 and flag is not False:
            efforts[name] = float(effort)
    return efforts


def _of_urdf(joint: TreeJoint) -> _Stated:
    stated, follows = _Stated(), joint.leader != joint.name
    for bounds, source in (joint.bounds, "URDF"), (joint.soft_bounds, "URDF soft limit"):
        if bounds and (bounds[0] < bounds[1] or not follows):  # Followers often state 0 to 0.
            stated.tighten("lower", bounds[0], source)
            stated.tighten("upper", bounds[1], source)
    for field in _RATES:
        stated.tighten(field, getattr(joint, field), "URDF")
    return stated


def _lay_over(stated: _Stated, given: dict[str, Any], place: str) -> None:
    """A value replaces the URDF's only where its flag is on. Otherwise it may only tighten it."""

    def take(key: str, kind: str, field: str, replaces: bool = True) -> None:
        flag = given.get(f"has_{kind}_limits")
        # MoveIt reads a position whatever its flag says.
        if given.get(key) is None or (flag is not None and not flag and kind != "position"):
            return
        value = float(numbers(given[key], f"{place}.{key}", (), DescriptionError, infinite=True))
        if kind == "deceleration":
            stated.setdefault(field, (ASSUMED[field], "assumed"))
            value = abs(value) or math.inf
        if replaces and flag:
            stated.pop(field, None)
        stated.tighten(field, value, _MOVEIT)

    for field, key in ("lower", "min_position"), ("upper", "max_position"):
        take(key, "position", field)
        take(f"soft_{field}_limit", "soft", field, replaces=False)
    for field in _RATES:
        take(f"max_{field}", field, field)
    take("max_deceleration", "deceleration", "acceleration", replaces=False)


def _narrow(leader: _Stated, follower: TreeJoint, own: _Stated) -> None:
    for field, (value, source) in own.items():
        source, gear = f"{source} of {follower.name}", follower.multiplier
        if field in _RATES:
            leader.tighten(field, value / abs(gear), source)
        else:
            end = "lower" if (field == "lower") == (gear > 0) else "upper"
            leader.tighten(end, (value - follower.offset) / gear, source)


def _of_parameter(values: Values, field: str, robot: Mechanism) -> list[tuple[float, str]]:
    if (given := values.get(name := f"robot.limits.{field}")) is None:
        return []
    if len(given) not in (1, robot.dof):
        raise DescriptionError(f"{name} has {len(given)} values for {robot.dof} joints")
    limits = joint_values(values, name, robot, warns=field in ("lower", "upper", "velocity"))
    return [(value, "robot.limits") for value in limits.tolist()]


def joint_values(values: Values, name: str, robot: Mechanism, warns: bool = True) -> Array:
    """A parameter with a value for each joint, in radians and metres."""
    turns, degrees = robot.periods > 0, name in values.get(IN_DEGREES, ())
    converted = (
        np.where(turns, np.pi / 180 if degrees else 1.0, metres(values, name)) * values[name]
    )
    if warns and not degrees:
        warn_of_degrees(converted[turns], name, "set robot.degrees if it is", LARGEST_JOINT_VALUE)
    return converted
