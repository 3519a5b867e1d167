"""The recursive Newton-Euler algorithm, with all vectors in the axes of the base frame.

Going outward, each row gets its angular velocity w, its angular acceleration e, and the velocity v
and the acceleration a of its origin. A body with the mass m, the first moment h and the inertia I
about that origin then needs the force and the moment

    f = m (a - g) + e x h + w x (w x h),    n = I e + w x I w + h x (a - g).

Going inward, each row's add to its parent's, and a joint's effort is their share along its axis.
"""

import math
from typing import NamedTuple

from ..checks import Array
from ..collision.distance.gaps import place
from ..collision.distance.layout import PARENT
from ..geometry.frames import (
    Frame,
    Vector,
    cross,
    dot,
    get_frame,
    plus,
    put_frame,
    rotate,
    rotate_back,
    times,
)
from ..kernels.jit import FLOAT, entry, inlined, reads, record, writes
from ..model.serial import LIFT, SLIDE, TURN, VARIABLE
from .masses import INERTIA, MASS, MOMENT

_ZERO = 0.0, 0.0, 0.0
_FRAMES, _MOTIONS, _WRENCHES, ROOMS = range(4)  # Each has 12 numbers for each row.


class Bodies(NamedTuple):
    """`tools` has a row of the linkage and a point in its frame for each. `bodies` may be empty."""

    linkage: Array
    bodies: Array
    tools: Array


_BODIES = record(Bodies, reads(2), reads(2), reads(2))


@inlined
def _carried(motion: Frame, arm: Vector) -> tuple[Vector, Vector]:
    """The velocity and the acceleration of a point of a row, whose `motion` is w, e, v, a."""
    w, e, v, a = motion
    swing = cross(w, arm)
    return plus(v, 1.0, swing), plus(plus(a, 1.0, cross(e, arm)), 1.0, cross(w, swing))


@inlined
def _outward(linkage: Array, q: Array, rates: Array, pushes: Array, room: Array) -> None:
    frames, motions = room[_FRAMES], room[_MOTIONS]
    place(linkage, q, frames)
    put_frame(motions, 0, (_ZERO, _ZERO, _ZERO, _ZERO))
    for i in range(1, len(linkage)):
        parent, joint = int(linkage[i, PARENT]), int(linkage[i, VARIABLE])
        frame, motion = get_frame(frames, i), get_frame(motions, parent)
        w, e, z = motion[0], motion[1], frame[2]
        v, a = _carried(motion, plus(frame[3], -1.0, get_frame(frames, parent)[3]))
        if joint >= 0:
            rate, push, lift = rates[joint], pushes[joint], linkage[i, LIFT]
            rise, bend = linkage[i, SLIDE], 0.0
            if lift:
                rise, bend = (
                    rise + lift * math.cos(q[joint] / 2) / 2,
                    -lift * math.sin(q[joint] / 2) / 4,
                )
            turning = cross(w, z)
            v = plus(v, rise * rate, z)
            a = plus(plus(a, rise * push + bend * rate * rate, z), 2.0 * rise * rate, turning)
            e = plus(plus(e, linkage[i, TURN] * push, z), linkage[i, TURN] * rate, turning)
            w = plus(w, linkage[i, TURN] * rate, z)
        put_frame(motions, i, (w, e, v, a))


@inlined
def _times_inertia(bodies: Array, i: int, frame: Frame, vector: Vector) -> Vector:
    x, y, z = rotate_back(frame, vector)
    k = INERTIA
    own = (
        bodies[i, k] * x + bodies[i, k + 1] * y + bodies[i, k + 2] * z,
        bodies[i, k + 3] * x + bodies[i, k + 4] * y + bodies[i, k + 5] * z,
        bodies[i, k + 6] * x + bodies[i, k + 7] * y + bodies[i, k + 8] * z,
    )
    return rotate(frame, own)


@inlined
def _inward(model: Bodies, gravity: float, room: Array, efforts: Array) -> None:
    linkage, bodies, frames, wrenches = model.linkage, model.bodies, room[_FRAMES], room[_WRENCHES]
    for i in range(len(linkage)):
        put_frame(wrenches, i, (_ZERO, _ZERO, _ZERO, _ZERO))
    for i in range(len(linkage) - 1, 0, -1):
        frame, (w, e, _, a) = get_frame(frames, i), get_frame(room[_MOTIONS], i)
        f, n, _, _ = get_frame(wrenches, i)
        a = a[0], a[1], a[2] + gravity
        h = rotate(frame, (bodies[i, MOMENT], bodies[i, MOMENT + 1], bodies[i, MOMENT + 2]))
        f = plus(f, 1.0, _carried((w, e, _ZERO, times(bodies[i, MASS], a)), h)[1])
        n = plus(plus(n, 1.0, _times_inertia(bodies, i, frame, e)), 1.0, cross(h, a))
        n = plus(n, 1.0, cross(w, _times_inertia(bodies, i, frame, w)))
        parent, joint = int(linkage[i, PARENT]), int(linkage[i, VARIABLE])
        if joint >= 0:
            efforts[joint] += linkage[i, TURN] * dot(n, frame[2]) + linkage[i, SLIDE] * dot(
                f, frame[2]
            )
        arm, above = plus(frame[3], -1.0, get_frame(frames, parent)[3]), get_frame(wrenches, parent)
        n = plus(plus(above[1], 1.0, n), 1.0, cross(arm, f))
        put_frame(wrenches, parent, (plus(above[0], 1.0, f), n, _ZERO, _ZERO))


@entry(_BODIES, reads(2), reads(2), reads(2), FLOAT, writes(3), writes(2), writes(3))
def evaluate(
    model: Bodies,
    q: Array,
    velocities: Array,
    accelerations: Array,
    gravity: float,
    room: Array,
    efforts: Array,
    tools: Array,
) -> None:
    """For each state, add to the efforts, and fill in each tool's velocity and acceleration."""
    for k in range(len(q)):
        _outward(model.linkage, q[k], velocities[k], accelerations[k], room)
        for t in range(len(model.tools)):
            row, point = (
                int(model.tools[t, 0]),
                (model.tools[t, 1], model.tools[t, 2], model.tools[t, 3]),
            )
            arm = rotate(get_frame(room[_FRAMES], row), point)
            v, a = _carried(get_frame(room[_MOTIONS], row), arm)
            tools[k, t, 0], tools[k, t, 1], tools[k, t, 2] = v
            tools[k, t, 3], tools[k, t, 4], tools[k, t, 5] = a
        if len(model.bodies):
            _inward(model, gravity, room, efforts[k])
