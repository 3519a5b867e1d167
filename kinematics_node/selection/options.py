"""How to choose among solutions."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..checks import numbers, one_of, positive
from ..errors import InputError, shown
from ..model.tolerances import NEAR_SINGULAR
from ..solvers.serial.naming import SEED, signs_of

SINGULARITY_MODES = ("prefer", "strict", "off")
METRICS = ("distance", "time")


@dataclass(frozen=True)
class Selection:
    """How `solve` filters and ranks the solutions.

    Attributes:
        singularity: "prefer" drops a singular solution where a regular one is about as near,
            "strict" always drops it, and "off" never does. The solution at the seed always stays.
        singular_threshold: A solution with a smaller `margin` counts as singular.
        metric: "distance" ranks by the weighted sum of squared joint moves, and "time" by the
            slowest joint at its velocity limit.
        weights: (dof,) weights in that sum. By default a radian counts as much as a slide of one
            reach.
        max_travel: The farthest that a joint may move from the seed, in radians or lengths; one
            number, or (dof,).
        rest: (dof,) joint values toward which a redundant arm's free motion is pulled gently, so
            that a closed path repeats. A step may then be up to 1.5 times the least.
        branch: For an arm with a closed form, the branch to keep to: "seed" for the seed's, or a
            name such as "front up noflip", or some of its words.

    Raises:
        InputError: A word is unknown, or a number is negative.

    Example:
        >>> same_branch = kn.Selection(branch="seed", max_travel=1.5)
    """

    singularity: str = "prefer"
    singular_threshold: float = NEAR_SINGULAR
    metric: str = "distance"
    weights: ArrayLike | None = None
    max_travel: ArrayLike | None = None
    rest: ArrayLike | None = None
    branch: str | None = None

    def __post_init__(self) -> None:
        one_of(self.singularity, "singularity", SINGULARITY_MODES)
        one_of(self.metric, "metric", METRICS)
        threshold = positive(self.singular_threshold, "singular_threshold", zero=True)
        object.__setattr__(self, "singular_threshold", threshold)
        for name in "weights", "max_travel":
            if getattr(self, name) is not None:
                values = numbers(getattr(self, name), name, infinite=name == "max_travel")
                if values.ndim > 1 or not values.size or values.min() < 0:
                    raise InputError(f"{name} must be numbers, none negative, not {shown(values)}")
                object.__setattr__(self, name, tuple(values.ravel().tolist()))
        if self.rest is not None:
            object.__setattr__(self, "rest", tuple(numbers(self.rest, "rest", (None,)).tolist()))
        if not isinstance(self.branch, str | None):
            raise InputError(
                f"branch must be {SEED!r} or a branch's name, not {shown(self.branch)}"
            )
        if self.branch not in (None, SEED):
            signs_of(str(self.branch))


class ForStreams(Selection):
    """A stream cannot look ahead, so it spends more motion on keeping a redundant arm clear."""
