"""A robot from parameters whose files have been read."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import Array, frozen
from ..errors import DescriptionError, shown
from ..geometry.poses import pose_from_rpy
from ..model.dh import serial_from_dh
from ..model.legs import Leg
from ..model.tree import Tree
from ..model.units import warn_of_degrees
from ..robots import Chain, PlanarPlatform, StewartPlatform, variants
from ..robots.boundary import mechanism_of
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Labels, Mechanism
from .joint_limits import efforts_from, joint_values, limits_from
from .limits_file import default_scales
from .schema import FILES, IN_DEGREES, LENGTH_UNITS, NAMED, Values, metres, with_defaults
from .urdf.ends import choose_ends
from .urdf.packages import Packages
from .urdf.srdf import parse_srdf
from .urdf.tree import parse_urdf


def geometry_given(values: Values) -> list[str]:
    """Which kinds of geometry the parameters hold."""
    given = [f"{name}." for name, value in values.items() if value]
    return [kind for kind in _BUILDERS if any(name.startswith(f"{kind}.") for name in given)]


def named_values(values: Values, name: str) -> dict[str, str]:
    """The pairs of `robot.xacro_args` or `robot.packages`, once files have been read."""
    prefix = f"{name}."
    return {k.removeprefix(prefix): v for k, v in values.items() if k.startswith(prefix)}


def packages_of(values: Values, file: Path | None) -> Packages:
    return Packages(named_values(values, "robot.packages"), file and file.absolute().parent)


def build_robot(given: Values) -> Mechanism:
    kinds = geometry_given(given)
    if len(kinds) > 1 and "robot_description" in kinds:
        kinds.remove("robot_description")  # It is often set for every node of a launch file.
    if len(kinds) != 1:
        found = " and ".join(kinds) or "none"
        raise DescriptionError(f"a robot needs one of {', '.join(_BUILDERS)}; found {found}")
    values = with_defaults(given)
    robot = _BUILDERS[kinds[0]](values)
    followers = []
    if robot.tree:
        route = robot.tree.route(robot.base_link, robot.flange)
        followers = [j for j, _ in route if j.leader != j.name and j.multiplier]
    limits, sources = limits_from(values, robot, followers)
    robot = robot.with_limits(limits)
    robot.limit_sources = sources
    robot.efforts = efforts_from(values, robot)
    robot.named = _named(values, robot)
    robot.pace = {k.removeprefix("motion."): v for k, v in default_scales(given).items()}
    stated = any(name.startswith(kinds[0]) for name in values.get(LENGTH_UNITS, ()))
    robot.in_metres = stated or bool(robot.tree)
    if values["robot.payload.mass"] is None and not values["robot.payload.xyz"]:
        return robot
    if not isinstance(robot, ChainMechanism) or values["robot.payload.mass"] is None:
        raise DescriptionError("robot.payload needs a mass, and is for arms")
    centre = _lengths(values, "robot.payload.xyz", (0, 0, 0))
    return variants.with_payload(robot, values["robot.payload.mass"], centre, None)


def _named(values: Values, robot: Mechanism) -> dict[str, Array]:
    """Of the SRDF's states with one name, that which sets most of the robot and least beside it."""
    tree, names, named = robot.tree, robot.joint_names, {}
    states = tree.semantics.states if tree and tree.semantics else ()
    for state in sorted(states, key=lambda s: (len(s.positions.keys() & names), -len(s.positions))):
        if not state.positions.keys().isdisjoint(names):
            named[state.name] = frozen([state.positions.get(name, np.nan) for name in names])
    for name in filter(lambda name: name.startswith(NAMED), values):
        if len(values[name]) != robot.dof:
            raise DescriptionError(f"{name} has {len(values[name])} values for {robot.dof} joints")
        named[name.removeprefix(NAMED)] = frozen(joint_values(values, name, robot))
    return named


def _angles(values: Values, name: str) -> Any:
    if (given := values[name]) is None:
        return None
    if name in values.get(IN_DEGREES, ()):
        return np.radians(given)
    warn_of_degrees(given, name, "set robot.degrees if it is")
    return given


def _lengths(values: Values, name: str, default: Any = None) -> Array:
    return np.multiply(values[name] or default, metres(values, name))


def _frame(values: Values, name: str) -> Array:
    rpy = _angles(values, f"{name}.rpy")
    xyz = _lengths(values, f"{name}.xyz", (0, 0, 0))
    return pose_from_rpy(xyz, (0, 0, 0) if rpy is None else rpy)


def _needed(values: Values, *names: str) -> None:
    for name in names:
        if not values[name]:
            raise DescriptionError(f"{name} is missing")


def _labels(values: Values) -> dict[str, Any]:
    names = "joint_names", "name", "base_link", "tip_link"
    return {name: values[f"robot.{name}"] for name in names if values[f"robot.{name}"]}


def _from_dh(values: Values) -> Mechanism:
    _needed(values, "robot.dh.a", "robot.dh.alpha", "robot.dh.d")
    columns = {name: _lengths(values, f"robot.dh.{name}") for name in ("a", "d")}
    columns |= {name: _angles(values, f"robot.dh.{name}") for name in ("alpha", "theta")}
    rho = _lengths(values, "robot.dh.rho", metres(values, "robot.dh.a"))
    kinds = values["robot.dh.joints"], rho, values["robot.dh.convention"]
    try:
        serial = serial_from_dh(columns, *kinds, _frame(values, "robot.base"), None)
    except DescriptionError as error:
        raise DescriptionError(str(error).replace("dh.", "robot.dh.")) from None
    return _with_tool(mechanism_of(Chain(serial, **_labels(values))), values)


def _with_tool(chain: ChainMechanism, values: Values) -> ChainMechanism:
    given = values["robot.tool.xyz"] or values["robot.tool.rpy"]
    return variants.with_tool(chain, _frame(values, "robot.tool")) if given else chain


def _tree(values: Values) -> Tree:
    file = values.get(FILES, {}).get("robot_description")
    tree = parse_urdf(values["robot_description"], packages_of(values, file))
    if not (srdf := values["robot_description_semantic"]):
        return tree
    try:
        return replace(tree, semantics=parse_srdf(srdf, tree))
    except DescriptionError as error:
        name = values.get(FILES, {}).get("robot_description_semantic", "robot_description_semantic")
        raise DescriptionError(f"{name}: {error}") from None


def _from_urdf(values: Values) -> Mechanism:
    tree, given = _tree(values), (values["robot.base_link"], values["robot.tip_link"])
    base, tip = choose_ends(tree, *given, values["planning.group_name"])
    serial, names = tree.chain(base, tip)
    if values["robot.joint_names"] not in (None, [], names):
        raise DescriptionError(
            f"robot.joint_names is {shown(values['robot.joint_names'])}, but the URDF's are {names}"
        )
    if values["robot.base.xyz"] or values["robot.base.rpy"]:
        raise DescriptionError("robot.base is for DH tables; with a URDF, choose robot.base_link")
    chain = ChainMechanism(
        serial, names, None, Labels(values["robot.name"] or tree.name, base, tip)
    )
    chain.tree, chain.frames = tree, tree.fixed_to(base)
    return _with_tool(chain, values)


def _points(values: Values, name: str, count: int, size: int) -> Array:
    _needed(values, name)
    return _lengths(values, name).reshape(count, size)


def _home(values: Values) -> Array | None:
    given = values["robot.home.xyz"] or values["robot.home.rpy"]
    return _frame(values, "robot.home") if given else None


def _planar(values: Values) -> Mechanism:
    _needed(values, "robot.planar.legs", "robot.planar.actuated")
    lengths = _lengths(values, "robot.planar.lengths", [0.0] * 6).reshape(3, 2)
    angles = _angles(values, "robot.planar.angles")
    each: Any = [None] * 3 if angles is None else np.reshape(angles, (3, 4))
    columns = values["robot.planar.legs"], values["robot.planar.actuated"], lengths, each
    legs = [Leg(*row) for row in zip(*columns, strict=True)]
    base, platform = (_points(values, f"robot.planar.{n}", 3, 2) for n in ("base", "platform"))
    return mechanism_of(PlanarPlatform(base, platform, legs, home=_home(values), **_labels(values)))


def _stewart(values: Values) -> Mechanism:
    base, platform = (_points(values, f"robot.stewart.{n}", 6, 3) for n in ("base", "platform"))
    return mechanism_of(StewartPlatform(base, platform, home=_home(values), **_labels(values)))


_BUILDERS = {
    "robot.dh": _from_dh,
    "robot_description": _from_urdf,
    "robot.planar": _planar,
    "robot.stewart": _stewart,
}
