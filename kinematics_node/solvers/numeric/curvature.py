"""The gradient and the Hessian of f = (|e|^2 + w t^2) / 2, for a tip's distance e and its angle t.

A joint with the axis a turns all that comes after it. So a later joint's rate r, of the tip's
position or of one of its axes, changes by a x r. The angle enters through its cosine c, which is a
sum of the tip's axes along the target's: t^2 / 2 has the slope -t / sin t in c.
"""

from ...checks import Array
from ...geometry.frames import Frame, Vector, compose, cross, dot, get_frame, plus, times
from ...kernels.elementary import cos_sin
from ...kernels.formulas import formula
from ...kernels.jit import inlined, kernel
from ...kernels.lanes import Lanes, larger, like, put, root
from ...model.kinematics import (
    AXIS,
    POSE,
    Task,
    forward,
    get_twist,
    moved,
    tilt_between,
    turn_between,
)
from ...model.serial import LIFT, MOST_JOINTS, SLIDE, TURN, VARIABLE
from .strides import scratch_scouts

_LEAST_SINE = 1e-4  # t / sin t is 1 below it, or belongs to a half turn, where f has a ridge


@formula
def _moment(spin: Vector, tip: Frame, target: Frame, pulls: Vector) -> Vector:
    """Its product with an earlier joint's axis is how that changes this joint's rate of c."""
    moment = times(0.0, spin)
    for own, wanted, pull in zip(tip, target, pulls, strict=False):
        moment = plus(moment, pull, cross(cross(spin, own), wanted))
    return moment


@inlined
def _add_bends(
    task: Task, q: Array, tip: Frame, shift: Vector, pulls: Vector, hessian: Array
) -> None:
    """What the second derivatives of the tip add. Joints may share a variable, so go by joints."""
    table, dof, _, rows = task
    frame, earlier = like(q[0], get_frame(table, 0)), scratch_scouts((MOST_JOINTS, 3))
    for v in range(dof):
        for k in range(3):
            put(earlier, (v, k), 0.0)
    for i in range(len(table) - 1):
        v, rise = int(table[i, VARIABLE]), like(q[0], table[i, SLIDE])
        if table[i, LIFT] != 0.0:
            cosine, sine = cos_sin(0.5 * q[v])
            rise += 0.5 * table[i, LIFT] * cosine
            hessian[v, v] += 0.25 * table[i, LIFT] * sine * dot(shift, frame[2])
        spin = times(table[i, TURN], frame[2])
        rate = plus(cross(spin, plus(tip[3], -1.0, frame[3])), rise, frame[2])
        moment = plus(cross(shift, rate), -1.0, _moment(spin, tip, get_frame(rows, 0), pulls))
        hessian[v, v] += dot(spin, moment)
        for u in range(dof):
            bend = dot((earlier[u, 0], earlier[u, 1], earlier[u, 2]), moment)
            hessian[max(u, v), min(u, v)] += (1.0 + (u == v)) * bend
        for k in range(3):
            earlier[v, k] += spin[k]
        frame = compose(moved(frame, table, i, q[v]), get_frame(table, i + 1))


@kernel
def derivatives(task: Task, weight: float, q: Array, gradient: Array, hessian: Array) -> Lanes:
    """Fill the gradient and the Hessian's lower triangle, and return f, each for eight lanes."""
    table, dof, goal_kind, rows = task
    jacobian, slopes = scratch_scouts((MOST_JOINTS, 6)), scratch_scouts(MOST_JOINTS)
    tip, target = forward(table, dof, q, jacobian), get_frame(rows, 0)
    shift, turn = plus(target[3], -1.0, tip[3]), like(q[0], (0.0, 0.0, 0.0))
    shares = 0.0, 0.0, 0.0  # of each axis in the cosine
    if goal_kind == POSE:
        turn, shares = turn_between(tip, target), (0.5, 0.5, 0.5)
    elif goal_kind == AXIS:
        turn, shares = tilt_between(tip[2], target[2], tip[0]), (0.0, 0.0, 1.0)
    angle = larger(root(dot(turn, turn)), _LEAST_SINE)
    cosine, sine = cos_sin(angle)
    ratio = angle / larger(sine, 0.5 * _LEAST_SINE)
    stiffening = weight * (1.0 - ratio * cosine) / (angle * angle)
    for v in range(dof):
        linear, angular = get_twist(jacobian, v)
        slopes[v] = dot(turn, angular)
        gradient[v] = -dot(shift, linear) - weight * slopes[v]
        for u in range(v + 1):
            along = dot(linear, get_twist(jacobian, u)[0])
            hessian[v, u] = along + stiffening * slopes[v] * slopes[u]
    _add_bends(task, q, tip, shift, times(weight * ratio, shares), hessian)
    return 0.5 * (dot(shift, shift) + weight * dot(turn, turn))
