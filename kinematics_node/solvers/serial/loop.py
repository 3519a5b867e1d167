"""What the fast solvers for six revolute joints share.

A target closes the arm into a loop, Z1 G1 Z2 G2 ... Z6 G6 = I, in which one link G holds the
target. The loop can be cut open at any joint and read in either direction. A method gets the
links in the order of one such cut and proposes postures. `fast_solver` checks and polishes each
against the forward kinematics, and answers UNSURE rather than return a set that it cannot vouch
for.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...algebra.circle_roots import UNSURE
from ...checks import Array
from ...geometry.frames import (
    Angle,
    Frame,
    compose,
    direction,
    get_frame,
    invert,
    put_frame,
    read_pose,
    rotate_back,
    turn_back,
)
from ...kernels.formulas import formula
from ...kernels.jit import FLOAT, INT, Entry, inlined, reads, scratch, writes
from ...kernels.lanes import Lanes, joined, scratch_of, store, widest
from ...kernels.traced import Memory
from .postures import checker, repeats

NOT_A_POSE = -2
# Columns of a cut: its first joint, +1 or -1, and two numbers for the method's own use.
FIRST, DIRECTION, FORM, DOUBT = range(4)

# tables (7 rows each), scale, cuts, poses (4 rows each), results, counts
_ARGUMENTS = (reads(2), FLOAT, reads(2), reads(2), writes(2), writes(1, INT))


class Method(NamedTuple):
    """A way to propose postures, in two steps.

    Attributes:
        set_up: A formula of (links, cut), with a pose in each lane. It gives a list of numbers,
            which may each have several lanes for a pose.
        size: How many values that makes for one pose.
        propose: A kernel of (one pose's values, cut, angles, valid). It fills up to four groups of
            postures, with the joints in the order of the cut, and returns how many, or UNSURE.
        postures: How many a group has.
    """

    set_up: Callable[..., Sequence[Lanes]]
    size: int
    propose: Callable[..., int]
    postures: int


def with_sixth(links: Memory, angles: Sequence[Angle]) -> list[Angle]:
    """Five angles and the last, which is the turn that is left over."""
    x = links[5, 0], links[5, 3], links[5, 6]
    for i in range(5):
        x = rotate_back(get_frame(links, i), turn_back(angles[i], x))
    return [*angles, direction(x[0], x[1])]


@formula
def _put_target(table: Memory, pose: Frame, targets: Memory, lane: int) -> None:
    put_frame(targets, lane, compose(invert(get_frame(table, 0)), pose))


@formula
def _close_loop(table: Memory, targets: Memory, ring: Memory) -> None:
    poses = range(ring.width)
    target = [[joined([targets[p, 3 * i + j] for p in poses]) for j in range(3)] for i in range(4)]
    for i in range(5):
        put_frame(ring, i, get_frame(table, i + 1))
    put_frame(ring, 5, compose(get_frame(table, 6), invert(target)))


@formula
def _backwards(link: Frame) -> Frame:
    """The inverse link, seen with z reversed, so that the joints keep their angles."""
    x, y, z, p = invert(link)
    return (x[0], -x[1], -x[2]), (-y[0], y[1], y[2]), (-z[0], z[1], z[2]), (p[0], -p[1], -p[2])


@inlined
def _next(place: int, direction: float) -> int:
    """Round the loop, without the division that a remainder costs."""
    if direction > 0:
        return place + 1 if place < 5 else 0
    return place - 1 if place > 0 else 5


@inlined
def _cut_loop(ring: Array, cut: Array, links: Array) -> None:
    joint = int(cut[FIRST])
    for i in range(6):
        following = _next(joint, cut[DIRECTION])
        if cut[DIRECTION] > 0:
            put_frame(links, i, get_frame(ring, joint))
        else:
            put_frame(links, i, _backwards(get_frame(ring, following)))
        joint = following


@formula
def _copy_angle(source: Memory, group: int, i: int, target: Memory, joint: int) -> None:
    target[joint, 0], target[joint, 1] = source[group, i, 0], source[group, i, 1]


@formula
def _blank(results: Memory, row: int) -> None:
    store(results, row, joined([math.nan] * 8))


def fast_solver(method: Method, width: int, name: str) -> Entry:
    """A kernel for a stack of poses, `width` at a time, which returns the last one's count.

    At a width of one it also takes one pose for a stack of arms. It never reads `counts`, so
    threads that have no use for that array may share one.
    """
    set_up, size, propose, postures = method
    scratch_poses, scratch_lanes, check = scratch_of(width), scratch_of(postures), checker(postures)

    @formula
    def set_up_each(links: Memory, cut: Memory, values: Memory) -> None:
        column = 0
        for number in set_up(links, cut):
            x = joined([number], width)
            for pose in range(width):
                store(values, (pose, column), x.lanes(range(pose, x.width, width)))
            column += x.width // width
        assert column == size

    @inlined
    def finish(table: Array, targets: Array, cut: Array, values: Array, results: Array) -> int:
        proposed, valid = scratch_lanes((4, 6, 2)), scratch_lanes(4)
        angles, count, signs = scratch_lanes((6, 2)), 0, 0.0
        groups = propose(values, cut, proposed, valid)
        for group in range(groups):
            joint = int(cut[FIRST])
            for i in range(6):
                _copy_angle(proposed, group, i, angles, joint)
                joint = _next(joint, cut[DIRECTION])
            count, sign = check(table, targets, angles, valid[group], results, count)
            if count == UNSURE:
                return UNSURE
            signs += sign
        # The arm's map has degree zero, so as many postures have det J > 0 as det J < 0.
        return UNSURE if groups == UNSURE or signs != 0.0 or repeats(results, count) else count

    def solve(
        tables: Array, scale: float, cuts: Array, poses: Array, results: Array, counts: Array
    ) -> int:
        ring, links = scratch_poses((6, 12)), scratch_poses((6, 12))
        targets, values = scratch((width, 12)), scratch((width, size))
        so_far = scratch(width)
        most, count = len(results) // len(counts), 0
        for first in range(0, len(counts), width):
            table = tables[7 * first * (len(tables) > 7) :]
            lanes = min(width, len(counts) - first)
            for lane in range(width):  # Spare lanes repeat the last pose.
                i = first + min(lane, lanes - 1)
                is_pose, pose = read_pose(poses, 4 * i * (len(poses) > 4), scale)
                _put_target(table, pose, targets, lane)
                so_far[lane] = UNSURE if is_pose else NOT_A_POSE
            _close_loop(table, targets, ring)
            for c in range(len(cuts)):
                _cut_loop(ring, cuts[c], links)
                set_up_each(links, cuts[c], values)
                in_doubt = False
                for lane in range(lanes):
                    i = first + lane
                    count = int(so_far[lane])
                    if count == UNSURE:
                        rows = results[most * i :]
                        count = finish(table, targets[lane:], cuts[c], values[lane], rows)
                    counts[i] = so_far[lane] = count
                    in_doubt = in_doubt or count == UNSURE
                    for row in range(max(count, 0), most):
                        _blank(results, most * i + row)
                if not in_doubt:
                    break
        return count

    solve.__module__, solve.__name__, solve.__qualname__ = set_up.__module__, name, name
    return Entry(solve, _ARGUMENTS)


def fast_solvers(method: Method) -> tuple[Entry, Entry]:
    """One for single poses, and one for batches, with as many poses as a register has lanes."""
    return fast_solver(method, 1, "solve"), fast_solver(method, widest(), "solve_many")
