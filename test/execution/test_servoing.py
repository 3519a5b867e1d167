"""Servoing as a state of the executor, on each kind of controller."""

import numpy as np
import pytest

import kinematics_node as kn
from benchmarks.servo import circle, on_circle
from kinematics_node.execution.moves import Phase
from kinematics_node.execution.requests import Pause, Resume, Stop
from kinematics_node.execution.servoing.commands import JOG, POSE, TWIST, Steer

from .rig import CYCLE, PAN, UR, Q, Rig

FORWARD = {"servo.command_out_type": "std_msgs/Float64MultiArray"}
VELOCITIES = {"servo.publish_joint_positions": False, "servo.publish_joint_velocities": True}
WAYS = {
    "positions": ("state", FORWARD),
    "velocities": ("state", FORWARD | VELOCITIES),
    "topic": ("topic", {}),
    "state": ("state", {}),
    "action": ("action", {}),
}
SIDEWAYS = Steer(TWIST, np.array([0, -0.2, 0, 0, 0, 0.0]))
every_way = pytest.mark.parametrize("way", WAYS)


def rig_for(way, values=(), **faults):
    kind, given = WAYS[way]
    return Rig(kind, values={"servo.publish_period": CYCLE, **given, **dict(values)}, **faults)


def steer(rig, command, seconds):
    """At 100 Hz. `command` may be a function of the time since this call."""
    for k in range(round(seconds * 100)):
        rig.later(0.0, rig.executor.steer, command(k / 100) if callable(command) else command)
        rig.run(0.01)


def shift(rig):
    return (UR.fk(rig.q) - UR.fk(Q))[:3, 3]


def assert_smooth(rig, way):
    """A velocity controller's commands also hold the corrections of its error."""
    assert max(rig.loads()[: 2 if way == "velocities" else 3]) < (
        1.15 if way == "velocities" else 1.02
    )
    assert max(rig.steps, default=0.0) < 1e-4


@pytest.mark.parametrize(
    ("way", "most_lag"),
    [
        ("positions", 0.02),
        ("velocities", 0.02),
        ("state", 0.135),
        ("action", 0.135),
        ("topic", 0.2),
    ],
)
def test_the_set_point_follows_the_circle(way, most_lag):
    rig = rig_for(way, lag=0.0 if way == "velocities" else 0.03)
    began, pose_at = rig.time, circle(UR.fk(Q))
    steer(rig, lambda t: Steer(POSE, pose_at(t)), 6.0)
    assert rig.executor.phase == Phase.SERVOING
    error, lag = on_circle(UR.fk(rig.motion(began)[0])[:, :3, 3] - UR.fk(Q)[:3, 3], CYCLE)
    assert error < 5e-4
    assert lag < most_lag
    rig.settle()
    assert_smooth(rig, way)
    assert rig.goals <= 1


@every_way
def test_silence_brakes_and_leaves_no_velocity(way):
    rig = rig_for(way)
    steer(rig, SIDEWAYS, 1.0)
    rig.settle()
    assert -0.25 < shift(rig)[1] < -0.18
    assert np.abs(shift(rig)[[0, 2]]).max() < 1e-3
    assert way != "velocities" or not rig.forwarded[-1].any()
    steer(rig, SIDEWAYS, 0.3)
    rig.settle()
    assert shift(rig)[1] < -0.25
    assert_smooth(rig, way)


@every_way
def test_a_stop_ends_it_although_the_commands_go_on(way):
    rig = rig_for(way)
    steer(rig, SIDEWAYS, 0.6)
    stop = rig.submit(Stop())
    steer(rig, SIDEWAYS, 1.2)
    stood = rig.q
    assert rig.outcome_of(stop).name == "stopped"
    steer(rig, SIDEWAYS, 0.5)
    assert np.abs(rig.q - stood).max() < 1e-4
    steer(rig, Steer(TWIST, np.zeros(6)), 0.02)
    steer(rig, SIDEWAYS, 0.6)
    assert np.abs(rig.q - stood).max() > 0.05
    assert_smooth(rig, way)


@every_way
def test_a_move_and_the_servo_hand_over_without_a_step(way):
    rig = rig_for(way)
    first = rig.target(Q + PAN)
    steer(rig, Steer(JOG, np.zeros(6)), 0.5)  # An idle joystick takes nothing over.
    assert not rig.outcomes[first]
    steer(rig, Steer(JOG, -0.5 * np.eye(6)[5]), 2.0)
    assert rig.outcome_of(first).name == "replaced"
    assert rig.measured.velocity[5] == pytest.approx(-0.5, rel=0.02)
    second = rig.target(Q)
    steer(rig, Steer(JOG, -0.5 * np.eye(6)[5]), 0.5)
    assert rig.outcome_of(second).name == "arrived"
    assert np.abs(rig.q - Q).max() < 0.005
    assert max(rig.loads()[:2]) < 1.15
    assert max(rig.steps, default=0.0) < 1e-4


@every_way
def test_a_new_obstacle_holds_it(way):
    rig = rig_for(way)
    steer(rig, SIDEWAYS, 0.3)
    rig.change_scene({"wall": kn.Box((1, 0.02, 0.3), UR.fk(Q)[:3, 3] + (0, -0.25, 0))})
    steer(rig, SIDEWAYS, 2.5)
    assert rig.executor.servoing.report.status == "collision"
    assert 0 < UR.clearance(rig.q, rig.cell_scene).distance < 0.005
    assert not UR.in_collision(np.array(rig.positions), rig.cell_scene).any()


@pytest.mark.parametrize("way", ["state", "action", "topic"])
def test_late_and_lost_trajectories_and_a_stall_make_no_step(way):
    rig = rig_for(way, delay=0.07, loss=0.2)
    steer(rig, SIDEWAYS, 0.7)
    rig.stall(0.3)
    steer(rig, SIDEWAYS, 1.5)
    rig.settle()
    assert shift(rig)[1] < -0.1
    assert max(rig.steps) < 1e-3


@every_way
def test_a_blocked_arm_is_given_up(way):
    rig = rig_for(way, blocked=True)
    steer(rig, SIDEWAYS, 2.0)
    assert rig.executor.servoing.report.status == "not_followed"
    assert rig.executor.phase == Phase.IDLE
    assert np.abs(rig.controller.set_point.position - Q).max() < 0.4
    assert way != "velocities" or not rig.forwarded[-1].any()


@pytest.mark.parametrize("way", ["positions", "state"])
def test_a_pause_and_an_override_act_on_it(way):
    rig = rig_for(way, {"motion.speed_override": 0.5})
    steer(rig, Steer(JOG, PAN), 1.0)
    assert rig.measured.velocity[0] == pytest.approx(0.5, rel=0.01)
    rig.submit(Pause())
    steer(rig, Steer(JOG, PAN), 1.0)
    rig.submit(Resume())
    steer(rig, Steer(JOG, PAN), 0.5)
    assert abs(rig.measured.velocity[0]) < 1e-4


def test_it_keeps_its_margin_and_says_when_nothing_listens():
    rig = rig_for("positions", {"servo.joint_limit_margins": [0.5]}, active=False)
    steer(rig, Steer(JOG, 2 * np.eye(6)[2]), 0.1)
    assert rig.executor.servoing.report.status == "no_controller"
    rig.active = True
    steer(rig, Steer(JOG, 2 * np.eye(6)[2]), 3.0)
    assert rig.q[2] == pytest.approx(np.pi - 0.5, abs=0.002)


def test_a_twist_about_a_point_swings_the_tip_round_it():
    rig = rig_for("positions", lag=0.0)
    steer(rig, Steer(TWIST, np.array([0, 0, 0, 0, 0, 0.5]), about=np.zeros(3)), 1.5)
    assert rig.measured.velocity == pytest.approx(0.5 * PAN, abs=0.02)
