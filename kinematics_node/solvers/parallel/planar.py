"""Every assembly mode of a planar platform, by intersecting three quadrics (Husty; Otaif).

The kinematic mapping takes a turn by phi and a shift by the complex number t to the point
(r, d) = (e^(i phi / 2), t conj(r) / 2) of a projective space. There each constraint is the quadric

    4 k |d|^2 + 2 Re(conj(d) (alpha r + beta conj(r))) + gamma |r|^2 + Re(delta r^2) = 0.

A plane of constant phi cuts it in a circle, or a line if k = 0: k |t|^2 + a x + b y + c = 0. Three
circles meet where the null vector m of their coefficients has m0 m3 = m1^2 + m2^2, and three lines
where m0 = 0. That is of degree three in (cos phi, sin phi), so there are up to six modes.
"""

from itertools import combinations
from typing import Any

import numpy as np

from ...algebra.circle_roots import ROOTS, UNSURE, root_finder
from ...checks import Array
from ...geometry.frames import cross, dot
from ...kernels.formulas import formula
from ...kernels.jit import entry, kernel, reads, scratch, writes
from ...kernels.lanes import Lanes, where
from ...model.leg_constraints import DISTANCE, ON_BASE_LINE, get_constraint
from ...model.legs import constraints_of
from ...model.results import Assemblies
from ...model.tolerances import EXACT, SAME, SINGULAR_MARGIN
from . import assembly_modes
from .mode_following import assemble, put_assembly

MOST = 6

_MINOR_NOISE = 1e-14  # the rounding error of a minor
_ZOOMS = 8
_POLISH_STEPS = 4
_NEARLY_REAL = 0.05  # rad; rounding scatters a root of multiplicity six by less
_SAME_MODE = 1e-7
_NO_HARMONIC = 1e-13  # of the largest; a smaller one is rounding, and would add a far root


@kernel
def _quadrics(constraints: Array, out: Array) -> None:
    """For each constraint: k, gamma, and the real and imaginary parts of alpha, beta and delta."""
    for i in range(3):
        kind, base, platform, value = get_constraint(constraints, i)
        b, p = complex(base[0], base[1]), complex(platform[0], platform[1])
        if kind == DISTANCE:
            gamma = dot(base, base) + dot(platform, platform) - value * value
            k, alpha, beta, delta = 1.0, 2.0 * p, -2.0 * b, -2.0 * p * b.conjugate()
        elif kind == ON_BASE_LINE:
            k, gamma, alpha, beta, delta = 0.0, -value, 0j, b, p * b.conjugate()
        else:
            k, gamma, alpha, beta, delta = 0.0, -value, -p, 0j, p * b.conjugate()
        row = k, gamma, alpha.real, alpha.imag, beta.real, beta.imag, delta.real, delta.imag
        size = k + abs(gamma) + abs(alpha) + abs(beta) + abs(delta)
        for j in range(8):
            out[i, j] = row[j] / size


@formula
def _circle(quadric: Array, cos: Lanes, sin: Lanes) -> Any:
    k, gamma, alpha_x, alpha_y = quadric[0], quadric[1], quadric[2], quadric[3]
    a, b = alpha_x * cos - alpha_y * sin + quadric[4], alpha_x * sin + alpha_y * cos + quadric[5]
    return k, a, b, gamma + quadric[6] * cos - quadric[7] * sin


@formula
def _null_vector(quadrics: Array, cos: Lanes, sin: Lanes) -> Any:
    """(|t|^2, x, y, 1), up to a factor. For three lines, the first is their determinant."""
    u, v = _circle(quadrics[0], cos, sin), _circle(quadrics[1], cos, sin)
    w = _circle(quadrics[2], cos, sin)
    k, a, b, c = (u[0], v[0], w[0]), (u[1], v[1], w[1]), (u[2], v[2], w[2]), (u[3], v[3], w[3])
    first = dot(a, cross(b, c))
    # For three lines, least squares: the normal of a and b takes the place of k.
    k = tuple(where(_all_lines(quadrics), *each) for each in zip(cross(a, b), k, strict=True))
    return first, -dot(k, cross(b, c)), dot(k, cross(a, c)), -dot(k, cross(a, b))


def _all_lines(quadrics: Array) -> Lanes:
    return 1.0 - (quadrics[0, 0] + quadrics[1, 0] + quadrics[2, 0] > 0.0)


@formula
def _condition(quadrics: Array, cos: Lanes, sin: Lanes) -> tuple[Lanes, Lanes]:
    m, lines = _null_vector(quadrics, cos, sin), _all_lines(quadrics)
    size = abs(m[0]) + abs(m[1]) + abs(m[2]) + abs(m[3]) + _MINOR_NOISE
    circles = m[0] * m[3] - m[1] * m[1] - m[2] * m[2]
    return where(lines, m[0], circles), _MINOR_NOISE * where(lines, 1.0, size)


_find_roots = root_finder(3, _condition)


@entry(reads(2), reads(1), writes(2))
def solve(table: Array, q: Array, rows: Array) -> int:
    """Fill a row for each assembly mode; return their number, or UNSURE."""
    constraints, quadrics = scratch((3, 8)), scratch((3, 8))
    constraints_of(table, q, constraints)
    cos, sin = scratch(ROOTS), scratch(ROOTS)
    _quadrics(constraints, quadrics)
    count, turns = _find_roots(quadrics, _ZOOMS, cos, sin), scratch((MOST, 2))
    for i in range(count):
        c, s = cos[i], sin[i]
        m = _null_vector(quadrics, c, s)
        origin = m[1] / m[3], m[2] / m[3], 0.0
        rough = (c, s, 0.0), (-s, c, 0.0), (0.0, 0.0, 1.0), origin
        frame, residual, margin = assemble(constraints, rough, _POLISH_STEPS)
        if not (residual < 0.01 * EXACT and abs(margin) > SINGULAR_MARGIN):
            return UNSURE
        turns[i, 0], turns[i, 1] = frame[0][0], frame[0][1]
        for j in range(i):
            if abs(turns[i, 0] - turns[j, 0]) + abs(turns[i, 1] - turns[j, 1]) < _SAME_MODE:
                return UNSURE
        put_assembly(table, frame, residual, margin, rows[i])
    return count


@entry(writes(2), reads(1), writes(1), writes(3))
def _sample(constraints: Array, angles: Array, values: Array, circles: Array) -> None:
    quadrics = scratch((3, 8))
    _quadrics(constraints, quadrics)
    for i in range(len(angles)):
        cos, sin = np.cos(angles[i]), np.sin(angles[i])
        values[i] = _condition(quadrics, cos, sin)[0]
        for leg in range(3):
            circle = _circle(quadrics[leg], cos, sin)
            for j in range(4):
                circles[i, leg, j] = circle[j]


def condition(constraints: Array, angles: Array) -> tuple[Array, Array]:
    """At each angle, the value that is zero at a mode, and (k, a, b, c) of the three circles."""
    values, circles = np.empty(len(angles)), np.empty((len(angles), 3, 4))
    _sample(constraints, np.ascontiguousarray(angles), values, circles)
    return values, circles


def prepare() -> None:
    assembly_modes.prepare()
    solve.ready()
    _sample.ready()


def complex_angles(constraints: Array) -> Array:
    """The complex roots in phi. Seven samples give the condition's harmonics."""
    harmonics = np.fft.fftshift(np.fft.fft(condition(constraints, 2 * np.pi * np.arange(7) / 7)[0]))
    harmonics[np.abs(harmonics) < _NO_HARMONIC * np.abs(harmonics).max()] = 0.0
    z = np.roots(harmonics[::-1]).astype(complex)
    return np.log(z[z != 0]) / 1j


def solve_by_complex_roots(table: Array, q: Array) -> Assemblies:
    """From the nearly real roots, and each point at which two of their circles meet."""
    constraints = assembly_modes.constraints_at(table, q)
    angles = complex_angles(constraints)
    angles = angles.real[np.abs(angles.imag) < _NEARLY_REAL]
    starts, roots = [], []
    for angle, circles in zip(angles, condition(constraints, angles)[1], strict=True):
        points = np.vstack([_meet(circles[list(pair)]) for pair in combinations(range(3), 2)])
        starts += [(x, y, angle) for x, y in points]
        lifted = np.column_stack([(points**2).sum(axis=1), points, np.ones(len(points))])
        roots.append((*points[np.abs(lifted @ circles.T).sum(axis=1).argmin()], angle))
    return assembly_modes.assemblies_from(
        table, constraints, np.reshape(starts, (-1, 3)), np.reshape(roots, (-1, 3)), search=True
    )


def _meet(circles: Array) -> Array:
    """Two points at which two circles or lines meet, or come nearest."""
    first, second = circles[np.argsort(-circles[:, 0])]
    line = second - first * (second[0] / first[0] if first[0] else 0.0)
    if np.hypot(*line[1:3]) < SAME:  # They are concentric, and any diameter will do.
        line = np.array([0.0, 2 * first[0], 0.0, first[1]])
    normal = line[1:3] / np.hypot(*line[1:3])
    foot, along = -normal * line[3] / np.hypot(*line[1:3]), np.array([-normal[1], normal[0]])
    constant = first[0] * foot @ foot + first[1:3] @ foot + first[3]
    steps = np.roots([first[0], first[1:3] @ along, constant]).real.clip(-1e6, 1e6)
    return foot + np.outer(steps if len(steps) else [0.0], along)
