"""A short, smooth way from a start to any of several goals. The same input gives the same way.

It is found on the coarse model, and its user proves it. If that fails, `repaired` proves the path
and finds its faulty parts anew, with a proof of every step.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from ..checks import Array, frozen, sealed
from ..collision.advancement import ROOM, prove
from . import rrt_connect, shortening, smoothing
from .rrt_connect import Trees
from .shortening import shortened
from .smoothing import smoothed
from .space import SPACING, Space
from .spaces import Spaces, eased

_SAMPLES = 128  # in a round, after which the search may be ended
_PATIENCE = 4  # rounds after which more goals join
_ROUGH_ROUNDS = 120  # after which the balls are taken to close the way
_COMFORTABLE_ROUNDS = 16  # of a careful search, after which it goes as near as it may
_MOST_GOALS, _MOST_NODES = 64, 50_000
_FIRST_ROOM, _WIDER = 0.5, 1.5  # rad or reaches about the straight line, and a round's growth
_AROUND_A_FAULT = int(0.4 / SPACING)  # samples on each side that are replaced with it


def prepare() -> None:
    for module in rrt_connect, shortening, smoothing:
        module.prepare()


class Way(NamedTuple):
    """Both are (N, dof) samples, close together."""

    path: Array  # which has corners
    curve: Array


class Search(NamedTuple):
    """Attributes:
    goals: They are free, and the best is first. The others join only if the search is slow.
    speeds: A length counts each joint in its top speed.
    go_on: It is asked after each round.
    shoots: For (N, dof) ends, (N, K, dof): each end, and then a likely way out of it.
    """

    spaces: Spaces
    start: Array
    goals: Array
    speeds: Array
    go_on: Callable[[], bool]
    shoots: Callable[[Array], Array]

    def way(self, seed: int = 0, patience: float = math.inf) -> Way | None:
        """None if none is found in time, or within that many rounds."""
        best, others = self.goals[: _MOST_GOALS // 2], self.goals[_MOST_GOALS // 2 :]
        ends = frozen([self.start, *best, *others[:: 1 + 2 * len(others) // _MOST_GOALS]])
        found = self._connect(ends, seed, False, min(patience, _ROUGH_ROUNDS))
        if not found and patience > _ROUGH_ROUNDS and self.go_on():
            found = self._connect(ends, seed, True, patience)
        if not found:
            return None
        path = shortened(*found, self.speeds)
        return Way(path, smoothed(eased(found[0]), path))

    def repaired(self, way: Way) -> Way | None:
        """One whose path and curve are both proven free."""
        path = way.path
        space = self.spaces.careful(frozen(path[[0, -1]]), comfortable=False)
        while (fault := _first_fault(space, path)) is not None:
            first, last = max(fault - _AROUND_A_FAULT, 0), fault + _AROUND_A_FAULT
            while last < len(path) - 1 and self.spaces.touches(path[last]):
                last += _AROUND_A_FAULT
            ends = frozen(path[[first, min(last, len(path) - 1)]])
            if not (self.go_on() and (found := self._connect(ends, 0, True, math.inf))):
                return None
            path = np.vstack([path[:first], shortened(*found, self.speeds), path[last + 1 :]])
        return Way(path, smoothed(eased(space), path))

    def _connect(
        self, ends: Array, seed: int, careful: bool, rounds: float
    ) -> tuple[Space, Array] | None:
        """A space, and a path in it from the first end to another."""
        trees, joined = Trees(ends.shape[1]), 0
        for turn in count():
            wanted = min(1 + 4 ** min(turn // _PATIENCE, 4), len(ends))
            if joined < wanted or (careful and turn == _COMFORTABLE_ROUNDS):
                if careful:
                    space = self.spaces.careful(ends[:wanted], turn < _COMFORTABLE_ROUNDS)
                else:
                    space = self.spaces.rough(ends[:wanted])
                shoots, starts = self.shoots(ends[joined:wanted]), int(not joined)
                trees.plant(space, 0, shoots[:starts])
                trees.plant(space, 1, shoots[starts:])
                joined = wanted
            if (path := trees.grow(space, _samples(space, seed, turn))) is not None:
                return space, path
            if len(trees) > _MOST_NODES or turn + 1 >= rounds or not self.go_on():
                break
        return None


def _samples(space: Space, seed: int, turn: int) -> Array:
    """About the straight lines between the ends, where a short way lies, and ever farther off."""
    ends, (lower, upper) = space.proof.ends, space.box
    shares = _random(seed, turn, ends.shape[1] + 1)
    goals = ends[1 + np.arange(_SAMPLES) % (len(ends) - 1)]
    centres = ends[0] + shares[:, :1] * (goals - ends[0])
    room = _FIRST_ROOM * _WIDER ** min(turn, 20) * space.proof.units
    lower, upper = np.maximum(lower, centres - room), np.minimum(upper, centres + room)
    return lower + shares[:, 1:] * (upper - lower)


@lru_cache(maxsize=64)
def _random(seed: int, turn: int, columns: int) -> Array:
    return sealed(np.random.default_rng((seed, turn)).random((_SAMPLES, columns)))


def _first_fault(space: Space, path: Array) -> int | None:
    """With less of a margin than the search had, so that what it has found passes."""
    proof = eased(space).proof
    proof.ledger[ROOM] = 0.0
    place, pair = prove(space.world, np.stack([path[:-1], path[1:]], axis=1), proof)
    return None if pair < 0 else int(place)
