"""The node, and its arm in Gazebo (Harmonic or later)."""

from launch.actions import IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from kinematics_node.description.loading import robot_from
from kinematics_node.ros import launching
from kinematics_node.simulation import gazebo
from launch import LaunchDescription


def generate_launch_description():
    def nodes(context):
        namespace = context.launch_configurations["namespace"]
        simulator = launching.shared("launch/gz_sim.launch.py", "ros_gz_sim")
        world = launching.shared("config/world.sdf")
        model = gazebo.gazebo_urdf(robot_from(launching.values(context)))
        return [
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(simulator),
                launch_arguments={"gz_args": f"-r {world}"}.items(),
            ),
            Node(package="ros_gz_sim", executable="create", arguments=["-string", model]),
            Node(
                package="ros_gz_bridge",
                executable="parameter_bridge",
                namespace=namespace,
                arguments=list(gazebo.BRIDGE),
                remappings=[
                    (name, name[1:]) for name in (gazebo.TRAJECTORY_TOPIC, gazebo.STATE_TOPIC)
                ],
            ),
            launching.node(context, "kinematics_node"),
            *launching.view(context),
        ]

    arguments = launching.arguments(use_sim_time="true")
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
