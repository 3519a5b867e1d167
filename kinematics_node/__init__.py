"""Every inverse kinematics solution of arms and platforms, as a library and a ROS 2 node."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import DescriptionError, InputError, KinematicsError

if TYPE_CHECKING:
    from . import geometry as geometry
    from .collision.checker import Clearance
    from .collision.scene import Attached, Scene
    from .description.loading import load
    from .description.scene_file import load_scene
    from .model.constraints import Level, Region
    from .model.legs import Leg
    from .model.limits import Limits
    from .model.results import Assemblies, Batch, Choices, Ranked, SelfMotion, Solutions, Status
    from .model.shapes import Box, Cylinder, Mesh, Plane, Points, Sphere
    from .motion import (
        Arc,
        Leave,
        Line,
        Move,
        Pace,
        Plan,
        Take,
        Trajectory,
        plan_joint_move,
        plan_move,
        plan_path,
        plan_sequence,
        plan_together,
    )
    from .robots import Chain, PlanarPlatform, StewartPlatform
    from .selection import Selection
    from .servo.servo import Servo, Step

__version__ = "0.3.0"
__all__ = [
    "Arc",
    "Assemblies",
    "Attached",
    "Batch",
    "Box",
    "Chain",
    "Choices",
    "Clearance",
    "Cylinder",
    "DescriptionError",
    "InputError",
    "KinematicsError",
    "Leave",
    "Leg",
    "Level",
    "Limits",
    "Line",
    "Mesh",
    "Move",
    "Pace",
    "Plan",
    "PlanarPlatform",
    "Plane",
    "Points",
    "Ranked",
    "Region",
    "Scene",
    "Selection",
    "SelfMotion",
    "Servo",
    "Solutions",
    "Sphere",
    "Status",
    "Step",
    "StewartPlatform",
    "Take",
    "Trajectory",
    "load",
    "load_scene",
    "plan_joint_move",
    "plan_move",
    "plan_path",
    "plan_sequence",
    "plan_together",
]

# Importing Numba takes half a second, which `kinematics --help` should not wait for.
_HOMES = {
    name: module
    for module, names in {
        "collision.checker": "Clearance",
        "collision.scene": "Attached Scene",
        "description.loading": "load",
        "description.scene_file": "load_scene",
        "model.shapes": "Box Cylinder Mesh Plane Points Sphere",
        "model.constraints": "Level Region",
        "model.legs": "Leg",
        "model.limits": "Limits",
        "model.results": "Assemblies Batch Choices Ranked SelfMotion Solutions Status",
        "motion": "Arc Leave Line Move Pace Plan Take Trajectory plan_joint_move plan_move "
        "plan_path plan_sequence plan_together",
        "robots": "Chain PlanarPlatform StewartPlatform",
        "selection": "Selection",
        "servo.servo": "Servo Step",
    }.items()
    for name in names.split()
}


def _imported(name: str) -> object:
    if name == "geometry":
        return import_module(".geometry", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one that exists.
    __getattr__ = _imported


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
