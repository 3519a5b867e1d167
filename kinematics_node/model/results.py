"""What solvers return.

The fields that the docstrings name are public. `rows`, `details`, `ranking` and `outcome` are for
this package's own layers, and may change.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..checks import Array
from ..errors import InputError, shown
from .tolerances import SINGULAR_MARGIN

# A row of results is a solution's values, then these.
RESIDUAL, MARGIN = -2, -1
# The filters' notes start with each row's verdict, and the rows that passed, best first.
VERDICT, ORDER = 0, 1

# The filters, by their codes in `selection.filters`.
VERDICTS = ("", "limits", "travel", "singular", "collision", "branch")

_MOST_SAMPLES = 1_000_000

AnyRoots = TypeVar("AnyRoots", bound="Roots")


class Status(str, Enum):
    """OK or APPROXIMATE if there is a result, and otherwise why there is none.

    Example:
        >>> kn.Status.OK == "ok"
        True
    """

    OK = "ok"
    UNREACHABLE = "unreachable"
    OUTSIDE_LIMITS = "outside_limits"
    SINGULAR = "singular"
    TOO_FAR = "too_far"
    INVALID = "invalid"  # the caller's own check, such as for collisions, refused every solution
    APPROXIMATE = "approximate"  # the target is out of reach, and this is the nearest pose
    COLLISION = "collision"
    NO_PATH = "no_path"  # a solution is free, but no free way to it was found in time
    WRONG_BRANCH = "wrong_branch"  # no solution, or no way to one, is on the branch that is held
    CONSTRAINT = "constraint"  # the start, the goal or the way would break what is to be kept
    OVERLOAD = "overload"  # a joint cannot hold the load, or the tool cannot keep within its caps
    NO_CONTROLLER = "no_controller"  # from the node, when nobody would take the trajectory

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False)
class SelfMotion:
    """A connected family of infinitely many solutions.

    Attributes:
        dimension: Its number of free parameters.
        joints: The indices of the joints that move.
        points: Members spread over all of it: (N, dof) joint values, or (N, 4, 4) poses for a
            platform's assembly modes.
        stretches: For a branch of an arm with one redundant joint, its parts that lie within the
            limits. Each is a curve that the arm can follow from end to end.

    Example:
        >>> arm = kn.load("puma560")
        >>> (family,) = arm.ik(arm.fk([0.2, 0.3, -0.4, 0.5, 0.0, 0.1])).self_motions
        >>> family.joints, family.sample(10).shape
        ((3, 5), (10, 6))
    """

    dimension: int
    joints: tuple[int, ...]
    points: Array
    _sampler: Callable[[int], Array]
    stretches: tuple["SelfMotion", ...] = ()

    def sample(self, count: int = 100) -> Array:
        """Exact members, shaped like `points` and evenly spaced; in order if the family is a curve.

        Raises:
            InputError: `count` is not from 1 to a million.

        Example:
            >>> arm = kn.load("puma560")
            >>> (family,) = arm.ik(arm.fk([0.2, 0.3, -0.4, 0.5, 0.0, 0.1])).self_motions
            >>> family.sample(3).shape
            (3, 6)
        """
        if not isinstance(count, int | np.integer) or not 0 < count <= _MOST_SAMPLES:
            raise InputError(f"count must be from 1 to {_MOST_SAMPLES}, not {shown(count)}")
        return self._sampler(int(count))

    def __repr__(self) -> str:
        return f"SelfMotion(dimension={self.dimension}, joints={self.joints})"


class Details(NamedTuple):
    """What a solver knows beyond its rows. The defaults are those of the fast methods."""

    complete: bool = True
    sampled: bool = False
    multiplicity: Array | None = None
    # Or a function that finds them, where that is slow and seldom wanted.
    motions: Sequence[SelfMotion] | Callable[[], Sequence[SelfMotion]] = ()
    families: Array | None = None  # for each row the index of its self-motion, or -1
    margins: Array | None = None  # for each row of a platform: serial, and parallel with its sign
    naming: Callable[[Array], list[str]] | None = None  # gives the branches of joint values


class Ranking(NamedTuple):
    """What the filters made of a solver's result."""

    found: "Solutions"
    order: Array  # the rows that passed, best first
    verdicts: Array  # for each row, the code of the filter that removed it
    threshold: float  # the margin below which a row counted as singular
    checked: bool = False  # for collisions
    on_branch: bool = False  # whether one was asked for


class Outcome(NamedTuple):
    status: Status = Status.OK
    reason: str = ""
    position_error: float = 0.0
    orientation_error: float = 0.0


PLAIN, _SOLVED = Details(), Outcome()


class Roots:
    """N solutions of any kind, where N is the result's `len`."""

    def __init__(self, rows: Array, count: int, details: Details = PLAIN) -> None:
        self.rows = rows  # Those after the first `count` are unused.
        self._count = count
        self.details = details

    @classmethod
    def of(cls: type[AnyRoots], rows: Array, details: Details = PLAIN) -> AnyRoots:
        return cls(rows, len(rows), details)

    @property
    def complete(self) -> bool:
        """Whether it is certain that no solution is missing."""
        return self.details.complete

    @property
    def residual(self) -> Array:
        """(N,) distances from the target, of position in reaches and orientation in radians."""
        return self.rows[: self._count, RESIDUAL]

    @property
    def margin(self) -> Array:
        """(N,) distances from a singularity: 1 / |J⁻¹|, with lengths in reaches."""
        return self.rows[: self._count, MARGIN]

    @property
    def singular(self) -> Array:
        """(N,) flags, set where the margin is all but zero or several roots coincide."""
        return (self.margin < SINGULAR_MARGIN) | (self.multiplicity > 1)

    @property
    def multiplicity(self) -> Array:
        """(N,) counts of the roots that coincide in a solution; 1 for a member of a self-motion."""
        known = self.details.multiplicity
        return np.ones(self._count, int) if known is None else known

    @cached_property
    def self_motions(self) -> list[SelfMotion]:
        """The families of infinitely many solutions. The arrays hold a member of each."""
        motions = self.details.motions
        return list(motions() if callable(motions) else motions)

    @property
    def status(self) -> Status:
        """OK, or UNREACHABLE if there is no solution."""
        return Status.OK if self._count else Status.UNREACHABLE

    def __len__(self) -> int:
        return self._count

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._count}, {self.status}>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_upgraded(state) if "_rows" in state else state)


class Solutions(Roots):
    """The joint configurations that reach a pose.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> arm.ik(arm.fk(home)).q.shape
        (8, 6)
    """

    @property
    def q(self) -> Array:
        """(N, dof) joint values, in radians or the robot's unit of length."""
        return self.rows[: self._count, :RESIDUAL]

    @property
    def sampled(self) -> bool:
        """Whether the arm is redundant, so that `q` holds samples of an infinite set."""
        return self.details.sampled

    @property
    def branch(self) -> list[str] | None:
        """Each solution's shoulder, elbow and wrist, such as "front up noflip".

        It is None for an arm that has no closed form.
        """
        return self.details.naming(self.q) if self.details.naming else None


class Assemblies(Roots):
    """The assembly modes of a platform: the poses that it can take with its driven joints held.

    Example:
        >>> stage = kn.load("planar_3rrr")
        >>> stage.assemblies(stage.solve(stage.home).q[0]).poses.shape[1:]
        (4, 4)
    """

    @property
    def poses(self) -> Array:
        """(N, 4, 4) poses of the platform in the base frame."""
        return self.rows[: self._count, :RESIDUAL].reshape(-1, 4, 4)


class Ranked(Solutions):
    """The solutions that passed the filters, least motion first.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> best = arm.solve(arm.fk(home + 0.1), seed=home)
        >>> bool(np.allclose(best.q[0], home + 0.1))
        True
    """

    outcome = _SOLVED
    _noted: tuple[Array, Array, float]

    def __init__(self, rows: Array, ranking: Ranking, outcome: Outcome = _SOLVED) -> None:
        self.rows, self._count, self.details = rows, len(rows), ranking.found.details
        self.ranking, self.outcome = ranking, outcome

    @staticmethod
    def noted(kept: Array, found: Array, details: Details, notes: Array, limit: float) -> "Ranked":
        # From the filters' notes. Few callers want the ranking, so it is made on demand.
        best = object.__new__(Ranked)
        best.rows, best._count, best.details = kept, len(kept), details
        best._noted = found, notes, limit
        return best

    @cached_property
    def ranking(self) -> Ranking:
        rows, notes, threshold = self._noted
        order, verdicts = notes[: self._count, ORDER].astype(int), notes[:, VERDICT].astype(int)
        return Ranking(Solutions(rows, len(notes), self.details), order, verdicts, threshold)

    def __getstate__(self) -> dict[str, Any]:
        return vars(Ranked(self.rows, self.ranking, self.outcome))

    @property
    def status(self) -> Status:
        """OK, APPROXIMATE, or why no solution passed."""
        return self.outcome.status

    @property
    def reason(self) -> str:
        """In words, why the status is not OK."""
        return self.outcome.reason

    @property
    def position_error(self) -> float:
        """With the status APPROXIMATE, the end effector's distance from the target; else 0."""
        return self.outcome.position_error

    @property
    def orientation_error(self) -> float:
        """With the status APPROXIMATE, its angle from the target in radians; else 0."""
        return self.outcome.orientation_error

    @property
    def singular(self) -> Array:
        """(N,) flags, set where the margin is below the selection's threshold."""
        return (self.margin < self.ranking.threshold) | (self.multiplicity > 1)

    @property
    def multiplicity(self) -> Array:
        """(N,) counts of the roots that coincide in a solution."""
        return self.ranking.found.multiplicity[self.ranking.order[: self._count]]

    @property
    def candidates(self) -> Array:
        """(M, dof) joint values of every solution that the filters saw."""
        return self.ranking.found.q

    @property
    def verdicts(self) -> list[str]:
        """For each candidate, the filter that removed it, or "" if none did."""
        return [VERDICTS[verdict] for verdict in self.ranking.verdicts.tolist()]

    @property
    def rejected(self) -> dict[str, int]:
        """How many candidates each filter removed. "collision" and "branch" are there if used."""
        names, verdicts = ["limits", "singular", "travel"], self.verdicts
        names += ["collision"] * self.ranking.checked + ["branch"] * self.ranking.on_branch
        return {name: verdicts.count(name) for name in names}


def first_only(best: Ranked) -> Ranked:
    return best if len(best) < 2 else Ranked(best.rows[:1], best.ranking)


def withheld(best: Ranked, status: Status, reason: str) -> Ranked:
    """With its candidates, but no solution on offer."""
    return Ranked(best.rows[:0], best.ranking, Outcome(status, reason))


def listing(best: Ranked) -> list[dict[str, Any]]:
    """Every candidate in plain values: those kept, best first, and then the rest."""
    found, order, verdicts = best.ranking.found, best.ranking.order.tolist(), best.verdicts
    singular = found.singular | (found.margin < best.ranking.threshold)
    columns = found.q, found.residual, found.margin, singular, found.multiplicity
    rows = list(zip(*(column.tolist() for column in columns), verdicts, strict=True))
    names = "q", "residual", "margin", "singular", "multiplicity", "rejected_by"
    order += [i for i, verdict in enumerate(verdicts) if verdict]
    return [dict(zip(names, rows[i], strict=True)) for i in order]


class Batch:
    """The solutions of N poses, of which none has more than M.

    Attributes:
        count: (N,) numbers of solutions.
        q: (N, M, dof) joint values, padded with NaN beyond each pose's count.
        residual, margin: (N, M), as in `Solutions` and padded likewise.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> arm.ik_batch(arm.fk([home, home + 0.1])).count.tolist()
        [8, 8]
    """

    def __init__(self, rows: Array, count: Array) -> None:
        self.q: Array = rows[..., :RESIDUAL]
        self.residual: Array = rows[..., RESIDUAL]
        self.margin: Array = rows[..., MARGIN]
        self.count, self.rows = count, rows

    @property
    def singular(self) -> Array:
        """(N, M) flags, set where the margin is all but zero."""
        return self.margin < SINGULAR_MARGIN

    def __len__(self) -> int:
        return len(self.count)


class Choices:
    """The best solution of each of N poses.

    Attributes:
        q: (N, dof) joint values, with NaN where a pose has none.
        residual, margin: (N,), as in `Solutions` and with NaN likewise.
        status, reason: (N,) arrays of each pose's `Status`, and of the same in words.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> arm.solve_batch(arm.fk([home, home + 0.1]), home).solved.tolist()
        [True, True]
    """

    def __init__(self, rows: Array, status: Array, reason: Array) -> None:
        self.q: Array = rows[:, :RESIDUAL]
        self.residual: Array = rows[:, RESIDUAL]
        self.margin: Array = rows[:, MARGIN]
        self.status, self.reason = status, reason

    @property
    def solved(self) -> Array:
        """(N,) flags, set where a pose has a solution."""
        return ~np.isnan(self.residual)

    def __len__(self) -> int:
        return len(self.q)


def batch_of(results: Sequence[Solutions], dof: int) -> Batch:
    count = np.array([len(found) for found in results], dtype=int)
    rows = np.full((len(results), count.max(initial=0), dof + 2), np.nan)
    for padded, found in zip(rows, results, strict=True):
        padded[: len(found)] = found.rows[: len(found)]
    return Batch(rows, count)


def _upgraded(old: dict[str, Any]) -> dict[str, Any]:
    """The state of a result that version 0.1 pickled."""
    names = "complete", "sampled", "_multiplicity", "_motions", "_on_motion", "_margins"
    details = Details(*map(old.get, names, PLAIN))  # type: ignore[arg-type]
    state = {"rows": old["_rows"], "_count": old["_count"], "details": details}
    if "_found" in old:
        state["ranking"] = Ranking(
            old["_found"], old["_order"], old["_verdicts"], old["_threshold"]
        )
        state["outcome"] = Outcome(old.get("_status", Status.OK), old.get("reason", ""))
    return state
