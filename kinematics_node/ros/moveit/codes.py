"""MoveIt's error codes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from moveit_msgs.msg import MoveItErrorCodes

from ...errors import KinematicsError
from ...execution import ports, refusal
from ...execution.refusal import Refusal, explained

IS_HUMBLE = not hasattr(MoveItErrorCodes(), "message")

_FAILURE, _CONTROL_FAILED, _PREEMPTED = 99999, -4, -7
# By the status of a refusal, or the outcome of a move. Those in capitals are only MoveIt's.
_CODES = {
    **dict.fromkeys(("ok", ports.ARRIVED), 1),
    **dict.fromkeys(("PLANNING_FAILED", refusal.BLOCKED), -1),
    "INVALID_MOTION_PLAN": -2,
    "collision": -3,
    **dict.fromkeys((ports.NOT_FOLLOWED, refusal.NO_CONTROLLER, refusal.TOO_LONG), _CONTROL_FAILED),
    **dict.fromkeys((refusal.MOVING, refusal.PAUSED), _CONTROL_FAILED),
    **dict.fromkeys((ports.REPLACED, ports.CANCELED, refusal.SUPERSEDED), _PREEMPTED),
    "START_STATE_IN_COLLISION": -10,
    "START_STATE_VIOLATES_PATH_CONSTRAINTS": -11,
    "GOAL_IN_COLLISION": -12,
    "GOAL_VIOLATES_PATH_CONSTRAINTS": -13,
    "GOAL_CONSTRAINTS_VIOLATED": -14,
    "INVALID_GROUP_NAME": -15,
    "INVALID_GOAL_CONSTRAINTS": -16,
    "INVALID_ROBOT_STATE": -17,
    "INVALID_LINK_NAME": -18,
    refusal.BAD_FRAME: -21,
    **dict.fromkeys((refusal.UNCHECKED, refusal.BAD_SCENE, refusal.NO_SENSOR), -22),
    refusal.NO_STATE: -23,
    "GOAL_STATE_INVALID": -27,
    "NO_IK_SOLUTION": -31,
}


@contextmanager
def blaming(status: str) -> Iterator[None]:
    try:
        yield
    except KinematicsError as error:
        raise Refusal(getattr(error, "status", status), str(error)) from None


def refuse(response: Any, error: Exception) -> None:
    set_code(response, *explained(error))


def set_code(response: Any, status: str, reason: str) -> None:
    code = response.error_code
    code.val = _CODES.get(status, _FAILURE)
    if not IS_HUMBLE:
        code.message, code.source = reason, "kinematics_node"
