"""A controller that keeps the rules of ros2_control's joint_trajectory_controller.

A new trajectory replaces the old one at the next cycle, and starts at once. Nothing blends the set
point to a first point at time zero; to a later one it goes from the measured state. Quintic splines
join the points. The trajectory's clock runs at `scale` times the real one. A tolerance that fails
makes the controller hold wherever the arm then is.
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..motion import splines
from ..motion.trajectory import State, Trajectory

# The codes of FollowJointTrajectory's result.
SUCCESSFUL, PREEMPTED, PATH_TOLERANCE_VIOLATED, GOAL_TOLERANCE_VIOLATED = 0, -1, -4, -5


class Tolerances(NamedTuple):
    """For each joint, or for all. `goal_time` is in seconds."""

    path: Array | float = np.inf
    goal: Array | float = np.inf
    goal_time: float = np.inf


class TrajectoryController:
    def __init__(self, q: Array) -> None:
        self.scale, self.revision = 1.0, 0  # The second counts the changes of command.
        self.hold(q)
        splines.prepare()  # or the first move would have to wait

    def hold(self, q: Array) -> None:
        self.set_point, self.time = State.at_rest(q), 0.0
        self._trajectory: Trajectory | None = None
        self.revision += 1

    @property
    def remaining(self) -> float:
        return max(self._trajectory.duration - self.time, 0.0) if self._trajectory else 0.0

    def replace(self, trajectory: Trajectory, measured: State, tolerances: Tolerances) -> None:
        if trajectory.times[0] > 0:
            first = (0.0, *measured[:3])
            pairs = zip(first, trajectory.columns, strict=True)
            trajectory = Trajectory(*(np.concatenate([[start], rest]) for start, rest in pairs))
        if len(trajectory) == 1:
            return self.hold(trajectory.positions[0])
        self._trajectory, self._tolerances, self.time = trajectory, tolerances, 0.0
        self.revision += 1
        self.set_point = State(*(column[0] for column in trajectory.columns[1:]))
        return None

    def run(self, cycles: int, period: float) -> tuple[Array, Array]:
        """The commanded positions and velocities of the next cycles."""
        if self._trajectory is None:
            positions = np.tile(self.set_point.position, (cycles, 1))
            return positions, np.zeros_like(positions)
        times = self.time + self.scale * period * np.arange(1, cycles + 1)
        positions, velocities, accelerations = splines.sampled(self._trajectory, times)
        ended = times >= self._trajectory.duration
        positions[ended] = self._trajectory.positions[-1]
        velocities[ended] = accelerations[ended] = 0.0
        self.set_point = State(positions[-1], velocities[-1], accelerations[-1])
        self.time = float(times[-1])
        return positions, self.scale * velocities

    def verdict(self, measured: Array) -> int | None:
        """The trajectory's result, once there is one."""
        if self._trajectory is None:
            return SUCCESSFUL
        error, late = (
            np.abs(measured - self.set_point.position),
            self.time - self._trajectory.duration,
        )
        if late < 0:
            code = PATH_TOLERANCE_VIOLATED if (error > self._tolerances.path).any() else None
        elif (error <= self._tolerances.goal).all():
            code = SUCCESSFUL
        else:
            code = GOAL_TOLERANCE_VIOLATED if late > self._tolerances.goal_time else None
        if code is not None:
            self.hold(measured.copy() if code else self.set_point.position)
        return code
