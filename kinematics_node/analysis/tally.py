"""What the checks of a solver share."""

from dataclasses import dataclass, field

import numpy as np

from ..checks import Array
from ..robots import Chain
from ..robots.boundary import mechanism_of


@dataclass
class Tally:
    """The outcome of one check."""

    name: str
    poses: int = 0
    failures: list[tuple[str, Array]] = field(default_factory=list)
    worst_residual: float = 0.0
    allowed: int = 0  # failures, where the promise is a rate

    @property
    def passed(self) -> bool:
        return len(self.failures) <= self.allowed


def random_postures(
    arm: Chain, count: int, random: np.random.Generator, limited: bool = False
) -> Array:
    """Over whole turns, or within the limits. A slide goes up to one reach either way."""
    half = np.where(arm.periods > 0, arm.periods / 2, arm.reach)
    middle = mechanism_of(arm).seed(None)
    within = limited | (arm.periods == 0)
    lower = np.where(within, np.maximum(arm.limits.lower, middle - 2 * half), -half)
    upper = np.where(within, np.minimum(arm.limits.upper, middle + 2 * half), half)
    return random.uniform(lower, upper, (count, arm.dof))
