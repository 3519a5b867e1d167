"""What is known of the robot's state, merged by joint name from any number of publishers.

A state's age counts on this machine's steady clock from when it arrived. If its stamp is on the
node's own clock, the time that it spent on the way counts too.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...checks import Array
from ...errors import KinematicsError
from ...motion.trajectory import State
from ...robots.mechanism import Mechanism
from ...robots.platform_mechanism import PlatformMechanism
from ..refusal import NO_STATE, Refusal
from .clock import Clocks, RobotClock

MOST_NAMES = 1000  # in one state, those of other mechanisms included

_LONGEST_GAP = 0.5  # s between two positions that still tell a velocity
_SHORTEST_GAP = 1e-3  # s; messages that arrive closer together were held up on the way
_USUAL_GAP = 0.05  # s
_JUMP = 1.5  # velocity limits; a position that changes faster has jumped
_SAME_CLOCK = 60.0  # s; a stamp that is farther from the node's time is on some other clock
_AT_HOME = 1e-2  # rad or reaches


class _Reading(NamedTuple):
    position: float
    velocity: float
    stamp: float
    arrival: float
    delay: float  # between the two, where that is known
    turns: float = 0.0  # in rad, which were added to the position that was reported


class JointStates:
    """Attributes:
    pose: A platform's last known pose.
    """

    def __init__(self, robot: Mechanism, clocks: Clocks) -> None:
        self._robot, self._clocks, self.clock = robot, clocks, RobotClock(clocks)
        names, self.endless = robot.joint_names, robot.endless
        self._periods = dict(zip(names, self.endless.tolist(), strict=True))
        self._top_speed = dict(zip(names, robot.limits.velocity.tolist(), strict=True))
        self._readings: dict[str, _Reading] = {}
        self._home: Any = getattr(robot, "home", None)
        self.pose: Any = self._home
        self._in_mode = True  # whether that pose is where the platform stands now

    def update(
        self,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float],
        stamp: float,
        use_stamp: bool = True,
    ) -> None:
        if len(positions) != len(names) or len(names) > MOST_NAMES:
            return
        now = self._clocks.steady()
        delay = self._clocks.node() - stamp if stamp and use_stamp else 0.0
        delay = delay if 0 < delay < _SAME_CLOCK else 0.0
        if self._robot.joint_names[0] in names:
            self.clock.update(stamp, now)
        readings = self._readings.copy()  # Other threads must never see half of a message.
        for i, name in enumerate(names):
            velocity = velocities[i] if len(velocities) == len(names) else math.nan
            reading = _Reading(positions[i], velocity, stamp, now, delay)
            if self._periods.get(name):
                reading = self._unwrapped(name, reading)
            if name in self._top_speed and not math.isfinite(velocity):
                reading = reading._replace(velocity=self._estimate(name, reading))
            if name in self._top_speed or name in readings or len(readings) < MOST_NAMES:
                readings[name] = reading
        self._readings = readings

    def _unwrapped(self, name: str, new: _Reading) -> _Reading:
        """Some drivers report an endless joint within one turn, so its turns are counted here.

        A reading that no motion explains is taken as it is, as after the reset of a simulator.
        """
        old, period = self._readings.get(name), self._periods[name]
        if old is None or not abs(new.position - old.position) < 1e12:
            return new
        step = new.position + old.turns - old.position
        crossed = round(step / period) if abs(new.position) <= period else 0
        gap = max(new.stamp - old.stamp, new.arrival - old.arrival, _USUAL_GAP)
        if abs(step - crossed * period) > _JUMP * self._top_speed[name] * gap:
            return new
        turns = old.turns - crossed * period
        return new._replace(position=new.position + turns, turns=turns)

    def _fresh(self, readings: Mapping[str, _Reading], name: str, timeout: float) -> _Reading:
        if (reading := readings.get(name)) is None:
            raise Refusal(NO_STATE, f"joint_states has not named {name} yet")
        if not abs(reading.position) < 1e12:
            raise Refusal(NO_STATE, f"joint_states gives {name} the position {reading.position}")
        if (age := self._clocks.steady() - reading.arrival + reading.delay) > timeout:
            reason = f"the state of {name} is {age:.2f} s old; motion.state_timeout is {timeout}"
            if reading.delay > timeout:
                reason += ". That is by its stamp: see motion.use_state_stamps if the clocks differ"
            raise Refusal(NO_STATE, reason)
        return reading

    def age(self) -> float:
        """The seconds since the robot's first joint was last heard of."""
        reading = self._readings.get(self._robot.joint_names[0])
        return self._clocks.steady() - reading.arrival if reading else math.inf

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

    def follow_platform(self, platform: PlatformMechanism, timeout: float) -> Array | None:
        """Bring `pose` up to date and return it, unless the assembly mode is unknown."""
        try:
            q = self.posture({}, timeout)
            pose = platform.follow(q, self.pose)
            if pose is None and len(home := platform.solve(self._home, q).q):
                at_home = platform.separation(home[0], q) < _AT_HOME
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
            [given[n] if n in given else self._fresh(readings, n, timeout)[0] for n in names]
        )

    def state(self, timeout: float, in_mode: bool = True) -> State:
        """Raises unless every joint is fresh and, if asked, a platform's mode is known."""
        readings = self._readings
        position, velocity = np.array(
            [self._fresh(readings, n, timeout)[:2] for n in self._top_speed]
        ).T
        if in_mode and not self._in_mode:
            raise Refusal(NO_STATE, "the joint state fits no pose in the platform's assembly mode")
        return State(position.copy(), velocity, np.zeros(len(position)), self.pose)

    def sample(self, timeout: float) -> tuple[float, Array]:
        """The joints' positions, and when they were measured by the robot's clock."""
        readings = self._readings
        fresh = [self._fresh(readings, name, timeout) for name in self._top_speed]
        age = self._clocks.steady() - fresh[0].arrival
        measured = fresh[0].stamp if self.clock.stamped else self.clock.now() - age
        return measured, np.array([reading.position for reading in fresh])
