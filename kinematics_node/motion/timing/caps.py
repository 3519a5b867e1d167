"""The limits that tie the joints together: their efforts, and the caps on the tool.

Along a path q(u), with x = u'^2, an effort is  M q' u'' + (M q'' + C) x + g,  and the tool's
acceleration is  p' u'' + p'' x.  Both are linear in u'' and x, as TOPP-RA needs. The cap on the
length of the second is taken as a polygon, in the plane of the tool's way and its bend.
"""

from typing import NamedTuple

import numpy as np

from ...checks import Array
from ...collision.scene import Scene
from ...dynamics.newton_euler import Bodies
from ...errors import InputError
from ...robots.carrying import efforts_of, model_of, respond
from ...robots.mechanism import Mechanism
from ..pace import Pace
from ..splines import sampled
from ..trajectory import Trajectory

USED = 0.995  # of each cap, as a trajectory is checked only at its points and halfway between
_SIDES = np.linspace(0, np.pi, 6, endpoint=False)  # the normals of half of the polygon's
_INSCRIBED = np.cos(_SIDES[1] / 2)
_LEAST_ROOM = 1e-3  # of an effort; where gravity leaves less, the move is refused in the end


class Rows(NamedTuple):
    """At N knots: -down <= push u'' + bend x <= up in each column, and load u' <= 1."""

    push: Array
    bend: Array
    down: Array
    up: Array
    load: Array


class Caps(NamedTuple):
    """`efforts` is None unless they count. A cap that is not set is infinite."""

    model: Bodies
    names: tuple[str, ...]
    efforts: Array | None
    speed: float
    acceleration: float

    @classmethod
    def of(cls, robot: Mechanism, pace: Pace, scene: Scene | None) -> "Caps | None":
        if not pace.has_caps:
            return None
        if not robot.geometry:
            raise InputError(f"torque and the tool's caps are for arms, and {robot.name} is none")
        efforts = efforts_of(robot) if pace.torque else None
        caps = pace.max_tool_speed or np.inf, pace.max_tool_acceleration or np.inf
        return cls(model_of(robot, scene, bool(pace.torque)), robot.joint_names, efforts, *caps)

    def scaled(self, share: float) -> "Caps":
        """With a share of the tool's acceleration, so that two motions may overlap."""
        return self._replace(acceleration=share * self.acceleration)

    def weights(self, q: Array) -> Array:
        """The share of each effort that it takes to hold (N, dof) configurations."""
        if self.efforts is None:
            return np.zeros(q.shape)
        return respond(self.model, q, np.zeros(q.shape), np.zeros(q.shape)).efforts / self.efforts

    def overload(self, q: Array) -> str:
        """In words, a joint that cannot hold one of (N, dof) configurations, or ""."""
        if self.efforts is None or (shares := np.abs(self.weights(q)).max(axis=0)).max() < USED:
            return ""
        joint = int(shares.argmax())
        most = self.efforts[joint]
        needs = f"{self.names[joint]} needs an effort of {shares[joint] * most:.4g}"
        return f"{needs} to hold the load, and has {most:.4g}"

    def rows(self, q: Array, slopes: Array, bends: Array) -> Rows:
        """For a path with the given first and second derivatives."""
        along = respond(self.model, q, np.zeros(q.shape), slopes, 0.0)
        across = respond(self.model, q, slopes, bends, 0.0)
        speeds = np.linalg.norm(along.accelerations, axis=2)
        parts: list[tuple[Array, ...]] = [(np.empty((len(q), 0)),) * 4]
        if self.acceleration < np.inf:
            onward = (across.accelerations * along.accelerations).sum(axis=2) / (speeds + 1e-300)
            aside = np.sqrt(((across.accelerations**2).sum(axis=2) - onward**2).clip(0))
            push = (speeds[..., None] * np.cos(_SIDES)).reshape(len(q), -1)
            bend = onward[..., None] * np.cos(_SIDES) + aside[..., None] * np.sin(_SIDES)
            most, ones = USED * _INSCRIBED * self.acceleration, np.ones(push.shape)
            parts.append((push / most, bend.reshape(push.shape) / most, ones, ones))
        if self.efforts is not None:
            held = self.weights(q)
            room = ((USED + sign * held).clip(_LEAST_ROOM) for sign in (1, -1))
            parts.append((along.efforts / self.efforts, across.efforts / self.efforts, *room))
        columns = (np.hstack(each) for each in zip(*parts, strict=True))
        return Rows(*columns, speeds.max(axis=1) / (USED * self.speed))  # type: ignore[call-arg]

    def shares(self, q: Array, v: Array, a: Array) -> tuple[Array, Array]:
        """For N states, those of the speed, and of what the acceleration and the efforts allow."""
        response = respond(self.model, q, v, a, 0.0)
        speed = np.sqrt((response.velocities**2).sum(axis=2).max(axis=1)) / self.speed
        push = np.sqrt((response.accelerations**2).sum(axis=2).max(axis=1)) / self.acceleration
        if self.efforts is not None:
            moving = response.efforts / self.efforts
            room = (1 - np.sign(moving) * self.weights(q)).clip(_LEAST_ROOM)
            push = np.maximum(push, (np.abs(moving) / room).max(axis=1))
        return speed, push

    def haste(self, trajectory: Trajectory) -> Array:
        """How many times too fast it is at each point."""
        speed, push = self.shares(*trajectory.columns[1:])
        return np.maximum(speed, np.sqrt(push))

    def worst(self, trajectory: Trajectory) -> tuple[float, float]:
        """The greatest `shares` at its points, and halfway between them."""
        times = trajectory.times
        halfway = sampled(trajectory, (times[1:] + times[:-1]) / 2)
        states = (np.vstack(pair) for pair in zip(trajectory.columns[1:], halfway, strict=True))
        speed, push = self.shares(*states)
        return float(speed.max()), float(push.max())
