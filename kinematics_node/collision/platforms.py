"""A parallel platform in a scene, as capsules along its legs and round its rim.

Its pose follows from its joints by no formula that bounds its speed. So a motion is cut into steps,
and each capsule becomes the hull of its places before and after one, grown by the bend of its way.
"""

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from ..checks import Array, frozen, sealed
from ..errors import InputError
from ..model.rods import RADIUS
from .checker import PROVEN, Checker, Contact, least_of_each, on_curves, proximity
from .distance import layout
from .distance.forest import Forest, upright_nodes
from .distance.layout import Pair, Solids, World, pair_table
from .distance.queries import DEPTHS, DISTANCE, EACH
from .linkage import Linkage
from .rules import Names, Proximity, Rules, check_names
from .scene import obstacles_of

_FOOT = 3.0  # radii at the start of a leg that are left out, so that it may stand on a floor
_STEP = 0.002  # rad or reaches that a joint moves between two looks
_LOOKS_AHEAD = 24  # along a blocked motion, for how far it would break its rule


class Struts(NamedTuple):
    """What collisions need to know of a platform."""

    outline: Callable[[Array, Array], list[Array]]  # each leg's line, and last the rim's
    follow: Callable[[Array, Array], Array]  # rows that start with the poses along joint values
    names: tuple[str, ...]  # of those lines
    units: Array
    reach: float


class _Sweep(NamedTuple):
    """What a platform fills in one step, or where it stands."""

    names: list[str]
    hulls: Array  # (N, 4, 3): each capsule's ends, before and after
    poses: tuple[Array, Array]
    bend: float = 0.0


class PlatformChecker(Checker):
    def __init__(self, struts: Struts, rules: Rules) -> None:
        super().__init__(rules, struts.units)
        scene = rules.scene
        self._struts, self._obstacles = struts, obstacles_of(scene)
        self._radius = scene.link_radius or RADIUS * struts.reach
        check_names(scene, struts.names)
        for name, item in scene.attached.items():
            if item.link != (plate := struts.names[-1]):
                raise InputError(f"{name!r} is on {item.link!r}, but only {plate!r} holds")
        forest = Forest()
        self._held = {name: forest.add_all(item.shapes) for name, item in scene.attached.items()}
        self._solids = forest.solids()

    def under(self, rules: Rules) -> "PlatformChecker":
        return PlatformChecker(self._struts, rules)

    def touching(self, q: Array, pose: Array) -> Array:
        return np.array([bool(self.contacts(row, pose)) for row in q], bool)

    def near(self, q: Array, pose: Array, beyond: float = 0.0) -> list[Proximity]:
        return self._within(self._standing(q, pose), beyond, EACH)

    def measured(self, q: Array, pose: Array, pairs: Sequence[Names]) -> list[Proximity]:
        return self._within(self._standing(q, pose), math.inf, DEPTHS, pairs) if pairs else []

    def nearest(self, q: Array, pose: Array) -> Proximity | None:
        return min(self.near(q, pose, math.inf), key=lambda each: each.distance, default=None)

    def first_contact(self, curves: Array, pose: Array) -> Contact | None:
        travel = np.abs(np.diff(curves, axis=1) / self.units).sum(axis=1).max(axis=1)
        steps = np.append(0.0, np.cumsum(travel + 1e-12)) / _STEP
        even = np.linspace(0, steps[-1], int(steps[-1]) + 3)
        q = on_curves(curves, places := np.interp(even, steps, np.arange(len(steps))))
        poses = self._struts.follow(q, pose)[:, :16].reshape(-1, 4, 4)
        if len(poses) < len(q):
            return Contact(places[len(poses)], lambda: "the platform meets a singularity")
        stands = [self._standing(*each) for each in zip(q, poses, strict=True)]
        ends = np.array([each.hulls[:, :2] for each in stands])
        bends = np.linalg.norm(np.diff(ends, 2, axis=0), axis=-1).max(axis=(1, 2))
        bends = np.maximum(np.append(bends, 0.0), np.append(0.0, bends))
        keeps = {names: self.rules.keep(names) for names in self.rules.started}
        before: dict[Names, Proximity] = {}
        for k, step in enumerate(pairwise(poses)):
            sweep = _Sweep(stands[0].names, np.hstack([*ends[k : k + 2]]), step, bends[k])
            near = {each.names: each for each in self._within(sweep, 0.0, DEPTHS)}
            for names, each in near.items():
                keep = keeps.get(names, self.rules.rule(names) or 0.0)
                turned = names in before and before[names].normal @ each.normal < 0
                if each.distance <= keep + PROVEN * self.margin or (turned and keep < 0):
                    return Contact(places[k], partial(self._worst, q[k:], poses[k:], names))
            # A pair that has got out of a contact, or of its padding, stays out.
            for names in list(keeps):
                rule = self.rules.rule(names) or 0.0
                distance = near[names].distance if names in near else math.inf
                levels = [x for x in (min(rule, 0.0), rule) if distance > x + self.margin]
                keeps[names] = max([keeps[names], *levels])
            before = near
        return None

    def _worst(self, q: Array, poses: Array, names: Names) -> str:
        looks = np.unique((len(q) - 1) * np.linspace(0, 1, _LOOKS_AHEAD) ** 2 // 1).astype(int)
        return self.worst_of([self.measured(q[k], poses[k], [names])[0] for k in looks])

    def _standing(self, q: Array, pose: Array) -> _Sweep:
        names, ends, lines = [], list[tuple[Array, Array]](), self._struts.outline(q, pose)
        for name, line in zip(self._struts.names, lines, strict=True):
            if len(line) == 2:
                foot, length = _FOOT * self._radius, np.linalg.norm(line[1] - line[0])
                line[0] += (line[1] - line[0]) * foot / max(length, foot)
            names += [name] * (len(line) - 1)
            ends += pairwise(line)
        rim = lines[-1][:-1]
        ends += [(point, rim.mean(axis=0)) for point in rim]
        return _Sweep(names + [names[-1]] * len(rim), np.hstack([ends, ends]), (pose, pose))

    def _within(
        self, sweep: _Sweep, beyond: float, task: int, only: Collection[Names] = ()
    ) -> list[Proximity]:
        """The pairs that touch, or have at most `beyond` more than their rule."""
        linkage, found, obstacles = Linkage(), [], self._obstacles
        for pose in sweep.poses:
            linkage.add(0, pose)
        bodies = self._capsules(sweep), self._load(sweep)
        for solids, pairs, grown in bodies:
            rules = {names: self.rules.rule(names) for names, _ in pairs}
            pairs = [x for x in pairs if rules[x[0]] is not None and (not only or x[0] in only)]
            keeps = frozen([max(rules[names] or 0.0, 0.0) for names, _ in pairs])
            skipped = sealed(np.zeros((1, 1 + len(obstacles.names)), bool))
            table, rows = pair_table([pair for _, pair in pairs]), frozen(linkage.rows)
            world = World(rows, table, keeps, solids, obstacles.solids, skipped, obstacles.meshes)
            measures = self._measure(world, self.units, keeps + self.margin + beyond + grown, task)
            measures[:, DISTANCE] -= grown
            hits = np.flatnonzero(measures[:, DISTANCE] < math.inf)
            found += [proximity(pairs[p][0], measures[p]) for p in hits]
        return least_of_each(found)

    def _capsules(self, sweep: _Sweep) -> tuple[Solids, list[tuple[Names, Pair]], float]:
        """Their solids, their pairs, and by how much their way bends."""
        hulls, plate = sweep.hulls, sweep.names[-1]
        nodes = upright_nodes(hulls.min(axis=1), hulls.max(axis=1), layout.HULL)
        nodes[:, [layout.ROUNDING, layout.RADIUS]] += self._radius + sweep.bend
        nodes[:, layout.FIRST], nodes[:, layout.COUNT] = 4 * np.arange(len(nodes)), 4
        lines = list(enumerate(sweep.names))
        pairs = [((a, b), Pair(0, i, 0, j)) for i, a in lines for b, j in self._objects()]
        if (
            self.rules.scene.self_check and len(self._struts.names) == 7
        ):  # Planar legs lie in layers.
            pairs += [
                ((a, b), Pair(0, i, 0, j, is_obstacle=False))
                for (i, a), (j, b) in combinations([line for line in lines if line[1] != plate], 2)
                if np.linalg.norm(hulls[i] - hulls[j], axis=1).min() > _FOOT * self._radius
            ]
        return Solids(sealed(nodes), sealed(hulls.reshape(-1, 3))), pairs, 0.0

    def _load(self, sweep: _Sweep) -> tuple[Solids, list[tuple[Names, Pair]], float]:
        """As `_capsules`, for what the platform holds."""
        nodes = self._solids.nodes[list(self._held.values())]
        far = (np.linalg.norm(nodes[:, 9:12], axis=1) + nodes[:, layout.RADIUS]).max(initial=0)
        turn = np.linalg.norm((sweep.poses[1] - sweep.poses[0])[:3, :3])
        pairs = [
            ((a, b), Pair(1, i, 0, j, swept_to=2))
            for a, i in self._held.items()
            for b, j in self._objects()
        ]
        return self._solids, pairs, float(sweep.bend + far * turn**2)

    def _objects(self) -> list[tuple[str, int]]:
        obstacles = self._obstacles
        return [(name, root) for name in obstacles.names for root in obstacles.roots(name)]
