"""Descriptions as makers ship them: xacro in a clone, with an SRDF and MoveIt's limits."""

import json
import os
import pickle

import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.description.urdf import packages
from kinematics_node.errors import KinematicsWarning
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.model.shapes import Box, Mesh

from ..support import scene_robot
from .arms import ARM, JAW, SRDF, TWO_FINGERS, fixed, turning, with_more

pytestmark = pytest.mark.filterwarnings("error::kinematics_node.errors.KinematicsWarning")

TOP = """<robot name="$(arg name)" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="arm_type" default="short"/>
  <xacro:include filename="$(find parts)/arm.xacro"/>
  <xacro:arm length="${xacro.load_yaml('$(find maker)/sizes.yaml')['$(arg arm_type)']}"/>
</robot>"""
MACRO = """<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
<xacro:macro name="arm" params="length">
  <link name="base"/><link name="tip"/>
  <link name="upper"><collision><geometry><mesh filename="package://parts/upper.stl"/></geometry>
    </collision></link>
  <joint name="j" type="continuous"><parent link="base"/><child link="upper"/></joint>
  <joint name="f" type="fixed"><parent link="upper"/><child link="tip"/>
    <origin xyz="0 ${length} 0"/></joint>
</xacro:macro></robot>"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / next(iter(files))


def manifest(name):
    return f"<package><!-- <name>old</name> --><name> {name} </name></package>"


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """Its folders do not have their packages' names."""
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)
    return write(
        tmp_path / "src" / "maker-main",
        {
            "arms/urdf/top.urdf.xacro": TOP,
            "arms/package.xml": manifest("maker"),
            "arms/sizes.yaml": "short: !millimeters 500\nlong: 0.9",
            "common/shared/package.xml": manifest("parts"),
            "common/shared/arm.xacro": MACRO,
            ".git/HEAD": "",
        },
    )


def loaded(folder, text, **files):
    paths = {key: write(folder, {key: value}) for key, value in files.items()}
    return kn.load(write(folder, {"arm.urdf": text}), **paths)


def test_a_clone_loads_with_its_arguments_and_sibling_packages(clone):
    arm = kn.load(clone, xacro_args={"name": "mine", "arm_type": "long"})
    assert (arm.name, arm.reach) == ("mine", 0.9)
    assert kn.load(clone, xacro_args={"name": 7}).reach == 0.5
    tree = pickle.loads(pickle.dumps(arm)).internal.tree
    assert tree.locate(tree.body("upper").collisions[0].path).parent.name == "shared"


@pytest.mark.parametrize(
    "form", ["{name: a, arm_type: long}", "[name:=a, arm_type:=long]", "name:=a arm_type:=long"]
)
def test_arguments_in_a_parameter_file(clone, form):
    file = write(clone.parent, {"p.yaml": f"robot:\n  file: {clone.name}\n  xacro_args: {form}"})
    assert kn.load(file).reach == 0.9
    assert kn.load(file, xacro_args={"arm_type": "short"}).reach == 0.5


def test_the_command_takes_arguments_and_init_keeps_them(clone, run):
    assert run("init -o mine.yaml name:=a arm_type:=long", clone)[0] == 0
    assert json.loads(run("info mine.yaml --json")[1])["reach"] == 0.9


def test_errors_name_the_argument_or_the_package(clone):
    with pytest.raises(kn.DescriptionError, match=r"Undefined substitution argument name.*name:="):
        kn.load(clone)
    with pytest.raises(kn.DescriptionError, match="did you mean 'arm_type'"):
        kn.load(clone, xacro_args={"name": "a", "arm_typ": "long"})
    with pytest.warns(KinematicsWarning, match="no xacro argument 'sim'"):
        kn.load(clone, xacro_args={"name": "a", "sim": True})
    clone.write_text(TOP.replace("find parts", "find gripper"))
    with pytest.raises(kn.DescriptionError, match="package 'gripper' is not installed") as error:
        kn.load(clone, xacro_args={"name": "a"})
    assert "Warning" not in str(error.value)


def test_packages_are_found_in_order(clone, tmp_path, monkeypatch):
    def found(**given):
        return packages.Packages(given, clone.parent).find("parts")

    near = found()
    os.remove(near / "package.xml")
    (tmp_path / "src" / "parts").mkdir()
    assert found() == tmp_path / "src" / "parts"
    write(near, {"package.xml": manifest("parts")})
    assert found() == near
    write(tmp_path / "ros", {"share/ament_index/resource_index/packages/parts": ""})
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "ros"))
    assert found() == tmp_path / "ros" / "share" / "parts"
    assert found(parts=str(tmp_path)) == tmp_path


def test_the_search_is_bounded_and_does_not_guess(clone, tmp_path, monkeypatch):
    write(tmp_path, {"elsewhere/package.xml": manifest("far")})
    with pytest.raises(kn.DescriptionError, match="not installed"):
        packages.Packages({}, clone.parent).find("far")
    write(clone.parents[2], {"common/copy/package.xml": manifest("parts")})
    with pytest.raises(kn.DescriptionError, match=r"both .*copy and .*shared"):
        packages.Packages({}, clone.parent).find("parts")
    monkeypatch.setattr(packages, "MOST_ENTRIES", 2)
    with pytest.raises(kn.DescriptionError, match="not installed"):
        packages.Packages({}, clone.parent).find("parts")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<limit ", '<limit drake:acceleration="8.5" command_effort="40" '),
        ("<axis", "<traits><a/></traits><axis"),
        ("</robot>", "<!-- a -- b ---></robot>junk"),
        ("</robot>", '<gazebo><plugin name="a&b"/></gazebo></robot>'),
        ('<link name="l1"/>', '<link name="l1"><visual><geometry/></visual></link>'),
        ("</robot>", turning("x", "base_link", "lx", '<mimic joint="gone"/>') + "</robot>"),
    ],
)
def test_what_urdfdom_accepts_is_accepted(tmp_path, old, new):
    text = with_more(fixed("l6", "tool0"))
    assert old in text
    q = np.ones(6)
    assert np.array_equal(
        loaded(tmp_path, text.replace(old, new)).fk(q), loaded(tmp_path, text).fk(q)
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("effort=", "efort=", "did you mean 'effort'"),
        ('<link name="l1"/>', '<link name="l1"><xacro:grey/></link>', "stray xacro"),
        ('rpy="0 0 0"', 'rpy="0 0 90"', "looks like degrees"),
    ],
)
def test_a_slip_that_leaves_no_doubt_is_a_warning(tmp_path, old, new, words):
    with pytest.warns(KinematicsWarning, match=words):
        assert loaded(tmp_path, ARM.replace(old, new)).dof == 6


@pytest.mark.parametrize(("old", "new"), [("origin xyz", "origin xzy"), ("<axis", "<Axis")])
def test_a_slip_in_the_geometry_is_refused(tmp_path, old, new):
    with pytest.raises(kn.DescriptionError, match="did you mean"):
        loaded(tmp_path, ARM.replace(old, new))


def test_links_keep_their_bodies_and_no_mesh_is_opened(tmp_path):
    body = """<link name="l1">
      <visual><geometry><mesh filename="package://no/such.stl" scale="2 2 2"/></geometry>
        <material name="red"/></visual>
      <collision><origin xyz="0 0 1"/><geometry><box size="1 2 3"/></geometry></collision>
      <inertial><mass value="4"/><inertia ixx="1" ixy="0.5" iyy="2" izz="3"/></inertial></link>
      <material name="red"><color rgba="1 0 0 1"/></material>"""
    slip = '<link name="l2"><collision><origin xzy="0 0 1"/></collision></link>'
    text = ARM.replace('<link name="l1"/>', body).replace('<link name="l2"/>', slip)
    tree = loaded(tmp_path, text).internal.tree
    ((mesh, rgba),), (box,) = tree.body("l1").visuals, tree.body("l1").collisions
    assert (type(mesh), mesh.scale.tolist(), rgba) == (Mesh, [2, 2, 2], (1, 0, 0, 1))
    assert (type(box), box.size.tolist(), box.pose[2, 3]) == (Box, [1, 2, 3], 1)
    assert tree.body("l1").inertial.tensor[1].tolist() == [0.5, 2, 0]
    assert "xzy" in tree.body("l2").faults["collision"]


@pytest.mark.parametrize(
    ("tag", "moveit", "field", "value", "source"),
    [
        (
            '<safety_controller soft_lower_limit="-1" soft_upper_limit="9"/>',
            "",
            "lower",
            -1,
            "soft",
        ),
        ('<safety_controller soft_lower_limit="-1" soft_upper_limit="9"/>', "", "upper", 3, "URDF"),
        ('<safety_controller k_velocity="10"/>', "", "upper", 3, "URDF"),
        ('<limit lower="-3" upper="3" acceleration="0.5"/>', "", "acceleration", 0.5, "URDF"),
        ('<limit upper="3" acceleration="5" deceleration="4"/>', "", "acceleration", 4, "URDF"),
        ('<limit lower="-3" upper="3" jerk="1"/>', "", "jerk", 1, "URDF"),
        ("", "has_position_limits: false, min_position: -1", "lower", -1, "joint_limits"),
        ("", "max_position: !degrees 90", "upper", np.pi / 2, "joint_limits"),
        ("", "max_position: !radians pi / 4", "upper", np.pi / 4, "joint_limits"),
        ("", "has_velocity_limits: true, max_velocity: 5", "velocity", 5, "joint_limits"),
        ("", "max_velocity: 5", "velocity", 2, "URDF"),
        ("", "max_acceleration: 5, max_deceleration: -3", "acceleration", 3, "joint_limits"),
        ("", "max_deceleration: -3", "acceleration", 2, "assumed"),
    ],
)
def test_limits_are_never_looser_than_moveits(tmp_path, run, tag, moveit, field, value, source):
    write(tmp_path, {"a.urdf": ARM.replace("<limit", f"{tag}<limit", 1)})
    write(tmp_path, {"l.yaml": f"joint_limits: {{j1: {{{moveit}}}, j2: {{max_jerk: 3}}}}"})
    joint = json.loads(run("info a.urdf --joint-limits l.yaml --json")[1])["joints"][0]
    assert joint[field] == pytest.approx(value)
    assert source in joint["sources"][field]


def test_default_scaling_factors_hold_unless_the_user_sets_them(tmp_path):
    limits = """default_velocity_scaling_factor: 0.1
default_acceleration_scaling_factor: 0.5
joint_limits: {j1: {has_velocity_limits: true, max_velocity: 2}}"""
    arm, q = loaded(tmp_path, ARM, joint_limits=limits), np.ones(6)

    def peaks(robot, **options):
        trajectory = kn.plan_move(robot, robot.fk(q + 0.4), q, **options).trajectory
        return np.abs(trajectory.velocities).max(), np.abs(trajectory.accelerations).max()

    assert peaks(arm) == pytest.approx((0.2, 1))
    assert peaks(arm.with_tool(np.eye(4)), pace=kn.Pace(sample_period=0.02))[0] == pytest.approx(
        0.2
    )
    assert peaks(arm, pace=kn.Pace(velocity_scale=1.0))[0] > 0.5


def test_an_srdf_gives_the_ends(tmp_path):
    text = with_more(fixed("l6", "flange"), fixed("flange", "hand"), TWO_FINGERS)
    arm = loaded(tmp_path, text, srdf=SRDF)
    assert (arm.base_link, arm.tip_link) == ("base_link", "flange")
    semantics = arm.internal.tree.semantics
    assert not semantics.checks("l2", "l1")
    assert semantics.checks("l1", "l3")
    assert semantics.groups["everything"].ends is None
    two = SRDF.replace(
        "</robot>", '<group name="wrist"><joint name="j5"/><link name="l6"/></group></robot>'
    )
    with pytest.raises(kn.DescriptionError, match=r"several arms.*arm, wrist"):
        loaded(tmp_path, text, srdf=two)
    wrist = kn.load(tmp_path / "arm.urdf", srdf=tmp_path / "srdf", group="wrist")
    assert (wrist.base_link, wrist.joint_names) == ("l4", ("j5", "j6"))
    with pytest.raises(kn.DescriptionError, match="did you mean 'wrist'"):
        kn.load(tmp_path / "arm.urdf", srdf=tmp_path / "srdf", group="wirst")


@pytest.mark.parametrize(("name", "tip"), [("panda", "panda_link8"), ("ur5", "ee_link")])
def test_moveits_own_srdfs(name, tip):
    assert scene_robot(name, ends=False).tip_link == tip


@pytest.mark.parametrize(
    ("parts", "tip"),
    [
        ([fixed("l6", "gripper_frame_link"), JAW], "gripper_frame_link"),
        ([fixed("l6", "tcp"), turning("j7", "l6", "l7")], "tcp"),
        ([fixed("l6", "hand"), TWO_FINGERS, fixed("hand", "hand_tcp")], "hand_tcp"),
        ([fixed("l6", "camera_link"), fixed("l6", "EndEffector_Link")], "EndEffector_Link"),
        ([fixed("l6", "camera_link"), turning("j7", "l6", "l7")], "l7"),
        ([turning("gripper_roll", "l6", "l7")], "l7"),
    ],
)
def test_a_fixed_tool_frame_wins_over_a_finger(tmp_path, parts, tip):
    assert loaded(tmp_path, with_more(*parts)).tip_link == tip


@pytest.mark.parametrize(
    ("parts", "offered"),
    [([JAW], "l6"), ([fixed("l6", "l7"), fixed("l7", "hand"), TWO_FINGERS], "hand, l7, l6")],
)
def test_without_a_tool_frame_the_likely_links_are_offered(tmp_path, parts, offered):
    with pytest.raises(kn.DescriptionError, match=f"one of: {offered}$"):
        loaded(tmp_path, with_more(*parts))


def test_with_tool_is_a_copy_with_another_tip(tmp_path):
    arm, tool, q = loaded(tmp_path, ARM), pose_from_rpy((0, 0.1, 0.2), (1, 2, 3)), np.ones(6)
    before, held = arm.fk(q), arm.with_tool(tool)
    assert np.array_equal(arm.fk(q), before)
    assert np.allclose(held.with_tool(tool).fk(q), before @ tool @ tool)
    assert np.allclose(held.solve(before @ tool, q).q[0], q)
    assert (held.tip_link, held.limits.velocity[0]) == ("l6_tool", 2)
    with pytest.raises(kn.InputError, match="same unit"):
        arm.with_tool(pose_from_rpy((0, 0, 150)))


TABLE = """robot:
  dh: {joints: RRP, a: [400, 345, 0], alpha: [0, 0, 0], d: [0, 0, 0]}
  tool: {xyz: [0, 0, 50]}
  limits: {upper: [3, 3, 200]}
"""


def test_a_table_may_state_its_unit_of_length(tmp_path):
    stated = kn.load(write(tmp_path, {"a.yaml": TABLE + "  length_unit: mm"}))
    direct = kn.Chain.from_dh(
        *([400, 345, 0], [0] * 3, [0] * 3, None, "RRP"),
        limits={"upper": [3, 3, 200]},
        tool=pose_from_rpy((0, 0, 50)),
        length_unit="mm",
    )
    for arm in stated, direct:
        assert np.allclose(arm.fk([0, 0, 0.1])[:3, 3], [0.745, 0, 0.15])
        assert np.allclose(arm.limits.upper, [3, 3, 0.2])
        assert arm.limits.velocity.tolist() == [1, 1, 1]
    outer = kn.load(write(tmp_path, {"b.yaml": "robot: {file: a.yaml, tool: {xyz: [0, 0, 0.2]}}"}))
    assert np.allclose(outer.fk([0, 0, 0])[:3, 3], [0.745, 0, 0.2])


def test_units_that_cannot_agree_are_refused(tmp_path, run):
    write(tmp_path, {"a.yaml": TABLE, "b.yaml": TABLE + "  length_unit: mm"})
    write(tmp_path, {"p.csv": "x (mm),y (mm),z (mm)\n600,0,100", "q.csv": "x,y,z\n600,0,100"})
    code, _, error = run("batch a.yaml p.csv --goal position")
    assert code == 2
    assert "set robot.length_unit" in error
    assert run("batch b.yaml p.csv --goal position")[0] == 0
    assert run("batch a.yaml q.csv --goal position")[0] == 0


def test_angles_that_look_like_degrees_raise_a_warning(tmp_path, run):
    with pytest.warns(KinematicsWarning, match="degrees"):
        kn.Chain.from_dh([1, 1], [90, -90], [0, 0])
    with pytest.warns(KinematicsWarning, match=r"robot.limits.upper.*degrees"):
        kn.load(write(tmp_path, {"a.yaml": TABLE.replace("[3, 3,", "[170, 170,")}))
    write(tmp_path, {"a.yaml": TABLE.replace("alpha: [0", "alpha: [90")})
    assert "kinematics: warning: robot.dh.alpha" in run("info a.yaml")[2]
    assert "pass --degrees" in run("ik ur5e --xyz 0.4 0 0.3 --rpy 180 0 0")[2]
