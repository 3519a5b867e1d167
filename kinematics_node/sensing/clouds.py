"""The positions in the bytes of a PointCloud2."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..errors import InputError, shown

MOST_READINGS = 10_000_000  # in one cloud
_FLOATS = {7: "f4", 8: "f8"}  # by the datatype of a PointField


class Field(NamedTuple):
    name: str
    offset: int
    datatype: int


class Layout(NamedTuple):
    """As a PointCloud2 states it. The steps are in bytes."""

    height: int
    width: int
    point_step: int
    row_step: int
    fields: Iterable[Field]
    is_bigendian: bool = False


def positions(layout: Layout, data: bytes | memoryview) -> list[Array]:
    """x, y and z of every point, as views where that can be.

    Those that the sensor has not measured are not finite.

    Raises:
        InputError: The layout has no such fields, or does not fit the data.
    """
    height, width, step = layout.height, layout.width, layout.point_step
    if height * width > MOST_READINGS:
        raise InputError(f"it has {height * width:,} points, past the limit of {MOST_READINGS:,}")
    if not height * width:
        return [np.empty(0)] * 3
    row_step = layout.row_step if height > 1 else width * step  # Some leave it 0 for one row.
    if row_step < width * step or len(data) < (height - 1) * row_step + width * step:
        raise InputError(
            f"its {len(data):,} bytes do not hold {height} rows of {row_step} bytes, with "
            f"{width} points of {step} bytes in each"
        )
    fields = {field.name: field for field in layout.fields}
    xyz = []
    for name in "xyz":
        if name not in fields:
            raise InputError(f"it has no field {name!r}, only {shown(list(fields))}")
        _, offset, datatype = fields[name]
        if datatype not in _FLOATS:
            raise InputError(f"its field {name!r} has the datatype {datatype}, which is no float")
        kind = np.dtype((">" if layout.is_bigendian else "<") + _FLOATS[datatype])
        if offset + kind.itemsize > step:
            raise InputError(f"its field {name!r} at byte {offset} ends after a point of {step}")
        xyz.append(np.ndarray((height, width), kind, data, offset, (row_step, step)).reshape(-1))
    return xyz
