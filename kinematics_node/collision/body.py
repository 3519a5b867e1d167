"""An arm with what it holds, as trees on frames, and the pairs of them that must not touch."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..checks import Array, frozen, sealed
from ..errors import InputError, warn
from ..model.rods import RADIUS
from ..model.shapes import Mesh, Shape, Triangles
from ..model.tree import Tree
from .coarse.estimates import widest_gaps
from .coarse.fitting import EXCESS, balls_round
from .coarse.tables import PAIR, tables_of
from .distance.forest import NO_POINTS, Forest
from .distance.layout import BALL, NO_TABLES, PARENT, Pair, Solids, World, pair_table
from .hulls import with_hulls
from .linkage import Arm, Linkage, Mount, capsules_of, has_shapes, linkage_of, shapes_of
from .rules import Names, size_of, touch_margin
from .scene import Attached

_TRIALS = 256  # configurations in which a pair is tried, to see whether it overlaps by design

States = tuple[tuple[str, float], ...]  # of the joints beside the chain
Load = tuple[tuple[str, Attached], ...]  # what the arm holds


class Part(NamedTuple):
    name: str
    row: int  # of the linkage
    root: int
    coarse: int  # the root with balls in place of its meshes
    fitted: bool  # whether that has nothing but balls
    moves: bool
    exempt: bool  # The SRDF has it checked only against what it names.

    def against(self, obstacle: int, skips: int = 0) -> Pair:
        coarse = self.coarse, obstacle, self.fitted
        return Pair(self.row, self.root, 0, obstacle, 0, True, skips, 0, *coarse)


class Body(NamedTuple):
    linkage: Array
    solids: Solids
    parts: list[Part]
    pairs: dict[Names, Pair]
    size: float
    enabled: frozenset[frozenset[str]]  # by the SRDF, for the parts that are exempt
    tip: Mount
    tables: Array = NO_TABLES

    def way_to(self, part: Part) -> list[bytes]:
        """The rows of the linkage that place it."""
        rows = [part.row]
        while rows[-1]:
            rows.append(int(self.linkage[rows[-1], PARENT]))
        return [self.linkage[row].tobytes() for row in rows]

    def alone(self, pairs: Sequence[Pair]) -> World:
        """A world of some of its pairs, without obstacles."""
        keeps, unskipped = frozen(np.zeros(len(pairs))), sealed(np.zeros((1, 1), bool))
        solids, table = self.solids, pair_table(pairs)
        return World(self.linkage, table, keeps, solids, solids, unskipped, solids, self.tables)


class _Roots(NamedTuple):
    exact: int
    coarse: int
    fitted: bool


@lru_cache(maxsize=8)
def body_of(arm: Arm, radius: float, held: Load, states: States) -> Body:
    """Its tables are those of the bare arm, for the pairs that stand as they do there."""
    body, (bare, tables) = _body(arm, radius, held, states), _bare(arm, radius)
    pairs, ways = dict(body.pairs), {part.name: body.way_to(part) for part in body.parts}
    usual = {part.name for part in bare.parts if bare.way_to(part) == ways.get(part.name)}
    for row, names in enumerate(list(bare.pairs)[int(p)] for p in tables[:, PAIR]):
        if names in pairs and usual.issuperset(names):
            pairs[names] = pairs[names]._replace(table=row)
    return body._replace(pairs=pairs, tables=tables)


@lru_cache(maxsize=8)
def _bare(arm: Arm, radius: float) -> tuple[Body, Array]:
    body = _body(arm, radius, (), ())
    if not any(pair.fitted for pair in body.pairs.values()):
        return body, NO_TABLES
    return body, tables_of(body.alone(list(body.pairs.values())), len(arm.units), body.size)


@lru_cache(maxsize=2)
def _body(arm: Arm, radius: float, held: Load, states: States) -> Body:
    linkage, (solids, roots) = linkage_of(arm, dict(states)), _forest(arm, radius, held)
    semantics = arm.tree.semantics if arm.tree and _lists_pairs(arm.tree) else None
    parts, rows, holding = [], {}, dict(held)
    for name, root in roots.items():
        mount = linkage.mount(holding[name].link if name in holding else name)
        rows[name], row = mount.row, linkage.add(mount.row, mount.pose)
        exempt = bool(semantics and name in semantics.unchecked_links)
        parts.append(Part(name, row, *root, mount.row > 0, exempt))
    adjacent, across = _neighbours(linkage, [] if semantics else list(roots))
    skipped = _carriers(linkage, held) | adjacent | (set() if has_shapes(arm.tree) else across)
    pairs: dict[Names, Pair] = {}
    for a, b in combinations(parts, 2):
        if rows[a.name] == rows[b.name] or frozenset((a.name, b.name)) in skipped:
            continue
        if not semantics or semantics.checks(a.name, b.name):
            shared = max(set(linkage.lineage(a.row)) & set(linkage.lineage(b.row)))
            pair = Pair(a.row, a.root, b.row, b.root, shared, is_obstacle=False)
            fitted = a.fitted and (b.fitted or b.root == b.coarse)
            pair = pair._replace(coarse_a=a.coarse, coarse_b=b.coarse, fitted=fitted)
            pairs[a.name, b.name] = pair
    enabled = semantics.checked_pairs if semantics else frozenset()
    tip = linkage.mount(arm.tip_link)
    body = Body(frozen(linkage.rows), solids, parts, pairs, _size(arm), enabled, tip)
    if not semantics:
        # The links on the two sides of a bare one are often the halves of one joint.
        chances = {k: _TRIALS // 2 if frozenset(k) in across else 1 for k in pairs}
        for names in _overlapping(
            arm, body, {k: n for k, n in chances.items() if k[1] not in holding}
        ):
            del pairs[names]
    return body


@lru_cache(maxsize=4)
def whole_robot(arm: Arm, radius: float, held: Load) -> tuple[Array, Solids, Array]:
    """A linkage that `joints_of` all move, the solids, and each part's row and coarse root."""
    linkage = linkage_of(arm._replace(joint_names=joints_of(arm)), {})
    (solids, roots), holding, parts = _forest(arm, radius, held), dict(held), []
    for name, root in roots.items():
        mount = linkage.mount(holding[name].link if name in holding else name)
        parts.append((linkage.add(mount.row, mount.pose), root.coarse))
    return frozen(linkage.rows), solids, sealed(np.array(parts, np.int64).reshape(-1, 2))


def joints_of(arm: Arm) -> tuple[str, ...]:
    """All that move a link of its description."""
    return tuple(arm.tree.free_joints) if arm.tree else arm.joint_names


@lru_cache(maxsize=4)
def hulls_of(arm: Arm, radius: float, held: Load) -> Solids:
    """The solids of such a body, as `hulls` has them."""
    return with_hulls(_forest(arm, radius, held)[0], _size(arm))


@lru_cache(maxsize=4)
def _forest(arm: Arm, radius: float, held: Load) -> tuple[Solids, dict[str, _Roots]]:
    linkage = linkage_of(arm, {})
    if arm.tree and has_shapes(arm.tree):
        shapes = dict(shapes_of(arm.tree))
    else:
        shapes = capsules_of(arm, linkage, radius := radius or RADIUS * arm.serial.scale)
        if arm.tree:
            warn(f"the URDF has no <collision>, so capsules of radius {radius:.3g} stand for it")
    for name, item in held:
        if name in linkage.links:
            raise InputError(f"the attached object {name!r} has the name of a link")
        shapes[name] = list(item.shapes)
    forest = Forest()
    roots = {name: _plant(forest, each, EXCESS * _size(arm)) for name, each in shapes.items()}
    return forest.solids(), roots


def _size(arm: Arm) -> float:
    return size_of(arm.serial.scale, in_metres=bool(arm.tree))


def _plant(forest: Forest, shapes: Sequence[Shape], excess: float) -> _Roots:
    exact, coarse, meshes = [forest.add_shape(shape) for shape in shapes], list[int](), 0
    for shape, root in zip(shapes, exact, strict=True):
        if isinstance(shape, Mesh | Triangles):
            nodes = balls_round(shape, excess)
            coarse += (forest.add(Solids(nodes, NO_POINTS)) + np.arange(len(nodes))).tolist()
            meshes += 1
        else:
            coarse.append(root)
    root = forest.group(exact)
    return _Roots(root, forest.group(coarse, BALL) if meshes else root, meshes == len(shapes))


def _lists_pairs(tree: Tree) -> bool:
    semantics = tree.semantics
    listed = semantics and (semantics.unchecked_pairs or semantics.unchecked_links)
    return bool(listed) and has_shapes(tree)


def _carriers(linkage: Linkage, held: Load) -> set[frozenset[str]]:
    """Each held object with the links that it may touch."""
    pairs = set()
    for name, item in held:
        for link in item.link, *item.touch_links:
            mount = linkage.mount(link)
            pairs |= {frozenset((name, k)) for k, each in linkage.links.items() if each is mount}
    return pairs


def _neighbours(
    linkage: Linkage, shaped: list[str]
) -> tuple[set[frozenset[str]], set[frozenset[str]]]:
    """Links with no shape between them: those at most one joint apart, and those across more."""
    adjacent, across = set[frozenset[str]](), set[frozenset[str]]()
    for name in linkage.links.keys() & shaped:
        before = linkage.links[name].parent
        while before and before not in shaped:
            before = linkage.links[before].parent
        if before:
            own, other = (len(linkage.lineage(linkage.links[k].row)) for k in (name, before))
            (adjacent if own - other <= 1 else across).add(frozenset((name, before)))
    return adjacent, across


def _overlapping(arm: Arm, body: Body, chances: dict[Names, int]) -> list[Names]:
    """The pairs that are free in fewer of the trials than their number."""
    bounds = np.outer(arm.units, (-np.pi, np.pi))
    for joint in arm.tree.joints.values() if arm.tree else ():
        if joint.name in arm.joint_names and joint.bounds and np.isfinite(joint.bounds).all():
            bounds[arm.joint_names.index(joint.name)] = joint.bounds
    frames, margin = np.empty((len(body.linkage), 12)), touch_margin(body.size)
    for q in np.random.default_rng(0).uniform(bounds[:, 0], bounds[:, 1], (_TRIALS, len(bounds))):
        if not chances:
            break
        world, gaps = body.alone([body.pairs[k] for k in chances]), np.zeros(len(chances))
        widest_gaps(world, q[None], margin, margin, frames, gaps)
        left = {k: n - int(gap > margin) for (k, n), gap in zip(chances.items(), gaps, strict=True)}
        chances = {names: n for names, n in left.items() if n}
    return list(chances)
