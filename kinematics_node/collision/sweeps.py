"""Checking a short motion from a lookout's set point, with one sweep for each pair that is near.

A sweep takes the hull of a body's places before and after a straight joint move. See `advancement`
for how far the body can stray from that.
"""

import math

from ..checks import Array
from ..geometry.frames import Frame, move, plus
from ..kernels.jit import inlined, kernel, scratch
from ..model.kinematics import turn_between
from ..model.serial import MOST_JOINTS
from .advancement import KEEP, ROOM, SHIFT, advance
from .distance.depth import shifted
from .distance.gaps import FAIR, Effort, centre, gap, length_of, place, relative
from .distance.layout import RADIUS, ROOT_A, Placement
from .lookout import Lookout, is_plain, world_for
from .speeds import CLOSING, MOVING, TURNING, top_speed

# Rows of spans, which are how far each joint goes: along a chord, beside it, and from its start.
_ALONG, _BESIDE, _FARTHEST = range(3)
_PARTS = 3  # of a curve, where one sweep for all curves proves too little
_STRIDE = 0.2  # rad of a path that one sweep stands for, where it need not be a proof


@kernel
def _is_free(lookout: Lookout, p: int, first: Array, last: Array, spans: Array) -> bool:
    """Whether a pair is proven free between two placings, for the `spans` of their chord."""
    proof, world = lookout.proof, world_for(lookout, p)
    speed = top_speed(proof.levers, p, MOVING, spans[_ALONG])
    bend = speed * top_speed(proof.levers, p, TURNING, spans[_ALONG]) / 4.0
    beside = top_speed(proof.levers, p, CLOSING, spans[_BESIDE])
    least = proof.ledger[KEEP, p] + proof.margin + beside + bend
    swept = Placement(relative(world, first, p), relative(world, last, p), True)
    return bool(gap(world, p, swept, Effort(least, least, least, FAIR)).distance > least)


@kernel
def _part(curve: Array, begin: float, end: float, part: Array) -> None:
    """The control points of a part of a cubic, which are the values of its blossom."""
    for k in range(4):
        u, v, w = end if k > 0 else begin, end if k > 1 else begin, end if k > 2 else begin
        for j in range(curve.shape[1]):
            a, b, c, d = curve[0, j], curve[1, j], curve[2, j], curve[3, j]
            a, b, c = a + u * (b - a), b + u * (c - b), c + u * (d - c)
            a, b = a + v * (b - a), b + v * (c - b)
            part[k, j] = a + w * (b - a)


@kernel
def _chord(curves: Array, units: Array, spans: Array) -> None:
    """Fill the spans of some curves, about the straight move between their ends."""
    way = scratch(MOST_JOINTS)
    dof, start, square = curves.shape[2], curves[0, 0], 1e-300
    for j in range(dof):
        way[j], spans[_BESIDE, j], spans[_FARTHEST, j] = curves[-1, -1, j] - start[j], 0.0, 0.0
        square += (way[j] / units[j]) ** 2
    for k in range(len(curves)):
        for i in range(curves.shape[1]):
            share = 0.0
            for j in range(dof):
                share += (curves[k, i, j] - start[j]) * way[j] / units[j] ** 2 / square
            share = min(max(share, 0.0), 1.0)
            for j in range(dof):
                offset = curves[k, i, j] - start[j]
                spans[_BESIDE, j] = max(spans[_BESIDE, j], abs(offset - share * way[j]))
                spans[_FARTHEST, j] = max(spans[_FARTHEST, j], abs(offset))
    for j in range(dof):
        spans[_ALONG, j] = abs(way[j])


@kernel
def _blocking_in_parts(lookout: Lookout, curves: Array, rooms: Array) -> int:
    """Among the pairs whose rooms are not infinite."""
    proof, frames, dof = lookout.proof, lookout.trial.frames, curves.shape[2]
    part, spans = scratch((1, 4, MOST_JOINTS))[:, :, :dof], scratch((3, MOST_JOINTS))
    for k in range(len(curves)):
        count = _PARTS if k else 1
        for i in range(count):
            _part(curves[k], i / count, (i + 1) / count, part[0])
            _chord(part, proof.units, spans)
            place(lookout.world.linkage, part[0, 0], frames[0])
            place(lookout.world.linkage, part[0, 3], frames[1])
            for p in range(len(rooms)):
                doubtful = rooms[p] < math.inf and is_plain(proof.ledger, p)
                if doubtful and not _is_free(lookout, p, frames[0], frames[1], spans):
                    return p
    return -1


@kernel
def blocking_pair(lookout: Lookout, curves: Array) -> int:
    """A pair that is not proven free along cubics from the last survey's set point, or -1.

    The work is bounded, so a motion that is free with too little to spare may be refused.
    """
    proof, trial, world = lookout.proof, lookout.trial, lookout.world
    spans, rooms = scratch((3, MOST_JOINTS)), trial.ledger[ROOM]
    _chord(curves, proof.units, spans)
    place(world.linkage, curves[-1, -1], proof.frames[1])
    doubtful = special = False
    for p in range(len(rooms)):
        for row in range(len(proof.ledger)):
            trial.ledger[row, p] = proof.ledger[row, p]
        if not is_plain(proof.ledger, p):
            special = True
        elif rooms[p] > top_speed(proof.levers, p, CLOSING, spans[_FARTHEST]) or _is_free(
            lookout, p, proof.frames[0], proof.frames[1], spans
        ):
            rooms[p] = math.inf
        else:
            doubtful = True
    pair = _blocking_in_parts(lookout, curves, rooms) if doubtful else -1
    if pair >= 0 or not special:
        return pair
    for p in range(len(rooms)):
        rooms[p] = math.inf if is_plain(proof.ledger, p) else rooms[p]
    for k in range(len(curves)):
        pair = advance(world, curves[k], trial, len(curves) - k - 1.0)[1]
        if pair >= 0:
            break
    return pair


@kernel
def _share_before(lookout: Lookout, p: int, first: Frame, last: Frame, least: float) -> float:
    """About how much of a sweep is free, by halving. 1 if all is."""
    world, swept = world_for(lookout, p), Placement(first, last, True)
    if gap(world, p, swept, Effort(least, least, least, FAIR)).distance > least:
        return 1.0
    # No point moves much farther than the centre does, and the turn carries it round that.
    nodes, root = world.robot.nodes, world.pairs[p, ROOT_A]
    shift = plus(move(last, centre(nodes, root)), -1.0, move(first, centre(nodes, root)))
    turn = turn_between(first, last)
    travel = length_of(shift) + nodes[root, RADIUS] * length_of(turn)
    free, blocked = 0.0, 1.0
    while (blocked - free) * travel > lookout.standoffs[p] / 2.0 + 0.15 * free * travel:
        share = (free + blocked) / 2.0
        swept = Placement(first, _between(first, last, share), True)
        if gap(world, p, swept, Effort(least, least, least, FAIR)).distance > least:
            free = share
        else:
            blocked = share
    return free


@inlined
def _between(a: Frame, b: Frame, share: float) -> Frame:
    """Not quite rigid, which a small turn makes no matter."""
    return (
        plus(a[0], share, plus(b[0], -1.0, a[0])),
        plus(a[1], share, plus(b[1], -1.0, a[1])),
        plus(a[2], share, plus(b[2], -1.0, a[2])),
        plus(a[3], share, plus(b[3], -1.0, a[3])),
    )


@kernel
def first_obstacle(lookout: Lookout, points: Array, places: Array) -> tuple[float, int]:
    """About where a path from the set point comes well within a standoff, and the pair; no proof.

    `places` are the points' distances along the path. It gives infinity and -1 for a free one.
    """
    proof, world, dof = lookout.proof, lookout.world, points.shape[1]
    before, after, travel = lookout.trial.frames[0], lookout.trial.frames[1], scratch(MOST_JOINTS)
    start, end = 0, 0
    while end + 1 < len(points):
        start, end = end, end + 1
        while end + 1 < len(points) and places[end + 1] - places[start] < _STRIDE:
            end += 1
        for j in range(dof):
            travel[j] = abs(points[end, j] - points[0, j])
        placed, least_share, pair = False, 1.0, -1
        for p in range(len(lookout.clearances)):
            clearance, notes = lookout.clearances[p], proof.ledger[:, p]
            comfort = min(lookout.standoffs[p], clearance) / 2.0
            if clearance - comfort > top_speed(proof.levers, p, CLOSING, travel):
                continue
            if not placed:
                place(world.linkage, points[start], before)
                place(world.linkage, points[end], after)
                placed = True
            shift = notes[SHIFT], notes[SHIFT + 1], notes[SHIFT + 2]
            way = shifted(
                Placement(relative(world, before, p), relative(world, after, p), True), shift
            )
            least = max(notes[KEEP], 0.0) + comfort
            share = _share_before(lookout, p, way.first, way.last, least)
            if share < least_share:
                least_share, pair = share, p
        if pair >= 0:
            return places[start] + least_share * (places[end] - places[start]), pair
    return math.inf, -1
