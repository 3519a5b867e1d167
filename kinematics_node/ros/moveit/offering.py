"""Offering what the installed moveit_msgs has types for."""

from importlib.util import find_spec

from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from ...description.srdf_export import srdf_of
from ...robots.chain_mechanism import ChainMechanism
from ...simulation.urdf_export import urdf_of
from ..context import NodeContext
from .cartesian_path import CartesianPathService
from .groups import Groups
from .kinematics import MoveItServices
from .scene.services import SceneServices

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def offer_moveit(context: NodeContext) -> None:
    groups, as_move_group = Groups(), context.settings.values["planning.as_move_group"]
    prefix = "" if as_move_group else "~/"
    for services in MoveItServices, SceneServices, CartesianPathService:
        services(context, groups, prefix)
    if find_spec("moveit_msgs.action"):
        from .move_group import MoveGroup

        MoveGroup(context, groups, prefix)
    if as_move_group:
        _publish_descriptions(context)


def _publish_descriptions(context: NodeContext) -> None:
    robot, values = context.robot, context.settings.values
    if not isinstance(robot, ChainMechanism):
        context.node.get_logger().warning("A platform has no URDF, so none is published.")
        return
    tree = robot.tree
    urdf = values["robot_description"] if tree else urdf_of(robot)
    srdf = tree and values["robot_description_semantic"]
    srdf = srdf or srdf_of(robot, values["planning.group_name"] or "manipulator")
    for topic, text in ("robot_description", urdf), ("robot_description_semantic", srdf):
        context.node.create_publisher(String, topic, _LATCHED).publish(String(data=text))
