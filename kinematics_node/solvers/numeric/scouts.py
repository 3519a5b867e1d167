"""The least motion on the curves of a self-motion, by scouts that run side by side in the lanes.

The first starts at the seed, and the others are spread over the ball in which a better solution
could lie. Each ends at a local least, or once it cannot win, and the next takes its lane. A small
ball needs one round of them. Where they leave a doubt, `least_motion` sweeps every curve.
"""

import math

import numpy as np

from ...checks import Array
from ...kernels.jit import copy, inlined, kernel, scratch
from ...kernels.lanes import Lanes, anywhere, like, with_lane
from ...model.kinematics import Task, linearize
from ...model.results import MARGIN, RESIDUAL
from ...model.serial import MOST_JOINTS
from ...model.turns import LOWER, PERIOD, UPPER, WEIGHT
from .curves import any_direction, descend_curve, motion
from .newton import margin, settle
from .strides import SCOUTS, Stride, scratch_scouts, stride

OFFERED = 4  # solutions from `solve`, unless it is asked for more

_MOST_STARTS = 192
_STARTS_PER_RAD = 40.0  # of the least motion so far
# Some reach past their range and are put on its end, as solutions hide where limits meet.
_SPREAD = np.random.default_rng(0).uniform(-0.65, 0.65, (_MOST_STARTS, MOST_JOINTS))
_END = MOST_JOINTS + 1
_MOST_STRIDES = 16
_FARTHEST_SLIDE = 4.0  # reaches from the seed, for a slide without limits
# In rad or reaches.
_ARRIVED, _NEARLY_ON = 3e-4, 0.05
_NEARLY_INSIDE, _NEARLY_SOLVED = 0.03, 0.01
_SMALL_STEP = 1.0
_SAME, _OTHER_BRANCH = 0.02, 1.5
_SPREADING = 0.7  # of the least motion so far, by which a start differs in each joint at most
_AS_GOOD = 0.97  # of the least motion; a scout that might have found no less is let go
_HOPE = 1.2  # times the stride that a scout wants, by which its motion may yet fall
_TANGLED = 0.004  # margin; below it, curves may be shorter or closer than scouts tell apart
_WITNESSES = 3  # scouts that must end at the best, or its basin is so small that others may hide


@inlined
def _window(box: Array, seed: Array, v: int) -> tuple[float, float]:
    """The middle and the width of the range that holds a joint's best turn."""
    lower, upper = box[v, LOWER], box[v, UPPER]
    width = min(upper - lower, box[v, PERIOD] or 2.0 * _FARTHEST_SLIDE)
    return min(max(seed[v], lower + width / 2.0), upper - width / 2.0), width


@kernel
def _start(box: Array, seed: Array, number: int, radius: float, q: Array) -> None:
    for v in range(len(box)):
        centre, width = _window(box, seed, v)
        room = radius / math.sqrt(box[v, WEIGHT])
        low, high = (
            max(centre - width / 2.0, seed[v] - room),
            min(centre + width / 2.0, seed[v] + room),
        )
        value = (low + high) / 2.0 + (high - low) * _SPREAD[number, v]
        q[v] = min(max(value, low), high) if number else seed[v]


@inlined
def _apart(a: Array, b: Array, dof: int) -> float:
    most = 0.0
    for v in range(dof):
        most = max(most, abs(a[v] - b[v]))
    return most


@kernel
def _note(ends: Array, q: Array, cost: float) -> None:
    """Keep the best ends of different branches, in order. A row's last number is its motion."""
    dof, slot = len(q), 0
    while slot < len(ends) - 1 and ends[slot, -1] < math.inf:
        if _apart(ends[slot], q, dof) < _OTHER_BRANCH:
            break
        slot += 1
    if cost < ends[slot, -1]:
        while slot and ends[slot - 1, -1] > cost:
            copy(ends[slot - 1], ends[slot], ends.shape[1])
            slot -= 1
        copy(q, ends[slot], dof)
        ends[slot, -1] = cost


@inlined
def _starts_wanted(best: float, witnesses: int) -> float:
    if witnesses < _WITNESSES:
        return _MOST_STARTS
    return min(_STARTS_PER_RAD * best, _MOST_STARTS)


@kernel
def _have_ended(last: Stride, ages: Lanes, best: float) -> int:
    """A bit for each scout that has arrived, joined the best, been beaten, or run too long."""
    on_curve, hope = last.approach < _NEARLY_ON, _HOPE * last.wanted + last.approach
    arrived = last.wanted + last.approach < _ARRIVED
    joined = (hope < _SAME) * (abs(last.motion - best) < _SAME**2)
    beaten = (last.motion - hope > best) + (last.excess > 3.0 * hope + _NEARLY_INSIDE)
    return int(anywhere(on_curve * (arrived + joined + beaten) + (ages > _MOST_STRIDES)))


@kernel
def _run(task: Task, box: Array, seed: Array, ends: Array) -> bool:
    """Fill `ends`, and give whether the first is surely the least."""
    dof, one, centres = len(box), scratch(MOST_JOINTS)[: len(box)], scratch(MOST_JOINTS)
    q, tangent = scratch_scouts(MOST_JOINTS), scratch_scouts(MOST_JOINTS)
    first_tangent = scratch(MOST_JOINTS)
    any_direction(first_tangent, dof)
    first_radius = 2.0 * linearize(task, seed, scratch(6), scratch((MOST_JOINTS, 6)))
    for v in range(dof):
        centres[v] = _window(box, seed, v)[0]
    ages, started, witnesses = like(q[0], 0.0), 0, 0
    best = unsettled = math.inf  # the least motion of a solution, and of a scout that came near one
    running = 0  # a bit for each lane
    while True:
        # After a small step, the first round is awaited, since it may be the only one.
        waits = running != 0 and started == SCOUTS and first_radius < _SMALL_STEP
        for lane in range(SCOUTS):
            wanted = started < max(SCOUTS, _starts_wanted(best, witnesses))
            if wanted and not waits and not running >> lane & 1:
                radius = first_radius if started < SCOUTS else _SPREADING * best
                _start(box, seed, started, radius, one)
                for v in range(dof):
                    q[v] = with_lane(q[v], lane, one[v])
                    tangent[v] = with_lane(tangent[v], lane, first_tangent[v])
                ages, started, running = (
                    with_lane(ages, lane, 0.0),
                    started + 1,
                    running | 1 << lane,
                )
        if not running:
            return witnesses >= _WITNESSES and unsettled > _AS_GOOD * best
        last = stride(task, box, seed, centres, q, tangent)
        ages += 1.0
        ended = _have_ended(last, ages, best) & running
        running &= ~ended
        for lane in range(SCOUTS):
            if not ended >> lane & 1:
                continue
            if last.approach[lane] < _NEARLY_ON and last.excess[lane] < _ARRIVED:
                for v in range(dof):
                    one[v] = q[v][lane]
                if best < math.inf and _apart(ends[0], one, dof) < 2.0 * _SAME:
                    witnesses += 1
                elif last.motion[lane] < best:
                    witnesses = 1
                _note(ends, one, last.motion[lane])
                best = ends[0, -1]
            elif last.residual[lane] < _NEARLY_SOLVED and last.excess[lane] < _NEARLY_INSIDE:
                unsettled = min(unsettled, last.motion[lane])


@inlined
def _grazes_a_limit(q: Array, seed: Array, box: Array) -> bool:
    """After a small step, its curve may come back inside nearer than scouts tell ends apart."""
    room = math.inf
    for v in range(len(box)):
        room = min(room, q[v] - box[v, LOWER], box[v, UPPER] - q[v])
    return bool(room < _ARRIVED and motion(q, seed, box, 0) < _SMALL_STEP)


@kernel
def scout(
    task: Task, box: Array, seed: Array, tolerance: float, rank: int, rows: Array
) -> tuple[int, bool]:
    """Fill up to OFFERED rows, least motion first. Gives their number, and whether that is sure."""
    dof, ends, count = len(box), scratch((OFFERED, _END)), 0
    for i in range(OFFERED):
        ends[i, -1] = math.inf
    sure = _run(task, box, seed, ends)
    for i in range(OFFERED):
        if ends[i, -1] == math.inf:
            break
        row = rows[count]
        for v in range(dof):
            row[v] = min(max(ends[i, v], box[v, LOWER]), box[v, UPPER])
        row[RESIDUAL] = (
            settle(task, box, row, 8) if i else descend_curve(task, box, seed, 0, math.inf, row)
        )
        if row[RESIDUAL] <= tolerance and (i or motion(row, seed, box, 0) < ends[0, -1] + _SAME):
            row[MARGIN] = margin(task, row, rank)
            count += 1
        elif not i:
            return 0, False
    sure = count > 0 and sure and rows[0, MARGIN] > _TANGLED
    return count, sure and not _grazes_a_limit(rows[0], seed, box)
