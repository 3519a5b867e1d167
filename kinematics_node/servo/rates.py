"""The joint rates that give a twist: wish + M J' (J M J' + D)^-1 (twist - J wish).

M holds each joint's mobility. The damping D matters only within a milliradian of a singularity, or
for an arm that lacks a freedom. It is far less for the position, so the orientation gives way.
"""

import math

from ..algebra.linear import solve_positive
from ..checks import Array
from ..geometry.frames import Frame, dot, plus, times
from ..kernels.formulas import formula
from ..kernels.jit import inlined, kernel, scratch
from ..model.kinematics import AXIS, POSE, forward, get_twist, put_twist
from ..model.serial import MOST_JOINTS
from .layout import FREE, LOWER, REST, UPPER, VELOCITY, Arm

_DAMPING = 1.5e-6**2, 5e-4**2  # of the position, and of the orientation
# rad; exactly at a singularity neither side is better, so the Jacobian is taken beside it.
_ASIDE = 3e-7
DAMPED = 0.1  # a `shortfall` that is larger tells of a singularity
_STIFFENING = 0.4  # rad from a limit, within which a joint leaves more and more to the spare ones
_DIFFERENCE = 1e-6  # s over which the Jacobian's rate is taken
_LEAST_MOBILITY = 1e-3
_PULL = 1.5  # rad toward the rest for each rad away from it, over a reach of the tip's travel


@inlined
def size(values: Array, count: int) -> float:
    return math.sqrt(inner(values, values, count))


@inlined
def inner(a: Array, b: Array, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@kernel
def tip_and_jacobian(arm: Arm, q: Array, jacobian: Array) -> Frame:
    """The Jacobian is without the turns that the goal leaves free."""
    dof = arm.joints.shape[1]
    tip = forward(arm.table, dof, q, jacobian)
    for j in range(dof * (arm.goal != POSE)):
        linear, spin = get_twist(jacobian, j)
        spin = times(1.0 * (arm.goal == AXIS), plus(spin, -dot(spin, tip[2]), tip[2]))
        put_twist(jacobian, j, linear, spin)
    return tip


@kernel
def jacobian_beside(arm: Arm, q: Array, jacobian: Array) -> None:
    beside, joints = scratch(MOST_JOINTS), arm.joints
    for j in range(joints.shape[1]):
        inward = -1.0 if joints[UPPER, j] - q[j] < q[j] - joints[LOWER, j] else 1.0
        beside[j] = q[j] + inward * _ASIDE * math.sqrt(1.0 + j)
    tip_and_jacobian(arm, beside, jacobian)


@kernel
def twist_of(jacobian: Array, rates: Array, dof: int, twist: Array) -> None:
    for i in range(6):
        twist[i] = 0.0
        for j in range(dof):
            twist[i] += jacobian[j, i] * rates[j]


@kernel
def bend_of(arm: Arm, q: Array, rates: Array, jacobian: Array, bend: Array) -> None:
    """The acceleration of the tip that the velocities alone cause."""
    dof, later, moved = arm.joints.shape[1], scratch((MOST_JOINTS, 6)), scratch(MOST_JOINTS)
    for j in range(dof):
        moved[j] = q[j] + _DIFFERENCE * rates[j]
    tip_and_jacobian(arm, moved, later)
    for j in range(dof):
        for i in range(6):
            later[j, i] = (later[j, i] - jacobian[j, i]) / _DIFFERENCE
    twist_of(later, rates, dof, bend)


@kernel
def shortfall(jacobian: Array, rates: Array, dof: int, twist: Array) -> float:
    """The share of a twist by which some rates miss it."""
    given = scratch(6)
    twist_of(jacobian, rates, dof, given)
    for i in range(6):
        given[i] -= twist[i]
    return size(given, 6) / size(twist, 6)


@formula
def _add_joint(
    jacobian: Array, j: int, mobility: float, rate: float, normal: Array, force: Array
) -> None:
    column = [jacobian[j, i] for i in range(6)]
    for i in range(6):
        force[i] -= rate * column[i]
        for k in range(i + 1):
            normal[i, k] += mobility * column[i] * column[k]


@kernel
def resolve(jacobian: Array, mobility: Array, twist: Array, rates: Array) -> None:
    """Change `rates` as little as gives the twist. `mobility` has the arm's own length."""
    normal, force = scratch((6, 6)), scratch(6)
    for i in range(6):
        force[i] = twist[i]
        for k in range(6):
            normal[i, k] = _DAMPING[i // 3] * (i == k)
    for j in range(len(mobility)):
        _add_joint(jacobian, j, mobility[j], rates[j], normal, force)
    solve_positive(normal, force, 6)
    for j in range(len(mobility)):
        rates[j] += mobility[j] * inner(jacobian[j], force, 6)


@kernel
def least_rates(arm: Arm, jacobian: Array, twist: Array, rates: Array) -> None:
    for j in range(arm.joints.shape[1]):
        rates[j] = 0.0
    resolve(jacobian, arm.joints[FREE], twist, rates)


@kernel
def chosen_rates(arm: Arm, q: Array, jacobian: Array, twist: Array, rates: Array) -> None:
    """As `least_rates`, but spare joints are drawn to their rest, and spare those near a limit."""
    if not arm.redundant:
        least_rates(arm, jacobian, twist, rates)
        return
    joints, dof = arm.joints, arm.joints.shape[1]
    mobility, pull = scratch(MOST_JOINTS)[:dof], _PULL * size(twist, 6)
    usual = size(joints[VELOCITY], dof) / math.sqrt(dof)
    for j in range(dof):  # A slow joint would otherwise set the pace of all.
        mobility[j] = joints[FREE, j] * min(joints[VELOCITY, j] / usual, 1.0) ** 2
    for _ in range(2):
        for j in range(dof):
            rates[j] = mobility[j] * pull * min(max(joints[REST, j] - q[j], -1.0), 1.0)
        resolve(jacobian, mobility, twist, rates)
        stiffened = False
        for j in range(dof):
            room = joints[UPPER, j] - q[j] if rates[j] > 0.0 else q[j] - joints[LOWER, j]
            if room < _STIFFENING:
                share = max(room / _STIFFENING, 0.0)
                mobility[j] *= max(share * share * (3.0 - 2.0 * share), _LEAST_MOBILITY)
                stiffened = True
        if not stiffened:
            return
