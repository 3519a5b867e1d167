"""The pace that one of MoveIt's requests asks for."""

from dataclasses import replace
from typing import Any

from ...motion.pace import Pace


def paced(pace: Pace, request: Any, on_a_path: bool = False) -> Pace:
    """A factor above 1 counts as 1, and one that is not above 0 leaves ours."""
    changes = {}
    for rate in "velocity", "acceleration":
        if (factor := getattr(request, f"max_{rate}_scaling_factor", 0.0)) > 0:
            changes[f"{rate}_scale"] = min(factor, 1.0)
    if (speed := getattr(request, "max_cartesian_speed", 0.0)) > 0:
        cap = min(speed, pace.max_tool_speed or speed)
        changes["tool_speed" if on_a_path else "max_tool_speed"] = cap
    return replace(pace, **changes)  # type: ignore[arg-type]


def speed_limited_link(request: Any) -> str:
    """Empty for the tip. Humble has another name for the field."""
    names = "cartesian_speed_limited_link", "cartesian_speed_end_effector_link"
    limited = getattr(request, "max_cartesian_speed", 0.0) > 0
    return "".join(getattr(request, name, "") for name in names) if limited else ""
