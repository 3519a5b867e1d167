"""Copies of a chain with another tool, base, load or frame of reference."""

import copy
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen, numbers, positive
from ..dynamics.masses import Payload
from ..errors import DescriptionError, InputError
from ..geometry.poses import inverse
from ..model.limits import ASSUMED
from ..model.serial import Serial
from .chain_mechanism import ChainMechanism
from .robot import Robot

_LONGEST_TOOL = 20.0  # reaches


class SerialRobot(Robot):
    """A chain, as far as its copies need to know."""

    internal: ChainMechanism


AnyChain = TypeVar("AnyChain", bound=SerialRobot)


def _like(arm: AnyChain, serial: Serial, base: str, tip: str) -> AnyChain:
    chain: AnyChain = cast(Any, type(arm))(serial, arm.joint_names, arm.limits, arm.name, base, tip)
    chain.internal.describe_as(arm.internal)
    return chain


def with_tool(arm: AnyChain, tool: Array) -> AnyChain:
    old, length = arm.internal, np.linalg.norm(tool[:3, 3])
    if length > _LONGEST_TOOL * arm.reach and old.serial.reach:
        raise InputError(
            f"the tool is {length:.4g} long, but the arm's reach is {arm.reach:.4g}: "
            "they cannot be in the same unit"
        )
    serial = Serial(old.serial.with_tool(tool).links, old.serial.joints)
    chain = _like(arm, serial, arm.base_link, f"{old.flange}_tool" if old.tree else arm.tip_link)
    chain.frames = arm.frames
    chain.internal.payload = old.payload and old.payload.seen_from(tool)
    return chain


def with_base(arm: AnyChain, mount: Array) -> AnyChain:
    old, base = arm.internal, arm.base_link
    if old.scene_link:
        raise InputError("call with_base before relative_to, as it moves the whole robot")
    if tree := old.tree:
        names = ("world", *(f"world_{i}" for i in range(2, len(tree.links) + 2)))
        base = next(name for name in names if name not in tree.links)
        tree = tree.with_frame(base, arm.base_link, inverse(mount))
    links = np.array([mount @ old.serial.links[0], *old.serial.links[1:]])
    chain = _like(arm, Serial(links, old.serial.joints, old.serial.scale), base, arm.tip_link)
    chain.internal.tree, chain.frames = tree, tree.fixed_to(base) if tree else {}
    return chain


def with_payload(
    arm: AnyChain, mass: float, center: ArrayLike, inertia: ArrayLike | None
) -> AnyChain:
    tensor = np.zeros((3, 3)) if inertia is None else numbers(inertia, "inertia", (3, 3))
    if not np.allclose(tensor, tensor.T) or np.linalg.eigvalsh(tensor)[0] < -1e-12:
        raise InputError(
            f"inertia must be symmetric with no negative moment, not {tensor.tolist()}"
        )
    place = tuple(numbers(center, "center", (3,)).tolist())
    chain = copy.copy(arm)
    chain.internal = copy.copy(arm.internal)
    chain.internal.payload = Payload(positive(mass, "mass", zero=True), place, tuple(tensor.flat))
    return chain


def relative_to(arm: AnyChain, link: str) -> AnyChain:
    old, tree = arm.internal, arm.internal.tree
    if not tree:
        raise DescriptionError(f"relative_to needs a URDF, and {arm.name} has none")
    link, world = tree.link(str(link), "frame"), old.scene_link or arm.base_link
    serial, names = tree.chain(link, old.flange)
    for name in set(arm.joint_names) - set(names):
        raise DescriptionError(f"{name} of the arm itself moves {link!r}")
    tool = inverse(tree.pose(arm.base_link, old.flange, {})) @ arm.fk(np.zeros(arm.dof))
    stated = {joint.name: joint for joint in tree.joints.values()}
    rows = []
    for name in names:
        if name in arm.joint_names:
            rows.append(
                [values[arm.joint_names.index(name)] for values in vars(arm.limits).values()]
            )
        else:
            joint = stated[name]
            ranges = [each for each in (joint.bounds, joint.soft_bounds) if each]
            rates = {field: getattr(joint, field) for field in ("velocity", "acceleration", "jerk")}
            rows.append([max(low for low, _ in ranges), min(high for _, high in ranges)])
            rows[-1] += [x if x < np.inf else ASSUMED[field] for field, x in rates.items()]
    limits = dict(zip(ASSUMED, np.transpose(rows), strict=True))
    serial = Serial(serial.with_tool(tool).links, serial.joints)
    chain: AnyChain = cast(Any, type(arm))(serial, names, limits, arm.name, link, arm.tip_link)
    chain.internal.describe_as(old)
    chain.internal.scene_link, chain.internal.limit_sources = world, {}
    chain.internal.named = {
        key: frozen(
            [dict(zip(arm.joint_names, q, strict=True)).get(name, np.nan) for name in names]
        )
        for key, q in old.named.items()
    }
    chain.frames = tree.fixed_to(link)
    return chain
