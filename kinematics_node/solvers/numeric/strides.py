"""One stride of eight scouts at once, each onto a curve of solutions and along it to the seed.

With the Jacobian J and the error e, Newton's step J+ e leads onto the curve. Its tangent t is in
the null space of J, and its bend is c = -J+ (dJ/dt) t. Along q + a t + a^2 c / 2, the cost
(q - seed)' W (q - seed) / 2 then has a known slope and curvature, which give the stride a.
"""

import math
from typing import NamedTuple

from ...algebra.linear import factor_positive, substitute_positive
from ...checks import Array
from ...geometry.frames import cross, plus
from ...kernels.formulas import formula
from ...kernels.jit import inlined, kernel
from ...kernels.lanes import (
    Lanes,
    lane_numbers,
    larger,
    like,
    put,
    root,
    rounded,
    scratch_of,
    smaller,
    where,
)
from ...model.kinematics import Task, get_twist, linearize_tip
from ...model.serial import MOST_JOINTS
from ...model.turns import LOWER, PERIOD, UPPER, WEIGHT

SCOUTS = 8
scratch_scouts = scratch_of(SCOUTS)

# In rad or reaches.
_LONGEST_APPROACH, _LONGEST_STRIDE = 1.5, 0.7
_ON_CURVE = 0.25  # the Newton step below which a scout also goes along its curve
_DAMPING, _LEAST_DAMPING = 0.01, 1e-10  # the first, times the squared error
_FLATTEST = 0.15  # of a straight line's, for the curvature of the cost
_UNCONFINED = 3  # scouts; the others stay within the limits until they are on a curve
_STILL = 1e-9  # a joint with a smaller share of the tangent stands still


class Stride(NamedTuple):
    """Of each scout.

    Attributes:
        residual: Its error before the stride.
        approach: The length of its Newton step.
        wanted: How far along its curve it would like to go.
        motion, excess: Its distance from the seed and beyond the limits, after the stride.
    """

    residual: Lanes
    approach: Lanes
    wanted: Lanes
    motion: Lanes
    excess: Lanes


@formula
def add_column(jacobian: Array, v: int, rate: Lanes, normal: Array, drift: Array) -> None:
    """Add a joint's part to J J', and to the twist that some rates give."""
    column = [jacobian[v, i] for i in range(6)]
    for i in range(6):
        drift[i] += rate * column[i]
        for k in range(i + 1):
            normal[i, k] += column[i] * column[k]


@formula
def _along(jacobian: Array, v: int, force: Array) -> Lanes:
    return sum(jacobian[v, i] * force[i] for i in range(6))


@inlined
def _tip_acceleration(jacobian: Array, rates: Array, dof: int, result: Array) -> None:
    """At steady joint rates: each joint turns the columns after it, and those move its lever."""
    spin = linear = angular = like(rates[0], (0.0, 0.0, 0.0))
    for v in range(dof):
        shift, axis = get_twist(jacobian, v)
        before = plus(spin, 0.5 * rates[v], axis)
        linear = plus(linear, 2.0 * rates[v], cross(before, shift))
        angular = plus(angular, rates[v], cross(spin, axis))
        spin = plus(spin, rates[v], axis)
    for i in range(3):
        result[i], result[3 + i] = linear[i], angular[i]


@inlined
def _into_limits(q: Array, tangent: Array, box: Array, stride: Lanes) -> Lanes:
    """The stride nearest to the given one that ends in the box, or least outside."""
    first, last = like(stride, -math.inf), like(stride, math.inf)
    first_rate = last_rate = like(stride, 1.0)
    for v in range(len(box)):
        rate, reciprocal = abs(tangent[v]), 1.0 / tangent[v]
        a, b = (box[v, LOWER] - q[v]) * reciprocal, (box[v, UPPER] - q[v]) * reciprocal
        later, sooner = (
            (smaller(a, b) > first) * (rate > _STILL),
            (larger(a, b) < last) * (rate > _STILL),
        )
        first, first_rate = where(later, smaller(a, b), first), where(later, rate, first_rate)
        last, last_rate = where(sooner, larger(a, b), last), where(sooner, rate, last_rate)
    between = (first * first_rate + last * last_rate) / (first_rate + last_rate)
    return where(first > last, between, smaller(larger(stride, first), last))


@kernel
def stride(task: Task, box: Array, seed: Array, centres: Array, q: Array, tangent: Array) -> Stride:
    """Move each scout, and turn its `tangent` into its curve's.

    Until it is on a curve, each of its joints is kept within half a period of its `centres`.
    """
    dof, jacobian, normal = len(box), scratch_scouts((MOST_JOINTS, 6)), scratch_scouts((6, 6))
    error, drift, bend = scratch_scouts(6), scratch_scouts(6), scratch_scouts(MOST_JOINTS)
    residual = linearize_tip(task, q, error, jacobian)
    for i in range(6):
        put(drift, i, 0.0)
        for k in range(i):
            put(normal, (i, k), 0.0)
        normal[i, i] = _LEAST_DAMPING + _DAMPING * residual * residual
    for v in range(dof):
        add_column(jacobian, v, tangent[v], normal, drift)
    factor_positive(normal, 6)
    substitute_positive(normal, error, 6)
    substitute_positive(normal, drift, 6)
    approach = length = slope = straight = curved = motion = excess = 0.0 * residual
    for v in range(dof):
        bend[v] = _along(jacobian, v, error)
        tangent[v] -= _along(jacobian, v, drift)
        approach, length = approach + bend[v] * bend[v], length + tangent[v] * tangent[v]
    approach, scale = root(approach), 1.0 / root(length)
    share, lost = smaller(_LONGEST_APPROACH / approach, 1.0), approach > _ON_CURVE
    confined = lost * (lane_numbers(lost) > _UNCONFINED - 0.5)
    for v in range(dof):
        q[v] += share * bend[v]
        tangent[v] *= scale
        q[v] = where(confined, smaller(larger(q[v], box[v, LOWER]), box[v, UPPER]), q[v])
        if box[v, PERIOD]:
            q[v] -= lost * box[v, PERIOD] * rounded((q[v] - centres[v]) * (1.0 / box[v, PERIOD]))

    _tip_acceleration(jacobian, tangent, dof, drift)
    substitute_positive(normal, drift, 6)
    for v in range(dof):
        bend[v], pull = -_along(jacobian, v, drift), box[v, WEIGHT] * (q[v] - seed[v])
        slope, curved = slope + pull * tangent[v], curved + pull * bend[v]
        straight += box[v, WEIGHT] * tangent[v] * tangent[v]
        length = bend[v] * bend[v] + (length if v else 0.0 * length)
    wanted = _into_limits(q, tangent, box, -slope / larger(straight + curved, _FLATTEST * straight))
    longest = (1.0 - lost) * smaller(_LONGEST_STRIDE, 0.8 / root(length + 1e-300))
    taken = smaller(larger(wanted, -longest), longest)
    for v in range(dof):
        q[v] += taken * (tangent[v] + 0.5 * taken * bend[v])
        tangent[v] += taken * bend[v]
        motion += box[v, WEIGHT] * (q[v] - seed[v]) * (q[v] - seed[v])
        excess = larger(excess, larger(box[v, LOWER] - q[v], q[v] - box[v, UPPER]))
    return Stride(residual, approach, abs(wanted), root(motion), excess)
