"""Husty (2019): the 3-RRR platform's sextic, and constraint equations by linear implicitization.

No errata are known. His y0 to y3 have the opposite sign of ours.
"""

import numpy as np

import kinematics_node as kn
from kinematics_node import analysis

legs = [kn.Leg("RRR", 0, pair) for pair in ((10, 75**0.5), (17, 70**0.5), (13, 10))]
stage = kn.PlanarPlatform([(0, 0), (16, 0), (9, 6)], [(0, 0), (14, 0), (7, 10)], legs)
q = 2 * np.arctan([1 / 2, 1, 3**-0.5])

quadric = analysis.leg_quadric(stage, 0, q[0])
print("the first leg's quadric:", (4 * quadric / quadric[2, 2]).round(6) + 0, sep="\n")
sextic, modes = analysis.characteristic_polynomial(stage, q), stage.assemblies(q)
print("roots of the sextic:", sextic.roots.round(5))
print("positions:", modes.poses[:, :2, 3].round(5), sep="\n")
assert len(sextic.roots) == 6
assert np.isclose(sextic.roots.imag, 0).sum() == len(modes) == 4

degrees = [polynomial.total_degree() for polynomial in analysis.inverse_singularities(stage)]
print(f"the inverse singularities of the three legs, in joint space, have the degrees {degrees}")
assert degrees == [28] * 3

for name, equations in (
    ("A 2R chain", analysis.chain_variety([3, 0], [np.pi / 2, 0], [0, 0])),
    ("A Stewart leg", analysis.stewart_leg_variety((1, 0, 0), (0, 1, 0), 2)),
):
    print(f"{name}:", *(f"{equation.as_expr()} = 0" for equation in equations), sep="\n  ")
assert len(equations) == 2
