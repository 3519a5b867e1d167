"""Running the filters for one robot, and saying why they left nothing."""

from collections.abc import Sequence

import numpy as np

from ..checks import Array
from ..errors import InputError
from ..model.limits import Limits
from ..model.results import MARGIN, RESIDUAL, SINGULAR_MARGIN, Ranked, Solutions, Status
from ..model.turns import LOWER, UPPER, WEIGHT
from .filters import LIMITS, MAX_TRAVEL, SINGULAR, TRAVEL, select
from .options import SINGULARITY_MODES, Selection

_LIGHTEST = 1e-4  # of the heaviest weight; sliding along a family divides by the weights


class Selector:
    def __init__(
        self, names: Sequence[str], limits: Limits, periods: Array, units: Array, options: Selection
    ) -> None:
        self._names, self.options = names, options
        weights = self._each("weights", 1 / units**2)
        travel = self._each("max_travel", np.full(len(names), np.inf))
        columns = limits.lower, limits.upper, periods, weights, limits.velocity, travel, units
        self.joints = np.column_stack(columns)
        self._threshold = max(options.singular_threshold, SINGULAR_MARGIN)
        self._rules = (
            SINGULARITY_MODES.index(options.singularity),
            options.singular_threshold,
            int(options.metric == "time"),
        )
        # The same limits and weights in kernel units, for sliding along a family.
        self.box = self.joints[:, : WEIGHT + 1].copy()
        self.box[:, [LOWER, UPPER]] /= units[:, None]
        weights = (1 / limits.velocity**2 if options.metric == "time" else weights) * units**2
        self.box[:, WEIGHT] = np.maximum(weights / (weights.max() or 1.0), _LIGHTEST)

    def _each(self, name: str, default: Array) -> Array:
        values = getattr(self.options, name)
        if values is not None and len(values) not in (1, len(default)):
            raise InputError(f"{name} has {len(values)} values for {len(default)} joints")
        return default if values is None else np.broadcast_to(values, len(default))

    def rank(self, found: Solutions, seed: Array, unreachable: str) -> Ranked:
        rows = found._rows[: len(found)]
        verdicts, order = np.zeros(len(rows), np.int64), np.empty(len(rows), np.int64)
        order = order[: select(rows, seed, self.joints, *self._rules, verdicts, order)]
        best = Ranked(rows.take(order, 0), found, order, verdicts, self._threshold)
        if not len(order):
            best._status, best.reason = self._explain(rows, verdicts, seed, unreachable)
        return best

    def _explain(
        self, rows: Array, verdicts: Array, seed: Array, unreachable: str
    ) -> tuple[Status, str]:
        """Blame the last filter that any posture reached."""
        last = verdicts.max(initial=0)
        rows = rows[verdicts == last]
        q = rows[:, :RESIDUAL]
        if last == SINGULAR:
            return Status.SINGULAR, (
                f"every posture within the limits is singular: the best margin is "
                f"{rows[:, MARGIN].max():.3g}, below {self.options.singular_threshold:.3g}"
            )
        if last == TRAVEL:
            i, v = _least_bad(np.abs(q - seed) - self.joints[:, MAX_TRAVEL])
            return Status.TOO_FAR, (
                f"too far to travel: in the nearest posture {self._names[v]} would move by "
                f"{abs(q[i, v] - seed[v]):.4g}, and may move by {self.joints[v, MAX_TRAVEL]:.4g}"
            )
        if last == LIMITS:
            excess = np.maximum(self.joints[:, LOWER] - q, q - self.joints[:, UPPER])
            i, v = _least_bad(excess)
            side = UPPER if q[i, v] > self.joints[v, UPPER] else LOWER
            return Status.OUTSIDE_LIMITS, (
                f"outside the limits: in the closest posture {self._names[v]} is "
                f"{excess[i, v]:.4g} past its {('lower', 'upper')[side]} limit of "
                f"{self.joints[v, side]:.4g}"
            )
        return Status.UNREACHABLE, unreachable


def _least_bad(excess: Array) -> tuple[int, int]:
    """The posture whose worst joint is best, and that joint."""
    posture = int(excess.max(axis=1).argmin())
    return posture, int(excess[posture].argmax())
