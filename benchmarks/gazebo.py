"""How well arms track in Gazebo, driven by the real node."""

import json
import subprocess
import sys
import threading
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from kinematics_node.harness.processes import GAZEBO, NODE, Harness
from kinematics_node.motion.splines import sampled
from kinematics_node.ros.messages import seconds
from kinematics_node.simulation.gazebo.sdf import link_name
from kinematics_node.simulation.model import STEP

from . import arms
from .soak import trajectory_of

ROOT = Path(__file__).parents[1]
# Two simulators, two nodes and Gazebo may share two cores, and then the world stalls at times.
CROWDED = {"motion.state_timeout": 3.0}
_DELIVERY = 0.3  # s by which the simulator may get a trajectory later than we do


@cache
def absence():
    """Why Gazebo cannot be used, or nothing."""
    command = [sys.executable, "-m", "kinematics_node.simulation.gazebo.installation"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    return done.stderr if done.returncode else ""


def parameters(name, **more):
    values = {"robot.file": name, "use_sim_time": True}
    if name in arms.ENDS:
        values["robot.file"] = str(arms.URDF / name)
        values |= zip(("robot.base_link", "robot.tip_link"), arms.ENDS[name], strict=True)
        values["simulation.skip_missing_meshes"] = name != "ur5e.urdf"  # Only it has its meshes.
    return [word for k, v in (values | more).items() for word in ("-p", f"{k}:={json.dumps(v)}")]


class Witness:
    """What Gazebo reports of a harness's arm."""

    def __init__(self, harness, link, world="kinematics"):
        self.places, self.contacts = [], []
        command = [sys.executable, "-m", "benchmarks.gazebo_poses", world]
        command += [harness.namespace.strip("/"), link_name(link)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = harness.start(command, cwd=ROOT, stderr=subprocess.DEVNULL, **pipes)
        threading.Thread(target=self._read, args=[process.stdout], daemon=True).start()
        harness.wait(lambda: self.places, "Gazebo's poses", 60)

    def _read(self, lines):
        for line in map(json.loads, lines):
            (self.contacts if "contact" in line else self.places).append(line)


def started(harness, name, **values):
    for program in NODE, GAZEBO:
        clock = f"/clock:={harness.namespace}/clock"
        harness.start(program, *parameters(name, **values), "-r", clock, cwd=ROOT)


class Tracked(NamedTuple):
    """In rad or reaches, and metres."""

    jolt: float  # the farthest from its start, before any command
    during: float
    tip: float  # when the move ends
    after_step: float  # three seconds after a step of 1 rad
    repeated: float  # the time of a goal that is repeated at 50 Hz, over that of one sent once


def tracked(name):
    arm = arms.load(name)
    units, limits, middle = arm.internal.units, arm.limits, arm.internal.middle
    room = np.minimum(0.4 * (limits.upper - limits.lower), units)
    start, goal = middle + 0.3 * room, middle + room * np.resize([-0.8, 0.9, 0.7], arm.dof)
    with Harness() as harness:
        states = harness.listen(JointState, "joint_states")
        started(harness, name, **{"simulation.start": start.tolist()})
        sent = harness.listen(JointTrajectory, "joint_trajectory")
        harness.connect(controller=True)
        witness = Witness(harness, arm.tip_link)

        def history():
            messages = states.copy()
            times = np.array([seconds(message.header.stamp) for message in messages])
            return times, np.array([message.position[: arm.dof] for message in messages])

        jolt = np.abs((history()[1] - start) / units).max()
        there, back = arm.fk(goal), arm.fk(start)
        states.clear()
        before, stamp = _now(harness), harness.send(there)
        after = harness.wait(lambda: sent and _now(harness), "a trajectory") + _DELIVERY
        require_arrival(harness, stamp)
        trajectory, (times, q) = trajectory_of(sent[-1]), history()
        # It started at some step of the physics while it was on its way.
        starts = np.arange(before, after, STEP)
        courses = (sampled(trajectory, (times - t).clip(0, trajectory.duration))[0] for t in starts)
        errors = [np.abs((course - q) / units).max() for course in courses]
        end = starts[np.argmin(errors)] + trajectory.duration
        place = harness.wait(
            lambda: [p for p in witness.places.copy() if p["time"] >= end], "a pose"
        )[0]
        tip = np.linalg.norm(place["xyz"] - there[:3, 3])
        once, repeated = (_time_to(harness, states, *move) for move in ((back, 0), (there, 50)))
        return Tracked(jolt, min(errors), tip, _step(harness, arm, middle), repeated / once)


def _now(harness):
    return seconds(harness.states[-1].header.stamp)


def require_arrival(harness, stamp):
    if (outcome := harness.outcome(stamp, 90))["status"] != "arrived":
        raise AssertionError(f"the arm did not arrive: {outcome}")


def _time_to(harness, states, pose, rate):
    """Simulated seconds from when the arm sets off until it is there, over the planned ones."""
    first = states[-1]
    states.clear()
    answer = harness.ask(pose)
    goal, stamp, deadline = json.loads(answer["choice"]), answer["stamp"], time.monotonic() + 90

    def apart(state, q):
        return np.abs(np.subtract(state.position[: len(goal)], q[: len(goal)])).max() > 1e-3

    while apart(harness.states[-1], goal) and time.monotonic() < deadline:
        stamp = harness.send(pose) if rate else stamp
        time.sleep(1 / 50)
    require_arrival(harness, stamp)
    # From the record, because this process may be held up just when the arm sets off.
    began = next(state for state in states.copy() if apart(state, first.position))
    ended = next(state for state in states.copy() if not apart(state, goal))
    return (seconds(ended.header.stamp) - seconds(began.header.stamp)) / float(answer["duration"])


def _step(harness, arm, middle):
    q = np.array(harness.states[-1].position[: arm.dof])
    q = (q + np.where(q < middle, 1, -1) * arm.internal.units).clip(
        arm.limits.lower, arm.limits.upper
    )
    publisher = harness.node.create_publisher(JointTrajectory, "joint_trajectory", 1)
    harness.wait(lambda: publisher.get_subscription_count() == 2, "the simulator")
    point = JointTrajectoryPoint(positions=q.tolist())
    publisher.publish(JointTrajectory(joint_names=arm.joint_names, points=[point]))
    end = _now(harness) + 3

    def error():
        return np.abs((harness.states[-1].position[: arm.dof] - q) / arm.internal.units).max()

    harness.wait(lambda: _now(harness) > end, "three seconds", 90)
    return error()


def tracking(names=None):
    """Tracking in Gazebo: mrad at the spawn and in a move, mm at its end, mrad 3 s after a step."""
    if absence():
        return print(absence())
    for name in names or filter(arms.available, (*arms.BUNDLED, "robinson_6a", *arms.ENDS)):
        *errors, repeated = tracked(name)
        columns = "".join(f"{1e3 * error:9.3f}" for error in errors)
        print(f"{name:24}{columns}   repeated at 50 Hz: {repeated:.2f} times as long", flush=True)


if __name__ == "__main__":
    tracking(sys.argv[1:])
