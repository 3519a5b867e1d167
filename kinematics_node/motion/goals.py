"""From the goals of a move to the joint configurations that meet one, least motion first."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..algebra.periodic import wrapped
from ..checks import Array, numbers, one_of
from ..errors import InputError, shown
from ..geometry.poses import rigid
from ..model.constraints import Region
from ..model.limits import Limits
from ..model.results import Ranked, Status
from ..robots.mechanism import Mechanism
from ..robots.platform_mechanism import PlatformMechanism
from ..selection.filters import LIMIT_SLACK, MAX_TRAVEL
from ..selection.free import free_of
from .plan import Plan, Planner
from .regions import Attempt, attempts
from .trajectory import State

MOST_GOALS = 10_000
_APART = 0.7  # rad between the samples of a self-motion that are worth trying as goals
_MOST_WIDENED = 8  # poses of which more solutions are sought, if the usual ones all collide
# Of several failures, the one that is reported: that of the goal which got farthest.
_STAGES = (
    *(Status.UNREACHABLE, Status.WRONG_BRANCH, Status.OUTSIDE_LIMITS, Status.TOO_FAR),
    *(Status.SINGULAR, Status.CONSTRAINT, Status.OVERLOAD, Status.COLLISION, Status.APPROXIMATE),
)


class JointGoal(NamedTuple):
    q: Array  # NaN for a joint that stays


class LimitedGoal(NamedTuple):
    """A region that is to be reached within narrower limits."""

    region: Region
    limits: Limits


Goal = Array | Region | JointGoal | LimitedGoal


class Offer(NamedTuple):
    """A joint configuration that meets the goal with an index."""

    q: Array
    pose: Any = None  # that it solves
    postures: Ranked | None = None
    goal: int = 0


class Offers(NamedTuple):
    """`failure` says why there are none, if there are none."""

    best_first: Iterable[Offer]
    failure: Plan


def joint_goal(robot: Mechanism, given: Any) -> JointGoal:
    """From values, values by name, or the name of a configuration."""
    if isinstance(given, str):
        if not robot.named:
            raise InputError(f"{robot.name} has no named configuration, so none is {shown(given)}")
        one_of(given, "a named configuration", list(robot.named))
        return JointGoal(robot.named[given])
    if not isinstance(given, Mapping):
        return JointGoal(numbers(given, "the goal", (robot.dof,)))
    if not given:
        raise InputError("the goal names no joint")
    q = np.full(robot.dof, np.nan)
    for name, value in given.items():
        q[robot.index(name)] = numbers(value, f"the goal of {shown(name)}", ())
    return JointGoal(q)


def goals_of(given: Any) -> list[Goal] | None:
    """From a region, or several of those or of poses. None if it is one pose, or nothing usable."""
    if isinstance(given, Region):
        return [given]
    if isinstance(given, np.ndarray):
        several = given.ndim == 3
    else:
        several = isinstance(given, list | tuple) and any(
            isinstance(each, Region) or np.ndim(np.array(each, object)) == 2 for each in given[:1]
        )
    if not several:
        return None
    if not 0 < len(given) <= MOST_GOALS:
        raise InputError(f"a move takes 1 to {MOST_GOALS:,} poses, not {len(given):,}")
    return [x if isinstance(x, Region) else rigid(x, f"poses[{i}]") for i, x in enumerate(given)]


def offers_of(pose: Any, postures: Ranked) -> Offers:
    offers = (Offer(q, pose, postures) for q in _distinct(postures))
    return Offers(offers, Plan(postures.status, postures.reason, postures=postures))


def offers_for(planner: Planner, goals: Sequence[Goal], state: State) -> Offers:
    offers, failures = list[Offer](), list[Plan]()
    for index, goal in enumerate(goals):
        found = _solved(planner, goal, state, alone=len(goals) == 1)
        offers += [offer._replace(goal=index) for offer in found.best_first]
        failures.append(replace(found.failure, goal=index))
    blocked = [each.goal or 0 for each in failures if each.status == Status.COLLISION]
    for index in blocked[:_MOST_WIDENED] if not offers and len(goals) > 1 else ():
        found = _solved(planner, goals[index], state, alone=True)
        offers += [offer._replace(goal=index) for offer in found.best_first]
    if offers:
        motions = planner.motions(np.array([offer.q for offer in offers]) - state.position)
        return Offers([offers[i] for i in motions.round(9).argsort(kind="stable")], Plan(Status.OK))
    failure = _farthest(failures)
    if len(goals) > 1:
        reason = (
            f"none of the {len(goals)} goals can be had. For goal {failure.goal}, {failure.reason}"
        )
        failure = replace(failure, reason=reason)
    return Offers([], replace(failure, goal=None))


def _solved(planner: Planner, goal: Goal, state: State, alone: bool) -> Offers:
    if isinstance(goal, JointGoal):
        return _joint_offer(planner, goal, state)
    if isinstance(goal, LimitedGoal):
        planner, goal = replace(planner, robot=planner.robot.with_limits(goal.limits)), goal.region
    if not isinstance(goal, Region):
        return offers_of(goal, _solutions(planner, Attempt(goal, {}), state, widely=alone))
    options = {k: v for k, v in planner.options.items() if k == "lock"}
    planner, failures = replace(planner, options=options), []
    for round_of in attempts(goal, planner.pose_at(state), planner.robot.reach):
        offers = []
        for i, attempt in enumerate(round_of):
            found = offers_of(attempt.pose, _solutions(planner, attempt, state, alone and not i))
            offers += [offer for offer in found.best_first if _lies_in(goal, planner, offer)]
            failures += [found.failure] * (found.failure.status != Status.OK)
        if offers:
            return Offers(offers, Plan(Status.OK))
    outside = Plan(Status.UNREACHABLE, "no solution lies within the region")
    return Offers([], _farthest(failures) if failures else outside)


def _solutions(planner: Planner, attempt: Attempt, state: State, widely: bool) -> Ranked:
    """`widely` goes on to the whole self-motion if the best solution collides, which is slow."""
    if attempt.options and not isinstance(planner.robot, PlatformMechanism):
        planner = replace(planner, options=planner.options | attempt.options)
    if widely or not planner.scene:
        return planner.solve(attempt.pose, state.position)
    best = replace(planner, scene=None).solve(attempt.pose, state.position)
    return free_of(best, planner.checker, attempt.pose)


def _lies_in(region: Region, planner: Planner, offer: Offer) -> bool:
    return bool(region.holds(planner.robot.pose_of_solution(offer.q, offer.pose)))


def _joint_offer(planner: Planner, goal: JointGoal, state: State) -> Offers:
    robot, seed, limits = planner.robot, state.position, planner.robot.limits
    q = np.where(np.isnan(goal.q), seed, goal.q)
    endless = planner.robot.endless
    q = np.where(endless > 0, seed + wrapped(q - seed, endless), q)
    excess = np.maximum(limits.lower - q, q - limits.upper) / robot.units
    # As a seed, a goal that is all but at a limit counts as at it.
    if excess[joint := int(excess.argmax())] > LIMIT_SLACK:
        bounds = f"{limits.lower[joint]:.4g} and {limits.upper[joint]:.4g}"
        reason = (
            f"{robot.joint_names[joint]} must stay between {bounds}, and not go to {q[joint]:.4g}"
        )
        return Offers([], Plan(Status.OUTSIDE_LIMITS, reason))
    q, most = (
        q.clip(limits.lower, limits.upper),
        robot.selector(planner.selection).joints[:, MAX_TRAVEL].copy(),
    )
    most[[robot.index(name) for name in planner.options.get("lock") or ()]] = LIMIT_SLACK
    if (far := np.abs(q - seed) > most).any():
        name, joint = robot.joint_names[far.argmax()], int(far.argmax())
        way = f"{name} would move by {abs(q - seed)[joint]:.4g}, and may move by {most[joint]:.4g}"
        reason = f"too far to travel: {way}"
        return Offers([], Plan(Status.TOO_FAR, reason))
    if isinstance(robot, PlatformMechanism):
        pose: Any = planner.pose_at(state)
        for step in np.linspace(seed, q, 50):
            if (pose := robot.follow(step, pose)) is None:
                return Offers(
                    [], Plan(Status.SINGULAR, "the platform's assembly mode ends on the way")
                )
        stance = q, pose
    else:
        stance = robot.stance(q, None)
    if planner.scene and planner.checker.touching(q[None], stance[1])[0]:
        return Offers([], Plan(Status.COLLISION, f"at the goal, {planner.checker.cause(*stance)}"))
    return Offers(
        [Offer(q, stance[1] if isinstance(robot, PlatformMechanism) else None)], Plan(Status.OK)
    )


def _farthest(failures: Sequence[Plan]) -> Plan:
    return max(failures, key=lambda each: _STAGES.index(each.status))


def _distinct(postures: Ranked) -> Iterator[Array]:
    """The solutions in order, less those samples of a self-motion that lie near a better one."""
    if not postures.ranking.checked:
        yield from postures.q
        return
    left = postures.q
    while len(left):
        yield left[0]
        left = left[1:][np.linalg.norm(left[1:] - left[0], axis=1) > _APART * postures.sampled]
