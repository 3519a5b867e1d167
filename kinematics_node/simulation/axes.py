"""A chain's joints as simulators and URDF can have them: each one only turns, or only slides.

So an A-pair becomes a revolute joint and a prismatic one, `<name>_lift`, and whatever drives the
model must move that by the A-pair's law.
"""

from typing import NamedTuple

import numpy as np

from ..checks import Array
from ..errors import InputError
from ..model.serial import Joint
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Mechanism


class Axis(NamedTuple):
    name: str
    law: Joint  # how it follows the chain's joint values

    def value(self, q: Array) -> Array:
        """At (dof,) joint values, or at each row of (N, dof)."""
        law, x = self.law, q[..., self.law.variable]
        return (law.turn + law.slide) * x + law.lift * np.sin(x / 2)

    def range(self, arm: ChainMechanism) -> Array:
        law, v = self.law, self.law.variable
        if law.lift:
            return np.array([-1, 1]) * abs(law.lift)
        return np.sort(
            (law.turn + law.slide) * np.array([arm.limits.lower[v], arm.limits.upper[v]])
        )

    def top_speed(self, arm: ChainMechanism) -> float:
        law = self.law
        return float(
            arm.limits.velocity[law.variable] * (abs(law.turn + law.slide) + abs(law.lift) / 2)
        )


def as_chain(robot: Mechanism) -> ChainMechanism:
    if not isinstance(robot, ChainMechanism):
        raise InputError(f"{robot.name} has closed loops, which only the follower can simulate")
    return robot


def axes_of(robot: Mechanism) -> dict[Axis, Array]:
    """Each axis from base to tip, and the fixed link that follows it."""
    serial, axes = as_chain(robot).serial, dict[Axis, Array]()
    for i, (joint, link) in enumerate(zip(serial.joints, serial.links[1:], strict=True)):
        name = robot.joint_names[joint.variable]
        leads = joint.turn + joint.slide == 1 and name not in [axis.name for axis in axes]
        name = name if leads else f"{name}_follower_{i + 1}"
        if joint.lift:
            axes[Axis(name, Joint(joint.variable, turn=joint.turn))] = np.eye(4)
            name, joint = f"{name}_lift", Joint(joint.variable, lift=joint.lift)
        axes[Axis(name, joint)] = link
    return axes
