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

from ..checks import Array
from ..kernels.jit import copy, kernel, scratch
from ..kernels.lanes import WIDTH, Lanes, load, scratch_lanes, spread, total, where, with_lane

UNSURE = -1

_ARCS = 8
_OFFSET = 0.1234  # rad; keeps round angles off the ends of the arcs
_CENTRES = 2 * np.pi * np.arange(_ARCS) / _ARCS
_COS, _SIN = np.cos(_OFFSET + _CENTRES), np.sin(_OFFSET + _CENTRES)
_HALF_WIDTH = math.tan(math.pi / _ARCS / 2)  # of an arc, in u
_DEEPEST = 30  # halvings; roots closer than that count as one double root
_NOISE_MARGIN = 10.0  # the true noise may be this many times the measured one
_CLEAR = 1e3  # an arc that stands less than this above its noise gives no exact root
_BRACKET_SLACK = 1e-9  # of an interval; rounding may put a root at its end just outside
_LAST_STEP = 1e-7  # of an interval; after a step this short, Newton's error is at rounding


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
    return (weights.T / binomials / len(angles)).T


def root_finder(degree: int, evaluate: Any) -> Any:
    """Make `find(context, zooms, cos, sin)`, which returns the number of roots or UNSURE.

    `evaluate(context, cos, sin)` gives the polynomial and its rounding error, in lanes. At most
    `zooms` arcs are sampled afresh. The roots fill the lanes of `cos` and `sin`, and spare lanes
    repeat the last.
    """
    n, size = 2 * degree, 2 * degree + 1
    count = WIDTH * (degree // 2 + 1)  # More samples than the degree needs, to measure the noise.
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count - np.pi
    half_cos, half_sin = np.cos(angles / 2), np.sin(angles / 2)
    weights = _bernstein_weights(degree, angles[:, None] - _CENTRES, _HALF_WIDTH).ravel()
    zoom_weights = _bernstein_weights(degree, angles, 1.0)
    zoom_gain = float(np.linalg.norm(zoom_weights, axis=1).max())
    beyond = np.outer(np.arange(degree + 1, count // 2 + 1), angles)
    silent = np.vstack([np.cos(beyond[:-1]), np.sin(beyond)]) / math.sqrt(count)
    binomials = np.array([math.comb(n - 1, i) for i in range(n)], dtype=float)
    halves = 0.5 ** np.arange(size)
    # An arc is a row: its coefficients, then these.
    cosine, sine, start, width, noise, guess, columns = range(size, size + 7)
    most_pending = _ARCS + _DEEPEST + 1

    @kernel
    def sample(context: Any, centre: Any, middle: float, reach: float, samples: Array) -> float:
        """Sample at u = middle + reach * tan(angle / 2), and return the noise."""
        expected = spread(0.0)
        for first in range(0, count, WIDTH):
            x = load(half_cos, first)
            y = middle * x + reach * load(half_sin, first)
            square = x * x + y * y
            cos, sin = (x * x - y * y) / square, 2.0 * x * y / square
            value, error = evaluate(
                context, centre[0] * cos - centre[1] * sin, centre[1] * cos + centre[0] * sin
            )
            weight = square
            for _ in range(degree - 1):
                weight *= square
            expected += error * weight
            for lane in range(WIDTH):
                samples[first + lane] = value[lane] * weight[lane]
        measured = 0.0  # Harmonics above the degree would be zero without rounding.
        for row in range(len(silent)):
            amplitude = 0.0
            for j in range(count):
                amplitude += silent[row, j] * samples[j]
            measured += abs(amplitude)
        return total(expected) / count + _NOISE_MARGIN * measured

    @kernel
    def fill_arcs(samples: Array, error: float, arcs: Array) -> None:
        for i in range(size):
            low = high = spread(0.0)
            for j in range(count):
                low += samples[j] * load(weights, (i * count + j) * _ARCS)
                high += samples[j] * load(weights, (i * count + j) * _ARCS + WIDTH)
            for lane in range(WIDTH):
                arcs[lane, i], arcs[WIDTH + lane, i] = low[lane], high[lane]
        for i in range(_ARCS):
            arcs[i, cosine], arcs[i, sine], arcs[i, noise] = _COS[i], _SIN[i], error
            arcs[i, start], arcs[i, width] = -_HALF_WIDTH, 2 * _HALF_WIDTH

    @kernel
    def halve(arc: Array, left: Array) -> None:
        """De Casteljau's split; the right half stays in `arc`."""
        b = scratch(size)  # A local copy stays in registers.
        copy(arc, b, size)
        for level in range(size):
            left[level] = b[0] * halves[level]
            for i in range(n):
                if i < n - level:
                    b[i] += b[i + 1]
        for i in range(size):
            arc[i] = b[i] * halves[n - i]
        arc[width] *= 0.5
        for column in range(cosine, guess):
            left[column] = arc[column]
        arc[start] += arc[width]

    @kernel
    def isolate(context: Any, zooms: int, isolated: Array) -> int:
        arcs, samples = scratch((most_pending, columns)), scratch(count)
        fill_arcs(samples, sample(context, (_COS[0], _SIN[0]), 0.0, 1.0, samples), arcs)
        found, top = 0, _ARCS - 1
        while top >= 0:
            arc = arcs[top]
            changes = crossing = 0
            least = most = abs(arc[n])
            for i in range(n):
                change = (arc[i] > 0.0) != (arc[i + 1] > 0.0)
                changes, crossing = changes + change, crossing + change * i
                least, most = min(least, abs(arc[i])), max(most, abs(arc[i]))
            if changes == 0 and least > arc[noise]:
                top -= 1
            elif not most > _CLEAR * arc[noise]:
                if zooms == 0:
                    return UNSURE
                zooms, reach, before = zooms - 1, 0.5 * arc[width], arc[noise]
                centre = arc[cosine], arc[sine]
                arc[noise] = zoom_gain * sample(context, centre, arc[start] + reach, reach, samples)
                if not arc[noise] < 0.5 * before:
                    return UNSURE
                for i in range(size):
                    arc[i] = 0.0
                    for j in range(count):
                        arc[i] += zoom_weights[i, j] * samples[j]
            elif changes == 1 and least > arc[noise] and found < n:
                arc[guess] = (crossing + arc[crossing] / (arc[crossing] - arc[crossing + 1])) / n
                copy(arc, isolated[found], columns)
                found, top = found + 1, top - 1
            elif arc[width] < 0.5**_DEEPEST:
                return UNSURE
            else:
                halve(arc, arcs[top + 1])
                top += 1
        return found

    @kernel
    def refine(b: Array) -> Lanes:
        """Newton's iteration inside a bracket, for the one root in (0, 1) of each lane."""
        t, low, high = b[guess], spread(0.0), spread(1.0)
        for _ in range(60):
            left, right, power = spread(0.0), spread(0.0), spread(1.0)
            for i in range(n):
                left = left * (1.0 - t) + b[i] * (binomials[i] * power)
                right = right * (1.0 - t) + b[i + 1] * (binomials[i] * power)
                power *= t
            value = left + t * (right - left)
            before_root = value * b[0] > 0.0
            low, high = where(before_root, t, low), where(before_root, high, t)
            step = value / (n * (right - left))
            t -= step
            t = where(
                (t > low - _BRACKET_SLACK) * (t < high + _BRACKET_SLACK), t, 0.5 * (low + high)
            )
            if total(abs(step) < _LAST_STEP) == WIDTH:
                break
        return t

    @kernel
    def find(context: Any, zooms: int, cos: Array, sin: Array) -> int:
        isolated, b = scratch((n, columns)), scratch_lanes(columns)
        found = isolate(context, zooms, isolated)
        for group in range((found + WIDTH - 1) // WIDTH):
            for column in range(columns):
                gathered = spread(0.0)
                for lane in range(WIDTH):
                    row = min(group * WIDTH + lane, found - 1)
                    gathered = with_lane(gathered, lane, isolated[row, column])
                b[column] = gathered
            u = b[start] + b[width] * refine(b)
            scale = 1.0 / (1.0 + u * u)
            cos[group] = (b[cosine] * (1.0 - u * u) - b[sine] * 2.0 * u) * scale
            sin[group] = (b[sine] * (1.0 - u * u) + b[cosine] * 2.0 * u) * scale
        return found

    return find
