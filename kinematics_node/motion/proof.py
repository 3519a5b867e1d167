"""The proof that a trajectory touches nothing, as the controller will run it."""

from numpy.typing import ArrayLike

from ..checks import Array
from ..collision.arms import NO_POSE
from ..collision.checker import Checker, Contact, Stance
from ..collision.scene import Scene
from ..robots import Platform, Robot
from ..robots.checking import checker_for
from .splines import control_points
from .trajectory import State, Trajectory


def stance_at(robot: Robot, q: Array, near: ArrayLike | None) -> Stance:
    return q, robot.fk(q, near) if isinstance(robot, Platform) else NO_POSE


def checker_from(robot: Robot, scene: Scene, start: State) -> Checker:
    """For a motion from a state. The pairs that are too near there may only part."""
    origin = None if start.origin is None else stance_at(robot, start.origin, start.near)
    stance = stance_at(robot, start.position, start.near)
    return checker_for(robot, scene).starting_at(*stance, origin)


def first_contact(
    robot: Robot, scene: Scene, trajectory: Trajectory, start: State | None = None
) -> Contact | None:
    """Its `place` counts points. `start` gives a platform's mode, and a running motion's origin."""
    q = trajectory.positions[0]
    start = start._replace(position=q) if start else State.at_rest(q)
    pose = stance_at(robot, q, start.near)[1]
    return checker_from(robot, scene, start).first_contact(control_points(trajectory), pose)
