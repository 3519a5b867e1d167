"""What the page says of a study. Text from a robot's files is escaped wherever it is HTML."""

import html
import json
from collections.abc import Iterable

import numpy as np
import yaml

from ..checks import Array
from ..geometry.poses import quaternion_of
from ..model.results import Status
from ..model.units import LONGEST_REACH
from ..robots.mechanism import Mechanism
from .stage import CHOSEN, COLOURS
from .study import Study

_LEGEND = {
    "shown": CHOSEN,
    "other solution": COLOURS[""],
    "outside limits": COLOURS["limits"],
    "singular": COLOURS["singular"],
    "collides": COLOURS["collision"],
    "off the target": COLOURS["off"],
    "last stood": COLOURS["start"],
}


def unit_of(robot: Mechanism) -> str:
    """Of length. A table that does not state it may be in any."""
    return "m" if robot.in_metres or robot.reach <= LONGEST_REACH else "units"


def number(value: float, digits: int = 6) -> str:
    return f"{round(float(value), digits) + 0.0:.12g}"


def length(study: Study, value: float) -> str:
    return f"{value:.3g} {unit_of(study.robot)}"


def row(study: Study, index: int) -> str:
    q, verdict, branch = study.solutions[index]
    turns = study.robot.periods > 0
    values = (
        f"{round(np.degrees(x))}°" if turn else number(x, 3)
        for x, turn in zip(q, turns, strict=True)
    )
    return " ".join(filter(None, [f"{index + 1}:", *values, branch, verdict]))


def status(study: Study, note: str) -> str:
    """It keeps its height, so that the controls below it stay put."""
    count, kept = len(study.solutions), sum(not each.verdict for each in study.solutions)
    passing = f"{kept} pass{'es' * (kept == 1)} the filters"
    lines = [f"{count} solution{'s' * (count != 1)}, of which {passing}."]
    if study.best.status != Status.OK:
        lines.append(f"{'Note' if len(study.best) else 'No solution'}: {study.best.reason}.")
    if reason := study.fault[1]:
        lines.append(f"This one will not do: {reason}.")
    elif least := study.clearance:
        words = length(study, float(least.distance))
        lines.append(
            "The least clearance is {}, from {!r} to {!r}.".format(words, *least.pair or ())
        )
    text = "<br>".join(map(html.escape, filter(None, [note, *lines])))
    return (
        '<div id="status" style="padding: 0.5em 0.8em; height: 9em; overflow-y: auto; '
        f'font-size: 0.85em"><b>{html.escape(study.robot.name)}</b><br>{text}</div>'
    )


def legend() -> str:
    items = (
        f'<span style="white-space: nowrap"><span style="color: rgb{colour}">■</span> {name}</span>'
        for name, colour in _LEGEND.items()
    )
    style = "padding: 0 0.8em 0.5em; font-size: 0.75em"
    return f'<div id="legend" style="{style}">{" ".join(items)}</div>'


def copies(study: Study) -> str:
    """The target and the shown joint values, in radians. A click selects one form."""
    xyz, xyzw = study.target[:3, 3].tolist(), quaternion_of(study.target).tolist()
    q, robot = study.shown[0].tolist(), study.robot
    pose = {
        "position": dict(zip("xyz", xyz, strict=True)),
        "orientation": dict(zip("xyzw", xyzw, strict=True)),
    }
    forms = {
        "Command line": f"--xyz {_spaced(xyz)} --quat {_spaced(xyzw)} --seed {_spaced(q)}",
        "Python": f"pose = kn.geometry.pose_from_quaternion({xyz}, {xyzw})\nq = {q}",
        "PoseStamped": _as_yaml({"header": {"frame_id": robot.base_link}, "pose": pose}),
        "JointState": _as_yaml({"name": robot.joint_names, "position": q}),
    }
    style = "user-select: all; white-space: pre-wrap; overflow-wrap: anywhere; display: block"
    blocks = (f'<b>{k}</b><code style="{style}">{html.escape(v)}</code>' for k, v in forms.items())
    return f'<div id="copies" style="padding: 0 0.8em; font-size: 0.75em">{"".join(blocks)}</div>'


def table(poses: Iterable[Array]) -> str:
    """As `kinematics path` and `kinematics place` read it."""
    rows = ([*pose[:3, 3].tolist(), *quaternion_of(pose).tolist()] for pose in poses)
    return "".join(
        f"{line}\n" for line in ["x,y,z,qx,qy,qz,qw", *(",".join(map(repr, x)) for x in rows)]
    )


def _spaced(values: list[float]) -> str:
    return " ".join(map(repr, values))


def _as_yaml(message: object) -> str:
    """JSON would write 1e-17, which YAML reads as text."""
    return yaml.safe_dump(
        json.loads(json.dumps(message)), default_flow_style=True, sort_keys=False, width=2**30
    ).strip()
