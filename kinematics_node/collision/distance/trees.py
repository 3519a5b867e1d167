"""From one shape to its tree of convex sets. All copies of a mesh share one tree."""

import hashlib
import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from ...checks import Array, sealed
from ...geometry.poses import inverse
from ...kernels import cache
from ...model.meshes.files import checked_file, triangles_of
from ...model.shapes import Box, Capsule, Cylinder, Mesh, Points, Shape, Sphere, Triangles
from . import layout
from .layout import CORE, COUNT, FIRST, HALF, KIND, PIECES, RADIUS, ROUNDING, TRIANGLES, Solids
from .mesh_tree import grow
from .point_tree import point_tree

CENTRE, HALVES = slice(9, 12), slice(HALF, HALF + 3)

_MOST_STORED = 100_000  # triangles of a mesh whose tree is kept in the cache, at 0.5 kB each
_SMALL_MESH = 400  # triangles; the hull of such a mesh's corners is quick to search

_TREES: "WeakValueDictionary[Hashable, MeshTree]" = WeakValueDictionary()
_TREE_OF: "WeakKeyDictionary[Shape, MeshTree]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class MeshTree:
    """Its nodes and points are in the `frame` of its bounding box, and its root is first."""

    solids: Solids
    frame: Array

    @property
    def corners(self) -> Array:
        """Three rows for each triangle."""
        return self.solids.points[: 3 * int(self.solids.nodes[0, TRIANGLES])]

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(self.corners.data).digest()


def content_of(shape: Mesh | Triangles) -> Hashable:
    """It is the same for the copies of one mesh."""
    if isinstance(shape, Mesh):
        return checked_file(shape.file), shape.scale.tobytes()
    return hashlib.sha256(shape.corners.data).digest()


def mesh_tree(shape: Mesh | Triangles) -> MeshTree:
    if shape not in _TREE_OF:
        content = content_of(shape)
        _TREE_OF[shape] = _TREES[content] = _TREES.get(content) or _prepared(shape)
    return _TREE_OF[shape]


def moved(solids: Solids, pose: Array) -> Solids:
    nodes, turn = solids.nodes.copy(), pose[:3, :3].T
    nodes[:, :12] = (nodes[:, :12].reshape(-1, 3) @ turn).reshape(-1, 12)
    nodes[:, CENTRE] += pose[:3, 3]
    return Solids(nodes, solids.points @ turn + pose[:3, 3])


def leaf(shape: Shape) -> Array:
    """The one node of a primitive or of a mesh's copy, or the root of some points."""
    if isinstance(shape, Points):
        return point_tree(shape)[0]
    node, pose = np.zeros(layout.NODE_COLUMNS), shape.pose
    if isinstance(shape, Box):
        x, y, z = (shape.size / 2).tolist()
        node[HALVES], node[RADIUS], node[CORE] = (x, y, z), math.hypot(x, y, z), min(x, y, z)
    elif isinstance(shape, Sphere):
        node[RADIUS] = node[ROUNDING] = node[CORE] = shape.radius
    elif isinstance(shape, Capsule):
        node[HALF + 2], node[RADIUS] = shape.length / 2, shape.length / 2 + shape.radius
        node[ROUNDING] = node[CORE] = shape.radius
    elif isinstance(shape, Cylinder):
        radius, half = shape.radius, shape.length / 2
        node[HALVES], node[KIND] = (radius, radius, half), layout.CYLINDER
        node[RADIUS], node[CORE] = math.hypot(radius, half), min(radius, half)
    elif isinstance(shape, Mesh | Triangles):
        tree = mesh_tree(shape)
        node[HALVES], node[RADIUS] = tree.solids.nodes[0, HALVES], tree.solids.nodes[0, RADIUS]
        node[KIND], pose = layout.COPY, pose @ tree.frame
    else:
        node[RADIUS], node[KIND] = np.inf, layout.HALF_SPACE
    node[:12], node[PIECES] = pose[:3].T.ravel(), 1
    return node


def balls(centres: Array, radii: Array | float, kind: int = layout.BOX) -> Array:
    """A leaf for each of (N, 3) centres."""
    nodes = np.zeros((len(centres), layout.NODE_COLUMNS))
    nodes[:, 0:9:4], nodes[:, CENTRE], nodes[:, KIND], nodes[:, PIECES] = 1.0, centres, kind, 1
    nodes[:, RADIUS] = nodes[:, ROUNDING] = nodes[:, CORE] = radii
    return nodes


def _prepared(shape: Mesh | Triangles) -> MeshTree:
    triangles = triangles_of(shape)
    if isinstance(shape, Mesh) and len(triangles) <= _MOST_STORED:
        numbers = cache.remembered(__name__, triangles.tobytes(), lambda: _grown(triangles))
    else:
        numbers = sealed(_grown(triangles))
    frame, nodes, points = np.split(
        numbers, [16, 16 + (2 * len(triangles) - 1) * layout.NODE_COLUMNS]
    )
    solids = Solids(nodes.reshape(-1, layout.NODE_COLUMNS), points.reshape(-1, 3))
    return MeshTree(solids, frame.reshape(4, 4))


def _grown(triangles: Array) -> Array:
    """The frame, the nodes and the points, in one row."""
    corners = triangles.reshape(-1, 3).copy()
    nodes = np.zeros((2 * len(triangles) - 1, layout.NODE_COLUMNS))
    grow(corners, nodes)
    nodes[0, TRIANGLES] = len(triangles)
    distinct, indices = _welded(corners)
    starts = np.append(0, np.cumsum(_starts_a_piece(indices.reshape(-1, 3))))
    first, count = (nodes[:, column].astype(int) // 3 for column in (FIRST, COUNT))
    nodes[:, PIECES] = starts[first + count] - starts[first]
    if 1 < len(triangles) <= _SMALL_MESH:
        nodes[0, [KIND, FIRST, COUNT]] = layout.HULL, len(corners), len(distinct)
        corners = np.vstack([corners, distinct])
    frame = np.vstack([nodes[0, :12].reshape(4, 3).T, (0, 0, 0, 1)])
    return np.concatenate([frame, *moved(Solids(nodes, corners), inverse(frame))], axis=None)


def _welded(corners: Array) -> tuple[Array, Array]:
    """The distinct points, and each corner's index among them."""
    order = np.lexsort(corners.T)
    new = np.append(True, np.diff(corners[order], axis=0).any(axis=1))
    indices = np.empty(len(corners), int)
    indices[order] = np.cumsum(new) - 1
    return corners[order[new]], indices


def _starts_a_piece(faces: Array) -> Array:
    """A flag for each of (N, 3) faces, which is set on one face of each connected piece."""
    from scipy.sparse import coo_matrix, csgraph  # Only meshes need it.

    count, ends = faces.max() + 1, (faces[:, :2].ravel(), faces[:, 1:].ravel())
    edges = coo_matrix((np.ones(2 * len(faces), bool), ends), (count, count))
    pieces = csgraph.connected_components(edges, directed=False)[1][faces[:, 0]]
    flags = np.zeros(len(faces), bool)
    flags[np.unique(pieces, return_index=True)[1]] = True
    return flags
