"""The node, and its arm in Gazebo (Harmonic or later) through ros_gz.

The first arm that is launched starts Gazebo. Others, each in a namespace, join its world.
"""

import shlex

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from kinematics_node.description.loading import robot_from
from kinematics_node.ros import launching
from kinematics_node.ros.sim.gazebo import described
from kinematics_node.ros.sim.gazebo_bridged import bridge
from kinematics_node.simulation.gazebo.server import claim, has_display, world_of
from launch import LaunchDescription

ARGUMENTS = {
    "gui": ("auto", "Whether Gazebo's window opens; by default, if there is a display."),
    "world": ("", "An SDF world. The servos are made for a step of 1 ms."),
    "xyz": ("", "Where the arm's base stands in the world, as 'x y z'."),
    "rpy": ("", "Its roll, pitch and yaw."),
}


def simulator(context, world):
    gui = context.launch_configurations["gui"]
    shown = has_display() if gui == "auto" else launching.flag(context, "gui")
    arguments = f"-r {'' if shown else '-s '}{shlex.quote(str(world))}"
    return IncludeLaunchDescription(
        PythonLaunchDescriptionSource(launching.shared("launch/gz_sim.launch.py", "ros_gz_sim")),
        launch_arguments={"gz_args": arguments, "on_exit_shutdown": "true"}.items(),
    )


def nodes(context):
    namespace, lenient = (
        context.launch_configurations["namespace"],
        {"simulation.skip_missing_meshes": True},
    )
    values = launching.values(context) | lenient
    _, names, sdf = described(robot_from(values), values, namespace)
    file, world = world_of(values.get("simulation.world", ""))
    first = claim(world)
    context.extend_globals({f"world_claim_{names.model}": first})  # It holds while it is kept.
    topics, remappings = bridge(names, clock=bool(first))
    xyz, rpy = (values.get(f"simulation.{key}", (0, 0, 0)) for key in ("xyz", "rpy"))
    # `create` puts the model where these options say, whatever its own pose.
    place = [f"-{option}={value}" for option, value in zip("xyzRPY", (*xyz, *rpy), strict=True)]
    return [
        *([simulator(context, file)] if first else []),
        Node(
            package="ros_gz_sim",
            executable="create",
            namespace=namespace,
            arguments=["-world", world, "-name", names.model, "-string", sdf, *place],
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=namespace,
            arguments=topics,
            remappings=remappings,
        ),
        launching.node(context, "gazebo_servos", lenient | {"use_sim_time": False}),
        launching.node(context, "kinematics_node"),
        *launching.view(context),
    ]


def generate_launch_description():
    own = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    arguments = launching.arguments(use_sim_time="true")
    return LaunchDescription([*arguments, *own, OpaqueFunction(function=nodes)])
