"""These tests run the real nodes as processes, over real DDS on loopback."""

import os

import pytest

os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"


@pytest.fixture
def harness():
    from kinematics_node.harness.processes import Harness

    with Harness() as harness:
        yield harness
