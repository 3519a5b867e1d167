"""`make soak`: the node under load and under faults, on loopback. Any breach raises."""

import argparse
import json
import math
import subprocess
import sys
import time
from collections import Counter, deque
from pathlib import Path

import numpy as np
from kinematics_node_interfaces.srv import SolveIK
from moveit_msgs.srv import GetStateValidity
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

import kinematics_node as kn
from kinematics_node.harness.processes import NODE, STARTING, Harness
from kinematics_node.motion import Trajectory
from kinematics_node.motion.splines import sampled
from kinematics_node.ros.messages import pose_message, seconds

from . import controller

ROOT = Path(__file__).parents[1]
ARM = kn.load("ur5e")
HOME = np.radians([0, -70, 80, -100, -90, 0])
ARGUMENTS = "-p", "robot.file:=ur5e", "-p", f"simulation.start:={HOME.tolist()}"
# When the host stops the whole machine, the state grows old, and the node rightly refuses to move.
# That is one of the faults, and is no matter of load.
PATIENT = "-p", "motion.state_timeout:=30.0"
STALL = 0.02  # s; a sender that is later than this does not make up for it
RATE = 1000  # targets a second
CLIENTS = 4
LAG = 0.03  # s, of the servos
# These two hold for the median, because a busy machine can hold up any one message for long.
BEHIND = 0.04  # rad by which the arm may trail the targets; one that stalls trails by 0.15
STEP = 0.001  # rad by which the set point may step; a plan from the sensors steps by 0.003
ON_COURSE = 1e-3  # rad between a new trajectory's start and the last one
FLAT = 5.0  # MB that the node may grow by, after the first quarter of the run


def goal(phase):
    return HOME + 0.1 * np.sin(phase + np.arange(6))


def target(phase):
    return ARM.fk(goal(phase))


def require(condition, what):
    if not condition:
        raise AssertionError(what)


def trajectory_of(message):
    rows = np.array([(p.positions, p.velocities, p.accelerations) for p in message.points])
    times = np.array([seconds(point.time_from_start) for point in message.points])
    return Trajectory(times, *rows.swapaxes(0, 1))


def read(message):
    """A trajectory, and what is wrong with it."""
    trajectory = trajectory_of(message)
    faults = {
        "is not finite": not np.isfinite(trajectory.columns[1:]).all(),
        "has times that do not increase": np.diff(trajectory.times).min() <= 0,
        "does not end at rest": trajectory.velocities[-1].any(),
        "breaks a limit": controller.breaks(trajectory, ARM.limits),
    }
    return trajectory, [fault for fault, found in faults.items() if found]


class Arm:
    """A lagging simulator that can be made to misbehave. It checks each trajectory that it gets."""

    def __init__(self, harness):
        self.faults, self.count, self.silent, self.broken = [], 0, False, False
        self._recent = deque(maxlen=100)
        self.place(HOME)
        self.restart_clock()
        self._states = harness.node.create_publisher(JointState, "joint_states", 10)
        self._clock = harness.node.create_publisher(Clock, "clock", 10)
        harness.node.create_subscription(JointTrajectory, "joint_trajectory", self._follow, 1000)
        harness.node.create_timer(0.01, self._publish)

    def place(self, q):
        self._course = Trajectory(np.zeros(1), q[None], *np.zeros((2, 1, 6))), time.monotonic()
        self.position, self._moved = q, time.monotonic()

    def restart_clock(self):
        self._epoch = time.monotonic()

    def set_point(self):
        trajectory, began = self._course
        return trajectory.at(time.monotonic() - began)

    def _follow(self, message):
        trajectory, faults = read(message)
        # It goes on from the last trajectory or, after a fault, from where the arm has been seen.
        last = self._course[0]
        course = sampled(last, np.arange(0, last.duration, 5e-4))[0] if len(last) > 1 else []
        allowed = np.vstack([*self._recent, *course])
        if np.abs(trajectory.positions[0] - allowed).max(axis=1).min() > ON_COURSE:
            faults.append("starts where neither the arm nor its set point has been")
        self.faults += faults
        began = (
            self._epoch + stamp if (stamp := seconds(message.header.stamp)) else time.monotonic()
        )
        self._course, self.count = (trajectory, began), self.count + 1

    def _publish(self):
        if self.silent:
            return
        wanted, clock, now = self.set_point()[0], Clock(), time.monotonic()
        position = wanted + (self.position - wanted) * math.exp((self._moved - now) / LAG)
        self.position, self._moved, velocity = position, now, (wanted - position) / LAG
        clock.clock.sec, clock.clock.nanosec = divmod(
            int(1e9 * (time.monotonic() - self._epoch)), 10**9
        )
        self._recent.append(position)
        position = position * (math.nan if self.broken else 1)
        message = JointState(name=ARM.joint_names, position=position, velocity=velocity)
        message.header.stamp = clock.clock
        self._clock.publish(clock)
        self._states.publish(message)

    def has_reached(self, pose):
        require(not self.faults, f"a trajectory {self.faults[:1]}")
        return np.abs(ARM.fk(self.position) - pose).max() < 1e-6


def megabytes(process):
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * 4096 / 1e6


def under_load(seconds):
    """Targets at 1 kHz beside four service clients."""
    with Harness() as harness:
        node, statuses = harness.start(NODE, *ARGUMENTS, *PATIENT), Counter()
        # In this process, the arm would have to wait for the sender, and would seem to stall.
        harness.start(controller.PROGRAM, *ARGUMENTS, "-p", f"simulation.lag:={LAG}", cwd=ROOT)
        steps = harness.listen(Float64MultiArray, "steps")
        harness.connect(controller=True)
        callers = [start_caller(harness) for _ in range(CLIENTS)]
        for caller in callers:
            caller.stdout.readline()
        before = harness.ask(target(0))["stamp"]

        def answered():
            while harness.statuses:
                status = harness.statuses.popleft()
                if status.values[0].value > before:
                    statuses[status.name] += 1
            return statuses.total()

        began, memory, behind, sent = time.monotonic(), [], [], int(seconds * RATE)
        lost = 0.0
        for i in range(sent):
            if (early := began + lost + i / RATE - time.monotonic()) > 0:
                time.sleep(early)
            elif early < -STALL:  # A burst would race the goal ahead, and starve our own listener.
                lost -= early
            last = harness.send(target(i / RATE))
            answered()
            if i > RATE and i % 50 == 0:
                behind.append(np.abs(harness.states[-1].position - goal(i / RATE)).max())
            if i % (sent // 40) == 0:
                memory.append(megabytes(node))
        took = time.monotonic() - began
        calls = [json.loads(caller.communicate("\n")[0]) for caller in callers]
        harness.wait(lambda: answered() == sent, f"a status for each of {sent} targets")
        require(harness.outcome(last)["status"] == "arrived", "the last target was not reached")
        off = np.abs(harness.states[-1].position - goal((sent - 1) / RATE)).max()
        jumps, *_, broken = np.transpose([message.data for message in steps.copy()])
        require(off < 1e-3, f"the arm stands {off} rad from the last target")
        require(not broken.any(), "a trajectory breaks a limit")
        require(np.median(jumps) < STEP, f"the set point steps by {np.median(jumps):.4f} rad")
        require(set(statuses) <= {"ok", "superseded"}, f"targets were refused: {statuses}")
        require(np.median(behind) < BEHIND, f"the arm trails by {np.median(behind):.3f} rad")
        require(all(asked == served for asked, served in calls), f"calls were lost: {calls}")
        require(max(memory) - memory[10] < FLAT, f"the memory grew: {memory}")
        return {
            "targets sent": sent,
            "targets a second": round(sent / took),
            "statuses": statuses.total(),
            "trajectories": len(jumps),
            "mrad of the set point's steps, median and most": (
                1e3 * np.percentile(jumps, [50, 100])
            )
            .round(2)
            .tolist(),
            "rad behind, median and most": np.percentile(behind, [50, 100]).round(3).tolist(),
            "calls answered": sum(served for _, served in calls),
            "MB after a quarter, and at the end": (round(memory[10], 1), round(memory[-1], 1)),
        }


def start_caller(harness, *arguments):
    command = [sys.executable, "-m", "benchmarks.caller", *arguments]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return harness.start(command, cwd=ROOT, **pipes)


class Cell:
    """The node on simulated time, the arm, and a validity service that can hang."""

    def __init__(self, harness):
        self.harness, self.arm, self.hanging, self._phase = harness, Arm(harness), False, 0.0
        group = ReentrantCallbackGroup()
        harness.node.create_service(GetStateValidity, "check", self._check, callback_group=group)
        self.start_node()
        harness.connect(controller=True)

    def start_node(self):
        more = "-p", "use_sim_time:=true", "-p", "planning.validity_service:=check"
        self.node = self.harness.start(
            NODE, *ARGUMENTS, *more, "-r", f"/clock:={self.harness.namespace}/clock"
        )

    async def _check(self, _, response):
        if self.hanging:
            await Future(executor=self.harness.node.executor)
        response.valid = True
        return response

    def kill(self, process):
        self.harness.processes.remove(process)
        process.kill()
        process.wait()

    def refuses(self, status):
        before, answer = self.arm.count, self.harness.ask(target(self._phase + 1))
        time.sleep(0.1)
        require(answer["status"] == status and self.arm.count == before, f"it answered {answer}")

    def set_off(self):
        self._phase += 2.0
        pose = target(self._phase)
        self.harness.wait(lambda: self.harness.ask(pose)["status"] == "ok", "the node to recover")
        return pose

    def works(self):
        pose = self.set_off()
        self.harness.wait(lambda: self.arm.has_reached(pose), "the arm to arrive")


def the_state_stops(cell):
    cell.arm.silent = True
    time.sleep(0.8)
    cell.refuses("no_state")
    cell.arm.silent = False


def the_state_jumps(cell):
    cell.arm.place(HOME + 0.8)
    time.sleep(0.1)


def the_state_turns_to_nan(cell):
    cell.arm.broken = True
    time.sleep(0.3)
    cell.refuses("no_state")
    cell.arm.broken = False


def the_simulator_restarts_and_the_clock_runs_backwards(cell):
    cell.arm.place(HOME)
    cell.arm.restart_clock()
    time.sleep(0.1)


def a_client_dies_in_mid_call(cell):
    caller = start_caller(cell.harness, "--slow")
    caller.stdout.readline()
    time.sleep(0.3)
    cell.kill(caller)
    slow = [pose_message(ARM.fk(np.zeros(6)))] * 400  # so that it ends after the dead client's
    require(cell.harness.call(SolveIK, "solve_ik", 120, poses=slow).status == "ok", "a call failed")


def the_validity_service_hangs(cell):
    cell.hanging = True
    cell.refuses("unchecked")
    cell.hanging = False


def the_node_is_killed_and_started_again(cell):
    cell.kill(cell.node)
    cell.start_node()
    cell.harness.wait(cell.harness.answers, "the new node", STARTING)


FAULTS = (
    the_state_stops,
    the_state_jumps,
    the_state_turns_to_nan,
    the_simulator_restarts_and_the_clock_runs_backwards,
    a_client_dies_in_mid_call,
    the_validity_service_hangs,
    the_node_is_killed_and_started_again,
)


def under_faults():
    """Each fault strikes in mid-move. Yields its name once the node has recovered."""
    with Harness() as harness:
        cell = Cell(harness)
        for fault in FAULTS:
            cell.set_off()
            time.sleep(0.1)
            fault(cell)
            cell.works()
            yield fault.__name__


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300, help="of load")
    report = under_load(parser.parse_args().seconds)
    for name, value in report.items():
        print(f"{name}: {value}")
    require(report["targets a second"] > 0.99 * RATE, "this machine cannot send at the full rate")
    for name in under_faults():
        print(f"recovered: {name.replace('_', ' ')}")


if __name__ == "__main__":
    main()
