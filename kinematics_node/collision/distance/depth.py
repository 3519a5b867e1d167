"""Bodies in contact: how deep one is in the other, and how it is kept from going deeper.

The depth is the shortest shift that parts them. So a body is at most d deep if it has a ghost: a
copy, shifted by at most d, that is free. A ghost that moves without a jump is proven free like any
other body, and then the real one cannot be pushed through anything, however thin.
"""

import math
from typing import NamedTuple

from ...geometry.frames import Frame, Vector, dot, get_frame, plus, rotate, times
from ...kernels.jit import inlined, kernel
from .enclosure import swallowed
from .gaps import EXACT, NOWHERE, Effort, gap, length_of
from .gjk import Gap
from .layout import IS_OBSTACLE, ROOT_B, Placement, World

_GROWTH, _MOST_GROWTHS = 3.0, 30  # of the radius at which a first ghost is looked for
_DIRECTIONS = 27  # from the centre of a cube to its faces, edges and corners, and none
_MOST_STEPS = 24
_SAFE = 0.9  # of its clearance, by which a ghost moves in one step
_GOOD = 0.9  # the share of a distance that gives a useful direction


class Ghost(NamedTuple):
    shift: Vector  # in the second body's frame
    gap: Gap


@inlined
def _shifted_frame(frame: Frame, shift: Vector) -> Frame:
    return frame[0], frame[1], frame[2], plus(frame[3], 1.0, shift)


@inlined
def shifted(placement: Placement, shift: Vector) -> Placement:
    first, last, swept = placement
    return Placement(_shifted_frame(first, shift), _shifted_frame(last, shift), swept)


@inlined
def within(shift: Vector, radius: float) -> Vector:
    return times(min(radius / max(length_of(shift), 1e-300), 1.0), shift)


@inlined
def depth_of(ghost: Ghost) -> float:
    """An upper bound. Below zero, it is minus a lower bound on the distance."""
    return length_of(ghost.shift) - ghost.gap.distance


@kernel
def _freer_than(world: World, p: int, placement: Placement, shift: Vector, least: float) -> Gap:
    """The exact gap at a shift, if that is wider than `least`; otherwise one of zero."""
    moved = shifted(placement, shift)
    found = gap(world, p, moved, Effort(least, least, least, EXACT))
    if found.distance <= least or swallowed(world, p, moved.first):
        return Gap(0.0, found.node, NOWHERE, NOWHERE)
    return gap(world, p, moved, Effort(0.0, math.inf, math.inf, EXACT))


@kernel
def _drawn_in(world: World, p: int, placement: Placement, ghost: Ghost, film: float) -> Ghost:
    """A ghost with a locally shortest shift, and a gap of about `film`.

    The nearest surface is taken for a plane, and the shift goes toward that plane's nearest point.
    """
    for _ in range(_MOST_STEPS):
        normal, before = ghost.gap.normal, ghost
        aim = times(dot(normal, ghost.shift) - ghost.gap.distance + film, normal)
        way = plus(aim, -1.0, ghost.shift)
        while length_of(way) > 1e-3 * film:
            shift = plus(ghost.shift, 1.0, way)
            found = _freer_than(world, p, placement, shift, film / 2)
            if found.distance:
                ghost = Ghost(shift, found)
                break
            way = times(0.5, way)
        if length_of(before.shift) - length_of(ghost.shift) <= 1e-3 * film:
            break
    return ghost


@kernel
def parting(world: World, p: int, placement: Placement, film: float) -> Ghost:
    """A ghost of about the shortest shift, for a pair that is nearer than `film`.

    Any ghost is sound. One that is not the shortest only makes the contact seem deeper.
    """
    other = world.obstacles if world.pairs[p, IS_OBSTACLE] else world.robot
    axes = get_frame(other.nodes, world.pairs[p, ROOT_B])
    none = Ghost(NOWHERE, Gap(0.0, 0, NOWHERE, NOWHERE))
    best, radius = none, 8.0 * film
    for _ in range(_MOST_GROWTHS):
        freest = none
        for k in range(2 * _DIRECTIONS):
            way = k % 3 - 1.0, k // 3 % 3 - 1.0, k // 9 % 3 - 1.0
            way = rotate(placement.first if k < _DIRECTIONS else axes, way)
            shift = times(radius / max(length_of(way), 1.0), way)
            least = max(1.001 * freest.gap.distance, film)
            found = _freer_than(world, p, placement, shift, least)
            if found.distance:
                freest = Ghost(shift, found)
        earlier = best.gap.distance > 0.0
        if freest.gap.distance:
            ghost = _drawn_in(world, p, placement, freest, film)
            if not earlier or depth_of(ghost) < depth_of(best):
                best = ghost
        if earlier:  # The first radius may miss the shortest way, but the next hardly does.
            break
        radius *= _GROWTH
    return best


@kernel
def eased(world: World, p: int, placement: Placement, shift: Vector, radius: float) -> Ghost:
    """A free ghost, moved away from what is near it, in steps that keep it free and in a radius."""
    effort = Effort(0.0, 4.0 * radius, 4.0 * radius, _GOOD)
    best = ghost = Ghost(shift, gap(world, p, shifted(placement, shift), effort))
    for _ in range(_MOST_STEPS):
        room = ghost.gap.distance
        shift = within(plus(ghost.shift, _SAFE * room, ghost.gap.normal), radius)
        if not 0.0 < room < effort.ample or length_of(plus(shift, -1.0, ghost.shift)) < 0.02 * room:
            break
        ghost = Ghost(shift, gap(world, p, shifted(placement, shift), effort))
        if ghost.gap.distance > best.gap.distance:
            best = ghost
    return best
