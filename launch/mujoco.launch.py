"""The node, and its arm in MuJoCo."""

from launch.actions import OpaqueFunction

from kinematics_node.ros import launching
from launch import LaunchDescription


def generate_launch_description():
    def nodes(context):
        programs = "kinematics_node", "mujoco_sim"
        return [*(launching.node(context, name) for name in programs), *launching.view(context)]

    return LaunchDescription([*launching.arguments(), OpaqueFunction(function=nodes)])
