"""Whole jobs, judged by coal."""

import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.motion.sequences.steps import handled

from ..collision.judging import arm_and_judge, assert_rules_kept
from ..support import ELBOW_UP, assert_sound_trajectory, robot, shifted
from .test_cartesian import off_lines
from .test_plans import START, UR
from .test_tool_paths import tool_speeds

# A bar that is held at one end, so that the grasp decides where it points when it is put down.
GRASPS = np.array([START @ pose_from_rpy((0, 0, 0), (0, 0, spin)) for spin in (0.0, np.pi - 0.1)])
ABOVE, PLACE = shifted(START, 0, 0, 0.1), shifted(START, 0, 0.4, 0)
BAR = kn.Box((0.2, 0.02, 0.02), START @ pose_from_rpy((0.08, 0, 0.05)))
JOB = [
    kn.Move(ABOVE),
    kn.Line(GRASPS),
    kn.Take("bar"),
    kn.Line(ABOVE, blend=0.02),
    kn.Move(PLACE),
    kn.Leave("bar"),
    kn.Move("home"),
]


def cell(*sides):
    blocks = {
        f"block {x}": kn.Box((0.04, 0.1, 0.04), PLACE @ pose_from_rpy((x, 0, 0.07))) for x in sides
    }
    return kn.Scene({"bar": BAR, **blocks}, self_check=False)


def test_the_grasp_is_one_from_which_the_part_can_be_put_down():
    job = [*JOB[:-1], kn.Move(shifted(PLACE, 0, 0, 0.2))]
    assert kn.plan_sequence(UR, job, ELBOW_UP + 0.2, scene=cell()).goals[1] == 0
    plan = kn.plan_sequence(UR, job, ELBOW_UP + 0.2, scene=(scene := cell(0.14)))
    assert plan.goals[1] == 1, plan.reason
    assert_sound_trajectory(plan.trajectory, UR.limits)
    times, q = plan.trajectory.times, plan.trajectory.positions
    assert np.allclose(UR.fk(plan.trajectory.at(plan.times[5])[0]), PLACE, atol=1e-6)
    for step, first, last in (
        (None, 0, plan.times[2]),
        (job[2], *plan.times[[2, 5]]),
        (job[5], *plan.times[5:]),
    ):
        part = q[(first <= times) & (times <= last)]
        scene = handled(UR.internal, scene, step, part[0]) if step else scene
        assert assert_rules_kept(arm_and_judge("ur5e")[1], scene, part) > 0


def test_a_failure_names_its_step_and_its_cause():
    plan = kn.plan_sequence(UR, JOB, ELBOW_UP, scene=cell(0.14, -0.14))
    assert (plan.status, plan.step, plan.trajectory) == ("collision", 4, None)
    assert plan.reason.startswith("in steps[4], a Move")
    assert "'bar'" in plan.reason


def test_a_move_takes_the_solution_from_which_the_next_line_can_be_followed():
    arm = UR.with_limits({"upper": [0.2] + [2 * np.pi] * 5, "lower": [-3] + [-2 * np.pi] * 5})
    end = shifted(START, 0, -0.4, 0)
    assert not kn.plan_path(arm, [end], ELBOW_UP, from_seed=True).trajectory
    plan = kn.plan_sequence(arm, [kn.Move(START), kn.Line(end)], ELBOW_UP)
    line = arm.fk(plan.trajectory.positions[plan.trajectory.times >= plan.times[0]])
    assert off_lines(line, [START, end]) < 2e-4
    assert np.allclose(line[-1], end)


@pytest.mark.parametrize("name", ["ur5e", "kuka_iiwa14.urdf"])
def test_steps_blend_within_their_radius(name):
    arm, first = robot(name), pose_from_rpy((0.5, -0.1, 0.3), (np.pi, 0, 0))
    corners = [first, shifted(first, 0, 0.25, 0), shifted(first, 0, 0.25, 0.2)]
    arc = kn.Line(kn.Arc(first[:3, 3] + (0, 0.1, 0.25), first))
    seed = arm.solve(first).q[0]
    sharp, blended = (
        kn.plan_sequence(arm, [kn.Line(corners[1], blend=x), kn.Line(corners[2]), arc], seed)
        for x in (0, 0.05)
    )
    at_corner = [
        np.interp(plan.times[0], plan.trajectory.times, tool_speeds(arm, plan.trajectory))
        for plan in (sharp, blended)
    ]
    assert at_corner[0] < 1e-6 < 0.1 < at_corner[1]
    assert_sound_trajectory(blended.trajectory, arm.limits)
    tips = arm.fk(blended.trajectory.positions[blended.trajectory.times <= blended.times[1]])
    assert (
        off_lines(tips[np.linalg.norm((tips - corners[1])[:, :3, 3], axis=1) > 0.055], corners)
        < 2e-4
    )


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([], "steps must be"),
        ([START], "steps must be"),
        ([kn.Move("hom")], r"steps\[0\].*home"),
        ([kn.Line("home")], "a line takes poses"),
        ([kn.Move(START), kn.Take("bat")], r"steps\[1\].*bar"),
        ([kn.Move(START), kn.Leave("bar")], r"steps\[1\].*to leave"),
    ],
)
def test_steps_that_cannot_be_used_are_refused(steps, words):
    with pytest.raises(kn.InputError, match=words):
        kn.plan_sequence(UR, steps, ELBOW_UP, scene=cell())
