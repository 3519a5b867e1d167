"""An arm with what it holds, as trees on frames, and the pairs of them that must not touch."""

from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..checks import Array, frozen
from ..errors import InputError, warn
from ..model.rods import RADIUS
from ..model.tree import Tree
from .forest import Forest, sealed
from .gaps import all_gaps
from .linkage import Arm, Linkage, capsules_of, has_shapes, linkage_of, shapes_of
from .scene import Attached

_TOUCH = 5e-5  # of a robot's size; bodies that are nearer than this count as touching
_LARGEST_SIZE = 2.0  # m; a gantry's margins are no wider than an arm's
_TRIALS = 256  # configurations in all of which a pair must touch, to count as always touching

Held = tuple[tuple[str, Attached], ...]


class Part(NamedTuple):
    name: str
    row: int  # of the linkage
    root: int
    moves: bool


class Body(NamedTuple):
    linkage: Array
    forest: tuple[Array, Array]
    parts: list[Part]
    pairs: dict[tuple[str, str], tuple[int, ...]]  # rows of the kernels' table, by their names
    size: float


def touch_margin(size: float) -> float:
    return _TOUCH * size


@lru_cache(maxsize=8)
def body_of(arm: Arm, radius: float, held: Held, states: tuple[tuple[str, float], ...]) -> Body:
    linkage, size = linkage_of(arm, dict(states)), arm.serial.scale
    forest, roots = _forest(arm, radius, held)
    parts, rows, holding = [], {}, dict(held)
    for name, root in roots.items():
        mount = linkage.mount(holding[name].link if name in holding else name)
        rows[name] = mount.row
        parts.append(Part(name, linkage.add(mount.row, mount.pose), root, mount.row > 0))
    skipped = _may_touch(arm, linkage, list(roots), held)
    semantics = arm.tree.semantics if arm.tree and _lists_pairs(arm.tree) else None
    pairs: dict[tuple[str, str], tuple[int, ...]] = {}
    for a, b in combinations(parts, 2):
        if rows[a.name] == rows[b.name] or frozenset((a.name, b.name)) in skipped:
            continue
        if b.name in holding or not semantics or semantics.checks(a.name, b.name):
            shared = max(set(linkage.lineage(a.row)) & set(linkage.lineage(b.row)))
            pairs[a.name, b.name] = a.row, a.root, b.row, b.root, shared, False
    size = min(size, _LARGEST_SIZE) if arm.tree else size
    body = Body(frozen(linkage.rows), forest, parts, pairs, size)
    if not semantics:
        for names in _always_touching(arm, body, [k for k in pairs if k[1] not in holding]):
            del pairs[names]
    return body


@lru_cache(maxsize=4)
def _forest(arm: Arm, radius: float, held: Held) -> tuple[tuple[Array, Array], dict[str, int]]:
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
    roots = {name: forest.add_all(each) for name, each in shapes.items()}
    return forest.tables(), roots


def _lists_pairs(tree: Tree) -> bool:
    semantics = tree.semantics
    listed = semantics and (semantics.unchecked_pairs or semantics.unchecked_links)
    return bool(listed) and has_shapes(tree)


def _may_touch(arm: Arm, linkage: Linkage, shaped: list[str], held: Held) -> set[frozenset[str]]:
    """An object and its links, and without an SRDF, links with no other shape between them."""

    def shaped_link(name: str) -> str:
        while name and name not in shaped:
            name = linkage.links[name].parent
        return name

    pairs = set()
    for name, item in held:
        for link in item.link, *item.touch_links:
            mount = linkage.mount(link)
            pairs |= {frozenset((name, k)) for k, each in linkage.links.items() if each is mount}
    if not (arm.tree and _lists_pairs(arm.tree)):
        for name in linkage.links.keys() & shaped:
            pairs.add(frozenset((name, shaped_link(linkage.links[name].parent))))
    return pairs


def _always_touching(arm: Arm, body: Body, names: list[tuple[str, str]]) -> list[tuple[str, str]]:
    bounds = np.outer(arm.serial.units, (-np.pi, np.pi))
    for joint in arm.tree.joints.values() if arm.tree else ():
        if joint.name in arm.joint_names and joint.bounds and np.isfinite(joint.bounds).all():
            bounds[arm.joint_names.index(joint.name)] = joint.bounds
    frames, margin = np.empty((len(body.linkage), 12)), touch_margin(body.size)
    for q in np.random.default_rng(0).uniform(bounds[:, 0], bounds[:, 1], (_TRIALS, len(bounds))):
        if not names:
            break
        pairs, gaps = sealed(np.array([body.pairs[k] for k in names])), np.empty(len(names))
        all_gaps(
            (body.linkage, pairs, body.forest, body.forest, 0.0), q, margin, margin, frames, gaps
        )
        names = [k for k, gap in zip(names, gaps, strict=True) if gap <= margin]
    return names
