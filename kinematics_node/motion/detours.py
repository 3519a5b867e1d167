"""Moves that go round what is in the way."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count, pairwise

import numpy as np

from ..checks import Array
from ..collision.arms import NO_POSE, ArmChecker
from ..model.results import Status
from ..model.tolerances import SAME, TINY
from ..planning.search import Search, Way
from ..planning.spaces import NO_CONES, Spaces
from ..robots.chain_mechanism import ChainMechanism
from ..selection.filters import MAX_TRAVEL
from .blending import blended
from .capped import capped_move
from .joint_move import joint_move
from .keeping import cones_of
from .pace import Pace
from .plan import Plan, Planner
from .proof import checker_from
from .retreats import backing_off, is_tight, way_out
from .splines import control_points
from .timing.exact import timed
from .timing.rounded import timed_freely
from .trajectory import State, Trajectory

_NEARBY = 0.3  # rad or reaches by which a goal may shift, for the way to it to be kept
_SHORT = 0.05  # rad or reaches; a move of less passes nothing by much less than its ends do
_GRAZING, _GRAZE_SAMPLES = 0.7, 32  # of the room that a pair should have, and where it is measured
_PATIENCE = 12  # rounds of the search that go to the best goal alone
_MOST_APPROACHES = 4  # Each goal in a tight place needs a way in of its own.

Retreat = list[Array]  # pieces of configurations, each from rest to rest


def go_round(planner: Planner, state: State, goals: Array, briefly: bool = False) -> Plan:
    """To one of some free joint configurations, of which the best is first.

    `briefly` is for a caller that has another way, and only wants a better one.
    """
    checker = _checker(planner, state)
    braking = planner.stop(state) if state.moving else None
    if braking and (contact := checker.first_contact(control_points(braking))):
        return Plan(Status.COLLISION, f"before the arm can stop, {contact}")
    start = braking.positions[-1] if braking else state.position
    box, deadline = _box(planner, state.position, np.vstack([start, goals])), time.monotonic()

    def go_on() -> bool:
        return time.monotonic() < deadline + planner.time_limit and not planner.is_obsolete()

    leaving = _retreat(planner, checker, start, box, go_on) if is_tight(checker, start) else []
    if leaving is None:
        cause = checker.under(checker.rules.starting({})).near(start)[0]
        words = checker.rules.starting({}).in_words(
            checker.measured(start, NO_POSE, [cause.names])[0]
        )
        return Plan(Status.COLLISION, f"at the start {words}, and no way out was found")
    arrivals, tight = dict[bytes, Retreat](), 0
    for goal in goals:
        tight += (hemmed := is_tight(checker, goal))
        searched = hemmed and tight <= _MOST_APPROACHES
        out = _retreat(planner, checker, goal, box, go_on) if searched else None
        if out is not None or not hemmed:
            arrivals[(out[-1][-1] if out else goal).tobytes()] = out or []
    if not arrivals:
        return Plan(Status.COLLISION, "the target is in a tight place, and no way in was found")
    ends = np.array([np.frombuffer(key) for key in arrivals])
    plan = Plan(Status.NO_PATH, f"no way round was found within {planner.time_limit:.3g} s")
    first = leaving[-1][-1] if leaving else start
    for search, way in _ways(planner, checker, first, ends, box, go_on, briefly):
        arriving = [piece[::-1] for piece in arrivals[way.path[-1].tobytes()][::-1]]
        for middle in _timings(planner, search, way, bool(braking or leaving or arriving)):
            options = (
                _chained(planner, checker, braking, leaving, legs, arriving) for legs in middle
            )
            trajectory = min(options, key=lambda each: each.duration)
            plan = planner.checked(Plan(Status.OK, trajectory=trajectory, fraction=1.0), state)
            if plan.status not in (Status.COLLISION, Status.CONSTRAINT):
                break
        if plan.trajectory or not go_on():
            break
    return plan


def _timings(
    planner: Planner, search: Search, way: Way, joined: bool
) -> Iterator[list[list[Trajectory]]]:
    """Ever surer choices of legs for a way: its curve, that repaired, and then corner by corner.

    A curve that is `joined` to other legs may be quicker in all if it leaves room to overlap them.
    """
    limits, paces = planner.robot.limits, [planner.pace, _gentler(planner.pace)][: 1 + joined]
    if np.ptp(way.path, axis=0).max() < SAME:
        yield [[]]
        return
    yield [[timed_freely(way.curve, limits, pace, planner.caps)] for pace in paces]
    if sure := search.repaired(way):
        yield [[timed_freely(sure.curve, limits, pace, planner.caps)] for pace in paces]
        bends = np.abs(np.diff(_directions(sure.path), axis=0)).max(axis=1) > SAME
        corners = sure.path[np.concatenate([[True], bends, [True]])]
        yield [[_leg(planner, np.array(ends)) for ends in pairwise(corners)]]


def _directions(path: Array) -> Array:
    steps = np.diff(path, axis=0)
    return steps / (np.linalg.norm(steps, axis=1, keepdims=True) + TINY)


def _chained(
    planner: Planner,
    checker: ArmChecker,
    braking: Trajectory | None,
    leaving: Retreat,
    middle: list[Trajectory],
    arriving: Retreat,
) -> Trajectory:
    before, after = ([_leg(planner, piece) for piece in way] for way in (leaving, arriving))
    trajectory, *legs = [*([braking] if braking else []), *before, *middle, *after]
    for leg in legs:
        longest = np.inf if trajectory is braking else leg.duration / 2
        trajectory = overlapped(planner, checker, trajectory, leg, longest)
    return trajectory


def amend(planner: Planner, state: State, goal: Array) -> Plan | None:
    """The running move, led on to a goal near its own. A new search would brake for each goal."""
    if not state.ahead or not state.moving:
        return None
    ahead, checker = state.ahead(), _checker(planner, state)
    if np.abs((goal - ahead.positions[-1]) / checker.units).max() > _NEARBY:
        return None
    leg = _leg(planner, np.array([ahead.positions[-1], goal]))
    trajectory = overlapped(planner, checker, ahead, leg, np.inf)
    plan = planner.checked(Plan(Status.OK, trajectory=trajectory, fraction=1.0), state)
    return plan if plan.trajectory else None


def grazes(planner: Planner, state: State, trajectory: Trajectory) -> bool:
    """Whether a move that would replace a running one passes something by less than its ends do.

    Halfway round an obstacle, a stream finds the straight move free as soon as it just clears.
    """
    if not (state.ahead and state.moving and planner.scene):
        return False
    checker, q = _checker(planner, state), trajectory.positions
    if np.abs((q[-1] - q[0]) / checker.units).max() < _SHORT or not checker.comforts.any():
        return False
    samples = q[np.linspace(0, len(q) - 1, _GRAZE_SAMPLES).astype(int)]
    gaps = np.array([checker.gaps(row, checker.comforts.max()) for row in samples])
    room = np.minimum(checker.comforts, gaps[[0, -1]].min(axis=0))
    return bool(((gaps.min(axis=0) < _GRAZING * room) & (room > 0)).any())


def _checker(planner: Planner, state: State) -> ArmChecker:
    robot, scene = planner.robot, planner.scene
    checker = checker_from(robot, scene, state) if scene else robot.blind_checker()
    assert isinstance(checker, ArmChecker)
    return checker


def _retreat(
    planner: Planner, checker: ArmChecker, q: Array, box: Array, go_on: Callable[[], bool]
) -> Retreat | None:
    """From a tight place to where a search can start, which may be no way. None if it cannot."""
    own = checker.starting_at(q, NO_POSE, None)
    way = way_out(planner, own, q, box, go_on)
    return way if way or checker.touching_in(checker.apart, q[None])[0] else []


def _ways(
    planner: Planner,
    checker: ArmChecker,
    start: Array,
    goals: Array,
    box: Array,
    go_on: Callable[[], bool],
    briefly: bool,
) -> Iterator[tuple[Search, Way]]:
    """First to the best goal, without leaving a branch that both ends are on; then to any."""
    arm, best, narrow = planner.robot, goals, box
    branches = arm.branches

    def search(goals: Array, box: Array) -> Search:
        cones = NO_CONES
        if isinstance(arm, ChainMechanism):
            cones = cones_of(arm, planner.keep, checker.tip, np.vstack([start, goals]))
        spaces, shoots = Spaces(checker, box, cones), partial(backing_off, planner, box)
        return Search(spaces, start, goals, arm.limits.velocity, go_on, shoots)

    if branches:
        ends = branches.signs(np.array([start, goals[0]]))
        narrow = branches.narrowed(box, start, np.sign(ends.sum(axis=0)))
        narrow = np.array([np.minimum(narrow[0], goals[0]), np.maximum(narrow[1], goals[0])])
        best = goals[:1]
    elif not planner.has_freedom:
        best = goals[:1]
    if briefly or len(best) < len(goals) or branches:
        first = search(best, narrow)
        if way := first.way(patience=_PATIENCE):
            yield first, way
    if branches and planner.selection.branch:
        wanted = planner.robot.selector(planner.selection).branch_at(start)
        box = (
            branches.narrowed(box, start, wanted) if branches.matches(start[None], wanted) else box
        )
    for seed in () if briefly else count():
        wider = search(goals, box)
        if not (way := wider.way(seed)):
            return
        yield wider, way


def _box(planner: Planner, seed: Array, ends: Array) -> Array:
    """Where the search may go: within the limits and the travel, and half a turn past the ends."""
    robot, low, high = planner.robot, ends.min(axis=0), ends.max(axis=0)
    travel = robot.selector(planner.selection).joints[:, MAX_TRAVEL]
    room = np.pi * robot.units
    room[[robot.index(joint) for joint in planner.options.get("lock") or ()]] = 0.0
    lower = np.max([robot.limits.lower, low - room, seed - travel], axis=0)
    upper = np.min([robot.limits.upper, high + room, seed + travel], axis=0)
    return np.array([np.minimum(lower, upper), upper])


def _leg(planner: Planner, q: Array) -> Trajectory:
    """Along configurations, at half the acceleration and jerk, so that two legs may overlap."""
    robot, caps = planner.robot, planner.caps and planner.caps.scaled(0.5)
    if len(q) == 2:
        move = robot.limits, State.at_rest(q[0]), q[1], _gentler(planner.pace)
        return capped_move(*move, caps) if caps else joint_move(*move)
    pace = _gentler(planner.fine_pace)
    return timed(q, robot.fk(q)[:, :3, 3], robot.limits, pace, robot.reach, caps)


def _gentler(pace: Pace) -> Pace:
    return replace(pace, acceleration_scale=pace.acceleration_scale / 2)


def overlapped(
    planner: Planner, checker: ArmChecker, first: Trajectory, second: Trajectory, longest: float
) -> Trajectory:
    def will_do(corner: Trajectory) -> bool:
        too_quick = planner.caps and max(planner.caps.worst(corner)) > 1
        return not too_quick and checker.is_clear(control_points(corner))

    return blended(first, second, longest, planner.pace.scaled(planner.robot.limits), will_do)
