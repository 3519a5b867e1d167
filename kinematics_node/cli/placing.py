"""`kinematics place`."""

from argparse import Namespace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..analysis.placement import MOST_MOUNTS, MOST_POSES, placements
from ..batch.pose_units import check_in_metres
from ..checks import Array, numbers
from ..errors import InputError
from ..geometry.poses import pose_from_rpy, rpy_of
from ..model.units import LENGTHS
from ..plot.mounts import mounts as map_of
from ..robots import Robot
from ..robots.boundary import mechanism_of
from . import inputs
from .arguments import NO_SOLUTION, SOLVED
from .bulk import pool_of
from .output import as_json, drafted, say, table
from .paths import read_poses, with_tool

_HEADER = "x", "y", "z", "roll", "pitch", "yaw", "reached", "margin"
_LISTED = 5


def place(options: Namespace) -> int:
    robot = with_tool(inputs.robot(options), options)
    stem = options.output.removesuffix(".png").removesuffix(".csv")
    if Path(f"{stem}.csv").resolve() == Path(options.path).resolve():
        raise InputError(f"{stem}.csv is the input, and would be lost")
    check_in_metres(mechanism_of(robot), options.length_unit)
    poses, scene = read_poses(robot, options, MOST_POSES)[0], inputs.scene(robot, options)
    mounts, angles = _mounts(robot, poses, options)
    with drafted(f"{stem}.csv") as data, drafted(f"{stem}.png") as picture:
        with pool_of(options) as pool, tqdm(total=len(mounts), unit=" mounts", disable=None) as bar:
            found = placements(robot, poses, mounts, scene, on_progress=bar.update, **pool)  # type: ignore[arg-type]
        angles = np.degrees(angles) if options.degrees else angles
        rows = np.column_stack([mounts[:, :3, 3], angles, found.reached, found.margin])[
            found.ranking
        ]
        np.savetxt(data, rows + 0.0, "%.9g", ",", header=",".join(_HEADER), comments="")
        map_of(found, poses, f"{robot.name}: where to mount it").savefig(picture, dpi=110)
    good, files = int((found.reached == len(poses)).sum()), [f"{stem}.csv", f"{stem}.png"]
    if options.json:
        best = [dict(zip(_HEADER, row, strict=True)) for row in rows[:_LISTED].tolist()]
        as_json({"mounts": len(mounts), "reach_all": good, "best": best, "files": files})
    else:
        table(_HEADER, [[f"{x + 0.0:.4g}" for x in row.round(9)] for row in rows[:_LISTED]])
        say(f"{good:,} of {len(mounts):,} mounts reach all {len(poses):,} poses.")
        say(f"Wrote {' and '.join(files)}.")
    return SOLVED if good else NO_SOLUTION


def _mounts(robot: Robot, poses: Array, options: Namespace) -> tuple[Array, Array]:
    """Their poses, and the roll, pitch and yaw of each."""
    if options.bounds:
        corners = (
            numbers(options.bounds, "--bounds").reshape(2, 3) * LENGTHS[options.length_unit or "m"]
        )
    else:  # The floor under all the places from which the poses could be in reach
        tips = poses[:, :3, 3]
        corners = np.array([tips.max(axis=0) - robot.reach, tips.min(axis=0) + robot.reach]) * (
            1,
            1,
            0,
        )
    axes = [np.linspace(low, high, options.points if low != high else 1) for low, high in corners.T]
    if (count := np.prod([len(axis) for axis in axes], dtype=float) * options.turns) > MOST_MOUNTS:
        raise InputError(f"that is {count:,.0f} mounts, past the limit of {MOST_MOUNTS:,}")
    places = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    yaws = np.linspace(0, 2 * np.pi, options.turns, endpoint=False)
    turns = [
        inputs.oriented(options, (0, 0, 0)) @ pose_from_rpy((0, 0, 0), (0, 0, x)) for x in yaws
    ]
    mounts = np.tile(turns, (len(places), 1, 1))
    mounts[:, :3, 3] = places.repeat(len(turns), axis=0)
    return mounts, np.tile([rpy_of(turn) for turn in turns], (len(places), 1))
