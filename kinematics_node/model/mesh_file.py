"""The triangles of a mesh file, within limits."""

import codecs
import io
import logging
import os
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..checks import Array
from ..errors import DescriptionError, shown
from .shapes import MOST_TRIANGLES, Mesh

MOST_BYTES = 50_000_000
FORMATS = "stl", "obj", "dae"

_STL_HEADER = 84  # bytes, of which the last four count the triangles
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])


class _Version(NamedTuple):
    path: Path
    size: int
    modified: int


def checked_file(path: Path) -> _Version:
    """Raises unless there is a file that could be a mesh."""
    if not os.path.isfile(path):
        raise DescriptionError(f"the mesh {path} is missing")
    if not 0 < (status := path.stat()).st_size <= MOST_BYTES:
        raise DescriptionError(
            f"the mesh {path} has {status.st_size:,} bytes, but must have 1 to {MOST_BYTES:,}"
        )
    return _Version(path.absolute(), status.st_size, status.st_mtime_ns)


def triangles_of(mesh: Mesh) -> Array:
    """(N, 3, 3) corners, scaled, in the mesh's own frame."""
    return _read(checked_file(Path(mesh.path))) * mesh.scale


@lru_cache(maxsize=64)
def _read(file: _Version) -> Array:
    path, kind = file.path, file.path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise DescriptionError(f"the mesh {path} is none of the formats STL, OBJ and DAE")
    try:
        data = path.read_bytes()
        triangles = _binary_stl(data) if kind == "stl" else None
        triangles = _by_trimesh(data, kind) if triangles is None else triangles
    except Exception as error:  # The readers' errors share no base.
        raise DescriptionError(f"the mesh {path} is damaged: {shown(error, 200)}") from None
    if not 0 < len(triangles) <= MOST_TRIANGLES:
        raise DescriptionError(
            f"the mesh {path} has {len(triangles):,} triangles, but must have 1 to "
            f"{MOST_TRIANGLES:,}"
        )
    if not np.isfinite(triangles).all():
        raise DescriptionError(f"the mesh {path} is damaged: a corner is not finite")
    return triangles


def _binary_stl(data: bytes) -> Array | None:
    """The usual format, read without the half second that importing trimesh takes."""
    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    if len(data) == _STL_HEADER + count * _STL_TRIANGLE.itemsize:
        return np.frombuffer(data, _STL_TRIANGLE, count, _STL_HEADER)["corners"].astype(float)
    if b"endsolid" not in data[-1000:].lower():
        raise ValueError("it is cut short, or is no STL")
    return None


def _by_trimesh(data: bytes, kind: str) -> Array:
    import trimesh

    logging.getLogger("trimesh").setLevel(logging.ERROR)  # It warns of textures.
    # Its readers would lose a first vertex behind a byte-order mark, and know no bare CR.
    data = data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"<!ENTITY" in data:
        raise ValueError("entities are not allowed")
    options = {"ignore_broken": True} if kind == "dae" else {"skip_materials": True}
    scene: Any = trimesh.load_scene(io.BytesIO(data), kind, process=False, **options)
    parts = [part for part in scene.dump() if isinstance(part, trimesh.Trimesh)]
    # ROS applies a DAE file's unit, and ignores its up axis.
    unit = trimesh.units.unit_conversion(parts[0].units, "m") if parts and parts[0].units else 1.0
    return unit * np.concatenate([np.empty((0, 3, 3)), *(part.triangles for part in parts)])
