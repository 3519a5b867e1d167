"""A maker's files in the node: xacro arguments, an SRDF's groups and frames, and tools."""

import numpy as np
import pytest
from geometry_msgs.msg import Transform, Vector3
from moveit_msgs.msg import PositionIKRequest, RobotState
from moveit_msgs.srv import GetPositionFK, GetPositionIK
from rcl_interfaces.srv import GetParameters

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.harness.processes import NODE, Harness
from kinematics_node.ros.messages import matrix_of

from ..description.arms import SRDF, TWO_FINGERS, fixed, with_more
from ..support import shifted
from .support import UR, Q, StandIn, arguments, arrive, set_parameter, with_follower
from .test_moveit import stamped

URDF = with_more(fixed("l6", "flange"), fixed("flange", "hand"), TWO_FINGERS)
WRIST = '<group name="wrist"><chain base_link="l3" tip_link="hand"/></group></robot>'
AT = np.array([0.3, 0.5, 0.7, 0.2, 0.9, 0.1])


@pytest.fixture(scope="module")
def moveit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moveit")
    xacro = URDF.replace('name="small"', 'xmlns:xacro="x" name="${2}$(arg name)"')
    (folder / "arm.xacro").write_text(xacro)
    (folder / "arm.urdf").write_text(URDF)
    (folder / "p.yaml").write_text("robot: {file: arm.xacro, xacro_args: {name: small}}")
    values = {"robot_description_semantic": SRDF.replace("</robot>", WRIST)}
    values["robot_description_planning__default_velocity_scaling_factor"] = 0.1
    with Harness() as harness:
        given = arguments(**values, planning__group_name="arm")
        harness.start(NODE, "--params-file", str(folder / "p.yaml"), *given)
        StandIn(harness, [f"j{i + 1}" for i in range(6)], AT)
        harness.connect()
        harness.arm = kn.load(folder / "arm.urdf", tip="flange")
        yield harness


def solved(harness, group, pose, frame="", **more):
    request = PositionIKRequest(group_name=group, pose_stamped=stamped(pose, frame), **more)
    answer = harness.call(GetPositionIK, "compute_ik", ik_request=request)
    return answer.error_code.val, np.array(answer.solution.joint_state.position[:6])


def test_each_group_is_solved_as_itself(moveit):
    moved = AT + np.array([0, 0, 0, 0.1, 0.1, 0.1])
    assert np.allclose(solved(moveit, "arm", moveit.arm.fk(AT + 0.1))[1], AT + 0.1)
    hand = moveit.arm.fk(moved) @ pose_from_rpy((0, 0, 0.05))
    assert np.allclose(solved(moveit, "wrist", hand)[1], moved)
    assert solved(moveit, "wrist", moveit.arm.fk(AT + 0.1))[0] == -31
    assert solved(moveit, "hand", hand)[0] == -31
    assert solved(moveit, "leg", hand)[0] == -15


def test_an_empty_frame_is_the_virtual_joints(moveit):
    state = RobotState()
    state.multi_dof_joint_state.joint_names = ["wheels"]
    state.multi_dof_joint_state.transforms = [Transform(translation=Vector3(x=5.0))]
    in_map = shifted(moveit.arm.fk(AT), 5, 0, 0)
    assert np.allclose(solved(moveit, "arm", in_map, robot_state=state)[1], AT)
    assert np.allclose(
        solved(moveit, "arm", moveit.arm.fk(AT), "base_link", robot_state=state)[1], AT
    )
    answer = moveit.call(GetPositionFK, "compute_fk", fk_link_names=["flange"], robot_state=state)
    assert answer.pose_stamped[0].header.frame_id == "map"
    assert np.allclose(matrix_of(answer.pose_stamped[0].pose), in_map)


def test_moveits_scaling_factor_is_the_default(moveit):
    answer = moveit.call(GetParameters, "get_parameters", names=["motion.velocity_scale"])
    assert answer.values[0].double_value == 0.1


def test_the_tool_changes_only_at_rest(harness):
    with_follower(harness, robot__file="ur5e", simulation__start=Q.tolist())
    answer = harness.ask(UR.fk(Q + 0.5))
    refused = set_parameter(harness, "robot.tool.xyz", [0.0, 0.0, 0.1])
    assert not refused.successful
    assert "moving" in refused.reason
    harness.outcome(answer["stamp"])
    assert not set_parameter(harness, "robot.tool.xyz", [0.0, 0.0, 100.0]).successful
    assert set_parameter(harness, "robot.tool.xyz", [0.0, 0.0, 0.1]).successful
    assert set_parameter(harness, "robot.tool.rpy", [0.0, 0.0, 0.2]).successful
    q = arrive(harness, harness.ask(UR.fk(Q + 0.5)))
    assert np.allclose(UR.fk(q) @ pose_from_rpy((0, 0, 0.1), (0, 0, 0.2)), UR.fk(Q + 0.5))
