"""The quickest way along a path within limits of speed and acceleration, by Pham and Pham's
reachability analysis (TOPP-RA).

With x = u'^2 at one knot and y at the next, a joint's acceleration q' u'' + q'' x is linear in
both: -down <= a y + b x <= up, with a >= 0.
Going backwards, each knot gets the highest x from which the
end can still be reached at rest. Going forwards, each then takes the highest y that is allowed.
x = y = 0 keeps every limit, so there is always an answer.
"""

import math

import numpy as np

from ...checks import Array
from ...kernels.jit import entry, reads, writes
from .caps import Rows


def fastest_rates(spans: Array, slopes: Array, load: Array, more: Rows | None = None) -> Array:
    """The highest u' at each of N knots, from rest to rest.

    Args:
        spans: The (N - 1,) steps of u.
        slopes: (N, dof) values of q', in units of the acceleration limits. They are linear between
            the knots, and so is each acceleration, which is therefore bounded at both ends.
        load: (N,) inverses of the highest u' that speed allows.
        more: Other limits, which are kept at both ends of each step too.
    """
    bends, halves = np.diff(slopes, axis=0) / spans[:, None], 0.5 / spans[:, None]
    a = np.hstack([slopes[:-1] * halves, slopes[1:] * halves + bends])
    b = np.hstack([bends - slopes[:-1] * halves, -slopes[1:] * halves])
    down = up = np.ones(a.shape)
    if more:
        push, bend = more.push, more.bend
        a = np.hstack([a, push[:-1] * halves, push[1:] * halves + bend[1:]])
        b = np.hstack([b, bend[:-1] - push[:-1] * halves, -push[1:] * halves])
        down, up = (np.hstack([up, x[:-1], x[1:]]) for x in (more.down, more.up))
        down, up = np.where(a < 0, up, down), np.where(a < 0, down, up)
    with np.errstate(divide="ignore"):
        squares = 1 / load**2
    _sweep(np.abs(a), np.where(a < 0, -b, b), down, up, squares)
    return np.sqrt(squares)


@entry(reads(2), reads(2), reads(2), reads(2), writes(1))
def _sweep(a: Array, b: Array, down: Array, up: Array, x: Array) -> None:
    x[0] = x[-1] = 0.0
    for i in range(len(a) - 1, -1, -1):
        most = x[i]
        for k in range(a.shape[1]):
            if b[i, k] < 0.0:
                most = min(most, (down[i, k] + a[i, k] * x[i + 1]) / -b[i, k])
            elif b[i, k] > 0.0:  # A higher x would force y lower, down to a standstill.
                most = min(most, up[i, k] / (a[i, k] + b[i, k]))
        for k in range(a.shape[1]):
            if b[i, k] * most >= -down[i, k]:  # This row then asks for no y above zero.
                continue
            for m in range(a.shape[1]):  # The least y of one row must not pass the most of another.
                slope = b[i, m] * a[i, k] - b[i, k] * a[i, m]
                if slope > 0.0:
                    most = min(most, (up[i, m] * a[i, k] + down[i, k] * a[i, m]) / slope)
        x[i] = most
    for i in range(len(a)):
        for k in range(a.shape[1]):
            most = (up[i, k] - b[i, k] * x[i]) / a[i, k] if a[i, k] > 0.0 else math.inf
            steady = up[i, k] / (a[i, k] + b[i, k]) if b[i, k] > 0.0 else 0.0
            x[i + 1] = min(x[i + 1], max(most, steady))


def prepare() -> None:
    _sweep.ready()
