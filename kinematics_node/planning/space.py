"""Where a search may go, and whether a row of close configurations stays there.

A path is such a row. Its samples are checked eight at a time, spread along it, so a blocked one is
mostly known after one check. That is on the robot's balls, and proves nothing. A `careful` search
also proves each step on the meshes, and so gets through where the balls do not.
"""

import math
from typing import NamedTuple

from numba import types

from ..checks import Array
from ..collision.advancement import PROOF, ROOM, TAPER, Proof, advance, separation
from ..collision.coarse.checks import (
    CHECK,
    LANES,
    ON_SURFACES,
    ROUGHLY,
    Check,
    contacts,
    gather,
    in_lanes,
    scratch_lanes,
)
from ..collision.distance.layout import WORLD, World
from ..kernels.jit import inlined, kernel, reads, record
from ..kernels.lanes import Lanes, anywhere, like, root, smaller
from ..model.serial import MOST_JOINTS
from .cones import excess_tilt, straighten

SPACING = 0.04  # rad or reaches between the samples of a path
# The shares of a cone that a search and a smoothing may use. The rest is for the timing.
_SEARCHED, _SMOOTHED = 0.6, 0.9
_WIDEST_GAP = 2.0 * SPACING  # between samples that were moved into a cone


class Space(NamedTuple):
    """Attributes:
    proof: It also has the ends of the path, toward which the floors of the check blend to 0.
    box: (2, dof) least and most values.
    cones: Those of `cones`, in rows.
    """

    world: World
    check: Check
    proof: Proof
    box: Array
    cones: Array
    careful: bool


SPACE = record(Space, WORLD, CHECK, PROOF, reads(2), reads(2), types.boolean)


@inlined
def _blend(q: Array, proof: Proof) -> Lanes:
    """From 0 at an end of the path to 1 away from all."""
    least = like(q[0], TAPER * TAPER)
    for k in range(len(proof.ends)):
        square = like(least, 0.0)
        for v in range(len(proof.units)):
            step = (q[v] - proof.ends[k, v]) * (1.0 / proof.units[v])
            square += step * step
        least = smaller(least, square)
    return root(least) * (1.0 / TAPER)


@kernel
def level(space: Space, rows: Array, first: int, stride: int, q: Array) -> int:
    """Gather rows into lanes, and move both into the cones. A bit for each lane that fails."""
    gather(rows, first, stride, q)
    if not len(space.cones):
        return 0
    blend, frames = _blend(q, space.proof), in_lanes(space.check.frames)
    failed = straighten(space.world.linkage, space.cones, space.box, blend, _SEARCHED, q, frames)
    for lane in range(LANES):
        for v in range(rows.shape[1]):
            rows[min(first + lane * stride, len(rows) - 1), v] = q[v][lane]
    return failed


@inlined
def _touches(space: Space, q: Array, any_lane: bool) -> int:
    how = ON_SURFACES if space.careful else ROUGHLY
    return contacts(space.world, space.check, q, _blend(q, space.proof), how, any_lane)


@kernel
def _first_unproven(space: Space, path: Array) -> int:
    """The first step that may touch, or -1."""
    for p in range(space.proof.ledger.shape[1]):
        space.proof.ledger[ROOM, p] = 0.0
    for k in range(len(path) - 1):
        if advance(space.world, path[k : k + 2], space.proof, len(path) - k - 2.0)[1] >= 0:
            return k
    return -1


@kernel
def passable(space: Space, path: Array) -> bool:
    """Whether a path is free after its first sample. It is moved into the cones."""
    q, rest = scratch_lanes(MOST_JOINTS), path[1:]
    stride = (len(rest) + LANES - 1) // LANES
    for first in range(stride - 1, -1, -1):
        if level(space, rest, first, stride, q) or _touches(space, q, True):
            return False
    for k in range(len(rest) * (len(space.cones) > 0)):
        if separation(path[k], path[k + 1], space.proof.units) > _WIDEST_GAP:
            return False
    return not space.careful or _first_unproven(space, path) < 0


@kernel
def flag_breaches(space: Space, path: Array, flags: Array) -> None:
    """Set the flag of each sample that is outside the box or a cone, or is not free."""
    q, clear = scratch_lanes(MOST_JOINTS), True
    for first in range(0, len(path), LANES):
        gather(path, first, 1, q)
        found, blend = _touches(space, q, False), _blend(q, space.proof)
        for c in range(len(space.cones)):
            frames = in_lanes(space.check.frames)
            found |= anywhere(excess_tilt(space.cones[c], frames, blend, _SMOOTHED)[0] > 0.0)
        for v in range(path.shape[1]):
            found |= anywhere(q[v] < space.box[0, v]) | anywhere(q[v] > space.box[1, v])
        for lane in range(min(LANES, len(path) - first)):
            flags[first + lane] = found >> lane & 1
        clear = clear and not found
    step = _first_unproven(space, path) if clear and space.careful else -1
    if step >= 0:
        flags[step] = flags[step + 1] = 1


@inlined
def steps_for(length: float) -> int:
    return max(math.ceil(length / SPACING), 1)


@kernel
def line(a: Array, b: Array, units: Array, path: Array) -> int:
    """Fill the samples from a to b, and count them."""
    steps = steps_for(separation(a, b, units))
    for v in range(len(units)):
        for k in range(steps):
            path[k, v] = a[v] + k / steps * (b[v] - a[v])
        path[steps, v] = b[v]
    return steps + 1


@kernel
def resample(path: Array, units: Array, even: Array) -> int:
    """Fill samples that are evenly spaced along a path, and count them."""
    length = 0.0
    for k in range(len(path) - 1):
        length += separation(path[k], path[k + 1], units)
    steps, k, passed = min(steps_for(length), len(even) - 1), 0, 0.0
    edge = separation(path[0], path[1], units)
    for step in range(steps):
        place = length * step / steps
        while place > passed + edge and k < len(path) - 2:
            k, passed = k + 1, passed + edge
            edge = separation(path[k], path[k + 1], units)
        share = (place - passed) / edge if edge else 0.0
        for v in range(len(units)):
            even[step, v] = path[k, v] + share * (path[k + 1, v] - path[k, v])
    for v in range(len(units)):
        even[steps, v] = path[-1, v]
    return steps + 1
