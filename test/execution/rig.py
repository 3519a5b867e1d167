"""An executor, a controller and an arm that lags, joined by an unkind network, on a fake clock."""

import heapq
import itertools
from collections import defaultdict

import numpy as np

import kinematics_node as kn
from kinematics_node.algebra.periodic import wrapped
from kinematics_node.execution.executor import TICK, Executor
from kinematics_node.execution.moves import Phase
from kinematics_node.execution.ports import Channels
from kinematics_node.execution.refusal import NO_SENSOR, Refusal
from kinematics_node.execution.requests import Target
from kinematics_node.execution.settings import Settings
from kinematics_node.execution.tracking.clock import Clocks
from kinematics_node.execution.tracking.monitor import SetPoint
from kinematics_node.motion.trajectory import State
from kinematics_node.simulation.controller import Tolerances, TrajectoryController

from ..support import robot

UR = robot("ur5e")
Q = np.array([0.3, -1.2, 1.4, -1.7, -1.5, 0.2])
PAN = np.eye(6)[0]
CYCLE = 0.002  # s, of the controller
EPOCH = 1.7e9  # s; stamps are as large as real ones, and so as coarse


class Rig:
    """`way` is "topic", "state" (the topic and controller_state) or "action" (all three)."""

    lag, jitter = 0.03, 0.0
    delay, loss, repeated_loss = 0.0, 0.0, 2  # of trajectories; the last bounds a run of losses
    thinking = 0.0  # the most seconds that a job takes
    offset = 0.0  # of the controller's clock from the node's
    reports_scale, wraps, active, blocked = True, False, True, False
    cell_scene, silence = None, ""

    def __init__(self, way="state", arm=UR, q=Q, seed=0, values=None, **faults):
        assert all(hasattr(Rig, name) for name in faults)
        vars(self).update(faults)
        self.way, self.arm, self.random = way, arm, np.random.default_rng(seed)
        self.controller = TrajectoryController(q, arm.internal.endless)
        self.measured, self.cycles, self.stalled_until = State.at_rest(q), 0, 0.0
        self.answers, self.outcomes = defaultdict(list), defaultdict(list)
        self.warnings, self.steps, self.commands, self.goals = [], [], [], 0
        self.forwarded = []
        self.set_points, self.positions = [self.controller.set_point], [q]
        self._to_node, self._to_controller, self._order = [], [], itertools.count()
        self._goal, self._losses, self._last_arrival = 0, 0, defaultdict(float)
        clocks = Clocks(lambda: self.time, lambda: EPOCH + self.time)
        self.executor = Executor(Settings.of(arm.internal, values or {}), self, self, clocks)
        self.run(0.1)

    @property
    def time(self):
        return self.cycles * CYCLE

    @property
    def q(self):
        return self.measured.position

    # What a test does

    def submit(self, request):
        self.later(0.0, self.executor.submit, request)
        return request

    def target(self, q, **options):
        return self.submit(Target(self.arm.fk(q), **options))

    def configure(self, **values):
        given = {f"motion.{name}": value for name, value in values.items()}
        settings = Settings.of(self.arm.internal, self.executor.settings.given | given)
        self.later(0.0, self.executor.configure, settings)

    def change_scene(self, objects):
        self.cell_scene = kn.Scene(objects, link_radius=0.04, self_check=False)
        self.later(0.0, self.executor.on_scene_change)

    def stall(self, seconds):
        self.stalled_until = self.time + seconds

    def run(self, seconds):
        for _ in range(round(seconds / CYCLE)):
            self._cycle()

    def until(self, condition, seconds=30.0):
        """The seconds that it took."""
        began = self.time
        while not condition():
            assert self.time < began + seconds, (self.executor.phase, self.q)
            self._cycle()
        return self.time - began

    def answer_to(self, request):
        self.until(lambda: self.answers[request])
        return self.answers[request][0]

    def outcome_of(self, request):
        assert self.answer_to(request).taken, self.answers[request]
        self.until(lambda: self.outcomes[request])
        return self.outcomes[request][0][0]

    def settle(self):
        self.run(0.5)
        self.until(lambda: self.executor.phase == Phase.IDLE and not self._to_node)

    def motion(self, since=0.0):
        """The set point's positions, velocities and accelerations, at each cycle."""
        return np.array([each[:3] for each in self.set_points[round(since / CYCLE) :]]).swapaxes(
            0, 1
        )

    def loads(self, since=0.0):
        """The set point's greatest shares of the limits, by the differences of its positions."""
        q, limits = self.motion(since)[0], self.arm.limits
        if (
            self.way == "topic"
        ):  # The first move starts from the sensors, and steps by their jitter.
            q = q[np.abs(q - q[0]).any(axis=1).argmax() :]
        assert ((limits.lower <= q) & (q <= limits.upper)).all()
        rates = limits.velocity, limits.acceleration, limits.jerk
        span = 5 * CYCLE  # Stamps resolve 0.2 microseconds, which a shorter one would magnify.
        return [
            np.abs(np.diff(q[::5], order, axis=0) / span**order / limit).max()
            for order, limit in enumerate(rates, 1)
        ]

    # The executor's cell and outputs

    def locate(self, frame, stamp):
        return np.eye(4)

    def scene(self):
        return self.cell_scene

    def check_sensors(self):
        if self.silence:
            raise Refusal(NO_SENSOR, self.silence)

    def valid(self):
        return None

    def most_points(self, count):
        return 10**9

    def channels(self):
        return Channels(action=self.way == "action", topic=True, lossy=True)

    def send(self, command):
        self.commands.append((self.time, command))
        if self.executor.settings.forwards:
            return self.executor.servoing.forward.play(command)
        lost = not command.goal and self.random.random() < self.loss
        self._losses = self._losses + 1 if lost and self._losses < self.repeated_loss else 0
        if not self._losses:
            self._post(bool(command.goal), self._take, command)

    def cancel(self, goal):
        self._post(True, self._cancel, goal)

    def start(self, job):
        def finish():
            if late:
                job.run()
            self.executor.on_done(job)

        if not (late := self.random.random() < 0.5):
            job.run()
        self.later(self.random.uniform(0, self.thinking), finish)

    def answer(self, request, answer):
        assert answer.status != "fault" or self.expects_faults, answer
        self.answers[request].append(answer)

    expects_faults = False

    def report(self, requests, outcome):
        for request in requests:
            self.outcomes[request].append((outcome, self.time, self.q))

    def warn(self, text):
        self.warnings.append(text)

    def is_forward_heard(self):
        return self.active

    def forward(self, values):
        self.forwarded.append(values)

    # The world

    def later(self, seconds, action, *arguments):
        heapq.heappush(self._to_node, (self.time + seconds, next(self._order), action, arguments))

    def _post(self, reliably, action, argument):
        """Each of the two ways keeps its own order."""
        due = max(self.time + self.random.uniform(0, self.delay), self._last_arrival[reliably])
        self._last_arrival[reliably] = due
        heapq.heappush(self._to_controller, (due, next(self._order), action, (argument,)))

    def _deliver(self, queue):
        while queue and queue[0][0] <= self.time:
            _, _, action, arguments = heapq.heappop(queue)
            action(*arguments)

    def _cycle(self):
        self.cycles += 1
        if self.forwarded:
            positions = self.executor.settings.values["servo.publish_joint_positions"]
            integrated = self.controller.set_point.position + CYCLE * self.forwarded[-1]
            self.controller.hold(self.forwarded[-1] if positions else integrated)
        wanted = self.controller.run(1, CYCLE)[0][0]
        self._deliver(self._to_controller)
        if not self.blocked:
            q = wanted + (self.q - wanted) * (np.exp(-CYCLE / self.lag) if self.lag else 0.0)
            self.measured = self.measured._replace(position=q, velocity=(q - self.q) / CYCLE)
        self.set_points.append(self.controller.set_point)
        self.positions.append(self.q)
        reporting = self.cycles % round(TICK / CYCLE) == 0
        if reporting and (code := self.controller.verdict(self.q)) is not None:
            self._finish(f"the controller gave error {code}" if code else "")
        if self.time < self.stalled_until:
            return
        if reporting:
            self._report_state()
        self._deliver(self._to_node)
        if self.executor.forwarding:
            self.executor.forward()
        if reporting:
            self.executor.tick()
            self._deliver(self._to_node)

    def _report_state(self):
        stamp, noise = (
            EPOCH + self.offset + self.time,
            self.random.normal(0, self.jitter, len(self.q)),
        )
        q = wrapped(self.q + noise, self.wraps * self.arm.internal.endless)
        self.executor.joints.update(self.arm.joint_names, q, self.measured.velocity, stamp)
        if self.way != "topic" and not self.executor.settings.forwards:
            scale = self.controller.scale if self.reports_scale else None
            self.executor.on_set_point(SetPoint(stamp, self.controller.set_point, scale))

    def _take(self, command):
        before = self.controller.set_point.position
        age = EPOCH - command.stamp + self.offset + self.time if command.stamp else 0.0
        if taken := self.active and age <= command.trajectory.duration:
            self.controller.replace(command.trajectory, self.measured, Tolerances(), age)
            self.steps.append(np.abs(self.controller.set_point.position - before).max())
        if command.goal:
            self.goals += 1
            if taken:
                self._finish("a later goal replaced this one")
                self._goal = command.goal
            self.later(0.0, self.executor.on_answer, command.goal, taken)

    def _cancel(self, goal):
        if goal == self._goal:
            self.controller.hold(self.q)
            self._finish("the controller's goal was canceled")

    def _finish(self, failure):
        if self._goal:
            self.later(0.0, self.executor.on_result, self._goal, failure)
        self._goal = 0
