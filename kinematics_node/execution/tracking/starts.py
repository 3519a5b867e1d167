"""Where a new plan begins."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ...motion.splines import remainder
from ...motion.trajectory import State, Trajectory
from .course import Course

LEAD = 0.003  # s from now at which a new plan takes over; making it takes about that long


class Start(NamedTuple):
    """Where a new plan begins: at a place on the commanded path, or else wherever the arm is."""

    state: State
    path: Trajectory | None = None
    place: float = 0.0
    not_before: float = -math.inf  # on the controller's clock, for a start from rest


class Outset(NamedTuple):
    """How to find that: `lead` seconds from now on a copy of the course, or else `state`."""

    state: State
    course: Course | None
    lead: float
    now: Callable[[], float]

    def start(self) -> Start:
        if not self.course:
            return Start(self.state)
        place, state = self.course.handover(self.now() + self.lead)
        ahead = partial(remainder, self.course.path, place)
        state = state._replace(near=self.state.near, ahead=ahead, origin=self.state.origin)
        return Start(state, self.course.path, place)
