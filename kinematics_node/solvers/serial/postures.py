"""Checking proposed postures of six revolute joints against the forward kinematics.

Frames here are relative to the first joint's. An array of angles holds (cos, sin) of each joint,
with a posture in each lane.
"""

import math
from typing import Any

from ...algebra.circle_roots import UNSURE
from ...algebra.linear import back_substitute, matrix, reflect
from ...checks import Array
from ...geometry.frames import (
    Angle,
    cross,
    direction,
    dot,
    get_frame,
    plus,
)
from ...kernels.elementary import angle
from ...kernels.formulas import formula, subroutine
from ...kernels.jit import inlined
from ...kernels.lanes import WIDTH, Lanes, joined, phase, root, scratch_of, store, total, transposed
from ...kernels.traced import Memory
from ...model.serial import COLUMNS

_scratch_rows = scratch_of(8)
_POLISHED = 3e-14  # residual at which Newton's method has nothing to add
_NEWTON_STEPS = 4
_LEAST_MARGIN = 1e-8  # with less, a posture may belong to a self-motion
_SAME_JACOBIAN = 1e-11  # rad; a shorter step changes the margin by about as little
_SAME_POSTURE = 1e-7  # rad
_IDENTITY = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, 0.0)
_TRIANGLE = [(i, j) for i in range(6) for j in range(i, 7)]


def get_angle(angles: Memory, joint: int) -> Angle:
    return angles[joint, 0], angles[joint, 1]


def put_angle(angles: Memory, joint: int, value: Angle) -> None:
    angles[joint, 0], angles[joint, 1] = value


@subroutine
def _forward(table: Memory, targets: Memory, angles: Memory, a: Memory) -> Lanes:
    """Fill in each joint's origin and axis, and then the error, as columns. Gives the residual."""
    table, angles, a = table.part(0, 7, COLUMNS), angles.part(0, 6, 2), a.part(0, 6, 7)
    rows = []
    for k in range(3):  # Each row of a frame moves by itself, and one fits in the registers.
        x, y, z, p = (column[k] for column in _IDENTITY)
        for i in range(6):
            a[k, i], a[3 + k, i] = p, z
            (cos, sin), link = get_angle(angles, i), get_frame(table, i + 1)
            row = cos * x + sin * y, cos * y - sin * x, z
            x, y, z, p = (*(dot(row, axis) for axis in link[:3]), p + dot(row, link[3]))
        rows.append((x, y, z, p))
    tip, target = list(zip(*rows, strict=True)), get_frame(targets, 0)
    shift = plus(target[3], -1.0, tip[3])
    chords = [plus(target[k], -1.0, tip[k]) for k in range(3)]
    spin = [0.5 * sum(each) for each in zip(*map(cross, target, chords), strict=True)]
    for k, x in enumerate((*shift, *spin)):
        a[k, 6] = x
    return root(dot(shift, shift) + 0.5 * sum(dot(chord, chord) for chord in chords))


@formula
def _make_triangular(joints: Memory, targets: Memory, r: Memory) -> None:
    """[J | error], from what `_forward` found."""
    lines = [[[joints[k + row, i] for row in range(3)] for k in (0, 3)] for i in range(1, 6)]
    tip = get_frame(targets, 0)[3]
    columns = [
        (*cross(axis, plus(tip, -1.0, origin)), *axis)
        for origin, axis in [(_IDENTITY[3], _IDENTITY[2]), *lines]
    ]
    a = matrix(zip(*columns, (joints[k, 6] for k in range(6)), strict=True))
    for k in range(5):
        reflect(a, k, 6, 7)
    for place in _TRIANGLE:
        r[place] = a[place]


@formula
def _newton_step(r: Memory, angles: Memory) -> Lanes:
    """Returns the square of its length."""
    a = {place: r[place] for place in _TRIANGLE}
    back_substitute(a, 6, 6)
    for i in range(6):
        cos, sin = get_angle(angles, i)
        put_angle(angles, i, direction(cos - a[i, 6] * sin, sin + a[i, 6] * cos))
    return sum(a[i, 6] * a[i, 6] for i in range(6))


def _margin(r: Memory) -> Lanes:
    """1 / |J^-1| in the Frobenius norm, signed as det J, from the triangular factor of J."""
    reciprocal, square = [1.0 / r[i, i] for i in range(6)], 0.0
    for i in range(6):
        row = {i: reciprocal[i]}
        for j in range(i + 1, 6):
            row[j] = -sum(row[k] * r[k, j] for k in range(i, j)) * reciprocal[j]
        square += sum(entry * entry for entry in row.values())
    return phase(math.prod(reciprocal)) / root(square)


@formula
def _write_rows(angles: Memory, r: Memory, residual: Lanes, rows: Memory) -> Lanes:
    """A row of results for each lane. Returns the signed margins."""
    margin = _margin(r)
    columns = [*(angle(*get_angle(angles, i)) for i in range(6)), residual, abs(margin)]
    for first in range(0, angles.width, WIDTH):
        lanes = [column.lanes(range(first, first + WIDTH)) for column in columns]
        for k, halves in enumerate(zip(transposed(lanes[:4]), transposed(lanes[4:]), strict=True)):
            rows[first + k] = joined(halves)
    return margin


@formula
def _in_all(valid: Lanes, holds: Lanes) -> float:
    return total(valid - valid * holds) < 0.5


def checker(width: int) -> Any:
    """A kernel for that many postures at a time."""
    scratch_lanes = scratch_of(width)

    @inlined
    def check(
        table: Array, targets: Array, angles: Array, valid: Lanes, results: Array, count: int
    ) -> tuple[int, float]:
        """Polish the postures and append the valid ones; return the count and their signs' sum."""
        a, r, rows = scratch_lanes((6, 7)), scratch_lanes((6, 7)), _scratch_rows(width)
        steps, moved = 0, True
        while True:
            residual = _forward(table, targets, angles, a)
            polished = _in_all(valid, residual < _POLISHED)
            if moved or not polished:
                _make_triangular(a, targets, r)
            if polished:
                break
            if steps == _NEWTON_STEPS:
                return UNSURE, 0.0
            steps, moved = (
                steps + 1,
                not _in_all(valid, _newton_step(r, angles) < _SAME_JACOBIAN**2),
            )
        margin = _write_rows(angles, r, residual, rows)
        if not _in_all(valid, abs(margin) > _LEAST_MARGIN):
            return UNSURE, 0.0
        for lane in range(width):
            store(results, count, rows[lane])
            count += valid[lane] != 0.0
        return count, total(valid * phase(margin))

    return check


@inlined
def repeats(results: Array, count: int) -> bool:
    for i in range(count):
        for j in range(i):
            for k in 3, 4, 5, 0, 1, 2:  # Postures often share their first angles.
                gap = abs(results[i, k] - results[j, k])
                if _SAME_POSTURE < gap < 2 * math.pi - _SAME_POSTURE:
                    break
            else:
                return True
    return False
