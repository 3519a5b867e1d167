"""What the checkers of arms and of platforms share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..checks import Array
from .distance.layout import World
from .distance.queries import DISTANCE, MEASURES, measure
from .rules import Names, Proximity, Rules

# Of the margin. It is below the share that a search keeps, so what a search finds can be proven.
PROVEN = 0.5
_FILM = 0.25  # of the margin; nearer bodies give no direction

Stance = tuple[Array, Array]  # joint values, and a platform's pose
AnyChecker = TypeVar("AnyChecker", bound="Checker")


class Clearance(NamedTuple):
    """The two bodies that are nearest each other. For N configurations, each field has N rows.

    Attributes:
        distance: The length between their surfaces, whatever the padding. In contact it is minus
            their depth, and with nothing to check it is infinite.
        pair: Their names, the robot's part first; None with nothing to check.
        points: (2, 3): the nearest point of each, in the base frame.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> arm.clearance(home, kn.Scene({"floor": kn.Plane()}, self_check=False)).pair[1]
        'floor'
    """

    distance: float | Array
    pair: Names | list[Names | None] | None
    points: Array


class Contact(NamedTuple):
    """Where a motion first breaks a rule. Its words take time, so they wait until they are read."""

    place: float  # the index of a curve, with a fraction
    words: Callable[[], str]

    def __str__(self) -> str:
        return self.words()


def on_curves(curves: Array, places: Array) -> Array:
    """The points of (N, K, dof) Bezier curves at indices with fractions, by de Casteljau."""
    index = places.astype(int).clip(max=len(curves) - 1)
    points = curves[index]
    while points.shape[1] > 1:
        points = points[:, :-1] + (places - index)[:, None, None] * np.diff(points, axis=1)
    return points[:, 0].copy()


def proximity(names: Names, row: Array) -> Proximity:
    """From a row of `measure`."""
    return Proximity(names, float(row[DISTANCE]), row[:6].reshape(2, 3), row[6:9], row[9:12])


def least_of_each(found: Sequence[Proximity]) -> list[Proximity]:
    """One for each pair of names, which may stand for several pairs of trees."""
    least: dict[Names, Proximity] = {}
    for each in found:
        least[each.names] = min(least.get(each.names, each), each, key=lambda x: x.distance)
    return list(least.values())


class Checker(ABC):
    """One robot under a scene's rules. Only a platform needs the `pose` that some methods take."""

    def __init__(self, rules: Rules, units: Array) -> None:
        self.rules, self.units = rules, units
        self.size, self.margin = rules.size, rules.margin

    @abstractmethod
    def under(self: AnyChecker, rules: Rules) -> AnyChecker:
        """The same robot under other rules."""

    @abstractmethod
    def touching(self, q: Array, pose: Array) -> Array:
        """A flag for each row of q, set where it breaks a rule."""

    @abstractmethod
    def near(self, q: Array, pose: Array, beyond: float = 0.0) -> list[Proximity]:
        """The pairs that touch, or have at most `beyond` to spare. A contact's distance is 0."""

    @abstractmethod
    def measured(self, q: Array, pose: Array, pairs: Sequence[Names]) -> list[Proximity]:
        """The given pairs, with the depths of their contacts."""

    @abstractmethod
    def nearest(self, q: Array, pose: Array) -> Proximity | None:
        """A pair of the least distance, in which every contact counts as 0."""

    @abstractmethod
    def first_contact(self, curves: Array, pose: Array) -> Contact | None:
        """Along (N, K, dof) Bezier curves, each of which starts where the one before it ends."""

    def contacts(self, q: Array, pose: Array) -> list[Names]:
        """The pairs that break their rules."""
        near = self.near(q, pose)
        sinking = [each.names for each in near if self.rules.keep(each.names) < 0]
        deep = {each.names: each for each in self.measured(q, pose, sinking)}
        return [each.names for each in near if self.rules.is_broken(deep.get(each.names, each))]

    def cause(self, q: Array, pose: Array) -> str:
        """In words, a rule that a configuration breaks."""
        # Two ways to measure may round to either side of a rule.
        pairs = self.contacts(q, pose) or [each.names for each in self.near(q, pose, self.margin)]
        if not pairs and (least := self.nearest(q, pose)):  # One link lies wholly in another.
            pairs = [least.names]
        return self.rules.in_words(self.measured(q, pose, pairs[:1])[0])

    def worst_of(self, ahead: Sequence[Proximity]) -> str:
        """In words, from one pair along the rest of a motion that it blocks."""
        worst = min(ahead, key=lambda each: each.distance)
        if worst.names in self.rules.started and not self.rules.is_broken(worst):
            return "{!r} gets clear of {!r}, and then comes back".format(*worst.names)
        return self.rules.in_words(worst)

    def clearance(self, q: Array, pose: Array) -> Clearance:
        if not (least := self.nearest(q, pose)):
            return Clearance(math.inf, None, np.full((2, 3), np.nan))
        if least.distance <= 0:
            touching = [each.names for each in self.near(q, pose) if each.distance <= 0]
            least = min(self.measured(q, pose, touching), key=lambda each: each.distance)
        return Clearance(least.distance, least.names, least.points)

    def starting_at(self: AnyChecker, q: Array, pose: Array, origin: Stance | None) -> AnyChecker:
        """For a motion from q, in which the pairs that break their rules there may only part.

        A robot that is already moving gives the `origin` of that motion. Its distances then count
        from there, or each new plan could take it a hair nearer.
        """
        if not self.touching(q[None], pose)[0]:
            return self
        pairs = self.contacts(q, pose)
        started = {each.names: each.distance for each in self.measured(q, pose, pairs)}
        for each in self.measured(*origin, pairs) if origin else ():
            if each.distance <= started[each.names] + self.margin:
                started[each.names] = each.distance
        return self.under(self.rules.starting(started))

    def _measure(self, world: World, q: Array, ranges: Array, task: int) -> Array:
        found, frames = np.empty((len(ranges), MEASURES)), np.empty((len(world.linkage), 12))
        measure(world, np.ascontiguousarray(q), ranges, _FILM * self.margin, task, frames, found)
        return found
