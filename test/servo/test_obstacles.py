"""The servo among obstacles, with coal as the judge."""

import numpy as np
import pytest

import kinematics_node as kn
from benchmarks import problems

from ..collision.judging import arm_and_judge, assert_rules_kept
from ..support import robot
from .driving import PERIOD, Run
from .test_free_space import wild_command

UR = robot("ur5e")
DOWN = np.radians([0, -70, 80, -100, -90, 0])
TIP = UR.fk(DOWN)[:3, 3]


def box(size, offset):
    return kn.Box(size, TIP + offset)


def judged(run, name="ur5e", every=3):
    run.assert_within()
    return assert_rules_kept(arm_and_judge(name)[1], run.servo.scene, run.q[::every])


@pytest.mark.parametrize("speed", [0.05, 3.0])
@pytest.mark.parametrize("padding", [0.0, 0.01])
def test_it_stops_before_a_thin_plate_and_backs_away(speed, padding):
    scene = kn.Scene(
        {"plate": box((0.4, 0.4, 1e-3), (0, 0, -0.2))}, padding=padding, self_check=False
    )
    run = Run(UR, DOWN, scene=scene).twist([0, 0, -speed], 5.0)
    assert run.steps[-1].status == "collision"
    assert run.steps[-1].reason == "held: 'link_5' is near 'plate'"
    assert not run.steps[-1].velocity.any()
    low = run.shifts[-1, 2]
    assert run.twist([0, 0, 0.1], 0.6).shifts[-1, 2] > low + 0.05
    assert padding < judged(run) < padding + 0.004
    assert run.off_line([0, 0, 1]) < 1e-4


def test_it_slides_along_a_floor_and_then_along_a_corner():
    objects = {
        "floor": box((1, 1, 0.02), (0, 0, -0.08)),
        "wall": box((1, 0.02, 0.2), (0, -0.15, -0.05)),
    }
    run = Run(UR, DOWN, scene=kn.Scene(objects, self_check=False)).twist([0.05, -0.05, -0.05], 4.0)
    velocities = np.diff(run.shifts, axis=0) / PERIOD
    assert velocities[800] == pytest.approx([0.05, -0.05, 0], abs=0.002)
    assert velocities[-1] == pytest.approx([0.05, 0, 0], abs=0.002)
    assert np.abs(run.poses[:, :3, :3] - run.poses[0, :3, :3]).max() < 0.002
    assert 0 < judged(run) < 0.004


def test_a_near_miss_leaves_the_line_alone():
    post = kn.Sphere(0.05, TIP + (0, -0.2, -0.05 - UR.reach / 40 - 0.008))
    run = Run(UR, DOWN, scene=kn.Scene({"post": post}, self_check=False)).twist([0, -0.3, 0], 1.3)
    assert {step.status for step in run.steps} == {"ok"}
    assert run.off_line([0, 1, 0]) < 1e-4
    assert judged(run) < 0.01


@pytest.mark.parametrize("distance", [0.005, 1e-5, -0.002])
def test_from_within_the_padding_or_a_contact_it_only_parts(distance):
    floor = box((0.5, 0.5, 0.1), (0, 0, -0.05 - UR.reach / 40 - distance))
    run = Run(UR, DOWN, scene=kn.Scene({"floor": floor}, padding=0.01, self_check=False))
    assert np.abs(run.twist([0, 0, -0.1], 0.5).shifts).max() < 1e-4
    assert run.twist([0, 0, 0.1], 0.6).shifts[-1, 2] > 0.04
    assert run.twist([0, 0, -0.1], 2.0).shifts[-1, 2] > 0.01 - distance
    judged(run)


def test_a_held_part_is_set_down_on_what_it_may_touch():
    part = kn.Attached(UR.tip_link, kn.Box((0.04, 0.04, 0.1), (0, 0, 0.1)))
    table = box((0.5, 0.5, 0.1), (0, 0, -0.25))
    scene = kn.Scene(
        {"table": table},
        attached={"part": part},
        touching=[("part", "table")],
        padding=0.01,
        self_check=False,
    )
    run = Run(UR, DOWN, scene=scene).twist([0, 0, -0.05], 3.0)
    assert -0.051 < run.shifts[-1, 2] < -0.0499
    assert run.twist([0, 0, 0.05], 1.0).shifts[-1, 2] > -0.01
    judged(run)


def test_an_obstacle_that_appears_is_minded():
    run = Run(UR, DOWN).twist([0, -0.2, 0], 0.4)
    run.servo.set_scene(kn.Scene({"wall": box((0.3, 0.02, 0.1), (0, -0.25, 0))}, self_check=False))
    assert 0 < judged(run.twist([0, -0.2, 0], 2.0)) < 0.004


def test_whatever_is_asked_the_arm_and_every_stop_are_free_in_clutter():
    (arm, judge), random, slowed = arm_and_judge("panda"), np.random.default_rng(3), 0
    for case in list(problems.problems("panda"))[::70]:
        run = Run(arm, case.goal, 0.004, scene=kn.Scene(case.objects))
        judge.place(case.objects)
        for _ in range(25):
            run.each(wild_command(run.servo, random), random.choice([0.05, 0.3, 1.0]))
            assert not any(map(judge.touches, run.servo.braking().positions[::4]))
        run.assert_within()
        assert not any(map(judge.touches, run.q[::3]))
        assert np.ptp(run.q, axis=0).max() > 0.2
        slowed += sum(step.status == "collision" for step in run.steps)
    assert slowed > 1000


def test_it_backs_away_from_an_obstacle_that_appeared_too_near_to_stop():
    run = Run(UR, DOWN).twist([0, 0, -0.5], 0.3)
    floor = box((0.5, 0.5, 0.1), (0, 0, run.shifts[-1, 2] - 0.05 - UR.reach / 40 - 0.03))
    run.servo.set_scene(scene := kn.Scene({"floor": floor}, padding=0.02, self_check=False))
    assert UR.in_collision(run.twist([0, 0, -0.5], 1.0).q[-1], scene)
    assert not UR.in_collision(run.twist([0, 0, 0.2], 1.0).q[-1], scene)
