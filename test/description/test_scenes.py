"""Scene files of ours and of MoveIt's, and what a description says of collisions."""

import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.description.scene_file import rules_from
from kinematics_node.errors import KinematicsWarning
from kinematics_node.geometry import pose_from_rpy

from ..support import robot, scene_robot, shifted

OBJECTS = "objects: {01: {sphere: 1}, 1: {sphere: 2}, my can: {sphere: 3}}\n"


def loaded(tmp_path, text, name="scene.yaml", **more):
    (tmp_path / name).write_text(text)
    return kn.load_scene(tmp_path / name, **more)


@pytest.mark.parametrize(
    "text",
    [
        OBJECTS + "touching: [[01, my can]]\npaddings: {1: 0.05, 01: {1: 0.002}}",
        OBJECTS + "touching: {my can: 01}\npaddings: [[1, 0.05], [1, 01, 0.002]]",
        OBJECTS + "touching: [01, \"'my can'\"]\npaddings: [1 0.05, 01 1 0.002]",
        "objects: {01: {sphere: 1, touching: [my can]}, 1: {sphere: 2, padding: 0.05}, "
        "my can: {sphere: 3}}\npaddings: {01: {1: 0.002}}",
    ],
)
def test_pairs_paddings_and_names_that_look_like_numbers(tmp_path, text):
    scene = loaded(tmp_path, text)
    assert {k: v[0].radius for k, v in scene.objects.items()} == {"01": 1, "1": 2, "my can": 3}
    assert scene.touching == {frozenset(("01", "my can"))}
    assert scene.paddings == {"1": 0.05, ("01", "1"): 0.002}


def test_parameters_list_pairs_and_paddings():
    given = {"planning.touching": ["can table", ""], "planning.paddings": ["'my can' shelf 0.002"]}
    rules = rules_from(given)
    assert (rules.touching, rules.paddings) == (
        {frozenset(("can", "table"))},
        {("my can", "shelf"): 0.002},
    )
    with pytest.raises(kn.DescriptionError, match=r"planning\.touching: .* must be two names"):
        rules_from({"planning.touching": ["can"]})


def test_a_file_may_hold_as_many_shapes_as_a_scene(tmp_path):
    row = "  b{0}: {{box: [0.1, 0.1, 0.1], xyz: [{0}, 2, 0], rpy: [0, 0, 1]}}\n"
    text = "objects:\n" + "".join(map(row.format, range(10_000)))
    assert len(loaded(tmp_path, text).objects) == 10_000


MOVEIT = """\
my cell
* the table
1 0 0
0 0 0.707107 0.707107
2
box
0.2 0.4 0.1
0.5 0 0
0 0 0 1
0 0 0 0
cone
0.1 0.3
0 0 1
0 0 0 1
0 0 0 0
1
corner
0 0 0
0 0 0 1
* sheet
0 0 0
0 0 0 1
2
mesh
3 1
0 0 0
1 0 0
0 1 0
0 1 2
0 0 2
0 0 0 1
1 0 0 1
plane
0 0 -1 -0.5
0 0 0
0 0 0 1
0 0 0 0
0
.
"""


def test_moveits_scene_files_in_both_formats(tmp_path):
    objects = loaded(tmp_path, MOVEIT, "a.scene").objects
    (box, cone), (sheet, floor) = objects["the table"], objects["sheet"]
    assert np.allclose(box.pose, pose_from_rpy((1, 0.5, 0), (0, 0, np.pi / 2)))
    assert (list(box.size), cone.corners[..., 2].max()) == ([0.2, 0.4, 0.1], 0.15)
    assert (sheet.corners.shape, sheet.pose[2, 3]) == ((1, 3, 3), 2)
    assert np.allclose(floor.pose[:3, 2:], [[0, 0], [0, 0], [1, -0.5]])
    old = "cell\n* can\n1\ncylinder\n0.03 0.1\n1 2 3\n0 0 0 1\n0 0 0 0\n.\n"
    (can,) = loaded(tmp_path, old, "b.scene").objects["can"]
    assert (can.radius, can.length, list(can.pose[:3, 3])) == (0.03, 0.1, [1, 2, 3])
    arm = scene_robot("ur5")  # Its base stands on a pedestal above the URDF's root.
    (can,) = loaded(tmp_path, old, "b.scene", robot=arm).objects["can"]
    tree = arm.internal.tree
    assert np.allclose((tree.pose(tree.root, arm.base_link, {}) @ can.pose)[:3, 3], [1, 2, 3])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("\n.\n", "\n", "cut short"),
        ("0 1 2\n", "0 1 3\n", "'sheet': a triangle names vertex 3"),
        ("2\nbox", "1\nbox", "'the table': 'cone' is no count"),
        ("cone", "torus", "'torus' is none of"),
        ("* the table", "the table", "more than its name"),
    ],
)
def test_a_damaged_scene_file_is_refused(tmp_path, old, new, words):
    with pytest.raises(kn.DescriptionError, match=words):
        loaded(tmp_path, MOVEIT.replace(old, new), "a.scene")


ROD = (
    '<collision><origin xyz="0.2 0 0"/><geometry><box size="0.4 0.04 0.04"/></geometry></collision>'
)
SHAPES = {"l1": "", "l2": ROD, "l3": "", "l4": ROD}


def planar_arm(tmp_path, srdf="", shapes=SHAPES, **options):
    """Six turns in a plane, two fixed joints, and a slide that opens a hand."""
    names, text = ["base", *(f"l{i}" for i in range(1, 7)), "plate", "tool", "pad"], ""
    for i, name in enumerate(names):
        text += f'<link name="{name}">{shapes.get(name, "")}</link>'
        kind = "continuous" if i <= 6 else "fixed" if i < 9 else "prismatic"
        text += bool(i) * (
            f'<joint name="j{i}" type="{kind}"><parent link="{names[i - 1]}"/>'
            f'<child link="{name}"/><origin xyz="{0.1 if i == 4 else 0.45} 0 0"/>'
            '<axis xyz="0 0 1"/><limit lower="0" upper="1" velocity="1"/></joint>'
        )
    (tmp_path / "a.urdf").write_text(f'<robot name="a">{text}</robot>')
    (tmp_path / "a.srdf").write_text(f'<robot name="a">{srdf}</robot>')
    return kn.load(tmp_path / "a.urdf", srdf=srdf and tmp_path / "a.srdf", **options)


def group(name, *joints):
    return f'<group name="{name}">' + "".join(f'<joint name="j{i}"/>' for i in joints) + "</group>"


def test_the_links_beside_one_with_no_shape_are_checked(tmp_path):
    arm = planar_arm(tmp_path, tip="tool")
    assert arm.contacts([0, 0, 1.6, 1.9, 0, 0]) == [("l2", "l4")]
    assert not arm.in_collision(np.zeros(6))


def test_a_link_without_default_collisions_is_checked_only_as_the_srdf_says(tmp_path):
    srdf = group("arm", *range(1, 7)) + '<disable_default_collisions link="l2"/>'
    scene = kn.Scene({name: kn.Sphere(0.01, (1.1, 0, 0)) for name in ("ball", "bead")})
    assert not planar_arm(tmp_path, srdf).contacts(np.zeros(6), scene)
    arm = planar_arm(tmp_path, srdf + '<enable_collisions link1="l2" link2="bead"/>')
    assert arm.contacts(np.zeros(6), scene) == [("l2", "bead")]


@pytest.mark.parametrize("end_effector", ["arm", "hand"])
def test_the_arm_is_the_robot_whichever_group_is_the_end_effector(tmp_path, end_effector):
    srdf = group("arm", *range(1, 7)) + group("hand", 9)
    srdf += '<group name="all"><group name="arm"/><group name="hand"/></group>'
    srdf += f'<end_effector name="e" parent_link="l6" group="{end_effector}"/>'
    assert planar_arm(tmp_path, srdf).tip_link == "l6"


def test_a_groups_tip_is_the_child_of_its_last_joint(tmp_path):
    assert planar_arm(tmp_path, group("arm", *range(1, 7), 8)).tip_link == "tool"


def test_a_slip_that_changes_nothing_is_a_warning(tmp_path):
    def with_origin(origin):
        shapes = {"l2": ROD.replace('<origin xyz="0.2 0 0"/>', origin)}
        return planar_arm(tmp_path, shapes=shapes, tip="tool").in_collision(np.zeros(6))

    for origin in '<origins xyz="0 0 0" rpy="0 0 0"/>', '<origin xyz="1 0 0" rpi="0 0.0 0"/>':
        with pytest.warns(KinematicsWarning, match="unknown word"):
            assert not with_origin(origin)
    with pytest.raises(kn.DescriptionError, match="unknown word 'origins'"):
        with_origin('<origins xyz="0 0 0.1"/>')


@pytest.mark.parametrize("d", [(300, -300, 0), (-450, 200, 250)])
def test_a_calibrated_table_is_the_same_arm(d):
    ur, q = robot("ur5e"), [0.3, -1.2, 1.4, -1.7, -1.5, 0.2]
    offsets = np.add([0.1625, 0, 0, 0.1333, 0.0997, 0.0996], [0, *d, 0, 0])
    table = [0, -0.425, -0.3922, 0, 0, 0], np.radians([90, 0, 0, 90, -90, 0]), offsets
    arm, pose = kn.Chain.from_dh(*table, limits=ur.limits), ur.fk(q)
    assert np.allclose(arm.fk(q), pose, atol=1e-12)
    assert arm.solve(pose, q).margin[0] == pytest.approx(ur.solve(pose, q).margin[0], rel=0.1)
    floor = kn.Scene({"floor": kn.Plane((0, 0, -0.05))})
    assert arm.clearance(q, floor).distance == pytest.approx(
        ur.clearance(q, floor).distance, rel=0.1
    )
    path = kn.plan_path(arm, [shifted(pose, 0, 0.3, 0)], q, from_seed=True).trajectory
    assert np.abs(arm.fk(path.positions)[:, [0, 2], 3] - pose[[0, 2], 3]).max() < 1.4e-4
