"""Parameters, descriptions, clocks, names and shutdown."""

import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from kinematics_node.geometry import pose_from_rpy
from kinematics_node.harness.processes import FOLLOWER, MUJOCO, NODE, Harness

from ..description.test_files import URDF
from ..support import ELBOW_UP, ROOT, robot, shifted
from .support import START, UR, StandIn, arguments, arrive, node_without, standing, with_follower

FILE = """\
kinematics_node_elsewhere:
  ros__parameters: {robot.name: other}
/**:
  ros__parameters:
    robot:
      joint_names: [a, b, c, d, e, f]
      dh:
        a: [0, -0.425, -0.3922, 0, 0, 0]
        alpha: [90, 0, 0, 90, -90, 0]
        d: [0, 0, 0, 1, 0, 0]
      degrees: true
      limits: {velocity: [1e2], lower: [-.inf]}
    selection: {singularity: off, singular_threshold: 1e-5}
"""


def test_a_publisher_that_the_node_cannot_hear_is_named_in_a_warning(harness, tmp_path):
    with (log := tmp_path / "log").open("w") as file:
        harness.start(NODE, "-p", "robot.file:=ur5e", stderr=file)
    harness.connect(state=False)
    lossy = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    harness.node.create_publisher(JointState, "target_joints", lossy)
    assert harness.wait(lambda: re.search("target_joints.*RELIABILITY", log.read_text()), "words")


def test_the_demo_arrives():
    done = subprocess.run([sys.executable, "-m", "kinematics_node.ros.demo"], capture_output=True)
    assert done.returncode == 0
    assert done.stdout.count(b"arrived after") == 6
    assert b"tracking error" in done.stdout
    assert b"WARN" not in done.stderr
    assert b"solve_ik lists" in done.stdout


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"robot__file": "ur5e", "motion__velocity_scale": 3}, "motion.velocity_scale must be"),
        ({"robot__dh__alpah": [0.0]}, "did you mean 'robot.dh.alpha'"),
        (
            {"robot__file": "ur5e", "robot__limits__velocity": [1.0, 2.0]},
            "robot.limits.velocity has 2",
        ),
    ],
)
def test_a_bad_parameter_stops_the_start(harness, values, words):
    process = harness.start(NODE, *arguments(**values), stderr=subprocess.PIPE, text=True)
    message = process.communicate()[1]
    assert process.returncode == 2
    assert words in message
    assert "Traceback" not in message


def test_a_file_as_people_save_it_without_our_types_and_a_clean_end(harness, tmp_path):
    (tmp_path / "arm.yaml").write_bytes(FILE.replace("\n", "\r\n").encode("utf-16"))
    program = node_without("kinematics_node_interfaces", "moveit_msgs")
    process = harness.start(
        program, "--params-file", str(tmp_path / "arm.yaml"), stderr=subprocess.PIPE
    )
    arm = StandIn(harness, "abcdef")
    harness.connect()
    _, _, velocities, _ = arm.trajectory_to(pose_from_rpy((0.9, 0.6, 0.3), (1.5, 0, 1)))
    assert np.abs(velocities).max() <= np.radians(100) + 1e-9
    process.send_signal(signal.SIGINT)
    log = process.communicate()[1].decode()
    assert process.returncode == 0
    assert "Traceback" not in log
    assert log.count("colcon build") == log.count("moveit_msgs is absent") == 1


INTERRUPTED_IN_A_FINALISER = """
import re
import signal, time
from kinematics_node.ros.running import RobotNode, run

class Litter:
    def __del__(self):
        signal.raise_signal({})

class Slow(RobotNode):
    def start(self, robot):
        Litter()
        time.sleep(600)

run(lambda: Slow("slow"))
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_long_start_even_where_python_drops_exceptions(harness, number):
    program = [sys.executable, "-c", INTERRUPTED_IN_A_FINALISER.format(int(number))]
    process = harness.start(program, *arguments(robot__file="ur5e"), stderr=subprocess.PIPE)
    assert b"Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 0


def test_settings_in_the_robots_own_file_apply(harness, tmp_path):
    (tmp_path / "slow.yaml").write_text("{robot: {file: ur5e}, motion: {velocity_scale: 0.1}}")
    harness.start(NODE, *arguments(robot__file=str(tmp_path / "slow.yaml")))
    arm = StandIn(harness)
    harness.connect()
    velocities = arm.trajectory_to(shifted(START, 0, 0.3, 0))[2]
    assert np.abs(velocities).max() == pytest.approx(0.1 * np.pi)


def test_a_description_that_was_published_before_the_start_and_its_fixed_frames(harness):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    table = '<link name="table"/><joint name="t" type="fixed"><origin xyz="0 0 -1"/>'
    table += '<parent link="base"/><child link="table"/></joint></robot>'
    publisher = harness.node.create_publisher(String, "robot_description", latched)
    publisher.publish(String(data=URDF.replace("</robot>", table)))
    harness.start(NODE)
    arm = StandIn(harness, ("épaule", "b"), (0, 0))
    harness.connect()
    pose = pose_from_rpy((0, 0, 1), (0, 0, 0.5)) @ pose_from_rpy((1, 0, 0), (0, 0.5, 0))
    assert np.allclose(arm.trajectory_to(pose, frame="table")[1][-1], (0.5, 0))


@pytest.mark.parametrize("simulated", [NODE, FOLLOWER])
def test_the_arm_moves_whoever_runs_on_simulated_time(harness, simulated):
    clock, began = harness.node.create_publisher(Clock, "clock", 10), time.monotonic()

    def tick():
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(
            int((time.monotonic() - began) * 1e9), 10**9
        )
        clock.publish(message)

    harness.node.create_timer(0.005, tick)
    for program in NODE, FOLLOWER:
        values = arguments(robot__file="ur5e", use_sim_time=program == simulated)
        harness.start(program, *values, "-r", f"/clock:={harness.namespace}/clock")
    harness.connect()
    harness.wait(
        lambda: harness.states and harness.node.count_subscribers("joint_trajectory"), "the arm"
    )
    assert np.allclose(UR.fk(arrive(harness, harness.ask(START))), START)


def test_two_arms_side_by_side_and_a_remapped_topic(harness):
    with Harness() as other:
        other.start(
            NODE,
            "--params-file",
            str(ROOT / "config" / "puma560.yaml"),
            "-r",
            "joint_trajectory:=go",
        )
        puma = StandIn(other, robot("puma560").joint_names, np.full(6, 0.2))
        with_follower(harness, robot__file="ur5e")
        other.connect()
        remapped = other.listen(JointTrajectory, "go")
        arrive(harness, harness.ask(START))
        other.wait(
            lambda: other.ask(robot("puma560").fk(np.full(6, 0.3))) and remapped, "the remap"
        )
        assert not puma.trajectories
        assert len(harness.trajectories) == 1


@pytest.mark.parametrize("name", ["ursula", "ur5e"])
def test_the_tip_arrives_within_a_millimetre_in_mujoco(harness, name):
    arm = robot(name)
    with_follower(harness, MUJOCO, robot__file=name)
    for pose in arm.fk([ELBOW_UP / 2, ELBOW_UP / 3 + 0.4]):
        for target in pose, shifted(pose, 0, 0, -0.05):
            arrive(harness, harness.ask(target), tolerance=2e-4)
            time.sleep(0.3)
            assert np.linalg.norm((arm.fk(standing(harness)) - target)[:3, 3]) < 1e-3
