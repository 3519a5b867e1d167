"""Named objects that can be added, moved and picked up, and the scene that they add up to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...checks import Array
from ...collision.scene import Attached, Scene
from ...model.shapes import Shape


@dataclass(frozen=True, eq=False)
class Item:
    """Shapes and subframes in a frame whose `pose` is in the base frame, or in that of a `link`."""

    pose: Array
    shapes: tuple[Shape, ...]
    subframes: Mapping[str, Array] = field(default_factory=dict)
    link: str = ""
    touch_links: tuple[str, ...] = ()

    @cached_property
    def placed(self) -> tuple[Shape, ...]:
        return tuple(shape.moved(self.pose) for shape in self.shapes)

    @cached_property
    def attached(self) -> Attached:
        return Attached(self.link, self.placed, self.touch_links)


@dataclass(frozen=True, eq=False)
class Inventory:
    """`allowed` pairs may name objects that are yet to come, and `ignored` ones touch anything."""

    items: Mapping[str, Item]
    allowed: frozenset[frozenset[str]]
    padding: float
    ignored: frozenset[str] = frozenset()

    @classmethod
    def of(cls, scene: Scene) -> "Inventory":
        items = {name: _item(shapes) for name, shapes in scene.objects.items()}
        for name, held in scene.attached.items():
            items[name] = replace(_item(held.shapes), link=held.link, touch_links=held.touch_links)
        return cls(items, scene.allowed, scene.padding)

    def with_items(self, changes: Mapping[str, Item | None]) -> "Inventory":
        return replace(self, items={k: v for k, v in {**self.items, **changes}.items() if v})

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
