"""STL, in binary or as text."""

import re
from pathlib import Path

import numpy as np

from ...checks import Array
from ...errors import shown
from ...text import decoded
from .faces import check_count, reals

_TITLE, _HEADER = 80, 84  # bytes; the last four count the triangles
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])
_START, _END = re.compile(r"\s*solid\b(?:(?!facet\s+normal).)*"), re.compile(r"\s*end ?solid\b.*")
_FACET = re.compile(
    r"\s*facet(?:\s+normal(?:\s+\S+){3})?\s+outer\s+loop"
    + r"\s+vertex\s+(\S+)\s+(\S+)\s+(\S+)" * 3
    + r"\s+end ?loop\s+end ?facet"
)


def read(path: Path) -> Array:
    data = path.read_bytes()
    count = int.from_bytes(data[_TITLE:_HEADER], "little")
    end = _HEADER + count * _TRIANGLE.itemsize
    start = decoded(data[:1000]).lower()
    # Many a binary file's title starts with "solid" too.
    if len(data) != end and _START.match(start) and re.search(r"facet\s|endsolid", start):
        return _from_text(decoded(data).lower())
    if data == bytes(_TITLE):
        return np.empty((0, 3, 3))
    if len(data) < end:
        raise ValueError(f"it ends at byte {len(data):,} of {end:,}, or is no STL")
    if len(data) - end >= _TRIANGLE.itemsize and data[end:].strip(b"\0 \r\n"):
        raise ValueError(f"it counts {count:,} triangles, but goes on after byte {end:,}")
    check_count(count)
    return np.frombuffer(data, _TRIANGLE, count, _HEADER)["corners"].astype(float)


def binary(triangles: Array) -> bytes:
    rows = np.zeros(len(triangles), _TRIANGLE)
    rows["corners"] = triangles
    return bytes(_TITLE) + len(rows).to_bytes(_HEADER - _TITLE, "little") + rows.tobytes()


def _from_text(text: str) -> Array:
    words, at, text = list[str](), 0, text.rstrip()
    while at < len(text):
        at = _after(_START, text, at, "a solid")
        while facet := _FACET.match(text, at):
            words += facet.groups()
            at = facet.end()
        at = _after(_END, text, at, "a whole facet, or endsolid")
    return reals(words, "a vertex").reshape(-1, 3, 3)


def _after(pattern: re.Pattern[str], text: str, at: int, what: str) -> int:
    if found := pattern.match(text, at):
        return found.end()
    rest = text[at:].lstrip()
    line = text.count("\n", 0, len(text) - len(rest)) + 1
    raise ValueError(f"line {line} must start {what}, not {shown(rest[:30]) if rest else 'end'}")
