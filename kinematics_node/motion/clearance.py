"""The proof that a trajectory touches nothing, as the controller will run it."""

import numpy as np
from numpy.typing import ArrayLike

from ..collision.checker import Checker, Contact
from ..collision.scene import Scene
from ..planning.escape import way_out
from ..robots import Platform, Robot
from ..robots.checking import checker_for
from .splines import control_points
from .trajectory import Trajectory

_LEAVING = 2.0  # times as far as the nearest way out, that an arm may go while still in contact
_SHALLOW = 0.002  # rad or reaches within which a platform must leave a contact


def first_contact(
    robot: Robot, scene: Scene, trajectory: Trajectory, near: ArrayLike | None = None
) -> Contact | None:
    """Its `place` counts points. One at the start is excused if the robot leaves it directly.

    `near` is a pose in a platform's assembly mode.
    """
    checker, q, curves = checker_for(robot, scene), trajectory.positions, control_points(trajectory)
    if isinstance(robot, Platform):
        poses = robot.internal.follow(q, robot.fk(q[0], near))[:, :16].reshape(-1, 4, 4)
    else:
        poses = np.broadcast_to(np.eye(4), (len(q), 4, 4))
    if not checker.touching(q[:1], poses[0])[0]:
        return checker.first_contact(curves, poses[0])
    contact = Contact(0.0, (touching := checker.contacts(q[0], poses[0]))[0])
    distances = np.linalg.norm((q - q[0]) / checker.units, axis=1)
    if isinstance(checker, Checker):
        out = way_out(checker, q[0], np.array([robot.limits.lower, robot.limits.upper]))
        if out is None:
            return contact
        farthest = _LEAVING * np.linalg.norm((out - q[0]) / checker.units)
    else:
        farthest = _SHALLOW + _LEAVING * scene.padding / robot.reach
    for i in range(1, len(poses)):
        if not checker.touching(q[i : i + 1], poses[i])[0]:
            leaving = checker.excusing(touching).first_contact(curves[:i], poses[0])
            later = checker.first_contact(curves[i:], poses[i]) if i < len(curves) else None
            return leaving or (later and later._replace(place=later.place + i))
        if distances[i] > farthest:
            break
    return contact
