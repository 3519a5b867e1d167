"""Every parameter, with its type, default, description and check, for files and the node alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from os import PathLike
from typing import Any

from ..checks import numbers, one_of
from ..errors import DescriptionError, KinematicsError, shown, suggestion
from ..model.dh import CONVENTIONS
from ..model.kinematics import GOALS
from ..model.units import LENGTHS
from ..selection.options import METRICS, SINGULARITY_MODES, Selection
from ..text import UNREADABLE

NUMBER, NUMBERS, TEXT, TEXTS, FLAG = "number", "numbers", "text", "texts", "flag"
# Where MoveIt's launch files put joint_limits.yaml.
MOVEIT_LIMITS = "robot_description_planning.joint_limits."
# Our parameters for which that file may set a default, and its own names for them.
MOVEIT_SCALES = {
    f"motion.{rate}_scale": f"robot_description_planning.default_{rate}_scaling_factor"
    for rate in ("velocity", "acceleration")
}
OBJECTS = "planning.objects."  # and then an object's name, and its keys as in a scene file
NAMED = "robot.named."  # and then the name of a joint configuration
CONTROLLERS = "moveit_simple_controller_manager."  # where MoveIt's launch files put their file
TRAJECTORIES, FORWARD = "trajectory_msgs/JointTrajectory", "std_msgs/Float64MultiArray"
# Lists of name:=value, which may also be written as a mapping.
PAIRS = "robot.xacro_args", "robot.packages"
# Among values whose files have been read: mappings from their names to whether they are in
# degrees, to their unit of length, and to the file that held a description's text.
IN_DEGREES, LENGTH_UNITS, FILES = "in_degrees", "length_units", "files"

Values = Mapping[str, Any]  # parameters by name, each of the kind that the schema gives it

_RULES: dict[str, Callable[[float], bool]] = {
    "finite": lambda x: abs(x) < 1e12,
    "finite or infinite": lambda x: x == x,
    "positive": lambda x: 0 < x < 1e9,
    "zero or more": lambda x: 0 <= x < 1e9,
    "from 0 to 1": lambda x: 0 <= x <= 1,
    "from 0.002 to 0.1": lambda x: 0.002 <= x <= 0.1,
    "above 0 and at most 1": lambda x: 0 < x <= 1,
}


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: str
    default: Any
    description: str
    rule: str | tuple[str, ...] = "finite"  # a key of _RULES, or the choices of a text
    size: int | None = None

    @property
    def changeable(self) -> bool:
        """Whether it can change while the node runs."""
        running = self.name.startswith(("selection.", "motion.", "target.", "robot.tool."))
        running |= self.name.startswith(("servo.scale.", "servo.incoming_command_timeout"))
        running |= self.name in (
            "planning.touching",
            "planning.paddings",
            "planning.ignore_bad_objects",
            "planning.replan",
        )
        return running and self.name != "motion.controller"

    @property
    def constraint(self) -> str:
        if isinstance(self.rule, tuple):
            return "one of " + ", ".join(self.rule)
        return self.rule if self.kind in (NUMBER, NUMBERS) else ""

    def checked(self, value: Any) -> Any:
        """The value in its plain form, or an error that names the parameter."""
        if self.kind in (NUMBERS, TEXTS):
            items = (
                list(value) if hasattr(value, "__len__") and not isinstance(value, str) else [value]
            )
            if self.size not in (None, len(items)):
                raise DescriptionError(
                    f"{self.name} must have {self.size} values, not {len(items)}"
                )
            return [self._item(item, f"{self.name}[{i}]") for i, item in enumerate(items)]
        return self._item(value, self.name)

    def _item(self, value: Any, place: str) -> Any:
        if self.kind in (NUMBER, NUMBERS):
            number = float(numbers(value, place, (), DescriptionError, infinite=True))
            if not _RULES[str(self.rule)](number):
                raise DescriptionError(f"{place} must be {self.rule}, not {number}")
            return number
        if value is False and "off" in self.rule:  # ROS reads a bare `off` as false.
            return "off"
        if not isinstance(value, bool if self.kind == FLAG else str):
            wanted = "true or false" if self.kind == FLAG else "text"
            raise DescriptionError(f"{place} must be {wanted}, not {shown(value)}")
        if isinstance(self.rule, tuple):
            try:
                one_of(value, place, self.rule)
            except KinematicsError as error:
                raise DescriptionError(str(error)) from None
        if not self.name.startswith("robot_description") and UNREADABLE in str(value):
            raise DescriptionError(f"{place} is {shown(value)}: save the file as UTF-8")
        return value


_P = Parameter
_ANY = "finite or infinite"
_ALL = (
    _P("robot_description", TEXT, None, "The text of a URDF."),
    _P("robot_description_semantic", TEXT, None, "The text of an SRDF."),
    _P("robot.file", TEXT, None, "A bundled robot's name, a parameter, URDF or xacro file, or the name or folder of a MoveIt configuration package. Other `robot.*` values override it."),
    _P("robot.srdf", TEXT, None, "An SRDF file. Its group gives the base and the tip."),
    _P("robot.xacro_args", TEXTS, None, "Arguments for xacro, each as `name:=value`, or a mapping."),
    _P("robot.packages", TEXTS, None, "The folders of packages, each as `name:=folder`, or a mapping."),
    _P("robot.name", TEXT, None, "The robot's name, for messages and exports."),
    _P("robot.base_link", TEXT, None, "The base frame. A URDF's is found if it is not given."),
    _P("robot.tip_link", TEXT, None, "The end effector: the frame that targets place. A URDF's is found if there is one sensible choice."),
    _P("robot.joint_names", TEXTS, None, "The driven joints, from base to tip. A URDF names its own."),
    _P("robot.degrees", FLAG, False, "Whether the angles in `robot.*` beside it are in degrees, limits and rates included."),
    _P("robot.length_unit", TEXT, None, "The unit of the lengths in `robot.*` beside it, which are converted to metres.", tuple(LENGTHS)),
    _P("robot.dh.a", NUMBERS, None, "Link lengths."),
    _P("robot.dh.alpha", NUMBERS, None, "Link twists."),
    _P("robot.dh.d", NUMBERS, None, "Offsets along the joint axes."),
    _P("robot.dh.theta", NUMBERS, None, "Joint angles at the zero configuration. Zero by default."),
    _P("robot.dh.joints", TEXT, None, "A letter for each joint: R revolute (the default), P prismatic, A A-pair."),
    _P("robot.dh.rho", NUMBERS, None, "The lift of the A-pairs: one value, or one for each joint. 1 by default."),
    _P("robot.dh.convention", TEXT, "standard", "In `modified`, a row's `a` and `alpha` come before its joint.", CONVENTIONS),
    _P("robot.planar.base", NUMBERS, None, "A planar platform's three base points, as x, y, x, y, x, y.", size=6),
    _P("robot.planar.platform", NUMBERS, None, "Its three platform points, in the platform's frame.", size=6),
    _P("robot.planar.legs", TEXTS, None, "The joints of each leg, such as `RRR` or `RPR`.", size=3),
    _P("robot.planar.actuated", NUMBERS, None, "Which joint of each leg is driven: 0, 1 or 2, from the base.", size=3),
    _P("robot.planar.lengths", NUMBERS, None, "Two link lengths for each leg. Zero by default.", size=6),
    _P("robot.planar.angles", NUMBERS, None, "Four fixed angles for each leg.", size=12),
    _P("robot.stewart.base", NUMBERS, None, "A Gough-Stewart platform's six base points, as x, y, z, x, y, z and so on.", size=18),
    _P("robot.stewart.platform", NUMBERS, None, "Its six platform points, in the platform's frame.", size=18),
    _P("robot.home.xyz", NUMBERS, None, "A platform's home position, which picks its assembly mode.", size=3),
    _P("robot.home.rpy", NUMBERS, None, "Its roll, pitch and yaw.", size=3),
    _P("robot.base.xyz", NUMBERS, None, "The position of a DH table's first frame in the base frame.", size=3),
    _P("robot.base.rpy", NUMBERS, None, "Its roll, pitch and yaw.", size=3),
    _P("robot.tool.xyz", NUMBERS, None, "The position of the tool in a chain's last frame.", size=3),
    _P("robot.tool.rpy", NUMBERS, None, "Its roll, pitch and yaw.", size=3),
    _P("robot.payload.mass", NUMBER, None, "The mass of a load on the tip, in kilograms.", "zero or more"),
    _P("robot.payload.xyz", NUMBERS, None, "Its centre, in the tip's frame.", size=3),
    _P("robot.limits.lower", NUMBERS, None, "Lowest joint values. None by default.", _ANY),
    _P("robot.limits.upper", NUMBERS, None, "Highest joint values. None by default.", _ANY),
    _P("robot.limits.velocity", NUMBERS, None, "Joint speeds; 1 by default. Any limit may be one value for all joints.", "positive"),
    _P("robot.limits.acceleration", NUMBERS, None, "Joint accelerations; 2 by default.", "positive"),
    _P("robot.limits.jerk", NUMBERS, None, "Joint jerks; 20 by default.", "positive"),
    _P("robot.limits.file", TEXT, None, "MoveIt's `joint_limits.yaml`. It overrides a URDF, and the values above override it."),
    _P("target.goal", TEXT, "pose", "What a target fixes; `axis` is the position and the tool axis.", GOALS),
    _P("target.tool_axis", NUMBERS, [0.0, 0.0, 1.0], "The tool axis, in the tip frame.", size=3),
    _P("target.tolerance", NUMBER, 0.0, "The largest residual to accept; 0 for the solver's default.", "zero or more"),
    _P("target.approximate", FLAG, False, "Whether an arm goes to the nearest pose when a target is out of reach."),
    _P("target.servo", FLAG, False, "Whether `target_pose` is followed by the servo, and not by planned moves."),
    _P("selection.singularity", TEXT, Selection.singularity, "Drop a singular solution where a regular one is about as near, always, or never.", SINGULARITY_MODES),
    _P("selection.singular_threshold", NUMBER, Selection.singular_threshold, "The margin below which a solution is singular.", "zero or more"),
    _P("selection.metric", TEXT, Selection.metric, "Rank by weighted distance, or by time at the velocity limits.", METRICS),
    _P("selection.branch", TEXT, "", "`seed` holds the arm on its present branch, and words such as `up noflip` on one that has them; empty for any."),
    _P("selection.weights", NUMBERS, None, "A weight for each joint in the distance.", "zero or more"),
    _P("selection.max_travel", NUMBERS, None, "The farthest that a joint may move for one target; 0 for no cap.", "zero or more"),
    _P("selection.rest", NUMBERS, None, "The joint configuration toward which a redundant arm's free motion is pulled."),
    _P("selection.locked_joints", TEXTS, None, "Joints of a chain that stay where they are."),
    _P("motion.velocity_scale", NUMBER, 1.0, "The share of the velocity limits to use. MoveIt's default scaling factor replaces the default.", "above 0 and at most 1"),
    _P("motion.acceleration_scale", NUMBER, 1.0, "The share of the acceleration and jerk limits to use, likewise.", "above 0 and at most 1"),
    _P("motion.speed_override", NUMBER, 1.0, "The share of its planned speed at which a move runs. A change acts on the running move.", "from 0 to 1"),
    _P("motion.sample_period", NUMBER, 0.01, "Seconds between the points of a trajectory.", "positive"),
    _P("motion.straight_lines", FLAG, False, "Whether the tip moves to a target in a straight line."),
    _P("motion.tool_speed", NUMBER, 0.0, "The tip's top speed on a path; 0 for none.", "zero or more"),
    _P("motion.max_tool_speed", NUMBER, 0.0, "A cap on the tip's speed in every kind of motion; 0 for none.", "zero or more"),
    _P("motion.max_tool_acceleration", NUMBER, 0.0, "A cap on its acceleration, likewise.", "zero or more"),
    _P("motion.torque", FLAG, False, "Whether moves keep the joints' efforts, under the payload and what is held."),
    _P("motion.deviation", NUMBER, 0.0, "How far the tip may stray from a path; 0 for 1/10,000 of the reach.", "zero or more"),
    _P("motion.state_timeout", NUMBER, 0.5, "Seconds after which a joint's state is too old to move from.", "positive"),
    _P("motion.use_state_stamps", FLAG, True, "Whether a state's age counts from its stamp, where that is within a minute of the node's clock."),
    _P("motion.controller", TEXT, "", "A controller whose `follow_joint_trajectory` action takes the trajectories; empty for the topic."),
    _P("motion.margin", NUMBER, 0.12, "Seconds for which each trajectory repeats the one before, so that it may arrive that late. Every move and stop begins that much later.", "from 0 to 1"),
    _P("motion.max_lag", NUMBER, 0.15, "Seconds by which the measured state may trail the set point.", "positive"),
    _P("motion.path_tolerance", NUMBER, 0.0, "The error of a joint at which the controller's action aborts a move; 0 for the controller's own.", "zero or more"),
    _P("motion.goal_tolerance", NUMBER, 0.005, "How near its goal each joint must come to rest, in radians or reaches.", "positive"),
    _P("motion.goal_time", NUMBER, 1.0, "Seconds without progress after which a move counts as not followed.", "positive"),
    _P("planning.group_name", TEXT, "", "The SRDF's group that is the arm. Without an SRDF, the only group that MoveIt requests may name."),
    _P("planning.groups", TEXTS, None, "Several groups of the SRDF, each of which the node drives as an arm, in a namespace of its name."),
    _P("planning.arm_padding", NUMBER, 0.01, "The distance that those arms keep from each other, where the padding is less.", "zero or more"),
    _P("planning.wait_limit", NUMBER, 10.0, "Seconds for which a request may wait for another arm. If that arm is then moving, it also waits for the end of that move.", "positive"),
    _P("planning.as_move_group", FLAG, False, "Whether MoveIt's services, actions and topics have `move_group`'s own names, and both descriptions are published."),
    _P("planning.ignore_bad_objects", FLAG, False, "Whether the arm may move although a message about an obstacle could not be used."),
    _P("planning.check_collisions", FLAG, True, "Whether the node checks for collisions at all."),
    _P("planning.self_check", FLAG, True, "Whether it checks the robot against itself, where the robot has shapes."),
    _P("planning.scene_file", TEXT, "", "A scene file, in YAML or MoveIt's `.scene`. `planning.objects.<name>.*` adds objects, with the keys of that file."),
    _P("planning.padding", NUMBER, 0.0, "The distance to keep from obstacles; 0 for the scene file's, or none.", "zero or more"),
    _P("planning.paddings", TEXTS, None, "Other distances, each as `name length` or `name name length`. The objects may be yet to come."),
    _P("planning.touching", TEXTS, None, "Pairs that may touch, and sink in by 1 mm at most, each as `name name`. Quote a name that has spaces."),
    _P("planning.link_radius", NUMBER, 0.0, "The radius of the capsules of a robot without shapes; 0 for 1/40 of its reach, and no check against itself.", "zero or more"),
    _P("planning.time_limit", NUMBER, 5.0, "Seconds after which the search for a way round gives up.", "zero or more"),
    _P("planning.replan", FLAG, False, "Whether the arm goes round a new obstacle that blocks its move to a goal. Otherwise it brakes."),
    _P("planning.validity_service", TEXT, "", "A `GetStateValidity` service that must accept each solution; empty for none."),
    _P("planning.validity_timeout", NUMBER, 1.0, "Seconds to wait for each of its answers.", "positive"),
    _P("planning.ignore_collisions", FLAG, False, "Whether to serve `avoid_collisions` requests when there is no such service, and the node has nothing to check."),
    _P("sensing.topics", TEXTS, None, "Topics of `PointCloud2`, whose points are obstacles."),
    _P("sensing.resolution", NUMBER, 0.02, "The edge of the cells to which a cloud is thinned.", "positive"),
    _P("sensing.padding", NUMBER, 0.02, "Points nearer than this to the robot, to what it holds or to a known object are taken for a part of it.", "positive"),
    _P("sensing.timeout", NUMBER, 1.0, "Seconds without a usable cloud on a topic, after which no new move begins.", "positive"),
    _P("sensing.remember", FLAG, True, "Whether an obstacle is kept until its sensor sees past it. Otherwise each cloud replaces the one before."),
    _P("servo.file", TEXT, None, "MoveIt Servo's parameter file. Those of its keys that are listed here are read."),
    _P("servo.node_name", TEXT, "servo_node", "The name under which the servo's topics and services are offered; empty for none."),
    _P("servo.move_group_name", TEXT, "", "If it is given, it must be the arm's group."),
    _P("servo.publish_period", NUMBER, 0.01, "Seconds between the servo's set points.", "from 0.002 to 0.1"),
    _P("servo.incoming_command_timeout", NUMBER, 0.1, "Seconds without a command after which the arm brakes.", "positive"),
    _P("servo.command_in_type", TEXT, "unitless", "Whether twists and jogs are from -1 to 1, and then scaled, or in metres and radians a second.", ("unitless", "speed_units")),
    _P("servo.scale.linear", NUMBER, 0.4, "The tip's speed for a unitless command of 1.", "zero or more"),
    _P("servo.scale.rotational", NUMBER, 0.8, "Its rate of turning, likewise.", "zero or more"),
    _P("servo.scale.joint", NUMBER, 0.5, "A joint's speed, likewise.", "zero or more"),
    _P("servo.apply_twist_commands_about_ee_frame", FLAG, True, "Whether a twist turns about the tip. Otherwise it turns about its frame's origin."),
    _P("servo.joint_limit_margins", NUMBERS, None, "How far the servo stays from the ends of the joints' ranges: one value, or one for each joint.", "zero or more"),
    _P("servo.command_out_type", TEXT, TRAJECTORIES, "The second is for a forward position or velocity controller.", (TRAJECTORIES, FORWARD)),
    _P("servo.command_out_topic", TEXT, "", "A forward controller's topic, such as `forward_position_controller/commands`; or a trajectory controller's, if `motion.controller` is empty."),
    _P("servo.publish_joint_positions", FLAG, True, "Whether a forward controller takes positions."),
    _P("servo.publish_joint_velocities", FLAG, False, "Whether it takes velocities. Exactly one of the two must be set."),
    _P("servo.controller_joints", TEXTS, None, "The forward controller's joints, in its own order, if that is not the arm's."),
    _P("servo.max_expected_latency", NUMBER, 0.1, "Seconds by which a trajectory controller gets each set point ahead, in place of `motion.margin`.", "from 0 to 1"),
    _P("servo.cartesian_command_in_topic", TEXT, "~/delta_twist_cmds", "The topic of twists. Here `~` stands for `servo.node_name`."),
    _P("servo.joint_command_in_topic", TEXT, "~/delta_joint_cmds", "The topic of jogs."),
    _P("servo.pose_command_in_topic", TEXT, "~/pose_target_cmds", "The topic of poses."),
    _P("servo.status_topic", TEXT, "~/status", "The topic of the servo's status."),
    _P("simulation.start", NUMBERS, None, "The joint configuration in which a simulated robot starts. By default a platform's home, or mid-range."),
    _P("simulation.world", TEXT, "", "Gazebo's world, as an SDF file; empty for a bare one."),
    _P("simulation.gui", FLAG, False, "Whether `gazebo_sim` opens Gazebo's window."),
    _P("simulation.xyz", NUMBERS, None, "Where the arm's base stands in Gazebo's world.", size=3),
    _P("simulation.rpy", NUMBERS, None, "Its roll, pitch and yaw, in radians.", size=3),
    _P("simulation.skip_missing_meshes", FLAG, False, "Whether `gazebo_sim` goes on without a mesh that it cannot find."),
    _P("simulation.lag", NUMBER, 0.0, "The time constant, in seconds, with which the follower's servos trail their set points.", "zero or more"),
)  # fmt: skip
SCHEMA = {parameter.name: parameter for parameter in _ALL}
# MoveIt Servo has many more keys than we, and a file that we share with it may hold them all.
_SECTIONS = {name.partition(".")[0] for name in SCHEMA} - {"servo"}
_SERVO = [name for name in SCHEMA if name.startswith("servo.")]
_HUMBLE = {"servo.joint_limit_margin": "servo.joint_limit_margins"}


def checked_parameters(given: Values) -> dict[str, Any]:
    """Those of the given parameters that are ours, each checked. Other programs' are left out."""
    values = {}
    for name, value in given.items():
        name = _HUMBLE.get(name := _ours(name), name)
        section = name.partition(".")[0]
        if name in SCHEMA:
            if value is not None:
                values[name] = SCHEMA[name].checked(value)
        elif name.startswith(tuple(f"{pairs}." for pairs in PAIRS)):
            if not isinstance(value, str | float | int | PathLike | None):
                raise DescriptionError(f"{name} must be text or a number, not {shown(value)}")
            values[name] = (
                str(value).lower()
                if isinstance(value, bool)
                else str("" if value is None else value)
            )
        elif name.startswith(NAMED):
            values[name] = Parameter(name, NUMBERS, None, "").checked(value)
        elif (
            name.startswith((MOVEIT_LIMITS, OBJECTS, CONTROLLERS)) or name in MOVEIT_SCALES.values()
        ):
            values[name] = value
        elif section in _SECTIONS or _is_slip(section) or _is_servo_slip(name):
            empty_section = value is None and any(
                key.startswith(f"{name}.") for key in (*SCHEMA, NAMED)
            )
            if not empty_section:
                raise DescriptionError(f"unknown parameter {shown(name)}{suggestion(name, SCHEMA)}")
    return values


def _ours(name: str) -> str:
    return name.removeprefix("moveit_") if name.startswith("moveit_servo.") else name


def _is_servo_slip(name: str) -> bool:
    return name.startswith("servo.") and bool(get_close_matches(name[:80], _SERVO, 1, 0.94))


def _is_slip(section: str) -> bool:
    """Whether a first word is one of ours misspelt, rather than another program's."""
    near = get_close_matches(section[:40].lower(), _SECTIONS, 1, 0.8)
    return bool(near) and abs(len(near[0]) - len(section)) <= 1


def with_defaults(values: Values) -> dict[str, Any]:
    return {**{name: parameter.default for name, parameter in SCHEMA.items()}, **values}


def metres(values: Values, name: str) -> float:
    """What a parameter's lengths are multiplied by."""
    return LENGTHS[values.get(LENGTH_UNITS, {}).get(name, "m")]


def solve_options_from(values: Values) -> dict[str, Any]:
    """The keywords for a chain's `solve` that differ from its defaults."""
    values, goal = with_defaults(values), {}
    if values["target.goal"] != "pose":
        goal = {"goal": values["target.goal"], "tool_axis": values["target.tool_axis"]}
    given = {name: values[f"target.{name}"] for name in ("tolerance", "approximate")}
    return goal | {name: value for name, value in given.items() if value}


def selection_from(values: Values) -> Selection:
    values = with_defaults(values)
    return Selection(
        values["selection.singularity"],
        values["selection.singular_threshold"],
        values["selection.metric"],
        values["selection.weights"] or None,
        [cap or float("inf") for cap in values["selection.max_travel"] or ()] or None,
        values["selection.rest"] or None,
        values["selection.branch"] or None,
    )
