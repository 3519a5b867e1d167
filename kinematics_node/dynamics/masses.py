"""The masses that each row of a linkage carries, and whether a description's can be believed."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..checks import Array, frozen
from ..collision.distance.layout import ROUNDING
from ..collision.distance.trees import CENTRE, HALVES, leaf
from ..collision.linkage import Linkage, Mount
from ..collision.scene import Attached
from ..errors import DescriptionError
from ..model.shapes import Inertial
from ..model.tree import Tree

# Columns of a body: its mass, that times its centre, and its inertia about the row's origin.
MASS, MOMENT, INERTIA, COLUMNS = 0, 1, 4, 13

_LIGHTEST = 1e-3  # kg; a part that weighs less is only a frame
_SLACK = 1.05  # by which rounded moments may break the triangle inequality
_UNLIMITED = 1e5  # N m; a larger effort stands for none
_ALIKE = 3  # links whose inertias are all the same ball are placeholders


class Payload(NamedTuple):
    """In the end effector's frame. The inertia is about the centre, row by row."""

    mass: float
    centre: tuple[float, ...]
    inertia: tuple[float, ...]

    def inertial(self) -> Inertial:
        pose = np.eye(4)
        pose[:3, 3] = self.centre
        return Inertial(self.mass, pose, np.reshape(self.inertia, (3, 3)))

    def seen_from(self, frame: Array) -> "Payload":
        """The same, in the frame that has a pose in the present one."""
        turn, tensor = frame[:3, :3], self.inertial().tensor
        centre = (np.array(self.centre) - frame[:3, 3]) @ turn
        return Payload(self.mass, tuple(centre.tolist()), tuple((turn.T @ tensor @ turn).flat))


def bodies_of(linkage: Linkage, tree: Tree, loads: Iterable[tuple[Mount, Inertial]]) -> Array:
    """A row for each of the linkage's, with the links' own masses and some more."""
    bodies = np.zeros((len(linkage.rows), COLUMNS))
    own = [(mount, tree.body(name).inertial) for name, mount in linkage.links.items()]
    for mount, part in *own, *loads:
        if part:
            pose = mount.pose @ part.pose
            turn, centre = pose[:3, :3], pose[:3, 3]
            steiner = part.mass * (centre @ centre * np.eye(3) - np.outer(centre, centre))
            inertia = turn @ part.tensor @ turn.T + steiner
            bodies[mount.row] += part.mass, *(part.mass * centre), *inertia.ravel()
    return frozen(bodies)


def inertials_of(held: Attached) -> list[Inertial]:
    """Each shape stands as its box, and has a share of the mass by that box's volume."""
    nodes = np.array([leaf(shape) for shape in held.shapes])
    edges = 2 * (nodes[:, HALVES] + nodes[:, ROUNDING, None])
    volumes, parts = edges.prod(axis=1) + np.finfo(float).tiny, []
    for node, squares, share in zip(nodes, edges**2, volumes / volumes.sum(), strict=True):
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = node[:9].reshape(3, 3).T, node[CENTRE]
        mass = share * held.mass
        parts.append(Inertial(mass, pose, np.diag(mass * (squares.sum() - squares) / 12)))
    return parts


def check_stated(linkage: Linkage, tree: Tree) -> None:
    """Raises unless the description gives each moving part a mass."""
    masses: dict[int, float] = {}
    for name, mount in linkage.links.items():
        if mount.row and (fault := tree.body(name).faults.get("inertial")):
            raise DescriptionError(fault)
        part = tree.body(name).inertial
        if mount.row and part and part.mass < 0:
            raise DescriptionError(f"the link {name!r} has a mass of {part.mass}")
        masses[mount.row] = masses.get(mount.row, 0.0) + (part.mass if part else 0.0)
    for name, mount in linkage.links.items():
        body = tree.body(name)
        # A link that has no shape either may only stand between the axes of one joint.
        matters = body.visuals or body.collisions or not any(masses[row] for row in masses if row)
        if mount.row and masses[mount.row] < _LIGHTEST and matters:
            cause = f"a mass of {body.inertial.mass}" if body.inertial else "no <inertial>"
            raise DescriptionError(f"torques need each link's mass, and {name!r} has {cause}")


def check_believable(linkage: Linkage, tree: Tree, reach: float) -> None:
    """Raises for the placeholders that descriptions have in place of inertias."""
    balls: dict[float, list[str]] = {}
    for name, mount in linkage.links.items():
        if not (mount.row and (part := tree.body(name).inertial) and part.mass >= _LIGHTEST):
            continue
        moments = np.linalg.eigvalsh(part.tensor)
        stated = f"the link {name!r} has the moments of inertia {moments.round(6).tolist()}"
        if moments[0] < -1e-9 or moments[2] > _SLACK * (moments[0] + moments[1]) + 1e-4:
            raise DescriptionError(f"{stated}, which no body can have")
        if moments[2] > part.mass * reach**2 and moments[2] > 1e-2:
            raise DescriptionError(
                f"{stated}, a placeholder: it would be wider than the arm's reach"
            )
        if moments[0] == moments[2] >= 1e-2:
            balls.setdefault(moments[0], []).append(name)
            if len(balls[moments[0]]) >= _ALIKE:
                raise DescriptionError(f"{stated}, a placeholder that {_ALIKE} links or more share")


def efforts_of(tree: Tree, names: Iterable[str], given: Mapping[str, float]) -> Array:
    """The joints' greatest efforts. Those that are `given` replace the description's."""
    stated = {joint.name: joint.effort for joint in tree.joints.values()} | dict(given)
    for name in names:
        if not 0 < stated[name] < _UNLIMITED and name not in given:
            raise DescriptionError(
                f"the effort of {name} is {stated[name]:g}, a placeholder: give the real one in "
                "the URDF, or as max_effort in joint_limits.yaml"
            )
    return frozen([stated[name] for name in names])
