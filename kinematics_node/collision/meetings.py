"""The proof that two arms stay apart, wherever each of them is on its own way.

A stretch of a motion lies in a box of joint values. Within two such boxes, a pair closes by at most
the sum of each joint's lever times half the box's width. If the pair is farther apart than that at
the boxes' centres, it is free for both stretches. Otherwise the stretch that moves it more is
halved. Two single splines that leave a pair in doubt count as a meeting.
"""

import math

import numpy as np

from ..checks import Array
from ..kernels.jit import FLOAT, entry, inlined, reads, scratch, scratch_integers, writes
from ..model.serial import MOST_JOINTS
from .coarse.estimates import estimate
from .distance.gaps import FAIR, Effort, place
from .distance.layout import WORLD, World
from .speeds import CLOSING, levers_of, top_speed

_DEEPEST = 64  # halvings of both motions together
_MOST_LOOKS = 20_000  # after which the doubt counts as a meeting, so that nobody waits long


def first_meeting(world: World, first: Array, second: Array, clearance: float) -> int:
    """The row of a pair, or -1. See `ArmChecker.meeting`."""
    boxes = [
        np.nan_to_num(np.stack([curves.min(axis=1), curves.max(axis=1)], axis=1))
        for curves in (first, second)
    ]
    levers = levers_of(world, np.abs(np.concatenate(boxes)).max(axis=(0, 1)))
    frames = np.empty((len(world.linkage), 12))
    return int(_search(world, levers, *boxes, clearance, frames))


@inlined
def _enclose(boxes: Array, centre: Array, half: Array) -> None:
    """Add the centre of one box that holds all, and fill in half of its widths."""
    for v in range(boxes.shape[2]):
        low, high = math.inf, -math.inf
        for k in range(len(boxes)):
            low, high = min(low, boxes[k, 0, v]), max(high, boxes[k, 1, v])
        centre[v] += (low + high) / 2
        half[v] = (high - low) / 2


@entry(WORLD, reads(3), reads(3), reads(3), FLOAT, writes(2))
def _search(
    world: World, levers: Array, first: Array, second: Array, clearance: float, frames: Array
) -> int:
    # A row has the ends of both stretches, and the first pair that is still in doubt for them.
    waiting, count = scratch_integers((_DEEPEST, 5)), 1
    q, halves = scratch(MOST_JOINTS), scratch((2, MOST_JOINTS))
    waiting[0, 0], waiting[0, 1], waiting[0, 2], waiting[0, 3] = 0, len(first), 0, len(second)
    waiting[0, 4], looks = 0, 0
    while count:
        count, looks = count - 1, looks + 1
        row = waiting[count]
        for v in range(MOST_JOINTS):
            q[v] = 0.0
        _enclose(first[row[0] : row[1]], q, halves[0])
        _enclose(second[row[2] : row[3]], q, halves[1])
        place(world.linkage, q, frames)
        for p in range(row[4], len(world.pairs)):
            a, b = (
                top_speed(levers, p, CLOSING, halves[0]),
                top_speed(levers, p, CLOSING, halves[1]),
            )
            least = max(world.keeps[p], 0.0) + clearance + a + b
            if estimate(world, frames, p, Effort(least, least, least, FAIR)) > least:
                continue
            side = 2 * (row[1] - row[0] == 1 or (b > a and row[3] - row[2] > 1))
            if row[side + 1] - row[side] == 1 or looks > _MOST_LOOKS:
                return p
            row[4] = p
            for column in range(5):
                waiting[count + 1, column] = row[column]
            row[side] = waiting[count + 1, side + 1] = (row[side] + row[side + 1]) // 2
            count += 2
            break
    return -1


def prepare() -> None:
    _search.ready()
