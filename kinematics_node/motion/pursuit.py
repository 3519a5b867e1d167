"""Pursuing a goal that moves, without leaving its path.

A time-optimal move trails each joint by another delay, which bends the path. So each plan is a
polynomial that comes to rest at the goal after a time T that all joints share. Planned again for
each goal, that is one linear filter for every joint, 60 / (60 + 33 sT + 9 (sT)^2 + (sT)^3), which
delays the path by 0.55 T. The quintic alone would have 36 for 33, and would cut inside curves:
33^2 = 2 * 60 * 9, nearly, is what makes the gain flat.
"""

import numpy as np
from numpy.polynomial import Polynomial

from ..checks import Array
from ..model.limits import Limits
from .pace import Pace
from .trajectory import State, Trajectory, sample_times

_HORIZONS = np.geomspace(0.2, 1.5, 40)  # s; the values of T to try
_PERIODS_AHEAD = 2.5  # of the stream, at least, or the arm would slow down for each target
_USED = 0.98  # of the limits, which are checked only at some places
_PLACES = np.linspace(0, 1, 25)
# In s = t / T, the motion that follows from a unit of distance, of velocity and of acceleration.
_SHAPES = (
    Polynomial([0, 0, 0, 10, -15, 6]),
    Polynomial([0, 1, 0, -6, 8, -3]) + 0.5 * Polynomial([0, 1, -1]) ** 3,
    Polynomial([0, 0, 0.5, -1.5, 1.5, -0.5]),
)
# By derivative, power of s and shape.
_COEFFICIENTS = np.array(
    [[np.pad(shape.deriv(n).coef, (0, 7))[:7] for shape in _SHAPES] for n in range(4)]
).swapaxes(1, 2)
_RATES = (np.vander(_PLACES, 7, increasing=True) @ _COEFFICIENTS[1:]).reshape(-1, 3)


def pursue(
    limits: Limits, start: State, destination: Array, pace: Pace, period: float
) -> Trajectory | None:
    """Toward a goal that moves each `period` seconds. None if the limits do not allow it."""
    horizons = _HORIZONS[_PERIODS_AHEAD * period <= _HORIZONS, None, None]
    scaled = pace.scaled(limits)
    terms = np.array([destination - start.position, start.velocity, start.acceleration])
    terms = terms * horizons ** np.arange(3)[:, None]
    peaks = np.abs(_RATES @ terms).reshape(len(horizons), 3, len(_PLACES), len(destination))
    allowed = np.array([scaled.velocity, scaled.acceleration, scaled.jerk])
    allowed = _USED * allowed * horizons ** np.arange(1, 4)[:, None]
    fitting = np.flatnonzero((peaks.max(axis=2) <= allowed).all(axis=(1, 2)))
    if not len(fitting):
        return None
    horizon = horizons.item(fitting[0])
    times = sample_times(horizon, pace.sample_period)
    motion = np.vander(times / horizon, 7, increasing=True) @ _COEFFICIENTS[:3] @ terms[fitting[0]]
    positions, velocities, accelerations = motion / horizon ** np.arange(3)[:, None, None]
    positions += start.position
    positions[-1], velocities[-1], accelerations[-1] = destination, 0.0, 0.0
    trajectory = Trajectory(times, positions, velocities, accelerations)
    return None if trajectory.breach(limits) else trajectory
