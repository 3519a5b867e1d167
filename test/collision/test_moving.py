"""Planned moves, judged by coal and by dense samples of the controller's splines."""

import numpy as np
import pytest
from scipy.interpolate import BPoly

import kinematics_node as kn
from benchmarks import problems
from kinematics_node.motion.braking import brake
from kinematics_node.motion.joint_move import stop
from kinematics_node.motion.plan import Planner
from kinematics_node.motion.proof import first_contact
from kinematics_node.motion.splines import remainder, state_at

from ..support import ELBOW_UP, assert_sound_trajectory, random_chain, robot, scene_robot, shifted
from .test_checking import judge_of

UR, FLOOR = robot("ur5e"), {"floor": kn.Plane()}
GOAL, NEAR = ELBOW_UP + np.eye(6)[0], kn.Selection(max_travel=1.5)
POST = FLOOR | {"post": kn.Box((0.05, 0.05, 0.3), UR.fk((ELBOW_UP + GOAL) / 2)[:3, 3])}


def as_run(trajectory, limits):
    """Dense positions on SciPy's quintics, which must keep every limit."""
    spline = BPoly.from_derivatives(trajectory.times, np.stack(trajectory.columns[1:], axis=1))
    times = np.linspace(0, trajectory.duration, 5000)
    assert_sound_trajectory(trajectory, limits)
    for order, limit in enumerate((limits.velocity, limits.acceleration, limits.jerk), 1):
        assert (np.abs(spline(times, order)) <= 1.002 * limit).all()
    return spline(times)


@pytest.mark.parametrize("name", ["panda", "ur5"])
def test_the_problems_are_solved_without_contact(name):
    arm, judge = scene_robot(name), judge_of(name)
    for case in list(problems.problems(name))[3::35]:
        pose = arm.fk(case.goal)
        plan = kn.plan_move(arm, pose, case.start, scene=kn.Scene(case.objects), time_limit=60)
        judge.place(case.objects)
        assert np.allclose(arm.fk(plan.trajectory.positions[-1]), pose)
        assert not judge.touches_along(as_run(plan.trajectory, arm.limits))


def test_a_detour_is_repeatable_and_does_not_stop_at_corners():
    first, second = (
        kn.plan_move(UR, UR.fk(GOAL), ELBOW_UP, scene=kn.Scene(POST), selection=NEAR).trajectory
        for _ in range(2)
    )
    assert np.array_equal(first.positions, second.positions)
    assert UR.in_collision(np.linspace(ELBOW_UP, GOAL), kn.Scene(POST)).any()
    assert not UR.in_collision(as_run(first, UR.limits), kn.Scene(POST)).any()
    speeds = np.linalg.norm(first.velocities, axis=1)
    assert speeds[(first.times > 0.15) & (first.times < first.duration - 0.15)].min() > 0.1


def test_a_free_straight_move_is_taken_as_it_is():
    plans = [kn.plan_move(UR, UR.fk(GOAL), ELBOW_UP, scene=s) for s in (None, kn.Scene(FLOOR))]
    assert np.array_equal(plans[0].trajectory.positions, plans[1].trajectory.positions)


@pytest.mark.parametrize("joints", ["RRRRRR", "RPRRPR", "AARRRA"])
def test_the_proof_misses_nothing_that_dense_samples_find(joints):
    random, blocked = np.random.default_rng(1), 0
    arm = random_chain(random, joints)
    wires = {f"wire {i}": kn.Box((3, 1e-4, 1e-4), random.uniform(-2, 2, 3)) for i in range(8)}
    scene = kn.Scene(wires, link_radius=0.01, self_check=False)
    thinner = kn.Scene(
        wires, link_radius=0.01 - 5e-5 * arm.reach, self_check=False
    )  # by its margin
    for start in random.uniform(-2, 2, (60, 6)):
        ends = np.array([start, start + random.normal(0, 0.3, 6)])
        contact = arm.internal.checker(scene).first_contact(ends[None])
        touching = arm.in_collision(np.linspace(*ends, 4001), thinner)
        if touching.any():
            assert contact.place <= touching.argmax() / 4000
            blocked += 1
    assert blocked > 3


def test_a_new_plan_in_mid_move_is_free_too():
    scene, velocity = kn.Scene(POST), np.array([0.8, 0.3, 0, 0, 0, 0])
    plan = kn.plan_move(UR, UR.fk(GOAL), ELBOW_UP, velocity=velocity, scene=scene, selection=NEAR)
    assert np.allclose(plan.trajectory.velocities[0], velocity)
    assert not UR.in_collision(as_run(plan.trajectory, UR.limits), scene).any()
    fast = kn.plan_move(UR, UR.fk(GOAL), ELBOW_UP, velocity=3 * np.eye(6)[0], scene=scene)
    assert (fast.status, fast.trajectory) == ("collision", None)


def test_a_start_in_contact_moves_out_and_not_through():
    pose = UR.fk(ELBOW_UP)
    top = pose[2, 3] - 0.025 * UR.reach + 0.002
    scene = kn.Scene({"shelf": kn.Box((0.1, 0.1, 0.002), (*pose[:2, 3], top))})
    assert UR.in_collision(ELBOW_UP, scene)
    for goal in shifted(pose, 0, 0, 0.1), shifted(pose, 0.15, 0, -0.15):
        q = as_run(kn.plan_move(UR, goal, ELBOW_UP, scene=scene).trajectory, UR.limits)
        touching = UR.in_collision(q, scene)
        assert not touching[touching.argmin() :].any()
        assert UR.fk(q[touching])[:, 2, 3].min() > pose[2, 3] - 1e-3


def test_a_goal_that_is_shut_off_has_no_path():
    arm = kn.Chain.from_dh([1.0], [0.0], [0.0], limits=[(-2, 2)])
    scene = kn.Scene({"post": kn.Sphere(0.1, (0.5, 0, 0))})
    plan = kn.plan_move(arm, arm.fk([1]), [-1], scene=scene, time_limit=0.2)
    assert (plan.status, plan.trajectory) == ("no_path", None)


def test_a_path_gives_its_fraction_and_the_contact():
    start = UR.fk(ELBOW_UP)
    scene = kn.Scene(
        {"table": kn.Box((0.3, 0.3, 0.1), start[:3, 3] - (0, 0, 0.15 + 0.025 * UR.reach))}
    )
    plan = kn.plan_path(UR, [shifted(start, 0, 0, -0.2)], ELBOW_UP, from_seed=True, scene=scene)
    assert (plan.status, plan.trajectory) == ("collision", None)
    assert plan.fraction == pytest.approx(0.5, abs=0.005)
    assert "'table'" in plan.reason


def test_a_path_takes_a_branch_that_is_free():
    poses = [UR.fk(ELBOW_UP), shifted(UR.fk(ELBOW_UP), 0, 0.2, 0)]
    usual = kn.plan_path(UR, poses, GOAL).q
    elbow = UR.internal.serial.frames(usual[-1])[2, :3, 3]
    scene = kn.Scene({"lamp": kn.Sphere(0.02, elbow)})
    plan = kn.plan_path(UR, poses, GOAL, scene=scene)
    assert np.allclose(UR.fk(plan.trajectory.positions[-1]), poses[1])
    assert not UR.in_collision(as_run(plan.trajectory, UR.limits), scene).any()


@pytest.mark.parametrize("limits", [{}, {"acceleration": 10.0, "jerk": 5000.0}])
def test_paths_keep_every_limit_under_the_splines(limits):
    arm, start = UR.with_limits(limits), UR.fk(ELBOW_UP)
    arc = kn.Arc(shifted(start, 0.1, 0.2, 0)[:3, 3], shifted(start, 0, 0.2, 0))
    waypoints = [shifted(start, 0.1, 0, 0), shifted(start, 0.1, 0.1, 0), arc, start]
    as_run(kn.plan_path(arm, waypoints, ELBOW_UP, from_seed=True).trajectory, arm.limits)


def test_a_stop_keeps_to_the_path_if_leaving_it_would_touch():
    start = UR.fk(ELBOW_UP)
    arc = kn.Arc(shifted(start, 0.1, 0.1, 0)[:3, 3], shifted(start, 0, 0.2, 0))
    path = kn.plan_path(UR, [arc], ELBOW_UP, from_seed=True).trajectory
    state = state_at(path, path.duration / 3)._replace(
        ahead=lambda: remainder(path, path.duration / 3)
    )
    tips = UR.fk(path.positions)[:, :3, 3]
    end = UR.fk(stop(UR.limits, state, kn.Pace()).positions[-1])[:3, 3]
    assert np.linalg.norm(tips - end, axis=1).min() > 2e-3
    scene = kn.Scene({"pin": kn.Sphere(5e-4, end)}, link_radius=5e-4)
    braking = brake(Planner.of(UR.internal, None, None, None, {"scene": scene}), state)
    assert not first_contact(UR.internal, scene, braking)
    assert not braking.velocities[-1].any()
    assert np.allclose(braking.velocities[0], state.velocity)


@pytest.mark.parametrize("name", ["hexapod", "planar_3rrr"])
def test_a_platform_does_not_move_through_an_obstacle(name):
    platform = kn.load(name)
    seed, step = platform.solve(platform.home).q[0], 0.02 * platform.reach
    goal, corner = (
        shifted(platform.home, 0, step, 0),
        platform.home[:3] @ (*platform.platform[0], 1),
    )
    for height, status in (0.0, "collision"), (platform.reach, "ok"):
        pin = kn.Sphere(1e-4 * step, corner + np.array([0, step / 2, height]))
        scene = kn.Scene({"pin": pin}, link_radius=0.02 * step)
        assert kn.plan_move(platform, goal, seed, scene=scene).status == status
