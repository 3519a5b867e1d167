"""A short free path from a start to any of several goals. The same input gives the same path."""

from collections.abc import Callable
from itertools import count as counting

import numpy as np

from ..checks import Array, frozen
from ..collision.advancement import COMFORT, Proof
from ..collision.checker import COMFORTABLE, Checker
from ..collision.layout import IS_OBSTACLE
from .rrt_connect import LONGEST_STRIDE, PARENT, SIDE, STRIDE, grow
from .shortening import shorten

_SAMPLES = 64  # in a round, after which the search may be ended
_PATIENCE = 4  # rounds after which more goals join
_COMFORTABLE_ROUNDS = 48
_MOST_GOALS, _MOST_NODES, _CUTS = 64, 50_000, 24


def prepare() -> None:
    grow.ready()
    shorten.ready()


def find_path(
    checker: Checker, start: Array, goals: Array, box: Array, go_on: Callable[[], bool]
) -> Array | None:
    """The corners of a path within a (2, dof) box, or None once `go_on` says no.

    The goals are free, and the best is first. The others join only if the search is slow.
    """
    random, dof = np.random.default_rng(0), len(start)
    best, others = np.split(goals, [_MOST_GOALS // 2])
    ends = np.vstack([start, best, others[:: 1 + 2 * len(others) // _MOST_GOALS]])
    nodes = np.empty((_MOST_NODES, dof + 3))
    proof, count, joined = _proof(checker, ends[:2]), 0, 0
    for turn in counting():
        if turn % _PATIENCE == 0 and count < _MOST_NODES - len(ends):
            roots = ends[joined : 1 + 4 ** min(turn // _PATIENCE, 4)]
            for root in roots:
                nodes[count] = *root, 0.0, 0.0, 0.0
                nodes[count, [PARENT, SIDE, STRIDE]] = -1, joined > 0, LONGEST_STRIDE
                count, joined = count + 1, joined + 1
            proof = (*proof[:2], frozen(ends[:joined]), *proof[3:])
        if turn == _COMFORTABLE_ROUNDS:
            proof[-1][COMFORT] = 0.0
        samples = random.uniform(box[0], box[1], (_SAMPLES, dof))
        count, met = grow(checker.world, proof, samples, nodes, count)
        if met >= 0:
            break
        if count == _MOST_NODES or not go_on():
            return None
    first, second = sorted((count - 1, met), key=lambda i: nodes[i, SIDE])
    corners = nodes[_to_root(nodes, first)[::-1] + _to_root(nodes, second)[1:], :dof]
    path = np.vstack([corners, np.empty((_CUTS, dof))])
    return path[: shorten(checker.world, proof, random.random((_CUTS, 2)), path, len(corners))]


def _proof(checker: Checker, ends: Array) -> Proof:
    comfort, pairs = COMFORTABLE * checker.size, checker.world[1]
    # Some links are always near each other.
    near = np.minimum(*(checker.gaps(q, comfort) for q in ends)).clip(0.0, comfort) / 4
    ledger = np.zeros((3, len(pairs)))
    ledger[COMFORT] = np.where(pairs[:, IS_OBSTACLE], comfort, near)
    return checker.margin, checker.size, frozen(ends), checker.units, checker.frames(), ledger


def _to_root(nodes: Array, i: int) -> list[int]:
    way = [i]
    while nodes[way[-1], PARENT] >= 0:
        way.append(int(nodes[way[-1], PARENT]))
    return way
