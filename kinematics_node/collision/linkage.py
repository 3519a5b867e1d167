"""A chain's links as a tree of frames that starts at its base, and the shapes that they carry."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..errors import DescriptionError, InputError, shown, suggestion, warn
from ..geometry.poses import inverse, pose_from_rpy, z_along
from ..model.meshes.files import checked_file, is_empty
from ..model.serial import VARIABLE, Joint, Serial
from ..model.shapes import Capsule, Mesh, Shape
from ..model.tree import Tree
from .distance.layout import DEEPEST_LINK, PARENT

_FIXED = Joint(-1)
_SHORTEST = 1e-6  # reaches; a shorter rod has no direction


class Arm(NamedTuple):
    """What collisions need to know of a chain."""

    serial: Serial
    tree: Tree | None
    joint_names: tuple[str, ...]
    base_link: str
    tip_link: str
    units: tuple[float, ...]  # of the joints: a radian, or the reach for a slide
    scene_link: str = ""  # in whose frame the obstacles stand, if that is not the base


class Mount(NamedTuple):
    """Where a link is: at a pose in the frame of a row, and next to the link before it."""

    row: int
    pose: Array
    parent: str = ""


class Linkage:
    def __init__(self) -> None:
        self.rows, self.links = [_row(np.eye(4), 0, _FIXED)], dict[str, Mount]()

    def add(self, parent: int, pose: Array, joint: Joint = _FIXED) -> int:
        if len(self.lineage(parent)) >= DEEPEST_LINK:
            raise DescriptionError(f"a link hangs from more than {DEEPEST_LINK - 2} moving joints")
        self.rows.append(_row(pose, parent, joint))
        return len(self.rows) - 1

    def lineage(self, row: int) -> list[int]:
        """A row, and those that carry it."""
        return [row, *self.lineage(int(self.rows[row][PARENT]))] if row else [0]

    def mount(self, link: str) -> Mount:
        for spelling in link, f"/{link}", link.lstrip("/"):
            if spelling in self.links:
                return self.links[spelling]
        raise InputError(f"{shown(link)} is no link{suggestion(link, self.links)}")


def _row(pose: Array, parent: int, joint: Joint) -> Array:
    row = np.empty(PARENT + 1)
    row[:VARIABLE] = pose[:3].T.ravel()
    row[VARIABLE:] = joint.variable, joint.turn, joint.slide, joint.lift, parent
    return row


def has_shapes(tree: Tree | None) -> bool:
    bodies = (tree.bodies or {}).values() if tree else ()
    return any(body.collisions or "collision" in body.faults for body in bodies)


def linkage_of(arm: Arm, states: Mapping[str, float]) -> Linkage:
    """`states` are the values of joints that the arm does not drive."""
    if not (tree := arm.tree):
        return _of_table(arm)
    positions = tree.default_positions()
    for name in states.keys() - {joint.name for joint in tree.joints.values()}:
        raise InputError(f"{shown(name)} in joint_states is no joint{suggestion(name, positions)}")
    linkage = _of_tree(arm, tree, positions | dict(states) | dict.fromkeys(arm.joint_names, 0.0))
    if arm.tip_link not in linkage.links:  # It is a tool's.
        flange, tip = (
            arm.tip_link.removesuffix("_tool"),
            arm.serial.frames(np.zeros(arm.serial.dof)),
        )
        mount = linkage.links[flange]
        tool = inverse(tree.pose(arm.base_link, flange, {})) @ tip[-1]
        linkage.links[arm.tip_link] = Mount(mount.row, mount.pose @ tool, flange)
    return linkage


@lru_cache(maxsize=8)
def link_names(arm: Arm) -> tuple[str, ...]:
    return tuple(linkage_of(arm, {}).links)


def _of_table(arm: Arm) -> Linkage:
    linkage, last = Linkage(), arm.base_link
    linkage.links[last] = Mount(0, np.eye(4))
    for i, (joint, link) in enumerate(zip(arm.serial.joints, arm.serial.links, strict=False)):
        linkage.links[f"link_{i + 1}"] = Mount(linkage.add(i, link, joint), np.eye(4), last)
        last = f"link_{i + 1}"
    linkage.links.setdefault(arm.tip_link, Mount(i + 1, arm.serial.links[-1], last))
    return linkage


def _of_tree(arm: Arm, tree: Tree, positions: Mapping[str, float]) -> Linkage:
    linkage = Linkage()
    linkage.links[root := arm.scene_link or arm.base_link] = Mount(0, np.eye(4))
    for parent, name, joint, way in tree.outward(root):
        row, before, _ = linkage.links[parent]
        pose = before @ tree.pose(parent, name, positions)
        if law := joint.law(arm.joint_names):
            frame = (pose if way > 0 else before) @ z_along(way * joint.axis)
            row, pose = linkage.add(row, frame, law), inverse(frame) @ pose
        linkage.links[name] = Mount(row, pose, parent)
    return linkage


@lru_cache(maxsize=8)
def shapes_of(tree: Tree) -> dict[str, list[Shape]]:
    """By link, with each mesh's file found."""
    shapes, bare = {}, []
    for name, body in (tree.bodies or {}).items():
        if fault := body.faults.get("collision"):
            raise DescriptionError(fault)
        if found := [each for s in body.collisions for each in _found(s, name, tree)]:
            shapes[name] = found
        elif body.visuals and not body.collisions:
            bare.append(name)
    if bare:
        warn(f"these links have a <visual> but no <collision>, and are not checked: {shown(bare)}")
    return shapes


def _found(shape: Shape, link: str, tree: Tree) -> list[Shape]:
    if not isinstance(shape, Mesh):
        return [shape]
    try:
        if not is_empty(path := checked_file(tree.locate(shape.path)).path):
            return [Mesh(path, shape.pose, shape.scale)]
    except DescriptionError as error:
        raise DescriptionError(f"link {link!r} needs {shape.path}: {error}") from None
    warn(f"the mesh {shape.path} of link {link!r} is empty, so it gives that link no shape")
    return []


def capsules_of(arm: Arm, linkage: Linkage, radius: float) -> dict[str, list[Shape]]:
    """By link: along each joint's axis, and then across to the next joint or the tip."""
    shapes: dict[str, list[Shape]] = defaultdict(list)
    owners = {mount.row: name for name, mount in reversed(linkage.links.items())}

    def add(row: int, ends: Sequence[Array], frame: Array) -> None:
        if (length := float(np.linalg.norm(ends[1] - ends[0]))) > _SHORTEST * arm.serial.scale:
            pose = frame @ pose_from_rpy((ends[0] + ends[1]) / 2) @ z_along(ends[1] - ends[0])
            back = inverse(linkage.links[owners[row]].pose)
            shapes[owners[row]].append(Capsule(radius, length, back @ pose))

    tip = linkage.links[arm.tip_link]
    rows, end = linkage.lineage(tip.row), tip.pose[:3, 3]
    for row in rows[:-1]:
        values, corner = linkage.rows[row], end * (0, 0, 1)
        fixed = np.vstack([values[:VARIABLE].reshape(4, 3).T, (0, 0, 0, 1)])
        add(row, (corner, end), np.eye(4))
        if values[VARIABLE + 2 : PARENT].any():
            add(row, (np.zeros(3), corner), np.eye(4))
        else:  # A turn leaves this rod where it is, so a first one may stand on the floor.
            add(int(values[PARENT]), (np.zeros(3), corner), fixed)
        end = fixed[:3, 3]
    return dict(shapes)
