"""All real roots of a trigonometric polynomial of degree d, with a proof that none is missed.

The circle is cut into eight arcs. On each, with u = tan((angle - centre) / 2), the polynomial
times (1 + u^2)^d is an ordinary one of degree 2d, which we hold in Bernstein's form. By Descartes'
rule an arc whose coefficients keep their sign has no root, and one where they change it once has
exactly one. Any other arc is halved. Complex roots are never computed.

In a cluster of roots the polynomial sinks into the rounding error of its larger values elsewhere,
so such an arc is sampled afresh. If the noise still hides a sign, as at a double root, the answer
is UNSURE.
"""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.np.unsafe.ndarray import to_fixed_tuple

from ..checks import Array
from ..kernels.formulas import formula, subroutine
from ..kernels.jit import inlined, kernel, scratch, scratch_integers
from ..kernels.lanes import WIDTH, Lanes, joined, load, read, scratch_of, store, total
from ..kernels.traced import Index, Memory
from . import bernstein

UNSURE = -1
ROOTS = 8  # are refined at a time

_scratch_roots = scratch_of(ROOTS)
_ARCS = 8
_OFFSET = 0.1234  # rad; keeps round angles off the ends of the arcs
_CENTRES = 2 * np.pi * np.arange(_ARCS) / _ARCS
_COS, _SIN = np.cos(_OFFSET + _CENTRES), np.sin(_OFFSET + _CENTRES)
_HALF_WIDTH = math.tan(math.pi / _ARCS / 2)  # of an arc, in u
_DEEPEST = 30  # halvings; roots closer than that count as one double root
_MOST_ARCS = _ARCS * (_DEEPEST + 1)
_NOISE_MARGIN = 10.0  # the true noise may be this many times the measured one
_CLEAR = 1e3  # an arc that stands less than this above its noise gives no exact root
_LAST_STEP = 1e-6  # of an interval; after a step this short, Halley's error is at rounding


def _bernstein_weights(degree: int, angles: Array, half_width: float) -> Array:
    """What the samples at some angles from an arc's centre add to its coefficients."""
    rising = np.array([1 - 1j * half_width, 1 + 1j * half_width])  # 1 + iu at the arc's ends
    weights = np.zeros((2 * degree + 1, *angles.shape))
    for k in range(-degree, degree + 1):
        harmonic = np.ones(1, complex)
        for factor in [rising] * (degree + k) + [rising.conj()] * (degree - k):
            harmonic = np.convolve(harmonic, factor)
        weights += np.multiply.outer(harmonic, np.exp(-1j * k * angles)).real
    binomials = np.array([math.comb(2 * degree, i) for i in range(2 * degree + 1)])
    padding = [(0, 0)] * angles.ndim + [(0, bernstein.padded(2 * degree) - len(binomials))]
    return np.ascontiguousarray(np.pad(weights.T / binomials / len(angles), padding))


@formula
def _place(centre: Any, middle: float, reach: float, cos: Lanes, sin: Lanes) -> Any:
    """cos and sin at u = middle + reach * tan, from a centre; and (1 + u^2) cos^2."""
    x, y = cos, middle * cos + reach * sin
    square = x * x + y * y
    scale = 1.0 / square
    cos, sin = (x * x - y * y) * scale, 2.0 * x * y * scale
    return centre[0] * cos - centre[1] * sin, centre[1] * cos + centre[0] * sin, square


def root_finder(degree: int, evaluate: Any) -> Any:
    """Make `find(context, zooms, cos, sin)`, which returns the number of roots or UNSURE.

    `evaluate(context, cos, sin)` gives the polynomial and its rounding error, in lanes. At most
    `zooms` arcs are sampled afresh. The roots go into `cos` and `sin`, eight at a time, and spare
    places repeat the last.
    """
    n = 2 * degree
    count = WIDTH * (degree // 2 + 1)  # More samples than the degree needs, to measure the noise.
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count - np.pi
    half_cos, half_sin = np.cos(angles / 2), np.sin(angles / 2)
    # Each further pair of arcs has these weights, for the samples a quarter turn on.
    weights = _bernstein_weights(degree, angles[:, None] - _CENTRES[:2], _HALF_WIDTH)
    zoom_weights, halving = _bernstein_weights(degree, angles, 1.0), bernstein.halving_weights(n)
    zoom_gain = float(np.linalg.norm(zoom_weights, axis=0).max())
    beyond = np.outer(np.arange(degree + 1, count // 2 + 1), angles)
    silent = np.vstack([np.cos(beyond[:-1]), np.sin(beyond)]) / math.sqrt(count)
    # An arc is a row: its coefficients, then these.
    columns = bernstein.padded(n) + 8
    cosine, sine, start, width, noise, guess = range(columns - 8, columns - 2)
    most_roots, twice, every = n + ROOTS, 2 * count, 2 ** (n + 1) - 1

    @formula
    def keep(value: Lanes, error: Lanes, square: Lanes, first: int, samples: Memory) -> float:
        weight = math.prod([square] * degree)
        for lap in 0, count:  # twice round the circle
            store(samples, first + lap, value * weight)
        return total(error * weight)

    @formula
    def measured_noise(samples: Memory) -> float:
        """Harmonics above the degree would be zero without rounding."""
        groups = range(0, count, WIDTH)
        amplitudes = (
            sum(joined(row[i : i + WIDTH]) * load(samples, i) for i in groups) for row in silent
        )
        return sum(abs(total(amplitude)) for amplitude in amplitudes)

    @kernel
    def sample(context: Any, centre: Any, middle: float, reach: float, samples: Array) -> float:
        """Sample at u = middle + reach * tan(angle / 2), and return the noise."""
        expected = 0.0
        for first in range(0, count, WIDTH):
            half = load(half_cos, first), load(half_sin, first)
            cos, sin, square = _place(centre, middle, reach, half[0], half[1])
            value, error = evaluate(context, cos, sin)
            expected += keep(value, error, square, first, samples)
        return expected / count + _NOISE_MARGIN * measured_noise(samples)

    @subroutine
    def put_arc(samples: Memory, first: int, weights: Memory, arc: Memory) -> None:
        bernstein.put_mix(samples.part(first, count), count, weights, arc, n)

    @formula
    def coefficient_bits(arc: Memory) -> tuple[Index, Index, Index]:
        return bernstein.survey(arc, n, arc[noise], _CLEAR * arc[noise])

    @inlined
    def survey(arc: Array) -> tuple[int, bool, bool]:
        """A bit for each change of sign, whether all signs are sure, and whether one is clear."""
        positive, sure, clear = coefficient_bits(arc)
        changes = (positive ^ (positive >> 1)) & (every >> 1)
        return changes, (sure & every) == every, (clear & every) != 0

    @subroutine
    def halve(arc: Memory, halving: Memory, left: Memory) -> None:
        """The right half stays in `arc`."""
        half = 0.5 * arc[width]
        store(left, cosine, read(arc, cosine, 8))
        left[width], arc[width], arc[start] = half, half, arc[start] + half
        bernstein.put_halves(arc, halving, left, n)

    @inlined
    def zoom(context: Any, samples: Array, arc: Array) -> bool:
        """Sample an arc afresh. Gives whether that has lessened its noise."""
        centre, reach, before = (arc[cosine], arc[sine]), 0.5 * arc[width], arc[noise]
        arc[noise] = zoom_gain * sample(context, centre, arc[start] + reach, reach, samples)
        put_arc(samples, 0, zoom_weights, arc)
        return bool(arc[noise] < 0.5 * before)

    @inlined
    def isolate(context: Any, zooms: int, arcs: Array, single: Array) -> int:
        """Note the arcs that hold one root each, and count them.

        All arcs of a depth go together, and are sorted without a branch, so none waits for another.
        """
        samples, level = scratch(twice), scratch_integers(_MOST_ARCS)
        error = sample(context, (_COS[0], _SIN[0]), 0.0, 1.0, samples)
        for i in range(_ARCS):
            put_arc(samples, i // 2 * count // 4, weights[i % 2], arcs[i])
            arcs[i, cosine], arcs[i, sine], arcs[i, noise] = _COS[i], _SIN[i], error
            arcs[i, start], arcs[i, width], level[i] = -_HALF_WIDTH, 2 * _HALF_WIDTH, i
        found, size, used = 0, _ARCS, _ARCS
        for _ in range(_DEEPEST):
            halved = 0
            for k in range(size):
                arc = arcs[level[k]]
                while True:
                    changes, sure, clear = survey(arc)
                    if clear or (sure and changes == 0):
                        break
                    if zooms == 0 or not zoom(context, samples, arc):
                        return UNSURE
                    zooms -= 1
                single[min(found, n)] = level[halved] = level[k]
                settled = sure & ((changes & (changes - 1)) == 0)  # no change, or only one
                found, halved = found + (settled & (changes != 0)), halved + (not settled)
            if halved == 0 or used + halved > _MOST_ARCS:
                return found if halved == 0 and found <= n else UNSURE
            for k in range(halved):
                halve(arcs[level[k]], halving, arcs[used + k])
                level[halved + k] = used + k
            size, used = 2 * halved, used + halved
        return UNSURE

    @formula
    def gather(arcs: Memory, chosen: Any, b: Memory) -> tuple[Lanes, Lanes, Lanes]:
        """Put an arc in each lane. Gives the guesses at their roots, and the brackets."""
        rows = [arcs[i] for i in chosen]
        for column in (*range(n + 1), cosine, sine, start, width):
            b[column] = joined([row[column] for row in rows])
        return joined([row[guess] for row in rows]), joined([0.0], ROOTS), joined([1.0], ROOTS)

    @formula
    def refine(b: Memory, t: Lanes, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
        return bernstein.halley_step(b, t, low, high, n)

    @formula
    def put_angles(b: Memory, t: Lanes, first: int, cos: Memory, sin: Memory) -> None:
        x, y, _ = _place((b[cosine], b[sine]), b[start], b[width], 1.0, t)
        store(cos, first, x)
        store(sin, first, y)

    @kernel
    def find(context: Any, zooms: int, cos: Array, sin: Array) -> int:
        arcs, b = scratch((_MOST_ARCS, columns)), _scratch_roots(columns)
        single = scratch_integers(most_roots)
        found = isolate(context, zooms, arcs, single)
        for k in range(found):
            arc = arcs[single[k]]
            i = trailing_zeros(survey(arc)[0])
            arc[guess] = (i + arc[i] / (arc[i] - arc[i + 1])) / n
        for first in range(0, found, ROOTS):
            for spare in range(found, first + ROOTS):
                single[spare] = single[found - 1]
            t, low, high = gather(arcs, to_fixed_tuple(single[first:], ROOTS), b)
            for _ in range(60):
                t, low, high, step = refine(b, t, low, high)
                if total(abs(step) < _LAST_STEP) == ROOTS:
                    break
            put_angles(b, t, first, cos, sin)
        return found

    return find
