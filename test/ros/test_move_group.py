"""The calls of MoveGroupInterface and RViz, and what is refused."""

import time
from xml.etree import ElementTree

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from moveit_msgs import action, msg, srv
from rclpy.action import ActionClient
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from shape_msgs.msg import SolidPrimitive
from std_msgs.msg import String

import kinematics_node as kn
from kinematics_node.harness.processes import Harness
from kinematics_node.ros.messages import pose_message, trajectory_message

from ..support import shifted
from . import panda_cell
from .panda_cell import FINGER, JOINTS, READY
from .support import arrays, standing, with_controller
from .test_scene import box

PAN = np.eye(7)[0]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = panda_cell.package(tmp_path_factory.mktemp("moveit"))
    with Harness() as harness:
        panda_cell.start(harness, folder).arm = kn.load(folder)
        harness.mover = ActionClient(harness.node, action.MoveGroup, "move_action")
        harness.player = ActionClient(harness.node, action.ExecuteTrajectory, "execute_trajectory")
        harness.events = harness.node.create_publisher(String, "trajectory_execution_event", 1)
        harness.wait(
            lambda: harness.mover.server_is_ready() and harness.player.server_is_ready(), "both"
        )
        yield harness


@pytest.fixture
def cell(running):
    assert apply(running, is_diff=False)
    assert move(running, joints(READY)).error_code.val == 1
    return running


def call(harness, kind, name, **fields):
    return harness.call(kind, name, node=harness.namespace, **fields)


def apply(harness, *objects, is_diff=True, **fields):
    scene = msg.PlanningScene(is_diff=is_diff, **fields)
    scene.world.collision_objects = list(objects)
    return call(harness, srv.ApplyPlanningScene, "apply_planning_scene", scene=scene).success


def sent(harness, client, goal):
    future = client.send_goal_async(goal)
    harness.wait(future.done, "the goal to be accepted")
    assert future.result().accepted  # A rejection crashes MoveGroupInterface.
    return future.result().get_result_async()


def result_of(harness, future):
    harness.wait(future.done, "the result", 60)
    status, result = future.result().status, future.result().result
    assert status == (
        GoalStatus.STATUS_SUCCEEDED if result.error_code.val == 1 else GoalStatus.STATUS_ABORTED
    )
    return result


def joints(q, names=JOINTS, tolerance=1e-4):
    near = {"tolerance_above": tolerance, "tolerance_below": tolerance}
    items = [
        msg.JointConstraint(joint_name=n, position=float(x), **near)
        for n, x in zip(names, q, strict=True)
    ]
    return msg.Constraints(joint_constraints=items)


def at(pose, radius=1e-4, angles=(1e-3,) * 3, link="panda_link8"):
    goal, message = msg.Constraints(), pose_message(pose)
    if radius:
        region = msg.BoundingVolume(
            primitives=[SolidPrimitive(type=2, dimensions=[radius])], primitive_poses=[message]
        )
        goal.position_constraints = [
            msg.PositionConstraint(link_name=link, constraint_region=region)
        ]
    if angles:
        sizes = {
            f"absolute_{axis}_axis_tolerance": float(x)
            for axis, x in zip("xyz", angles, strict=True)
        }
        goal.orientation_constraints = [
            msg.OrientationConstraint(link_name=link, orientation=message.orientation, **sizes)
        ]
    return goal


def move_goal(*goals, plan_only=False, diff=None, **fields):
    fields = {"group_name": "panda_arm", "allowed_planning_time": 5.0, **fields}
    fields.setdefault("start_state", msg.RobotState(is_diff=True))
    request = msg.MotionPlanRequest(goal_constraints=list(goals), **fields)
    options = msg.PlanningOptions(
        plan_only=plan_only, planning_scene_diff=diff or msg.PlanningScene(is_diff=True)
    )
    return action.MoveGroup.Goal(request=request, planning_options=options)


def move(harness, *goals, **fields):
    return result_of(harness, sent(harness, harness.mover, move_goal(*goals, **fields)))


def execute(harness, trajectory):
    goal = action.ExecuteTrajectory.Goal(
        trajectory=msg.RobotTrajectory(joint_trajectory=trajectory)
    )
    return result_of(harness, sent(harness, harness.player, goal)).error_code


def latched(harness, topic):
    texts, qos = [], QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    harness.node.create_subscription(String, topic, lambda m: texts.append(m.data), qos)
    return ElementTree.fromstring(harness.wait(lambda: texts, topic)[0])


def test_the_calls_of_move_group_interface_in_their_order(cell):
    assert latched(cell, "robot_description").get("name") == "panda"
    assert latched(cell, "robot_description_semantic").find("group").get("name") == "panda_arm"
    names = call(
        cell,
        srv.GetPlanningScene,
        "get_planning_scene",
        components=msg.PlanningSceneComponents(components=8),
    )
    assert not names.scene.world.collision_objects
    assert (
        call(cell, srv.QueryPlannerInterfaces, "query_planner_interface")
        .planner_interfaces[0]
        .planner_ids
    )
    assert not call(cell, srv.GetPlannerParams, "get_planner_params").params.keys
    call(cell, srv.SetPlannerParams, "set_planner_params")
    slowly = {"max_velocity_scaling_factor": 0.1, "max_acceleration_scaling_factor": 0.1}
    goal = at(pose := shifted(cell.arm.fk(READY), 0.05, 0.1, 0))
    plan = move(cell, goal, plan_only=True, planner_id="RRTConnectkConfigDefault", **slowly)
    assert (plan.error_code.val, plan.planning_time > 0) == (1, True)
    assert plan.trajectory_start.joint_state.position[:7] == pytest.approx(READY, abs=1e-3)
    assert standing(cell, 7) == pytest.approx(READY, abs=1e-3)
    trajectory = plan.planned_trajectory.joint_trajectory
    assert np.abs(arrays(trajectory)[2] / cell.arm.limits.velocity).max() < 0.10001
    assert execute(cell, trajectory).val == 1
    assert np.allclose(cell.arm.fk(standing(cell, 7)), pose, atol=1e-3)
    assert execute(cell, trajectory).val == -4  # The arm is no longer at its start.
    moving = sent(cell, cell.mover, move_goal(joints(READY + 2 * PAN), **slowly))
    cell.wait(lambda: standing(cell)[0] > 0.3, "the arm to set off")
    cell.events.publish(String(data="stop"))
    assert result_of(cell, moving).error_code.val == -7
    assert standing(cell)[0] < 1


def test_the_calls_of_rviz_in_their_order(cell):
    assert call(cell, srv.QueryPlannerInterfaces, "query_planner_interface").planner_interfaces
    scene = call(cell, srv.GetPlanningScene, "get_planning_scene").scene
    assert (scene.robot_model_name, scene.is_diff) == ("panda", False)
    shown, paths = (
        cell.listen(msg.PlanningScene, "monitored_planning_scene"),
        cell.listen(msg.DisplayTrajectory, "display_planned_path"),
    )
    publisher = cell.node.create_publisher(msg.PlanningScene, "planning_scene", 1)
    cell.wait(lambda: shown and publisher.get_subscription_count(), "the state")
    post = cell.arm.fk(READY + 0.7 * PAN)[:3, 3]
    scene.world.collision_objects = [box(place=post)]
    publisher.publish(scene)
    cell.wait(lambda: any(each.world.collision_objects for each in list(shown)), "the post")
    plan = move(cell, joints(READY + 1.4 * PAN), plan_only=True, start_state=scene.robot_state)
    q = arrays(cell.wait(lambda: paths, "the path")[0].trajectory[0].joint_trajectory)[1]
    assert np.array_equal(q, arrays(plan.planned_trajectory.joint_trajectory)[1])
    obstacle = kn.Scene({"post": kn.Box((0.05, 0.05, 0.3), post)})
    assert cell.arm.in_collision(READY + 0.7 * PAN, obstacle)
    assert not cell.arm.in_collision(q, obstacle).any()
    assert execute(cell, plan.planned_trajectory.joint_trajectory).val == 1
    cell.wait(
        lambda: abs(shown[-1].robot_state.joint_state.position[0] - 1.4) < 1e-3, "the new state"
    )


def test_of_several_goals_the_nearest_that_is_free_is_taken(cell):
    poses = cell.arm.fk(READY + np.outer([1.5, 0.5, -0.8], PAN))
    assert apply(cell, box(place=poses[1, :3, 3]))
    assert move(cell, *map(at, poses), max_velocity_scaling_factor=7.0).error_code.val == 1
    assert np.allclose(cell.arm.fk(standing(cell, 7)), poses[2], atol=1e-3)


@pytest.mark.parametrize(
    ("radius", "angles"), [(1e-4, None), (None, (1e-3,) * 3), (0.1, (0.01, 0.01, 4))]
)
def test_a_goal_may_leave_much_open(cell, radius, angles):
    goal = cell.arm.fk(READY + 0.4)
    end = arrays(
        move(cell, at(goal, radius, angles), plan_only=True).planned_trajectory.joint_trajectory
    )[1][-1]
    assert np.linalg.norm(cell.arm.fk(end)[:3, 3] - goal[:3, 3]) <= (radius or np.inf) + 1e-9
    assert not angles or cell.arm.fk(end)[:3, 2] @ goal[:3, 2] > np.cos(0.015)
    assert np.linalg.norm(end - READY) < 0.4 * np.sqrt(7)


def test_what_a_request_adds_holds_for_it_alone(cell):
    rod = msg.AttachedCollisionObject(
        link_name="panda_hand", object=box("rod", (0, 0, 0.3), frame="panda_hand")
    )
    assert apply(cell, box("floor", (0.3, 0, 0.1), [0.2, 0.2, 0.1]))
    low = at(shifted(cell.arm.fk(READY), 0, 0, -0.1))
    assert move(cell, low, plan_only=True).error_code.val == 1
    assert (
        move(cell, low, start_state=msg.RobotState(attached_collision_objects=[rod])).error_code.val
        == -12
    )
    diff = msg.PlanningScene()
    diff.world.collision_objects = [
        box("lid", shifted(cell.arm.fk(READY), 0, 0, -0.22)[:3, 3], [0.3, 0.3, 0.04])
    ]
    assert move(cell, low, diff=diff).error_code.val == -12
    assert move(cell, low, diff=msg.PlanningScene()).error_code.val == 1
    assert (
        len(call(cell, srv.GetPlanningScene, "get_planning_scene").scene.world.collision_objects)
        == 1
    )


def test_what_cannot_be_honoured_is_refused_with_its_code(cell):
    here, free = cell.arm.fk(READY), joints(READY + 0.3 * PAN)
    seen = msg.Constraints(visibility_constraints=[msg.VisibilityConstraint()])
    for code, goals, fields in (
        (-15, [free], {"group_name": "leg"}),
        (-16, [], {}),
        (-16, [msg.Constraints()], {}),
        (-16, [joints([0.0], ["elbow"])], {}),
        (-16, [free], {"path_constraints": seen}),
        (-16, [free], {"trajectory_constraints": msg.TrajectoryConstraints(constraints=[free])}),
        (
            -17,
            [free],
            {"plan_only": True, "start_state": msg.RobotState(joint_state=JointState(name=JOINTS))},
        ),
        (-18, [at(here, link="panda_link3")], {}),
        (-27, [joints(READY + 9 * PAN)], {}),
        (-31, [at(shifted(here, 3, 0, 0))], {}),
        (-11, [free], {"path_constraints": at(np.eye(4), None, (0.1,) * 3)}),
        (-13, [free], {"path_constraints": at(here, None, (0.1,) * 3)}),
        (-27, [free], {"path_constraints": joints(READY, tolerance=0.1)}),
    ):
        error = move(cell, *goals, **fields).error_code
        assert (error.val, bool(error.message)) == (code, True), error
    assert standing(cell, 7) == pytest.approx(READY, abs=1e-3)


@pytest.mark.parametrize("group", ["hand", "panda_arm_hand"])
def test_a_gripper_takes_joint_goals_through_its_own_controller(cell, group):
    def grip(width):
        return move(
            cell, joints([width] * 2, [FINGER, "panda_finger_joint2"]), group_name=group
        ).error_code.val

    assert (grip(0.04), standing(cell, 8)[7]) == (1, 0.04)
    assert apply(cell, box("part", cell.arm.fk(READY)[:3, 3] - (0, 0, 0.1), [0.04] * 3))
    assert (grip(0.0), grip(0.03), standing(cell, 8)[7]) == (-12, 1, 0.03)
    assert apply(cell, is_diff=False)
    both = joints([*READY + PAN, 0.04], [*JOINTS, FINGER])
    assert move(cell, both, group_name=group).error_code.val == (-16 if group == "hand" else -4)


def test_a_strangers_trajectory_is_checked_before_the_arm_moves(cell):
    def sweep(seconds, end=READY + PAN, start=READY, rates=True):
        s = np.linspace(0, 1, 12)[:, None]
        q, v = (
            start + (end - start) * s * s * (3 - 2 * s),
            (end - start) * 6 * s * (1 - s) / seconds,
        )
        message = trajectory_message(
            JOINTS[::-1],
            kn.Trajectory(seconds * s[:, 0], q[:, ::-1].copy(), v[:, ::-1].copy(), 0 * v),
        )
        for point in message.points:
            point.accelerations, point.velocities = [], point.velocities if rates else []
        return message

    broken = sweep(2.0)
    broken.points[4].positions[0] = float("nan")
    assert apply(cell, box(place=cell.arm.fk(READY - 0.5 * PAN)[:3, 3]))
    for code, words, trajectory in (
        (-2, "velocity limit", sweep(0.3)),
        (-2, "position limit", sweep(9.0, READY + 3.1 * PAN)),
        (-2, "'post'", sweep(2.0, READY - PAN)),
        (-2, "not a number", broken),
        (-2, "must increase", sweep(1e-12)),
        (-4, "from where panda_joint1 is", sweep(2.0, start=READY + 0.02 * PAN)),
    ):
        error = execute(cell, trajectory)
        assert (error.val, words in error.message) == (code, True), error
    time.sleep(0.2)
    assert standing(cell, 7) == pytest.approx(READY, abs=1e-3)
    assert execute(cell, sweep(2.0, start=READY + 0.005)).val == 1
    assert execute(cell, sweep(2.0, READY, READY + PAN, rates=False)).val == 1
    assert standing(cell, 7) == pytest.approx(READY, abs=5e-3)


def test_a_table_gets_descriptions_that_load_as_itself(harness, tmp_path):
    with_controller(harness, planning__as_move_group=True)
    for name, topic in ("urdf", "robot_description"), ("srdf", "robot_description_semantic"):
        (tmp_path / name).write_bytes(ElementTree.tostring(latched(harness, topic)))
    arm, table = kn.load(tmp_path / "urdf", srdf=tmp_path / "srdf"), kn.load("ur5e")
    assert np.allclose(arm.fk(arm.named["home"]), table.fk(table.named["home"]))
