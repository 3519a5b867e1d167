"""The controller's clock, as the stamps of the joint states show it.

Usually it is the node's own. But a simulator's runs at any speed, whether or not the node is on
simulated time, and a robot's may be set wrong. Then the time between two states is carried forward
from the one that was least delayed on its way here.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_SPACING = 0.004  # s between the states that are kept
_KEPT = 100
_RECENT = 0.1  # s from which the least delayed state is taken
_GAP = 0.5  # s without a new stamp, after which the earlier ones tell nothing about the speed
_BACKWARDS = 0.1  # s; a stamp that goes back by more is a reset, and not a message out of order
_AHEAD, _BEHIND = 0.02, 0.05  # s by which a stamp may differ from the node's time on its arrival
_LASTING = 1.0  # s; stamps that differ for less were only held up
_UNSURE = 0.005  # s that the two clocks may differ by, beyond what the stamps show


class Clocks(NamedTuple):
    """Each gives seconds."""

    steady: Callable[[], float]  # this machine's, which never jumps
    node: Callable[[], float]  # that of the stamps, which may be a simulator's


class RobotClock:
    """Attributes:
    epoch: It changes whenever times before and after cannot be compared.
    agrees: Whether the controller's clock is the node's.
    """

    def __init__(self, clocks: Clocks) -> None:
        self._clocks, self.epoch, self.stamped, self.agrees = clocks, 0, False, False
        self._states: deque[tuple[float, float]] = deque(maxlen=_KEPT)  # arrival and stamp
        self._delays: deque[float] = deque(maxlen=_KEPT)
        self._speed, self._offset, self._fitted = 1.0, 0.0, (0.0, 0.0)
        self._agreed = -np.inf

    def update(self, stamp: float, arrival: float) -> None:
        then, last = self._states[-1] if self._states else (arrival, 0.0)
        reset, gap = stamp < last - _BACKWARDS, arrival - then
        # Some drivers leave the stamp at zero, or at its first value.
        stamped = stamp > 0 and (stamp != last or (self.stamped and gap < _GAP))
        if reset or (stamp > last and gap > _GAP):
            self._states = deque([(arrival, stamp)], _KEPT)
        elif stamp > last and (gap > _SPACING or not self._states):
            self._states.append((arrival, stamp))
        if -_AHEAD <= (delay := self._clocks.node() - stamp) <= _BEHIND:
            self._agreed = arrival
            self._delays.append(delay)
        elif reset:
            self._agreed = -np.inf
        elif gap > _RECENT:  # After a stall, the first states are old.
            self._agreed += gap
        self.epoch += reset or stamped != self.stamped
        self.stamped, self.agrees = stamped, stamped and arrival - self._agreed < _LASTING

    def now(self) -> float:
        if not self.stamped:
            return self._clocks.node()
        if self.agrees:
            return max(self._clocks.node(), self._states[-1][1])
        states = self._states.copy()
        if states[-1] != self._fitted:
            self._fit(*np.array(states).T)
            self._fitted = states[-1]
        arrival, stamp = self._fitted
        return stamp + self._offset + self._speed * (self._clocks.steady() - arrival)

    def doubt(self) -> float:
        """The seconds by which the controller's clock may be behind `now`."""
        return max(min(self._delays, default=0.0), 0.0) + _UNSURE

    def _fit(self, arrivals: np.ndarray, stamps: np.ndarray) -> None:
        arrivals, stamps = arrivals - arrivals[-1], stamps - stamps[-1]
        recent, oldest = arrivals > -_RECENT, arrivals < arrivals[0] + _RECENT
        if arrivals[0] < -3 * _RECENT:
            leads = stamps - self._speed * arrivals
            a, b = (np.where(part, leads, -np.inf).argmax() for part in (oldest, recent))
            self._speed = float((stamps[b] - stamps[a]) / (arrivals[b] - arrivals[a]))
        self._offset = float((stamps - self._speed * arrivals)[recent].max())
