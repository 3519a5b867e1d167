"""Running the filters for one robot, and saying why they left nothing."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy import empty

from ..checks import Array
from ..errors import InputError
from ..model.limits import Limits
from ..model.results import (
    MARGIN,
    ORDER,
    RESIDUAL,
    VERDICT,
    VERDICTS,
    Details,
    Ranked,
    Ranking,
    Solutions,
    Status,
    withheld,
)
from ..model.tolerances import SINGULAR_MARGIN
from ..model.turns import LOWER, UPPER, WEIGHT
from ..solvers.numeric.steering import BARELY, FREELY, NO_REST
from ..solvers.serial.naming import SEED, Branches, name_of, signs_of
from .filters import (
    LIMIT_SLACK,
    LIMITS,
    MAX_TRAVEL,
    NEAR,
    NO_DOUBT,
    NOTES,
    SINGULAR,
    TRAVEL,
    at_a_limit,
    select,
)
from .options import SINGULARITY_MODES, ForStreams, Selection
from .quick import SMALL_SAVING

_BRANCH = VERDICTS.index("branch")
_LIGHTEST = 1e-4  # of the heaviest weight; sliding along a family divides by the weights
_FARTHER_OUT = 1e-4  # rad or reaches by which a solution may pass a seed that is at a limit


class Selector:
    def __init__(
        self,
        names: Sequence[str],
        limits: Limits,
        periods: Array,
        units: Array,
        options: Selection,
        branches: Branches | None = None,
    ) -> None:
        if options.branch and not branches:
            raise InputError(
                f"the branch {options.branch!r} cannot be held, because only an arm of six joints "
                "with a closed form has named branches; max_travel keeps any arm near its seed"
            )
        self._names, self._units, self.options, self._branches = names, units, options, branches
        weights = self._each("weights", 1 / units**2)
        travel = self._each("max_travel", np.full(len(names), np.inf))
        columns = limits.lower, limits.upper, periods, weights, limits.velocity, travel, units
        self.joints = np.column_stack(columns)
        self.threshold = max(options.singular_threshold, SINGULAR_MARGIN)
        mode = SINGULARITY_MODES.index(options.singularity)
        self.rules = np.array([mode, options.singular_threshold, options.metric == "time"], float)
        # The same limits and weights in kernel units, for sliding along a family.
        self.box = self.joints[:, : WEIGHT + 1].copy()
        self.box[:, [LOWER, UPPER]] /= units[:, None]
        weights = (1 / limits.velocity**2 if options.metric == "time" else weights) * units**2
        self.box[:, WEIGHT] = np.maximum(weights / (weights.max() or 1.0), _LIGHTEST)
        rest = NO_REST if options.rest is None else self._each("rest", units) / units
        freely = options.rest is not None or isinstance(options, ForStreams)
        self.steering = options.metric == "time", rest, FREELY if freely else BARELY

    def branch_at(self, seed: Array) -> Array:
        """The signs of the branch that is held."""
        assert self._branches
        name = str(self.options.branch)
        return self._branches.signs(seed[None])[0] if name == SEED else signs_of(name)

    def within_travel(self, q: Array, seed: Array) -> bool:
        return bool((np.abs(q - seed) <= self.joints[:, MAX_TRAVEL]).all())

    def capped_box(self, start: Array) -> Array:
        """The box, less what lies too far from a seed. All is in kernel units."""
        box, travel = self.box.copy(), self.joints[:, MAX_TRAVEL] / self._units
        sides = np.clip([start - travel, start + travel], box[:, LOWER], box[:, UPPER])
        box[:, [LOWER, UPPER]] = sides.T
        return box

    def _each(self, name: str, default: Array) -> Array:
        values = getattr(self.options, name)
        if values is not None and len(values) not in (1, len(default)):
            raise InputError(f"{name} has {len(values)} values for {len(default)} joints")
        return default if values is None else np.broadcast_to(values, len(default))

    def admitting(self, values: Mapping[int, float]) -> "Selector":
        """With the limits of some joints widened, where need be, to take in the given values."""
        joints = self.joints
        if all(joints[v, LOWER] <= value <= joints[v, UPPER] for v, value in values.items()):
            return self
        wider = copy.copy(self)
        wider.joints, wider.box = joints.copy(), self.box.copy()
        for v, value in values.items():
            bounds = min(joints[v, LOWER], value), max(joints[v, UPPER], value)
            wider.joints[v, [LOWER, UPPER]] = bounds
            wider.box[v, [LOWER, UPPER]] = np.divide(bounds, self._units[v])
        return wider

    def with_slack(self, solve: Callable[["Selector"], Ranked], seed: Array) -> Ranked:
        """The result of `solve`, in which a seed that is at a limit need not swing away from it.

        A solution just past that limit is put onto it, and its residual says what that costs.
        """
        best = solve(self)
        if not at_a_limit(seed, self.joints):
            return best
        lower, upper = self.joints[:, LOWER], self.joints[:, UPPER]
        step = self._steps(best.q[:1], seed).min(initial=math.inf)
        outside = (np.maximum(lower - seed, seed - upper) / self._units).max()
        if step <= (SMALL_SAVING if outside <= 0 else outside):
            return best
        values = {}
        for v, unit in enumerate(self._units):
            for side, limit in (-1, lower[v]), (1, upper[v]):
                if abs(past := side * (seed[v] - limit) / unit) <= LIMIT_SLACK:
                    values[v] = limit + side * (max(past, 0.0) + _FARTHER_OUT) * unit
        slack = solve(self.admitting(values))
        least = self._steps(slack.q[:1], seed).min(initial=math.inf)
        stays = outside > 0 and least <= LIMIT_SLACK  # The target is the seed's own pose.
        if not len(slack) or step < 2 * least + (outside if stays else SMALL_SAVING):
            return best
        inside = slack.q.clip(lower, upper)
        # A radian of a joint turns the tip by at most one, and shifts it by at most one reach.
        slack.residual[:] += math.sqrt(2) * (np.abs(inside - slack.q) / self._units).sum(axis=1)
        slack.q[:] = inside
        return slack

    def _steps(self, q: Array, seed: Array) -> Array:
        """The farthest that a joint moves in each row, in rad or reaches."""
        return (np.abs(q - seed) / self._units).max(axis=1)

    def rank(
        self, found: Solutions, seed: Array, unreachable: str, exact: float | None = None
    ) -> Ranked:
        """With `exact`, solutions with a needlessly larger residual than that go to the back."""
        best = self.rank_if_plain(found.rows, len(found), found.details, seed, NO_DOUBT)
        assert best is not None
        if not len(best):
            return self.explained(best, seed, unreachable)
        if exact is None:
            return best
        near = self._steps(best.q, seed) <= NEAR
        least = best.residual[near].min() if near.any() else best.residual.min()
        again = np.argsort(best.residual > max(2 * least, exact), kind="stable")
        return Ranked(best.rows[again], best.ranking._replace(order=best.ranking.order[again]))

    def rank_if_plain(
        self, rows: Array, size: int, details: Details, seed: Array, doubts: int
    ) -> Ranked | None:
        """Of the first rows; None for one of the doubts. An empty result is not yet `explained`."""
        if self.options.branch:
            return self._rank_on_branch(rows[:size], details, seed, doubts)
        notes, kept = empty((size, NOTES)), empty(rows.shape)
        count = select.ready()(rows, seed, self.joints, self.rules, doubts, notes, kept)
        if count < 0:
            return None
        return Ranked.noted(kept[:count], rows, details, notes, self.threshold)

    def _rank_on_branch(
        self, rows: Array, details: Details, seed: Array, doubts: int
    ) -> Ranked | None:
        """The other branches go first, or one of them could oust a singular solution of this."""
        assert self._branches
        if not np.isfinite(seed).all():
            return None
        on = np.flatnonzero(self._branches.matches(rows[:, :RESIDUAL], self.branch_at(seed)))
        part, notes, kept = rows[on], empty((len(on), NOTES)), empty(rows.shape)
        count = select(part, seed, self.joints, self.rules, doubts, notes, kept)
        if count < 0:
            return None
        verdicts, order = np.full(len(rows), _BRANCH), on[notes[:count, ORDER].astype(int)]
        rows[on], verdicts[on] = part, notes[:, VERDICT]
        found = Solutions.of(rows, details)
        return Ranked(kept[:count], Ranking(found, order, verdicts, self.threshold, on_branch=True))

    def explained(self, none: Ranked, seed: Array, unreachable: str) -> Ranked:
        found, _, verdicts, *_ = none.ranking
        on = verdicts != _BRANCH
        status, reason = self._explain(
            found.rows[: len(found)][on], verdicts[on], seed, unreachable
        )
        if not on.all():
            branch = f"on the branch {name_of(self.branch_at(seed))!r}"
            if not on.any():
                others = ", ".join(sorted(set(found.branch or ())))
                return withheld(
                    none, Status.WRONG_BRANCH, f"no solution is {branch}, only on {others}"
                )
            reason = f"{branch}, {reason}"
        return withheld(none, status, reason)

    def _explain(
        self, rows: Array, verdicts: Array, seed: Array, unreachable: str
    ) -> tuple[Status, str]:
        """Blame the last filter that any posture reached."""
        last = verdicts.max(initial=0)
        rows = rows[verdicts == last]
        q = rows[:, :RESIDUAL]
        if last == SINGULAR:
            return Status.SINGULAR, (
                f"every solution within the limits is singular: the best margin is "
                f"{rows[:, MARGIN].max():.3g}, below {self.options.singular_threshold:.3g}"
            )
        if last == TRAVEL:
            i, v = _least_bad(np.abs(q - seed) - self.joints[:, MAX_TRAVEL])
            return Status.TOO_FAR, (
                f"too far to travel: in the nearest solution {self._names[v]} would move by "
                f"{abs(q[i, v] - seed[v]):.4g}, and may move by {self.joints[v, MAX_TRAVEL]:.4g}"
            )
        if last == LIMITS:
            excess = np.maximum(self.joints[:, LOWER] - q, q - self.joints[:, UPPER])
            i, v = _least_bad(excess)
            side = UPPER if q[i, v] > self.joints[v, UPPER] else LOWER
            return Status.OUTSIDE_LIMITS, (
                f"outside the limits: in the closest solution {self._names[v]} is "
                f"{excess[i, v]:.4g} past its {('lower', 'upper')[side]} limit of "
                f"{self.joints[v, side]:.4g}"
            )
        return Status.UNREACHABLE, unreachable


def _least_bad(excess: Array) -> tuple[int, int]:
    """The posture whose worst joint is best, and that joint."""
    posture = int(excess.max(axis=1).argmin())
    return posture, int(excess[posture].argmax())
