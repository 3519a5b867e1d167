"""The distances of near links that only one or two joints move against each other.

Such a pair would take most of every check, as a forearm and a wrist are always a centimetre apart.
So it is measured once, at the centre of each cell of a grid over those joints. Within a cell it can
be nearer only by the levers times the joints' offsets.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...checks import Array, sealed
from ...kernels import cache
from ...kernels.jit import FLOAT, INT, entry, inlined, reads, writes
from ...kernels.threads import in_parallel
from ...model.serial import LIFT, SLIDE, TURN, VARIABLE
from ..distance.gaps import Effort, distance, place
from ..distance.layout import FITTED, PARENT, WORLD, World
from ..speeds import CLOSING, levers_of

# Columns of a table: its pair, two joints, their levers, and then the cells.
PAIR, _JOINTS, _LEVERS, _CELLS = 0, 1, 3, 5
_SIDE = 128  # cells in a turn
_STEP = 2 * math.pi / _SIDE
_NEAR = 0.03  # of the robot's size; a pair that is mostly farther apart needs no table
_DIGITS = 9  # to which two linkages must agree to share tables; far finer than any margin
_PROBES = 32
_SHARE = 0.8  # of the true distance, that a cell has at least


def tables_of(world: World, dof: int, size: float) -> Array:
    """A row for each pair of a robot's links that is worth one."""
    linkage = _unmounted(world.linkage)
    content = b"".join(x.tobytes() for x in (linkage, world.pairs, world.robot.points))
    rows = cache.remembered(__name__, content, lambda: _tabled(world, dof, size))
    return rows.reshape(-1, _CELLS + _SIDE**2)


def _unmounted(linkage: Array) -> Array:
    """The same numbers wherever the robot is mounted, since its own distances are the same."""
    rows, on_base = linkage[1:].copy(), linkage[1:, PARENT] == 0
    frames = rows[on_base, :12].reshape(-1, 4, 3)  # three axes, and an origin
    frames[:, 3] -= frames[0, 3].copy()
    rows[on_base, :12] = (frames @ frames[0, :3].T).reshape(-1, 12)
    return rows.round(_DIGITS) + 0.0  # without negative zeros


def _tabled(world: World, dof: int, size: float) -> Array:
    levers, tables = levers_of(world, np.zeros(dof))[CLOSING].T, []
    rows = world.linkage[world.linkage[:, VARIABLE] >= 0]
    endless = (rows[:, SLIDE] != 0) | (rows[:, LIFT] != 0) | (np.abs(rows[:, TURN]) != 1)
    probes = np.random.default_rng(0).uniform(-np.pi, np.pi, (_PROBES, dof))
    for p in np.flatnonzero(world.pairs[:, FITTED]).tolist():
        joints = np.flatnonzero(levers[p])
        if not 0 < len(joints) <= 2 or np.isin(joints, rows[endless, VARIABLE]).any():
            continue
        if np.median(_distances(world, p, probes, _NEAR * size)) < _NEAR * size:
            tables.append(_table(world, p, joints, levers[p], 2 * _NEAR * size))
    return np.array(tables)


def _table(
    world: World, p: int, joints: Sequence[int] | Array, levers: Array, most: float
) -> Array:
    """With one joint, only the diagonal counts."""
    cells = np.indices((_SIDE,) * len(joints)).reshape(len(joints), -1)
    q, table = np.zeros((cells.shape[1], len(levers))), np.zeros(_CELLS + _SIDE**2)
    q[:, joints] = _STEP * cells.T
    table[:_CELLS] = p, joints[0], joints[-1], levers[joints[0]], levers[joints[1:]].sum()
    table[_CELLS + _SIDE * cells[0] + cells[-1]] = _distances(world, p, q, most)
    return table


def _distances(world: World, p: int, q: Array, most: float) -> Array:
    found = np.empty(len(q))

    def work(part: slice) -> None:
        _measure(world, p, q[part], most, np.empty((len(world.linkage), 12)), found[part])

    in_parallel(work, len(q), _SIDE)
    return sealed(found)


@entry(WORLD, INT, reads(2), FLOAT, writes(2), writes(1))
def _measure(world: World, p: int, q: Array, most: float, frames: Array, found: Array) -> None:
    for k in range(len(q)):
        place(world.linkage, q[k], frames)
        found[k] = distance(world, frames, p, Effort(0.0, most, most, _SHARE))


@inlined
def joints_of(table: Array) -> tuple[int, int]:
    return int(table[_JOINTS]), int(table[_JOINTS + 1])


@inlined
def look_up(table: Array, a: float, b: float) -> tuple[float, float]:
    """At the values of its two joints: a lower bound, and the distance in the cell's centre."""
    i, j = np.rint(a / _STEP), np.rint(b / _STEP)
    middle = table[_CELLS + _SIDE * (int(i) & (_SIDE - 1)) + (int(j) & (_SIDE - 1))]
    slack = table[_LEVERS] * abs(a - i * _STEP) + table[_LEVERS + 1] * abs(b - j * _STEP)
    return middle - slack, middle


def prepare() -> None:
    _measure.ready()
