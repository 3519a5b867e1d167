"""Forward kinematics and the Jacobian of a chain's table, and the error from a goal.

Kernels count lengths in the chain's reach, so that errors and singular values have no unit.
A Jacobian is held by columns: the tip's linear, then angular, velocity for each variable.
"""

import math
from typing import Any

import numpy as np

from ..checks import Array
from ..geometry.frames import (
    Frame,
    Vector,
    compose,
    cross,
    dot,
    get_frame,
    plus,
    put_matrix,
    times,
    turned,
)
from ..kernels.jit import FLOAT, entry, inlined, kernel, reads, scratch, writes
from .leg_constraints import get_constraint, leg_error
from .serial import LIFT, MOST_JOINTS, SLIDE, TURN, VARIABLE, Serial

_LEAST_SINE = 1e-8  # Below it a turn equals its sine to rounding, or is a half turn.

# What a target fixes: the whole pose, the position and the tip's z axis, or the position.
# With LEGS, the tip is a platform, and the target holds what its legs demand.
POSE, AXIS, POSITION, LEGS = range(4)
GOALS = ("pose", "axis", "position")

Task = Any  # (table, number of variables, goal, rows of the target)


@inlined
def moved(frame: Frame, table: Array, i: int, q: float) -> Frame:
    """A frame after the motion of joint i."""
    angle, height = table[i, TURN] * q, table[i, SLIDE] * q
    if table[i, LIFT] != 0.0:
        height += table[i, LIFT] * math.sin(0.5 * q)
    x, y, z, p = turned(frame, (math.cos(angle), math.sin(angle)))
    return x, y, z, plus(p, height, z)


@kernel
def forward(table: Array, dof: int, q: Array, jacobian: Array) -> Frame:
    """The tip's frame; also fills the Jacobian."""
    for v in range(dof):
        for k in range(6):
            jacobian[v, k] = 0.0
    frame = get_frame(table, 0)
    for i in range(len(table) - 1):
        v = int(table[i, VARIABLE])
        rise = table[i, SLIDE]
        if table[i, LIFT] != 0.0:
            rise += 0.5 * table[i, LIFT] * math.cos(0.5 * q[v])
        spin = times(table[i, TURN], frame[2])
        at_origin = plus(cross(frame[3], spin), rise, frame[2])
        for k in range(3):
            jacobian[v, k] += at_origin[k]
            jacobian[v, 3 + k] += spin[k]
        frame = compose(moved(frame, table, i, q[v]), get_frame(table, i + 1))
    for v in range(dof):
        shift = cross((jacobian[v, 3], jacobian[v, 4], jacobian[v, 5]), frame[3])
        for k in range(3):
            jacobian[v, k] += shift[k]
    return frame


@inlined
def _rotation_vector(sine: Vector, cosine: float, fallback: Vector) -> Vector:
    """A turn as axis times angle, from axis times sine. `fallback` is its axis at a half turn."""
    size = math.sqrt(dot(sine, sine))
    if size > _LEAST_SINE:
        return times(math.atan2(size, cosine) / size, sine)
    return sine if cosine > 0.0 else times(math.pi, fallback)


@inlined
def turn_between(tip: Frame, target: Frame) -> Vector:
    sine = plus(cross(tip[0], target[0]), 1.0, cross(tip[1], target[1]))
    sine = times(0.5, plus(sine, 1.0, cross(tip[2], target[2])))
    trace = dot(tip[0], target[0]) + dot(tip[1], target[1]) + dot(tip[2], target[2])
    return _rotation_vector(sine, 0.5 * (trace - 1.0), tip[0])


@kernel
def _linearize_legs(
    constraints: Array, tip: Frame, dof: int, error: Array, jacobian: Array
) -> float:
    twists, square = scratch((6, 6)), 0.0
    for v in range(dof):
        for k in range(6):
            twists[v, k], jacobian[v, k], error[k] = jacobian[v, k], 0.0, 0.0
    for i in range(len(constraints)):
        error[i], force, moment = leg_error(get_constraint(constraints, i), tip)
        square += error[i] * error[i]
        for v in range(dof):
            for k in range(3):
                jacobian[v, i] += force[k] * twists[v, k] + moment[k] * twists[v, 3 + k]
    return math.sqrt(square)


@kernel
def linearize(task: Task, q: Array, error: Array, jacobian: Array) -> float:
    """Fill the error from the target and the Jacobian, as far as the goal cares; return |error|."""
    table, dof, goal_kind, rows = task
    tip = forward(table, dof, q, jacobian)
    if goal_kind == LEGS:
        return _linearize_legs(rows, tip, dof, error, jacobian)
    target = get_frame(rows, 0)
    shift, spin = plus(target[3], -1.0, tip[3]), (0.0, 0.0, 0.0)
    if goal_kind == POSE:
        spin = turn_between(tip, target)
    else:
        if goal_kind == AXIS:
            spin = _rotation_vector(cross(tip[2], target[2]), dot(tip[2], target[2]), tip[0])
        for v in range(dof):
            w = jacobian[v, 3], jacobian[v, 4], jacobian[v, 5]
            w = plus(w, -dot(w, tip[2]), tip[2]) if goal_kind == AXIS else (0.0, 0.0, 0.0)
            jacobian[v, 3], jacobian[v, 4], jacobian[v, 5] = w
    for k in range(3):
        error[k], error[3 + k] = shift[k], spin[k]
    return math.sqrt(dot(shift, shift) + dot(spin, spin))


@entry(reads(2), FLOAT, reads(2), writes(3), writes(3))
def forward_many(table: Array, scale: float, q: Array, poses: Array, jacobians: Array) -> None:
    """The pose for each row of q, and its Jacobian unless `jacobians` is empty."""
    unwanted = scratch((MOST_JOINTS, 6))
    for i in range(len(q)):
        jacobian = jacobians[i] if len(jacobians) else unwanted
        put_matrix(poses[i], forward(table, q.shape[1], q[i], jacobian), scale)


def poses_of(serial: Serial, q: Array) -> Array:
    """The poses of postures that are given in kernel units."""
    poses = np.empty((len(q), 4, 4))
    forward_many(serial.table, serial.scale, q, poses, np.empty((0, 0, 0)))
    return poses


def pose_errors(tip: Array, target: Array, goal_kind: int = POSE) -> tuple[float, float]:
    """The distance between two poses, and the angle between them as far as the goal cares."""
    x, y, z, shift = (target[:3] - tip[:3]).T.tolist()
    chords = math.hypot(*x, *y, *z) / math.sqrt(2), math.hypot(*z), 0
    return math.hypot(*shift), 2 * math.asin(min(chords[goal_kind] / 2, 1.0))


def jacobians_of(serial: Serial, q: Array) -> Array:
    jacobians = np.empty((len(q), serial.dof, 6))
    forward_many(serial.table, serial.scale, q, np.empty((len(q), 4, 4)), jacobians)
    return jacobians
