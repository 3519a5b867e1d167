"""A trajectory_msgs/JointTrajectory as the bytes that go on the wire.

Making a message of Python objects, and converting that, takes longer than planning the move. The
format is plain CDR, little-endian. A sequence or a string starts with its length, and each number
is aligned to its size, counted from after the four bytes that name the format.
"""

import struct
from functools import cache
from typing import Any

import numpy as np

from ...motion.trajectory import Trajectory

_LITTLE_ENDIAN_CDR = b"\0\1\0\0"


def serialised(names: tuple[str, ...], trajectory: Trajectory, stamp: float = 0.0) -> bytes:
    """What `trajectory_message` makes. It needs at least one point."""
    times, q, v, a = trajectory.columns
    head = struct.pack("<iI", *divmod(round(stamp * 1e9), 10**9)) + _head(names)
    head, points = head + struct.pack("<2I", *q.shape), _blank(len(names)).repeat(len(q))
    points["positions"], points["velocities"], points["accelerations"] = q, v, a
    points["sec"], points["nanosec"] = np.divmod(np.rint(times * 1e9), 1e9)
    return _LITTLE_ENDIAN_CDR + head + bytes(-len(head) % 8) + points.tobytes()[:-4]


@cache
def _blank(dof: int) -> Any:
    """A point, from its first position to the next point's. A length of 8 bytes is padded."""
    values = "<f8", (dof,)
    fields = [
        ("positions", *values),
        ("velocities_length", "<u8"),
        ("velocities", *values),
        ("accelerations_length", "<u8"),
        ("accelerations", *values),
        ("effort_length", "<u4"),
        ("sec", "<i4"),
        ("nanosec", "<u4"),
        ("positions_length", "<u4"),
    ]
    return np.array([(0, dof, 0, dof, 0, 0, 0, 0, dof)], fields)


@cache
def _head(names: tuple[str, ...]) -> bytes:
    """An empty frame, and the names."""
    return _text("") + struct.pack("<I", len(names)) + b"".join(map(_text, names))


def _text(text: str) -> bytes:
    data = text.encode() + b"\0"
    return struct.pack("<I", len(data)) + data + bytes(-len(data) % 4)
