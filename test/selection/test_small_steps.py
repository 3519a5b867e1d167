"""The law: if a configuration near the seed reaches the target, the choice is that near."""

import numpy as np
import pytest
from scipy.optimize import minimize

import kinematics_node as kn
from benchmarks import arms
from kinematics_node.analysis.completeness import random_postures
from kinematics_node.geometry import pose_from_rpy, screw_of

from ..support import random_chain, robot, shifted

UR = robot("ur5e")
Q = np.array([0.3, -1.2, 1.4, -1.7, -1.5, 0.2])
SIXTH = np.eye(6)[5]


def steps(arm, random, count):
    """Pairs of near configurations, of which one has joints at right angles or at limits."""
    lower, upper = arm.limits.lower, arm.limits.upper
    for i, q in enumerate(random_postures(arm, count, random, limited=True)):
        square = (q / (np.pi / 2)).round() * np.pi / 2
        ends = np.where(random.random(arm.dof) < 0.5, lower, upper)
        special = square if i % 2 else np.where(np.isfinite(ends), ends, square)
        q = np.where(random.random(arm.dof) < 0.4, special, q).clip(lower, upper)
        size = random.choice([1e-5, 1e-3, 0.02, 0.1]) * np.where(arm.periods > 0, 1, arm.reach)
        near = (q + size * random.normal(size=arm.dof)).clip(lower, upper)
        yield (q, near) if i % 4 < 2 else (near, q)


def assert_near(arm, seed, known, pose):
    units = np.where(arm.periods > 0, 1, arm.reach)
    best = arm.solve(pose, seed)
    assert best.status == kn.Status.OK, (seed, known)
    allowed = 1.05 * np.linalg.norm((known - seed) / units) + 1e-4
    assert np.linalg.norm((best.q[0] - seed) / units) <= allowed, (seed, known)


@pytest.mark.parametrize("name", [*arms.BUNDLED, *arms.ENDS, "robinson_6a"])
def test_the_law_on_real_arms(name):
    arm = robot(name)
    for seed, known in steps(arm, np.random.default_rng(0), 8 if "6a" in name else 120):
        assert_near(arm, seed, known, arm.fk(known))


@pytest.mark.parametrize("joints", ["RR", "RRPR", "RPRRRR", "PRRRRRR", "RRRRRRRR"])
def test_the_law_on_random_arms(joints):
    random = np.random.default_rng(1)
    arm = random_chain(random, joints, limits=(-2, 2))
    for seed, known in steps(arm, random, 40):
        assert_near(arm, seed, known, arm.fk(known))


@pytest.mark.parametrize("name", ["planar_3rrr", "hexapod"])
def test_the_law_on_platforms(name):
    platform, random = robot(name), np.random.default_rng(2)
    for known in platform.ik(platform.home).q:
        at_limits = platform.with_limits({"lower": known - 7, "upper": known})
        for seed in known - 0.01 * random.random(platform.dof), known + 1e-5 * platform.reach:
            assert_near(at_limits, seed, known, platform.home)


def test_a_step_onto_a_singularity_is_a_step():
    target, seed = Q.copy(), Q.copy()
    target[4], seed[4] = 0, 0.004
    assert np.abs(UR.solve(UR.fk(target), seed).q[0] - seed).max() == pytest.approx(0.004, rel=0.01)
    assert not UR.solve(UR.fk(target), seed, selection=kn.Selection("strict")).singular.any()


@pytest.mark.parametrize(
    ("name", "degrees"),
    [("abb_irb2400.urdf", [0] * 6), ("kuka_kr6r900.urdf", [0, -90, 90, 0, 0, 0])],
)
def test_going_home_to_a_singular_configuration(name, degrees):
    arm, home = robot(name), np.radians(degrees)
    assert_near(arm, home + np.radians(5), home, arm.fk(home))


@pytest.mark.parametrize("past", [1e-5, 9e-4])
@pytest.mark.parametrize("lowest", [-3.1416, 0])
def test_a_seed_just_past_a_limit_stays(past, lowest):
    arm = UR.with_limits({"lower": [-3.1416] * 5 + [lowest], "upper": 3.1416})
    seed = np.append(Q[:5], 3.1416 + past)
    best = arm.solve(arm.fk(seed), seed)
    assert best.q[0] == pytest.approx(np.append(Q[:5], 3.1416), abs=1e-9)
    assert past <= best.residual[0] <= 2 * past
    assert kn.plan_move(arm, arm.fk(seed), seed).trajectory.duration < 0.1


def test_from_farther_out_only_a_move_back_inside_is_allowed():
    arm = UR.with_limits({"lower": -3, "upper": 3})
    seed = np.append(Q[:5], 3.1)
    assert not np.isclose(arm.solve(arm.fk(seed), seed).q[:, 5], 3.1, atol=0.11).any()
    back = kn.plan_move(arm, arm.fk(seed - 0.2 * SIXTH), seed)
    assert back.trajectory.positions[-1] == pytest.approx(seed - 0.2 * SIXTH)


def test_a_locked_joint_is_not_judged():
    limits = [(0, 0.4)] + [(-3, 3)] * 6
    arm = random_chain(np.random.default_rng(3), "PRRRRRR", limits=limits)
    for lift in -1e-6, -0.05:
        seed = np.append(lift, Q)
        goal = np.append(lift, Q + 0.05)
        plan = kn.plan_move(arm, arm.fk(goal), seed, lock={0: lift})
        assert plan.trajectory.positions[-1] == pytest.approx(goal)


@pytest.mark.parametrize("name", ["ur5e", "ursula", "kuka_iiwa14.urdf", "widowx250.urdf"])
@pytest.mark.parametrize("tolerance", [0.01, 0.3])
def test_a_tolerance_is_no_dead_band(name, tolerance):
    arm = robot(name)
    seed = np.resize([0.3, 0.5, -0.6, 0.7, 0.5, 0.2], arm.dof)
    target = arm.fk(seed + 0.002)
    assert np.allclose(arm.fk(arm.solve(target, seed, tolerance=tolerance).q[0]), target, atol=1e-9)


def test_under_a_loose_tolerance_an_exact_solution_comes_first():
    for q, seed in np.random.default_rng(4).uniform(-3, 3, (15, 2, 6)):
        assert UR.solve(UR.fk(q), seed, tolerance=0.3).residual[0] < 1e-9


@pytest.mark.parametrize("half_turn", [3.14159, 3.1416, 3.14])
def test_a_scara_with_a_rounded_half_turn_points_down(half_turn):
    scara = kn.Chain.from_dh(
        [0.4, 0.3, 0, 0], [0, half_turn, 0, 0], [0.3, 0, 0, 0.1], joints="RRPR"
    )
    best = scara.solve(pose_from_rpy((0.5, 0.2, 0.1), (np.pi, 0, 0.3)))
    assert len(best) == 2
    assert best.residual == pytest.approx(abs(np.pi - half_turn), rel=0.05)
    assert not len(scara.solve(pose_from_rpy((0.5, 0.2, 0.1), (np.pi - 0.02, 0, 0.3))))


def test_a_target_where_the_arm_already_is():
    random = np.random.default_rng(5)
    for offset, speed in random.normal(size=(300, 2, 6)) * 10 ** random.uniform(
        -14, -8, (300, 2, 1)
    ):
        assert kn.plan_move(UR, UR.fk(Q), Q + offset, velocity=speed).trajectory.duration < 0.01


@pytest.mark.parametrize("name", ["ur5e", "puma560", "franka_panda.urdf", "widowx250.urdf"])
def test_approximate_is_the_nearest_position_within_the_limits(name):
    arm, random = robot(name), np.random.default_rng(6)
    bounds = list(zip(arm.limits.lower, arm.limits.upper, strict=True))
    for direction in random.normal(size=(4, 3)):
        target = pose_from_rpy(2 * arm.reach * direction / np.linalg.norm(direction), direction)
        assert arm.solve(target).status == kn.Status.UNREACHABLE
        best = arm.solve(target, approximate=True)
        tip = arm.fk(best.q[0])

        def distance(q, target=target):
            return np.linalg.norm((arm.fk(q) - target)[:3, 3])

        starts = random_postures(arm, 6, random, limited=True)
        assert best.status == kn.Status.APPROXIMATE
        assert best.position_error == pytest.approx(distance(best.q[0]))
        assert (
            best.position_error
            < min(minimize(distance, q, bounds=bounds).fun for q in starts) + 1e-4
        )
        assert best.orientation_error == pytest.approx(
            screw_of(np.linalg.inv(tip) @ target).angle, abs=1e-7
        )
        assert np.array_equal(best.q[0], best.q[0].clip(arm.limits.lower, arm.limits.upper))


def test_approximate_leaves_a_reachable_target_alone():
    for q, seed in np.random.default_rng(7).uniform(-3, 3, (100, 2, 6)):
        assert np.array_equal(
            UR.solve(UR.fk(q), seed, approximate=True).q, UR.solve(UR.fk(q), seed).q
        )


def test_approximate_gives_five_joints_the_position_first():
    arm, q = robot("widowx250.urdf"), np.array([0.3, 0.2, -0.3, 0.4, 0.5])
    best = arm.solve(arm.fk(q) @ pose_from_rpy((0, 0, 0), (0, 0, 0.3)), q, approximate=True)
    assert best.position_error < 1e-5
    assert 0.1 < best.orientation_error <= 0.3
    typed = arm.solve(arm.fk(q).round(3), q + 0.2, approximate=True)
    assert typed.q[0] == pytest.approx(q, abs=0.01)


@pytest.mark.parametrize(
    ("name", "far"), [("ur5e", 0.8), ("puma560", 0.8), ("ursula", 0.8), ("kuka_iiwa14.urdf", 0.25)]
)
def test_approximate_changes_continuously_as_a_target_leaves_and_returns(name, far):
    arm = robot(name)
    q = Q if name == "ur5e" else np.resize([0.3, 0.5, -0.9, -0.7, 0.5, 0.6], arm.dof)
    start = arm.fk(q)
    outward = start[:3, 3] * (1, 1, 0) / np.linalg.norm(start[:2, 3])
    tips, statuses = [start], set()
    for distance in arm.reach * (far - np.abs(np.arange(-far, far, 0.002))):
        best = arm.solve(shifted(start, *distance * outward), q, approximate=True)
        assert np.abs(best.q[0] - q).max() < 0.3
        q, statuses = best.q[0], statuses | {best.status}
        tips.append(arm.fk(q))
    assert np.linalg.norm(np.diff(tips, axis=0)[:, :3, 3], axis=1).max() < 0.0021 * arm.reach
    assert statuses == {kn.Status.OK, kn.Status.APPROXIMATE}
    plan = kn.plan_move(arm, shifted(start, *2 * arm.reach * outward), q, approximate=True)
    assert plan.status == kn.Status.APPROXIMATE
    assert plan.trajectory
