"""`ok` means that a controller has the trajectory, and `arrived` that the arm is there."""

import signal
import sys
import time

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from kinematics_node_interfaces.action import FollowPath, MoveToJoints, MoveToPose
from kinematics_node_interfaces.msg import Waypoint
from kinematics_node_interfaces.srv import PlanPath
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from kinematics_node.harness.processes import NODE, Harness
from kinematics_node.ros.messages import pose_message, time_message

from ..support import shifted
from .support import UR, Q, StandIn, arguments, misbehave, set_parameter, standing, with_controller

HERE, THERE = UR.fk([Q, Q + np.array([1.5, 0, 0, 0, 0, 0])])


@pytest.fixture(scope="module", params=["topic", "action"])
def running(request):
    with Harness() as harness:
        with_controller(harness, request.param, bench__jitter=1e-4)
        harness.way = request.param
        harness.mover = ActionClient(harness.node, MoveToPose, "kinematics_node/move_to_pose")
        harness.wait(harness.mover.server_is_ready, "the action")
        yield harness


@pytest.fixture
def cell(running):
    for fault in "blocked", "inactive":
        misbehave(running, fault, False)
    time.sleep(0.6)
    assert running.outcome(running.ask(HERE)["stamp"])["status"] == "arrived"
    running.steps.clear()
    return running


def move_to(harness, pose, feedback=None):
    goal = MoveToPose.Goal(target=PoseStamped(pose=pose_message(pose)))
    sent = harness.mover.send_goal_async(goal, feedback)
    harness.wait(sent.done, "the goal to be accepted")
    return sent.result()


def result_of(harness, handle):
    future = handle.get_result_async()
    harness.wait(future.done, "the result")
    return future.result().status, future.result().result


def set_off(harness):
    harness.wait(lambda: standing(harness)[0] > Q[0] + 0.1, "the arm to set off")


def test_a_move_is_replaced_and_the_next_arrives(cell):
    first = cell.ask(THERE)["stamp"]
    set_off(cell)
    second = cell.outcome(cell.ask(shifted(HERE, 0, 0, 0.1))["stamp"])
    assert cell.outcome(first)["status"] == "replaced"
    assert float(cell.outcome(first)["joint_error"]) > 0.1
    assert second["status"] == "arrived"
    assert float(second["position_error"]) < 1e-3
    assert np.allclose(UR.fk(standing(cell)), shifted(HERE, 0, 0, 0.1), atol=1e-3)


def test_a_blocked_arm_has_not_followed_and_starts_again_from_where_it_is(cell):
    stamp = cell.ask(THERE)["stamp"]
    set_off(cell)
    misbehave(cell, "blocked", True)
    outcome = cell.outcome(stamp)
    assert outcome["status"] == "not_followed"
    assert float(outcome["joint_error"]) == pytest.approx(Q[0] + 1.5 - standing(cell)[0], abs=0.01)
    stuck = standing(cell)
    assert float(cell.ask(UR.fk(stuck))["duration"]) < 0.1


def test_an_inactive_controller_is_found_out(cell):
    misbehave(cell, "inactive", True)
    answer = cell.ask(THERE)
    if cell.way == "action":
        assert answer["status"] == "no_controller"
        assert "rejected" in answer["reason"]
    else:
        assert cell.outcome(answer["stamp"])["status"] == "not_followed"


def test_the_controllers_own_verdict_is_passed_on(cell):
    if cell.way == "topic":
        pytest.skip("a topic carries no tolerances")
    assert set_parameter(cell, "motion.path_tolerance", 0.01).successful  # The lag alone is more.
    outcome = cell.outcome(cell.ask(THERE)["stamp"])
    assert set_parameter(cell, "motion.path_tolerance", 0.0).successful
    assert outcome["status"] == "not_followed"
    assert standing(cell)[0] < Q[0] + 0.1


def test_the_action_gives_feedback_and_succeeds_on_arrival(cell):
    errors = []
    handle = move_to(cell, THERE, lambda message: errors.append(message.feedback.position_error))
    status, result = result_of(cell, handle)
    assert (status, result.status) == (GoalStatus.STATUS_SUCCEEDED, "arrived")
    assert np.allclose(UR.fk(standing(cell)), THERE, atol=1e-3)
    assert result.position_error < 1e-3
    assert errors[0] > 0.3 > 0.05 > errors[-1]


def test_the_action_fails_unless_the_arm_gets_there(cell):
    status, result = result_of(cell, move_to(cell, shifted(HERE, 5, 0, 0)))
    assert (status, result.status) == (GoalStatus.STATUS_ABORTED, "unreachable")
    first = move_to(cell, THERE)
    set_off(cell)
    second = move_to(cell, shifted(THERE, 0, 0, 0.1))
    misbehave(cell, "blocked", True)
    for handle, name in (first, "replaced"), (second, "not_followed"):
        status, result = result_of(cell, handle)
        assert (status, result.status) == (GoalStatus.STATUS_ABORTED, name)
        assert result.position_error > 0.01


def test_a_cancel_brakes_the_arm(cell):
    assert set_parameter(cell, "motion.velocity_scale", 0.2).successful
    handle = move_to(cell, THERE)
    set_off(cell)
    handle.cancel_goal_async()
    status, result = result_of(cell, handle)
    resting = standing(cell)
    assert set_parameter(cell, "motion.velocity_scale", 1.0).successful
    assert (status, result.status) == (GoalStatus.STATUS_CANCELED, "canceled")
    time.sleep(0.2)
    assert standing(cell) == pytest.approx(resting, abs=2e-3)
    assert resting[0] < Q[0] + 1


def test_joint_goals_come_by_topic_and_by_action(cell):
    client = ActionClient(cell.node, MoveToJoints, "kinematics_node/move_to_joints")
    publisher = cell.node.create_publisher(JointState, "target_joints", 1)
    cell.wait(lambda: client.server_is_ready() and publisher.get_subscription_count(), "the node")
    publisher.publish(JointState(name=["elbow_joint"], position=[1.0]))
    wanted = np.where(np.arange(6) == 2, 1.0, Q)
    cell.wait(lambda: np.abs(standing(cell) - wanted).max() < 1e-3, "the elbow")
    for name, status in ("away", "bad_request"), ("home", "arrived"):
        sent = client.send_goal_async(MoveToJoints.Goal(name=name))
        cell.wait(sent.done, "the goal to be accepted")
        assert result_of(cell, sent.result())[1].status == status
    assert standing(cell) == pytest.approx(UR.named["home"], abs=5e-3)


def test_a_path_is_awaited_paused_and_slowed(cell):
    client = ActionClient(cell.node, FollowPath, "kinematics_node/follow_path")
    override = cell.node.create_publisher(Float64, "kinematics_node/speed_override", 1)
    cell.wait(lambda: client.server_is_ready() and override.get_subscription_count(), "the node")

    def follow(end):
        line = [Waypoint(pose=pose_message(end))]
        sent = client.send_goal_async(
            FollowPath.Goal(waypoints=line, from_seed=True, tool_speed=0.1)
        )
        cell.wait(sent.done, "the goal to be accepted")
        return sent.result()

    def advance(seconds):
        time.sleep(0.7)
        first = cell.states[-1]
        time.sleep(seconds)
        return UR.fk(standing(cell))[1, 3] - UR.fk(first.position[:6])[1, 3]

    status, result = result_of(cell, follow(shifted(HERE, 0, 3, 0)))
    assert (status, result.status) == (GoalStatus.STATUS_ABORTED, "unreachable")
    assert 0 < result.fraction < 0.5
    handle = follow(end := shifted(HERE, 0, -0.3, 0))
    cell.wait(lambda: UR.fk(standing(cell))[1, 3] < HERE[1, 3] - 0.01, "the arm to set off")
    assert cell.call(Trigger, "pause").success
    assert abs(advance(0.3)) < 1e-3
    assert cell.ask(THERE)["status"] == "paused"
    override.publish(Float64(data=0.2))
    time.sleep(0.1)
    assert cell.call(Trigger, "resume").success
    assert -0.03 < advance(0.5) < -0.004
    override.publish(Float64(data=1.0))
    status, result = result_of(cell, handle)
    assert (status, result.status) == (GoalStatus.STATUS_SUCCEEDED, "arrived")
    assert np.allclose(UR.fk(standing(cell)), end, atol=1e-3)


def test_a_path_that_waits_behind_other_calls_never_outlives_a_stop(cell):
    client, stop = (
        cell.client(PlanPath, "kinematics_node/plan_path"),
        cell.client(Trigger, "kinematics_node/stop"),
    )
    line = {"waypoints": [Waypoint(pose=pose_message(shifted(HERE, 0, 0.3, 0)))], "from_seed": True}
    cell.processes[0].send_signal(signal.SIGSTOP)
    calls = [client.call_async(PlanPath.Request(**line, execute=i == 40)) for i in range(41)]
    stopped = stop.call_async(Trigger.Request())
    time.sleep(0.1)
    cell.processes[0].send_signal(signal.SIGCONT)
    cell.wait(lambda: all(call.done() for call in (*calls, stopped)), "every answer")
    assert [call.result().status for call in calls] == ["ok"] * 40 + ["superseded"]
    time.sleep(0.5)
    assert standing(cell) == pytest.approx(Q, abs=2e-3)


def test_a_long_path_reaches_the_controller(cell):
    # The simulator, which is Python, sends no state while it reads so many points.
    assert set_parameter(cell, "motion.state_timeout", 3.0).successful
    line = [Waypoint(pose=pose_message(shifted(HERE, 0, 0.3, 0)))]
    path = {"waypoints": line, "from_seed": True, "execute": True}
    answer = cell.call(PlanPath, "plan_path", tool_speed=0.005, **path)
    assert answer.status == "ok"
    assert len(answer.trajectory.points) > 6000
    cell.wait(lambda: UR.fk(standing(cell))[1, 3] > HERE[1, 3] + 0.003, "the arm to set off")
    assert cell.call(Trigger, "stop").success


def test_a_path_that_stays_too_long_for_the_topic_names_the_action(harness):
    with_controller(harness)
    corners = [shifted(HERE, 0.1 * (i % 2), 0.002 * i, 0) for i in range(1, 60)]
    waypoints = [Waypoint(pose=pose_message(pose)) for pose in corners]
    answer = harness.call(PlanPath, "plan_path", waypoints=waypoints, from_seed=True, execute=True)
    assert answer.status == "too_long"
    assert "follow_joint_trajectory" in answer.reason
    assert not harness.steps


@pytest.mark.parametrize("named", [{}, {"motion__controller": "arm"}], ids=["topic", "action"])
def test_with_nobody_listening_nothing_is_ok_and_a_late_state_is_not_fresh(harness, named):
    harness.start(NODE, *arguments(robot__file="ur5e", **named))
    states, delay = harness.node.create_publisher(JointState, "joint_states", 10), [0.0]

    def publish():
        state = JointState(name=UR.joint_names, position=Q)
        state.header.stamp = time_message(time.time() - delay[0])
        states.publish(state)

    harness.node.create_timer(0.01, publish)
    harness.connect()
    answer = harness.ask(THERE)
    assert answer["status"] == "no_controller"
    assert {"postures", "choice", "duration"} <= answer.keys()
    assert not harness.call(Trigger, "stop").success
    for delay[0], status in (2.5, "no_state"), (3600, "no_controller"):
        time.sleep(0.2)
        assert harness.ask(THERE)["status"] == status


def test_a_bug_in_a_callback_is_a_fault_with_its_traceback(harness, capfd):
    slip = "KinematicsNode._on_state = lambda *_: int('x')"
    slip = f"from kinematics_node.ros.node import *; {slip}; main()"
    harness.start([sys.executable, "-c", slip], *arguments(robot__file="ur5e"))
    StandIn(harness)
    harness.connect(state=False)
    parts = []

    def logged():
        parts.append(capfd.readouterr().err)
        return "".join(parts)

    harness.wait(lambda: "A fault in the node" in logged(), "a joint state to meet the bug")
    harness.wait(lambda: harness.answers(state=False), "the node to stay up")
    log = logged()
    assert "Traceback" in log
    assert "was lost" not in log
