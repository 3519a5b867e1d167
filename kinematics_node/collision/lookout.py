"""Watching the pairs of an arm that moves in small steps.

A proof's ledger holds each pair's room at the set point. It is measured again only when much of it
has been used up, so most steps need no distance at all. The pairs that are near each other are
listed as contacts, each with the rate at which every joint parts it.
"""

import math
from typing import NamedTuple

from ..checks import Array
from ..geometry.frames import Vector, cross, dot, get_frame, move, plus, rotate, times
from ..kernels.jit import inlined, kernel, reads, record, scratch, writes
from ..model.serial import LIFT, MOST_JOINTS, SLIDE, TURN, VARIABLE
from .advancement import KEEP, PROOF, ROOM, RULE, SHIFT, Proof, advance
from .coarse.estimates import from_table
from .distance.depth import eased, shifted
from .distance.gaps import FAIR, NOWHERE, Effort, gap, place, relative, standing
from .distance.gaps import distance as distance_of
from .distance.layout import FRAME_A, FRAME_B, PARENT, SOLIDS, WORLD, Solids, World
from .hulls import DENT
from .speeds import CLOSING, top_speed

MOST_CONTACTS = 16
# Columns of a contact, after the joints' rates: its clearance and its pair.
CLEARANCE, PAIR, CONTACT_COLUMNS = range(MOST_JOINTS, MOST_JOINTS + 3)
NEAR = 2.0  # standoffs, within which a pair is a contact

_WORN = 0.7  # of a room that was measured; below this it is measured again
_AMPLE = 0.3  # of the robot's size
_SHARP = 0.9999  # of a distance; the normal is then true to a hundredth
_SIDES = 3  # of one pair, that are looked for
_SAME_SIDE = 0.9  # the cosine between the normals of two contacts that are one


class Lookout(NamedTuple):
    """Attributes:
    hulls: The robot's solids as `hulls` has them.
    proof: At the set point.
    trial: The same, with a ledger of its own, for what may follow.
    standoffs: The clearance at which each pair is to come to rest.
    measured: Each pair's room when it was last measured.
        clearances: What each pair has at least, as of the last `survey`.
    """

    world: World
    hulls: Solids
    proof: Proof
    trial: Proof
    standoffs: Array
    measured: Array
    clearances: Array
    contacts: Array


LOOKOUT = record(Lookout, WORLD, SOLIDS, PROOF, PROOF, reads(1), writes(1), writes(1), writes(2))


@inlined
def world_for(lookout: Lookout, p: int) -> World:
    """With the hulls, unless the pair is so near that their dents matter."""
    world = lookout.world
    roomy = (
        lookout.clearances[p] > 1.5 * DENT * lookout.proof.size
        and lookout.proof.ledger[KEEP, p] >= 0.0
    )
    robot = lookout.hulls if roomy else world.robot
    others = world.obstacles, world.skipped, world.meshes, world.tables
    return World(world.linkage, world.pairs, world.keeps, robot, *others)


@kernel
def _add_rates(
    world: World, frames: Array, q: Array, row: int, point: Vector, normal: Vector, rates: Array
) -> None:
    """How fast each joint moves a point of a row along a normal."""
    linkage = world.linkage
    while row:
        j = int(linkage[row, VARIABLE])
        if j >= 0:
            _, _, axis, origin = get_frame(frames, row)
            rise = linkage[row, SLIDE] + 0.5 * linkage[row, LIFT] * math.cos(0.5 * q[j])
            swing = dot(normal, cross(axis, plus(point, -1.0, origin)))
            rates[j] += linkage[row, TURN] * swing + rise * dot(normal, axis)
        row = int(linkage[row, PARENT])


@kernel
def _add_contacts(lookout: Lookout, q: Array, p: int, count: int) -> tuple[float, int]:
    """Gives the clearance of pair p beyond what it must keep, and the new number of contacts.

    A link in a corner has several. Each is found with the link moved away from those before.
    """
    world, frames, notes = (
        world_for(lookout, p),
        lookout.proof.frames[0],
        lookout.proof.ledger[:, p],
    )
    placement, second = (
        standing(relative(world, frames, p)),
        get_frame(frames, world.pairs[p, FRAME_B]),
    )
    shift, aside = (notes[SHIFT], notes[SHIFT + 1], notes[SHIFT + 2]), NOWHERE
    if notes[KEEP] < 0.0:
        shift = eased(world, p, placement, shift, -notes[KEEP]).shift
        notes[SHIFT], notes[SHIFT + 1], notes[SHIFT + 2] = shift
        notes[ROOM] = 0.0  # It was that of the ghost's old place.
    keep, standoff, least = max(notes[KEEP], 0.0), lookout.standoffs[p], math.inf
    near = keep + NEAR * standoff
    for k in range(_SIDES):
        effort = Effort(keep, near, near + 2.0 * standoff * (k == 0), _SHARP)
        found = gap(world, p, shifted(placement, plus(shift, 1.0, aside)), effort)
        gained = dot(aside, found.normal)
        least = least if k else found.distance - keep
        if not (found.node and 0.0 < found.distance < near) or count == MOST_CONTACTS:
            break
        if k and gained > _SAME_SIDE * standoff:
            break
        contact = lookout.contacts[count]
        for j in range(len(q)):
            contact[j] = 0.0
        contact[CLEARANCE], contact[PAIR] = found.distance - gained - keep, p
        point, normal = move(second, found.point), rotate(second, found.normal)
        _add_rates(world, frames, q, world.pairs[p, FRAME_A], point, normal, contact)
        _add_rates(world, frames, q, world.pairs[p, FRAME_B], point, times(-1.0, normal), contact)
        aside, count = plus(aside, standoff, found.normal), count + 1
    return least, count


@inlined
def is_plain(ledger: Array, p: int) -> bool:
    """Whether a pair has no ghost, and is not on its way out from too near a start."""
    return bool(ledger[KEEP, p] >= max(ledger[RULE, p], 0.0))


@kernel
def survey(lookout: Lookout, q: Array, travel: Array) -> int:
    """Bring the rooms up to date, before each joint may travel some way; count the contacts."""
    world, proof, measured = lookout.world, lookout.proof, lookout.measured
    frames, ledger, count = proof.frames[0], proof.ledger, 0
    place(world.linkage, q, frames)
    for p in range(len(measured)):
        keep, near, plain = ledger[KEEP, p], NEAR * lookout.standoffs[p], is_plain(ledger, p)
        if plain and near < measured[p] and ledger[ROOM, p] < _WORN * measured[p]:
            needed = near + top_speed(proof.levers, p, CLOSING, travel)
            if ledger[ROOM, p] < needed:
                enough = keep + min(2.0 * needed, _AMPLE * proof.size)
                effort = Effort(keep + proof.margin, min(enough, keep + 4.0 * near), enough, FAIR)
                distance = from_table(world, q, p, effort)
                if not distance > keep + near:
                    distance = distance_of(world_for(lookout, p), frames, p, effort)
                measured[p] = distance - keep - proof.margin
                ledger[ROOM, p] = max(ledger[ROOM, p], measured[p])
        clearance = ledger[ROOM, p]
        if clearance < near:
            clearance, count = _add_contacts(lookout, q, p, count)
            measured[p] = clearance - proof.margin
            ledger[ROOM, p] = max(ledger[ROOM, p], measured[p] if plain else 0.0)
        lookout.clearances[p] = clearance
    return count


@kernel
def pass_along(lookout: Lookout, curve: Array) -> None:
    """Move the set point along a curve that has been proven."""
    proof, trial, travel = lookout.proof, lookout.trial, scratch(MOST_JOINTS)
    for j in range(curve.shape[1]):
        travel[j] = abs(curve[-1, j] - curve[0, j])
    special = False
    for p in range(proof.ledger.shape[1]):
        trial.ledger[ROOM, p] = proof.ledger[ROOM, p] - top_speed(proof.levers, p, CLOSING, travel)
        special |= not is_plain(proof.ledger, p)
    if special:  # Those pairs must be seen to get out, and their ghosts must keep up.
        for p in range(proof.ledger.shape[1]):
            if is_plain(proof.ledger, p):
                proof.ledger[ROOM, p] = math.inf
            else:
                trial.ledger[ROOM, p] = 0.0
        advance(lookout.world, curve, proof, 0.0)
    for p in range(proof.ledger.shape[1]):
        proof.ledger[ROOM, p] = trial.ledger[ROOM, p]
