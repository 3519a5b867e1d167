"""The poses of a region that are worth solving."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..checks import Array
from ..geometry.rotations import rotation_vectors, rotations_of
from ..model.constraints import Region

_SAMPLES, _DRAWN = 48, 1024
_SMALL = 0.02  # rad or reaches; in a smaller region, the centre is what was meant
_INSIDE = 0.98  # of the way to the border
_SHARES = np.linspace(0, 1, 65)


class Attempt(NamedTuple):
    pose: Array
    options: dict[str, Any]  # for `solve`


def attempts(region: Region, here: Array, reach: float) -> Iterator[list[Attempt]]:
    """Rounds, each for when those before it gave nothing. The tip is at `here` now."""
    centres = _centres(region, here)
    sizes, turns = _sizes(region, reach), _turns(region)
    first = [Attempt(pose, _freedom(region)) for pose in centres]
    others = (Attempt(pose, {}) for pose in _members(region, centres, here, reach))
    if max(sizes.max() / reach, np.sort(turns)[-1 - bool(first[0].options)]) < _SMALL:
        yield first
        # An arm with fewer than six joints meets a pose only within a tolerance.
        if slack := min(sizes.min() / reach, turns.min()):
            yield [Attempt(pose, {"tolerance": slack, **options}) for pose, options in first]
        yield list(others)
    else:
        yield [*first, *others]


def _sizes(region: Region, reach: float) -> Array:
    if not region.within:
        return np.full(3, reach)
    return np.max([volume.half for volume in region.within[0].volumes], axis=0)


def _turns(region: Region) -> Array:
    return (region.oriented[0].tolerances if region.oriented else np.pi) + np.zeros(3)


def _freedom(region: Region) -> dict[str, Any]:
    """Where the solver itself can search a free turn, it finds the least motion exactly."""
    free = _turns(region) >= np.pi - _SMALL
    if not (region.within and free.any()) or region.within[0].point.any():
        return {}
    if free.all():
        return {"goal": "position"}
    return {"goal": "axis", "tool_axis": region.oriented[0].freest_axis[1]}


def _centres(region: Region, here: Array) -> Array:
    rotation, point = here[:3, :3], _point(region)
    if region.oriented:
        rotation = region.oriented[0].rotation @ region.oriented[0].link.T
    places = [volume.pose[:3, 3] for volume in region.within[0].volumes] if region.within else []
    return _poses(rotation[None], np.array(places or [here[:3, :3] @ point + here[:3, 3]]), point)


def _point(region: Region) -> Array:
    return region.within[0].point if region.within else np.zeros(3)


def _poses(rotations: Array, places: Array, point: Array) -> Array:
    """At which a point of the tool is at each place."""
    poses = np.tile(np.eye(4), (max(len(rotations), len(places)), 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = rotations, places - rotations @ point
    return poses


def _members(region: Region, centres: Array, here: Array, reach: float) -> Iterator[Array]:
    """Those nearest the tip, and then some from all over."""
    point, random = _point(region), np.random.default_rng(0)
    rotation, places = centres[0, :3, :3], centres[:, :3, :3] @ point + centres[:, :3, 3]
    turn, place = rotation_vectors(rotation.T @ here[:3, :3]), here[:3, :3] @ point + here[:3, 3]
    nearest = places[np.linalg.norm(places - place, axis=1).argmin()]

    def posed(turns: Array, places: Array) -> Array:
        return _poses(rotation @ rotations_of(turns), places, point)

    turn = _farthest(turn, lambda turns: region.holds(posed(turns, nearest[None])))
    shift = _farthest(
        place - nearest, lambda shifts: region.holds(posed(turn[None], nearest + shifts))
    )
    yield posed(turn[None], (nearest + shift)[None])[0]
    turns, shifts = random.uniform(-1, 1, (2, _DRAWN, 3))
    turns *= _turns(region).clip(max=np.pi)
    if region.oriented:
        own = region.oriented[0]
        turns = (turns if own.axes is None else turns @ own.axes) @ own.link.T
    picked = random.integers(len(places), size=_DRAWN)
    if region.within:
        volumes = region.within[0].volumes
        spans = np.array([each.pose[:3, :3] * each.half.clip(max=reach) for each in volumes])
        shifts = np.einsum("nij,nj->ni", spans[picked], shifts)
    else:
        shifts *= reach * random.random((_DRAWN, 1))
    drawn = posed(turns, places[picked] + shifts)
    yield from drawn[region.holds(drawn)][:_SAMPLES]


def _farthest(way: Array, holds: Callable[[Array], Array]) -> Array:
    """As much of a vector as holds."""
    held = holds(_SHARES[:, None] * way)
    return way if held.all() else _INSIDE * _SHARES[max(int(held.argmin()) - 1, 0)] * way
