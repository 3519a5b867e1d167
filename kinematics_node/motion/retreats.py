"""The way out of a tight place: a slot, a padding or a contact.

A search at random hardly finds that. So straight moves of the tool are tried first, back along its
axis, up, and along and away from what is near; then small joint moves; and then more straight moves
from as far as the first ones got.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..collision.arms import COMFORTABLE, ArmChecker
from ..collision.checker import on_curves
from ..geometry.frames import plus, put_frame, rotate
from ..kernels.jit import copy, entry, reads, scratch, writes
from ..model.kinematics import POSE, forward
from ..model.serial import MOST_JOINTS
from ..model.turns import UPPER
from ..robots.chain_mechanism import ChainMechanism
from ..solvers.numeric.newton import settle
from .cartesian.chain_track import ChainTracker
from .cartesian.polyline import polyline
from .plan import Planner

_BACK_STEPS, _BACK_STEP = 4, 0.07  # reaches
_TIGHT = 0.5  # of its comfortable clearance; with more, an arm is not hemmed in
_TRIAL, _TRIALS, _FREE_SHARE = 0.03, 32, 0.1  # An arm is hemmed in if few steps of so many rad are.
_LONGEST = 0.6  # of the size, for one straight move
_LOOKS = np.geomspace(0.002, 1.0, 40)  # the shares of it at which the arm may be out
_SIDEWAYS = 3.0  # times as short as a move back or up, that any other must be to be preferred
_MOST_MOVES, _MOST_TURNINGS = 3, 12
_RADII, _DIRECTIONS = np.geomspace(0.002, 0.5, 14), 128  # of joint moves, in rad or reaches


class _Way(NamedTuple):
    pieces: list[Array]  # of configurations, each from rest to rest
    cost: float


def is_tight(checker: ArmChecker, q: Array) -> bool:
    """Whether a search could not start from a configuration, or hardly."""
    trials = q + _TRIAL * _directions(checker, _TRIALS)
    first = checker.touching_in(checker.apart, np.vstack([q, trials[:7]]))
    if first[0] or len(first) - 1 - first.sum() >= _FREE_SHARE * _TRIALS:
        return bool(first[0])
    if (checker.gaps(q, COMFORTABLE * checker.size) >= _TIGHT * checker.comforts).all():
        return False
    blocked = checker.touching_in(checker.apart, trials)
    return bool(1 - blocked.mean() < _FREE_SHARE)


def backing_off(planner: Planner, box: Array, ends: Array) -> Array:
    """(N, K, dof): each of some configurations, and then steps of the tool back along its axis.

    That is how a hand has most likely come into a shelf, so a search tries it first.
    """
    shoots, arm = ends[:, None].repeat(1 + _BACK_STEPS, axis=1), planner.robot
    if not isinstance(arm, ChainMechanism):
        return shoots[:, :1]
    axis, units = planner.options.get("tool_axis"), arm.units
    back = -_BACK_STEP * np.asarray(
        (0.0, 0.0, 1.0) if axis is None else axis / np.linalg.norm(axis)
    )
    bounds = arm.selector(None).box.copy()
    bounds[:, : UPPER + 1] = (box / units).T
    _back_off(arm.serial.table, bounds, back, shoots := shoots / units)
    shoots *= units
    shoots[:, 0] = ends
    return shoots


@entry(reads(2), reads(2), reads(1), writes(3))
def _back_off(table: Array, box: Array, back: Array, shoots: Array) -> None:
    target, dof = scratch((1, 12)), len(box)
    for k in range(len(shoots)):
        x, y, z, place = tip = forward(table, dof, shoots[k, 0], scratch((MOST_JOINTS, 6)))
        for step in range(1, shoots.shape[1]):
            copy(shoots[k, step - 1], shoots[k, step], dof)
            shift = rotate(tip, (back[0], back[1], back[2]))
            put_frame(target, 0, (x, y, z, plus(place, step, shift)))
            settle((table, dof, POSE, target), box, shoots[k, step], 2)


def prepare() -> None:
    _back_off.ready()


def way_out(
    planner: Planner, checker: ArmChecker, start: Array, box: Array, go_on: Callable[[], bool]
) -> list[Array] | None:
    """Pieces of configurations within a (2, dof) box, to where a search can start."""
    retreat = _Retreat(planner, checker, box)
    ways, cramped = [_Way([], 0.0)], list[_Way]()
    for _ in range(_MOST_MOVES):
        best, further = None, list[_Way]()
        for way in ways:
            here = way.pieces[-1][-1] if way.pieces else start
            for direction, weight in retreat.directions(here):
                most = best.cost - way.cost if best else np.inf
                length = min(_LONGEST * checker.size, most / weight)
                for piece, distance, out in retreat.straight(way.pieces, here, length * direction):
                    longer = _Way([*way.pieces, piece], way.cost + weight * distance)
                    best = longer if out else best
                    further += [] if out else [longer]
            if not way.pieces:
                best = retreat.by_joints(start, best.cost if best else np.inf) or best
            if best or not go_on():
                break
        if best:
            return best.pieces
        ways = sorted(further, key=retreat.room, reverse=True)[:_MOST_TURNINGS]
        cramped += [way for way in ways if retreat.room(way) > checker.margin]
        if cramped or not go_on():  # It is free, so a search can go on from there.
            break
    return cramped[0].pieces if cramped else None


class _Retreat:
    def __init__(self, planner: Planner, checker: ArmChecker, box: Array) -> None:
        self._planner, self._arm, self._checker, self._box = planner, planner.robot, checker, box
        self._comfort = COMFORTABLE * checker.size

    def directions(self, q: Array) -> Iterator[tuple[Array, float]]:
        """Unit vectors in the base frame, each with the cost of its length."""
        if not isinstance(self._arm, ChainMechanism):  # A group of joints has no tool.
            return
        checker, tool = self._checker, self._arm.fk(q)[:3, :3]
        names = [each.names for each in checker.near(q, beyond=self._comfort)]
        near = checker.measured(q, tool, names[:8])
        normals = [each.normal for each in near]
        axis = self._planner.options.get("tool_axis")
        usual = [-tool @ ((0, 0, 1) if axis is None else axis), np.array([0.0, 0.0, 1.0])]
        usual += [way - (way @ n) * n for way in usual for n in normals]
        axes = [*tool.T, *np.eye(3), *(np.cross(a, b) for a, b in combinations(normals, 2))]
        for each in near:
            for shape in checker.rules.scene.objects.get(each.names[1], ())[:4]:
                axes += list(shape.pose[:3, :3].T)
        others = [sum(normals, np.zeros(3)), *normals, *axes, *np.negative(axes)]
        seen = np.zeros((1, 3))
        for i, way in enumerate(usual + others):
            if (length := np.linalg.norm(way)) > 1e-3 and (seen @ way).max() < length * (1 - 1e-9):
                seen = np.vstack([seen, way / length])
                yield seen[-1], 1.0 if i < len(usual) else _SIDEWAYS

    def straight(
        self, before: list[Array], start: Array, shift: Array
    ) -> Iterator[tuple[Array, float, bool]]:
        """The line until the arm is out, with its length; or else the places to turn off it."""
        assert isinstance(self._arm, ChainMechanism)
        goal = (here := self._arm.fk(start)).copy()
        goal[:3, 3] += shift
        if np.linalg.norm(shift) < self._checker.margin:
            return
        deviation = self._planner.fine_pace.path_tolerance(self._arm.reach)
        path = polyline([goal], here, self._arm.reach, deviation)
        selector = self._arm.selector(self._planner.selection)
        tracker = ChainTracker(self._arm, path, deviation, selector, self._planner.options)
        track = next(tracker.tracks(start, explain=False))
        inside = ((self._box[0] <= track.q) & (track.q <= self._box[1])).all(axis=1)
        inside[0] = True
        q = track.q[: len(inside) if inside.all() else inside.argmin()]
        if len(q) < 2:
            return
        lines, lengths = _lines(q), track.places[: len(q)] * self._arm.reach
        places = np.interp(_LOOKS * lengths[-1], lengths, np.arange(len(q)))
        looks = on_curves(lines, places)
        out = next((k for k, look in enumerate(looks) if self._is_out(look)), None)
        end = len(lines) if out is None else int(np.ceil(places[out]))
        earlier = np.concatenate([lines[:0], *map(_lines, before)])
        contact = self._checker.first_contact(np.concatenate([earlier, lines[:end]]))
        free = contact.place - len(earlier) if contact else end
        arrives = out is not None and places[out] <= free
        for place in [places[out]] if arrives else np.multiply(free, (0.98, 0.5)):
            length = float(np.interp(place, np.arange(len(q)), lengths))
            if arrives or length > 4 * self._checker.margin:
                last = on_curves(lines, np.array([place]))
                yield np.vstack([q[: max(int(np.ceil(place)), 1)], last]), length, arrives

    def by_joints(self, start: Array, most: float) -> _Way | None:
        """The shortest straight joint move that gets out, if it costs less than `most`."""
        checker, dof = self._checker, len(start)
        ways = np.vstack([np.diag(checker.units), -np.diag(checker.units)])
        ways = np.vstack([ways, _directions(checker, _DIRECTIONS)]).reshape(-1, dof)
        for radius in _RADII[_RADII * _SIDEWAYS * self._arm.reach < most]:
            ends = (start + radius * ways).clip(*self._box)
            for end in filter(self._is_out, ends[~checker.touching_in(checker.apart, ends)]):
                if not checker.first_contact(np.array([[start, end]])):
                    return _Way([np.array([start, end])], radius * _SIDEWAYS * self._arm.reach)
        return None

    def room(self, way: _Way) -> float:
        """The least clearance at its end, beyond the rules."""
        return float(self._checker.gaps(way.pieces[-1][-1], self._comfort).min(initial=np.inf))

    def _is_out(self, q: Array) -> bool:
        checker = self._checker
        roomy = (checker.gaps(q, 2 * self._comfort) >= checker.comforts).all()
        return bool(roomy) and not checker.touching_in(checker.apart, q[None])[0]


def _lines(q: Array) -> Array:
    return np.stack([q[:-1], q[1:]], axis=1)


def _directions(checker: ArmChecker, count: int) -> Array:
    """Joint moves of one radian or reach."""
    return _on_a_sphere(count, len(checker.units)) * checker.units


@cache
def _on_a_sphere(count: int, dof: int) -> Array:
    ways = np.random.default_rng(0).normal(size=(count, dof))
    return ways / np.linalg.norm(ways, axis=1, keepdims=True)
