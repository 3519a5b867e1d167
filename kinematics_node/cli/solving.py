"""`kinematics fk` and `kinematics ik`."""

from argparse import Namespace
from typing import Any

import numpy as np

from ..checks import Array
from ..errors import InputError
from ..geometry.poses import quaternion_of, rpy_of
from ..model.results import Roots, Status, listing
from ..robots import Chain, Platform, Robot
from ..robots.boundary import mechanism_of
from ..selection import Selection
from ..solvers.numeric.scouts import OFFERED
from . import inputs
from .arguments import NO_SOLUTION, SOLVED
from .output import as_json, say, table


def fk(options: Namespace) -> int:
    robot = inputs.robot(options)
    if options.values and options.q:
        raise InputError("give the joint values once, with or without --q")
    q = inputs.joint_values(robot, options, options.q or options.values, "the joint values")
    if not isinstance(robot, Platform):
        poses, more = [_pose(robot.fk(q), options)], {}
    else:
        found = robot.assemblies(q)
        details = zip(found.poses, found.singular, found.multiplicity, strict=True)
        poses = [_pose(p, options) | {"singular": s, "multiplicity": m} for p, s, m in details]
        more = {"complete": found.complete, "self_motions": _motions(robot, found)}
    if options.json:
        as_json({"poses": poses, **more})
    elif poses:
        rows = [[*pose["xyz"], *pose["rpy"], *pose["quat"], _remarks(pose)] for pose in poses]
        table("x y z roll pitch yaw qx qy qz qw".split() + [""], rows)
        _footnotes(more)
    else:
        say("The platform cannot be assembled with these joint values.")
    return SOLVED if poses else NO_SOLUTION


def ik(options: Namespace) -> int:
    robot = inputs.robot(options)
    factors, keywords = inputs.factors(robot, options), inputs.solve_keywords(robot, options)
    words = "singularity", "metric", "branch"
    choices = {name: value for name in words if (value := vars(options)[name])}
    if options.max_travel is not None:
        choices["max_travel"] = options.max_travel / factors
    seed = inputs.joint_values(robot, options, options.seed, "--seed")
    if isinstance(robot, Chain):
        keywords["candidates"] = OFFERED  # or a redundant arm might list its best alone
    best = robot.solve(
        inputs.pose(robot, options), seed, selection=Selection(**choices), **keywords
    )
    solutions = [item | {"q": item["q"] * factors} for item in listing(best)]
    if branches := mechanism_of(robot).branches:
        names = branches.names(np.reshape([item["q"] / factors for item in solutions], (-1, 6)))
        solutions = [item | {"branch": name} for item, name in zip(solutions, names, strict=True)]
    more: dict[str, Any] = {"complete": best.complete, "sampled": best.sampled}
    more["self_motions"] = [] if best.sampled else _motions(robot, best)
    if options.json:
        outcome: dict[str, Any] = {
            "status": str(best.status),
            "reason": best.reason,
            "rejected": best.rejected,
        }
        if best.status == Status.APPROXIMATE:
            turn = np.degrees(best.orientation_error) if options.degrees else best.orientation_error
            outcome |= {"position_error": best.position_error, "orientation_error": turn}
        as_json({"solutions": solutions, "joint_names": robot.joint_names, **outcome, **more})
        return SOLVED if len(best) else NO_SOLUTION
    rows = [
        [
            i + 1,
            *item["q"],
            item["margin"],
            *([item["branch"]] if branches else []),
            item["rejected_by"],
            _remarks(item, chosen=len(best) and not i),
        ]
        for i, item in enumerate(solutions)
    ]
    if rows:
        table(
            ["", *robot.joint_names, "margin", *["branch"] * bool(branches), "rejected by", ""],
            rows,
        )
        _footnotes(more, best.status == Status.APPROXIMATE)
    if not len(best):
        say(f"No solution: {best.reason}.")
    elif best.status == Status.APPROXIMATE:
        say(f"This is approximate, because the target is {best.reason}.")
    return SOLVED if len(best) else NO_SOLUTION


def _pose(pose: Array, options: Namespace) -> dict[str, Any]:
    rpy = np.degrees(rpy_of(pose)) if options.degrees else rpy_of(pose)
    return {"xyz": pose[:3, 3], "rpy": rpy, "quat": quaternion_of(pose), "matrix": pose}


def _motions(robot: Robot, found: Roots) -> list[dict[str, Any]]:
    return [
        {"dimension": motion.dimension, "joints": [robot.joint_names[j] for j in motion.joints]}
        for motion in found.self_motions
    ]


def _remarks(item: dict[str, Any], chosen: Any = False) -> str:
    remarks = ["chosen"] * bool(chosen) + ["singular"] * bool(item.get("singular"))
    if item.get("multiplicity", 1) > 1:
        remarks.append(f"multiplicity {item['multiplicity']}")
    return ", ".join(remarks)


def _footnotes(more: dict[str, Any], approximate: bool = False) -> None:
    for motion in more.get("self_motions", ()):
        moving = ", ".join(motion["joints"]) or "the platform"
        say(f"One row stands for a self-motion of dimension {motion['dimension']}, of {moving}.")
    if more.get("sampled"):
        say("The arm is redundant, so these are the nearest of infinitely many solutions.")
    elif not more.get("complete", True) and not approximate:
        say("The solver cannot vouch that no solution is missing.")
