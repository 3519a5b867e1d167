"""`ik` and `solve` for many poses: a compiled pass, and single calls for those that it doubts."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers, positive
from ..geometry.poses import rigid
from ..kernels.threads import in_parallel
from ..model.results import RESIDUAL, Batch, Choices, Solutions, Status, batch_of
from ..selection import Selector
from ..selection.quick import IN_DOUBT, choose_each
from .chain_solvers import ChainSolvers
from .mechanism import Mechanism
from .shortcuts import Scouting

_POSES_PER_THREAD = 256

# It takes poses and seeds, and fills the best rows and the numbers of solutions, or IN_DOUBT.
Quick = Callable[[Array, Array, Array, Array], None]


def solutions_of(arm: ChainSolvers, stack: Array, threads: int | None) -> Batch:
    """`ik` of a chain for each of (N, 4, 4) poses."""
    fast, threads = arm.fast, threads and int(positive(threads, "threads"))
    slow: dict[int, Solutions] = {}
    most = fast.most if fast else 0
    rows, counts = np.empty((len(stack), most, arm.dof + 2)), np.full(len(stack), -1, np.int64)

    def work(part: slice) -> None:
        if fast and len(stack):
            fast.run_batch(arm.serial, stack[part], rows[part], counts[part])
        for i in (part.start + np.flatnonzero(counts[part] < 0)).tolist():
            slow[i] = arm.ik(rigid(stack[i], f"poses[{i}]"))

    in_parallel(work, len(stack), _POSES_PER_THREAD if fast else 1, threads)
    if not fast:
        return batch_of([slow[i] for i in range(len(stack))], arm.dof)
    extra = max(map(len, slow.values()), default=0) - most
    # An arm that is special only up to rounding can have more near a singularity.
    if extra > 0:
        rows = np.pad(rows, ((0, 0), (0, extra), (0, 0)), constant_values=np.nan)
    for i, found in slow.items():
        rows[i, : len(found)], counts[i] = found.rows[: len(found)], len(found)
    return Batch(rows, counts)


def quick_choices(
    chain: ChainSolvers, selector: Selector, goal: str, scouting: Scouting | None
) -> Quick | None:
    if scouting:
        return scouting.solve_each
    if not (fast := chain.fast) or goal != "pose" or selector.options.branch:
        return None

    def choose(poses: Array, seeds: Array, best: Array, sizes: Array) -> None:
        found = np.empty((len(poses), fast.most, 8))
        fast.run_batch(chain.serial, poses, found, sizes)
        choose_each(found, sizes, seeds, selector.joints, selector.rules, best)

    return choose


def choices_of(
    robot: Mechanism,
    poses: ArrayLike,
    seeds: ArrayLike | None,
    options: Mapping[str, Any],
    threads: int | None,
    quick: Quick | None = None,
) -> Choices:
    """`options` are keywords for the robot's `solve`."""
    stack = numbers(poses, "poses", (None, 4, 4))
    starts = numbers(robot.middle if seeds is None else seeds, "seeds")
    starts = numbers(starts, "seeds", (len(stack), robot.dof) if starts.ndim > 1 else (robot.dof,))
    starts = np.ascontiguousarray(np.broadcast_to(starts, (len(stack), robot.dof)))
    rows, sizes = np.empty((len(stack), robot.dof + 2)), np.full(len(stack), IN_DOUBT, np.int64)
    status, reasons = np.full(len(stack), None), np.full(len(stack), "", object)
    status.fill(Status.OK)

    def work(part: slice) -> None:
        if quick and len(stack):
            quick(stack[part], starts[part], rows[part], sizes[part])
        if options["scene"] is not None:
            chosen = part.start + np.flatnonzero(sizes[part] != IN_DOUBT)
            sizes[chosen[robot.in_collision(rows[chosen, :RESIDUAL], options["scene"])]] = IN_DOUBT
        for i in (part.start + np.flatnonzero(sizes[part] == IN_DOUBT)).tolist():
            best = robot.solve(rigid(stack[i], f"poses[{i}]"), starts[i], **options)
            rows[i], status[i], reasons[i] = (
                best.rows[0] if len(best) else np.nan,
                best.status,
                best.reason,
            )

    # A check for collisions spreads over the cores by itself.
    threads = 1 if options["scene"] is not None else threads and int(positive(threads, "threads"))
    in_parallel(work, len(stack), _POSES_PER_THREAD if quick else 1, threads)
    return Choices(rows, status, reasons)
