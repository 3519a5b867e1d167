"""Bounds on how fast the two bodies of a pair move against each other.

A joint moves a body by at most its rate times the body's distance from its axis, which is its
lever. The levers come from balls that hold each body at every value of the joints between.
"""

import math

import numpy as np

from ..checks import Array, sealed
from ..geometry.frames import Vector, get_frame, move, plus, rotate_back
from ..kernels.jit import entry, inlined, kernel, reads, scratch, writes
from ..model.serial import LIFT, SLIDE, TURN, VARIABLE
from .distance.gaps import centre
from .distance.layout import (
    ANCESTOR,
    DEEPEST_LINK,
    FRAME_A,
    FRAME_B,
    IS_OBSTACLE,
    PARENT,
    RADIUS,
    ROOT_A,
    ROOT_B,
    WORLD,
    World,
)

# The speed at which a pair closes, that of the first body's points as the second sees them, and
# that body's rate of turning. Two nearest points close at one speed, so the shorter lever counts.
CLOSING, MOVING, TURNING = range(3)

Ball = tuple[Vector, float]  # a centre and a radius


@inlined
def _swung(linkage: Array, row: int, ball: Ball, far: Array) -> tuple[Ball, float]:
    """A ball that holds another at every value of a row's joint, and its reach from that axis."""
    (x, y, z), radius = ball
    lever, v = radius + math.sqrt(x * x + y * y), int(linkage[row, VARIABLE])
    if v < 0:
        return ball, lever
    rise = abs(linkage[row, SLIDE]) * far[v] + abs(linkage[row, LIFT])
    if linkage[row, TURN]:
        return ((0.0, 0.0, z), lever + rise), lever
    return ((x, y, z), radius + rise), lever


@kernel
def _climb(
    linkage: Array, row: int, top: int, ball: Ball, far: Array, way: Array
) -> tuple[Ball, int]:
    """Carry a ball up to an ancestor, and list the rows on the way, each with its lever."""
    count = 0
    while row != top:
        (point, radius), way[count, 1] = _swung(linkage, row, ball, far)
        ball, way[count, 0] = (move(get_frame(linkage, row), point), radius), row
        row, count = int(linkage[row, PARENT]), count + 1
    return ball, count


@kernel
def _along(linkage: Array, way: Array, other: Ball, far: Array, own: bool, levers: Array) -> None:
    """Add the levers of the joints on a way: the first body's `own`, or the second's."""
    for k in range(len(way) - 1, -1, -1):
        row = int(way[k, 0])
        fixed, v = get_frame(linkage, row), int(linkage[row, VARIABLE])
        other = rotate_back(fixed, plus(other[0], -1.0, fixed[3])), other[1]
        other, lever = _swung(linkage, row, other, far)
        if v >= 0:
            turn = abs(linkage[row, TURN])
            rise = abs(linkage[row, SLIDE]) + abs(linkage[row, LIFT]) / 2
            levers[CLOSING, v] += turn * min(lever, way[k, 1]) + rise
            levers[MOVING, v] += turn * (way[k, 1] if own else lever) + rise
            levers[TURNING, v] += turn


@entry(WORLD, reads(1), writes(3))
def _find_levers(world: World, far: Array, levers: Array) -> None:
    linkage, pairs, nodes = world.linkage, world.pairs, world.robot.nodes
    way_a, way_b = scratch((DEEPEST_LINK, 2)), scratch((DEEPEST_LINK, 2))
    for p in range(len(pairs)):
        others = world.obstacles.nodes if pairs[p, IS_OBSTACLE] else nodes
        i, j, top = pairs[p, ROOT_A], pairs[p, ROOT_B], pairs[p, ANCESTOR]
        ghost = max(-world.keeps[p], 0.0)
        a = centre(nodes, i), nodes[i, RADIUS] + ghost
        b = centre(others, j), others[j, RADIUS] + ghost
        a, m = _climb(linkage, pairs[p, FRAME_A], top, a, far, way_a)
        b, n = _climb(linkage, pairs[p, FRAME_B], top, b, far, way_b)
        _along(linkage, way_a[:m], b, far, True, levers[:, :, p])
        _along(linkage, way_b[:n], a, far, False, levers[:, :, p])


def levers_of(world: World, far: Array) -> Array:
    """(3, dof, pairs) speeds for a unit of each joint's rate, while no slide is beyond `far`."""
    _find_levers(world, far, levers := np.zeros((3, len(far), len(world.pairs))))
    return sealed(levers)


@inlined
def top_speed(levers: Array, p: int, kind: int, rates: Array) -> float:
    speed = 0.0
    for v in range(levers.shape[1]):
        speed += levers[kind, v, p] * rates[v]
    return speed


def prepare() -> None:
    _find_levers.ready()
