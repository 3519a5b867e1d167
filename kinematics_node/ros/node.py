"""The kinematics node."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from ..description.build import build_robot
from ..description.schema import IN_DEGREES, LENGTH_UNITS, checked_parameters
from ..errors import DescriptionError, KinematicsError, warnings_to
from ..kernels import first_start
from ..model.tolerances import NEAR_SINGULAR
from ..motion.preparing import prepare, prepare_moves
from ..robots import Chain, Platform, Robot
from ..selection import filters
from .context import NodeContext
from .control.execution import Move
from .messages import pose_message
from .parameters import Settings
from .refusal import explained
from .running import RobotNode, run
from .scene.guard import Guard
from .topics.targets import Targets

# Deep enough for several publishers, and shallow enough that no queued state is old.
_STATES = QoSProfile(depth=8, reliability=ReliabilityPolicy.BEST_EFFORT)
_REHEARSALS = 3
_TICK = 0.02  # s between looks at how a move goes


class KinematicsNode(RobotNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("kinematics_node", **options)

    def start(self, robot: Robot) -> None:
        if isinstance(robot, Platform) and robot.home is None:
            raise DescriptionError(
                "robot.home.xyz is missing, and picks a platform's assembly mode"
            )
        self._shared = NodeContext(self, robot, Settings.of(robot, self.values))
        self.add_on_set_parameters_callback(self._on_parameters)
        _prepare(self._shared)
        if isinstance(robot, Platform):
            self._poses = self.create_publisher(PoseStamped, "~/platform_pose", 10)
        self.create_subscription(JointState, "joint_states", self._on_state, _STATES)
        targets, context = Targets(self._shared), self._shared
        self._ticking: list[Callable[[float], None]] = [
            targets.continuity.tick,
            Guard(context).tick,
        ]
        self._offer_optional_services(targets)
        stopping = lambda _: context.commands.take_over(), context.brakes
        context.serve(Trigger, "~/stop", self._stop, _refuse_stop, *stopping)
        self.create_timer(_TICK, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info(f"Ready: {robot.name}, {robot.dof} joints, {robot.method}.")

    def _offer_optional_services(self, targets: Targets) -> None:
        absent = "solve_ik, solve_fk, plan_path or move_to_pose"
        if find_spec("kinematics_node_interfaces"):
            from .services.kinematics import Services

            Services(self._shared)
            absent = "" if find_spec("kinematics_node_interfaces.action") else "move_to_pose"
        if absent:
            self.get_logger().warning(
                f"No {absent}, because kinematics_node_interfaces is not built, or is an old "
                "build. Run `colcon build --base-paths . interfaces`, or `make interfaces`."
            )
        else:
            from .services.move_action import MoveAction

            self._ticking.append(MoveAction(self._shared, targets).tick)
        if find_spec("moveit_msgs"):
            from .services.cartesian_path import CartesianPathService
            from .services.groups import Groups
            from .services.moveit import MoveItServices
            from .services.planning_scene import SceneServices

            groups = Groups()
            for services in MoveItServices, SceneServices, CartesianPathService:
                services(self._shared, groups)
        else:
            self.get_logger().info("None of MoveIt's topics and services: moveit_msgs is absent.")

    def _on_state(self, message: JointState) -> None:
        context, robot = self._shared, self._shared.robot
        context.states.update(message, context.settings.values["motion.use_state_stamps"])
        if isinstance(robot, Platform):
            pose = context.states.follow_platform(robot, context.timeout)
            if pose is not None:
                stamped = PoseStamped(header=message.header, pose=pose_message(pose))
                stamped.header.frame_id = robot.base_link
                self._poses.publish(stamped)

    def _tick(self) -> None:
        self._shared.commands.watch(self._shared.settings)
        for tick in self._ticking:
            tick(_TICK)

    def _stop(self, ticket: int, response: Trigger.Response) -> None:
        braking = self._shared.commands.stop(ticket, Move(None, self._shared.settings))
        response.success, response.message = True, f"at rest in {braking.duration:.3f} s"

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            changes = {p.name: p.value for p in parameters}
            values = {k: v for k, v in self.values.items() if k not in changes}
            values |= checked_parameters(changes)
            if tool := [name for name in changes if name.startswith("robot.tool.")]:
                values = self._change_tool(values, tool)
            else:
                self._shared.settings = Settings.of(self._shared.robot, values)
        except KinematicsError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.values = values
        return SetParametersResult(successful=True)

    def _change_tool(self, values: dict[str, Any], names: list[str]) -> dict[str, Any]:
        """The new values are in the units of the node's own parameters, not of `robot.file`'s."""
        if not isinstance(self._shared.robot, Chain):
            raise DescriptionError(f"{names[0]} is for arms, not platforms")
        for note, unit in (IN_DEGREES, "robot.degrees"), (LENGTH_UNITS, "robot.length_unit"):
            stated = self.get_parameter(unit).value
            values[note] = {k: v for k, v in values[note].items() if k not in names}
            values[note] |= dict.fromkeys(names, stated) if stated else {}
        with warnings_to(self.get_logger().warning):
            settings = Settings.of(build_robot(values), values)
        self._shared.change_robot(settings)
        return values


def _refuse_stop(response: Trigger.Response, error: Exception) -> None:
    response.message = explained(error)[1]


def _prepare(context: NodeContext) -> None:
    """Load everything. On a first start, compile only what a usual target needs before opening."""
    robot = context.robot
    if first_start.is_stored(partial(prepare, robot)):
        return
    if isinstance(robot, Chain):
        limits, middle = robot.limits, robot.internal.middle
        room = np.minimum((limits.upper - limits.lower) / 2, robot.internal.units)
        for q in middle + room * np.random.default_rng(0).uniform(-1, 1, (_REHEARSALS, robot.dof)):
            if robot.internal.fast is None or robot.ik(robot.fk(q)).margin.min() > NEAR_SINGULAR:
                context.settings.usual.solve(robot.fk(q), middle)
        filters.prepare()
    else:
        robot.prepare()
    prepare_moves()
    first_start.in_background(partial(prepare, robot))


def main() -> None:
    run(KinematicsNode)
