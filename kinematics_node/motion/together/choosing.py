"""The configurations of all the arms that meet all their goals at once, least motion first."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...collision.arms import NO_POSE, ArmChecker
from ...model.results import Status
from ...robots.chain_mechanism import ChainMechanism
from ..goals import Goal, Offer, Offers, offers_for
from ..plan import Plan, Planner
from ..trajectory import State

# Each round has the samples of a redundant arm's self-motion, and those of the shared joints.
_ROUNDS = (16, 24), (256, 256)
_MOST_COMBINED = 4096
_REFUSED = Plan(Status.INVALID, "the validity check refused every solution")


class Member(NamedTuple):
    """One arm, whose base frame is the scene's. `columns` are its joints among those of all."""

    planner: Planner
    goal: Goal
    columns: Array


def offers_together(whole: Planner, members: Sequence[Member], seed: Array) -> Offers:
    """`whole` plans for the joints of all the arms."""
    uses = np.bincount(np.concatenate([member.columns for member in members]))
    shared, failure = np.flatnonzero(uses > 1), Plan(Status.UNREACHABLE)
    for candidates, samples in _ROUNDS:
        found, best = np.empty((0, len(seed))), np.inf
        for start in _with_shared_joints(whole, members, seed, shared, samples):
            if whole.motions((start - seed)[None])[0] >= best:
                break
            rows, cause = _combined(whole, members, start, shared, candidates)
            if failure.status != Status.COLLISION and (
                cause.status == Status.COLLISION or not failure.reason
            ):
                failure = cause
            found = np.vstack([found, rows])
            best = whole.motions(found - seed).min(initial=np.inf)
        if len(found):
            order = whole.motions(found - seed).round(9).argsort(kind="stable")
            return Offers([Offer(q) for q in found[order[:_MOST_COMBINED]]], Plan(Status.OK))
    if len(shared) and failure.status != Status.COLLISION:
        names = ", ".join(whole.robot.joint_names[i] for i in shared)
        reason = f"no value of {names} suits all the arms. Where it stands, {failure.reason}"
        failure = replace(failure, reason=reason)
    return Offers([], failure)


def _with_shared_joints(
    whole: Planner, members: Sequence[Member], seed: Array, shared: Array, count: int
) -> Iterator[Array]:
    """The seed, and then copies in which the shared joints have moved ever farther."""
    yield seed
    if not len(shared):
        return
    limits, room = whole.robot.limits, np.pi * whole.robot.units
    lower, upper = np.maximum(limits.lower, seed - room), np.minimum(limits.upper, seed + room)
    shares = np.random.default_rng(0).random((count, len(seed)))
    shares[:, shared[0]] = np.linspace(0, 1, count)
    wanted = [lower + shares * (upper - lower)]
    for member in members:  # What each arm would choose by itself
        wanted.append(_solutions(member, seed, shared[:0], count)[0])
    starts = np.tile(seed, (sum(map(len, wanted)), 1))
    starts[:, shared] = np.vstack(wanted)[:, shared]
    yield from starts[whole.motions(starts - seed).argsort(kind="stable")]


def _solutions(member: Member, start: Array, shared: Array, candidates: int) -> tuple[Array, Plan]:
    """Rows for all the joints, with the `shared` ones held; and why there are none."""
    planner, own = replace(member.planner, scene=None), start[member.columns]
    held = {i: own[i] for i, column in enumerate(member.columns) if column in shared}
    if held and isinstance(planner.robot, ChainMechanism):
        lock = {planner.robot.joint_names[i]: value for i, value in held.items()}
        lock |= planner.options.get("lock") or {}
        planner = replace(planner, options=planner.options | {"lock": lock})
    if planner.has_freedom:
        planner = replace(planner, options=planner.options | {"candidates": candidates})
    state = State.at_rest(own)
    offers = offers_for(planner.starting(state), [member.goal], state)
    found = [offer.q for offer in offers.best_first if not planner.valid or planner.valid(offer.q)]
    rows = np.tile(start, (len(found), 1))
    rows[:, member.columns] = np.reshape(found, (len(found), len(own)))
    failure = offers.failure if offers.failure.reason else _REFUSED
    return rows, Plan(failure.status, f"for {planner.robot.tip_link!r}, {failure.reason}")


def _combined(
    whole: Planner, members: Sequence[Member], start: Array, shared: Array, candidates: int
) -> tuple[Array, Plan]:
    checker, rows = whole.checker, start[None]
    assert isinstance(checker, ArmChecker)
    for member in members:
        own, failure = _solutions(member, start, shared, candidates)
        if not len(own):
            return own, failure
        free = ~checker.touching_by(member.columns, own)
        if not free.any():
            words = checker.cause_by(member.columns, own[0])
            return own[:0], Plan(Status.COLLISION, f"at the goal, {words}")
        both = rows.repeat(free.sum(), axis=0)
        both[:, member.columns] = np.tile(own[free][:, member.columns], (len(rows), 1))
        rows = both[whole.motions(both - start).argsort(kind="stable")[:_MOST_COMBINED]]
    free = ~checker.touching(rows)
    if free.any():
        return rows[free], Plan(Status.OK)
    return rows[:0], Plan(Status.COLLISION, f"at the goals, {checker.cause(rows[0], NO_POSE)}")
