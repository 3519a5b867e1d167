"""These tests run the real nodes as processes, over real DDS on loopback."""

import os

import pytest

os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"


@pytest.fixture
def rig():
    from kinematics_node.ros.rig import Rig

    with Rig() as rig:
        yield rig
