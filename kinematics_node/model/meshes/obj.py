"""Wavefront's OBJ."""

from pathlib import Path

import numpy as np

from ...checks import Array
from ...errors import DescriptionError, shown
from ...text import decoded
from .faces import check_count, triangulated

# Statements that add no surface.
_OTHERS = set(
    "vt vn vp vc l p g o s mg usemtl mtllib usemap maplib bevel c_interp d_interp lod shadow_obj "
    "trace_obj ctech stech cstype deg bmat step curv curv2 parm trim hole scrv sp end con".split()
)


def read(path: Path) -> Array:
    text = decoded(path.read_bytes()).replace("\t", " ").lower()
    check_count(text.count("\nf "))
    vertices, indices, sizes, lines = list[list[float]](), list[int](), list[int](), list[int]()
    words: list[str] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        words += line.partition("#")[0].split()
        if words and words[-1].endswith("\\") and words[0] in ("v", "f"):
            words[-1:] = words[-1][:-1].split()
            continue
        kind, values, words = words[:1], words[1:], []
        try:
            if kind == ["v"]:
                x, y, z = (float(word.replace(",", ".")) for word in values[:3])
                vertices.append([x, y, z])
            elif kind in (["f"], ["fo"]):
                indices += _face(values, len(vertices))
                sizes.append(len(values))
                lines.append(number)
            elif kind and kind[0] not in _OTHERS:
                raise DescriptionError(
                    f"has {shown(kind[0], 30)} in line {number}, which is not read"
                )
        except ValueError as error:
            if isinstance(error, DescriptionError):
                raise
            thing = "vertex" if kind == ["v"] else "face"
            raise ValueError(f"line {number}: {shown(line, 60)} is no whole {thing}") from None
    if indices and max(indices) >= len(vertices):
        line_number = np.repeat(lines, sizes)[indices.index(max(indices))]
        raise ValueError(f"line {line_number} names vertex {max(indices) + 1}, of {len(vertices)}")
    corners = np.reshape(vertices, (-1, 3))[np.array(indices, int)]
    return triangulated(corners, np.array(sizes, int), "it")


def _face(words: list[str], vertices: int) -> list[int]:
    """Its vertices, from 0. A negative index counts back from the last vertex so far."""
    given = [int(word.partition("/")[0]) for word in words]
    if len(given) < 3 or 0 in given or min(given) < -vertices:
        raise ValueError
    first, last = (word.rstrip("/").count("/") for word in (words[0], words[-1]))
    if last < first:  # It was cut within its last corner.
        raise ValueError
    return [k - 1 if k > 0 else vertices + k for k in given]
