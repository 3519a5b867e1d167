import numpy as np
import pytest

import kinematics_node as kn
from benchmarks import two_arms
from kinematics_node.description.sources import resolved
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.robots.group import group_of

from ..support import assert_sound_trajectory, robot

TEXTS = resolved({"robot.file": "twin_ur5e"})


@pytest.mark.parametrize("cell", [two_arms.twin, two_arms.makers_ur5e])
def test_both_arms_get_there_through_clutter_and_coal_finds_no_contact(cell):
    robot("ur5e.urdf" if cell is two_arms.makers_ur5e else "ur5e")
    (pair, judge), random, at_once = cell(), np.random.default_rng(1), 0
    for _ in range(12):
        judge.place(objects := two_arms.clutter(random))
        start, goal = (two_arms.free_pair(pair, judge, random) for _ in range(2))
        poses = [arm.fk(q) for arm, q in zip(pair, goal, strict=True)]
        plan = kn.plan_together(pair, poses, start, scene=kn.Scene(objects), time_limit=30)
        assert plan.status == "ok", plan.reason
        assert plan.joint_names == pair[0].joint_names + pair[1].joint_names
        q = plan.trajectory.positions
        np.testing.assert_allclose(q[0], start.ravel())
        for arm, pose, end in zip(pair, poses, q[-1].reshape(2, 6), strict=True):
            np.testing.assert_allclose(arm.fk(end), pose, atol=1e-8)
        assert_sound_trajectory(
            plan.trajectory, group_of(tuple(arm.internal for arm in pair)).limits
        )
        assert not judge.touches_along(q, 0.01)
        at_once += plan.trajectory.velocities.reshape(-1, 2, 6).any(axis=2).all(axis=1).any()
    judge.place({})
    assert at_once >= 10


def test_arms_with_bases_of_their_own_take_poses_in_those():
    pair = [kn.load("twin_ur5e", f"{side}_base", group=side) for side in two_arms.SIDES]
    homes, pose = (
        [arm.named["home"] for arm in pair],
        pose_from_rpy((-0.3, 0.45, 0.2), (np.pi, 0, 0)),
    )
    wall = kn.Scene({"wall": kn.Box((0.3, 0.02, 0.7), (-0.85, -0.2, 0.3))})  # beside the right arm
    plan = kn.plan_together(pair, [None, pose], homes, scene=wall)
    np.testing.assert_allclose(plan.trajectory.positions[-1, :6], homes[0])
    np.testing.assert_allclose(pair[1].fk(plan.trajectory.positions[-1, 6:]), pose, atol=1e-9)
    judge = two_arms.twin()[1]
    judge.place({"wall": wall.objects["wall"][0].moved(pose_from_rpy((-0.6, 0, 0), (0, 0, np.pi)))})
    assert not judge.touches_along(plan.trajectory.positions)
    assert judge.touches_along(plan.trajectory.positions[[0, -1]])
    judge.place({})


def test_a_shared_rail_is_chosen_for_both_arms(tmp_path):
    rail = """<link name="floor"/><joint name="rail" type="prismatic"><parent link="floor"/>
    <child link="cell"/><axis xyz="0 1 0"/><limit lower="-3" upper="3" velocity="1" effort="1"/>
    </joint></robot>"""
    (urdf := tmp_path / "a.urdf").write_text(TEXTS["robot_description"].replace("</robot>", rail))
    (srdf := tmp_path / "a.srdf").write_text(TEXTS["robot_description_semantic"])
    pair = [kn.load(urdf, "floor", f"{side}_tool0", srdf=srdf) for side in two_arms.SIDES]
    seeds = [np.append(0.0, two_arms.twin()[0][0].named["home"])] * 2

    def plan(left, right):
        poses = [pose_from_rpy((x, y, 0.3), (np.pi, 0, 0)) for x, y in ((-0.4, left), (0.4, right))]
        return kn.plan_together(pair, poses, seeds), poses

    found, poses = plan(1.0, 2.4)
    end = dict(zip(found.joint_names, found.trajectory.positions[-1], strict=True))
    assert len(end) == 13
    for arm, pose in zip(pair, poses, strict=True):
        np.testing.assert_allclose(arm.fk([end[name] for name in arm.joint_names]), pose, atol=1e-8)
    assert "no value of rail suits all the arms" in plan(-1.0, 2.4)[0].reason


def test_refusals_name_their_cause():
    pair = two_arms.twin()[0]
    homes, middle = [arm.named["home"] for arm in pair], pose_from_rpy((0, 0, 0.3), (np.pi, 0, 0))
    unchecked = kn.Scene(self_check=False)
    same = kn.plan_together(pair, [middle, middle], homes, scene=unchecked)
    assert (same.status, "'left_" in same.reason, "'right_" in same.reason) == (
        "collision",
        True,
        True,
    )
    far = kn.plan_together(pair, [middle, pose_from_rpy((5, 0, 0))], homes)
    assert (far.status, "right_tool0" in far.reason) == ("unreachable", True)
    for arms, poses, words in (
        ([pair[0], robot("ur5e")], [None, None], "not of the first arm's description"),
        ([robot("ur5e")] * 2, [None, None], "collision shapes"),
        ([pair[0]] * 2, [None, None], "the same joints"),
        (pair, [None], "one entry for each"),
    ):
        with pytest.raises(kn.InputError, match=words):
            kn.plan_together(arms, poses, homes)
