"""Why a request is turned down."""

import logging

from ..errors import KinematicsError
from ..model.results import Status

BAD_REQUEST = "bad_request"
BAD_FRAME = "bad_frame"
BAD_SCENE = "bad_scene"  # a message about an obstacle could not be used
NO_STATE = "no_state"
UNCHECKED = "unchecked"  # the validity service does not answer
TIMED_OUT = "timed_out"
SUPERSEDED = "superseded"
MOVING = "moving"  # the robot is not at rest, or not where the trajectory starts
PAUSED = "paused"
NO_CONTROLLER = str(Status.NO_CONTROLLER)
NO_SENSOR = "no_sensor"  # a sensor is silent, or its cloud cannot be used
BLOCKED = "blocked"  # by another arm, for longer than planning.wait_limit
TOO_LONG = "too_long"  # for a best-effort topic
FAULT = "fault"


class Refusal(KinematicsError):
    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def explained(error: BaseException) -> tuple[str, str]:
    """A status and a reason for any error, so that no request goes unanswered.

    One that we did not raise on purpose is a bug, and is logged with its traceback.
    """
    if isinstance(error, KinematicsError):
        return getattr(error, "status", BAD_REQUEST), str(error)
    logging.getLogger("kinematics_node").error("A fault in the node:", exc_info=error)
    return FAULT, f"a fault in the node: {error!r}"
