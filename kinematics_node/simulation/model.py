"""An arm's bodies, and servos that track with no tuning for the robot.

A servo is a spring to its set point, and the joint's own damping, which simulators integrate
implicitly and so stay stable however light a link is. An effort that is sent along with each set
point cancels that damping at the commanded speed. The torques are not a real motor's.
"""

from dataclasses import dataclass

import numpy as np

from ..checks import Array, numbers
from ..errors import DescriptionError
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Mechanism
from .axes import Axis, as_chain
from .bodies import Body, bodies_of

STEP = 0.001  # s; a cycle of the controller, the servos and the physics
_BANDWIDTH = 300.0  # rad/s, of a servo under its greatest load
_SAG = 5e-5  # rad or reaches, under the greatest weight
_GRAVITY = 9.81
_CATCHING_UP = 1.5  # top speeds, at which a servo closes a large error


@dataclass(frozen=True, eq=False)
class Model:
    """The arrays have a value for each of the `axes`."""

    arm: ChainMechanism
    start: Array
    bodies: list[Body]
    axes: list[Axis]
    stiffness: Array
    damping: Array
    strongest: Array  # the most effort that an error makes

    @classmethod
    def of(
        cls, robot: Mechanism, start: Array | None = None, skip_missing_meshes: bool = False
    ) -> "Model":
        arm = as_chain(robot)
        start = numbers(arm.middle if start is None else start, "simulation.start", (arm.dof,))
        bodies = bodies_of(arm, start, skip_missing_meshes)
        axes = [body.axis for body in bodies if body.axis]
        stiffness = np.array([_stiffness(body, bodies, arm) for body in bodies if body.axis])
        damping = 2 * stiffness / _BANDWIDTH
        strongest = _CATCHING_UP * damping * [axis.top_speed(arm) for axis in axes]
        return cls(arm, start, bodies, axes, stiffness, damping, strongest)

    def check_start(self) -> None:
        limits = self.arm.limits
        for i in np.flatnonzero((self.start < limits.lower) | (self.start > limits.upper)):
            raise DescriptionError(
                f"simulation.start puts {self.arm.joint_names[i]} at {self.start[i]}, outside its "
                f"limits of {limits.lower[i]:.6g} and {limits.upper[i]:.6g}"
            )

    def set_points(self, q: Array) -> tuple[Array, Array]:
        """The servos' positions and efforts for the cycles between rows of joint values."""
        values = np.column_stack([axis.value(q) - axis.value(self.start) for axis in self.axes])
        return values[:-1], self.damping * np.diff(values, axis=0) / STEP

    def range(self, axis: Axis) -> Array:
        return axis.range(self.arm) - axis.value(self.start)


def _stiffness(body: Body, bodies: list[Body], arm: ChainMechanism) -> float:
    """For the bodies beyond a joint, were they stretched out as far from it as they can be."""
    assert body.axis
    assert body.joint_frame is not None
    pivots, mass, moment, inertia = {body.name: (body.joint_frame[:3, 3], 0.0)}, 0.0, 0.0, 0.0
    for each in bodies:
        if each is not body and each.parent in pivots:
            pivot, length = pivots[each.parent]
            if each.axis and each.joint_frame is not None:
                travel = 0.0 if each.axis.law.turn else min(np.ptp(each.axis.range(arm)), arm.reach)
                length += float(np.linalg.norm(each.joint_frame[:3, 3] - pivot)) + travel
                pivot = each.joint_frame[:3, 3]
            pivots[each.name] = pivot, length
        if each.name in pivots and (own := each.link.inertial):
            pivot, length = pivots[each.name]
            lever = length + float(np.linalg.norm((each.pose @ own.pose)[:3, 3] - pivot))
            mass, moment = mass + own.mass, moment + own.mass * lever
            inertia += own.mass * lever**2 + own.tensor.trace() / 2
    if body.axis.law.turn:
        return max(inertia * _BANDWIDTH**2, moment * _GRAVITY / _SAG)
    return mass * max(_BANDWIDTH**2, _GRAVITY / (_SAG * arm.reach))
