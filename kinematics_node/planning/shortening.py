"""Shortening a free path by cutting across it. Every new edge is proven free."""

from ..checks import Array
from ..collision.advancement import Proof, separation
from ..collision.layout import WORLD, World
from ..kernels.jit import INT, copy, entry, inlined, kernel, reads, scratch, writes
from ..model.serial import MOST_JOINTS
from .edges import PROOF, between, is_free

_WORTHWHILE = 0.01  # the share of a path's length that a cut must save, as it may add a corner


@inlined
def _close_up(path: Array, count: int, old: int, new: int) -> int:
    """Move the corners from `old` on to start at `new`, and count them all."""
    for k in range(count - old):
        k = k if new < old else count - old - 1 - k
        copy(path[old + k], path[new + k], path.shape[1])
    return count + new - old


@kernel
def _skip_corners(world: World, proof: Proof, path: Array, count: int) -> int:
    i = 0
    while i < count - 2:
        for j in range(count - 1, i + 1, -1):
            if is_free(world, path[i], path[j], proof):
                count = _close_up(path, count, j, i + 1)
                break
        i += 1
    return count


@kernel
def _locate(path: Array, count: int, place: float, units: Array, q: Array) -> int:
    """Fill the configuration at a length along the path, and return its edge."""
    for i in range(count - 1):
        edge = separation(path[i], path[i + 1], units)
        if place < edge or i == count - 2:
            between(path[i], path[i + 1], min(place / edge, 1.0) if edge else 0.0, q)
            break
        place -= edge
    return i


@entry(WORLD, PROOF, reads(2), writes(2), INT)
def shorten(world: World, proof: Proof, cuts: Array, path: Array, count: int) -> int:
    """`cuts` are pairs of shares of the length, and `path` has a spare row for each of them."""
    dof, units = path.shape[1], proof[3]
    a, b = scratch(MOST_JOINTS)[:dof], scratch(MOST_JOINTS)[:dof]
    count = _skip_corners(world, proof, path, count)
    for k in range(len(cuts)):
        length = 0.0
        for i in range(count - 1):
            length += separation(path[i], path[i + 1], units)
        first, last = length * min(cuts[k, 0], cuts[k, 1]), length * max(cuts[k, 0], cuts[k, 1])
        i, j = _locate(path, count, first, units, a), _locate(path, count, last, units, b)
        saving = last - first - separation(a, b, units)
        if saving > _WORTHWHILE * length and is_free(world, a, b, proof):
            count = _close_up(path, count, j + 1, i + 3)
            copy(a, path[i + 1], dof)
            copy(b, path[i + 2], dof)
    return _skip_corners(world, proof, path, count)
