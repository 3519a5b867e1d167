"""A program that sends the node two poses, and waits until the arm is at each.

Start the node and an arm first, each in a terminal of its own:

    python -m kinematics_node.ros --ros-args -p robot.file:=ur5e
    python -m kinematics_node.ros.follower --ros-args -p robot.file:=ur5e
"""

import sys

import rclpy
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from kinematics_node_interfaces.action import MoveToPose
from rclpy.action import ActionClient

rclpy.init()
node = rclpy.create_node("example_client")
client = ActionClient(node, MoveToPose, "kinematics_node/move_to_pose")
if not client.wait_for_server(timeout_sec=30.0):
    sys.exit("The node is not running.")


def awaited(future):
    rclpy.spin_until_future_complete(node, future)
    return future.result()


for y in -0.2, 0.2:
    down = Pose(position=Point(x=-0.4, y=y, z=0.3), orientation=Quaternion(x=1.0, w=0.0))
    goal = awaited(client.send_goal_async(MoveToPose.Goal(target=PoseStamped(pose=down))))
    result = awaited(goal.get_result_async()).result
    if result.status != "arrived":
        sys.exit(f"{result.status}: {result.reason}")
    print(f"It has arrived, within {1e3 * result.position_error:.2f} mm.")
