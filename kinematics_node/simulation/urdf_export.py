"""A chain as a URDF of rods, with the inertias and servo gains that a simulator needs.

URDF cannot tie a slide to the sine of a turn. So an A-pair becomes a revolute joint and a prismatic
one, `<name>_lift`, which whatever drives the model must move by the A-pair's law.
"""

import math
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ..checks import Array
from ..errors import InputError
from ..geometry.poses import rpy_of, screw, z_along
from ..model.serial import Joint
from ..robots import Chain, Robot

_RADIUS = 0.025  # of a rod, in reaches
_DENSITY = 1000.0  # kg/m^3
_GRAVITY = 9.81
_BANDWIDTH = 60.0  # rad/s, of a servo under its greatest load
_SAG = 0.005  # rad or reaches, under the greatest weight, before the integral term takes over
_INTEGRAL_RATE = 5.0  # 1/s
_NO_LIMIT = 1e3  # reaches; URDF has no prismatic joint without limits
_SHORTEST_ROD = 1e-6  # reaches; a shorter one has no direction


@dataclass(frozen=True)
class Axis:
    """One joint of the URDF: how it follows the chain, and its PI servo.

    The damping is the joint's own. Simulators integrate that implicitly, and so stay stable.
    """

    name: str
    law: Joint
    after: Array  # the link that follows it
    stiffness: float

    @property
    def damping(self) -> float:
        return 2 * self.stiffness / _BANDWIDTH

    @property
    def integral_gain(self) -> float:
        return _INTEGRAL_RATE * self.stiffness

    def value(self, q: Array) -> float:
        law, x = self.law, float(q[self.law.variable])
        return (law.turn + law.slide) * x + law.lift * math.sin(x / 2)


def axes_of(arm: Robot) -> list[Axis]:
    if not isinstance(arm, Chain):
        raise InputError(f"{arm.name} has closed loops, which a URDF cannot describe")
    parts: list[tuple[str, Joint, Array]] = []
    for i, (joint, link) in enumerate(
        zip(arm.internal.serial.joints, arm.internal.serial.links[1:], strict=True)
    ):
        name = arm.joint_names[joint.variable]
        leads = joint.turn + joint.slide == 1 and name not in [part[0] for part in parts]
        name = name if leads else f"{name}_follower_{i + 1}"
        if joint.lift:
            parts.append((name, Joint(joint.variable, turn=joint.turn), np.eye(4)))
            name, joint = f"{name}_lift", Joint(joint.variable, lift=joint.lift)
        parts.append((name, joint, link))
    axes, mass, length = [], 0.0, 2 * _RADIUS * arm.reach
    for name, law, link in reversed(parts):
        mass += sum(_mass(radius, size) for _, radius, size in _rods(link, arm.reach))
        length += float(np.linalg.norm(link[:3, 3]))
        inertia, load = (mass * length**2 / 2, mass * length / 2) if law.turn else (mass, mass)
        sag = _SAG if law.turn else _SAG * arm.reach
        axes.append(Axis(name, law, link, max(inertia * _BANDWIDTH**2, load * _GRAVITY / sag)))
    return axes[::-1]


def add(parent: Element, tag: str, text: object = None, **attributes: object) -> Element:
    element = ElementTree.SubElement(parent, tag, {k: _text(v) for k, v in attributes.items()})
    element.text = None if text is None else _text(text)
    return element


def text_of(root: Element) -> str:
    ElementTree.indent(root)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def urdf_of(arm: Robot) -> str:
    return text_of(urdf_element(arm))


def urdf_element(arm: Any) -> Element:
    axes, robot = axes_of(arm), Element("robot", name=arm.name)
    add(add(robot, "material", name="rod"), "color", rgba=(0.35, 0.55, 0.8, 1))
    parent, origin = arm.base_link, arm.internal.serial.links[0]
    _link(robot, parent, origin, arm.reach)
    for axis in axes:
        child = f"{axis.name}_link"
        _link(robot, child, axis.after, arm.reach)
        _movable(_joint(robot, axis.name, parent, child, origin), axis, arm)
        parent, origin = child, axis.after
    add(robot, "link", name=arm.tip_link)
    _joint(robot, f"{arm.tip_link}_mount", parent, arm.tip_link, origin)
    return robot


def _joint(robot: Element, name: str, parent: str, child: str, origin: Array) -> Element:
    joint = add(robot, "joint", name=name, type="fixed")
    add(joint, "parent", link=parent)
    add(joint, "child", link=child)
    _origin(joint, origin)
    return joint


def _movable(joint: Element, axis: Axis, arm: Chain) -> None:
    law, v, limits = axis.law, axis.law.variable, arm.limits
    gear = law.turn + law.slide
    ends = np.sort(gear * np.array([limits.lower[v], limits.upper[v]])) if gear else None
    ends = np.array([-1, 1]) * abs(law.lift) if ends is None else ends
    endless = law.turn and np.isinf(ends).all()
    joint.set("type", "continuous" if endless else "revolute" if law.turn else "prismatic")
    add(joint, "axis", xyz=(0, 0, 1))
    velocity = limits.velocity[v] * (abs(gear) + abs(law.lift) / 2)
    limit = add(joint, "limit", effort=axis.stiffness + axis.damping * velocity, velocity=velocity)
    if not endless:
        lower, upper = np.nan_to_num(
            ends, posinf=_NO_LIMIT * arm.reach, neginf=-_NO_LIMIT * arm.reach
        )
        limit.attrib.update(lower=_text(lower), upper=_text(upper))
    add(joint, "dynamics", damping=axis.damping)
    if gear and axis.name != arm.joint_names[v]:
        add(joint, "mimic", joint=arm.joint_names[v], multiplier=gear)


def _rods(link: Array, reach: float) -> list[tuple[Array, float, float]]:
    """The frame, radius and length of a hub, a rod along the axis, and a rod to the next joint."""
    radius, rods = _RADIUS * reach, []
    corner = np.array([0.0, 0.0, link[2, 3]])
    for start, end in (np.zeros(3), corner), (corner, link[:3, 3]):
        if (length := float(np.linalg.norm(end - start))) > _SHORTEST_ROD * reach:
            frame = z_along(end - start)
            frame[:3, 3] = (start + end) / 2
            rods.append((frame, radius, length))
    return [(np.eye(4), 1.4 * radius, 3 * radius), *rods]


def _mass(radius: float, length: float) -> float:
    return _DENSITY * math.pi * radius**2 * length


def _link(robot: Element, name: str, after: Array, reach: float) -> None:
    """Without collision shapes: the rods of neighbouring links overlap."""
    link, rods = add(robot, "link", name=name), _rods(after, reach)
    masses = np.array([_mass(radius, length) for _, radius, length in rods])
    centre, inertia = masses @ [frame[:3, 3] for frame, *_ in rods] / masses.sum(), np.zeros((3, 3))
    for mass, (frame, radius, length) in zip(masses, rods, strict=True):
        visual = add(link, "visual")
        _origin(visual, frame)
        add(add(visual, "geometry"), "cylinder", radius=radius, length=length)
        add(visual, "material", name="rod")
        across, turn, arm = (3 * radius**2 + length**2) / 12, frame[:3, :3], frame[:3, 3] - centre
        inertia += mass * turn @ np.diag([across, across, radius**2 / 2]) @ turn.T
        inertia += mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    inertial, frame = add(link, "inertial"), screw(2, 0.0)
    frame[:3, 3] = centre
    _origin(inertial, frame)
    add(inertial, "mass", value=masses.sum())
    entries = {f"i{'xyz'[i]}{'xyz'[j]}": inertia[i, j] for i in range(3) for j in range(i, 3)}
    add(inertial, "inertia", **entries)


def _origin(parent: Element, pose: Array) -> None:
    add(parent, "origin", xyz=pose[:3, 3], rpy=rpy_of(pose))


def _text(value: Any) -> str:
    return (
        value if isinstance(value, str) else " ".join(map(repr, (np.ravel(value) + 0.0).tolist()))
    )
