"""Checks of several configurations at once, one in each vector lane.

Tables and balls decide most pairs. Only what they leave in doubt goes to the meshes, lane by lane.
"""

import math
from typing import NamedTuple

import numpy as np

from ...checks import Array, sealed
from ...kernels.jit import FLOAT, INT, entry, inlined, kernel, reads, record, writes
from ...kernels.lanes import (
    Lanes,
    anywhere,
    as_lanes,
    lane_of,
    larger,
    like,
    room_for_lanes,
    scratch_of,
    where,
    with_lane,
)
from ...model.serial import MOST_JOINTS
from ..distance.enclosure import swallowed
from ..distance.gaps import FAIR, Effort, gap, place, relative, standing
from ..distance.layout import FITTED, IS_OBSTACLE, TABLE, WORLD, World
from .bounds import Question, ball_bounds, between_roots
from .tables import joints_of, look_up

LANES = 8
_NEVER = -1e300  # a floor that no distance is below
# How to check: on the balls alone where they fit; on the surfaces; or for what lies inside too.
ROUGHLY, ON_SURFACES, WHOLLY = range(3)

scratch_lanes, in_lanes = scratch_of(LANES), as_lanes(LANES)


class Check(NamedTuple):
    """What a check needs beside the world. It holds room to work in, so it is one thread's.

    Attributes:
        floors: (pairs, 2) distances that count as contact, for a blend of 0 and for one of 1.
        margin: The least that a pair must have beyond what it keeps, where it is measured exactly.
    """

    floors: Array
    margin: float
    frames: Array
    doubts: Array


CHECK = record(Check, reads(2), FLOAT, writes(3), writes(1, INT))


def check_of(world: World, margin: float) -> Check:
    """For plain contacts."""
    floors = sealed((world.keeps + margin).repeat(2).reshape(-1, 2))
    frames = room_for_lanes((len(world.linkage), 12), LANES)
    return Check(floors, margin, frames, np.empty(len(floors), np.int64))


@inlined
def _from_table(table: Array, q: Array) -> Lanes:
    (a, b), bound = joints_of(table), q[0]
    for lane in range(LANES):
        bound = with_lane(bound, lane, look_up(table, q[a][lane], q[b][lane])[0])
    return bound


@inlined
def _at_a_glance(world: World, q: Array, frames: Array, p: int) -> Lanes:
    """A lower bound that costs next to nothing."""
    if world.pairs[p, IS_OBSTACLE]:
        return like(q[0], -math.inf)
    if world.pairs[p, TABLE] >= 0:
        return _from_table(world.tables[world.pairs[p, TABLE]], q)
    return between_roots(world, frames, p)


@kernel
def contacts(world: World, check: Check, q: Array, blend: Lanes, how: int, any_lane: bool) -> int:
    """A bit for each lane that touches something. With `any_lane`, one such bit may do."""
    frames, touches = in_lanes(check.frames), like(blend, 0.0)
    place(world.linkage, q, frames)
    for p in range(len(world.pairs)):
        check.doubts[p] = 0
        floor = check.floors[p, 0] + blend * (check.floors[p, 1] - check.floors[p, 0])
        undecided = (1.0 - touches) * (1.0 - (_at_a_glance(world, q, frames, p) > floor))
        if not anywhere(undecided):
            continue
        trusted = how == ROUGHLY and world.pairs[p, FITTED]
        floor = where(undecided, floor, _NEVER)
        question = Question(floor, floor, 1.0, 0.0 if trusted else 1.0, any_lane)
        lower, upper, reaches = ball_bounds(world, p, relative(world, frames, p), question)
        touches = larger(touches, upper < floor)
        if any_lane and anywhere(touches):
            return int(anywhere(touches))
        check.doubts[p] = anywhere(lower < floor)
        if how == WHOLLY and world.pairs[p, IS_OBSTACLE]:
            check.doubts[p] |= anywhere(reaches) << LANES
    return int(_settle_doubts(world, check, blend, anywhere(touches), any_lane))


@kernel
def _settle_doubts(world: World, check: Check, blend: Lanes, found: int, any_lane: bool) -> int:
    """A pair's doubts have a bit for each lane's surfaces, and then one for each lane's inside."""
    for p in range(len(world.pairs)):
        for lane in range(LANES * (check.doubts[p] != 0)):
            near, inside = check.doubts[p] >> lane & 1, check.doubts[p] >> (LANES + lane) & 1
            if found >> lane & 1 or not (near or inside):
                continue
            placed = lane_of(relative(world, in_lanes(check.frames), p), lane)
            floor = check.floors[p, 0] + blend[lane] * (check.floors[p, 1] - check.floors[p, 0])
            least = max(floor, world.keeps[p] + check.margin)
            effort = Effort(least, least, least, FAIR)
            near = near and gap(world, p, standing(placed), effort).distance <= least
            if near or (inside and swallowed(world, p, placed)):
                found |= 1 << lane
                if any_lane:
                    return found
    return found


@inlined
def gather(rows: Array, first: int, stride: int, q: Array) -> None:
    """Rows into lanes. Spare lanes repeat the last row."""
    for v in range(rows.shape[1]):
        for lane in range(LANES):
            q[v] = with_lane(q[v], lane, rows[min(first + lane * stride, len(rows) - 1), v])


@entry(WORLD, CHECK, reads(2), INT, writes(1, INT))
def flag_contacts(world: World, check: Check, rows: Array, how: int, flags: Array) -> None:
    q = scratch_lanes(MOST_JOINTS)
    for first in range(0, len(rows), LANES):
        gather(rows, first, 1, q)
        found = contacts(world, check, q, like(q[0], 0.0), how, False)
        for lane in range(min(LANES, len(rows) - first)):
            flags[first + lane] = found >> lane & 1


@entry(WORLD, CHECK, reads(2), FLOAT, writes(1))
def least_gaps(world: World, check: Check, rows: Array, enough: float, gaps: Array) -> None:
    """Lower `gaps` to the least that a rough check sees of each pair, fairly up to `enough`."""
    q, frames = scratch_lanes(MOST_JOINTS), in_lanes(check.frames)
    for first in range(0, len(rows), LANES):
        gather(rows, first, 1, q)
        place(world.linkage, q, frames)
        for p in range(len(world.pairs)):
            most = min(gaps[p], world.keeps[p] + enough)
            glance, placed = _at_a_glance(world, q, frames, p), relative(world, frames, p)
            ample = where(glance < most, most, -math.inf)
            if not anywhere(ample > glance):
                continue
            question = Question(like(glance, _NEVER), ample, 1.0, 0.0, False)
            seen = larger(glance, ball_bounds(world, p, placed, question).lower)
            for lane in range(LANES):
                least = seen[lane]
                if least < most and not world.pairs[p, FITTED]:
                    effort = Effort(world.keeps[p], most, most, FAIR)
                    least = gap(world, p, standing(lane_of(placed, lane)), effort).distance
                gaps[p] = min(gaps[p], least)


def prepare() -> None:
    flag_contacts.ready()
    least_gaps.ready()
