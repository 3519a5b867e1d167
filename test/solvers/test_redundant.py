"""Redundant arms: least motion over every branch, the whole self-motion, and no drift."""

import pickle

import numpy as np
import pytest

import kinematics_node as kn
from benchmarks import arms, peers
from benchmarks.solvers import wandering
from kinematics_node.analysis import completeness
from kinematics_node.analysis.least_motion import SMALL_STEPS, check_least_motion, check_steps
from kinematics_node.robots.shortcuts import Scouting
from kinematics_node.solvers.serial.sweeping import SweepingSolver

from ..support import robot
from .redundant_arms import redundant

SEVEN = [name for name in arms.REDUNDANT if name != "fetch.urdf"] + ["rail", "lift", "general1"]
IIWA = "kuka_iiwa14.urdf"


def arm_named(name):
    if not arms.available(name):
        pytest.skip(f"{name} is not in {arms.URDF}")
    return redundant(name)


@pytest.mark.parametrize("metric", ["distance", "time"])
@pytest.mark.parametrize("name", SEVEN)
def test_the_choice_is_no_farther_than_any_known_solution(name, metric):
    arm, selection = arm_named(name), kn.Selection(metric=metric)
    if name == "lift":  # Its limits are singular, where docs/methods.md promises less.
        arm = arm.with_limits({"lower": 0.99 * arm.limits.lower, "upper": 0.99 * arm.limits.upper})
    tallies = check_least_motion(arm, 60, np.random.default_rng(0), selection=selection)
    assert [tally.failures for tally in tallies] == [[], []]


def test_so_it_is_where_the_goal_leaves_one_freedom():
    tallies = check_least_motion(kn.load("ur5e"), 100, np.random.default_rng(0), goal="axis")
    assert [tally.failures for tally in tallies] == [[], []]


@pytest.mark.parametrize(("name", "goal"), [("fetch.urdf", "pose"), ("ur5e", "position")])
def test_with_more_freedoms_a_small_step_is_a_small_move(name, goal):
    tally = check_steps(arm_named(name), 200, np.random.default_rng(0), SMALL_STEPS, goal=goal)
    assert not tally.failures


def test_the_check_catches_a_solver_that_takes_the_second_best(monkeypatch):
    monkeypatch.setattr(Scouting, "suits", lambda *_: False)
    least = SweepingSolver._least  # noqa: SLF001
    monkeypatch.setattr(SweepingSolver, "_least", lambda *given: least(*given)[-1:])
    assert not check_steps(redundant("lift"), 20, np.random.default_rng(0), (1.0,)).passed


@pytest.mark.parametrize("name", SEVEN)
def test_the_configuration_that_made_a_pose_lies_on_a_stretch(name):
    arm = arm_named(name)
    for q in completeness.random_postures(arm, 3, np.random.default_rng(1), limited=True):
        pose = arm.fk(q)
        curves = [part.sample(600) for way in arm.ik(pose).self_motions for part in way.stretches]
        samples = np.vstack(curves)
        assert completeness.errors(arm, samples, pose).max() < 1e-9
        assert (samples == samples.clip(arm.limits.lower, arm.limits.upper)).all()
        assert completeness.gaps(arm, samples, q).min() < 0.03
        assert max(np.abs(np.diff(curve, axis=0)).max() for curve in curves) < 0.1


def test_more_candidates_come_on_demand_and_leave_the_choice_alone():
    arm, q = arm_named(IIWA), np.array([0.2, 0.5, 0.1, -1.4, 0.3, 1.2, 0.0])
    usual, more = arm.solve(arm.fk(q), q + 0.1), arm.solve(arm.fk(q), q + 0.1, candidates=100)
    assert len(np.unique(more.q.round(6), axis=0)) >= 90
    assert np.allclose(more.q[0], usual.q[0])
    assert completeness.errors(arm, more.q, arm.fk(q)).max() < 1e-9


def streamed(arm, postures, selection=None):
    q = [postures[0]]
    for pose in arm.fk(postures):
        q.append(arm.solve(pose, q[-1], selection=selection).q[0])
    return np.array(q)


def test_a_minute_of_streaming_ends_in_no_jump():
    rates = np.array([1.23, 0.68, 1.36, 1.04, 0.8, 0.92, 0.53])
    waves = 0.55 * np.sin(np.outer(np.arange(1500) / 25, rates))
    q = streamed(arm_named(IIWA), np.array([0, 0.5, 0, -1.4, 0, 1.2, 0]) + waves)
    assert np.abs(np.diff(q, axis=0)).max() < 0.2


def test_with_a_rest_a_closed_path_repeats_and_a_standing_target_moves_nothing():
    arm, rest = arm_named(IIWA), np.array([0, 0.7, 0, -1.4, 0, 1.0, 0])
    phases = np.linspace(0, 2 * np.pi, 200, endpoint=False)[:, None] + np.arange(7)
    laps = np.tile(rest + 0.4 * np.sin(phases), (8, 1))
    aside = np.vstack([arm.solve(arm.fk(laps[0]), laps[0] + np.eye(7)[2]).q[0], laps[1:]])
    pulled, other = (streamed(arm, q, kn.Selection(rest=rest)) for q in (laps, aside))
    assert np.abs(pulled[0] - other[0]).max() > 0.2
    assert np.abs(pulled[-1] - other[-1]).max() < 1e-2
    assert np.abs(pulled[-1] - pulled[-201]).max() < 1e-3
    still = arm.solve(arm.fk(laps[0]), laps[0], selection=kn.Selection(rest=rest))
    assert np.abs(still.q[0] - laps[0]).max() < 1e-9


def test_a_cartesian_path_uses_its_freedom_to_leave_a_limit():
    arm, q = arm_named(IIWA), np.array([0.0, 0.7, 2.9, 1.4, 0.0, -1.0, 0.0])
    there = arm.fk(q)
    there[2, 3] += 0.15
    plan = kn.plan_path(arm, [there, arm.fk(q)], q, from_seed=True)
    assert plan.q[-1, 2] < q[2] - 0.1


@pytest.mark.parametrize("name", ["franka_panda.urdf", "lift"])
def test_a_lock_at_a_changing_value_finds_the_configuration(name):
    arm = arm_named(name)
    for i, q in enumerate(completeness.random_postures(arm, 40, np.random.default_rng(2), True)):
        joint = (0, 6)[i % 2 if name != "lift" else 0]
        assert completeness.gaps(arm, arm.ik(arm.fk(q), lock={joint: q[joint]}).q, q).min() < 1e-6


@pytest.mark.parametrize("name", ["franka_panda.urdf", IIWA, "rail"])
def test_where_limits_meet_the_scouts_find_what_the_sweep_finds(name):
    arm, random, off = arm_named(name), np.random.default_rng(3), kn.Selection("off")
    seeds = completeness.random_postures(arm, 400, random, limited=True)
    ends = (seeds + 1.5 * random.normal(size=seeds.shape)).clip(arm.limits.lower, arm.limits.upper)
    quick = arm.solve_batch(arm.fk(ends), seeds, selection=off).q
    swept = [
        arm.solve(*x, selection=off, candidates=1).q[0]
        for x in zip(arm.fk(ends), seeds, strict=True)
    ]
    motions = [np.linalg.norm((q - seeds) / arm.internal.units, axis=1) for q in (quick, swept)]
    assert (motions[0] > 1.05 * motions[1]).sum() <= 1


def test_a_quick_result_has_its_self_motion_and_pickles():
    arm, q = arm_named(IIWA), np.array([0.2, 0.5, 0.1, -1.4, 0.3, 1.2, 0.0])
    best = pickle.loads(pickle.dumps(arm.solve(arm.fk(q), q + 0.02)))
    assert best.sampled
    assert min(completeness.gaps(arm, way.sample(600), q).min() for way in best.self_motions) < 0.03
    assert np.array_equal(pickle.loads(pickle.dumps(arm)).solve(arm.fk(q), q + 0.02).q, best.q)


def test_the_margins_of_ik_are_those_of_the_jacobian():
    arm = arm_named("franka_panda.urdf")
    found = arm.ik(pose := arm.fk([0.2, 0.5, 0.1, -1.4, 0.3, 1.2, 0.0]))
    jacobians = arm.jacobian(found.q) / np.repeat([arm.reach, 1], 3)[:, None]
    assert np.allclose(found.margin, 1 / np.linalg.norm(np.linalg.pinv(jacobians), axis=(1, 2)))
    assert completeness.errors(arm, found.q, pose).max() < 1e-10


@pytest.mark.parametrize("name", ["franka.fr3_ik", "kassow.kr810_ik"])
def test_two_minutes_of_wandering_with_a_rest_hold_no_jump(name):
    arm = peers.ssik_limited(name)[1]
    known, rest = wandering(arm, np.random.default_rng(2), 120)
    assert np.abs(np.diff(streamed(arm, known, kn.Selection(rest=rest)), axis=0)).max() < 0.2


def test_a_curve_that_leaves_a_limit_and_comes_back_gives_its_nearer_part():
    arm = robot("kuka_iiwa14.urdf")
    seed = np.array([1.02488, -1.51743, -0.23834, 0.19847, -0.0103, 2.09061, -2.54919])
    known = np.array([1.0117, -1.53655, -0.23474, 0.21046, -0.01719, 2.0942, -2.55243])
    best = arm.solve(arm.fk(known), seed).q[0]
    assert np.linalg.norm(best - seed) <= 1.05 * np.linalg.norm(known - seed)
