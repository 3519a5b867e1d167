"""From a sensor's readings to the cells of a grid that hold something unknown, in one pass.

A cell counts as soon as one of its points is farther than the padding from all that is known. The
test of a point that is nearer also clears a ball about it, so most points need no test.

The same pass notes how far the sensor has seen in each direction, on the six faces of a cube. A
point that was seen earlier is forgotten only when the sensor now sees past it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import types

from ..checks import Array
from ..geometry.frames import Frame, Vector, dot, get_frame, plus, rotate
from ..kernels.formulas import formula
from ..kernels.jit import (
    FLOAT,
    INT,
    entry,
    inlined,
    kernel,
    reads,
    record,
    scratch,
    scratch_integers,
    writes,
)
from ..kernels.lanes import WIDTH, Lanes, larger, load, rounded, store, where
from .known import KNOWN, Known, to_objects, to_robot

MOST_CELLS = 250_000
WIDEST = 2**17  # cells across the grid, so that three indices fit in the digits of one float
_NO_KEY = 2**62
_SLOT_BITS = 19  # The table of cells is at most half full.
_FIBONACCI = -7046029254386353131  # 2^64 over the golden ratio, which spreads neighbours' keys
_BINS = 257  # along a face of the cube, so that each is 0.45 degrees wide at most
_NOWHERE = 6.0 * _BINS**2
_BLOCK, _RECENT = 256, 2048  # points that are located at once, and keys that are kept at hand
_SQUARE, _KEY, _DIRECTION = range(3, 6)  # rows of a block, after x, y and z
# Columns of a cell, after a point of it: the square of the ball that is cleared about that point.
CLEARED, COLUMNS = 3, 4
OCCUPIED = -1.0  # in place of that square


class Grid(NamedTuple):
    """Cells within a distance of the base frame's origin. The rest is room to work in."""

    resolution: float
    padding: float
    reach: float
    slots: Array  # for each hash, a cell's index counted from 1
    keys: Array
    cells: Array
    ranges: Array  # the least square of a range in each direction


_ROOM = writes(1, types.int32), writes(1, INT), writes(2), writes(1)
_GRID = record(Grid, FLOAT, FLOAT, FLOAT, *_ROOM)


def grid_of(resolution: float, padding: float, reach: float) -> Grid:
    slots, keys = np.zeros(2**_SLOT_BITS, np.int32), np.zeros(MOST_CELLS, np.int64)
    cells, ranges = np.zeros((MOST_CELLS, COLUMNS)), np.zeros(int(_NOWHERE) + 1)
    return Grid(resolution, padding, reach, slots, keys, cells, ranges)


@formula
def _key_of(scale: float, point: Vector) -> Lanes:
    """`scale` is the cells in a unit of length."""
    i, j, k = (rounded(x * scale) for x in point)
    return (i * WIDEST + j) * WIDEST + k


@inlined
def _cell_of(grid: Grid, key: int, count: int) -> tuple[int, int]:
    """Its index and the new number of cells. That is past the limit if there is no room."""
    mask = (1 << _SLOT_BITS) - 1
    slot = (key * _FIBONACCI >> 64 - _SLOT_BITS) & mask
    while grid.slots[slot]:
        if grid.keys[grid.slots[slot] - 1] == key:
            return grid.slots[slot] - 1, count
        slot = (slot + 1) & mask
    if count < MOST_CELLS:
        grid.slots[slot], grid.keys[count], grid.cells[count, CLEARED] = count + 1, key, 0.0
    return count, count + 1


@formula
def _direction_of(ray: Vector) -> Lanes:
    """A ray that has no direction gets the last, spare one."""
    (x, y, z), square = ray, dot(ray, ray)
    by_y, by_z = abs(y) > abs(x), abs(z) > larger(abs(x), abs(y))
    major = where(by_z, z, where(by_y, y, x))
    u, v = where(by_y + by_z, x, y), where(by_z, y, z)
    face, scale = where(by_z, 4.0, 2.0 * by_y) + (major < 0.0), (_BINS // 2) / abs(major)
    row, column = (rounded(each * scale) + _BINS // 2 for each in (u, v))
    has_one = (square > 0.0) * (square < math.inf)
    return where(has_one, (face * _BINS + row) * _BINS + column, _NOWHERE)


@inlined
def _note(grid: Grid, cell: int, point: Vector, cleared: float) -> None:
    grid.cells[cell, 0], grid.cells[cell, 1], grid.cells[cell, 2] = point
    grid.cells[cell, CLEARED] = cleared


@formula
def _locate(sensor: Frame, scale: float, reach: float, block: Array, k: int) -> None:
    """Take the points in the lanes from k on into the base frame, and fill in the other rows."""
    ray = rotate(sensor, tuple(load(block, (axis, k)) for axis in range(3)))
    point, square = plus(sensor[3], 1.0, ray), dot(ray, ray)
    # Some drivers give zeros for what they have not measured.
    counts = (square > 0.0) * (dot(point, point) < reach * reach)
    key = where(counts, _key_of(scale, point), float(_NO_KEY))
    for row, values in enumerate((*point, square, key, _direction_of(ray))):
        store(block, (row, k), values)


@kernel
def _is_occupied(grid: Grid, known: Known, cell: int, point: Vector) -> bool:
    apart = to_objects(known, point, grid.padding)
    apart = apart if apart < grid.padding else to_robot(known, point, grid.padding)
    _note(grid, cell, point, (grid.padding - apart) ** 2 if apart < grid.padding else OCCUPIED)
    return not apart < grid.padding


@inlined
def _sift(grid: Grid, known: Known, poses: Array, x: Array, y: Array, z: Array) -> int:
    block, sensor = scratch((6, _BLOCK)), get_frame(poses, 0)
    done, cells, count = scratch_integers(_RECENT), grid.cells, 0  # the keys of occupied cells
    for slot in range(len(grid.slots)):
        grid.slots[slot] = 0
    for direction in range(len(grid.ranges)):
        grid.ranges[direction] = math.inf
    for slot in range(_RECENT):
        done[slot] = _NO_KEY
    for first in range(0, len(x), _BLOCK):
        for k in range(_BLOCK):
            i = min(first + k, len(x) - 1)
            block[0, k], block[1, k], block[2, k] = x[i], y[i], z[i]
        for k in range(0, _BLOCK, WIDTH):
            _locate(sensor, 1.0 / grid.resolution, grid.reach, block, k)
        for k in range(_BLOCK):
            key, direction = int(block[_KEY, k]), int(block[_DIRECTION, k])
            grid.ranges[direction] = min(grid.ranges[direction], block[_SQUARE, k])
            recent = key * _FIBONACCI >> 40 & _RECENT - 1
            if key == done[recent] or key == _NO_KEY:
                continue
            cell, count = _cell_of(grid, key, count)
            if count > MOST_CELLS:
                return count
            point = block[0, k], block[1, k], block[2, k]
            offset = plus(point, -1.0, (cells[cell, 0], cells[cell, 1], cells[cell, 2]))
            if dot(offset, offset) < cells[cell, CLEARED]:
                continue
            if cells[cell, CLEARED] == OCCUPIED or _is_occupied(grid, known, cell, point):
                done[recent] = key
    return count


@entry(_GRID, KNOWN, reads(2), *[reads(1, types.float32, "A")] * 3)
def _sift_floats(grid: Grid, known: Known, poses: Array, x: Array, y: Array, z: Array) -> int:
    return _sift(grid, known, poses, x, y, z)


@entry(_GRID, KNOWN, reads(2), *[reads(1, FLOAT, "A")] * 3)
def _sift_doubles(grid: Grid, known: Known, poses: Array, x: Array, y: Array, z: Array) -> int:
    return _sift(grid, known, poses, x, y, z)


def sift(grid: Grid, known: Known, poses: Array, xyz: Sequence[Array]) -> int:
    """Fill the cells from x, y and z in the frame that has the first pose. Gives their count."""
    if all(values.dtype == np.float32 and values.flags.aligned for values in xyz):
        return int(_sift_floats(grid, known, poses, *xyz))
    return int(_sift_doubles(grid, known, poses, *(np.require(v, float, "A") for v in xyz)))


@entry(_GRID, KNOWN, reads(2), reads(2), INT)
def recall(grid: Grid, known: Known, poses: Array, earlier: Array, count: int) -> int:
    """After `sift`, add those of some earlier cells that the sensor has not seen past."""
    origin = get_frame(poses, 0)[3]
    for k in range(len(earlier)):
        point = earlier[k, 0], earlier[k, 1], earlier[k, 2]
        ray = plus(point, -1.0, origin)
        distance = math.sqrt(dot(ray, ray))
        seen = grid.ranges[int(_direction_of(ray))] if distance > 0.0 else math.inf
        if (distance + grid.padding) ** 2 < seen < math.inf:
            continue
        cell, count = _cell_of(grid, int(_key_of(1.0 / grid.resolution, point)), count)
        if count > MOST_CELLS:
            break
        if (
            grid.cells[cell, CLEARED] != OCCUPIED
            and to_objects(known, point, grid.padding) == math.inf
        ):
            _note(grid, cell, point, OCCUPIED)
    return count


def prepare() -> None:
    _sift_floats.ready()
    _sift_doubles.ready()
    recall.ready()
