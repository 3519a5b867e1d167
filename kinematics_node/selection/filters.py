"""The filters of Cordle's section 5.2. Each looks only at postures that are still KEPT."""

from ..checks import Array
from ..kernels.jit import FLOAT, INT, entry, kernel, reads, writes
from ..model.results import MARGIN
from ..model.turns import WEIGHT, place

KEPT, LIMITS, TRAVEL, SINGULAR = range(4)
PREFER, STRICT, OFF = range(3)
# Columns of the joints' table, after those of a box.
VELOCITY, MAX_TRAVEL, UNIT = 4, 5, 6

# In rad or reaches. A real arm's sensors and controller hold it about this near a posture.
_STANDING = 1e-3
_TIE = 1e-9  # costs that differ by less are equal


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
def clear_of_singularity(
    rows: Array, seed: Array, joints: Array, mode: int, threshold: float, verdicts: Array
) -> None:
    drop = mode == STRICT
    for i in range(len(rows)):
        drop = drop or (mode == PREFER and verdicts[i] == KEPT and rows[i, MARGIN] >= threshold)
    for i in range(len(rows)):
        if drop and verdicts[i] == KEPT and rows[i, MARGIN] < threshold:
            for v in range(len(seed)):
                if abs(rows[i, v] - seed[v]) > _STANDING * joints[v, UNIT]:
                    verdicts[i] = SINGULAR


@kernel
def _moves_less(a: Array, b: Array, seed: Array, joints: Array, by_time: int) -> bool:
    """Less time if asked, then less distance, then the lower value in the first joint to differ."""
    time_a = time_b = distance_a = distance_b = 0.0
    for v in range(len(seed)):
        move_a, move_b = abs(a[v] - seed[v]), abs(b[v] - seed[v])
        time_a = max(time_a, move_a / joints[v, VELOCITY])
        time_b = max(time_b, move_b / joints[v, VELOCITY])
        distance_a += joints[v, WEIGHT] * move_a * move_a
        distance_b += joints[v, WEIGHT] * move_b * move_b
    if by_time and abs(time_a - time_b) > _TIE * time_a:
        return time_a < time_b
    if abs(distance_a - distance_b) > _TIE * distance_a:
        return distance_a < distance_b
    for v in range(len(seed)):
        if abs(a[v] - b[v]) > _TIE * joints[v, UNIT]:
            return a[v] < b[v]
    return False


@entry(writes(2), reads(1), reads(2), INT, FLOAT, INT, writes(1, INT), writes(1, INT))
def select(
    rows: Array,
    seed: Array,
    joints: Array,
    mode: int,
    threshold: float,
    by_time: int,
    verdicts: Array,
    order: Array,
) -> int:
    """Filter the rows, list those kept in `order`, least motion first, and return their number."""
    within_limits(rows, seed, joints, verdicts)
    within_travel(rows, seed, joints, verdicts)  # First, or a far posture could oust a near one.
    clear_of_singularity(rows, seed, joints, mode, threshold, verdicts)
    count = 0
    for i in range(len(rows)):
        if verdicts[i] == KEPT:
            slot = count
            while slot and _moves_less(rows[i], rows[order[slot - 1]], seed, joints, by_time):
                order[slot] = order[slot - 1]
                slot -= 1
            order[slot], count = i, count + 1
    return count
