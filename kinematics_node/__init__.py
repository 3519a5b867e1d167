"""Every inverse kinematics solution of arms and platforms, as a library and a ROS 2 node."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import DescriptionError, InputError, KinematicsError

if TYPE_CHECKING:
    from .collision.scene import Attached, Scene
    from .description.loading import load
    from .description.scene_file import load_scene
    from .model.legs import Leg
    from .model.limits import Limits
    from .model.results import Assemblies, Batch, Ranked, SelfMotion, Solutions, Status
    from .model.shapes import Box, Cylinder, Mesh, Plane, Sphere
    from .motion import Arc, Pace, Plan, Trajectory, plan_move, plan_path
    from .robots import Chain, PlanarPlatform, StewartPlatform
    from .selection import Selection

__version__ = "0.1.0"
__all__ = [
    "Arc",
    "Assemblies",
    "Attached",
    "Batch",
    "Box",
    "Chain",
    "Cylinder",
    "DescriptionError",
    "InputError",
    "KinematicsError",
    "Leg",
    "Limits",
    "Mesh",
    "Pace",
    "Plan",
    "PlanarPlatform",
    "Plane",
    "Ranked",
    "Scene",
    "Selection",
    "SelfMotion",
    "Solutions",
    "Sphere",
    "Status",
    "StewartPlatform",
    "Trajectory",
    "load",
    "load_scene",
    "plan_move",
    "plan_path",
]

# Importing Numba takes half a second, which `kinematics --help` should not wait for.
_HOMES = {
    name: module
    for module, names in {
        "collision.scene": "Attached Scene",
        "description.loading": "load",
        "description.scene_file": "load_scene",
        "model.shapes": "Box Cylinder Mesh Plane Sphere",
        "model.legs": "Leg",
        "model.limits": "Limits",
        "model.results": "Assemblies Batch Ranked SelfMotion Solutions Status",
        "motion": "Arc Pace Plan Trajectory plan_move plan_path",
        "robots": "Chain PlanarPlatform StewartPlatform",
        "selection": "Selection",
    }.items()
    for name in names.split()
}


def _imported(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


if not TYPE_CHECKING:  # A type checker would take any misspelt name for one that exists.
    __getattr__ = _imported


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
