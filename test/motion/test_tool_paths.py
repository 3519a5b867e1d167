"""Freedom along a path, blends, a held speed, and cuts."""

import numpy as np
import pytest

import kinematics_node as kn
from benchmarks.tool_paths import CASES, known_motion, travel
from kinematics_node.geometry import pose_from_rpy

from ..collision.judging import arm_and_judge, assert_rules_kept, dense
from ..support import ELBOW_UP, assert_sound_trajectory, robot, shifted
from .test_cartesian import off_lines, on_path
from .test_plans import START, UR

ABB = robot("abb_irb2400")
BENT = ABB.with_tool(pose_from_rpy((0.05, 0, 0.3), (0, 0.6, 0)))


def round_a_pipe(centre, radius=0.1, lean=0.6):
    """Four arcs, with the tool leaning in from outside."""

    def at(angle):
        spin = pose_from_rpy(centre, (0, 0, angle))
        return spin @ pose_from_rpy((radius, 0, 0), (0, np.pi + lean, 0))

    quarters = np.pi / 2 * np.arange(1, 5)
    return [at(0.0), *(kn.Arc(at(x - np.pi / 4)[:3, 3], at(x)) for x in quarters)]


def tool_speeds(arm, trajectory):
    velocities = arm.jacobian(trajectory.positions)[:, :3] @ trajectory.velocities[..., None]
    return np.linalg.norm(velocities[..., 0], axis=1)


@pytest.mark.parametrize(("name", "goal"), [*CASES, ("kuka_iiwa14.urdf", "axis")])
def test_a_way_is_found_that_is_no_longer_than_a_known_one(name, goal):
    arm, random = robot(name), np.random.default_rng(1)
    for from_seed in False, True, False, True:
        known = known_motion(arm, random)
        poses = arm.fk(known)
        seed = {"seed": known[0], "from_seed": True} if from_seed else {}
        plan = kn.plan_path(arm, poses, goal=goal, **seed)
        assert plan.trajectory, plan.reason
        assert travel(plan.q) < 1.05 * travel(known)
        assert off_lines(on_path(arm, plan), poses) < 1e-4 * arm.reach
        assert np.abs(arm.fk(plan.q[-1]) - poses[-1])[:, 2:].max() < 1e-8
        assert_sound_trajectory(plan.trajectory, arm.limits)


def test_a_bent_torch_goes_round_a_pipe_although_its_cable_limits_the_last_joint():
    limits = np.array([BENT.limits.lower, BENT.limits.upper])
    limits[:, 5] = -1.5, 1.5
    arm, weld = BENT.with_limits(limits.T), round_a_pipe((0.9, 0, 0.5), lean=0.3)
    assert not kn.plan_path(arm, weld).trajectory
    plan = kn.plan_path(arm, weld, goal="axis", pace=kn.Pace(tool_speed=0.1), hold_speed=True)
    assert plan.trajectory, plan.reason
    assert_sound_trajectory(plan.trajectory, arm.limits)
    speeds, times = tool_speeds(arm, plan.trajectory), plan.trajectory.times
    assert np.abs(speeds[(times > 0.5) & (times < times[-1] - 0.5)] / 0.1 - 1).max() < 0.02
    assert np.diff(plan.times)[1:3] == pytest.approx(np.pi / 2, rel=0.02)
    tips = on_path(arm, plan)
    assert np.abs(np.linalg.norm(tips[:, :2, 3] - (0.9, 0), axis=1) - 0.1).max() < 1e-4 * arm.reach


def test_a_tilt_is_used_and_kept():
    line = [START, shifted(START, 0, 0.5, 0.1)]
    upright, leaning = (kn.plan_path(UR, line, goal="axis", tilt=tilt) for tilt in (0.0, 0.3))
    leans = np.arccos((on_path(UR, leaning)[:, :3, 2] @ START[:3, 2]).clip(max=1))
    assert 0.1 < leans.max() <= 0.3
    assert travel(leaning.q) < 0.97 * travel(upright.q)
    assert off_lines(on_path(UR, leaning), line) < 1e-4 * UR.reach


def test_the_spin_takes_a_held_part_past_a_post():
    blade = kn.Attached(UR.tip_link, kn.Box((0.16, 0.01, 0.02), (0.1, 0, 0.05)))
    side = START[:3, 0] * 0.12
    way = np.cross(START[:3, 2], START[:3, 0]) * 0.4
    post = kn.Cylinder(0.015, 0.1, START[:3, 3] + side + way / 2 + (0, 0, -0.09))
    scene = kn.Scene({"post": post}, attached={"blade": blade}, self_check=False)
    line = [shifted(START, *way)]
    assert kn.plan_path(UR, line, ELBOW_UP, from_seed=True, scene=scene).status == "collision"
    plan = kn.plan_path(UR, line, ELBOW_UP, from_seed=True, scene=scene, goal="axis")
    assert plan.trajectory, plan.reason
    assert assert_rules_kept(arm_and_judge("ur5e")[1], scene, dense(plan.trajectory)) > 0


def test_a_path_is_cut_only_as_often_as_it_must_be():
    arm = ABB.with_limits(
        {"lower": [-3, -1.7, -1, -3.4, -2, -2], "upper": [3, 1.9, 1.1, 3.4, 2, 2]}
    )
    down = pose_from_rpy((1.0, 0, 0.8), (0, np.pi, 0))
    poses = [down @ pose_from_rpy((0, 0, 0), (0, 0, angle)) for angle in np.linspace(-1.5, 4.0, 12)]
    assert not kn.plan_path(arm, poses).trajectory
    plan = kn.plan_path(arm, poses, np.radians([0, 0, 0, 0, 90, 0]), split=True)
    assert plan.trajectory, plan.reason
    ((fraction, leaves, returns),) = plan.cuts
    assert 0 < fraction < 1
    assert_sound_trajectory(plan.trajectory, arm.limits)
    tips = arm.fk([plan.trajectory.at(t)[0] for t in (leaves, returns, leaves + 0.25, *plan.times)])
    assert np.allclose(tips[0], tips[1], atol=1e-6)
    assert tips[2, 2, 3] > 0.805
    assert np.abs(tips[3:] - poses).max() < 0.01


def test_a_blend_stays_within_its_radius_and_saves_time():
    corners = [
        START,
        shifted(START, 0, 0.2, 0),
        shifted(START, 0.2, 0.2, 0),
        shifted(START, 0.2, 0, 0),
    ]
    sharp, blended = (kn.plan_path(UR, corners, blend=x) for x in (0.0, [0, 0.05, 0, 0]))
    tips = on_path(UR, blended)
    away = np.linalg.norm(tips[:, None, :3, 3] - np.array(corners)[:, :3, 3], axis=2)
    assert 0.01 < away[:, 1].min() < 0.05
    assert away[:, 2].min() < 3e-4
    assert off_lines(tips[away[:, 1] > 0.05], corners) < 1e-4 * UR.reach
    assert blended.trajectory.duration < sharp.trajectory.duration


@pytest.mark.parametrize("speed", [0.0, 0.25])
def test_a_blended_polygon_is_about_as_quick_as_its_circle(speed):
    def at(angle):
        return shifted(START, 0.1 * (1 - np.cos(angle)), 0.1 * np.sin(angle), 0)

    arcs = [START, kn.Arc(at(np.pi / 2)[:3, 3], at(np.pi)), kn.Arc(at(-np.pi / 2)[:3, 3], START)]
    sides, pace = [at(x) for x in np.linspace(0, 2 * np.pi, 41)], kn.Pace(tool_speed=speed)
    circle, polygon = (
        kn.plan_path(UR, arcs, pace=pace),
        kn.plan_path(UR, sides, pace=pace, blend=0.01),
    )
    assert polygon.trajectory.duration < 1.1 * circle.trajectory.duration


def test_a_speed_that_cannot_be_held_is_told_or_refused():
    corners = [START, shifted(START, 0, 0.3, 0), shifted(START, 0.3, 0.3, 0)]
    pace = kn.Pace(tool_speed=0.2)
    ((fraction, speed, joint),) = kn.plan_path(UR, corners, pace=pace).slowdowns
    assert (fraction, speed < 0.1, joint in UR.joint_names) == (
        pytest.approx(0.5, abs=0.01),
        True,
        True,
    )
    refused = kn.plan_path(UR, corners, pace=pace, hold_speed=True)
    assert (refused.trajectory, joint in refused.reason) == (None, True)
    assert kn.plan_path(UR, corners, pace=pace, hold_speed=True, blend=0.1).trajectory


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tilt": 0.1}, 'goal="axis"'),
        ({"blend": [0.1]}, "each of the 2 waypoints"),
        ({"blend": -1}, "zero or more"),
        ({"hold_speed": True}, "tool_speed"),
        ({"split": True, "goal": "position"}, "split"),
    ],
)
def test_options_that_cannot_be_used_are_refused(options, words):
    with pytest.raises(kn.InputError, match=words):
        kn.plan_path(UR, [START, shifted(START, 0, 0.1, 0)], **options)
