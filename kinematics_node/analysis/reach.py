"""A map of the workspace."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..batch.executors import IN_FLIGHT, in_order
from ..checks import Array, numbers
from ..errors import InputError, shown
from ..geometry.poses import rigid
from ..robots import Robot
from ..robots.boundary import mechanism_of
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Mechanism
from ..robots.platform_mechanism import PlatformMechanism
from ..selection import Selection
from ..solvers.numeric.problem import even_spread

MOST_POINTS = 201  # along each axis

_ORIENTATIONS = 24
_FAST_PIECE, _SLOW_PIECE = 256, 8  # positions
_ANY_POSTURE = Selection(singularity="off")


@dataclass(frozen=True, eq=False)
class ReachMap:
    """Arrays over a grid with the coordinates `axes`. Only postures within the limits count.

    `share` is the share of the orientations that are reachable, `postures` the most postures that
    any of them has, and `margin` the best distance from a singularity.
    """

    axes: tuple[Array, Array, Array]
    share: Array
    postures: Array
    margin: Array


def reach_map(
    robot: Robot,
    points: int = 21,
    *,
    orientation: ArrayLike | None = None,
    bounds: ArrayLike | None = None,
    executor: Executor | None = None,
    ahead: int = IN_FLIGHT,
    on_progress: Callable[[int], object] = lambda done: None,
) -> ReachMap:
    """A map of the workspace, from trying the end effector at each point of a grid.

    Args:
        points: How many along each axis, from 2 to 201.
        orientation: A 4x4 pose whose rotation to keep. By default a platform keeps that of its
            home, an arm tries 24 that are spread evenly, and one with fewer than 6 DOF takes any.
        bounds: (2, 3) opposite corners of the grid; by default round the whole workspace.
        executor, ahead: Who does the work, and how many pieces of it may wait there.
        on_progress: Called with the number of points of each piece that is done.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> analysis.reach_map(kn.load("ur5e"), points=5).share.shape
        (5, 5, 5)
    """
    mechanism = mechanism_of(robot)
    if not isinstance(points, int) or not 2 <= points <= MOST_POINTS:
        raise InputError(f"points must be from 2 to {MOST_POINTS}, not {shown(points)}")
    corners = _usual_bounds(mechanism) if bounds is None else numbers(bounds, "bounds", (2, 3))
    x, y, z = (np.linspace(low, high, points if low != high else 1) for low, high in corners.T)
    grid = np.stack(np.meshgrid(x, y, z, indexing="ij"), axis=-1)
    goal = (
        "position"
        if isinstance(mechanism, ChainMechanism) and mechanism.rank < 6 and orientation is None
        else ""
    )
    if isinstance(mechanism, PlatformMechanism) and orientation is None:
        orientation = np.eye(4) if mechanism.home is None else mechanism.home
    turns = (
        _spread_turns(1 if goal else _ORIENTATIONS)
        if orientation is None
        else rigid(orientation)[None, :3, :3]
    )
    flat, size = grid.reshape(-1, 3), _FAST_PIECE if mechanism.fast else _SLOW_PIECE
    pieces, parts = (flat[i : i + size] for i in range(0, len(flat), size)), []
    for part in in_order(partial(_measure, mechanism, turns, goal), pieces, executor, ahead):
        parts.append(part)
        on_progress(len(part))
    share, postures, margin = np.vstack(parts).T.reshape(3, *grid.shape[:3])
    return ReachMap((x, y, z), share, postures.astype(int), margin)


def _usual_bounds(robot: Any) -> Array:
    ends = np.abs([robot.limits.lower, robot.limits.upper]).max(axis=0)[robot.periods == 0]
    strokes = np.where(ends < 100 * robot.reach, ends, robot.reach)
    if isinstance(robot, ChainMechanism):
        centre, radius = robot.serial.links[0, :3, 3], robot.reach + strokes.sum()
    else:
        centre = robot.base.mean(axis=0) - robot.platform.mean(axis=0)
        radius = strokes.max() if len(strokes) == robot.dof else robot.reach
        radius = radius * np.array([1, 1, robot.dof == 6])
    corners = np.array([centre - radius, centre + radius])
    if robot.home is not None:  # Beyond its base lies another assembly mode.
        corners[int(robot.home[2, 3] < centre[2]), 2] = centre[2]
    return corners


def _spread_turns(count: int) -> Array:
    """Shoemake's map from the cube to rotations, which keeps an even spread even."""
    u, v, w = even_spread(count, 3).T
    first, second = np.sqrt(1 - u) * np.exp(2j * np.pi * v), np.sqrt(u) * np.exp(2j * np.pi * w)
    return Rotation.from_quat(np.column_stack([first, second]).view(float)).as_matrix()


def _measure(robot: Mechanism, turns: Array, goal: str, positions: Array) -> Array:
    poses = np.tile(np.eye(4), (len(positions), len(turns), 1, 1))
    poses[..., :3, :3], poses[..., :3, 3] = turns, positions[:, None]
    stack, limits = poses.reshape(-1, 4, 4), robot.limits
    if goal or robot.most is None:  # Where postures form families, the limits steer the search.
        options: dict[str, Any] = {"goal": goal} if goal else {}
        results = [robot.solve(pose, selection=_ANY_POSTURE, **options) for pose in stack]
        counts, margins = np.array([(len(r), r.margin.max(initial=0.0)) for r in results]).T
    else:
        many, endless = robot.ik_batch(stack, threads=1), np.isinf(limits.upper - limits.lower)
        turning = robot.periods > 0
        above = (many.q - np.where(endless, 0.0, limits.lower)) % np.where(
            turning, robot.periods, 1
        )
        between = (limits.lower <= many.q) & (many.q <= limits.upper)
        fits = np.where(turning, above <= limits.upper - limits.lower, between).all(axis=2)
        counts, margins = (
            fits.sum(axis=1),
            np.where(fits, many.margin, 0.0).max(axis=1, initial=0.0),
        )
    counts, margins = counts.reshape(len(positions), -1), margins.reshape(len(positions), -1)
    return np.column_stack([(counts > 0).mean(axis=1), counts.max(axis=1), margins.max(axis=1)])
