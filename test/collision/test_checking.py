"""Collision checks, against coal and against distances that are known."""

import pickle
import shutil

import numpy as np
import pytest
import trimesh

import kinematics_node as kn
from benchmarks import problems
from benchmarks.judge import Judge
from kinematics_node.errors import KinematicsWarning
from kinematics_node.geometry import pose_from_rpy

from ..support import ELBOW_UP, SCENES, random_pose, robot, scene_robot

UR = robot("ur5e")
GRIPPER = """<robot name="gripper"><link name="base">{0}</link><link name="arm">{1}</link>
  <link name="tip"/><link name="finger">{0}</link>
  <joint name="turn" type="continuous"><parent link="base"/><child link="arm"/>
    <origin xyz="0 0 0.5"/><axis xyz="0 0 1"/></joint>
  <joint name="end" type="fixed"><parent link="arm"/><child link="tip"/>
    <origin xyz="1 0 0"/></joint>
  <joint name="grip" type="prismatic"><parent link="tip"/><child link="finger"/>
    <origin xyz="0.2 0 0"/><limit lower="0" upper="0.5" velocity="1"/></joint></robot>"""
BALL = '<collision><geometry><sphere radius="0.1"/></geometry></collision>'


def gripper(folder, geometry='<box size="0.2 0.2 0.2"/>'):
    arm = f'<collision><origin xyz="0.5 0 0"/><geometry>{geometry}</geometry></collision>'
    (folder / "gripper.urdf").write_text(GRIPPER.format(BALL, arm))
    return kn.load(folder / "gripper.urdf", "base", "tip")


def judge_of(name):
    return Judge(*problems.files(name), problems.ENDS[name][0])


@pytest.mark.parametrize("name", ["panda", "ur5"])
def test_it_agrees_with_coal(name):
    arm, judge, random, contacts = scene_robot(name), judge_of(name), np.random.default_rng(0), 0
    for case in list(problems.problems(name))[::50]:
        height = arm.fk(case.goal)[2, 3]
        mesh = kn.Mesh(SCENES / "ur5/meshes/ur5/collision/base.stl", random_pose(random, 0.2), 2.0)
        more = {"ball": kn.Sphere(0.1, (0.4, 0, height)), "mesh": mesh.moved(arm.fk(case.start))}
        q = random.uniform(arm.limits.lower, arm.limits.upper, (200, arm.dof))
        q[100:] = case.goal + random.normal(0, 0.03, (100, arm.dof))
        judge.place(case.objects | more)
        ours = arm.in_collision(q, kn.Scene(case.objects | more))
        theirs = np.array([judge.touches(row) for row in q])
        assert not (theirs & ~ours).any()
        assert all(judge.distance(row) < 5e-4 for row in q[ours & ~theirs])
        contacts += theirs.sum()
    assert 200 < contacts < 1200


@pytest.mark.parametrize("kind", ["stl", "obj", "dae"])
def test_a_mesh_counts_with_its_scale(tmp_path, kind):
    trimesh.creation.box((100, 200, 200)).export(tmp_path / f"part.{kind}")
    arm = gripper(tmp_path, f'<mesh filename="part.{kind}" scale="0.002 0.001 -0.001"/>')
    for gap, touches in (1e-3, False), (-1e-4, True):
        assert (
            arm.in_collision([0], kn.Scene({"a": kn.Sphere(0.1, (0.7 + gap, 0, 0.5))})) == touches
        )
    assert arm.contacts([0], kn.Scene({"fly": kn.Sphere(0.01, (0.5, 0, 0.5))})) == [("arm", "fly")]


def test_a_mesh_may_have_a_byte_order_mark_and_any_line_end(tmp_path):
    text = "\ufeffv 0.5 -1 0\rv 0.5 1 0\rv 0.5 0 2\rv 9 9 9\rf 1 2 3\r"
    (tmp_path / "sheet.obj").write_bytes(text.encode())
    scene = kn.Scene({"sheet": kn.Mesh(tmp_path / "sheet.obj")})
    assert gripper(tmp_path).contacts([0], scene) == [("arm", "sheet")]


@pytest.mark.parametrize(
    "obstacle",
    [
        lambda y: kn.Box((0.3, 0.2, 0.3), (0.5, y + 0.1, 0.5)),
        lambda y: kn.Cylinder(0.05, 1.0, (0.5, y + 0.05, 0.5)),
        lambda y: kn.Cylinder(0.05, 0.2, pose_from_rpy((0.5, y + 0.1, 0.5), (np.pi / 2, 0, 0))),
        lambda y: kn.Plane(pose_from_rpy((0, y, 0), (np.pi / 2, 0, 0))),
    ],
)
@pytest.mark.parametrize("padding", [0.0, 0.03])
def test_each_shape_touches_at_its_padding(tmp_path, obstacle, padding):
    arm = gripper(tmp_path)
    for gap, touches in (2e-4, False), (0.0, True):
        scene = kn.Scene({"it": obstacle(0.1 + padding + gap)}, padding=padding)
        assert arm.in_collision([0], scene) is touches


def test_links_past_the_tip_count_at_their_joint_states(tmp_path):
    arm, wall = gripper(tmp_path), {"wall": kn.Box((0.1, 1, 1), (1.6, 0, 0.5))}
    assert not arm.in_collision([0], kn.Scene(wall))
    assert arm.contacts([0], kn.Scene(wall, joint_states={"grip": 0.3})) == [("finger", "wall")]
    allowed = kn.Scene(wall, joint_states={"grip": 0.3}, allowed=[("wall", "finger")])
    assert not arm.in_collision([0], allowed)


def test_a_robot_may_stand_on_its_floor(tmp_path):
    floor = kn.Scene({"floor": kn.Plane()})
    assert not gripper(tmp_path).in_collision([0], floor)
    assert not UR.in_collision(ELBOW_UP, floor)
    assert not (hexapod := kn.load("hexapod")).in_collision(hexapod.solve(hexapod.home).q[0], floor)


def test_what_is_held_moves_with_its_link(tmp_path):
    arm, rod = gripper(tmp_path), kn.Box((0.02, 1.0, 0.02), (0.2, 0.5, 0))
    post = {"post": kn.Cylinder(0.05, 2, (-0.9, 1.2, 0))}
    scene = kn.Scene(post, attached={"rod": kn.Attached("tip", rod, ["finger"])})
    assert arm.in_collision([[0], [np.pi / 2]], scene).tolist() == [False, True]
    assert pickle.loads(pickle.dumps(scene)).attached["rod"].link == "tip"
    low = kn.Scene(attached={"rod": kn.Attached("tip", kn.Box((0.1,) * 3, (-1, 0, -0.5)))})
    assert arm.contacts([0], low) == [("base", "rod")]


def test_without_an_srdf_no_pair_that_can_touch_is_left_out():
    with_srdf = scene_robot("panda")
    arm = kn.load(problems.files("panda")[0], *problems.ENDS["panda"])
    q = np.random.default_rng(0).uniform(arm.limits.lower, arm.limits.upper, (2000, 7))
    ours, theirs = arm.in_collision(q), with_srdf.in_collision(q)
    assert not (theirs & ~ours).any()
    assert theirs.any()
    assert ours.mean() < 0.3


@pytest.mark.parametrize(("damage", "words"), [("unlink", "missing"), ("truncate", "damaged")])
def test_a_bad_mesh_is_named(tmp_path, damage, words):
    scene_robot("ur5")
    folder = shutil.copytree(SCENES / "ur5", tmp_path / "ur5", copy_function=shutil.copyfile)
    (mesh := next(folder.rglob("forearm.stl"))).parent.chmod(0o755)
    mesh.unlink() if damage == "unlink" else mesh.write_bytes(mesh.read_bytes()[:999])
    arm = kn.load(folder / "ur5.urdf", *problems.ENDS["ur5"])
    with pytest.raises(kn.DescriptionError, match=rf"forearm\.stl.* {words}"):
        arm.in_collision(ELBOW_UP)


def test_a_urdf_without_shapes_gets_capsules_and_a_warning(tmp_path):
    (tmp_path / "bare.urdf").write_text(GRIPPER.format("", ""))
    arm = kn.load(tmp_path / "bare.urdf", "base", "tip")
    scene = kn.Scene({"ball": kn.Sphere(0.1, (0.5, 0.2, 0.5))}, link_radius=0.11)
    with pytest.warns(KinematicsWarning, match="capsules"):
        assert arm.in_collision([[0], [-0.1]], scene).tolist() == [True, False]


def test_the_elbow_stays_above_the_table():
    pose, floor = (
        pose_from_rpy((-0.2, 0.5, 0.25), np.radians((180, 0, 45))),
        kn.Scene({"floor": kn.Plane()}),
    )
    plain, best = UR.solve(pose), UR.solve(pose, scene=floor)
    lowest = [min(UR.internal.serial.frames(q)[1:, 2, 3]) for q in (plain.q[0], *best.q)]
    assert lowest[0] < 0 < min(lowest[1:])
    assert best.rejected["collision"] == len(plain) - len(best)
    assert "collision" not in plain.rejected


def test_a_refusal_names_both_bodies():
    pose = UR.fk(ELBOW_UP)
    best = UR.solve(pose, scene=kn.Scene({"can": kn.Sphere(0.01, pose)}))
    assert (best.status, len(best)) == ("collision", 0)
    assert "'link_5' touches 'can'" in best.reason or "'link_6' touches 'can'" in best.reason


def test_a_redundant_arm_sweeps_its_self_motion():
    arm, swept = scene_robot("panda"), 0
    cases = list(problems.problems("panda"))
    for case in cases[::5] + [case for case in cases if case.name == "table_under_pick 097"]:
        scene, pose = kn.Scene(case.objects), arm.fk(case.goal)
        if arm.in_collision(arm.solve(pose, case.start).q, scene).all():
            best, swept = arm.solve(pose, case.start, scene=scene), swept + 1
            assert np.allclose(arm.fk(best.q[0]), pose)
            assert not arm.in_collision(best.q, scene).any()
    assert swept


SCENE = """\
padding: 0.01
degrees: true
objects:
  floor: {plane: true}
  can: {cylinder: {radius: 0.03, length: 0.1}, xyz: [0.4, 0, 0.05], rpy: [90, 0, 0]}
  part: {mesh: part.stl, scale: 0.001, touch_links: link_6}
  pen: {box: [0.01, 0.01, 0.1], link: tool0}
"""


def test_a_scene_file(tmp_path):
    trimesh.creation.box((100, 200, 200)).export(tmp_path / "part.stl")
    (tmp_path / "scene.yaml").write_text(SCENE)
    scene = kn.load_scene(tmp_path / "scene.yaml")
    assert (list(scene.objects), list(scene.attached)) == (["floor", "can", "part"], ["pen"])
    assert np.allclose(scene.objects["can"][0].pose[:3, 2:], [[0, 0.4], [-1, 0], [0, 0.05]])
    assert (scene.padding, scene.allowed) == (0.01, {frozenset(("part", "link_6"))})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("objects: {a: {boxx: [1, 1, 1]}}", "'a': unknown key 'boxx'; did you mean 'box'"),
        ("objects: {a: {box: [1, -1, 1]}}", "'a': a box's size must be from 0"),
        ("objects: {a: {cylinder: {radius: 1}}}", "'a': its length is missing"),
        ("objects: {a: {box: [true, 1, 1]}}", r"'a': box must be numbers, not \[True"),
        ("objects: {a: {sphere: 1, xyz: [0, null, 1]}}", "'a': xyz must be numbers"),
        ("paddings: {a: wide}", "a padding is one name or two, and then a length"),
        ("touching: [[a, b, c]]", "a touching pair must be two names"),
        ("objects: {a: {mesh: none.stl}}", "none.stl is missing"),
        ("objects: {a: {xyz: [0, 0, 0]}}", "needs one of box"),
        ("object: {}", "did you mean 'objects'"),
    ],
)
def test_a_bad_scene_file_names_the_cause(tmp_path, text, words):
    (tmp_path / "scene.yaml").write_text(text)
    with pytest.raises(kn.DescriptionError, match=words):
        kn.load_scene(tmp_path / "scene.yaml")


def test_the_command_takes_a_scene(run, tmp_path):
    (tmp_path / "floor.yaml").write_text("objects: {floor: {plane: true}}")
    (tmp_path / "poses.csv").write_text("x,y,z,roll,pitch,yaw\n0.4,0,0.3,3,0,0\n0.4,0,-0.3,3,0,0\n")
    pose = "--xyz -0.2 0.5 0.25 --rpy 180 0 45 --degrees --scene floor.yaml"
    assert run(f"ik ur5e {pose}")[1].count("collision") == 4
    assert run(f"plot ur5e {pose} -o free.png")[0] == 0
    assert run("batch ur5e poses.csv --scene floor.yaml -o out.csv")[0] == 1
    rows = (tmp_path / "out.csv").read_text().splitlines()[1:]
    assert [row.split(",")[1] for row in rows] == ["ok", "collision"]
