"""Kinds of fault that users report against other solvers. The node's are in ros/."""

import numpy as np
import pytest

import kinematics_node as kn
from benchmarks import arms, peers
from kinematics_node.analysis import completeness
from kinematics_node.geometry import pose_from_quaternion, pose_from_rpy

from ..support import ELBOW_UP, SERIAL, chain_of, gaps, random_chain, robot, shifted, urdf

UR_A, UR_D = [0, -0.425, -0.3922, 0, 0, 0], [0.1625, 0, 0, 0.1333, 0.0997, 0.0996]
UR_TWISTS = np.array([1, 0, 0, 1, -1, 0]) * np.pi / 2


def edited(tmp_path, name, old, new):
    text = urdf(name).read_text()
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new))
    return kn.load(tmp_path / name, *arms.ENDS[name])


@pytest.mark.parametrize("fifth", [0, 1e-7, np.pi])
@pytest.mark.parametrize("name", ["puma560", "abb_irb2400.urdf", "kuka_kr6r900.urdf"])
def test_a_wrist_singularity_returns_the_seed(name, fifth):
    arm, seed = robot(name).with_limits([(-4, 4)] * 6), [0, 0, 0, 0.7, fifth, -0.7]
    assert np.allclose(arm.solve(arm.fk(seed), seed).q[0], seed, atol=1e-9)


@pytest.mark.parametrize("name", [*arms.BUNDLED, *arms.ENDS])
def test_the_pose_of_all_zeros(name):
    arm = robot(name).with_limits({"lower": -3, "upper": 3})
    zero = np.zeros(arm.dof)
    assert len(arm.ik(arm.fk(zero)))
    assert np.allclose(arm.solve(arm.fk(zero), zero).q[0], 0)


def test_round_angles():
    arm = robot("ur5e")
    pose = arm.fk(np.radians([0, -45, -90, -90, 90, 0]))
    assert len(q := arm.ik(pose).q) == 8
    assert completeness.errors(arm, q, pose).max() < 1e-13


def test_ranges_past_a_half_turn():
    arm, q = robot("ur5e").with_limits(np.radians([-350, 350])), ELBOW_UP.copy()
    q[5] = np.radians(340)
    assert np.allclose(arm.solve(arm.fk(q), q + 0.01).q[0], q)
    q[5] = -np.pi
    arm = arm.with_limits({"lower": [-7] * 5 + [np.pi / 8], "upper": 2 * np.pi})
    assert arm.solve(arm.fk(q), ELBOW_UP).q[0, 5] == pytest.approx(np.pi)


def test_a_continuous_joint_takes_the_turn_nearest_the_seed():
    arm = kn.Chain.from_dh(UR_A, UR_TWISTS, UR_D)
    seed = ELBOW_UP + [0, 0, 0, 0, 0, 20]
    assert arm.solve(arm.fk(ELBOW_UP), seed).q[0, 5] == pytest.approx(6 * np.pi)


@pytest.mark.parametrize("joints", ["PRRRRR", "PPRRRRRR"])
def test_huge_limits(joints):
    arm = random_chain(np.random.default_rng(0), joints, limits=(-999999, 999999))
    q = np.linspace(0.3, 1.2, arm.dof)
    q[0], q[-1] = 40, 5000
    best = arm.solve(arm.fk(q), q + 0.01)
    assert (
        np.linalg.norm((best.q[0] - q - 0.01) / arm.internal.units)
        <= 0.01 * np.sqrt(arm.dof) + 1e-9
    )


@pytest.mark.parametrize(
    "twists",
    [UR_TWISTS + [0, 1e-3, 7e-3, 0, 0, 0], UR_TWISTS.round(2), UR_TWISTS.round(4)],
    ids=["calibrated", "1.57", "1.5708"],
)
def test_an_arm_is_solved_as_it_is_written(twists):
    arm, random = kn.Chain.from_dh(UR_A, twists, UR_D), np.random.default_rng(1)
    assert not any(tally.failures for tally in completeness.check(arm, 2000, 64))
    pose = arm.fk(ELBOW_UP)
    others = peers.newton_postures(arm, pose, random.uniform(-3, 3, (300, 6)))
    assert gaps(arm.ik(pose).q, others).max() < 1e-8


@pytest.mark.parametrize("axis", ["0.638404 0 -0.769701", "0 1.5 0"])
def test_odd_axes(tmp_path, axis):
    arm = edited(tmp_path, "abb_irb2400.urdf", 'xyz="0 1 0"', f'xyz="{axis}"')
    assert not completeness.check_random(arm, 500, np.random.default_rng(2)).failures
    assert np.allclose(np.linalg.norm(arm.jacobian(np.ones(6))[3:], axis=0), 1)


def test_a_negated_elbow_axis(tmp_path):
    text = urdf("ur5e.urdf").read_text()
    at = text.index('<axis xyz="0 0 1"', text.rindex('<joint name="elbow_joint" type'))
    (tmp_path / "ur.urdf").write_text(text[:at] + text[at:].replace('"0 0 1"', '"0 0 -1"', 1))
    arm, pose = kn.load(tmp_path / "ur.urdf"), robot("ur5e.urdf").fk(ELBOW_UP)
    theirs = robot("ur5e.urdf").ik(pose).q * [1, 1, -1, 1, 1, 1]
    assert len(arm.ik(pose)) == 8
    assert gaps(arm.ik(pose).q, theirs).max() < 1e-9


def test_a_mimic_joint():
    arm, q = robot("abb_irb5400.urdf"), np.linspace(-0.5, 0.7, 6)
    assert arm.dof == 6
    assert np.allclose(arm.solve(arm.fk(q), q + 0.02).q[0], q)


def test_a_fixed_tool_frame():
    pose = pose_from_quaternion((0.94, 0, 1.455), (0, 0.70710678, 0, 0.70710678))
    assert np.allclose(robot("abb_irb2400.urdf").solve(pose, np.zeros(6)).q[0], 0, atol=1e-7)


def test_a_rounded_quaternion_is_normalised_and_a_zero_one_refused():
    pose = pose_from_quaternion((0.4, 0.1, 0.3), (0.145, -0.036, -0.658, 0.738))
    assert robot("ur5e").ik(pose).residual.max() < 1e-10
    assert len(robot("ur5e").ik(pose.round(3))) == len(robot("ur5e").ik(pose))
    with pytest.raises(kn.InputError, match=r"quaternion \[0.0, 0.0, 0.0, 0.0\]"):
        pose_from_quaternion((0, 0, 0), (0, 0, 0, 0))


def test_five_joints():
    arm, q = robot("widowx250.urdf"), np.array([0.3, 0.2, -0.3, 0.4, 0.5])
    assert np.allclose(arm.solve(arm.fk(q), q + 0.1).q[0], q)
    yawed = arm.fk(q) @ pose_from_rpy((0, 0, 0), (0, 0, 0.3))
    assert '"axis" or "position"' in arm.solve(yawed).reason
    assert len(arm.solve(yawed, goal="position"))
    assert len(arm.solve(yawed, goal="axis"))


@pytest.mark.parametrize("elbow", [0, 1e-8, 0.05])
def test_a_stretched_elbow(elbow):
    arm, q = robot("ur5e"), np.array([0.3, -0.5, elbow, -np.pi / 2, 0.9, 0.2])
    assert gaps(arm.ik(arm.fk(q)).q, q) < 1e-6
    if elbow < 1e-3:
        shoulder, wrist = arm.internal.serial.frames(q)[[1, 3], :3, 3]
        outward = 1e-3 * (wrist - shoulder) / np.linalg.norm(wrist - shoulder)
        assert arm.solve(shifted(arm.fk(q), *outward)).status == kn.Status.UNREACHABLE


def test_nearly_double_roots():
    arm = robot("doosan_m0609.urdf")
    assert not completeness.check_random(arm, 20_000, np.random.default_rng(3)).failures


def test_bundled_arms_are_those_of_the_papers():
    for name, unit in ("ursula", 0.0254), ("fanuc_arc_mate", 1e-3), ("diestro", 1e-3):
        assert np.allclose(robot(name).fk(ELBOW_UP), chain_of(SERIAL[name], unit).fk(ELBOW_UP))
