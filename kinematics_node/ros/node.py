"""The kinematics node."""

import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_srvs.srv import Empty

from ..description.arms import groups_of
from ..description.build import build_robot
from ..description.scene_file import rules_from
from ..description.schema import IN_DEGREES, LENGTH_UNITS, checked_parameters
from ..errors import DescriptionError, KinematicsError, warnings_to
from ..execution.preparing import prepare, prepare_moves
from ..execution.settings import Settings
from ..kernels import first_start
from ..model.tolerances import NEAR_SINGULAR
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Mechanism
from ..robots.platform_mechanism import PlatformMechanism
from ..selection import filters
from .arms import contexts_of
from .context import NodeContext
from .control.operator import offer_commands
from .messages import pose_message, seconds
from .queues import subscribe
from .running import RobotNode, run
from .servo.interface import ServoInterface
from .topics.targets import Targets

# Deep enough for several publishers, and shallow enough that no queued state is old.
_STATES = QoSProfile(depth=8, reliability=ReliabilityPolicy.BEST_EFFORT)
_REHEARSALS = 3
_EVENTS_HEARD = 0.05  # of each second


class KinematicsNode(RobotNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("kinematics_node", **options)

    @property
    def waitables(self) -> Iterator[Any]:
        """Each topic has handlers that warn of a mismatched QoS, and they slow every turn.

        So the executor is shown them only now and then. Their events wait until it is.
        """
        heard = time.monotonic() % 1 < _EVENTS_HEARD
        return (each for each in super().waitables if heard or not hasattr(each, "event_type"))

    def start(self, robot: Mechanism) -> None:
        if isinstance(robot, PlatformMechanism) and robot.home is None:
            raise DescriptionError(
                "robot.home.xyz is missing, and picks a platform's assembly mode"
            )
        if groups_of(self.values):
            self._arms = contexts_of(self, self.values)
            self._shared = self._arms[0].at_home()
        else:
            self._shared = NodeContext(self, self, Settings.of(robot, self.values))
            self._arms = [self._shared]
        self.add_on_set_parameters_callback(self._on_parameters)
        for arm in self._arms:
            _prepare(arm)
        if isinstance(robot, PlatformMechanism):
            self._poses = self.create_publisher(PoseStamped, "~/platform_pose", 10)
        subscribe(self, JointState, "joint_states", self._on_state, qos=_STATES)
        for arm in self._arms:
            self._offer_services(arm, Targets(arm))
            offer_commands(arm, [arm.driver])
            if isinstance(robot, ChainMechanism) and arm.settings.values["servo.node_name"]:
                ServoInterface(arm)
        if self._shared.arms:
            offer_commands(self._shared, self._shared.drivers)
        self._offer_scene_services()
        self.get_logger().info(f"Ready: {robot.name}, {robot.dof} joints, {robot.method}.")

    def finish(self) -> None:
        for driver in self._shared.drivers:
            driver.finish()

    def _offer_services(self, arm: NodeContext, targets: Targets) -> None:
        absent = "solve_ik, solve_fk, plan_path or move_to_pose"
        if find_spec("kinematics_node_interfaces"):
            from .services.kinematics import Services

            Services(arm)
            absent = "" if find_spec("kinematics_node_interfaces.action") else "move_to_pose"
        if absent:
            self.get_logger().warning(
                f"No {absent}, because kinematics_node_interfaces is not built, or is an old "
                "build. Run `colcon build --base-paths . interfaces`, or `make interfaces`."
            )
        else:
            from .services.move_action import Actions

            Actions(arm, targets)

    def _offer_scene_services(self) -> None:
        context, log = self._shared, self.get_logger()
        prefixes = ["~/"] + [""] * context.settings.values["planning.as_move_group"]
        for name in (f"{prefix}clear_octomap" for prefix in prefixes):
            context.serve(
                Empty, name, lambda *_: context.sensors.clear(), lambda _, e: log.error(str(e))
            )
        if find_spec("moveit_msgs"):
            from .moveit.offering import offer_moveit

            offer_moveit(self._shared)
        elif self.values.get("planning.as_move_group"):
            raise DescriptionError(
                "planning.as_move_group is set, but moveit_msgs is not installed"
            )
        else:
            self.get_logger().info("None of MoveIt's topics and services: moveit_msgs is absent.")

    def _on_state(self, message: JointState) -> None:
        context, robot = self._shared, self._shared.robot
        stamp = seconds(message.header.stamp), context.settings.values["motion.use_state_stamps"]
        for arm in self._arms:
            arm.states.update(message.name, message.position, message.velocity, *stamp)
        context.sensors.on_state(message)
        if isinstance(robot, PlatformMechanism):
            pose = context.states.follow_platform(robot, context.timeout)
            if pose is not None:
                stamped = PoseStamped(header=message.header, pose=pose_message(pose))
                stamped.header.frame_id = robot.base_link
                self._poses.publish(stamped)

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            changes = {p.name: p.value for p in parameters}
            values = {k: v for k, v in self.values.items() if k not in changes}
            values |= checked_parameters(changes)
            rules = rules_from(values)
            if tool := [name for name in changes if name.startswith("robot.tool.")]:
                values = self._change_tool(values, tool)
            else:
                self._configure(values)
        except KinematicsError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if any(name.startswith("planning.") for name in changes):
            self._shared.keeper.ignores_faults = values.get("planning.ignore_bad_objects", False)
            self._shared.keeper.set_rules(rules)
        self.values = values
        return SetParametersResult(successful=True)

    def _configure(self, values: dict[str, Any]) -> None:
        """No arm takes the values unless all can."""
        groups = [{"planning.group_name": group} for group in self._shared.arms] or [{}]
        pairs = zip(self._arms, groups, strict=True)
        for arm, settings in [(arm, Settings.of(arm.robot, values | own)) for arm, own in pairs]:
            arm.driver.executor.configure(settings)

    def _change_tool(self, values: dict[str, Any], names: list[str]) -> dict[str, Any]:
        """The new values are in the units of the node's own parameters, not of `robot.file`'s."""
        if not isinstance(self._shared.robot, ChainMechanism):
            raise DescriptionError(f"{names[0]} is for arms, not platforms")
        if self._shared.arms:
            raise DescriptionError(f"{names[0]} cannot change while the node drives several arms")
        for note, unit in (IN_DEGREES, "robot.degrees"), (LENGTH_UNITS, "robot.length_unit"):
            stated = self.get_parameter(unit).value
            values[note] = {k: v for k, v in values[note].items() if k not in names}
            values[note] |= dict.fromkeys(names, stated) if stated else {}
        with warnings_to(self.get_logger().warning):
            settings = Settings.of(build_robot(values), values)
        self._shared.change_robot(settings)
        return values


def _prepare(context: NodeContext) -> None:
    """Load everything. On a first start, compile only what a usual target needs before opening."""
    robot = context.robot
    if first_start.is_stored(partial(prepare, robot)):
        return
    if isinstance(robot, ChainMechanism):
        limits, middle = robot.limits, robot.middle
        room = np.minimum((limits.upper - limits.lower) / 2, robot.units)
        for q in middle + room * np.random.default_rng(0).uniform(-1, 1, (_REHEARSALS, robot.dof)):
            if robot.fast is None or robot.ik(robot.fk(q)).margin.min() > NEAR_SINGULAR:
                context.settings.usual.solve(robot.fk(q), middle)
        filters.prepare()
    else:
        robot.prepare()
    prepare_moves()
    first_start.in_background(partial(prepare, robot))


def main() -> None:
    run(KinematicsNode)
