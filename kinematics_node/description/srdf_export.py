"""An SRDF for a robot that came without one."""

from itertools import combinations
from xml.etree import ElementTree

from ..collision.body import body_of
from ..collision.linkage import has_shapes
from ..errors import DescriptionError
from ..robots.mechanism import Mechanism


def unchecked_pairs(robot: Mechanism) -> set[frozenset[str]]:
    """Those of its links that are not checked against each other."""
    tree, pairs = robot.tree, list(combinations(robot.link_names, 2))
    if tree and (semantics := tree.semantics) and semantics.unchecked_pairs:
        return {frozenset(pair) for pair in pairs if not semantics.checks(*pair)}
    try:
        checked = body_of(robot.as_arm(), 0.0, (), ()).pairs if has_shapes(tree) else {}
    except DescriptionError:  # A mesh is missing, so the robot is not checked against itself.
        checked = {}
    return set(map(frozenset, pairs)) - set(map(frozenset, checked))


def srdf_of(robot: Mechanism, group: str) -> str:
    tree, add = robot.tree, ElementTree.SubElement
    root = ElementTree.Element("robot", name=tree.name if tree else robot.name)
    tip = robot.flange if tree else robot.tip_link
    add(add(root, "group", name=group), "chain", base_link=robot.base_link, tip_link=tip)
    for name, q in robot.named.items():
        state = add(root, "group_state", name=name, group=group)
        for joint, value in zip(robot.joint_names, q.tolist(), strict=True):
            add(state, "joint", name=joint, value=repr(value))
    for a, b in sorted(map(sorted, unchecked_pairs(robot))):
        if not tree or {a, b} <= set(tree.links):
            add(root, "disable_collisions", link1=a, link2=b, reason="Default")
    return ElementTree.tostring(root, encoding="unicode")
