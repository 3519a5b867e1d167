"""The joints that a MoveIt request means by its group's name."""

from dataclasses import replace

from ...description.build import build_robot
from ...description.joint_limits import limits_from
from ...description.schema import MOVEIT_LIMITS
from ...errors import KinematicsError, shown, suggestion
from ...execution.refusal import Refusal
from ...execution.settings import Settings
from ...model.semantics import Group
from ...model.tree import Tree
from ...motion.plan import Planner
from ...robots.chain_mechanism import ChainMechanism
from ...robots.group import JointGroup
from ...robots.mechanism import Mechanism

# These speak of the node's own chain, and not of another group's.
_OWN = "robot.limits.", "robot.tool.", "robot.payload.", "robot.joint_names"
_SHORTEST_ARM = 3  # joints


class Groups:
    def __init__(self) -> None:
        self._chains: dict[str, Mechanism] = {}
        self._groups: dict[tuple[str, ...], Mechanism] = {}

    def joints(self, settings: Settings, name: str) -> tuple[str, ...]:
        """Those of a group that can be driven."""
        group = _group(settings, name)
        return group.joints if group else settings.usual.robot.joint_names

    def is_branched(self, settings: Settings, name: str) -> bool:
        return (
            bool((group := _group(settings, name)) and not group.ends)
            and len(self._within(settings, name)) > 1
        )

    def arms_within(self, settings: Settings, name: str) -> list[Planner]:
        """For a group of groups."""
        return [self.planner(settings, each)[0] for each in self._within(settings, name)]

    def _within(self, settings: Settings, name: str) -> list[str]:
        """The SRDF's chains that lie in a group, but for hands and for the parts of longer ones."""
        tree, joints = settings.usual.robot.tree, set(self.joints(settings, name))
        groups = tree.semantics.groups.items() if tree and tree.semantics else ()
        chains = {
            frozenset(group.joints): key
            for key, group in groups
            if group.ends and len(group.joints) >= _SHORTEST_ARM and joints.issuperset(group.joints)
        }
        return [key for own, key in chains.items() if not any(own < other for other in chains)]

    def of_joints(self, settings: Settings, names: tuple[str, ...]) -> Planner:
        """A planner for any of the description's joints, which takes only joint goals."""
        arm = settings.usual.robot
        assert isinstance(arm, ChainMechanism)
        if names not in self._groups:
            group = JointGroup([arm], names)
            values = {k: v for k, v in settings.values.items() if not k.startswith(_OWN)}
            limits = vars(limits_from(values, group, whole=False)[0])
            for i, name in enumerate(names):
                for field in limits if name in arm.joint_names else ():
                    limits[field][i] = getattr(arm.limits, field)[arm.joint_names.index(name)]
            self._groups[names] = group.with_limits(limits)
        return Planner.of(self._groups[names], settings.usual.pace, None, None, {})

    def planner(self, settings: Settings, name: str) -> tuple[Planner, str]:
        """A planner for a group's joints, and the link that is the group's tip."""
        usual, tree = settings.usual, settings.usual.robot.tree
        if not (group := _group(settings, name)):
            return usual, usual.robot.tip_link
        assert tree
        if not group.ends:
            raise Refusal("NO_IK_SOLUTION", f"the joints of {name!r} form no single chain")
        if name not in self._chains:
            self._chains[name] = _chain(settings, tree, *group.ends)
        if (chain := self._chains[name]).joint_names == usual.robot.joint_names:
            return usual, chain.tip_link
        selection = replace(usual.selection, weights=None, max_travel=None)
        return Planner.of(chain, None, selection, None, {}), chain.tip_link


def _group(settings: Settings, name: str) -> Group | None:
    """None where the name means the node's own robot."""
    tree, own = settings.usual.robot.tree, settings.values["planning.group_name"]
    if not (tree and tree.semantics and name):
        if own and name != own and not (tree and tree.semantics):
            raise Refusal("INVALID_GROUP_NAME", f"the group is {own!r}, not {shown(name)}")
        return None
    if (group := tree.semantics.groups.get(name)) is None:
        hint = suggestion(name, tree.semantics.groups)
        raise Refusal("INVALID_GROUP_NAME", f"the SRDF has no group {shown(name)}{hint}")
    return group


def _chain(settings: Settings, tree: Tree, base: str, tip: str) -> Mechanism:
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
