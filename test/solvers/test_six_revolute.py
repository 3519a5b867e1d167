import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinematics_node as kn
from benchmarks import arms, peers
from kinematics_node.analysis import completeness
from kinematics_node.solvers.serial import quartic
from kinematics_node.solvers.serial.continuation import all_roots

from ..support import SERIAL, chain_of, gaps, random_chain, robot, shifted


@pytest.mark.parametrize("unit", [1.0, 25.4, 0.0254])
def test_ursula_has_cordles_sixteen_postures_in_any_unit(unit):
    example = SERIAL["ursula"]
    pose = np.array(example["pose"])
    pose[:3, 3] *= unit
    found = chain_of(example, unit).ik(pose)
    assert len(found) == 16
    assert found.residual.max() <= 1e-10
    assert not found.singular.any()
    assert gaps(found.q, np.radians(example["solutions_deg"])).max() < 1e-6
    assert gaps(found.q, np.radians(example["published_deg"])).max() < np.radians(0.1)


def test_the_arc_mate_has_a_double_root_with_two_joints_at_a_half_turn():
    example = SERIAL["fanuc_arc_mate"]
    found = chain_of(example).ik(example["pose"])
    order = [gaps([np.radians(q)], found.q).argmin() for q in example["solutions_deg"]]
    assert len(found) == 3
    assert gaps(found.q, np.radians(example["solutions_deg"])).max() < 1e-6
    assert found.multiplicity[order].tolist() == example["multiplicity"]
    assert found.singular[order].tolist() == [True, False, False]
    assert not found.self_motions


def test_diestro_has_two_isolated_postures_and_a_self_motion():
    example = SERIAL["diestro"]
    arm, pose = chain_of(example), np.array(example["pose"])
    found = arm.ik(pose)
    assert gaps(found.q[~found.singular], np.radians(example["isolated_deg"])).max() < 1e-9
    assert len(found) == 3
    assert [motion.dimension for motion in found.self_motions] == [1]
    samples, members = found.self_motions[0].sample(2000), np.radians(example["on_self_motion_deg"])
    assert completeness.errors(arm, samples, pose).max() < 1e-10
    assert gaps(samples, members).max() < 0.02
    for member in members:
        best = arm.solve(pose, member + 1e-3, selection=kn.Selection("off"))
        assert np.abs(best.q[0] - member).max() < 3e-3


@pytest.mark.parametrize(
    ("name", "method"),
    [("ur5e", "three parallel"), ("puma560", "three intersecting"), ("ursula", "elimination")],
)
def test_the_method_comes_from_the_geometry(name, method):
    assert method in robot(name).method
    assert method in robot(name).reversed().method


@pytest.mark.parametrize("name", [*arms.BUNDLED, *range(20)])
def test_the_posture_that_made_the_pose_comes_back(name):
    arm = robot(name) if isinstance(name, str) else random_chain(np.random.default_rng(name))
    tally = completeness.check_random(arm, 10_000, np.random.default_rng(1))
    assert not tally.failures
    assert tally.worst_residual <= 1e-10


@pytest.mark.parametrize("disturbance", [0, *completeness.OFFSETS])
@pytest.mark.parametrize("name", [*arms.BUNDLED, *arms.SIX])
def test_a_sample_of_make_verify(name, disturbance):
    arm = robot(name)
    if disturbance:
        arm = completeness.disturbed(arm, disturbance, np.random.default_rng(2))
    assert [tally.failures for tally in completeness.check(arm, 100, 64)] == [[], [], []]


@pytest.mark.parametrize("name", [*arms.BUNDLED, *arms.SIX])
def test_no_peer_finds_a_posture_that_we_lack(name):
    from benchmarks.verify import against_peers

    tally = against_peers(name, robot(name), 4, as_written=True)
    assert tally.poses >= 4
    assert not tally.failures


def test_the_check_notices_a_missing_posture(monkeypatch):
    arm = kn.load("ursula")
    whole = arm.ik
    monkeypatch.setattr(arm, "ik", lambda pose: type(found := whole(pose))(found.rows, 1))
    postures = completeness.random_postures(arm, 20, np.random.default_rng(0))
    assert "missed" in dict(completeness.check_each(arm, postures, "").failures)


@pytest.mark.parametrize("name", ["ursula", "ur5e", "puma560", "fanuc_crx10ial.urdf"])
def test_the_tracker_agrees_with_the_fast_methods(name):
    arm = robot(name)
    for pose in arm.fk(np.random.default_rng(3).uniform(-3, 3, (25, 6))):
        ends, found = all_roots(arm.internal.serial, pose), arm.ik(pose)
        real = ends.x.real[np.abs(ends.x.imag).max(axis=1) < 1e-7]
        assert ends.complete
        assert len(real) == len(found)
        assert gaps(real, found.q).max() < 1e-7


LENGTH = st.sampled_from([0.0, 0.0, 0.3, 0.45, 1.0])
TWIST = st.sampled_from([0.0, np.pi / 2, np.pi / 2, -np.pi / 2, np.pi, 0.7, 1.57])


@settings(max_examples=60)
@given(st.lists(st.tuples(LENGTH, TWIST, LENGTH), min_size=6, max_size=6), st.integers(0, 999))
def test_axes_that_are_parallel_intersecting_or_coincident(rows, seed):
    arm, random = kn.Chain.from_dh(*np.transpose(rows)), np.random.default_rng(seed)
    postures = completeness.random_postures(arm, 4, random)
    assert not completeness.check_each(arm, postures, "").failures
    for pose in arm.fk(postures[:1]) if arm.rank == 6 else ():
        starts = completeness.random_postures(arm, 30, random)
        others = peers.newton_postures(arm, pose, starts)
        assert all(completeness.holds(arm, arm.ik(pose), q) for q in others)


@pytest.mark.parametrize("seed", range(4))
def test_a_wrist_on_three_skew_axes_has_the_postures_of_the_tracker(seed):
    random = np.random.default_rng(seed)
    a, alpha, d = random.uniform(0.2, 1, (3, 6))
    a[3:5] = d[4] = 0
    arm = kn.Chain.from_dh(a, 2 * alpha, d)
    assert arm.internal.fast.kernel is quartic.solve
    assert not completeness.check_random(arm, 3000, random).failures
    for pose in arm.fk(random.uniform(-3, 3, (10, 6))):
        ends, found = all_roots(arm.internal.serial, pose), arm.ik(pose)
        real = ends.x.real[np.abs(ends.x.imag).max(axis=1) < 1e-7]
        assert len(real) == len(found)
        assert gaps(real, found.q).max() < 1e-7


def test_a_batch_equals_single_calls_also_at_singular_and_far_poses():
    arm = robot("ur5e")
    poses = arm.fk(np.random.default_rng(4).uniform(-3, 3, (1500, 6)))
    poses[3], poses[700] = arm.fk(np.zeros(6)), shifted(poses[700], 9, 0, 0)
    many = arm.ik_batch(poses)
    assert many.q.shape == (1500, 8, 6)
    assert many.count[700] == 0
    for pose, q, count in zip(poses, many.q, many.count, strict=True):
        assert np.array_equal(q[:count], arm.ik(pose).q)
        assert np.isnan(q[count:]).all()
    assert arm.ik_batch(np.empty((0, 4, 4))).q.shape == (0, 8, 6)


@pytest.mark.parametrize("name", ["ursula", "ur5e", "franka_panda.urdf", "hexapod", "planar_3rrr"])
def test_a_robot_pickles_and_serves_many_threads(name):
    arm, random = robot(name), np.random.default_rng(5)
    home = getattr(arm, "home", None)
    middle = arm.internal.seed(None) if home is None else arm.solve(home).q[0]
    poses = arm.fk(middle + random.uniform(-0.01, 0.01, (64, arm.dof)))
    copy = pickle.loads(pickle.dumps(arm))
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(copy.solve, poses))
    assert all(np.array_equal(a.q, arm.solve(p).q) for a, p in zip(together, poses, strict=True))


def test_the_jacobian_is_the_derivative_of_fk():
    arm, q = random_chain(np.random.default_rng(6), "RPARAP", rho=0.4), np.linspace(-2, 2, 6)
    for v, column in enumerate(arm.jacobian(q).T):
        slope = (arm.fk(q + 1e-6 * np.eye(6)[v]) - arm.fk(q - 1e-6 * np.eye(6)[v])) / 2e-6
        spin = slope[:3, :3] @ arm.fk(q)[:3, :3].T
        assert np.allclose(column, [*slope[:3, 3], spin[2, 1], spin[0, 2], spin[1, 0]], atol=1e-8)


@pytest.mark.parametrize(
    ("pose", "words"),
    [
        (np.eye(3), "4x4"),
        (np.full((4, 4), np.nan), "not finite"),
        (np.diag([1, 1, -1, 1.0]), "reflection"),
        (np.diag([2, 1, 1, 1.0]), "orthonormal"),
        (shifted(np.eye(4), 1, 2, 3).T, "last row"),
        ("home", "real numbers"),
        ([[1, 2], [3]], "real numbers"),
        (None, "real numbers"),
    ],
)
@pytest.mark.parametrize("name", ["ur5e", "hexapod"])
def test_a_bad_pose_is_refused_with_its_cause(name, pose, words):
    for call in robot(name).ik, robot(name).solve:
        with pytest.raises(kn.InputError, match=words):
            call(pose)


def test_a_bad_pose_in_a_batch_is_named():
    poses = np.tile(np.eye(4), (600, 1, 1))
    poses[:, 0, 3], poses[512, 1, 3] = 5, np.inf
    with pytest.raises(kn.InputError, match=r"poses\[512\]"):
        robot("ur5e").ik_batch(poses)


@pytest.mark.parametrize(
    ("name", "disturbance", "degrees"),
    [
        ("ursula", 1e-6, (-90, -90, 90, 0, 180, 90)),  # two roots 1e-6 apart
        ("fanuc_crx10ial.urdf", 1e-6, (-90, 90, 90, 180, 180, -90)),  # four in a row
        ("fanuc_crx10ial.urdf", 0, (0, 0, 90, 90, 0, 0)),  # no path ends in it
        ("doosan_m0609.urdf", 1e-6, (-90, 180, 0, 180, 180, -90)),  # near rank three
        ("ur5e", 1e-9, (-90, 0, 180, 180, 180, 0)),  # in a valley of its own
        ("puma560", 1e-9, (0, 180, -90, 90, 180, 180)),  # in a narrow dip
        ("diestro", 1e-9, (-90, 180, 180, 180, -90, 0)),  # one start is the same as two others
        ("kinova_gen3.urdf", 0, (180, 90, 0, 0, 0, 0, 90)),  # at the workspace's edge
    ],
)
def test_roots_that_rounding_hides(name, disturbance, degrees):
    arm = robot(name)
    if disturbance:
        arm = completeness.disturbed(arm, disturbance, np.random.default_rng(1))
    assert not completeness.check_each(arm, np.radians([degrees]), "").failures
