"""Chains that are not six revolute joints, and goals that are not whole poses."""

import numpy as np
import pytest

import kinematics_node as kn
from benchmarks import arms, peers
from kinematics_node.analysis import completeness
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.solvers.serial.continuation import family_of

from ..support import A_PAIRS, chain_of, gaps, random_chain, robot

RIGHT = np.pi / 2


def assert_complete(arm, random, poses, starts):
    for q in completeness.random_postures(arm, poses, random):
        pose = arm.fk(q)
        found = arm.ik(pose)
        assert completeness.errors(arm, found.q, pose).max() <= 1e-10
        others = peers.newton_postures(arm, pose, completeness.random_postures(arm, starts, random))
        assert found.complete
        assert all(completeness.holds(arm, found, x) for x in [q, *others])


@pytest.mark.parametrize("joints", ["RRPRRR", "PRRRRP", "RPRPRP", "RARRPR", "AARRAA"])
def test_prismatic_joints_and_a_pairs_among_six(joints):
    random = np.random.default_rng(0)
    assert_complete(random_chain(random, joints, rho=0.5), random, 10, 60)


def test_the_stanford_arm_has_eight_postures():
    twists = [-RIGHT, RIGHT, 0, -RIGHT, RIGHT, 0]
    arm = kn.Chain.from_dh([0] * 6, twists, [0.4, 0.15, 0, 0, 0, 0.1], joints="RRPRRR")
    assert len(arm.ik(arm.fk([0.3, 0.8, 0.5, -1, 0.6, 2]))) == 8


@pytest.mark.parametrize("joints", ["R", "RR", "RRPR", "RRRRR", "PPP"])
def test_fewer_than_six_joints(joints):
    random = np.random.default_rng(1)
    arm = random_chain(random, joints)
    assert not completeness.check_each(
        arm, completeness.random_postures(arm, 20, random), ""
    ).failures


def test_a_scara_has_two_elbows_and_a_tolerance():
    arm = kn.Chain.from_dh([0.4, 0.3, 0, 0], [0, np.pi, 0, 0], [0.3, 0, 0, 0], joints="RRPR")
    pose = arm.fk([0.3, 1.0, 0.1, -0.5])
    tilted = pose @ pose_from_rpy((0, 0, 0), (1e-3, 0, 0))
    assert len(arm.ik(pose)) == 2
    assert not len(arm.ik(tilted))
    assert np.allclose(arm.ik(tilted, tolerance=2e-3).residual, [1e-3] * 2, rtol=0.01)


@pytest.mark.parametrize("name", ["ur5e", "ursula", "franka_panda.urdf"])
def test_the_position_or_the_tool_axis_alone(name):
    arm = robot(name)
    seed = arm.internal.seed(None) + 0.3
    pose = arm.fk(seed + 0.2)
    spun, turned = (pose @ pose_from_rpy((0, 0, 0), rpy) for rpy in ((2, 0, 0), (1, 2, 3)))
    by_axis = arm.solve(spun, seed, goal="axis", tool_axis=(1, 0, 0))
    by_position = arm.solve(turned, seed, goal="position")
    assert np.abs(arm.fk(by_axis.q)[:, :, [0, 3]] - pose[:, [0, 3]]).max() < 1e-9
    assert np.abs(arm.fk(by_position.q)[:, :, 3] - pose[:, 3]).max() < 1e-9
    moves = [np.linalg.norm(q - seed) for q in (by_position.q[0], by_axis.q[0], seed + 0.2)]
    assert moves == sorted(moves)
    assert by_axis.sampled


@pytest.mark.parametrize("name", arms.REDUNDANT)
def test_redundant_joints_reach_poses_within_the_limits(name):
    tally = completeness.check_redundant(robot(name), 1000, np.random.default_rng(2))
    assert len(tally.failures) <= 1
    assert tally.worst_residual <= 1e-10


def test_redundant_joints_give_samples_least_motion_and_the_same_answer():
    arm, q = robot("kuka_iiwa14.urdf"), np.array([0.2, 0.7, 0.3, -1.1, 0.4, 0.8, 0.1])
    pose, seed = arm.fk(q), q + 0.25
    found, best = arm.ik(pose), arm.solve(pose, seed)
    assert found.sampled
    assert not found.complete
    assert len({tuple(np.sign(x[1::2])) for x in found.q}) == 8  # shoulder, elbow and wrist
    null = np.linalg.svd(arm.jacobian(best.q[0]))[2][-1]
    assert abs(null @ (best.q[0] - seed)) < 1e-4
    assert np.linalg.norm(best.q[0] - seed) <= np.linalg.norm(found.q - seed, axis=1).min()
    assert np.array_equal(best.q, arm.solve(pose, seed).q)


def test_a_nearly_special_arm_gets_the_same_samples_by_closed_form_as_by_elimination():
    random = np.random.default_rng(5)
    alpha = RIGHT * np.array([-1, 1, 1, -1, -1, 1, 0])
    ideal = kn.Chain.from_dh(np.zeros(7), alpha, [0.3, 0, 0.4, 0, 0.4, 0, 0.1])
    arm = completeness.disturbed(ideal, 2e-4, random)
    reduction, same = arm.internal.solver.reduction, 0
    assert arm.method.endswith("elimination")
    assert reduction.rough_form
    for q in completeness.random_postures(arm, 200, random):
        pose, values = arm.fk(q), q[None, reduction.redundant]
        some, every = (reduction.quick(pose, values, some) for some in (True, False))
        assert completeness.errors(arm, some, pose).max(initial=0) <= 1e-10
        same += len(some) == len(every) and gaps(some, q) < 1e-7
    assert same >= 190


def test_a_locked_joint_leaves_a_finite_set():
    arm, q = robot("franka_panda.urdf"), np.array([0.2, 0.4, 0.3, -1.5, 0.4, 1.8, 0.1])
    for key in "panda_joint7", 6:
        found = arm.ik(arm.fk(q), lock={key: 0.1})
        assert not found.sampled
        assert (found.q[:, 6] == 0.1).all()
        assert gaps(found.q, q) < 1e-9
    assert np.allclose(arm.solve(arm.fk(q), q + 0.1, lock={6: 0.1}).q[0], q)
    with pytest.raises(kn.InputError, match="did you mean 'panda_joint"):
        arm.ik(arm.fk(q), lock={"panda_joint": 0})


def test_a_reversed_chain_has_the_inverse_pose_and_the_same_postures():
    arm, q = random_chain(np.random.default_rng(3), "RRPRRA"), np.linspace(-1, 1.3, 6)
    back = arm.reversed()
    assert np.allclose(back.fk(q[::-1]) @ arm.fk(q), np.eye(4))
    there, here = back.ik(back.fk(q[::-1])).q[:, ::-1], arm.ik(arm.fk(q)).q
    assert len(there) == len(here)
    assert gaps(there, here).max() < 1e-8


def test_an_arm_that_never_has_full_rank():
    arm = kn.Chain.from_dh([0.3, 0.3, 0.3, 0.3, 0, 0], [0, 0, 0, RIGHT, RIGHT, 0], [0.1] * 6)
    q = np.array([0.3, 0.9, -0.6, 1.1, 0.5, 0.2])
    found = arm.ik(arm.fk(q))
    assert arm.rank == 5
    assert found.singular.all()
    assert found.self_motions
    assert completeness.errors(arm, found.q, arm.fk(q)).max() < 1e-10
    assert np.allclose(arm.solve(arm.fk(q), q).q[0], q)


def test_robinsons_3a_chain():
    example = A_PAIRS["3A"]
    for joints, key in ("AAA", "position"), ("RRR", "position_with_revolute_joints"):
        position = chain_of(example, joints=joints).fk(np.radians(example["q_deg"]))[:3, 3]
        assert np.allclose(position, example[key], atol=1e-6)


def test_robinsons_4a_chain():
    example = A_PAIRS["4A"]
    found = chain_of(example, joints="AAAA").ik(example["pose"])
    assert len(found) == 1
    assert gaps(found.q, example["solutions_rad"], 4 * np.pi) < 1e-6


def test_robinsons_6a_chain_has_112_real_postures():
    example = A_PAIRS["6A"]
    arm = chain_of(example, joints="AAAAAA")
    found = arm.ik(example["pose"])
    assert len(found) == 112
    assert found.complete
    assert arm.most == 2560
    assert gaps(found.q, example["solutions_rad"], 4 * np.pi).max() < 1e-6
    assert_complete(arm, np.random.default_rng(4), 5, 200)


@pytest.mark.parametrize("name", ["robinson_6a", "franka_panda.urdf"])
def test_a_far_target_starts_no_slow_search(name, monkeypatch):
    monkeypatch.delattr("kinematics_node.solvers.serial.continuation.all_roots")
    monkeypatch.delattr("kinematics_node.solvers.serial.redundant.RedundantSolver._at_edge")
    far = pose_from_rpy((1e9, 0, 0))
    assert robot(name).solve(far).status == robot(name).ik(far).status == kn.Status.UNREACHABLE


def test_every_loop_only_permutes_the_2560_roots():
    family = family_of(robot("robinson_6a").internal.serial)
    base, roots = family.start
    back = family.loop(base, roots, np.random.default_rng(99))
    assert len(back) > 2500
    assert (family.firsts(np.vstack([roots, back])) < 2560).all()


def test_an_a_pair_repeats_after_two_turns_and_not_after_one():
    arm = kn.Chain.from_dh([1], [0], [0], joints="A", rho=0.5, limits=[(0, 4 * np.pi)])
    assert np.allclose(arm.fk([1.0]), arm.fk([1 + 4 * np.pi]))
    assert np.allclose(arm.fk([1.0])[2, 3], -arm.fk([1 + 2 * np.pi])[2, 3])
    assert np.allclose(arm.solve(arm.fk([-1.0]), [5.0]).q, [[4 * np.pi - 1]])


@pytest.mark.parametrize(
    ("a", "alpha", "d", "joints", "most"),
    [
        ([1, 1], [0, 0], [0, 0], "RR", 1),
        ([1, 1, 1], [0, 0, 0], [0, 0, 0], "RRR", 2),
        ([0.4, 0.3, 0, 0], [0, 180, 0, 0], [0.3, 0, 0, 0.1], "RRPR", 2),  # SCARA
        ([0, 0, 0], [-90, 90, 0], [0.2, 0, 0.1], "RRR", 2),  # a wrist
        ([0] * 6, [-90, 90, 0, -90, 90, 0], [0.4, 0.15, 0, 0, 0, 0.1], "RRPRRR", 8),  # Stanford
    ],
)
def test_the_bound_is_the_robots_own(a, alpha, d, joints, most):
    arm = kn.Chain.from_dh(a, alpha, d, joints=joints, degrees=True)
    poses = arm.fk(completeness.random_postures(arm, 10, np.random.default_rng(0)))
    assert arm.most == most == max(len(arm.ik(pose)) for pose in poses)
