"""A chain as a URDF of rods."""

from xml.etree.ElementTree import Element

import numpy as np

from ..checks import Array
from ..geometry.poses import rpy_of
from ..model.rods import inertial_of, rods_to
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Mechanism
from .axes import Axis, as_chain, axes_of
from .bodies import ROD_COLOUR
from .xml_text import add, text_of

_NO_LIMIT = 1e3  # reaches; URDF has no prismatic joint without limits
_EFFORT = 1e6  # URDF demands a limit, and the chain knows none.


def urdf_of(robot: Mechanism) -> str:
    arm, root = as_chain(robot), Element("robot", name=robot.name)
    add(add(root, "material", name="rod"), "color", rgba=ROD_COLOUR)
    parent, origin = arm.base_link, arm.serial.links[0]
    _link(root, parent, origin, arm.reach)
    for axis, after in axes_of(arm).items():
        child = f"{axis.name}_link"
        _link(root, child, after, arm.reach)
        _movable(_joint(root, axis.name, parent, child, origin), axis, arm)
        parent, origin = child, after
    add(root, "link", name=arm.tip_link)
    _joint(root, f"{arm.tip_link}_mount", parent, arm.tip_link, origin)
    return text_of(root)


def _joint(robot: Element, name: str, parent: str, child: str, origin: Array) -> Element:
    joint = add(robot, "joint", name=name, type="fixed")
    add(joint, "parent", link=parent)
    add(joint, "child", link=child)
    _origin(joint, origin)
    return joint


def _movable(joint: Element, axis: Axis, arm: ChainMechanism) -> None:
    law, ends, far = axis.law, axis.range(arm), _NO_LIMIT * arm.reach
    endless = law.turn and np.isinf(ends).all()
    joint.set("type", "continuous" if endless else "revolute" if law.turn else "prismatic")
    add(joint, "axis", xyz=(0, 0, 1))
    bounds = {} if endless else dict(zip(("lower", "upper"), ends.clip(-far, far), strict=True))
    add(joint, "limit", None, effort=_EFFORT, velocity=axis.top_speed(arm), **bounds)
    if not law.lift and axis.name != (leader := arm.joint_names[law.variable]):
        add(joint, "mimic", joint=leader, multiplier=law.turn + law.slide)


def _link(robot: Element, name: str, after: Array, reach: float) -> None:
    link, rods = add(robot, "link", name=name), rods_to([after[:3, 3]], reach)
    for rod in rods:
        for tag in "visual", "collision":
            _origin(part := add(link, tag), rod.pose)
            add(add(part, "geometry"), "cylinder", radius=rod.radius, length=rod.length)
            if tag == "visual":
                add(part, "material", name="rod")
    (mass, centre, tensor), inertial = inertial_of(rods), add(link, "inertial")
    _origin(inertial, centre)
    add(inertial, "mass", value=mass)
    add(inertial, "inertia", None, **moments_of(tensor))


def moments_of(tensor: Array) -> dict[str, float]:
    return {f"i{'xyz'[i]}{'xyz'[j]}": tensor[i, j] for i in range(3) for j in range(i, 3)}


def _origin(parent: Element, pose: Array) -> None:
    add(parent, "origin", xyz=pose[:3, 3], rpy=rpy_of(pose))
