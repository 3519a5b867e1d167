"""MoveIt's SRDF, read against its URDF."""

from ...errors import DescriptionError, shown, warn
from ...model.semantics import Group, Semantics, VirtualJoint
from ...model.tree import Tree, TreeJoint
from .xml_file import Element, parse_robot

MOST_GROUPS = 200
_TAGS = (
    *("group", "end_effector", "virtual_joint"),
    *("disable_collisions", "disable_default_collisions", "enable_collisions"),
)


def parse_srdf(text: str, tree: Tree) -> Semantics:
    robot = parse_robot(text, "an SRDF", (*_TAGS, "link"))
    if robot.all("link") and not any(map(robot.all, _TAGS)):
        raise DescriptionError("has links and no groups, so it is a URDF and no SRDF")
    groups = {element.text("name"): element for element in robot.all("group")}
    if len(groups) > MOST_GROUPS:
        raise DescriptionError(f"has more groups than the limit of {MOST_GROUPS}")
    hands = {element.text("group") for element in robot.all("end_effector")}
    hands |= {n for n, e in groups.items() if hands & {g.text("name") for g in e.all("group")}}
    members = _members(groups, tree)
    if groups and not any(members.values()):
        raise DescriptionError(f"none of its groups {shown(list(groups))} is part of {tree.name!r}")

    def pairs(tag: str) -> frozenset[frozenset[str]]:
        return frozenset(frozenset((e.text("link1"), e.text("link2"))) for e in robot.all(tag))

    return Semantics(
        {name: Group(_ends(joints, tree), name in hands) for name, joints in members.items()},
        _virtual_joint(robot, tree),
        pairs("disable_collisions"),
        frozenset(element.text("link") for element in robot.all("disable_default_collisions")),
        pairs("enable_collisions"),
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
    tip = moving[-1].child
    while len(beyond := [joint.child for joint in ordered if joint.parent == tip]) == 1:
        tip = beyond[0]
    return line[first].parent, tip


def _virtual_joint(robot: Element, tree: Tree) -> VirtualJoint | None:
    for element in robot.all("virtual_joint"):
        if (child := element.text("child_link")).lstrip("/") == tree.root.lstrip("/"):
            kind = element.text("type").lower()
            kind = kind if kind in ("planar", "floating") else "fixed"
            return VirtualJoint(element.text("name"), kind, element.text("parent_frame"))
        warn(f"the SRDF's virtual joint is ignored: {child!r} is not the root, {tree.root!r}")
    return None
