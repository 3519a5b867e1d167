"""What the fast solvers for six revolute joints share.

A target closes the arm into a loop, Z1 G1 Z2 G2 ... Z6 G6 = I, in which one link G holds the
target. The loop can be cut open at any joint and read in either direction. A method gets the
links in the order of one such cut and proposes the first five angles, four postures at a time.
`fast_solver` adds the sixth, checks and polishes each posture against the forward kinematics, and
answers UNSURE rather than return a set that it cannot vouch for.
"""

import math
from typing import Any

from ...algebra.circle_roots import UNSURE
from ...algebra.linear import back_substitute, reflect
from ...checks import Array
from ...geometry.frames import (
    Angle,
    Frame,
    compose,
    cross,
    direction,
    dot,
    get_frame,
    in_lanes,
    invert,
    plus,
    put_frame,
    read_pose,
    rotate_back,
    turn_back,
    turned,
)
from ...kernels.elementary import angle
from ...kernels.jit import FLOAT, INT, inlined, kernel, reads, scratch, writes
from ...kernels.lanes import WIDTH, Lanes, phase, root, scratch_lanes, spread, total
from ...model.results import MARGIN, RESIDUAL

NOT_A_POSE = -2
# Columns of a cut: its first joint, +1 or -1, and two numbers for the method's own use.
FIRST, DIRECTION, FORM, DOUBT = range(4)

_POLISHED = 3e-14  # residual at which Newton's method has nothing to add
_NEWTON_STEPS = 4
_LEAST_MARGIN = 1e-8  # with less, a posture may belong to a self-motion
_SAME_POSTURE = 1e-7  # rad

# tables (7 rows each), scale, cuts, poses (4 rows each), results, counts
ARGUMENTS = (reads(2), FLOAT, reads(2), reads(2), writes(2), writes(1, INT))


@inlined
def get_angle(angles: Array, joint: int) -> Angle:
    return angles[joint, 0], angles[joint, 1]


@inlined
def put_angle(angles: Array, joint: int, value: Angle) -> None:
    angles[joint, 0], angles[joint, 1] = value


@inlined
def _backwards(link: Frame) -> Frame:
    """The inverse link, seen with z reversed, so that the joints keep their angles."""
    x, y, z, p = invert(link)
    return (x[0], -x[1], -x[2]), (-y[0], y[1], y[2]), (-z[0], z[1], z[2]), (p[0], -p[1], -p[2])


@kernel
def cut_loop(table: Array, target: Frame, cut: Array, links: Array) -> None:
    closing = compose(compose(get_frame(table, 6), invert(target)), get_frame(table, 0))
    first, forwards = int(cut[FIRST]), cut[DIRECTION] > 0
    for i in range(6):
        index = (first + i) % 6 if forwards else (first + 11 - i) % 6
        link = closing if index == 5 else get_frame(table, index + 1)
        put_frame(links, i, link if forwards else _backwards(link))


@kernel
def _in_arm_order(links: Array, cut: Array, proposed: Array, angles: Array) -> None:
    """Add the sixth angle, as the turn that is left over, and undo the cut."""
    x = in_lanes((links[5, 0], links[5, 3], links[5, 6]))
    for i in range(5):
        x = rotate_back(get_frame(links, i), turn_back(get_angle(proposed, i), x))
    put_angle(proposed, 5, direction(x[0], x[1]))
    for i in range(6):
        joint = (int(cut[FIRST]) + 6 + int(cut[DIRECTION]) * i) % 6
        put_angle(angles, joint, get_angle(proposed, i))


@kernel
def _linearize(table: Array, target: Frame, angles: Array, a: Array) -> Lanes:
    """Make [J | error] triangular in `a`, and return the residual."""
    x, y, z, p = get_frame(table, 0)
    frame = in_lanes(x), in_lanes(y), in_lanes(z), in_lanes(p)
    for i in range(6):
        velocity = cross(frame[2], plus(in_lanes(target[3]), -1.0, frame[3]))
        a[0, i], a[1, i], a[2, i] = velocity
        a[3, i], a[4, i], a[5, i] = frame[2]
        frame = compose(turned(frame, get_angle(angles, i)), get_frame(table, i + 1))
    shift = plus(in_lanes(target[3]), -1.0, frame[3])
    spin, square = in_lanes((0.0, 0.0, 0.0)), dot(shift, shift)
    for k in range(3):
        axis = in_lanes(target[k])
        spin = plus(spin, 0.5, cross(frame[k], axis))
        chord = plus(axis, -1.0, frame[k])
        square += 0.5 * dot(chord, chord)
    a[0, 6], a[1, 6], a[2, 6] = shift
    a[3, 6], a[4, 6], a[5, 6] = spin
    reflect(a, 0, 6, 7)
    reflect(a, 1, 6, 7)
    reflect(a, 2, 6, 7)
    reflect(a, 3, 6, 7)
    reflect(a, 4, 6, 7)
    return root(square)


@kernel
def _newton_step(a: Array, angles: Array) -> None:
    back_substitute(a, 6, 6)
    for i in range(6):
        cos, sin = get_angle(angles, i)
        put_angle(angles, i, direction(cos - a[i, 6] * sin, sin + a[i, 6] * cos))


@kernel
def _margin(r: Array) -> Lanes:
    """1 / |J^-1| in the Frobenius norm, signed as det J, from the triangular factor of J."""
    reciprocal, row = scratch_lanes(6), scratch_lanes(6)
    square, sign = spread(0.0), spread(1.0)
    for i in range(6):
        reciprocal[i] = 1.0 / r[i, i]
        sign *= phase(r[i, i])
    for i in range(6):
        for j in range(6):
            entry = spread(1.0 if i == j else 0.0)
            if j >= i:
                for k in range(i, j):
                    entry -= row[k] * r[k, j]
                row[j] = entry * reciprocal[j]
                square += row[j] * row[j]
    return sign / root(square)


@kernel
def _repeats(results: Array, count: int) -> bool:
    for i in range(count):
        for j in range(i):
            for k in range(6):
                gap = abs(results[i, k] - results[j, k])
                if min(gap, 2 * math.pi - gap) > _SAME_POSTURE:
                    break
            else:
                return True
    return False


@kernel
def _check(
    table: Array, target: Frame, angles: Array, valid: Lanes, results: Array, count: int
) -> tuple[int, float]:
    """Polish four postures and append the valid ones; return the count and their signs' sum."""
    a = scratch_lanes((6, 7))
    residual = _linearize(table, target, angles, a)
    steps = 0
    while total(valid * (residual < _POLISHED)) < total(valid):
        if steps == _NEWTON_STEPS:
            return UNSURE, 0.0
        _newton_step(a, angles)
        residual = _linearize(table, target, angles, a)
        steps += 1
    margin = _margin(a)
    if total(valid * (abs(margin) > _LEAST_MARGIN)) < total(valid):
        return UNSURE, 0.0
    q = scratch_lanes(6)
    for i in range(6):
        q[i] = angle(angles[i, 0], angles[i, 1])
    for lane in range(WIDTH):
        if valid[lane]:
            for i in range(6):
                results[count, i] = q[i][lane]
            results[count, RESIDUAL], results[count, MARGIN] = residual[lane], abs(margin[lane])
            count += 1
    return count, total(valid * phase(margin))


def fast_solver(propose: Any) -> Any:
    """Make a kernel with the given ARGUMENTS from `propose(links, cut, angles, valid)`.

    `propose` returns how many groups of four postures it wrote, or UNSURE. The kernel solves a
    stack of poses, or one pose for a stack of arms, and returns the last count.
    """

    @kernel
    def solve_cut(table: Array, target: Frame, cut: Array, results: Array) -> int:
        links, angles = scratch((6, 12)), scratch_lanes((6, 2))
        proposed, valid = scratch_lanes((4, 6, 2)), scratch_lanes(4)
        cut_loop(table, target, cut, links)
        groups = propose(links, cut, proposed, valid)
        count, signs = 0, 0.0
        for group in range(groups):
            _in_arm_order(links, cut, proposed[group], angles)
            count, sign = _check(table, target, angles, valid[group], results, count)
            if count == UNSURE:
                return UNSURE
            signs += sign
        # The arm's map has degree zero, so as many postures have det J > 0 as det J < 0.
        return UNSURE if groups == UNSURE or signs != 0.0 or _repeats(results, count) else count

    @kernel
    def solve(
        tables: Array, scale: float, cuts: Array, poses: Array, results: Array, counts: Array
    ) -> int:
        most, count = len(results) // len(counts), 0
        for i in range(len(counts)):
            table = tables[7 * i :] if len(tables) > 7 else tables[0:]
            is_pose, target = read_pose(poses[4 * i :] if len(poses) > 4 else poses[0:], scale)
            rows, count = results[most * i :], UNSURE if is_pose else NOT_A_POSE
            for cut in range(len(cuts)):
                if count == UNSURE:
                    count = solve_cut(table, target, cuts[cut], rows)
            for row in range(max(count, 0), most):
                for column in range(8):
                    rows[row, column] = math.nan
            counts[i] = count
        return count

    return solve
