import json
import time
from pathlib import Path

import moveit_msgs
import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseStamped
from kinematics_node_interfaces.msg import Waypoint
from kinematics_node_interfaces.srv import PlanPath
from moveit_msgs.msg import (
    Constraints,
    JointConstraint,
    OrientationConstraint,
    PositionConstraint,
    PositionIKRequest,
    RobotState,
)
from moveit_msgs.srv import GetPositionFK, GetPositionIK, GetStateValidity
from sensor_msgs.msg import JointState
from shape_msgs.msg import SolidPrimitive
from std_msgs.msg import Header

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.harness.processes import NODE, Harness
from kinematics_node.ros.messages import matrix_of, pose_message
from kinematics_node.simulation.urdf_export import urdf_of

from ..foreign_types import HASHES
from ..support import ELBOW_UP, shifted
from .support import START, UR, StandIn, arguments

MORE = """
  <link name="floor"/><link name="camera"/><link name="finger"/>
  <joint name="stand" type="fixed"><parent link="floor"/><child link="base"/>
    <origin xyz="0 0 1"/></joint>
  <joint name="clamp" type="fixed"><parent link="tool0"/><child link="camera"/>
    <origin xyz="0.1 0 0"/></joint>
  <joint name="grip" type="prismatic"><parent link="tool0"/><child link="finger"/>
    <limit lower="0" upper="0.1" velocity="1"/></joint>
</robot>"""
RANKED = UR.solve(START, ELBOW_UP).q


def started(harness, folder, **values):
    (folder / "ur.urdf").write_text(urdf_of(UR.internal).replace("</robot>", MORE))
    ends = {"robot__base_link": "base", "robot__tip_link": "tool0", "planning__self_check": False}
    harness.start(NODE, *arguments(robot__file=str(folder / "ur.urdf"), **ends, **values))
    harness.arm = StandIn(harness, [*UR.joint_names, "grip"], [*ELBOW_UP, 0.02])
    harness.connect()
    return harness


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    with Harness() as harness:
        yield started(harness, tmp_path_factory.mktemp("plain"), planning__group_name="arm")


def stamped(pose, frame="base"):
    return PoseStamped(header=Header(frame_id=frame), pose=pose_message(pose))


def state(**positions):
    return RobotState(
        joint_state=JointState(name=list(positions), position=list(positions.values()))
    )


def compute_ik(harness, **fields):
    request = PositionIKRequest(**{"group_name": "arm", "pose_stamped": stamped(START), **fields})
    answer = harness.call(GetPositionIK, "compute_ik", ik_request=request)
    joints = answer.solution.joint_state
    return answer.error_code.val, dict(zip(joints.name, joints.position, strict=True))


def arm_of(positions):
    return np.array([positions[name] for name in UR.joint_names])


def within(name, position, tolerance):
    ends = {"tolerance_above": tolerance, "tolerance_below": tolerance}
    return Constraints(
        joint_constraints=[JointConstraint(joint_name=name, position=position, **ends)]
    )


@pytest.mark.parametrize("name", HASHES)
def test_the_types_are_upstreams_on_the_wire(name):
    share = Path(moveit_msgs.__file__).parents[4] / "share"
    hashes = json.loads((share / f"{name}.json").read_text())["type_hashes"]
    assert hashes[0]["hash_string"] == f"RIHS01_{HASHES[name]}"


def test_an_empty_seed_is_the_current_state_and_the_reply_is_the_whole_robot(plain):
    code, positions = compute_ik(plain)
    assert code == 1
    assert np.allclose(arm_of(positions), ELBOW_UP)
    assert positions["grip"] == 0.02


def test_a_partial_seed_and_joint_constraints_pick_the_branch(plain):
    seed = ELBOW_UP.copy()
    seed[2] = -2.5
    code, positions = compute_ik(plain, robot_state=state(elbow_joint=-2.5, grip=0.05))
    assert np.allclose(arm_of(positions), UR.solve(START, seed).q[0])
    assert positions["grip"] == 0.05
    code, positions = compute_ik(plain, constraints=within("wrist_2_joint", 1.5, 0.2))
    assert code == 1
    assert np.allclose(arm_of(positions), RANKED[np.abs(RANKED[:, 4] - 1.5) < 0.2][0])


@pytest.mark.parametrize(
    "fields",
    [
        {"pose_stamped": stamped(shifted(START, 0, 0, 1), "")},
        {"pose_stamped": stamped(np.eye(4), "tool0")},
        {"pose_stamped": stamped(START @ pose_from_rpy((0.1, 0, 0))), "ik_link_name": "camera"},
        {
            "pose_stamped": PoseStamped(),
            "pose_stamped_vector": [stamped(START)],
            "ik_link_names": ["tool0"],
        },
        {"timeout": Duration(nanosec=1)},
    ],
)
def test_other_ways_to_say_the_same_pose(plain, fields):
    code, positions = compute_ik(plain, **fields)
    assert code == 1
    assert np.allclose(arm_of(positions), ELBOW_UP)


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"pose_stamped": stamped(shifted(START, 5, 0, 0))}, -31),
        ({"constraints": within("elbow_joint", 0.0, 0.01)}, -31),
        ({"group_name": "legs"}, -15),
        ({"constraints": Constraints(position_constraints=[PositionConstraint()])}, -16),
        ({"constraints": within("knee", 0.0, 1.0)}, -16),
        ({"pose_stamped_vector": [stamped(START)] * 2}, -16),
        ({"robot_state": state(elbow_joint=float("nan"))}, -17),
        ({"ik_link_name": "elbow_joint_link"}, -18),
        ({"ik_link_name": "nose"}, -18),
        ({"pose_stamped": stamped(START, "map")}, -21),
        ({"avoid_collisions": True}, -22),
    ],
)
def test_error_codes(plain, fields, code):
    assert compute_ik(plain, **fields) == (code, {})


def test_position_and_orientation_constraints_filter_the_solutions(plain):
    answer = plain.call(
        GetPositionFK,
        "compute_fk",
        fk_link_names=["elbow_joint_link"],
        robot_state=state(**dict(zip(UR.joint_names, RANKED[5].tolist(), strict=True))),
    )
    header, elbow = answer.pose_stamped[0].header, answer.pose_stamped[0].pose
    about = {"header": header, "link_name": "elbow_joint_link"}
    ball = PositionConstraint(**about)
    ball.constraint_region.primitives = [SolidPrimitive(type=2, dimensions=[0.001])]
    ball.constraint_region.primitive_poses = [elbow]
    tolerances = {f"absolute_{axis}_axis_tolerance": 0.001 for axis in "xyz"}
    turns = [
        OrientationConstraint(
            orientation=elbow.orientation, parameterization=kind, **about, **tolerances
        )
        for kind in (0, 1)
    ]
    for fields in (
        {"position_constraints": [ball]},
        *({"orientation_constraints": [t]} for t in turns),
    ):
        code, positions = compute_ik(plain, constraints=Constraints(**fields))
        assert code == 1
        assert np.allclose(arm_of(positions), RANKED[5])
    elbow.position.z += 0.01
    assert compute_ik(plain, constraints=Constraints(position_constraints=[ball]))[0] == -31


def test_compute_fk_before_any_joint_state_takes_the_default_values(harness):
    harness.start(NODE, *arguments(robot__file="ur5e", robot__limits__lower=[1.0] + [-3.0] * 5))
    answer = harness.call(GetPositionFK, "compute_fk", fk_link_names=["tool0"])
    default = [(1 + 2 * np.pi) / 2, 0, 0, 0, 0, 0]
    assert np.allclose(matrix_of(answer.pose_stamped[0].pose), UR.fk(default))


def test_compute_fk_takes_any_link_in_any_frame(plain):
    answer = plain.call(GetPositionFK, "compute_fk", fk_link_names=["tool0", "finger"])
    on_floor = shifted(START, 0, 0, 1)
    assert answer.error_code.val == 1
    assert answer.pose_stamped[0].header.frame_id == "floor"
    assert np.allclose(matrix_of(answer.pose_stamped[0].pose), on_floor)
    assert np.allclose(
        matrix_of(answer.pose_stamped[1].pose), on_floor @ pose_from_rpy((0.02, 0, 0))
    )
    fields = {"header": Header(frame_id="tool0"), "robot_state": state(grip=0.07)}
    answer = plain.call(GetPositionFK, "compute_fk", fk_link_names=["nose", "finger"], **fields)
    assert answer.error_code.val == -18
    assert answer.fk_link_names == ["finger"]
    assert answer.pose_stamped[0].pose.position.x == pytest.approx(0.07)


def test_a_stale_state_is_no_seed(plain):
    messages, plain.arm.messages = plain.arm.messages, []
    time.sleep(0.7)
    whole = state(**dict(zip(UR.joint_names, ELBOW_UP.tolist(), strict=True)))
    codes = compute_ik(plain)[0], compute_ik(plain, robot_state=whole)[0]
    plain.arm.messages = messages
    plain.wait(plain.answers, "a fresh state")
    assert codes == (-23, 1)


def test_a_parameter_ignores_collisions(harness, tmp_path):
    assert (
        compute_ik(
            started(harness, tmp_path, planning__ignore_collisions=True), avoid_collisions=True
        )[0]
        == 1
    )


def test_the_validity_service_picks_among_the_ranked_postures(harness, tmp_path):
    started(harness, tmp_path, planning__validity_service="check", planning__validity_timeout=5.0)
    assert compute_ik(harness, avoid_collisions=True)[0] == -22
    assert harness.ask(START)["status"] == "unchecked"
    offered, names, rule = [], set(), [lambda q: q[2] < 0]

    def check(request, response):
        names.update(request.robot_state.joint_state.name)
        offered.append(np.array(request.robot_state.joint_state.position[-6:]))
        response.valid = bool(rule[0](offered[-1]))
        return response

    harness.node.create_service(GetStateValidity, "check", check)
    harness.wait(lambda: harness.ask(START)["status"] == "ok", "the service to be found")
    offered.clear()
    first = int((RANKED[:, 2] < 0).argmax())
    assert np.allclose(arm_of(compute_ik(harness, avoid_collisions=True)[1]), RANKED[first])
    assert first
    assert np.allclose(offered, RANKED[: first + 1])
    assert np.allclose(harness.arm.trajectory_to(START)[1][-1], RANKED[first])
    rule[0] = lambda q: UR.fk(q)[1, 3] < START[1, 3] + 0.05
    end = shifted(START, 0, 0.1, 0)
    path = harness.call(
        PlanPath, "plan_path", waypoints=[Waypoint(pose=pose_message(end))], from_seed=True
    )
    assert path.status == kn.Status.INVALID
    assert 0.5 <= path.fraction < 0.8
    assert compute_ik(harness, pose_stamped=stamped(end), avoid_collisions=True)[0] == -31
    assert harness.ask(end)["status"] == "invalid"
    compute_ik(harness, avoid_collisions=True, robot_state=state(grip=0.01, conveyor=1.0))
    assert names == {*UR.joint_names, "grip"}
