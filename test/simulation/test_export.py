import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

from benchmarks import arms
from kinematics_node.simulation.gazebo import gazebo_urdf
from kinematics_node.simulation.urdf_export import axes_of, urdf_of

from ..description.test_files import loaded
from ..support import ROOT, random_chain, robot


@pytest.mark.parametrize("name", [*arms.BUNDLED, "abb_irb5400.urdf", "fetch.urdf"])
def test_an_exported_urdf_is_the_same_robot(tmp_path, name):
    arm = robot(name)
    again, q = loaded(tmp_path, urdf_of(arm)), np.linspace(-1, 1, arm.dof)
    assert again.joint_names == arm.joint_names
    assert np.allclose(again.fk(q), arm.fk(q), atol=1e-14)
    assert np.allclose(again.limits.upper, arm.limits.upper)


def test_an_exported_a_pair_is_a_hinge_and_a_lift_and_names_stay_text(tmp_path):
    arm = random_chain(np.random.default_rng(2), "AP", joint_names=['a"/><b', "c&d"])
    again, q = loaded(tmp_path, urdf_of(arm)), np.array([2.5, 0.3])
    assert again.joint_names == ('a"/><b', 'a"/><b_lift', "c&d")
    assert np.allclose(again.fk([axis.value(q) for axis in axes_of(arm)]), arm.fk(q))


@pytest.mark.skipif(not shutil.which("ign"), reason="sdformat's `ign sdf` is not installed")
def test_sdformat_accepts_the_world_and_the_model(tmp_path):
    (tmp_path / "model.urdf").write_text(gazebo_urdf(robot("ursula")))
    for path in ROOT / "config" / "world.sdf", tmp_path / "model.urdf":
        assert "Valid" in subprocess.check_output(["ign", "sdf", "-k", path], text=True)
    model = ElementTree.fromstring(subprocess.check_output(["ign", "sdf", "-p", path], text=True))
    assert len(model.findall("model/plugin/position_p_gain")) == 6
    assert len(model.findall("model/joint[@type='revolute']")) == 6
