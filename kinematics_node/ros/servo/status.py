"""The servo's report as MoveIt Servo's codes, which differ between Humble and Jazzy."""

import os
from importlib import import_module
from typing import Any

from std_msgs.msg import Int8

from ...execution.servoing.session import Report
from ...model.results import Status
from ...servo.servo import LEAVING
from ...servo.stepping import HELD

INVALID, FINE, NEAR_SINGULARITY, AT_SINGULARITY = -1, 0, 1, 2
LEAVES_SINGULARITY, NEAR_COLLISION, AT_COLLISION, JOINT_BOUND = 3, 4, 5, 6
_IN_HUMBLE = {NEAR_COLLISION: 3, AT_COLLISION: 4, JOINT_BOUND: 5, LEAVES_SINGULARITY: 6}


def optional_type(module: str, name: str) -> Any:
    """None where the package is absent, or too old to have it."""
    try:
        return getattr(import_module(module), name, None)
    except ImportError:
        return None


def is_humble() -> bool:
    return os.environ.get("ROS_DISTRO") == "humble"


def status_type() -> Any:
    return (not is_humble() and optional_type("moveit_msgs.msg", "ServoStatus")) or Int8


def code_of(report: Report) -> int:
    """As Jazzy numbers them."""
    held = report.share < HELD
    if report.status == Status.SINGULAR:
        return LEAVES_SINGULARITY if report.reason == LEAVING else NEAR_SINGULARITY + held
    if report.status == Status.COLLISION:
        return NEAR_COLLISION + held
    if report.status == Status.OUTSIDE_LIMITS:
        return JOINT_BOUND
    return FINE if report.status in (Status.OK, Status.APPROXIMATE) else INVALID


def status_message(kind: Any, report: Report) -> Any:
    code = code_of(report)
    if kind is Int8:
        return Int8(data=_IN_HUMBLE.get(code, code))
    return kind(code=code, message=report.reason)
