"""Every assembly mode of a Stewart platform, in Study parameters (Husty).

A pose is two quaternions: x turns, and y = t x shifts by t. They satisfy x . y = 0. A leg from
the base point b to the platform point p, of length l, adds the quadric

    |x p - b x + y|^2 = l^2 |x|^2.

The seven quadrics have 40 roots, which the tracker follows from those of a general platform. One
linear equation in general position fixes the scale of (x, y), so that no path leaves for infinity.
"""

from typing import Any

import numpy as np

from ...algebra.homotopy import Family
from ...algebra.tracker import ARGUMENTS, REGULAR, tracker
from ...checks import Array
from ...geometry.frames import Vector, cross, dot, plus, times
from ...geometry.poses import rotation_rows
from ...geometry.study import quaternion_product
from ...kernels.jit import entry, inlined, kernel
from ...kernels.lanes import Lanes, scratch_complex_lanes, spread
from ...model.results import Assemblies
from . import assembly_modes

MOST = 40

_CHART = np.cos(np.arange(1.0, 17.0) ** 2).reshape(2, 8)  # its real and imaginary coefficients
_NEARLY_REAL = 1e-2
_NO_ROTATION = 1e-3  # a root whose x is a smaller share of it is at infinity


@inlined
def _twisted(w: Lanes, u: Vector, minus: Vector, more: Vector) -> tuple[Lanes, Vector]:
    """x p - b x for x = (w, u), from p - b and p + b. As a map of x, it is skew."""
    return -dot(u, minus), plus(cross(u, more), w, minus)


@kernel
def _quadrics(
    chart: Array, start: Array, end: Array, t: Lanes, x: Array, a: Array, slopes: bool
) -> None:
    c = scratch_complex_lanes(7)
    w, u = x[0], (x[1], x[2], x[3])
    for i in range(6):
        for k in range(7):
            c[k] = end[i, k] + t * (start[i, k] - end[i, k])
        minus, more = (c[0], c[1], c[2]), (c[3], c[4], c[5])
        s, v = _twisted(w, u, minus, more)
        s, v = s + x[4], plus(v, 1.0, (x[5], x[6], x[7]))
        a[i, 8] = 0.5 * (s * s + dot(v, v) - c[6] * (w * w + dot(u, u)))
        if slopes:
            a[i, 4], (a[i, 5], a[i, 6], a[i, 7]) = s, v
            s, v = _twisted(s, v, minus, more)
            a[i, 0], (a[i, 1], a[i, 2], a[i, 3]) = -s - c[6] * w, times(-1.0, plus(v, c[6], u))
    a[6, 8], a[7, 8] = spread(0j), spread(-1.0 + 0j)
    for j in range(8):
        a[6, j], a[7, j] = x[j ^ 4], spread(complex(chart[0, j], chart[1, j]))
        a[6, 8] += 0.5 * a[6, j] * x[j]
        a[7, 8] += a[7, j] * x[j]


_track_quadrics = tracker(_quadrics, 8, 8)


@entry(*ARGUMENTS)
def track(
    chart: Array,
    start: Array,
    end: Array,
    starts: Array,
    bend: float,
    care: float,
    bound: float,
    ends: Array,
    outcomes: Array,
) -> None:
    _track_quadrics(chart, start, end, starts, bend, care, bound, ends, outcomes)


def _parameters(base: Array, platform: Array, lengths: Array) -> Array:
    return np.column_stack([platform - base, platform + base, lengths**2]).astype(complex)


def _examples(random: np.random.Generator) -> list[tuple[Array, Array]]:
    base, platform = random.normal(size=(2, 6, 3))
    x, shift = random.normal(size=4), random.normal(size=3)
    rotation = np.array(rotation_rows(*np.roll(x, -1))) / (x @ x)
    lengths = np.linalg.norm(platform @ rotation.T + shift - base, axis=1)
    root = np.append(x, quaternion_product((0, *shift), x))
    return [(_parameters(base, platform, lengths), root / (root @ (_CHART[0] + 1j * _CHART[1])))]


def _general(random: np.random.Generator) -> Array:
    return 0.5 * (random.normal(size=(6, 7)) + 1j * random.normal(size=(6, 7)))


def _signature(roots: Array) -> Array:
    return roots / (1 + np.abs(roots))


FAMILY = Family("stewart", track, _CHART, _examples, _general, _signature, np.zeros(8))


def prepare() -> None:
    assembly_modes.prepare()
    track.ready()
    _ = FAMILY.start


def _coordinates(roots: Any, stretch: float) -> Array:
    """Real Study parameters as values of the carrier."""
    w, x, y, z = roots[:, :4].T
    square = (roots[:, :4] ** 2).sum(axis=1)
    shifts = np.array(quaternion_product(roots[:, 4:].T, (w, -x, -y, -z))[1:]) / square
    rotations = np.array(rotation_rows(x, y, z, w)) / square
    return assembly_modes.spatial_coordinates(rotations.transpose(2, 0, 1), stretch * shifts.T)


def solve(table: Array, q: Array) -> Assemblies:
    constraints = assembly_modes.constraints_at(table, q)
    stretch = max(1.0, constraints[:, 7].max())  # The tracker likes lengths near 1.
    b, p, lengths = (
        constraints[:, 1:4] / stretch,
        constraints[:, 4:7] / stretch,
        constraints[:, 7] / stretch,
    )
    ends = FAMILY.solve(_parameters(b, p, lengths))
    # A real root is a real vector times a phase, which its largest part shows.
    largest = np.take_along_axis(ends.x, np.abs(ends.x).argmax(axis=1)[:, None], axis=1)
    roots, stalled = ends.x / largest, ends.outcomes != REGULAR
    finite = np.abs((roots[:, :4] ** 2).sum(axis=1)) > _NO_ROTATION**2
    real = finite & (np.abs(roots.imag).max(axis=1) < _NEARLY_REAL)
    # Two real roots that are about to part look like a complex pair to a path that stalls.
    parting = roots[real & stalled]
    starts = [roots.real[real], parting.real + parting.imag, parting.real - parting.imag]
    coordinates = _coordinates(np.vstack([*starts, roots.real[finite & stalled & ~real]]), stretch)
    degenerate = bool(stalled.any())
    return assembly_modes.assemblies_from(
        table, constraints, coordinates, coordinates[: real.sum()], degenerate, ends.complete
    )
