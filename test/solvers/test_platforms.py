import itertools

import numpy as np
import pytest
from scipy.optimize import least_squares

import kinematics_node as kn
from kinematics_node import analysis
from kinematics_node.analysis.completeness import check_platform, holds_pose
from kinematics_node.geometry import pose_from_rpy, rpy_of

from ..support import PLATFORMS, random_pose, robot, shifted

KINDS = [
    ("".join(joints), driven)
    for joints in itertools.product("RP", repeat=3)
    for driven in range(3)
    if "R" in joints[:driven] + joints[driven + 1 :]
]
STRUTS = [kn.Leg("RPR", actuated=1)] * 3
TRIANGLE = np.array([[0, 0], [2, 0], [0.7, 1.6]])


def planar(x, y, degrees):
    return pose_from_rpy((x, y, 0), (0, 0, np.radians(degrees)))


def paper_example(name):
    example = PLATFORMS[name]
    if name == "husty_3rrr":
        lengths = zip(example["proximal_lengths"], example["distal_lengths"], strict=True)
        legs = [kn.Leg("RRR", 0, pair) for pair in lengths]
        q = np.radians(example["base_joint_angles_deg"])
    elif "leg_lengths" in example:
        legs, q = STRUTS, example["leg_lengths"]
    else:  # A joint at the platform turns from the leg to the platform, and so by minus the angle.
        at_base = name == "otaif_lll"
        legs = [kn.Leg("RPR", 0 if at_base else 2)] * 3
        q = np.radians(example["angles_deg"]) * (1 if at_base else -1)
    return kn.PlanarPlatform(example["base"], example["platform"], legs), q


def distance(found, pose):
    return np.abs(found - pose).max(axis=(1, 2)).min()


def random_leg(random, joints, driven):
    angles = random.uniform(0.5, 2.5, 4)
    return kn.Leg(joints, driven, random.uniform(0.8, 1.6, 2), angles)


@pytest.mark.parametrize(
    "name", ["husty_3rrr", "six_assembly_modes_3rpr", "otaif_ccc", "otaif_lll", "otaif_ttt"]
)
def test_the_papers_planar_examples(name):
    platform, q = paper_example(name)
    found, poses = platform.assemblies(q), PLATFORMS[name]["poses"]
    assert len(found) == len(poses)
    assert not found.self_motions
    assert all(distance(found.poses, planar(*pose)) < 1e-5 for pose in poses)
    assert found.multiplicity.tolist() == [2 if name == "otaif_ccc" else 1] * len(poses)
    assert found.singular.tolist() == [name == "otaif_ccc"] * len(poses)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("otaif_lll", [44, 3 * 3**0.5 + 7, 22]),  # (5.21)
        ("otaif_ttt", [13, 16 * 3**0.5 + 14, 2 * 3**0.5 + 5]),  # (5.25)
    ],
)
def test_otaifs_quadratics(name, published):
    ours = analysis.characteristic_polynomial(*paper_example(name))
    assert np.allclose(ours.coefficients * published[0], published)


def test_a_self_motion_excuses_only_the_poses_on_it():
    platform = robot("griffis_duffy")
    q = platform.ik(platform.home).q[0]
    found = platform.assemblies(q)
    assert holds_pose(platform, found, platform.home)
    assert not holds_pose(platform, found, shifted(platform.home, 0, 0, 0.5))
    flipped = kn.Assemblies(found.rows, 0, found.details._replace(motions=found.self_motions[:0]))
    assert not holds_pose(platform, flipped, platform.home)


def test_every_mix_of_the_18_legs_makes_the_round_trip():
    random = np.random.default_rng(0)
    assert len(KINDS) == 18
    for kinds in itertools.combinations_with_replacement(KINDS, 3):
        legs = [random_leg(random, *kinds[i]) for i in random.permutation(3)]
        platform = kn.PlanarPlatform(*random.uniform(-1, 1, (2, 3, 2)), legs)
        tally = check_platform(platform, 6, random)
        assert tally.poses, kinds
        assert not tally.failures, kinds
        assert tally.worst_residual <= 1e-10, kinds


@pytest.mark.parametrize(("joints", "driven"), KINDS)
def test_a_leg_is_the_chain_that_its_docstring_describes(joints, driven):
    random = np.random.default_rng(1)
    leg, values = random_leg(random, joints, driven), random.uniform(0.3, 1.2, 3)
    base, points = random.uniform(-1, 1, (2, 3, 2))
    pose, corners = planar(*base[0], 0), []
    for kind, value, angle, length in zip(
        joints, values, leg.angles, (*leg.lengths, 0), strict=False
    ):
        joint = planar(0, 0, np.degrees(value)) if kind == "R" else planar(value, 0, 0)
        pose = pose @ planar(0, 0, np.degrees(angle)) @ joint @ planar(length, 0, 0)
        corners.append(pose[:3, 3])
    pose = pose @ planar(0, 0, np.degrees(leg.angles[3])) @ planar(*-points[0], 0)
    platform = kn.PlanarPlatform(base, points, [leg, *STRUTS[1:]])
    q = min(platform.ik(pose).q, key=lambda q: abs(q[0] - values[driven]))
    assert q[0] == pytest.approx(values[driven])
    assert len(platform.ik(pose)) == platform.most
    assert np.allclose(platform.internal.outline(q, pose)[0][2::2], corners)


def test_many_start_newton_finds_no_other_planar_mode():
    random = np.random.default_rng(2)
    for _ in range(10):
        (base, points), lengths = random.uniform(-1, 1, (2, 3, 2)), random.uniform(1, 1.6, 3)
        found = kn.PlanarPlatform(base, points, STRUTS).assemblies(lengths)

        def errors(x, base=base, points=points, lengths=lengths):
            ends = points @ planar(*x)[:2, :2].T + x[:2]
            return np.linalg.norm(ends - base, axis=1) - lengths

        for start in random.uniform(-1, 1, (12, 3)) * (2, 2, 180):
            fit = least_squares(errors, start, method="lm", xtol=1e-14)
            assert fit.cost > 1e-22 or distance(found.poses, planar(*fit.x)) < 1e-7


def test_a_half_turn_is_no_special_case():
    platform = kn.PlanarPlatform(TRIANGLE, [[0, 0], [1, 0.2], [0.1, 0.8]], STRUTS)
    pose = planar(1.5, 2, 180)
    assert distance(platform.assemblies(platform.ik(pose).q[0]).poses, pose) < 1e-12


def test_a_parallelogram_of_legs_has_a_self_motion():
    found = kn.PlanarPlatform(TRIANGLE, TRIANGLE, STRUTS).assemblies([0.5] * 3)
    (motion,) = found.self_motions
    samples = motion.sample(50)
    assert motion.dimension == 1
    assert np.allclose(samples[:, :3, :3], np.eye(3), atol=1e-6)
    assert np.allclose(np.hypot(*samples[:, :2, 3].T), 0.5)
    assert np.ptp(samples[:, 0, 3]) > 0.99


def test_serial_and_parallel_singularities_are_told_apart():
    small = 0.3 * (TRIANGLE - TRIANGLE.mean(axis=0))
    concurrent = kn.PlanarPlatform(TRIANGLE, small, STRUTS).ik(planar(*TRIANGLE.mean(axis=0), 0))
    assert concurrent.parallel_margin[0] < 1e-12 < 0.5 < concurrent.serial_margin[0]
    platform = kn.PlanarPlatform(TRIANGLE, TRIANGLE / 2, [kn.Leg("RRR", 0, (1, 1))] * 3)
    stretched = platform.ik(planar(1.2, 1.6, -40))
    assert len(stretched) == 4
    assert (stretched.multiplicity == 2).all()
    assert (stretched.serial_margin < 1e-6).all()
    assert stretched.parallel_margin.max() > 0.01
    strict = platform.solve(planar(1.2, 1.6, -40), selection=kn.Selection("strict"))
    assert strict.status == kn.Status.SINGULAR


def test_a_folded_leg_can_take_any_angle():
    platform = kn.PlanarPlatform(TRIANGLE, TRIANGLE / 2, [kn.Leg("RRR", 0, (1, 1))] * 3)
    pose = planar(0, 0, 20)
    assert {motion.joints for motion in platform.ik(pose).self_motions} == {(0,)}
    assert np.allclose(platform.solve(pose, [0.77, 0, 0]).q[:, 0], 0.77)


def test_a_planar_platform_says_why_it_cannot_take_a_pose():
    platform = robot("planar_3rrr")
    assert "plane" in platform.solve(shifted(platform.home, 0, 0, 0.01)).reason
    assert "plane" in platform.solve(platform.home @ pose_from_rpy((0, 0, 0), (np.pi, 0, 0))).reason
    assert "joint_1" in platform.solve(shifted(platform.home, 1, 0, 0)).reason


def test_dietmaiers_platform_has_40_real_poses():
    example = PLATFORMS["dietmaier_stewart"]
    found = kn.StewartPlatform(example["base"], example["platform"]).assemblies(
        example["leg_lengths"]
    )
    assert len(found) == 40
    assert found.complete
    assert found.residual.max() <= 1e-10
    apart = np.abs(found.poses[:, :3, 3] - np.array(example["positions"])[:, None]).max(axis=2)
    assert apart.min(axis=1).max() < 1e-6


def builds():
    random, hexapod = np.random.default_rng(3), robot("hexapod")
    base, points = random.uniform(-1, 1, (2, 6, 3))
    yield "general", base, points
    yield "planar", base * (1, 1, 0), points * (1, 1, 0)
    yield "symmetric", hexapod.base, hexapod.platform
    yield "6-3", hexapod.base, hexapod.platform[[0, 1, 1, 3, 3, 0]]
    yield "3-3", hexapod.base[[0, 0, 2, 2, 4, 4]], hexapod.platform[[0, 1, 1, 3, 3, 0]]


@pytest.mark.parametrize(("name", "base", "points"), list(builds()), ids=[b[0] for b in builds()])
def test_stewart_platforms_of_every_build(name, base, points):
    platform, random = kn.StewartPlatform(base, points), np.random.default_rng(4)
    for _ in range(40):
        pose = random_pose(random)
        lengths = np.linalg.norm(points @ pose[:3, :3].T + pose[:3, 3] - base, axis=1)
        found = platform.assemblies(lengths)
        assert np.allclose(platform.ik(pose).q, [lengths], atol=1e-13, rtol=0)
        assert found.complete
        assert distance(found.poses, pose) < 1e-8
        assert len(found) % 2 == 0
        assert np.allclose(platform.ik_batch(found.poses).q[:, 0], lengths, atol=1e-10, rtol=0)
        if name != "general":  # Flat bodies have each mode's mirror image too.
            mirror = np.diag([1, 1, -1, 1])
            assert all(distance(found.poses, mirror @ p @ mirror) < 1e-7 for p in found.poses)


def test_griffis_duffy_moves_by_the_law_of_the_a_pair():
    example = PLATFORMS["griffis_duffy"]
    platform = robot("griffis_duffy")
    assert np.allclose([platform.base, platform.platform], [example["base"], example["platform"]])
    found = platform.assemblies(example["leg_lengths"])
    centre = np.array([0, np.sqrt(3) / 3, 0, 1])
    poses = np.vstack([motion.sample(400) for motion in found.self_motions])
    # Other self-motions cross this one, so it is picked out as the samples that keep the axis.
    on_axis = np.abs(poses @ centre - centre)[:, :2].max(axis=1) < 1e-7
    lawful = poses[on_axis & (poses[:, 2, 2] > 1 - 1e-12)]
    turns, lifts = np.array([(rpy_of(pose)[2], pose[2, 3]) for pose in lawful]).T
    assert np.allclose(np.abs(lifts), example["rho"] * np.abs(np.sin(turns / 2)), atol=1e-6)
    assert np.ptp(lifts) > 1.98 * example["rho"]


def test_following_stays_in_the_mode_or_says_that_it_ends():
    hexapod = robot("hexapod")
    q = hexapod.ik(hexapod.home).q[0]
    for mode in hexapod.assemblies(q).poses:
        followed = hexapod.follow(q + np.arange(6) * 1e-3, mode)
        assert 1e-4 < np.abs(followed - mode).max() < 0.1
        assert distance(hexapod.assemblies(q + np.arange(6) * 1e-3).poses, followed) < 1e-10
    assert hexapod.follow(q * 0.2, hexapod.home) is None
    assert np.allclose(hexapod.fk([q, q]), hexapod.home)
    assert np.allclose(kn.StewartPlatform(hexapod.base, hexapod.platform).fk(q), hexapod.home)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: kn.Leg("RPP", 0), "two passive slides"),
        (lambda: kn.Leg("RRR", 0), r"lengths\[0\]"),
        (lambda: kn.Leg("RSR", 0), "R or P"),
        (lambda: kn.Leg("RPR", 3), "0, 1 or 2"),
        (lambda: kn.PlanarPlatform(TRIANGLE[:2], TRIANGLE, STRUTS), "base must be a 3x2"),
        (lambda: robot("hexapod").assemblies([1, 1, -1, 1, 1, 1]), "leg_3 is -1"),
        (lambda: robot("hexapod").fk([0.01] * 6), "cannot be assembled"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(kn.KinematicsError, match=words):
        make()
