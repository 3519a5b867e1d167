"""Moves to one target."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..checks import numbers
from ..model.results import Ranked, Status
from ..robots import Platform, Robot
from ..selection import Selection
from .cartesian.paths import along
from .joint_move import stop
from .pace import Pace
from .plan import Plan, Planner, Valid
from .trajectory import State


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
        **options: Keywords for `solve`.

    Raises:
        InputError: An argument cannot be used. A plan that fails says why in its `reason`.
    """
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
    plan = Plan(postures.status, postures.reason, postures=postures)
    for q in () if straight else postures.q:
        if planner.valid is None or planner.valid(q):
            plan = replace(planner.joint_move(state_now(), q, pose), postures=postures)
            if plan.trajectory:
                return plan
        elif plan.status == postures.status:
            reason = "the validity check refused every solution"
            plan = replace(plan, status=Status.INVALID, reason=reason)
    # A platform's straight line may stay clear of what its joint moves would cross.
    blocked = isinstance(planner.robot, Platform) and plan.status == Status.SINGULAR
    if not len(postures) or not (straight or blocked):
        return plan
    line = replace(_line(planner, pose, state_now()), postures=postures)
    if straight or line.trajectory:
        return line
    return replace(plan, reason=f"{plan.reason}; and in a straight line, {line.reason}")


def _line(planner: Planner, pose: ArrayLike, state: State) -> Plan:
    """Brake, and go straight from where the robot comes to rest."""
    if not state.moving:
        return along(planner, [pose], state, from_seed=True)
    braking = stop(planner.robot.limits, state, planner.pace)
    plan = along(planner, [pose], State.at_rest(braking.positions[-1], state.near), from_seed=True)
    if not plan.trajectory:
        return plan
    whole = braking.then(plan.trajectory)
    return planner.checked(replace(plan, trajectory=whole, approach=braking.duration))
