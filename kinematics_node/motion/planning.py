"""From a target or a path to a trajectory, for any robot."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, numbers
from ..errors import InputError, shown
from ..geometry.poses import rigid
from ..model.results import Ranked, Status
from ..model.turns import LOWER, UPPER, WEIGHT
from ..robots import Chain, Platform, Robot
from ..selection import Selection
from ..selection.filters import MAX_TRAVEL
from . import timing
from .branches import Valid, best_track, first_invalid
from .chain_track import ChainTracker
from .joint_move import State, joint_move
from .pace import Pace
from .platform_track import CROSSES, PlatformTracker, arrives, least_margin
from .polyline import Polyline, polyline
from .track import Track
from .trajectory import Trajectory

_REFUSED = "the validity check refused"
_USUAL = Pace()


@dataclass(frozen=True, eq=False)
class Plan:
    """A trajectory, or in `status` and `reason` why there is none.

    For a move, `postures` is the target's result of `solve`. For a path, `q` holds the postures
    along it, as far as it can be followed. That is `fraction` of its length, up to `failed_pose`.
    The trajectory reaches the path's first pose after `approach` seconds.
    """

    status: Status
    reason: str = ""
    trajectory: Trajectory | None = None
    postures: Ranked | None = None
    q: Array | None = None
    fraction: float = 0.0
    failed_pose: Array | None = None
    approach: float = 0.0


def prepare(robot: Robot) -> None:
    """Compile or load now all that a path can need."""
    timing.prepare()
    if isinstance(robot, Chain):
        ChainTracker.prepare()


def plan_move(
    robot: Robot,
    pose: ArrayLike,
    seed: ArrayLike,
    *,
    velocity: ArrayLike | None = None,
    pace: Pace = _USUAL,
    selection: Selection | None = None,
    valid: Valid | None = None,
    near: ArrayLike | None = None,
    **goal: Any,
) -> Plan:
    """A move in joint space from `seed` to the best posture of a pose that `valid` accepts.

    A platform stands in the assembly mode of the pose `near`, or of its home, and stays in it.
    Further keywords go to `solve`.
    """
    state = State.at_rest(numbers(seed, "seed", (robot.dof,)))
    if velocity is not None:
        state = state._replace(velocity=numbers(velocity, "velocity", (robot.dof,)))
    postures = robot.solve(pose, state.position, selection=selection, **goal)
    plan = Plan(postures.status, postures.reason, postures=postures)
    for q in postures.q:
        if valid is None or valid(q):
            plan = replace(move_to(robot, state, q, pose, pace, selection, near), postures=postures)
            if plan.trajectory:
                break
        elif not plan.reason:
            plan = replace(plan, status=Status.INVALID, reason=f"{_REFUSED} every posture")
    return plan


def move_to(
    robot: Robot,
    state: State,
    q: Array,
    pose: Any,
    pace: Pace,
    selection: Selection | None,
    near: Any,
) -> Plan:
    """The joint move to one posture of a pose, if it is safe."""
    trajectory = joint_move(robot.limits, state, q, pace)
    if isinstance(robot, Platform):
        least = least_margin(robot._selector(selection).options)
        here = robot.fk(state.position, near)
        if not arrives(robot, trajectory.positions, here, rigid(pose), least):
            return Plan(Status.SINGULAR, f"{CROSSES}, or end in another assembly mode")
    return checked(robot, Plan(Status.OK, trajectory=trajectory, fraction=1.0))


def checked(robot: Robot, plan: Plan) -> Plan:
    """The last gate: a trajectory that breaks a limit is withheld."""
    if breach := plan.trajectory and plan.trajectory.breach(robot.limits):
        reason = f"{robot.joint_names[breach[0]]} would pass its {breach[1]} limit on the way"
        return replace(plan, status=Status.OUTSIDE_LIMITS, reason=reason, trajectory=None)
    return plan


def plan_path(
    robot: Robot,
    waypoints: Any,
    seed: ArrayLike | None = None,
    *,
    from_seed: bool = False,
    pace: Pace = _USUAL,
    selection: Selection | None = None,
    valid: Valid | None = None,
    near: ArrayLike | None = None,
    **goal: Any,
) -> Plan:
    """A trajectory on which the tip goes through waypoints: poses, and `Arc`s.

    The path starts at the first waypoint, in the posture that suits the whole of it best, and the
    trajectory gets there from `seed` by a joint move. Without a seed it starts there. With
    `from_seed`, the path itself starts at the seed. The other keywords are those of `plan_move`.
    """
    if not isinstance(pace, Pace):
        raise InputError(f"pace must be a Pace, not {shown(pace)}")
    if from_seed and seed is None:
        raise InputError("from_seed needs a seed, but that is None")
    home, selector = robot._seed(seed), robot._selector(selection)
    deviation, here = pace.straying(robot.reach), None
    if from_seed:
        here = robot.fk(home, near) if isinstance(robot, Platform) else robot.fk(home)
    path = polyline(waypoints, here, robot.reach, deviation)
    reachable = selector.joints[:, MAX_TRAVEL]

    def may_start(q: Array) -> bool:
        inside = (robot.limits.lower <= q) & (q <= robot.limits.upper)
        return not from_seed and bool((inside & (np.abs(q - home) <= reachable)).all())

    starts, sampled = [home], False
    if not from_seed:
        first = robot.solve(path.poses[0], home, selection=replace(selector.options, singularity="off"), **goal)
        if not len(first):
            return Plan(first.status, f"at the start: {first.reason}", failed_pose=path.poses[0])
        starts, sampled = list(first.q), first.sampled
        if sampled:
            starts += list(selector.rank(robot.ik(path.poses[0], **goal), home, "").q)

    def approach(track: Track) -> Plan:
        if seed is None or np.abs((track.q[0] - home) / robot._units).max() < 1e-9:
            return Plan(Status.OK)
        return move_to(robot, State.at_rest(home), track.q[0], path.poses[0], pace, selection, near)

    def check(track: Track) -> Track:
        way = approach(track)
        if way.trajectory and first_invalid(way.trajectory.positions, robot._units, valid) is not None:
            way = Plan(Status.INVALID, f"{_REFUSED} a posture")
        if way.reason:
            return Track(track.places[:1], track.q[:1], way.status, f"before the path: {way.reason}")
        if (bad := first_invalid(track.q, robot._units, valid)) is not None:
            kept = slice(bad + 1)
            return Track(track.places[kept], track.q[kept], Status.INVALID, f"{_REFUSED} a posture")
        return track

    tracker = _tracker(robot, path, deviation, selection, home if from_seed else None, goal)
    weights = selector.joints[:, WEIGHT]
    track = best_track(robot, tracker.tracks, starts, may_start, home, weights, sampled, check)
    if track.status != Status.OK:
        fraction = float(track.places[-1] / (path.length or 1.0))
        failed = path.at(np.minimum(track.places[-1:] + deviation, path.length))[0]
        reason = f"after {fraction:.1%} of the path: {track.reason}"
        return Plan(track.status, reason, q=track.q, fraction=fraction, failed_pose=failed)
    tips = [np.interp(track.places, path.places, axis) for axis in path.poses[:, :3, 3].T]
    trajectory = timing.timed(track.q, np.transpose(tips), robot.limits, pace)
    before = approach(track).trajectory
    plan = Plan(Status.OK, trajectory=trajectory, q=track.q, fraction=1.0)
    if before:
        plan = replace(plan, trajectory=before.then(trajectory), approach=before.duration)
    return checked(robot, plan)


def _tracker(
    robot: Any,
    path: Polyline,
    deviation: float,
    selection: Selection | None,
    start: Array | None,
    goal: dict[str, Any],
) -> ChainTracker | PlatformTracker:
    selector = robot._selector(selection)
    if isinstance(robot, Platform):
        return PlatformTracker(robot, path, deviation, least_margin(selector.options))
    box = selector.box.copy()
    if start is not None:  # A real arm may stand a little outside its limits.
        box[:, LOWER] = np.minimum(box[:, LOWER], start / robot._units)
        box[:, UPPER] = np.maximum(box[:, UPPER], start / robot._units)
    return ChainTracker(robot, path, deviation, box, goal)
