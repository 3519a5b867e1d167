import io
import re

import numpy as np
import pytest
import yourdfpy
from hypothesis import given, settings
from hypothesis import strategies as st

import kinematics_node as kn
from benchmarks import arms
from kinematics_node.description.urdf import xacro_file
from kinematics_node.geometry import pose_from_rpy

from ..support import ROOT, random_pose, robot, urdf

YAML = """\
/**:
  ros__parameters:
    robot:
      joint_names: [épaule, b]
      dh: {a: [1, 1e-3], alpha: [0, 0.5], d: [0, 0]}
      limits: {lower: [-1, -2], upper: [1, 2]}
"""
URDF = """\
<?xml version="1.0" encoding="utf-8"?>
<robot name="two">
  <link name="base"/><link name="upper"/><link name="lower"/><link name="tip"/>
  <joint name="épaule" type="revolute"><parent link="base"/><child link="upper"/>
    <axis xyz="0 0 1"/><limit lower="-1" upper="1" velocity="2" effort="1"/></joint>
  <joint name="b" type="prismatic"><parent link="upper"/><child link="lower"/>
    <origin xyz="1 0 0" rpy="0 0.5 0"/><limit lower="-2" upper="2" velocity="1" effort="1"/></joint>
  <joint name="mount" type="fixed"><parent link="lower"/><child link="tip"/></joint>
</robot>
"""
XACRO = (
    URDF.replace('name="two">', 'xmlns:xacro="http://www.ros.org/wiki/xacro" name="two">')
    .replace('<link name="base"/>', '<xacro:property name="half" value="0.5"/><link name="base"/>')
    .replace('xyz="1 0 0"', 'xyz="${2 * half} 0 0"')
)
LIMITS = """\
joint_limits:
  épaule: {has_velocity_limits: true, max_velocity: 3, max_acceleration: 5}
  b: {has_velocity_limits: false, max_velocity: 0, has_position_limits: true, min_position: 0}
"""


def loaded(folder, text, encoding="utf-8", **options):
    (folder / "robot").write_bytes(text.encode(encoding))
    return kn.load(folder / "robot", **options)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("text", [YAML, URDF, XACRO], ids=["yaml", "urdf", "xacro"])
def test_files_as_people_save_them(tmp_path, text, encoding, line_end):
    clean = loaded(tmp_path, URDF if text is XACRO else text)
    saved = loaded(tmp_path, text.replace("\n", line_end), encoding)
    assert saved.joint_names == ("épaule", "b")
    assert saved.limits.upper.tolist() == [1, 2]
    assert np.array_equal(saved.fk([0.3, 0.4]), clean.fk([0.3, 0.4]))


@pytest.mark.parametrize("key", ["kinematics_node:", "/cell/arm:", "/**/kinematics_node:"])
def test_any_node_key_will_do(tmp_path, key):
    other = "other_node:\n  ros__parameters: {rate: 5}\n" * ("*" not in key)
    assert loaded(tmp_path, YAML.replace("/**:", key) + other).fk([0, 0])[0, 3] == pytest.approx(
        1.001
    )


BOMB = "a0: &a0 [1, 1, 1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(30)
)


@pytest.mark.parametrize(
    ("text", "old", "new", "words"),
    [
        (YAML, "alpha", "alhpa", "did you mean 'robot.dh.alpha'"),
        (YAML, "robot:", "robt:", "did you mean 'robot."),
        (YAML, "ros__", "ros_", "did you mean 'ros__parameters'"),
        (YAML, "[0, 0.5]", "[0]", "robot.dh.alpha has 1 values"),
        (YAML, "[0, 0.5]", "[0, .nan]", r"robot.dh.alpha\[1\]"),
        (YAML, "[0, 0.5]", "[0, pi/2]", "pi/2"),
        (YAML, "[-1, -2]", "[-1, 3]", "limits.lower of b is 3"),
        (YAML, "épaule", "b", "'b' twice"),
        (YAML, "d: [0, 0]", "d: [0, 0], d: [1, 1]", "line 5: 'd' is set twice"),
        (YAML, "[1, 1e-3]", str([1] * 33), "1 to 32 joints"),
        (YAML, YAML, BOMB, "limit of 500,000 values"),
        (YAML, YAML, "#" * 10_000_001, "limit of 10,000,000 bytes"),
        (YAML, YAML, "", "is empty"),
        (YAML, "    robot", "\trobot", "not tabs"),
        (
            URDF,
            '<child link="tip"/>',
            '<child link="upper"/>',
            "line 8: joint 'mount' makes a cycle",
        ),
        (URDF, '<link name="lower"/>', "", "missing link 'lower'"),
        (URDF, "0 0 1", "0 0 0", "line 4: .* axis 0 0 0"),
        (URDF, 'lower="-2"', 'lower="3"', "line 6: .* above its upper"),
        (URDF, "1 0 0", "nan 0 0", "line 7: xyz"),
        (URDF, "<origin", "<orgin", "did you mean 'origin'"),
        (URDF, "prismatic", "floating", "floating"),
        (URDF, "<robot", '<!DOCTYPE r [<!ENTITY a "aa">]><robot', "entity 'a'"),
        (URDF, "</robot>", "", "not valid XML"),
        (XACRO, "2 * half", "2 * hafl", "hafl"),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_file_is_refused_with_its_place(tmp_path, text, old, new, words):
    with pytest.raises(kn.DescriptionError, match=words):
        loaded(tmp_path, text.replace(old, new))


def test_a_runaway_macro_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(xacro_file, "MOST_SECONDS", 1)
    with pytest.raises(kn.DescriptionError, match="limit of 1 s"):
        loaded(tmp_path, XACRO.replace("2 * half", "9**9**9"))


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(kn.DescriptionError, match="did you mean 'ur5e'"):
        kn.load("ur5")


def test_an_unclear_tip_lists_the_candidates():
    with pytest.raises(kn.DescriptionError, match=r"tip is not clear.*gripper_link"):
        kn.load(urdf("fetch.urdf"))
    assert kn.load(urdf("ur5e.urdf")).tip_link == "tool0"


def test_limits_are_overridden_by_moveit_and_then_by_parameters(tmp_path):
    (tmp_path / "joint_limits.yaml").write_text(LIMITS)
    (tmp_path / "two.urdf").write_text(URDF)
    limits = kn.load(tmp_path / "two.urdf", joint_limits=tmp_path / "joint_limits.yaml").limits
    assert limits.velocity.tolist() == [3, 1]
    assert limits.lower.tolist() == [-1, 0]
    text = "robot: {file: two.urdf, limits: {file: joint_limits.yaml, velocity: [7]}}"
    limits = loaded(tmp_path, text).limits
    assert limits.velocity.tolist() == [7, 7]
    assert limits.acceleration.tolist() == [5, 2]


def test_each_file_has_its_own_unit_of_angle(tmp_path):
    arm = loaded(tmp_path, "robot: {file: ur5e, limits: {velocity: 0.5}}")
    assert np.allclose(arm.limits.velocity, 0.5)
    assert np.allclose(arm.limits.jerk, np.radians(4800))
    (tmp_path / "inner.yaml").write_text(YAML)
    arm = loaded(tmp_path, "robot: {file: inner.yaml, degrees: true, limits: {upper: 180}}")
    assert np.allclose(arm.limits.upper, np.pi)
    assert arm.limits.lower.tolist() == [-1, -2]


@pytest.mark.parametrize("name", arms.ENDS)
def test_forward_kinematics_agrees_with_yourdfpy(name):
    # It trips over tags that have nothing to do with kinematics.
    others = rb"<(transmission|gazebo|material|collision|visual)\b[^>]*(?<!/)>.*?</\1>"
    text = re.sub(others, b"", urdf(name).read_bytes(), flags=re.S)
    text = io.BytesIO(re.sub(rb"<robot\b(?![^>]*name=)", b'<robot name="it"', text))
    arm, theirs = robot(name), yourdfpy.URDF.load(text, load_meshes=False)
    for q in np.random.default_rng(0).uniform(-1, 1, (3, arm.dof)):
        theirs.update_cfg(dict(zip(arm.joint_names, q, strict=True)))
        assert np.allclose(arm.fk(q), theirs.get_transform(arm.tip_link, arm.base_link), atol=1e-7)


def test_both_dh_conventions_with_offsets_and_frames():
    random = np.random.default_rng(1)
    (a, alpha, d, theta, q), base, tool = (
        random.uniform(-2, 2, (5, 3)),
        random_pose(random),
        random_pose(random),
    )
    along_x = [pose_from_rpy((a[i], 0, 0), (alpha[i], 0, 0)) for i in range(3)]
    along_z = [
        pose_from_rpy((0, 0, d[i] + q[i] * (i == 1)), (0, 0, theta[i] + q[i] * (i != 1)))
        for i in range(3)
    ]
    for convention, pairs in ("standard", (along_z, along_x)), ("modified", (along_x, along_z)):
        options = {"convention": convention, "degrees": True, "base": base, "tool": tool}
        arm = kn.Chain.from_dh(a, np.degrees(alpha), d, np.degrees(theta), "RPR", **options)
        product = np.linalg.multi_dot([f for pair in zip(*pairs, strict=True) for f in pair])
        assert np.allclose(arm.fk(q), base @ product @ tool)


SNIPPETS = st.sampled_from(
    ["", "0", "-1e400", "[", "]", "{", "<", '"', ":", "&a", "*a", "!!set", "\0", "\n", "~", "[[]]"]
)


@settings(max_examples=600)
@given(
    st.sampled_from(
        [YAML, URDF, LIMITS, *(p.read_text() for p in sorted(ROOT.glob("config/[hp][el]*")))]
    ),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 12), SNIPPETS | st.text(max_size=3)), max_size=3
    ),
)
def test_only_our_own_errors_come_out_of_mangled_files(tmp_path, text, edits):
    is_limits = text is LIMITS
    for place, length, new in edits:
        at = int(place * len(text))
        text = text[:at] + new + text[at + length :]
    (tmp_path / "limits").write_text(text)
    try:
        arm = loaded(
            tmp_path, *[URDF if is_limits else text], joint_limits=is_limits and tmp_path / "limits"
        )
    except kn.KinematicsError as error:
        assert str(tmp_path) in str(error)
    else:
        assert np.isfinite(arm.reach)
        assert (arm.limits.lower <= arm.limits.upper).all()
