"""Whether a point lies on something that is already known: the robot, or an object of the scene."""

import math
from typing import NamedTuple

import numpy as np

from ..checks import Array, sealed
from ..collision.body import whole_robot
from ..collision.coarse.bounds import to_node
from ..collision.distance.gaps import DEEPEST, centre, place
from ..collision.distance.layout import COPY, FIRST, KIND, LEFT, RADIUS, RIGHT, SOLIDS, Solids
from ..collision.linkage import Arm
from ..collision.scene import Scene, obstacles_of
from ..geometry.frames import Vector, dot, get_frame, invert, move, plus
from ..kernels.jit import INT, entry, inlined, kernel, reads, record, scratch_integers, writes

_ROW, _ROOT = range(2)  # the columns of a part


class Known(NamedTuple):
    """Attributes:
    inverses: A frame for each part, which takes a point of the base frame into the part's.
    balls: The centre of a ball that holds each part, in the base frame, and its radius.
    roots: Those of the objects.
    """

    robot: Solids
    parts: Array
    inverses: Array
    balls: Array
    objects: Solids
    meshes: Solids
    roots: Array


KNOWN = record(Known, SOLIDS, reads(2, INT), reads(2), reads(2), SOLIDS, SOLIDS, reads(1, INT))


def known_in(scene: Scene, arm: Arm, q: Array) -> Known:
    """With `q` the values of all the joints of the arm's description."""
    linkage, solids, parts = whole_robot(arm, scene.link_radius, tuple(scene.attached.items()))
    inverses, balls = np.empty((len(parts), 12)), np.empty((len(parts), 4))
    _place_parts(linkage, solids.nodes, parts, q, np.empty((len(linkage), 12)), inverses, balls)
    objects = obstacles_of(scene)
    roots = sealed(np.array([root for root, _ in objects.groups], np.int64))
    placed = sealed(inverses), sealed(balls)
    return Known(solids, parts, *placed, objects.solids, objects.meshes, roots)


@entry(reads(2), reads(2), reads(2, INT), reads(1), writes(2), writes(2), writes(2))
def _place_parts(
    linkage: Array,
    nodes: Array,
    parts: Array,
    q: Array,
    frames: Array,
    inverses: Array,
    balls: Array,
) -> None:
    place(linkage, q, frames)
    for k in range(len(parts)):
        frame, root = get_frame(frames, parts[k, _ROW]), parts[k, _ROOT]
        back = invert(frame)
        for i in range(12):
            inverses[k, i] = back[i // 3][i % 3]
        balls[k, 0], balls[k, 1], balls[k, 2] = move(frame, centre(nodes, root))
        balls[k, 3] = nodes[root, RADIUS]


@kernel
def _to_tree(solids: Solids, meshes: Solids, root: int, point: Vector, most: float) -> float:
    """The distance of some leaf that is nearer than `most`, mostly the nearest; or infinity."""
    nodes, waiting, count = solids.nodes, scratch_integers(DEEPEST), 1
    waiting[0] = root
    if to_node(solids, root, point) >= most:
        return math.inf
    while count:
        count -= 1
        j = waiting[count]
        if nodes[j, KIND] == COPY:
            inside = move(invert(get_frame(nodes, j)), point)
            apart = _to_mesh(meshes, int(nodes[j, FIRST]), inside, most)
            if apart < most:
                return apart
        elif not nodes[j, LEFT]:
            return to_node(solids, j, point)
        else:
            count = _push_children(solids, j, point, most, waiting, count)
    return math.inf


@kernel
def _to_mesh(meshes: Solids, root: int, point: Vector, most: float) -> float:
    waiting, count = scratch_integers(DEEPEST), 1
    waiting[0] = root
    while count:
        count -= 1
        j = waiting[count]
        if not meshes.nodes[j, LEFT]:
            return to_node(meshes, j, point)
        count = _push_children(meshes, j, point, most, waiting, count)
    return math.inf


@inlined
def _push_children(
    solids: Solids, j: int, point: Vector, most: float, waiting: Array, count: int
) -> int:
    """Those that are near enough, with the nearer on top."""
    near, far = int(solids.nodes[j, LEFT]), int(solids.nodes[j, RIGHT])
    to_near, to_far = to_node(solids, near, point), to_node(solids, far, point)
    if to_far < to_near:
        near, far, to_near, to_far = far, near, to_far, to_near
    waiting[count] = far
    count += to_far < most
    waiting[count] = near
    return count + (to_near < most)


@inlined
def to_objects(known: Known, point: Vector, most: float) -> float:
    """As `_to_tree`."""
    for k in range(len(known.roots)):
        apart = _to_tree(known.objects, known.meshes, known.roots[k], point, most)
        if apart < most:
            return apart
    return math.inf


@inlined
def to_robot(known: Known, point: Vector, most: float) -> float:
    """As `_to_tree`, on the balls that hold the robot's meshes."""
    for k in range(len(known.parts)):
        offset = plus(point, -1.0, (known.balls[k, 0], known.balls[k, 1], known.balls[k, 2]))
        if dot(offset, offset) < (known.balls[k, 3] + most) ** 2:
            inside = move(get_frame(known.inverses, k), point)
            apart = _to_tree(known.robot, known.robot, known.parts[k, _ROOT], inside, most)
            if apart < most:
                return apart
    return math.inf


def prepare() -> None:
    _place_parts.ready()
