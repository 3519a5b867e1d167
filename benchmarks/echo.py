"""A bare rclpy node that answers each target with one ready-made trajectory of a given size."""

import contextlib
import sys

import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.executors import ExternalShutdownException
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint


def main():
    rclpy.init()
    node, values = rclpy.create_node("echo"), [0.5] * 6
    point = JointTrajectoryPoint(positions=values, velocities=values, accelerations=values)
    trajectory = JointTrajectory(joint_names=list("abcdef"), points=[point] * int(sys.argv[1]))
    publisher = node.create_publisher(JointTrajectory, "echo/joint_trajectory", 10)
    node.create_subscription(
        PoseStamped, "echo/target_pose", lambda _: publisher.publish(trajectory), 10
    )
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
