"""Where to mount an arm, so that it reaches some poses with the most room to spare."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..batch.executors import IN_FLIGHT, in_order
from ..checks import Array, numbers
from ..collision.arms import ArmChecker
from ..collision.distance.layout import FRAME_A, IS_OBSTACLE, PARENT
from ..collision.mounts import choose
from ..collision.scene import Scene
from ..errors import InputError, shown
from ..geometry.poses import rigid
from ..model.serial import VARIABLE
from ..robots import Chain
from ..robots.boundary import mechanism_of
from ..robots.chain_mechanism import ChainMechanism
from ..selection import Selection

MOST_MOUNTS, MOST_POSES = 1_000_000, 10_000
_FAST_PIECE, _SLOW_PIECE = 20_000, 500  # poses that are solved at once
_CANDIDATES = 16  # of a redundant arm's solutions
_ANY_POSTURE = Selection(singularity="off")


@dataclass(frozen=True, eq=False)
class Placements:
    """How an arm fares on each of N mounts.

    Attributes:
        mounts: Their (N, 4, 4) poses.
        reached: (N,) counts of the poses that have a free solution within the limits.
        margin: (N,) least margins of any pose, each with its best solution; 0 unless all are
            reached. A solution's margin is the least of its distance from a limit in radians, its
            margin from a singularity, and its clearance in reaches.
    """

    mounts: Array
    reached: Array
    margin: Array

    @property
    def ranking(self) -> Array:
        """The mounts' indices, best first."""
        return np.lexsort((-self.margin, -self.reached))


def placements(
    arm: Chain,
    poses: ArrayLike,
    mounts: ArrayLike,
    scene: Scene | None = None,
    *,
    executor: Executor | None = None,
    ahead: int = IN_FLIGHT,
    on_progress: Callable[[int], object] = lambda done: None,
) -> Placements:
    """Try each of some mounts, as `arm.with_base` takes them.

    The clearance of the last link does not count toward a margin, as no mount can change it.

    Args:
        poses: (M, 4, 4) targets in the scene's frame, up to 10,000.
        mounts: (N, 4, 4) poses of the arm's base in that frame, up to 1,000,000.
        scene: What the arm must not touch, besides itself. Without one, nothing is checked.
        executor, ahead: Who does the work, and how many pieces of it may wait there.
        on_progress: Called with the number of mounts of each piece that is done.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> arm = kn.load("ur5e")
        >>> mounts = [kn.geometry.pose_from_rpy((x, 0, 0)) for x in (0, 3)]
        >>> analysis.placements(arm, [arm.fk(arm.named["home"])], mounts).reached.tolist()
        [1, 0]
    """
    if not isinstance(arm, Chain):
        raise InputError(f"a mount is sought for a serial arm, not {shown(arm)}")
    chain = mechanism_of(arm)
    targets, bases = _poses(poses, "poses", MOST_POSES), _poses(mounts, "mounts", MOST_MOUNTS)
    _checker(chain, scene)
    size = max((_FAST_PIECE if chain.fast else _SLOW_PIECE) // len(targets), 1)
    pieces, parts = (bases[i : i + size] for i in range(0, len(bases), size)), []
    for part in in_order(partial(_measure, chain, targets, scene), pieces, executor, ahead):
        parts.append(part)
        on_progress(len(part))
    reached, margin = np.vstack(parts).T
    return Placements(bases, reached.astype(int), margin)


def _poses(given: ArrayLike, name: str, most: int) -> Array:
    poses = numbers(given, name, (None, 4, 4))
    if not 0 < len(poses) <= most:
        raise InputError(f"there must be 1 to {most:,} {name}, not {len(poses):,}")
    turns = poses[:, :3, :3]
    errors = np.abs(turns @ turns.swapaxes(1, 2) - np.eye(3)).max(axis=(1, 2))
    errors += np.abs(poses[:, 3] - (0, 0, 0, 1)).max(axis=1) + (np.linalg.det(turns) < 0)
    poses = poses.copy()
    for i in np.flatnonzero(errors > 1e-12):
        poses[i] = rigid(poses[i], f"{name}[{i}]")
    return poses


def _checker(arm: ChainMechanism, scene: Scene | None) -> ArmChecker:
    checker = arm.blind_checker() if scene is None else arm.checker(scene)
    assert isinstance(checker, ArmChecker)
    return checker


def _measure(arm: ChainMechanism, poses: Array, scene: Scene | None, mounts: Array) -> Array:
    checker, targets = _checker(arm, scene), np.linalg.inv(mounts)[:, None] @ poses
    q, margins = _solutions(arm, targets.reshape(-1, 4, 4))
    q, margins = (each.reshape(len(mounts), len(poses), *each.shape[1:]) for each in (q, margins))
    linkage, pairs = checker.firm.linkage, checker.firm.pairs
    carriers = np.where(linkage[:, VARIABLE] < 0, linkage[:, PARENT], np.arange(len(linkage)))
    ranked = 1.0 * pairs[:, IS_OBSTACLE] * (carriers[pairs[:, FRAME_A]] != checker.tip.row)
    sizes, frames = np.array([checker.margin, arm.reach]), np.empty((len(linkage), 12))
    found, chosen = np.zeros((len(mounts), 2)), np.empty(len(poses), np.int64)
    for k in np.flatnonzero(margins.any(axis=(1, 2))).tolist():
        here = checker.mounted(mounts[k])
        margin = choose(here.firm, ranked, sizes, q[k], margins[k], frames, chosen)
        taken = np.flatnonzero(chosen >= 0)
        # This also sees what may sink in, and what lies wholly inside a link.
        reached = len(taken) - here.touching(q[k, taken, chosen[taken]]).sum()
        found[k] = reached, margin * (reached == len(poses))
    return found


def _solutions(arm: ChainMechanism, poses: Array) -> tuple[Array, Array]:
    """Each pose's solutions and their margins, best first. One outside the limits has none."""
    if arm.most is None or arm.rank < 6:
        q, singular = (
            np.zeros((len(poses), _CANDIDATES, arm.dof)),
            np.zeros((len(poses), _CANDIDATES)),
        )
        first = arm.serial.links[0, :3, 3]
        near = np.linalg.norm(poses[:, :3, 3] - first, axis=1) <= arm.reach
        for i in np.flatnonzero(near | (arm.periods == 0).any()):
            best = arm.solve(poses[i], selection=_ANY_POSTURE, candidates=_CANDIDATES)
            count = min(len(best), _CANDIDATES)
            q[i, :count], singular[i, :count] = best.q[:count], best.margin[:count]
    else:
        many = arm.ik_batch(poses, threads=1)
        q, singular = np.nan_to_num(many.q), np.nan_to_num(many.margin)
    middle, periods = arm.middle, np.where(arm.periods > 0, arm.periods, np.inf)
    q = q - arm.periods * np.rint((q - middle) / periods)
    room = np.minimum(q - arm.limits.lower, arm.limits.upper - q) / arm.units
    margins = np.minimum(room.min(axis=2), singular).clip(0.0)
    order = np.argsort(-margins, axis=1, kind="stable")
    return np.take_along_axis(q, order[..., None], 1), np.take_along_axis(margins, order, 1)
