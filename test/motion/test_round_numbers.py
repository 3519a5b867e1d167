"""A sound request gets a trajectory, also where it lies exactly between two cases of a method."""

import numpy as np
import pytest
import ruckig
import toppra

import kinematics_node as kn
from kinematics_node.motion.joint_move import joint_move, stop
from kinematics_node.motion.timing.reachability import fastest_rates
from kinematics_node.motion.trajectory import State

from ..support import assert_sound_trajectory, robot, shifted

Q = np.array([0.0, -1.2, 1.4, -1.7, -1.5, 0.2])


@pytest.mark.parametrize("name", ["ur5e", "puma560", "ur5e.urdf"])
def test_a_step_at_the_edge_of_a_kind_of_profile(name):
    arm = robot(name)
    v, a, j = arm.limits.velocity[0], arm.limits.acceleration[0], arm.limits.jerk[0]
    for step in 2 * a**3 / j**2, v * (v / a + a / j), v * v / a, 2 * v * np.sqrt(v / j):
        for first in np.linspace(-1, 0, 25):
            start, end = (Q + x * np.eye(6)[0] for x in (first, first + step))
            trajectory = joint_move(arm.limits, State.at_rest(start), end, kn.Pace())
            assert np.array_equal(trajectory.positions[-1], end)
            assert_sound_trajectory(trajectory, arm.with_limits((-9, 9)).limits)
            assert trajectory.duration <= 1.02 * (step / v + v / a + a / j)


def test_a_move_and_a_stop_are_found_even_if_ruckig_never_answers(monkeypatch):
    def refuse(dof):
        raise ruckig.RuckigError("error in step 1")

    monkeypatch.setattr(ruckig, "Ruckig", refuse)
    limits, random = robot("ur5e").with_limits((-9, 9)).limits, np.random.default_rng(0)
    for shares in random.choice([-1, -0.5, -0.01, 0, 0.3, 1], (200, 2, 6)):
        start = State(Q, *shares * [limits.velocity, limits.acceleration]).within(limits)
        for trajectory in stop(limits, start, kn.Pace()), joint_move(limits, start, -Q, kn.Pace()):
            assert np.allclose(trajectory.velocities[0], start.velocity)
            assert_sound_trajectory(trajectory, limits)
        assert np.allclose(trajectory.positions[-1], -Q)


@pytest.mark.parametrize("name", ["puma560", "ur5e"])
@pytest.mark.parametrize(("width", "pitch"), [(0.05, 0.001), (0.01, 0.0), (0.02, 0.005)])
def test_a_weave(name, width, pitch):
    arm, q = robot(name), [0, -0.5, 0.3, 0, 0.9, 0] if name == "puma560" else Q
    poses = [shifted(arm.fk(q), width * (i % 2), pitch * i, 0) for i in range(40)]
    trajectory = kn.plan_path(arm, poses, q, from_seed=True).trajectory
    assert_sound_trajectory(trajectory, arm.limits)
    assert np.allclose(arm.fk(trajectory.positions[-1]), poses[-1])


def test_the_quickest_profile_is_toppras():
    random, u = np.random.default_rng(0), np.linspace(0, 1, 400)
    for _ in range(5):
        path = toppra.SplineInterpolator(np.linspace(0, 1, 6), random.normal(0, 1, (6, 4)))
        limits = (
            toppra.constraint.JointVelocityConstraint,
            toppra.constraint.JointAccelerationConstraint,
        )
        constraints = [kind(np.full(4, x)) for kind, x in zip(limits, (2.0, 3.0), strict=True)]
        theirs = toppra.algorithm.TOPPRA(constraints, path, u).compute_parameterization(0, 0)[1]
        ours = fastest_rates(np.diff(u), path(u, 1) / 3, np.abs(path(u, 1)).max(axis=1) / 2)
        durations = [(2 * np.diff(u) / (x[1:] + x[:-1])).sum() for x in (ours, theirs)]
        assert durations[0] == pytest.approx(durations[1], rel=0.01)


def test_a_motion_may_be_as_long_as_the_manual_says():
    arm = robot("ur5e")
    goal, slow = shifted(arm.fk(Q), 0, 0.22, 0), kn.Pace(tool_speed=0.0002)
    assert 1100 < kn.plan_path(arm, [goal], Q, from_seed=True, pace=slow).trajectory.duration < 1150
    creeping = kn.plan_move(arm, arm.fk(Q + np.eye(6)[0]), Q, pace=kn.Pace(velocity_scale=5e-5))
    assert 6300 < creeping.trajectory.duration < 7000
    assert len(creeping.trajectory) <= 100_000


@pytest.mark.parametrize("name", ["puma560", "kuka_kr6r900.urdf", "franka_panda.urdf"])
def test_an_arm_just_past_a_limit_stays_at_its_own_pose(name):
    arm, random = robot(name), np.random.default_rng(0)
    for q in random.uniform(arm.limits.lower, arm.limits.upper, (400, arm.dof)):
        joint = random.integers(arm.dof)
        q[joint] = random.choice([arm.limits.lower[joint] - 2e-5, arm.limits.upper[joint] + 2e-5])
        assert np.abs(arm.solve(arm.fk(q), q).q[0] - q).max() < 5e-5
