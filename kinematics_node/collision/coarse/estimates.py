"""Lower bounds on distances in one configuration, by the cheapest means that is good enough."""

import math

from ...checks import Array
from ...kernels.jit import FLOAT, entry, inlined, kernel, reads, writes
from ..distance.gaps import FAIR, Effort, bounding_gap, gap, place, relative, standing
from ..distance.layout import FITTED, TABLE, WORLD, World
from .bounds import Question, ball_bounds
from .tables import joints_of, look_up

_SHARE = 0.5  # that balls are asked for
_LEAST_SHARE = 0.3  # of a distance, with which a coarse bound spares the meshes


@inlined
def from_table(world: World, q: Array, p: int, effort: Effort) -> float:
    """Minus infinity if the pair has no table, or that does not tell enough."""
    if world.pairs[p, TABLE] < 0:
        return -math.inf
    table = world.tables[world.pairs[p, TABLE]]
    a, b = joints_of(table)
    lower, upper = look_up(table, q[a], q[b])
    return lower if _suffices(lower, min(upper, effort.enough), effort) else -math.inf


@inlined
def _suffices(lower: float, wanted: float, effort: Effort) -> bool:
    return lower - effort.margin > _LEAST_SHARE * max(wanted - effort.margin, 0.0)


@kernel
def estimate(world: World, frames: Array, p: int, effort: Effort) -> float:
    """For pair p. It is at most the effort's margin only if the true distance is."""
    bound = bounding_gap(world, frames, p)
    if bound > effort.ample:
        return bound
    placed = relative(world, frames, p)
    if world.pairs[p, FITTED]:
        question = Question(effort.margin, effort.ample, _SHARE, 0.0, True)
        lower, upper, _ = ball_bounds(world, p, placed, question)
        if upper > effort.margin and _suffices(lower, effort.enough, effort):
            return lower
    return gap(world, p, standing(placed), effort).distance


@entry(WORLD, reads(2), FLOAT, FLOAT, writes(2), writes(1))
def widest_gaps(
    world: World, rows: Array, margin: float, enough: float, frames: Array, gaps: Array
) -> None:
    """Raise `gaps` to the most that each pair has beyond what it must keep, in any row.

    They are lower bounds, and fair up to `enough`.
    """
    for k in range(len(rows)):
        place(world.linkage, rows[k], frames)
        for p in range(len(gaps)):
            if gaps[p] < enough:
                keep = max(world.keeps[p], 0.0)
                effort = Effort(keep + margin, keep + enough, keep + enough, FAIR)
                found = from_table(world, rows[k], p, effort)
                found = found if found > keep else estimate(world, frames, p, effort)
                gaps[p] = max(gaps[p], found - keep)
