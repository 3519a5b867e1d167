"""The last filter: solutions in which the robot touches something."""

from collections.abc import Iterable

from ..checks import Array
from ..collision.checker import Checker
from ..model.results import VERDICTS, Outcome, Ranked, Status

_COLLISION = VERDICTS.index("collision")


def free_of(best: Ranked, checker: Checker, pose: Array) -> Ranked:
    """The solutions of a pose that touch nothing."""
    ranking, verdicts = best.ranking, best.ranking.verdicts.copy()
    if not len(best):
        return Ranked(best.rows, ranking._replace(checked=True), best.outcome)
    touching, order = checker.touching(best.q, pose), ranking.order[: len(best)]
    verdicts[order[touching]] = _COLLISION
    ranking = ranking._replace(order=order[~touching], verdicts=verdicts, checked=True)
    if not touching.all():
        return Ranked(best.rows[~touching], ranking, best.outcome)
    contact = checker.cause(best.q[0], pose)
    reason = f"every solution collides: in the nearest, {contact}"
    return Ranked(best.rows[:0], ranking, Outcome(Status.COLLISION, reason))


def nearest_free(best: Ranked, wider: Iterable[Ranked], checker: Checker, pose: Array) -> Ranked:
    """`wider` are searches for more solutions, which run only if the best one collides."""
    first = free_of(best, checker, pose)
    if not len(best) or (len(first) and first.ranking.order[0] == best.ranking.order[0]):
        return first
    for more in wider:
        if len(free := free_of(more, checker, pose)):
            return free
    return first
