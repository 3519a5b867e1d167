"""The names of solutions, and keeping to one."""

import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy

from ..collision.judging import dense
from ..support import ELBOW_UP, robot

# Each arm as it usually stands, with its tool down in front of it.
USUAL = {
    "ur5e": ELBOW_UP,
    "ur5e.urdf": ELBOW_UP,
    "puma560": [0, 0.7, -3.0, 0, -0.8, 0],
    "abb_irb2400": [0, 0.2, 0.1, 0, 1.0, 0],
    "abb_irb2400.urdf": [0, 0.2, 0.1, 0, 1.0, 0],
    "kuka_kr6r900.urdf": [0, -0.9, 1.2, 0, 1.0, 0],
}
ABB, SEED = robot("abb_irb2400"), kn.Selection(branch="seed")


def name_at(arm, q):
    return arm.with_limits((-9, 9)).solve(arm.fk(q), q).branch[0]


@pytest.mark.parametrize("name", list(USUAL))
def test_names_tell_solutions_apart_and_say_what_one_sees(name):
    arm, random = robot(name), np.random.default_rng(0)
    assert name_at(arm, USUAL[name]) == "front up noflip"
    for q in random.uniform(-3, 3, (200, 6)):
        for each in arm, arm.reversed():
            found = each.ik(each.fk(q))
            assert len(set(found.branch)) == len(found)
    for q in USUAL[name] + random.normal(0, 0.1, (20, 6)):
        found = arm.ik(arm.fk(q))
        heights = [arm.internal.serial.frames(row)[2, 2, 3] for row in found.q]
        elbows = dict(zip(found.branch, heights, strict=True))
        assert all(z < elbows[k.replace("down", "up")] for k, z in elbows.items() if "down" in k)


@pytest.mark.parametrize("name", list(USUAL))
def test_a_name_changes_only_in_a_singularity(name):
    arm, ends = robot(name), np.random.default_rng(1).uniform(-3, 3, (2, 6))
    q = np.linspace(*ends, 3000)
    names, signs = np.array(arm.internal.branches.names(q)), np.sign(np.linalg.det(arm.jacobian(q)))
    assert np.array_equal(names[1:] != names[:-1], signs[1:] != signs[:-1])
    assert len(set(names)) > 1


def test_the_wrists_word_is_the_sign_of_abbs_fifth_axis():
    found = ABB.ik(ABB.fk(USUAL["abb_irb2400"]))
    assert [name.endswith("noflip") for name in found.branch] == list(found.q[:, 4] > 0)


def test_a_branch_or_a_part_of_one_is_held():
    arm, pose = robot("ur5e"), robot("ur5e").fk(ELBOW_UP)
    for words, count in ("seed", 1), ("back down flip", 1), ("Up", 4), ("flip front", 2):
        best = arm.solve(pose, ELBOW_UP, selection=kn.Selection(branch=words))
        wanted = set("front up noflip".split() if words == "seed" else words.lower().split())
        assert [wanted <= set(name.split()) for name in best.branch] == [True] * count
        assert best.rejected["branch"] == 8 - count
    free_spin = arm.solve(pose, ELBOW_UP, goal="axis", selection=kn.Selection(branch="back down"))
    assert {name[:9] for name in free_spin.branch} == {"back down"}


def test_a_seed_with_a_straight_wrist_may_bend_it_either_way():
    for bend in 0.5, -0.5:
        q = np.array([0, 0, 0, 0, bend, 0])
        assert np.allclose(ABB.solve(ABB.fk(q), np.zeros(6), selection=SEED).q[0], q)


def test_a_refusal_says_that_the_branch_is_the_cause():
    far = pose_from_rpy((1.5, 0, 0.6), (np.pi, 0, 0))
    best = ABB.solve(far, selection=kn.Selection(branch="back"))
    assert (best.status, best.reason[:35]) == (
        "wrong_branch",
        "no solution is on the branch 'back'",
    )
    best = ABB.solve(far, selection=kn.Selection(branch="down"))
    assert (best.status, best.reason[:21]) == ("outside_limits", "on the branch 'down',")
    start, end = [0, 0, 0, 0, 0.3, 0], ABB.fk([0, 0, 0, 0, -0.3, 0])
    assert kn.plan_path(ABB, [end], start, from_seed=True).branch_change[1] == "front up flip"
    path = kn.plan_path(ABB, [end], start, from_seed=True, selection=SEED)
    assert (path.status, path.fraction) == ("wrong_branch", pytest.approx(0.5, abs=0.1))


def test_bad_branches_are_refused():
    assert robot("ursula").ik(robot("ursula").fk(np.ones(6))).branch is None
    with pytest.raises(kn.InputError, match="only an arm of six joints with a closed form"):
        robot("ursula").solve(np.eye(4), selection=SEED)
    for words, cause in ("elbow", "branch must be"), ("up down", "both of"), (1, "branch must be"):
        with pytest.raises(kn.InputError, match=cause):
            kn.Selection(branch=words)


@pytest.mark.parametrize("selection", [None, SEED])
@pytest.mark.parametrize("name", ["abb_irb2400", "puma560", "ur5e"])
def test_the_arm_goes_round_a_post_and_not_over_its_back(name, selection):
    arm = robot(name).with_limits((-6, 6))
    start, end = (np.add(USUAL[name], [turn, 0, 0, 0, 0, 0]) for turn in (-0.9, 0.9))
    x, y, z = arm.fk(USUAL[name])[:3, 3]
    scene = kn.Scene({"post": kn.Cylinder(0.04, z + 0.2, (x, y, z / 2 + 0.1))})
    assert arm.in_collision(np.linspace(start, end), scene).any()
    plan = kn.plan_move(arm, arm.fk(end), start, scene=scene, selection=selection)
    assert np.allclose(plan.trajectory.positions[-1], end)
    assert plan.branch_change is None
    assert len(set(arm.internal.branches.names(dense(plan.trajectory)))) == 1


def test_the_plan_says_when_the_branch_changes():
    arm = robot("ur5e")
    plan = kn.plan_move(arm, arm.fk(ELBOW_UP), ELBOW_UP, selection=kn.Selection(branch="down"))
    assert plan.branch_change[0] == "front up noflip"
    assert "down" in plan.branch_change[1]
