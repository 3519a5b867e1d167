"""What surrounds a robot, and what it holds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from itertools import repeat
from types import MappingProxyType
from typing import Any

from ..checks import numbers, positive
from ..errors import InputError, shown
from ..model.shapes import Plane, Points, Shape
from .obstacles import MOST_SHAPES, Obstacles

Shapes = Shape | Sequence[Shape]
_Pair = tuple[str, str]
Paddings = Mapping[str, float] | Mapping[_Pair, float] | Mapping[str | _Pair, float]


@dataclass(frozen=True, eq=False, init=False)
class Attached:
    """An object that moves with a link, and may touch that link and the `touch_links`.

    The poses of its `shapes` are in the link's frame. Its `mass`, in kilograms, counts where
    torques do, and is taken to be spread evenly over the boxes that hold its shapes.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> cup = kn.Attached("tool0", kn.Cylinder(0.04, 0.1, (0, 0, 0.05)), mass=0.3)
        >>> kn.Scene(attached={"cup": cup})
        <Scene: 0 objects, 1 attached>
    """

    link: str
    shapes: tuple[Shape, ...]
    touch_links: tuple[str, ...]
    mass: float = 0.0

    def __init__(
        self, link: str, shapes: Shapes, touch_links: Iterable[str] = (), mass: float = 0.0
    ) -> None:
        link, held = _names([link], "a link")[0], _shapes(shapes, f"what {shown(link)} holds")
        if any(isinstance(shape, Plane) for shape in held):
            raise InputError(f"a plane has no end, so {link!r} cannot hold one")
        if any(isinstance(shape, Points) for shape in held):
            raise InputError(f"points are only obstacles, so {link!r} cannot hold them")
        vars(self).update(link=link, shapes=held, touch_links=_names(touch_links, "touch_links"))
        vars(self).update(mass=positive(mass, "mass", zero=True))


@dataclass(frozen=True, eq=False, init=False)
class Scene:
    """Obstacles, which never change. An empty scene checks a robot against itself.

    Attributes:
        objects: By name, a shape or several, with poses in the robot's base frame.
        attached: By name, the `Attached` objects that the robot holds.
        padding: The distance that the robot must keep from the objects.
        paddings: Other distances in place of that: by the name of an object, a held object or a
            link, where the larger of two counts; or by a pair of names, which overrides those.
            A pair is kept in alphabetical order.
        touching: Pairs of names that may touch, and sink in by 1 mm at most.
        allowed: Pairs of names that are not checked at all, so that they may pass through.
        joint_states: By name, the values of joints that the arm does not drive, such as a
            gripper's. By default they are zero, or mid-range if their limits exclude that.
        link_radius: That of the capsules that stand for a robot without shapes; 0 for 1/40 of
            its reach.
        self_check: Whether the robot is checked against itself.

    Raises:
        InputError: An argument cannot be used.
        DescriptionError: A mesh is missing, damaged or too large.

    Example:
        >>> kn.Scene({"floor": kn.Plane(), "ball": kn.Sphere(0.1, (0.5, 0, 0.1))}, padding=0.01)
        <Scene: 2 objects, 0 attached>
    """

    objects: Mapping[str, tuple[Shape, ...]]
    attached: Mapping[str, Attached]
    padding: float
    allowed: frozenset[frozenset[str]]
    joint_states: Mapping[str, float]
    link_radius: float
    self_check: bool
    touching: frozenset[frozenset[str]]
    paddings: Mapping[str | tuple[str, str], float]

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
        touching: Iterable[Iterable[str]] = (),
        paddings: Paddings | None = None,
    ) -> None:
        shapes = {
            name: (given,) if isinstance(given, Shape) else _shapes(given, f"the object {name!r}")
            for name, given in _named(objects, "objects").items()
        }
        held, states = _named(attached, "attached"), _named(joint_states, "joint_states")
        for name, item in held.items():
            if not isinstance(item, Attached):
                raise InputError(f"attached[{name!r}] must be an Attached, not {shown(item)}")
            if name in shapes:
                raise InputError(f"{name!r} is both an obstacle and attached")
        _check_count([*shapes.values(), *(item.shapes for item in held.values())])
        states = {k: float(numbers(v, f"joint_states[{k!r}]", ())) for k, v in states.items()}
        vars(self).update(
            objects=MappingProxyType(shapes),
            attached=MappingProxyType(held),
            padding=positive(padding, "padding", zero=True),
            allowed=_pairs(allowed, "an allowed pair"),
            touching=_pairs(touching, "a touching pair"),
            paddings=MappingProxyType(own := _paddings(paddings)),
            joint_states=MappingProxyType(states),
            link_radius=positive(link_radius, "link_radius", zero=True),
            self_check=bool(self_check),
            _obstacles=Obstacles(shapes, own),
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


def _check_count(objects: Sequence[tuple[Shape, ...]]) -> None:
    if sum(map(len, objects)) <= MOST_SHAPES:
        return
    count = sum(not isinstance(shape, Points) for shapes in objects for shape in shapes)
    if count > MOST_SHAPES:
        raise InputError(f"the scene has {count:,} shapes, past the limit of {MOST_SHAPES:,}")


def _named(given: object, what: str) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{what} must be a mapping by name, not {shown(given)}")
    _names(given or (), f"the keys of {what}")
    return dict(given or {})


def _names(given: object, what: str) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (None,)
    if not (all(map(isinstance, names, repeat(str))) and all(names)):
        raise InputError(f"{what} must be names, not {shown(given)}")
    return names  # type: ignore[return-value]


def _pair(given: object, what: str) -> tuple[str, str]:
    if len(names := _names(given, what)) != 2 or names[0] == names[1]:
        raise InputError(f"{what} must be two names, not {shown(list(names))}")
    return names[0], names[1]


def _pairs(given: object, what: str) -> frozenset[frozenset[str]]:
    items = given if isinstance(given, Iterable) else [given]
    return frozenset(frozenset(_pair(pair, what)) for pair in items)


def _paddings(given: object) -> dict[str | tuple[str, str], float]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"paddings must map names, or pairs, to lengths, not {shown(given)}")
    paddings: dict[str | tuple[str, str], float] = {}
    for key, value in (given or {}).items():
        if not isinstance(key, str):
            key = min(pair := _pair(key, "a pair in paddings")), max(pair)
        length = positive(value, f"paddings[{key!r}]", zero=True)
        if paddings.setdefault(key, length) != length:
            raise InputError(f"paddings has the pair {shown(key)} twice, with different lengths")
    return paddings


def _shapes(given: object, what: str) -> tuple[Shape, ...]:
    shapes = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not shapes or not all(isinstance(shape, Shape) for shape in shapes):
        kinds = "Box, Sphere, Cylinder, Plane, Mesh or Points"
        raise InputError(f"{what} must be a {kinds}, or several, not {shown(given)}")
    return shapes
