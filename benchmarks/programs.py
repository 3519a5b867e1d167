"""Whole programs: start-up, paths, the node and the command line."""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy, quaternion_of

from .timing import medians, spread, verdict

HOME = np.radians([0, -70, 80, -100, -90, 0])
COMMAND = [sys.executable, "-m", "kinematics_node"]
ROOT, RELEASE = Path(__file__).parents[1], "c152f68"


def _run(command, **options):
    """The seconds that a program takes, and its peak memory in MB."""
    began, peak = time.perf_counter(), 0.0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **quiet, **options) as process:
        # The peak that `wait4` gives would include ours, from before the child's `exec`.
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            if found := re.search(r"VmHWM:\s*(\d+)", status):
                peak = int(found[1]) / 1e3
            time.sleep(0.005)
    if process.returncode:
        raise RuntimeError(f"{command} ended with {process.returncode}")
    return time.perf_counter() - began, peak


def starts():
    """Start-up, beside importing Numba and beside the last release's node"""
    numba = [sys.executable, "-c", "import numba"]
    ik = [*COMMAND, *"ik ur5e --xyz 0.4 0.1 0.3 --rpy 3 0 0".split()]
    with tempfile.TemporaryDirectory() as folder:
        first = _run(ik, env={**os.environ, "KINEMATICS_NODE_CACHE": folder})[0]
    calls = [lambda c=command: _run(c) for command in (numba, ik, [*COMMAND, "--help"])]
    imported, later, helped = medians(calls, 9)
    print(f"s: import numba {imported:.2f}, ik {first:.1f} and {later:.2f}, --help {helped:.2f}")
    verdict("the first kinematics ik, in imports of Numba", first / imported, most=14)
    verdict("a later one", later / imported, most=1.7)
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
        if archive.returncode:
            return print(f"The release {RELEASE} is not in this checkout.")
        subprocess.run(["tar", "-x"], cwd=release, input=archive.stdout, check=True)
        ours, theirs = map(_first_trajectory, (ROOT, release))
    print(
        f"s from the node's first start to its first trajectory: {ours:.1f}; {RELEASE} {theirs:.1f}"
    )
    verdict("as a share of the release's", ours / theirs, most=0.5)


def _first_trajectory(checkout):
    from sensor_msgs.msg import JointState
    from trajectory_msgs.msg import JointTrajectory

    from kinematics_node.harness.processes import NODE, STARTING, Harness

    arm = kn.load("ur5e")
    with tempfile.TemporaryDirectory() as folder, Harness() as harness:
        state, began = JointState(name=arm.joint_names, position=HOME), time.perf_counter()
        empty = {**os.environ, "KINEMATICS_NODE_CACHE": folder}
        harness.start(NODE, "-p", "robot.file:=ur5e", cwd=checkout, env=empty)
        states = harness.node.create_publisher(JointState, "joint_states", 1)
        trajectories, pose = harness.listen(JointTrajectory, "joint_trajectory"), arm.fk(HOME + 0.1)
        harness.node.create_timer(0.1, lambda: (states.publish(state), harness.send(pose)))
        harness.wait(lambda: trajectories, "a trajectory", STARTING)
        return time.perf_counter() - began


def paths():
    """Paths of a UR5e and of URSULA: solved, chosen and timed"""
    for name, posture in ("ur5e", HOME), ("ursula", np.array([0.3, 0.9, -0.5, 0.8, 1.0, 0.2])):
        arm, costs = kn.load(name), []
        for count in 1000, 10_000:
            phases = np.arange(count) * 2 * np.pi / 1000
            circle = [pose_from_rpy((0.1 * np.sin(a), 0.1 - 0.1 * np.cos(a), 0)) for a in phases]
            poses = circle @ arm.fk(posture)

            def plan(arm=arm, poses=poses, posture=posture):
                assert kn.plan_path(arm, poses, posture).trajectory

            seconds = medians([plan], 5)[0]
            tracemalloc.start()
            plan()
            costs.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
            tracemalloc.stop()
        verdict(f"{name}, 1,000 poses", costs[0][0], most=0.1, unit=" s")
        verdict("  time for ten times the poses", costs[1][0] / costs[0][0], most=12)
        verdict(f"  memory for them, {costs[1][1]:.0f} MB", costs[1][1] / costs[0][1], most=12)
        free = partial(kn.plan_path, arm, poses[:1000], posture, goal="axis")
        assert free().trajectory
        verdict("  1,000 poses with a free axis", medians([free], 3)[0], most=1.0, unit=" s")


def node():
    """From a target for an arm at rest to its trajectory, beside a node that only echoes"""
    from geometry_msgs.msg import PoseStamped
    from trajectory_msgs.msg import JointTrajectory

    from kinematics_node.harness.processes import FOLLOWER, NODE, Harness

    arm, received = kn.load("ur5e"), threading.Event()
    values = "-p", "robot.file:=ur5e", "-p", f"simulation.start:={HOME.tolist()}"

    def latency(send, target):
        time.sleep(0.1)
        received.clear()
        began, result = time.perf_counter(), send(target)
        assert received.wait(1)
        return time.perf_counter() - began, result

    for turn in 0.2, 3.0:
        poses = arm.fk([HOME + np.array([turn / 3, 0, 0, 0, 0, turn]), HOME])
        points = len(kn.plan_move(arm, poses[0], HOME).trajectory)
        with Harness() as harness:
            for program in NODE, FOLLOWER:
                harness.start(program, *values)
            harness.start([sys.executable, "-m", "benchmarks.echo", str(points)])
            for topic in "joint_trajectory", "echo/joint_trajectory":
                harness.node.create_subscription(
                    JointTrajectory, topic, lambda _: received.set(), 10
                )
            harness.connect(controller=True)
            echo = harness.node.create_publisher(PoseStamped, "echo/target_pose", 10)
            harness.wait(echo.get_subscription_count, "the echo")
            times = np.empty((40, 2))
            for i in range(len(times)):
                times[i, 0], stamp = latency(harness.send, poses[i % 2])
                assert harness.outcome(stamp)["status"] == "arrived"
                times[i, 1] = latency(echo.publish, PoseStamped())[0]
        print(f"{points} points; µs: ours{spread(times[:, 0])}   echo{spread(times[:, 1])}")
        verdict("times the echo's latency", np.divide(*np.median(times, axis=0)), most=1.3)


def streams():
    """A UR5e whose servos lag by 30 ms follows a circle of 0.1 m radius at 0.25 m/s"""
    from std_msgs.msg import Float64MultiArray

    from kinematics_node.harness.processes import NODE, Harness
    from kinematics_node.harness.tracking import follow_circle

    from . import controller

    arm, start = kn.load("ur5e"), [0.3, -1.2, 1.4, -1.7, -1.5, 0.2]
    values = "robot.file:=ur5e", f"simulation.start:={start}", "simulation.lag:=0.03"
    with Harness() as harness:
        for program in NODE, controller.PROGRAM:
            harness.start(program, *(word for value in values for word in ("-p", value)))
        steps = harness.listen(Float64MultiArray, "steps")
        harness.connect(controller=True)
        for rate in 10, 50, 100, 1000:
            harness.outcome(harness.ask(arm.fk(start))["stamp"])
            steps.clear()
            followed = follow_circle(harness, arm, arm.fk(start), 0.1, 0.25, rate, laps=4)
            usual, worst = 1e3 * np.percentile([step.data[0] for step in steps.copy()], [50, 100])
            print(
                f"{rate} Hz: lag {followed.lag:.3f} s; steps {usual:.2f} mrad, at most {worst:.1f}"
            )
            verdict("  off the circle", 1e3 * followed.error, most=5, unit=" mm")
            harness.outcome(followed.last_stamp)


def tables():
    """`kinematics batch` for a UR5e, with its output thrown away"""
    arm, random = kn.load("ur5e"), np.random.default_rng(0)
    poses = arm.fk(random.uniform(-3, 3, (10_000, 6)))
    rows = ((*pose[:3, 3], *quaternion_of(pose)) for pose in poses)
    block, costs = "".join(",".join(f"{x:.9f}" for x in row) + "\n" for row in rows), []
    with tempfile.TemporaryDirectory() as folder:
        for count in 10**6, 10**7:
            with open(path := Path(folder, "poses.csv"), "w") as file:
                file.writelines(["x,y,z,qx,qy,qz,qw\n", *[block] * (count // len(poses))])
            costs.append(_run([*COMMAND, "batch", "ur5e", path]))
            print(f"{count:,} poses: {costs[-1][0]:.1f} s, {costs[-1][1]:.0f} MB")
    verdict("memory for ten million", costs[1][1], most=500, unit=" MB")
    verdict("times the time of one million", costs[1][0] / costs[0][0], most=12)
