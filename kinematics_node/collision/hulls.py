"""A robot's solids with the hull of each mesh at its root, and in place of a mesh that is convex.

A distance to them is a lower bound, and it takes one step where the triangles take dozens.
"""

import numpy as np

from ..checks import Array, sealed
from .distance.layout import CORNERS, COUNT, FIRST, HULL, KIND, LEFT, RIGHT, TRIANGLES, Solids

DENT = 3e-4  # of the robot's size, by which a mesh that counts as convex may lie within its hull

_MOST_TRIANGLES = 4000
_LEAST_COVER = 0.95  # of a hull's area; a mesh that has less is open, or has a hole


def with_hulls(solids: Solids, size: float) -> Solids:
    from scipy.spatial import ConvexHull, QhullError  # Only a servo needs it.

    nodes, points = solids.nodes.copy(), [solids.points]
    for root in np.flatnonzero(
        (nodes[:, TRIANGLES] > 0) & (nodes[:, TRIANGLES] <= _MOST_TRIANGLES)
    ):
        first, count = int(nodes[root, CORNERS]), 3 * int(nodes[root, TRIANGLES])
        corners = solids.points[first : first + count]
        try:
            hull = ConvexHull(corners)
        except QhullError:  # It is flat.
            continue
        nodes[root, [KIND, FIRST, COUNT]] = HULL, sum(map(len, points)), len(hull.vertices)
        points.append(corners[hull.vertices])
        if _is_convex(corners.reshape(-1, 3, 3), hull.equations, hull.area, DENT * size):
            nodes[root, [LEFT, RIGHT]] = 0
    return Solids(sealed(nodes), sealed(np.vstack(points)))


def _is_convex(triangles: Array, planes: Array, area: float, dent: float) -> bool:
    sides = triangles[:, 1:] - triangles[:, :1]
    covered = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2
    depths = -(triangles.mean(axis=1) @ planes[:, :3].T + planes[:, 3]).max(axis=1)
    return bool(covered > _LEAST_COVER * area and depths.max() < dent)
