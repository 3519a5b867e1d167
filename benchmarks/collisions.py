"""Collision checks and planned moves, beside coal and OMPL, on MotionBenchMaker's problems."""

import subprocess
import sys
import time
from itertools import product

import numpy as np
from ompl import base, geometric, util

import kinematics_node as kn
from kinematics_node.planning.search import find_path
from kinematics_node.robots.checking import checker_for

from . import problems
from .judge import Judge
from .timing import medians, verdict

_BATCH = 250  # configurations in a scene; too few for a second thread
_EVERY = 7  # OMPL gets one problem in so many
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
            times.append(medians(calls, 3) / _BATCH)
        ours, theirs = np.mean(times, axis=0) * 1e6
        print(
            f"{name}: ours {ours:.1f} µs, coal {theirs:.1f}; {missed} missed, {imagined} imagined"
        )
        verdict("times as fast as coal", theirs / ours, least=8)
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
        times, left_out, failed, contacts = [], 0, [], 0
        for case in cases:
            judge.place(case.objects)
            if judge.touches(case.start) or judge.touches(case.goal):
                left_out += 1
                continue
            began = time.perf_counter()
            plan = kn.plan_move(arm, arm.fk(case.goal), case.start, scene=kn.Scene(case.objects))
            times.append(time.perf_counter() - began)
            if plan.trajectory:
                contacts += judge.touches_along(plan.trajectory.positions)
            else:
                failed.append(f"{case.name} ({plan.status})")
        median, slow = np.percentile(times, [50, 99]) * 1e3
        print(f"{name}: median {median:.0f} ms, p99 {slow:.0f}; {left_out} start or end in contact")
        print(*failed, sep="\n", end="\n" * bool(failed))
        verdict("solved", 100 - 100 * len(failed) / len(times), least=99.5, unit="%")
        verdict("trajectories that touch", contacts, most=0)


def free_paths():
    """A shortened path, beside OMPL's RRT-Connect with coal"""
    util.setLogLevel(util.LOG_NONE)
    for (name, arm, judge, cases), step in product(_robots(), _STEPS):
        print(f"OMPL checks every {step} rad" if step else "OMPL checks at its default resolution")
        rows, box = [], np.array([arm.limits.lower, arm.limits.upper])
        for case in cases[::_EVERY]:
            scene = kn.Scene(case.objects)
            if arm.in_collision([case.start, case.goal], scene).any():
                continue
            judge.place(case.objects)
            goals = arm.solve(arm.fk(case.goal), case.start, scene=scene).q
            began = time.perf_counter()
            ours = find_path(checker_for(arm, scene), case.start, goals, box, lambda: True)
            middle = time.perf_counter()
            theirs = _by_ompl(judge, case, box, step)
            ended = time.perf_counter()
            if theirs is not None:
                lengths = [np.linalg.norm(np.diff(p, axis=0), axis=1).sum() for p in (ours, theirs)]
                rows.append((middle - began, ended - middle, *lengths, judge.touches_along(theirs)))
        ours, theirs, length, their_length, _ = np.median(rows, axis=0)
        print(
            f"{name}: ours {ours * 1e3:.1f} ms, {length:.2f} rad; OMPL {theirs * 1e3:.0f} ms, "
            f"{their_length:.2f} rad; {sum(row[-1] for row in rows)} of its {len(rows)} paths touch"
        )
        verdict("times as fast as OMPL", theirs / ours, least=10)
        verdict("times as long", length / their_length, most=1)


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
