import json
from pathlib import Path

import numpy as np
import pytest

import kinematics_node as kn
from benchmarks.cells import shelf_poses
from kinematics_node.analysis import placements
from kinematics_node.geometry import pose_from_rpy

from ..support import robot, scene_robot

POSES = shelf_poses(6, np.random.default_rng(0))
OBJECTS = {
    "table": kn.Box((0.4, 0.7, 0.1), (0.5, 0, 0.03)),
    "post": kn.Sphere(0.1, (0.1, 0.3, 0.4)),
}
MOUNTS = [pose_from_rpy((x, y, 0)) for x in (-0.6, -0.1, 0.1, 0.5) for y in (-0.5, 0.0, 0.5)]
MOUNTS.append(pose_from_rpy((0.1, -0.1, 0.9), (np.pi, 0, 0)))


def one_by_one(arm, scene):
    """Each pose's best margin, from the public calls."""
    last = [(arm.tip_link, name) for name in OBJECTS] + [("link_6", name) for name in OBJECTS]
    outer, margins = kn.Scene(OBJECTS, allowed=last, self_check=False), []
    for pose in POSES:
        found = arm.ik(pose)
        q = (found.q + np.pi) % (2 * np.pi) - np.pi
        room = np.minimum(q - arm.limits.lower, arm.limits.upper - q).min(axis=1)
        own = np.minimum(
            np.minimum(room, found.margin), arm.clearance(q, outer).distance / arm.reach
        )
        margins.append((own * ~arm.in_collision(q, scene)).max(initial=0.0))
    return np.array(margins)


def test_the_counts_and_margins_are_those_of_trying_each_mount():
    arm, scene = robot("ur5e"), kn.Scene(OBJECTS)
    found = placements(arm, POSES, MOUNTS, scene)
    wanted = np.array([one_by_one(arm.with_base(mount), scene) for mount in MOUNTS])
    assert found.reached.tolist() == (wanted > 0).sum(axis=1).tolist()
    np.testing.assert_allclose(found.margin, wanted.min(axis=1), atol=1e-4)
    assert 3 <= (found.margin > 0).sum() <= 10
    assert found.margin[found.ranking[0]] == found.margin.max()


def test_a_redundant_arm_reaches_the_poses_from_the_best_mount():
    arm, scene = scene_robot("panda"), kn.Scene({"post": OBJECTS["post"]})
    found = placements(arm, POSES, MOUNTS, scene)
    assert found.margin.max() > 0
    best = arm.with_base(found.mounts[found.ranking[0]])
    assert all(len(best.solve(pose, scene=scene)) for pose in POSES)
    assert found.reached.min() == 0


@pytest.mark.parametrize("on_dask", [False, True])
def test_the_command_writes_a_ranked_table_and_a_map(run, on_dask):
    Path("poses.csv").write_text(
        "x,y,z,roll,pitch,yaw\n0.5,0.2,0.2,180,0,0\n0.4,-0.3,0.3,180,0,30\n"
    )
    Path("scene.yaml").write_text("objects: {wall: {box: [0.05, 3, 3], xyz: [0.8, 0, 0]}}")
    line = "place ur5e poses.csv --scene scene.yaml --degrees --points 9 --turns 2 --json"
    if on_dask:
        from distributed import LocalCluster

        with LocalCluster(
            n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
        ) as cluster:
            code, out, _ = run(line, "--scheduler", cluster.scheduler_address)
    else:
        code, out, _ = run(line)
    result, rows = json.loads(out), np.loadtxt("place.csv", delimiter=",", skiprows=1)
    assert (code, result["mounts"], len(rows)) == (0, 162, 162)
    assert (np.diff(rows[:, -1]) <= 0).all()
    assert rows[rows[:, -1] > 0, 0].max() < 0.8
    assert Path("place.png").stat().st_size > 10_000
    assert run("place ur5e poses.csv --degrees --bounds 5 5 0 6 6 0 --points 2")[0] == 1
    assert "past the limit" in run("place ur5e poses.csv --degrees --points 9999")[2]
