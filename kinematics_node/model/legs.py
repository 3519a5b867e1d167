"""The legs of a platform, and the tie that each makes at a value of its driven joint.

A leg is a planar chain G0 J1 G1 J2 G2 J3 G3 from the base to the platform. A planar displacement
is (r, t), which takes the complex number z to r z + t. With the driven joint held, the leg is
A X M Y C, where X and Y are its passive joints. A Stewart leg is an RPR leg with raised ends.

Kernels count from the centroids of the base and of the platform points, in units of the reach.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Array, frozen, numbers
from ..errors import DescriptionError, shown
from ..geometry.frames import Frame, move, plus, put_matrix, read_pose, times
from ..kernels.jit import inlined, kernel
from .leg_constraints import DISTANCE, ON_BASE_LINE, ON_PLATFORM_LINE, LegConstraint, put_constraint
from .tolerances import SAME

# Columns of a leg, after r and t of its four G. The last row holds both centroids and the reach.
BASE_HEIGHT, PLATFORM_HEIGHT, ACTUATED, STRUT, SLIDES = 16, 17, 18, 19, 20

Planar = Any


@dataclass(frozen=True)
class Leg:
    """Three joints from the base to the platform, each R or P; `actuated` counts from 0.

    The leg starts at its base point, heading along the base's x axis. Before each joint it turns
    by the next of `angles`. An R joint turns it further, and a P joint slides it ahead. After the
    first and the second joint it goes ahead by one of `lengths`. It ends at its platform point,
    where the fourth angle turns it onto the platform's x axis. The angles are zero by default,
    except for a right angle between two slides in a row.

    Angles are in radians, and lengths in the unit of the platform's points.

    Raises:
        DescriptionError: The leg cannot hold a platform, or a value cannot be used.

    Example:
        >>> leg = kn.Leg("RRR", actuated=0, lengths=(0.3, 0.25))
    """

    joints: str
    actuated: int
    lengths: Sequence[float] | Array = (0.0, 0.0)
    angles: Sequence[float] | Array = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        joints = self.joints.upper() if isinstance(self.joints, str) else ""
        if len(joints) != 3 or set(joints) - set("RP"):
            raise DescriptionError(f"a leg has three joints, each R or P, not {shown(self.joints)}")
        if float(numbers(self.actuated, "actuated", (), DescriptionError)) not in (0, 1, 2):
            raise DescriptionError(f"actuated must be 0, 1 or 2, not {shown(self.actuated)}")
        driven = int(self.actuated)
        if joints[:driven] + joints[driven + 1 :] == "PP":
            raise DescriptionError(
                f"the leg {joints} with joint {driven} driven has two passive slides, "
                "so it cannot hold the platform's position"
            )
        square = [0.0, *(math.pi / 2 * (joints[i : i + 2] == "PP") for i in (0, 1)), 0.0]
        given = square if self.angles is None else self.angles
        angles = numbers(given, "a leg's angles", (4,), DescriptionError).tolist()
        lengths = numbers(self.lengths, "a leg's lengths", (2,), DescriptionError).tolist()
        for i in 0, 1:
            if joints[i : i + 2] == "RR" and not lengths[i]:
                raise DescriptionError(f"lengths[{i}] of the leg {joints} is 0, between two hinges")
            if joints[i : i + 2] == "PP" and abs(math.sin(angles[i + 1])) < SAME:
                raise DescriptionError(f"angles[{i + 1}] of the leg {joints} lines up two slides")
        values = joints, driven, tuple(lengths), tuple(angles)
        for name, value in zip(("joints", "actuated", "lengths", "angles"), values, strict=True):
            object.__setattr__(self, name, value)

    @property
    def is_strut(self) -> bool:
        """Whether the driven value is simply the leg's length, which is never negative."""
        return (self.joints, self.actuated, self.lengths) == ("RPR", 1, (0, 0))

    @property
    def working_modes(self) -> int:
        """The most values of the driven joint that suit one pose."""
        linear = self.joints[self.actuated] == "P" and self.joints.count("P") == 2
        return 1 if linear or self.is_strut else 2


def leg_table(base: Array, platform: Array, legs: Sequence[Leg]) -> Array:
    """The platform as kernels read it, from points in space."""
    centres = base.mean(axis=0), platform.mean(axis=0)
    base, platform = base - centres[0], platform - centres[1]
    radii = sum(np.linalg.norm(points, axis=1).max() for points in (base, platform))
    reach = radii + max(np.abs(leg.lengths).sum() for leg in legs) or 1.0
    table = np.zeros((len(legs) + 1, SLIDES + 3))
    for row, b, p, leg in zip(table, base / reach, platform / reach, legs, strict=False):
        turns = [cmath.exp(1j * angle) for angle in leg.angles]
        shifts = complex(*b[:2]), *np.divide(leg.lengths, reach), -turns[3] * complex(*p[:2])
        row[:16] = np.column_stack([turns, shifts]).ravel().view(float)
        row[16:] = b[2], p[2], leg.actuated, leg.is_strut, *(j == "P" for j in leg.joints)
    table[-1, :7] = *centres[0], *centres[1], reach
    return frozen(table)


@inlined
def reach_of(table: Array) -> float:
    return table[-1, 6]


@inlined
def _centres(table: Array) -> Any:
    r = table[-1]
    return times(1.0 / r[6], (r[0], r[1], r[2])), times(1.0 / r[6], (r[3], r[4], r[5]))


@kernel
def read_platform(table: Array, pose: Array) -> tuple[bool, Frame]:
    """Whether a matrix is a pose, and that pose as kernels count it."""
    valid, f = read_pose(pose, 0, reach_of(table))
    base, platform = _centres(table)
    return valid, (f[0], f[1], f[2], plus(move(f, platform), -1.0, base))


@kernel
def put_platform(table: Array, f: Frame, pose: Array) -> None:
    base, platform = _centres(table)
    origin = plus(move(f, times(-1.0, platform)), 1.0, base)
    put_matrix(pose, (f[0], f[1], f[2], origin), reach_of(table))


@inlined
def _then(f: Planar, g: Planar) -> Planar:
    return f[0] * g[0], f[0] * g[1] + f[1]


@inlined
def _link(leg: Array, i: int) -> Planar:
    return complex(leg[4 * i], leg[4 * i + 1]), complex(leg[4 * i + 2], leg[4 * i + 3])


@inlined
def slides(leg: Array) -> bool:
    """Whether the driven joint is prismatic."""
    return leg[SLIDES + int(leg[ACTUATED])] != 0.0


@kernel
def constraint_of(leg: Array, q: float) -> LegConstraint:
    driven = int(leg[ACTUATED])
    joint = (1.0 + 0j, q + 0j) if slides(leg) else (complex(math.cos(q), math.sin(q)), 0j)
    held = _then(_then(_link(leg, driven), joint), _link(leg, driven + 1))
    a = held if driven == 0 else _link(leg, 0)
    m = held if driven == 1 else _link(leg, 2 if driven == 0 else 1)
    c = held if driven == 2 else _link(leg, 3)
    kind, b, p, value = DISTANCE, a[1], -c[1] * c[0].conjugate(), abs(m[1])
    if leg[SLIDES + (1 if driven == 0 else 0)]:  # X slides
        kind, b = ON_BASE_LINE, 1j * a[0]
        value = (b.conjugate() * a[1]).real + m[1].imag
    elif leg[SLIDES + (1 if driven == 2 else 2)]:  # Y slides
        normal = 1j * c[0].conjugate()
        value = (normal.conjugate() * p).real - (m[1] * m[0].conjugate()).imag
        kind, p = ON_PLATFORM_LINE, normal
    return kind, (b.real, b.imag, leg[BASE_HEIGHT]), (p.real, p.imag, leg[PLATFORM_HEIGHT]), value


@kernel
def constraints_of(table: Array, q: Array, constraints: Array) -> None:
    """Fill the constraints for driven values in the robot's own units."""
    for i in range(len(table) - 1):
        put_constraint(
            constraints,
            i,
            constraint_of(table[i], q[i] / reach_of(table) if slides(table[i]) else q[i]),
        )
