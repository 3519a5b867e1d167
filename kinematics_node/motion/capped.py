"""Joint moves and stops that keep the efforts and the tool's caps.

From rest, the straight line is timed as any path is, unless Ruckig's move is quicker even
when all of it is slowed. From a moving state, that move is made again with lower limits until it
keeps the caps. If none does, the arm stops first.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..checks import Array
from ..model.limits import Limits
from ..model.tolerances import SAME
from .joint_move import joint_move, stop, within_rates
from .pace import Pace
from .retiming import at_rate
from .timing.caps import Caps
from .timing.rounded import SPARED, timed_freely
from .trajectory import State, Trajectory

_ROUNDS = 6
_AIM = 0.95  # of a cap, at which the next round aims
_STOPS = 0.6 ** np.arange(10)  # shares of the limit of acceleration that a stop tries in turn
_GENTLEST = 1e-3  # of a limit
ROUNDING = 1.001  # times a cap, by which a state that is taken over may pass it


def capped_move(limits: Limits, start: State, goal: Array, pace: Pace, caps: Caps) -> Trajectory:
    if not start.moving:
        plain = joint_move(limits, start, goal, pace)
        if np.abs(goal - start.position).max() < SAME:
            return plain
        timed = timed_freely(np.array([start.position, goal]), limits, pace, caps)
        speed, push = caps.worst(plain)
        stretch = max(speed / SPARED, push**0.5 / SPARED, 1.0)
        return at_rate(plain, 1 / stretch) if stretch * plain.duration < timed.duration else timed
    lower = pace.scaled(limits)
    for _ in range(_ROUNDS):
        trajectory = within_rates(lower, start.within(limits), goal, pace)
        speed, push = excess(caps, trajectory)
        if max(speed, push) <= ROUNDING and not trajectory.breach(limits):
            return trajectory
        lower = _lowered(lower, trajectory, speed, push)
    braking = capped_stop(limits, start, pace, caps)
    rest = State.at_rest(braking.positions[-1])
    return braking.then(capped_move(limits, rest, goal, pace, caps))


def excess(caps: Caps, trajectory: Trajectory) -> tuple[float, float]:
    """As `Caps.worst`. An arm that others have set going faster than a cap may only slow down."""
    first = caps.shares(*(column[:1] for column in trajectory.columns[1:]))
    speed, push = caps.worst(trajectory)
    return speed / max(first[0][0], 1.0), push / max(first[1][0], 1.0)


def _lowered(limits: Limits, trajectory: Trajectory, speed: float, push: float) -> Limits:
    """By the shares of them that the trajectory has used."""
    changes = {}
    for name, values, too_much in (
        ("velocity", trajectory.velocities, max(speed, np.sqrt(push))),
        ("acceleration", trajectory.accelerations, push),
    ):
        if too_much > 1:
            used = min(np.abs(values / getattr(limits, name)).max(), 1.0)
            changes[name] = getattr(limits, name) * max(_AIM * used / too_much, _GENTLEST)
    return replace(limits, **changes)


def capped_stop(
    limits: Limits,
    start: State,
    pace: Pace,
    caps: Caps | None,
    is_free: Callable[[Trajectory], bool] = lambda _: True,
) -> Trajectory:
    """The quickest stop that keeps the caps. If none is free, the one that passes them least."""
    best = stop(limits, start, pace)
    if not caps or not start.moving:
        return best
    least = max(excess(caps, best))
    for share in _STOPS[1:] if least > ROUNDING else ():
        gentler = replace(limits, acceleration=share * limits.acceleration)
        trial = within_rates(gentler, start.within(limits), None, pace)
        if trial.breach(limits):
            break
        if (worst := max(excess(caps, trial))) < least and is_free(trial):
            best, least = trial, worst
        if least <= ROUNDING:
            break
    return best
