"""Against ros2_control's own controller manager, mock hardware and trajectory controller."""

import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

import kinematics_node as kn
from kinematics_node.harness.processes import NODE, Harness
from kinematics_node.motion.joint_move import joint_move
from kinematics_node.motion.trajectory import State
from kinematics_node.ros.messages import seconds, time_message, trajectory_message
from kinematics_node.simulation.controller import Tolerances, TrajectoryController

from .support import UR, Q, arguments

PREFIXES = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
PROGRAMS = (Path(prefix, "lib/controller_manager/ros2_control_node") for prefix in PREFIXES)
MANAGER = next((str(program) for program in PROGRAMS if program.is_file()), None)
if not MANAGER:
    pytest.skip("ros2_control is not installed", allow_module_level=True)

import control_msgs.msg  # noqa: E402
from control_msgs.msg import JointTrajectoryControllerState  # noqa: E402
from controller_manager_msgs import srv  # noqa: E402

PAN = np.eye(6)[0]
CONTROLLERS = {
    "states": "joint_state_broadcaster/JointStateBroadcaster",
    "arm": "joint_trajectory_controller/JointTrajectoryController",
}


def description():
    """Mock hardware needs the joints, and none of their geometry."""
    tree, hardware = '<link name="0"/>', ""
    for i, (name, q) in enumerate(zip(UR.joint_names, Q, strict=True)):
        tree += f"""<link name="{i + 1}"/><joint name="{name}" type="revolute">
            <parent link="{i}"/><child link="{i + 1}"/>
            <limit lower="-7" upper="7" velocity="100" effort="100"/></joint>"""
        hardware += f"""<joint name="{name}"><command_interface name="position"/>
            <state_interface name="position"><param name="initial_value">{q}</param>
            </state_interface><state_interface name="velocity"/></joint>"""
    return f"""<robot name="arm">{tree}<ros2_control name="mock" type="system"><hardware>
        <plugin>mock_components/GenericSystem</plugin>
        <param name="calculate_dynamics">true</param></hardware>{hardware}</ros2_control></robot>"""


def manage(harness, kind, service, **fields):
    assert harness.call(kind, service, node="controller_manager", **fields).ok


def switch(harness, **lists):
    manage(harness, srv.SwitchController, "switch_controller", strictness=2, **lists)


@pytest.fixture(scope="module", params=["topic", "action"])
def running(request, tmp_path_factory):
    file = tmp_path_factory.mktemp("control") / "controllers.yaml"
    types = {name: {"type": kind} for name, kind in CONTROLLERS.items()}
    interfaces = {"command_interfaces": ["position"], "state_interfaces": ["position", "velocity"]}
    parameters = {
        "/**/controller_manager": {"update_rate": 250, "robot_description": description(), **types},
        "/**/arm": {"joints": list(UR.joint_names), **interfaces},
    }
    file.write_text(yaml.safe_dump({k: {"ros__parameters": v} for k, v in parameters.items()}))
    with Harness() as harness:
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        publisher = harness.node.create_publisher(String, "robot_description", latched)
        publisher.publish(String(data=description()))
        harness.start([MANAGER], "--params-file", str(file))
        for name in CONTROLLERS:
            manage(harness, srv.LoadController, "load_controller", name=name)
            manage(harness, srv.ConfigureController, "configure_controller", name=name)
        switch(harness, activate_controllers=list(CONTROLLERS))
        way = ["-r", "joint_trajectory:=arm/joint_trajectory"]
        if request.param == "action":
            way = arguments(motion__controller="arm")
        harness.kinematics = harness.start(NODE, *arguments(robot__file="ur5e"), *way)
        harness.set_points = harness.listen(JointTrajectoryControllerState, "arm/controller_state")
        harness.way = request.param
        harness.connect(controller=True)
        yield harness


def posture(harness):
    state = harness.states[-1]
    return np.array([state.position[state.name.index(name)] for name in UR.joint_names])


@pytest.fixture
def cell(running):
    time.sleep(0.6)
    assert running.outcome(running.ask(UR.fk(Q))["stamp"])["status"] == "arrived"
    running.set_points.clear()
    return running


def greatest_step(harness):
    """Of the set point from one cycle to the next, beyond what its velocity explains."""
    states = list(harness.set_points)
    spans = np.diff([seconds(state.header.stamp) for state in states])[:, None]
    q, v = np.array([(s.reference.positions, s.reference.velocities) for s in states]).swapaxes(
        0, 1
    )
    steps = np.abs(np.diff(q, axis=0) - spans * (v[1:] + v[:-1]) / 2)
    assert np.abs(v).max() > 0.5
    return steps[spans[:, 0] < 0.02].max()


def set_off(harness):
    stamp = harness.ask(UR.fk(Q + 3 * PAN))["stamp"]
    harness.wait(lambda: posture(harness)[0] > Q[0] + 0.1, "the arm to set off")
    return stamp


def test_a_move_is_replaced_and_the_next_arrives(cell):
    first, second = set_off(cell), cell.ask(UR.fk(Q - 0.3 * PAN))["stamp"]
    assert [cell.outcome(stamp)["status"] for stamp in (first, second)] == ["replaced", "arrived"]
    assert posture(cell) == pytest.approx(Q - 0.3 * PAN, abs=1e-6)
    assert greatest_step(cell) < 1e-3


def test_a_stop(cell):
    set_off(cell)
    cell.outcomes.clear()
    assert cell.call(Trigger, "stop").success
    assert cell.outcome("")["status"] == "stopped"
    assert posture(cell)[0] < Q[0] + 2
    assert greatest_step(cell) < 1e-3


def test_a_pause(cell):
    stamp = set_off(cell)
    assert cell.call(Trigger, "pause").success
    time.sleep(2.5)
    assert posture(cell)[0] < Q[0] + 2
    assert cell.call(Trigger, "resume").success
    assert cell.outcome(stamp)["status"] == "arrived"
    assert posture(cell) == pytest.approx(Q + 3 * PAN, abs=1e-6)
    assert greatest_step(cell) < 1e-3


def test_a_stream_with_a_node_that_stalls(cell):
    for i in range(400):
        stamp = cell.send(UR.fk(goal := Q + 0.6 * np.sin(0.03 * i) * PAN))
        if i % 100 in (40, 70):
            cell.kinematics.send_signal(signal.SIGSTOP if i % 100 == 40 else signal.SIGCONT)
        time.sleep(0.01)
    assert cell.outcome(stamp)["status"] == "arrived"
    assert posture(cell) == pytest.approx(goal, abs=1e-6)
    assert greatest_step(cell) < 1e-3


def test_an_inactive_controller_is_found_out(cell):
    switch(cell, deactivate_controllers=["arm"])
    answer = cell.ask(UR.fk(Q + PAN))
    if cell.way == "action":
        assert answer["status"] == "no_controller"
    else:
        assert cell.outcome(answer["stamp"])["status"] == "not_followed"
    switch(cell, activate_controllers=["arm"])
    time.sleep(0.5)
    assert posture(cell) == pytest.approx(Q, abs=1e-6)
    assert cell.outcome(cell.ask(UR.fk(Q + PAN))["stamp"])["status"] == "arrived"


@pytest.mark.parametrize("age", [-0.5, 0.0, 0.3, 5.0])
def test_our_model_of_the_controller_takes_a_stamp_as_the_real_one_does(cell, age):
    publisher = cell.node.create_publisher(JointTrajectory, "arm/joint_trajectory", 1)
    cell.wait(publisher.get_subscription_count, "the controller")
    time.sleep(0.2)
    move = joint_move(UR.limits, State.at_rest(Q + 0.01 * PAN), Q + PAN, kn.Pace())
    message, stamp = trajectory_message(UR.joint_names, move), time.time() - age
    message.header.stamp = time_message(stamp)
    cell.set_points.clear()
    publisher.publish(message)
    time.sleep(1.6)
    cell.node.destroy_publisher(publisher)
    times = np.array([seconds(state.header.stamp) for state in list(cell.set_points)]) - stamp
    real = np.array([state.reference.positions for state in list(cell.set_points)])[: len(times)]
    first = np.abs(real - real[0]).any(axis=1).argmax()
    assert bool(first) == (age < move.duration)
    if first:
        model = TrajectoryController(Q)
        model.replace(move, State.at_rest(Q), Tolerances(), times[first])
        ours = [model.run(1, span)[0][0] for span in np.diff(times[first:])]
        assert np.abs(real[first + 1 :] - ours).max() < 1e-3


def test_a_stream_keeps_to_the_speed_scaling(cell):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    if not (kind := getattr(control_msgs.msg, "SpeedScalingFactor", None)):
        pytest.skip("this controller has no speed scaling")
    publisher = cell.node.create_publisher(kind, "arm/speed_scaling_input", latched)
    publisher.publish(kind(factor=0.2))
    cell.wait(lambda: cell.set_points and cell.set_points[-1].speed_scaling_factor < 1, "0.2")
    for i in range(300):
        stamp = cell.send(UR.fk(Q + 0.01 * i * PAN))
        time.sleep(0.01)
    assert cell.outcome(stamp)["status"] == "arrived"
    publisher.publish(kind(factor=1.0))
    states = list(cell.set_points)[::50]
    times, pan = np.transpose([(seconds(s.header.stamp), s.reference.positions[0]) for s in states])
    assert 0.15 * np.pi < (np.diff(pan) / np.diff(times)).max() < 0.21 * np.pi
