"""How far a search keeps from what it passes: about a centimetre, and less toward the ends."""

import numpy as np

from ..checks import Array, frozen, sealed
from ..collision.advancement import COMFORT, KEPT
from ..collision.arms import COMFORTABLE, ArmChecker
from ..collision.coarse.checks import check_of, least_gaps
from ..collision.coarse.fitting import EXCESS
from . import cones
from .space import Space

NO_CONES = frozen(np.empty((0, cones.COLUMNS)))

_BETWEEN_LINKS = 0.25  # of the comfort, that two links keep from each other
_AT_AN_END = 0.3  # of what a pair has at an end, that it may lose near there
_SMOOTHED = 0.5  # of the comfort, that is left after smoothing


class Spaces:
    """Those of one checker, within a (2, dof) box and some cones."""

    def __init__(self, checker: ArmChecker, box: Array, within: Array = NO_CONES) -> None:
        world, margin, self._checker = checker.apart, checker.margin, checker
        check, proof = check_of(world, margin), checker.proof(world, margin, box)
        self._plain = Space(world, check, proof, frozen(box), within, False)

    def touches(self, q: Array) -> bool:
        return bool(self._checker.touching_in(self._plain.world, q[None])[0])

    def rough(self, ends: Array) -> Space:
        """A pair's balls may be about as near as at the ends, and are then to gain its comfort.

        Some pairs are never comfortable, as two links, or one that turns just above a table.
        """
        checker, (world, check, proof, *_) = self._checker, self._plain
        full = COMFORTABLE * checker.size
        least_gaps(world, check, ends, 2 * full, gaps := world.keeps + 2 * full)
        near = gaps - world.keeps
        near -= np.maximum(_AT_AN_END * np.abs(near), checker.margin)
        usual = np.where(checker.with_obstacle, full, _BETWEEN_LINKS * full)
        cramped = np.where(near < usual, near - EXCESS * checker.size, usual)
        far = np.where(checker.comforts >= full, full, cramped)
        floors = np.column_stack([np.minimum(near, far), far]) + world.keeps[:, None]
        check = check._replace(floors=sealed(floors))
        return self._plain._replace(check=check, proof=proof._replace(ends=ends))

    def careful(self, ends: Array, comfortable: bool) -> Space:
        ledger = self._plain.proof.ledger.copy()
        ledger[COMFORT] = comfortable * self._checker.comforts
        proof = self._plain.proof._replace(ends=ends, ledger=ledger)
        return self._plain._replace(proof=proof, careful=True)


def eased(space: Space) -> Space:
    """A path hugs what it goes round, so its curve may come a little nearer."""
    if space.careful:
        ledger, margin = space.proof.ledger.copy(), 0.9 * KEPT * space.proof.margin
        ledger[COMFORT] *= _SMOOTHED
        return space._replace(proof=space.proof._replace(ledger=ledger, margin=margin))
    keeps, floors = space.world.keeps[:, None], space.check.floors
    floors = floors - (1 - _SMOOTHED) * (floors - keeps).clip(0.0)
    return space._replace(check=space.check._replace(floors=sealed(floors)))
