"""The balls and the tables bound the truth, and copies of a mesh share their data."""

import numpy as np
import pytest
import trimesh

import kinematics_node as kn
from benchmarks import problems
from benchmarks.judge import Judge
from kinematics_node.collision import obstacles
from kinematics_node.collision.body import body_of
from kinematics_node.collision.coarse import tables
from kinematics_node.collision.coarse.fitting import balls_round
from kinematics_node.collision.distance.layout import CORE, RADIUS, TABLE
from kinematics_node.collision.scene import obstacles_of
from kinematics_node.model.shapes import Triangles

from ..support import random_pose, robot, scene_robot
from .judging import CapsuleJudge

SHAPES = {
    "box": trimesh.creation.box((0.3, 0.1, 0.05)),
    "ring": trimesh.creation.torus(0.1, 0.02),
    "needle": trimesh.creation.cylinder(0.0002, 0.5, 5),
    "sheet": trimesh.Trimesh([(0, 0, 0), (0.3, 0, 0), (0, 0.2, 0)], [(0, 1, 2)]),
}


@pytest.mark.parametrize("name", SHAPES)
def test_the_balls_hold_every_point_of_a_surface_and_their_cores_are_true(name):
    mesh = SHAPES[name].copy().apply_transform(random_pose(np.random.default_rng(0)))
    balls = balls_round(Triangles(mesh.triangles), 0.004)
    points = np.vstack([mesh.vertices, trimesh.sample.sample_surface(mesh, 5000, seed=0)[0]])
    apart = np.linalg.norm(points[:, None] - balls[:, 9:12], axis=2)
    assert ((apart - balls[:, RADIUS]).min(axis=1) <= 1e-12).all()
    distances = trimesh.proximity.closest_point_naive(mesh, balls[:, 9:12])[1]
    assert np.abs(balls[:, CORE]) == pytest.approx(distances, abs=1e-7)
    assert np.median(balls[:, RADIUS] - balls[:, CORE]) < 0.008
    if mesh.is_convex and mesh.is_watertight:
        heights = ((balls[:, None, 9:12] - mesh.triangles[:, 0]) * mesh.face_normals).sum(axis=2)
        assert (heights[balls[:, CORE] > 0] < 0).all()


@pytest.mark.parametrize("name", ["panda", "ur5"])
def test_no_estimate_is_above_coals_distance(name):
    arm, judge = scene_robot(name), Judge(*problems.files(name), problems.ENDS[name][0])
    checker, random = arm.internal.checker(None), np.random.default_rng(1)
    assert (checker.world.pairs[:, TABLE] >= 0).any()
    for q in random.uniform(arm.limits.lower, arm.limits.upper, (40, arm.dof)):
        assert checker.gaps(q, 0.05).min() <= max(judge.distance(q), 0) + 1e-9


def test_a_new_mount_takes_the_tables_of_another_and_a_new_shape_does_not(monkeypatch):
    arm, random = scene_robot("ur5"), np.random.default_rng(3)
    q = random.uniform(-3, 3, (300, 6))
    first = arm.with_base(random_pose(random)).in_collision(q)
    assert 0 < first.sum() < len(q)
    monkeypatch.setattr(tables, "_tabled", lambda *_: pytest.fail("measured again"))
    for _ in range(3):
        assert np.array_equal(arm.with_base(random_pose(random)).in_collision(q), first)
    body = body_of(arm.with_base(np.eye(4)).internal.as_arm(), 0.0, (), ())
    world = body.alone([pair._replace(table=-1) for pair in body.pairs.values()])
    assert np.array_equal(tables.tables_of(world, 6, body.size), body.tables)
    (linkage := world.linkage.copy())[2, 9] += 1e-6
    with pytest.raises(pytest.fail.Exception, match="measured again"):
        tables.tables_of(world._replace(linkage=linkage), 6, body.size)


def test_copies_of_a_mesh_take_the_room_of_one_and_each_stands_where_it_is_put(tmp_path):
    SHAPES["ring"].export(path := tmp_path / "ring.stl")
    random, arm = np.random.default_rng(2), robot("ur5e")
    copies = {f"ring {i}": kn.Mesh(path, random_pose(random)) for i in range(100)}
    one, all_ = (obstacles_of(kn.Scene(each)) for each in ({"ring": kn.Mesh(path)}, copies))
    assert all_.meshes.nodes.nbytes == one.meshes.nodes.nbytes
    assert all_.solids.nodes.nbytes < 50_000
    scene, judge = kn.Scene(copies, self_check=False), CapsuleJudge(arm)
    judge.place(copies, {})
    for q in random.uniform(-3, 3, (8, 6)):
        pair, least = min(judge.distances(q).items(), key=lambda item: item[1])
        assert arm.in_collision(q, scene) == (least <= 0)
        if least > 0:
            found = arm.clearance(q, scene)
            assert (found.distance, found.pair[1]) == (pytest.approx(least, abs=1e-5), pair[1])
            assert np.linalg.norm(np.subtract(*found.points)) == pytest.approx(least, abs=1e-5)


def test_a_scene_has_a_limit_of_different_triangles(monkeypatch):
    monkeypatch.setattr(obstacles, "MOST_TRIANGLES", 30)
    boxes = [Triangles(SHAPES["box"].triangles * scale) for scale in (1, 1, 1, 2, 3)]
    kn.Scene({"copies": boxes[:4]})
    with pytest.raises(kn.InputError, match="36 triangles or more, past the limit of 30"):
        kn.Scene({"different": boxes})
