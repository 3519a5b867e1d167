"""The links and joints of a URDF.

Expat is used directly because it gives line numbers, lets us refuse entities, and accepts the
undeclared prefixes that Gazebo tags often carry. Geometry and meshes are never looked at.
"""

import math
import re
from dataclasses import dataclass, field, replace
from xml.parsers import expat

import numpy as np

from ..errors import DescriptionError, shown, suggestion
from ..geometry.poses import pose_from_quaternion, pose_from_rpy
from ..model.tree import MOVING, Tree, TreeJoint
from .text import MOST_BYTES, UNREADABLE, tidy

MOST_LINKS = 2000
_KINDS = (*MOVING, "fixed", "floating", "planar")
_ATTRIBUTES = {  # of the tags inside a joint that we read
    "origin": ("xyz", "rpy", "quat_xyzw"),
    "axis": ("xyz",),
    "parent": ("link",),
    "child": ("link",),
    "limit": ("lower", "upper", "velocity", "effort", "acceleration", "deceleration", "jerk"),
    "mimic": ("joint", "multiplier", "offset"),
}
_LARGEST = 1e12
_MOST_CANDIDATES = 60


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)

    def text(self, name: str) -> str:
        value = self.attributes.get(name, "").strip()
        if not value or UNREADABLE in value:
            cause = f"is {value!r}: save the file as UTF-8" if value else "is missing"
            raise DescriptionError(f"line {self.line}: the {name} of <{self.tag}> {cause}")
        return value

    def numbers(self, name: str, default: tuple[float, ...], joint: str) -> tuple[float, ...]:
        if name not in self.attributes:
            return default
        try:
            values = tuple(map(float, self.attributes[name].replace("\N{MINUS SIGN}", "-").split()))
        except ValueError:
            values = ()
        largest = math.inf if self.tag == "limit" else _LARGEST
        if len(values) != len(default) or not all(abs(value) <= largest for value in values):
            raise DescriptionError(
                f"line {self.line}: {name} in <{self.tag}> of joint {joint!r} must be "
                f"{len(default)} finite number(s), not {shown(self.attributes[name])}"
            )
        return values


def _parse(text: str) -> _Element:
    """The robot's links and joints, with the tags directly inside the joints."""
    if len(text) > MOST_BYTES:
        raise DescriptionError(f"is larger than the limit of {MOST_BYTES:,} bytes")
    parser = expat.ParserCreate("utf-8")
    stack: list[_Element | None] = [_Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        parent, element = stack[-1], None
        if parent and (
            parent.tag in ("", "joint") or (len(stack) == 2 and tag in ("link", "joint"))
        ):
            element = _Element(tag, attributes, parser.CurrentLineNumber)
            parent.children.append(element)
            if len(parent.children) > 2 * MOST_LINKS:
                raise DescriptionError(
                    f"has more links and joints than the limit of {MOST_LINKS} each"
                )
        stack.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        raise DescriptionError(
            f"line {parser.CurrentLineNumber}: the entity {name!r} is not allowed"
        )

    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: stack.pop()
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(without_declaration(text).encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise DescriptionError(f"is not valid XML: {error}") from None
    assert stack[0]
    return stack[0].children[0]


def without_declaration(text: str) -> str:
    """Without the XML declaration, which is often wrong or not first. Lines keep their numbers."""
    return re.sub(r"<\?xml\s[^>]{0,200}\?>", "", tidy(text), count=1)


def _joint(element: _Element) -> TreeJoint:
    name, kind = element.text("name"), element.text("type")
    place = f"line {element.line}: joint {name!r}"
    if kind not in _KINDS:
        raise DescriptionError(
            f"{place} has the unknown type {shown(kind)}{suggestion(kind, _KINDS)}"
        )
    parts = {tag: _Element(tag, {}, element.line) for tag in _ATTRIBUTES}
    for child in element.children[::-1]:
        known = _ATTRIBUTES.get(child.tag, ())
        slips = (
            [(key, known) for key in child.attributes]
            if known
            else [(child.tag, tuple(_ATTRIBUTES))]
        )
        for word, words in slips:  # A misspelt word would silently fall back to its default.
            if word not in (*words, "dynamics") and (hint := suggestion(word.lower(), words)):
                raise DescriptionError(f"{place} has the unknown word {shown(word)}{hint}")
        parts[child.tag] = child
    origin, limit, mimic = parts["origin"], parts["limit"], parts["mimic"]
    xyz, rpy = (origin.numbers(key, (0.0, 0.0, 0.0), name) for key in ("xyz", "rpy"))
    pose = pose_from_rpy(xyz, rpy)
    if "quat_xyzw" in origin.attributes:
        pose = pose_from_quaternion(xyz, origin.numbers("quat_xyzw", (0.0,) * 4, name))
    lower, upper, velocity = (
        limit.numbers(key, (0.0,), name)[0] for key in _ATTRIBUTES["limit"][:3]
    )
    bounds = (lower, upper) if limit.attributes else None
    follows = kind in MOVING and bool(mimic.attributes)
    return TreeJoint(
        name,
        kind,
        parts["parent"].text("link"),
        parts["child"].text("link"),
        pose,
        np.array(
            parts["axis"].numbers("xyz", (1.0, 0.0, 0.0), name) if kind in MOVING else (0.0,) * 3
        ),
        (-math.inf, math.inf) if kind == "continuous" else bounds,
        abs(velocity) or math.inf,
        mimic.text("joint") if follows else name,
        mimic.numbers("multiplier", (1.0,), name)[0],
        mimic.numbers("offset", (0.0,), name)[0],
        place,
    )


def _following_to_the_end(joint: TreeJoint, joints: dict[str, TreeJoint]) -> TreeJoint:
    for _ in range(len(joints)):
        leader = joints.get(joint.leader)
        if leader is None or (leader.kind not in MOVING and leader.name != joint.name):
            hint = "" if leader else suggestion(joint.leader, joints)
            raise DescriptionError(f"{joint.place} mimics {joint.leader!r}, no moving joint{hint}")
        if leader.leader == leader.name:
            return joint
        offset = joint.offset + joint.multiplier * leader.offset
        multiplier = joint.multiplier * leader.multiplier
        joint = replace(joint, leader=leader.leader, multiplier=multiplier, offset=offset)
    raise DescriptionError(f"{joint.place} is in a cycle of mimic joints")


def parse_urdf(text: str) -> Tree:
    robot = _parse(text)
    if robot.tag != "robot":
        raise DescriptionError(f"its root tag is {shown(robot.tag)}, but a URDF's is 'robot'")
    below: dict[str, list[TreeJoint]] = {}
    joints: dict[str, TreeJoint] = {}
    for element in robot.children:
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
    return Tree(robot.attributes.get("name", "robot"), roots[0], {j.child: j for j in ordered})


def choose_ends(tree: Tree, base: str | None, tip: str | None) -> tuple[str, str]:
    """The base and the tip: as given, or else the one sensible choice."""
    if base:
        base = tree.link(base, "base")
    else:
        base = "base_link" if "base_link" in tree.fixed_to(tree.root) else tree.root
    if tip:
        return base, tree.link(tip, "tip")
    last_joint: dict[str, str | None] = dict.fromkeys(tree.fixed_to(base))
    for joint in tree.joints.values():
        if joint.parent in last_joint and joint.child not in last_joint:
            last_joint[joint.child] = (
                last_joint[joint.parent] if joint.kind == "fixed" else joint.name
            )
    carried = [link for link, joint in last_joint.items() if joint]
    if "tool0" in carried:  # ROS-Industrial's name for the tool frame
        return base, "tool0"
    parents = {joint.parent for joint in tree.joints.values()}
    carriers = {
        last_joint[tree.joints[link].parent]
        for link in carried
        if tree.joints[link].kind != "fixed"
    }
    ends = [link for link in carried if link not in parents and last_joint[link] not in carriers]
    if len(ends) == 1:
        return base, ends[0]
    raise DescriptionError(
        "the tip is not clear; set robot.tip_link, or tip=, to one of: "
        + (", ".join(carried[-_MOST_CANDIDATES:]) or f"none, as no joint moves below {base!r}")
    )
