"""Frames from tf2. These need `tf2_ros`, as in a sourced workspace."""

import json
import time

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from moveit_msgs.msg import PositionIKRequest
from moveit_msgs.srv import GetPositionIK
from rosgraph_msgs.msg import Clock

from kinematics_node.harness.processes import NODE
from kinematics_node.ros.messages import time_message

from ..support import ELBOW_UP, shifted
from .support import START, StandIn, arguments
from .test_moveit import stamped

tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")


def test_a_target_takes_its_frame_at_its_stamp_and_moveit_the_latest_until_a_reset(harness):
    values = arguments(robot__file="ur5e", use_sim_time=True)
    harness.start(NODE, *values, "-r", f"/clock:={harness.namespace}/clock")
    clock, now = harness.node.create_publisher(Clock, "clock", 10), [12.0]
    harness.node.create_timer(0.02, lambda: clock.publish(Clock(clock=time_message(now[0]))))
    broadcaster, _ = tf2_ros.TransformBroadcaster(harness.node), StandIn(harness)
    harness.connect(controller=True)
    for second, height in (10, 0.1), (12, 0.3):
        transform = TransformStamped(child_frame_id="belt")
        transform.header.frame_id, transform.header.stamp.sec = "base", second
        transform.transform.translation.z = height
        broadcaster.sendTransform(transform)
    target = stamped(shifted(START, 0, 0, -0.2), "belt")
    target.header.stamp.sec = 11
    assert np.allclose(json.loads(harness.ask(target, frame="belt")["choice"]), ELBOW_UP, atol=1e-6)
    late = stamped(shifted(START, 0, 0, -0.3), "belt")
    late.header.stamp.sec = 1000
    reply = harness.call(
        GetPositionIK, "compute_ik", ik_request=PositionIKRequest(pose_stamped=late)
    )
    assert np.allclose(reply.solution.joint_state.position, ELBOW_UP)
    now[0] = 1.0
    time.sleep(0.3)
    assert harness.ask(target, frame="belt")["status"] == "bad_frame"
