"""What the launch files share."""

from pathlib import Path
from typing import Any

from ament_index_python import get_package_share_directory
from launch.actions import DeclareLaunchArgument
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext

from ..description.loading import robot_from
from ..description.schema import checked_parameters
from ..description.sources import resolved
from ..errors import DescriptionError, shown
from ..robots.chain_mechanism import ChainMechanism
from ..simulation.urdf_export import urdf_of
from .parameter_files import read_parameters

_PACKAGE = "kinematics_node"
# Each argument's default and description.
_ARGUMENTS = {
    "robot": ("ursula", "A bundled robot, a parameter, URDF or xacro file, or a MoveIt package."),
    "base_link": ("", "The base of a URDF's chain."),
    "tip_link": ("", "The tip of a URDF's chain."),
    "xacro_args": ("", "Arguments for a xacro file, as 'name:=value other:=value'."),
    "packages": ("", "The folders of packages that are not installed, as 'name:=folder'."),
    "srdf": ("", "MoveIt's SRDF."),
    "group": ("", "The SRDF's group that is the arm."),
    "joint_limits": ("", "MoveIt's joint_limits.yaml."),
    "scene": ("", "A file of obstacles."),
    "controller": ("", "A controller whose follow_joint_trajectory action takes the trajectories."),
    "as_move_group": ("false", "Whether the node stands in for MoveIt's move_group."),
    "servo": ("", "MoveIt Servo's parameter file."),
    "start": ("", "The joint values at which a simulated robot starts, as '0 -1.2 1.4'."),
    "params_file": ("", "A file of further parameters."),
    "namespace": ("", "The namespace of the nodes."),
    "use_sim_time": ("false", "Whether the nodes run on /clock."),
    "rviz": ("false", "Whether a simulation is shown in RViz."),
}
_PARAMETERS = {
    "robot": "robot.file",
    "base_link": "robot.base_link",
    "tip_link": "robot.tip_link",
    "xacro_args": "robot.xacro_args",
    "packages": "robot.packages",
    "srdf": "robot.srdf",
    "group": "planning.group_name",
    "joint_limits": "robot.limits.file",
    "scene": "planning.scene_file",
    "controller": "motion.controller",
    "servo": "servo.file",
    "world": "simulation.world",
}
_NUMBERS = {"start": "simulation.start", "xyz": "simulation.xyz", "rpy": "simulation.rpy"}


def arguments(**defaults: str) -> list[DeclareLaunchArgument]:
    return [
        DeclareLaunchArgument(name, default_value=defaults.get(name, default), description=text)
        for name, (default, text) in _ARGUMENTS.items()
    ]


def shared(path: str, package: str = _PACKAGE) -> str:
    return str(Path(get_package_share_directory(package), path))


def values(context: LaunchContext) -> dict[str, Any]:
    """The parameters that the nodes will have, with their files read."""
    given = context.launch_configurations
    stated = {name: given[key] for key, name in _PARAMETERS.items() if given.get(key)}
    further = read_parameters(Path(given["params_file"])) if given["params_file"] else {}
    return resolved(further | checked_parameters(stated | _numbers(context)))


def _numbers(context: LaunchContext) -> dict[str, list[float]]:
    values = {}
    for key, name in _NUMBERS.items():
        if text := context.launch_configurations.get(key):
            try:
                values[name] = [float(word) for word in text.strip("[]").replace(",", " ").split()]
            except ValueError:
                raise DescriptionError(f"{key} must be numbers, not {shown(text)}") from None
    return values


def node(context: LaunchContext, executable: str, more: dict[str, Any] | None = None) -> Node:
    """One of this package's nodes. The file named by `robot` may hold any of its parameters."""
    given = dict(context.launch_configurations)
    files = [given["params_file"]] if given["params_file"] else []
    path = Path(given["robot"]).expanduser()
    if path.is_file() or (given["robot"] and (path / "config").is_dir()):
        given["robot"] = str(path.absolute())
        if path.suffix.lower() in (".yaml", ".yml"):
            files.insert(0, given.pop("robot"))
    stated: dict[str, Any] = {
        name: _text(given[key]) for key, name in _PARAMETERS.items() if given.get(key)
    }
    if flag(context, "as_move_group"):
        stated["planning.as_move_group"] = True
    # As arguments, the files reach the node's own reader, which is more tolerant than launch's.
    reading = [word for file in files for word in ("--params-file", file)]
    return _node(
        context,
        _PACKAGE,
        executable,
        stated | _numbers(context) | (more or {}),
        ros_arguments=reading,
    )


def view(context: LaunchContext) -> list[Node]:
    if not flag(context, "rviz"):
        return []
    robot = robot_from(values(context))
    options = ["-d", shared("config/kinematics.rviz"), "-f", robot.base_link]
    nodes = [_node(context, "rviz2", "rviz2", {}, arguments=options)]
    if isinstance(robot, ChainMechanism):
        model = {"robot_description": _text(urdf_of(robot))}
        nodes.append(_node(context, "robot_state_publisher", "robot_state_publisher", model))
    return nodes


def _node(
    context: LaunchContext, package: str, executable: str, values: dict[str, Any], **more: Any
) -> Node:
    return Node(
        package=package,
        executable=executable,
        namespace=context.launch_configurations["namespace"],
        parameters=[{"use_sim_time": flag(context, "use_sim_time"), **values}],
        output="screen",
        **more,
    )


def flag(context: LaunchContext, name: str) -> bool:
    return context.launch_configurations[name].lower() in ("true", "1")


def _text(value: str) -> ParameterValue:
    """Launch would read a plain string as YAML."""
    return ParameterValue(value, value_type=str)
