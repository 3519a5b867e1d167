"""The triangles of a mesh file, within limits."""

import os
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...errors import DescriptionError, shown
from ..shapes import LARGEST, Mesh, Triangles
from . import collada, gltf, obj, ply, stl
from .faces import MOST_BYTES, check_count

_READERS = {"stl": stl, "obj": obj, "dae": collada, "ply": ply, "glb": gltf, "gltf": gltf}
FORMATS = tuple(_READERS)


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


def is_empty(path: Path) -> bool:
    """Whether a file is an STL that says it has no triangles, as CAD exports a bare frame."""
    return path.suffix.lower() == ".stl" and not len(_read(checked_file(path)))


def triangles_of(mesh: Mesh | Triangles) -> Array:
    """(N, 3, 3) corners, scaled, in the mesh's own frame."""
    if isinstance(mesh, Triangles):
        return mesh.corners
    triangles = _read(checked_file(mesh.file)) * mesh.scale
    if not len(triangles):
        raise DescriptionError(f"the mesh {mesh.file} has no triangles")
    if (size := np.abs(triangles).max()) > LARGEST:
        raise DescriptionError(
            f"the mesh {mesh.file} reaches {size:.3g} at the scale {shown(mesh.scale)}, which is "
            f"past the limit of {LARGEST:.0e}"
        )
    return triangles


@lru_cache(maxsize=64)
def _read(file: _Version) -> Array:
    path, reader = file.path, _READERS.get(file.path.suffix.lower().lstrip("."))
    if not reader:
        raise DescriptionError(f"the mesh {path} has none of the endings {', '.join(FORMATS)}")
    try:
        with np.errstate(all="ignore"):
            triangles: Array = reader.read(path)
        check_count(len(triangles))
    except DescriptionError as error:
        raise DescriptionError(f"the mesh {path} {error}") from None
    except OSError as error:
        raise DescriptionError(f"the mesh {path} cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise DescriptionError(f"the mesh {path} is damaged: {str(error)[:300]}") from None
    if not (finite := np.isfinite(triangles).all(axis=(1, 2))).all():
        raise DescriptionError(
            f"the mesh {path} is damaged: triangle {finite.argmin() + 1} is not finite"
        )
    return triangles
