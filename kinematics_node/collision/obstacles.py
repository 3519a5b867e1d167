"""A scene's objects, as the kernels read them.

A scene that changes keeps most of its shapes, so each one's node is remembered, and the rest is
done on whole arrays.
"""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any, cast
from weakref import WeakKeyDictionary

import numpy as np

from ..checks import Array
from ..errors import InputError
from ..model.meshes.files import triangles_of
from ..model.shapes import Cubes, Mesh, Points, Shape, Triangles
from .distance import layout
from .distance.forest import NO_POINTS, Forest
from .distance.layout import FIRST, KIND, LEFT, OWNER, RIGHT, Solids
from .distance.point_tree import point_tree
from .distance.trees import MeshTree, content_of, leaf, mesh_tree

MOST_SHAPES = 10_000
MOST_TRIANGLES = 2_000_000  # of the different meshes; each takes about 0.5 kB

_LEAVES: "WeakKeyDictionary[Shape, bytes]" = WeakKeyDictionary()


class Obstacles:
    """Attributes:
    names: An object's place among them, counted from 1, is its `OWNER`.
    groups: As few roots as hold all objects, each with their own padding.
    """

    def __init__(self, objects: Mapping[str, tuple[Shape, ...]], paddings: Mapping[Any, float]):
        if not {Points, Cubes}.isdisjoint(map(type, chain.from_iterable(objects.values()))):
            objects = {name: some for name, own in objects.items() if (some := _not_empty(own))}
        self.names, shapes = list(objects), list(chain.from_iterable(objects.values()))
        counts = np.fromiter(map(len, objects.values()), int, len(objects))
        nodes = _leaves(shapes)
        nodes[:, OWNER] = np.repeat(np.arange(1, len(objects) + 1), counts)
        copies = np.flatnonzero(nodes[:, KIND] == layout.COPY)
        trees = [mesh_tree(shapes[i]) for i in copies]  # type: ignore[arg-type]
        self.meshes, roots = _library(frozenset(trees))
        nodes[copies, FIRST] = [roots[tree] for tree in trees]
        forest = Forest()
        leaves = forest.add(Solids(nodes, NO_POINTS)) + np.arange(len(nodes))
        for i in np.flatnonzero(nodes[:, LEFT]).tolist():  # Only points have children here.
            nodes[i, LEFT : RIGHT + 1] += forest.add_tree(point_tree(cast(Points, shapes[i])))
        self._starts = np.append(0, counts.cumsum()) + 1
        self._roots: dict[int, list[int]] = {}
        flat = nodes[:, KIND] == layout.HALF_SPACE  # No box holds a plane.
        for owner in np.flatnonzero(counts > 1).tolist():
            own = slice(*self._starts[owner : owner + 2] - 1)
            self._roots[owner] = _fewest(forest, leaves[own], flat[own])
        padded = np.full(len(nodes), -1.0)
        for name in paddings.keys() & objects.keys():
            padded[nodes[:, OWNER] == self.owner(name)] = paddings[name]
        self.groups = [
            (root, None if padding < 0 else padding)
            for padding in sorted(set(padded.tolist()))
            for root in _fewest(forest, leaves[padded == padding], flat[padded == padding])
        ]
        self.solids = forest.solids()

    @cached_property
    def _places(self) -> dict[str, int]:
        return dict(zip(self.names, range(len(self.names)), strict=True))

    def owner(self, name: str) -> int:
        return self._places[name] + 1

    def roots(self, name: str) -> list[int]:
        """Of that object alone; none if there is no such object."""
        if (place := self._places.get(name)) is None:
            return []
        return self._roots.get(place) or [int(self._starts[place])]


def _not_empty(shapes: tuple[Shape, ...]) -> tuple[Shape, ...]:
    return tuple(shape for shape in shapes if not isinstance(shape, Points) or len(shape.xyz))


def _leaves(shapes: list[Shape]) -> Array:
    rows: list[Any] = list(map(_LEAVES.get, shapes))
    if new := [i for i, row in enumerate(rows) if row is None]:
        _check_size([shapes[i] for i in new])
    for i in new:
        rows[i] = _LEAVES[shapes[i]] = leaf(shapes[i]).tobytes()
    return np.frombuffer(bytearray().join(rows)).reshape(-1, layout.NODE_COLUMNS)


def _check_size(shapes: list[Shape]) -> None:
    """Before their trees are grown, which takes far longer than reading them."""
    meshes = {content_of(each): each for each in shapes if isinstance(each, Mesh | Triangles)}
    count = 0
    for mesh in meshes.values():
        _check_count(count := count + len(triangles_of(mesh)))


def _check_count(triangles: int) -> None:
    if triangles > MOST_TRIANGLES:
        raise InputError(
            f"the scene's different meshes have {triangles:,} triangles or more, past the limit "
            f"of {MOST_TRIANGLES:,}"
        )


def _fewest(forest: Forest, leaves: Array, flat: Array) -> list[int]:
    return leaves[flat].tolist() + ([] if flat.all() else [forest.group(leaves[~flat])])


@lru_cache(maxsize=2)
def _library(trees: frozenset[MeshTree]) -> tuple[Solids, dict[MeshTree, int]]:
    _check_count(sum(len(tree.corners) // 3 for tree in trees))
    forest = Forest()
    roots = {tree: forest.add(tree.solids) for tree in trees}
    return forest.solids(), roots
