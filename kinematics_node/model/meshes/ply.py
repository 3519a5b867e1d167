"""Stanford's PLY, in binary or as text."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...errors import DescriptionError, shown
from ...text import decoded
from .faces import check_count, corners_at, reals, triangulated

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8", "float32": "f4", "float64": "f8"}
_TYPES |= {f"{sign}int{8 * n}": f"{sign or 'i'}{n}" for sign in ("", "u") for n in (1, 2, 4)}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


class _Property(NamedTuple):
    name: str
    kind: str
    length_kind: str  # empty unless it is a list


class _Element(NamedTuple):
    name: str
    size: int
    properties: list[_Property]


def read(path: Path) -> Array:
    data = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    if b"binary_" not in data[:100]:
        data = decoded(data).lstrip().encode()
    if not (end := re.search(rb"end_header[ \t]*\r?\n", data)) or not data.startswith(b"ply"):
        raise ValueError("it has no PLY header")
    order, elements = _header(data[: end.start()].decode(errors="replace"))
    for element in elements:
        check_count(element.size * (element.name == "face"))
        if element.name == "tristrips" and element.size:
            raise DescriptionError("has triangle strips; export it as faces")
    body = data[end.end() :]
    if not order:  # As doubles, text reads like a binary file.
        body = reals(body.decode().split(), "its data").tobytes()
    columns, at = dict[tuple[str, str], tuple[Array, Array]](), 0
    for element in elements:
        found, at = _columns(body, at, element, order)
        columns |= {(element.name, name): values for name, values in found.items()}
    if body[at:].strip(b"\0 \r\n"):
        raise ValueError("it has more data than its header counts")
    face = columns.get(("face", "vertex_indices")) or columns.get(("face", "vertex_index"))
    if not face or not all(("vertex", axis) in columns for axis in "xyz"):
        raise DescriptionError("has no faces, or no vertices with x, y and z")
    vertices = np.column_stack([columns["vertex", axis][0] for axis in "xyz"]).astype(float)
    if (face[0] % 1).any():
        raise ValueError("a face has an index that is no integer")
    return triangulated(corners_at(vertices, face[0].astype(int), "a face"), face[1], "it")


def _header(text: str) -> tuple[str, list[_Element]]:
    order, elements = "", list[_Element]()
    for number, line in enumerate(text.splitlines()[1:], 2):
        key, *words = line.split() or ["comment"]
        try:
            if key == "format":
                order = _ORDERS[words[0]]
            elif key == "element" and words[1].isdigit():
                elements.append(_Element(words[0], int(words[1]), []))
            elif key == "property":
                length_kind = _TYPES[words[1]] if words[0] == "list" else ""
                elements[-1].properties.append(_Property(words[-1], _TYPES[words[-2]], length_kind))
            elif key not in ("comment", "obj_info"):
                raise LookupError
        except LookupError:
            raise ValueError(f"line {number}: {shown(line, 60)} is not of a PLY header") from None
    return order, elements


def _columns(
    body: bytes, at: int, element: _Element, order: str
) -> tuple[dict[str, tuple[Array, Array]], int]:
    """For each property its values and the lengths of its lists; and where the element ends."""
    values = {each.name: [np.empty(0)] for each in element.properties}
    lengths = {each.name: [np.empty(0, int)] for each in element.properties}
    left, most = element.size if element.properties else 0, element.size
    while left:  # Each turn takes a run of rows whose lists are as long as its first row's.
        layout = _layout(body, at, element, order, element.size - left)
        rows = np.frombuffer(body, layout, min(left, most, (len(body) - at) // layout.itemsize), at)
        same = np.ones(len(rows) + 1, bool)
        same[-1] = False
        for i, each in enumerate(element.properties):
            same[:-1] &= rows[f"n{i}"] == rows[f"n{i}"][0] if each.length_kind else True
        run = int(same.argmin())
        for i, each in enumerate(element.properties):
            values[each.name].append(rows[f"v{i}"][:run].ravel())
            lengths[each.name].append(np.full(run, layout[f"v{i}"].shape[0]))
        at, left, most = at + run * layout.itemsize, left - run, 8 * run
    return {k: (np.concatenate(values[k]), np.concatenate(lengths[k])) for k in values}, at


def _layout(body: bytes, at: int, element: _Element, order: str, index: int) -> np.dtype:
    """Of the row that starts at a byte."""
    fields, end = list[tuple[str, np.dtype, tuple[int, ...]]](), at
    for i, each in enumerate(element.properties):
        kind, length = np.dtype(order + each.kind if order else float), 1.0
        if each.length_kind:
            counter = np.dtype(order + each.length_kind if order else float)
            fits = end + counter.itemsize <= len(body)
            length = float(np.frombuffer(body, counter, 1, end)[0]) if fits else np.inf
            fields.append((f"n{i}", counter, ()))
            end += counter.itemsize
        if not 0 <= length * kind.itemsize <= len(body) - end:
            raise ValueError(f"it ends within {element.name} {index + 1:,} of {element.size:,}")
        fields.append((f"v{i}", kind, (int(length),)))
        end += int(length) * kind.itemsize
    return np.dtype(fields)
