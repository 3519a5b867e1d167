"""Where a streamed target is, and how it moves, by a fading filter of three orders.

The filter's memory is long while its errors look like noise, and short while each resembles the
one before. A pose that was sent on time and came late looks like noise too. So the filter learns
how far the lateness of poses explains its errors, and takes that much out.
"""

import math

from ..checks import Array
from ..geometry.frames import Frame, get_frame, put_frame
from ..kernels.jit import inlined, kernel, scratch
from ..model.kinematics import POSE
from .rates import inner
from .targets import CHANGE, FILTER, FRAME, RATE, error_between, flow, restart

SAMPLE, _ERROR, _NOTES = range(FILTER, FILTER + 3)  # rows: the last pose, its error, and these:
# The seconds since the last pose, and usually between two; how late it was; how many have come;
# and whether it was a jump.
_AGE, _INTERVAL, _LATENESS, _COUNT, _JUMPED = range(5)
# Means of products: of an error with itself and with the last, and of the error that the lateness
# would cause with itself and with the true one.
_SQUARE, _LIKENESS, _LATE_SQUARE, _LATE_LIKENESS = range(5, 9)

_LONGEST_INTERVAL = 0.25  # s; poses that are farther apart are no stream
_STANDING = 2.5  # intervals without a new pose, after which the target stands
_LEAST_STANDING = 0.03  # s; a fast sender is held up for this long now and then
_LONG, _SHORT = (0.1, 6.0), (0.035, 0.5)  # the filter's memory, as seconds and as intervals
_JUDGED = 0.3, 12.0  # likewise, over which its errors are judged
_JUMP, _LEAST_JUMP = 8.0, 0.01  # times the usual error, and reaches or rad
_STEADYING = 0.85  # of a pose's lateness, which is taken to last


@kernel
def predict(target: Array, period: float) -> None:
    put_frame(target, FRAME, flow(get_frame(target, FRAME), target[RATE], period, False))
    for i in range(6):
        target[RATE, i] += period * target[CHANGE, i]
    target[_NOTES, _AGE] += period


@inlined
def _memory(lengths: tuple[float, float], interval: float) -> float:
    return max(lengths[0], lengths[1] * interval)


@inlined
def _average(notes: Array, which: int, value: float) -> float:
    weight = notes[_INTERVAL] / _memory(_JUDGED, notes[_INTERVAL])
    notes[which] += weight * (value - notes[which])
    return float(notes[which])


@kernel
def _allow_for_lateness(target: Array, age: float, error: Array) -> None:
    notes, rate = target[_NOTES], target[RATE]
    notes[_COUNT] = min(notes[_COUNT] + 1.0, 30.0)
    notes[_INTERVAL] += (age - notes[_INTERVAL]) / notes[_COUNT]
    late = _STEADYING * notes[_LATENESS] + age - notes[_INTERVAL]
    late -= notes[_INTERVAL] * math.floor(late / notes[_INTERVAL] + 0.5)  # Some poses are lost.
    notes[_LATENESS] = late
    square = _average(notes, _LATE_SQUARE, late * late * inner(rate, rate, 6))
    likeness = _average(notes, _LATE_LIKENESS, -late * inner(rate, error, 6))
    for i in range(6):
        error[i] += min(max(likeness / max(square, 1e-300), 0.0), 1.0) * late * rate[i]


@kernel
def observe(target: Array, sample: Frame) -> None:
    """Take in the newest pose, which may be the same as the last."""
    notes, error = target[_NOTES], scratch(6)
    age = notes[_AGE]
    if sample == get_frame(target, SAMPLE):
        if notes[_COUNT] and age > max(_STANDING * notes[_INTERVAL], _LEAST_STANDING):
            restart(target, sample)
            notes[_AGE] = age
        return
    if age > _LONGEST_INTERVAL:
        restart(target, sample)
        return
    put_frame(target, SAMPLE, sample)
    error_between(POSE, get_frame(target, FRAME), sample, error)
    jumps = inner(error, error, 6) > _JUMP**2 * notes[_SQUARE] + _LEAST_JUMP**2
    notes[_AGE], notes[_JUMPED] = 0.0, jumps and not notes[_JUMPED]
    if notes[_JUMPED]:
        put_frame(target, FRAME, sample)
        return
    _allow_for_lateness(target, age, error)
    square = _average(notes, _SQUARE, inner(error, error, 6))
    likeness = _average(notes, _LIKENESS, inner(error, target[_ERROR], 6))
    hurry, interval = min(max(1.5 * likeness / max(square, 1e-300), 0.0), 1.0), notes[_INTERVAL]
    memory = _memory(_LONG, interval) ** (1.0 - hurry) * _memory(_SHORT, interval) ** hurry
    kept = math.exp(-interval / memory)
    put_frame(target, FRAME, flow(get_frame(target, FRAME), error, 1.0 - kept**3, False))
    for i in range(6):
        target[RATE, i] += 1.5 * (1.0 - kept) ** 2 * (1.0 + kept) / interval * error[i]
        target[CHANGE, i] += (1.0 - kept) ** 3 / interval**2 * error[i]
        target[_ERROR, i] = error[i]
