"""Every inverse kinematics solution of arms and platforms, as a library and a ROS 2 node."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import DescriptionError, InputError, KinematicsError

if TYPE_CHECKING:
    from .description import load
    from .model.limits import Limits
    from .model.results import Status
    from .robots import Chain
    from .selection import Selection

__version__ = "0.1.0"
__all__ = [
    "Chain",
    "DescriptionError",
    "InputError",
    "KinematicsError",
    "Limits",
    "Selection",
    "Status",
    "load",
]

# Importing Numba takes half a second, which `kinematics --help` should not wait for.
_HOMES = {
    "Chain": "robots",
    "Limits": "model.limits",
    "Selection": "selection",
    "Status": "model.results",
    "load": "description",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
