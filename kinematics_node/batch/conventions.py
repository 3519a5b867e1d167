"""The ways in which people and robot makers write a pose."""

from collections.abc import Collection
from typing import NamedTuple

from ..checks import Array, one_of
from ..errors import InputError

QUATERNION, VECTOR = "quaternion", "vector"
_RXYZ, _ABC, _WPR, _ABB = ("rx", "ry", "rz"), tuple("abc"), tuple("wpr"), ("q1", "q2", "q3", "q4")
_RPY, _XYZW = ("roll", "pitch", "yaw"), ("qx", "qy", "qz", "qw")


class Convention(NamedTuple):
    """`columns` name the orientation's numbers, in the order in which they are written."""

    columns: tuple[str, ...]
    form: str  # QUATERNION, VECTOR, or SciPy's letters for Euler angles
    pendant: bool = False  # whether millimetres and degrees go without saying

    def rotations(self, values: Array) -> Array:
        """(N, 3, 3) matrices from rows of those numbers, with angles in radians."""
        from scipy.spatial.transform import Rotation  # It takes 0.3 s, and few commands need it.

        if self.form == QUATERNION:
            rotation = Rotation.from_quat(
                values[:, [1, 2, 3, 0]] if self.columns == _ABB else values
            )
        elif self.form == VECTOR:
            rotation = Rotation.from_rotvec(values)
        else:
            rotation = Rotation.from_euler(self.form, values)
        return rotation.as_matrix()


CONVENTIONS = {
    "quaternion": Convention(_XYZW, QUATERNION),
    "rpy": Convention(_RPY, "xyz"),
    "rotvec": Convention(_RXYZ, VECTOR),
    "euler-xyz": Convention(_RXYZ, "XYZ"),
    "euler-zyz": Convention(_ABC, "ZYZ"),
    "ur": Convention(_RXYZ, VECTOR),
    "kuka": Convention(_ABC, "ZYX", pendant=True),
    "fanuc": Convention(_WPR, "xyz", pendant=True),
    "abb": Convention(_ABB, QUATERNION, pendant=True),
    "yaskawa": Convention(_RXYZ, "xyz", pendant=True),
}


def convention_of(names: Collection[str], stated: str | None, needed: bool) -> Convention:
    """The one that is stated, or else the one that the columns' names settle.

    Where no orientation is `needed`, columns such as q1 or a are likelier to be something else.
    """
    present = set(names)
    if stated is not None:
        one_of(stated, "the convention", list(CONVENTIONS))
        convention = CONVENTIONS[stated]
        others = (_RXYZ, _ABC, tuple("oat")) if len(convention.columns) == 3 else ()
        written = (columns for columns in (convention.columns, *others) if set(columns) <= present)
        columns = next(written, convention.columns)
        if (columns, stated) == (_RXYZ, "kuka"):
            raise InputError("the convention kuka has the columns A, B and C, not RX, RY and RZ")
        return convention._replace(columns=columns)
    if not present.isdisjoint(_XYZW):
        return CONVENTIONS["quaternion"]
    if needed and present.isdisjoint(_RPY):
        if set(_RXYZ) <= present:
            raise InputError(
                "RX, RY and RZ are a rotation vector on a UR, and angles on other robots: set "
                "--convention to ur, to rpy (about the fixed axes), to euler-xyz (about the moving "
                "ones) or to yaskawa"
            )
        for convention in CONVENTIONS.values():
            if convention.pendant and set(convention.columns) <= present and "q5" not in present:
                return convention
    return CONVENTIONS["rpy"]
