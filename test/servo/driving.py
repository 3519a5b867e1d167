"""Running a servo, and measuring what its set points do."""

import numpy as np

import kinematics_node as kn

from ..support import robot

PERIOD = 0.002
STARTS = {
    "ur5e": [0.3, -1.2, 1.4, -1.7, -1.5, 0.2],
    "ursula": [0.3, 0.5, 0.7, 0.2, 0.9, 0.1],
    "abb_irb2400.urdf": [0.0, 0.2, 0.2, 0.3, 0.8, 0.0],
    "franka_panda.urdf": [0.0, -0.4, 0.0, -2.2, 0.0, 1.9, 0.8],
    "kinova_gen3.urdf": [0.0, 0.5, 0.1, 1.5, 0.0, 1.0, 0.3],
    "fetch.urdf": [0.2, 0.3, -0.5, 0.2, 1.2, 0.1, 0.9, 0.0],
    "widowx250.urdf": [0.1, 0.1, 0.1, 0.3, 0.1],
}


class Run:
    def __init__(self, arm, q=None, period=PERIOD, **options):
        self.arm = robot(arm) if isinstance(arm, str) else arm
        self.start = np.array(STARTS[arm] if q is None else q, float)
        self.servo, self.steps = kn.Servo(self.arm, self.start, period, **options), []

    def each(self, command, seconds):
        """`command` takes the time since this call."""
        period = self.servo.period
        self.steps += [command(k * period) for k in range(round(seconds / period))]
        return self

    def twist(self, twist, seconds, frame="base"):
        twist = np.append(twist, np.zeros(6 - len(twist)))
        return self.each(lambda _: self.servo.twist(twist, frame), seconds)

    def halt(self, seconds=2.0):
        return self.each(lambda _: self.servo.halt(), seconds)

    @property
    def q(self):
        return np.array([self.start, *(step.q for step in self.steps)])

    @property
    def poses(self):
        return self.arm.fk(self.q)

    @property
    def shifts(self):
        """Of the tip, from its start."""
        return self.poses[:, :3, 3] - self.arm.fk(self.start)[:3, 3]

    def off_line(self, direction):
        unit, shifts = np.divide(direction, np.linalg.norm(direction)), self.shifts
        return np.linalg.norm(shifts - np.outer(shifts @ unit, unit), axis=1).max()

    def assert_within(self, limits=None):
        """By the differences of the positions alone, from rest."""
        q, limits = np.vstack([self.start, self.start, self.q]), limits or self.arm.limits
        assert (q >= np.minimum(limits.lower, self.start) - 1e-12).all()
        assert (q <= np.maximum(limits.upper, self.start) + 1e-12).all()
        for order, limit in enumerate((limits.velocity, limits.acceleration, limits.jerk), 1):
            rates = np.diff(q, order, axis=0) / self.servo.period**order
            assert np.abs(rates / limit).max() < 1 + 1e-5, order
