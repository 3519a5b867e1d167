"""Compiling or loading ahead, so that no request has to wait for it."""

from ..collision import arms
from ..dynamics import newton_euler
from ..model.kinematics import GOALS
from ..motion import joint_move, retreats, splines
from ..motion.cartesian import paths
from ..motion.timing import reachability
from ..planning import search
from ..robots.chain_mechanism import ChainMechanism
from ..robots.mechanism import Mechanism
from ..sensing import octomaps
from ..servo import servo
from .tracking import lagging


def prepare(robot: Mechanism) -> None:
    """All that a robot can need, the likeliest first."""
    robot.prepare()
    prepare_moves()
    prepare_collisions()
    paths.prepare(robot)
    newton_euler.evaluate.ready()
    if isinstance(robot, ChainMechanism):
        servo.prepare()
        for goal in GOALS:
            robot.solver_for(goal, None)[0].prepare()


def prepare_moves() -> None:
    joint_move.prepare()
    splines.prepare()
    lagging.prepare()


def prepare_collisions() -> None:
    arms.prepare()
    search.prepare()
    retreats.prepare()
    reachability.prepare()
    octomaps.prepare()
