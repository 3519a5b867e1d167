"""Denavit-Hartenberg tables."""

from typing import Any

import numpy as np

from ..checks import numbers, one_of
from ..errors import DescriptionError, shown
from ..geometry.poses import rigid, screw
from .serial import MOST_JOINTS, Joint, Serial

CONVENTIONS = ("standard", "modified")


def serial_from_dh(
    columns: dict[str, Any], joints: Any, rho: Any, convention: str, base: Any, tool: Any
) -> Serial:
    """`columns` holds a, alpha, d and theta, with angles in radians."""
    modified = one_of(convention, "convention", CONVENTIONS)
    count = len(numbers(columns["a"], "dh.a", (None,), DescriptionError))
    if not 0 < count <= MOST_JOINTS:
        raise DescriptionError(
            f"dh.a has {count} values, but a chain has 1 to {MOST_JOINTS} joints"
        )
    table = []
    for name in "a", "alpha", "d", "theta":
        column = np.zeros(count) if columns[name] is None and name == "theta" else columns[name]
        table.append(numbers(column, f"dh.{name}", (None,), DescriptionError))
        if len(table[-1]) != count:
            raise DescriptionError(f"dh.{name} has {len(table[-1])} values, but dh.a has {count}")
    links = [np.eye(4) if base is None else rigid(base, "base")]
    for a, alpha, d, theta in zip(*table, strict=True):
        if modified:
            links[-1] = links[-1] @ screw(0, alpha, a)
        links.append(screw(2, theta, d) if modified else screw(2, theta, d) @ screw(0, alpha, a))
    if tool is not None:
        links[-1] = links[-1] @ rigid(tool, "tool")
    laws = _joints("R" * count if joints is None else joints, rho, count)
    return Serial(np.array(links), laws).compacted()


def _joints(letters: Any, rho: Any, count: int) -> tuple[Joint, ...]:
    if not isinstance(letters, str) or len(letters) != count or set(letters.upper()) - set("RPA"):
        raise DescriptionError(
            f"dh.joints must be {count} letters, each R, P or A, not {shown(letters)}"
        )
    lifts = numbers(rho, "dh.rho", None, DescriptionError).ravel()
    if len(lifts) not in (1, count):
        raise DescriptionError(f"dh.rho has {len(lifts)} values, but dh.a has {count}")
    joints = []
    for i, (letter, lift) in enumerate(zip(letters.upper(), np.resize(lifts, count), strict=True)):
        if letter == "A" and lift == 0:
            raise DescriptionError(f"dh.rho of joint {i + 1} is 0, but an A-pair must lift")
        joints.append(
            Joint(i, float(letter != "P"), float(letter == "P"), float(lift) * (letter == "A"))
        )
    return tuple(joints)
