"""Looking along the path that a steady command would take, for how fast it may be run.

The path is traced in joint space by its own length, a little farther than the arm needs to stop.
Each point has a top speed, from the velocity limits and from the path's bend. The path ends at a
joint's limit, at an obstacle, or where it turns back, as it does at the edge of the workspace.
"""

import math
from typing import NamedTuple

from ..checks import Array
from ..kernels.jit import inlined, kernel, scratch
from ..model.serial import MOST_JOINTS
from .laws import closing_time, load, time_to_stop
from .layout import (
    ACCELERATION,
    FREE,
    JERK,
    JOINT_LIMIT,
    LOWER,
    NOTHING,
    RATES,
    SINGULARITY,
    UPPER,
    VELOCITY,
    Arm,
    Cause,
)
from .rates import chosen_rates, inner, jacobian_beside, resolve, size

POINTS = 9
# Rows of `Path.notes`: each point's distance along the path, its top speed, and the speed there
# that the command asks for.
PLACE, TOP, ASKED = range(3)
# How rates follow from a command: as they are, from its twist, or from that and the present rates.
AS_GIVEN, FROM_TWIST, SLIDING = range(3)
SHORT_OF_LIMIT = 1e-3  # rad or reaches

_SHORT_OF_EDGE = 0.02  # rad; an elbow that is bent this much is 0.04 mm short of a reach of 1 m
_NEAREST_HORIZON = 0.04  # rad
_SPARE_HORIZON = 1.4  # times the distance of a stop, for an arm that is gaining speed
_FASTEST, _BENDING, _TWISTING = 0.98, 0.7, 0.4  # of the limits of velocity, acceleration and jerk
_OVERSPEED = 1.1  # times the asked speed ahead, so that its gentle changes slow nothing
_ROUNDING = 1e-3  # of a direction


class Path(NamedTuple):
    points: Array
    directions: Array
    notes: Array


class End(NamedTuple):
    place: float
    cause: Cause


@kernel
def _direction(arm: Arm, how: int, twist: Array, rates: Array, q: Array, direction: Array) -> float:
    """Fill the unit direction of the command at q, and give the speed that it asks for."""
    dof, jacobian = arm.joints.shape[1], scratch((MOST_JOINTS, 6))
    for j in range(dof):
        direction[j] = rates[j]
    if how != AS_GIVEN:
        jacobian_beside(arm, q, jacobian)
    if how == FROM_TWIST:
        chosen_rates(arm, q, jacobian, twist, direction)
    elif how == SLIDING:
        resolve(jacobian, arm.joints[FREE], twist, direction)
    speed = size(direction, dof)
    for j in range(dof):
        direction[j] /= max(speed, 1e-300)
    return speed


@kernel
def _turns_again(
    arm: Arm, how: int, twist: Array, rates: Array, q: Array, direction: Array, step: float
) -> bool:
    """A path that has turned back goes on from a cusp, but swings to and fro across an edge."""
    dof, point, there = arm.joints.shape[1], scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    for j in range(dof):
        point[j] = q[j] + 1.5 * step * direction[j]
    _direction(arm, how, twist, rates, point, there)
    return inner(there, direction, dof) <= 0.0


@kernel
def _limit_between(arm: Arm, start: Array, a: Array, b: Array) -> tuple[float, int]:
    """The share of a step before a joint comes too near its limit, and that joint or -1."""
    share, joint = 1.0, -1
    for j in range(arm.joints.shape[1]):
        lower = min(arm.joints[LOWER, j] + SHORT_OF_LIMIT, start[j])
        upper = max(arm.joints[UPPER, j] - SHORT_OF_LIMIT, start[j])
        beyond = max(lower - b[j], b[j] - upper)
        if beyond > 0.0 and abs(b[j] - a[j]) > 0.0 and 1.0 - beyond / abs(b[j] - a[j]) < share:
            share, joint = max(1.0 - beyond / abs(b[j] - a[j]), 0.0), j
    return share, joint


@kernel
def park(arm: Arm, q: Array, values: Array) -> None:
    """A joint that stands at its limit must not be held there by the rounding of its rate."""
    least = _ROUNDING * size(values, arm.joints.shape[1])
    for j in range(arm.joints.shape[1]):
        room = arm.joints[UPPER, j] - q[j] if values[j] > 0.0 else q[j] - arm.joints[LOWER, j]
        if room < 2.0 * SHORT_OF_LIMIT and abs(values[j]) < least:
            values[j] = 0.0


@kernel
def horizon_of(arm: Arm, rates: Array, speed: float) -> float:
    """How far an arm must look that has a speed, in the direction of some rates."""
    share = speed / size(rates, arm.joints.shape[1])
    time = time_to_stop(arm, share * load(arm, ACCELERATION, rates), share * load(arm, JERK, rates))
    return _NEAREST_HORIZON + _SPARE_HORIZON * speed * time


@kernel
def trace(
    arm: Arm, how: int, twist: Array, rates: Array, horizon: float, path: Path
) -> tuple[int, End]:
    """From `path.points[0]`, where the command has those rates. Gives the points, and the end."""
    points, directions, notes = path
    dof, middle, halfway = arm.joints.shape[1], scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    notes[PLACE, 0] = 0.0
    notes[ASKED, 0] = _direction(arm, AS_GIVEN, twist, rates, points[0], directions[0])
    for k in range(1, POINTS):
        notes[PLACE, k] = horizon * k / (POINTS - 1) * math.sqrt(k / (POINTS - 1))
        step = notes[PLACE, k] - notes[PLACE, k - 1]
        for j in range(dof):
            halfway[j] = points[k - 1, j] + step / 2.0 * directions[k - 1, j]
        _direction(arm, how, twist, rates, halfway, middle)
        park(arm, points[k - 1], middle)
        for j in range(dof):
            points[k, j] = points[k - 1, j] + step * middle[j]
        notes[ASKED, k] = _direction(arm, how, twist, rates, points[k], directions[k])
        if inner(middle, directions[k - 1], dof) <= 0.0:
            ends = _turns_again(arm, how, twist, rates, halfway, middle, step)
        else:
            turns = inner(middle, directions[k], dof) <= 0.0
            ends = turns and _turns_again(arm, how, twist, rates, points[k], directions[k], step)
        if ends:
            return k, End(notes[PLACE, k - 1] - _SHORT_OF_EDGE, Cause(SINGULARITY, 0))
        share, joint = _limit_between(arm, points[0], points[k - 1], points[k])
        if joint >= 0:
            return k + 1, End(notes[PLACE, k - 1] + share * step, Cause(JOINT_LIMIT, joint))
    return POINTS, End(math.inf, Cause(NOTHING, 0))


@kernel
def _top_speeds(arm: Arm, path: Path, count: int) -> None:
    _, directions, notes = path
    dof, bend, change = arm.joints.shape[1], scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    for k in range(count):
        notes[TOP, k] = _FASTEST / load(arm, VELOCITY, directions[k])
        if k + 1 == count:
            return
        step = notes[PLACE, k + 1] - notes[PLACE, k]
        for j in range(dof):
            new = (directions[k + 1, j] - directions[k, j]) / step
            change[j], bend[j] = (new - bend[j]) / step if k else 0.0, new
        by_bend = math.sqrt(_BENDING / max(load(arm, ACCELERATION, bend), 1e-300))
        by_change = (_TWISTING / max(load(arm, JERK, change), 1e-300)) ** (1.0 / 3.0)
        notes[TOP, k] = min(notes[TOP, k], by_bend, by_change)


@inlined
def _approach(arm: Arm, loads: tuple[float, float], distance: float) -> float:
    """The speed from which the arm comes to rest over a distance."""
    distance = max(distance, 0.0)
    return distance / closing_time(arm, distance * loads[0], distance * loads[1])


@kernel
def _speed_at(arm: Arm, path: Path, first: int, count: int, end: End) -> tuple[float, Cause]:
    _, directions, notes = path
    speed, cause = notes[ASKED, first], Cause(NOTHING, 0)
    loads = 0.0, 0.0
    for k in range(first, count):
        loads = (
            max(loads[0], load(arm, ACCELERATION, directions[k])),
            max(loads[1], load(arm, JERK, directions[k])),
        )
        there = min(notes[TOP, k], _OVERSPEED * notes[ASKED, k])
        if there < speed:
            here = math.hypot(there, _approach(arm, loads, notes[PLACE, k] - notes[PLACE, first]))
            if here < speed:
                speed, cause = here, Cause(RATES, k)
    if end.place < math.inf:
        here = _approach(arm, loads, end.place - notes[PLACE, first])
        if here < speed:
            return here, end.cause
    return speed, cause


@kernel
def speed_along(arm: Arm, path: Path, count: int, end: End) -> tuple[float, float, Cause]:
    """The speed for now, its slope along the path, and what keeps it below the asked one.

    The subject of the cause RATES is a point.
    """
    _top_speeds(arm, path, count)
    speed, cause = _speed_at(arm, path, 0, count, end)
    if count == 1:
        return speed, 0.0, cause
    return speed, (_speed_at(arm, path, 1, count, end)[0] - speed) / path.notes[PLACE, 1], cause
