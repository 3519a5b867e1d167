"""A controller that keeps the rules of ros2_control's joint_trajectory_controller.

A new trajectory replaces the old one at the next cycle. It is entered at the present time less its
stamp, with no blend. If its first point lies later than that, the set point goes there from the
measured state. Quintic splines join the points. From then on the trajectory's clock runs at `scale`
times the real one. A tolerance that fails makes the controller hold wherever the arm then is.
"""

from typing import NamedTuple

import numpy as np

from ..algebra.periodic import wrapped
from ..checks import Array
from ..motion import splines
from ..motion.trajectory import State, Trajectory

# The codes of FollowJointTrajectory's result.
SUCCESSFUL, PREEMPTED, PATH_TOLERANCE_VIOLATED, GOAL_TOLERANCE_VIOLATED = 0, -1, -4, -5

_SAME = 1e-5  # s and rad


class Tolerances(NamedTuple):
    """For each joint, or for all. `goal_time` is in seconds."""

    path: Array | float = np.inf
    goal: Array | float = np.inf
    goal_time: float = np.inf


class TrajectoryController:
    """`endless` holds the period of each joint whose errors count the short way round, or 0."""

    def __init__(self, q: Array, endless: Array | float = 0.0) -> None:
        self.scale, self.revision = 1.0, 0  # The second counts the changes of command.
        self.tolerances = Tolerances()  # Those of a goal stay in force for the topic.
        self._endless = endless + np.zeros(len(q))
        self.hold(q)
        splines.prepare()  # or the first move would have to wait

    def hold(self, q: Array) -> None:
        self.set_point, self.time = State.at_rest(q), 0.0
        self._trajectory: Trajectory | None = None
        self.revision += 1

    @property
    def remaining(self) -> float:
        return max(self._trajectory.duration - self.time, 0.0) if self._trajectory else 0.0

    def replace(
        self, trajectory: Trajectory, measured: State, tolerances: Tolerances, age: float = 0.0
    ) -> None:
        """`age` is the time since its stamp."""
        if trajectory.times[0] > age:
            goal = trajectory.positions[0]
            first = (age, goal + wrapped(measured.position - goal, self._endless), *measured[1:3])
            pairs = zip(first, trajectory.columns, strict=True)
            trajectory = Trajectory(*(np.concatenate([[start], rest]) for start, rest in pairs))
        if len(trajectory) == 1:
            return self.hold(trajectory.positions[0])
        self.revision += not self._repeats(trajectory, age)
        self._trajectory, self.tolerances, self.time = trajectory, tolerances, age
        self.set_point = State(*(rows[0] for rows in splines.sampled(trajectory, np.array([age]))))
        return None

    def _repeats(self, trajectory: Trajectory, age: float) -> bool:
        if (
            not (self._trajectory and self.remaining)
            or abs(trajectory.duration - age - self.remaining) > _SAME
        ):
            return False
        later = trajectory.times >= min(age, trajectory.duration)
        running = splines.sampled(self._trajectory, trajectory.times[later] - age + self.time)[0]
        return bool(np.abs(running - trajectory.positions[later]).max() < _SAME)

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
        error = np.abs(wrapped(measured - self.set_point.position, self._endless))
        late = self.time - self._trajectory.duration
        if late < 0:
            code = PATH_TOLERANCE_VIOLATED if (error > self.tolerances.path).any() else None
        elif (error <= self.tolerances.goal).all():
            code = SUCCESSFUL
        else:
            code = GOAL_TOLERANCE_VIOLATED if late > self.tolerances.goal_time else None
        if code is not None:
            self.hold(measured.copy() if code else self.set_point.position)
        return code
