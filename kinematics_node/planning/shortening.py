"""Shortening a free path by cutting across it, in all joints or in some.

A way round needs only a few joints to leave the straight line. So where the whole cut is blocked,
that of the other joints may well be free (Geraerts and Overmars).
"""

from functools import cache

import numpy as np

from ..checks import Array, frozen
from ..collision.advancement import separation
from ..kernels.jit import INT, copy, entry, inlined, kernel, reads, writes
from .space import SPACE, Space, passable, resample

# A cut is two shares of the path, and then the share of its way to the chord that each joint goes.
_JOINTS = 2
_PAST_AN_END = 0.25  # of the path; so that many cuts start or end at one
_WORTHWHILE = 0.002  # the share of the path that a cut must save


def shortened(space: Space, path: Array, weights: Array) -> Array:
    """A length counts each joint in its weight."""
    room = np.empty((3, 2 * len(path) + 2, path.shape[1]))
    room[0, : len(path)] = path
    return room[0, : _shorten(space, weights, _cuts(path.shape[1]), room, len(path))]


@cache
def _cuts(dof: int) -> Array:
    """Whole cuts, then one joint at a time, and then gentler ones that slide along an obstacle."""
    random = np.random.default_rng(0)
    shares = [
        np.ones((20, dof)),
        np.eye(dof)[-1 - np.arange(70) % dof],
        0.5 * (random.random((50, dof)) < 0.5),
        np.full((30, dof), 0.3),
    ]
    places = random.uniform(-_PAST_AN_END, 1 + _PAST_AN_END, (sum(map(len, shares)), 2))
    return frozen(np.hstack([np.sort(places.clip(0, 1)), np.vstack(shares)]))


@inlined
def _length(path: Array, weights: Array) -> float:
    length = 0.0
    for k in range(len(path) - 1):
        length += separation(path[k], path[k + 1], weights)
    return length


@kernel
def _straightened(stretch: Array, chosen: Array, trial: Array) -> None:
    last = len(stretch) - 1
    for k in range(last + 1):
        for v in range(stretch.shape[1]):
            chord = stretch[0, v] + k / last * (stretch[last, v] - stretch[0, v])
            trial[k, v] = stretch[k, v] + chosen[v] * (0 < k < last) * (chord - stretch[k, v])


@kernel
def _splice(path: Array, count: int, first: int, last: int, piece: Array) -> int:
    """Put a piece in place of the samples from first to last, and count them all."""
    shift, dof = len(piece) - (last - first + 1), path.shape[1]
    for step in range((count - last - 1) * (shift != 0)):
        k = last + 1 + step if shift < 0 else count - 1 - step
        copy(path[k], path[k + shift], dof)
    for k in range(len(piece)):
        copy(piece[k], path[first + k], dof)
    return count + shift


@entry(SPACE, reads(1), reads(2), writes(3), INT)
def _shorten(space: Space, weights: Array, cuts: Array, room: Array, count: int) -> int:
    path, trial, even = room[0], room[1], room[2]
    for k in range(len(cuts)):
        first, last = int(cuts[k, 0] * (count - 1) + 0.5), int(cuts[k, 1] * (count - 1) + 0.5)
        if last < first + 2:
            continue
        stretch = path[first : last + 1]
        _straightened(stretch, cuts[k, _JOINTS:], trial)
        most = _length(stretch, weights) * (1.0 - _WORTHWHILE * count / len(stretch))
        if _length(trial[: len(stretch)], weights) > most:
            continue
        spare = len(path) - count + len(stretch)
        piece = even[: resample(trial[: len(stretch)], space.proof.units, even[:spare])]
        if passable(space, piece) and _length(piece, weights) < most:
            count = _splice(path, count, first, last, piece)
    return count


def prepare() -> None:
    _shorten.ready()
