"""Collision checks and planned moves, beside coal and OMPL, on MotionBenchMaker's problems."""

import subprocess
import sys
import time
from functools import partial
from itertools import product

import numpy as np
import toppra
from ompl import base, geometric, util

import kinematics_node as kn
from kinematics_node.execution.preparing import prepare
from kinematics_node.motion.plan import Planner
from kinematics_node.motion.retreats import backing_off
from kinematics_node.planning.search import Search
from kinematics_node.planning.spaces import Spaces

from . import problems
from .judge import Judge
from .timing import medians, verdict

_BATCH = 250  # configurations in a scene; too few for a second thread
_EVERY = 7  # OMPL gets one problem in so many
_MOST_MEDIAN = {"panda": 8, "ur5": 12}  # ms
_STEPS = None, 0.02
_PEERS_LIMIT = 10.0  # s
_FIRST_CHECK = """
import time, kinematics_node as kn
from benchmarks import problems
kn.load("ur5e").in_collision([0] * 6)
began = time.perf_counter()
arm = problems.robot({!r})
arm.in_collision([0] * arm.dof)
print(time.perf_counter() - began)
"""


def _robots():
    if not problems.available():
        print(f"There are no problems in {problems.FOLDER}.")
        return
    for name, (root, _) in problems.ENDS.items():
        judge = Judge(*problems.files(name), root)
        yield name, problems.robot(name), judge, list(problems.problems(name))


def checks():
    """One collision check in a batch, on one thread, beside coal with its broad phase"""
    random = np.random.default_rng(0)
    for name, arm, judge, cases in _robots():
        times, missed, imagined = [], 0, 0
        for case in cases[::12]:
            q = random.uniform(arm.limits.lower, arm.limits.upper, (_BATCH, arm.dof))
            scene = kn.Scene(case.objects)
            judge.place(case.objects)
            calls = (
                lambda a=arm, q=q, scene=scene: a.in_collision(q, scene),
                lambda j=judge, q=q: np.array([j.touches(row) for row in q]),
            )
            ours, theirs = (call() for call in calls)
            missed += (theirs & ~ours).sum()
            imagined += sum(judge.distance(row) > 0.002 for row in q[ours & ~theirs])
            # As in `each`, an untimed batch comes first: another, so that no branch is learnt.
            others = random.uniform(arm.limits.lower, arm.limits.upper, q.shape)
            for call in calls:
                call(q=others)
                times.append(medians([call], 1) / _BATCH)
        ours, theirs = np.reshape(times, (-1, 2)).mean(axis=0) * 1e6
        print(
            f"{name}: ours {ours:.1f} µs, coal {theirs:.1f}; {missed} missed, {imagined} imagined"
        )
        verdict("times as fast as coal", theirs / ours, least=10)
        verdict("times as slow with ten times the obstacles", _crowding(arm, random), most=3)
        script = [sys.executable, "-c", _FIRST_CHECK.format(name)]
        first = float(subprocess.run(script, capture_output=True, check=True).stdout)
        verdict("from its files to the first check", first, most=1, unit=" s")


def _crowding(arm, random):
    """On configurations that are free in both scenes, as a contact ends a check early."""
    places = random.uniform(-1.2, 1.2, (400, 3)) + arm.fk(arm.limits.upper / 2)[:3, 3] * (0, 0, 1)
    places = places[np.linalg.norm(places[:, :2], axis=1) > 0.3]
    boxes = [(f"box {i}", kn.Box((0.05,) * 3, place)) for i, place in enumerate(places)]
    few, many = kn.Scene(dict(boxes[:12])), kn.Scene(dict(boxes[:120]))
    q = random.uniform(arm.limits.lower, arm.limits.upper, (2000, arm.dof))
    q = q[~arm.in_collision(q, many)][:_BATCH]
    return np.divide(*medians([lambda s=s: arm.in_collision(q, s) for s in (many, few)], 9))


def problems_solved():
    """Planned moves to the pose of each problem's goal, judged by coal at steps of 0.005 rad"""
    for name, arm, judge, cases in _robots():
        rows, failed, contacts = [], [], 0
        prepare(arm.internal)
        for case in (usable := _free(arm, cases)):
            began = time.perf_counter()
            plan = kn.plan_move(arm, arm.fk(case.goal), case.start, scene=kn.Scene(case.objects))
            spent = time.perf_counter() - began
            if not plan.trajectory:
                failed.append(f"{case.name} ({plan.status})")
                continue
            judge.place(case.objects)
            contacts += judge.touches_along(q := plan.trajectory.positions)
            straight = kn.plan_joint_move(arm, q[-1], case.start).trajectory.duration
            duration = plan.trajectory.duration
            ratio = duration / by_toppra(q, arm.limits) if duration > straight else np.nan
            rows.append((spent * 1e3, _length(q), duration, straight, ratio))
        median, length, duration, straight, ratio = np.nanmedian(rows, axis=0)
        print(f"{name}: {len(cases) - len(usable)} start or end in contact; unsolved: {failed}")
        print(f"a move takes {duration:.2f} s, and the straight one {straight:.2f} s")
        verdict("median", median, most=_MOST_MEDIAN[name], unit=" ms")
        verdict("99th percentile", np.percentile(rows, 99, axis=0)[0], most=100, unit=" ms")
        verdict("length", length, most=3.7 if name == "panda" else np.inf, unit=" rad")
        verdict("a detour's duration over TOPP-RA's without a jerk limit", ratio, most=1.25)
        verdict("unsolved, and trajectories that touch", len(failed) + contacts, most=0)


def _free(arm, cases):
    return [x for x in cases if not arm.in_collision([x.start, x.goal], kn.Scene(x.objects)).any()]


def _length(path):
    return np.linalg.norm(np.diff(path, axis=0), axis=1).sum()


def by_toppra(path, limits, spacing=0.02):
    """The seconds of the quickest way along a path, within the first two limits."""
    lengths = np.append(0.0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
    places = np.linspace(0, lengths[-1], int(lengths[-1] / spacing) + 4)
    points = np.column_stack([np.interp(places, lengths, column) for column in path.T])
    rules = [
        toppra.constraint.JointVelocityConstraint(np.outer(limits.velocity, (-1, 1))),
        toppra.constraint.JointAccelerationConstraint(np.outer(limits.acceleration, (-1, 1))),
    ]
    grid, curve = (
        np.linspace(0, lengths[-1], 2 * len(places)),
        toppra.SplineInterpolator(places, points),
    )
    rates = toppra.algorithm.TOPPRA(rules, curve, grid).compute_parameterization(0, 0)[1]
    return np.nan if rates is None else (2 * np.diff(grid) / (rates[1:] + rates[:-1])).sum()


def level_moves():
    """Planned moves that keep the tool within 5 degrees, beside the same moves without that"""
    for name, arm, judge, cases in _robots():
        times, failed, broken = [], [], 0
        prepare(arm.internal)
        for case in _free(arm, cases):
            if not (level := problems.level_between(*arm.fk([case.start, case.goal]))):
                continue
            move = partial(kn.plan_move, arm, arm.fk(case.goal), case.start)
            calls = [
                lambda m=move, c=case, keep=keep: m(scene=kn.Scene(c.objects), keep=keep)
                for keep in (level, None)
            ]
            if not (trajectory := calls[0]().trajectory):
                failed.append(case.name)
                continue
            judge.place(case.objects)
            q = trajectory.positions
            broken += judge.touches_along(q) or not level.holds(arm.fk(q)).all()
            times.append(medians(calls, 1))
        level, free = np.median(times, axis=0) * 1e3
        print(f"{name}: {level:.1f} and {free:.1f} ms for {len(times)}; unsolved: {failed}")
        verdict("solved", 100 * len(times) / (len(times) + len(failed)), least=99, unit="%")
        verdict("times the free plan's time", level / free, most=3)
        verdict("trajectories that touch or tilt", broken, most=0)


def free_paths():
    """A shortened, proven path, beside OMPL's RRT-Connect with coal"""
    util.setLogLevel(util.LOG_NONE)
    for (name, arm, judge, cases), step in product(_robots(), _STEPS):
        print(f"OMPL checks every {step} rad" if step else "OMPL checks at its default resolution")
        rows, box = [], np.array([arm.limits.lower, arm.limits.upper])
        prepare(arm.internal)
        for case in _free(arm, cases[::_EVERY]):
            judge.place(case.objects)
            scene, pose = kn.Scene(case.objects), arm.fk(case.goal)
            goals = arm.solve(pose, case.start, scene=scene).q
            began = time.perf_counter()
            ours = _proven_path(arm, scene, case.start, goals, box)
            middle = time.perf_counter()
            theirs = _by_ompl(judge, case, box, step)
            ended = time.perf_counter()
            if theirs is not None:
                duration = kn.plan_move(arm, pose, case.start, scene=scene).trajectory.duration
                durations = duration, by_toppra(theirs, arm.limits)
                times, lengths = (middle - began, ended - middle), map(_length, (ours, theirs))
                rows.append((*times, *lengths, *durations, judge.touches_along(theirs)))
        ours, theirs, length, their_length, duration, their_duration, _ = np.nanmedian(rows, axis=0)
        print(
            f"{name}: ours {ours * 1e3:.1f} ms, {length:.2f} rad, {duration:.2f} s; "
            f"OMPL {theirs * 1e3:.0f} ms, {their_length:.2f} rad, {their_duration:.2f} s under "
            f"TOPP-RA; {sum(row[-1] for row in rows)} of its {len(rows)} paths touch"
        )
        verdict("times as fast as OMPL", theirs / ours, least=25)


def _proven_path(arm, scene, start, goals, box):
    checker, planner = arm.internal.checker(scene), Planner.of(arm.internal, None, None, None, {})
    shoots = partial(backing_off, planner, box)
    search = Search(Spaces(checker, box), start, goals, arm.limits.velocity, lambda: True, shoots)
    way = search.way()
    if checker.first_contact(np.stack([way.curve[:-1], way.curve[1:]], axis=1)):
        way = search.repaired(way)
    return way.curve


def changing_scenes():
    """What the size of a scene costs"""
    if not problems.available():
        return
    arm, case = problems.robot("panda"), next(problems.problems("panda"))
    random, pose = np.random.default_rng(0), arm.fk(case.goal)
    places = random.uniform(-3, 3, (20_000, 3))
    places = places[np.linalg.norm(places, axis=1) > 1.5]
    far = [(f"box {i}", kn.Box((0.02,) * 3, place)) for i, place in enumerate(places[:9_900])]

    def plan(objects, **rules):
        moved = {"new": kn.Sphere(0.05, random.uniform(2, 3, 3))}
        assert kn.plan_move(
            arm, pose, case.start, scene=kn.Scene(objects | moved, **rules)
        ).trajectory

    few, many, most = (case.objects | dict(far[:count]) for count in (3, 1_000, None))
    times = medians([partial(plan, few), partial(plan, many)], 15)
    verdict(
        "a changed obstacle and a plan, among 1,000 over among 10", times[1] / times[0], most=1.5
    )
    pairs = [("panda_hand", "box 1"), ("panda_link5", "box 2")]
    times = medians([partial(plan, most), partial(plan, most, allowed=pairs)], 7)
    verdict("among 10,000, with two allowed pairs over without", times[1] / times[0], most=1.5)


def _by_ompl(judge, case, box, step):
    dof = len(case.start)
    space, bounds = base.RealVectorStateSpace(dof), base.RealVectorBounds(dof)
    for v, (lower, upper) in enumerate(box.T.tolist()):
        bounds.setLow(v, lower)
        bounds.setHigh(v, upper)
    space.setBounds(bounds)
    if step:
        space.setLongestValidSegmentFraction(step / space.getMaximumExtent())
    setup, ends = geometric.SimpleSetup(space), (space.allocState(), space.allocState())
    for state, q in zip(ends, (case.start, case.goal), strict=True):
        state[0:dof] = q.tolist()
    setup.setStateValidityChecker(lambda state: not judge.touches(np.array(state[0:dof])))
    setup.setStartAndGoalStates(*ends)
    setup.setPlanner(geometric.RRTConnect(setup.getSpaceInformation()))
    setup.solve(_PEERS_LIMIT)
    if not setup.haveExactSolutionPath():
        return None
    setup.simplifySolution()
    return np.array([state[0:dof] for state in setup.getSolutionPath().getStates()])
