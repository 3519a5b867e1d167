"""Moves to one target."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import numbers
from ..collision.arms import ArmChecker
from ..collision.scene import Scene
from ..errors import InputError
from ..model.constraints import Level, Region
from ..model.results import Ranked, Status
from ..model.tolerances import SAME
from ..robots import Robot
from ..robots.boundary import mechanism_of
from ..robots.chain_mechanism import ChainMechanism, stated_options
from ..robots.chain_solvers import Lock
from ..robots.mechanism import Mechanism
from ..robots.platform_mechanism import PlatformMechanism
from ..selection import Selection
from ..selection.filters import NEAR
from .cartesian.paths import along
from .detours import amend, go_round, grazes
from .goals import Goal, Offer, Offers, goals_of, joint_goal, offers_for, offers_of
from .pace import Pace
from .plan import TIME_LIMIT, Plan, Planner, Valid
from .retreats import is_tight
from .trajectory import State

# Times the motion of another solution's direct move, that a detour may take to stay on its branch.
_LOYALTY = 1.5
_LEAST_DETOUR = 1.2  # times the direct move; a detour is hardly ever shorter
_MOST_TRIED = 256  # solutions
_AVOIDABLE = Status.SINGULAR, Status.COLLISION
_IN_THE_WAY = Status.COLLISION, Status.CONSTRAINT


def plan_move(
    robot: Robot,
    pose: ArrayLike | Region | Sequence[Region],
    seed: ArrayLike,
    *,
    velocity: ArrayLike | None = None,
    pace: Pace | None = None,
    selection: Selection | None = None,
    valid: Valid | None = None,
    near: ArrayLike | None = None,
    scene: Scene | None = None,
    time_limit: float = TIME_LIMIT,
    keep: Level | Sequence[Level] | None = None,
    goal: str = "pose",
    tolerance: float | None = None,
    lock: Lock | None = None,
    tool_axis: ArrayLike | None = None,
    approximate: bool = False,
    candidates: int = 0,
) -> Plan:
    """A move in joint space to the best solution of a pose, within every limit.

    Args:
        pose: The end effector's 4x4 target in the base frame, or a `Region`. Of (N, 4, 4) poses or
            several regions, it takes the one of least motion, and the plan's `goal` says which.
        seed, velocity: The (dof,) joint values and rates at the start, in radians or lengths, and a
            second. By default the robot is at rest.
        pace, selection: How fast to move, and how to choose among the solutions.
        valid: A function that accepts or refuses (dof,) joint values. It sees only the end.
        near: For a platform, a 4x4 pose in the assembly mode in which it stands and stays; by
            default its home.
        scene: What the robot must not touch, besides itself. Where the direct move is
            blocked, an arm goes round. Without a scene, nothing is checked.
        time_limit: The seconds after which the search for a way round gives up.
        keep: What must hold for an arm's tool all the way.
        goal, tolerance, lock, tool_axis, approximate, candidates: As for `Chain.solve`.

    Raises:
        InputError: An argument cannot be used. A plan that fails says why in its `reason`.

    Example:
        >>> arm = kn.load("ur5e")
        >>> home = arm.named["home"]
        >>> target = kn.geometry.pose_from_rpy((0.4, 0.2, 0.3), (np.pi, 0, 0))
        >>> print(kn.plan_move(arm, target, home, scene=kn.Scene({"floor": kn.Plane()})).status)
        ok
    """
    mechanism = mechanism_of(robot)
    options = stated_options(goal, tolerance, lock, tool_axis, approximate, candidates)
    options |= {"scene": scene, "time_limit": time_limit, "keep": keep}
    state = _state(mechanism, seed, velocity, near)
    planner = Planner.of(mechanism, pace, selection, valid, options).starting(state)
    if (goals := goals_of(pose)) is None:
        postures = planner.solve(pose, state.position)  # type: ignore[arg-type]
        return planner.with_branches(move(planner, pose, postures, lambda: state, straight=False))
    if options.get("approximate"):
        raise InputError("approximate is for one pose, and not for a region or several poses")
    return planner.with_branches(move_to_any(planner, goals, lambda: state))


def plan_joint_move(
    robot: Robot,
    goal: ArrayLike | Mapping[str, float] | str,
    seed: ArrayLike,
    *,
    velocity: ArrayLike | None = None,
    pace: Pace | None = None,
    selection: Selection | None = None,
    valid: Valid | None = None,
    near: ArrayLike | None = None,
    scene: Scene | None = None,
    time_limit: float = TIME_LIMIT,
    keep: Level | Sequence[Level] | None = None,
) -> Plan:
    """A move to joint values, with the limits, detours and proof of `plan_move`.

    Args:
        goal: (dof,) values in radians or lengths; or some by their joints' names, while the others
            stay; or a name in `robot.named`. A joint without limits turns the short way.
        seed, velocity, pace, valid, near, scene, time_limit, keep: As for `plan_move`.
        selection: Its `max_travel` and its `branch` hold. The goal may be singular.

    Raises:
        InputError: An argument cannot be used. A plan that fails says why in its `reason`.

    Example:
        >>> arm = kn.load("ur5e")
        >>> kn.plan_joint_move(arm, {"elbow_joint": 1.0}, seed=arm.named["home"]).status.value
        'ok'
    """
    mechanism = mechanism_of(robot)
    options = {"scene": scene, "time_limit": time_limit, "keep": keep}
    state = _state(mechanism, seed, velocity, near)
    planner = Planner.of(mechanism, pace, selection, valid, options).starting(state)
    return planner.with_branches(move_to_any(planner, [joint_goal(mechanism, goal)], lambda: state))


def _state(robot: Mechanism, seed: ArrayLike, velocity: ArrayLike | None, near: Any) -> State:
    state = State.at_rest(numbers(seed, "seed", (robot.dof,)), near)
    if velocity is None:
        return state
    return state._replace(velocity=numbers(velocity, "velocity", (robot.dof,)))


def move(
    planner: Planner,
    pose: Any,
    postures: Ranked,
    state_now: Callable[[], State],
    straight: bool,
) -> Plan:
    """To the first of a pose's solutions that can be had.

    Checking can be slow, so the state is read just before it is used.
    """
    if approximate := postures.status == Status.APPROXIMATE:
        pose = planner.robot.fk(postures.q[0])
    planner, offers = planner.exactly(), offers_of(pose, postures)
    if straight and len(postures):
        plan = replace(_line(planner, pose, state_now()), postures=postures)
    else:
        plan = move_to(planner, offers, state_now)
    if plan.trajectory and approximate:
        return replace(plan, status=postures.status, reason=postures.reason)
    return plan


def move_to_any(planner: Planner, goals: Sequence[Goal], state_now: Callable[[], State]) -> Plan:
    planner = planner.exactly()
    return move_to(planner, offers_for(planner, goals, state_now()), state_now)


def move_to(
    planner: Planner, offers: Offers, state_now: Callable[[], State], directly: bool = False
) -> Plan:
    """`directly` forbids going round."""
    if planner.keep and (breach := planner.breach_at(state_now().position)):
        return Plan(Status.CONSTRAINT, f"at the start, {breach}")
    failures, blocked, first = list[Plan](), list[Offer](), None
    goes_round = bool(planner.robot.geometry) and not directly
    for offer in islice(offers.best_first, _MOST_TRIED):
        first = first or offer
        if planner.keep and (breach := planner.breach_at(offer.q)):
            tried = Plan(Status.CONSTRAINT, f"at the goal, {breach}")
        elif overload := planner.overload_at(offer.q):
            tried = Plan(Status.OVERLOAD, f"at the goal, {overload}")
        elif planner.valid and not planner.valid(offer.q):
            tried = Plan(Status.INVALID, "the validity check refused every solution")
        else:
            tried = _direct(planner, state := state_now(), offer, explain=not goes_round)
            if tried.status in _IN_THE_WAY and goes_round:
                if not blocked and (nearby := _nearby(planner, offer, state)):
                    return _taking(nearby, [offer])
                blocked.append(offer)
            if tried.trajectory and goes_round and grazes(planner, state, tried.trajectory):
                tried = amend(planner, state, offer.q) or tried
            if tried.trajectory and blocked:
                tried = _least_motion(planner, offer, tried, blocked, state_now)
            if tried.trajectory:
                return _taking(tried, [offer, *blocked])
        failures.append(tried)
    if not first:
        return offers.failure
    if blocked:
        plan = go_round(planner, state := state_now(), np.array([each.q for each in blocked]))
        if not plan.trajectory and not planner.is_obsolete():
            direct = planner.joint_move(state, blocked[0].q, blocked[0].pose).reason
            plan = replace(plan, reason=f"{plan.reason}. In a direct move, {direct}")
        return _taking(plan, blocked)
    # A collision is the cause which a user can remove.
    plan = max(failures, key=lambda f: (f.status == Status.COLLISION, f.status != Status.INVALID))
    # A platform's straight line may stay clear of what its joint moves would cross.
    if (
        isinstance(planner.robot, PlatformMechanism)
        and plan.status in _AVOIDABLE
        and first.postures
    ):
        line = _line(planner, first.pose, state_now())
        reason = f"{plan.reason}; and in a straight line, {line.reason}"
        plan = line if line.trajectory else replace(plan, reason=reason)
    return _taking(plan, [first])


def _direct(planner: Planner, state: State, offer: Offer, explain: bool) -> Plan:
    """Most moves that are blocked are seen to be so before they are timed."""
    checker = planner.checker if planner.scene and not (state.moving or explain) else None
    if isinstance(checker, ArmChecker) and checker.blocks_line(state.position, offer.q):
        return Plan(Status.COLLISION)
    return planner.joint_move(state, offer.q, offer.pose, explain)


def _taking(plan: Plan, offers: Sequence[Offer]) -> Plan:
    """With what is known of the offer at which it ends."""
    if not plan.trajectory:
        return replace(plan, postures=offers[0].postures)
    end = plan.trajectory.positions[-1]
    taken = min(offers, key=lambda offer: np.abs(offer.q - end).max()) if offers[1:] else offers[0]
    return replace(plan, postures=taken.postures, goal=taken.goal)


def _nearby(planner: Planner, offer: Offer, state: State) -> Plan | None:
    """A way to a goal that needs no search: on from the running move, or straight along a slot."""
    if amended := amend(planner, state, offer.q):
        return amended
    if not (planner.scene and isinstance(planner.robot, ChainMechanism)):
        return None
    checker = planner.checker
    assert isinstance(checker, ArmChecker)
    if not (is_tight(checker, state.position) and is_tight(checker, offer.q)):
        return None
    pose = planner.robot.fk(offer.q) if offer.pose is None else offer.pose
    if not (line := _line(planner, pose, state)).trajectory:
        return None
    miss = np.abs((line.trajectory.positions[-1] - offer.q) / checker.units).max()
    return line if miss < (SAME if offer.pose is None else NEAR) else None


def _least_motion(
    planner: Planner,
    offer: Offer,
    direct: Plan,
    blocked: Sequence[Offer],
    state_now: Callable[[], State],
) -> Plan:
    """A direct move, or a detour to one of the nearer solutions whose direct moves are blocked."""
    assert direct.trajectory
    start, goals = direct.trajectory.positions[0], np.array([each.q for each in blocked])
    changes = planner.with_branches(direct).branch_change
    if not planner.robot.branches:  # Each isolated solution is a branch of its own.
        changes = not planner.has_freedom  # type: ignore[assignment]
    allowed = _motion(planner, direct) * (_LOYALTY if changes else 1.0)
    nearest = Plan(Status.OK, trajectory=planner.direct(State.at_rest(start), goals[0]))
    if allowed <= _LEAST_DETOUR * _motion(planner, nearest):
        return direct
    detour = go_round(planner, state_now(), goals, briefly=True)
    if detour.trajectory:
        stays = changes and not planner.with_branches(detour).branch_change
        if _motion(planner, detour) < (allowed if stays else _motion(planner, direct)):
            return detour
    # The arm may have moved on.
    return planner.joint_move(state_now(), offer.q, offer.pose, explain=False)


def _motion(planner: Planner, plan: Plan) -> float:
    """By the selection's metric."""
    assert plan.trajectory
    if planner.selection.metric == "time":
        return plan.trajectory.duration
    return float(planner.motions(np.diff(plan.trajectory.positions, axis=0)).sum())


def _line(planner: Planner, pose: ArrayLike, state: State) -> Plan:
    """Brake, and go straight from where the robot comes to rest."""
    if not state.moving:
        return along(planner, [pose], state, from_seed=True)
    braking = planner.stop(state)
    plan = along(
        planner,
        [pose],
        State.at_rest(braking.positions[-1], state.near)._replace(origin=state.origin),
        from_seed=True,
    )
    if not plan.trajectory:
        return plan
    whole = braking.then(plan.trajectory)
    return planner.checked(replace(plan, trajectory=whole, approach=braking.duration), state)
