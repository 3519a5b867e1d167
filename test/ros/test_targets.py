import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import DescribeParameters
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from kinematics_node.description.schema import SCHEMA
from kinematics_node.harness.processes import NODE, Harness
from kinematics_node.ros.messages import pose_message

from ..support import ELBOW_UP, assert_sound, shifted
from .support import START, UR, StandIn, arguments, arrays, set_parameter

TARGET = shifted(START, 0.1, 0.2, 0)
NAMES = list(UR.joint_names)


@pytest.fixture(scope="module")
def running():
    with Harness() as harness:
        harness.start(NODE, *arguments(robot__file="ur5e"))
        arm = StandIn(harness)
        harness.connect()
        yield arm


@pytest.fixture
def arm(running):
    tell(running, JointState(name=NAMES, position=ELBOW_UP + 1), wait=0.1)  # off any trajectory
    tell(running, JointState(name=NAMES, position=ELBOW_UP))
    running.trajectories.clear()
    return running


def tell(arm, *messages, wait=0.15):
    arm.messages = messages
    time.sleep(wait)


def test_a_target_gives_a_trajectory_in_the_shape_that_controllers_take(arm):
    trajectory = arm.trajectory_to(TARGET)
    message, (times, positions, *_) = arm.trajectories[-1], trajectory
    assert_sound(*trajectory, UR.limits)
    assert np.allclose(positions[0], ELBOW_UP)
    assert np.allclose(UR.fk(positions[-1]), TARGET)
    assert message.joint_names == NAMES
    assert np.diff(times).max() <= 0.01 + 1e-9
    assert message.header.stamp.sec == message.header.stamp.nanosec == 0
    assert not any(point.effort for point in message.points)


def test_a_bad_target_gets_a_reason_and_no_motion(arm):
    not_finite, no_turn = PoseStamped(pose=pose_message(TARGET)), PoseStamped()
    not_finite.pose.position.y, no_turn.pose.orientation.w = float("nan"), 0.0
    for target, frame, status, words in (
        (shifted(START, 5, 0, 0), "", "unreachable", "out of reach"),
        (not_finite, "", "bad_request", "position[1] is nan"),
        (no_turn, "", "bad_request", "quaternion"),
        (TARGET, "camera", "bad_frame", "'camera'"),
    ):
        answer = arm.harness.ask(target, frame=frame)
        assert answer["status"] == status
        assert words in answer["reason"]
    arm.trajectory_to(TARGET, frame="/base")
    assert len(arm.trajectories) == 1


def test_no_motion_without_a_fresh_and_complete_state(arm):
    tell(arm, JointState(name=NAMES, position=[*ELBOW_UP[:5], float("nan")]))
    assert "wrist_3_joint the position nan" in arm.harness.ask(TARGET)["reason"]
    tell(arm, JointState(name=NAMES[1:], position=ELBOW_UP[1:]), wait=0.7)
    answer = arm.harness.ask(TARGET)
    assert answer["status"] == "no_state"
    assert "shoulder_pan_joint is" in answer["reason"]
    assert not arm.harness.call(Trigger, "stop").success
    assert not arm.trajectories


def test_states_are_merged_by_name(arm):
    q, order = ELBOW_UP + 0.1, [0, 1, 3, 4, 2, 5]
    names, values = [NAMES[i] for i in order] + ["finger"], [*q[order], 0.02]
    first = JointState(name=names[:4], position=values[:4], velocity=[float("nan")] * 4)
    tell(arm, first, JointState(name=names[4:], position=values[4:]))
    _, positions, velocities, _ = arm.trajectory_to(TARGET)
    assert np.allclose(positions[0], q)
    assert not velocities[0].any()


@pytest.mark.parametrize("stops", [False, True])
def test_a_motion_that_others_commanded_is_taken_over_at_its_measured_velocity(arm, stops):
    speeds = [0.5, -0.4, 0.3, 0.0, 1.0, -2.0]
    tell(arm, JointState(name=NAMES, position=ELBOW_UP, velocity=speeds))
    assert arm.harness.call(Trigger, "stop").success if stops else arm.trajectory_to(TARGET)
    trajectory = arrays(arm.harness.wait(lambda: arm.trajectories, "a trajectory")[0])
    assert_sound(*trajectory, UR.limits)
    assert np.allclose(trajectory[2][0], speeds)


def test_the_newest_target_wins_and_each_gets_a_status(arm):
    harness = arm.harness
    stamps = [harness.send(shifted(START, 0, y, 0)) for y in np.linspace(0, 0.3, 200)]

    def statuses():
        return {s.values[0].value: s.name for s in harness.statuses.copy()}

    harness.wait(lambda: set(stamps) <= set(statuses()), "every status")
    assert statuses()[stamps[-1]] == "ok"
    assert {statuses()[s] for s in stamps} <= {
        "ok",
        "superseded",
    }
    sent = sum(statuses()[stamp] == "ok" for stamp in stamps)
    harness.wait(lambda: len(arm.trajectories) == sent, "the trajectories")
    assert np.allclose(UR.fk(arrays(arm.trajectories[-1])[1][-1]), shifted(START, 0, 0.3, 0))


def test_filters_and_speed_change_while_it_runs(arm):
    time.sleep(0.6)  # so that this target starts a new stream
    harness, usual = arm.harness, arm.trajectory_to(TARGET)[0][-1]
    assert set_parameter(harness, "motion.velocity_scale", 0.1).successful
    time.sleep(0.6)  # The node sees that this arm does not follow.
    slow = arm.trajectory_to(TARGET)
    assert slow[0][-1] > usual
    assert np.abs(slow[2]).max() <= 0.1 * np.pi + 1e-9
    assert set_parameter(harness, "selection.max_travel", 0.1).successful
    assert harness.ask(TARGET)["status"] == "too_far"
    for name, value in (
        ("motion.velocity_scale", 2),
        ("selection.metric", "speed"),
        ("selection.weights", [1.0, 2.0]),
        ("selection.locked_joints", ["knee"]),
        ("robot.dh.a", [0.0] * 6),
    ):
        result = set_parameter(harness, name, value)
        assert not result.successful
        assert name.partition(".")[2] in result.reason
    assert set_parameter(harness, "selection.max_travel", 0).successful
    assert set_parameter(harness, "motion.velocity_scale", 1).successful
    time.sleep(0.6)
    assert arm.trajectory_to(TARGET)[0][-1] == usual


def test_a_parameter_makes_targets_move_in_straight_lines(arm):
    assert set_parameter(arm.harness, "motion.straight_lines", True).successful
    trajectory = arm.trajectory_to(TARGET)
    assert set_parameter(arm.harness, "motion.straight_lines", False).successful
    offsets = UR.fk(trajectory[1])[:, :3, 3] - START[:3, 3]
    assert np.abs(np.cross(offsets, (0.1, 0.2, 0))).max() < 1e-4 * 0.23
    assert_sound(*trajectory, UR.limits, jerk=False)


def test_every_parameter_is_described(arm):
    found = arm.harness.call(
        DescribeParameters, "describe_parameters", names=list(SCHEMA)
    ).descriptors
    assert [d.description for d in found] == [p.description for p in SCHEMA.values()]


def test_markers_and_diagnostics(arm):
    harness = arm.harness
    markers = harness.listen(MarkerArray, "kinematics_node/solutions")
    reports = harness.listen(DiagnosticArray, "/diagnostics")
    assert set_parameter(harness, "selection.max_travel", 3.2).successful

    def ours():  # Those of the target before may still be on their way.
        return markers and "rejected/travel" in [marker.ns for marker in markers[-1].markers]

    answer = harness.wait(lambda: (answer := harness.ask(TARGET)) and ours() and answer, "markers")
    assert set_parameter(harness, "selection.max_travel", 0).successful
    spaces = [marker.ns for marker in markers[-1].markers[1:]]
    assert len(spaces) == int(answer["postures"]) == 8
    assert spaces.count("chosen") == 1
    assert spaces.count("rejected/travel") == int(answer["rejected_travel"])
    tip = markers[-1].markers[1].points[-1]
    assert np.allclose((tip.x, tip.y, tip.z), TARGET[:3, 3])
    reports.clear()
    own = harness.wait(
        lambda: [r for r in reports.copy() if harness.namespace in r.status[0].name], "it"
    )
    values = {pair.key: pair.value for pair in own[0].status[0].values}
    assert float(values["solve_seconds_median"]) > 0
    assert "rejected_limits" in values
