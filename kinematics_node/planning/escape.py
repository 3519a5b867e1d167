"""The nearest way out, for an arm that starts in contact."""

import numpy as np

from ..checks import Array
from ..collision.checker import Checker

_RADII = np.geomspace(0.002, 0.5, 14)  # rad or reaches
_DIRECTIONS = 128


def way_out(checker: Checker, start: Array, box: Array) -> Array | None:
    """A free configuration in a (2, dof) box, to which a straight move makes no new contact.

    Being the nearest, it lies on the side from which the arm came in.
    """
    dof, others = len(start), checker.excusing(checker.contacts(start))
    directions = np.random.default_rng(0).normal(size=(_DIRECTIONS, dof))
    directions = np.vstack([np.eye(dof), -np.eye(dof), directions])
    directions *= checker.units / np.linalg.norm(directions, axis=1, keepdims=True)
    for radius in _RADII:
        ends = (start + radius * directions).clip(*box)
        ends = ends[~checker.touching(ends)]
        for end in sorted(ends, key=lambda q: -checker.gaps(q, radius * checker.size).min()):
            if others.is_free(np.array([[start, end]])):
                return np.array(end)
    return None
