"""One arm in one scene: whether a configuration touches, and whether a motion does."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..checks import Array, frozen, sealed
from ..kernels.threads import in_parallel
from ..model.serial import MOST_JOINTS
from . import meetings, speeds
from .advancement import COMFORT, KEEP, LEDGER_ROWS, RULE, SHIFT, Proof, prove
from .body import Body, body_of, hulls_of
from .checker import PROVEN, Checker, Contact, least_of_each, on_curves, proximity
from .coarse import checks, fitting, tables
from .coarse.checks import WHOLLY, check_of, flag_contacts
from .coarse.estimates import widest_gaps
from .distance import point_tree
from .distance.grouping import join
from .distance.layout import FRAME_B, IS_OBSTACLE, SKIPS, Pair, Solids, World, pair_table
from .distance.mesh_tree import grow
from .distance.queries import (
    DEPTHS,
    DISTANCE,
    EACH,
    NEAREST,
    OBSTACLE,
    measure,
)
from .linkage import Arm, Mount, link_names
from .lookout import CONTACT_COLUMNS, MOST_CONTACTS, Lookout
from .meetings import first_meeting
from .rules import Names, Proximity, Rules, check_names
from .scene import Scene, obstacles_of
from .speeds import levers_of

COMFORTABLE = 0.008  # of the robot's size: the clearance that a detour keeps where there is room
STANDOFF = 0.002  # likewise: the clearance at which a servo comes to rest, or slides
NO_POSE = frozen(np.eye(4))

_LANDED = 0.8  # of how deep a pair may sink in, which is left to it when a servo sets it down
_CHECKS_PER_THREAD = 1024
_TRIALS = np.random.default_rng(0).uniform(-np.pi, np.pi, (16, MOST_JOINTS))
_GLANCES = np.linspace(0, 1, 18)[1:-1, None]  # shares of a move
_LOOKS_AHEAD = 24  # along a blocked motion, for how far it would break its rule


def prepare() -> None:
    for kernel in grow, join, widest_gaps, measure, prove:
        kernel.ready()
    for module in speeds, checks, fitting, tables, point_tree, meetings:
        module.prepare()


class _Row(NamedTuple):
    names: Names  # The second is empty for a tree that several obstacles share.
    pair: Pair
    keep: float
    rule: float


class ArmChecker(Checker):
    """Each part is paired with the obstacles' shared trees, and by itself with each exception."""

    def __init__(self, arm: Arm, rules: Rules) -> None:
        super().__init__(rules, frozen(arm.units))
        scene = rules.scene
        self._arm, self._obstacles = arm, obstacles_of(scene)
        self._body = body = _body_in(arm, scene)
        self._parts = {part.name: part for part in body.parts}
        exceptions: dict[str, set[str]] = {name: set() for name in self._parts}
        for a, b in (*rules.named_pairs(), *body.enabled):
            for name, other in (a, b), (b, a):
                if name in exceptions and self._obstacles.roots(other):
                    exceptions[name].add(other)
        skipped = np.zeros((1 + len(body.parts), 1 + len(scene.objects)), bool)
        moving, rows = [part for part in body.parts if part.moves], list[_Row]()
        for i, part in enumerate(reversed(moving), 1):  # The tip's end is the likeliest to touch.
            skipped[i, [self._obstacles.owner(name) for name in exceptions[part.name]]] = True
            for root, own in () if part.exempt else self._obstacles.groups:
                keep = rules.padding(part.name, own)
                rows.append(_Row((part.name, ""), part.against(root, i), keep, keep))
            for name in sorted(exceptions[part.name]):
                rows += self._rows((part.name, name))
        special = set(map(frozenset, rules.named_pairs()))
        for names, pair in body.pairs.items() if scene.self_check else ():
            plain = not special or frozenset(names) not in special
            rows += [_Row(names, pair, 0.0, 0.0)] if plain else self._rows(names)
        self._names, self._rules = [row.names for row in rows], np.array([row.rule for row in rows])
        self._skipped = sealed(skipped)
        self.world = self._world_of(rows)

    def _rows(self, names: Names) -> list[_Row]:
        if (rule := self.rules.rule(names)) is None:
            return []
        part, roots = self._parts[names[0]], self._obstacles.roots(names[1])
        pairs = [part.against(root) for root in roots] or [self._body.pairs[names]]
        return [_Row(names, pair, self.rules.keep(names), rule) for pair in pairs]

    def _world_of(self, rows: list[_Row]) -> World:
        pairs, keeps = pair_table([row.pair for row in rows]), frozen([row.keep for row in rows])
        body, obstacles = self._body, self._obstacles
        others = obstacles.solids, self._skipped, obstacles.meshes
        return World(body.linkage, pairs, keeps, body.solids, *others, body.tables)

    def _only(self, rows: Array) -> World:
        pairs, keeps = self.world.pairs[rows], self.world.keeps[rows]
        return self.world._replace(pairs=sealed(pairs), keeps=sealed(keeps))

    @cached_property
    def moved_by(self) -> Array:
        """(dof, pairs) flags, for the joints that move the bodies of a pair against each other."""
        return levers_of(self.world, self.units)[speeds.MOVING] > 0

    def touching_by(self, joints: Array, q: Array) -> Array:
        """As `touching`, for the firm pairs that no other joints move."""
        return self.touching_in(self._only(self._firm_by(joints)), q)

    def cause_by(self, joints: Array, q: Array) -> str:
        """In words, the one of those pairs that has least to spare."""
        rows = np.flatnonzero(self._firm_by(joints))
        gaps = self._gaps(self._only(rows), q[None], self.margin)
        names = self.pair_at(q, int(rows[gaps.argmin()])).names
        return self.rules.in_words(self.measured(q, NO_POSE, [names])[0])

    def _firm_by(self, joints: Array) -> Array:
        return ~np.delete(self.moved_by, joints, axis=0).any(axis=0) & (self.world.keeps >= 0)

    def meeting(self, first: Array, second: Array, clearance: float) -> Names | None:
        """A pair that two motions may bring within a clearance, however they are timed.

        Each is (N, K, dof) Bezier curves, with NaN for the joints that it does not move.
        """
        a, b = (np.isfinite(curves[0, 0]) for curves in (first, second))
        between = np.flatnonzero(self.moved_by[a].any(axis=0) & self.moved_by[b].any(axis=0))
        p = first_meeting(self._only(between), first, second, clearance + self.margin)
        return None if p < 0 else self._names[between[p]]

    @cached_property
    def _firm_and_sinking(self) -> tuple[World, World]:
        firm = self.world.keeps >= 0
        return self.world if firm.all() else self._only(firm), self._only(~firm)

    @cached_property
    def apart(self) -> World:
        """For a search, which stays out of every contact and every padding that it can leave.

        A contact that no configuration parts is left to the proof of what the search finds.
        """
        keeps = self.world.keeps
        world = self.world._replace(keeps=frozen(self._rules.clip(0.0)))
        if np.array_equal(keeps, world.keeps):
            return world
        stuck = self._widest(world, np.ones(len(keeps), bool)) <= self.margin
        keeps = np.where(stuck, keeps, world.keeps)
        return world._replace(
            pairs=sealed(world.pairs[keeps >= 0]), keeps=sealed(keeps[keeps >= 0])
        )

    @cached_property
    def comforts(self) -> Array:
        """The clearance that each pair with an obstacle should have; 0 for the other pairs.

        A link that turns just above a table never has much.
        """
        most, chosen = COMFORTABLE * self.size, self.with_obstacle
        return np.where(chosen, (self._widest(self.apart, chosen) / 4).clip(0.0, most), 0.0)

    def _widest(self, world: World, chosen: Array) -> Array:
        """About the most that each chosen pair has to spare anywhere. The others get infinity."""
        trials = _TRIALS[:, : len(self.units)] * self.units
        return self._gaps(world, trials, 4 * COMFORTABLE * self.size, chosen)

    def under(self, rules: Rules) -> "ArmChecker":
        return ArmChecker(self._arm, rules)

    def mounted(self, pose: Array) -> "ArmChecker":
        """With the arm's base at a pose in the scene. It serves for configurations, not motions."""
        linkage, other = self.world.linkage.copy(), copy.copy(self)
        linkage[0, :12] = pose[:3].T.ravel()
        other.world = self.world._replace(linkage=sealed(linkage))
        worlds = (each._replace(linkage=linkage) for each in self._firm_and_sinking)
        vars(other)["_firm_and_sinking"] = tuple(worlds)
        return other

    @property
    def firm(self) -> World:
        """Without the pairs that may sink in."""
        return self._firm_and_sinking[0]

    def touching(self, q: Array, pose: Array = NO_POSE) -> Array:
        firm, sinking = self._firm_and_sinking
        flags = self.touching_in(firm, q)
        for k in np.flatnonzero(~flags) if len(sinking.keeps) else ():
            found = self._measure(sinking, q[k], np.full(len(sinking.keeps), self.margin), DEPTHS)
            flags[k] = (found[:, DISTANCE] <= sinking.keeps + self.margin).any()
        return flags

    def touching_in(self, world: World, q: Array) -> Array:
        """As `touching`, in a world in which no pair may sink in."""
        q, found = np.ascontiguousarray(q), np.empty(len(q), np.int64)

        def work(part: slice) -> None:
            flag_contacts(world, check_of(world, self.margin), q[part], WHOLLY, found[part])

        in_parallel(work, len(q), _CHECKS_PER_THREAD)
        return found > 0

    def blocks_line(self, a: Array, b: Array) -> bool:
        """Whether a glance shows a contact on a straight joint move. Without one it may be free."""
        return bool(self.touching_in(self._firm_and_sinking[0], a + _GLANCES * (b - a)).any())

    @property
    def tip(self) -> Mount:
        return self._body.tip

    def gaps(self, q: Array, enough: float) -> Array:
        """A lower bound on what each pair has beyond its rule, which is fair up to `enough`."""
        return self._gaps(self.apart, q[None], enough)

    def _gaps(self, world: World, q: Array, enough: float, chosen: Array | bool = True) -> Array:
        gaps, frames = (
            np.where(chosen, np.full(len(world.keeps), -np.inf), np.inf),
            self._frames()[0],
        )
        widest_gaps(world, np.ascontiguousarray(q), self.margin, enough, frames, gaps)
        return gaps

    def near(self, q: Array, pose: Array = NO_POSE, beyond: float = 0.0) -> list[Proximity]:
        skipped, ranges = self.world.skipped.copy(), self.world.keeps.clip(0) + self.margin + beyond
        world, near = self.world._replace(skipped=sealed(skipped.view())), []
        while (ranges >= 0).any():  # A shared tree gives one obstacle at a time.
            found = self._measure(world, q, ranges, EACH)
            hit, skips = np.isfinite(found[:, DISTANCE]), world.pairs[:, SKIPS]
            near += [(p, self._proximity(p, found[p])) for p in np.flatnonzero(hit).tolist()]
            again = hit & (skips > 0)
            skipped[skips[again], found[again, OBSTACLE].astype(int)] = True
            ranges[~again] = -1.0
        return least_of_each([each for _, each in sorted(near, key=lambda item: item[0])])

    def measured(self, q: Array, pose: Array, pairs: Sequence[Names]) -> list[Proximity]:
        if not (rows := [row for names in pairs for row in self._rows(names)]):
            return []
        found = self._measure(self._world_of(rows), q, np.full(len(rows), math.inf), DEPTHS)
        return least_of_each([proximity(row.names, x) for row, x in zip(rows, found, strict=True)])

    def nearest(self, q: Array, pose: Array = NO_POSE) -> Proximity | None:
        found = self._measure(self.world, q, np.full(len(self._names), math.inf), NEAREST)
        if not np.isfinite(found[:, DISTANCE]).any():
            return None
        return self._proximity(p := int(found[:, DISTANCE].argmin()), found[p])

    def _proximity(self, p: int, row: Array) -> Proximity:
        a, b = self._names[p]
        return proximity((a, b or self._obstacles.names[int(row[OBSTACLE]) - 1]), row)

    def first_contact(self, curves: Array, pose: Array = NO_POSE) -> Contact | None:
        proof = self.proof(self.world, PROVEN * self.margin, curves)
        proof.ledger[RULE] = self._rules
        sinking = np.flatnonzero(self.world.keeps < 0)
        for p, found in zip(sinking, self._ghosts(sinking, curves[0, 0], 0.0), strict=True):
            if found[DISTANCE] <= self.world.keeps[p] + proof.margin:
                return Contact(0.0, partial(self._worst, curves, 0.0, int(p)))
            proof.ledger[SHIFT:, p] = found[9:12] if np.isfinite(found[DISTANCE]) else 0.0
        place, pair = prove(self.world, np.ascontiguousarray(curves), proof)
        if pair >= 0:
            return Contact(place, partial(self._worst, curves, place, pair))
        return self._pushed_through(sinking, curves, proof.ledger)

    def _ghosts(self, rows: Array, q: Array, reach: Array | float) -> Array:
        if not len(rows):
            return rows
        return self._measure(self._only(rows), q, np.zeros(len(rows)) + self.margin + reach, DEPTHS)

    def _pushed_through(self, rows: Array, curves: Array, ledger: Array) -> Contact | None:
        """A foil may end nearer the far side of another, from where the next move would go on."""
        rows, end = rows[ledger[KEEP, rows] < 0], curves[-1, -1]
        for p, found in zip(rows, self._ghosts(rows, end, -ledger[KEEP, rows]), strict=True):
            if not np.isfinite(found[DISTANCE]):
                continue
            axes = self._placed(end)[self.world.pairs[p, FRAME_B], :9].reshape(3, 3)
            along = ledger[SHIFT:, p] @ axes @ found[6:9]
            if along < min(-found[DISTANCE], 0.0):
                words = "{!r} is pushed through {!r}".format(*self._names[p])
                return Contact(len(curves) - 1e-9, lambda words=words: words)  # type: ignore[misc]
        return None

    def _placed(self, q: Array) -> Array:
        frames = self._frames()[0]
        widest_gaps(self.world, np.ascontiguousarray(q[None]), 0.0, 0.0, frames, np.empty(0))
        return frames

    def _worst(self, curves: Array, place: float, p: int) -> str:
        """The pair that ends a motion, where the rest of that motion would take it nearest."""
        q = on_curves(curves, place + (len(curves) - place) * np.linspace(0, 1, _LOOKS_AHEAD) ** 2)
        names = self.pair_at(q[0], p).names
        return self.worst_of([self.measured(row, NO_POSE, [names])[0] for row in q])

    def is_clear(self, curves: Array) -> bool:
        """Whether curves stay `apart`, and keep a good share of the clearance of their ends."""
        comfort, proof = COMFORTABLE * self.size, self.proof(self.apart, self.margin, curves)
        ends = np.minimum(self.gaps(curves[0, 0], comfort), self.gaps(curves[-1, -1], comfort))
        proof.ledger[COMFORT] = ends.clip(0, comfort) / 3
        return bool(prove(self.apart, np.ascontiguousarray(curves), proof)[1] < 0)

    @property
    def hulls(self) -> Solids:
        scene = self.rules.scene
        return hulls_of(self._arm, scene.link_radius, tuple(scene.attached.items()))

    def lookout(self, q: Array, bounds: Array) -> Lookout:
        """For small steps from q, within `bounds` as for `proof`."""
        proof = self.proof(self.world, PROVEN * self.margin, bounds)
        proof.ledger[RULE] = self._rules
        sinking = np.flatnonzero(self.world.keeps < 0)
        for p, found in zip(sinking, self._ghosts(sinking, q, 0.0), strict=True):
            proof.ledger[SHIFT:, p] = found[9:12] if np.isfinite(found[DISTANCE]) else 0.0
        trial = proof._replace(frames=self._frames(), ledger=proof.ledger.copy())
        standoffs = frozen(np.where(self._rules < 0, _LANDED * -self._rules, STANDOFF * self.size))
        contacts = np.empty((MOST_CONTACTS, CONTACT_COLUMNS))
        measured, clearances = np.full(len(standoffs), np.inf), np.zeros(len(standoffs))
        return Lookout(
            self.world, self.hulls, proof, trial, standoffs, measured, clearances, contacts
        )

    def pair_at(self, q: Array, p: int) -> Proximity:
        """Pair p of the `world`, with the name of its nearest obstacle."""
        found = self._measure(self._only(np.array([p])), q, np.array([math.inf]), EACH)
        return self._proximity(p, found[0])

    def proof(self, world: World, margin: float, bounds: Array) -> Proof:
        """For motion in which no joint is farther from zero than in the (..., dof) `bounds`."""
        far = np.abs(bounds).reshape(-1, len(self.units)).max(axis=0)
        ledger = np.zeros((LEDGER_ROWS, len(world.keeps)))
        ledger[KEEP] = ledger[RULE] = world.keeps
        ends = sealed(np.empty((0, len(self.units))))
        return Proof(
            margin, self.size, ends, self.units, levers_of(world, far), self._frames(), ledger
        )

    @property
    def with_obstacle(self) -> Array:
        """A flag for each pair of `apart`, set unless both of its bodies are the robot's."""
        return self.apart.pairs[:, IS_OBSTACLE] > 0

    def _frames(self) -> Array:
        """Room for the kernels to work in."""
        return np.empty((2, len(self._body.linkage), 12))


def _body_in(arm: Arm, scene: Scene) -> Body:
    held, states = tuple(scene.attached.items()), tuple(scene.joint_states.items())
    return body_of(arm, scene.link_radius, held, states)


@lru_cache(maxsize=8)
def checker_of(arm: Arm, scene: Scene) -> ArmChecker:
    check_names(scene, link_names(arm))
    return ArmChecker(arm, Rules(scene, _body_in(arm, scene).size))
