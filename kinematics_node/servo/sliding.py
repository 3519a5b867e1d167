"""The rates nearest the wanted ones at which no contact closes faster than it can stop.

Each contact pushes the arm along C n, where n holds its rates of parting. The compliance C lets the
tip give way only in the kind of motion that was commanded, so that a tool which is pushed along a
wall does not tumble. Spare joints give way first. Gauss and Seidel's iteration finds the pushes.
"""

from ..checks import Array
from ..collision.lookout import CLEARANCE, MOST_CONTACTS, PAIR
from ..kernels.jit import inlined, kernel, scratch
from ..model.serial import MOST_JOINTS
from .laws import closing_time
from .layout import ACCELERATION, FREE, JERK, UNIT, Arm
from .rates import inner, least_rates, resolve, size

_SWEEPS = 30
_STIFF = 1e-6  # the compliance of the motion that was not commanded
_SPARE = 10.0  # that of the spare joints
_CROWDED, _PARTING = 0.75, 0.05  # of the standoff, and of the speed at which it is then regained
_BLOCKED = 0.02  # of the wanted speed; to slide slower than this is to stand
_UNCHANGED = 1e-4  # likewise


@kernel
def _compliant(arm: Arm, jacobian: Array, twist: Array, normal: Array, push: Array) -> None:
    dof, unit, column = arm.joints.shape[1], scratch(6), scratch(MOST_JOINTS)
    for i in range(6):
        unit[i] = 0.0
    for j in range(dof):
        push[j] = _SPARE * arm.redundant * arm.joints[FREE, j] * normal[j]
    resolve(jacobian, arm.joints[FREE], unit, push)
    moving = inner(twist, twist, 3) / max(inner(twist, twist, 6), 1e-300)
    for i in range(6):
        unit[i] = 1.0
        least_rates(arm, jacobian, unit, column)
        unit[i] = 0.0
        weight = (_STIFF + (moving if i < 3 else 1.0 - moving)) * inner(column, normal, dof)
        for j in range(dof):
            push[j] += weight * column[j]


@kernel
def _closing_speed(arm: Arm, normal: Array, room: float) -> float:
    """At which a contact with some room may close."""
    by_acceleration = by_jerk = 1e-300
    for j in range(arm.joints.shape[1]):
        by_acceleration = max(by_acceleration, abs(normal[j]) * arm.joints[ACCELERATION, j])
        by_jerk = max(by_jerk, abs(normal[j]) * arm.joints[JERK, j])
    return room / closing_time(arm, room / by_acceleration, room / by_jerk)


@inlined
def _gain(normal: Array, push: Array, dof: int) -> float:
    return max(inner(normal, push, dof), 1e-12)


@kernel
def _push(normals: Array, pushes: Array, least: Array, forces: Array, rates: Array) -> None:
    """Until each contact parts at its least rate."""
    for _ in range(_SWEEPS):
        for k in range(len(least)):
            short = least[k] - inner(normals[k], rates, len(rates))
            more = max(short / _gain(normals[k], pushes[k], len(rates)), -forces[k])
            forces[k] += more
            for j in range(len(rates)):
                rates[j] += more * pushes[k, j]


@kernel
def slide(
    arm: Arm,
    contacts: Array,
    standoffs: Array,
    jogs: bool,
    jacobian: Array,
    twist: Array,
    rates: Array,
) -> int:
    """Change the (dof,) rates. Gives the pair that pushes hardest, or -1 if none does."""
    dof, speed, count = len(rates), size(rates, len(rates)), len(contacts)
    normals, pushes = scratch((MOST_CONTACTS, MOST_JOINTS)), scratch((MOST_CONTACTS, MOST_JOINTS))
    least, forces = scratch(MOST_CONTACTS)[:count], scratch(MOST_CONTACTS)
    crowding, binds = scratch(MOST_CONTACTS), False
    for k in range(count):
        for j in range(dof):
            normals[k, j] = contacts[k, j] * arm.joints[UNIT, j]
        standoff, clearance = standoffs[int(contacts[k, PAIR])], contacts[k, CLEARANCE]
        least[k], forces[k] = -_closing_speed(arm, normals[k], max(clearance - standoff, 0.0)), 0.0
        crowding[k] = (
            _PARTING * max(1.0 - clearance / (_CROWDED * standoff), 0.0) * size(normals[k], dof)
        )
        binds |= inner(normals[k], rates, dof) < least[k] + 0.1 * crowding[k] * speed
    if not binds:
        return -1
    for k in range(count):
        for j in range(dof * jogs):
            pushes[k, j] = (rates[j] / speed) ** 2 * normals[k, j]
        if not jogs:
            _compliant(arm, jacobian, twist, normals[k], pushes[k])
    _push(normals, pushes, least, forces, rates)
    left = min(size(rates, dof), speed)
    for k in range(count):  # Without room to spare, only a slow motion can be proven.
        for j in range(dof):
            rates[j] += crowding[k] * left * pushes[k, j] / _gain(normals[k], pushes[k], dof)
    _push(normals, pushes, least, forces, rates)
    hardest, change = 0, 0.0
    for k in range(count):
        if forces[k] * size(pushes[k], dof) > change:
            hardest, change = k, forces[k] * size(pushes[k], dof)
    kept = 0.0 if left < _BLOCKED * speed else min(speed / max(size(rates, dof), 1e-300), 1.0)
    for j in range(dof):
        rates[j] *= kept
    return int(contacts[hardest, PAIR]) if change > _UNCHANGED * speed else -1
