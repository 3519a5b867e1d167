"""Compiling or loading ahead, so that no request has to wait for it."""

from ..collision import checker
from ..model.kinematics import GOALS
from ..planning import search
from ..robots import Chain, Robot
from . import joint_move, lagging, splines
from .cartesian import paths


def prepare(robot: Robot) -> None:
    """All that a robot can need, the likeliest first."""
    robot.prepare()
    prepare_moves()
    prepare_collisions()
    paths.prepare(robot)
    if isinstance(robot, Chain):
        for goal in GOALS:
            robot.internal.solver_for(goal, None)[0].prepare()


def prepare_moves() -> None:
    joint_move.prepare()
    splines.prepare()
    lagging.prepare()


def prepare_collisions() -> None:
    checker.prepare()
    search.prepare()
