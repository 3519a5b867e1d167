"""The filters of Cordle's section 5.2. Each looks only at postures that are still KEPT."""

import math

from ..algebra.periodic import difference
from ..checks import Array
from ..kernels.jit import INT, copy, entry, kernel, reads, writes
from ..model.results import MARGIN
from ..model.tolerances import NEAR_SINGULAR
from ..model.turns import LOWER, PERIOD, UPPER, WEIGHT, place

KEPT, LIMITS, TRAVEL, SINGULAR = range(4)
PREFER, STRICT, OFF = range(3)
# When to give up: never, if rounding could decide, or also if the seed is at a limit.
NO_DOUBT, BLUR, BLUR_OR_LIMIT = range(3)
# Columns of the joints' table, after those of a box.
VELOCITY, MAX_TRAVEL, UNIT = 4, 5, 6

# In rad or reaches. A real arm's sensors and controller hold it about this near a posture.
_STANDING = 1e-3
_TIE = 1e-9  # costs that differ by less are equal
NEAR = 0.5  # rad or reaches; a solution in which no joint moves farther is never traded away
_DETOUR = 1.5  # times the motion that is spent on avoiding a singular solution farther off
_BLUR = 1e-7  # rad; the largest residual, over the least margin that counts as regular
LIMIT_SLACK = 1e-3  # rad or reaches; a seed this near a limit, on either side, is at it


@kernel
def within_limits(rows: Array, seed: Array, joints: Array, verdicts: Array) -> None:
    """Take each joint to its turn nearest the seed among those within the limits."""
    for i in range(len(rows)):
        for v in range(len(seed)):
            rows[i, v], excess = place(rows[i, v], seed[v], joints[v])
            if excess:
                verdicts[i] = LIMITS


@kernel
def within_travel(rows: Array, seed: Array, joints: Array, verdicts: Array) -> None:
    for i in range(len(rows)):
        for v in range(len(seed)):
            if verdicts[i] == KEPT and abs(rows[i, v] - seed[v]) > joints[v, MAX_TRAVEL] + _TIE:
                verdicts[i] = TRAVEL


@kernel
def _motion(q: Array, seed: Array, joints: Array) -> tuple[float, float]:
    """The weighted distance from the seed, and the time of the slowest joint."""
    square = time = 0.0
    for v in range(len(seed)):
        move = abs(q[v] - seed[v])
        square += joints[v, WEIGHT] * move * move
        time = max(time, move / joints[v, VELOCITY])
    return math.sqrt(square), time


@kernel
def clear_of_singularity(
    rows: Array,
    seed: Array,
    joints: Array,
    mode: int,
    threshold: float,
    by_time: int,
    verdicts: Array,
) -> None:
    regular = math.inf  # the least motion to a regular solution
    for i in range(len(rows)):
        if mode == PREFER and verdicts[i] == KEPT and rows[i, MARGIN] >= threshold:
            regular = min(regular, _motion(rows[i], seed, joints)[by_time])
    for i in range(len(rows)):
        if verdicts[i] == KEPT and rows[i, MARGIN] < threshold:
            step = 0.0
            for v in range(len(seed)):
                step = max(step, abs(rows[i, v] - seed[v]) / joints[v, UNIT])
            affordable = _motion(rows[i], seed, joints)[by_time] * (_DETOUR if step > NEAR else 1.0)
            if step > _STANDING and (mode == STRICT or regular <= affordable):
                verdicts[i] = SINGULAR


@kernel
def _moves_less(a: Array, b: Array, seed: Array, joints: Array, by_time: int) -> bool:
    """Less time if asked, then less distance, then the lower value in the first joint to differ."""
    distance_a, time_a = _motion(a, seed, joints)
    distance_b, time_b = _motion(b, seed, joints)
    if by_time and abs(time_a - time_b) > _TIE * time_a:
        return time_a < time_b
    if abs(distance_a - distance_b) > _TIE * distance_a:
        return distance_a < distance_b
    for v in range(len(seed)):
        if abs(a[v] - b[v]) > _TIE * joints[v, UNIT]:
            return a[v] < b[v]
    return False


@kernel
def _blurred(rows: Array, seed: Array, joints: Array) -> bool:
    """Whether rounding could decide a solution's fate: near a singularity, or just past a limit."""
    for i in range(len(rows)):
        if rows[i, MARGIN] < NEAR_SINGULAR:
            return True
        for v in range(len(seed)):
            q = seed[v] + difference(rows[i, v], seed[v], joints[v, PERIOD])
            if 0.0 < max(joints[v, LOWER] - q, q - joints[v, UPPER]) < _BLUR:
                return True
    return False


@kernel
def _at_a_limit(seed: Array, joints: Array) -> bool:
    for v in range(len(seed)):
        gap = min(abs(seed[v] - joints[v, LOWER]), abs(seed[v] - joints[v, UPPER]))
        if gap <= LIMIT_SLACK * joints[v, UNIT]:
            return True
    return False


@entry(reads(1), reads(2))
def at_a_limit(seed: Array, joints: Array) -> bool:
    return bool(_at_a_limit(seed, joints))


@entry(writes(2), INT, reads(1), reads(2), reads(1), INT, writes(1, INT), writes(2))
def select(
    found: Array,
    size: int,
    seed: Array,
    joints: Array,
    rules: Array,
    doubts: int,
    notes: Array,
    kept: Array,
) -> int:
    """Filter some rows, copy those that are kept, least motion first, and return their number.

    The `notes` get each row's verdict, and then the order. It gives -1 for one of the `doubts`.
    """
    rows, verdicts, order = found[:size], notes[:size], notes[size:]
    mode, threshold, by_time = int(rules[0]), rules[1], int(rules[2])
    if doubts and (_blurred(rows, seed, joints) or (doubts > BLUR and _at_a_limit(seed, joints))):
        return -1
    for i in range(size):
        verdicts[i] = KEPT
    within_limits(rows, seed, joints, verdicts)
    within_travel(rows, seed, joints, verdicts)  # First, or a far posture could oust a near one.
    clear_of_singularity(rows, seed, joints, mode, threshold, by_time, verdicts)
    count = 0
    for i in range(size):
        if verdicts[i] == KEPT:
            slot = count
            while slot and _moves_less(rows[i], rows[order[slot - 1]], seed, joints, by_time):
                order[slot] = order[slot - 1]
                slot -= 1
            order[slot], count = i, count + 1
    for slot in range(count):
        copy(rows[order[slot]], kept[slot], rows.shape[1])
    return count


def prepare() -> None:
    select.ready()
    at_a_limit.ready()
