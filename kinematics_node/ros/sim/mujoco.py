"""A chain in MuJoCo, under gravity, with the same topics as the follower and Gazebo's servos."""

import mujoco
import numpy as np

from ...checks import Array
from ...motion.trajectory import State
from ...robots.mechanism import Mechanism
from ...simulation.mjcf import mjcf_of
from ...simulation.model import STEP, Model
from ..running import run
from .follower import Follower


class Simulation(Follower):
    most_behind = 0.2

    def __init__(self) -> None:
        super().__init__("mujoco")

    def start(self, robot: Mechanism) -> None:
        self._model = Model.of(robot, self.values.get("simulation.start"), skip_missing_meshes=True)
        self._physics = mujoco.MjModel.from_xml_string(mjcf_of(self._model))
        self._data = mujoco.MjData(self._physics)
        self._axes = [self._physics.joint(axis.name).id for axis in self._model.axes]
        self._driven = [self._physics.joint(name).id for name in robot.joint_names]
        super().start(robot)

    def drive(self, positions: Array, velocities: Array) -> State:
        model, data = self._model, self._data
        before = positions[0] - STEP * velocities[0]  # so that a step of the set point is no speed
        set_points, efforts = model.set_points(np.vstack([before, positions]))
        for set_point, effort in zip(set_points, efforts, strict=True):
            spring = model.stiffness * (set_point - data.qpos[self._axes])
            data.qfrc_applied[self._axes] = spring.clip(-model.strongest, model.strongest) + effort
            mujoco.mj_step(self._physics, data)
        return self.measured._replace(
            position=model.start + data.qpos[self._driven], velocity=data.qvel[self._driven]
        )


def main() -> None:
    run(Simulation)
