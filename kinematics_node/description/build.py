"""A robot from parameters whose files have been read."""

from typing import Any

import numpy as np

from ..checks import Array
from ..errors import DescriptionError, shown
from ..geometry.poses import pose_from_rpy
from ..model.dh import serial_from_dh
from ..model.legs import Leg
from ..model.serial import Serial
from ..robots import Chain, PlanarPlatform, StewartPlatform
from .limits_file import limits_from
from .schema import IN_DEGREES, Values, with_defaults
from .urdf import choose_ends, parse_urdf

AnyKind = Chain | PlanarPlatform | StewartPlatform


def geometry_given(values: Values) -> list[str]:
    """Which kinds of geometry the parameters hold."""
    return [kind for kind in _BUILDERS if any(k.startswith(kind) and values[k] for k in values)]


def build_robot(given: Values) -> AnyKind:
    kinds = geometry_given(given)
    if len(kinds) > 1 and "robot_description" in kinds:
        kinds.remove("robot_description")  # It is often set for every node of a launch file.
    if len(kinds) != 1:
        found = " and ".join(kinds) or "none"
        raise DescriptionError(f"a robot needs one of {', '.join(_BUILDERS)}; found {found}")
    values = with_defaults(given)
    robot = _BUILDERS[kinds[0]](values)
    others = (
        [joint.name for joint in robot.internal.tree.joints.values()] if robot.internal.tree else []
    )
    return robot.with_limits(limits_from(values, robot, others))


def _angles(values: Values, name: str) -> Any:
    given = values[name]
    return np.radians(given) if name in values.get(IN_DEGREES, ()) and given is not None else given


def _frame(values: Values, name: str) -> Array:
    rpy = _angles(values, f"{name}.rpy")
    return pose_from_rpy(values[f"{name}.xyz"] or (0, 0, 0), (0, 0, 0) if rpy is None else rpy)


def _needed(values: Values, *names: str) -> None:
    for name in names:
        if not values[name]:
            raise DescriptionError(f"{name} is missing")


def _labels(values: Values) -> dict[str, Any]:
    names = "joint_names", "name", "base_link", "tip_link"
    return {name: values[f"robot.{name}"] for name in names if values[f"robot.{name}"]}


def _from_dh(values: Values) -> AnyKind:
    _needed(values, "robot.dh.a", "robot.dh.alpha", "robot.dh.d")
    columns = {"a": values["robot.dh.a"], "alpha": _angles(values, "robot.dh.alpha")}
    columns |= {"d": values["robot.dh.d"], "theta": _angles(values, "robot.dh.theta")}
    kinds = values["robot.dh.joints"], values["robot.dh.rho"] or 1.0, values["robot.dh.convention"]
    try:
        serial = serial_from_dh(
            columns, *kinds, _frame(values, "robot.base"), _frame(values, "robot.tool")
        )
    except DescriptionError as error:
        raise DescriptionError(str(error).replace("dh.", "robot.dh.")) from None
    return Chain(serial, **_labels(values))


def _from_urdf(values: Values) -> AnyKind:
    tree = parse_urdf(values["robot_description"])
    base, tip = choose_ends(tree, values["robot.base_link"], values["robot.tip_link"])
    serial, names, limits = tree.chain(base, tip)
    if values["robot.joint_names"] not in (None, [], names):
        raise DescriptionError(
            f"robot.joint_names is {shown(values['robot.joint_names'])}, but the URDF's are {names}"
        )
    if values["robot.base.xyz"] or values["robot.base.rpy"]:
        raise DescriptionError("robot.base is for DH tables; with a URDF, choose robot.base_link")
    serial = Serial(serial.with_tool(_frame(values, "robot.tool")).links, serial.joints)
    if values["robot.tool.xyz"] or values["robot.tool.rpy"]:
        tip = f"{tip}_tool"  # It is no longer the URDF's link, and must not be taken for it.
    chain = Chain(serial, names, limits, values["robot.name"] or tree.name, base, tip)
    chain.internal.tree, chain.frames = tree, tree.fixed_to(base)
    return chain


def _points(values: Values, name: str, count: int, size: int) -> Array:
    _needed(values, name)
    return np.reshape(values[name], (count, size))


def _home(values: Values) -> Array | None:
    given = values["robot.home.xyz"] or values["robot.home.rpy"]
    return _frame(values, "robot.home") if given else None


def _planar(values: Values) -> AnyKind:
    _needed(values, "robot.planar.legs", "robot.planar.actuated")
    lengths = np.reshape(values["robot.planar.lengths"] or [0.0] * 6, (3, 2))
    angles = _angles(values, "robot.planar.angles")
    each = [None] * 3 if angles is None else np.reshape(angles, (3, 4))
    columns = values["robot.planar.legs"], values["robot.planar.actuated"], lengths, each
    legs = [Leg(*row) for row in zip(*columns, strict=True)]
    points = [_points(values, f"robot.planar.{name}", 3, 2) for name in ("base", "platform")]
    return PlanarPlatform(points[0], points[1], legs, home=_home(values), **_labels(values))


def _stewart(values: Values) -> AnyKind:
    base, platform = (_points(values, f"robot.stewart.{n}", 6, 3) for n in ("base", "platform"))
    return StewartPlatform(base, platform, home=_home(values), **_labels(values))


_BUILDERS = {
    "robot.dh": _from_dh,
    "robot_description": _from_urdf,
    "robot.planar": _planar,
    "robot.stewart": _stewart,
}
