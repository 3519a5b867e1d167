import numpy as np
import pytest
from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import JointTrajectory

from kinematics_node.motion import Trajectory
from kinematics_node.ros.control.wire import serialised
from kinematics_node.ros.messages import time_message, trajectory_message


@pytest.mark.parametrize("points", [1, 2, 45])
def test_ros_reads_our_bytes_as_the_message_however_the_names_align(points):
    random = np.random.default_rng(points)
    for dof in range(1, 9):
        for length in range(9):
            names = ("é" * (dof % 2) + "j" * length + "0", *(f"joint_{i}" for i in range(1, dof)))
            times = np.cumsum(random.uniform(0, 7000 / points, points))
            times[0] = 1 - 1e-10  # It rounds to a whole second.
            trajectory = Trajectory(times, *random.normal(size=(points, dof, 3)).transpose(2, 0, 1))
            read = deserialize_message(serialised(names, trajectory, 1.7e9 + 0.25), JointTrajectory)
            expected = trajectory_message(names, trajectory)
            expected.header.stamp = time_message(1.7e9 + 0.25)
            assert read == expected
