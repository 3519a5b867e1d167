"""Following the roots of H(x, t) = 0 from t = 1, where they are known, to t = 0.

Each step predicts by Hermite's cubic through the last two points and corrects by two Newton
steps. A step is kept only if the second correction is far smaller than the first, which fails
when the prediction lands anywhere near another path. Four paths run at once, one in each lane,
and a lane takes up the next path when its own ends.
"""

import math
from typing import Any

from numba import types

from ..checks import Array
from ..kernels.jit import FLOAT, kernel, reads, scratch, scratch_integers, writes
from ..kernels.lanes import (
    WIDTH,
    Lanes,
    abs2,
    larger,
    load,
    root,
    scratch_complex_lanes,
    spread,
    where,
    with_lane,
)
from .linear import back_substitute, reflect

# How a path ended.
REGULAR = 0  # at a simple root
SINGULAR = 1  # just before t = 0, at a multiple root or on a family of roots
DIVERGED = 2  # on its way to infinity
LOST = 3  # well before t = 0

_FIRST_STEP = 0.02
_PREDICTION = 0.05  # the error of a prediction to aim for, relative to 1 + |x|
_CONTRACTION = 0.03  # the ratio of the two corrections to aim for
_CORRECTION_NOISE = 1e-8  # a correction this small says nothing about contraction
_DIFFERENCE = 1e-7  # in t, for dH/dt
_ENDGAME = 1e-3  # from this t on, a path that stalls is taken to be at its end
_END = 1e-15
_LAST_STEP = 1e-7  # a path that needs a shorter one ends at, or next to, a multiple root
_MOST_STEPS = 2000

_COMPLEX = types.complex128
_LEAST_SQUARE = 1e-100  # keeps a norm of zero from being divided by
_STALLED = 1e-3  # of t; in the endgame, a path with a shorter step is at its end
_LOST = 1e-10  # of t; before the endgame, a path with a shorter step gets nowhere
# constants, start parameters, end parameters, starts, bend, care, bound, ends, outcomes
ARGUMENTS = (
    *(reads(2), reads(2, _COMPLEX), reads(2, _COMPLEX), reads(2, _COMPLEX)),
    *(FLOAT, FLOAT, FLOAT, writes(2, _COMPLEX), writes(1, types.int64)),
)


def tracker(system: Any, equations: int, unknowns: int) -> Any:
    """Make a kernel with the given ARGUMENTS that tracks the roots of a system.

    `system(constants, start, end, t, x, a, with_jacobian)` writes dH/dx, and H as one more
    column, for the parameters end + t (start - end). Surplus equations must be consistent. `bend`
    bows the route of t into the complex plane, `care` below 1 shortens the steps, and a path near
    its end has diverged once an imaginary part passes `bound`.
    """
    value, slope, columns = unknowns, unknowns + 1, unknowns + 2

    @kernel
    def correct(problem: Any, t: Lanes, x: Array, tangent: Array, with_tangent: bool) -> Lanes:
        """Take a Newton step in x, and return its size."""
        constants, start, end, bend = problem
        a = scratch_complex_lanes((equations, columns))
        route = t + 1j * bend * t * (1.0 - t)
        if with_tangent:
            ahead = route + _DIFFERENCE * (1.0 + 1j * bend * (1.0 - 2.0 * t))
            system(constants, start, end, ahead, x, a, False)
            for i in range(equations):
                a[i, slope] = a[i, value]
        system(constants, start, end, route, x, a, True)
        for i in range(equations):
            a[i, slope] = (a[i, slope] - a[i, value]) if with_tangent else spread(0j)
            square = spread(_LEAST_SQUARE)
            for j in range(unknowns):
                square += abs2(a[i, j])
            scale = 1.0 / root(square)  # Far roots make rows of very different sizes.
            for j in range(columns):
                a[i, j] *= scale
        for k in range(unknowns):
            reflect(a, k, equations, columns)
        for column in range(value, columns):
            back_substitute(a, unknowns, column)
        size = spread(0.0)
        for j in range(unknowns):
            x[j] -= a[j, value]
            tangent[j] = a[j, slope] * (-1.0 / _DIFFERENCE)
            size += abs2(a[j, value]) / larger(spread(1.0), 0.01 * abs2(x[j]))
        return root(size)

    @kernel
    def predict(history: Array, last: Lanes, step: Lanes, x: Array) -> None:
        """Extrapolate by `step` from the last point, its tangent, and those one step before."""
        s = where(last > 0.0, step / last, 0.0)
        for j in range(unknowns):
            now, slope_now = history[0, j], history[1, j]
            rise, slope_before = now - history[2, j], history[3, j]
            square = -3.0 * rise - last * (2.0 * slope_now + slope_before)
            cube = -2.0 * rise - last * (slope_now + slope_before)
            x[j] = now - step * slope_now + s * s * (square + s * cube)

    @kernel
    def outcome(t: float, step: float, steps: int, far: bool) -> int:
        """How a path has ended short of t = 0, or -1 while it goes on."""
        if far and t < _ENDGAME:
            return DIVERGED
        if t < _END or (t < _ENDGAME and step < _STALLED * t):
            return SINGULAR
        return LOST if steps > _MOST_STEPS or step < _LOST * t else -1

    @kernel
    def track(
        constants: Array,
        start: Array,
        end: Array,
        starts: Array,
        bend: float,
        care: float,
        bound: float,
        ends: Array,
        outcomes: Array,
    ) -> None:
        history = scratch_complex_lanes((4, unknowns))
        x, tangent = scratch_complex_lanes(unknowns), scratch_complex_lanes(unknowns)
        t, step, last = scratch(WIDTH), scratch(WIDTH), scratch(WIDTH)
        path, steps = scratch_integers(WIDTH), scratch_integers(WIDTH)
        problem = constants, start, end, bend
        for lane in range(WIDTH):
            path[lane] = -1
        begun = ended = 0
        while ended < len(starts):
            for lane in range(WIDTH):
                if path[lane] < 0:  # A step of zero finds the first tangent.
                    t[lane], step[lane], last[lane], steps[lane] = 1.0, 0.0, 0.0, 0
                    for j in range(unknowns):
                        for row in range(4):
                            first = starts[min(begun, len(starts) - 1), j] * (row % 2 == 0)
                            history[row, j] = with_lane(history[row, j], lane, first)
                    if begun < len(starts):
                        path[lane] = begun
                        begun += 1
            predict(history, load(last, 0), load(step, 0), x)
            errors = remainders = spread(0.0)
            for second in range(2):
                size = correct(problem, load(t, 0) - load(step, 0), x, tangent, second == 1)
                errors, remainders = remainders, size
            for lane in range(WIDTH):
                if path[lane] < 0:
                    continue
                error, remainder = errors[lane], remainders[lane]
                contraction = remainder / (error + _CORRECTION_NOISE / _CONTRACTION)
                excess = max(error / _PREDICTION, contraction / _CONTRACTION) / care
                kept, far = excess < 4.0 and remainder < 1.0, False
                arrived = t[lane] == 0.0  # This was one more step of zero, to polish the end.
                easily = kept and last[lane] > _LAST_STEP
                if kept:
                    for j in range(unknowns):
                        history[2, j] = with_lane(history[2, j], lane, history[0, j][lane])
                        history[3, j] = with_lane(history[3, j], lane, history[1, j][lane])
                        history[0, j] = with_lane(history[0, j], lane, x[j][lane])
                        history[1, j] = with_lane(history[1, j], lane, tangent[j][lane])
                        far = far or abs(x[j][lane].imag) > bound
                    t[lane] -= step[lane]
                    last[lane] = step[lane]
                    grown = step[lane] * min(2.0, 0.9 / math.sqrt(math.sqrt(excess)))
                    step[lane] = min(grown if steps[lane] else _FIRST_STEP * care, t[lane])
                else:
                    step[lane] *= 0.5
                steps[lane] += 1
                result = outcome(t[lane], step[lane], steps[lane], far) if t[lane] else -1
                if arrived:
                    result = REGULAR if easily else SINGULAR
                if result >= 0:
                    for j in range(unknowns):
                        ends[path[lane], j] = history[0, j][lane]
                    outcomes[path[lane]], path[lane] = result, -1
                    ended += 1

    return track
