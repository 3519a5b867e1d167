"""The tables that the collision kernels read."""

from typing import Any

from numba import types

from ..kernels.jit import FLOAT, INT, reads

# A forest is a table of nodes and a table of points. A node is a convex set that holds its
# children, and a leaf is a real part of the body. Its row starts with the frame of a bounding box.
HALF = 12  # three columns: half of the box's size
RADIUS = 15  # of a ball about the box's centre that holds the node
ROUNDING = 16  # by which the set is grown: a ball is a rounded point
KIND = 17
FIRST, COUNT = 18, 19  # of the points whose convex hull the set is
LEFT, RIGHT = 20, 21  # the children; a leaf has 0, which is never a child
CORNERS, TRIANGLES = 22, 23  # for a mesh's root: where its triangles start, and their number
NODE_COLUMNS = 24

BOX, CYLINDER, HULL, HALF_SPACE, GROUP = range(5)

# A row of a linkage is a row of `Serial.table`, and then the row that it hangs from. Its joint
# comes after its fixed frame. Row 0 is the base, and a row that is fixed has the variable -1.
PARENT = 16
DEEPEST_LINK = 128  # rows from the base

# A row of the pairs names two trees by their rows in the linkage and their roots. The first is the
# robot's. The ancestor is the last row of the linkage that carries both.
FRAME_A, ROOT_A, FRAME_B, ROOT_B, ANCESTOR, IS_OBSTACLE = range(6)

Forest = Any  # (nodes, points)
World = Any  # (linkage, pairs, the robot's forest, the obstacles' forest, padding)
_FOREST = types.UniTuple(reads(2), 2)
WORLD = types.Tuple((reads(2), reads(2, INT), _FOREST, _FOREST, FLOAT))
