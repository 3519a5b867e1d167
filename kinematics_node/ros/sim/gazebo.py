"""An arm in Gazebo, with the same topics and controller as the follower."""

import copy
import time

import numpy as np

from ...checks import Array
from ...description.arms import arms_from, groups_of
from ...description.schema import Values, with_defaults
from ...geometry.poses import pose_from_rpy
from ...motion.trajectory import State, Trajectory
from ...robots.mechanism import Mechanism
from ...simulation.controller import Tolerances
from ...simulation.gazebo.sdf import Names, joint_name, sdf_of
from ...simulation.model import STEP, Model
from ...simulation.parting import share_of
from .follower import Follower

_IN_A_STREAM = 0.5  # s between trajectories, and of set points that one of them gets at first


def described(robot: Mechanism, given: Values, namespace: str) -> tuple[Model, Names, str]:
    """The model that the parameters ask for, its names in Gazebo, and its SDF."""
    values, names = with_defaults(given), Names.of(robot.name, namespace)
    if groups_of(values):
        arms = arms_from(given)
        group = next(name for name, arm in arms.items() if arm.joint_names == robot.joint_names)
        robot, names = share_of(group, arms), Names.of(robot.name, f"{namespace}/{group}")
    model = Model.of(robot, values["simulation.start"], values["simulation.skip_missing_meshes"])
    model.check_start()
    pose = pose_from_rpy(
        values["simulation.xyz"] or (0, 0, 0), values["simulation.rpy"] or (0, 0, 0)
    )
    return model, names, sdf_of(model, names, pose)


class GazeboArm(Follower):
    """Gazebo's own controller neither interpolates nor couples joints.

    So ours runs here, on Gazebo's clock, and sends a set point for each step of the physics.
    Subclasses carry those to Gazebo, and its states back.

    Gazebo starts each message when it arrives: it ignores `use_header_start_time`. Every message
    thus shifts the motion by an uncertain millisecond or two, so a move goes in as few as can be.
    """

    most_behind = np.inf
    horizon = 30.0  # s of set points in one message

    def start(self, robot: Mechanism) -> None:
        self.model, self.names, sdf = described(robot, self.values, self.get_namespace())
        self.axis_names = [joint_name(axis.name, self.model) for axis in self.model.axes]
        self._joints = [joint_name(name, self.model) for name in robot.joint_names]
        self._reading, self.heard = (0.0, State.at_rest(self.model.start)), -np.inf
        self._revision, self._taken, self._runs_low = 0, -np.inf, np.inf
        self._seconds_per_point = 0.0
        self.news = self.create_guard_condition(self.publish)
        self.connect(sdf)
        super().start(robot)

    def connect(self, sdf: str) -> None:
        raise NotImplementedError

    def send(self, times: Array, positions: Array, efforts: Array) -> None:
        raise NotImplementedError

    def receive(self, stamp: float, joints: dict[str, tuple[float, float]]) -> None:
        """A position and a velocity for each of Gazebo's joints. Any thread may call this."""
        if all(name in joints for name in self._joints):
            position, velocity = np.array([joints[name] for name in self._joints]).T
            self._reading = stamp, State(self.model.start + position, velocity, 0 * velocity)
            self.heard = time.monotonic()
            self.news.trigger()

    def keep_time(self) -> None:
        """Gazebo's states set the pace, and no timer."""

    def now(self) -> float:
        return self._reading[0]

    def advance(self) -> None:
        now, self.measured = self._reading
        if now < self.time:  # The world was reset.
            self.controller.hold(self.model.start)
        elif cycles := round((now - self.time) / STEP):
            self.controller.run(1, cycles * STEP)
        self.time = now

    def replace(self, trajectory: Trajectory, tolerances: Tolerances, stamp: float) -> None:
        super().replace(trajectory, tolerances, stamp)
        if self._revision != self.controller.revision:
            streaming, self._taken = self.time < self._taken + _IN_A_STREAM, self.time
            self._command(_IN_A_STREAM if streaming else self.horizon)

    def publish(self) -> None:
        if self.heard > -np.inf:
            super().publish()
            if self._revision != self.controller.revision or self.time > self._runs_low:
                self._command(self.horizon)

    def _command(self, horizon: float) -> None:
        began, ahead = time.monotonic(), copy.copy(self.controller)
        cycles = 2 + int(min(horizon, ahead.remaining) / STEP)
        self._runs_low = (
            self.time + horizon - _IN_A_STREAM / 2 if ahead.remaining > horizon else np.inf
        )
        # It starts where the set point will be when the message gets there.
        delay = min(began - self.heard + cycles * self._seconds_per_point, _IN_A_STREAM / 4)
        q = np.vstack([ahead.run(1, delay)[0], ahead.run(cycles, STEP)[0]])
        # The last point stays in force, so it must be one of rest.
        positions, efforts = self.model.set_points(np.vstack([q, q[-1]]))
        self.send(STEP * np.arange(len(positions)), positions, efforts)
        self._revision = self.controller.revision
        if cycles * STEP > _IN_A_STREAM / 2:
            self._seconds_per_point = (time.monotonic() - began) / cycles
