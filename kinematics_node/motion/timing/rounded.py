"""The quickest way along a curve that need only be followed to some milliradians, as a detour.

TOPP-RA gives the quickest motion within the limits of velocity and acceleration. A moving average
of the joints' values over a time T keeps both, since each new rate is a mean of old ones. Its jerk
is the change of the acceleration within T, over T, so T = 2 a / j keeps that limit too. The motion
takes T longer, and leaves the curve by at most a T^2 / 24.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ...checks import Array
from ...model.limits import Limits
from ..pace import Pace
from ..retiming import at_rate
from ..trajectory import Trajectory
from .caps import Caps
from .curve import LEAST_KNOTS, Curve, distinct
from .profile import averaged, joint_haste, period_of, profile_of, progress, through

_KNOTS = 128  # The tool's speed varies far more along a curve than a joint's does.
SPARED = 0.999  # of a cap
_NO_ZONES = np.empty((0, 2))


def timed_freely(q: Array, limits: Limits, pace: Pace, caps: Caps | None = None) -> Trajectory:
    """From rest to rest along (N, dof) configurations, not all of which are the same."""
    limits = pace.scaled(limits)
    curve = Curve(distinct(q, limits.velocity), limits.velocity, _KNOTS if caps else LEAST_KNOTS)
    profile = profile_of(curve, limits, replace(pace, tool_speed=0.0), _NO_ZONES, 0.0, caps)
    period = period_of(profile, pace)
    samples = curve.at(progress(profile, 1.0, period))[0]
    samples[0], samples[-2:] = q[0], q[-1]
    swings = 2 * limits.acceleration
    if caps:  # The joints may then be far from their own limits.
        swings = np.minimum(swings, _swings(samples, period, (swings / limits.jerk).max()))
    width = max(math.ceil((swings / limits.jerk).max() / period - 1e-9), 1)
    controls = averaged(samples, width)
    controls[-3:] = q[-1]
    # TOPP-RA keeps the limits only at its knots.
    haste = joint_haste(controls, period, limits).max()
    trajectory = through(controls, period)
    if caps and not caps.overload(trajectory.positions):
        speed, push = caps.worst(trajectory)
        haste = max(haste, max(speed, push**0.5) / SPARED)
    return at_rate(trajectory, min(1 / haste, 1.0))


def _swings(samples: Array, period: float, window: float) -> Array:
    """The most that each joint's acceleration changes within so many seconds."""
    accelerations = np.diff(np.pad(samples, ((2, 2), (0, 0)), "edge"), 2, axis=0) / period**2
    size = math.ceil(window / period) + 1
    highest, lowest = (
        each(accelerations, size, axis=0) for each in (maximum_filter1d, minimum_filter1d)
    )
    return (highest - lowest).max(axis=0)
