"""A whole robot as a tree of named links, and the chain between two of them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..checks import Array
from ..errors import DescriptionError, shown, suggestion
from ..geometry.poses import inverse, screw, z_along
from .semantics import Semantics
from .serial import MOST_JOINTS, Joint, Serial
from .shapes import Link

MOVING = ("revolute", "continuous", "prismatic")


@dataclass(frozen=True, eq=False)
class TreeJoint:
    name: str
    kind: str
    parent: str
    child: str
    origin: Array
    axis: Array
    bounds: tuple[float, float] | None
    velocity: float  # infinite if it is not stated
    leader: str  # the joint that it follows in the end; its own name if none
    multiplier: float
    offset: float
    place: str  # where the description defines it
    soft_bounds: tuple[float, ...] | None = None
    acceleration: float = np.inf
    jerk: float = np.inf
    fault: str = ""  # why no chain can hold it
    effort: float = 0.0  # 0 if it is not stated

    def law(self, driven: Sequence[str]) -> Joint | None:
        """How it follows one of the driven joints, if it does."""
        if self.kind not in MOVING or self.leader not in driven or not self.multiplier:
            return None
        gear = {"slide" if self.kind == "prismatic" else "turn": self.multiplier}
        return Joint(driven.index(self.leader), **gear)

    def motion(self, value: float) -> Array:
        """Its displacement, in a frame whose z is its axis."""
        return screw(2, 0, value) if self.kind == "prismatic" else screw(2, value)


@dataclass(frozen=True, eq=False)
class Tree:
    name: str
    root: str
    joints: dict[str, TreeJoint]  # by child link; a parent comes before its children
    bodies: Mapping[str, Link] | None = None
    locate: Callable[[str], Path] = Path  # the file that a mesh's address names
    semantics: Semantics | None = None

    def body(self, link: str) -> Link:
        return (self.bodies or {}).get(link) or Link()

    @property
    def links(self) -> list[str]:
        return [self.root, *self.joints]

    @property
    def free_joints(self) -> list[str]:
        return list(self.default_positions())

    def default_positions(self) -> dict[str, float]:
        return {
            j.name: default_position(j.bounds)
            for j in self.joints.values()
            if j.kind in MOVING and j.leader == j.name
        }

    def link(self, name: str, role: str) -> str:
        """A link's own spelling, whether or not either has a leading slash."""
        for spelling in name, f"/{name}", name.lstrip("/"):
            if spelling == self.root or spelling in self.joints:
                return spelling
        raise DescriptionError(f"the {role} {shown(name)} is no link{suggestion(name, self.links)}")

    def lineage(self, link: str) -> list[TreeJoint]:
        """The joints from the root down to a link."""
        joints = []
        while link != self.root:
            joints.append(self.joints[link])
            link = joints[-1].parent
        return joints[::-1]

    def route(self, base: str, tip: str) -> list[tuple[TreeJoint, int]]:
        """The joints between two links, each with -1 on the way up the tree and 1 down."""
        up, down = self.lineage(base), self.lineage(tip)
        shared = sum(a is b for a, b in zip(up, down, strict=False))
        return [(joint, -1) for joint in up[shared:][::-1]] + [
            (joint, 1) for joint in down[shared:]
        ]

    def pose(self, base: str, link: str, positions: Mapping[str, float]) -> Array:
        """A link's pose in another's frame. A joint without a position stands at zero."""
        pose = np.eye(4)
        for joint, way in self.route(base, link):
            step = joint.origin
            if joint.kind in MOVING and joint.axis.any():
                value = joint.multiplier * positions.get(joint.leader, 0.0) + joint.offset
                step = step @ z_along(joint.axis) @ joint.motion(value) @ z_along(joint.axis).T
            pose = pose @ (step if way > 0 else inverse(step))
        return pose

    def outward(self, base: str) -> Iterator[tuple[str, str, TreeJoint, int]]:
        """Out from the base: a link, the next one, their joint, and its way as in `route`."""
        neighbours: dict[str, list[tuple[str, TreeJoint, int]]] = defaultdict(list)
        for joint in self.joints.values():
            neighbours[joint.parent].append((joint.child, joint, 1))
            neighbours[joint.child].append((joint.parent, joint, -1))
        reached = [(base, "")]
        for link, before in reached:
            for name, joint, way in neighbours[link]:
                if name != before:
                    reached.append((name, link))
                    yield link, name, joint, way

    def fixed_to(self, base: str) -> dict[str, Array]:
        """The pose of each link that no joint moves against the base."""
        top = base
        while top != self.root and self.joints[top].kind == "fixed":
            top = self.joints[top].parent
        poses = {top: self.pose(base, top, {})}
        for joint in self.joints.values():
            if joint.kind == "fixed" and joint.parent in poses:
                poses[joint.child] = poses[joint.parent] @ joint.origin
        return poses

    def with_frame(self, name: str, link: str, pose: Array) -> "Tree":
        """With one more link, which has no body and is fixed at a pose in another's frame."""
        joint = TreeJoint(
            name, "fixed", link, name, pose, np.zeros(3), None, np.inf, name, 1.0, 0.0, name
        )
        return replace(self, joints={**self.joints, name: joint})

    def moved_by(self, base: str, joints: Collection[str]) -> list[str]:
        """The links that some joints move against the base."""
        moved: dict[str, None] = {}
        for before, link, joint, _ in self.outward(base):
            if before in moved or (joint.kind in MOVING and joint.leader in joints):
                moved[link] = None
        return list(moved)

    def chain(self, base: str, tip: str) -> tuple[Serial, list[str]]:
        route = self.route(base, tip)
        moving = [joint for joint, _ in route if joint.kind != "fixed"]
        names = list(dict.fromkeys(joint.leader for joint in moving if joint.multiplier))
        if not names or len(moving) > MOST_JOINTS:
            raise DescriptionError(
                f"{len(moving)} joints move between {base!r} and {tip!r}, "
                f"but a chain has 1 to {MOST_JOINTS}"
            )
        links, joints = [np.eye(4)], []
        for joint, way in route:
            if way > 0:
                links[-1] = links[-1] @ joint.origin
            if joint.kind != "fixed":
                _check(joint)
                frame = z_along(way * joint.axis)
                links[-1] = links[-1] @ frame @ joint.motion(joint.offset)
                if joint.multiplier:
                    gear = {"slide" if joint.kind == "prismatic" else "turn": joint.multiplier}
                    joints.append(Joint(names.index(joint.leader), **gear))
                    links.append(np.eye(4))
                links[-1] = links[-1] @ frame.T
            if way < 0:
                links[-1] = links[-1] @ inverse(joint.origin)
        for joint in self.joints.values():
            if joint.name in names:  # A joint of the chain may follow one beside it.
                _check(joint)
        return Serial(np.array(links), tuple(joints)).compacted(), names


def default_position(bounds: tuple[float, float] | None) -> float:
    """As in MoveIt: zero if the limits allow it, and otherwise their middle."""
    lower, upper = bounds or (0.0, 0.0)
    return 0.0 if lower <= 0 <= upper else (lower + upper) / 2


def _check(joint: TreeJoint) -> None:
    if joint.fault:
        raise DescriptionError(f"{joint.place} {joint.fault}")
    if joint.kind not in MOVING:
        raise DescriptionError(f"{joint.place} is {joint.kind}, which a chain cannot drive")
    if not joint.axis.any():
        raise DescriptionError(f"{joint.place} has the axis 0 0 0, which has no direction")
    if joint.bounds is None and joint.leader == joint.name:
        raise DescriptionError(f"{joint.place} is {joint.kind}, but has no <limit>")
    if joint.bounds and joint.bounds[0] > joint.bounds[1]:
        raise DescriptionError(
            f"{joint.place} has its lower limit, {joint.bounds[0]}, above its upper, "
            f"{joint.bounds[1]}"
        )
