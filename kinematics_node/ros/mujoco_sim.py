"""A chain in MuJoCo, under gravity, with the same topics as the follower and Gazebo's servos."""

import mujoco
import numpy as np

from ..checks import Array
from ..description.urdf_export import axes_of, urdf_of
from ..robots import Robot
from .follower import Follower
from .running import run

_STEP = 0.001  # s, as in the world for Gazebo
_MOST_BEHIND = 0.2  # s; after a longer stall, or a jump of the clock, the lost time is skipped


class Simulation(Follower):
    def __init__(self) -> None:
        super().__init__("mujoco")

    def start(self, robot: Robot) -> None:
        self._axes, self._model = axes_of(robot), mujoco.MjModel.from_xml_string(urdf_of(robot))
        self._model.opt.timestep, self._data = _STEP, mujoco.MjData(self._model)
        self._driven = [self._model.joint(name).id for name in robot.joint_names]
        self._gains = np.array([(axis.stiffness, axis.integral_gain) for axis in self._axes]).T
        self._integral = np.zeros(len(self._axes))
        super().start(robot)
        self._time = self.now()
        self._data.qpos[:] = self._wanted()

    def _wanted(self) -> list[float]:
        q = self.reference(self._time)[0]
        return [axis.value(q) for axis in self._axes]

    def measure(self) -> tuple[Array, Array]:
        now, data = self.now(), self._data
        if abs(now - self._time) > _MOST_BEHIND:
            self._time = now
        while self._time < now:
            error = self._wanted() - data.qpos
            self._integral += _STEP * error
            data.qfrc_applied[:] = self._gains[0] * error + self._gains[1] * self._integral
            mujoco.mj_step(self._model, data)
            self._time += _STEP
        return data.qpos[self._driven], data.qvel[self._driven]


def main() -> None:
    run(Simulation)


if __name__ == "__main__":
    main()
