"""What is known of the robot's state, merged by joint name from any number of publishers.

A state's age counts on this machine's steady clock from when it arrived. If its stamp is on the
node's own clock, the time that it spent on the way counts too.
"""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from sensor_msgs.msg import JointState

from ...checks import Array
from ...errors import KinematicsError
from ...motion.trajectory import State
from ...robots import Platform, Robot
from ..control.clock import RobotClock
from ..messages import MOST_JOINTS, seconds
from ..refusal import NO_STATE, Refusal

_LONGEST_GAP = 0.5  # s between two positions that still tell a velocity
_SHORTEST_GAP = 1e-3  # s; messages that arrive closer together were held up on the way
_JUMP = 1.5  # velocity limits; a position that changes faster has jumped
_SAME_CLOCK = 60.0  # s; a stamp that is farther from the node's time is on some other clock
_AT_HOME = 1e-2  # rad or reaches


class _Reading(NamedTuple):
    position: float
    velocity: float
    stamp: float
    arrival: float
    delay: float  # between the two, where that is known


def _fresh(readings: Mapping[str, _Reading], name: str, timeout: float) -> _Reading:
    if (reading := readings.get(name)) is None:
        raise Refusal(NO_STATE, f"joint_states has not named {name} yet")
    if not abs(reading.position) < 1e12:
        raise Refusal(NO_STATE, f"joint_states gives {name} the position {reading.position}")
    if (age := time.monotonic() - reading.arrival + reading.delay) > timeout:
        reason = f"the state of {name} is {age:.2f} s old; motion.state_timeout is {timeout}"
        if reading.delay > timeout:
            reason += ". That is by its stamp: see motion.use_state_stamps if the clocks differ"
        raise Refusal(NO_STATE, reason)
    return reading


class JointStates:
    def __init__(self, robot: Robot, node_time: Callable[[], float] = time.time) -> None:
        self._robot, self._node_time, self.clock = robot, node_time, RobotClock(node_time)
        self._top_speed = dict(zip(robot.joint_names, robot.limits.velocity.tolist(), strict=True))
        self._readings: dict[str, _Reading] = {}
        # A platform's last known pose, and whether that is where it stands now.
        self._home: Any = getattr(robot, "home", None)
        self.pose: Any = self._home
        self._in_mode = True

    def update(self, message: JointState, use_stamp: bool = True) -> None:
        names, positions, velocities = message.name, message.position, message.velocity
        if len(positions) != len(names) or len(names) > MOST_JOINTS:
            return
        stamp, now = seconds(message.header.stamp), time.monotonic()
        delay = self._node_time() - stamp if stamp and use_stamp else 0.0
        delay = delay if 0 < delay < _SAME_CLOCK else 0.0
        if self._robot.joint_names[0] in names:
            self.clock.update(stamp, now)
        readings = self._readings.copy()  # Other threads must never see half of a message.
        for i, name in enumerate(names):
            velocity = velocities[i] if len(velocities) == len(names) else math.nan
            reading = _Reading(positions[i], velocity, stamp, now, delay)
            if name in self._top_speed and not math.isfinite(velocity):
                reading = reading._replace(velocity=self._estimate(name, reading))
            if name in self._top_speed or name in readings or len(readings) < MOST_JOINTS:
                readings[name] = reading
        self._readings = readings

    def _estimate(self, name: str, new: _Reading) -> float:
        if (old := self._readings.get(name)) is None:
            return 0.0
        gap = new.stamp - old.stamp
        if not 0 < gap < _LONGEST_GAP:
            gap = new.arrival - old.arrival
            if gap < _SHORTEST_GAP:
                return old.velocity
        velocity = (new.position - old.position) / gap
        believable = gap < _LONGEST_GAP and abs(velocity) < _JUMP * self._top_speed[name]
        return velocity if believable else 0.0

    def follow_platform(self, platform: Platform, timeout: float) -> Array | None:
        """Bring `pose` up to date and return it, unless the assembly mode is unknown."""
        try:
            q = self.posture({}, timeout)
            pose = platform.follow(q, self.pose)
            if pose is None and len(home := platform.solve(self._home, q).q):
                at_home = np.abs((home[0] - q) / platform.internal.units).max() < _AT_HOME
                pose = platform.follow(q, self._home) if at_home else None
        except KinematicsError:
            pose = None
        self._in_mode, self.pose = pose is not None, self.pose if pose is None else pose
        return pose

    @property
    def heard(self) -> bool:
        return any(name in self._readings for name in self._top_speed)

    def positions(self) -> dict[str, float]:
        """The last finite position of every joint, however old."""
        readings = self._readings.items()
        return {name: r.position for name, r in readings if math.isfinite(r.position)}

    def posture(self, given: Mapping[str, float], timeout: float) -> Array:
        """The robot's joints: those that are given, and the others fresh."""
        names, readings = self._robot.joint_names, self._readings
        return np.array(
            [given[n] if n in given else _fresh(readings, n, timeout)[0] for n in names]
        )

    def state(self, timeout: float, in_mode: bool = True) -> State:
        """Raises unless every joint is fresh and, if asked, a platform's mode is known."""
        readings = self._readings
        position, velocity = np.array([_fresh(readings, n, timeout)[:2] for n in self._top_speed]).T
        if in_mode and not self._in_mode:
            raise Refusal(NO_STATE, "the joint state fits no pose in the platform's assembly mode")
        return State(position.copy(), velocity, np.zeros(len(position)), self.pose)

    def sample(self, timeout: float) -> tuple[float, Array]:
        """The joints' positions, and when they were measured by the robot's clock."""
        readings = self._readings
        fresh = [_fresh(readings, name, timeout) for name in self._top_speed]
        age = time.monotonic() - fresh[0].arrival
        measured = fresh[0].stamp if self.clock.stamped else self.clock.now() - age
        return measured, np.array([reading.position for reading in fresh])
