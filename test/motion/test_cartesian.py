import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy, screw_of

from ..support import ELBOW_UP, assert_sound_trajectory, robot, shifted
from .test_plans import START, UR


def turned(pose, *rpy):
    return pose @ pose_from_rpy((0, 0, 0), rpy)


def on_path(arm, plan):
    """The tip's poses from the path's first on, also between the trajectory's points."""
    times = np.linspace(plan.approach, plan.trajectory.duration, 1500)
    return arm.fk([plan.trajectory.at(time)[0] for time in times])


def off_lines(tips, corners):
    a, b = np.array(corners)[:-1, None, :3, 3], np.array(corners)[1:, None, :3, 3]
    shares = (((tips[:, :3, 3] - a) * (b - a)).sum(2) / ((b - a) ** 2).sum(2)).clip(0, 1)
    return np.linalg.norm(a + shares[..., None] * (b - a) - tips[:, :3, 3], axis=2).min(0).max()


@pytest.mark.parametrize("deviation", [1e-3, 1e-4, 1e-5])
@pytest.mark.parametrize("name", ["ur5e", "kuka_iiwa14.urdf", "fanuc_crx10ial.urdf"])
def test_the_tip_keeps_to_lines_and_their_corners(name, deviation):
    arm = robot(name)
    first = pose_from_rpy((0.55, -0.1, 0.3), (np.pi, 0.2, 0))
    corners = [
        first,
        shifted(first, 0, 0.3, 0),
        turned(shifted(first, -0.1, 0.3, 0.1), 0, 0, 0.5),
        first,
    ]
    plan = kn.plan_path(arm, corners, pace=kn.Pace(deviation=deviation, sample_period=0.002))
    tips = on_path(arm, plan)
    assert plan.fraction == 1
    assert off_lines(tips, corners) <= deviation
    assert np.allclose(tips[[0, -1]], first, atol=1e-9)
    for corner in corners:
        assert np.linalg.norm(tips[:, :3, 3] - corner[:3, 3], axis=1).min() < deviation + 1e-4
    assert_sound_trajectory(plan.trajectory, arm.limits, jerk=False)


def test_an_arc_at_a_tool_speed():
    centre = START[:3, 3] + (0, 0.1, 0)
    arc = kn.Arc(via=centre + (0, 0.1, 0), to=turned(shifted(START, 0.1, 0.1, 0), 0, 0, 1))
    plan = kn.plan_path(UR, [arc], ELBOW_UP, from_seed=True, pace=kn.Pace(tool_speed=0.1))
    tips, trajectory = on_path(UR, plan), plan.trajectory
    assert np.abs(np.linalg.norm(tips[:, :3, 3] - centre, axis=1) - 0.1).max() < 1e-4 * UR.reach
    velocities = UR.jacobian(trajectory.positions)[:, :3] @ trajectory.velocities[..., None]
    assert np.linalg.norm(velocities, axis=1).max() <= 0.1
    assert 1.5 * np.pi < trajectory.duration < 1.1 * 1.5 * np.pi  # three quarters of the circle
    assert screw_of(np.linalg.inv(START) @ tips[750]).angle == pytest.approx(0.5, abs=0.01)


def test_a_path_is_timed_near_the_optimum():
    arm = kn.Chain.from_dh([0], [0], [0], joints="P", limits={"velocity": 1, "acceleration": 2})
    assert 3.5 <= kn.plan_path(arm, arm.fk([[0], [3]])).trajectory.duration < 3.5 * 1.05


def test_a_line_of_100_poses_stays_on_one_branch():
    poses = [shifted(START, 0, y, 0) for y in np.linspace(0, 0.4, 100)]
    plan = kn.plan_path(UR, poses, ELBOW_UP)
    assert plan.approach == 0
    assert np.abs(np.diff(plan.q, axis=0)).max() < 0.012
    assert np.allclose(plan.q[-1], UR.solve(poses[-1], ELBOW_UP).q[0])


def test_a_continuous_joint_passes_a_half_turn_without_a_jump():
    arm = UR.with_limits({"lower": -np.inf, "upper": np.inf})
    ends = ELBOW_UP + np.outer([3.1, 3.2], np.eye(6)[5])
    assert np.allclose(kn.plan_path(arm, arm.fk(ends), ends[0]).q[[0, -1]], ends)


def test_a_path_is_found_on_another_branch_where_the_nearest_meets_a_limit():
    arm = UR.with_limits({"upper": [0.2] + [2 * np.pi] * 5, "lower": [-3] + [-2 * np.pi] * 5})
    poses = [START, shifted(START, 0, -0.4, 0)]
    nearest = kn.plan_path(arm, poses, ELBOW_UP, from_seed=True)
    assert nearest.status == kn.Status.OUTSIDE_LIMITS
    assert "shoulder_pan_joint" in nearest.reason
    assert 0.1 < nearest.fraction < 0.9
    assert nearest.trajectory is None
    plan = kn.plan_path(arm, poses, ELBOW_UP)
    assert plan.approach > 0
    assert plan.q[0, 0] < -2
    assert off_lines(on_path(arm, plan), poses) < 2e-4
    assert np.allclose(plan.trajectory.positions[0], ELBOW_UP)
    assert_sound_trajectory(plan.trajectory, arm.limits, jerk=False)


def test_a_path_is_found_a_whole_turn_back():
    seed = ELBOW_UP + np.eye(6)[5] * 5
    poses = UR.fk(seed + np.outer(np.linspace(0, 7, 8), np.eye(6)[5]))
    plan = kn.plan_path(UR, poses, seed)
    assert plan.q[-1, 5] - plan.q[0, 5] == pytest.approx(7)
    assert plan.q[-1, 5] <= 2 * np.pi


@pytest.mark.parametrize("miss", [0, 1e-9, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2])
@pytest.mark.parametrize("name", ["puma560", "ur5e"])
def test_a_path_passes_near_or_through_a_wrist_singularity(name, miss):
    arm = robot(name).with_limits({"lower": -7, "upper": 7})
    straight = np.array([0.1, -0.9, 1.1, 0.0, 0.0, 0.0])
    ends = arm.fk(straight + np.outer([-0.3, 0.3], np.eye(6)[4]))
    middle = arm.fk(straight)
    poses = [
        middle @ pose_from_rpy((0, 0, 0), (miss, 0, 0)) @ np.linalg.inv(middle) @ p for p in ends
    ]
    if (
        name == "ur5e"
    ):  # Its wrist's axes miss the tip, whose line must bend to meet the singularity.
        poses.insert(1, turned(middle, miss, 0, 0))
    seed = arm.solve(poses[0], straight - 0.3 * np.eye(6)[4]).q[0]
    plan = kn.plan_path(arm, poses[1:], seed, from_seed=True)
    assert plan.status == kn.Status.OK, plan.reason
    assert np.abs(np.diff(plan.q, axis=0)).max() <= 0.05
    assert np.allclose(arm.fk(plan.q[-1]), poses[-1])
    assert np.abs(plan.q[:, 4]).min() < 0.03
    assert_sound_trajectory(plan.trajectory, arm.limits, jerk=False)


def test_a_path_out_of_a_singularity_first_turns_the_wrist_on_the_spot():
    arm, seed = robot("puma560"), np.array([0, 0.3, 0.2, 0, 0, 0])
    plan = kn.plan_path(arm, [turned(arm.fk(seed), 0.3, 0, 0)], seed, from_seed=True)
    errors = np.linalg.inv(arm.fk(seed)) @ on_path(arm, plan)
    assert abs(plan.q[-1, 3]) == pytest.approx(np.pi / 2)
    assert np.abs(errors[:, :3, [0, 3]] - [[1, 0], [0, 0], [0, 0]]).max() < 1e-4


def test_a_path_that_leaves_the_workspace_says_where():
    arm = kn.Chain.from_dh([0.5, 0.5], [0, 0], [0, 0])
    poses = [pose_from_rpy((x, 0, 0)) for x in (0.6, 1.4)]
    plan = kn.plan_path(arm, poses, goal="position")
    assert plan.status == kn.Status.UNREACHABLE
    assert plan.trajectory is None
    assert plan.fraction == pytest.approx(0.5, abs=1e-3)
    assert 1 < plan.failed_pose[0, 3] < 1.001
    assert kn.plan_path(arm, poses[::-1], goal="position").fraction == 0


def test_a_path_avoids_what_the_validity_check_refuses():
    poses = [START, shifted(START, 0, 0.3, 0)]
    plan = kn.plan_path(UR, poses, valid=lambda q: q[2] < 0)
    assert plan.status == kn.Status.OK
    assert (plan.q[:, 2] < 0).all()
    wall = kn.plan_path(UR, poses, valid=lambda q: UR.fk(q)[1, 3] < START[1, 3] + 0.15)
    assert wall.status == kn.Status.INVALID
    assert 0.5 <= wall.fraction < 0.6


def test_a_path_keeps_a_locked_joint_still():
    arm, seed = robot("kuka_iiwa14.urdf"), np.array([0.2, 0.7, 0.3, -1.1, 0.4, 0.8, 0.1])
    end = shifted(arm.fk(seed), 0, 0.1, -0.1)
    plan = kn.plan_path(arm, [end], seed, from_seed=True, lock={2: 0.3})
    assert np.allclose(plan.q[:, 2], 0.3)
    assert np.allclose(arm.fk(plan.q[-1]), end, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "offset"), [("hexapod", (0.1, 0, 0.1)), ("planar_3rrr", (0.01, 0.01, 0))]
)
def test_a_platform_follows_a_line(name, offset):
    platform = robot(name)
    seed, poses = (
        platform.solve(platform.home).q[0],
        [platform.home, shifted(platform.home, *offset)],
    )
    plan = kn.plan_path(platform, poses, seed, from_seed=True)
    assert off_lines(on_path(platform, plan), poses) < 1e-4 * platform.reach
    assert_sound_trajectory(plan.trajectory, platform.limits, jerk=False)


def test_a_platform_crosses_no_singularity_and_no_limit():
    hexapod = robot("hexapod")
    seed = hexapod.solve(hexapod.home).q[0]
    beyond = pose_from_rpy((0, 0, 0.45), (0, 0, 1.8))  # It is singular at a quarter turn.
    assert len(hexapod.solve(beyond, seed))
    assert "parallel singularity" in kn.plan_move(hexapod, beyond, seed).reason
    path = kn.plan_path(hexapod, [beyond], seed, from_seed=True)
    assert path.status == kn.Status.SINGULAR
    assert screw_of(path.failed_pose).angle < np.pi / 2
    mirror = kn.plan_move(hexapod, pose_from_rpy((0, 0, -0.55)), seed)
    assert mirror.trajectory is None
    assert "lower limit" in mirror.reason


@pytest.mark.parametrize(
    ("waypoints", "options", "words"),
    [
        ([], {}, "waypoints must be"),
        ([START, np.ones((4, 4))], {}, r"waypoints\[1\]"),
        ([kn.Arc((0, 0, 0), START)], {}, "no pose before"),
        ([START, kn.Arc(START[:3, 3] + (0.1, 0, 0), shifted(START, 0.2, 0, 0))], {}, "no circle"),
        ([START, shifted(START, 1e5, 0, 0)], {}, "limit of 200,000 samples"),
        ([START], {"pace": kn.Pace(deviation=1e-12)}, "deviation"),
        ([START, shifted(START, 0.1, 0, 0)], {"pace": kn.Pace(tool_speed=1e-7)}, "would take"),
        ([START], {"from_seed": True}, "needs a seed"),
    ],
)
def test_a_bad_path_is_refused(waypoints, options, words):
    with pytest.raises(kn.InputError, match=words):
        kn.plan_path(UR, waypoints, **options)


def test_a_path_of_one_pose_stands_still():
    plan = kn.plan_path(UR, [START, START], ELBOW_UP)
    assert np.allclose(plan.trajectory.positions, ELBOW_UP)
    assert_sound_trajectory(plan.trajectory, UR.limits)
