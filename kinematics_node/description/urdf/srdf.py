"""MoveIt's SRDF, read against its URDF."""

import math
from collections.abc import Iterator

from ...errors import DescriptionError, shown, warn
from ...model.semantics import Group, GroupState, Semantics, VirtualJoint
from ...model.tree import Tree, TreeJoint
from .xml_file import Element, parse_robot

MOST_GROUPS = 200
_TAGS = (
    *("group", "group_state", "end_effector", "virtual_joint"),
    *("disable_collisions", "disable_default_collisions", "enable_collisions"),
)


def parse_srdf(text: str, tree: Tree) -> Semantics:
    robot = parse_robot(text, "an SRDF", (*_TAGS, "link"))
    if robot.all("link") and not any(map(robot.all, _TAGS)):
        raise DescriptionError("has links and no groups, so it is a URDF and no SRDF")
    groups = {element.text("name"): element for element in robot.all("group")}
    if len(groups) > MOST_GROUPS:
        raise DescriptionError(f"has more groups than the limit of {MOST_GROUPS}")
    named = {element.text("group") for element in robot.all("end_effector")}
    hands = {n for n, e in groups.items() if named & {n, *(g.text("name") for g in e.all("group"))}}
    members = _members(groups, tree)
    if groups and not any(members.values()):
        raise DescriptionError(f"none of its groups {shown(list(groups))} is part of {tree.name!r}")

    def pairs(tag: str) -> frozenset[frozenset[str]]:
        return frozenset(frozenset((e.text("link1"), e.text("link2"))) for e in robot.all(tag))

    return Semantics(
        {
            n: Group(_ends(j, tree), n in hands, n in named, _driven(j, tree))
            for n, j in members.items()
        },
        _virtual_joint(robot, tree),
        pairs("disable_collisions"),
        frozenset(element.text("link") for element in robot.all("disable_default_collisions")),
        pairs("enable_collisions"),
        tuple(_states(robot, tree)),
    )


def _members(groups: dict[str, Element], tree: Tree) -> dict[str, set[TreeJoint]]:
    """The joints of each group: of its chains, its links and its subgroups, and those it names."""
    by_name, members = {joint.name: joint for joint in tree.joints.values()}, {}
    for name, group in groups.items():
        joints = {by_name.get(element.text("name")) for element in group.all("joint")}
        joints |= {tree.joints.get(element.text("name")) for element in group.all("link")}
        for chain in group.all("chain"):
            try:
                ends = (tree.link(chain.text(f"{end}_link"), end) for end in ("base", "tip"))
                joints |= {joint for joint, _ in tree.route(*ends)}
            except DescriptionError as error:  # MoveIt goes on without such a chain, too.
                warn(f"the SRDF's group {name!r} loses its chain: {error}")
        members[name] = {joint for joint in joints if joint}
    parts = {name: {e.text("name") for e in group.all("group")} for name, group in groups.items()}
    for via in groups:  # Warshall's closure, which a cycle of subgroups cannot trap
        for inner in parts.values():
            if via in inner:
                inner |= parts[via]
    return {n: own.union(*(members.get(p, ()) for p in parts[n])) for n, own in members.items()}


def _driven(joints: set[TreeJoint], tree: Tree) -> tuple[str, ...]:
    names = {joint.name for joint in joints}
    return tuple(name for name in tree.free_joints if name in names)


def _states(robot: Element, tree: Tree) -> Iterator[GroupState]:
    """One that cannot be read is left out whole, or the arm would go somewhere else."""
    free = set(tree.free_joints)
    for state in robot.all("group_state"):
        try:
            joints = [joint for joint in state.all("joint") if joint.text("name") in free]
            positions = {joint.text("name"): float(joint.text("value")) for joint in joints}
            if not all(map(math.isfinite, positions.values())):
                raise ValueError("a value is not finite")
            yield GroupState(state.text("name"), state.text("group"), positions)
        except (ValueError, DescriptionError) as error:
            warn(f"a group_state of the SRDF is left out: {error}")


def _ends(joints: set[TreeJoint], tree: Tree) -> tuple[str, str] | None:
    """The ends of the one chain that holds the moving joints, and no other that could be driven."""
    ordered = [joint for joint in tree.joints.values() if joint in joints]
    moving = [joint for joint in ordered if joint.kind != "fixed"]
    if not moving:
        return None
    line = tree.lineage(moving[-1].child)
    if not set(moving) <= set(line):
        return None
    first = line.index(moving[0])
    if any(j.kind != "fixed" and j.leader == j.name and j not in joints for j in line[first:]):
        return None
    while first and line[first - 1] in joints:
        first -= 1
    return line[first].parent, _tip(moving[-1].child, ordered, tree)


def _tip(last: str, listed: list[TreeJoint], tree: Tree) -> str:
    """Listed fixed joints lead on from the last moving link, over gaps too, until they fork."""
    rigid = {last}
    for joint in tree.joints.values():
        if joint.kind == "fixed" and joint.parent in rigid:
            rigid.add(joint.child)
    beyond = [joint for joint in listed if joint.parent in rigid and joint.child in rigid]
    ways = [tree.lineage(joint.child) for joint in beyond]
    while beyond and all(beyond[0] in way for way in ways):
        last = beyond.pop(0).child
        ways.pop(0)
    return last


def _virtual_joint(robot: Element, tree: Tree) -> VirtualJoint | None:
    for element in robot.all("virtual_joint"):
        if (child := element.text("child_link")).lstrip("/") == tree.root.lstrip("/"):
            kind = element.text("type").lower()
            kind = kind if kind in ("planar", "floating") else "fixed"
            return VirtualJoint(element.text("name"), kind, element.text("parent_frame"))
        warn(f"the SRDF's virtual joint is ignored: {child!r} is not the root, {tree.root!r}")
    return None
