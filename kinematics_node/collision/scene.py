"""What surrounds a robot, and what it holds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

from ..checks import Array, numbers, positive
from ..errors import InputError, shown
from ..model.shapes import Plane, Shape
from .forest import Forest

MOST_SHAPES = 10_000

Shapes = Shape | Sequence[Shape]


@dataclass(frozen=True, eq=False, init=False)
class Attached:
    """An object that moves with a link, and may touch that link and the `touch_links`.

    The poses of its `shapes` are in the link's frame.

    Raises:
        InputError: An argument cannot be used.
    """

    link: str
    shapes: tuple[Shape, ...]
    touch_links: tuple[str, ...]

    def __init__(self, link: str, shapes: Shapes, touch_links: Iterable[str] = ()) -> None:
        link, held = _names([link], "a link")[0], _shapes(shapes, f"what {shown(link)} holds")
        if any(isinstance(shape, Plane) for shape in held):
            raise InputError(f"a plane has no end, so {link!r} cannot hold one")
        vars(self).update(link=link, shapes=held, touch_links=_names(touch_links, "touch_links"))


class Obstacles(NamedTuple):
    """A scene's objects, as the kernels read them."""

    tables: tuple[Array, Array]
    each: list[tuple[str, int]]  # the name and the root of every shape
    together: list[int]  # as few roots as hold them all


@dataclass(frozen=True, eq=False, init=False)
class Scene:
    """Obstacles, which never change. An empty scene checks a robot against itself.

    Attributes:
        objects: By name, a shape or several, with poses in the robot's base frame.
        attached: By name, the `Attached` objects that the robot holds.
        padding: The distance that the robot must keep from the objects.
        allowed: Pairs of names, of links or objects, that may touch.
        joint_states: By name, the values of joints that the arm does not drive, such as a
            gripper's. By default they are zero, or mid-range if their limits exclude that.
        link_radius: That of the capsules that stand for a robot without shapes; 0 for 1/40 of
            its reach.
        self_check: Whether the robot is checked against itself.

    Raises:
        InputError: An argument cannot be used.
        DescriptionError: A mesh is missing, damaged or too large.
    """

    objects: Mapping[str, tuple[Shape, ...]]
    attached: Mapping[str, Attached]
    padding: float
    allowed: frozenset[frozenset[str]]
    joint_states: Mapping[str, float]
    link_radius: float
    self_check: bool

    def __init__(
        self,
        objects: Mapping[str, Shapes] | None = None,
        *,
        attached: Mapping[str, Attached] | None = None,
        padding: float = 0.0,
        allowed: Iterable[Iterable[str]] = (),
        joint_states: Mapping[str, float] | None = None,
        link_radius: float = 0.0,
        self_check: bool = True,
    ) -> None:
        shapes = {k: _shapes(v, f"the object {k!r}") for k, v in _named(objects, "objects").items()}
        held, states = _named(attached, "attached"), _named(joint_states, "joint_states")
        for name, item in held.items():
            if not isinstance(item, Attached):
                raise InputError(f"attached[{name!r}] must be an Attached, not {shown(item)}")
            if name in shapes:
                raise InputError(f"{name!r} is both an obstacle and attached")
        count = sum(map(len, [*shapes.values(), *(item.shapes for item in held.values())]))
        if count > MOST_SHAPES:
            raise InputError(f"the scene has {count:,} shapes, past the limit of {MOST_SHAPES:,}")
        states = {k: float(numbers(v, f"joint_states[{k!r}]", ())) for k, v in states.items()}
        vars(self).update(
            objects=MappingProxyType(shapes),
            attached=MappingProxyType(held),
            padding=positive(padding, "padding", zero=True),
            allowed=_pairs(allowed),
            joint_states=MappingProxyType(states),
            link_radius=positive(link_radius, "link_radius", zero=True),
            self_check=bool(self_check),
            _obstacles=_obstacles(shapes),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        plain: dict[str, Any] = {
            k: dict(v) if isinstance(v, Mapping) else v for k, v in given.items()
        }
        return partial(Scene, **plain), ()

    def __repr__(self) -> str:
        return f"<Scene: {len(self.objects)} objects, {len(self.attached)} attached>"


def obstacles_of(scene: Scene) -> Obstacles:
    return vars(scene)["_obstacles"]  # type: ignore[no-any-return]


def _obstacles(objects: Mapping[str, tuple[Shape, ...]]) -> Obstacles:
    forest, each, planes, solids = Forest(), [], list[int](), list[int]()
    for name, shapes in objects.items():
        for shape in shapes:
            each.append((name, root := forest.add(shape)))
            (planes if isinstance(shape, Plane) else solids).append(root)
    together = [*planes, forest.group(solids)] if solids else planes
    return Obstacles(forest.tables(), each, together)


def _named(given: object, what: str) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{what} must be a mapping by name, not {shown(given)}")
    _names(given or (), f"the keys of {what}")
    return dict(given or {})


def _names(given: object, what: str) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (None,)
    if not all(isinstance(name, str) and name for name in names):
        raise InputError(f"{what} must be names, not {shown(given)}")
    return names  # type: ignore[return-value]


def _pairs(given: object) -> frozenset[frozenset[str]]:
    items = given if isinstance(given, Iterable) else [given]
    pairs = frozenset(frozenset(_names(pair, "an allowed pair")) for pair in items)
    for pair in pairs:
        if len(pair) != 2:
            raise InputError(f"an allowed pair must be two names, not {shown(sorted(pair))}")
    return pairs


def _shapes(given: object, what: str) -> tuple[Shape, ...]:
    shapes = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not shapes or not all(isinstance(shape, Shape) for shape in shapes):
        raise InputError(
            f"{what} must be a Box, Sphere, Cylinder, Plane or Mesh, or several, not {shown(given)}"
        )
    return shapes
