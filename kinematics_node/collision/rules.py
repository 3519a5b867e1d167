"""The distance that each pair must keep, and how a breach of that reads."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..checks import Array
from ..errors import InputError, shown, suggestion
from ..model.units import LONGEST_REACH
from .scene import Scene

_TOUCH = 5e-5  # of a robot's size; bodies that are nearer than this count as touching
_LARGEST_SIZE = 2.0  # m; a gantry's margins are no wider than an arm's
_SINK = 1e-3  # m, for pairs that may touch
_ROUNDING = 1e-6  # of the size, by which a motion may end nearer than it started

Names = tuple[str, str]  # The first is the robot's.


class Proximity(NamedTuple):
    """How near two bodies are. Points and directions are in the base frame."""

    names: Names
    distance: float  # below zero, minus their depth
    points: Array  # (2, 3)
    normal: Array  # in which the first body moves away
    shift: Array  # that of a ghost, in the second body's frame


def size_of(reach: float, in_metres: bool) -> float:
    """The length from which a robot's margins follow."""
    return min(reach, _LARGEST_SIZE) if in_metres or reach <= LONGEST_REACH else reach


def touch_margin(size: float) -> float:
    return _TOUCH * size


def check_names(scene: Scene, links: Collection[str]) -> None:
    known = {*links, *scene.objects, *scene.attached}
    padded = [{key} if isinstance(key, str) else key for key in scene.paddings]
    for role, pairs in ("allowed", scene.allowed), ("touching", scene.touching), ("padded", padded):
        for name in set().union(*pairs) - known:
            hint = suggestion(name, known)
            raise InputError(f"the {role} {shown(name)} is no link or object{hint}")


@dataclass(frozen=True, eq=False)
class Rules:
    """A scene's rules, for a robot of some size.

    Attributes:
        started: The distances of the pairs that start a motion nearer than their rule. They must
            come no nearer than that.
    """

    scene: Scene
    size: float
    started: Mapping[Names, float] = field(default_factory=dict)

    @property
    def margin(self) -> float:
        return touch_margin(self.size)

    @property
    def sink(self) -> float:
        """A robot in a smaller unit than metres gets the share that one of the largest size has."""
        return _SINK * max(self.size / _LARGEST_SIZE, 1.0)

    def named_pairs(self) -> list[Collection[str]]:
        """Those that have a rule of their own."""
        padded = [key for key in self.scene.paddings if not isinstance(key, str)]
        return [*self.scene.allowed, *self.scene.touching, *padded, *self.started]

    def padding(self, name: str, other: float | None) -> float:
        """Between a part of the robot and objects that have a padding of their own, or None."""
        stated = [x for x in (self.scene.paddings.get(name), other) if x is not None]
        return max(stated, default=self.scene.padding)

    def rule(self, names: Names) -> float | None:
        """The distance that a pair must keep, or None if it is allowed to collide.

        Below zero, it is how deep the pair may sink in.
        """
        scene = self.scene
        if frozenset(names) in scene.touching:
            return -self.sink
        if (key := (min(names), max(names))) in scene.paddings:
            return scene.paddings[key]
        if frozenset(names) in scene.allowed:
            return None
        if names[1] in scene.objects:
            return self.padding(names[0], scene.paddings.get(names[1]))
        return 0.0

    def keep(self, names: Names) -> float:
        """The rule of a pair that has one, lowered so far that its start is only just free."""
        start = self.started.get(names, math.inf)
        return min(self.rule(names) or 0.0, start - self.margin - _ROUNDING * self.size)

    def is_broken(self, near: Proximity) -> bool:
        return near.distance <= self.keep(near.names) + self.margin

    def starting(self, started: Mapping[Names, float]) -> "Rules":
        return replace(self, started=started)

    def in_words(self, near: Proximity) -> str:
        (a, b), rule, distance = near.names, self.rule(near.names) or 0.0, near.distance
        start = self.started.get(near.names)
        if distance > self.margin and rule > 0:
            words = (
                f"{a!r} is within the padding of {b!r} by {max(rule - distance, 0.0):.3g}: they "
                f"are {distance:.3g} apart, and the padding is {rule:.3g}"
            )
        else:
            words = f"{a!r} touches {b!r}"
            words += f", and is {-distance:.3g} deep in it" if distance < -self.margin else ""
            words += f", but may sink in by {-rule:.3g} at most" if rule < 0 else ""
        if start is None:
            return words
        at_first = "in touch"
        if abs(start) > self.margin:
            at_first = f"{start:.3g} apart" if start > 0 else f"{-start:.3g} deep"
        return f"{words}. They start {at_first}, and may only part"
