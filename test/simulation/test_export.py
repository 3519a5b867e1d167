import mujoco
import numpy as np
import pytest

import kinematics_node as kn
from benchmarks import arms
from kinematics_node.errors import KinematicsWarning
from kinematics_node.simulation.axes import axes_of
from kinematics_node.simulation.mjcf import mjcf_of
from kinematics_node.simulation.model import Model
from kinematics_node.simulation.urdf_export import urdf_of

from ..description.test_files import loaded
from ..support import random_chain, robot, urdf


@pytest.mark.parametrize("name", [*arms.BUNDLED, "abb_irb5400.urdf", "fetch.urdf"])
def test_an_exported_urdf_is_the_same_robot(tmp_path, name):
    arm = robot(name)
    again, q = loaded(tmp_path, urdf_of(arm.internal)), np.linspace(-1, 1, arm.dof)
    assert again.joint_names == arm.joint_names
    assert np.allclose(again.fk(q), arm.fk(q), atol=1e-14)
    assert np.allclose(again.limits.upper, arm.limits.upper)


def test_an_exported_a_pair_is_a_hinge_and_a_lift_and_names_stay_text(tmp_path):
    arm = random_chain(np.random.default_rng(2), "AP", joint_names=['a"/><b', "c&d"])
    again, q = loaded(tmp_path, urdf_of(arm.internal)), np.array([2.5, 0.3])
    assert again.joint_names == ('a"/><b', 'a"/><b_lift', "c&d")
    assert np.allclose(again.fk([axis.value(q) for axis in axes_of(arm.internal)]), arm.fk(q))


@pytest.mark.filterwarnings("ignore::kinematics_node.errors.KinematicsWarning")
@pytest.mark.parametrize("name", [*arms.BUNDLED, "robinson_6a", *arms.ENDS, "upside down"])
def test_mujoco_puts_the_tip_where_we_do(name):
    arm = robot(name) if name != "upside down" else kn.load(urdf("ur5e.urdf"), "tool0", "base_link")
    start, q = np.random.default_rng(0).uniform(-1, 1, (2, arm.dof))
    model = Model.of(arm.internal, start, skip_missing_meshes=True)
    physics = mujoco.MjModel.from_xml_string(mjcf_of(model))
    data = mujoco.MjData(physics)
    for axis, value in zip(model.axes, model.set_points(np.array([q, q]))[0][0], strict=True):
        data.joint(axis.name).qpos = value
    mujoco.mj_kinematics(physics, data)
    assert np.allclose(data.body(arm.tip_link).xpos, arm.fk(q)[:3, 3])
    assert np.allclose(data.body(arm.tip_link).xmat, arm.fk(q)[:3, :3].ravel())


def test_a_urdfs_own_meshes_and_inertias_are_used():
    physics = mujoco.MjModel.from_xml_string(mjcf_of(Model.of(robot("ur5e.urdf").internal)))
    assert physics.nmesh == physics.ngeom == 7
    assert physics.body("upper_arm_link").mass == pytest.approx(8.393)


def test_a_missing_mesh_is_named():
    with pytest.raises(kn.DescriptionError, match=r"link0\.\w+: .*not installed"):
        Model.of(robot("franka_panda.urdf").internal)
    with pytest.warns(KinematicsWarning, match="left out"):
        model = Model.of(robot("franka_panda.urdf").internal, skip_missing_meshes=True)
    assert all(body.link.visuals for body in model.bodies if body.axis and body.link.collisions)
    assert sum(bool(body.link.visuals) for body in model.bodies) >= 7


def test_export_writes_the_gazebo_model(run, tmp_path):
    assert run("export robinson_6a -o arm.sdf")[0] == 0
    text = (tmp_path / "arm.sdf").read_text()
    assert text.count("<position_p_gain>") == 12
    assert "<collision name" in text
    assert "outside its limits" in run("export ur5e --format gazebo --start 9 0 0 0 0 0")[2]
