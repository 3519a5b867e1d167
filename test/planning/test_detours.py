"""The search on the coarse model, its repair, its cones, and the timing of what it finds."""

import numpy as np
import pytest

import kinematics_node as kn
from benchmarks import problems
from benchmarks.collisions import by_toppra
from benchmarks.judge import Judge
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.motion.splines import loads
from kinematics_node.planning.search import Search, Way
from kinematics_node.planning.spaces import Spaces

from ..collision.judging import arm_and_judge, assert_rules_kept, dense
from ..support import ELBOW_UP, assert_sound_trajectory, robot, scene_robot

PAN = np.eye(6)[0]
GANTRY = """<robot name="gantry"><link name="base"/><link name="x"/><link name="y"/>
<link name="head"><collision><geometry><mesh filename="{}"/></geometry></collision></link>
{}</robot>"""
SLIDE = """<joint name="to_{1}" type="prismatic"><parent link="{0}"/><child link="{1}"/>
<origin xyz="0 0 0.3"/><axis xyz="{2}"/><limit lower="-0.4" upper="0.4" velocity="1"/></joint>"""


def lines(path):
    return np.stack([path[:-1], path[1:]], axis=1)


@pytest.mark.parametrize("name", ["panda", "ur5"])
def test_a_detour_is_one_quick_curve_within_the_full_limits(name):
    arm, ratios = scene_robot(name), []
    for case in list(problems.problems(name))[::25]:
        scene = kn.Scene(case.objects)
        trajectory = kn.plan_move(arm, arm.fk(case.goal), case.start, scene=scene).trajectory
        assert_sound_trajectory(trajectory, arm.limits)
        assert 0.97 < loads(trajectory, arm.limits).max() < 1.001
        ratios.append(trajectory.duration / by_toppra(trajectory.positions, arm.limits))
    assert 0.99 < np.median(ratios) < 1.25


def test_a_passage_that_the_balls_close_is_found(tmp_path):
    """A cube goes through a gap that leaves 1 mm on each side, and its balls stick out by 3."""
    corners = 0.1 * (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5)
    faces = "1 2 4 3", "5 7 8 6", "1 5 6 2", "3 4 8 7", "1 3 7 5", "2 6 8 4"
    rows = [*("v {} {} {}".format(*corner) for corner in corners), *(f"f {x}" for x in faces)]
    (mesh := tmp_path / "cube.obj").write_text("\n".join(rows))
    axes = ("base", "x", "1 0 0"), ("x", "y", "0 1 0")
    joints = "".join(SLIDE.format(*each) for each in axes)
    joints += '<joint name="f" type="fixed"><parent link="y"/><child link="head"/></joint>'
    (urdf := tmp_path / "gantry.urdf").write_text(GANTRY.format(mesh, joints))
    arm, half = kn.load(urdf, "base", "head"), 0.051 + 0.5
    walls = {f"wall {s}": kn.Box((0.01, 1, 2), (0, 0.1 + s * half, 0.6)) for s in (-1, 1)}
    plan = kn.plan_joint_move(arm, (0.3, -0.2), (-0.3, -0.1), scene=kn.Scene(walls), time_limit=60)
    x, y = dense(plan.trajectory, 3000).T
    assert np.abs(y[np.abs(x) < 0.055] - 0.1).max() < 0.001
    assert_sound_trajectory(plan.trajectory, arm.limits)


def test_only_the_part_of_a_path_that_fails_its_proof_is_found_anew():
    arm, path = robot("ur5e"), np.linspace(ELBOW_UP, ELBOW_UP + 3 * PAN, 76)
    wire = kn.Cylinder(0.0005, 0.2, arm.fk(path[38] + 0.02 * PAN)[:3, 3])
    checker = arm.internal.checker(kn.Scene({"wire": wire}, link_radius=0.002))
    spaces = Spaces(checker, np.array([path[0] - 3, path[-1] + 3]))
    search = Search(
        spaces, path[0], path[-1:], arm.limits.velocity, lambda: True, lambda x: x[:, None]
    )
    assert checker.first_contact(lines(path))
    way = search.repaired(Way(path, path))
    assert not checker.first_contact(lines(way.path))
    assert not checker.first_contact(lines(way.curve))
    assert np.array_equal(way.path[:20], path[:20])
    assert np.array_equal(way.path[-20:], path[-20:])


@pytest.mark.parametrize("name", ["panda", "ur5"])
def test_the_problems_that_fit_a_cone_are_solved_within_it(name):
    arm, judge = scene_robot(name), Judge(*problems.files(name), problems.ENDS[name][0])
    cases = [
        (x, problems.level_between(*arm.fk([x.start, x.goal]))) for x in problems.problems(name)
    ]
    for case, level in [each for each in cases if each[1]][::12]:
        scene = kn.Scene(case.objects)
        plan = kn.plan_move(arm, arm.fk(case.goal), case.start, scene=scene, keep=level)
        axes = arm.fk(dense(plan.trajectory, 2000))[:, :3, :3] @ level.tool_axis
        assert (axes @ level.direction).min() >= np.cos(np.radians(5)) - 1e-12
        judge.place(case.objects)
        assert not judge.touches_along(plan.trajectory.positions)


@pytest.mark.parametrize("name", ["ur5e", "abb_irb2400", "panda"])
@pytest.mark.parametrize(("tolerance", "tilt"), [(0.1, 0.0), (0.005, 0.0), (0.1, 0.0999)])
def test_a_cup_stays_upright_over_a_wall_also_from_the_edge_of_its_cone(name, tolerance, tilt):
    arm, judge = arm_and_judge(name)
    x, z = 0.5 * arm.reach, 0.25 * arm.reach
    first, last = (pose_from_rpy((x, y * x, z), (np.pi + tilt, 0, y)) for y in (-0.6, 0.6))
    wall = kn.Box((0.8 * x, 0.02, 1.2 * z), (1.1 * x, 0, 0.6 * z))
    scene, level = kn.Scene({"wall": wall}, self_check=False), kn.Level(tolerance=tolerance)
    seed = arm.solve(first, ELBOW_UP if name == "ur5e" else None, scene=scene).q[0]
    q = dense(kn.plan_move(arm, last, seed, scene=scene, keep=level).trajectory)
    assert np.arccos(-arm.fk(q)[:, 2, 2].clip(-1)).max() <= tolerance + 1e-7
    assert_rules_kept(judge, scene, q[::3])


def test_a_cone_needs_no_scene_and_no_meshes():
    arm, level = robot("kuka_iiwa14.urdf"), kn.Level((0, 0, 1), (1, 0, 0), 0.05)
    first, last = (pose_from_rpy((0.5, y, 0.6), (0, np.pi / 2, 0)) for y in (-0.4, 0.4))
    seed = arm.solve(first).q[0]
    assert not level.holds(arm.fk(kn.plan_move(arm, last, seed).trajectory.positions)).all()
    assert level.holds(arm.fk(dense(kn.plan_move(arm, last, seed, keep=level).trajectory))).all()
