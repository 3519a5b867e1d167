"""A robot as meshes, and where each lies in a configuration."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import trimesh

from ..checks import Array
from ..collision.body import joints_of
from ..collision.distance.layout import PARENT
from ..collision.linkage import capsules_of, linkage_of
from ..errors import DescriptionError, warn
from ..geometry.poses import z_along
from ..model.meshes.files import triangles_of
from ..model.rods import RADIUS
from ..model.serial import VARIABLE, Joint
from ..model.shapes import Box, Capsule, Cylinder, Mesh, Shape, Sphere, Triangles
from ..model.tree import Tree
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Mechanism

_PLANE = 3.0  # reaches of a plane that are drawn
_SIDES = 20

Stance = tuple[Array, Array]  # joint values, and the tip's pose


class Solid(NamedTuple):
    vertices: Array
    faces: Array


def solid_of(shapes: Iterable[Shape], reach: float) -> Solid:
    whole = trimesh.util.concatenate([_mesh(s, reach).apply_transform(s.pose) for s in shapes])
    return Solid(np.asarray(whole.vertices, np.float32), np.asarray(whole.faces, np.uint32))


def _mesh(shape: Shape, reach: float) -> trimesh.Trimesh:
    make = trimesh.creation
    if isinstance(shape, Mesh | Triangles):
        return trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles_of(shape)))
    if isinstance(shape, Sphere):
        return make.icosphere(2, shape.radius)
    if isinstance(shape, Capsule):
        return make.capsule(shape.length, shape.radius, (_SIDES // 2, _SIDES))
    if isinstance(shape, Cylinder):
        return make.cylinder(shape.radius, shape.length, _SIDES)
    return make.box(
        shape.size if isinstance(shape, Box) else (_PLANE * reach,) * 2 + (1e-4 * reach,)
    )


class ChainSolids:
    """One solid for each link: `fine` to look at, and `coarse` for its many ghosts."""

    def __init__(self, robot: ChainMechanism, radius: float) -> None:
        arm = robot.as_arm()
        self._own, self._joints = arm.joint_names, joints_of(arm)
        self._defaults = arm.tree.default_positions() if arm.tree else {}
        self.beside: Mapping[str, float] = {}  # the values of the joints that it does not drive
        self._linkage = linkage_of(arm._replace(joint_names=self._joints), {})
        shapes = _found_shapes(arm.tree) if arm.tree else {}
        if not any(self._linkage.links[name].row for name in shapes):
            rods = capsules_of(arm, self._linkage, radius or RADIUS * robot.reach)
            shapes = {name: (each, each) for name, each in rods.items()}
        self._links = list(shapes)
        self.fine, self.coarse = (
            [solid_of(each[k], robot.reach) for each in shapes.values()] for k in (0, 1)
        )
        driven = linkage_of(arm, {}).links
        self.moves = [driven[name].row > 0 for name in shapes]

    def frames(self, q: Array) -> list[Array]:
        values = {**self._defaults, **self.beside, **dict(zip(self._own, q, strict=True))}
        frames, q = [np.eye(4)], np.array([values[name] for name in self._joints])
        for row in self._linkage.rows[1:]:
            fixed, joint = np.eye(4), Joint(int(row[VARIABLE]), *row[VARIABLE + 1 : PARENT])
            fixed[:3] = row[:VARIABLE].reshape(4, 3).T
            frames.append(frames[int(row[PARENT])] @ fixed @ joint.motion(q[joint.variable]))
        return frames

    def link_pose(self, link: str, stance: Stance) -> Array:
        mount = self._linkage.mount(link)
        return self.frames(stance[0])[mount.row] @ mount.pose

    def placed(self, stance: Stance) -> list[Array]:
        """For each solid, the (N, 4, 4) matrices of its copies. They may stretch it."""
        frames, mounts = self.frames(stance[0]), map(self._linkage.links.__getitem__, self._links)
        return [(frames[mount.row] @ mount.pose)[None] for mount in mounts]


class PlatformSolids:
    """One rod, stretched along each line of the legs and the rim."""

    def __init__(self, robot: Mechanism, radius: float) -> None:
        self._outline, self.moves = robot.outline, [True]
        self.beside: Mapping[str, float] = {}
        rod = Cylinder(radius or RADIUS * robot.reach, 1.0, (0, 0, 0.5))
        self.fine = self.coarse = [solid_of([rod], robot.reach)]

    def link_pose(self, link: str, stance: Stance) -> Array:
        return stance[1]

    def placed(self, stance: Stance) -> list[Array]:
        rods = []
        for start, end in (ends for line in self._outline(*stance) for ends in pairwise(line)):
            if np.any(end - start):
                rods.append(z_along(end - start))
                rods[-1][:3, 2], rods[-1][:3, 3] = end - start, start
        return [np.array(rods)]


def _found_shapes(tree: Tree) -> dict[str, tuple[list[Shape], list[Shape]]]:
    """Each link's visual and collision shapes, of which either stands in for the other."""
    shapes, faults = {}, []

    def found(given: Iterable[Shape]) -> list[Shape]:
        try:
            own = [
                Mesh(tree.locate(s.path), s.pose, s.scale) if isinstance(s, Mesh) else s
                for s in given
            ]
            for shape in own:
                if isinstance(shape, Mesh):
                    triangles_of(shape)
        except DescriptionError as error:
            faults.append(str(error))
            return []
        return own

    for name, body in (tree.bodies or {}).items():
        fine, coarse = found(visual.shape for visual in body.visuals), found(body.collisions)
        if fine or coarse:
            shapes[name] = fine or coarse, coarse or fine
    if faults:
        warn(f"{len(faults)} of the robot's meshes cannot be shown. The first: {faults[0]}")
    return shapes
