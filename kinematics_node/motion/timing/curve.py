"""A quadratic spline by its arc length. It keeps to the convex hull of its control points."""

import numpy as np

from ...checks import Array

LEAST_KNOTS = 48  # The speed changes only from knot to knot.
_STEPS = 8  # in each span, over which its length is summed
_SAME = 1e-9  # s at full speed


def distinct(points: Array, velocity: Array) -> Array:
    return points[np.append(True, _lengths(np.diff(points, axis=0), velocity) > _SAME)]


class Curve:
    """The first columns of the points are the joints. A length counts seconds at full speed."""

    def __init__(self, points: Array, velocity: Array, knots: int = LEAST_KNOTS) -> None:
        if len(points) == 2:
            points = np.linspace(points[0], points[1], 3)
        edges, self._velocity = _lengths(np.diff(points, axis=0), velocity), velocity
        spans = np.minimum(edges[1:], edges[:-1])  # It rounds a corner within the shorter edge.
        before, after = np.append(0.0, spans)[:, None], np.append(spans, 0.0)[:, None]
        self._slopes = 2 * np.diff(points, axis=0) / (before + after)
        self.points = points[:-1] + self._slopes * before / 2
        self._spans, parts = spans, -(-knots // len(spans))
        self._steps = _STEPS * parts
        shares = np.linspace(0, 1, self._steps + 1)[:, None]
        slopes = self._slopes[:-1, None] + shares * np.diff(self._slopes, axis=0)[:, None]
        speeds = _lengths(slopes, velocity) * (spans / self._steps)[:, None]
        self._speeds = speeds[:, :-1].ravel(), speeds[:, 1:].ravel()
        self._places = np.append(0.0, np.cumsum(np.mean(self._speeds, axis=0)))
        self.knots = self._places[::_STEPS]

    def at(self, places: Array) -> tuple[Array, Array]:
        """The values, and the slopes by the length."""
        k = (self._places.searchsorted(places, "right") - 1).clip(0, len(self._places) - 2)
        gone, first, last = places - self._places[k], self._speeds[0][k], self._speeds[1][k]
        speed = np.sqrt(np.maximum(first**2 + 2 * (last - first) * gone, 0.0))
        i, step = np.divmod(k, self._steps)
        share = ((step + 2 * gone / np.maximum(first + speed, 1e-300)) / self._steps)[:, None]
        slopes = self._slopes[i] + share * (self._slopes[i + 1] - self._slopes[i])
        values = self.points[i] + (self._slopes[i] + slopes) / 2 * share * self._spans[i, None]
        return values, slopes / np.maximum(_lengths(slopes, self._velocity), _SAME)[:, None]


def _lengths(steps: Array, velocity: Array) -> Array:
    return np.linalg.norm(steps[..., : len(velocity)] / velocity, axis=-1)
