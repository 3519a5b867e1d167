"""MotionBenchMaker's planning problems, from the folder `scenes` beside that of the URDFs."""

import json
from typing import NamedTuple

import numpy as np

import kinematics_node as kn
from kinematics_node.geometry.poses import pose_from_quaternion

from .arms import URDF

FOLDER = URDF.parent / "scenes"
TOLERANCE = np.radians(5)
ENDS = {"panda": ("panda_link0", "panda_hand"), "ur5": ("offset_link", "tool0")}


class Problem(NamedTuple):
    name: str
    start: np.ndarray
    goal: np.ndarray
    objects: dict


def available():
    return all((FOLDER / name / "problems.jsonl").is_file() for name in ENDS)


def files(name):
    return FOLDER / name / f"{name}.urdf", FOLDER / name / f"{name}.srdf"


def robot(name):
    urdf, srdf = files(name)
    return kn.load(urdf, *ENDS[name], srdf=srdf)


def problems(name):
    for line in (FOLDER / name / "problems.jsonl").read_text().splitlines():
        given = json.loads(line)
        objects = {item["name"]: _shape(item) for item in given["obstacles"]}
        yield Problem(given["name"], np.array(given["start"]), np.array(given["goal"]), objects)


def _shape(item):
    pose = pose_from_quaternion(item["xyz"], item["xyzw"])
    return (
        kn.Box(item["box"], pose) if "box" in item else kn.Cylinder(**item["cylinder"], pose=pose)
    )


def level_between(start, goal, tolerance=TOLERANCE):
    """A cone that holds one of the tool's own axes at both poses, about their mean; or None."""
    axis = int(np.diag(start[:3, :3].T @ goal[:3, :3]).argmax())
    level = kn.Level(np.eye(3)[axis], start[:3, axis] + goal[:3, axis], tolerance)
    return level if level.holds(start) else None
