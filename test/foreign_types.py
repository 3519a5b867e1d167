"""Builds the types of MoveIt and ros2_control from their wire format, where they are absent."""

import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

INTERFACES = Path(__file__).parents[1] / "interfaces"

# Of moveit_msgs 2.6.0 and Jazzy's control_msgs. Types with the same hash are the same on the wire.
HASHES = {
    "moveit_msgs/srv/GetPositionIK": (
        "054ed6f6f71a09b01b5246c5d80beb4dacc6f444f58df039849c76292933e9e3"
    ),
    "moveit_msgs/srv/GetPositionFK": (
        "2f16ec361a135d84b85a29385abeb9eeb025e39c09038bd6b2826645edc7edad"
    ),
    "moveit_msgs/srv/GetStateValidity": (
        "e9fcd24ae0fd8c2f16d4afe397efaf03427d1f899fe91ecf6cb7f7f1c6ca8720"
    ),
    "moveit_msgs/srv/GetCartesianPath": (
        "b19f501df5d378141d918199894c3ad24533e76021a880b15dc5d62fec8d7b1a"
    ),
    "moveit_msgs/srv/ApplyPlanningScene": (
        "8e6134783db0987c0acedbfd2f16f608a8f7a54e83a7bbb372e851af419f4d72"
    ),
    "control_msgs/action/FollowJointTrajectory": (
        "738ebcb7a2d7cfa42f9f1001cc99ce3a4383d1cfe508015d9be8485e4b1c66f6"
    ),
    "control_msgs/msg/JointTrajectoryControllerState": (
        "51d8dd89cc624cbe9daaeeb4d80d6de9b86168ffdc3be41fefc0953e3c26e480"
    ),
    "control_msgs/action/GripperCommand": (
        "e17c0e644eccf14bea84a0a93e0977182872c2eb7873ca6694900059b46dbc84"
    ),
    "control_msgs/msg/JointJog": (
        "ba249455a20f70168a1acb7bf43b776b72ff1f7eb5fc4cfea443f749e963c6e7"
    ),
    "moveit_msgs/action/MoveGroup": (
        "8c41d70908a2d26b564ddac31e9710f697a753bbd2a4d229542f76271daefc0b"
    ),
    "moveit_msgs/action/ExecuteTrajectory": (
        "e1ed3386f275fc8cea91cc78701074f892e78e583be2f8063eea5616dd1065fc"
    ),
    "moveit_msgs/action/MoveGroupSequence": (
        "4ef5aa8c64409410796b2dc27825b314714521f03748ae615b1cd4ba1dcf5b42"
    ),
    "moveit_msgs/srv/GetMotionPlan": (
        "0e118e1d8d53d5fea8eea309fc06a58239fa0e617864127e7de8399ab7335b27"
    ),
    "moveit_msgs/srv/GetMotionSequence": (
        "bd6447e20442ac640191b0fd00f57ed12810fbd74e0071e95a20c73de343143b"
    ),
    "moveit_msgs/srv/GetPlanningScene": (
        "7ed7e96238b902174d985b0eb739ea08c95377e8e46a6a9014c22497faf79cd2"
    ),
    "moveit_msgs/srv/QueryPlannerInterfaces": (
        "c7550fca36d2ac8b3463b25c723baaf7ecd313d659d23d519c021b519e07b431"
    ),
    "moveit_msgs/srv/GetPlannerParams": (
        "770299091d17ec6f49840b0c5f9fee51a51508c0d5c4b5b561ec3b878fbbfa42"
    ),
    "moveit_msgs/srv/SetPlannerParams": (
        "ad1d0693c449aaa77e5b55619af75e1b34bdcac05acbfcbcffd62819f9ac817d"
    ),
    "moveit_msgs/srv/ServoCommandType": (
        "2065f4daf271249330596d344ecd48f5c2d2a52e3b21b1fc56d99c52b8eeae22"
    ),
    "moveit_msgs/msg/ServoStatus": (
        "882a75f7648d6f8a9bf528e4787f51c58f2d5d88b702e450443d99f270e6936b"
    ),
    "moveit_msgs/msg/DisplayTrajectory": (
        "dd351cbd6d9986eb019306910ec09236a136a02dbc0b3465707cb62f2d56e22b"
    ),
}
_POINT = "trajectory_msgs/JointTrajectoryPoint"
_MULTI = "trajectory_msgs/MultiDOFJointTrajectoryPoint multi_dof"
_GRIP = "float64 position; float64 effort; bool stalled; bool reached_goal"
_PLANNER = "string pipeline_id; string planner_config; string group"
FIELDS = {
    "control_msgs/action/FollowJointTrajectory": "trajectory_msgs/JointTrajectory trajectory; "
    "trajectory_msgs/MultiDOFJointTrajectory multi_dof_trajectory; JointTolerance[] "
    "path_tolerance; JointComponentTolerance[] component_path_tolerance; JointTolerance[] "
    "goal_tolerance; JointComponentTolerance[] component_goal_tolerance; "
    "builtin_interfaces/Duration goal_time_tolerance; ---; int32 error_code; string error_string; "
    f"---; std_msgs/Header header; string[] joint_names; {_POINT} desired; {_POINT} actual; "
    f"{_POINT} error; string[] multi_dof_joint_names; {_MULTI}_desired; {_MULTI}_actual; "
    f"{_MULTI}_error",
    "control_msgs/msg/JointComponentTolerance": "string joint_name; uint16 component; float64 "
    "position; float64 velocity; float64 acceleration",
    "control_msgs/msg/JointTolerance": "string name; float64 position; float64 velocity; float64 "
    "acceleration",
    "control_msgs/msg/JointTrajectoryControllerState": "std_msgs/Header header; string[] "
    f"joint_names; {_POINT} reference; {_POINT} feedback; {_POINT} error; {_POINT} output; "
    f"string[] multi_dof_joint_names; {_MULTI}_reference; {_MULTI}_feedback; {_MULTI}_error; "
    f"{_MULTI}_output; float64 speed_scaling_factor",
    "moveit_msgs/msg/AttachedCollisionObject": "string link_name; CollisionObject object; "
    "string[] touch_links; trajectory_msgs/JointTrajectory detach_posture; float64 weight",
    "moveit_msgs/msg/BoundingVolume": "shape_msgs/SolidPrimitive[] primitives; "
    "geometry_msgs/Pose[] primitive_poses; shape_msgs/Mesh[] meshes; geometry_msgs/Pose[] "
    "mesh_poses",
    "moveit_msgs/msg/CollisionObject": "std_msgs/Header header; geometry_msgs/Pose pose; string"
    " id; object_recognition_msgs/ObjectType type; shape_msgs/SolidPrimitive[] primitives; "
    "geometry_msgs/Pose[] primitive_poses; shape_msgs/Mesh[] meshes; geometry_msgs/Pose[] "
    "mesh_poses; shape_msgs/Plane[] planes; geometry_msgs/Pose[] plane_poses; string[] "
    "subframe_names; geometry_msgs/Pose[] subframe_poses; byte operation; byte ADD=0; byte "
    "REMOVE=1; byte APPEND=2; byte MOVE=3",
    "moveit_msgs/msg/ConstraintEvalResult": "bool result; float64 distance",
    "moveit_msgs/msg/Constraints": "string name; JointConstraint[] joint_constraints; "
    "PositionConstraint[] position_constraints; OrientationConstraint[] "
    "orientation_constraints; VisibilityConstraint[] visibility_constraints",
    "moveit_msgs/msg/ContactInformation": "std_msgs/Header header; geometry_msgs/Point "
    "position; geometry_msgs/Vector3 normal; float64 depth; string contact_body_1; uint32 "
    "body_type_1; string contact_body_2; uint32 body_type_2",
    "moveit_msgs/msg/CostSource": "float64 cost_density; geometry_msgs/Vector3 aabb_min; "
    "geometry_msgs/Vector3 aabb_max",
    "moveit_msgs/msg/JointConstraint": "string joint_name; float64 position; float64 "
    "tolerance_above; float64 tolerance_below; float64 weight",
    "moveit_msgs/msg/MoveItErrorCodes": "int32 val; string message; string source; int32 "
    "SUCCESS=1; int32 FAILURE=99999; int32 PLANNING_FAILED=-1; int32 "
    "PREEMPTED=-7",
    "moveit_msgs/msg/OrientationConstraint": "std_msgs/Header header; geometry_msgs/Quaternion "
    "orientation; string link_name; float64 absolute_x_axis_tolerance; float64 "
    "absolute_y_axis_tolerance; float64 absolute_z_axis_tolerance; uint8 parameterization; "
    "float64 weight",
    "moveit_msgs/msg/PositionConstraint": "std_msgs/Header header; string link_name; "
    "geometry_msgs/Vector3 target_point_offset; BoundingVolume constraint_region; float64 "
    "weight",
    "moveit_msgs/msg/PositionIKRequest": "string group_name; moveit_msgs/RobotState "
    "robot_state; Constraints constraints; bool avoid_collisions; string ik_link_name; "
    "geometry_msgs/PoseStamped pose_stamped; string[] ik_link_names; "
    "geometry_msgs/PoseStamped[] pose_stamped_vector; builtin_interfaces/Duration timeout",
    "moveit_msgs/msg/RobotState": "sensor_msgs/JointState joint_state; "
    "sensor_msgs/MultiDOFJointState multi_dof_joint_state; AttachedCollisionObject[] "
    "attached_collision_objects; bool is_diff",
    "moveit_msgs/msg/VisibilityConstraint": "float64 target_radius; geometry_msgs/PoseStamped "
    "target_pose; int32 cone_sides; geometry_msgs/PoseStamped sensor_pose; float64 "
    "max_view_angle; float64 max_range_angle; uint8 sensor_view_direction; float64 weight",
    "moveit_msgs/srv/GetPositionFK": "std_msgs/Header header; string[] fk_link_names; "
    "RobotState robot_state; ---; geometry_msgs/PoseStamped[] pose_stamped; string[] "
    "fk_link_names; MoveItErrorCodes error_code",
    "moveit_msgs/srv/GetPositionIK": "PositionIKRequest ik_request; ---; RobotState solution; "
    "MoveItErrorCodes error_code",
    "moveit_msgs/srv/GetStateValidity": "RobotState robot_state; string group_name; Constraints"
    " constraints; ---; bool valid; ContactInformation[] contacts; CostSource[] cost_sources; "
    "ConstraintEvalResult[] constraint_result",
    "moveit_msgs/msg/AllowedCollisionEntry": "bool[] enabled",
    "moveit_msgs/msg/AllowedCollisionMatrix": "string[] entry_names; AllowedCollisionEntry[] "
    "entry_values; string[] default_entry_names; bool[] default_entry_values",
    "moveit_msgs/msg/LinkPadding": "string link_name; float64 padding",
    "moveit_msgs/msg/LinkScale": "string link_name; float64 scale",
    "moveit_msgs/msg/ObjectColor": "string id; std_msgs/ColorRGBA color",
    "moveit_msgs/msg/PlanningScene": "string name; RobotState robot_state; string "
    "robot_model_name; geometry_msgs/TransformStamped[] fixed_frame_transforms; "
    "AllowedCollisionMatrix allowed_collision_matrix; LinkPadding[] link_padding; LinkScale[] "
    "link_scale; ObjectColor[] object_colors; PlanningSceneWorld world; bool is_diff",
    "moveit_msgs/msg/PlanningSceneWorld": "CollisionObject[] collision_objects; "
    "octomap_msgs/OctomapWithPose octomap",
    "moveit_msgs/msg/RobotTrajectory": "trajectory_msgs/JointTrajectory joint_trajectory; "
    "trajectory_msgs/MultiDOFJointTrajectory multi_dof_joint_trajectory",
    "moveit_msgs/srv/ApplyPlanningScene": "PlanningScene scene; ---; bool success",
    "moveit_msgs/srv/GetCartesianPath": "std_msgs/Header header; RobotState start_state; string "
    "group_name; string link_name; geometry_msgs/Pose[] waypoints; float64 max_step; float64 "
    "jump_threshold; float64 prismatic_jump_threshold; float64 revolute_jump_threshold; bool "
    "avoid_collisions; Constraints path_constraints; float64 max_velocity_scaling_factor; float64 "
    "max_acceleration_scaling_factor; string cartesian_speed_limited_link; float64 "
    "max_cartesian_speed; ---; RobotState start_state; RobotTrajectory solution; float64 fraction; "
    "MoveItErrorCodes error_code",
    "control_msgs/action/GripperCommand": f"GripperCommand command; ---; {_GRIP}; ---; {_GRIP}",
    "control_msgs/msg/GripperCommand": "float64 position; float64 max_effort",
    "control_msgs/msg/JointJog": "std_msgs/Header header; string[] joint_names; float64[] "
    "displacements; float64[] velocities; float64 duration",
    "moveit_msgs/action/MoveGroup": "MotionPlanRequest request; PlanningOptions planning_options; "
    "---; MoveItErrorCodes error_code; RobotState trajectory_start; RobotTrajectory "
    "planned_trajectory; RobotTrajectory executed_trajectory; float64 planning_time; ---; string "
    "state",
    "moveit_msgs/action/ExecuteTrajectory": "RobotTrajectory trajectory; string[] controller_names;"
    " ---; MoveItErrorCodes error_code; ---; string state",
    "moveit_msgs/action/MoveGroupSequence": "MotionSequenceRequest request; PlanningOptions "
    "planning_options; ---; MotionSequenceResponse response; ---; string state",
    "moveit_msgs/srv/GetMotionPlan": "MotionPlanRequest motion_plan_request; ---; "
    "MotionPlanResponse motion_plan_response",
    "moveit_msgs/srv/GetMotionSequence": "MotionSequenceRequest request; ---; "
    "MotionSequenceResponse response",
    "moveit_msgs/srv/GetPlanningScene": "PlanningSceneComponents components; ---; PlanningScene "
    "scene",
    "moveit_msgs/srv/QueryPlannerInterfaces": "---; PlannerInterfaceDescription[] "
    "planner_interfaces",
    "moveit_msgs/srv/GetPlannerParams": f"{_PLANNER}; ---; PlannerParams params",
    "moveit_msgs/srv/SetPlannerParams": f"{_PLANNER}; PlannerParams params; bool replace; ---",
    "moveit_msgs/srv/ServoCommandType": "int8 JOINT_JOG=0; int8 TWIST=1; int8 POSE=2; int8 "
    "command_type; ---; bool success",
    "moveit_msgs/msg/ServoStatus": "int8 code; string message",
    "moveit_msgs/msg/MotionPlanRequest": "WorkspaceParameters workspace_parameters; RobotState "
    "start_state; Constraints[] goal_constraints; Constraints path_constraints; "
    "TrajectoryConstraints trajectory_constraints; GenericTrajectory[] reference_trajectories; "
    "string pipeline_id; string planner_id; string group_name; int32 num_planning_attempts; float64"
    " allowed_planning_time; float64 max_velocity_scaling_factor; float64 "
    "max_acceleration_scaling_factor; string cartesian_speed_limited_link; float64 "
    "max_cartesian_speed",
    "moveit_msgs/msg/MotionPlanResponse": "RobotState trajectory_start; string group_name; "
    "RobotTrajectory trajectory; float64 planning_time; MoveItErrorCodes error_code",
    "moveit_msgs/msg/PlanningOptions": "PlanningScene planning_scene_diff; bool plan_only; bool "
    "look_around; int32 look_around_attempts; float64 max_safe_execution_cost; bool replan; int32 "
    "replan_attempts; float64 replan_delay",
    "moveit_msgs/msg/WorkspaceParameters": "std_msgs/Header header; geometry_msgs/Vector3 "
    "min_corner; geometry_msgs/Vector3 max_corner",
    "moveit_msgs/msg/TrajectoryConstraints": "Constraints[] constraints",
    "moveit_msgs/msg/GenericTrajectory": "std_msgs/Header header; trajectory_msgs/JointTrajectory[]"
    " joint_trajectory; CartesianTrajectory[] cartesian_trajectory",
    "moveit_msgs/msg/CartesianTrajectory": "std_msgs/Header header; string tracked_frame; "
    "CartesianTrajectoryPoint[] points",
    "moveit_msgs/msg/CartesianTrajectoryPoint": "CartesianPoint point; builtin_interfaces/Duration "
    "time_from_start",
    "moveit_msgs/msg/CartesianPoint": "geometry_msgs/Pose pose; geometry_msgs/Twist velocity; "
    "geometry_msgs/Accel acceleration",
    "moveit_msgs/msg/PlanningSceneComponents": "uint32 components",
    "moveit_msgs/msg/PlannerInterfaceDescription": "string name; string pipeline_id; string[] "
    "planner_ids",
    "moveit_msgs/msg/PlannerParams": "string[] keys; string[] values; string[] descriptions",
    "moveit_msgs/msg/DisplayTrajectory": "string model_id; RobotTrajectory[] trajectory; RobotState"
    " trajectory_start",
    "moveit_msgs/msg/MotionSequenceItem": "MotionPlanRequest req; float64 blend_radius",
    "moveit_msgs/msg/MotionSequenceRequest": "MotionSequenceItem[] items",
    "moveit_msgs/msg/MotionSequenceResponse": "MoveItErrorCodes error_code; RobotState "
    "sequence_start; RobotTrajectory[] planned_trajectories; float64 planning_time",
    "octomap_msgs/msg/Octomap": "std_msgs/Header header; bool binary; string id; float64 "
    "resolution; int8[] data",
    "octomap_msgs/msg/OctomapWithPose": "std_msgs/Header header; geometry_msgs/Pose origin; "
    "octomap_msgs/Octomap octomap",
    "object_recognition_msgs/msg/ObjectType": "string key; string db",
}
USES = {
    "control_msgs": "action_msgs std_msgs builtin_interfaces trajectory_msgs",
    "object_recognition_msgs": "std_msgs",
    "octomap_msgs": "std_msgs geometry_msgs",
    "moveit_msgs": "action_msgs std_msgs geometry_msgs sensor_msgs trajectory_msgs shape_msgs "
    "builtin_interfaces object_recognition_msgs octomap_msgs",
}
WITHOUT_CPP = (
    "list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX"
    ' "^rosidl_typesupport[a-z_]*_cpp:")\n'
)


def install(package, folder):
    """From our own interface package, with its name, files and dependencies replaced."""
    shutil.copytree(INTERFACES, folder, ignore=shutil.ignore_patterns("*.msg", "*.srv", "*.action"))
    files = []
    for name, fields in FIELDS.items():
        owner, kind, title = name.split("/")
        if owner == package:
            files.append(f"{kind}/{title}.{kind}")
            (folder / files[-1]).write_text(fields.replace("; ", "\n") + "\n")
    for name in "package.xml", "pyproject.toml":
        text = (folder / name).read_text()
        (folder / name).write_text(text.replace("kinematics_node_interfaces", package))
    (folder / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.16)\nproject({package})\n"
        f"foreach(name ament_cmake rosidl_default_generators {USES[package]})\n"
        "  find_package(${name} REQUIRED)\nendforeach()\n"
        # No C++ node uses them, and its type support would take most of the time.
        f"{WITHOUT_CPP}"
        f"rosidl_generate_interfaces({package} {' '.join(files)} DEPENDENCIES {USES[package]})\n"
        "ament_package()\n"
    )
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    # These are only for tests, and build twice as fast without optimisation.
    subprocess.run([*pip, "--no-build-isolation", "-Ccmake.build-type=None", folder], check=True)


def is_there(package):
    """A sourced ROS has its own. Ours is built again if it lacks a type."""
    if not (found := find_spec(package)):
        return False
    share = Path(sys.prefix, "share")
    wanted = (share / f"{name}.json" for name in FIELDS if name.startswith(f"{package}/"))
    return not found.origin.startswith(sys.prefix) or all(map(Path.exists, wanted))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        for package in USES:
            if not is_there(package):
                install(package, Path(temporary, package))
