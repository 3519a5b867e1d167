"""From shapes to the trees of convex sets that the kernels search."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..checks import Array
from ..model.mesh_file import triangles_of
from ..model.shapes import Box, Capsule, Cylinder, Mesh, Shape, Sphere, Triangles
from . import layout
from .layout import CORNERS, COUNT, FIRST, HALF, KIND, LEFT, RADIUS, RIGHT, ROUNDING, TRIANGLES
from .mesh_tree import grow

_SMALL_MESH = 400  # triangles; the hull of such a mesh's corners is quick to search
_CENTRE, _HALVES = slice(9, 12), slice(HALF, HALF + 3)


class Tree(NamedTuple):
    """One shape, whose root is its first node."""

    nodes: Array
    points: Array


# A scene that changes keeps most of its shapes.
_MESH_TREES: "WeakKeyDictionary[Shape, Tree]" = WeakKeyDictionary()


class Forest:
    """Grows by `add` and `group`, which return roots, until its `tables` are taken."""

    def __init__(self) -> None:
        self._nodes, self._points = [np.zeros((1, layout.NODE_COLUMNS))], [np.empty((0, 3))]
        self._node_count, self._point_count = 1, 0
        self._bounds: dict[int, tuple[Array, Array]] = {}  # of the roots, along the axes

    def add(self, shape: Shape) -> int:
        nodes, points = _mesh_tree(shape) if isinstance(shape, Mesh | Triangles) else _leaf(shape)
        root, box = self._node_count, nodes[0]
        if len(points):
            nodes = nodes.copy()
            nodes[:, [FIRST, CORNERS]] += self._point_count
            nodes[:, LEFT : RIGHT + 1] += root * (nodes[:, LEFT : LEFT + 1] > 0)
        reach = box[_HALVES] @ np.abs(box[:9].reshape(3, 3)) + box[ROUNDING]
        self._bounds[root] = box[_CENTRE] - reach, box[_CENTRE] + reach
        self._append(nodes, points)
        return root

    def group(self, roots: Sequence[int]) -> int:
        """One tree over several, in which near ones share a box."""
        if len(roots) == 1:
            return roots[0]
        lows, highs = np.array([self._bounds[root] for root in roots]).swapaxes(0, 1)
        middles, low, high = lows + highs, lows.min(axis=0), highs.max(axis=0)
        order = middles[:, np.ptp(middles, axis=0).argmax()].argsort(kind="stable").tolist()
        halves = order[: len(order) // 2], order[len(order) // 2 :]
        node = upright_nodes(low[None], high[None], layout.GROUP)
        node[0, LEFT : RIGHT + 1] = [self.group([roots[i] for i in half]) for half in halves]
        self._bounds[self._node_count] = low, high
        self._append(node, np.empty((0, 3)))
        return self._node_count - 1

    def add_all(self, shapes: Iterable[Shape]) -> int:
        return self.group([self.add(shape) for shape in shapes])

    def tables(self) -> tuple[Array, Array]:
        return sealed(np.concatenate(self._nodes)), sealed(np.concatenate(self._points))

    def _append(self, nodes: Array, points: Array) -> None:
        self._nodes.append(nodes)
        self._points.append(points)
        self._node_count += len(nodes)
        self._point_count += len(points)


def sealed(table: Array) -> Array:
    table.flags.writeable = False
    return table


def upright_nodes(lows: Array, highs: Array, kind: int) -> Array:
    """With boxes along the axes, between (N, 3) corners."""
    nodes, halves = np.zeros((len(lows), layout.NODE_COLUMNS)), (highs - lows) / 2
    nodes[:, 0:9:4], nodes[:, _CENTRE], nodes[:, _HALVES] = 1.0, lows + halves, halves
    nodes[:, RADIUS], nodes[:, KIND] = np.sqrt((halves**2).sum(axis=1)), kind
    return nodes


def _leaf(shape: Shape) -> Tree:
    node = np.zeros(layout.NODE_COLUMNS)
    node[:12] = shape.pose[:3].T.ravel()
    if isinstance(shape, Box):
        node[_HALVES], node[RADIUS] = shape.size / 2, np.sqrt(shape.size @ shape.size) / 2
    elif isinstance(shape, Sphere):
        node[RADIUS] = node[ROUNDING] = shape.radius
    elif isinstance(shape, Capsule):
        node[HALF + 2], node[ROUNDING] = shape.length / 2, shape.radius
        node[RADIUS] = shape.length / 2 + shape.radius
    elif isinstance(shape, Cylinder):
        node[_HALVES], node[KIND] = (shape.radius, shape.radius, shape.length / 2), layout.CYLINDER
        node[RADIUS] = np.hypot(shape.radius, shape.length / 2)
    else:
        node[RADIUS], node[KIND] = np.inf, layout.HALF_SPACE
    return Tree(node[None], np.empty((0, 3)))


def _mesh_tree(shape: Mesh | Triangles) -> Tree:
    if shape not in _MESH_TREES:
        _MESH_TREES[shape] = _grown(shape)
    return _MESH_TREES[shape]


def _grown(shape: Mesh | Triangles) -> Tree:
    triangles = triangles_of(shape) if isinstance(shape, Mesh) else shape.corners
    corners = triangles.reshape(-1, 3) @ shape.pose[:3, :3].T + shape.pose[:3, 3]
    nodes = np.zeros((2 * len(triangles) - 1, layout.NODE_COLUMNS))
    grow(corners, nodes)
    nodes[0, TRIANGLES] = len(triangles)
    if len(triangles) > _SMALL_MESH:
        return Tree(nodes, corners)
    distinct = np.unique(corners, axis=0)
    nodes[0, [KIND, FIRST, COUNT]] = layout.HULL, len(corners), len(distinct)
    return Tree(nodes, np.vstack([corners, distinct]))
