"""The proof that a motion is free, by conservative advancement.

The motion is a Bezier curve in joint space, whose control points bound each joint's rate. A joint
moves a body by at most its rate times the body's distance from its axis, so each pair has a top
speed of closing. A pair that is some way apart needs no look until that room may be used up.
"""

import math
from typing import Any

from ..checks import Array
from ..geometry.frames import get_frame, move, plus, rotate_back
from ..kernels.jit import FLOAT, entry, inlined, kernel, reads, scratch, writes
from ..model.serial import LIFT, MOST_JOINTS, SLIDE, TURN, VARIABLE
from .gaps import centre, gap, place
from .layout import (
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

# A look finds a pair more than its margin apart. Until the next, it keeps this share of that.
KEPT = 0.75
# Rows of a ledger, which has a column for each pair.
ROOM, SPEED, COMFORT = range(3)

_MOST_CONTROLS = 6
_REFINED, _AMPLE = 0.008, 0.08  # of the robot's size: the clearances that are worth any work
_TAPER = 0.6  # rad or reaches from a path's end, over which its comfort comes in

# (margin, the robot's size, the path's ends, the joints' units, room for the frames, ledger)
Proof = Any
Ball = Any  # (centre, radius)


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
def _speed_along(linkage: Array, way: Array, other: Ball, rates: Array, far: Array) -> float:
    """Two nearest points close at the same speed, so the shorter of their levers counts."""
    speed = 0.0
    for k in range(len(way) - 1, -1, -1):
        row = int(way[k, 0])
        fixed, v = get_frame(linkage, row), int(linkage[row, VARIABLE])
        other = rotate_back(fixed, plus(other[0], -1.0, fixed[3])), other[1]
        other, lever = _swung(linkage, row, other, far)
        if v >= 0:
            turn = abs(linkage[row, TURN]) * min(lever, way[k, 1])
            speed += rates[v] * (turn + abs(linkage[row, SLIDE]) + abs(linkage[row, LIFT]) / 2)
    return speed


@inlined
def _top_speed(world: World, p: int, rates: Array, far: Array) -> float:
    """At which pair p closes, while no joint is faster than `rates` or beyond `far` from zero."""
    linkage, pairs, (nodes, _), (obstacles, _), _ = world
    others = obstacles if pairs[p, IS_OBSTACLE] else nodes
    i, j, top = pairs[p, ROOT_A], pairs[p, ROOT_B], pairs[p, ANCESTOR]
    way_a, way_b = scratch((DEEPEST_LINK, 2)), scratch((DEEPEST_LINK, 2))
    a, m = _climb(linkage, pairs[p, FRAME_A], top, (centre(nodes, i), nodes[i, RADIUS]), far, way_a)
    b, n = _climb(
        linkage, pairs[p, FRAME_B], top, (centre(others, j), others[j, RADIUS]), far, way_b
    )
    speed = _speed_along(linkage, way_a[:m], b, rates, far)
    return speed + _speed_along(linkage, way_b[:n], a, rates, far)


@inlined
def _on_curve(controls: Array, s: float, q: Array) -> None:
    """De Casteljau's algorithm."""
    points = scratch(_MOST_CONTROLS)
    for v in range(len(q)):
        for k in range(len(controls)):
            points[k] = controls[k, v]
        for left in range(len(controls) - 1, 0, -1):
            for k in range(left):
                points[k] += s * (points[k + 1] - points[k])
        q[v] = points[0]


@inlined
def separation(a: Array, b: Array, units: Array) -> float:
    square = 0.0
    for v in range(len(units)):
        square += ((a[v] - b[v]) / units[v]) ** 2
    return math.sqrt(square)


@kernel
def advance(world: World, controls: Array, proof: Proof, beyond: float) -> tuple[float, int]:
    """How much of a curve is free, and the pair that ends it or -1.

    The ledger's room carries over from the curve before. `beyond` more such curves may follow.
    """
    margin, size, ends, units, frames, ledger = proof
    pairs, dof = world[1], controls.shape[1]
    q, rates, far = scratch(MOST_JOINTS)[:dof], scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    for v in range(dof):
        rates[v], far[v] = 0.0, abs(controls[0, v])
        for k in range(1, len(controls)):
            rates[v] = max(rates[v], (len(controls) - 1) * abs(controls[k, v] - controls[k - 1, v]))
            far[v] = max(far[v], abs(controls[k, v]))
    for p in range(len(pairs)):
        ledger[SPEED, p] = _top_speed(world, p, rates, far)
    s = step = 0.0
    while s < 1.0:
        taper, last_step, step = -1.0, step, 1.0
        for p in range(len(pairs)):
            speed = ledger[SPEED, p]
            ledger[ROOM, p] -= last_step * speed
            if ledger[ROOM, p] <= speed * min(1.0 - s, max(last_step / 2, 1e-9)):
                if taper < 0.0:
                    _on_curve(controls, s, q)
                    place(world[0], q, frames)
                    taper = 1.0
                    for k in range(len(ends)):
                        taper = min(taper, separation(q, ends[k], units) / _TAPER)
                wanted, needed = margin + taper * ledger[COMFORT, p], speed * (1.0 - s + beyond)
                sizes = wanted + min(needed, _REFINED * size), wanted + min(needed, _AMPLE * size)
                clearance = gap(world, frames, p, wanted, *sizes)
                if not clearance > wanted:
                    return s, p
                ledger[ROOM, p] = clearance - KEPT * wanted
            if ledger[ROOM, p] < step * speed:
                step = ledger[ROOM, p] / speed
        step, s = min(step, 1.0 - s), s + step
    for p in range(len(pairs)):
        ledger[ROOM, p] -= step * ledger[SPEED, p]
    return 1.0, -1


@entry(WORLD, reads(3), FLOAT, FLOAT, writes(2), writes(2))
def prove(
    world: World, curves: Array, margin: float, size: float, frames: Array, ledger: Array
) -> tuple[float, int]:
    """How many of a row of curves are free, with a fraction, and the pair that ends them or -1."""
    proof = margin, size, curves[0, :0], curves[0, 0], frames, ledger
    for k in range(len(curves)):
        share, pair = advance(world, curves[k], proof, 1.0 * (len(curves) - k - 1))
        if pair >= 0:
            return k + share, pair
    return 1.0 * len(curves), -1
