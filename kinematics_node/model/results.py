"""What solvers return."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from ..checks import Array
from ..errors import InputError, shown

# A row of results is a solution's values, then these.
RESIDUAL, MARGIN = -2, -1
# Below this margin a posture is singular to working precision.
SINGULAR_MARGIN = 1e-6
# The largest residual of a solution, unless the caller sets another.
EXACT = 1e-10

# The filters, by their codes in `selection.filters`.
VERDICTS = ("", "limits", "travel", "singular")

_MOST_SAMPLES = 1_000_000


class Status(str, Enum):
    """Why a result is empty; otherwise OK or APPROXIMATE."""

    OK = "ok"
    UNREACHABLE = "unreachable"
    OUTSIDE_LIMITS = "outside_limits"
    SINGULAR = "singular"
    TOO_FAR = "too_far"
    INVALID = "invalid"  # the caller's own check, such as for collisions, refused every posture
    APPROXIMATE = "approximate"  # the target is out of reach, and this is the nearest pose
    NO_CONTROLLER = "no_controller"  # from the node, when nobody would take the trajectory

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False)
class SelfMotion:
    """A connected family of infinitely many solutions.

    `dimension` is its number of free parameters, `joints` are the indices of the joints that
    move, and `points` are members spread over all of it.
    """

    dimension: int
    joints: tuple[int, ...]
    points: Array
    _sampler: Callable[[int], Array]

    def sample(self, count: int = 100) -> Array:
        """Exact members, evenly spaced; in order along the family if it is a curve."""
        if not isinstance(count, int | np.integer) or not 0 < count <= _MOST_SAMPLES:
            raise InputError(f"count must be from 1 to {_MOST_SAMPLES}, not {shown(count)}")
        return self._sampler(int(count))

    def __repr__(self) -> str:
        return f"SelfMotion(dimension={self.dimension}, joints={self.joints})"


class Roots:
    """Solutions of any kind. Arrays have one row for each; `complete` says that none is missing."""

    complete = True
    _threshold = SINGULAR_MARGIN
    _multiplicity: Array | None = None
    # Or a function that finds them, where that is slow and seldom wanted.
    _motions: Sequence[SelfMotion] | Callable[[], Sequence[SelfMotion]] = ()
    _on_motion: Array | None = None  # for each row the index of its self-motion, or -1

    def __init__(self, rows: Array, count: int) -> None:
        self._rows = rows
        self._count = count

    @classmethod
    def of(cls, rows: Array, **details: Any) -> Any:
        result = cls(rows, len(rows))
        vars(result).update(details)
        return result

    @property
    def residual(self) -> Array:
        """The distance from the target: position in units of the reach, and angle, combined."""
        return self._rows[: self._count, RESIDUAL]

    @property
    def margin(self) -> Array:
        """The distance from a singularity: 1 / |J⁻¹|, with lengths in units of the reach."""
        return self._rows[: self._count, MARGIN]

    @property
    def singular(self) -> Array:
        return (self.margin < self._threshold) | (self.multiplicity > 1)

    @property
    def multiplicity(self) -> Array:
        """How many roots coincide in each posture; 1 for a member of a self-motion."""
        return np.ones(self._count, int) if self._multiplicity is None else self._multiplicity

    @cached_property
    def self_motions(self) -> list[SelfMotion]:
        return list(self._motions() if callable(self._motions) else self._motions)

    @property
    def status(self) -> Status:
        return Status.OK if self._count else Status.UNREACHABLE

    def __len__(self) -> int:
        return self._count

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._count}, {self.status}>"


class Solutions(Roots):
    """The postures that reach a pose.

    `sampled` says that the robot has spare joints, so that `q` holds samples of an infinite set.
    """

    sampled = False

    @property
    def q(self) -> Array:
        return self._rows[: self._count, :RESIDUAL]


class Assemblies(Roots):
    """The poses that a platform can take with its driven joints held."""

    @property
    def poses(self) -> Array:
        return self._rows[: self._count, :RESIDUAL].reshape(-1, 4, 4)


class Ranked(Solutions):
    """The postures that passed the filters, best first.

    `reason` says in words why there are none. `candidates` holds every posture that the filters
    saw, and `verdicts` for each the filter that removed it, or "" if none did. With the status
    APPROXIMATE, the tip misses the target by `position_error`, a length, and `orientation_error`,
    in radians.
    """

    reason = ""
    position_error = orientation_error = 0.0
    _status = Status.OK

    def __init__(self, rows: Array, found: Solutions, order: Array, verdicts: Array, least: float):
        self._rows, self._count, self._threshold = rows, len(rows), least
        self._found, self._order, self._verdicts = found, order, verdicts
        self.complete, self.sampled, self._motions = found.complete, found.sampled, found._motions
        if found._multiplicity is not None:
            self._multiplicity = found._multiplicity[order]

    @property
    def candidates(self) -> Array:
        return self._found.q

    @property
    def verdicts(self) -> list[str]:
        return [VERDICTS[verdict] for verdict in self._verdicts.tolist()]

    @property
    def status(self) -> Status:
        return self._status

    def _narrowed(
        self, kept: Sequence[int], status: Status | None = None, reason: str | None = None
    ) -> "Ranked":
        """With only some of its solutions on offer; the candidates stay."""
        kept = list(kept)
        best = copy.copy(self)
        best._rows, best._count = self._rows[kept], len(kept)
        best._multiplicity = None if self._multiplicity is None else self._multiplicity[kept]
        best._status, best.reason = status or self._status, reason or self.reason
        return best

    def _listing(self) -> list[dict[str, Any]]:
        """Every candidate in plain values: those kept, best first, and then the rest."""
        found, order = self._found, self._order.tolist()
        singular = found.singular | (found.margin < self._threshold)
        columns = found.q, found.residual, found.margin, singular, found.multiplicity
        rows = list(zip(*(column.tolist() for column in columns), self.verdicts, strict=True))
        names = "q", "residual", "margin", "singular", "multiplicity", "rejected_by"
        order += [i for i, verdict in enumerate(self.verdicts) if verdict]
        return [dict(zip(names, rows[i], strict=True)) for i in order]

    @property
    def rejected(self) -> dict[str, int]:
        """How many postures each filter removed."""
        return {name: self.verdicts.count(name) for name in ("limits", "singular", "travel")}


class Batch:
    """The postures of many poses. Arrays are padded with NaN beyond each pose's `count`."""

    def __init__(self, rows: Array, count: Array) -> None:
        self.q, self.residual, self.margin = (
            rows[..., :RESIDUAL],
            rows[..., RESIDUAL],
            rows[..., MARGIN],
        )
        self.count, self._rows = count, rows

    @property
    def singular(self) -> Array:
        return self.margin < SINGULAR_MARGIN

    def __len__(self) -> int:
        return len(self.count)


def batch_of(results: Sequence[Solutions], dof: int, most: int = 0) -> Batch:
    count = np.array([len(found) for found in results], dtype=int)
    rows = np.full((len(results), max(most, count.max(initial=0)), dof + 2), np.nan)
    for padded, found in zip(rows, results, strict=True):
        padded[: len(found)] = found._rows[: len(found)]
    return Batch(rows, count)
