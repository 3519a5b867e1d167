"""The node among obstacles, with an arm that lags."""

import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from moveit_msgs import msg, srv
from sensor_msgs.msg import JointState
from shape_msgs.msg import Mesh, MeshTriangle, Plane, SolidPrimitive
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

import kinematics_node as kn
from benchmarks import problems
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.harness.processes import NODE, Harness
from kinematics_node.ros.messages import point_message, pose_message

from ..collision.judging import CapsuleJudge, assert_rules_kept, dense
from ..support import scene_robot, shifted
from .support import UR, Q, StandIn, arguments, arrays, set_parameter, with_controller

GOAL = Q + 1.4 * np.eye(6)[0]
PLACE, SIZE = UR.fk(Q + 0.9 * np.eye(6)[0])[:3, 3], [0.05, 0.05, 0.3]
POST = kn.Scene({"post": kn.Box(SIZE, PLACE)}, self_check=False)
STATED = {"planning__objects__post__box": SIZE, "planning__objects__post__xyz": PLACE.tolist()}
SLOW = {"selection__max_travel": 2.0, "motion__velocity_scale": 0.15}


def box(name="post", place=PLACE, size=SIZE, operation=0, frame=""):
    message = msg.CollisionObject(id=name, pose=pose_message(pose_from_rpy(place)))
    message.operation, message.header.frame_id = bytes([operation]), frame
    message.primitives = [SolidPrimitive(type=1, dimensions=size)] if size else []
    return message


def apply(harness, *objects, attached=(), is_diff=True):
    scene = msg.PlanningScene(is_diff=is_diff)
    scene.world.collision_objects = list(objects)
    scene.robot_state.attached_collision_objects = list(attached)
    return harness.call(srv.ApplyPlanningScene, "apply_planning_scene", scene=scene).success


def state(q, names=UR.joint_names):
    return msg.RobotState(joint_state=JointState(name=names, position=list(map(float, q))))


def contacts(harness, *given):
    answer = harness.call(srv.GetStateValidity, "check_state_validity", robot_state=state(*given))
    assert answer.valid != bool(answer.contacts)
    return {contact.contact_body_2 for contact in answer.contacts}


def touched(states):
    return UR.in_collision([s.position[:6] for s in states.copy()], POST).any()


@pytest.mark.parametrize("jitter", [None, 0.0, 1e-3])
def test_it_goes_round_for_one_target_and_for_a_stream(harness, jitter):
    with_controller(harness, **STATED, **SLOW)
    states, random = harness.listen(JointState, "joint_states"), np.random.default_rng(0)
    scene, pace = POST, kn.Pace(velocity_scale=0.15)
    near = kn.Selection(max_travel=2.0)
    alone = kn.plan_move(UR, UR.fk(GOAL), Q, scene=scene, pace=pace, selection=near).trajectory
    stamp, end = harness.send(UR.fk(GOAL)), time.monotonic() + alone.duration + 0.5
    while jitter is not None and time.monotonic() < end:
        time.sleep(0.03)
        stamp = harness.send(shifted(UR.fk(GOAL), *random.uniform(-jitter, jitter, 3)))
    assert jitter is None or np.abs(states[-1].position[:6] - GOAL).max() < 0.1
    assert harness.outcome(stamp)["status"] == "arrived"
    assert not touched(states)


def test_an_obstacle_that_appears_makes_it_brake(harness):
    with_controller(harness, **SLOW)
    publisher = harness.node.create_publisher(msg.CollisionObject, "collision_object", 10)
    assert apply(harness, box("far", (5, 5, 5)))
    harness.wait(publisher.get_subscription_count, "the subscription")
    states, stamp = harness.listen(JointState, "joint_states"), harness.send(UR.fk(GOAL))
    harness.wait(lambda: states and states[-1].position[0] > Q[0] + 0.1, "the arm to move")
    publisher.publish(box())
    outcome = harness.outcome(stamp)
    assert (outcome["status"], "'post'" in outcome["reason"]) == ("collision", True)
    assert harness.outcome(harness.send(UR.fk(GOAL)))["status"] == "arrived"
    assert not touched(states)


def test_a_search_holds_up_neither_a_stop_nor_a_newer_target(harness):
    wall = {"planning__objects__wall__box": [3.0, 0.01, 3.0]}
    wall["planning__objects__wall__xyz"] = (
        2.0 * PLACE / np.linalg.norm(PLACE[:2]) * (0.9, 0.9, 0)
    ).tolist()
    wall["planning__objects__wall__rpy"] = [0.0, 0.0, float(np.arctan2(PLACE[1], PLACE[0]))]
    locked = {"selection__locked_joints": UR.joint_names[1:], "selection__max_travel": 2.0}
    with_controller(harness, **wall, **locked, planning__time_limit=60.0)
    harness.send(UR.fk(GOAL))
    time.sleep(0.3)
    assert not harness.statuses
    assert harness.ask(UR.fk(Q - 0.1 * np.eye(6)[0]), timeout=10)["status"] == "ok"
    assert harness.statuses[0].name == "superseded"
    harness.wait(lambda: harness.outcomes, "the arm to arrive")
    harness.send(UR.fk(GOAL))
    time.sleep(0.3)
    assert harness.call(Trigger, "stop", timeout=10).success
    assert harness.wait(lambda: list(harness.statuses)[2:], "a status", 10)[0].name == "superseded"


@pytest.fixture(scope="module")
def standing():
    with Harness() as harness:
        harness.start(NODE, *arguments(robot__file="ur5e", planning__link_radius=0.03))
        harness.arm = StandIn(harness, q=Q)
        harness.connect(controller=True)
        yield harness


def test_objects_are_added_moved_picked_up_and_removed(standing):
    tip, middle = UR.fk(Q)[:3, 3], Q + 0.9 * np.eye(6)[0]
    markers = standing.listen(MarkerArray, "kinematics_node/scene")
    assert apply(standing, box(), is_diff=False)
    assert (contacts(standing, Q), contacts(standing, middle)) == (set(), {"post"})
    assert standing.ask(UR.fk(middle))["status"] == "collision"
    assert apply(standing, box(place=tip - (0, 0, 0.19), size=None, operation=3))
    assert not contacts(standing, middle)
    held = msg.AttachedCollisionObject(link_name="tool0", object=box(size=None))
    floor = msg.CollisionObject(id="floor", planes=[Plane(coef=[0.0, 0.0, -2.0, 0.0])])
    assert apply(standing, floor, attached=[held])
    low = UR.solve(shifted(UR.fk(Q), 0, 0, 0.3 - tip[2]), Q).q[0]
    assert contacts(standing, low) == {"floor"}
    frames = lambda: {m.ns: m.header.frame_id for m in markers[-1].markers} if markers else {}  # noqa: E731
    standing.wait(lambda: frames().get("post") == "tool0", "the markers")
    held.object.operation = bytes([1])
    assert apply(standing, box(operation=1), attached=[held])
    assert not contacts(standing, low)


def test_a_bad_object_changes_nothing(standing):
    corners = [point_message(UR.fk(Q)[:3, 3] + step) for step in np.eye(3) - 1 / 3]
    sheet = msg.CollisionObject(id="sheet", meshes=[Mesh(vertices=corners)])
    sheet.meshes[0].triangles = [MeshTriangle(vertex_indices=[0, 1, 2])]
    assert apply(standing, sheet, is_diff=False)
    sheet.meshes[0].triangles = [MeshTriangle(vertex_indices=[0, 1, 3])]
    for bad in sheet, box(size=[1.0, np.nan, 1.0]), box(frame="moon"), box(operation=3), box(""):
        assert not apply(standing, box("sheet", operation=1), bad)
    assert contacts(standing, Q) == {"sheet"}


@pytest.mark.parametrize("avoid", [True, False])
def test_avoid_collisions_is_honoured(standing, avoid):
    start = UR.fk(Q)
    table = box("table", start[:3, 3] - (0, 0, 0.18), [0.3, 0.3, 0.1])
    assert apply(standing, table, is_diff=False)
    goal = pose_message(shifted(start, 0, 0, -0.2))
    path = standing.call(
        srv.GetCartesianPath, "compute_cartesian_path", waypoints=[goal], avoid_collisions=avoid
    )
    assert (path.error_code.val, path.fraction) == (1, pytest.approx(1 - avoid / 2, abs=0.01))
    depth = start[2, 3] - UR.fk(arrays(path.solution.joint_trajectory)[1][-1])[2, 3]
    assert depth == pytest.approx(0.2 * path.fraction, abs=0.005)
    asked = msg.PositionIKRequest(pose_stamped=PoseStamped(pose=goal), avoid_collisions=avoid)
    code = standing.call(srv.GetPositionIK, "compute_ik", ik_request=asked).error_code.val
    assert code == (-31 if avoid else 1)


@pytest.mark.parametrize("checking", [True, False])
def test_a_robot_with_meshes_is_checked_against_itself_by_default(harness, checking):
    arm, (urdf, srdf) = scene_robot("ur5"), problems.files("ur5")
    files = {"robot__file": str(urdf), "robot__srdf": str(srdf)}
    files |= zip(("robot__base_link", "robot__tip_link"), problems.ENDS["ur5"], strict=True)
    harness.start(NODE, *arguments(**files, **{} if checking else {"planning__self_check": False}))
    StandIn(harness, arm.joint_names, Q)
    harness.connect(controller=True)
    q = np.random.default_rng(0).uniform(-3, 3, (300, 6))
    pose = next(p for p in arm.fk(q) if arm.solve(p, Q, scene=kn.Scene()).status == "collision")
    assert harness.ask(pose)["status"] == ("collision" if checking else "ok")


def test_a_box_is_picked_from_beside_its_neighbour_and_set_down(harness):
    def down(y, z=0.0):
        return pose_from_rpy((-0.5, y, 0.3 + z), (np.pi, 0, 0))

    size, start = [0.1, 0.1, 0.1], UR.solve(down(-0.2, 0.15), Q).q[0]
    rules = {"planning__touching": ["link_5 box"], "planning__paddings": ["box second 0.002"]}
    values = {"simulation__start": start.tolist(), "planning__padding": 0.01, **rules}
    with_controller(harness, **values, planning__link_radius=0.02, selection__branch="seed")
    places = {
        "table": (-0.5, 0, 0.13),
        "first": (-0.5, -0.095, 0.23),
        "second": (-0.5, 0.305, 0.23),
    }
    sizes = {"table": [0.4, 0.8, 0.1], "first": size, "second": size}
    objects = [box(name, place, sizes[name]) for name, place in places.items()]
    assert apply(harness, *objects, box("box", (-0.5, -0.2, 0.23), size))
    assert harness.outcome(harness.send(down(-0.2)))["status"] == "arrived"

    held = msg.AttachedCollisionObject(link_name="tool0", object=box("box", size=None))
    assert apply(harness, attached=[held])
    harness.trajectories = harness.listen(JointTrajectory, "joint_trajectory")
    assert harness.ask(down(0.2))["status"] == "collision"
    assert set_parameter(harness, "planning.touching", ["box table"]).successful
    assert not set_parameter(harness, "planning.touching", ["box"]).successful
    assert harness.ask(down(0.2, -0.002))["status"] == "collision"
    assert harness.outcome(harness.send(down(0.2)))["status"] == "arrived"

    scene = kn.Scene(
        {name: kn.Box(sizes[name], place) for name, place in places.items()},
        attached={"box": kn.Attached("tool0", kn.Box(size, (0, 0, 0.07)))},
        padding=0.01,
        paddings={("box", "second"): 0.002},
        touching=[("box", "table")],
    )
    sent = harness.trajectories[0]
    assert_rules_kept(CapsuleJudge(UR, 0.02), scene, dense(kn.Trajectory(*arrays(sent))))
