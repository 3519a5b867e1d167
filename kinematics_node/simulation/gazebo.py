"""A chain as a model for Gazebo, bolted to the world, with its controller and state publisher."""

import numpy as np

from ..errors import InputError
from ..robots import Robot
from .urdf_export import add, axes_of, text_of, urdf_element

TRAJECTORY_TOPIC, STATE_TOPIC = "/joint_trajectory", "/joint_states"
# Arguments for ros_gz_bridge's parameter_bridge: "]" goes to Gazebo, and "[" comes from it.
BRIDGE = (
    f"{TRAJECTORY_TOPIC}@trajectory_msgs/msg/JointTrajectory]gz.msgs.JointTrajectory",
    f"{STATE_TOPIC}@sensor_msgs/msg/JointState[gz.msgs.Model",
    "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock",
)


def gazebo_urdf(arm: Robot) -> str:
    axes, robot = axes_of(arm), urdf_element(arm)
    if len(axes) != arm.dof:
        raise InputError(f"{arm.name} has coupled joints, which Gazebo's controller cannot drive")
    if arm.base_link != "world":
        add(robot, "link", name="world")
        mount = add(robot, "joint", name="world_mount", type="fixed")
        add(mount, "parent", link="world")
        add(mount, "child", link=arm.base_link)
    gazebo = add(robot, "gazebo")
    controller = add(
        gazebo,
        "plugin",
        filename="gz-sim-joint-trajectory-controller-system",
        name="gz::sim::systems::JointTrajectoryController",
    )
    add(controller, "topic", TRAJECTORY_TOPIC)
    start = np.clip(0.0, arm.limits.lower, arm.limits.upper)
    for axis in axes:
        add(controller, "joint_name", axis.name)
        add(controller, "initial_position", axis.value(start))
        add(controller, "position_p_gain", axis.stiffness)
        add(controller, "position_i_gain", axis.integral_gain)
    publisher = add(
        gazebo,
        "plugin",
        filename="gz-sim-joint-state-publisher-system",
        name="gz::sim::systems::JointStatePublisher",
    )
    add(publisher, "topic", STATE_TOPIC)
    return text_of(robot)
