import pickle

import numpy as np
import pytest

import kinematics_node as kn

from ..support import ELBOW_UP, SERIAL, chain_of, robot, shifted

POSE = robot("ur5e").fk(ELBOW_UP)
STRAIGHT_WRIST = np.array([0.2, 0.3, -0.4, 0.5, 0.0, 0.1])


def test_postures_are_ranked_by_weighted_distance():
    arm, seed = robot("ur5e"), np.array([1.5, -1, 0, 0, 1, 0])
    firsts = set()
    for weights in [1] * 6, [100, 1, 1, 1, 1, 1], [0, 0, 0, 0, 1, 0]:
        q = arm.solve(POSE, seed, selection=kn.Selection(weights=weights)).q
        assert len(q) == 8
        assert (np.diff((q - seed) ** 2 @ weights) > -1e-7).all()
        firsts.add(q[0].round(6).tobytes())
    assert len(firsts) > 1


def test_postures_are_ranked_by_time():
    arm = robot("ur5e").with_limits({"velocity": [3, 3, 0.1, 3, 3, 3]})
    q = arm.solve(POSE, np.zeros(6), selection=kn.Selection(metric="time")).q
    assert (np.diff(np.abs(q / arm.limits.velocity).max(axis=1)) > -1e-7).all()
    assert not np.array_equal(q, arm.solve(POSE, np.zeros(6)).q)


def test_a_tie_breaks_the_same_way_whatever_the_rounding():
    arm = kn.Chain.from_dh([1, 1], [0, 0], [0, 0])
    for x in 1.5 + np.arange(20) * 1e-13:
        q = arm.solve((x, 0, 0), [0, 0], goal="position").q
        assert len(q) == 2
        assert q[0, 0] < 0


def test_limits_say_which_joint_and_by_how_much():
    arm = kn.Chain.from_dh([1], [0], [0], limits=[(-1, 1)], joint_names=["pan"])
    best = arm.solve(arm.fk([1.25]))
    assert best.status == kn.Status.OUTSIDE_LIMITS
    assert best.q.shape == (0, 1)
    assert "pan is 0.25 past its upper limit" in best.reason
    assert best.rejected == {"limits": 1, "singular": 0, "travel": 0}
    assert arm.solve(arm.fk([1.0])).q[0, 0] <= 1.0


def test_the_cap_on_travel_refuses_a_far_branch():
    arm, capped = robot("ur5e"), kn.Selection(max_travel=0.5)
    assert arm.solve(POSE, ELBOW_UP + 0.4, selection=capped).rejected["travel"] == 7
    far = arm.solve(POSE, ELBOW_UP + 0.6, selection=capped)
    assert far.status == kn.Status.TOO_FAR
    assert "0.6" in far.reason


def test_out_of_reach_is_a_result():
    best = robot("ur5e").solve(shifted(POSE, 1e9, 0, 0))
    assert best.status == kn.Status.UNREACHABLE
    assert "out of reach" in best.reason


def test_the_three_modes_of_the_singularity_filter():
    arm = robot("puma560").with_limits({"lower": -4, "upper": 4})
    pose, seed = arm.fk(STRAIGHT_WRIST), STRAIGHT_WRIST + 0.1
    prefer, off = (arm.solve(pose, seed, selection=kn.Selection(m)) for m in ("prefer", "off"))
    assert prefer.singular[0]
    assert off.singular[0]
    between = (prefer.q[0] * 0.55 + prefer.q[1] * 0.45).tolist()
    prefer, off = (arm.solve(pose, between, selection=kn.Selection(m)) for m in ("prefer", "off"))
    assert prefer.rejected["singular"] == 1
    assert not prefer.singular.any()
    assert off.singular[0]
    only = arm.with_limits({"lower": STRAIGHT_WRIST - 0.5, "upper": STRAIGHT_WRIST + 0.5})
    assert only.solve(pose, seed).singular.tolist() == [True]
    strict = kn.Selection("strict")
    assert only.solve(pose, seed, selection=strict).status == kn.Status.SINGULAR
    assert np.allclose(only.solve(pose, STRAIGHT_WRIST, selection=strict).q, [STRAIGHT_WRIST])


def test_a_self_motion_gives_its_member_nearest_the_seed_within_the_limits():
    arm, off = robot("puma560"), kn.Selection("off")
    pose, seed = arm.fk(STRAIGHT_WRIST), STRAIGHT_WRIST + [0, 0, 0, 1.0, 0.1, 0]
    assert arm.ik(pose).self_motions[0].joints == (3, 5)
    assert np.allclose(arm.solve(pose, seed, selection=off).q[0, [3, 5]], [1.0, -0.4], atol=1e-5)
    narrow = arm.with_limits({"upper": [3, 3, 3, 0.7, 3, 3]})
    assert np.allclose(narrow.solve(pose, seed, selection=off).q[0, [3, 5]], [0.7, -0.1], atol=1e-5)


def test_the_margin_is_that_of_the_jacobian_and_has_no_unit():
    q = np.linspace(0.2, 1.4, 6)
    for unit in 1.0, 1000.0:
        arm = chain_of(SERIAL["ursula"], unit)
        scaled = arm.jacobian(q) / np.repeat([arm.reach, 1], 3)[:, None]
        wanted = 1 / np.linalg.norm(np.linalg.inv(scaled))
        assert arm.solve(arm.fk(q), q).margin[0] == pytest.approx(wanted)


@pytest.mark.parametrize(
    "options",
    [{"singularity": "strikt"}, {"weights": [1, 2]}, {"max_travel": -1}, {"metric": 3}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(kn.InputError, match=next(iter(options))):
        robot("ur5e").solve(POSE, selection=kn.Selection(**options))


def test_solve_reads_any_form_of_array_alike():
    arm, seed = robot("ur5e"), np.array([1.0, -1, 0, 0, 1, 0])
    best = arm.solve(POSE, seed)
    strided, swapped = np.repeat(seed, 2)[::2], seed.astype(">f8")
    for form in seed.tolist(), tuple(seed.tolist()), seed.astype(int), strided, swapped:
        assert np.array_equal(arm.solve(POSE, form).q, best.q)
    for form in POSE.tolist(), np.asfortranarray(POSE), POSE.astype(">f8"):
        assert np.array_equal(arm.solve(form, seed).q, best.q)
    copy = pickle.loads(pickle.dumps(arm.solve(POSE, seed)))
    assert np.array_equal(copy.candidates, best.candidates)
    assert copy.verdicts == best.verdicts


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_seed_that_is_not_finite_is_refused(value):
    for arm in robot("ur5e"), robot("ursula"):
        with pytest.raises(kn.InputError, match=r"seed\[2\] is -?(nan|inf)"):
            arm.solve(arm.fk(ELBOW_UP), np.array([0, 0, value, 0, 0, 0]))
