"""A chain in MuJoCo, under gravity, with the same topics as the follower and Gazebo's servos."""

import mujoco
import numpy as np

from ...checks import Array
from ...motion.trajectory import State
from ...robots import Robot
from ...simulation.urdf_export import axes_of, urdf_of
from ..running import run
from .follower import STEP, Follower


class Simulation(Follower):
    most_behind = 0.2

    def __init__(self) -> None:
        super().__init__("mujoco")

    def start(self, robot: Robot) -> None:
        self._axes, self._model = axes_of(robot), mujoco.MjModel.from_xml_string(urdf_of(robot))
        self._model.opt.timestep, self._data = STEP, mujoco.MjData(self._model)
        self._driven = [self._model.joint(name).id for name in robot.joint_names]
        self._gains = np.array([(axis.stiffness, axis.integral_gain) for axis in self._axes]).T
        self._integral = np.zeros(len(self._axes))
        super().start(robot)
        self._data.qpos[:] = [axis.value(self.measured.position) for axis in self._axes]

    def drive(self, positions: Array, velocities: Array) -> State:
        data = self._data
        for q in positions:
            error = [axis.value(q) for axis in self._axes] - data.qpos
            self._integral += STEP * error
            data.qfrc_applied[:] = self._gains[0] * error + self._gains[1] * self._integral
            mujoco.mj_step(self._model, data)
        return self.measured._replace(
            position=data.qpos[self._driven], velocity=data.qvel[self._driven]
        )


def main() -> None:
    run(Simulation)
