"""Copies of a chain with another tool, base, load or frame of reference."""

import copy

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, frozen, numbers, positive
from ..dynamics.masses import Payload
from ..errors import DescriptionError, InputError
from ..geometry.poses import inverse
from ..model.limits import ASSUMED
from ..model.serial import Serial
from .chain_mechanism import ChainMechanism
from .mechanism import Labels

_LONGEST_TOOL = 20.0  # reaches


def _like(arm: ChainMechanism, serial: Serial, base: str, tip: str) -> ChainMechanism:
    chain = ChainMechanism(serial, arm.joint_names, arm.limits, Labels(arm.name, base, tip))
    chain.describe_as(arm)
    return chain


def reversed_chain(arm: ChainMechanism) -> ChainMechanism:
    limits = arm.limits.taken(range(arm.dof)[::-1])
    labels = Labels(arm.name, arm.tip_link, arm.base_link)
    return ChainMechanism(arm.serial.reversed(), arm.joint_names[::-1], limits, labels)


def with_tool(arm: ChainMechanism, tool: Array) -> ChainMechanism:
    length = np.linalg.norm(tool[:3, 3])
    if length > _LONGEST_TOOL * arm.reach and arm.serial.reach:
        raise InputError(
            f"the tool is {length:.4g} long, but the arm's reach is {arm.reach:.4g}: "
            "they cannot be in the same unit"
        )
    serial = Serial(arm.serial.with_tool(tool).links, arm.serial.joints)
    chain = _like(arm, serial, arm.base_link, f"{arm.flange}_tool" if arm.tree else arm.tip_link)
    chain.frames = arm.frames
    chain.payload = arm.payload and arm.payload.seen_from(tool)
    return chain


def with_base(arm: ChainMechanism, mount: Array) -> ChainMechanism:
    base = arm.base_link
    if arm.scene_link:
        raise InputError("call with_base before relative_to, as it moves the whole robot")
    if tree := arm.tree:
        names = ("world", *(f"world_{i}" for i in range(2, len(tree.links) + 2)))
        base = next(name for name in names if name not in tree.links)
        tree = tree.with_frame(base, arm.base_link, inverse(mount))
    links = np.array([mount @ arm.serial.links[0], *arm.serial.links[1:]])
    chain = _like(arm, Serial(links, arm.serial.joints, arm.serial.scale), base, arm.tip_link)
    chain.tree, chain.frames = tree, tree.fixed_to(base) if tree else {}
    return chain


def with_payload(
    arm: ChainMechanism, mass: float, center: ArrayLike, inertia: ArrayLike | None
) -> ChainMechanism:
    tensor = np.zeros((3, 3)) if inertia is None else numbers(inertia, "inertia", (3, 3))
    if not np.allclose(tensor, tensor.T) or np.linalg.eigvalsh(tensor)[0] < -1e-12:
        raise InputError(
            f"inertia must be symmetric with no negative moment, not {tensor.tolist()}"
        )
    place = tuple(numbers(center, "center", (3,)).tolist())
    chain = copy.copy(arm)
    chain.payload = Payload(positive(mass, "mass", zero=True), place, tuple(tensor.flat))
    return chain


def relative_to(arm: ChainMechanism, link: str) -> ChainMechanism:
    tree = arm.tree
    if not tree:
        raise DescriptionError(f"relative_to needs a URDF, and {arm.name} has none")
    link, world = tree.link(str(link), "frame"), arm.scene_link or arm.base_link
    serial, names = tree.chain(link, arm.flange)
    for name in set(arm.joint_names) - set(names):
        raise DescriptionError(f"{name} of the arm itself moves {link!r}")
    tool = inverse(tree.pose(arm.base_link, arm.flange, {})) @ arm.fk(np.zeros(arm.dof))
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
    chain = ChainMechanism(serial, names, limits, Labels(arm.name, link, arm.tip_link))
    chain.describe_as(arm)
    chain.scene_link, chain.limit_sources = world, {}
    chain.named = {
        key: frozen(
            [dict(zip(arm.joint_names, q, strict=True)).get(name, np.nan) for name in names]
        )
        for key, q in arm.named.items()
    }
    chain.frames = tree.fixed_to(link)
    return chain
