"""Coming to rest without touching anything."""

from ..errors import KinematicsError
from .capped import capped_stop
from .halting import halted
from .joint_move import stop
from .plan import Planner
from .proof import first_contact
from .retiming import Playback
from .trajectory import State, Trajectory

_LONGEST = 6.0  # times the quickest stop


def brake(planner: Planner, state: State) -> Trajectory:
    """The quickest stop. It leaves a bent path, so if that would touch, the arm keeps to the path.

    If no stop is free, the quickest is still the least harm.
    """
    quickest = stop(planner.robot.limits, state, planner.pace)
    try:
        return _within_caps(planner, state) or _on_path(planner, state, quickest) or quickest
    except KinematicsError:  # Nothing may keep an arm from stopping.
        return quickest


def _within_caps(planner: Planner, state: State) -> Trajectory | None:
    """A cap gives way where keeping it would bring a contact."""
    robot, scene = planner.robot, planner.scene
    if not planner.caps:
        return None

    def is_free(trajectory: Trajectory) -> bool:
        return not (scene and first_contact(robot, scene, trajectory, state))

    gentle = capped_stop(robot.limits, state, planner.pace, planner.caps, is_free)
    return gentle if is_free(gentle) else None


def _on_path(planner: Planner, state: State, quickest: Trajectory) -> Trajectory | None:
    robot, scene = planner.robot, planner.scene
    if not (scene and state.ahead and state.moving):
        return None
    if not first_contact(robot, scene, quickest, state):
        return None
    running = Playback.steady(state.ahead(), 1.0)
    for orders in 3, 2:  # A jolt is better than a contact.
        slowing = halted(running, 0.0, robot.limits, _LONGEST * quickest.duration, orders)
        if slowing and not first_contact(robot, scene, trajectory := slowing.whole(), state):
            return trajectory
    return None
