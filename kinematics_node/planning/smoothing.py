"""One smooth curve in place of a path with corners, at each of which the arm would all but stop.

The natural cubic spline has the least acceleration of all curves through some points. It starts
as the straight line between the ends. Wherever it is not free, it is pinned to the path at the
sample from which it has strayed most, until it is free everywhere. At worst it becomes the path.
"""

import numpy as np

from ..checks import Array
from ..collision.advancement import separation
from ..kernels.jit import INT, entry, kernel, reads, writes
from .space import SPACE, Space, flag_breaches


def smoothed(space: Space, path: Array) -> Array:
    curve, bends = np.empty((2, *path.shape))
    _smooth(space, path, curve, bends, np.empty(len(path)), np.empty((2, len(path)), np.int64))
    return curve


@kernel
def _spline(path: Array, pins: Array, curve: Array, bends: Array, pivots: Array) -> None:
    """Through the samples that are pinned, over their numbers. `bends` are second derivatives."""
    last = len(pins) - 1
    for v in range(path.shape[1]):
        bends[0, v] = bends[last, v] = pivots[0] = 0.0
        for i in range(1, last):
            before, after = pins[i] - pins[i - 1], pins[i + 1] - pins[i]
            kink = (path[pins[i + 1], v] - path[pins[i], v]) / after
            kink -= (path[pins[i], v] - path[pins[i - 1], v]) / before
            diagonal = 2.0 * (before + after) - before * pivots[i - 1]
            pivots[i] = after / diagonal
            bends[i, v] = (6.0 * kink - before * bends[i - 1, v]) / diagonal
        for i in range(last - 1, 0, -1):
            bends[i, v] -= pivots[i] * bends[i + 1, v]
        for i in range(last):
            a, b = pins[i], pins[i + 1]
            for k in range(a, b):
                s = (k - a) / (b - a)
                sag = s * (1.0 - s) * ((2.0 - s) * bends[i, v] + (1.0 + s) * bends[i + 1, v])
                curve[k, v] = path[a, v] + s * (path[b, v] - path[a, v]) - sag * (b - a) ** 2 / 6.0
        curve[-1, v] = path[-1, v]


@entry(SPACE, reads(2), writes(2), writes(2), writes(1), writes(2, INT))
def _smooth(
    space: Space, path: Array, curve: Array, bends: Array, pivots: Array, notes: Array
) -> None:
    pins, flags, count, before = notes[0], notes[1], 2, 0
    pins[0], pins[1] = 0, len(path) - 1
    while count > before:
        _spline(path, pins[:count], curve, bends, pivots)
        flag_breaches(space, curve, flags)
        before = count
        for i in range(before - 1, 0, -1):
            worst, most = 0, -1.0
            for k in range(pins[i - 1] + 1, pins[i]):
                strayed = separation(curve[k], path[k], space.proof.units) if flags[k] else -1.0
                if strayed > most:
                    worst, most = k, strayed
            for later in range(count * (worst > 0), i, -1):
                pins[later] = pins[later - 1]
            if worst:
                pins[i], count = worst, count + 1


def prepare() -> None:
    _smooth.ready()
