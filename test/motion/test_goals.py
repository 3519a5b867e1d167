"""Joint goals, several poses and regions."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinematics_node as kn
from kinematics_node.geometry.rotations import euler_angles, rotation_vectors, rotations_of

from ..support import assert_sound_trajectory, robot, scene_robot, shifted

UR = robot("ur5e")
HOME, PAN = UR.named["home"], np.eye(6)[0]
POST = kn.Scene({"post": kn.Box((0.05, 0.05, 0.3), UR.fk(HOME + 0.7 * PAN)[:3, 3])})


def end_of(plan):
    assert plan.status == "ok", plan.reason
    return plan.trajectory.positions[-1]


def test_the_angles_are_scipys():
    turns = Rotation.random(500, random_state=0)
    assert np.allclose(rotation_vectors(turns.as_matrix()), turns.as_rotvec())
    assert np.allclose(rotations_of(turns.as_rotvec()), turns.as_matrix())
    assert np.allclose(euler_angles(turns.as_matrix(), 0.0), turns.as_euler("XYZ"))


def test_a_joint_goal_is_values_or_some_by_name_or_a_name():
    assert end_of(kn.plan_joint_move(UR, np.zeros(6), HOME)) == pytest.approx(0)  # a singular one
    assert end_of(kn.plan_joint_move(UR, {"shoulder_pan_joint": 5}, HOME)) == pytest.approx(
        HOME + 5 * PAN
    )
    assert end_of(kn.plan_joint_move(UR, "home", np.zeros(6))) == pytest.approx(HOME)
    panda = scene_robot("panda")
    assert list(panda.named) == ["ready", "extended", "transport"]
    assert end_of(kn.plan_joint_move(panda, "ready", panda.named["extended"]))[3] == -2.356


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ("hom", "home"),
        ({"elbow": 1}, "elbow_joint"),
        ([1, 2], "goal"),
        ({}, "no joint"),
        ([np.nan] * 6, "nan"),
    ],
)
def test_a_bad_joint_goal_is_named(goal, words):
    with pytest.raises(kn.InputError, match=words):
        kn.plan_joint_move(UR, goal, HOME)


def test_a_joint_goal_gets_the_limits_the_detours_and_the_proof():
    assert kn.plan_joint_move(UR, HOME + 7 * PAN, HOME).status == "outside_limits"
    assert (
        kn.plan_joint_move(UR, HOME + 2 * PAN, HOME, selection=kn.Selection(max_travel=1)).status
        == "too_far"
    )
    assert kn.plan_joint_move(UR, HOME + 0.7 * PAN, HOME, scene=POST).status == "collision"
    plan = kn.plan_joint_move(UR, HOME + 1.4 * PAN, HOME, scene=POST)
    assert end_of(plan) == pytest.approx(HOME + 1.4 * PAN, abs=1e-12)
    assert not UR.in_collision(plan.trajectory.positions, POST).any()
    assert_sound_trajectory(plan.trajectory, UR.limits)


def test_a_joint_without_limits_turns_the_short_way_and_a_platform_keeps_its_mode():
    endless = UR.with_limits({"lower": -np.inf, "upper": np.inf})
    assert end_of(kn.plan_joint_move(endless, HOME + 6 * PAN, HOME))[0] == pytest.approx(
        6 - 2 * np.pi
    )
    hexapod = robot("hexapod")
    legs = hexapod.solve(hexapod.home).q[0]
    assert end_of(kn.plan_joint_move(hexapod, legs + 0.02, legs)) == pytest.approx(legs + 0.02)


@pytest.mark.parametrize("name", ["ur5e", "franka_panda.urdf"])
def test_of_several_poses_the_one_of_least_motion_is_taken(name):
    arm, random = robot(name), np.random.default_rng(0)
    for _ in range(5):
        seed, *q = random.uniform(arm.limits.lower, arm.limits.upper, (9, arm.dof))
        poses = arm.fk(q)
        poses[0, :3, 3] = 5.0
        plan = kn.plan_move(arm, poses, seed)
        motions = [np.linalg.norm(arm.solve(pose, seed).q[0] - seed) for pose in poses[1:]]
        assert plan.goal == 1 + np.argmin(motions)
        assert np.allclose(arm.fk(end_of(plan)), poses[plan.goal])


def test_a_pose_that_collides_gives_way_to_another_and_a_failure_names_one():
    poses = UR.fk(HOME + np.outer([-1.0, 0.7], PAN))
    assert (
        kn.plan_move(UR, poses, HOME).goal,
        kn.plan_move(UR, list(poses), HOME, scene=POST).goal,
    ) == (1, 0)
    plan = kn.plan_move(UR, [shifted(poses[0], 5, 0, 0), poses[1]], HOME, scene=POST)
    assert (plan.status, plan.goal, "For goal 1" in plan.reason) == ("collision", None, True)


def test_a_region_is_met_where_its_centre_cannot_be():
    centre = UR.fk(HOME + 0.7 * PAN)
    end = UR.fk(end_of(kn.plan_move(UR, kn.Region(centre, 0.25, 0.3), HOME, scene=POST)))
    assert np.linalg.norm(end[:3, 3] - centre[:3, 3]) <= 0.25
    assert Rotation.from_matrix(centre[:3, :3].T @ end[:3, :3]).magnitude() <= 0.3
    assert np.allclose(UR.fk(end_of(kn.plan_move(UR, kn.Region(centre, 1e-3, 1e-3), HOME))), centre)
    assert end_of(kn.plan_move(UR, kn.Region(UR.fk(HOME + 0.05), 0.2, 0.5), HOME)) == pytest.approx(
        HOME
    )


def test_an_arm_of_five_joints_meets_a_pose_within_its_tolerances():
    arm = robot("widowx250.urdf")
    seed = arm.internal.middle + 0.2
    pose = shifted(arm.fk(seed + 0.3), 0, 5e-4, 0)
    assert kn.plan_move(arm, pose, seed).status == "unreachable"
    assert kn.plan_move(arm, kn.Region(pose, 2e-3, 5e-3), seed).status == "ok"


def test_named_configurations_take_the_units_of_their_file(tmp_path):
    (file := tmp_path / "arm.yaml").write_text(
        "robot: {file: puma560, degrees: true, named: {up: [90, 0, 0, 0, 0, 0]}}"
    )
    assert kn.load(file).with_tool(np.eye(4)).named["up"][0] == pytest.approx(np.pi / 2)
    file.write_text("robot: {file: puma560, named: {up: [1, 2]}}")
    with pytest.raises(kn.DescriptionError, match="up has 2 values for 6"):
        kn.load(file)
