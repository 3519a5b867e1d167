import pickle

import numpy as np
import pytest

import kinematics_node as kn
from benchmarks import problems
from benchmarks.sensing import sampled

from ..support import ELBOW_UP, random_pose, robot, scene_robot
from .judging import arm_and_judge


@pytest.mark.parametrize("name", ["panda", "ur5e"])
def test_distances_are_those_of_coal_to_a_ball_for_each_point(name):
    (arm, judge), random = arm_and_judge(name), np.random.default_rng(0)
    points = kn.Points(random.uniform(-0.9, 0.9, (60, 3)), 0.02, random_pose(random, 0.1))
    centres = points.xyz @ points.pose[:3, :3].T + points.pose[:3, 3]
    judge.place({str(i): kn.Sphere(0.02, x) for i, x in enumerate(centres)}, {})
    scene, touched = kn.Scene({"cloud": points}, self_check=False), 0
    for q in random.uniform(arm.limits.lower, arm.limits.upper, (60, arm.dof)):
        wanted, found = min(judge.distances(q).values()), arm.clearance(q, scene).distance
        touched += wanted <= 0
        assert arm.in_collision(q, scene) == (found < 1e-4)
        assert found == pytest.approx(wanted, abs=1e-5) or max(found, wanted) <= 0 or found < 0
    assert 3 < touched < 57


def test_ways_among_20000_points_are_free_of_them_by_coal():
    (arm, judge), solved = arm_and_judge("panda"), 0
    for problem in list(problems.problems("panda"))[::50]:
        xyz = sampled(problem.objects, 20_000)
        scene = kn.Scene({"cloud": kn.Points(xyz, 0.005)})
        plan = kn.plan_move(arm, arm.fk(problem.goal), problem.start, scene=scene)
        if plan.trajectory:
            solved += 1
            judge.place({str(i): kn.Sphere(0.005, x) for i, x in enumerate(xyz[::20])})
            assert not judge.touches_along(plan.trajectory.positions, 0.02)
    assert solved >= 6


def test_one_point_in_the_way_of_a_quick_move_is_not_missed():
    arm, turn = robot("ur5e"), np.eye(6)[0]
    point = kn.Scene({"speck": kn.Points([arm.fk(ELBOW_UP + 0.777 * turn)[:3, 3]], 0.0)})
    straight = kn.plan_joint_move(arm, ELBOW_UP + 2 * turn, ELBOW_UP)
    plan = kn.plan_joint_move(arm, ELBOW_UP + 2 * turn, ELBOW_UP, scene=point)
    assert arm.in_collision(straight.trajectory.positions, point).any()
    assert not arm.in_collision(plan.trajectory.positions, point).any()


def test_a_point_inside_a_mesh_touches_it():
    arm = scene_robot("panda")
    q = arm.internal.middle
    inside = kn.Points([arm.fk(q)[:3] @ (0, 0, 0.03, 1), (2, 2, 2)], 0.001)
    assert ("panda_hand", "cloud") in arm.contacts(q, kn.Scene({"cloud": inside}))


@pytest.mark.parametrize("name", ["ur5e", "hexapod"])
def test_points_take_rules_by_name_and_may_be_none(name):
    arm = robot(name)
    q = ELBOW_UP if name == "ur5e" else arm.solve(arm.home).q[0]
    place = arm.internal.outline(q, arm.fk(q))[0][-1]
    objects = {"none": kn.Points([]), "some": kn.Points([place, (5, 5, 5)], 0.03)}
    scene = pickle.loads(pickle.dumps(kn.Scene(objects, paddings={"none": 0.1}, self_check=False)))
    pairs = arm.contacts(q, scene)
    assert {b for _, b in pairs} == {"some"}
    allowed = [*pairs, (pairs[0][0], "none")]
    assert not arm.in_collision(q, kn.Scene(objects, allowed=allowed, self_check=False))


def test_points_do_not_count_as_shapes_and_bad_ones_are_refused():
    balls = [kn.Sphere(0.01)] * 10_000
    assert kn.Scene({"balls": balls, "cloud": kn.Points(np.zeros((30_000, 3)))})
    for make, words in (
        (lambda: kn.Points([[0, np.nan, 0]]), "not finite"),
        (lambda: kn.Points([0, 0, 0]), "Nx3"),
        (lambda: kn.Points([[0, 0, 0]], -1), "radius"),
        (lambda: kn.Attached("tool0", kn.Points([[0, 0, 0]])), "cannot hold"),
    ):
        with pytest.raises(kn.InputError, match=words):
            make()
