"""The several arms that `planning.groups` names, all in one base frame."""

from itertools import combinations

from ..errors import DescriptionError, shown
from ..robots.chain_mechanism import ChainMechanism
from .build import build_robot
from .schema import Values


def groups_of(values: Values) -> list[str]:
    return [name for name in values.get("planning.groups") or () if name]


def arms_from(values: Values) -> dict[str, ChainMechanism]:
    """Their base is `robot.base_link`, or else the last link that carries all their own bases."""
    groups = groups_of(values)
    if len(set(groups)) < max(len(groups), 2):
        raise DescriptionError(f"planning.groups must name different groups, not {shown(groups)}")
    for name in "robot.tip_link", "robot.joint_names":
        if values.get(name):
            raise DescriptionError(f"{name} is for one arm; the SRDF gives that of each group")
    arms = {group: _arm(values, group) for group in groups}
    if len({arm.base_link for arm in arms.values()}) > 1:
        base = _carrier(list(arms.values()))
        arms = {group: _arm({**values, "robot.base_link": base}, group) for group in groups}
    for (a, first), (b, second) in combinations(arms.items(), 2):
        if shared := [name for name in first.joint_names if name in second.joint_names]:
            raise DescriptionError(
                f"the groups {a!r} and {b!r} share {shared[0]}, and only one controller can drive "
                "it: give groups without it, and set robot.base_link to the link that it moves"
            )
    return arms


def _arm(values: Values, group: str) -> ChainMechanism:
    arm = build_robot({**values, "planning.group_name": group})
    if not (isinstance(arm, ChainMechanism) and arm.tree and arm.tree.semantics):
        raise DescriptionError("planning.groups needs a URDF and an SRDF")
    return arm


def _carrier(arms: list[ChainMechanism]) -> str:
    tree = arms[0].tree
    assert tree
    lineages = [[joint.child for joint in tree.lineage(arm.base_link)] for arm in arms]
    shared = [link for link in lineages[0] if all(link in each for each in lineages)]
    return shared[-1] if shared else tree.root
