"""One node and two arms, over real DDS."""

import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from benchmarks import gazebo
from benchmarks.two_arms import SIDES, twin
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.harness.processes import FOLLOWER, GAZEBO, NODE, STARTING
from kinematics_node.ros.messages import pose_message

from .support import arguments

NEEDS_GAZEBO = pytest.mark.skipif(bool(gazebo.absence()), reason=gazebo.absence())
ARMS, JUDGE = twin()
HOME = ARMS[0].named["home"]
NAMES = ARMS[0].joint_names + ARMS[1].joint_names


def down(x, y):
    return pose_from_rpy((x, y, 0.3), (np.pi, 0, 0))


class Cell:
    def __init__(self, harness, simulator=FOLLOWER, **more):
        values = {"robot__file": "twin_ur5e", "planning__groups": list(SIDES), **more}
        self.harness, self.now, self.passed = harness, {}, []
        node, clock = harness.node, ["-r", f"/clock:={harness.namespace}/clock"]
        node.create_subscription(JointState, "joint_states", self._on_state, 10)
        harness.start(NODE, *arguments(**values), *clock)
        for side in SIDES:
            own = {"planning__group_name": side, "simulation__start": HOME.tolist()}
            harness.start(simulator, *arguments(**values, **own), *clock, "-r", f"__node:={side}")
        self.targets = [node.create_publisher(PoseStamped, f"{x}/target_pose", 10) for x in SIDES]
        self.statuses, self.outcomes = (
            [harness.listen(DiagnosticStatus, f"{x}/kinematics_node/{topic}") for x in SIDES]
            for topic in ("status", "execution")
        )
        reports = harness.listen(DiagnosticArray, "/diagnostics", keep=10)

        def ready():
            last = {x.status[0].name: x.status[0].message for x in reports.copy()}
            names = (f"{harness.namespace}/{x}/kinematics_node: solver" for x in SIDES)
            return all(last.get(name) == "ready" for name in names)

        harness.wait(ready, "both arms", STARTING)

    def _on_state(self, message):
        self.now |= zip(message.name, message.position, strict=True)
        if len(self.now) == 12:
            self.passed.append([self.now[name] for name in NAMES])

    def send(self, *poses):
        for publisher, outcomes, pose in zip(self.targets, self.outcomes, poses, strict=True):
            outcomes.clear()
            publisher.publish(PoseStamped(pose=pose_message(pose)))

    def endings(self):
        self.harness.wait(lambda: all(self.outcomes), f"both moves: {self.statuses}", 40)
        return [outcomes[0].name for outcomes in self.outcomes]

    def assert_at(self, *poses):
        for arm, q, pose in zip(ARMS, np.reshape(self.passed[-1], (2, 6)), poses, strict=True):
            np.testing.assert_allclose(arm.fk(q), pose, atol=0.01)
        assert not any(map(JUDGE.touches, np.array(self.passed)))


@pytest.mark.alone  # Two simulators and the node fill both cores.
@pytest.mark.parametrize("simulator", [FOLLOWER, pytest.param(GAZEBO, marks=NEEDS_GAZEBO)])
def test_two_arms_swap_places_and_one_stop_stops_both(harness, simulator):
    cell = Cell(harness, simulator, use_sim_time=simulator == GAZEBO, **gazebo.CROWDED)
    for side in 1, -1:
        poses = down(0, -0.15 * side), down(0, 0.15 * side)
        cell.send(*poses)
        assert cell.endings() == ["arrived"] * 2
        cell.assert_at(*poses)
    cell.send(down(-1.1, 0.2), down(1.1, 0.2))
    harness.wait(lambda: [len(each) for each in cell.statuses] == [3, 3], "both to set off")
    assert harness.call(Trigger, "stop").success
    assert cell.endings() == ["replaced"] * 2


@pytest.mark.alone
def test_moveit_moves_a_group_of_groups_and_either_arm(harness):
    msg, action = (pytest.importorskip(f"moveit_msgs.{name}") for name in ("msg", "action"))
    from .test_move_group import at

    cell = Cell(harness)

    def run(kind, name, **fields):
        client = ActionClient(harness.node, kind, f"kinematics_node/{name}")
        harness.wait(client.server_is_ready, name)
        sent = client.send_goal_async(kind.Goal(**fields))
        harness.wait(sent.done, "the goal")
        result = sent.result().get_result_async()
        harness.wait(result.done, "the result", 40)
        assert result.result().result.error_code.val == 1, result.result().result.error_code
        return result.result().result

    def move(group, poses, plan_only=False):
        goals = [at(pose, link=f"{side}_tool0") for side, pose in poses.items()]
        goal = msg.Constraints(
            position_constraints=[x for each in goals for x in each.position_constraints],
            orientation_constraints=[x for each in goals for x in each.orientation_constraints],
        )
        request = msg.MotionPlanRequest(group_name=group, goal_constraints=[goal])
        options = msg.PlanningOptions(plan_only=plan_only)
        return run(action.MoveGroup, "move_action", request=request, planning_options=options)

    near, far = down(0, -0.15), down(0, 0.15)
    move("both", {"left": near, "right": far})
    cell.assert_at(near, far)
    planned = move("both", {"left": far, "right": near}, plan_only=True).planned_trajectory
    assert set(planned.joint_trajectory.joint_names) == set(NAMES)
    time.sleep(0.1)
    run(action.ExecuteTrajectory, "execute_trajectory", trajectory=planned)
    cell.assert_at(far, near)
    move("right", {"right": down(0.5, 0.5)})
    cell.assert_at(far, down(0.5, 0.5))
