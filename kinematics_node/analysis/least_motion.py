"""Whether a redundant arm's choice is the least motion, judged by solutions known otherwise."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..algebra.periodic import wrapped
from ..checks import Array
from ..model.turns import WEIGHT
from ..robots import Chain
from ..robots.boundary import mechanism_of
from ..robots.chain_solvers import Query
from ..selection import Selection
from .tally import Tally, random_postures

SMALL_STEPS, LARGE_STEP = (0.02, 0.1), 1.0  # rad or reaches; the deviation of each joint's step

_FARTHER = 1.05  # times a known solution's motion, beyond which a choice is wrong
_RARELY = 1e-3  # the share of large steps after which that may happen
_SWEPT_VALUES = 1500


def check_least_motion(
    arm: Chain, count: int, random: np.random.Generator, **options: Any
) -> Iterator[Tally]:
    """`options` are keywords for `solve`. Large steps are judged only with one freedom to spare."""
    yield check_steps(arm, count, random, SMALL_STEPS, **options)
    if arm.dof - mechanism_of(arm).solver_for(options.get("goal", "pose"), None)[0].rank == 1:
        yield check_steps(arm, count, random, (LARGE_STEP,), **options)


def check_steps(
    arm: Chain, count: int, random: np.random.Generator, steps: tuple[float, ...], **options: Any
) -> Tally:
    """From random seeds, to the poses of configurations that lie a step away."""
    large = max(steps) > max(SMALL_STEPS)
    tally = Tally("large steps" if large else "small steps", count)
    tally.allowed = int(large * _RARELY * count)
    seeds = random_postures(arm, count, random, limited=True)
    noise = np.resize(steps, (count, 1)) * random.normal(size=seeds.shape) * mechanism_of(arm).units
    ends = (seeds + noise).clip(arm.limits.lower, arm.limits.upper)
    selection = options.get("selection") or Selection()
    if large:  # Far from the seed, "prefer" spends motion on leaving a singularity.
        options["selection"] = replace(selection, singularity="off")
    for seed, end, pose in zip(seeds, ends, arm.fk(ends), strict=True):
        best = arm.solve(pose, seed, **options)
        known = np.vstack([end, _swept(arm, pose, seed, options.get("goal", "pose"))])
        if not len(best):
            tally.failures.append(("unsolved", np.append(seed, end)))
            tally.allowed = 0
            continue
        tally.worst_residual = max(tally.worst_residual, best.residual[0])
        least = _motions(arm, known - seed, selection).min()
        if _motions(arm, best.q[:1] - seed, selection)[0] > _FARTHER * least:
            tally.failures.append(("farther", np.append(seed, end)))
    return tally


def _motions(arm: Chain, moves: Array, selection: Selection) -> Array:
    if selection.metric == "time":
        return np.abs(moves / arm.limits.velocity).max(axis=1)
    return np.sqrt(moves**2 @ mechanism_of(arm).selector(selection).joints[:, WEIGHT])


def _swept(arm: Chain, pose: Array, seed: Array, goal: str) -> Array:
    """The solutions within the limits at densely spaced values of one joint, with no search."""
    chain = mechanism_of(arm)
    solver, problem = chain.problem(Query(pose, goal, None, None, {}))
    held, units, limits = solver.reduction.redundant, chain.units, arm.limits
    if len(held) != 1 or not solver.reduction.exact:
        return np.empty((0, arm.dof))
    ends = np.clip(seed + np.outer((-np.pi, np.pi), units), limits.lower, limits.upper) / units
    q = solver.reduction.quick(
        problem.pose, np.linspace(ends[0, held], ends[1, held], _SWEPT_VALUES)
    )
    q = seed + wrapped((np.empty((0, arm.dof)) if q is None else q) * units - seed, arm.periods)
    q += arm.periods * ((q < limits.lower) * 1.0 - (q > limits.upper))
    return q[((limits.lower <= q) & (q <= limits.upper)).all(axis=1)]
