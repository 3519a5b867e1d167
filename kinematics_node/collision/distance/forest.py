"""Any number of trees in one table, as the kernels read them."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...checks import Array, sealed
from ...model.shapes import Mesh, Shape, Triangles
from . import layout
from .grouping import group
from .layout import CORNERS, FIRST, LEFT, RIGHT, Solids
from .trees import HALVES, balls, leaf, mesh_tree, moved

NO_POINTS = np.empty((0, 3))


class Forest:
    """Grows by `add` and `group`, which return roots, until its `solids` are taken."""

    def __init__(self) -> None:
        self._parts = [Solids(np.zeros((1, layout.NODE_COLUMNS)), NO_POINTS)]
        self._groups: list[tuple[Array, int, int]] = []
        self._trees: list[slice] = []  # whose children count from their own first node
        self._node_count = 1

    def add(self, solids: Solids) -> int:
        """The row that its first node gets."""
        self._parts.append(solids)
        self._node_count += len(solids.nodes)
        return self._node_count - len(solids.nodes)

    def add_tree(self, nodes: Array) -> int:
        """As `add`, for a whole tree that has no hulls."""
        root = self.add(Solids(nodes, NO_POINTS))
        self._trees.append(slice(root, root + len(nodes)))
        return root

    def add_shape(self, shape: Shape) -> int:
        """A mesh is put in whole."""
        if not isinstance(shape, Mesh | Triangles):
            return self.add(Solids(leaf(shape)[None], NO_POINTS))
        tree = mesh_tree(shape)
        return self.add(moved(tree.solids, shape.pose @ tree.frame))

    def add_all(self, shapes: Iterable[Shape]) -> int:
        return self.group([self.add_shape(shape) for shape in shapes])

    def group(self, roots: Sequence[int] | Array, kind: int = layout.GROUP) -> int:
        """One tree over several."""
        if len(roots) == 1:
            return int(roots[0])
        root = self.add(Solids(np.zeros((len(roots) - 1, layout.NODE_COLUMNS)), NO_POINTS))
        self._groups.append((np.asarray(roots), root, kind))
        return root

    def solids(self) -> Solids:
        nodes, points = (np.concatenate(tables) for tables in zip(*self._parts, strict=True))
        first_node = first_point = 0
        for part in self._parts:
            if len(part.points):
                own = nodes[first_node : first_node + len(part.nodes)]
                own[:, FIRST] += first_point
                own[:, CORNERS] += first_point
                own[:, LEFT : RIGHT + 1] += first_node * (own[:, LEFT : LEFT + 1] > 0)
            first_node, first_point = first_node + len(part.nodes), first_point + len(part.points)
        for rows in self._trees:
            for side in LEFT, RIGHT:
                children = nodes[rows, side]
                children[children > 0] += rows.start
        for members, root, kind in self._groups:
            group(nodes, members, root, kind)
        return Solids(sealed(nodes), sealed(points))


def upright_nodes(lows: Array, highs: Array, kind: int) -> Array:
    """With boxes along the axes, between (N, 3) corners."""
    halves = (highs - lows) / 2
    nodes = balls(lows + halves, 0.0, kind)
    nodes[:, HALVES], nodes[:, layout.RADIUS] = halves, np.linalg.norm(halves, axis=1)
    return nodes
