"""An arm as a tree of rigid bodies that stands on its base, at the configuration where it starts.

Each simulated joint has its zero there. So every simulator spawns the arm at rest and within its
limits, although SDF has no portable way to state a joint's first value.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..checks import Array
from ..errors import DescriptionError, warn
from ..geometry.poses import inverse, pose_from_rpy, screw, z_along
from ..model.meshes.files import checked_file, is_empty
from ..model.rods import inertial_of, rods_to
from ..model.shapes import Inertial, Link, Mesh, Shape, Visual
from ..model.tree import Tree
from ..robots.chain_mechanism import ChainMechanism
from .axes import Axis, axes_of

ROD_COLOUR = 0.35, 0.55, 0.8, 1.0
_FRAME = Inertial(1e-6, np.eye(4), 1e-9 * np.eye(3))  # Simulators want some mass in every link.
_ROUNDEST = 1e-3  # of the largest moment of inertia, that the least one must be


@dataclass(frozen=True, eq=False)
class Body:
    """`pose` and `joint_frame`, whose z is the axis, are in the base frame at the start."""

    name: str
    parent: str
    pose: Array
    link: Link
    axis: Axis | None = None  # None if it is fixed to its parent
    joint_frame: Array | None = None


def bodies_of(arm: ChainMechanism, start: Array, skip_missing_meshes: bool = False) -> list[Body]:
    """Parents come before their children, and the base, whose parent is "", first."""
    tree = arm.tree
    bodies = _of_tree(arm, tree, start) if tree else _of_table(arm, start)
    if arm.tip_link not in [body.name for body in bodies]:
        parent = arm.flange if tree else bodies[-1].name
        bodies.append(Body(arm.tip_link, parent, arm.fk(start), Link()))
    if tree:
        bodies = _with_meshes_found(bodies, tree, skip_missing_meshes)
    return _completed(bodies, arm.reach)


def _of_table(arm: ChainMechanism, start: Array) -> list[Body]:
    bodies, frame = [Body(arm.base_link, "", np.eye(4), Link())], arm.serial.links[0]
    for axis, link in axes_of(arm).items():
        value = float(axis.value(start))
        frame = frame @ (screw(2, value) if axis.law.turn else screw(2, 0, value))
        bodies.append(Body(f"{axis.name}_link", bodies[-1].name, frame, Link(), axis, frame))
        frame = frame @ link
    return bodies


def _of_tree(arm: ChainMechanism, tree: Tree, start: Array) -> list[Body]:
    """Joints that the arm does not drive, such as a gripper's, are fixed at their defaults."""
    positions = tree.default_positions() | dict(zip(arm.joint_names, start, strict=True))
    bodies = {arm.base_link: Body(arm.base_link, "", np.eye(4), tree.body(arm.base_link))}
    for parent, name, joint, way in tree.outward(arm.base_link):
        before = bodies[parent].pose
        pose = before @ tree.pose(parent, name, positions)
        bodies[name] = Body(name, parent, pose, tree.body(name))
        if law := joint.law(arm.joint_names):
            frame = (pose if way > 0 else before) @ z_along(way * joint.axis)
            bodies[name] = replace(bodies[name], axis=Axis(joint.name, law), joint_frame=frame)
    return list(bodies.values())


def _with_meshes_found(bodies: list[Body], tree: Tree, skip: bool) -> list[Body]:
    """With each mesh's address turned into the path of a file that is there."""
    faults = [fault for body in bodies for fault in body.link.faults.values()]

    def found(shape: Shape) -> list[Shape]:
        if not isinstance(shape, Mesh):
            return [shape]
        try:
            path = checked_file(tree.locate(shape.path)).path
            return [] if is_empty(path) else [Mesh(path, shape.pose, shape.scale)]
        except DescriptionError as error:
            faults.append(f"{shape.path}: {error}")
            return []

    def whole(link: Link) -> Link:
        visuals = [Visual(shape, rgba) for each, rgba in link.visuals for shape in found(each)]
        collisions = [shape for each in link.collisions for shape in found(each)]
        return replace(link, visuals=tuple(visuals), collisions=tuple(collisions))

    bodies = [replace(body, link=whole(body.link)) for body in bodies]
    if faults and not skip:
        raise DescriptionError(f"{faults[0]}. simulation.skip_missing_meshes goes on without it")
    if faults:
        warn(f"{len(faults)} meshes or shapes are left out of the model. The first: {faults[0]}")
    return bodies


def _completed(bodies: list[Body], reach: float) -> list[Body]:
    """Rods stand in for the shapes, or the mass, of each rigid part that has none."""
    first: dict[str, str] = {}  # of the part that a body is in
    members, ends = defaultdict(list), defaultdict(list)
    for body in bodies:
        first[body.name] = body.name if body.axis or not body.parent else first[body.parent]
        members[first[body.name]].append(body.link)
        if body.axis or body is bodies[-1]:
            end = body.pose if body.joint_frame is None else body.joint_frame
            ends[first[body.parent]].append(end[:, 3])
    whole = []
    for body in bodies:
        link, part = replace(body.link, inertial=_physical(body.link.inertial)), members[body.name]
        if part:
            frame = body.pose if body.joint_frame is None else body.joint_frame
            rods = rods_to([(inverse(frame) @ end)[:3] for end in ends[body.name]], reach)
            rods = [rod.moved(inverse(body.pose) @ frame) for rod in rods]
            if not any(each.visuals or each.collisions for each in part):
                visuals = tuple(Visual(rod, ROD_COLOUR) for rod in rods)
                link = replace(link, visuals=visuals, collisions=tuple(rods))
            if not any(_physical(each.inertial) for each in part):
                link = replace(link, inertial=inertial_of(rods))
        visuals = link.visuals or tuple(Visual(shape) for shape in link.collisions)
        link = replace(link, visuals=visuals, inertial=link.inertial or _FRAME)
        whole.append(replace(body, link=link))
    return whole


def _physical(stated: Inertial | None) -> Inertial | None:
    """In its principal axes. Files often state moments that no body can have."""
    if stated is None or stated.mass <= 0:
        return None
    moments, turn = np.linalg.eigh(stated.tensor)
    moments = moments.clip(max(_ROUNDEST * moments[2], _FRAME.tensor[0, 0]))
    moments[2] = min(moments[2], (1 - _ROUNDEST**2) * (moments[0] + moments[1]))
    axes = pose_from_rpy((0, 0, 0))
    axes[:3, :3] = turn * np.linalg.det(turn)
    return Inertial(stated.mass, stated.pose @ axes, np.diag(moments))
