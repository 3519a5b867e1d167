"""MoveIt Servo's interface, and forward controllers, over DDS."""

import os
import pty
import select
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from control_msgs.msg import JointJog
from geometry_msgs.msg import TwistStamped
from moveit_msgs.msg import ServoStatus
from moveit_msgs.srv import ServoCommandType
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool, Trigger

from kinematics_node.harness.processes import FOLLOWER, MUJOCO, NODE

from ..support import shifted
from .support import UR, Q, arguments, set_parameter, standing

# As MoveIt's examples write it: flat, and with keys that mean nothing to us.
SERVO_FILE = """
publish_period: 0.004
incoming_command_timeout: 0.25
command_in_type: "unitless"
scale: {linear: 0.1, rotational: 0.8, joint: 0.5}
command_out_type: std_msgs/Float64MultiArray
command_out_topic: forward_controller/commands
publish_joint_positions: %s
publish_joint_velocities: %s
publish_joint_accelerations: false
smoothing_filter_plugin_name: "online_signal_smoothing::AccelerationLimitedPlugin"
lower_singularity_threshold: 10.0
joint_limit_margins: [0.12]
"""


def start(harness, simulator=FOLLOWER, node=(), **values):
    values = {
        "robot__file": "ur5e",
        "simulation__start": Q.tolist(),
        "simulation__lag": 0.02,
        **values,
    }
    harness.start(NODE, *arguments(**values), *node)
    harness.start(simulator, *arguments(**values))
    harness.twists = harness.node.create_publisher(TwistStamped, "servo_node/delta_twist_cmds", 1)
    harness.codes = harness.listen(ServoStatus, "servo_node/status")
    harness.connect(controller=True)
    harness.wait(lambda: harness.codes and harness.twists.get_subscription_count(), "the servo")
    return harness


def forward(harness, folder, velocities, **values):
    (path := folder / "servo.yaml").write_text(SERVO_FILE % (not velocities, velocities))
    order = list(reversed(UR.joint_names))
    return start(harness, servo__file=str(path), servo__controller_joints=order, **values)


def twist(x=0.0, y=0.0, z=0.0, frame=""):
    message = TwistStamped()
    message.header.frame_id, linear = frame, message.twist.linear
    linear.x, linear.y, linear.z = x, y, z
    return message


def hold(publisher, message, seconds):
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        publisher.publish(message)
        time.sleep(0.02)


def moved_by(harness, publisher, message, seconds=0.6):
    ended, before = len(harness.outcomes), standing(harness)
    hold(publisher, message, seconds)
    harness.wait(lambda: len(harness.outcomes) > ended, "the servo to stop")
    return standing(harness) - before, (UR.fk(standing(harness)) - UR.fk(before))[:3, 3]


def test_moveit_servos_interface_drives_a_trajectory_controller(harness):
    start(
        harness,
        servo__incoming_command_timeout=0.25,
        **{
            "planning.objects.wall.box": [0.02, 2.0, 2.0],
            "planning.objects.wall.xyz": [-0.8, 0.0, 0.0],
        },
    )
    jogs = harness.node.create_publisher(JointJog, "servo_node/delta_joint_cmds", 1)
    shift = moved_by(harness, harness.twists, twist(z=0.2, frame=UR.tip_link))[1]
    assert np.cross(shift, UR.fk(Q)[:3, 2]) == pytest.approx([0, 0, 0], abs=1e-3)
    assert shift @ UR.fk(Q)[:3, 2] > 0.03

    def call(kind, name, **fields):
        return harness.call(kind, name, node="servo_node", **fields).success

    assert call(ServoCommandType, "switch_command_type", command_type=0)
    assert not call(ServoCommandType, "switch_command_type", command_type=7)
    before = standing(harness)
    hold(harness.twists, twist(y=1.0), 0.4)
    assert call(SetBool, "pause_servo", data=True)
    jog = JointJog(joint_names=["wrist_3_joint"], velocities=[1.0])
    hold(jogs, jog, 0.4)
    assert np.abs(standing(harness) - before).max() < 1e-3
    assert call(Trigger, "start_servo")
    travel = moved_by(harness, jogs, jog)[0]
    assert travel[5] > 0.2
    assert np.abs(travel[:5]).max() < 1e-3

    assert call(ServoCommandType, "switch_command_type", command_type=1)
    for bad, words in (
        (twist(x=2.0), "speed_units"),
        (twist(x=float("nan")), "nan"),
        (twist(frame="moon"), "moon"),
    ):
        hold(harness.twists, bad, 0.1)
        harness.wait(lambda words=words: words in harness.codes[-1].message, "the cause")
        assert harness.codes[-1].code == -1
    hold(harness.twists, twist(x=-1.0), 2.0)
    assert (harness.codes[-1].code, "'wall'" in harness.codes[-1].message) == (5, True)

    assert set_parameter(harness, "target.servo", True).successful
    goal = shifted(UR.fk(Q), 0.05, 0, 0)
    harness.wait(
        lambda: harness.ask(goal) and np.abs(UR.fk(standing(harness)) - goal).max() < 1e-3,
        "the pose",
    )


@pytest.mark.parametrize(
    "ending", [signal.SIGINT, pytest.param(signal.SIGHUP, marks=pytest.mark.slow)]
)
def test_a_velocity_controller_is_left_at_zero_when_the_node_ends(harness, tmp_path, ending):
    commands = harness.listen(Float64MultiArray, "forward_controller/commands")
    forward(harness, tmp_path, velocities=True)
    shift = moved_by(harness, harness.twists, twist(y=-1.0))[1]
    assert shift[1] < -0.04
    assert np.abs(shift[[0, 2]]).max() < 0.003
    harness.wait(lambda: not any(commands[-1].data), "a zero velocity")
    hold(harness.twists, twist(y=1.0), 0.4)
    assert any(commands[-1].data)
    harness.processes[0].send_signal(ending)
    assert harness.processes[0].wait(10) == 0
    harness.wait(lambda: not any(commands[-1].data), "a zero velocity")


def test_a_position_controller_in_mujoco_takes_keys_and_planned_moves(harness, tmp_path):
    forward(harness, tmp_path, False, simulator=MUJOCO, node=["-r", "joint_trajectory:=unheard"])
    terminal, own = pty.openpty()
    command = [sys.executable, "-m", "kinematics_node", "jog", "--speed", "1", "--node"]
    jog = subprocess.Popen(
        [*command, f"{harness.namespace}/kinematics_node"], stdin=own, stdout=own
    )
    try:
        assert select.select([terminal], [], [], 30)[0]
        assert b"Hold a key" in os.read(terminal, 4096)
        for key in b"r" * 25 + b"6" + b"." * 25:
            os.write(terminal, bytes([key]))
            time.sleep(0.03)
        os.write(terminal, b"x")
        assert jog.wait(10) == 0
    finally:
        jog.kill()
    harness.wait(lambda: harness.outcomes, "the servo to stop")
    assert (UR.fk(standing(harness)) - UR.fk(Q))[2, 3] > 0.03
    assert standing(harness)[5] > Q[5] + 0.15
    assert harness.outcome(harness.ask(UR.fk(Q))["stamp"])["status"] == "arrived"
    assert np.abs(standing(harness) - Q).max() < 0.005
