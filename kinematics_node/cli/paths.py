"""`kinematics path`, and the path that `kinematics view` plays."""

import io
import json
import sys
from argparse import Namespace
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..batch.pose_table import PoseTable
from ..batch.pose_units import Notation, check_in_metres
from ..batch.table import as_text, optional_columns
from ..checks import Array
from ..errors import InputError
from ..geometry.poses import pose_from_rpy
from ..model.units import LENGTHS, warn_of_degrees
from ..motion import Pace, Plan, plan_path
from ..motion.cartesian.polyline import MOST_SAMPLES
from ..robots import Chain, Robot
from ..robots.boundary import mechanism_of
from . import inputs
from .arguments import NO_SOLUTION, SOLVED
from .output import drafted, opened, plain

_PICTURES = ".png", ".svg", ".pdf"


class ToolPath(NamedTuple):
    """The poses are in the base frame, and `lines` are theirs in the file."""

    poses: Array
    lines: list[int]
    plan: Plan


def path(options: Namespace) -> int:
    if options.plot and Path(options.plot).suffix.lower() not in _PICTURES:
        raise InputError(f"{options.plot} must end in {' or '.join(_PICTURES)}")
    if options.output and Path(options.output).resolve() == Path(options.path).resolve():
        raise InputError(f"{options.output} is the input, and would be lost")
    robot = with_tool(inputs.robot(options), options)
    if options.relative_to:
        if not isinstance(robot, Chain):
            raise InputError("--relative-to is for arms, not platforms")
        robot = robot.relative_to(options.relative_to)
    keywords = inputs.solve_keywords(robot, options)
    _, lines, plan = planned(robot, options, keywords)
    if not plan.trajectory:
        print(f"No trajectory: {plan.reason}.", file=sys.stderr)
        return NO_SOLUTION
    if options.plot:
        from ..plot.paths import along_path

        with drafted(options.plot) as draft:
            along_path(mechanism_of(robot), plan, keywords.get("scene")).savefig(draft, dpi=110)
    wants_json = options.json or str(options.output).lower().endswith(".json")
    with opened(options.output) as file:
        file.write((_as_json if wants_json else _as_csv)(robot, options, plan, lines))
    for fraction, speed, joint in plan.slowdowns:
        print(f"At {fraction:.1%}, {joint!r} slows the tool to {speed:.3g}.", file=sys.stderr)
    for fraction, leaves, returns in plan.cuts:
        print(
            f"At {fraction:.1%}, it is cut from {leaves:.2f} to {returns:.2f} s.", file=sys.stderr
        )
    return SOLVED


def with_tool(robot: Robot, options: Namespace) -> Robot:
    if not options.tool:
        return robot
    if not isinstance(robot, Chain):
        raise InputError("--tool is for arms, not platforms")
    return robot.with_tool(_pose(options.tool, "--tool", options))


def planned(robot: Robot, options: Namespace, keywords: dict[str, Any]) -> ToolPath:
    check_in_metres(mechanism_of(robot), options.length_unit)
    poses, lines = read_poses(robot, options, MOST_SAMPLES)
    if options.frame:
        poses = _pose(options.frame, "--frame", options) @ poses
    unit = LENGTHS[options.length_unit or "m"]
    plan = plan_path(
        robot,
        poses,
        inputs.joint_values(robot, options, options.seed, "--seed"),
        pace=Pace(tool_speed=unit * options.speed),
        tilt=np.radians(options.tilt) if options.degrees else options.tilt,
        blend=unit * options.blend,
        split=options.split,
        hold_speed=options.hold_speed,
        **keywords,
    )
    if plan.failed_pose is not None:
        nearest = np.linalg.norm(poses - plan.failed_pose, axis=(1, 2)).argmin()
        plan = replace(plan, reason=f"near line {lines[nearest]}, {plan.reason}")
    return ToolPath(poses, lines, plan)


def _pose(values: list[float], name: str, options: Namespace) -> Array:
    if not options.degrees:
        warn_of_degrees(values[3:], name, "pass --degrees if it is")
    xyz = np.multiply(values[:3], LENGTHS[options.length_unit or "m"])
    return pose_from_rpy(xyz, np.radians(values[3:]) if options.degrees else values[3:])


def read_poses(robot: Robot, options: Namespace, most: int) -> tuple[Array, list[int]]:
    """A path without one of its rows is another path, so none may be bad."""
    mechanism = mechanism_of(robot)
    notation = Notation(options.degrees, options.length_unit, options.convention)
    with nullcontext(sys.stdin.buffer) if options.path == "-" else open(options.path, "rb") as file:
        table = PoseTable(file, mechanism, notation, optional_columns(mechanism, options.goal))
        piece = next(table.pieces(most + 1), None)
    if not piece or len(piece.lines) > most:
        raise InputError(f"{options.path} must have from 1 to {most:,} poses")
    for index, cause in sorted(piece.faults.items()):
        raise InputError(f"line {piece.lines[index]}: {cause}")
    return piece.poses, piece.lines


def _columns(robot: Robot, options: Namespace, plan: Plan) -> list[Array]:
    assert plan.trajectory
    times, *joints = plan.trajectory.columns
    return [times, *(each * inputs.factors(robot, options) for each in joints)]


def _as_json(robot: Robot, options: Namespace, plan: Plan, lines: list[int]) -> bytes:
    names = "times", "positions", "velocities", "accelerations"
    document: dict[str, Any] = {"joint_names": robot.joint_names}
    document |= zip(names, _columns(robot, options, plan), strict=True)
    document["waypoints"] = {"lines": lines, "times": plan.times}
    document["slowdowns"] = [each._asdict() for each in plan.slowdowns]
    document["cuts"] = [each._asdict() for each in plan.cuts]
    return json.dumps(plain(document), allow_nan=False).encode() + b"\n"


def _as_csv(robot: Robot, options: Namespace, plan: Plan, lines: list[int]) -> bytes:
    assert plan.times is not None
    columns, text = _columns(robot, options, plan), io.StringIO()
    passed = np.append(0, lines)[plan.times.searchsorted(columns[0], "right")]
    rates = [
        name + rate for rate in ("", " velocity", " acceleration") for name in robot.joint_names
    ]
    header = ",".join(map(as_text, ["time", *rates, "line"]))
    np.savetxt(text, np.column_stack([*columns, passed]), "%.15g", ",", header=header, comments="")
    return text.getvalue().encode("ascii" if header.isascii() else "utf-8-sig")
