"""Obstacles that lie wholly inside a link's closed mesh, where no triangle touches them."""

import math

from ...checks import Array
from ...geometry.frames import Frame, Vector, compose, cross, dot, get_frame, invert, move, plus
from ...kernels.jit import kernel, scratch_integers
from .gaps import DEEPEST, length_of, rough, standing, to_box
from .gjk import support
from .layout import (
    COPY,
    CORNERS,
    FIRST,
    GROUP,
    IS_OBSTACLE,
    KIND,
    LEFT,
    OWNER,
    PIECES,
    RADIUS,
    RIGHT,
    ROOT_A,
    ROOT_B,
    SKIPS,
    TRIANGLES,
    Solids,
    World,
)


@kernel
def winds_round(points: Array, first: int, triangles: int, point: Vector) -> bool:
    """Whether triangles enclose a point, by their solid angle (Van Oosterom and Strackee)."""
    angle = 0.0
    for k in range(first, first + 3 * triangles, 3):
        a = plus((points[k, 0], points[k, 1], points[k, 2]), -1.0, point)
        b = plus((points[k + 1, 0], points[k + 1, 1], points[k + 1, 2]), -1.0, point)
        c = plus((points[k + 2, 0], points[k + 2, 1], points[k + 2, 2]), -1.0, point)
        x, y, z = length_of(a), length_of(b), length_of(c)
        below = x * y * z + dot(a, b) * z + dot(b, c) * x + dot(c, a) * y
        angle += 2.0 * math.atan2(dot(a, cross(b, c)), below)
    return abs(angle) > 3.6 * math.pi  # A closed surface gives 4 pi, and a cup less.


@kernel
def _holds_a_piece(robot: Solids, i: int, placed: Frame, other: Solids, j: int) -> bool:
    a, b = robot.nodes, other.nodes
    waiting, count = scratch_integers((DEEPEST, 2)), 1
    waiting[0, 0], waiting[0, 1] = i, j
    while count:
        count -= 1
        i, j = waiting[count, 0], waiting[count, 1]
        solid = a[i, KIND] != GROUP and not a[i, TRIANGLES]
        if solid or not b[j, PIECES] or rough(a, i, standing(placed), b, j) > 0.0:
            continue
        if a[i, KIND] == GROUP or b[j, LEFT]:
            for side in LEFT, RIGHT:
                pair = (int(a[i, side]), j) if a[i, KIND] == GROUP else (i, int(b[j, side]))
                waiting[count, 0], waiting[count, 1] = pair
                count += 1
        elif b[j, RADIUS] < 2.0 * a[i, RADIUS]:
            point = move(invert(placed), support(other, j, placed[0]))
            first, triangles = int(a[i, CORNERS]), int(a[i, TRIANGLES])
            if to_box(a, i, point) <= 0.0 and winds_round(robot.points, first, triangles, point):
                return True
    return False


@kernel
def swallowed(world: World, p: int, placed: Frame) -> int:
    """The node of an obstacle that lies inside the link of pair p, or 0. Their surfaces are apart.

    A connected piece is then wholly inside or wholly outside, so one point of each decides.
    """
    robot, b, i = world.robot, world.obstacles.nodes, world.pairs[p, ROOT_A]
    waiting, count = scratch_integers(DEEPEST), world.pairs[p, IS_OBSTACLE]
    waiting[0] = world.pairs[p, ROOT_B]
    while count:
        count -= 1
        j = waiting[count]
        skipped = world.skipped[world.pairs[p, SKIPS], int(b[j, OWNER])]
        if skipped or rough(robot.nodes, i, standing(placed), b, j) > 0.0:
            continue
        if b[j, KIND] == GROUP:
            waiting[count], waiting[count + 1] = b[j, LEFT], b[j, RIGHT]
            count += 2
        elif b[j, KIND] == COPY:
            inside = compose(invert(get_frame(b, j)), placed)
            if _holds_a_piece(robot, i, inside, world.meshes, int(b[j, FIRST])):
                return j
        elif _holds_a_piece(robot, i, placed, world.obstacles, j):
            return j
    return 0
