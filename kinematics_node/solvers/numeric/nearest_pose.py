"""Choosing the nearest pose among the local minima that `descend` finds."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...algebra.periodic import wrapped
from ...checks import Array
from ...model.kinematics import poses_of
from ...model.results import RESIDUAL
from ...model.turns import LOWER, UPPER
from .descent import ORIENTATION_WEIGHT
from .problem import Problem, spread_over

_STARTS = 24
_FARTHEST = 100.0  # reaches; the distance to a farther target would drown the orientation
_SMALL_SHIFT = 0.05  # reaches by which the tip moves in a step of a stream, at most
_SMALL_MOVE = 1.0  # rad or reaches by which a joint does; it moves fast near the workspace's edge
_AS_GOOD = 1e-5  # reaches between two minima that count as equally near


class NearestPose(NamedTuple):
    """A row of results in kernel units, and whether a joint limit is what holds it back."""

    row: Array
    at_limit: bool


def continuing(problem: Problem, seed: Array, box: Array) -> NearestPose | None:
    """The minimum next to the seed, if the target has moved only a little since the seed was it."""
    start = seed.clip(box[:, LOWER], box[:, UPPER])
    q = _within_sight(problem).descend(start[None], box)[0][0]
    before, after = poses_of(problem.serial, np.array([start, q]))[:, :3, 3] / problem.serial.scale
    if np.linalg.norm(after - before) > _SMALL_SHIFT or np.abs(q - start).max() > _SMALL_MOVE:
        return None
    return _result(problem, q, box)


def nearest_pose(problem: Problem, seed: Array, box: Array, local: NearestPose | None) -> Array:
    """The row of the best minimum. The one that continues a stream wins unless it is far worse."""
    starts = np.vstack([seed, spread_over(box, _STARTS)]).clip(box[:, LOWER], box[:, UPPER])
    q, errors = _within_sight(problem).descend(starts, box)
    shifts = np.linalg.norm(errors[:, :3], axis=1)
    if local and shifts[0] < shifts.min() + _SMALL_SHIFT:
        return local.row
    turns = np.where(
        shifts < shifts.min() + _AS_GOOD, np.linalg.norm(errors[:, 3:], axis=1), np.inf
    )
    best = q[turns < turns.min() + np.sqrt(ORIENTATION_WEIGHT)]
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
