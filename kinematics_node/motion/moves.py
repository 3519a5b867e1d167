"""Moves to one target."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers
from ..collision.scene import Scene
from ..model.results import Ranked, Status
from ..robots import Chain, Platform, Robot
from ..selection import Selection
from .cartesian.paths import along
from .detours import amend, go_round
from .joint_move import stop
from .pace import Pace
from .plan import TIME_LIMIT, Plan, Planner, Valid
from .trajectory import State

_APART = 0.7  # rad between the samples of a self-motion that are worth trying as goals
_AVOIDABLE = Status.SINGULAR, Status.COLLISION


def plan_move(
    robot: Robot,
    pose: ArrayLike,
    seed: ArrayLike,
    *,
    velocity: ArrayLike | None = None,
    pace: Pace | None = None,
    selection: Selection | None = None,
    valid: Valid | None = None,
    near: ArrayLike | None = None,
    scene: Scene | None = None,
    time_limit: float = TIME_LIMIT,
    **options: Any,
) -> Plan:
    """A move in joint space to the best solution of a pose, within every limit.

    Args:
        pose: The end effector's 4x4 target in the base frame.
        seed, velocity: The (dof,) joint values and rates at the start, in radians or lengths, and a
            second. By default the robot is at rest.
        pace, selection: How fast to move, and how to choose among the solutions.
        valid: A function that accepts or refuses (dof,) joint values. It sees only the end.
        near: For a platform, a 4x4 pose in the assembly mode in which it stands and stays; by
            default its home.
        scene: What the robot must not touch, besides itself. If no straight move is free, an arm
            goes round. Without a scene, nothing is checked.
        time_limit: The seconds after which the search for a way round gives up.
        **options: Keywords for `solve`.

    Raises:
        InputError: An argument cannot be used. A plan that fails says why in its `reason`.
    """
    options |= {"scene": scene, "time_limit": time_limit}
    planner = Planner.of(robot, pace, selection, valid, options)
    state = State.at_rest(numbers(seed, "seed", (robot.dof,)), near)
    if velocity is not None:
        state = state._replace(velocity=numbers(velocity, "velocity", (robot.dof,)))
    return move(planner, pose, planner.solve(pose, state.position), lambda: state, straight=False)


def move(
    planner: Planner,
    pose: ArrayLike,
    postures: Ranked,
    state_now: Callable[[], State],
    straight: bool,
) -> Plan:
    """To the first of a pose's solutions that can be had.

    Checking can be slow, so the state is read just before it is used.
    """
    if postures.status != Status.APPROXIMATE:
        return _move(planner.exactly(), pose, postures, state_now, straight)
    plan = _move(planner.exactly(), planner.robot.fk(postures.q[0]), postures, state_now, straight)
    return (
        replace(plan, status=postures.status, reason=postures.reason) if plan.trajectory else plan
    )


def _move(
    planner: Planner,
    pose: ArrayLike,
    postures: Ranked,
    state_now: Callable[[], State],
    straight: bool,
) -> Plan:
    plan, blocked_goals = Plan(postures.status, postures.reason, postures=postures), list[Array]()
    for q in () if straight else _distinct(postures):
        if planner.valid is None or planner.valid(q):
            tried = planner.joint_move(state := state_now(), q, pose)
            if tried.status == Status.COLLISION and isinstance(planner.robot, Chain):
                tried = (not blocked_goals and amend(planner, state, q)) or tried
                blocked_goals.append(q)
            if tried.trajectory:
                return replace(tried, postures=postures)
            if plan.status != Status.COLLISION:  # That is the cause which a user can remove.
                plan = replace(tried, postures=postures)
        elif plan.status == postures.status:
            reason = "the validity check refused every solution"
            plan = replace(plan, status=Status.INVALID, reason=reason)
    if blocked_goals:
        return replace(go_round(planner, state_now(), np.array(blocked_goals)), postures=postures)
    # A platform's straight line may stay clear of what its joint moves would cross.
    blocked = isinstance(planner.robot, Platform) and plan.status in _AVOIDABLE
    if not len(postures) or not (straight or blocked):
        return plan
    line = replace(_line(planner, pose, state_now()), postures=postures)
    if straight or line.trajectory:
        return line
    return replace(plan, reason=f"{plan.reason}; and in a straight line, {line.reason}")


def _distinct(postures: Ranked) -> Iterator[Array]:
    """The solutions in order, less those samples of a self-motion that lie near a better one."""
    if not postures.ranking.checked:
        yield from postures.q
        return
    left = postures.q
    while len(left):
        yield left[0]
        left = left[1:][np.linalg.norm(left[1:] - left[0], axis=1) > _APART * postures.sampled]


def _line(planner: Planner, pose: ArrayLike, state: State) -> Plan:
    """Brake, and go straight from where the robot comes to rest."""
    if not state.moving:
        return along(planner, [pose], state, from_seed=True)
    braking = stop(planner.robot.limits, state, planner.pace)
    plan = along(planner, [pose], State.at_rest(braking.positions[-1], state.near), from_seed=True)
    if not plan.trajectory:
        return plan
    whole = braking.then(plan.trajectory)
    return planner.checked(replace(plan, trajectory=whole, approach=braking.duration), state.near)
