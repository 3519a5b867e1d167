"""Why the node turns a request down."""

from ..errors import KinematicsError
from ..model.results import Status
from ..motion.plan import Plan

BAD_REQUEST = "bad_request"
BAD_FRAME = "bad_frame"
NO_STATE = "no_state"
UNCHECKED = "unchecked"  # the validity service does not answer
TIMED_OUT = "timed_out"
SUPERSEDED = "superseded"
MOVING = "moving"  # the robot is not at rest, or not where the trajectory starts
NO_CONTROLLER = str(Status.NO_CONTROLLER)
TOO_LONG = "too_long"  # for a best-effort topic
FAULT = "fault"


class Refusal(KinematicsError):
    plan: Plan | None = None  # what was made, and could not be sent

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def explained(error: Exception) -> tuple[str, str]:
    """A status and a reason for any error, so that no request goes unanswered."""
    if isinstance(error, KinematicsError):
        return getattr(error, "status", BAD_REQUEST), str(error)
    return FAULT, f"a fault in the node: {error!r}"
