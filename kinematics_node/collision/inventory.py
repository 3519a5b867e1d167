"""Named objects that can be added, moved and picked up, and the scene that they add up to."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..checks import Array
from ..model.shapes import Points, Shape
from .scene import Attached, Scene

OCTOMAP = "<octomap>"  # as MoveIt names it


@dataclass(frozen=True, eq=False)
class Item:
    """Shapes and subframes in a frame whose `pose` is in the base frame, or in that of a `link`."""

    pose: Array
    shapes: tuple[Shape, ...]
    subframes: Mapping[str, Array] = field(default_factory=dict)
    link: str = ""
    touch_links: tuple[str, ...] = ()
    origins: tuple[Array, ...] = ()  # the poses that the shapes were given, if not their own
    mass: float = 0.0  # while it is held

    @cached_property
    def placed(self) -> tuple[Shape, ...]:
        return tuple(shape.moved(self.pose) for shape in self.shapes)

    @cached_property
    def attached(self) -> Attached:
        return Attached(self.link, self.placed, self.touch_links, self.mass)


@dataclass(frozen=True, eq=False)
class Inventory:
    """Pairs and paddings may name objects yet to come.

    Attributes:
        entries: Whether a pair may collide.
        defaults: Whether a name may collide with those for which it has no entry.
        link_paddings: They count where they are more than the `padding`.
        faults: By name, why an obstacle that was sent is missing or out of date.
        colors: For whoever draws the objects.
        sensed: By the name of their source, the obstacles that sensors have seen.
    """

    items: Mapping[str, Item]
    padding: float = 0.0
    entries: Mapping[frozenset[str], bool] = field(default_factory=dict)
    defaults: Mapping[str, bool] = field(default_factory=dict)
    touching: frozenset[frozenset[str]] = frozenset()
    paddings: Mapping[str | tuple[str, str], float] = field(default_factory=dict)
    link_paddings: Mapping[str, float] = field(default_factory=dict)
    faults: Mapping[str, str] = field(default_factory=dict)
    colors: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    sensed: Mapping[str, Points] = field(default_factory=dict)

    @classmethod
    def of(cls, scene: Scene) -> "Inventory":
        sensed = {k: v[0] for k, v in scene.objects.items() if isinstance(v[0], Points)}
        items = {name: _item(own) for name, own in scene.objects.items() if name not in sensed}
        for name, held in scene.attached.items():
            items[name] = replace(
                _item(held.shapes), link=held.link, touch_links=held.touch_links, mass=held.mass
            )
        entries = dict.fromkeys(scene.allowed, True)
        return cls(items, scene.padding, entries, {}, scene.touching, scene.paddings, sensed=sensed)

    def with_items(self, changes: Mapping[str, Item]) -> "Inventory":
        faults = {name: cause for name, cause in self.faults.items() if name not in changes}
        return replace(self, items={**self.items, **changes}, faults=faults)

    def without(self, names: Collection[str]) -> "Inventory":
        """What an object was allowed goes with it, or the next of its name would pass unchecked."""
        gone = set(names)

        def left(mapping: Mapping[str, Any]) -> dict[str, Any]:
            return {name: value for name, value in mapping.items() if name not in gone}

        return replace(
            self,
            items=left(self.items),
            entries={pair: x for pair, x in self.entries.items() if pair.isdisjoint(gone)},
            defaults=left(self.defaults),
            faults=left(self.faults),
            colors=left(self.colors),
            sensed=left(self.sensed),
        )

    def allows(self, a: str, b: str) -> bool:
        """As in MoveIt: an entry comes first, and of two defaults the stricter."""
        stated = [self.defaults[name] for name in (a, b) if name in self.defaults]
        return self.entries.get(frozenset((a, b)), bool(stated) and all(stated))

    def scene(
        self, links: Collection[str], rules: Scene, base: Array | None = None, **options: Any
    ) -> Scene:
        """With the touching pairs and the paddings of `rules`. Our frame has a pose in `base`."""
        known = {*self.items, *self.sensed, *links}
        free = [name for name, allowed in self.defaults.items() if allowed and name in known]
        pairs = {*self.entries, *(frozenset((a, b)) for a in free for b in known if a != b)}
        paddings: dict[Any, float] = {
            k: x for k, x in self.link_paddings.items() if x > self.padding
        }
        paddings |= {**self.paddings, **rules.paddings}
        objects = {name: item.placed for name, item in self.items.items() if not item.link}
        objects |= {name: (*objects.get(name, ()), seen) for name, seen in self.sensed.items()}
        if base is not None:
            objects = {name: tuple(s.moved(base) for s in own) for name, own in objects.items()}
        return Scene(
            objects,
            attached={name: item.attached for name, item in self.items.items() if item.link},
            padding=self.padding,
            allowed=[pair for pair in pairs if pair <= known and self.allows(*pair)],
            touching=[pair for pair in self.touching | rules.touching if pair <= known],
            paddings={
                key: x
                for key, x in paddings.items()
                if known >= ({key} if isinstance(key, str) else set(key))
            },
            **options,
        )

    def frame(self, name: str) -> tuple[str, Array] | None:
        """The link, or "" for the base, in which an object's or a subframe's pose is, and that."""
        if item := self.items.get(name):
            return item.link, item.pose
        owner, _, subframe = name.rpartition("/")
        if (item := self.items.get(owner)) and subframe in item.subframes:
            return item.link, item.pose @ item.subframes[subframe]
        return None


def _item(shapes: tuple[Shape, ...]) -> Item:
    back = np.linalg.inv(shapes[0].pose)
    return Item(shapes[0].pose, tuple(shape.moved(back) for shape in shapes))
