"""`kinematics plot`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .. import plot as draw
from ..errors import InputError
from ..model.results import Status
from ..motion import plan_move
from ..robots import PlanarPlatform, Platform
from ..robots.boundary import mechanism_of
from . import inputs
from .arguments import NO_SOLUTION, SOLVED
from .output import drafted, say

_FRAMES = 60
_NEEDS = {"assemblies": Platform, "singularities": Platform, "quadrics": PlanarPlatform}


def plot(options: Namespace) -> int:
    robot = inputs.robot(options)
    q = inputs.joint_values(robot, options, options.q, "--q")
    show = options.show or (
        "assemblies" if options.q and isinstance(robot, Platform) else "postures"
    )
    moving = show in ("self-motion", "move")
    suffixes = (".gif",) if moving else (".png", ".svg", ".pdf")
    if Path(options.output).suffix.lower() not in suffixes:
        raise InputError(f"{options.output} must end in {' or '.join(suffixes)} to show {show}")
    if not isinstance(robot, _NEEDS.get(show, object)):
        raise InputError(
            f"--show {show} is for a {_NEEDS[show].__name__}, which {robot.name} is not"
        )
    picture = _picture(robot, show, q, options)
    if isinstance(picture, str):
        say(f"Nothing to draw: {picture}.")
        return NO_SOLUTION
    with drafted(options.output) as draft:
        if moving:
            picture.save(draft, writer="pillow")
        else:
            picture.savefig(draft, dpi=110)
    return SOLVED


def _picture(robot: Any, show: str, q: Any, options: Namespace) -> Any:
    """A figure or an animation, or in words why there is none."""
    if show in ("assemblies", "quadrics") or (
        show == "self-motion" and isinstance(robot, Platform)
    ):
        return _at_driven_values(robot, show, q)
    pose, keywords = (
        inputs.pose(robot, options) if q is None else robot.fk(q),
        inputs.solve_keywords(robot, options),
    )
    if show == "singularities":
        return draw.singular_locus(robot, pose)
    if show == "move":
        seed = inputs.joint_values(robot, options, options.seed, "--seed")
        if seed is None and getattr(robot, "home", None) is not None:
            seed = next(iter(robot.solve(robot.home).q), None)
        plan = plan_move(robot, pose, mechanism_of(robot).seed(seed), **keywords)
        if not (trajectory := plan.trajectory):
            return plan.reason
        times = np.linspace(0, trajectory.duration, _FRAMES)
        return draw.animation(robot, [trajectory.at(time)[0] for time in times])
    scene = keywords.pop("scene", None)
    if keywords.pop("approximate", False) and len(
        best := robot.solve(pose, approximate=True, **keywords)
    ):
        pose = robot.fk(best.q[0]) if best.status == Status.APPROXIMATE else pose
    found = robot.ik(pose, **keywords)
    if scene and show == "postures":
        free = robot.solve(pose, scene=scene, **keywords)
        return draw.postures(robot, pose, free) if len(free) else free.reason
    if show == "postures":
        return draw.postures(robot, pose, found) if len(found) else "the pose is out of reach"
    if not found.self_motions:
        return "the pose has no self-motion"
    return draw.animation(robot, found.self_motions[0].sample(_FRAMES))


def _at_driven_values(platform: Any, show: str, q: Any) -> Any:
    if q is None:
        raise InputError(f"--show {show} needs the driven joints' values, as --q")
    if show == "quadrics":
        return draw.leg_quadrics(platform, q)
    found = platform.assemblies(q)
    if show == "assemblies":
        return draw.assemblies(platform, q) if len(found) else "the platform cannot be assembled"
    if not found.self_motions:
        return "the platform has no self-motion"
    return draw.animation(platform, [q] * _FRAMES, found.self_motions[0].sample(_FRAMES))
