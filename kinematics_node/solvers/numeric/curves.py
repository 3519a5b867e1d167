"""Self-motions that are curves, as with one redundant joint: tracing one, and searching along it.

At each point, the Jacobian gives a Newton step back onto the curve, and the curve's tangent.
"""

import math

from ...algebra.linear import factor_positive, substitute_positive
from ...checks import Array
from ...kernels.jit import FLOAT, copy, entry, kernel, reads, scratch, writes
from ...model.kinematics import Task, linearize
from ...model.serial import MOST_JOINTS
from ...model.turns import LOWER, PERIOD, UPPER, WEIGHT
from .newton import PROBLEM, distance, settle

SPACING = 0.1  # rad or reaches between the points of a traced curve, at most

_LEAST_DAMPING = 1e-14
_LONGEST_STEP = 0.5  # rad or reaches
_ARRIVED, _ROUGHLY_ARRIVED = 1e-6, 0.02  # the second, where the result cannot be the best
_SHORTEST_STEP = 1e-4  # of a trace
_OFF_CURVE = 0.4  # of a step; a longer way back to the curve may lead to another
_STRAIGHT = 0.98  # the least cosine between the tangents at two points of a trace
_STILL = 1e-9  # a joint with a smaller share of the tangent stands still
_FLATTEST = 0.05  # of a straight line's, for the curvature of the cost
_TIE_BREAK = 1e-3  # the share of the distance in a time, which a joint that stands still may set
_FARTHEST_SLIDE = 4.0  # reaches beyond the limits, or from the start, for which a trace goes on


@kernel
def motion(q: Array, seed: Array, box: Array, by_time: int) -> float:
    """The weighted distance, or the time of the slowest joint; the weights are then 1 / speed²."""
    square = most = 0.0
    for v in range(len(box)):
        term = box[v, WEIGHT] * (q[v] - seed[v]) ** 2
        square, most = square + term, max(most, term)
    return math.sqrt(most + _TIE_BREAK * square if by_time else square)


@kernel
def any_direction(tangent: Array, dof: int) -> None:
    for v in range(dof):
        tangent[v] = 1.0 + 0.7 * (v * v % 5) - 0.61 * v


@kernel
def correct(task: Task, q: Array, tangent: Array) -> float:
    """Take a Newton step, and turn `tangent` into the curve's; return the step's length."""
    dof = task[1]
    jacobian, error, drift = scratch((MOST_JOINTS, 6)), scratch(6), scratch(6)
    normal = scratch((6, 6))
    damping = _LEAST_DAMPING + 0.01 * linearize(task, q, error, jacobian) ** 2
    for i in range(6):
        drift[i] = 0.0
        for j in range(6):
            normal[i, j] = damping if i == j else 0.0
    for v in range(dof):
        for i in range(6):
            drift[i] += jacobian[v, i] * tangent[v]
            for j in range(6):
                normal[i, j] += jacobian[v, i] * jacobian[v, j]
    factor_positive(normal, 6)
    substitute_positive(normal, error, 6)
    substitute_positive(normal, drift, 6)
    moved = length = 0.0
    for v in range(dof):
        step = 0.0
        for i in range(6):
            step += jacobian[v, i] * error[i]
            tangent[v] -= jacobian[v, i] * drift[i]
        q[v] += step
        moved, length = moved + step * step, length + tangent[v] * tangent[v]
    for v in range(dof):
        tangent[v] *= 1.0 / math.sqrt(length)
    return math.sqrt(moved)


@kernel
def _within_limits(q: Array, tangent: Array, box: Array, step: float) -> tuple[float, float]:
    """The step nearest to the given one that ends in the box, or least outside; and q's excess."""
    first, last, first_rate, last_rate, excess = -math.inf, math.inf, 1.0, 1.0, 0.0
    for v in range(len(box)):
        excess = max(excess, box[v, LOWER] - q[v], q[v] - box[v, UPPER])
        if abs(tangent[v]) > _STILL:
            a, b = (box[v, LOWER] - q[v]) / tangent[v], (box[v, UPPER] - q[v]) / tangent[v]
            if min(a, b) > first:
                first, first_rate = min(a, b), abs(tangent[v])
            if max(a, b) < last:
                last, last_rate = max(a, b), abs(tangent[v])
    if first > last:
        return (first * first_rate + last * last_rate) / (first_rate + last_rate), excess
    return min(max(step, first), last), excess


@kernel
def _quickest_step(q: Array, tangent: Array, seed: Array, box: Array, reach: float) -> float:
    """The time is convex along a line, so bisect on the sign of its slope."""
    low, high = -reach, reach
    for _ in range(16):
        step, most, slope, total = 0.5 * (low + high), -1.0, 0.0, 0.0
        for v in range(len(box)):
            move = q[v] + step * tangent[v] - seed[v]
            total += box[v, WEIGHT] * move * tangent[v]
            if box[v, WEIGHT] * move * move > most:
                most, slope = box[v, WEIGHT] * move * move, box[v, WEIGHT] * move * tangent[v]
        low, high = (low, step) if slope + _TIE_BREAK * total > 0.0 else (step, high)
    return 0.5 * (low + high)


@kernel
def descend_curve(
    task: Task, box: Array, seed: Array, by_time: int, best: float, q: Array
) -> float:
    """Take q along its curve into the box, and there to the least motion; return its residual.

    That is infinite if the curve plainly stays outside. It stops early where it cannot beat the
    motion `best`.
    """
    dof = len(box)
    tangent, before, tangent_before = (
        scratch(MOST_JOINTS),
        scratch(MOST_JOINTS),
        scratch(MOST_JOINTS),
    )
    any_direction(tangent, dof)
    reach, last, last_slope = _LONGEST_STEP, 0.0, 0.0
    for _ in range(60):
        if not correct(task, q, tangent) <= _OFF_CURVE * abs(last) + _ARRIVED and last:
            reach = 0.4 * abs(last)
            step = last = math.copysign(reach, last)
            copy(before, q, dof)
            copy(tangent_before, tangent, dof)
        else:
            slope = straight = 0.0
            for v in range(dof):
                slope += box[v, WEIGHT] * tangent[v] * (q[v] - seed[v])
                straight += box[v, WEIGHT] * tangent[v] * tangent[v]
            curvature = max((slope - last_slope) / last, _FLATTEST * straight) if last else straight
            step = _quickest_step(q, tangent, seed, box, reach) if by_time else -slope / curvature
            step, excess = _within_limits(q, tangent, box, step)
            if step * last < 0.0:  # The least lies within the last step.
                reach = 0.6 * abs(last)
            elif abs(last) == reach:
                reach = min(1.3 * reach, _LONGEST_STEP)
            step = min(max(step, -reach), reach)
            if excess > 3.0 * abs(step) + _ROUGHLY_ARRIVED and reach > _ROUGHLY_ARRIVED:
                return math.inf
            last, last_slope = step, slope
            copy(q, before, dof)
            copy(tangent, tangent_before, dof)
        for v in range(dof):
            q[v] += step * tangent[v]
        if not abs(step) > _ARRIVED:
            break
        if abs(step) < _ROUGHLY_ARRIVED and motion(q, seed, box, by_time) > best + 2.0 * abs(step):
            break
    for v in range(dof):
        q[v] = min(max(q[v], box[v, LOWER]), box[v, UPPER])
    return settle(task, box, q, 20)


@kernel
def _next_point(
    task: Task, free: Array, tolerance: float, q: Array, tangent: Array, x: Array
) -> bool:
    """A step along the curve, as long as its bends allow. At a crossing it goes straight on."""
    dof, step, ahead = len(free), SPACING, scratch(MOST_JOINTS)
    while step > _SHORTEST_STEP:
        for v in range(dof):
            x[v], ahead[v] = q[v] + step * tangent[v], tangent[v]
        near, cosine = correct(task, x, ahead) < 0.2 * step, 0.0
        for v in range(dof):
            cosine += ahead[v] * tangent[v]
        if near and cosine > _STRAIGHT and settle(task, free, x, 20) <= tolerance:
            copy(ahead, tangent, dof)
            return True
        step *= 0.5
    return False


@entry(*PROBLEM, reads(2), FLOAT, FLOAT, writes(2))
def trace(
    table: Array,
    goal_kind: int,
    target: Array,
    free: Array,
    limits: Array,
    tolerance: float,
    way: float,
    points: Array,
) -> int:
    """Follow the curve from points[0], one `way` or the other; return the number of points.

    It is negative if the curve has closed. `free` is a box without limits.
    """
    dof, tangent = len(free), scratch(MOST_JOINTS)
    task = table, dof, goal_kind, target
    any_direction(tangent, dof)
    for v in range(dof):
        tangent[v] *= way
    correct(task, points[0], tangent)
    for count in range(1, len(points)):
        q, x = points[count - 1], points[count]
        if not _next_point(task, free, tolerance, q, tangent, x):
            return count
        detour = distance(q, points[0], free) + distance(points[0], x, free)
        if count > 2 and detour < 1.02 * distance(q, x, free):
            return -count
        for v in range(dof):
            beyond = max(limits[v, LOWER] - x[v], x[v] - limits[v, UPPER])
            gone = abs(x[v] - points[0, v]) if math.isinf(beyond) else beyond
            if not free[v, PERIOD] and gone > _FARTHEST_SLIDE:
                return count
    return len(points)
