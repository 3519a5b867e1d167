"""An arm in Gazebo, with the same topics and controller as the follower."""

import copy
import time

import numpy as np

from ...checks import Array
from ...description.schema import Values, with_defaults
from ...geometry.poses import pose_from_rpy
from ...motion.trajectory import State, Trajectory
from ...robots import Robot
from ...simulation.controller import Tolerances
from ...simulation.gazebo.sdf import Names, joint_name, sdf_of
from ...simulation.model import STEP, Model
from .follower import Follower


def described(robot: Robot, given: Values, namespace: str) -> tuple[Model, Names, str]:
    """The model that the parameters ask for, its names in Gazebo, and its SDF."""
    values, names = with_defaults(given), Names.of(robot.name, namespace)
    model = Model.of(robot, values["simulation.start"], values["simulation.skip_missing_meshes"])
    model.check_start()
    pose = pose_from_rpy(
        values["simulation.xyz"] or (0, 0, 0), values["simulation.rpy"] or (0, 0, 0)
    )
    return model, names, sdf_of(model, names, pose)


class GazeboArm(Follower):
    """Gazebo's own controller neither interpolates nor couples joints.

    So ours runs here, on Gazebo's clock, and sends a set point for each step of the physics, some
    way ahead. Subclasses carry those to Gazebo, and its states back.
    """

    most_behind = np.inf
    horizon = 1.0  # s of set points that Gazebo has in hand

    def start(self, robot: Robot) -> None:
        self.model, self.names, sdf = described(robot, self.values, self.get_namespace())
        self.axis_names = [joint_name(axis.name, self.model) for axis in self.model.axes]
        self._joints = [joint_name(name, self.model) for name in robot.joint_names]
        self._reading, self.heard = (0.0, State.at_rest(self.model.start)), -np.inf
        self._sent = -1, 0.0  # the controller's revision, and when
        self.news = self.create_guard_condition(self.publish)
        self.connect(sdf)
        super().start(robot)

    def connect(self, sdf: str) -> None:
        raise NotImplementedError

    def send(self, start: float, times: Array, positions: Array, efforts: Array) -> None:
        """The message must begin with an empty point. Gazebo applies that once, however late."""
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

    def take(self, trajectory: Trajectory, tolerances: Tolerances) -> None:
        super().take(trajectory, tolerances)
        self._command()

    def publish(self) -> None:
        if self.heard > -np.inf:
            super().publish()
            revision, then = self._sent
            if revision != self.controller.revision or self.time > then + self.horizon / 3:
                self._command()

    def _command(self) -> None:
        controller = self.controller
        cycles = 1 + int(min(self.horizon, controller.remaining) / STEP)
        q = copy.copy(controller).run(cycles + 1, STEP)[0]
        # The last point stays in force, so it must be one of rest.
        positions, efforts = self.model.set_points(
            np.vstack([controller.set_point.position, q, q[-1]])
        )
        self.send(self.time, STEP * np.arange(1, len(positions) + 1), positions, efforts)
        self._sent = controller.revision, self.time
