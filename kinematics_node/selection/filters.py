"""The filters of Cordle's section 5.2. Each looks only at postures that are still KEPT."""

import math

from ..algebra.periodic import difference
from ..checks import Array
from ..kernels.jit import INT, copy, entry, inlined, kernel, reads, writes
from ..model.results import MARGIN, ORDER, VERDICT
from ..model.tolerances import NEAR_SINGULAR
from ..model.turns import LOWER, PERIOD, UPPER, WEIGHT, place

KEPT, LIMITS, TRAVEL, SINGULAR = range(4)
PREFER, STRICT, OFF = range(3)
# When to give up: never, if rounding could decide, or also if the seed is at a limit.
NO_DOUBT, BLUR, BLUR_OR_LIMIT = range(3)
# Columns of the joints' table, after those of a box.
VELOCITY, MAX_TRAVEL, UNIT = 4, 5, 6
# Columns of the notes, after those that results read; and their number.
DISTANCE, _TIME, NOTES = 2, 3, 4

# In rad or reaches. A real arm's sensors and controller hold it about this near a posture.
_STANDING = 1e-3
_TIE = 1e-9  # costs that differ by less are equal
NEAR = 0.5  # rad or reaches; a solution in which no joint moves farther is never traded away
_DETOUR = 1.5  # times the motion that is spent on avoiding a singular solution farther off
_BLUR = 1e-7  # rad; the largest residual, over the least margin that counts as regular
LIMIT_SLACK = 1e-3  # rad or reaches; a seed this near a limit, on either side, is at it


@kernel
def within_limits(rows: Array, seed: Array, joints: Array, notes: Array) -> None:
    """Take each joint to its turn nearest the seed among those within the limits."""
    for v in range(len(seed)):
        for i in range(len(rows)):
            rows[i, v], excess = place(rows[i, v], seed[v], joints[v])
            if excess:
                notes[i, VERDICT] = LIMITS


@kernel
def within_travel(rows: Array, seed: Array, joints: Array, notes: Array) -> None:
    """Also note each row's weighted distance from the seed, and the time of its slowest joint."""
    for i in range(len(rows)):
        square = time = 0.0
        for v in range(len(seed)):
            move = abs(rows[i, v] - seed[v])
            square += joints[v, WEIGHT] * move * move
            time = max(time, move / joints[v, VELOCITY])
            if move > joints[v, MAX_TRAVEL] + _TIE and notes[i, VERDICT] == KEPT:
                notes[i, VERDICT] = TRAVEL
        notes[i, DISTANCE], notes[i, _TIME] = math.sqrt(square), time


@kernel
def clear_of_singularity(
    rows: Array, seed: Array, joints: Array, mode: int, threshold: float, cost: int, notes: Array
) -> None:
    regular = math.inf  # the least motion to a regular solution
    for i in range(len(rows)):
        if mode == PREFER and notes[i, VERDICT] == KEPT and rows[i, MARGIN] >= threshold:
            regular = min(regular, notes[i, cost])
    for i in range(len(rows)):
        if notes[i, VERDICT] == KEPT and rows[i, MARGIN] < threshold:
            step = 0.0
            for v in range(len(seed)):
                step = max(step, abs(rows[i, v] - seed[v]) / joints[v, UNIT])
            affordable = notes[i, cost] * (_DETOUR if step > NEAR else 1.0)
            if step > _STANDING and (mode == STRICT or regular <= affordable):
                notes[i, VERDICT] = SINGULAR


@inlined
def _moves_less(rows: Array, a: int, b: int, joints: Array, cost: int, notes: Array) -> bool:
    """Less time if asked, then less distance, then the lower value in the first joint to differ."""
    for column in cost, DISTANCE:
        if abs(notes[a, column] - notes[b, column]) > _TIE * notes[a, column]:
            return notes[a, column] < notes[b, column]
    for v in range(len(joints)):
        if abs(rows[a, v] - rows[b, v]) > _TIE * joints[v, UNIT]:
            return rows[a, v] < rows[b, v]
    return False


@kernel
def blurred(rows: Array, seed: Array, joints: Array) -> bool:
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
def is_at_a_limit(seed: Array, joints: Array) -> bool:
    """Also true of a seed that is not finite, which `solve` has then yet to refuse."""
    for v in range(len(seed)):
        gap = min(abs(seed[v] - joints[v, LOWER]), abs(seed[v] - joints[v, UPPER]))
        if gap <= LIMIT_SLACK * joints[v, UNIT] or not math.isfinite(seed[v]):
            return True
    return False


@entry(reads(1), reads(2))
def at_a_limit(seed: Array, joints: Array) -> bool:
    return bool(is_at_a_limit(seed, joints))


@kernel
def filtered(
    found: Array, seed: Array, joints: Array, rules: Array, doubts: int, notes: Array, kept: Array
) -> int:
    """Filter a row for each note, copy those that are kept, least motion first, and count them.

    It gives -1 for one of the `doubts`.
    """
    rows, mode, threshold = found[: len(notes)], int(rules[0]), rules[1]
    cost, count = _TIME if rules[2] else DISTANCE, 0
    if doubts and ((doubts > BLUR and is_at_a_limit(seed, joints)) or blurred(rows, seed, joints)):
        return -1
    for i in range(len(rows)):
        notes[i, VERDICT] = KEPT
    within_limits(rows, seed, joints, notes)
    within_travel(rows, seed, joints, notes)  # First, or a far posture could oust a near one.
    clear_of_singularity(rows, seed, joints, mode, threshold, cost, notes)
    for i in range(len(rows)):
        if notes[i, VERDICT] == KEPT:
            slot = count
            while slot and _moves_less(rows, i, int(notes[slot - 1, ORDER]), joints, cost, notes):
                notes[slot, ORDER] = notes[slot - 1, ORDER]
                slot -= 1
            notes[slot, ORDER], count = i, count + 1
    for slot in range(count):
        copy(rows[int(notes[slot, ORDER])], kept[slot], rows.shape[1])
    return count


@entry(writes(2), reads(1), reads(2), reads(1), INT, writes(2), writes(2))
def select(
    found: Array, seed: Array, joints: Array, rules: Array, doubts: int, notes: Array, kept: Array
) -> int:
    return int(filtered(found, seed, joints, rules, doubts, notes, kept))


def prepare() -> None:
    select.ready()
    at_a_limit.ready()
