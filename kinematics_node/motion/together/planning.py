"""One move for several arms of a description.

The straight move of all the joints comes first. Then each arm finds its own way while the others
stand, and the ways overlap in time as far as that is free. The search among all the joints at once
comes last, as it is the slowest.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice, permutations

import numpy as np
from numpy.typing import ArrayLike

from ...checks import Array, numbers
from ...collision.arms import ArmChecker
from ...collision.linkage import has_shapes
from ...collision.scene import Scene
from ...errors import InputError, shown
from ...geometry.poses import rigid
from ...model.results import Status
from ...model.tolerances import SAME
from ...model.tree import Tree
from ...robots import Chain
from ...robots.boundary import mechanism_of
from ...robots.chain_mechanism import ChainMechanism
from ...robots.group import group_of
from ...robots.mechanism import Mechanism
from ...robots.variants import with_base
from ...selection import Selection
from ..detours import go_round, overlapped
from ..goals import Goal, JointGoal, Offer, Offers, joint_goal
from ..moves import move_to
from ..pace import Pace
from ..plan import TIME_LIMIT, Plan, Planner
from ..trajectory import State, Trajectory
from .apart import kept_apart
from .choosing import Member, offers_together

_TURNS = 0.1  # of the time limit, that one arm may search while the others stand
_MOST_TURNED = 2  # ends
_MOST_ORDERS = 6  # in which the arms are tried one by one


def plan_together(
    arms: Sequence[Chain],
    poses: Sequence[ArrayLike | Mapping[str, float] | str | None],
    seeds: Sequence[ArrayLike],
    *,
    scene: Scene | None = None,
    pace: Pace | None = None,
    selection: Selection | None = None,
    time_limit: float = TIME_LIMIT,
) -> Plan:
    """One move that takes several arms to their goals, and is proven free at every instant.

    A joint that the arms share, such as a torso or a rail, gets one value that suits them all.

    Args:
        arms: Chains that were loaded from one URDF, which has collision shapes.
        poses: For each arm, a 4x4 target in its own base frame; or a goal as `plan_joint_move`
            takes it; or None, to end where it starts.
        seeds: For each arm, the (dof,) joint values at which it stands.
        scene: The obstacles, in the first arm's base frame. The arms are always checked against
            each other, and keep its `padding` between them too.
        pace, selection, time_limit: As for `plan_move`.

    Returns:
        A plan whose trajectory has the joints of all the arms in order, with each shared one once.
        Its `joint_names` lists them.

    Raises:
        InputError: An argument cannot be used. A plan that fails says why in its `reason`.

    Example:
        >>> left, right = (kn.load("twin_ur5e", group=side) for side in ("left", "right"))
        >>> seeds = [left.named["home"], right.named["home"]]
        >>> plan = kn.plan_together([left, right], ["upright", "upright"], seeds)
        >>> plan.trajectory.positions.shape[1]
        12
    """
    if not (isinstance(arms, Sequence) and arms and all(isinstance(x, Chain) for x in arms)):
        raise InputError(f"arms must be a list of chains, not {shown(arms)}")
    chains = [mechanism_of(arm) for arm in arms]
    _check(chains, poses, seeds, scene)
    positions: dict[str, float] = {}
    for i, (arm, seed) in enumerate(zip(chains, seeds, strict=True)):
        for name, value in zip(
            arm.joint_names, numbers(seed, f"seeds[{i}]", (arm.dof,)), strict=True
        ):
            if abs(positions.setdefault(name, value) - value) > SAME:
                raise InputError(f"the seeds give {name} both {positions[name]} and {value}")
    options = {"time_limit": time_limit}
    planners = [Planner.of(arm, pace, selection, None, options) for arm in chains]
    goals = [_goal(arm, pose, i) for i, (arm, pose) in enumerate(zip(chains, poses, strict=True))]
    return together(planners, goals, positions, scene or Scene())


def _check(arms: Sequence[ChainMechanism], poses: object, seeds: object, scene: object) -> None:
    for name, given in ("poses", poses), ("seeds", seeds):
        if not isinstance(given, Sequence | np.ndarray) or len(given) != len(arms):
            raise InputError(f"{name} must have one entry for each of the {len(arms)} arms")
    if not isinstance(scene, Scene | None):
        raise InputError(f"scene must be a Scene, not {shown(scene)}")
    tree = arms[0].tree
    if not (tree and has_shapes(tree)):
        raise InputError(
            f"{arms[0].name} has no URDF with collision shapes, to keep its arms apart"
        )
    for arm in arms[1:]:
        if not (arm.tree and _are_alike(tree, arm.tree)):
            raise InputError(
                f"{arm.name} to {arm.tip_link!r} is not of the first arm's description"
            )
    if len({frozenset(arm.joint_names) for arm in arms}) < len(arms):
        raise InputError("two of the arms have the same joints")


@lru_cache(maxsize=8)
def _are_alike(first: Tree, second: Tree) -> bool:
    return first.joints.keys() == second.joints.keys() and all(
        np.allclose(joint.origin, second.joints[link].origin)
        for link, joint in first.joints.items()
    )


def _goal(arm: ChainMechanism, given: object, index: int) -> Goal:
    if given is None:
        return JointGoal(np.full(arm.dof, np.nan))
    if isinstance(given, str | Mapping) or numbers(given, f"poses[{index}]").ndim < 2:
        return joint_goal(arm, given)
    return rigid(given, f"poses[{index}]")  # type: ignore[arg-type]


def together(
    planners: Sequence[Planner], goals: Sequence[Goal], positions: Mapping[str, float], scene: Scene
) -> Plan:
    """Each goal is in its own arm's base frame, and the scene is in the first one's."""
    group, first = group_of(tuple(each.robot for each in planners)), planners[0]
    names = group.joint_names
    beside = {name: value for name, value in scene.joint_states.items() if name not in names}
    if beside != scene.joint_states or not scene.self_check:
        scene = replace(scene, joint_states=beside, self_check=True)
    scene = kept_apart(scene, [each.robot for each in planners], scene.padding)
    state = State.at_rest(np.array([positions[name] for name in names]))
    whole = Planner(group, first.pace, Selection(), None, {}, scene=scene)
    whole = replace(whole, time_limit=first.time_limit, is_obsolete=first.is_obsolete).starting(
        state
    )
    members = [
        Member(planner, goal, np.array(list(map(names.index, planner.robot.joint_names))))
        for planner, goal in zip(planners, goals, strict=True)
    ]
    for planner in planners:
        _base_of(planner.robot, group, scene)
    offers = offers_together(whole, members, state.position)
    ends = np.array([offer.q for offer in offers.best_first])
    plan = _moved(whole, members, state, ends) if len(ends) else offers.failure
    return replace(plan, joint_names=names)


def _moved(whole: Planner, members: Sequence[Member], state: State, ends: Array) -> Plan:
    began = time.monotonic()
    if (
        direct := move_to(whole, Offers([Offer(ends[0])], Plan(Status.OK)), lambda: state, True)
    ).trajectory:
        return direct
    apart = sum(len(member.columns) for member in members) == whole.robot.dof
    for order in islice(permutations(members), _MOST_ORDERS * apart):
        if time.monotonic() > began + whole.time_limit / 2 or whole.is_obsolete():
            break
        if (plan := _arm_by_arm(whole, order, state, ends)).trajectory:
            return plan
    ends = np.vstack(
        [ends[:_MOST_TURNED], _turned(whole.robot, members, ends), ends[_MOST_TURNED:]]
    )
    left = max(began + whole.time_limit - time.monotonic(), 0.0)
    plan = go_round(replace(whole, time_limit=left), state, ends)
    if plan.status == Status.NO_PATH:
        reason = f"no way round was found within {whole.time_limit:.3g} s"
        return replace(plan, reason=f"{reason}. In a direct move, {direct.reason}")
    return plan


def _turned(group: Mechanism, members: Sequence[Member], ends: Array) -> Array:
    """The best ends, each with one joint a whole turn away: the near way round may be closed."""
    periods = group.periods * (group.endless == 0)
    for member in members:
        periods[member.columns] *= not isinstance(member.goal, JointGoal)
    turns = np.diag(periods)[periods > 0]
    others = (ends[:_MOST_TURNED, None] + np.vstack([turns, -turns])).reshape(-1, group.dof)
    return others[((group.limits.lower <= others) & (others <= group.limits.upper)).all(axis=1)]


def _arm_by_arm(whole: Planner, order: Sequence[Member], state: State, ends: Array) -> Plan:
    """Each arm takes one of its own solutions, and so narrows the `ends` for those after it."""
    checker, stand = whole.checker, state.position
    assert isinstance(checker, ArmChecker)
    trajectory = None
    for member in order:
        own = member.columns
        firsts = np.sort(np.unique(ends[:, own], axis=0, return_index=True)[1])
        goals = np.tile(stand, (len(firsts), 1))
        goals[:, own] = ends[firsts][:, own]
        if not (leg := _alone(whole, member, stand, goals[~checker.touching(goals)])):
            return Plan(Status.NO_PATH)
        stand = leg.positions[-1]
        ends = ends[np.abs(ends - stand)[:, own].max(axis=1) < SAME]
        trajectory = overlapped(whole, checker, trajectory, leg, np.inf) if trajectory else leg
    return whole.checked(Plan(Status.OK, trajectory=trajectory, fraction=1.0), state, explain=False)


def _alone(whole: Planner, member: Member, stand: Array, goals: Array) -> Trajectory | None:
    """Of all the joints, of which only the member's move."""
    scene, own, arm = whole.scene, member.columns, member.planner.robot
    assert scene
    if not len(goals):
        return None
    others = {
        name: x
        for name, x in zip(whole.robot.joint_names, stand.tolist(), strict=True)
        if name not in arm.joint_names
    }
    if isinstance(arm, ChainMechanism) and (base := _base_of(arm, whole.robot, scene)) is not None:
        arm = _mounted(arm, base.tobytes())
    state = State.at_rest(stand[own])
    planner = replace(
        member.planner,
        robot=arm,
        scene=replace(scene, joint_states={**scene.joint_states, **others}),
        time_limit=_TURNS * whole.time_limit,
    ).starting(state)
    plan = move_to(planner, Offers([Offer(q[own]) for q in goals], Plan(Status.OK)), lambda: state)
    if not plan.trajectory:
        return None
    columns = np.zeros((3, len(plan.trajectory), len(stand)))
    columns[0] = stand
    columns[:, :, own] = plan.trajectory.columns[1:]
    return Trajectory(plan.trajectory.times, *columns)


def _base_of(arm: Mechanism, group: Mechanism, scene: Scene) -> Array | None:
    """Its pose in the group's base frame, or None if it is that frame."""
    tree = group.tree
    if arm.base_link == group.base_link or not tree:
        return None
    for joint, _ in tree.route(group.base_link, arm.base_link):
        if joint.kind != "fixed" and joint.leader in group.joint_names:
            raise InputError(
                f"{joint.name} moves the base {arm.base_link!r} against {group.base_link!r}: "
                "load the arms with the same base"
            )
    positions = tree.default_positions() | dict(scene.joint_states)
    return tree.pose(group.base_link, arm.base_link, positions)


@lru_cache(maxsize=8)
def _mounted(arm: ChainMechanism, base: bytes) -> ChainMechanism:
    return with_base(arm, np.frombuffer(base).reshape(4, 4))
