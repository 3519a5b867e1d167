"""The proof that a trajectory touches nothing, as the controller will run it."""

from ..collision.checker import Checker, Contact
from ..collision.scene import Scene
from ..robots.mechanism import Mechanism
from .splines import control_points
from .trajectory import State, Trajectory


def checker_from(robot: Mechanism, scene: Scene, start: State) -> Checker:
    """For a motion from a state. The pairs that are too near there may only part."""
    origin = None if start.origin is None else robot.stance(start.origin, start.near)
    stance = robot.stance(start.position, start.near)
    return robot.checker(scene).starting_at(*stance, origin)


def first_contact(
    robot: Mechanism, scene: Scene, trajectory: Trajectory, start: State | None = None
) -> Contact | None:
    """Its `place` counts points. `start` gives a platform's mode, and a running motion's origin."""
    q = trajectory.positions[0]
    start = start._replace(position=q) if start else State.at_rest(q)
    pose = robot.stance(q, start.near)[1]
    return checker_from(robot, scene, start).first_contact(control_points(trajectory), pose)
