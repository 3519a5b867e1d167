"""The wiring of streams. Their logic is tested on a fake clock, in test/execution."""

import json
import signal
import time

import numpy as np
import pytest

from kinematics_node.harness.processes import MUJOCO, NODE
from kinematics_node.harness.tracking import follow_circle
from kinematics_node.ros.messages import seconds

from ..support import shifted
from .support import UR, Q, StandIn, arguments, arrays, set_parameter, standing, with_controller

FAR = Q + np.array([1.5, 0, 0, 0, 0, 0])


def arrival(harness, goal, rate=0):
    """Seconds on the robot's clock from when it sets off until it is within 5 mrad of the goal."""
    start, pose = standing(harness), UR.fk(goal)
    deadline, due, began = time.monotonic() + 40, 0.0, None
    while np.abs((q := standing(harness)) - goal).max() > 5e-3:
        assert time.monotonic() < deadline, "the arm does not arrive"
        if began is None and np.abs(q - start).max() > 5e-3:
            began = seconds(harness.states[-1].header.stamp)
        if time.monotonic() > due:
            stamp = harness.send(pose)
            due = time.monotonic() + 1 / rate if rate else np.inf
        time.sleep(0.001)
    took = seconds(harness.states[-1].header.stamp) - began
    assert harness.outcome(stamp)["status"] == "arrived"
    return took


def assert_no_steps(harness):
    steps, *_, broken = np.transpose([message.data for message in harness.steps])
    assert not broken.any()
    assert steps.max() < 1e-3


@pytest.mark.parametrize(
    ("way", "values"),
    [
        ("topic", {"program": MUJOCO}),
        ("topic", {"bench__real_time_factor": 0.4, "use_sim_time": True}),
        ("topic", {"bench__real_time_factor": 0.4}),
        ("action", {"bench__speed_scale": 0.2}),
    ],
    ids=["mujoco", "simulated time", "a clock that the node is not on", "scaled action"],
)
def test_a_repeated_goal_arrives_as_if_sent_once(harness, way, values):
    with_controller(harness, way, **values)
    assert arrival(harness, FAR, rate=200) < 1.1 * arrival(harness, Q)
    assert {status.name for status in harness.statuses} <= {"ok", "superseded"}
    assert "not_followed" not in {outcome.name for outcome in harness.outcomes}


@pytest.mark.alone
@pytest.mark.parametrize("way", ["topic", "action"])
def test_a_stream_makes_no_step_although_the_node_stalls(harness, way):
    node = with_controller(harness, way).processes[0]
    for i in range(300):
        stamp = harness.send(UR.fk(Q + 0.4 * np.sin(0.03 * i) * np.eye(6)[0]))
        if i % 100 in (40, 70):
            node.send_signal(signal.SIGSTOP if i % 100 == 40 else signal.SIGCONT)
        time.sleep(0.01)
    assert harness.outcome(stamp)["status"] == "arrived"
    assert len(harness.steps) > 50
    assert_no_steps(harness)


@pytest.mark.alone
def test_a_circle_is_followed(harness):
    with_controller(harness, bench__jitter=1e-4)
    followed = follow_circle(harness, UR, UR.fk(Q), radius=0.1, speed=0.25, rate=50, laps=2)
    assert followed.error < 0.005
    assert followed.lag < 0.4
    assert harness.outcome(followed.last_stamp)["status"] == "arrived"
    assert_no_steps(harness)


@pytest.mark.parametrize("passes", [True, False])
def test_the_speed_of_a_jolt_is_not_kept_up_but_that_of_a_lasting_motion_is(harness, passes):
    values = {"motion__max_lag": 2.0, "motion__velocity_scale": 0.1, "motion__state_timeout": 5.0}
    harness.start(NODE, *arguments(robot__file="ur5e", **values))
    arm, pan = StandIn(harness, q=Q), np.eye(6)[0]
    harness.connect()
    arm.trajectory_to(UR.fk(Q + 1.5 * pan))
    arm.messages[0].velocity, arm.messages[0].position = (-pan).tolist(), (Q - 0.3 * pan).tolist()
    harness.wait(lambda: harness.outcomes, "the arm to be found off its course")
    arm.trajectories.clear()
    harness.send(UR.fk(Q + 0.1 * pan))
    if passes:
        time.sleep(0.3)
        arm.messages[0].velocity = [0.0] * 6
    velocities = arrays(harness.wait(lambda: arm.trajectories, "a trajectory")[0])[2]
    assert np.allclose(velocities[0], 0 if passes else -pan)


def test_a_stream_holds_at_a_limit_until_it_comes_back_or_pauses(harness):
    start = np.append(Q[:5], 6.0)
    with_controller(harness, simulation__start=start.tolist())

    def turn_to(*angles):
        return [harness.ask(UR.fk(np.append(Q[:5], angle))) for angle in angles]

    there_and_back = np.concatenate([np.arange(6.0, 13, 0.1), np.arange(13, 5.75, -0.1)])
    for angle, answer in zip(there_and_back, turn_to(*there_and_back), strict=True):
        if angle < 2 * np.pi:
            assert json.loads(answer["choice"]) == pytest.approx([*Q[:5], angle])
        else:
            assert answer["status"] == "outside_limits"
            assert "wrist_3_joint would pass its upper limit" in answer["reason"]
    assert turn_to(6.0, 6.2, 6.4)[-1]["status"] == "outside_limits"
    time.sleep(1.5)
    assert turn_to(6.4)[0]["status"] == "ok"


def test_approximate_follows_a_target_out_of_the_workspace(harness):
    with_controller(harness)
    assert set_parameter(harness, "target.approximate", True).successful
    answers = [harness.ask(shifted(UR.fk(Q), -x, 0, 0)) for x in np.arange(0, 0.6, 0.005)]
    statuses = [answer["status"] for answer in answers]
    assert statuses == sorted(statuses, reverse=True)
    assert {*statuses} == {"ok", "approximate"}
    choices = [json.loads(answer["choice"]) for answer in answers]
    assert np.abs(np.diff(choices, axis=0)).max() < 0.35
    error = float(harness.outcome(answers[-1]["stamp"])["position_error"])
    assert error == pytest.approx(float(answers[-1]["position_error"]), abs=1e-3)
    assert error > 0.1
