"""Shortening a way along a path, within the freedom that the path leaves.

Each configuration in turn goes toward the line between its neighbours, and back onto its own pose.
It overshoots a little, as in successive over-relaxation, so a long way straightens in few sweeps.
"""

import math

from ...checks import Array
from ...geometry.frames import cross, dot, get_frame, plus, put_frame, times
from ...kernels.jit import FLOAT, INT, copy, entry, kernel, reads, scratch, writes
from ...model.kinematics import Task, forward
from ...model.serial import MOST_JOINTS
from ...model.turns import LOWER, UPPER, WEIGHT
from ...solvers.numeric.newton import settle

_OVERSHOOT = 1.7
_LONGEST = 0.15  # rad or reaches in one sweep
_SOFT = 0.02  # rad or reaches that are added to each step, so that none pulls without bound
_EXACT, _STILL = 1e-9, 1e-5  # a residual, and the move of a sweep that is the last


@kernel
def _apart(a: Array, b: Array, box: Array) -> float:
    square = 0.0
    for v in range(len(box)):
        square += box[v, WEIGHT] * (a[v] - b[v]) ** 2
    return math.sqrt(square)


@kernel
def _lean(task: Task, x: Array, tilt: float) -> None:
    """Turn the target's z axis toward the tool's, as far as the cone allows."""
    table, dof, _, target = task
    own, (_, _, axis, position) = (
        forward(table, dof, x, scratch((MOST_JOINTS, 6))),
        get_frame(target, 0),
    )
    aside = plus(own[2], -dot(own[2], axis), axis)
    sine = math.sqrt(dot(aside, aside))
    angle = min(math.atan2(sine, dot(own[2], axis)), tilt)
    leaning = plus(times(math.cos(angle), axis), math.sin(angle) / max(sine, 1e-300), aside)
    put_frame(target, 0, (own[0], cross(leaning, own[0]), leaning, position))


@entry(reads(2), INT, reads(2), reads(2), writes(2))
def carry(table: Array, goal_kind: int, box: Array, target: Array, q: Array) -> None:
    """Move each row onto a target close by. One that does not get there gets a NaN."""
    x = scratch(MOST_JOINTS)
    task = table, len(box), goal_kind, target
    for i in range(len(q)):
        copy(q[i], x, len(box))
        if not settle(task, box, x, 8) < _EXACT:
            x[0] = math.nan
        copy(x, q[i], len(box))


@entry(reads(2), INT, reads(2), reads(2), FLOAT, reads(1), reads(1, INT), INT, writes(2))
def relax(
    table: Array,
    goal_kind: int,
    box: Array,
    targets: Array,
    tilt: float,
    seed: Array,
    pinned: Array,
    sweeps: int,
    q: Array,
) -> None:
    """Each row of q has a frame in `targets`. The way begins at a `seed` that is not empty."""
    dof, x, target = len(box), scratch(MOST_JOINTS), scratch((1, 12))
    task = table, dof, goal_kind, target
    for sweep in range(sweeps):
        most = 0.0
        for count in range(len(q)):
            i = len(q) - 1 - count if sweep % 2 else count
            if pinned[i]:
                continue
            after = q[min(i + 1, len(q) - 1)]
            copy(q[i - 1] if i else after, x, dof)
            for v in range(len(seed) * (i == 0)):
                x[v] = seed[v]
            back = 1.0 / (_apart(x, q[i], box) + _SOFT)
            ahead = 1.0 / (_apart(after, q[i], box) + _SOFT) * (i + 1 < len(q))
            for v in range(dof):
                move = _OVERSHOOT * ((back * x[v] + ahead * after[v]) / (back + ahead) - q[i, v])
                x[v] = q[i, v] + min(max(move, -_LONGEST), _LONGEST)
                x[v] = min(max(x[v], box[v, LOWER]), box[v, UPPER])
            put_frame(target, 0, get_frame(targets, i))
            if tilt:
                _lean(task, x, tilt)
            if settle(task, box, x, 8) < _EXACT and _apart(x, q[i], box) < 3.0 * _LONGEST:
                most = max(most, _apart(x, q[i], box))
                copy(x, q[i], dof)
        if most < _STILL:
            return
