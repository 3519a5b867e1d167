"""COLLADA, or DAE. As in ROS, its unit counts and its up axis does not."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
from scipy.spatial.transform import Rotation

from ...checks import Array
from ...errors import DescriptionError, shown
from ...text import decoded
from .faces import Instance, corners_at, fan, flattened, integers, reals, strip, triangulated

_NO_SURFACE = "source", "vertices", "lines", "linestrips", "extra"
_NOT_READ = "instance_controller", "skew", "lookat"
_SIZES = {"matrix": 16, "translate": 3, "rotate": 4, "scale": 3}


def read(path: Path) -> Array:
    text = re.sub(r"<\?xml\s[^>]{0,200}\?>", "", decoded(path.read_bytes()), count=1)
    if "<!ENTITY" in text:
        raise ValueError("entities are not allowed")
    try:
        root = fromstring(text)
    except ParseError as error:
        raise ValueError(f"it is not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return flattened(_Document(root).scene())


def _words(element: Element | None) -> list[str]:
    return [] if element is None else (element.text or "").split()


def _number(element: Element, name: str, default: int, place: str) -> int:
    if (value := integers([element.get(name, str(default))], f"{name} in {place}")[0]) < 0:
        raise ValueError(f"{name} in {place} is {value}")
    return int(value)


class _Document:
    def __init__(self, root: Element) -> None:
        self._root, self._known = root, dict[Element, Instance | None]()
        self._by_id: dict[tuple[str, str], list[Element]] = {}
        for element in root.iter():
            if name := element.get("id"):
                self._by_id.setdefault((element.tag, name), []).append(element)

    def scene(self) -> Instance:
        units = [unit.get("meter", "1") for unit in self._root.iterfind(".//asset/unit")]
        if len(sizes := set(reals(units or ["1"], "its unit").tolist())) > 1:
            raise DescriptionError(f"has parts in different units, {shown(sorted(sizes))}")
        if not (unit := sizes.pop()) > 0:
            raise ValueError(f"its unit is {unit} m")
        scenes = [
            self._at(k, "url", "visual_scene") for k in self._root.iter("instance_visual_scene")
        ]
        scenes = scenes or list(self._root.iter("visual_scene"))
        parts = map(self._instance, scenes or self._root.iter("geometry"))
        return Instance(np.diag([unit, unit, unit, 1.0]), children=list(parts))

    def _at(self, element: Element, key: str, tag: str, within: Element | None = None) -> Element:
        """What an address names. Some exporters use an id again in each mesh."""
        address = element.get(key, "")
        found = self._by_id.get((tag, address.removeprefix("#")), [])
        if len(found) > 1 and within is not None:
            found = [k for k in within.iter(tag) if k.get("id") == found[0].get("id")] or found
        if len(found) != 1:
            raise ValueError(
                f"<{element.tag}> names {shown(address)}, and {len(found)} have that id"
            )
        return found[0]

    def _instance(self, element: Element) -> Instance:
        place = f"the {element.tag} {shown(element.get('id') or element.get('name') or '', 60)}"
        if element not in self._known:
            self._known[element] = None
            read = self._geometry if element.tag == "geometry" else self._node
            self._known[element] = read(element, place)
        if not (instance := self._known[element]):
            raise ValueError(f"{place} holds itself")
        return instance

    def _node(self, element: Element, place: str) -> Instance:
        node = Instance(np.eye(4))
        for child in element:
            if child.tag in _SIZES:
                node.matrix = node.matrix @ _transform(child, f"<{child.tag}> of {place}")
            elif child.tag == "node":
                node.children.append(self._instance(child))
            elif child.tag in ("instance_node", "instance_geometry"):
                tag = child.tag.removeprefix("instance_")
                node.children.append(self._instance(self._at(child, "url", tag)))
            elif child.tag in _NOT_READ and _may_have_a_surface(element):
                raise DescriptionError(f"has <{child.tag}> in {place}, which is not read")
        return node

    def _geometry(self, element: Element, place: str) -> Instance:
        if (mesh := element.find("mesh")) is None:
            if element.find("spline") is None:
                raise DescriptionError(f"has no <mesh> in {place}; export it as triangles")
            return Instance(np.eye(4))
        positions: dict[Element, Array] = {}
        parts = [k for k in mesh if k.tag not in _NO_SURFACE]
        return Instance(
            np.eye(4), [t for k in parts for t in self._faces(mesh, k, positions, place)]
        )

    def _faces(
        self, mesh: Element, part: Element, positions: dict[Element, Array], place: str
    ) -> Iterator[Array]:
        place = f"<{part.tag}> of {place}"
        if part.find("ph") is not None:
            raise DescriptionError(f"has faces with holes in {place}; export it as triangles")
        lists, count = [integers(_words(p), place) for p in part.iterfind("p")], 0
        if any(map(len, lists)):
            if (vertex := part.find("input[@semantic='VERTEX']")) is None:
                raise ValueError(f"{place} has no vertices")
            if (vertices := self._at(vertex, "source", "vertices", mesh)) not in positions:
                positions[vertices] = self._positions(mesh, vertices, place)
            stride = 1 + max(_number(k, "offset", 0, place) for k in part.iterfind("input"))
            if any(len(indices) % stride for indices in lists):
                raise ValueError(f"{place} ends within a corner")
            lists = [indices[_number(vertex, "offset", 0, place) :: stride] for indices in lists]
            runs = [corners_at(positions[vertices], indices, place) for indices in lists]
            if part.tag in ("tristrips", "trifans"):
                count = len(runs)
                yield from map(strip if part.tag == "tristrips" else fan, runs)
            else:
                corners = np.concatenate(runs)
                count = len(sizes := _sizes(part, runs, place))
                yield triangulated(corners, sizes, place)
        if count < (stated := _number(part, "count", 0, place)):
            raise ValueError(f"{place} has {count:,} of its {stated:,} faces")

    def _positions(self, mesh: Element, vertices: Element, place: str) -> Array:
        if (given := vertices.find("input[@semantic='POSITION']")) is None:
            raise ValueError(f"{place} has no positions")
        source = self._at(given, "source", "source", mesh)
        values = reals(_words(source.find("float_array")), place)
        if (accessor := source.find("technique_common/accessor")) is None:
            accessor = Element("accessor", stride="3")
        stride, offset = (
            _number(accessor, "stride", 1, place),
            _number(accessor, "offset", 0, place),
        )
        columns = [i for i, k in enumerate(accessor.iterfind("param")) if k.get("name")] or [
            0,
            1,
            2,
        ]
        count = _number(accessor, "count", len(values) // max(stride, 1), place)
        if len(columns) < 3 or stride <= columns[2] or offset + count * stride > len(values):
            raise ValueError(
                f"{place} has {len(values):,} numbers for {count:,} points of {stride}"
            )
        return values[offset : offset + count * stride].reshape(count, stride)[:, columns[:3]]


def _may_have_a_surface(node: Element) -> bool:
    tags = "instance_geometry", "instance_node", "instance_controller"
    return any(element.tag in tags for element in node.iter())


def _sizes(part: Element, runs: list[Array], place: str) -> Array:
    if part.tag == "triangles":
        return np.full(sum(map(len, runs)) // 3, 3)
    if part.tag == "polylist":
        return integers(_words(part.find("vcount")), place)
    if part.tag == "polygons":
        return np.array([len(run) for run in runs])
    raise DescriptionError(f"has {place}, which is not read")


def _transform(element: Element, place: str) -> Array:
    values, matrix = reals(_words(element), place), np.eye(4)
    if len(values) != _SIZES[element.tag]:
        raise ValueError(f"{place} has {len(values)} numbers, not {_SIZES[element.tag]}")
    if element.tag == "matrix":
        matrix[:3] = values[:12].reshape(3, 4)
    elif element.tag == "translate":
        matrix[:3, 3] = values
    elif element.tag == "scale":
        matrix[:3, :3] = np.diag(values)
    elif values[:3].any():
        turn = np.radians(values[3]) * values[:3] / np.linalg.norm(values[:3])
        matrix[:3, :3] = Rotation.from_rotvec(turn).as_matrix()
    return matrix
