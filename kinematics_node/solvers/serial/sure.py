"""Every solution by continuation, for the poses at which the fast methods are in doubt.

The phases are: track the paths to their complex ends; polish the real ones; search for the
self-motions that paths need not meet; recover the solutions that path tracking loses near a
singularity; and count the paths that end in each solution.
"""

from typing import NamedTuple

import numpy as np

from ...algebra.tracker import REGULAR, SINGULAR
from ...checks import Array
from ...model.results import MARGIN, RESIDUAL, Details, SelfMotion
from ...model.tolerances import EXACT, SINGULAR_MARGIN
from ..numeric.problem import Problem, one_of_each_family, roots_meeting, spread_over
from .reduction import Reduction
from .solver import FREEDOMS, NEARLY_REAL

AT_ROOT = 0.05  # rad; a path that stops this near a singular solution ends in it

_EXTRA_STARTS = 64
_SEARCH_STARTS = 2000  # where the chain is not algebraic, and has no paths
_EXACTLY_FLAT = 1e-13  # margin; a family that is this singular is a self-motion, and no valley
_MOST_RECOVERED = 400
_MEMBERS = 300


class _Paths(NamedTuple):
    ends: Array  # complex joint values
    near_real: Array
    stalled: Array  # at a multiple root, or on a family of roots
    regular: bool  # whether every path ended at a simple root
    complete: bool


class _Found(NamedTuple):
    rows: Array
    families: Array  # for each row the index of its self-motion, or -1
    motions: list[SelfMotion]


def solve_by_continuation(
    problem: Problem, reduction: Reduction, known: Array | None = None
) -> tuple[Array, Details]:
    """Rows in kernel units. `known` are joint values that another method has proposed."""
    paths = _track(problem, reduction)
    rows, rough = _polish_ends(problem, paths, known), np.empty((0, problem.serial.dof))
    if not paths.regular or not paths.complete or problem.tolerance > EXACT:
        rough = _search(problem, reduction, paths, rows)
        rows = problem.roots(np.vstack([rows[:, :RESIDUAL], rough]), threads=None)
    found = _recover(problem, _with_families(problem, rows), rough)
    keep = one_of_each_family(found.families)
    rows, families = found.rows[keep], found.families[keep]
    multiplicity = _multiplicities(problem, paths, rows, families)
    return rows, Details(paths.complete, False, multiplicity, found.motions, families)


def _track(problem: Problem, reduction: Reduction) -> _Paths:
    ends, outcomes, complete = reduction.sure(problem.pose, np.empty(0))
    off_axis = np.abs(ends.imag).max(axis=1, initial=0.0)
    near_real = off_axis < NEARLY_REAL + 10 * np.sqrt(problem.tolerance)
    return _Paths(
        ends, near_real, outcomes == SINGULAR, bool((outcomes == REGULAR).all()), complete
    )


def _polish_ends(problem: Problem, paths: _Paths, known: Array | None) -> Array:
    # Two real roots that are about to part look like a complex pair to a path that stalls.
    parting = paths.ends[paths.near_real & paths.stalled]
    starts = [paths.ends.real[paths.near_real], parting.real + parting.imag]
    starts += [parting.real - parting.imag, *([] if known is None else [known])]
    return problem.roots(np.vstack(starts), threads=None)


def _search(problem: Problem, reduction: Reduction, paths: _Paths, rows: Array) -> Array:
    """Rough solutions away from the rows: paths may meet a self-motion only at infinity."""
    count = _EXTRA_STARTS if reduction.algebraic else _SEARCH_STARTS
    nearby = paths.ends.real[paths.stalled][:count], reduction.around(problem.pose)
    starts = np.vstack([*nearby, spread_over(problem.serial.box, count)])
    return problem.thinned(rows[:, :RESIDUAL], starts)


def _with_families(problem: Problem, rows: Array) -> _Found:
    return _Found(rows, *problem.families(rows, _MEMBERS))


def _recover(problem: Problem, found: _Found, rough: Array) -> _Found:
    """Look round each cluster of roots, and along each nearly flat valley."""
    rows, isolated = found.rows, found.families < 0
    for motion in found.motions:
        rough = problem.thinned(motion.points / problem.serial.units, rough)
    # A family that is flat only within the tolerance may be a stretch of a longer valley.
    unsettled = isolated | (rows[:, MARGIN] > _EXACTLY_FLAT)
    # Simple roots come in pairs, so an odd one out is a sign of a missing one.
    thorough = bool(unsettled[~isolated].any() or isolated.sum() % 2)
    starts = problem.starts_near_singularities(rows[unsettled], rough, _MEMBERS // 2, thorough)
    if not len(starts):
        return found
    more = problem.roots(np.vstack([rows[:, :RESIDUAL], starts[:_MOST_RECOVERED]]), threads=None)
    return _with_families(problem, more) if len(more) > len(rows) else found


def _multiplicities(problem: Problem, paths: _Paths, rows: Array, families: Array) -> Array:
    """How many paths end in each isolated singular solution."""
    multiple = (rows[:, MARGIN] < SINGULAR_MARGIN) & (families < 0)
    ends = paths.ends[paths.near_real | paths.stalled]
    meeting = roots_meeting(rows[:, :RESIDUAL], ends, problem.serial.periods, AT_ROOT)
    # The three hinges of a position goal reach each orientation in two ways.
    ways = 2 if FREEDOMS[problem.goal_kind] == 3 else 1
    return np.where(multiple, np.maximum(meeting // ways, 1), 1)
