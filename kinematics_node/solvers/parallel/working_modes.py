"""The driven values that put a platform at a pose.

With distances squared, the shortfall of a leg's constraint is linear in (1, cos q, sin q) of a
driven hinge, and quadratic in a driven slide. So three samples give its equation, whatever the leg.
A double root of that equation is a serial singularity.
"""

import math

from ...checks import Array
from ...geometry.frames import Frame
from ...kernels.jit import INT, entry, kernel, reads, scratch, writes
from ...model.leg_constraints import DISTANCE, leg_error, leg_residual
from ...model.legs import STRUT, constraint_of, constraints_of, reach_of, read_platform, slides
from ...model.results import MARGIN, RESIDUAL
from ...model.tolerances import EXACT

NOT_A_POSE, OFF_PLANE = -1, -2
# How many values suit a leg: NONE, ONE, TWO, a DOUBLE root, or ANY at all.
NONE, ONE, TWO, DOUBLE, ANY = range(5)

_IN_PLANE = 1e-6  # reaches or rad; as for a chain with too few freedoms
_COEFFICIENT_NOISE = 1e-14  # the rounding error of a coefficient
_FLAT = 1e-11  # a smaller coefficient is zero


@kernel
def _shortfall(leg: Array, q: float, frame: Frame) -> float:
    constraint = constraint_of(leg, q)
    error = leg_error(constraint, frame)[0]
    return error * (constraint[3] - 0.5 * error) if constraint[0] == DISTANCE else error


@kernel
def _driven_values(leg: Array, frame: Frame) -> tuple[int, float, float, float]:
    """How many values suit the leg, their middle and half their gap, and the equation's slope."""
    at_zero = _shortfall(leg, 0.0, frame)
    if slides(leg):
        ahead, behind = _shortfall(leg, 1.0, frame), _shortfall(leg, -1.0, frame)
        a, b = ahead + behind - 2.0 * at_zero, 0.5 * (ahead - behind)
        if abs(a) < 0.5:  # The equation is a q^2 / 2 + b q + c, and a is -1, 0 or 1.
            if abs(b) < _FLAT:
                return ANY if abs(at_zero) < _FLAT else NONE, 0.0, 0.0, 0.0
            return ONE, -at_zero / b, 0.0, abs(b)
        middle, square = -b * round(a), b * b - 2.0 * round(a) * at_zero
        half = math.sqrt(max(square, 0.0))
        if leg[STRUT]:
            return ONE, half, 0.0, half
        return (
            (TWO, middle, half, half) if square > _COEFFICIENT_NOISE else (DOUBLE, middle, 0.0, 0.0)
        )
    c = 0.5 * (at_zero + _shortfall(leg, math.pi, frame))
    a, b = at_zero - c, _shortfall(leg, 0.5 * math.pi, frame) - c
    size = math.hypot(a, b)
    if size < _FLAT:
        return ANY if abs(c) < _FLAT else NONE, 0.0, 0.0, 0.0
    if size - abs(c) < _COEFFICIENT_NOISE:
        return DOUBLE, math.atan2(-b * c, -a * c), 0.0, 0.0
    slope = math.sqrt((size - c) * (size + c))
    return TWO, math.atan2(b, a), math.atan2(slope, -c), slope


@entry(reads(2), reads(2), reads(1), writes(2), writes(2), writes(1, INT))
def working_modes(
    table: Array, pose: Array, wish: Array, rows: Array, margins: Array, kinds: Array
) -> int:
    """Fill rows, and the serial and the signed parallel margin of each; return their number.

    A leg that any value suits takes its `wish`.
    """
    valid, frame = read_platform(table, pose)
    legs, count, serial = len(kinds), 1, math.inf
    off = math.sqrt(frame[3][2] ** 2 + frame[2][0] ** 2 + frame[2][1] ** 2) if legs == 3 else 0.0
    if not valid or off > _IN_PLANE or (legs == 3 and frame[2][2] < 0.0):
        return OFF_PLANE if valid else NOT_A_POSE
    values = scratch((6, 2))
    for i in range(legs):
        kinds[i], middle, half, slope = _driven_values(table[i], frame)
        constraint = constraint_of(table[i], middle + half)
        if not abs(leg_error(constraint, frame)[0]) < 0.4 * EXACT * (1.0 + abs(middle)) + off:
            kinds[i] = NONE
        serial = min(
            serial, slope / max(constraint[3], _FLAT) if constraint[0] == DISTANCE else slope
        )
        count *= 0 if kinds[i] == NONE else 2 if kinds[i] == TWO else 1
        for side in range(2):
            q = middle + (half if side == 0 else -half)
            q = q * reach_of(table) if slides(table[i]) else math.atan2(math.sin(q), math.cos(q))
            values[i, side] = wish[i] if kinds[i] == ANY else q
    constraints, a, error = scratch((6, 8))[:legs], scratch((6, 12)), scratch(6)
    for mode in range(count):
        choices = mode
        for i in range(legs):
            rows[mode, i] = values[i, choices % 2 if kinds[i] == TWO else 0]
            choices //= 2 if kinds[i] == TWO else 1
        constraints_of(table, rows[mode], constraints)
        residual, parallel = leg_residual(constraints, frame, a, error)
        rows[mode, RESIDUAL], rows[mode, MARGIN] = residual + off, min(serial, abs(parallel))
        margins[mode, 0], margins[mode, 1] = serial, parallel
    return count
