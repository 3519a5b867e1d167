"""From a wanted twist to the joint rates and the acceleration that the arm is to have.

The twist gives joint rates, which contacts may turn aside. A look along their path tells how much
of them can be had. The acceleration moves toward that as far as the jerk allows, first across the
path and then along it, so that a limit costs speed and not direction.
"""

import math
from typing import NamedTuple

from ..checks import Array
from ..collision.lookout import Lookout, survey
from ..collision.sweeps import first_obstacle
from ..kernels.jit import copy, inlined, kernel, scratch
from ..model.serial import MOST_JOINTS
from .caps import capped_speed, has_caps
from .laws import lag_of, load, time_to_match
from .layout import (
    ACCELERATION,
    BY_A_CAP,
    FREE,
    JERK,
    LEAVING,
    NOTHING,
    OBSTACLE,
    RATES,
    SINGULARITY,
    UNIT,
    VELOCITY,
    A,
    Arm,
    Cause,
    Q,
    V,
)
from .preview import (
    AS_GIVEN,
    ASKED,
    FROM_TWIST,
    PLACE,
    POINTS,
    SLIDING,
    End,
    Path,
    horizon_of,
    park,
    speed_along,
    trace,
)
from .rates import (
    DAMPED,
    bend_of,
    chosen_rates,
    inner,
    jacobian_beside,
    least_rates,
    resolve,
    shortfall,
    size,
    tip_and_jacobian,
    twist_of,
)
from .sliding import slide

HAS, WANTED, RATE = range(3)  # rows of twists: the tip's own, the wanted one, and its rate
STILL = 1e-6  # rad/s; a slower wish is to stand
FAINT = 1e-3  # reaches or rad a second; a slower twist is only a correction

_AMPLIFIED = 12.0  # times the twist; joint rates that are larger tell of a singularity
_MOST_ACCELERATION = 0.97  # of the limit; the rest is for the way from one acceleration to the next
_KEEPING_UP = 2.5  # times its least lag, within which an arm can match the wanted rates
_LOOKING = 0.04, 0.4  # rad, and s at its velocity: about how far a joint's path is looked along
_TURNING = 0.7  # of the jerk; with all of it spent on turning, the speed could not be corrected


class Demand(NamedTuple):
    """The rates and the acceleration that the command asks for, as far as the path allows.

    Attributes:
        share: How much of the command that is.
    """

    rates: Array
    acceleration: Array
    share: float
    cause: Cause


@kernel
def _end_at_obstacle(arm: Arm, lookout: Lookout, path: Path, count: int, end: End) -> End:
    dof, places = arm.joints.shape[1], path.notes[PLACE]
    points = scratch((POINTS, MOST_JOINTS))[:count, :dof]
    for k in range(count):
        for j in range(dof):
            points[k, j] = path.points[k, j] * arm.joints[UNIT, j]
    place, pair = first_obstacle(lookout, points, places)
    return End(place, Cause(OBSTACLE, pair)) if place < end.place else end


@kernel
def _explained(arm: Arm, path: Path, cause: Cause, twist: float) -> Cause:
    """The joint whose rates bind at a point of the path, and whether a singularity drives them."""
    k, joint, joints = cause.subject, 0, arm.joints
    direction, asked = path.directions[k], path.notes[ASKED]
    for j in range(joints.shape[1]):
        if (
            abs(direction[j]) * joints[VELOCITY, joint]
            > abs(direction[joint]) * joints[VELOCITY, j]
        ):
            joint = j
    if not twist or max(asked[0], asked[k]) < _AMPLIFIED * twist:
        return Cause(RATES, joint)
    return Cause(LEAVING if asked[1] < asked[0] else SINGULARITY, joint)


@kernel
def _keep_to_path(arm: Arm, jogs: bool, ahead: Array, path: Path, slope: float, new: Array) -> None:
    """The acceleration that keeps the tip on its line, at a speed with a slope along the path."""
    dof, direction = ahead.shape[1], path.directions[0]
    jacobian, bend, speed = scratch((MOST_JOINTS, 6)), scratch(6), inner(ahead[V], direction, dof)
    for j in range(dof):  # Of this guess, only the part of the spare joints is kept.
        change = (path.directions[1, j] - direction[j]) / path.notes[PLACE, 1]
        new[j] = speed * speed * change if arm.redundant and not jogs else 0.0
    if not jogs:
        tip_and_jacobian(arm, ahead[Q], jacobian)
        bend_of(arm, ahead[Q], ahead[V], jacobian, bend)
        for i in range(6):
            bend[i] = -bend[i]
        resolve(jacobian, arm.joints[FREE], bend, new)
    along = slope * speed - inner(new, direction, dof)
    for j in range(dof):
        new[j] += along * direction[j]


@kernel
def _add_change(arm: Arm, jacobian: Array, change: Array, ahead: Array, wish: Demand) -> None:
    """The command's own acceleration counts only while the arm keeps up, or it would overshoot."""
    dof, more, gap = ahead.shape[1], scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    least_rates(arm, jacobian, change, more)
    for j in range(dof):
        gap[j] = wish.rates[j] - ahead[V, j]
    keeping_up = min(_KEEPING_UP * lag_of(arm) / time_to_match(arm, gap), 1.0)
    weight = (wish.share * keeping_up) ** 4
    for j in range(dof):
        wish.acceleration[j] += weight * more[j]


@kernel
def _contacts(arm: Arm, lookout: Lookout, now: Array) -> int:
    dof = now.shape[1]
    q, travel = scratch(MOST_JOINTS)[:dof], scratch(MOST_JOINTS)
    for j in range(dof):
        q[j] = now[Q, j] * arm.joints[UNIT, j]
        travel[j] = (_LOOKING[0] + _LOOKING[1] * abs(now[V, j])) * arm.joints[UNIT, j]
    return survey(lookout, q, travel)


@kernel
def granted(
    arm: Arm, lookout: Lookout, jogs: bool, now: Array, ahead: Array, twists: Array, wish: Demand
) -> Demand:
    """`ahead` is the state after this period, if the acceleration stayed. A jog has its rates."""
    dof, (rates, acceleration, _, _) = now.shape[1], wish
    jacobian, wanted = scratch((MOST_JOINTS, 6)), scratch(6)
    jacobian_beside(arm, ahead[Q], jacobian)
    twist = 0.0 if jogs else size(twists[WANTED], 6)
    if not jogs:
        copy(twists[WANTED], wanted, 6)
        chosen_rates(arm, ahead[Q], jacobian, wanted, rates)
    park(arm, now[Q], rates)
    asked = size(rates, dof)
    missed = shortfall(jacobian, rates, dof, wanted) if twist > FAINT and not arm.partial else 0.0
    lost = missed > DAMPED and size(now[V], dof) < FAINT  # An arm in motion goes through.
    if asked < STILL or lost:
        return Demand(rates, acceleration, 0.0, Cause(SINGULARITY if lost else NOTHING, 0))

    contacts, how = (
        lookout.contacts[: _contacts(arm, lookout, now)],
        AS_GIVEN if jogs else FROM_TWIST,
    )
    pushing = slide(arm, contacts, lookout.standoffs, jogs, jacobian, wanted, rates[:dof])
    if size(rates, dof) == 0.0:
        return Demand(rates, acceleration, 0.0, Cause(OBSTACLE, max(pushing, 0)))
    if pushing >= 0 and not jogs:
        how = SLIDING
        twist_of(jacobian, rates, dof, wanted)

    points, directions = scratch((POINTS, MOST_JOINTS)), scratch((POINTS, MOST_JOINTS))
    path = Path(points, directions, scratch((3, POINTS)))
    copy(now[Q], points[0], dof)
    count, end = trace(arm, how, wanted, rates, horizon_of(arm, rates, size(ahead[V], dof)), path)
    speed, slope, cause = speed_along(
        arm, path, count, _end_at_obstacle(arm, lookout, path, count, end)
    )
    if cause.kind == RATES:
        cause = _explained(arm, path, cause, twist)
    if has_caps(arm):
        most = capped_speed(arm, ahead[Q], directions[0])
        if most < speed:
            speed, slope, cause = most, 0.0, Cause(RATES, BY_A_CAP)
    for j in range(dof):
        rates[j] = speed * directions[0, j]
    _keep_to_path(arm, jogs, ahead, path, slope, acceleration)
    if pushing >= 0:
        return Demand(rates, acceleration, speed / asked, Cause(OBSTACLE, pushing))
    if not jogs:
        _add_change(
            arm, jacobian, twists[RATE], ahead, Demand(rates, acceleration, speed / asked, cause)
        )
    if missed > DAMPED and cause.kind <= RATES:
        return Demand(
            rates, acceleration, max(1.0 - missed, DAMPED) * speed / asked, Cause(SINGULARITY, 0)
        )
    return Demand(rates, acceleration, speed / asked, cause)


@inlined
def _interval(
    start: Array, way: Array, lower: Array, upper: Array, dof: int
) -> tuple[float, float]:
    """Of the multiples of a way that lead from a start to within some bounds."""
    least, most = -math.inf, math.inf
    for j in range(dof):
        if way[j] != 0.0:
            a, b = (lower[j] - start[j]) / way[j], (upper[j] - start[j]) / way[j]
            least, most = max(least, min(a, b)), min(most, max(a, b))
    return least, most


@kernel
def accelerate(arm: Arm, now: Array, ahead: Array, wish: Demand, speed: float, new: Array) -> None:
    """The next acceleration, toward a multiple of the wished rates."""
    dof, joints = now.shape[1], arm.joints
    gap, direction, across = scratch(MOST_JOINTS), scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    lower, upper = scratch(MOST_JOINTS), scratch(MOST_JOINTS)
    wished = max(size(wish.rates, dof), 1e-300)
    for j in range(dof):
        gap[j], direction[j] = speed * wish.rates[j] - ahead[V, j], wish.rates[j] / wished
        upper[j] = _MOST_ACCELERATION * joints[ACCELERATION, j]
        lower[j] = -upper[j]
        easing = 0.5 * joints[ACCELERATION, j] / joints[JERK, j]
        upper[j] = min(upper[j], max(joints[VELOCITY, j] - ahead[V, j], 0.0) / easing)
        lower[j] = max(lower[j], min(-joints[VELOCITY, j] - ahead[V, j], 0.0) / easing)
    time = time_to_match(arm, gap)
    for j in range(dof):
        new[j] = wish.acceleration[j] + gap[j] / time
    park(arm, now[Q], new)
    least, most = _interval(new, direction, lower, upper, dof)
    for j in range(dof * (least <= most)):
        new[j] += min(max(0.0, least), most) * direction[j]
    excess = max(load(arm, ACCELERATION, new) / _MOST_ACCELERATION, 1.0)
    for j in range(dof):
        across[j] = new[j] / excess - now[A, j]
        jerk, limit = joints[JERK, j] * arm.period, joints[ACCELERATION, j]
        lower[j] = min(max(now[A, j] - jerk, -limit), now[A, j] + jerk)
        upper[j] = max(min(now[A, j] + jerk, limit), now[A, j] - jerk)
    along = inner(across, direction, dof)
    for j in range(dof):
        across[j] -= along * direction[j]
    share = min(max(_interval(now[A], across, lower, upper, dof)[1], 0.0), 1.0)
    share *= _TURNING if share < 1.0 else 1.0
    for j in range(dof):
        new[j] = now[A, j] + share * across[j]
    least, most = _interval(new, direction, lower, upper, dof)
    for j in range(dof):
        new[j] += min(max(along, least), most) * direction[j]
        new[j] = min(max(new[j], lower[j]), upper[j])
