"""Choosing the nearest pose among the local minima that `descend` finds."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...algebra.periodic import wrapped
from ...checks import Array
from ...model.kinematics import poses_of
from ...model.results import RESIDUAL
from ...model.turns import LOWER, UPPER
from .problem import Problem, spread_over

_WEIGHT = 1e-6  # of the orientation; a radian of error then costs about 1e-5 reaches of position
_ROUGHLY, _WHOLLY = 22, 1500  # steps
_PLACING, _BEHIND = 60, 0.01  # steps, and the reaches by which a start may then trail and go on
_STARTS = 24
_FARTHEST = 100.0  # reaches; the distance to a farther target would drown the orientation
_SMALL_SHIFT = 0.05  # reaches by which the tip moves in a step of a stream, at most
_SMALL_MOVE = 1.0  # rad or reaches by which a joint does; it moves fast near the workspace's edge
_FAR_OFF = 0.01  # reaches
_AS_GOOD = 1e-5  # reaches between two minima that count as equally near


class NearestPose(NamedTuple):
    """A row of results in kernel units, and whether a joint limit is what holds it back."""

    row: Array
    at_limit: bool


def continuing(problem: Problem, seed: Array, box: Array) -> NearestPose | None:
    """The minimum next to the seed, if the target has moved only a little since the seed was it."""
    start = seed.clip(box[:, LOWER], box[:, UPPER])
    q, seen = start, _within_sight(problem)
    for steps in _ROUGHLY, _WHOLLY:  # Most that are far show it in the first few.
        q = seen.descend(q[None], box, _WEIGHT, steps)[0][0]
        before, after = (
            poses_of(problem.serial, np.array([start, q]))[:, :3, 3] / problem.serial.scale
        )
        if np.linalg.norm(after - before) > _SMALL_SHIFT or np.abs(q - start).max() > _SMALL_MOVE:
            return None
    return _result(problem, q, box)


def is_beyond_reach(problem: Problem, seed: Array) -> bool:
    """Whether the tip stays far from the target's position from every start, limits ignored."""
    if problem.out_of_reach:
        return True
    starts = np.vstack([seed, spread_over(problem.box, _STARTS // 3)])
    for some in starts[:1], starts[1:]:
        errors = problem.descend(some, problem.box, 0.0, 2 * _ROUGHLY)[1]
        if np.linalg.norm(errors[:, :3], axis=1).min() < _FAR_OFF + problem.tolerance:
            return False
    return True


def nearest_pose(problem: Problem, seed: Array, box: Array, local: NearestPose | None) -> Array:
    """The row of the best minimum. The one that continues a stream wins unless it is far worse."""
    starts = np.vstack([seed, spread_over(box, _STARTS)]).clip(box[:, LOWER], box[:, UPPER])
    seen = _within_sight(problem)
    q, errors = seen.descend(starts, box, _WEIGHT, _PLACING)
    shifts = np.linalg.norm(errors[:, :3], axis=1)
    q, errors = seen.descend(q[shifts <= shifts.min() + _BEHIND], box, _WEIGHT, _WHOLLY)
    shifts = np.linalg.norm(errors[:, :3], axis=1)
    if local and seen.shift(local.row[:RESIDUAL]) < shifts.min() + _SMALL_SHIFT:
        return local.row
    turns = np.where(
        shifts < shifts.min() + _AS_GOOD, np.linalg.norm(errors[:, 3:], axis=1), np.inf
    )
    best = q[turns < turns.min() + np.sqrt(_WEIGHT)]
    moves = np.linalg.norm(wrapped(best - seed, problem.serial.periods), axis=1)
    return _result(problem, best[moves.argmin()], box).row


def _result(problem: Problem, q: Array, box: Array) -> NearestPose:
    row = problem.roots(q[None], move=False, tolerance=np.inf)[0]
    row[:RESIDUAL] = q
    movable = box[:, LOWER] < box[:, UPPER]
    return NearestPose(row, bool((movable & ((q <= box[:, LOWER]) | (q >= box[:, UPPER]))).any()))


def _within_sight(problem: Problem) -> Problem:
    """With a very far target brought nearer, on its line from the first joint."""
    serial = problem.serial
    origin = serial.links[0, :3, 3]
    distance = np.linalg.norm(problem.pose[:3, 3] - origin) / serial.scale
    if distance < _FARTHEST or any(joint.slide for joint in serial.joints):
        return problem
    pose = problem.pose.copy()
    pose[:3, 3] = origin + (pose[:3, 3] - origin) * _FARTHEST / distance
    return replace(problem, pose=pose)
