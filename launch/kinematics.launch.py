"""The node alone, for a robot whose driver is already running."""

from launch.actions import OpaqueFunction

from kinematics_node.ros import launching
from launch import LaunchDescription


def generate_launch_description():
    def nodes(context):
        return [launching.node(context, "kinematics_node")]

    return LaunchDescription([*launching.arguments(robot=""), OpaqueFunction(function=nodes)])
