"""glTF 2, and its binary form GLB. As in MoveIt, its axes are taken as they are."""

import base64
import json
import struct
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from scipy.spatial.transform import Rotation

from ...checks import Array
from ...errors import DescriptionError, shown
from ...text import decoded
from .faces import MOST_BYTES, Instance, check_count, corners_at, fan, flattened, strip

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3}
_TRIANGLES, _STRIP, _FAN = 4, 5, 6  # Modes below these are points and lines.
# Extensions that leave the shape as we read it.
_HARMLESS = "KHR_materials", "KHR_texture", "EXT_texture", "KHR_lights", "KHR_mesh_quantization"


def read(path: Path) -> Array:
    data, chunks = path.read_bytes(), {}
    if data.startswith(b"glTF"):
        chunks = _chunks(data)
        data = chunks.get(b"JSON", b"")
    try:
        return flattened(_Document(json.loads(decoded(data)), chunks.get(b"BIN\0"), path).scene())
    except (LookupError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"a part is missing or of the wrong kind: {error!r}") from None


def _chunks(data: bytes) -> dict[bytes, bytes]:
    chunks, at, end = {}, 12, int.from_bytes(data[8:12], "little")
    if not at < end <= len(data):
        raise ValueError(f"it ends at byte {len(data):,} of {end:,}")
    while at + 8 <= end:
        length, kind = struct.unpack_from("<I4s", data, at)
        chunks[kind], at = data[at + 8 : at + 8 + length], at + 8 + length
    return chunks


class _Document:
    def __init__(self, document: dict[str, Any], binary: bytes | None, path: Path) -> None:
        self._document, self._binary, self._folder = document, binary, path.parent
        self._nodes, self._triangles = dict[int, Instance | None](), 0
        self._buffer, self._mesh = cache(self._read_buffer), cache(self._read_mesh)

    def scene(self) -> Instance:
        if not (version := str(self._document["asset"]["version"])).startswith("2"):
            raise DescriptionError(f"is glTF {shown(version)}, and only version 2 is read")
        for name in self._document.get("extensionsRequired", ()):
            if not name.startswith(_HARMLESS):
                raise DescriptionError(f"needs {shown(name)}; export it without that")
        roots = self._item("scenes", self._document.get("scene", 0)).get("nodes", ())
        return Instance(np.eye(4), children=list(map(self._node, roots)))

    def _item(self, kind: str, index: int) -> dict[str, Any]:
        if not 0 <= index < len(items := self._document.get(kind, ())):
            raise ValueError(f"it names {kind}[{index}], of {len(items)}")
        return dict(items[index])

    def _node(self, index: int) -> Instance:
        if index not in self._nodes:
            self._nodes[index], node = None, self._item("nodes", index)
            copied = "EXT_mesh_gpu_instancing" in node.get("extensions", ())
            if copied or "skin" in node or any(node.get("weights", ())):
                raise DescriptionError(f"deforms or copies the mesh of nodes[{index}]; apply that")
            children = list(map(self._node, node.get("children", ())))
            children += [self._mesh(node["mesh"])] if "mesh" in node else []
            self._nodes[index] = Instance(_matrix(node), children=children)
        if not (instance := self._nodes[index]):
            raise ValueError(f"nodes[{index}] holds itself")
        return instance

    def _read_mesh(self, index: int) -> Instance:
        mesh, place, parts = self._item("meshes", index), f"meshes[{index}]", []
        if any(mesh.get("weights", ())):
            raise DescriptionError(f"deforms {place}; apply that")
        for part in mesh["primitives"]:
            if (mode := part.get("mode", _TRIANGLES)) in range(_TRIANGLES):
                continue
            corners = self._values(part["attributes"]["POSITION"], "VEC3").astype(float)
            if "indices" in part:
                corners = corners_at(corners, self._values(part["indices"], "SCALAR")[:, 0], place)
            if mode == _TRIANGLES and len(corners) % 3:
                raise ValueError(f"{place} ends within a triangle")
            cut = {_TRIANGLES: lambda x: x.reshape(-1, 3, 3), _STRIP: strip, _FAN: fan}[mode]
            parts.append(cut(corners))
            self._triangles += len(parts[-1])
            check_count(self._triangles)
        return Instance(np.eye(4), parts)

    def _values(self, index: int, kind: str) -> Array:
        accessor, place = self._item("accessors", index), f"accessors[{index}]"
        count, width = accessor["count"], _WIDTHS[kind]
        check_count(count // 3)
        sparse = accessor.get("sparse")
        if accessor["type"] != kind or not (sparse or "bufferView" in accessor):
            raise ValueError(f"{place} holds no {kind}")
        values = np.zeros((count, width), _COMPONENTS[accessor["componentType"]])
        if "bufferView" in accessor:
            values[:] = self._viewed(accessor, count, width, place)
        if sparse:
            rows = self._viewed(sparse["indices"], sparse["count"], 1, place)[:, 0]
            given = {"componentType": accessor["componentType"], **sparse["values"]}
            values[rows] = self._viewed(given, len(rows), width, place)
        if accessor.get("normalized"):
            return np.maximum(values / np.iinfo(values.dtype).max, -1.0)
        return values

    def _viewed(self, given: dict[str, Any], count: int, width: int, place: str) -> Array:
        view = self._item("bufferViews", given["bufferView"])
        kind, start = np.dtype(_COMPONENTS[given["componentType"]]), view.get("byteOffset", 0)
        data = memoryview(self._buffer(view["buffer"]))[start : start + view["byteLength"]]
        stride, offset = view.get("byteStride") or width * kind.itemsize, given.get("byteOffset", 0)
        end = offset + (count - 1) * stride + width * kind.itemsize
        if min(start, offset, stride) < 0 or end > len(data):
            raise ValueError(f"{place} needs {end:,} bytes, and has {len(data):,}")
        return np.ndarray((count, width), kind, data, offset, (stride, kind.itemsize))

    def _read_buffer(self, index: int) -> bytes:
        if (uri := self._item("buffers", index).get("uri")) is None:
            return self._binary or b""
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2], validate=True)
        file = self._folder / unquote(uri)
        if not file.is_file() or file.stat().st_size > MOST_BYTES:
            raise DescriptionError(f"needs {shown(uri)}, a file of at most {MOST_BYTES:,} bytes")
        return file.read_bytes()


def _matrix(node: dict[str, Any]) -> Array:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    matrix, turn = np.eye(4), Rotation.from_quat(node.get("rotation", (0, 0, 0, 1)))
    matrix[:3, :3] = turn.as_matrix() * np.reshape(node.get("scale", (1, 1, 1)), 3)
    matrix[:3, 3] = np.reshape(node.get("translation", (0, 0, 0)), 3)
    return matrix
