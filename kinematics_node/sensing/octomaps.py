"""The occupied cubes of an octomap, from the bytes of an octomap_msgs/Octomap.

Both encodings list the nodes depth first. A cube's eight children are numbered with x in the lowest
bit, and z in the highest. The root is 2^16 cells wide, and its centre is the origin.

The binary one has two bytes for each inner node, with two bits for each child: 1 for free, 2 for
occupied and 3 for another inner node. The full one has every node: its log-odds as a float, any
further data of its type, and a byte with a bit for each child that follows.
"""

import math

import numpy as np
from numba import types

from ..checks import Array
from ..errors import InputError, shown
from ..kernels.jit import INT, entry, inlined, reads, scratch, writes
from ..model.shapes import LARGEST_CLOUD, Cubes

_DEPTH = 16
_OCCUPIED, _INNER = 2, 3
_NODE_BYTES = {"OcTree": 5, "OcTreeStamped": 5, "ColorOcTree": 8}  # in the full encoding
_WAITING = 8 * (_DEPTH + 1)
_CUT_SHORT, _TOO_DEEP, _TOO_LONG, _TOO_MANY = range(-1, -5, -1)
_FAULTS = {
    _CUT_SHORT: "its data is cut short",
    _TOO_DEEP: f"its data has a tree of more than {_DEPTH} levels",
    _TOO_LONG: "its data goes on after the tree ends",
    _TOO_MANY: f"it has more than {LARGEST_CLOUD:,} occupied cubes",
}


def occupied(data: bytes | memoryview, binary: bool, kind: str, resolution: float) -> Cubes:
    """`kind` is the message's `id`. Space that is unknown counts as free, as it does in MoveIt.

    Raises:
        InputError: The data is no tree of that kind.
    """
    if not 0 < resolution < math.inf:
        raise InputError(f"its resolution must be positive, not {resolution}")
    if kind not in _NODE_BYTES:
        raise InputError(f"its id is {shown(kind)}, and none of {', '.join(_NODE_BYTES)}")
    stream = np.frombuffer(data, np.uint8)
    cubes = np.empty((min(4 * len(stream), LARGEST_CLOUD), 4))
    count = _read(stream, 0 if binary else _NODE_BYTES[kind], cubes) if len(stream) else 0
    if count < 0:
        raise InputError(_FAULTS[count])
    return Cubes(cubes[:count, :3] * resolution, cubes[:count, 3] * resolution)


@inlined
def _put_child(cubes: Array, i: int, parent: tuple[float, float, float, float], k: int) -> None:
    """A cube is its centre and its edge, in cells."""
    for axis in range(3):
        cubes[i, axis] = parent[axis] + parent[3] * (0.25 if k >> axis & 1 else -0.25)
    cubes[i, 3] = parent[3] / 2


@inlined
def _is_free(stream: Array, at: int) -> bool:
    """Whether the little-endian float there is below zero."""
    size = stream[at] | stream[at + 1] | stream[at + 2] | stream[at + 3] & 0x7F
    return bool(stream[at + 3] >> 7 and size)


@entry(reads(1, types.uint8), INT, writes(2))
def _read(stream: Array, node_bytes: int, cubes: Array) -> int:
    """How many cubes it has filled in, or a fault. The binary encoding has no `node_bytes`."""
    waiting, left, count, at = scratch((_WAITING, 4)), 1, 0, 0
    waiting[0, 0] = waiting[0, 1] = waiting[0, 2] = 0.0
    waiting[0, 3] = 2.0**_DEPTH
    while left:
        left -= 1
        cube = waiting[left, 0], waiting[left, 1], waiting[left, 2], waiting[left, 3]
        start, at = at, at + (node_bytes or 2)
        if at > len(stream):
            return _CUT_SHORT
        children = (
            int(stream[at - 1]) if node_bytes else int(stream[start]) | int(stream[at - 1]) << 8
        )
        if children and cube[3] <= 1.0:
            return _TOO_DEEP
        if not children and not (node_bytes and _is_free(stream, start)):
            if count == len(cubes):
                return _TOO_MANY
            cubes[count, 0], cubes[count, 1], cubes[count, 2], cubes[count, 3] = cube
            count += 1
        for k in range(7, -1, -1):
            state = _INNER * (children >> k & 1) if node_bytes else children >> 2 * k & 3
            if state == _INNER:
                _put_child(waiting, left, cube, k)
                left += 1
            elif state == _OCCUPIED:
                if count == len(cubes):
                    return _TOO_MANY
                _put_child(cubes, count, cube, k)
                count += 1
    return count if at == len(stream) else _TOO_LONG


def prepare() -> None:
    _read.ready()
