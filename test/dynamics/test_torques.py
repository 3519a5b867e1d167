import pickle

import numpy as np
import pinocchio
import pytest

import kinematics_node as kn
from kinematics_node.description.sources import resolved
from kinematics_node.geometry import pose_from_rpy

from ..support import random_pose, robot, scene_robot, urdf

TWIN = resolved({"robot.file": "twin_ur5e"})["robot_description"]
TORQUE = kn.Pace(torque=True)


def by_pinocchio(model, arm, states):
    """With the joints that the arm does not drive at their defaults."""
    data, rows = model.createData(), []
    for state in states.swapaxes(0, 1):
        values = arm.internal.tree.default_positions() | dict(
            zip(arm.joint_names, state[0], strict=True)
        )
        q, rates = pinocchio.neutral(model), np.zeros((2, model.nv))
        for name, x in values.items():
            joint = model.joints[model.getJointId(name)]
            q[joint.idx_q : joint.idx_q + joint.nq] = (np.cos(x), np.sin(x)) if joint.nq == 2 else x
        own = [model.joints[model.getJointId(name)].idx_v for name in arm.joint_names]
        rates[:, own] = state[1:]
        rows.append(pinocchio.rnea(model, data, q, *rates)[own])
    return rows


@pytest.mark.parametrize(
    "name", ["ur5e.urdf", "kinova_gen3.urdf", "fetch.urdf", "kinova_jaco2.urdf"]
)
def test_torques_agree_with_pinocchio_bare_loaded_and_on_a_wall(name):
    arm, random = robot(name), np.random.default_rng(0)
    model, states = (
        pinocchio.buildModelFromUrdf(str(urdf(name))),
        random.normal(size=(3, 20, arm.dof)),
    )
    np.testing.assert_allclose(arm.torques(*states), by_pinocchio(model, arm, states), 0, 1e-9)
    tool, center, inertia = (
        random_pose(random, 0.1),
        random.normal(size=3) / 9,
        np.diag([2, 3, 4]) / 99,
    )
    frame = model.frames[model.getFrameId(arm.tip_link, pinocchio.BODY)]
    load = pinocchio.Inertia(2.5, center, inertia)
    model.appendBodyToJoint(frame.parentJoint, load, frame.placement * pinocchio.SE3(tool))
    wall = random_pose(random)
    root = arm.internal.tree.pose(arm.internal.tree.root, arm.base_link, {})
    model.gravity.linear = root[:3, :3] @ wall[:3, :3].T @ (0, 0, -9.81)
    loaded = arm.with_tool(tool).with_payload(2.5, center, inertia).with_tool(tool).with_base(wall)
    loaded = pickle.loads(pickle.dumps(loaded))
    np.testing.assert_allclose(loaded.torques(*states), by_pinocchio(model, arm, states), 0, 1e-9)


def test_a_held_box_weighs_as_a_payload_of_its_inertia(tmp_path):
    arm, states = kn.load("twin_ur5e"), np.random.default_rng(0).normal(size=(3, 6))
    text = "objects: {case: {box: [0.1, 0.2, 0.3], xyz: [0, 0, 0.2], link: left_tool0, mass: 3}}"
    (file := tmp_path / "scene.yaml").write_text(text)
    loaded = arm.with_payload(3, (0, 0, 0.2), np.diag([0.13, 0.1, 0.05]) * 3 / 12)
    np.testing.assert_allclose(arm.torques(*states, kn.load_scene(file)), loaded.torques(*states))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('effort="28"', 'effort="0"', "effort of left_wrist_1_joint is 0, a placeholder"),
        ('effort="150"', 'effort="1e9"', "effort of left_shoulder_pan_joint"),
        ('<mass value="2.846"', '<mass value="0"', "'left_forearm' has a mass of 0"),
        ('<mass value="2.846"', '<mass value="heavy"', "heavy"),
        ('ixy="0"', 'ixy="5"', "no body can have"),
        ('<mass value="8.058"', '<mass value="0.01"', "wider than the arm's reach"),
    ],
)
def test_placeholders_are_refused_by_cause(tmp_path, old, new, words):
    assert old in TWIN
    (file := tmp_path / "arm.urdf").write_text(TWIN.replace(old, new))
    arm = kn.load(file, "cell", "left_tool0")
    assert kn.plan_joint_move(arm, np.ones(6), np.zeros(6)).trajectory
    with pytest.raises(kn.DescriptionError, match=words):
        kn.plan_joint_move(arm, np.ones(6), np.zeros(6), pace=TORQUE)


def test_makers_files_without_real_inertias_are_refused():
    for arm, words in (
        (robot("ur5e"), "has no URDF"),
        (robot("abb_irb2400.urdf"), "no <inertial>"),
        (scene_robot("panda"), "a placeholder that 3 links or more share"),
    ):
        with pytest.raises(kn.DescriptionError, match=words):
            kn.plan_joint_move(arm, arm.internal.middle + 0.1, arm.internal.middle, pace=TORQUE)


@pytest.mark.parametrize("name", ["ur5e", "ur5e.urdf", "panda"])
def test_a_mounted_arm_is_the_arm_in_a_scene_that_is_moved_the_other_way(name):
    arm = scene_robot(name) if name == "panda" else robot(name)
    ceiling = pose_from_rpy((0.3, 0.2, 2.0), (np.pi, 0, 0.4))
    hung, box = arm.with_base(ceiling), kn.Box((0.3, 0.3, 0.3), (0.3, 0.3, 0.3))
    q = np.random.default_rng(0).uniform(arm.limits.lower, arm.limits.upper, (100, arm.dof))
    np.testing.assert_allclose(hung.fk(q), ceiling @ arm.fk(q), atol=1e-12)
    np.testing.assert_allclose(hung.solve(hung.fk(q[0]), q[0]).q[0], q[0], atol=1e-6)
    scenes = (kn.Scene({"box": x}, self_check=False) for x in (box, box.moved(ceiling)))
    plain, turned = (
        each.clearance(q, scene).distance for each, scene in zip((arm, hung), scenes, strict=True)
    )
    np.testing.assert_allclose(plain.clip(0), turned.clip(0), atol=1e-6)
