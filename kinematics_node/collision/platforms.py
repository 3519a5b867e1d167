"""A parallel platform in a scene, as capsules along its legs and round its rim.

Its pose follows from its joints by no formula that bounds its speed. So a motion is cut into steps,
and each capsule becomes the hull of its places before and after one, grown by the bend of its way.
"""

from collections.abc import Callable, Collection
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from ..checks import Array, frozen
from ..errors import InputError
from ..model.rods import RADIUS
from . import layout
from .body import touch_margin
from .checker import Contact, Names, check_allowed
from .forest import Forest, sealed, upright_nodes
from .gaps import all_gaps
from .linkage import Linkage
from .scene import Scene, obstacles_of

_FOOT = 3.0  # radii at the start of a leg that are left out, so that it may stand on a floor
_STEP = 0.002  # rad or reaches that a joint moves between two looks


class Frame(NamedTuple):
    """What collisions need to know of a platform."""

    outline: Callable[[Array, Array], list[Array]]  # each leg's line, and last the rim's
    follow: Callable[[Array, Array], Array]  # rows that start with the poses along joint values
    names: tuple[str, ...]  # of those lines
    units: Array
    reach: float


class PlatformChecker:
    def __init__(self, frame: Frame, scene: Scene, excused: Collection[Names] = ()) -> None:
        self._frame, self._scene, self._obstacles = frame, scene, obstacles_of(scene)
        self.units, self.margin = frame.units, touch_margin(frame.reach)
        self._radius = scene.link_radius or RADIUS * frame.reach
        self._allowed = scene.allowed | set(map(frozenset, excused))
        check_allowed(scene, frame.names)
        for name, item in scene.attached.items():
            if item.link != frame.names[-1]:
                raise InputError(
                    f"{name!r} is on {item.link!r}, but only {frame.names[-1]!r} holds"
                )
        forest = Forest()
        self._held = {name: forest.add_all(item.shapes) for name, item in scene.attached.items()}
        self._forest = forest.tables()

    def excusing(self, pairs: Collection[Names]) -> "PlatformChecker":
        return PlatformChecker(self._frame, self._scene, pairs)

    def touching(self, q: Array, pose: Array) -> Array:
        return np.array([bool(self.contacts(row, pose)) for row in q], bool)

    def contacts(self, q: Array, pose: Array) -> list[Names]:
        names, ends = self._capsules(q, pose)
        return self._touching(names, np.hstack([ends, ends]), 0.0, pose, 0.0)

    def first_contact(self, curves: Array, pose: Array) -> Contact | None:
        """Along (N, K, dof) Bezier curves, from a pose."""
        travel = np.abs(np.diff(curves, axis=1) / self.units).sum(axis=1).max(axis=1)
        steps = np.append(0.0, np.cumsum(travel + 1e-12)) / _STEP
        places = np.interp(
            np.linspace(0, steps[-1], int(steps[-1]) + 3), steps, np.arange(len(steps))
        )
        index = places.astype(int).clip(max=len(curves) - 1)
        q = curves[index]
        while q.shape[1] > 1:
            q = q[:, :-1] + (places - index)[:, None, None] * np.diff(q, axis=1)
        poses = self._frame.follow(q[:, 0].copy(), pose)[:, :16].reshape(-1, 4, 4)
        if len(poses) < len(q):
            return Contact(places[len(poses)], (self._frame.names[-1], "a singularity"))
        names = self._capsules(q[0, 0], pose)[0]
        ends = np.array([self._capsules(*each)[1] for each in zip(q[:, 0], poses, strict=True)])
        bends = np.linalg.norm(np.diff(ends, 2, axis=0), axis=-1).max(axis=(1, 2))
        bends = np.maximum(np.append(bends, 0.0), np.append(0.0, bends))
        for k, (before, after) in enumerate(pairwise(poses)):
            sweep = self._sweep(after - before) + bends[k]
            if found := self._touching(
                names, np.hstack([*ends[k : k + 2]]), bends[k], before, sweep
            ):
                return Contact(places[k], found[0])
        return None

    def _sweep(self, change: Array) -> float:
        """How far a change of the pose moves what the platform holds."""
        nodes = self._forest[0][list(self._held.values())]
        far = np.linalg.norm(nodes[:, 9:12], axis=1) + nodes[:, layout.RADIUS]
        return float(
            np.linalg.norm(change[:3, 3]) + np.linalg.norm(change[:3, :3]) * far.max(initial=0)
        )

    def _capsules(self, q: Array, pose: Array) -> tuple[list[str], Array]:
        """Their names, and their (N, 2, 3) ends."""
        names, ends, lines = [], list[tuple[Array, Array]](), self._frame.outline(q, pose)
        for name, line in zip(self._frame.names, lines, strict=True):
            if len(line) == 2:
                length = np.linalg.norm(line[1] - line[0])
                line[0] += (
                    (line[1] - line[0]) * _FOOT * self._radius / max(length, _FOOT * self._radius)
                )
            names += [name] * (len(line) - 1)
            ends += pairwise(line)
        rim = lines[-1][:-1]
        ends += [(point, rim.mean(axis=0)) for point in rim]
        return names + [names[-1]] * len(rim), np.array(ends)

    def _touching(
        self, names: list[str], hulls: Array, bend: float, pose: Array, sweep: float
    ) -> list[Names]:
        """Of (N, 4, 3) hulls grown by `bend`, and of what is held at a pose, grown by `sweep`."""
        nodes = upright_nodes(hulls.min(axis=1), hulls.max(axis=1), layout.HULL)
        nodes[:, [layout.ROUNDING, layout.RADIUS]] += self._radius + bend
        nodes[:, layout.FIRST], nodes[:, layout.COUNT] = 4 * np.arange(len(nodes)), 4
        capsules = sealed(nodes), sealed(hulls.reshape(-1, 3))
        linkage = Linkage()
        linkage.add(0, pose)
        rows, obstacles, padding = frozen(linkage.rows), self._obstacles, self._scene.padding
        lines, held = list(zip(names, range(len(names)), strict=True)), list(self._held.items())
        found = []
        for forest, row, parts, grown in (capsules, 0, lines, 0.0), (self._forest, 1, held, sweep):
            pairs = [((a, b), (row, i, 0, j, 0, 1)) for a, i in parts for b, j in obstacles.each]
            found += self._within(pairs, rows, forest, obstacles.tables, padding + grown)
        if self._scene.self_check and len(self._frame.names) == 7:  # Planar legs lie in layers.
            legs = [(a, i) for a, i in lines if a != names[-1]]
            pairs = [
                ((a, b), (0, i, 0, j, 0, 0))
                for (a, i), (b, j) in combinations(legs, 2)
                if np.linalg.norm(hulls[i] - hulls[j], axis=1).min() > _FOOT * self._radius
            ]
            found += self._within(pairs, rows, capsules, capsules, 0.0)
        return list(dict.fromkeys(found))

    def _within(
        self,
        pairs: list[tuple[Names, tuple[int, int, int, int, int, int]]],
        linkage: Array,
        *rest: object,
    ) -> list[Names]:
        pairs = [pair for pair in pairs if frozenset(pair[0]) not in self._allowed]
        table = sealed(np.array([row for _, row in pairs], np.int64).reshape(-1, 6))
        gaps, frames = np.empty(len(pairs)), np.empty((2, 12))
        all_gaps((linkage, table, *rest), self.units, self.margin, self.margin, frames, gaps)
        return [pairs[p][0] for p in np.flatnonzero(gaps <= self.margin)]
