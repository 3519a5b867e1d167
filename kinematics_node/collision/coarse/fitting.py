"""A few balls that together hold a mesh's surface, and stick out little.

The mesh is filled with cubes. A ball about a cube may be larger than that cube's depth by the
excess that is asked for, and balls are picked one by one, each to cover the most that is still
bare. That choice need not be exact. The radii are then set from the triangles themselves, and each
ball's core from its exact distance to them.
"""

import math

import numpy as np

from ...checks import Array
from ...geometry.frames import Vector, dot, plus, times
from ...kernels import cache
from ...kernels.jit import FLOAT, entry, inlined, kernel, reads, scratch, writes
from ...model.shapes import Mesh, Triangles
from ..distance import layout
from ..distance.enclosure import winds_round
from ..distance.gaps import length_of
from ..distance.layout import SOLIDS, TRIANGLES, Solids
from ..distance.trees import HALVES, MeshTree, balls, mesh_tree
from .bounds import to_surface

EXCESS = 0.003  # of the robot's size
# Columns of a ball, after its centre.
RADIUS, CORE = 3, 4

_MOST_CUBES, _LONGEST_ROW = 500_000, 400
_RIVALS = 48  # centres that compete for one ball
_SMALL = 0.4  # of a cube; a piece of a triangle with no longer edge is not halved again
_PIECES = 288  # rows, which is three for each halving


def balls_round(mesh: Mesh | Triangles, excess: float) -> Array:
    """Their nodes. Those of a very large mesh stick out by more than that length."""
    tree = mesh_tree(mesh)
    key, pose = tree.digest + np.float64(excess).tobytes(), mesh.pose @ tree.frame
    found = cache.remembered(__name__, key, lambda: _fit(tree, excess)).reshape(-1, 5)
    nodes = balls(found[:, :3] @ pose[:3, :3].T + pose[:3, 3], found[:, RADIUS], layout.BALL)
    nodes[:, layout.CORE] = found[:, CORE]
    return nodes


def _fit(tree: MeshTree, excess: float) -> Array:
    from scipy import ndimage  # A filled cache spares the import.

    size = 2 * tree.solids.nodes[0, HALVES]
    cube = max(excess, size.prod() ** (1 / 3) / _MOST_CUBES ** (1 / 3), size.max() / _LONGEST_ROW)
    corner = -size / 2 - 1.5 * cube
    samples = np.full((*(size / cube + 4).astype(int), 3), np.nan)
    _sample(tree.corners, corner, cube, samples)
    surface = ~np.isnan(samples[..., 0])
    filled = ndimage.binary_fill_holes(surface)
    depths = (ndimage.distance_transform_edt(filled)[filled] - 1) * cube
    centres = np.column_stack([corner + (np.argwhere(filled) + 0.5) * cube, depths + cube])
    bare = samples[surface]
    bare = bare[np.argsort(-np.linalg.norm(bare, axis=1), kind="stable")]  # the corners first
    found = np.empty((len(bare), 5))
    centres = centres[np.argsort(-depths, kind="stable")]
    found = found[: _pick(centres, bare.T.copy(), found)]
    _settle(tree.solids, cube, found)
    return found[found[:, RADIUS] >= 0]


@inlined
def _point(rows: Array, k: int) -> Vector:
    return rows[k, 0], rows[k, 1], rows[k, 2]


@inlined
def _put(rows: Array, k: int, point: Vector) -> None:
    rows[k, 0], rows[k, 1], rows[k, 2] = point


@inlined
def _apart(a: Vector, b: Vector) -> float:
    return length_of(plus(a, -1.0, b))


@kernel
def _halve(pieces: Array, k: int, small: float) -> bool:
    """Cut the triangle in three rows from k on across its longest edge, unless that is small."""
    a, b, c = _point(pieces, k), _point(pieces, k + 1), _point(pieces, k + 2)
    for _ in range(2):
        if _apart(a, b) < max(_apart(b, c), _apart(c, a)):
            a, b, c = b, c, a
    if _apart(a, b) <= small or k + 6 > len(pieces):
        return False
    middle = times(0.5, plus(a, 1.0, b))
    for row, point in enumerate((a, middle, c, middle, b, c)):
        _put(pieces, k + row, point)
    return True


@entry(reads(2), reads(1), FLOAT, writes(4))
def _sample(corners: Array, origin: Array, cube: float, samples: Array) -> None:
    """A point of the surface in each cube that it passes through."""
    for first in range(0, len(corners), 3):
        a = _point(corners, first)
        u, v = plus(_point(corners, first + 1), -1.0, a), plus(_point(corners, first + 2), -1.0, a)
        rows = int(max(length_of(u), length_of(v)) / (_SMALL * cube)) + 1
        for i in range(rows + 1):
            start, across = plus(a, i / rows, u), times(i / rows, plus(v, -1.0, u))
            steps = int(length_of(across) / (_SMALL * cube)) + 1
            for k in range(steps + 1):
                x, y, z = point = plus(start, k / steps, across)
                row = samples[int((x - origin[0]) / cube), int((y - origin[1]) / cube)]
                _put(row, int((z - origin[2]) / cube), point)


@inlined
def _covers(centre: Array, x: float, y: float, z: float) -> bool:
    offset = x - centre[0], y - centre[1], z - centre[2]
    return bool(dot(offset, offset) <= centre[RADIUS] ** 2)


@entry(reads(2), writes(2), writes(2))
def _pick(centres: Array, bare: Array, balls: Array) -> int:
    """`centres` have their radii, the largest first, and `bare` has a column for each point."""
    count, left = 0, bare.shape[1]
    while left:
        x, y, z, rivals = bare[0, 0], bare[1, 0], bare[2, 0], 0
        for c in range(len(centres)):
            rivals += _covers(centres[c], x, y, z)
        best, most, seen = 0, 0, 0
        for c in range(len(centres)):
            if _covers(centres[c], x, y, z):
                covered = 0
                for k in range(left * (seen % (rivals // _RIVALS + 1) == 0)):
                    covered += _covers(centres[c], bare[0, k], bare[1, k], bare[2, k])
                if covered > most:
                    best, most = c, covered
                seen += 1
        for column in range(4):
            balls[count, column] = centres[best, column]
        count, before, left = count + 1, left, 0
        for k in range(1, before):
            if not _covers(centres[best], bare[0, k], bare[1, k], bare[2, k]):
                bare[0, left], bare[1, left], bare[2, left] = bare[0, k], bare[1, k], bare[2, k]
                left += 1
    return count


@inlined
def _needed(pieces: Array, k: int, centre: Vector) -> float:
    """The radius that holds a triangle."""
    radius = 0.0
    for row in range(k, k + 3):
        radius = max(radius, _apart(_point(pieces, row), centre))
    return radius


@kernel
def _best_for(pieces: Array, k: int, balls: Array) -> int:
    best, least = 0, math.inf
    for ball in range(len(balls)):
        growth = _needed(pieces, k, _point(balls, ball)) - balls[ball, CORE]
        if growth < least:
            best, least = ball, growth
    return best


@kernel
def _hold(corners: Array, cube: float, balls: Array) -> None:
    """Give each ball the radius that its pieces of triangles need. CORE has the radius it had."""
    pieces, best = scratch((_PIECES, 3)), 0
    for first in range(0, len(corners), 3):
        for row in range(3):
            _put(pieces, row, _point(corners, first + row))
        k = 0
        while k >= 0:
            if _needed(pieces, k, _point(balls, best)) > balls[best, CORE]:
                best = _best_for(pieces, k, balls)
            radius = _needed(pieces, k, _point(balls, best))
            if radius > balls[best, CORE] and _halve(pieces, k, _SMALL * cube):
                k += 3
            else:
                balls[best, RADIUS], k = max(balls[best, RADIUS], radius), k - 3


@entry(SOLIDS, FLOAT, writes(2))
def _settle(mesh: Solids, cube: float, balls: Array) -> None:
    triangles = int(mesh.nodes[0, TRIANGLES])
    for ball in range(len(balls)):
        balls[ball, CORE], balls[ball, RADIUS] = balls[ball, RADIUS], -1.0
    _hold(mesh.points[: 3 * triangles], cube, balls)
    for ball in range(len(balls)):
        centre = _point(balls, ball)
        deep, clear = balls[ball, CORE] > 1.5 * cube, to_surface(mesh, centre)
        inside = False
        for other in range(ball * deep):  # No surface lies between two balls that overlap.
            apart = _apart(centre, _point(balls, other))
            inside = inside or (balls[other, CORE] > 0.0 and apart < clear + balls[other, CORE])
        if deep and not inside:
            inside = winds_round(mesh.points, 0, triangles, centre)
        balls[ball, CORE] = clear if inside else -clear


def prepare() -> None:
    for each in _sample, _pick, _settle:
        each.ready()
