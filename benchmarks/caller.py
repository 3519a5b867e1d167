"""A client of `solve_ik` for the soak test. It calls until a line comes in."""

import json
import select
import sys

import numpy as np
import rclpy
from kinematics_node_interfaces.srv import SolveIK

import kinematics_node as kn
from kinematics_node.ros.messages import pose_message
from kinematics_node.ros.queues import CALLS

PAUSE = 0.02  # s between calls


def main():
    slow = "--slow" in sys.argv
    pose = pose_message(kn.load("ur5e").fk(np.zeros(6) if slow else np.ones(6)))
    rclpy.init()
    node = rclpy.create_node("caller")
    client = node.create_client(SolveIK, "kinematics_node/solve_ik", qos_profile=CALLS)
    client.wait_for_service()
    print("ready", flush=True)
    asked = answered = 0
    while not select.select([sys.stdin], [], [], PAUSE)[0]:
        future = client.call_async(SolveIK.Request(poses=[pose] * (300 if slow else 1)))
        rclpy.spin_until_future_complete(node, future, timeout_sec=20)
        asked += 1
        answered += future.done() and future.result().status == "ok"
    print(json.dumps([asked, answered]))


if __name__ == "__main__":
    main()
