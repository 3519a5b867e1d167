"""The proof that a motion is free, by conservative advancement.

The motion is a Bezier curve in joint space, whose control points bound each joint's rate, and so
each pair's speed of closing. A pair that is some way apart needs no look until that room may be
used up.

A pair that slides has little room, and would need a look at every hair's breadth. But over a step
h, each point strays from its chord by at most h^2 / 8 times its acceleration. So the pair is also
free for that step if the hull of the body's two places is, with that much to spare.
"""

import math
from typing import NamedTuple

from ..checks import Array
from ..geometry.frames import Vector, dot
from ..kernels.jit import FLOAT, entry, inlined, kernel, reads, record, scratch, writes
from ..model.serial import MOST_JOINTS
from .coarse.estimates import estimate, from_table
from .distance.depth import eased, shifted, within
from .distance.gaps import EXACT, FAIR, Effort, gap, place, relative, standing
from .distance.layout import WORLD, Placement, World
from .speeds import CLOSING, MOVING, TURNING, top_speed

# A look finds a pair more than its margin apart. Until the next, it keeps this share of that.
KEPT = 0.75
# Rows of a ledger, which has a column for each pair. KEEP is the distance that it must keep now,
# and RULE the one that it must keep once it has got that far. SHIFT is its ghost's, in three.
ROOM, SPEED, COMFORT, KEEP, RULE, SHIFT = range(6)
LEDGER_ROWS = 8

_MOST_CONTROLS = 6
_REFINED, _AMPLE = 0.008, 0.08  # of the robot's size: the clearances that are worth any work
TAPER = 0.6  # rad or reaches from a path's end, over which its comfort comes in
_SWEEP_GAIN = 6.0  # times the plain step, from which a sweep is worth trying


class Proof(NamedTuple):
    """What a proof needs beside the world, and what it carries from one curve to the next."""

    margin: float
    size: float  # of the robot
    ends: Array  # of the path, toward which the comfort tapers off
    units: Array  # of the joints
    levers: Array  # see `speeds`
    frames: Array  # room for two placings of the linkage
    ledger: Array


PROOF = record(Proof, FLOAT, FLOAT, reads(2), reads(1), reads(3), writes(3), writes(2))


@kernel
def _on_curve(controls: Array, s: float, q: Array) -> None:
    """By de Casteljau's algorithm."""
    points = scratch(_MOST_CONTROLS)
    for v in range(len(q)):
        for k in range(len(controls)):
            points[k] = controls[k, v]
        for left in range(len(controls) - 1, 0, -1):
            for k in range(left):
                points[k] += s * (points[k + 1] - points[k])
        q[v] = points[0]


@inlined
def _bound_joints(controls: Array, bounds: Array) -> None:
    """Each joint's greatest rate and acceleration on a curve, in size."""
    degree = len(controls) - 1
    for v in range(controls.shape[1]):
        rate = bend = step = 0.0
        for k in range(1, degree + 1):
            step, before = controls[k, v] - controls[k - 1, v], step
            rate = max(rate, abs(step))
            bend = max(bend, abs(step - before) * (k > 1))
        bounds[0, v], bounds[1, v] = degree * rate, degree * (degree - 1) * bend


@inlined
def separation(a: Array, b: Array, units: Array) -> float:
    square = 0.0
    for v in range(len(units)):
        square += ((a[v] - b[v]) / units[v]) ** 2
    return math.sqrt(square)


@inlined
def _shift(notes: Array) -> Vector:
    return notes[SHIFT], notes[SHIFT + 1], notes[SHIFT + 2]


@kernel
def _look_closely(world: World, p: int, proof: Proof) -> tuple[float, float]:
    """For a pair that has a ghost, or that started too near and may now have got out.

    It gives the clearance beyond what the pair must keep, and how far the pair may part before the
    next look, so that it cannot get out and come back unseen.
    """
    notes, placement = proof.ledger[:, p], standing(relative(world, proof.frames[0], p))
    out = 2.0 * proof.margin  # so that a pair which is only just out has room to go on
    while True:
        keep, shift = notes[KEEP], _shift(notes)
        if keep < 0.0:
            shift, found = eased(world, p, placement, shift, -keep)
            notes[SHIFT], notes[SHIFT + 1], notes[SHIFT + 2] = shift
            if keep >= notes[RULE] or found.distance <= 0.0:
                return found.distance, math.inf
        level = min(notes[RULE], 0.0) if keep < 0.0 else notes[RULE]
        ghost, nearer = shifted(placement, shift), within(shift, max(-level, 0.0))
        least = max(level, 0.0) + out
        way = Placement(ghost.first, shifted(placement, nearer).first, keep < 0.0)
        if keep < level and gap(world, p, way, Effort(least, least, least, FAIR)).distance > least:
            notes[KEEP] = level
            notes[SHIFT], notes[SHIFT + 1], notes[SHIFT + 2] = nearer
            continue
        most = least + 2.0 * out + max(-keep, 0.0)
        found = gap(world, p, ghost, Effort(0.0, most, most, EXACT))
        parting = max(level + 2.0 * out - found.distance + dot(shift, found.normal), out)
        return found.distance - max(keep, 0.0), parting if keep < level else math.inf


@kernel
def _swept_step(
    world: World, p: int, proof: Proof, controls: Array, bounds: Array, sizes: Vector
) -> float:
    """How much of a curve a sweep proves pair p free for; 0 if hardly more than its room does.

    `sizes` are the place on the curve, the clearance that is to be kept, and the longest step.
    """
    (s, kept, longest), notes = sizes, proof.ledger[:, p]
    speed = top_speed(proof.levers, p, MOVING, bounds[0])
    spin = top_speed(proof.levers, p, TURNING, bounds[0])
    acceleration = top_speed(proof.levers, p, MOVING, bounds[1]) + 2.0 * spin * speed
    step, plain = math.sqrt(4.0 * notes[ROOM] / acceleration), notes[ROOM] / notes[SPEED]
    step, q = min(step, longest), scratch(MOST_JOINTS)[: controls.shape[1]]
    while step > _SWEEP_GAIN * plain:
        _on_curve(controls, s + step, q)
        place(world.linkage, q, proof.frames[1])
        first, last = relative(world, proof.frames[0], p), relative(world, proof.frames[1], p)
        least = max(notes[KEEP], 0.0) + kept + acceleration * step * step / 8.0
        way = shifted(Placement(first, last, True), _shift(notes))
        if gap(world, p, way, Effort(least, least, least, FAIR)).distance > least:
            return step
        step /= 4.0
    return 0.0


@inlined
def _taper(q: Array, proof: Proof) -> float:
    taper = 1.0
    for k in range(len(proof.ends)):
        taper = min(taper, separation(q, proof.ends[k], proof.units) / TAPER)
    return taper


@kernel
def advance(world: World, controls: Array, proof: Proof, beyond: float) -> tuple[float, int]:
    """How much of a curve is free, and the pair that ends it or -1.

    The ledger's room carries over from the curve before. `beyond` more such curves may follow.
    """
    frames, ledger, size = proof.frames[0], proof.ledger, proof.size
    q, bounds = scratch(MOST_JOINTS)[: controls.shape[1]], scratch((2, MOST_JOINTS))
    _bound_joints(controls, bounds)
    speeds = ledger[SPEED]
    for p in range(len(speeds)):
        speeds[p] = 0.0
    for v in range(len(q)):
        levers, rate = proof.levers[CLOSING, v], bounds[0, v]
        for p in range(len(speeds)):
            speeds[p] += levers[p] * rate
    s = step = 0.0
    while s < 1.0:
        taper, placed, last_step, step = -1.0, False, step, 1.0
        for p in range(ledger.shape[1]):
            speed, keep = ledger[SPEED, p], ledger[KEEP, p]
            ledger[ROOM, p] -= last_step * speed
            if ledger[ROOM, p] <= speed * min(1.0 - s, max(last_step / 2, 1e-9)):
                if taper < 0.0:
                    _on_curve(controls, s, q)
                    taper = _taper(q, proof)
                wanted, parting = proof.margin + taper * ledger[COMFORT, p], math.inf
                least, needed = keep + wanted, speed * (1.0 - s + beyond)
                enough, ample = min(needed, _REFINED * size), min(needed, _AMPLE * size)
                effort = Effort(least, least + enough, least + ample, FAIR)
                started_near = keep < max(ledger[RULE, p], 0.0)
                clearance = -math.inf if started_near else from_table(world, q, p, effort) - keep
                if not clearance > wanted:
                    if not placed:
                        place(world.linkage, q, frames)
                        placed = True
                    if started_near:
                        clearance, parting = _look_closely(world, p, proof)
                    else:
                        clearance = estimate(world, frames, p, effort) - keep
                if not clearance > wanted:
                    return s, p
                ledger[ROOM, p] = min(clearance - KEPT * wanted, parting)
                longest = min(1.0 - s, parting / speed)
                if placed and _SWEEP_GAIN * ledger[ROOM, p] < longest * speed:
                    sizes = s, KEPT * wanted, longest
                    swept = _swept_step(world, p, proof, controls, bounds, sizes)
                    ledger[ROOM, p] = max(ledger[ROOM, p], swept * speed)
            if ledger[ROOM, p] < step * speed:
                step = ledger[ROOM, p] / speed
        step, s = min(step, 1.0 - s), s + step
    for p in range(ledger.shape[1]):
        ledger[ROOM, p] -= step * ledger[SPEED, p]
    return 1.0, -1


@entry(WORLD, reads(3), PROOF)
def prove(world: World, curves: Array, proof: Proof) -> tuple[float, int]:
    """How many of a row of curves are free, with a fraction, and the pair that ends them or -1."""
    for k in range(len(curves)):
        share, pair = advance(world, curves[k], proof, 1.0 * (len(curves) - k - 1))
        if pair >= 0:
            return k + share, pair
    return 1.0 * len(curves), -1
