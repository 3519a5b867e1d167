"""What a leg demands of its platform while its driven joint stands still.

A constraint is (kind, b, p, value), with b fixed in the base and p in the platform. Two passive
hinges keep the point p at a distance from the point b. A passive slide keeps a point of one body on
a line of the other; the line is given by its normal and its offset.
"""

import math
from typing import Any

from ..algebra.linear import invert_six
from ..checks import Array
from ..geometry.frames import Frame, Vector, cross, dot, plus, rotate, times
from ..kernels.jit import inlined, kernel
from .tolerances import TINY

DISTANCE, ON_BASE_LINE, ON_PLATFORM_LINE = 0.0, 1.0, 2.0

LegConstraint = Any


@inlined
def get_constraint(rows: Array, i: int) -> LegConstraint:
    r = rows[i]
    return r[0], (r[1], r[2], r[3]), (r[4], r[5], r[6]), r[7]


@inlined
def put_constraint(rows: Array, i: int, constraint: LegConstraint) -> None:
    r = rows[i]
    r[0], (r[1], r[2], r[3]), (r[4], r[5], r[6]), r[7] = constraint


@kernel
def leg_error(constraint: LegConstraint, frame: Frame) -> tuple[float, Vector, Vector]:
    """By how much a platform misses a constraint, and the unit force and moment that mend it."""
    kind, b, p, value = constraint
    arm = rotate(frame, p)
    if kind == ON_PLATFORM_LINE:
        lever = plus(b, -1.0, frame[3])
        return value - dot(arm, lever), times(-1.0, arm), cross(arm, lever)
    point = plus(frame[3], 1.0, arm)
    if kind == ON_BASE_LINE:
        return value - dot(b, point), b, cross(arm, b)
    leg = plus(point, -1.0, b)
    length = math.sqrt(dot(leg, leg))
    force = times(1.0 / (length + TINY), leg)
    return value - length, force, cross(arm, force)


@kernel
def leg_residual(constraints: Array, frame: Frame, a: Array, error: Array) -> tuple[float, float]:
    """The residual, and the margin 1 / |W^-1| signed as det W.

    The rows of W are the legs' unit wrenches. W^-1 is left in the right half of the 6x12 array `a`.
    A planar platform has three more wrenches, which hold it in its plane and do not count.
    """
    square = 0.0
    for i in range(6):
        error[i] = 0.0
        for k in range(6):
            a[i, k] = 1.0 if k == i - 1 else 0.0
    for i in range(len(constraints)):
        error[i], force, moment = leg_error(get_constraint(constraints, i), frame)
        square += error[i] * error[i]
        (a[i, 0], a[i, 1], a[i, 2]), (a[i, 3], a[i, 4], a[i, 5]) = force, moment
    sign, size = invert_six(a), 0.0
    for k in range(6):
        for i in range(len(constraints)):
            size += a[k, 6 + i] * a[k, 6 + i]
    return math.sqrt(square), sign / math.sqrt(size) if sign else 0.0
