"""Two arms that face each other: moves together, and targets that come at random times."""

import re
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

import kinematics_node as kn
from kinematics_node.description.sources import resolved

from . import arms
from .judge import Judge
from .timing import verdict

SIDES = "left", "right"
_UR5E_PAIRS = (
    ("base_link_inertia", "shoulder_link"),
    ("shoulder_link", "upper_arm_link"),
    ("upper_arm_link", "forearm_link"),
    ("forearm_link", "wrist_1_link"),
    ("wrist_1_link", "wrist_2_link"),
    ("wrist_1_link", "wrist_3_link"),
    ("wrist_2_link", "wrist_3_link"),
)
_FOLDER = tempfile.TemporaryDirectory()


def _written(name, urdf, srdf):
    files = Path(_FOLDER.name, f"{name}.urdf"), Path(_FOLDER.name, f"{name}.srdf")
    for file, text in zip(files, (urdf, srdf), strict=True):
        file.write_text(text)
    return files


@cache
def twin():
    """The bundled pair, and coal on its files."""
    values = resolved({"robot.file": "twin_ur5e"})
    files = _written("twin", values["robot_description"], values["robot_description_semantic"])
    return [kn.load("twin_ur5e", group=side) for side in SIDES], Judge(*files, "cell")


@cache
def makers_ur5e():
    """The maker's UR5e with its meshes, twice and 1.2 m apart, and coal on those."""
    text = (arms.URDF / "ur5e.urdf").read_text()
    body = text[text.index(">", text.index("<robot")) + 1 : text.rindex("</robot>")]
    body = re.sub(r"<(visual|transmission|ros2_control)\b.*?</\1>", "", body, flags=re.S)
    body = body.replace("package://", f"{arms.URDF}/")
    root = kn.load(arms.URDF / "ur5e.urdf").internal.tree.root
    urdf, srdf = '<robot name="pair"><link name="cell"/>', '<robot name="pair">'
    for side, x, yaw in zip(SIDES, (-0.6, 0.6), (0.0, np.pi), strict=True):
        urdf += re.sub(r'(<link name|<joint name| link)="', rf'\1="{side}_', body)
        urdf += f'<joint name="{side}" type="fixed"><parent link="cell"/>'
        urdf += f'<child link="{side}_{root}"/><origin xyz="{x} 0 0" rpy="0 0 {yaw}"/></joint>'
        srdf += f'<group name="{side}"><chain base_link="cell" tip_link="{side}_tool0"/></group>'
        for a, b in _UR5E_PAIRS:
            srdf += f'<disable_collisions link1="{side}_{a}" link2="{side}_{b}" reason="Adjacent"/>'
    files = _written("pair", urdf + "</robot>", srdf + "</robot>")
    pair = [kn.load(files[0], srdf=files[1], group=side) for side in SIDES]
    rates = {"acceleration": 8.0, "jerk": 80.0}
    return [arm.with_limits(rates) for arm in pair], Judge(*files, "cell")


def free_pair(pair, judge, random, middle=0.45):
    """A configuration that coal finds free, with both tools within `middle` of the middle."""
    while True:
        q = random.uniform(-np.pi, np.pi, (2, 400, 6))
        tips = [arm.fk(own)[:, :3, 3] - (0, 0, 0.45) for arm, own in zip(pair, q, strict=True)]
        near = [own[np.linalg.norm(x, axis=1) < middle] for own, x in zip(q, tips, strict=True)]
        for both in map(np.concatenate, zip(*near, strict=False)):
            if not judge.touches(both) and judge.distance(both) > 0.012:
                return both.reshape(2, 6)


def clutter(random):
    places = random.uniform((-0.35, -0.6, 0.05), (0.35, 0.6, 0.9), (8, 3))
    return {f"box {i}": kn.Box(random.uniform(0.04, 0.14, 3), p) for i, p in enumerate(places)}


def random_times(count=1000):
    """1,000 pairs of targets at random times, on a fake clock, with arms that lag by 30 ms"""
    from collections import Counter

    from test.execution.pair import random_targets

    (pair, judge), contacts, endings = makers_ur5e(), 0, []
    judge.place({})
    for seed in range(count // 25):
        found = random_targets(pair, judge, 25, seed)
        contacts, endings = contacts + found[0], endings + found[1]
    print(dict(Counter(name for name, _, _ in endings)))
    for name, reason, _ in endings:
        print(f"{name}: {reason}\n" * (name != "arrived"), end="")
    verdict("contacts", contacts, most=0)
    verdict("false arrivals", sum(not true for _, _, true in endings), most=0)


def moves_together():
    """plan_together among eight boxes, beside plan_move of one arm while the other stands"""
    (pair, judge), random, times, contacts = makers_ur5e(), np.random.default_rng(0), [], 0
    for _ in range(200):
        judge.place(objects := clutter(random))
        start, goal = (free_pair(pair, judge, random) for _ in range(2))
        poses, began = [arm.fk(q) for arm, q in zip(pair, goal, strict=True)], time.perf_counter()
        plan = kn.plan_together(pair, poses, start, scene=kn.Scene(objects))
        both = time.perf_counter() - began if plan.trajectory else np.inf
        contacts += bool(plan.trajectory) and judge.touches_along(plan.trajectory.positions)
        standing = dict(zip(pair[1].joint_names, start[1], strict=True))
        scene = kn.Scene(objects, joint_states=standing)
        pair[0].in_collision(start[0], scene)
        began = time.perf_counter()
        alone = kn.plan_move(pair[0], poses[0], start[0], scene=scene)
        times.append((both, time.perf_counter() - began if alone.trajectory else np.nan))
    both, one = 1e3 * np.nanmedian(times, axis=0)
    print(f"{np.isfinite(times)[:, 0].sum()} of 200 solved, with {contacts} contacts")
    print(f"medians: together {both:.1f} ms, and one arm {one:.1f} ms")
    verdict("together over one arm", both / one, most=10)
