"""pymoveit2, as it comes from PyPI, does a pick and place."""

import threading
import time

import numpy as np
import pytest
import rclpy
from control_msgs.msg import JointTrajectoryControllerState
from pymoveit2 import MoveIt2, MoveIt2Gripper
from rclpy.action import ActionClient
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor

import kinematics_node as kn
from benchmarks.judge import Judge
from kinematics_node.geometry import pose_from_rpy

from . import panda_cell
from .panda_cell import FINGER, JOINTS

DOWN = 1.0, 0.0, 0.0, 0.0
HAND = ["panda_hand", "panda_leftfinger", "panda_rightfinger"]
TABLE, WALL = kn.Box((0.5, 1.0, 0.1), (0.55, 0, 0.05)), kn.Box((0.3, 0.04, 0.3), (0.55, 0, 0.25))
CAN = kn.Cylinder(0.02, 0.1, (0.5, -0.25, 0.152))


@pytest.fixture
def node(harness):
    node = rclpy.create_node("program", namespace=harness.namespace, context=harness.node.context)
    executor = MultiThreadedExecutor(2, context=node.context)
    executor.add_node(node)
    threading.Thread(target=executor.spin, daemon=True).start()
    yield node
    executor.shutdown()


@pytest.mark.parametrize("by_action", [False, True], ids=["plan and execute", "move_action"])
def test_a_can_is_carried_level_past_a_wall(harness, node, tmp_path, by_action):
    folder = panda_cell.package(tmp_path)
    panda_cell.start(harness, folder, simulation__start=[0.5, -0.3, 0.2, -1.2, 0.3, 1.2, 0.0])
    arm, config = kn.load(folder, tip="panda_hand"), folder / "config"
    judge = Judge(config / "panda.urdf", config / "panda.srdf", "panda_link0")
    states = harness.listen(JointTrajectoryControllerState, "arm/controller_state")
    options = {"callback_group": ReentrantCallbackGroup(), "use_move_group_action": by_action}
    moveit = MoveIt2(node, JOINTS, "panda_link0", "panda_hand", "panda_arm", **options)
    hand = MoveIt2Gripper(node, [FINGER], [0.04], [0.022], "hand", **options)
    harness.wait(lambda: moveit.joint_state and hand.joint_state, "the client")
    harness.wait(lambda: moveit.update_planning_scene(), "the scene")

    def objects():
        return {each.id for each in moveit.planning_scene.world.collision_objects}

    def await_scene(*names):
        harness.wait(lambda: moveit.update_planning_scene() and objects() == {*names}, "a change")

    def judged(obstacles, held=None):
        """What the controller has run since the last call."""
        assert moveit.wait_until_executed(), moveit.last_failure()
        q = np.array([state.reference.positions for state in list(states)])
        states.clear()
        judge.place(obstacles, held)
        fingers = np.full((len(q), 2), harness.states[-1].position[7])
        assert not judge.touches_along(np.hstack([q, fingers]))
        return arm.fk(q)

    # pymoveit2 drops a call to a server that DDS has not found yet.
    actions = [each for each in node.waitables if isinstance(each, ActionClient)]
    harness.wait(lambda: all(each.server_is_ready() for each in actions), "the actions")
    harness.wait(lambda: all(each.service_is_ready() for each in node.clients), "the services")
    topics = [each for each in node.publishers if each.topic_name.endswith("collision_object")]
    harness.wait(lambda: all(each.get_subscription_count() for each in topics), "the topics")
    time.sleep(0.5)  # for the node's side to be matched too
    for name, shape in ("table", TABLE), ("wall", WALL):
        moveit.add_collision_box(
            name, shape.size, position=shape.pose[:3, 3], quat_xyzw=(0, 0, 0, 1)
        )
    moveit.add_collision_cylinder(
        "can", 0.1, 0.02, position=CAN.pose[:3, 3], quat_xyzw=(0, 0, 0, 1)
    )
    await_scene("table", "wall", "can")
    fixed = {"table": TABLE, "wall": WALL}

    moveit.move_to_configuration(arm.named["ready"].tolist())
    judged(fixed | {"can": CAN})
    assert harness.states[-1].position[:7] == pytest.approx(arm.named["ready"], abs=5e-3)
    hand.open()
    assert hand.wait_until_executed()
    moveit.move_to_pose(position=(0.5, -0.25, 0.4), quat_xyzw=DOWN)
    judged(fixed | {"can": CAN})
    moveit.move_to_pose(position=(0.5, -0.25, 0.28), quat_xyzw=DOWN, cartesian=True)
    grasp = judged(fixed | {"can": CAN})[-1]
    assert grasp[:3, 3] == pytest.approx((0.5, -0.25, 0.28), abs=1e-4)
    hand.close()
    assert hand.wait_until_executed()
    assert harness.states[-1].position[7] == pytest.approx(0.022)

    moveit.attach_collision_object("can", "panda_hand", HAND)
    await_scene("table", "wall")
    moveit.set_path_orientation_constraint(DOWN, tolerance=(0.09, 0.09, 3.15), parameterization=1)
    moveit.move_to_pose(position=(0.5, 0.25, 0.28), quat_xyzw=DOWN)
    held = {"can": kn.Attached("panda_hand", CAN.moved(np.linalg.inv(grasp)))}
    carried = judged(fixed, held)
    assert np.arccos(-carried[:, 2, 2].clip(-1)).max() < 0.09 * np.sqrt(2)
    assert carried[-1, :3, 3] == pytest.approx((0.5, 0.25, 0.28), abs=1e-3)
    moveit.clear_path_constraints()
    moveit.detach_collision_object("can")
    await_scene("table", "wall", "can")
    hand.open()
    assert hand.wait_until_executed()
    moveit.move_to_configuration(arm.named["ready"].tolist())
    judged(fixed | {"can": CAN.moved(pose_from_rpy((0, 0.5, 0)))})

    moveit.max_velocity = 0.1
    moveit.move_to_configuration((arm.named["ready"] + 2 * np.eye(7)[6]).tolist())
    harness.wait(lambda: harness.states[-1].position[6] > 0.9, "the arm to set off")
    moveit.stop_all_trajectory_execution()
    assert not moveit.wait_until_executed()
    assert moveit.get_last_execution_error_code().val == -7
    assert harness.outcome("")["status"] in ("stopped", "replaced")
    time.sleep(0.5)
    assert harness.states[-1].position[6] < 1.3
