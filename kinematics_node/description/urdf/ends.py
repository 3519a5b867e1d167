"""Which links of a URDF are the base and the tip of its arm."""

import re
from collections import defaultdict

import numpy as np

from ...errors import DescriptionError, shown, suggestion
from ...model.tree import Tree, TreeJoint

_MOST_OFFERED = 5
_SHORTEST_ARM, _LONGEST_FINGER = 3, 4  # moving joints

# Names that makers give their frames and joints, matched as words of the name.
_TOOL = re.compile(r"\b(tcp|tool\d*|eef?|end ?effector|grasp ?target|grasp|(gripper|grip) frame)\b")
_MOUNT = re.compile(r"\b(flange|hand|palm|gripper)\b")
_FINGER = re.compile(r"finger|jaw|claw|knuckle|thumb")
_GRIPPER = re.compile(r"grip")
_WRIST = re.compile(r"wrist|roll|pitch|yaw|rot|pan|tilt|twist")
_SENSOR = re.compile(r"camera|optical|sensor|imu|laser|lidar|depth")


def choose_ends(tree: Tree, base: str | None, tip: str | None, group: str) -> tuple[str, str]:
    """As given; or else those of the SRDF's group; or else the one sensible choice."""
    base, tip = base and tree.link(base, "base"), tip and tree.link(tip, "tip")
    if base and tip:
        return base, tip
    usual = base or ("base_link" if "base_link" in tree.fixed_to(tree.root) else tree.root)
    chains = _chains(tree, group)
    if len(set(chains.values())) > 1:  # The URDF, or the end that is given, may settle it.
        found = tip or _Limbs(tree, usual).tip()
        fitting = {name: ends for name, ends in chains.items() if ends[1] == found}
        if len(set(fitting.values())) != 1 and not tip:
            raise DescriptionError(
                "the SRDF has several arms; set planning.group_name, group= or --group to one of: "
                + ", ".join(chains)
            )
        chains = fitting if len(set(fitting.values())) == 1 else {}
    if ends := next(iter(chains.values()), None):
        return base or ends[0], tip or ends[1]
    if tip := tip or _Limbs(tree, usual).tip():
        return usual, tip
    if not (likely := _Limbs(tree, usual).likely()):
        raise DescriptionError(f"the tip is not clear, as no joint moves below {usual!r}")
    raise DescriptionError(
        "the tip is not clear; set robot.tip_link, tip= or --tip to a link, most likely one of: "
        + ", ".join(likely[:_MOST_OFFERED])
    )


def _chains(tree: Tree, group: str) -> dict[str, tuple[str, str]]:
    """The SRDF's group of that name, or without a name those that may be the arm."""
    if not tree.semantics:
        return {}
    groups = tree.semantics.groups
    if group and group not in groups:
        hint = suggestion(group, groups) or f"; it has {shown(list(groups))}"
        raise DescriptionError(f"the SRDF has no group {shown(group)}{hint}")
    if group and not groups[group].ends:
        raise DescriptionError(f"the joints of the SRDF's group {group!r} form no single chain")
    chains = {name: each.ends for name, each in groups.items() if each.ends}
    if group:
        return {group: chains[group]}
    arms = {
        name: ends
        for name, ends in chains.items()
        if not any(_is_finger(joint) for joint, _ in tree.route(*ends) if joint.kind != "fixed")
    }
    plain = {name: ends for name, ends in arms.items() if not groups[name].has_end_effector}
    long = {
        name: ends
        for name, ends in arms.items()
        if sum(joint.kind != "fixed" for joint, _ in tree.route(*ends)) >= _SHORTEST_ARM
    }
    # Many an SRDF names the arm itself as the end effector, to get a marker at its tip.
    named = {name: ends for name, ends in long.items() if groups[name].is_end_effector}
    return named if named and not plain.keys() & long.keys() else plain or arms


def _words(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _is_finger(joint: TreeJoint) -> bool:
    name = joint.name.lower()
    named = _FINGER.search(f"{name} {joint.child.lower()}") or _GRIPPER.search(name)
    return bool(named) and not _WRIST.search(name)


class _Limbs:
    """The rigid bodies that move against the base. Each is known by its first link."""

    def __init__(self, tree: Tree, base: str) -> None:
        self._tree, self._parents = tree, {joint.parent for joint in tree.joints.values()}
        body_of, self._depth = dict.fromkeys(tree.fixed_to(base), base), {base: 0}
        self._links: dict[str, list[str]] = {}
        self._children: dict[str, list[str]] = defaultdict(list)
        for link, joint in tree.joints.items():
            if joint.parent in body_of and link not in body_of:
                parent = body_of[joint.parent]
                body_of[link] = parent if joint.kind == "fixed" else link
                self._links.setdefault(body_of[link], []).append(link)
                if joint.kind != "fixed":
                    self._children[parent].append(link)
                    self._depth[link] = self._depth[parent] + 1
        self._height: dict[str, int] = {}
        for body in reversed(self._depth):
            self._height[body] = 1 + max(
                map(self._height.__getitem__, self._children[body]), default=0
            )
        self._wrists, ahead = [], list(self._children[base])
        for body in ahead:
            limbs = [child for child in self._children[body] if not self._is_finger(child, body)]
            ahead += limbs
            self._wrists += [] if limbs else [body]

    def _is_finger(self, body: str, palm: str) -> bool:
        if self._depth[palm] < _SHORTEST_ARM - 1 or self._height[body] > _LONGEST_FINGER:
            return False
        joint, siblings = self._tree.joints[body], self._children[palm]
        if _is_finger(joint):
            return not _is_finger(self._tree.joints[palm])  # A lone finger may be the robot.
        if self._depth[palm] < _SHORTEST_ARM:
            return False
        if len(siblings) > 1:
            return max(self._height[each] for each in siblings) <= _LONGEST_FINGER - 1
        lone_jaw = self._height[body] == 1 and not self._tools(body)
        return lone_jaw and bool(set(self._tools(palm)) - self._parents)

    def _tools(self, body: str) -> list[str]:
        words = {link: _words(link) for link in self._links[body]}
        return [link for link, w in words.items() if _TOOL.search(w) and not _SENSOR.search(w)]

    def tip(self) -> str | None:
        if any("tool0" in links for links in self._links.values()):  # ROS-Industrial's tool frame
            return "tool0"
        if len(self._wrists) != 1:
            return None
        wrist = self._wrists[0]
        leaves = [link for link in self._links[wrist] if link not in self._parents]
        if len(leaves) == 1 and not self._children[wrist]:
            return leaves[0]
        tools = self._tools(wrist)
        tools = [link for link in tools if link in leaves] or tools
        poses = [self._tree.pose(wrist, link, {}) for link in tools[: _MOST_OFFERED + 1]]
        agree = len(tools) <= _MOST_OFFERED and all(np.allclose(p, poses[0]) for p in poses)
        return tools[0] if tools and agree else None

    def likely(self) -> list[str]:
        """The links of the longest limbs' ends, tool frames first, and then those farthest out."""

        def rank(link: str) -> tuple[bool, bool, bool]:
            words = _words(link)
            unlikely = bool(_SENSOR.search(words) or _FINGER.search(words))
            return unlikely, not _TOOL.search(words), not _MOUNT.search(words)

        longest = max((self._depth[wrist] for wrist in self._wrists), default=0)
        limbs = [
            sorted(self._links[w][::-1], key=rank)
            for w in self._wrists
            if self._depth[w] == longest
        ]
        return [
            link
            for _, link in sorted(((i, link) for links in limbs for i, link in enumerate(links)))
        ]
