"""Any chain of six variables, by following the roots of a general chain with the same joints.

A displacement is a dual quaternion, and each quaternion a complex 2x2 matrix, in which a turn
about z is diagonal. The target closes the chain into a loop. Its two halves L and R must undo
each other up to a factor: L = k conj(R), eight equations in the six variables and k. Splitting the
loop keeps the numbers small for roots far from the real axis.

The parameters are, for each joint, the rotation and translation of the link after it, and its lift.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from ...algebra.homotopy import Ends, Family
from ...algebra.tracker import ARGUMENTS, tracker
from ...checks import Array
from ...geometry.poses import inverse, pose_from_rpy, quaternion_of
from ...kernels.elementary import exp
from ...kernels.jit import entry, inlined, kernel
from ...kernels.lanes import Lanes, scratch_complex_lanes, spread
from ...model.serial import LIFT, SLIDE, TURN, VARIABLE, Joint, Serial

_BOUND = 14.0  # a root farther than this from the real axis, near t = 0, is at infinity
_BOUND_WITH_LIFT = 40.0  # A-pairs turn by half their variable's phase, and have farther roots

Matrix = Any  # (m00, m01, m10, m11)
Dual = Any  # (primal, dual)


@inlined
def _product(a: Matrix, b: Matrix) -> Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inlined
def _sum(a: Matrix, b: Matrix) -> Matrix:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@inlined
def _get(rows: Array, i: int) -> Dual:
    r = rows[i]
    return (r[0], r[1], r[2], r[3]), (r[4], r[5], r[6], r[7])


@inlined
def _put(rows: Array, i: int, value: Dual) -> None:
    r = rows[i]
    (r[0], r[1], r[2], r[3]), (r[4], r[5], r[6], r[7]) = value


@kernel
def _factor(joint: Array, p: Array, q: Lanes, out: Array) -> None:
    """Z G for one joint and the link after it, and its derivative by q."""
    turn, slide = joint[1], joint[2]
    forward = exp(0.5j * turn * q)
    back = 1.0 / forward
    height, rise = slide * q, spread(slide + 0j)
    if joint[3]:
        height, rise = p[7] * -0.5j * (forward - back), p[7] * 0.25 * (forward + back)
    # A translation is a pure quaternion; half of it times the rotation is the dual part.
    z = 0.5j * (p[6] + height)
    rotation = p[0], p[1], p[2], p[3]
    dual = _product((z, 0.5 * (p[4] + 1j * p[5]), 0.5 * (1j * p[5] - p[4]), -z), rotation)
    for i in range(4):
        spin, sign = (forward, 0.5j) if i < 2 else (back, -0.5j)
        out[0, i], out[0, 4 + i] = spin * rotation[i], spin * dual[i]
        out[1, i] = sign * turn * out[0, i]
        out[1, 4 + i] = sign * (turn * out[0, 4 + i] + rise * out[0, i])


@inlined
def _multiply(a: Array, i: int, b: Array, j: int, out: Array, k: int) -> None:
    x, y = _get(a, i), _get(b, j)
    _put(out, k, (_product(x[0], y[0]), _sum(_product(x[0], y[1]), _product(x[1], y[0]))))


@kernel
def _half(
    joints: Array, start: Array, end: Array, t: Lanes, x: Array, out: Array, slopes: bool
) -> None:
    """Rows 0 to 5: the derivatives of a product of factors. Row 6: the product."""
    p, factor = scratch_complex_lanes(8), scratch_complex_lanes((3, 8))
    seen = 0
    for i in range(len(joints)):
        v = int(joints[i, 0])
        for k in range(8):
            p[k] = end[i, k] + t * (start[i, k] - end[i, k])
        _factor(joints[i], p, x[v], factor)
        if i == 0:
            for k in range(8):
                for row in range(6):
                    out[row, k] = spread(0j)
                out[v, k], out[6, k] = factor[1, k], factor[0, k]
        else:
            if slopes:
                _multiply(out, 6, factor, 1, factor, 2)
            for row in range(7):
                if row == 6 or seen >> row & 1:
                    _multiply(out, row, factor, 0, out, row)
            for k in range(8 * slopes):
                out[v, k] += factor[2, k]
        seen |= slopes << v


@kernel
def _closure(
    joints: Array, start: Array, end: Array, t: Lanes, x: Array, a: Array, slopes: bool
) -> None:
    left, right = scratch_complex_lanes((7, 8)), scratch_complex_lanes((7, 8))
    middle = len(joints) // 2
    _half(joints[:middle], start, end, t, x, left, slopes)
    _half(joints[middle:], start[middle:], end[middle:], t, x, right, slopes)
    for i in range(8):
        # A quaternion's conjugate is its matrix's adjugate.
        other, sign = (i ^ 3, 1.0) if i % 4 in (0, 3) else (i, -1.0)
        for v in range(6 * slopes):
            a[i, v] = left[v, i] - sign * x[6] * right[v, other]
        a[i, 6] = -sign * right[6, other]
        a[i, 7] = left[6, i] + x[6] * a[i, 6]


_track_closure = tracker(_closure, 8, 7)


@entry(*ARGUMENTS)
def track(
    joints: Array,
    start: Array,
    end: Array,
    starts: Array,
    bend: float,
    care: float,
    bound: float,
    ends: Array,
    outcomes: Array,
) -> None:
    _track_closure(joints, start, end, starts, bend, care, bound, ends, outcomes)


def is_algebraic(serial: Serial) -> bool:
    """False where a mimic joint ties a turn to a slide, or gears by an awkward ratio."""
    gears_fit = all(abs(joint.turn) <= 4 for joint in serial.joints)
    return gears_fit and all(serial.periods[j.variable] for j in serial.joints if j.turn)


def _parameters(serial: Serial, pose: Array, length: float) -> Array:
    links = [*serial.links[1:-1], serial.links[-1] @ inverse(pose) @ serial.links[0]]
    rows = []
    for link, joint in zip(links, serial.joints, strict=True):
        x, y, z, w = quaternion_of(link)
        rotation = complex(w, z), complex(x, y), complex(-x, y), complex(w, -z)
        rows.append([*rotation, *link[:3, 3] / length, joint.lift / length])
    return np.array(rows)


def _examples(joints: tuple[Joint, ...], random: np.random.Generator) -> list[tuple[Array, Array]]:
    """For k = 1 and k = -1. A turn of an R joint joins the two, but an A-pair's does not."""
    links = [pose_from_rpy(*random.uniform(-1, 1, (2, 3)) * [[0.5], [3]]) for _ in (0, *joints)]
    serial, q = Serial(np.array(links), joints), random.uniform(-1, 1, 6)
    member = _parameters(serial, serial.frames(q)[-1], 1.0)
    negated = member.copy()
    negated[0, :4] *= -1
    # Only one k suits each member, and the tracker drops the other.
    return [(p, np.array([*q, k], complex)) for p in (member, negated) for k in (1, -1)]


def _general(count: int, random: np.random.Generator) -> Array:
    w, x, y, z, *rest = random.normal(size=(8, count)) + 0.4j * random.normal(size=(8, count))
    rotation = np.array([w + 1j * z, x + 1j * y, 1j * y - x, w - 1j * z])
    rotation /= np.sqrt(w * w + x * x + y * y + z * z)
    return np.ascontiguousarray(np.vstack([rotation, 0.2 * np.array(rest)]).T)


def _signature(periods: Array, roots: Array) -> Array:
    q = roots[:, :6]
    around = np.exp(2j * np.pi * q.real / np.where(periods > 0, periods, np.inf))
    return np.hstack([around, np.where(periods > 0, q.imag, q / (1 + np.abs(q)))])


@lru_cache(maxsize=64)
def _family(joints: tuple[Joint, ...]) -> Family:
    pattern = Serial(np.tile(np.eye(4), (len(joints) + 1, 1, 1)), joints, 1.0)
    return Family(
        "chain",
        track,
        np.ascontiguousarray(pattern.table[:-1, [VARIABLE, TURN, SLIDE, LIFT]]),
        partial(_examples, joints),
        partial(_general, len(joints)),
        partial(_signature, pattern.periods),
        np.append(2 * pattern.periods, 0),  # A quaternion repeats after two turns.
        _BOUND_WITH_LIFT if any(joint.lift or joint.slide for joint in joints) else _BOUND,
    )


def family_of(serial: Serial) -> Family:
    """The chains that have the same kinds of joint in the same order."""
    return _family(
        tuple(Joint(j.variable, j.turn, j.slide, float(j.lift != 0)) for j in serial.joints)
    )


def all_roots(serial: Serial, pose: Array) -> Ends:
    """The complex postures of a pose, in kernel units."""
    # A slide can carry the tip many reaches away, and the tracker likes lengths near 1.
    stretch = max(1.0, float(np.linalg.norm(pose[:3, 3] - serial.links[0, :3, 3])) / serial.scale)
    family, parameters = family_of(serial), _parameters(serial, pose, serial.scale * stretch)
    # A quaternion and its negative are one rotation, and the nearer makes the shorter path.
    overlap = (parameters[:, :4] * family.start[0][:, :4].conj()).real.sum(axis=1, keepdims=True)
    parameters[:, :4] *= np.copysign(1.0, overlap)
    ends = family.solve(parameters)
    q = ends.x[:, :6] * np.where(serial.periods > 0, 1.0, stretch)
    return Ends(q, ends.outcomes, ends.complete)
