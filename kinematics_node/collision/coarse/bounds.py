"""Bounds on a pair's distance, from the balls of its first body. All of it works in lanes.

A ball that holds a part of the body gives a lower bound, and its core an upper one.
"""

import math
from typing import NamedTuple

from ...checks import Array
from ...geometry.frames import (
    Frame,
    Vector,
    compose,
    cross,
    dot,
    get_frame,
    invert,
    move,
    plus,
    rotate_back,
)
from ...kernels.formulas import formula
from ...kernels.jit import inlined, kernel, scratch_integers
from ...kernels.lanes import Lanes, anywhere, larger, like, root, smaller, where
from ...model.tolerances import TINY
from ..distance.gaps import DEEPEST, centre
from ..distance.layout import (
    BALL,
    COARSE_A,
    COARSE_B,
    COPY,
    CORE,
    CYLINDER,
    FIRST,
    FRAME_A,
    FRAME_B,
    GROUP,
    HALF,
    HALF_SPACE,
    HULL,
    IS_OBSTACLE,
    KIND,
    LEFT,
    OWNER,
    RADIUS,
    RIGHT,
    ROOT_A,
    ROOT_B,
    ROUNDING,
    SKIPS,
    Solids,
    World,
)


class Question(NamedTuple):
    """How well a distance is wanted. The first two may differ between the lanes."""

    floor: Lanes  # A lane is done once its upper bound is down to this.
    ample: Lanes  # Beyond this, any lower bound will do.
    share: float  # of what the upper bound has above the floor, that the lower one should have
    caution: float  # 1 for a true upper bound, or 0 to take a ball for the body itself
    any_lane: bool  # whether one lane that is done ends them all


class Bounds(NamedTuple):
    lower: Lanes
    upper: Lanes
    reaches: Lanes  # whether a shape comes into the ball that holds all of the first body


@formula
def _to_triangle(corners: Array, first: int, point: Vector) -> Lanes:
    a, b, c = (tuple(corners[first + k, x] for x in range(3)) for k in range(3))
    normal, above, square = cross(plus(b, -1.0, a), plus(c, -1.0, a)), 1.0, math.inf
    for start, end in (a, b), (b, c), (c, a):
        edge, offset = plus(end, -1.0, start), plus(point, -1.0, start)
        share = smaller(larger(dot(offset, edge) / (dot(edge, edge) + TINY), 0.0), 1.0)
        rest = plus(offset, -share, edge)
        square = smaller(dot(rest, rest), square)
        above *= dot(offset, cross(normal, edge)) > 0.0
    height = dot(plus(point, -1.0, a), normal)
    return root(where(above, height * height / dot(normal, normal), square))


@inlined
def to_node(solids: Solids, j: int, point: Vector) -> Lanes:
    """A point's distance from a leaf, or from the box of any other node. Inside, it is negative."""
    nodes = solids.nodes
    kind, offset = nodes[j, KIND], plus(point, -1.0, centre(nodes, j))
    if kind == BALL:
        return root(dot(offset, offset)) - nodes[j, RADIUS]
    if kind == HULL and not nodes[j, LEFT]:
        return _to_triangle(solids.points, int(nodes[j, FIRST]), point)
    x, y, z = rotate_back(get_frame(nodes, j), offset)
    if kind == HALF_SPACE:
        return z
    if kind == CYLINDER:
        x, y = root(x * x + y * y), like(y, 0.0)
    x, y, z = abs(x) - nodes[j, HALF], abs(y) - nodes[j, HALF + 1], abs(z) - nodes[j, HALF + 2]
    inside = smaller(larger(x, larger(y, z)), 0.0)
    x, y, z = larger(x, 0.0), larger(y, 0.0), larger(z, 0.0)
    return root(x * x + y * y + z * z) + inside - nodes[j, ROUNDING]


@kernel
def to_surface(mesh: Solids, point: Vector) -> float:
    """A point's distance from a mesh whose root is first."""
    waiting, count, least = scratch_integers(DEEPEST), 1, math.inf
    waiting[0] = 0
    while count:
        count -= 1
        j = waiting[count]
        apart = to_node(mesh, j, point)
        if apart < least:
            waiting[count], waiting[count + 1] = mesh.nodes[j, LEFT], mesh.nodes[j, RIGHT]
            if mesh.nodes[j, LEFT]:
                count += 2
            else:
                least = apart
    return least


@formula
def _cutoff(question: Question, upper: Lanes) -> Lanes:
    """Nodes that are farther than this need no closer look."""
    floor, ample, share = question[:3]
    return where(upper < floor, -math.inf, smaller(ample, share * upper + (1.0 - share) * floor))


@inlined
def _to_shape(
    a: Array, i: int, placed: Frame, other: Solids, j: int, question: Question, upper: Lanes
) -> tuple[Lanes, Lanes]:
    b, waiting, count = other.nodes, scratch_integers((DEEPEST, 2)), 1
    waiting[0, 0], waiting[0, 1] = i, j
    lower, cutoff = like(upper, math.inf), _cutoff(question, upper)
    while count:
        count -= 1
        i, j = waiting[count, 0], waiting[count, 1]
        apart = to_node(other, j, move(placed, centre(a, i))) - a[i, RADIUS]
        if not anywhere(apart < cutoff):
            lower = smaller(lower, apart)
            continue
        if not b[j, LEFT]:
            excess = a[i, RADIUS] - a[i, CORE]
            excess += b[j, RADIUS] - b[j, CORE] if b[j, KIND] == BALL else 0.0
            upper = smaller(upper, apart + (1.0 if a[i, LEFT] else question.caution) * excess)
            cutoff = _cutoff(question, upper)
            if question.any_lane and anywhere(upper < question.floor):
                break
        if a[i, LEFT] and (not b[j, LEFT] or a[i, RADIUS] > b[j, RADIUS]):
            waiting[count, 0], waiting[count + 1, 0] = a[i, LEFT], a[i, RIGHT]
            waiting[count + 1, 1], count = j, count + 2
        elif b[j, LEFT]:
            waiting[count, 1], waiting[count + 1, 1] = b[j, LEFT], b[j, RIGHT]
            waiting[count + 1, 0], count = i, count + 2
        else:
            lower = smaller(lower, apart)
    return lower, upper


@inlined
def ball_bounds(world: World, p: int, placed: Frame, question: Question) -> Bounds:
    """For pair p. The lower bound of a lane that is done means nothing."""
    other = world.obstacles if world.pairs[p, IS_OBSTACLE] else world.robot
    a, b, i = world.robot.nodes, other.nodes, world.pairs[p, COARSE_A]
    middle, waiting, count = move(placed, centre(a, i)), scratch_integers(DEEPEST), 1
    waiting[0] = world.pairs[p, COARSE_B]
    lower = upper = like(question.floor, math.inf)
    reaches = like(lower, 0.0)
    while count:
        count -= 1
        j = waiting[count]
        apart = to_node(other, j, middle) - a[i, RADIUS]
        if not anywhere(apart < _cutoff(question, upper)):
            lower = smaller(lower, apart)
        elif b[j, KIND] == GROUP:
            waiting[count], waiting[count + 1] = b[j, LEFT], b[j, RIGHT]
            count += 2
        elif not world.skipped[world.pairs[p, SKIPS], int(b[j, OWNER])]:
            frame, tree, first = placed, other, j
            if b[j, KIND] == COPY:
                frame = compose(invert(get_frame(b, j)), placed)
                tree, first = world.meshes, int(b[j, FIRST])
            least, upper = _to_shape(a, i, frame, tree, first, question, upper)
            lower, reaches = smaller(lower, least), larger(reaches, apart < 0.0)
            if question.any_lane and anywhere(upper < question.floor):
                break
    return Bounds(lower, upper, reaches)


@inlined
def between_roots(world: World, frames: Array, p: int) -> Lanes:
    """A lower bound for two parts of the robot, which spares most pairs all other work."""
    nodes, i, j = world.robot.nodes, world.pairs[p, ROOT_A], world.pairs[p, ROOT_B]
    first = move(get_frame(frames, world.pairs[p, FRAME_A]), centre(nodes, i))
    offset = plus(move(get_frame(frames, world.pairs[p, FRAME_B]), centre(nodes, j)), -1.0, first)
    return root(dot(offset, offset)) - nodes[i, RADIUS] - nodes[j, RADIUS]
