"""What Python asks of a robot that stands still."""

import math

from ...checks import Array
from ...geometry.frames import get_frame, move, plus, put_frame, rotate
from ...kernels.jit import FLOAT, INT, entry, reads, writes
from .depth import Ghost, depth_of, parting
from .enclosure import swallowed
from .gaps import (
    EXACT,
    NOWHERE,
    Effort,
    bounding_gap,
    gap,
    place,
    relative,
)
from .gjk import Gap
from .layout import FRAME_B, IS_OBSTACLE, OWNER, SWEPT_TO, WORLD, Placement, World

# What `measure` does: find the nearest pair alone; find each; and also the depth of each contact.
NEAREST, EACH, DEPTHS = range(3)
# Columns of its results, after four vectors: a point on each body and the normal, in the base
# frame, and a ghost's shift.
DISTANCE, OBSTACLE, MEASURES = range(12, 15)


@entry(WORLD, reads(1), reads(1), FLOAT, INT, writes(2), writes(2))
def measure(
    world: World, q: Array, ranges: Array, film: float, task: int, frames: Array, found: Array
) -> None:
    """The exact distance of each pair that is within its range. The others get infinity.

    A pair that is nearer than `film` gets zero, or for the task DEPTHS minus its depth.
    """
    place(world.linkage, q, frames)
    nearest = math.inf
    for p in range(len(world.pairs)):
        found[p, DISTANCE], most = math.inf, min(ranges[p], nearest)
        first, last = relative(world, frames, p), world.pairs[p, SWEPT_TO]
        if most < 0.0 or (not last and bounding_gap(world, frames, p) > most):
            continue
        placement = Placement(first, get_frame(frames, last), last > 0)
        ghost = Ghost(NOWHERE, gap(world, p, placement, Effort(film, most, most, EXACT)))
        apart, node = ghost.gap.distance, ghost.gap.node
        inside = swallowed(world, p, first) if apart > film else 0
        if inside:
            apart, node = 0.0, inside
        if apart <= film:
            ghost, apart = Ghost(NOWHERE, Gap(0.0, node, NOWHERE, first[3])), 0.0
            if task == DEPTHS:
                ghost = parting(world, p, placement, film)
                apart = -depth_of(ghost) if ghost.gap.distance else -math.inf
        if apart > most:
            continue
        frame, (width, _, normal, point) = get_frame(frames, world.pairs[p, FRAME_B]), ghost.gap
        own = move(frame, plus(point, -1.0, ghost.shift))
        other = move(frame, plus(point, -width, normal))
        put_frame(found, p, (own, other, rotate(frame, normal), ghost.shift))
        found[p, DISTANCE] = apart
        found[p, OBSTACLE] = world.obstacles.nodes[node * world.pairs[p, IS_OBSTACLE], OWNER]
        nearest = apart if task == NEAREST else nearest
