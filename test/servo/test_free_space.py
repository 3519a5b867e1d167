"""The servo's limits, its fidelity, and its way with singularities."""

import numpy as np
import pytest
from scipy.linalg import expm

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.geometry.rotations import rotation_vectors

from ..support import random_chain, robot, shifted
from .driving import PERIOD, STARTS, Run

SIX_OR_MORE = [name for name in STARTS if len(STARTS[name]) >= 6]
UR = robot("ur5e")


def wild_command(servo, random):
    kind, size = random.integers(7), 10.0 ** random.uniform(-2, 1.5)
    steady, dof = size * random.normal(size=max(6, servo.arm.dof)), servo.arm.dof
    pose = (
        pose_from_rpy(size * steady[:3])
        @ servo.arm.fk(servo.q)
        @ pose_from_rpy((0, 0, 0), steady[3:6])
    )
    odd = random.choice([np.nan, np.inf, 1e300, -1e308, 1e-300])
    return [
        lambda _: servo.twist(steady[:6]),
        lambda _: servo.twist(size * random.normal(size=6), "tip"),
        lambda _: servo.jog(steady[:dof]),
        lambda _: servo.pose(pose),
        lambda _: servo.pose(shifted(pose, *0.02 * random.normal(size=3))),
        lambda _: random.choice([servo.twist, servo.jog, servo.pose])(np.full(6, odd)),
        lambda _: servo.halt(),
    ][kind]


@pytest.mark.parametrize("period", [0.001, 0.01])
@pytest.mark.parametrize("name", [*STARTS, "RPRRRR", "RRAR"])
def test_any_input_keeps_the_limits(name, period):
    random = np.random.default_rng(1)
    if name in STARTS:
        run = Run(name, period=period)
    else:
        arm = random_chain(random, name, limits=[(-2, 2)] * len(name))
        run = Run(arm, np.zeros(len(name)), period)
    for _ in range(60):
        run.each(wild_command(run.servo, random), random.choice([period, 0.05, 0.3, 1.0]))
    run.halt(4.0).assert_within()
    assert np.ptp(run.q, axis=0).max() > 1
    assert not run.steps[-1].velocity.any()


def test_the_pace_scales_the_limits():
    pace = kn.Pace(velocity_scale=0.2, acceleration_scale=0.3)
    run = Run("ur5e", pace=pace)
    run.each(lambda _: run.servo.jog({"wrist_3_joint": 9.0}), 1.0).assert_within(
        pace.scaled(UR.limits)
    )
    assert run.steps[-1].velocity[5] == pytest.approx(0.2 * np.pi, rel=0.03)
    assert "wrist_3_joint" in run.steps[-1].reason


@pytest.mark.parametrize(
    ("call", "given", "words"),
    [
        ("twist", [0, np.nan, 0, 0, 0, 0], "twist[1] is nan"),
        ("twist", [1, 2], "6 numbers"),
        ("jog", {"elbow": 1}, "elbow_joint"),
        ("pose", 2 * np.eye(4), "pose"),
        ("pose", None, "pose"),
    ],
)
def test_a_bad_command_brakes_and_says_why(call, given, words):
    run = Run("ur5e").twist([0.2, 0, 0], 0.3)
    braking = run.servo.braking()
    run.each(lambda _: getattr(run.servo, call)(given), braking.duration)
    assert run.steps[-1].status == "invalid"
    assert words in run.steps[-1].reason
    assert np.array_equal(run.q[-len(braking) :], braking.positions)
    assert not run.steps[-1].velocity.any()


@pytest.mark.parametrize("name", SIX_OR_MORE)
def test_the_tool_stays_on_its_line_until_the_line_ends(name):
    random = np.random.default_rng(2)
    for speed in 0.25, 1.0, 5.0:
        for direction in np.eye(3)[random.integers(3)], random.normal(size=3):
            run = Run(name).twist(speed * direction / np.linalg.norm(direction), 5.0)
            run.assert_within()
            assert run.off_line(direction) < 1e-4
            assert run.shifts[-1] @ direction > 0
            assert run.steps[-1].status != "ok" or speed < 1 or run.steps[-1].reason


@pytest.mark.parametrize("frame", ["base", "tip"])
@pytest.mark.parametrize("name", SIX_OR_MORE)
def test_a_twist_is_followed_and_its_integral_is_reached(name, frame):
    twist = np.array([0.04, -0.05, 0.03, 0.1, 0.05, -0.15])
    run = Run(name).twist(twist, 1.5, frame)
    before, after = run.poses[[-101, -1]]
    hat = np.zeros((4, 4))
    hat[:3, :3], hat[:3, 3] = np.cross(np.eye(3), twist[3:]), twist[:3]

    def flowed(pose, seconds):
        if frame == "tip":
            return pose @ expm(seconds * hat)
        turned = np.eye(4)
        turned[:3, :3] = expm(seconds * hat[:3, :3]) @ pose[:3, :3]
        return shifted(turned, *pose[:3, 3] + seconds * twist[:3])

    wanted = flowed(before, 100 * PERIOD)
    for part in np.s_[:3, :3], np.s_[:3, 3]:
        assert np.linalg.norm((after - wanted)[part]) < 0.01 * np.linalg.norm(
            (wanted - before)[part]
        )
    run.twist(np.zeros(6), 2.0)
    assert np.abs(run.poses[-1] - flowed(run.poses[0], 1.5)).max() < 1e-6
    assert not run.steps[-1].velocity.any()


@pytest.mark.parametrize("name", ["ur5e", "franka_panda.urdf"])
def test_ten_minutes_of_loops_do_not_drift(name):
    run = Run(name, period=0.01)
    sides = 0.1 * np.array(
        [[1, 0, 0, 0, 2, 0], [0, 1, 0, 0, -2, 0], [-1, 0, 0, 0, 0, 2], [0, -1, 0, 0, 0, -2]]
    )
    run.each(lambda t: run.servo.twist(sides[round(100 * t) // 100 % 4]), 300)
    run.each(
        lambda t: run.servo.twist([0, 0.1 * np.cos(np.pi * t), 0.1 * np.sin(np.pi * t), 0, 0, 0]),
        300,
    )
    run.twist(np.zeros(6), 3.0)
    assert np.abs(run.poses[-1] - run.poses[0]).max() < 1e-5
    assert np.abs(run.q[-1] - run.start).max() < 0.1  # Nor does a spare joint wander.
    rested = run.q[-1]
    assert np.abs(run.twist(np.zeros(6), 600).q[-1] - rested).max() < 1e-6


def test_five_joints_keep_the_position_and_say_that_they_lack_one():
    run = Run("widowx250.urdf").twist([0, 0.05, 0], 2.0)
    assert run.steps[-1].status == "approximate"
    assert run.off_line([0, 1, 0]) < 1e-4
    assert np.abs(run.twist(np.zeros(6), 1.5).shifts[-1] - [0, 0.1, 0]).max() < 1e-4
    run = Run("widowx250.urdf")
    goal = run.arm.fk(run.start + 0.3)
    assert np.abs(run.each(lambda _: run.servo.pose(goal), 3.0).poses[-1] - goal).max() < 1e-6
    assert run.steps[-1].status == "ok"


def test_a_goal_of_the_axis_and_a_locked_joint():
    run = Run("ur5e", goal="axis", tool_axis=(0, 0, 1), locked=("wrist_3_joint",))
    goal = UR.fk(run.start + 0.3)
    end = run.each(lambda _: run.servo.pose(goal), 3.0).poses[-1]
    assert np.abs((end - goal)[:, 2:]).max() < 1e-6
    assert np.ptp(run.q[:, 5]) == 0


def test_a_joint_at_its_limit_holds_the_arm_and_lets_it_back():
    run = Run("abb_irb2400.urdf")
    run.each(lambda _: run.servo.jog([0.5, 1, 0, 0, 0, 0]), 4.0)
    step, travel = run.steps[-1], run.q[-1] - run.start
    assert (step.status, step.reason) == (
        "outside_limits",
        "held: joint_2 is near the end of its range",
    )
    assert run.arm.limits.upper[1] - step.q[1] < 2e-3
    assert travel[0] == pytest.approx(travel[1] / 2)
    run.each(lambda _: run.servo.jog([0, -1, 0, 0, 0, 0]), 1.0).assert_within()
    assert run.steps[-1].velocity[1] == pytest.approx(-1, rel=0.01)


def test_an_arm_moves_along_a_limit_on_which_it_starts():
    arm = robot("abb_irb2400.urdf")
    run = Run(arm, [0, 0.2, 0.2, 0, 0.8, arm.limits.upper[5]]).twist([0.1, 0, 0], 1.0)
    run.assert_within()
    assert run.shifts[-1, 0] > 0.09


def test_it_goes_through_a_wrist_singularity_on_its_way():
    arm = robot("abb_irb2400.urdf")
    run = Run(arm, [0, 0.2, 0.2, 0, 0.4, 0]).twist([0, 0, 0, 0, -0.4, 0], 2.5)
    assert run.q[-1, 4] < -0.4
    assert np.abs(run.q[:, [3, 5]]).max() < 0.01
    assert np.abs(run.shifts).max() < 1e-4
    assert np.abs(np.diff(run.q[300:, 4]) / PERIOD).min() > 0.4


@pytest.mark.parametrize("miss", [1e-5, 1e-3, 0.01, 0.05])
def test_beside_a_singularity_it_slows_and_keeps_its_line(miss):
    arm = robot("abb_irb2400.urdf")
    middle = arm.fk([0, 0.2, 0.2, np.pi / 2, miss, -np.pi / 2])
    start = arm.solve(shifted(middle, 0, 0, -0.15), [0, 0.2, 0.2, 0, 0.1, 0]).q[0]
    run = Run(arm, start).twist([0, 0, 0.1], 9.0)
    run.assert_within()
    assert run.off_line([0, 0, 1]) < 1e-4
    assert run.shifts[-1, 2] > 0.25
    assert np.abs(run.poses[:, :3, :3] - middle[:3, :3]).max() < 0.005
    assert miss != 0.01 or any(step.status == "singular" for step in run.steps)


def test_at_the_edge_of_its_reach_it_holds_and_comes_back_on_its_branch():
    run = Run("ur5e").twist([-0.3, 0, 0], 3.0)
    assert (run.steps[-1].status, run.steps[-1].reason[:4]) == ("singular", "held")
    assert run.q[-1, 2] < 0.05
    edge = run.shifts[-1, 0]
    assert run.twist([0.3, 0, 0], 1.0).shifts[-1, 0] > edge + 0.15
    assert (run.q[:, 2] > 0).all()
    assert run.off_line([1, 0, 0]) < 1e-4


@pytest.mark.parametrize(
    ("name", "q", "twists"),
    [
        ("ur5e", [0, 0, 0, 0, 0, 0], [[0.1, 0, 0], [0.1, 0, 0.05], [0.1, 0.05, 0]]),
        ("ur5e", [0, -np.pi / 2, 0, -np.pi / 2, 0, 0], [[0, 0, -0.1], [0.05, 0, -0.1]]),
        ("abb_irb2400.urdf", [0] * 6, [*(0.1 * np.eye(6)), *(-0.1 * np.eye(6))]),
        ("kuka_iiwa14.urdf", [0, 0, 0, -np.pi / 2, 0, 0, 0], 0.1 * np.eye(6)[[1, 5]]),
        ("kuka_iiwa14.urdf", [0] * 7, [[0, 0, -0.1], [0.05, 0, -0.1], [0, 0.05, -0.1]]),
    ],
)
def test_a_command_leads_out_from_exactly_on_a_singularity(name, q, twists):
    for twist in twists:
        run = Run(robot(name), q).twist(twist, 4.0)
        run.assert_within()
        turn = rotation_vectors(run.poses[-1, :3, :3] @ run.poses[0, :3, :3].T)
        done = np.append(run.shifts[-1], turn)[: len(twist)]
        assert done @ twist > np.dot(twist, twist), twist
        assert not np.any(twist[:3]) or run.off_line(twist[:3]) < 1e-4


def test_a_command_that_leads_out_of_reach_from_the_edge_moves_nothing():
    run = Run(UR, [0, -0.5, 0, -1, -1.5, 0]).twist([-0.1, 0, 0], 1.0)
    assert np.abs(run.q - run.start).max() < 1e-6
    assert run.steps[-1].status == "singular"
