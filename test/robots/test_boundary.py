"""What users do to a robot reaches the mechanism on which the planners work."""

import copy
import pickle

import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.robots import Robot

UR = kn.load("ur5e")
HOME = UR.named["home"]
TARGET = UR.fk(HOME + 0.2)


class ElbowDown(kn.Chain):
    def solve(self, pose, seed=None, **options):
        return super().solve(pose, seed, **options | {"selection": kn.Selection(branch="down")})


class Wrapped(Robot):
    """A kind of robot that the package does not know."""

    method, most = "another library", 8

    def __init__(self):
        super().__init__(UR.periods, UR.reach, UR.joint_names, UR.limits, "own", "base", "tip")

    def fk(self, q):
        return UR.fk(q)

    def ik(self, pose):
        return UR.ik(pose)

    def solve(self, pose, seed=None, *, selection=None):
        return UR.solve(pose, seed, selection=selection)


def test_a_plan_takes_the_solutions_that_a_subclass_allows():
    arm = ElbowDown(UR.internal.serial, UR.joint_names, UR.limits)
    assert "up" in kn.plan_move(UR, TARGET, HOME).postures.branch[0]
    for each in arm, arm.with_limits({"velocity": [0.5] * 6}), arm.with_tool(np.eye(4)):
        plan = kn.plan_move(each, TARGET, HOME)
        assert "down" in plan.postures.branch[0]
        assert np.allclose(plan.trajectory.positions[-1], plan.postures.q[0])


def test_a_robot_of_another_kind_is_planned_for_within_its_limits():
    slow = Wrapped().with_limits({"velocity": [0.05] * 6})
    trajectory = kn.plan_move(slow, TARGET, HOME).trajectory
    assert np.allclose(trajectory.positions[-1], HOME + 0.2)
    assert trajectory.duration >= 0.2 / 0.05
    assert slow.ik_batch([TARGET]).count.tolist() == [8]
    with pytest.raises(kn.InputError, match="own has no shapes"):
        slow.in_collision(HOME)


def test_a_new_name_counts_everywhere_and_leaves_the_original_alone():
    arm = copy.copy(UR)
    arm.name, arm.tip_link = "left", "torch"
    arm = pickle.loads(pickle.dumps(arm))
    pen = kn.Attached("torch", kn.Sphere(0.05))
    scene = kn.Scene({"ball": kn.Sphere(0.01, TARGET[:3, 3])}, attached={"pen": pen})
    assert ("pen", "ball") in arm.contacts(HOME + 0.2, scene)
    assert (arm.name, UR.name, UR.tip_link) == ("left", "ur5e", "tool0")


@pytest.mark.parametrize("plan", [kn.plan_move, kn.plan_joint_move, kn.plan_path])
def test_what_is_no_robot_is_refused_by_name(plan):
    with pytest.raises(kn.InputError, match=r"a robot is needed.*'ur5e'"):
        plan("ur5e", TARGET, HOME)
