"""Postures along a path."""

from dataclasses import dataclass

import numpy as np

from ...checks import Array
from ...model.results import Status

LONGEST_STEP = 0.05  # rad or reaches, for any joint from one posture to the next
# The share of the deviation that is spent on the straight line between two postures.
CHORD = 1 / 3


@dataclass(frozen=True, eq=False)
class Track:
    """How far along the path each posture lies, and why there are no more, if the path goes on."""

    places: Array
    q: Array
    status: Status = Status.OK
    reason: object = ""  # whose text says why
    at_limit: tuple[int, int] | None = None  # the joint that stopped it, and -1 or 1 for the side

    def travel(self, seed: Array, weights: Array) -> float:
        """The distance in joint space from the seed to the start, and on to the end."""
        return float(np.sqrt(np.diff(self.q, axis=0, prepend=seed[None]) ** 2 @ weights).sum())
