"""Stick figures of postures, for markers and pictures."""

import cmath

import numpy as np

from ..checks import Array
from .legs import Leg
from .serial import Serial


def chain_outline(serial: Serial, q: Array) -> Array:
    """From the base to the tip: along each axis, and then across to the next joint."""
    points = [np.zeros(3), serial.links[0, :3, 3]]
    for frame, link in zip(serial.frames(q), serial.links[1:], strict=False):
        points += [frame[:3, 3] + link[2, 3] * frame[:3, 2], (frame @ link)[:3, 3]]
    return np.array(points)


def leg_outline(leg: Leg, q: float, start: Array, end: Array, platform_turn: complex) -> Array:
    """From the base point to the platform point, through the leg's joints."""
    if leg.is_strut:
        return np.array([start, end])
    gap, values = complex(*(end - start)[:2]), [0.0] * 3
    values[leg.actuated] = q
    first, second = (i for i in range(3) if i != leg.actuated)
    points, headings = _walk(leg, values)
    if leg.joints[first] == "P":  # It makes up for what the turn of the second leaves.
        values[second] = cmath.phase(platform_turn / headings[-1])
        values[first] = ((gap - _walk(leg, values)[0][-1]) / headings[first]).real
    elif leg.joints[second] == "P":
        values[first] = cmath.phase(platform_turn / headings[-1])
        points, headings = _walk(leg, values)
        values[second] = ((gap - points[-1]) / headings[second]).real
    else:
        hinge, other = points[2 * first], points[2 * second]
        goal = gap - (points[-1] - other) * platform_turn / headings[-1]
        values[first] = cmath.phase(goal - hinge) - cmath.phase(other - hinge)
        values[second] = cmath.phase(platform_turn / headings[-1]) - values[first]
    return start + np.array([(z.real, z.imag, 0.0) for z in _walk(leg, values)[0]])


def _walk(leg: Leg, values: list[float]) -> tuple[list[complex], list[complex]]:
    """The points before and after each joint, and the heading after each and at the platform."""
    points, headings, heading = [0j], [], 1 + 0j
    for kind, value, angle, length in zip(
        leg.joints, values, leg.angles, (*leg.lengths, 0.0), strict=False
    ):
        heading *= cmath.exp(1j * (angle + value * (kind == "R")))
        points.append(points[-1] + heading * value * (kind == "P"))
        points.append(points[-1] + heading * length)
        headings.append(heading)
    return points, [*headings, heading * cmath.exp(1j * leg.angles[3])]
