"""Vectors and rigid frames inside kernels, as tuples of numbers or of lanes.

A vector is (x, y, z). A frame is its three axes and its origin; in an array it is a row of these
twelve numbers. An angle is the pair (cos, sin), so that no angle is a special case.
"""

import math
from typing import Any

from ..checks import Array
from ..kernels.formulas import formula
from ..kernels.jit import inlined
from ..kernels.lanes import root, spread

Real = Any
Vector = Any
Frame = Any
Angle = Any

# How far from orthonormal a rotation may be: enough for one typed to three decimals.
TYPED_ROTATION = 1e-2
LAST_ROW = 1e-9  # by which the last row of a pose may differ from (0, 0, 0, 1), after arithmetic
_ORTHONORMAL = 4e-15


@formula
def dot(u: Vector, v: Vector) -> Real:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@formula
def cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@formula
def plus(u: Vector, k: Real, v: Vector) -> Vector:
    """u + k v"""
    return u[0] + k * v[0], u[1] + k * v[1], u[2] + k * v[2]


@formula
def times(k: Real, v: Vector) -> Vector:
    return k * v[0], k * v[1], k * v[2]


@formula
def in_lanes(v: Vector) -> Vector:
    return spread(v[0]), spread(v[1]), spread(v[2])


@formula
def rotate(f: Frame, v: Vector) -> Vector:
    return plus(plus(times(v[0], f[0]), v[1], f[1]), v[2], f[2])


@formula
def rotate_back(f: Frame, v: Vector) -> Vector:
    return dot(f[0], v), dot(f[1], v), dot(f[2], v)


@formula
def move(f: Frame, point: Vector) -> Vector:
    return plus(plus(plus(f[3], point[0], f[0]), point[1], f[1]), point[2], f[2])


@formula
def compose(f: Frame, g: Frame) -> Frame:
    return rotate(f, g[0]), rotate(f, g[1]), rotate(f, g[2]), move(f, g[3])


@formula
def invert(f: Frame) -> Frame:
    x, y, z, p = f
    origin = times(-1.0, rotate_back(f, p))
    return (x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2]), origin


@formula
def turn(a: Angle, v: Vector) -> Vector:
    """v turned about z."""
    return a[0] * v[0] - a[1] * v[1], a[1] * v[0] + a[0] * v[1], v[2]


@formula
def turn_back(a: Angle, v: Vector) -> Vector:
    return a[0] * v[0] + a[1] * v[1], a[0] * v[1] - a[1] * v[0], v[2]


@formula
def turned(f: Frame, a: Angle) -> Frame:
    """f turned about its own z axis."""
    return plus(times(a[0], f[0]), a[1], f[1]), plus(times(a[0], f[1]), -a[1], f[0]), f[2], f[3]


@formula
def spun(f: Frame, w: Vector) -> Frame:
    """f turned about its origin by a small rotation vector, by Cayley's formula."""
    k = 1.0 / (1.0 + 0.25 * dot(w, w))
    x, y, z = cross(w, f[0]), cross(w, f[1]), cross(w, f[2])
    x, y, z = plus(x, 0.5, cross(w, x)), plus(y, 0.5, cross(w, y)), plus(z, 0.5, cross(w, z))
    return plus(f[0], k, x), plus(f[1], k, y), plus(f[2], k, z), f[3]


@formula
def direction(x: Real, y: Real) -> Angle:
    """The angle of (x, y), in lanes."""
    scale = 1.0 / root(x * x + y * y)
    return x * scale, y * scale


@formula
def angle_between(u: Vector, v: Vector) -> Angle:
    """The turn about z that lays u over v, in lanes."""
    return direction(u[0] * v[0] + u[1] * v[1], u[0] * v[1] - u[1] * v[0])


@formula
def get_frame(rows: Array, i: int) -> Frame:
    return (
        (rows[i, 0], rows[i, 1], rows[i, 2]),
        (rows[i, 3], rows[i, 4], rows[i, 5]),
        (rows[i, 6], rows[i, 7], rows[i, 8]),
        (rows[i, 9], rows[i, 10], rows[i, 11]),
    )


@formula
def put_frame(rows: Array, i: int, f: Frame) -> None:
    for column in range(4):
        rows[i, 3 * column], rows[i, 3 * column + 1], rows[i, 3 * column + 2] = f[column]


@formula
def put_matrix(matrix: Array, f: Frame, scale: float) -> None:
    """Write a frame as a 4x4 matrix, with its origin multiplied by `scale`."""
    columns = f[0], f[1], f[2], times(scale, f[3])
    for i in range(4):
        matrix[0, i], matrix[1, i], matrix[2, i] = columns[i]
        matrix[3, i] = 1.0 if i == 3 else 0.0


@formula
def _as_frame(m: Array, row: int, scale: float) -> tuple[Frame, Real]:
    """The frame in four rows of an array, and whether all but its rotation is that of a pose."""
    x, y, z, p = (tuple(m[row + i, j] for i in range(3)) for j in range(4))
    last_row = sum(abs(m[row + 3, j] - (j == 3)) for j in range(4))
    finite = (abs(p[0]) < math.inf) * (abs(p[1]) < math.inf) * (abs(p[2]) < math.inf)
    valid = (last_row < LAST_ROW) * finite * (dot(cross(x, y), z) > 0.0)
    return (x, y, z, times(1.0 / scale, p)), valid


@formula
def _more_rigid(f: Frame) -> tuple[Frame, Real]:
    """A step of Newton's iteration for the polar factor, R (3 - R'R) / 2, and the defect before."""
    x, y, z, p = f
    xx, yy, zz = dot(x, x) - 1.0, dot(y, y) - 1.0, dot(z, z) - 1.0
    xy, xz, yz = dot(x, y), dot(x, z), dot(y, z)
    columns = (x, (xx, xy, xz)), (y, (xy, yy, yz)), (z, (xz, yz, zz))
    axes = [plus(axis, -0.5, rotate(f, excess)) for axis, excess in columns]
    return (*axes, p), abs(xx) + abs(yy) + abs(zz) + abs(xy) + abs(xz) + abs(yz)


@inlined
def read_pose(m: Array, row: int, scale: float) -> tuple[bool, Frame]:
    """Whether the 4x4 matrix at a row is a pose, and the nearest rigid frame, in units of scale."""
    frame, valid = _as_frame(m, row, scale)
    for _ in range(4):
        better, defect = _more_rigid(frame)
        if not _ORTHONORMAL <= defect < TYPED_ROTATION:
            break
        frame = better
    return valid != 0.0 and defect < TYPED_ROTATION, frame
