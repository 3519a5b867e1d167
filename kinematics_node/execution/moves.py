"""A motion that the controller has been given, and the phases that the executor can be in."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from ..checks import Array
from ..collision.scene import Scene
from ..motion.plan import Planner
from ..motion.retiming import Playback
from .ports import Answer
from .requests import Request
from .settings import Settings
from .tracking.monitor import Approach


class Phase(Enum):
    IDLE = "idle"
    OFFERING = "offering"  # The controller has yet to accept a goal.
    MOVING = "moving"
    PAUSED = "paused"  # The move is kept, and the arm stands on its path or is coming to that.
    STOPPING = "stopping"
    SERVOING = "servoing"


class Ending(NamedTuple):
    name: str
    reason: str


@dataclass(eq=False)
class Move:
    """Attributes:
    requests: Those that it serves, and that wait for its outcome.
    planner: With the scene in which it is known to be free.
    revision: Of the scene, when it was last checked.
    place: On the course, at which its `playback` begins.
    origin: Where the arm set off from rest, as long as the scene has been the same.
    canceled: For a stop, the requests that end as canceled once the arm is at rest.
    """

    requests: list[Request]
    answer: Answer
    settings: Settings
    planner: Planner
    playback: Playback
    origin: Array
    revision: int = 0
    scene_now: Callable[[], Scene | None] | None = None  # if its scene is not the cell's
    blocked: bool = False  # whether that check failed, while it was paused
    any_way: bool = False  # whether only its end counts
    place: float = 0.0
    approach: Approach = field(init=False)
    canceled: list[Request] = field(default_factory=list)
    settled: float | None = None  # since when the arm has been at the end

    @property
    def destination(self) -> Array:
        return self.playback.nominal.positions[-1]


class Offer(NamedTuple):
    """A goal that waits for the controller's answer."""

    number: int
    deadline: float
    move: Move
    phase: Phase  # if it is accepted
    ending: Ending  # of the move that it replaces
