"""Staying in one assembly mode of a platform while its driven joints move."""

import math

from ...checks import Array
from ...geometry.frames import Frame, plus, spun
from ...kernels.jit import entry, kernel, reads, scratch, writes
from ...model.leg_constraints import leg_residual
from ...model.legs import constraints_of, put_platform, read_platform
from ...model.results import MARGIN, RESIDUAL
from ...model.tolerances import EXACT, SINGULAR_MARGIN

_CONVERGED = 1e-14
_STRIDE = 0.3  # margins; within such a step the legs' unit wrenches stay independent
_MOST_STEPS = 2000


@kernel
def assemble(constraints: Array, frame: Frame, steps: int) -> tuple[Frame, float, float]:
    """Newton's method, in steps too short to leave the mode: frame, residual and signed margin."""
    a, error, twist = scratch((6, 12)), scratch(6), scratch(6)
    residual, margin = leg_residual(constraints, frame, a, error)
    for _ in range(steps):
        if residual < _CONVERGED or abs(margin) < SINGULAR_MARGIN:
            break
        square = 0.0
        for k in range(6):
            twist[k] = 0.0
            for i in range(6):
                twist[k] += a[k, 6 + i] * error[i]
            square += twist[k] * twist[k]
        share = min(1.0, _STRIDE * abs(margin) / math.sqrt(square))
        x, y, z, p = spun(frame, (share * twist[3], share * twist[4], share * twist[5]))
        frame = x, y, z, plus(p, share, (twist[0], twist[1], twist[2]))
        before, side = residual, margin
        residual, margin = leg_residual(constraints, frame, a, error)
        if not margin * side > 0.0:
            return frame, math.inf, 0.0
        if 0.5 * before < residual < 0.01 * EXACT:
            break
    return frame, residual, margin


@kernel
def put_assembly(table: Array, frame: Frame, residual: float, margin: float, row: Array) -> None:
    pose = scratch((4, 4))
    put_platform(table, frame, pose)
    for k in range(16):
        row[k] = pose[k // 4, k % 4]
    row[RESIDUAL], row[MARGIN] = residual, abs(margin)


@entry(reads(2), reads(2), reads(2), writes(2))
def follow(table: Array, q: Array, last: Array, rows: Array) -> int:
    """Go from a pose through each row of q; return how many were reached, or -1 for no pose."""
    valid, frame = read_platform(table, last)
    constraints, side = scratch((6, 8))[: len(table) - 1], 0.0
    if len(table) == 4:  # The steps keep a platform in its plane, but would not bring it there.
        k = 1.0 / math.hypot(frame[0][0], frame[0][1])
        cos, sin = k * frame[0][0], k * frame[0][1]
        frame = (cos, sin, 0.0), (-sin, cos, 0.0), (0.0, 0.0, 1.0), (frame[3][0], frame[3][1], 0.0)
    for i in range(len(q) if valid else 0):
        constraints_of(table, q[i], constraints)
        frame, residual, margin = assemble(constraints, frame, _MOST_STEPS)
        if not residual <= EXACT or margin * side < 0.0:
            return i
        side = margin
        put_assembly(table, frame, residual, margin, rows[i])
    return len(q) if valid else -1


@entry(reads(2), reads(1), writes(2))
def read_constraints(table: Array, q: Array, constraints: Array) -> None:
    constraints_of(table, q, constraints)


@entry(reads(2), writes(2), reads(3), writes(2))
def describe(table: Array, constraints: Array, frames: Array, rows: Array) -> None:
    """Rows of results for poses that are given as kernels count them."""
    a, error = scratch((6, 12)), scratch(6)
    for i in range(len(frames)):
        m = frames[i]
        x, y = (m[0, 0], m[1, 0], m[2, 0]), (m[0, 1], m[1, 1], m[2, 1])
        frame = x, y, (m[0, 2], m[1, 2], m[2, 2]), (m[0, 3], m[1, 3], m[2, 3])
        residual, margin = leg_residual(constraints, frame, a, error)
        put_assembly(table, frame, residual, margin, rows[i])
