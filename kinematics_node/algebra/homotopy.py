"""Every root of a system in a family: monodromy once a family, then one homotopy a system.

A general member of a family has the most isolated roots, and with probability one each isolated
root of any other member is the end of a path from one of them (Morgan and Sommese's theorem).
"""

import hashlib
import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..checks import Array
from ..kernels import cache
from ..kernels.jit import Entry
from ..kernels.threads import in_parallel
from .periodic import wrapped
from .tracker import LOST, REGULAR

_SAME_ROOT = 1e-6
_PATHS_PER_THREAD = 64
_RETRIES = (0.1, 0.01)  # the care with which doubtful paths are tracked again
_DETOURS = (0.0, 0.7, -1.3)  # bends of the route, tried in turn until no path is lost
_NUDGES = (0.02, -0.02, 0.06, -0.06, 0.2, -0.2)  # of the bend, for a few lost paths alone
_QUIET_LOOPS = 10  # monodromy stops after this many loops in a row that find no new root


@dataclass(frozen=True)
class Ends:
    """Where the paths ended, how, and whether each of them is accounted for."""

    x: Array
    outcomes: Array
    complete: bool


@dataclass(frozen=True)
class Family:
    """Systems that differ only in their parameters.

    `examples` makes the parameters of a member and one of its roots, for each set of roots that
    loops do not join; `general` makes random complex parameters; `signature` maps roots to bounded
    numbers that are equal only for roots that mean the same.
    """

    name: str
    track: Entry
    constants: Array
    examples: Callable[[np.random.Generator], list[tuple[Array, Array]]]
    general: Callable[[np.random.Generator], Array]
    signature: Callable[[Array], Array]
    periods: Array  # of each unknown; 0 for none
    bound: float = np.inf

    @cached_property
    def start(self) -> tuple[Array, Array]:
        """The parameters of a general member and all its roots."""
        content = self.constants.tobytes() + cache.version_of(self.track.__module__).encode()
        key = f"{self.name}-{hashlib.sha256(content).hexdigest()[:16]}.npz"
        if stored := cache.read(key):
            arrays = np.load(io.BytesIO(stored))
            return arrays["parameters"], arrays["roots"]
        parameters, roots = self.monodromy(np.random.default_rng(0))
        file = io.BytesIO()
        np.savez(file, parameters=parameters, roots=roots)
        cache.write(key, file.getvalue())
        return parameters, roots

    def monodromy(self, random: np.random.Generator) -> tuple[Array, Array]:
        """Carry the known roots round random loops, which permute them, until none is new."""
        base = self.general(random)
        examples = self.examples(random)
        roots = np.vstack([self.carry(root[None], member, base) for member, root in examples])
        quiet = 0
        while quiet < _QUIET_LOOPS:
            known = len(roots)
            roots = np.vstack([roots, self.loop(base, roots, random)])
            roots = roots[self.firsts(roots) == np.arange(len(roots))]
            quiet = quiet + 1 if len(roots) == known else 0
        return base, roots

    def loop(self, base: Array, roots: Array, random: np.random.Generator) -> Array:
        """The roots that come back from one random triangle in the space of parameters."""
        return self.carry(roots, base, self.general(random), self.general(random), base)

    def solve(self, parameters: Array) -> Ends:
        """The ends of all paths to a member. After a detour, some roots stand twice."""
        tried = []
        for bend in _DETOURS:
            ends = self._careful(parameters.astype(complex), bend)
            if ends.complete:
                return ends
            tried.append(ends)
            if whole := self._full_count(parameters.astype(complex), bend, tried):
                return whole
        outcomes = np.concatenate([ends.outcomes for ends in tried])
        return Ends(np.vstack([ends.x for ends in tried]), outcomes, False)

    def _full_count(self, parameters: Array, bend: float, tried: list[Ends]) -> Ends | None:
        """As many simple roots as a general member has are all there are, by whatever routes."""
        (start, roots), last = self.start, tried[-1]
        found = np.vstack([ends.x[ends.outcomes == REGULAR] for ends in tried])
        lost = roots[last.outcomes != REGULAR]
        for nudge in _NUDGES if len(lost) < len(roots) // 16 else ():
            x, outcomes = self._follow(lost, start, parameters, bend + nudge, 1.0)
            found = np.vstack([found, x[outcomes == REGULAR]])
            found = found[self.firsts(found) == np.arange(len(found))]
            if len(found) == len(roots):
                return Ends(found, np.full(len(found), REGULAR), True)
        return None

    def _careful(self, parameters: Array, bend: float) -> Ends:
        start, roots = self.start
        x, outcomes = self._follow(roots, start, parameters, bend, 1.0)
        doubtful = self._doubtful(x, outcomes)
        for care in _RETRIES:
            if not doubtful.any():
                break
            again = self._follow(roots[doubtful], start, parameters, bend, care)
            x[doubtful], outcomes[doubtful] = again
            doubtful = self._doubtful(x, outcomes)
        return Ends(x, outcomes, not doubtful.any())

    def _doubtful(self, x: Array, outcomes: Array) -> Array:
        """Paths that were lost, or that share a simple root, as only a jump can make them."""
        doubtful = outcomes == LOST
        regular = np.flatnonzero(outcomes == REGULAR)
        firsts = self.firsts(x[regular])
        doubtful[regular] = np.bincount(firsts, minlength=len(firsts))[firsts] > 1
        return doubtful

    def firsts(self, roots: Array) -> Array:
        """For each root, the index of the first that equals it."""
        marks = self.signature(roots)
        key = marks.real @ np.cos(np.arange(marks.shape[1]))
        order = np.argsort(key)
        firsts = np.arange(len(roots))
        for gap in range(1, len(roots)):
            near = key[order[gap:]] - key[order[:-gap]] < _SAME_ROOT * marks.shape[1]
            if not near.any():
                break
            i, j = order[gap:][near], order[:-gap][near]
            same = np.abs(marks[i] - marks[j]).max(axis=1) < _SAME_ROOT
            np.minimum.at(firsts, np.maximum(i, j)[same], np.minimum(i, j)[same])
        return firsts

    def carry(self, roots: Array, *stops: Array) -> Array:
        for start, end in zip(stops, stops[1:], strict=False):
            roots, outcomes = self._follow(roots, start, end, 0.0, 1.0)
            roots = wrapped(roots[outcomes == REGULAR], self.periods)
        return roots

    def _follow(
        self, roots: Array, start: Array, end: Array, bend: float, care: float
    ) -> tuple[Array, Array]:
        ends, outcomes = np.empty_like(roots), np.empty(len(roots), np.int64)

        def work(part: slice) -> None:
            route = bend, care, self.bound
            self.track(self.constants, start, end, roots[part], *route, ends[part], outcomes[part])

        in_parallel(work, len(roots), _PATHS_PER_THREAD)
        return ends, outcomes
