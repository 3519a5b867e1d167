import numpy as np
import pytest
import ruckig

import kinematics_node as kn
from kinematics_node.motion.joint_move import joint_move, stop
from kinematics_node.motion.trajectory import State

from ..support import ELBOW_UP, assert_sound_trajectory, robot

UR = robot("ur5e")
START = UR.fk(ELBOW_UP)


def test_joint_moves_and_stops_keep_every_limit_from_any_state():
    random, limits = np.random.default_rng(0), UR.limits
    for _ in range(150):
        q, goal = random.uniform(-2, 2, (2, 6))
        rates = random.uniform(-1.1, 1.1, (2, 6)) * [limits.velocity, limits.acceleration]
        state, pace = State(q, *rates), kn.Pace(*random.uniform(0.2, 1, 2))
        move, braking = joint_move(limits, state, goal, pace), stop(limits, state, pace)
        for trajectory in move, braking:
            assert_sound_trajectory(trajectory, limits)
            assert np.allclose(trajectory.positions[0], q)
            assert np.allclose(trajectory.velocities[0], rates[0].clip(-np.pi, np.pi))
        assert np.array_equal(move.positions[-1], goal)
        assert braking.duration < 0.8


def test_the_points_of_a_move_are_ruckigs_own(monkeypatch):
    made, make = [], ruckig.Trajectory
    monkeypatch.setattr(ruckig, "Trajectory", lambda dof: made.append(make(dof)) or made[-1])
    random, limits, braked = np.random.default_rng(1), UR.limits, 0
    for _ in range(50):
        q, goal = random.uniform(-2, 2, (2, 6))
        rates = random.uniform(-0.7, 0.7, (2, 6)) * [limits.velocity, 0.2 * limits.acceleration]
        state, pace = State(q, *rates), kn.Pace(velocity_scale=random.uniform(0.2, 1))
        pairs = [(joint_move(limits, state, goal, pace), made[-1], pace.velocity_scale)]
        braked += any(move.brake.duration for move in made[-1].profiles[0])
        pairs.append((stop(limits, state, pace), made[-1], 1.0))
        for ours, result, scale in pairs:
            theirs = np.swapaxes([result.at_time(time) for time in ours.times], 0, 1)
            theirs *= scale * limits.velocity
            theirs[0] += q
            assert np.allclose(ours.columns[1:], theirs, rtol=0, atol=1e-6)
    assert braked > 10


def test_a_move_takes_as_long_as_its_limits_demand():
    arm = kn.Chain.from_dh([1], [0], [0], limits={"velocity": 1, "acceleration": 2, "jerk": 10})
    assert kn.plan_move(arm, arm.fk([3]), [0]).trajectory.duration == pytest.approx(3.7)
    slow = kn.plan_move(arm, arm.fk([3]), [0], pace=kn.Pace(velocity_scale=0.5))
    assert slow.trajectory.duration == pytest.approx(6.45)
    assert_sound_trajectory(kn.plan_move(arm, arm.fk([3]), [3]).trajectory, arm.limits)


def test_a_move_that_cannot_brake_before_a_limit_is_withheld():
    arm = kn.Chain.from_dh([1], [0], [0], limits=[(-1, 1)])
    plan = kn.plan_move(arm, arm.fk([0]), [0.95], velocity=[1.0])
    assert plan.status == kn.Status.OUTSIDE_LIMITS
    assert plan.trajectory is None
    gentle = kn.Pace(acceleration_scale=0.05)
    plan = kn.plan_move(arm, arm.fk([0]), [0.5], velocity=[1.0], pace=gentle)
    assert_sound_trajectory(plan.trajectory, arm.limits)
    assert kn.plan_move(arm, arm.fk([0]), [1.01]).status == kn.Status.OK


def test_a_move_goes_to_the_first_valid_posture():
    ranked = UR.solve(START, ELBOW_UP).q
    plan = kn.plan_move(UR, START, ELBOW_UP, valid=lambda q: np.allclose(q, ranked[2]))
    assert np.allclose(plan.trajectory.positions[-1], ranked[2])
    assert kn.plan_move(UR, START, ELBOW_UP, valid=lambda q: False).status == kn.Status.INVALID
