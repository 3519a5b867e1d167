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
from ..kernels.elementary import angle, cos_sin
from ..kernels.formulas import formula
from ..kernels.jit import FLOAT, entry, inlined, kernel, reads, scratch, writes
from ..kernels.lanes import Lanes, like, root, where
from .leg_constraints import get_constraint, leg_error
from .serial import LIFT, MOST_JOINTS, SLIDE, TURN, VARIABLE, Serial

_ZERO = 0.0, 0.0, 0.0
_LEAST_SINE = 1e-8  # Below it a turn equals its sine to rounding, or is a half turn.

# What a target fixes: the whole pose, the position and the tip's z axis, or the position.
# With LEGS, the tip is a platform, and the target holds what its legs demand.
POSE, AXIS, POSITION, LEGS = range(4)
GOALS = ("pose", "axis", "position")

Task = Any  # (table, number of variables, goal, rows of the target)


@inlined
def moved(frame: Frame, table: Array, i: int, q: Lanes) -> Frame:
    """A frame after the motion of joint i."""
    height = table[i, SLIDE] * q
    if table[i, LIFT] != 0.0:
        height += table[i, LIFT] * cos_sin(0.5 * q)[1]
    x, y, z, p = turned(frame, cos_sin(table[i, TURN] * q))
    return x, y, z, plus(p, height, z)


@formula
def get_twist(jacobian: Array, v: int) -> tuple[Vector, Vector]:
    column = [jacobian[v, k] for k in range(6)]
    return tuple(column[:3]), tuple(column[3:])


@formula
def put_twist(jacobian: Array, v: int, linear: Vector, angular: Vector) -> None:
    for k, x in enumerate((*linear, *angular)):
        jacobian[v, k] = x


@formula
def _add_joint(jacobian: Array, v: int, frame: Frame, turn: Lanes, rise: Lanes) -> None:
    """Its twist, at the origin."""
    (linear, angular), spin = get_twist(jacobian, v), times(turn, frame[2])
    linear = plus(plus(linear, 1.0, cross(frame[3], spin)), rise, frame[2])
    put_twist(jacobian, v, linear, plus(angular, 1.0, spin))


@kernel
def forward(table: Array, dof: int, q: Array, jacobian: Array) -> Frame:
    """The tip's frame; also fills the Jacobian. The values may have lanes."""
    for v in range(dof):
        put_twist(jacobian, v, _ZERO, _ZERO)
    frame = like(q[0], get_frame(table, 0))
    for i in range(len(table) - 1):
        v = int(table[i, VARIABLE])
        rise = like(q[v], table[i, SLIDE])
        if table[i, LIFT] != 0.0:
            rise += 0.5 * table[i, LIFT] * cos_sin(0.5 * q[v])[0]
        _add_joint(jacobian, v, frame, table[i, TURN], rise)
        frame = compose(moved(frame, table, i, q[v]), get_frame(table, i + 1))
    for v in range(dof):
        linear, angular = get_twist(jacobian, v)
        put_twist(jacobian, v, plus(linear, 1.0, cross(angular, frame[3])), angular)
    return frame


def _rotation_vector(sine: Vector, cosine: Lanes, fallback: Vector) -> Vector:
    """A turn as axis times angle, from axis times sine. `fallback` is its axis at a half turn."""
    size = root(dot(sine, sine))
    factor = where(size > _LEAST_SINE, angle(cosine, size) / size, cosine > 0.0)
    return plus(times(factor, sine), math.pi * (factor < 0.5), fallback)


@formula
def turn_between(tip: Frame, target: Frame) -> Vector:
    sine = plus(cross(tip[0], target[0]), 1.0, cross(tip[1], target[1]))
    sine = times(0.5, plus(sine, 1.0, cross(tip[2], target[2])))
    trace = dot(tip[0], target[0]) + dot(tip[1], target[1]) + dot(tip[2], target[2])
    return _rotation_vector(sine, 0.5 * (trace - 1.0), tip[0])


@formula
def tilt_between(axis: Vector, wanted: Vector, across: Vector) -> Vector:
    """The least turn from one direction to another. At a half turn, it is about the third."""
    return _rotation_vector(cross(axis, wanted), dot(axis, wanted), across)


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
def linearize_tip(task: Task, q: Array, error: Array, jacobian: Array) -> Lanes:
    """`linearize` for the goals of a chain, at values that may have lanes."""
    table, dof, goal_kind, rows = task
    tip, target = forward(table, dof, q, jacobian), get_frame(rows, 0)
    shift, spin = plus(target[3], -1.0, tip[3]), like(q[0], _ZERO)
    if goal_kind == POSE:
        spin = turn_between(tip, target)
    else:
        if goal_kind == AXIS:
            spin = tilt_between(tip[2], target[2], tip[0])
        for v in range(dof):
            linear, w = get_twist(jacobian, v)
            w = times(1.0 * (goal_kind == AXIS), plus(w, -dot(w, tip[2]), tip[2]))
            put_twist(jacobian, v, linear, w)
    for k in range(3):
        error[k], error[3 + k] = shift[k], spin[k]
    return root(dot(shift, shift) + dot(spin, spin))


@kernel
def linearize(task: Task, q: Array, error: Array, jacobian: Array) -> float:
    """Fill the error from the target and the Jacobian, as far as the goal cares; return |error|."""
    table, dof, goal_kind, rows = task
    if goal_kind == LEGS:
        return _linearize_legs(rows, forward(table, dof, q, jacobian), dof, error, jacobian)
    return linearize_tip(task, q, error, jacobian)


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
