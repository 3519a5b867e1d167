"""Streaming targets round a circle, and measuring how the arm follows."""

import math
import time
from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..geometry.poses import pose_from_rpy
from ..kernels.jit import without_collecting
from ..robots import Chain
from ..robots.chain_mechanism import ChainMechanism
from ..ros.messages import seconds
from .processes import Harness

_SAME_CLOCK = 60.0  # s; stamps that are farther from our time are a simulator's
_CATCHING_UP = 1.5  # s at the start that are not judged, because the target sets off at full speed


class Tracking(NamedTuple):
    error: float  # the tip's greatest distance from the circle
    lag: float  # s by which it trails the target, on average
    last_stamp: str


@without_collecting()  # A collection can stall the sender, and the arm then cuts the corner.
def follow_circle(
    harness: Harness,
    arm: Chain | ChainMechanism,
    start: Array,
    radius: float,
    speed: float,
    rate: float,
    laps: float,
    servoed: bool = False,
) -> Tracking:
    """On a level circle through the pose `start`, where the arm must stand, at `rate` targets/s."""

    def stamped() -> float:
        return seconds(harness.states[-1].header.stamp)

    now = time.time if abs(stamped() - time.time()) < _SAME_CLOCK else stamped
    turning, began, seen = speed / radius, now(), {}

    def look() -> None:
        state = harness.states[-1]
        seen[seconds(state.header.stamp) - began] = state.position[: arm.dof]

    for i in range(round(laps * math.tau / turning * rate) + 1):
        while (early := began + i / rate - now()) > 0:
            if any(process.poll() for process in harness.processes):
                raise TimeoutError("a process ended in the middle of the stream")
            time.sleep(min(early, 0.005))
            look()
        look()  # A slow sender is never early.
        angle = turning * i / rate
        offset = radius * (math.cos(angle) - 1), radius * math.sin(angle), 0
        stamp = (harness.steer if servoed else harness.send)(pose_from_rpy(offset) @ start)
    times = np.array([t for t in seen if t > _CATCHING_UP])
    x, y, z = (arm.fk([seen[t] for t in times])[:, :3, 3] - start[:3, 3] + (radius, 0, 0)).T
    behind = (turning * times - np.arctan2(y, x) + 1.0) % math.tau - 1.0  # It may lead a little.
    error = np.hypot(np.hypot(x, y) - radius, z).max()
    return Tracking(float(error), float(behind.mean() / turning), stamp)
