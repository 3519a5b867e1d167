"""Streams of targets and a controller, in exact time and without ROS."""

import numpy as np
import pytest
from scipy.interpolate import BPoly

import kinematics_node as kn
from kinematics_node.execution.stream_branch import Branch
from kinematics_node.execution.tracking.course import Course, Source
from kinematics_node.motion.joint_move import joint_move
from kinematics_node.motion.plan import Planner
from kinematics_node.motion.pursuit import pursue
from kinematics_node.motion.splines import remainder, sampled, thinned
from kinematics_node.motion.trajectory import State

from ..support import assert_sound_trajectory, robot, shifted

UR = robot("ur5e")
Q = np.array([0.3, -1.2, 1.4, -1.7, -1.5, 0.2])
SENSORS = Source(usual_lag=0.03, max_lag=0.15, noise=2e-3, off_course=0.035)


def spline(trajectory):
    """SciPy's quintics through the points."""
    return BPoly.from_derivatives(trajectory.times, np.stack(trajectory.columns[1:], axis=1))


def moving(goal):
    return Course(joint_move(UR.limits, State.at_rest(Q), goal, kn.Pace()), np.ones(6), 0.0)


def continued(course, time, place, plan):
    """The new course, and what is sent of it without a stamp."""
    place = max(place, course.reached(time)) if place >= course.path.duration else place
    course = course.continued(time, place, plan, stamped=False)
    return course, remainder(course.path, course.place)


def test_the_splines_are_scipys():
    path, times = moving(Q + 1).path, np.random.default_rng(0).uniform(0, 0.7, 50)
    for order, values in enumerate(sampled(path, times)):
        assert np.allclose(values, spline(path)(times, order), atol=1e-8)


@pytest.mark.parametrize("late", [-0.004, 0.005])
def test_a_new_plan_takes_over_in_position_velocity_and_acceleration(late):
    random, course, now = np.random.default_rng(1), moving(Q + 1), 0.0
    running = course.path
    for gap in random.uniform(0.01, 0.3, 60):
        place, state = course.handover(now + gap - late)
        plan = joint_move(UR.limits, state, Q + random.uniform(-1, 1, 6), kn.Pace())
        course, sent = continued(course, now := now + gap, place, plan)
        before = [spline(running)(min(gap, running.duration), order) for order in range(3)]
        steps = np.abs(np.array(sent.columns[1:])[:, 0] - before).max(axis=1)
        assert (steps < (1e-5, 5e-3, 0.9)).all()  # what the jerk can do in a period
        assert_sound_trajectory(running := sent, UR.limits)


@pytest.mark.parametrize(("planned", "sent"), [(-0.05, -0.05), (0.003, -0.05), (-0.05, -0.047)])
def test_a_clock_that_is_corrected_backwards_puts_no_kink_into_the_trajectory(planned, sent):
    under_way = State(Q, np.ones(6), np.zeros(6))
    course = Course(joint_move(UR.limits, under_way, Q + 1, kn.Pace()), np.ones(6), 0.0)
    place, state = course.handover(planned)
    trajectory = continued(course, sent, place, joint_move(UR.limits, state, Q + 1.5, kn.Pace()))[1]
    assert spline(trajectory)(np.linspace(0, 0.1, 500), 1).min() > 0.99


@pytest.mark.parametrize("rate", [10, 100])
def test_pursuit_keeps_to_a_circle_and_to_the_limits(rate):
    course, q, tips = moving(Q), Q, []
    for time in np.arange(1, 4 * rate) / rate:
        offset = 0.1 * np.cos(2.5 * time) - 0.1, 0.1 * np.sin(2.5 * time), 0
        q = UR.solve(shifted(UR.fk(Q), *offset), q).q[0]
        place, state = course.handover(time)
        course, sent = continued(
            course, time, place, pursue(UR.limits, state, q, kn.Pace(), 1 / rate)
        )
        assert_sound_trajectory(sent, UR.limits)
        tips.append(UR.fk(sent.positions[0])[:3, 3] - UR.fk(Q)[:3, 3] + (0.1, 0, 0))
    x, y, z = np.transpose(tips[rate:])
    assert np.hypot(np.hypot(x, y) - 0.1, z).max() < 0.004


def watched(course, arm, seconds):
    """The times at which the course is told the arm's noisy position, while that is on it."""
    random, samples = np.random.default_rng(2), []
    for time in np.arange(0, seconds, 0.02):
        samples.append((time, arm(time) + random.normal(0, 2e-4, 6)))
        if not course.observe(samples, SENSORS):
            return
        yield time


@pytest.mark.parametrize("lag", [0, 0.03, 0.14])
def test_lag_is_not_taken_for_a_stall(lag):
    course = moving(Q + 1.5)
    arm = spline(course.path)
    for time in watched(course, lambda t: arm(np.clip(t - lag, 0, course.path.duration)), 1.5):
        assert course.place_at(time) == pytest.approx(time)
    assert time > 1.4


@pytest.mark.parametrize("scale", [0.1, 0.2, 0.5])
def test_speed_scaling_is_found_from_the_sensors(scale):
    course = moving(Q + 1.5)
    arm = spline(course.path)
    for time in watched(course, lambda t: arm(scale * max(t - 0.03, 0)), 0.8 / scale):
        if scale * time > 0.3:
            assert course.place_at(time) == pytest.approx(scale * time, abs=0.005)
    assert course.rate == pytest.approx(scale, rel=0.1)


def test_a_scaled_move_is_not_taken_for_the_one_that_it_retraces():
    out = moving(Q + 1.5)
    out.rate, back = 0.2, joint_move(UR.limits, State.at_rest(Q + 1.5), Q, kn.Pace())
    out.place, arm = out.path.duration, spline(back)
    course = continued(out, 0.0, out.place, back)[0]
    assert max(watched(course, lambda t: arm(np.clip(0.2 * (t - 0.03), 0, back.duration)), 6)) > 5.9
    assert course.remaining(6) == 0


def test_an_arm_that_is_stopped_or_pushed_aside_is_noticed():
    course = moving(Q + 1.5)
    arm = spline(course.path)
    assert max(watched(course, lambda t: arm(min(t, 0.4)), 0.7)) > 0.6
    assert course.stalled_since is not None or course.rate < 0.05
    assert course.place_at(0.7) == pytest.approx(0.4, abs=0.02)
    pushed = moving(Q + np.eye(6)[0])
    assert max(watched(pushed, lambda t: spline(pushed.path)(t) + 0.05 * (t > 0.3), 0.6)) < 0.32


def test_a_thinned_path_keeps_to_the_deviation_and_the_limits():
    corners = [shifted(UR.fk(Q), *offset) for offset in ((0, 0.2, 0), (0.1, 0.2, 0), (0, 0, 0.1))]
    dense = kn.plan_path(UR, corners, Q, from_seed=True, pace=kn.Pace(tool_speed=0.01)).trajectory
    thin = thinned(dense, 400, UR.limits, np.ones(6), 2.5e-5)
    assert len(thin) <= 400 < len(dense) / 10
    tips = UR.fk(spline(thin)(dense.times)) - UR.fk(dense.positions)
    assert np.linalg.norm(tips[:, :3, 3], axis=1).max() < 2.5e-5 * UR.reach
    assert_sound_trajectory(thin, UR.limits, jerk=False)


def followed(arm, start, poses):
    planner, branch = Planner.of(arm.internal, None, None, None, {}), Branch(start)
    return [branch.follow(planner, pose, start) for pose in poses]


@pytest.mark.parametrize(
    "name", ["ur5e", "puma560", "ursula", "franka_panda.urdf", "widowx250.urdf"]
)
def test_a_stream_that_turns_a_joint_past_its_limit_never_flips(name):
    arm = robot(name)
    middle = (arm.limits.lower + arm.limits.upper) / 2 + 0.3
    for joint in 0, arm.dof - 1:
        span = arm.limits.upper[joint] - middle[joint] + 2
        turns = span - np.abs(np.arange(-span, span, 0.03))
        results = followed(arm, middle, arm.fk(middle + np.outer(turns, np.eye(arm.dof)[joint])))
        path = [best.q[0] for best in results if len(best)]
        assert np.abs(np.diff(path, axis=0)).max() < 0.5
        assert len(results[-1])
        if arm.dof < 7:
            assert {best.status for best in results} == {kn.Status.OK, kn.Status.OUTSIDE_LIMITS}
            assert path[-1] == pytest.approx(middle, abs=0.04)


def test_a_stream_holds_where_its_branch_ends_although_another_goes_on():
    start = UR.solve(UR.fk(Q), Q).q
    held = 0
    for q in start:
        poses = [shifted(UR.fk(Q), -x, 0, 0) for x in 0.5 - np.abs(np.arange(-0.5, 0.5, 0.004))]
        results = followed(UR, q, poses)
        path = np.array([best.q[0] for best in results if len(best)])
        assert np.abs(np.diff(path, axis=0)).max() < 0.5
        assert (np.sign(path[:, 4]) == np.sign(q[4])).all()
        held += any("present branch" in best.reason for best in results)
    assert held
