"""The controller's clock, as the stamps of the joint states show it.

A simulator's clock runs at any speed, whether or not this node is on simulated time. Between two
states the time is carried forward from the one that was least delayed on its way here.
"""

import time
from collections import deque
from collections.abc import Callable

import numpy as np

_SPACING = 0.004  # s between the states that are kept
_KEPT = 100
_RECENT = 0.1  # s from which the least delayed state is taken
_GAP = 0.5  # s without a new stamp, after which the earlier ones tell nothing about the speed
_BACKWARDS = 0.1  # s; a stamp that goes back by more is a reset, and not a message out of order


class RobotClock:
    """`epoch` changes whenever times before and after cannot be compared."""

    def __init__(self, node_time: Callable[[], float]) -> None:
        self._node_time, self.epoch, self.stamped = node_time, 0, False
        self._states: deque[tuple[float, float]] = deque(maxlen=_KEPT)  # arrival and stamp
        self._speed, self._offset, self._fitted = 1.0, 0.0, (0.0, 0.0)

    def update(self, stamp: float, arrival: float) -> None:
        then, last = self._states[-1] if self._states else (arrival, 0.0)
        reset, gap = stamp < last - _BACKWARDS, arrival - then
        # Some drivers leave the stamp at zero, or at its first value.
        stamped = stamp > 0 and (stamp != last or (self.stamped and gap < _GAP))
        if reset or (stamp > last and gap > _GAP):
            self._states = deque([(arrival, stamp)], _KEPT)
        elif stamp > last and (gap > _SPACING or not self._states):
            self._states.append((arrival, stamp))
        self.epoch += reset or stamped != self.stamped
        self.stamped = stamped

    def now(self) -> float:
        if not self.stamped:
            return self._node_time()
        states = self._states.copy()
        if states[-1] != self._fitted:
            self._fit(*np.array(states).T)
            self._fitted = states[-1]
        arrival, stamp = self._fitted
        return stamp + self._offset + self._speed * (time.monotonic() - arrival)

    def _fit(self, arrivals: np.ndarray, stamps: np.ndarray) -> None:
        arrivals, stamps = arrivals - arrivals[-1], stamps - stamps[-1]
        recent, oldest = arrivals > -_RECENT, arrivals < arrivals[0] + _RECENT
        if arrivals[0] < -3 * _RECENT:
            leads = stamps - self._speed * arrivals
            a, b = (np.where(part, leads, -np.inf).argmax() for part in (oldest, recent))
            self._speed = float((stamps[b] - stamps[a]) / (arrivals[b] - arrivals[a]))
        self._offset = float((stamps - self._speed * arrivals)[recent].max())
