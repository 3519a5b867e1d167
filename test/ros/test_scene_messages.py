"""MoveIt's messages change the scene as they change MoveIt's."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from moveit_msgs import msg, srv
from shape_msgs.msg import SolidPrimitive

import kinematics_node as kn
from kinematics_node.collision.inventory import Inventory
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.model.constraints import Oriented
from kinematics_node.ros.messages import pose_message
from kinematics_node.ros.moveit import constraints
from kinematics_node.ros.moveit.scene.changes import with_object, with_scene

from ..support import shifted
from .support import UR, Q, arrays, set_parameter, with_controller
from .test_scene import GOAL, box

REMOVE, MOVE = 1, 3
LINKS = "link_1", "link_2", "tool0"


def here(header):
    return np.eye(4)


def changed(known, *objects, attached=(), **fields):
    scene = msg.PlanningScene(is_diff=True, **fields)
    scene.world.collision_objects = list(objects)
    scene.robot_state.attached_collision_objects = list(attached)
    return with_scene(known, scene, here)


def matrix(names, allowed=(), defaults=()):
    rows = [msg.AllowedCollisionEntry(enabled=[{a, b} in allowed for b in names]) for a in names]
    return msg.AllowedCollisionMatrix(
        entry_names=names,
        entry_values=rows,
        default_entry_names=defaults,
        default_entry_values=[True] * len(defaults),
    )


def scene_of(known):
    return known.scene(LINKS, kn.Scene())


POST = changed(Inventory({}), box())


def test_a_removal_and_an_addition_apply_in_their_order():
    gone, back = box(operation=REMOVE), box(place=(1, 2, 3))
    assert changed(POST, gone, back).items["post"].pose[:3, 3].tolist() == [1, 2, 3]
    assert not changed(POST, back, gone).items


def test_a_detach_comes_before_the_world():
    grasp = msg.AttachedCollisionObject(link_name="tool0", object=box(size=None))
    held = changed(POST, box(operation=REMOVE), attached=[grasp])
    assert held.items["post"].link == "tool0"
    release = msg.AttachedCollisionObject(object=box(operation=REMOVE))
    item = changed(held, box(place=(1, 2, 3)), attached=[release]).items["post"]
    assert (item.link, item.pose[:3, 3].tolist()) == ("", [1, 2, 3])


def test_what_an_object_was_allowed_goes_with_it():
    allowing = matrix(["post", "tool0"], [{"post", "tool0"}], ["post"])
    known = changed(POST, allowed_collision_matrix=allowing)
    assert len(scene_of(known).allowed) == len(LINKS)
    assert not scene_of(changed(known, box(operation=REMOVE), box())).allowed


def test_an_entry_wins_over_a_default():
    known = changed(POST, allowed_collision_matrix=matrix(["post", "tool0"], defaults=["post"]))
    assert scene_of(known).allowed == {frozenset(("post", link)) for link in LINKS[:2]}


def test_a_move_takes_the_poses_of_its_shapes():
    message = box(place=(0, 0, 0))
    message.primitives.append(SolidPrimitive(type=2, dimensions=[0.1]))
    message.primitive_poses = [pose_message(pose_from_rpy((x, 0, 0))) for x in (1, 2)]
    known = with_object(Inventory({}), message, here)
    message.operation = bytes([MOVE])
    message.primitive_poses = [pose_message(pose_from_rpy((0, y, 0))) for y in (3, 4)]
    placed = with_object(known, message, here).items["post"].placed
    assert [shape.pose[:3, 3].tolist() for shape in placed] == [[0, 3, 0], [0, 4, 0]]
    del message.primitive_poses[0]
    with pytest.raises(kn.KinematicsError, match="2 shapes, but the move has 1"):
        with_object(known, message, here)


def test_a_links_padding_changes_that_link_alone_and_never_lessens_ours():
    paddings = [
        msg.LinkPadding(link_name=k, padding=x)
        for k, x in zip(LINKS, (0.0, 0.0, 0.05), strict=True)
    ]
    scene = scene_of(changed(Inventory({}, padding=0.01), box(), link_padding=paddings))
    assert (scene.padding, dict(scene.paddings)) == (0.01, {"tool0": 0.05})


@pytest.mark.parametrize(("humble", "axis"), [(True, 0), (False, 1)])
def test_a_rotation_vector_is_about_the_targets_axes_on_humble(monkeypatch, humble, axis):
    monkeypatch.setattr(constraints, "IS_HUMBLE", humble)
    wanted = pose_from_rpy((0, 0, 0), (0, 0, np.pi / 2))
    item = msg.OrientationConstraint(
        orientation=pose_message(wanted).orientation, parameterization=1
    )
    (read,) = constraints.link_constraints(msg.Constraints(orientation_constraints=[item]))
    assert isinstance(read.constraint, Oriented)
    angles = read.constraint.angles(wanted @ pose_from_rpy((0, 0, 0), (0.3, 0, 0)))
    assert angles == pytest.approx(0.3 * np.eye(3)[axis])


def test_waypoints_in_the_tips_frame_each_count_from_the_last(harness):
    steps = [pose_message(pose_from_rpy((0, 0, 0.03)))] * 3
    request = {"waypoints": steps, "max_velocity_scaling_factor": 2.0}
    request["header"] = box(frame="tool0").header
    answer = with_controller(harness).call(
        srv.GetCartesianPath, "compute_cartesian_path", **request
    )
    end = UR.fk(arrays(answer.solution.joint_trajectory)[1][-1])
    assert np.allclose(end, UR.fk(Q) @ pose_from_rpy((0, 0, 0.09)), atol=1e-6)


def test_a_bad_object_holds_the_arm_until_it_is_sent_again_or_removed(harness):
    publisher = with_controller(harness).node.create_publisher(
        msg.CollisionObject, "collision_object", 10
    )
    reports = harness.listen(DiagnosticArray, "/diagnostics")
    harness.wait(publisher.get_subscription_count, "the node")

    def status_after(message, wanted):
        publisher.publish(message)
        harness.wait(lambda: harness.ask(shifted(UR.fk(Q), 0, 0, 0.01))["status"] == wanted, wanted)

    for cure in box(), box(operation=REMOVE):
        status_after(box(frame="nowhere"), "bad_scene")
        harness.wait(lambda: reports and "'post'" in reports[-1].status[0].message, "a diagnosis")
        assert reports[-1].status[0].level == DiagnosticStatus.ERROR
        status_after(cure, "ok")
    status_after(box(size=[np.nan] * 3), "bad_scene")
    assert set_parameter(harness, "planning.ignore_bad_objects", True).successful
    assert harness.ask(UR.fk(GOAL))["status"] == "ok"
