"""What the readers share: numbers, polygons, and trees of instances.

A ValueError means that a file is damaged. A DescriptionError means that it is sound, but too large
or of a kind that is not read.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...checks import Array
from ...errors import DescriptionError, shown
from ..shapes import MOST_TRIANGLES

MOST_BYTES = 64_000_000
_MOST_CORNERS = 2000  # of a polygon that is not convex


def check_count(triangles: int) -> None:
    if triangles > MOST_TRIANGLES:
        raise DescriptionError(
            f"has {triangles:,} triangles or more, which is past the limit of {MOST_TRIANGLES:,}"
        )


def reals(words: Sequence[str], place: str) -> Array:
    """Programs in some locales write a decimal comma."""
    try:
        return np.array([word.replace(",", ".") for word in words], float)
    except ValueError as error:
        raise ValueError(f"{place}: {str(error).rpartition(': ')[2][:60]} is no number") from None


def integers(words: Sequence[str], place: str) -> Array:
    try:
        return np.array(words, np.int64)
    except (ValueError, OverflowError):
        raise ValueError(f"{place}: {shown(' '.join(words[:20]), 60)} must be integers") from None


def corners_at(vertices: Array, indices: Array, place: str) -> Array:
    if indices.size and not 0 <= indices.min() <= indices.max() < len(vertices):
        bad = indices.min() if indices.min() < 0 else indices.max()
        raise ValueError(f"{place} names vertex {bad}, but they are 0 to {len(vertices) - 1}")
    return vertices[indices]


def strip(corners: Array) -> Array:
    return np.stack([corners[:-2], corners[1:-1], corners[2:]], axis=1)


def fan(corners: Array) -> Array:
    """Of (..., N, 3) corners."""
    second, third = corners[..., 1:-1, :], corners[..., 2:, :]
    first = np.broadcast_to(corners[..., :1, :], second.shape)
    return np.stack([first, second, third], axis=-2).reshape(-1, 3, 3)


def triangulated(corners: Array, sizes: Array, place: str) -> Array:
    """Polygons of the given sizes, whose (N, 3) corners follow each other."""
    if sizes.sum() != len(corners) or sizes.min(initial=3) < 3:
        raise ValueError(f"{place} has faces with too few corners, or corners with no face")
    check_count(len(corners) - 2 * len(sizes))
    starts, parts = np.cumsum(sizes) - sizes, [np.empty((0, 3, 3))]
    for size in np.unique(sizes).tolist():
        polygons = corners[starts[sizes == size, None] + np.arange(size)]
        if size == 3:
            parts.append(polygons)
            continue
        fans = fan(polygons).reshape(len(polygons), -1, 3, 3)
        areas = np.cross(fans[:, :, 1] - fans[:, :, 0], fans[:, :, 2] - fans[:, :, 0])
        normals = areas.sum(axis=1)
        folded = (np.einsum("pti,pi->pt", areas, normals) < 0).any(axis=1)
        parts.append(fans[~folded].reshape(-1, 3, 3))
        parts += map(_ears, polygons[folded], normals[folded])
    return np.concatenate(parts)


def _ears(polygon: Array, normal: Array) -> Array:
    """A polygon that is not convex, by cutting off corners that hold no other."""
    if len(polygon) > _MOST_CORNERS:
        raise DescriptionError(
            f"has a face of {len(polygon):,} corners that is not convex; triangulate it"
        )
    triangles, i, tried = [], 0, 0
    while len(polygon) > 3 and tried < len(polygon):
        i %= len(polygon)
        ear = polygon[[i - 1, i, (i + 1) % len(polygon)]]
        inward = np.cross(normal, ear[[1, 2, 0]] - ear)
        sides = np.einsum("pki,ki->pk", polygon[:, None] - ear, inward)
        others = (polygon[:, None] != ear).any(axis=2).all(axis=1)
        if inward[0] @ (ear[2] - ear[0]) >= 0 and not (others & (sides >= 0).all(axis=1)).any():
            triangles.append(ear)
            polygon, tried = np.delete(polygon, i, axis=0), 0
        else:
            i, tried = i + 1, tried + 1
    return np.array([*triangles, *fan(polygon)])  # A fan covers at least what is left.


@dataclass(eq=False)
class Instance:
    """Triangles and further instances under a matrix. Several parents may share one."""

    matrix: Array
    triangles: list[Array] = field(default_factory=list)
    children: list["Instance"] = field(default_factory=list)


def flattened(root: Instance) -> Array:
    """They are counted first, as a small file can nest very many copies."""
    counts: dict[Instance, int] = {}
    placed: dict[Instance, Array] = {}

    def count(node: Instance) -> int:
        if node not in counts:
            counts[node] = sum(map(len, node.triangles)) + sum(map(count, node.children))
            check_count(counts[node])
        return counts[node]

    def place(node: Instance, matrix: Array) -> list[Array]:
        matrix = matrix @ node.matrix
        parts = [*node.triangles, *(shared(k) for k in node.children if parents[k] > 1)]
        parts = [part @ matrix[:3, :3].T + matrix[:3, 3] for part in parts]
        return parts + [x for k in node.children if parents[k] == 1 for x in place(k, matrix)]

    def shared(node: Instance) -> Array:
        if node not in placed:
            placed[node] = np.concatenate([np.empty((0, 3, 3)), *place(node, np.eye(4))])
        return placed[node]

    count(root)
    parents = Counter(child for node in counts for child in node.children)
    return shared(root)
