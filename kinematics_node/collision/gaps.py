"""How far apart the bodies of each pair are, by descending their trees."""

import math

from ..checks import Array
from ..geometry.frames import (
    Frame,
    Vector,
    compose,
    cross,
    dot,
    get_frame,
    invert,
    move,
    plus,
    put_frame,
    rotate_back,
)
from ..kernels.jit import (
    FLOAT,
    INT,
    entry,
    inlined,
    kernel,
    reads,
    scratch,
    scratch_integers,
    writes,
)
from ..model.kinematics import moved
from ..model.serial import VARIABLE
from .gjk import distance, support
from .layout import (
    CORNERS,
    FRAME_A,
    FRAME_B,
    GROUP,
    HALF,
    HALF_SPACE,
    IS_OBSTACLE,
    KIND,
    LEFT,
    PARENT,
    RADIUS,
    RIGHT,
    ROOT_A,
    ROOT_B,
    ROUNDING,
    TRIANGLES,
    WORLD,
    Forest,
    World,
)

_DEEPEST = 320  # Two trees of a million leaves, split no worse than 1 to 7, are 210 deep together.


@kernel
def place(linkage: Array, q: Array, frames: Array) -> None:
    """Forward kinematics of every row."""
    put_frame(frames, 0, get_frame(linkage, 0))
    for i in range(1, len(linkage)):
        frame = compose(get_frame(frames, int(linkage[i, PARENT])), get_frame(linkage, i))
        if linkage[i, VARIABLE] >= 0:
            frame = moved(frame, linkage, i, q[int(linkage[i, VARIABLE])])
        put_frame(frames, i, frame)


@inlined
def centre(nodes: Array, i: int) -> Vector:
    return nodes[i, 9], nodes[i, 10], nodes[i, 11]


@inlined
def _to_box(nodes: Array, i: int, point: Vector) -> float:
    """A point's distance from a node's bounding box."""
    x, y, z = rotate_back(get_frame(nodes, i), plus(point, -1.0, centre(nodes, i)))
    if nodes[i, KIND] == HALF_SPACE:
        return z
    x, y = max(abs(x) - nodes[i, HALF], 0.0), max(abs(y) - nodes[i, HALF + 1], 0.0)
    z = max(abs(z) - nodes[i, HALF + 2], 0.0)
    return math.sqrt(x * x + y * y + z * z) - nodes[i, ROUNDING]


@inlined
def _rough(one: Array, i: int, placed: Frame, other: Array, j: int) -> float:
    """A lower bound on a distance: from the smaller node's ball to the larger one's box."""
    if one[i, RADIUS] <= other[j, RADIUS] or other[j, KIND] == GROUP:
        return _to_box(other, j, move(placed, centre(one, i))) - one[i, RADIUS]
    point = rotate_back(placed, plus(centre(other, j), -1.0, placed[3]))
    return _to_box(one, i, point) - other[j, RADIUS]


@kernel
def _descend(
    one: Forest, i: int, placed: Frame, other: Forest, j: int, sizes: tuple[float, float, float]
) -> float:
    margin, enough, ample = sizes
    a, b = one[0], other[0]
    waiting, bounds = scratch_integers((_DEEPEST, 2)), scratch(_DEEPEST)
    waiting[0, 0], waiting[0, 1], bounds[0] = i, j, -math.inf
    count, least = 1, math.inf
    while count:
        count -= 1
        i, j, bound = waiting[count, 0], waiting[count, 1], bounds[count]
        if bound > min(ample, least):
            least = min(least, bound)
            continue
        leaves = a[i, LEFT] == 0 and b[j, LEFT] == 0
        if a[i, KIND] != GROUP and b[j, KIND] != GROUP:
            low = margin if leaves else enough
            bound = max(bound, distance(one, i, placed, other, j, low, min(ample, least)))
            if leaves and bound <= margin:
                return bound
            if leaves or bound > enough:
                least, enough = min(least, bound), min(enough, (margin + bound) / 2)
                continue
        if b[j, KIND] == GROUP or a[i, LEFT] == 0:
            opens_first = False
        else:
            opens_first = a[i, KIND] == GROUP or b[j, LEFT] == 0 or a[i, RADIUS] > b[j, RADIUS]
        if opens_first:
            near, far = (int(a[i, LEFT]), j), (int(a[i, RIGHT]), j)
        else:
            near, far = (i, int(b[j, LEFT])), (i, int(b[j, RIGHT]))
        to_near, to_far = (
            _rough(a, near[0], placed, b, near[1]),
            _rough(a, far[0], placed, b, far[1]),
        )
        if to_far < to_near:
            near, far, to_near, to_far = far, near, to_far, to_near
        waiting[count, 0], waiting[count, 1], bounds[count] = far[0], far[1], to_far
        waiting[count + 1, 0], waiting[count + 1, 1], bounds[count + 1] = near[0], near[1], to_near
        count += 2
    return least


@inlined
def gap(world: World, frames: Array, p: int, margin: float, enough: float, ample: float) -> float:
    """A lower bound on the clearance of pair p, which is at most `margin` only if that is.

    Up to `enough` it is within a factor of about two. Beyond `ample`, any bound will do.
    """
    _, pairs, robot, obstacles, padding = world
    i, j, placed = pairs[p, ROOT_A], pairs[p, ROOT_B], get_frame(frames, pairs[p, FRAME_A])
    other = obstacles
    if not pairs[p, IS_OBSTACLE]:
        other, padding, frame = robot, 0.0, get_frame(frames, pairs[p, FRAME_B])
        apart = plus(move(placed, centre(robot[0], i)), -1.0, move(frame, centre(robot[0], j)))
        bound = math.sqrt(dot(apart, apart)) - robot[0][i, RADIUS] - robot[0][j, RADIUS]
        if bound > ample:
            return bound
        placed = compose(invert(frame), placed)
    bound = _rough(robot[0], i, placed, other[0], j)
    if bound <= ample + padding:
        sizes = margin + padding, enough + padding, ample + padding
        bound = _descend(robot, i, placed, other, j, sizes)
    return bound - padding


@kernel
def _winds_round(points: Array, first: int, triangles: int, point: Vector) -> bool:
    """Whether triangles enclose a point, by their solid angle (Van Oosterom and Strackee)."""
    angle = 0.0
    for k in range(first, first + 3 * triangles, 3):
        a = plus((points[k, 0], points[k, 1], points[k, 2]), -1.0, point)
        b = plus((points[k + 1, 0], points[k + 1, 1], points[k + 1, 2]), -1.0, point)
        c = plus((points[k + 2, 0], points[k + 2, 1], points[k + 2, 2]), -1.0, point)
        x, y, z = math.sqrt(dot(a, a)), math.sqrt(dot(b, b)), math.sqrt(dot(c, c))
        below = x * y * z + dot(a, b) * z + dot(b, c) * x + dot(c, a) * y
        angle += 2.0 * math.atan2(dot(a, cross(b, c)), below)
    return abs(angle) > 3.6 * math.pi  # A closed surface gives 4 pi, and a cup less.


@kernel
def _swallows(world: World, frames: Array, p: int) -> bool:
    """Whether an obstacle lies wholly inside a link's mesh, where no triangle touches it."""
    _, pairs, (a, points), obstacles, _ = world
    b, placed = obstacles[0], get_frame(frames, pairs[p, FRAME_A])
    waiting, count = scratch_integers((_DEEPEST, 2)), 1
    waiting[0, 0], waiting[0, 1] = pairs[p, ROOT_A], pairs[p, ROOT_B]
    while count:
        count -= 1
        i, j = waiting[count, 0], waiting[count, 1]
        if _rough(a, i, placed, b, j) > 0.0:
            continue
        if b[j, KIND] == GROUP or a[i, KIND] == GROUP:
            for side in LEFT, RIGHT:
                pair = (i, int(b[j, side])) if b[j, KIND] == GROUP else (int(a[i, side]), j)
                waiting[count, 0], waiting[count, 1] = pair
                count += 1
        elif a[i, TRIANGLES] and b[j, RADIUS] < a[i, RADIUS]:
            while b[j, LEFT]:
                j = int(b[j, LEFT])
            point = move(invert(placed), support(obstacles, j, placed[0]))
            first, triangles = int(a[i, CORNERS]), int(a[i, TRIANGLES])
            if _to_box(a, i, point) <= 0.0 and _winds_round(points, first, triangles, point):
                return True
    return False


@kernel
def touching_pair(world: World, q: Array, frames: Array, margin: float) -> int:
    """The first pair whose surfaces are within a margin of each other, or -1."""
    place(world[0], q, frames)
    for p in range(len(world[1])):
        if gap(world, frames, p, margin, margin, margin) <= margin:
            return p
    return -1


@entry(WORLD, reads(2), FLOAT, writes(2), writes(1, INT))
def first_contacts(world: World, q: Array, margin: float, frames: Array, found: Array) -> None:
    """For each row of q a pair that touches, or -1."""
    for k in range(len(q)):
        found[k] = touching_pair(world, q[k], frames, margin)
        for p in range(len(world[1])):
            if found[k] < 0 and world[1][p, IS_OBSTACLE] and _swallows(world, frames, p):
                found[k] = p


@entry(WORLD, reads(1), FLOAT, FLOAT, writes(2), writes(1))
def all_gaps(
    world: World, q: Array, margin: float, enough: float, frames: Array, gaps: Array
) -> None:
    place(world[0], q, frames)
    for p in range(len(gaps)):
        gaps[p] = gap(world, frames, p, margin, enough, enough)
        if gaps[p] > margin and world[1][p, IS_OBSTACLE] and _swallows(world, frames, p):
            gaps[p] = 0.0
