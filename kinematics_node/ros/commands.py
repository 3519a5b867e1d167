"""The one way out to the controller."""

import itertools
import threading
from typing import Any

import numpy as np
from trajectory_msgs.msg import JointTrajectory

from ..motion.joint_move import stop
from ..motion.trajectory import Trajectory
from .joint_states import JointStates
from .messages import trajectory_message
from .parameters import Settings
from .refusal import MOVING, SUPERSEDED, Refusal

_STANDING = 1e-2  # rad or reaches by which the robot may have left a trajectory's start
_DELAY = 0.05  # s for which it may have gone on moving


class Commands:
    """Each request takes a ticket as it arrives, and none overrides a later one."""

    def __init__(self, node: Any, states: JointStates) -> None:
        self._publisher = node.create_publisher(JointTrajectory, "joint_trajectory", 10)
        self._states, self._lock = states, threading.Lock()
        self._points: list[Any] = []
        self.ticket, self._latest = itertools.count().__next__, -1

    def send(self, ticket: int, trajectory: Trajectory, settings: Settings) -> None:
        """Raises if the robot is no longer where the trajectory starts."""
        robot = settings.usual.robot
        with self._lock:
            message = trajectory_message(robot.joint_names, trajectory, self._points)
            if ticket < self._latest:
                raise Refusal(SUPERSEDED, "a later command came first")
            now = self._states.posture({}, settings.values["motion.state_timeout"])
            slack = _STANDING * robot._units + _DELAY * np.abs(trajectory.velocities[0])
            if (away := np.abs(now - trajectory.positions[0]) > slack).any():
                name = robot.joint_names[away.argmax()]
                raise Refusal(MOVING, f"{name} is not where the trajectory starts")
            self._publisher.publish(message)
            self._latest, self._states.commanded = ticket, trajectory

    def stop(self, settings: Settings) -> Trajectory:
        """Brake. Whatever was asked for earlier is dropped, even if that fails."""
        planner = settings.usual
        with self._lock:
            self._latest = ticket = self.ticket()
        state = self._states.state(settings.values["motion.state_timeout"], in_mode=False)
        trajectory = stop(planner.robot.limits, state, planner.pace)
        self.send(ticket, trajectory, settings)
        return trajectory
