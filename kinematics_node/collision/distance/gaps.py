"""How far apart the bodies of each pair are, by descending their trees."""

import math
from typing import NamedTuple

from ...checks import Array
from ...geometry.frames import (
    Frame,
    Vector,
    compose,
    dot,
    get_frame,
    invert,
    move,
    plus,
    put_frame,
    rotate,
    rotate_back,
)
from ...kernels.jit import inlined, kernel, scratch, scratch_integers
from ...model.kinematics import moved
from ...model.serial import VARIABLE
from .gjk import Gap, convex_gap
from .layout import (
    COPY,
    FIRST,
    FRAME_A,
    FRAME_B,
    GROUP,
    HALF,
    HALF_SPACE,
    IS_OBSTACLE,
    KIND,
    LEFT,
    OWNER,
    PARENT,
    RADIUS,
    RIGHT,
    ROOT_A,
    ROOT_B,
    ROUNDING,
    SKIPS,
    Placement,
    Solids,
    World,
)

DEEPEST = 320  # Two trees of a million leaves, split no worse than 1 to 7, are 210 deep together.
FAIR, EXACT = 0.5, 1.0 - 1e-7  # values of `Effort.share`
NOWHERE = 0.0, 0.0, 0.0

_TIGHT = 0.8  # the least share that is asked of a convex pair, which costs little


class Effort(NamedTuple):
    """How well a distance is wanted. It is at most `margin` only if the true one is."""

    margin: float
    enough: float  # Up to here it has a `share` of what the true one has above the margin.
    ample: float  # Beyond this, any lower bound will do.
    share: float


@kernel
def place(linkage: Array, q: Array, frames: Array) -> None:
    """Forward kinematics of every row. The values may have lanes."""
    put_frame(frames, 0, get_frame(linkage, 0))
    for i in range(1, len(linkage)):
        frame = compose(get_frame(frames, int(linkage[i, PARENT])), get_frame(linkage, i))
        if linkage[i, VARIABLE] >= 0:
            frame = moved(frame, linkage, i, q[int(linkage[i, VARIABLE])])
        put_frame(frames, i, frame)


@inlined
def centre(nodes: Array, i: int) -> Vector:
    return nodes[i, 9], nodes[i, 10], nodes[i, 11]


@inlined
def length_of(v: Vector) -> float:
    return math.sqrt(dot(v, v))


@inlined
def relative(world: World, frames: Array, p: int) -> Frame:
    """The first frame of pair p in its second."""
    first = get_frame(frames, world.pairs[p, FRAME_A])
    if world.pairs[p, IS_OBSTACLE]:
        return first
    return compose(invert(get_frame(frames, world.pairs[p, FRAME_B])), first)


@inlined
def standing(frame: Frame) -> Placement:
    return Placement(frame, frame, False)


@inlined
def to_box(nodes: Array, i: int, point: Vector) -> float:
    """A point's distance from a node's bounding box."""
    x, y, z = rotate_back(get_frame(nodes, i), plus(point, -1.0, centre(nodes, i)))
    if nodes[i, KIND] == HALF_SPACE:
        return z
    x, y = max(abs(x) - nodes[i, HALF], 0.0), max(abs(y) - nodes[i, HALF + 1], 0.0)
    z = max(abs(z) - nodes[i, HALF + 2], 0.0)
    return math.sqrt(x * x + y * y + z * z) - nodes[i, ROUNDING]


@inlined
def rough(one: Array, i: int, placement: Placement, other: Array, j: int) -> float:
    """A lower bound on a distance: from the smaller node's ball to the larger one's box."""
    placed = placement.first
    if one[i, RADIUS] <= other[j, RADIUS] or other[j, KIND] == GROUP or placement.swept:
        point, radius = move(placed, centre(one, i)), one[i, RADIUS]
        if placement.swept:
            way = plus(move(placement.last, centre(one, i)), -1.0, point)
            point, radius = plus(point, 0.5, way), radius + 0.5 * length_of(way)
        return to_box(other, j, point) - radius
    point = rotate_back(placed, plus(centre(other, j), -1.0, placed[3]))
    return to_box(one, i, point) - other[j, RADIUS]


@kernel
def _descend(
    one: Solids, i: int, placement: Placement, other: Solids, j: int, effort: Effort
) -> Gap:
    """From a tree, which may be a group, to one shape."""
    margin, enough, ample, share = effort
    a, b = one.nodes, other.nodes
    waiting, bounds = scratch_integers((DEEPEST, 2)), scratch(DEEPEST)
    waiting[0, 0], waiting[0, 1], bounds[0] = i, j, -math.inf
    count, least, nearest = 1, math.inf, Gap(math.inf, 0, NOWHERE, NOWHERE)
    while count:
        count -= 1
        i, j, bound = waiting[count, 0], waiting[count, 1], bounds[count]
        if bound > min(ample, least):
            least = min(least, bound)
            continue
        leaves = a[i, LEFT] == 0 and b[j, LEFT] == 0
        if a[i, KIND] != GROUP:
            wanted = margin, margin if leaves else enough, min(ample, least)
            tight = max(share, _TIGHT) if leaves else _TIGHT
            found = convex_gap(one, i, placement, other, j, wanted, tight)
            bound = max(bound, found.distance)
            if leaves and bound <= margin:
                return found
            if leaves or bound > enough:
                if bound < nearest.distance and (leaves or share < EXACT):
                    nearest = Gap(bound, j, found.normal, found.point)
                least = min(least, bound)
                enough = min(enough, margin + share * (bound - margin)) if leaves else enough
                continue
        larger = b[j, LEFT] == 0 or a[i, RADIUS] > b[j, RADIUS]
        if a[i, KIND] == GROUP or (a[i, LEFT] != 0 and larger):
            near, far = (int(a[i, LEFT]), j), (int(a[i, RIGHT]), j)
        else:
            near, far = (i, int(b[j, LEFT])), (i, int(b[j, RIGHT]))
        to_near = rough(a, near[0], placement, b, near[1])
        to_far = rough(a, far[0], placement, b, far[1])
        if to_far < to_near:
            near, far, to_near, to_far = far, near, to_far, to_near
        waiting[count, 0], waiting[count, 1], bounds[count] = far[0], far[1], to_far
        waiting[count + 1, 0], waiting[count + 1, 1], bounds[count + 1] = near[0], near[1], to_near
        count += 2
    return Gap(least, nearest.node, nearest.normal, nearest.point)


@inlined
def _to_shape(
    world: World, i: int, placed: Placement, other: Solids, j: int, effort: Effort
) -> Gap:
    if other.nodes[j, KIND] != COPY:
        return _descend(world.robot, i, placed, other, j, effort)
    frame, root = get_frame(other.nodes, j), int(other.nodes[j, FIRST])
    back = invert(frame)
    inside = Placement(compose(back, placed.first), compose(back, placed.last), placed.swept)
    apart, node, normal, point = _descend(world.robot, i, inside, world.meshes, root, effort)
    return Gap(apart, node, rotate(frame, normal), move(frame, point))


@kernel
def gap(world: World, p: int, placement: Placement, effort: Effort) -> Gap:
    """Between the surfaces of pair p. Its node is the nearest shape's."""
    other = world.obstacles if world.pairs[p, IS_OBSTACLE] else world.robot
    a, b, i = world.robot.nodes, other.nodes, world.pairs[p, ROOT_A]
    waiting, bounds = scratch_integers(DEEPEST), scratch(DEEPEST)
    waiting[0], bounds[0] = world.pairs[p, ROOT_B], -math.inf
    count, least, nearest = 1, math.inf, Gap(math.inf, 0, NOWHERE, NOWHERE)
    while count and least > effort.margin:
        count -= 1
        j, ample = waiting[count], min(effort.ample, least)
        if bounds[count] > ample:
            least = min(least, bounds[count])
        elif b[j, KIND] == GROUP:
            near, far = int(b[j, LEFT]), int(b[j, RIGHT])
            to_near, to_far = rough(a, i, placement, b, near), rough(a, i, placement, b, far)
            if to_far < to_near:
                near, far, to_near, to_far = far, near, to_far, to_near
            waiting[count], bounds[count] = far, to_far
            waiting[count + 1], bounds[count + 1] = near, to_near
            count += 2
        elif not world.skipped[world.pairs[p, SKIPS], int(b[j, OWNER])]:
            rest = Effort(effort.margin, min(effort.enough, least), ample, effort.share)
            found = _to_shape(world, i, placement, other, j, rest)
            least = min(least, found.distance)
            if found.node and found.distance < nearest.distance:
                nearest = Gap(found.distance, j, found.normal, found.point)
    return Gap(least, nearest.node, nearest.normal, nearest.point)


@inlined
def bounding_gap(world: World, frames: Array, p: int) -> float:
    """A lower bound on the distance of pair p, from its roots alone."""
    nodes, i, j = world.robot.nodes, world.pairs[p, ROOT_A], world.pairs[p, ROOT_B]
    placed = get_frame(frames, world.pairs[p, FRAME_A])
    if world.pairs[p, IS_OBSTACLE]:
        return rough(nodes, i, standing(placed), world.obstacles.nodes, j)
    other = move(get_frame(frames, world.pairs[p, FRAME_B]), centre(nodes, j))
    apart = length_of(plus(move(placed, centre(nodes, i)), -1.0, other))
    return apart - nodes[i, RADIUS] - nodes[j, RADIUS]


@inlined
def distance(world: World, frames: Array, p: int, effort: Effort) -> float:
    """A lower bound for pair p. Most pairs are so far apart that their roots give it."""
    bound = bounding_gap(world, frames, p)
    if bound > effort.ample:
        return bound
    return gap(world, p, standing(relative(world, frames, p)), effort).distance
