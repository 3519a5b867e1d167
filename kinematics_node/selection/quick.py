"""The usual cases of `solve`, from the pose to the choice in one compiled call, for many poses.

Each pose that rounding, a limit or a singularity leaves in doubt is marked for the slower way.
"""

from typing import NamedTuple

from ..checks import Array
from ..geometry.frames import put_frame, read_pose
from ..kernels.jit import FLOAT, INT, copy, entry, inlined, reads, record, scratch, writes
from ..model.results import MARGIN, ORDER, VERDICT
from ..model.serial import MOST_JOINTS
from ..model.turns import LOWER, UPPER
from ..solvers.numeric.scouts import OFFERED, scout
from ..solvers.numeric.steering import steered
from .filters import DISTANCE, LIMITS, NO_DOUBT, NOTES, UNIT, blurred, filtered, is_at_a_limit

IN_DOUBT = -1
SMALL_SAVING = 0.1  # rad or reaches; less motion than this is not worth a residual

_MOST_SOLUTIONS = 16
_CROWDED = 3e-5  # margin; below it, a solution may be one of a cluster
_BESIDE_SEED = 0.01  # rad or reaches
_RIVAL = 1.0  # rad or reaches more than the least motion, within which a blurred solution counts


class Search(NamedTuple):
    """An arm with one freedom to spare, and a selection's options. See `Solver` and `Selector`."""

    table: Array
    scale: float
    goal_kind: int
    rank: int
    tolerance: float
    box: Array
    rest: Array
    allowance: float
    joints: Array
    rules: Array


_SEARCH = record(
    Search, reads(2), FLOAT, INT, INT, FLOAT, reads(2), reads(1), FLOAT, reads(2), reads(1)
)


@inlined
def _may_need_slack(q: Array, seed: Array, joints: Array) -> bool:
    """Whether a solution just past a limit could save a seed at that limit a swing."""
    step = outside = 0.0
    for v in range(len(joints)):
        step = max(step, abs(q[v] - seed[v]) / joints[v, UNIT])
        outside = max(outside, joints[v, LOWER] - seed[v], seed[v] - joints[v, UPPER])
    return bool(is_at_a_limit(seed, joints)) and not (step <= SMALL_SAVING and outside <= 0.0)


@entry(_SEARCH, reads(2), reads(2), writes(2), writes(2), writes(2), writes(1, INT))
def least_motions(
    search: Search,
    poses: Array,
    seeds: Array,
    found: Array,
    notes: Array,
    kept: Array,
    sizes: Array,
) -> tuple[int, int]:
    """Each pose has four rows of `poses`, and OFFERED rows of `found`, `notes` and `kept`.

    `sizes` gets how many were found, or IN_DOUBT. Of the last pose it gives that, and the kept.
    """
    table, scale, goal_kind, rank, tolerance, box, rest, allowance, joints, rules = search
    dof, target, start, count = len(box), scratch((1, 12)), scratch(MOST_JOINTS), 0
    last = IN_DOUBT
    for i in range(len(seeds)):
        sound, frame = read_pose(poses, 4 * i, scale)
        put_frame(target, 0, frame)
        for v in range(dof):
            start[v] = seeds[i, v] / joints[v, UNIT]
            sound &= abs(start[v]) < 1e6
        sizes[i] = last = IN_DOUBT
        first = OFFERED * i
        if not sound:
            continue
        task, rows = (table, dof, goal_kind, target), found[first : first + OFFERED]
        size, sure = scout(task, box, start, tolerance, rank, rows)
        if not sure:
            continue
        steered(task, box, rank, rest, allowance, 0, start, tolerance, rows[0])
        for k in range(size):
            for v in range(dof):
                rows[k, v] *= joints[v, UNIT]
        own = notes[first : first + size]
        count = filtered(rows, seeds[i], joints, rules, NO_DOUBT, own, kept[first:])
        if count and own[0, ORDER] == 0 and not _may_need_slack(rows[0], seeds[i], joints):
            sizes[i] = last = size
    return last, count


@entry(writes(3), writes(1, INT), reads(2), reads(2), reads(1), writes(2))
def choose_each(
    found: Array, sizes: Array, seeds: Array, joints: Array, rules: Array, best: Array
) -> None:
    """The best of each pose's solutions of six joints. Its size becomes IN_DOUBT unless sure."""
    notes, kept = scratch((_MOST_SOLUTIONS, NOTES)), scratch((_MOST_SOLUTIONS, 8))
    for i in range(len(seeds)):
        rows, size, sizes[i] = found[i], sizes[i], IN_DOUBT
        if size <= 0 or not filtered(rows, seeds[i], joints, rules, NO_DOUBT, notes[:size], kept):
            continue
        least, doubtful = notes[int(notes[0, ORDER]), DISTANCE], False
        for k in range(size):
            rival = notes[k, DISTANCE] < least + _RIVAL or rules[2] != 0.0
            # Near a singularity, the slower way only takes the seed or a limit for a solution.
            movable = notes[k, DISTANCE] < _BESIDE_SEED or notes[k, VERDICT] == LIMITS
            doubtful |= rows[k, MARGIN] < _CROWDED
            doubtful |= rival and movable and blurred(rows[k : k + 1], seeds[i], joints)
        if not (doubtful or _may_need_slack(kept[0], seeds[i], joints)):
            sizes[i] = size
            copy(kept[0], best[i], 8)
