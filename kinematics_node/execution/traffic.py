"""What an executor knows of the other arms of its robot. By itself, it knows of none."""

from typing import NamedTuple

from ..collision.scene import Scene
from ..motion.goals import Goal
from ..motion.trajectory import Trajectory


class Blockage(NamedTuple):
    """Why a request waits for another arm.

    Attributes:
        goal: What it asks for, if a move of both arms may get it there.
        way: Its trajectory, if that is blocked only until the other arm has passed.
        revision: Of the scene in which it was planned.
    """

    cause: str
    goal: Goal | None = None
    way: Trajectory | None = None
    scene: Scene | None = None
    revision: int = -1


class Traffic:
    def objection(self, way: Trajectory, scene: Scene | None) -> str:
        """Why the arm cannot now take a way that is free in a scene, or ""."""
        return ""

    def objection_to_servoing(self) -> str:
        return ""

    def without_others(self, scene: Scene | None) -> Scene | None:
        """A scene in which the other arms do not count, if there are any. For any thread."""
        return None

    def seconds_left(self) -> float:
        """Until the other arms' present moves end."""
        return 0.0
