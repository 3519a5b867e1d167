"""The chain that a MoveIt request means by its group's name."""

from dataclasses import replace

from ...description.build import build_robot
from ...description.schema import MOVEIT_LIMITS
from ...errors import KinematicsError, shown, suggestion
from ...model.tree import Tree
from ...motion.plan import Planner
from ...robots import Robot
from ..parameters import Settings
from ..refusal import Refusal

# These speak of the node's own chain, and not of another group's.
_OWN = "robot.limits.", "robot.tool.", "robot.joint_names"


class Groups:
    def __init__(self) -> None:
        self._chains: dict[str, Robot] = {}

    def planner(self, settings: Settings, name: str) -> tuple[Planner, str]:
        """A planner for a group's joints, and the link that is the group's tip."""
        usual, own = settings.usual, settings.values["planning.group_name"]
        tree = usual.robot.internal.tree
        if not (tree and tree.semantics and name):
            if own and name != own:
                raise Refusal("INVALID_GROUP_NAME", f"the group is {own!r}, not {shown(name)}")
            return usual, usual.robot.tip_link
        if (group := tree.semantics.groups.get(name)) is None:
            hint = suggestion(name, tree.semantics.groups)
            raise Refusal("INVALID_GROUP_NAME", f"the SRDF has no group {shown(name)}{hint}")
        if not group.ends:
            raise Refusal("NO_IK_SOLUTION", f"the joints of {name!r} form no single chain")
        if name not in self._chains:
            self._chains[name] = _chain(settings, tree, *group.ends)
        if (chain := self._chains[name]).joint_names == usual.robot.joint_names:
            return usual, chain.tip_link
        selection = replace(usual.selection, weights=None, max_travel=None)
        return Planner.of(chain, None, selection, None, {}), chain.tip_link


def _chain(settings: Settings, tree: Tree, base: str, tip: str) -> Robot:
    values = {k: v for k, v in settings.given.items() if not k.startswith((*_OWN, MOVEIT_LIMITS))}
    stated = tuple(f"{MOVEIT_LIMITS}{joint.name}." for joint, _ in tree.route(base, tip))
    values |= {k: v for k, v in settings.given.items() if k.startswith(stated)}
    try:
        chain = build_robot(values | {"robot.base_link": base, "robot.tip_link": tip})
    except KinematicsError as error:
        raise Refusal("NO_IK_SOLUTION", f"that group cannot be solved: {error}") from None
    robot, lower, upper = settings.usual.robot, chain.limits.lower.copy(), chain.limits.upper.copy()
    for i, joint in enumerate(robot.joint_names):
        if joint in chain.joint_names:
            k = chain.joint_names.index(joint)
            lower[k], upper[k] = robot.limits.lower[i], robot.limits.upper[i]
    return chain.with_limits({"lower": lower, "upper": upper})
