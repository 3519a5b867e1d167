"""One arm in one scene: whether a configuration touches, and whether a motion does."""

from collections.abc import Collection
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..errors import InputError, shown, suggestion
from ..kernels.threads import in_parallel
from .advancement import COMFORT, prove
from .body import body_of, touch_margin
from .forest import sealed
from .gaps import all_gaps, first_contacts
from .layout import World
from .linkage import Arm, link_names
from .mesh_tree import grow
from .scene import Scene, obstacles_of

COMFORTABLE = 0.008  # of the robot's size: the clearance that a detour keeps where there is room

_CHECKS_PER_THREAD = 256
# Of the margin. It is below the share that a search keeps, so what a search finds can be proven.
_PROVEN = 0.5

Names = tuple[str, str]


class Contact(NamedTuple):
    place: float  # the index of a curve, with a fraction
    names: Names

    def __str__(self) -> str:
        return in_words(self.names)


def in_words(names: Names) -> str:
    return f"{names[0]!r} touches {names[1]!r}"


def prepare() -> None:
    for kernel in grow, first_contacts, all_gaps, prove:
        kernel.ready()


def check_allowed(scene: Scene, links: Collection[str]) -> None:
    known = {*links, *scene.objects, *scene.attached}
    for name in set().union(*scene.allowed) - known:
        raise InputError(f"the allowed {shown(name)} is no link or object{suggestion(name, known)}")


class Checker:
    """`excused` pairs are left out, as are the scene's allowed ones."""

    def __init__(self, arm: Arm, scene: Scene, excused: Collection[Names] = ()) -> None:
        self._arm, self._scene, self._obstacles = arm, scene, obstacles_of(scene)
        held, states = tuple(scene.attached.items()), tuple(scene.joint_states.items())
        self._body = body = body_of(arm, scene.link_radius, held, states)
        check_allowed(scene, link_names(arm))
        self._allowed = scene.allowed | set(map(frozenset, excused))
        self.size, self.margin, self.units = body.size, touch_margin(body.size), arm.serial.units
        self.world = self._world(grouped=True)[0]

    def _world(self, grouped: bool) -> tuple[World, list[Names]]:
        """The kernels' tables, and the names in each pair. A group of obstacles has none."""
        body, obstacles = self._body, self._obstacles
        pairs: list[tuple[Names, tuple[int, ...]]] = []
        picky = set().union(*(k for k in self._allowed if not k.isdisjoint(self._scene.objects)))
        for part in reversed(body.parts):  # The tip's end is the likeliest to touch.
            whole = grouped and part.name not in picky
            for name, root in [("", k) for k in obstacles.together] if whole else obstacles.each:
                if part.moves:
                    pairs.append(((part.name, name), (part.row, part.root, 0, root, 0, True)))
        pairs += body.pairs.items() if self._scene.self_check else ()
        if self._allowed:
            pairs = [pair for pair in pairs if frozenset(pair[0]) not in self._allowed]
        table = sealed(np.array([row for _, row in pairs], np.int64).reshape(-1, 6))
        world = body.linkage, table, body.forest, obstacles.tables, self._scene.padding
        return world, [names for names, _ in pairs]

    @cached_property
    def _itemized(self) -> tuple[World, list[Names]]:
        return self._world(grouped=False)

    def frames(self) -> Array:
        """Room for the kernels to work in."""
        return np.empty((len(self._body.linkage), 12))

    def excusing(self, pairs: Collection[Names]) -> "Checker":
        return Checker(self._arm, self._scene, pairs)

    def touching(self, q: Array, pose: Array | None = None) -> Array:
        """A flag for each row of q. Only a platform needs the `pose`."""
        q, found = np.ascontiguousarray(q), np.empty(len(q), np.int64)

        def work(part: slice) -> None:
            first_contacts(self.world, q[part], self.margin, self.frames(), found[part])

        in_parallel(work, len(q), _CHECKS_PER_THREAD)
        return found >= 0

    def gaps(self, q: Array, enough: float, world: World = None) -> Array:
        """A lower bound on the clearance of each pair, which is fair up to `enough`."""
        world = world or self.world
        gaps = np.empty(len(world[1]))
        all_gaps(world, np.ascontiguousarray(q), self.margin, enough, self.frames(), gaps)
        return gaps

    def contacts(self, q: Array, pose: Array | None = None) -> list[Names]:
        world, names = self._itemized
        touching = np.flatnonzero(self.gaps(q, self.margin, world) <= self.margin)
        return list(dict.fromkeys(names[p] for p in touching))

    def first_contact(self, curves: Array, pose: Array | None = None) -> Contact | None:
        """Along (N, K, dof) Bezier curves, each of which starts where the one before it ends."""
        place, pair = self._proven(curves, _PROVEN * self.margin)
        if pair < 0:
            return None
        world, names = self._itemized
        k, q = int(place), curves[int(place)]
        while len(q) > 1:
            q = q[:-1] + (place - k) * np.diff(q, axis=0)
        return Contact(place, names[self.gaps(q[0], self.margin, world).argmin()])

    def is_free(self, curves: Array) -> bool:
        return self._proven(curves, self.margin)[1] < 0

    def is_clear(self, curves: Array) -> bool:
        """Whether curves are free, and keep a good share of the clearance that their ends have."""
        comfort = COMFORTABLE * self.size
        ends = np.minimum(self.gaps(curves[0, 0], comfort), self.gaps(curves[-1, -1], comfort))
        return self._proven(curves, self.margin, ends.clip(0, comfort) / 3)[1] < 0

    def _proven(
        self, curves: Array, margin: float, comfort: Array | float = 0.0
    ) -> tuple[float, int]:
        ledger, curves = np.zeros((3, len(self.world[1]))), np.ascontiguousarray(curves)
        ledger[COMFORT] = comfort
        return prove(self.world, curves, margin, self.size, self.frames(), ledger)  # type: ignore[no-any-return]


@lru_cache(maxsize=8)
def checker_of(arm: Arm, scene: Scene) -> Checker:
    return Checker(arm, scene)
