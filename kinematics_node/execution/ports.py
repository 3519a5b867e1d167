"""What the executor needs of the world around it, and all that it says to that world."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ..checks import Array
from ..collision.scene import Scene
from ..motion.plan import Plan, Valid
from ..motion.trajectory import Trajectory
from .settings import Settings

if TYPE_CHECKING:
    from .jobs import Job
    from .requests import Request

# How a move ends. One that a change of the scene blocks ends as "collision".
ARRIVED, STOPPED, REPLACED, NOT_FOLLOWED = "arrived", "stopped", "replaced", "not_followed"
CANCELED = "canceled"


class Answer(NamedTuple):
    """Every request gets one. If a motion or a stop is `taken`, one `Completion` follows."""

    status: str
    reason: str = ""
    plan: Plan | None = None
    pose: Array | None = None  # its target, in the base frame
    seconds: float = 0.0  # of planning

    @property
    def taken(self) -> bool:
        return self.status in ("ok", "approximate")


class Completion(NamedTuple):
    """How a move ended. The errors are NaN if the arm's state is not known."""

    name: str
    reason: str
    joint_error: float = math.nan
    position_error: float = math.nan
    orientation_error: float = math.nan


class Command(NamedTuple):
    """A trajectory for the controller."""

    trajectory: Trajectory
    stamp: float  # when it began, by the controller's clock; 0 for when it arrives
    expires: float  # by the same clock; if it left later, it would make the set point step
    goal: int  # its number as a goal of the controller's action; 0 for the topic
    settings: Settings


class Channels(NamedTuple):
    """The ways to the controller. If it has an action, that comes first."""

    action: bool
    topic: bool
    lossy: bool  # whether the topic is


class Outputs(Protocol):
    def channels(self) -> Channels:
        """Raises a Refusal if nobody would take a trajectory."""

    def send(self, command: Command) -> None: ...

    def cancel(self, goal: int) -> None: ...

    def is_forward_heard(self) -> bool: ...

    def forward(self, values: Array) -> None:
        """Positions or velocities for a forward controller, in the robot's order."""

    def start(self, job: "Job") -> None:
        """Have the job run apart from the executor, and then passed to its `on_done`."""

    def answer(self, request: "Request", answer: Answer) -> None: ...

    def report(self, requests: Sequence["Request"], outcome: Completion) -> None:
        """The end of a move, which may have served several requests for the same goal."""

    def warn(self, text: str) -> None: ...


class Cell(Protocol):
    """What planning asks. Each may wait, so only jobs call them."""

    def locate(self, frame: str, stamp: float) -> Array:
        """A frame's pose in the base frame, at a time unless that is 0."""

    def scene(self) -> Scene | None:
        """With every change that has come so far. None if there is nothing to check."""

    def check_sensors(self) -> None:
        """Raises a Refusal if no new move may begin, because the scene may be out of date."""

    def valid(self) -> Valid | None: ...

    def most_points(self, count: int) -> int:
        """How many points a trajectory may have, as far as that matters for one of `count`."""
