"""One arm's share of a description that has several, so that each can be a model of its own."""

import copy
from collections.abc import Mapping
from dataclasses import replace

from ..robots.chain_mechanism import ChainMechanism


def share_of(group: str, arms: Mapping[str, ChainMechanism]) -> ChainMechanism:
    """The first arm gets the links that no arm moves. In the others' models, those are bare."""
    arm, tree = copy.copy(arms[group]), arms[group].tree
    assert tree
    others = [name for key, other in arms.items() if key != group for name in other.joint_names]
    gone, own = (set(tree.moved_by(arm.base_link, names)) for names in (others, arm.joint_names))
    bodies = {k: v for k, v in (tree.bodies or {}).items() if k in own or group == next(iter(arms))}
    joints = {link: joint for link, joint in tree.joints.items() if link not in gone}
    arm.tree = replace(tree, joints=joints, bodies=bodies)
    return arm
