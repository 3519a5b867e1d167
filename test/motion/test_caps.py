"""Efforts and the tool's motion are measured densely, on SciPy's splines and by differences."""

import numpy as np
import pytest
from scipy.interpolate import BPoly

import kinematics_node as kn
from benchmarks.cells import optimum
from kinematics_node.execution.requests import Stop

from ..execution.rig import CYCLE, PAN, Rig
from ..support import assert_sound_trajectory, robot, shifted

ARM = kn.load("twin_ur5e").with_payload(9.0, (0, 0, 0.1))
HOME, EFFORTS = ARM.named["home"], np.array([150] * 3 + [28] * 3)
PACE = kn.Pace(torque=True, max_tool_speed=0.8, max_tool_acceleration=3.0)
POST = kn.Scene({"post": kn.Cylinder(0.04, 0.6, ARM.fk(HOME + PAN)[:3, 3] - (0, 0, 0.25))})


def tool_shares(arm, q, period, pace):
    tips = arm.fk(q)[:, :3, 3]
    speed, push = (
        np.linalg.norm(np.diff(tips, n, axis=0), axis=1).max() / period**n for n in (1, 2)
    )
    return speed / (pace.max_tool_speed or np.inf), push / (pace.max_tool_acceleration or np.inf)


def shares(plan, pace=PACE, arm=ARM):
    assert plan.trajectory, plan.reason
    trajectory = plan.trajectory
    assert_sound_trajectory(trajectory, arm.limits)
    spline = BPoly.from_derivatives(trajectory.times, np.stack(trajectory.columns[1:], axis=1))
    times = np.arange(0, trajectory.duration, 0.002)
    efforts = (
        np.abs(arm.torques(*(spline(times, n) for n in range(3))) / EFFORTS).max()
        if pace.torque
        else 0
    )
    return *tool_shares(arm, spline(times), 0.002, pace), efforts


@pytest.mark.parametrize(
    "pace",
    [PACE, kn.Pace(torque=True), kn.Pace(max_tool_speed=0.25), kn.Pace(max_tool_acceleration=2.0)],
)
def test_a_move_keeps_the_caps_and_is_near_the_optimum(pace):
    for start, goal in np.random.default_rng(0).uniform(-2, 2, (5, 2, 6)):
        plan = kn.plan_joint_move(ARM, goal, start, pace=pace)
        assert max(shares(plan, pace)) <= 1.001
        best = optimum(ARM, start, goal, pace, EFFORTS, 200)
        assert 0.98 < plan.trajectory.duration / best < 1.15


def test_without_the_pace_the_same_moves_break_every_cap():
    plans = [
        kn.plan_joint_move(ARM, b, a) for a, b in np.random.default_rng(0).uniform(-2, 2, (5, 2, 6))
    ]
    assert (np.max([shares(plan) for plan in plans], axis=0) > 1.05).all()


def test_detours_paths_and_sequences_keep_them():
    here = ARM.fk(HOME)
    square = [shifted(here, x, y, 0) for x, y in ((0.2, 0), (0.2, 0.3), (-0.1, 0.3), (0, 0))]
    detour = kn.plan_joint_move(ARM, HOME + 2 * PAN, HOME, scene=POST, pace=PACE)
    assert np.ptp(detour.trajectory.positions[:, 1:], axis=0).max() > 0.05
    steps = [kn.Line(square[0], blend=0.05), kn.Move(square[2], pace=kn.Pace()), kn.Move("upright")]
    for plan in (
        detour,
        kn.plan_path(ARM, square, HOME, pace=PACE, blend=0.03),
        kn.plan_path(ARM, square, HOME, pace=PACE, from_seed=True),
        kn.plan_sequence(ARM, steps, HOME, pace=PACE),
    ):
        assert 0.9 < max(shares(plan)) <= 1.001
        assert plan.times is None or plan.times[-1] == pytest.approx(plan.trajectory.duration)


@pytest.mark.parametrize("scene", [None, POST])
def test_a_move_from_a_moving_start_keeps_them(scene):
    for goal in HOME + 2 * PAN, HOME - PAN, HOME + 0.3:
        plan = kn.plan_joint_move(ARM, goal, HOME, velocity=0.9 * PAN, pace=PACE, scene=scene)
        assert max(shares(plan)) <= 1.003


def test_a_configuration_that_cannot_hold_the_load_is_rejected_by_its_joint():
    heavy, stretched = ARM.with_payload(16.0), np.radians([0, -5, 5, -90, -90, 0])
    for plan in (
        kn.plan_joint_move(heavy, stretched, HOME, pace=kn.Pace(torque=True)),
        kn.plan_path(heavy, [heavy.fk(stretched + 0.1)], HOME, from_seed=True, pace=PACE),
    ):
        assert (plan.status, "left_shoulder_lift_joint" in plan.reason) == ("overload", True)
    part = kn.Scene({"part": kn.Box((0.05,) * 3, shifted(ARM.fk(HOME), 0, 0, -0.03))})
    for mass, status in (0.5, "ok"), (16.0, "overload"):
        steps = [
            kn.Take("part", mass=mass),
            kn.Move(dict(zip(ARM.joint_names, stretched + PAN, strict=True))),
        ]
        assert (
            kn.plan_sequence(ARM.with_payload(0), steps, HOME, scene=part, pace=PACE).status
            == status
        )


def test_both_tools_keep_them_in_a_move_together():
    pair = [ARM, kn.load("twin_ur5e", group="right")]
    pace = kn.Pace(max_tool_speed=0.5)
    q = kn.plan_together(pair, [HOME + 0.3 * PAN, HOME - 2 * PAN], [HOME] * 2, pace=pace).trajectory
    speeds = np.linalg.norm(
        np.einsum("nij,nj->ni", pair[1].jacobian(q.positions[:, 6:])[:, :3], q.velocities[:, 6:]),
        axis=1,
    )
    assert 0.49 < speeds.max() <= 0.5


@pytest.mark.parametrize("name", ["ur5e", "franka_panda.urdf"])
def test_a_servo_keeps_them_whatever_it_is_told(name):
    arm, random = robot(name), np.random.default_rng(0)
    start = arm.named.get("home", arm.internal.middle)
    pace = kn.Pace(max_tool_speed=0.25, max_tool_acceleration=2.0)
    servo = kn.Servo(arm, start, 0.004, pace=pace)
    steps = [servo.twist([0, 1.0, 0, 0, 0, 0]) for _ in range(250)]
    assert "caps" in steps[-1].reason
    q = [step.q for step in steps]
    assert tool_shares(arm, q[-20:], 0.004, pace)[0] > 0.95
    assert np.ptp(arm.fk(q)[:, [0, 2], 3], axis=0).max() < 1e-4
    for k in range(24):
        given = random.normal(size=arm.dof)
        command, value = [
            (servo.twist, given[:6]),
            (servo.jog, 2 * given),
            (servo.pose, arm.fk(start + given / 2)),
        ][k % 3]
        q += [command(value).q for _ in range(random.integers(20, 250))]
    q += [servo.halt().q for _ in range(400)]
    assert max(tool_shares(arm, q, 0.004, pace)) <= 1.001
    with pytest.raises(kn.InputError, match="torque"):
        kn.Servo(ARM, HOME, pace=kn.Pace(torque=True))


def test_the_executor_keeps_them_through_new_targets_streams_and_stops():
    pace = kn.Pace(max_tool_speed=0.5, max_tool_acceleration=2.0)
    rig = Rig(values={"motion.max_tool_speed": 0.5, "motion.max_tool_acceleration": 2.0})
    home = rig.q
    for turn in 2, -1, 0.5:
        request = rig.target(home + turn * PAN, may_stream=False)
        rig.run(0.8)
        assert rig.answers[request][0].taken
    rig.submit(Stop())
    rig.settle()
    for k in range(100):
        last = rig.target(home + 0.02 * k * PAN)
        rig.run(0.02)
    assert rig.outcome_of(last).name == "arrived"
    found = tool_shares(rig.arm, rig.motion()[0][::5], 5 * CYCLE, pace)
    assert 0.9 < min(found) <= max(found) <= 1.01
