"""For many mounts of one arm, the best solution of each pose, and the worst of those.

A solution's margin is the least of its own, from the limits and the singularities, and of its
clearance. Only a mount's worst pose counts, so most solutions need only be shown to be no worse.
"""

import math

from ..checks import Array
from ..kernels.jit import INT, entry, inlined, reads, writes
from .coarse.estimates import estimate, from_table
from .distance.enclosure import swallowed
from .distance.gaps import EXACT, FAIR, Effort, gap, place, relative, standing
from .distance.layout import WORLD, World


@inlined
def _margin(
    world: World, q: Array, frames: Array, ranked: Array, most: float, sizes: Array
) -> float:
    """Up to `most`, and 0 in contact. `sizes` are the touching distance and the arm's reach."""
    touch, reach = sizes[0], sizes[1]
    for p in range(len(world.pairs)):
        keep = world.keeps[p] + touch
        enough = keep + most * reach * ranked[p]
        effort = Effort(enough, enough, enough, FAIR)
        if from_table(world, q, p, effort) > enough or estimate(world, frames, p, effort) > enough:
            continue
        placed = relative(world, frames, p)
        apart = gap(world, p, standing(placed), Effort(keep, enough, enough, EXACT)).distance
        if apart <= keep or swallowed(world, p, placed):
            return 0.0
        most = min(most, (apart - keep) / reach) if ranked[p] else most
    return most


@entry(WORLD, reads(1), reads(1), reads(3), reads(2), writes(2), writes(1, INT))
def choose(
    world: World,
    ranked: Array,
    sizes: Array,
    q: Array,
    margins: Array,
    frames: Array,
    chosen: Array,
) -> float:
    """The margin of one mount, which is the first row of the linkage.

    For each pose, `q` and `margins` have its solutions, best first. `chosen` gets the index of one
    that is free, or -1. The clearances count for the pairs that are `ranked`.
    """
    worst = math.inf
    for k in range(len(q)):
        best, chosen[k] = 0.0, -1
        for i in range(q.shape[1]):
            # Once a pose has failed, it only matters whether the others are free.
            most = min(margins[k, i], max(worst, 1e-9))
            if not most > best:
                break
            place(world.linkage, q[k, i], frames)
            margin = _margin(world, q[k, i], frames, ranked, most, sizes)
            if margin > best:
                best, chosen[k] = margin, i
        worst = min(worst, best)
    return worst
