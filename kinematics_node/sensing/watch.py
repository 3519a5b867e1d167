"""One sensor over time: its newest cloud, the robot and the objects at its stamp, its health."""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..collision.body import joints_of
from ..collision.linkage import Arm
from ..collision.scene import Scene
from ..errors import InputError
from ..model.shapes import Points
from .history import History
from .known import known_in
from .sensor import Sensor, reach_of

_SLACK = 0.05  # s by which a cloud's stamp may lie beyond the joint states
_SCENES = 64  # that are kept, to find what was held at a stamp


class Cloud(NamedTuple):
    """x, y and z in the frame at a `pose`, and all joints' values at its stamp."""

    xyz: Sequence[Array]
    pose: Array
    stamp: float
    positions: Mapping[str, float]
    has_viewpoint: bool


class Past:
    """The joints and the known objects of the last moments. Stamps are on the node's clock."""

    def __init__(self, arm: Arm) -> None:
        self.arm, self.joints = arm, History()
        self.driven: dict[str, float] = {}  # the period of each joint that must be known, or 0
        self._scenes: deque[tuple[float, Scene]] = deque(maxlen=_SCENES)

    def note(self, stamp: float, scene: Scene) -> None:
        self._scenes.append((stamp, scene))

    def has_reached(self, stamp: float) -> bool:
        return all(self.joints.span(name)[1] >= stamp for name in self.driven)

    def positions(self, stamp: float) -> dict[str, float]:
        """A stamp of 0 takes the newest. Raises if a driven joint is not known then."""
        for name in self.driven:
            first, last = self.joints.span(name)
            if first > last or (stamp and not first - _SLACK <= stamp <= last + _SLACK):
                span = f"only from {first:.3f} to {last:.3f}" if first <= last else "not at all"
                raise InputError(f"its stamp is {stamp:.3f}, and {name} is known {span}")
        positions = self.arm.tree.default_positions() if self.arm.tree else {}
        for name in joints_of(self.arm):
            value = self.joints.at(name, stamp or math.inf, self.driven.get(name, 0.0))
            positions |= {} if value is None else {name: value}
        return positions

    def scene(self, stamp: float) -> Scene:
        """What was held then, and the objects of then and of now."""
        scenes = list(self._scenes)
        now = scenes[-1][1]
        then = next((s for time, s in reversed(scenes) if time <= stamp or not stamp), scenes[0][1])
        if then is now:
            return now
        gone = {name: then.objects[name] for name in then.objects.keys() & now.attached.keys()}
        held = {k: v for k, v in then.attached.items() if k not in now.objects}
        objects = {**now.objects, **gone}
        let_go = {f"{k} (held)": v for k, v in then.attached.items() if k in now.objects}
        new = {k: v for k, v in now.attached.items() if k not in then.objects}
        return replace(now, objects=objects, attached=new | held | let_go)


class Watch:
    """`steady` gives the seconds of a clock that never jumps."""

    def __init__(
        self, name: str, sensor: Sensor, past: Past, remembers: bool, steady: Callable[[], float]
    ) -> None:
        self.name, self._sensor, self._past = name, sensor, past
        self._remembers, self._steady = remembers, steady
        self._cloud: Cloud | None = None
        self._seen, self.fault = -math.inf, ""

    def see(self, cloud: Cloud, arrival: float) -> Points:
        points = self._sifted(cloud)
        self._cloud, self._seen, self.fault = cloud, arrival, ""
        return points

    def again(self, forget: bool = False) -> Points | None:
        """From the last cloud, for a scene that has changed."""
        if forget:
            self._sensor.forget()
        return self._sifted(self._cloud) if self._cloud else None

    def _sifted(self, cloud: Cloud) -> Points:
        arm, scene = self._past.arm, self._past.scene(cloud.stamp)
        q = np.array([cloud.positions[name] for name in joints_of(arm)])
        known, reach = known_in(scene, arm, q), reach_of(arm, scene, q)
        remember = self._remembers and cloud.has_viewpoint
        return self._sensor.see(cloud.xyz, cloud.pose, known, reach, remember)

    def silence(self, timeout: float) -> str:
        """Why its obstacles cannot be trusted now, or ""."""
        if (age := self._steady() - self._seen) <= timeout:
            return ""
        since = "yet" if age == math.inf else f"for {age:.1f} s"
        cause = f". The last one was refused: {self.fault}" if self.fault else ""
        return f"the sensor {self.name!r} has given no usable cloud {since}{cause}"
