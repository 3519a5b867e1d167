"""Cartesian paths, as poses with straight lines and steady turns between them.

Lengths along a path count position in reaches and orientation in radians.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ...checks import Array, numbers
from ...errors import InputError, shown
from ...geometry.poses import rigid
from ...model.tolerances import TINY
from .corners import reaches_of, rounded_corner

MOST_SAMPLES = 200_000

_SAME_POSE = 1e-9
_FARTHEST = 1e6  # reaches
_CHORD = 1 / 8  # the share of the deviation that is spent on replacing an arc by lines
_CORNER = 1 / 4  # and on rounding a corner
_RIGID = 1e-13  # A matrix with a smaller defect needs no repair.
_COLLINEAR = 1e-9  # the sine of an angle that leaves three points on a line


@dataclass(frozen=True, eq=False)
class Arc:
    """Among waypoints: go to the 4x4 pose `to`, on the circle through the (3,) position `via`.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> here = arm.fk(home)
        >>> end = kn.geometry.pose_from_rpy((0, 0.2, 0)) @ here
        >>> arc = kn.Arc(via=here[:3, 3] + (0.1, 0.1, 0), to=end)
        >>> print(kn.plan_path(arm, [here, arc]).status)
        ok
    """

    via: ArrayLike
    to: ArrayLike


class Polyline:
    """`places` says how far along the path each of the `poses` lies, and `marks` each waypoint.

    The waypoints are given as indices of the poses.
    """

    def __init__(self, poses: Array, reach: float, waypoints: ArrayLike = ()) -> None:
        if np.abs(poses[:, :3, 3]).max() > _FARTHEST * reach:
            raise InputError(f"a waypoint lies past the limit of {_FARTHEST * reach:.3g}")
        turns = Rotation.from_matrix(poses[:, :3, :3])
        twists = np.zeros((len(poses), 6))
        twists[1:, :3] = np.diff(poses[:, :3, 3], axis=0) / reach
        if len(poses) > 1:
            twists[1:, 3:] = (turns[1:] * turns[:-1].inv()).as_rotvec()
        lengths = np.linalg.norm(twists, axis=1)
        moves = lengths > _SAME_POSE
        self._directions = twists[moves] / lengths[moves, None]
        moves[0] = True
        self.poses, self.places, self.reach = poses[moves], np.cumsum(lengths[moves]), reach
        self.length = float(self.places[-1])
        self.marks = np.cumsum(lengths * moves)[np.asarray(waypoints, int)]

    def between(self, first: float, last: float) -> Array:
        """The poses of a part of it."""
        inner = self.poses[(first < self.places) & (self.places < last)]
        return np.concatenate([self.at(np.array([first])), inner, self.at(np.array([last]))])

    def at(self, places: Array) -> Array:
        if not self.length:
            return self.poses[np.zeros(len(places), int)]
        edge = (np.searchsorted(self.places, places, "right") - 1).clip(0, len(self.poses) - 2)
        twists = self._directions[edge] * (places - self.places[edge])[:, None]
        poses = self.poses[edge]
        poses[:, :3, :3] = Rotation.from_rotvec(twists[:, 3:]).as_matrix() @ poses[:, :3, :3]
        poses[:, :3, 3] += self.reach * twists[:, :3]
        return poses

    def samples(self, longest: float, deviation: float) -> Array:
        """Places at most `longest` apart, and so close at a corner that it may be rounded."""
        bends = np.linalg.norm(np.diff(self._directions, axis=0), axis=1)
        room = np.full(len(self.places), longest)
        room[1:-1] = np.minimum(longest, 8 * _CORNER * deviation / (bends + TINY))
        places = self.places
        while len(long := np.flatnonzero(np.diff(places) > np.minimum(room[1:], room[:-1]))):
            places, room = halved(places, long), np.insert(room, long + 1, longest)
        return places


def halved(places: Array, edges: Array) -> Array:
    """With one more place in the middle of each of the given edges."""
    check_size(len(places) + len(edges))
    return np.insert(places, edges + 1, (places[edges] + places[edges + 1]) / 2)


def check_size(count: int) -> None:
    if count > MOST_SAMPLES:
        raise InputError(
            f"the path needs more than the limit of {MOST_SAMPLES:,} samples: "
            "shorten it, or allow a larger deviation"
        )


def polyline(
    waypoints: Any, start: Array | None, reach: float, deviation: float, blend: ArrayLike = 0.0
) -> Polyline:
    """The path from `start`, if there is one, through poses and arcs, with its corners blended."""
    is_list = isinstance(waypoints, Sequence) or getattr(waypoints, "ndim", 0) > 0
    if not is_list or not len(waypoints):
        raise InputError(f"waypoints must be a list of poses and arcs, not {shown(waypoints)}")
    check_size(len(waypoints))
    if getattr(waypoints, "shape", ()) == (4, 4):
        waypoints = [waypoints]
    ends = _rigid_stack([item.to if isinstance(item, Arc) else item for item in waypoints])
    radii = numbers(blend, "blend")
    if radii.shape not in ((), (len(ends),)) or radii.min() < 0:
        raise InputError(
            f"blend must be a radius of zero or more, or one for each of the {len(ends)} "
            f"waypoints, not {shown(blend)}"
        )
    poses, marks = [] if start is None else [start], []
    for i, (item, end) in enumerate(zip(waypoints, ends, strict=True)):
        if isinstance(item, Arc):
            if not poses:
                raise InputError("waypoints[0] is an arc, but there is no pose before it")
            poses += list(_arc(poses[-1], item.via, end, reach, deviation, f"waypoints[{i}]"))
            check_size(len(poses))
        marks.append(len(poses))
        poses.append(end)
    path = Polyline(np.array(poses), reach, marks)
    return _blended(path, radii + np.zeros(len(ends)), deviation) if radii.any() else path


def _blended(path: Polyline, radii: Array, deviation: float) -> Polyline:
    corners = path.places.searchsorted(path.marks - _SAME_POSE / 2).clip(max=len(path.places) - 1)
    distinct, which = np.unique(np.append(0, corners), return_inverse=True)
    least = np.full(len(distinct), np.inf)
    np.minimum.at(least, which[1:], radii)
    along, reaches = reaches_of(path.poses[:, :3, 3], distinct, least)
    ends = np.interp(along[distinct, None] + np.outer(reaches, (-1, 1)), along, path.places)
    pieces, marks, count, done = [], [], 0, 0
    for corner, reach, (first, last) in zip(distinct, reaches, ends, strict=True):
        middle = path.poses[corner][None]
        if reach:
            before, after = path.at(np.array([first, last]))
            middle = rounded_corner(before, middle[0], after, _CHORD * deviation * path.reach)
        lead = path.poses[done : int(path.places.searchsorted(first)) if reach else corner]
        pieces += [lead, middle]
        marks.append(count + len(lead) + len(middle) // 2)
        count += len(lead) + len(middle)
        done = int(path.places.searchsorted(last, "right")) if reach else corner + 1
        check_size(count)
    return Polyline(np.concatenate(pieces), path.reach, np.array(marks)[which[1:]])


def _rigid_stack(poses: list[Any]) -> Array:
    stack = numbers(poses, "waypoints", (None, 4, 4)).copy()
    turns = stack[:, :3, :3].clip(-2, 2)
    defect = np.abs(turns @ turns.swapaxes(1, 2) - np.eye(3)).sum(axis=(1, 2))
    defect += np.abs(stack[:, 3] - (0, 0, 0, 1)).sum(axis=1) + (np.linalg.det(turns) < 0)
    for i in np.flatnonzero(defect > _RIGID):
        stack[i] = rigid(stack[i], f"waypoints[{i}]")
    return stack


def _arc(
    start: Array, via: ArrayLike, end: Array, reach: float, deviation: float, name: str
) -> Array:
    """The poses between the ends of an arc."""
    point = numbers(via, f"{name}.via")
    point = point[:3, 3] if point.shape == (4, 4) else numbers(point, f"{name}.via", (3,))
    turning = Polyline(np.array([start, end]), reach)
    a, b = (point - start[:3, 3]) / reach, (end[:3, 3] - start[:3, 3]) / reach
    if (
        np.abs(a).max() > _FARTHEST
        or not np.linalg.norm(normal := np.cross(a, b)) > _COLLINEAR * a @ a
    ):
        raise InputError(f"{name}: no circle goes through {shown(point)} and the arc's ends")
    centre = np.cross((a @ a) * b - (b @ b) * a, normal) / (2 * normal @ normal)
    across = np.cross(normal / np.linalg.norm(normal), -centre)
    sweep = math.atan2((b - centre) @ across, (centre - b) @ centre) % math.tau
    count = math.ceil(sweep * math.sqrt(np.linalg.norm(centre) / (8 * _CHORD * deviation))) + 1
    check_size(count)
    shares = np.arange(1, count) / count
    offsets = np.outer(1 - np.cos(sweep * shares), centre) + np.outer(
        np.sin(sweep * shares), across
    )
    poses = turning.at(shares * turning.length)
    poses[:, :3, 3] = start[:3, 3] + reach * offsets
    return poses
