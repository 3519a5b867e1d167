"""Keeping an axis of the tool within a cone, at several configurations at once.

A joint that turns about z changes the tilt of the axis u from the direction d at the rate
-z . (u x d) / |u x d|. That is one row of a Jacobian, and Newton's method along it is the inverse
kinematics of the cone: the least motion that brings the axis back inside.
"""

from ..checks import Array
from ..collision.distance.gaps import place
from ..collision.distance.layout import PARENT
from ..geometry.frames import Vector, cross, dot, get_frame, rotate
from ..kernels.elementary import angle
from ..kernels.jit import inlined, kernel
from ..kernels.lanes import Lanes, anywhere, larger, like, put, root, scratch_like, smaller
from ..model.serial import MOST_JOINTS, TURN, VARIABLE

# Columns of a cone: the axis in the frame of a row of the linkage, the direction, that row, the
# tolerance, and the most tilt that an end of the path has.
AXIS, DIRECTION, ROW, TOLERANCE, AT_ENDS, COLUMNS = 0, 3, 6, 7, 8, 9

_INSIDE = 1e-4  # of the tolerance, by which Newton's method aims within the cone
_LONGEST_TURN = 0.7  # rad of tilt that one step takes back
_MOST_STEPS = 10
_DAMPING = 1e-6


@inlined
def _vector(cone: Array, first: int) -> Vector:
    return cone[first], cone[first + 1], cone[first + 2]


@inlined
def excess_tilt(cone: Array, frames: Array, blend: Lanes, share: float) -> tuple[Lanes, Vector]:
    """Beyond a share of the tolerance, or more as the blend goes to 0 at an end. Also u x d."""
    axis = rotate(get_frame(frames, int(cone[ROW])), _vector(cone, AXIS))
    across, usual = cross(axis, _vector(cone, DIRECTION)), share * cone[TOLERANCE]
    tilt = angle(dot(axis, _vector(cone, DIRECTION)), root(dot(across, across)))
    return tilt - usual - (1.0 - blend) * max(cone[AT_ENDS] - usual, 0.0), across


@kernel
def straighten(
    linkage: Array, cones: Array, box: Array, blend: Lanes, share: float, q: Array, frames: Array
) -> int:
    """Bring q into every cone, within a (2, dof) box. Gives a bit for each lane that fails."""
    slopes, dof, outside = scratch_like(q, MOST_JOINTS), box.shape[1], 0
    for step in range(_MOST_STEPS * len(cones)):
        cone = cones[step % len(cones)]
        place(linkage, q, frames)
        outside = 0
        for c in range(len(cones)):
            outside |= anywhere(excess_tilt(cones[c], frames, blend, share)[0] > 0.0)
        if not outside:
            break
        excess, across = excess_tilt(cone, frames, blend, share)
        back = smaller(excess + _INSIDE * cone[TOLERANCE], _LONGEST_TURN) * (excess > 0.0)
        for v in range(dof):
            put(slopes, v, 0.0)
        row, square = int(cone[ROW]), like(blend, _DAMPING)
        while row:
            if linkage[row, VARIABLE] >= 0:
                turn = linkage[row, TURN] * dot(get_frame(frames, row)[2], across)
                slopes[int(linkage[row, VARIABLE])] += turn
            row = int(linkage[row, PARENT])
        sine = root(dot(across, across)) + _DAMPING
        for v in range(dof):
            stopped = (slopes[v] > 0.0) * (q[v] > box[1, v] - _DAMPING)
            stopped += (slopes[v] < 0.0) * (q[v] < box[0, v] + _DAMPING)
            slopes[v] *= (1.0 - stopped) / sine
            square += slopes[v] * slopes[v]
        for v in range(dof):
            q[v] = smaller(larger(q[v] + slopes[v] * back / square, box[0, v]), box[1, v])
    return outside
