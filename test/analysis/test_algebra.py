import numpy as np
import pytest
import sympy
from scipy.optimize import brentq, least_squares

import kinematics_node as kn
from kinematics_node import analysis
from kinematics_node import geometry as g
from kinematics_node.errors import KinematicsWarning

from ..solvers.test_platforms import KINDS, TRIANGLE, paper_example, planar, random_leg
from ..support import SERIAL, chain_of, robot

X0, X1, X2, X3, Y0, Y1, Y2, Y3 = STUDY = sympy.symbols("x:4 y:4")
TWISTS = 2 * np.arctan([1 / 3, 2, 3 / 2])


def largest_value(equations, pose, *u):
    point = *g.study_of(pose), *u
    return max(abs(float(f(*point))) / float(max(map(abs, f.coeffs()))) for f in equations)


def implies(equations, claim):
    return sympy.groebner([f.as_expr() for f in equations], *STUDY, order="grevlex").contains(claim)


def projected(equations, random, count=12):
    """Random poses that meet the equations, by SciPy's least squares."""
    scaled = [f.as_expr() / max(map(abs, f.coeffs())) for f in equations]
    residuals = sympy.lambdify([STUDY], [*scaled, sum(x**2 for x in STUDY[:4]) - 1])
    tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
    fits = [
        least_squares(residuals, x, max_nfev=200, **tight) for x in random.normal(size=(count, 8))
    ]
    return [g.pose_from_study(fit.x) for fit in fits if fit.cost < 1e-27]


@pytest.mark.parametrize(
    ("joints", "count"), [("RR", 5), ("RP", 5), ("RRR", 9), ("RPR", 9), ("AA", 12), ("RRRR", 8)]
)
def test_a_variety_holds_the_chains_poses_and_no_others(joints, count):
    dh = [column[: len(joints)] for column in ([3, 1, 0.5, 1], [*TWISTS, 0], [0, 2 / 3, 3, 0])]
    equations = analysis.chain_variety(*dh, joints, time_limit=300)
    arm, random = kn.Chain.from_dh(*dh, joints=joints), np.random.default_rng(0)
    for pose in arm.fk(random.uniform(-6, 6, (3, arm.dof))):
        assert largest_value(equations, pose) < 1e-9
    poses = projected(equations, random)
    assert len(poses) > 2
    assert all(len(arm.ik(pose, tolerance=1e-5)) for pose in poses)
    assert (len(equations), equations.complete) == (count, True)
    if joints == "RR":  # Husty: four hyperplanes cut it from the Study quadric.
        assert [f.total_degree() for f in equations] == [2, 1, 1, 1, 1]


def test_equations_that_leave_too_much_say_so():
    dh = [3, 1], TWISTS[:2], [0, 2 / 3]
    with pytest.warns(KinematicsWarning, match="cannot reach"):
        quadrics = analysis.chain_variety(*dh, "AA", degree=2)
    arm, poses = kn.Chain.from_dh(*dh, joints="AA"), projected(quadrics, np.random.default_rng(0))
    assert not quadrics.complete
    assert not all(len(arm.ik(pose, tolerance=1e-5)) for pose in poses)
    with pytest.warns(KinematicsWarning, match="time limit"):
        assert not analysis.chain_variety([1] * 5, [1] * 5, [1] * 5, time_limit=0.01).complete


@pytest.mark.parametrize("twist", [np.pi / 3, sympy.pi / 3])
def test_a_twist_of_60_degrees_is_exact(twist):
    plane = analysis.chain_variety([3, 0], [twist, 0], [0, 0])[1]
    assert sympy.simplify(plane.as_expr() / (sympy.sqrt(3) * X0 + 2 * Y0)).is_number


def test_design_parameters_may_be_symbols():
    a, al = sympy.symbols("a al")
    general = analysis.chain_variety([a, 0], [2 * sympy.atan(al), 0], [0, 0], "AA")
    assert al**2 * X0**2 + al**2 * X3**2 - X1**2 - X2**2 in [f.as_expr() for f in general]  # (4.7)
    cubic = 4 * (Y2 * X1 - Y1 * X2) * Y3 + 2 * al * a * (Y2 * X1 - Y1 * X2) * X3 - al * X0 * X2 * X3
    assert -cubic.expand() in [f.as_expr() for f in general]  # its fifth, with our sign of y
    special = [sympy.Poly(f.as_expr().subs({a: 3, al: 2}), *STUDY) for f in general]
    arm = kn.Chain.from_dh([3, 0], [TWISTS[1], 0], [0, 0], joints="AA")
    assert largest_value(special, arm.fk([1.0, -2.5])) < 1e-9


def crossing(function, low, high):
    """Where a function first changes its sign."""
    places = np.linspace(low, high, 200)
    values = np.array([function(x) for x in places])
    i = np.flatnonzero(values[1:] * values[:-1] < 0)[0]
    return brentq(function, places[i], places[i + 1], xtol=1e-14)


def changes_sign(polynomial, point_at, place):
    values = (polynomial(*map(sympy.Rational, point_at(place + step))) for step in (-1e-8, 1e-8))
    return bool(sympy.Mul(*values) < 0)


def test_hustys_forward_singularities_are_where_a_parallel_margin_vanishes():
    platform = paper_example("husty_3rrr")[0]
    polynomial = analysis.forward_singularities(platform)
    assert (polynomial.total_degree(), polynomial.is_homogeneous) == (44, True)

    def image(angle):
        return (g.planar_image_of(planar(8, 9, angle)) * 2**40).round()

    for mode in 0, 5:
        place = crossing(
            lambda a, m=mode: analysis.parallel_margins(platform, [planar(8, 9, a)], m)[0], -90, 90
        )
        assert changes_sign(polynomial, image, place)
    assert not changes_sign(polynomial, image, place + 0.1)


def test_hustys_inverse_singularities_are_where_a_serial_margin_vanishes():
    platform = paper_example("husty_3rrr")[0]
    polynomials = analysis.inverse_singularities(platform)
    assert [f.total_degree() for f in polynomials] == [28] * 3
    stretched = (10 + 75**0.5) * (1 - 1e-15) * np.array([0.6, 0.8])
    found = platform.ik(planar(*stretched, 20))
    assert found.serial_margin.max() < 1e-6
    for q in found.q:
        q[0] = np.arctan2(0.8, 0.6)
        signs = [
            changes_sign(f, lambda x, q=q: np.tan((q + (0, x, 0)) / 2), 0) for f in polynomials
        ]
        assert signs == [True, False, False]


@pytest.mark.parametrize(("joints", "part"), [("RRR", 2), ("AAA", 4)])
def test_a_variety_in_terms_of_the_last_joint(joints, part):
    dh = [3, 1, 0.5], TWISTS, [0, 2 / 3, 3]
    equations = analysis.chain_variety(*dh, joints, keep_last=True)
    pose = kn.Chain.from_dh(*dh, joints=joints).fk([0.4, -2, 1.3])
    assert largest_value(equations, pose, np.tan(1.3 / part)) < 1e-9
    assert largest_value(equations, pose, np.tan(1.5 / part)) > 1e-4


def test_robinsons_equations_for_one_and_two_a_pairs():
    one = analysis.chain_variety([0], [0], [0], "A")
    assert all(implies(one, f) for f in (X1, X2, Y1, Y2, X3**2 - 4 * Y0**2 - 4 * Y3**2))  # (4.4)
    two = analysis.chain_variety([3, 0], [TWISTS[0], 0], [0, 0], "AA")
    assert implies(two, X0**2 + X3**2 - 9 * X1**2 - 9 * X2**2)  # (4.7), the third


def test_the_stewart_legs_variety_is_hustys_sphere_constraint():
    equations = analysis.stewart_leg_variety((0, 0, 0), (0, 0, 0), 3)
    sphere = 4 * (Y0**2 + Y1**2 + Y2**2 + Y3**2) - 9 * (X0**2 + X1**2 + X2**2 + X3**2)
    assert len(equations) == 2
    assert implies(equations, sphere)
    pose = g.pose_from_rpy((1, 2, 5), (0.3, 1, 2)) @ g.pose_from_rpy((-0.5, 0, -1))
    assert largest_value(analysis.stewart_leg_variety((1, 2, 2), (0.5, 0, 1), 3), pose) < 1e-12


def test_gervasis_polynomial_of_the_arc_mate():
    factor = [  # (7.4)
        *(-333327425606544, 37320642465920, 3576771782752974, 5831345240633715, -2301395695910640),
        *(-9687157192302605, 1517088882732216, 11831667725709290, -1304583569462508),
        *(-5535502172563110, 1314494925664602, 1296973546412035, -248914020827316, 261036838514835),
    ]
    published = np.polymul(np.array(factor, float), [-13, 55, 0, 0])
    example = SERIAL["fanuc_arc_mate"]
    ours = analysis.characteristic_polynomial(chain_of(example), example["pose"], joint=2)
    assert np.allclose(ours.coefficients, published / published[0], atol=1e-4)


def test_cordles_polynomial_has_sixteen_real_roots():
    example = SERIAL["ursula"]
    ours = analysis.characteristic_polynomial(chain_of(example), example["pose"], joint=5)
    wanted = np.sort(np.tan(np.radians(example["solutions_deg"])[:, 5] / 2))
    assert np.allclose(np.sort_complex(ours.roots), wanted, rtol=1e-5)
    with pytest.raises(kn.InputError, match="self-motion"):
        analysis.characteristic_polynomial(chain_of(SERIAL["diestro"]), SERIAL["diestro"]["pose"])


def test_hustys_sextic_and_first_quadric():
    rational = [1012018158645001, -1870238901095276, -309592552617273, 5703740216839288]
    rational += [2666944473586507, -4438269370622172, 1009620776386125]
    surds = [0, 373126531431576, 828170897821956, -3830372502668712, -1367698801300104]
    surds += [2552443644341760, -584052482710476]
    published = np.array(rational) + np.sqrt(3) * np.array(surds)
    platform, q = paper_example("husty_3rrr")
    ours = analysis.characteristic_polynomial(platform, q)
    assert np.allclose(ours.coefficients, published / published[0], atol=1e-6)
    quadric = analysis.leg_quadric(platform, 0, q[0])
    h1 = [[25, 0, -12, -16], [0, 25, -16, 12], [-12, -16, 4, 0], [-16, 12, 0, 4]]  # with y negated
    assert np.allclose(quadric * 4 / quadric[2, 2], h1, atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_legs_quadric_holds_its_poses(kind):
    random = np.random.default_rng(1)
    platform = kn.PlanarPlatform(TRIANGLE, TRIANGLE / 3, [random_leg(random, *kind)] * 3)
    poses = (planar(*row) for row in random.uniform(-1, 1, (500, 3)) * (3, 3, 180))
    pose = next(pose for pose in poses if len(platform.ik(pose)))
    point, value = g.planar_image_of(pose), platform.ik(pose).q[0, 1]
    on, off = (
        abs(point @ analysis.leg_quadric(platform, 1, x) @ point) for x in (value, value + 0.1)
    )
    assert on < 1e-10
    assert off > 1e-5


def test_the_hexapods_margin_changes_sign_at_fichters_quarter_turn():
    poses = [g.pose_from_rpy((0, 0, 0.5), (0, 0, np.radians(a))) for a in (89, 90, 91)]
    before, at, after = analysis.parallel_margins(robot("hexapod"), poses)
    assert before * after < 0
    assert abs(at) < 1e-6


def test_the_reach_map_of_a_two_link_arm_is_a_ring():
    arm = kn.Chain.from_dh([0.6, 0.3], [0, 0], [0, 0])
    found = analysis.reach_map(arm, 12, bounds=[(-1, -1, 0), (1, 1, 0)])
    radius = np.hypot(*np.meshgrid(*found.axes[:2]))
    assert np.array_equal(found.postures[..., 0], 2 * ((radius > 0.3) & (radius < 0.9)))


def test_the_reach_map_counts_what_solve_keeps():
    arm, pose = robot("puma560"), g.pose_from_rpy((0, 0, 0), (0.3, 2, 0.1))
    found = analysis.reach_map(arm, 7, orientation=pose)
    for index in np.ndindex(found.share.shape):
        pose[:3, 3] = [axis[i] for axis, i in zip(found.axes, index, strict=True)]
        assert found.postures[index] == len(arm.solve(pose, selection=kn.Selection("off")))
    assert found.share.any()
