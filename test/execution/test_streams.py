"""Streams of targets, to a controller with ros2_control's rules, on a fake clock."""

import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.execution.requests import Target

from ..support import shifted
from .rig import CYCLE, PAN, UR, Q, Rig

WAYS = "topic", "state", "action"
FAR = Q + 1.5 * PAN


def stream(rig, goal_at, seconds, rate=100):
    """`goal_at` gives a pose for the time since the start. Returns the last request."""
    for i in range(round(seconds * rate) + 1):
        request = rig.submit(Target(goal_at(i / rate)))
        rig.run(1 / rate)
    return request


def swinging(time):
    return UR.fk(Q + 0.6 * np.sin(3 * time) * PAN)


def arrival(rig, goal, rate=0, jitter=0.0):
    began, pose = rig.time, UR.fk(goal)
    while np.abs(rig.q - goal).max() > 5e-3:
        assert rig.time < began + 20
        if rate or rig.time == began:
            request = rig.submit(Target(shifted(pose, *rig.random.normal(0, jitter, 3))))
        rig.run(1 / (rate or 50))
    took = rig.time - began
    assert rig.outcome_of(request).name == "arrived"
    return took


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("rate", [10, 100])
def test_late_and_lost_trajectories_and_a_stalled_node_make_no_step(way, rate):
    rig = Rig(way, delay=0.1, loss=0.2, jitter=1e-4, thinking=0.004)
    for moment in 0.7, 1.9, 3.05:
        rig.later(moment, rig.stall, 0.3)
    assert rig.outcome_of(stream(rig, swinging, 4.0, rate)).name == "arrived"
    assert len(rig.steps) > 25
    assert max(rig.steps) < 1e-3
    assert np.ptp(rig.motion()[0][:, 0]) > 0.9


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("scale", [1.0, 0.2])
@pytest.mark.parametrize(("rate", "jitter"), [(50, 0.0), (500, 0.0), (50, 1e-4)])
def test_a_repeated_goal_arrives_as_if_sent_once(way, scale, rate, jitter):
    times = []
    for options in (), (rate, jitter):
        rig = Rig(way, jitter=1e-4)
        rig.controller.scale = scale
        rig.run(0.02)
        times.append(arrival(rig, FAR, *options))
    assert times[1] == pytest.approx(times[0], rel=0.1)
    assert "not_followed" not in {o.name for each in rig.outcomes.values() for o, *_ in each}


@pytest.mark.parametrize("way", WAYS)
def test_a_circle_is_followed(way):
    rig, start = Rig(way, jitter=1e-4), UR.fk(Q)
    began = round(rig.time / CYCLE)
    stream(
        rig, lambda t: shifted(start, 0.1 * np.cos(2.5 * t) - 0.1, 0.1 * np.sin(2.5 * t), 0), 5, 50
    )
    x, y, z = (UR.fk(rig.positions[began + 500 :])[:, :3, 3] - start[:3, 3] + (0.1, 0, 0)).T
    behind = (2.5 * (1 + CYCLE * np.arange(len(x))) - np.arctan2(y, x)) % (2 * np.pi) / 2.5
    assert np.hypot(np.hypot(x, y) - 0.1, z).max() < 0.003
    assert behind.mean() < 0.37


def test_a_long_stream_costs_the_controller_no_more_goals_than_a_short_one():
    rigs = Rig("action"), Rig("action")
    for rig, seconds in zip(rigs, (1, 10), strict=True):
        assert rig.outcome_of(stream(rig, swinging, seconds)).name == "arrived"
    assert rigs[0].goals == rigs[1].goals == 1
    sizes = [len(command.trajectory) for _, command in rigs[1].commands]
    assert max(sizes[-300:]) < 1.5 * max(sizes[:300])


@pytest.mark.parametrize(
    ("way", "reported"), [("topic", False), ("action", False), ("action", True)]
)
@pytest.mark.parametrize("scale", [0.1, 0.5])
@pytest.mark.parametrize("moment", [0.0, 1.0])
def test_a_stream_is_never_faster_than_the_scaling_allows(way, reported, scale, moment):
    """A scaling that the controller does not state takes a moment to see."""
    rig = Rig(way, reports_scale=reported, jitter=1e-4, values={"motion.velocity_scale": 0.2})
    rig.later(moment, setattr, rig.controller, "scale", scale)
    stream(rig, lambda t: UR.fk(Q + 1.0 * t * PAN), 5.0)
    seen = 0.11 + moment + (0.03 if reported else 0.4 if way == "action" else 1.0)
    pan = rig.motion(seen if moment else 0.0)[0][::50, 0]
    speeds = np.diff(pan) / (50 * CYCLE) / (0.2 * UR.limits.velocity[0])
    assert speeds.max() < (1.2 if way == "topic" else 1.05) * scale
    assert speeds[-20:].mean() > 0.85 * scale


@pytest.mark.parametrize("way", WAYS)
def test_a_joint_that_is_reported_within_one_turn_arrives_over_several(way):
    endless = UR.with_limits({"lower": [-np.inf] * 6, "upper": [np.inf] * 6})
    roll = np.eye(6)[5]
    rig = Rig(way, endless, Q + 2.8 * roll, wraps=True, jitter=2e-4)
    for angle in 2.8 + 2.0 * np.arange(1, 6):
        assert rig.outcome_of(rig.target(Q + angle * roll, may_stream=False)).name == "arrived"
        assert rig.q == pytest.approx(Q + angle * roll, abs=5e-3)
    last = stream(rig, lambda t: UR.fk(Q + (angle - 2 * t) * roll), 7.0, 50)
    assert rig.outcome_of(last).name == "arrived"
    assert rig.q == pytest.approx(Q + (angle - 14) * roll, abs=5e-3)
    assert max(rig.steps) < 1e-3


def test_a_stream_of_straight_lines_gets_on():
    goal = UR.solve(shifted(UR.fk(Q), 0, 0.2, 0), Q).q[0]
    rigs = [Rig(values={"motion.straight_lines": True}) for _ in range(2)]
    assert arrival(rigs[0], goal, rate=50, jitter=1e-4) < 1.05 * arrival(rigs[1], goal)


def test_a_stream_keeps_the_override():
    rig = Rig()
    stream(rig, lambda t: UR.fk(Q + 2.5 * t * PAN), 1.0)
    rig.configure(speed_override=0.2)
    last = stream(rig, lambda t: UR.fk(Q + 2.5 * (1 + t / 2) * PAN), 2.0)
    assert rig.loads(since=2.0)[0] < 0.2001
    assert rig.outcome_of(last).name == "arrived"
    assert max(rig.steps) < 1e-4


@pytest.mark.parametrize("rate", [17, 33, 50])
def test_a_stream_keeps_the_room_of_its_detour_although_a_straight_move_would_just_pass(rate):
    rig = Rig(values={"motion.velocity_scale": 0.15, "selection.max_travel": [2.0]})
    rig.change_scene({"post": kn.Box((0.05, 0.05, 0.3), UR.fk(Q + 0.9 * PAN)[:3, 3])})
    rig.run(0.02)
    arrival(rig, Q + 1.4 * PAN, rate, 1e-3)
    assert min(UR.clearance(q, rig.scene()).distance for q in rig.motion()[0][::3]) > 0.003
