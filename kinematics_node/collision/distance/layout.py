"""The tables that the collision kernels read."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numba import types

from ...checks import Array, frozen, sealed
from ...geometry.frames import Frame
from ...kernels.jit import INT, reads, record

# A node is a convex set that holds its children, and a leaf is a real part of the body. Its row
# starts with the frame of a bounding box.
# What a descent reads most comes next to the box's centre, to share a line of the cache.
RADIUS = 12  # of a ball about that centre that holds the node
# The radius of a ball about it that lies inside the body. Below zero, it is minus the distance to
# some point of the body.
CORE = 13
LEFT, RIGHT = 14, 15  # the children; a leaf has 0, which is never a child
KIND = 16
HALF = 17  # three columns: half of the box's size
ROUNDING = 20  # by which the set is grown: a ball is a rounded point
FIRST, COUNT = 21, 22  # of the points whose convex hull the set is
CORNERS, TRIANGLES = 23, 24  # for a mesh's root: where its triangles start, and their number
OWNER = 25  # the obstacle that the node is a part of, counted from 1; otherwise 0
PIECES = 26  # how many of a mesh's connected pieces have their first triangle in the node
NODE_COLUMNS = 27

# A GROUP holds separate shapes. A COPY is the tree at FIRST among the meshes, in the copy's frame.
# A BALL is one of many that together hold a mesh.
BOX, CYLINDER, HULL, HALF_SPACE, GROUP, COPY, BALL = range(7)

# A row of a linkage is a row of `Serial.table`, and then the row that it hangs from. Its joint
# comes after its fixed frame. Row 0 is the base, and a row that is fixed has the variable -1.
PARENT = 16
DEEPEST_LINK = 128  # rows from the base

FRAME_A, ROOT_A, FRAME_B, ROOT_B, ANCESTOR, IS_OBSTACLE, SKIPS, SWEPT_TO = range(8)
COARSE_A, COARSE_B, FITTED, TABLE = range(8, 12)


class Pair(NamedTuple):
    """A row of `World.pairs`: two trees, of which the first is the robot's."""

    frame_a: int  # a row of the linkage
    root_a: int
    frame_b: int
    root_b: int
    ancestor: int = 0  # the last row of the linkage that carries both
    is_obstacle: bool = True
    skips: int = 0  # a row of `World.skipped`
    swept_to: int = 0  # if not 0, the first tree fills its whole way to this row of the linkage
    coarse_a: int = 0  # the roots of the same trees, with balls in place of the robot's meshes
    coarse_b: int = 0
    fitted: bool = False  # whether the coarse trees follow their bodies closely
    table: int = -1  # a row of `World.tables`


def pair_table(pairs: Sequence[Pair]) -> Array:
    flat = np.fromiter(chain.from_iterable(pairs), np.int64, len(pairs) * len(Pair._fields))
    return sealed(flat.reshape(-1, len(Pair._fields)))


NO_TABLES = frozen(np.empty((0, 1)))


class Solids(NamedTuple):
    """Any number of trees of nodes, and the points of their hulls."""

    nodes: Array
    points: Array


class World(NamedTuple):
    """A robot among obstacles.

    Attributes:
        keeps: The distance that each pair must keep. One below zero is how deep it may sink in.
        skipped: Flags by `OWNER`, for the obstacles that a pair leaves to other pairs. The first
            row has none set.
        meshes: The trees of which the obstacles hold copies.
        tables: The distances of pairs that depend on one or two joints; see `coarse.tables`.
    """

    linkage: Array
    pairs: Array
    keeps: Array
    robot: Solids
    obstacles: Solids
    skipped: Array
    meshes: Solids
    tables: Array = NO_TABLES


class Placement(NamedTuple):
    """The first body's frame in the second's. If `swept`, it fills the hull of two places."""

    first: Frame
    last: Frame
    swept: bool


SOLIDS = record(Solids, reads(2), reads(2))
_FLAGS = reads(2, types.boolean)
WORLD = record(World, reads(2), reads(2, INT), reads(1), SOLIDS, SOLIDS, _FLAGS, SOLIDS, reads(2))
