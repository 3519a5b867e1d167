"""Putting locked joints back into the solutions of the chain that the other joints form."""

from functools import partial

import numpy as np

from ..checks import Array
from ..model.results import SelfMotion, Solutions

Held = dict[int, float]  # the values of the locked joints, by index


def with_locked_joints(found: Solutions, held: Held, free: list[int]) -> Solutions:
    motions = partial(widened_motions, held, free, found)
    return Solutions.of(
        _widened(held, found.rows[: len(found)]), found.details._replace(motions=motions)
    )


def widened_motions(held: Held, free: list[int], found: Solutions) -> list[SelfMotion]:
    def widened(motion: SelfMotion) -> SelfMotion:
        joints = tuple(free[joint] for joint in motion.joints)
        points, sampler = _widened(held, motion.points), partial(widened_sample, held, motion)
        return SelfMotion(
            motion.dimension, joints, points, sampler, tuple(map(widened, motion.stretches))
        )

    return [widened(motion) for motion in found.self_motions]


def widened_sample(held: Held, motion: SelfMotion, count: int) -> Array:
    return _widened(held, motion.sample(count))


def _widened(held: Held, rows: Array) -> Array:
    wide = np.empty((len(rows), rows.shape[1] + len(held)))
    wide[:, [i for i in range(wide.shape[1]) if i not in held]] = rows
    wide[:, list(held)] = list(held.values())
    return wide
