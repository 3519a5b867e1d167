"""The parts of the manual that need a running node."""

import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion

import kinematics_node as kn
from benchmarks import gazebo
from kinematics_node.cli import main

from ..support import ROOT, urdf
from ..test_docs import blocks
from .support import standing, with_follower

PAGE = ROOT / "docs" / "first-arm.md"


def test_the_example_client_moves_the_arm(harness):
    pytest.importorskip("kinematics_node_interfaces.action")
    with_follower(harness, robot__file="ur5e")
    client = harness.start([sys.executable, str(ROOT / "examples" / "node_client.py")])
    assert client.wait(90) == 0
    np.testing.assert_allclose(
        kn.load("ur5e").fk(standing(harness))[:3, 3], (-0.4, 0.2, 0.3), atol=0.005
    )


@pytest.mark.skipif(bool(gazebo.absence()), reason=gazebo.absence())
def test_the_first_arm_as_one_sequence(harness, tmp_path, monkeypatch):
    """The maker's UR5e stands for the clone. Steps of pip, make and ros2 launch are left out."""
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "ur_description" / "urdf").mkdir(parents=True)
    (folder.parent / "meshes").symlink_to(urdf("ur5e.urdf").parent / "ur_description" / "meshes")
    arguments = '<xacro:arg name="name" default=""/><xacro:arg name="ur_type" default=""/>'
    opening = f'<robot name="$(arg name)_$(arg ur_type)" xmlns:xacro="http://wiki.ros.org/xacro">{arguments}'
    (folder / "ur.urdf.xacro").write_text(
        re.sub("<robot[^>]*>", opening, urdf("ur5e.urdf").read_text())
    )
    (tmp_path / "scene.yaml").write_text(blocks(PAGE, "yaml")[0])
    done = []
    for words in map(
        shlex.split, "".join(blocks(PAGE, "console")).replace("\\\n", "").splitlines()
    ):
        if words[:2] == ["kinematics", "view"]:
            command = [sys.executable, "-m", "kinematics_node", *words[1:], "--port", "0"]
            with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as viewer:
                opened = viewer.stdout.readline()
                viewer.terminate()
            assert "Open http" in opened
        elif words[0] == "kinematics":
            assert main(words[1:]) == 0, words
        elif words[0] == "python":
            harness.start(words[2], *words[4:], "-p", "motion.state_timeout:=3.0")
        elif words[:3] == ["ros2", "topic", "pub"]:
            stated = {
                k: {a: float(x) for a, x in v.items()}
                for k, v in yaml.safe_load(words[-1])["pose"].items()
            }
            pose = Pose(
                position=Point(**stated["position"]),
                orientation=Quaternion(**stated["orientation"]),
            )
            harness.connect(controller=True)
            answer = harness.ask(PoseStamped(pose=pose))
            assert answer["status"] == "ok", answer
            assert harness.outcome(answer["stamp"], 90)["status"] == "arrived"
            tip = kn.load("arm.yaml").fk(standing(harness))[:3, 3]
            np.testing.assert_allclose(tip, list(stated["position"].values()), atol=0.005)
        else:
            continue
        done.append(words[1])
    assert done == ["init", "info", "view", "check", "ik", "-m", "-m", "topic"]
