"""Where each joint was a moment ago."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

_MEMORY = 5.0  # s
_SPACING = 0.002  # s between the readings that are kept
_MOST_NAMES = 1000


class History:
    """One thread adds to it, and any may read it."""

    def __init__(self) -> None:
        self._readings: dict[str, deque[tuple[float, float]]] = {}

    def add(self, stamp: float, names: Sequence[str], positions: Sequence[float]) -> None:
        for name, position in zip(names, positions, strict=False):
            if name not in self._readings and len(self._readings) >= _MOST_NAMES:
                continue
            readings = self._readings.setdefault(name, deque(maxlen=int(_MEMORY / _SPACING)))
            if readings and stamp < readings[-1][0] - _MEMORY / 10:  # The clock was reset.
                readings.clear()
            if math.isfinite(position) and not (readings and stamp < readings[-1][0] + _SPACING):
                readings.append((stamp, position))

    def span(self, name: str) -> tuple[float, float]:
        """The first and the last stamp that it has of a joint."""
        readings = tuple(self._readings.get(name, ()))
        return (readings[0][0], readings[-1][0]) if readings else (math.inf, -math.inf)

    def at(self, name: str, stamp: float, period: float = 0.0) -> float | None:
        """Between two readings, or at the nearest. A joint with a `period` may be wrapped."""
        if not (readings := tuple(self._readings.get(name, ()))):
            return None
        i = bisect_left(readings, (stamp,))
        if not 0 < i < len(readings):
            return readings[min(i, len(readings) - 1)][1]
        (before, first), (after, last) = readings[i - 1 : i + 1]
        step = math.remainder(last - first, period) if period else last - first
        return first + step * (stamp - before) / (after - before)
