"""The Panda as a MoveIt configuration package, with the node in the place of move_group."""

import shutil

import numpy as np
import pytest
import yaml

from benchmarks import problems
from kinematics_node.harness.processes import FOLLOWER, NODE

from .support import arguments

JOINTS = [f"panda_joint{i}" for i in range(1, 8)]
FINGER = "panda_finger_joint1"
READY = np.array([0, -0.785, 0, -2.356, 0, 1.571, 0.785])
CONTROLLERS = {
    "controller_names": ["arm", "hand"],
    "arm": {
        "type": "FollowJointTrajectory",
        "action_ns": "follow_joint_trajectory",
        "joints": JOINTS,
    },
    "hand": {"type": "GripperCommand", "action_ns": "gripper_cmd", "joints": [FINGER]},
}


def package(folder):
    """Its fingers, which are fixed in the shared file, are made to slide."""
    if not problems.available():
        pytest.skip("the shared scenes are absent")
    config = folder / "panda_moveit_config" / "config"
    shutil.copytree(problems.FOLDER / "panda", config)
    urdf = (config / "panda.urdf").read_text()
    for i in 1, 2:
        sliding = 'type="prismatic"><limit lower="0" upper="0.04" velocity="0.2" effort="20"/>'
        urdf = urdf.replace(f'finger_joint{i}" type="fixed">', f'finger_joint{i}" {sliding}')
    urdf = urdf.replace('xyz="0 0.065 0.0584"', 'xyz="0 0 0.0584"')
    (config / "panda.urdf").write_text(urdf.replace('xyz="0 -0.065 0.0584"', 'xyz="0 0 0.0584"'))
    limits = {name: {"has_acceleration_limits": True, "max_acceleration": 8.0} for name in JOINTS}
    (config / "joint_limits.yaml").write_text(yaml.safe_dump({"joint_limits": limits}))
    controllers = {"moveit_simple_controller_manager": CONTROLLERS}
    (config / "moveit_controllers.yaml").write_text(yaml.safe_dump(controllers))
    return config.parent


def start(harness, folder, **values):
    values = {"robot__file": str(folder), "simulation__start": READY.tolist(), **values}
    harness.start(NODE, *arguments(planning__as_move_group=True, **values))
    harness.start(FOLLOWER, *arguments(simulation__lag=0.02, **values))
    harness.connect(controller=True)
    return harness
