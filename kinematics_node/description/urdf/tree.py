"""The links and joints of a URDF."""

import math
from dataclasses import replace

import numpy as np

from ...errors import DescriptionError, shown, suggestion
from ...model.tree import MOVING, Tree, TreeJoint
from ...model.units import warn_of_degrees
from .links import link_of, origin_of
from .packages import Packages
from .slips import check_words
from .xml_file import Element, parse_robot

MOST_LINKS = 2000
_KINDS = (*MOVING, "fixed", "floating", "planar")


def _joint(element: Element) -> TreeJoint:
    name, kind = element.text("name"), element.text("type")
    owner = f"joint {name!r}"
    place = f"line {element.line}: {owner}"
    if kind not in _KINDS:
        raise DescriptionError(
            f"{place} has the unknown type {shown(kind)}{suggestion(kind, _KINDS)}"
        )
    motion = ("axis", "limit", "mimic", "safety_controller") if kind in MOVING else ()
    check_words(element, ("parent", "child", "origin", *motion), place)
    rpy = element.first("origin").numbers("rpy", (0.0,) * 3, owner)
    warn_of_degrees(rpy, f"{place}: rpy", "a URDF's angles are in radians")
    limit, mimic, safety = map(element.first, ("limit", "mimic", "safety_controller"))
    lower, upper = (limit.number(key, 0.0, owner) for key in ("lower", "upper"))
    velocity, acceleration, deceleration, jerk = (
        abs(limit.number(key, 0.0, owner)) or math.inf
        for key in ("velocity", "acceleration", "deceleration", "jerk")
    )
    soft = None
    if kind != "continuous" and {"soft_lower_limit", "soft_upper_limit"} & set(safety.attributes):
        soft = tuple(safety.number(f"soft_{end}_limit", 0.0, owner) for end in ("lower", "upper"))
    bounds = (lower, upper) if limit.attributes else None
    axis = element.first("axis").numbers("xyz", (1.0, 0, 0), owner) if motion else (0.0,) * 3
    return TreeJoint(
        name,
        kind,
        element.first("parent").text("link"),
        element.first("child").text("link"),
        origin_of(element, owner),
        np.array(axis),
        (-math.inf, math.inf) if kind == "continuous" else bounds,
        velocity,
        mimic.text("joint") if motion and mimic.attributes else name,
        mimic.number("multiplier", 1.0, owner),
        mimic.number("offset", 0.0, owner),
        place,
        soft,
        min(acceleration, deceleration),
        jerk,
        effort=_effort(limit, owner),
    )


def _effort(limit: Element, owner: str) -> float:
    """One that cannot be read matters only to who asks for torques, and is refused there."""
    try:
        return abs(limit.number("effort", 0.0, owner))
    except DescriptionError:
        return 0.0


def _following_to_the_end(joint: TreeJoint, joints: dict[str, TreeJoint]) -> TreeJoint:
    """A broken mimic, as grippers often have, matters only to a chain that holds it."""
    followed, fault = joint, "is in a cycle of mimic joints"
    for _ in range(len(joints)):
        leader = joints.get(followed.leader)
        if leader is None or (leader.kind not in MOVING and leader.name != joint.name):
            fault = f"mimics {followed.leader!r}, no moving joint"
            break
        if leader.leader == leader.name:
            return followed
        offset = followed.offset + followed.multiplier * leader.offset
        multiplier = followed.multiplier * leader.multiplier
        followed = replace(followed, leader=leader.leader, multiplier=multiplier, offset=offset)
    return replace(joint, leader=joint.name, multiplier=1.0, offset=0.0, fault=fault)


def parse_urdf(text: str, packages: Packages) -> Tree:
    robot = parse_robot(text, "a URDF", ("link", "joint", "material"))
    if max(len(robot.all("link")), len(robot.all("joint"))) > MOST_LINKS:
        raise DescriptionError(f"has more links or joints than the limit of {MOST_LINKS}")
    below: dict[str, list[TreeJoint]] = {}
    joints: dict[str, TreeJoint] = {}
    for element in robot.all("link") + robot.all("joint"):
        name = element.text("name")
        if name in (below if element.tag == "link" else joints):
            raise DescriptionError(f"line {element.line}: {element.tag} {name!r} is defined twice")
        if element.tag == "link":
            below[name] = []
        else:
            joints[name] = _joint(element)
    above: dict[str, TreeJoint] = {}
    for joint in joints.values():
        for link in joint.parent, joint.child:
            if link not in below:
                raise DescriptionError(
                    f"{joint.place} names the missing link {link!r}{suggestion(link, below)}"
                )
        if joint.child in above:
            raise DescriptionError(
                f"{joint.place} makes a cycle: {joint.child!r} is also the child of "
                f"{above[joint.child].name!r}"
            )
        above[joint.child] = joint
        below[joint.parent].append(_following_to_the_end(joint, joints))
    roots = [link for link in below if link not in above]
    ordered = [joint for root in roots for joint in below[root]]
    for joint in ordered:
        ordered.extend(below[joint.child])
    for name in joints.keys() - {joint.name for joint in ordered}:
        raise DescriptionError(f"{joints[name].place} is in or below a cycle of links")
    roots = [root for root in roots if below[root]]
    if len(roots) != 1:
        raise DescriptionError(
            f"must be one tree of links and joints, but its roots are {shown(roots)}"
        )
    materials = {each.attributes.get("name", ""): each for each in robot.all("material")}
    bodies = {link.text("name"): link_of(link, materials) for link in robot.all("link")}
    name, by_child = robot.attributes.get("name", "robot"), {j.child: j for j in ordered}
    return Tree(name, roots[0], by_child, bodies, packages.locate)
