"""Husty (2019): the general 6R arm, as eight hyperplanes that meet the Study quadric.

Cut the arm after its third link. The poses of a 2R chain span a 3-space, so each half of the arm
puts the cut in a 3-space that moves with one joint: four hyperplanes in v3, and four in v4, the
tangents of half those angles. A solution is a point that lies in all eight and on the quadric.
"""

from functools import reduce

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix

import kinematics_node as kn
from kinematics_node.geometry import pose_from_study
from kinematics_node.geometry.study import dual_conjugate, dual_product

a, d = [3, 1, 2, 4, 1, 2], [0, 1, 3, 2, 1, 1]
twists = sp.sympify("[1/3, 2, 3/2, 3, 1, 1/3]")  # as tangents of half the angle
v3, v4 = sp.symbols("v3 v4")
x = sp.symbols("x:8")


def links(first, *tangents):
    """The Study parameters of some links in a row."""
    factors = []
    for i, v in enumerate(tangents, first):
        factors += (1, 0, 0, v, 0, 0, 0, 0), (2, 0, 0, 0, 0, a[i], 0, d[i])
        factors += [(1, twists[i], 0, 0, 0, 0, 0, 0)]
    return reduce(dual_product, factors)


def span(chain):
    """A matrix that takes (1, t, s, s t) to chain(s, t)."""
    p00, p01, p10, p11 = (sp.Matrix(chain(s, t)) for s in (0, 1) for t in (0, 1))
    return sp.Matrix.hstack(p00, p01 - p00, p10 - p00, p11 - p10 - p01 + p00)


target = links(0, *sp.sympify("[1/2, -2, 3/2, 1/3, -1/3, 1]"))
target = dual_product((20, 0, 0, 0, 0, 1, 0, 0), target)  # so that no solution is a fraction
halves = (
    (span(lambda s, t: links(0, s, t)), dual_product(x, dual_conjugate(links(2, v3)))),
    (
        span(lambda s, t: dual_product(target, dual_conjugate(links(4, s, t)))),
        dual_product(x, links(3, v4)),
    ),
)
planes = sp.Matrix([n.dot(cut) for space, cut in halves for n in space.T.nullspace()]).jacobian(x)
ring = sp.QQ[v3, v4]
exact = DomainMatrix.from_Matrix(planes.expand()).convert_to(ring)

# Eight hyperplanes have a common point where their determinant vanishes. Seven give that point.
point = exact.extract(range(7), range(8)).nullspace().to_list()[0]
meeting, on_quadric = (
    sp.Poly(f.as_expr(), v4, v3).clear_denoms(convert=True)[1]
    for f in (exact.det(), sum(point[i] * point[4 + i] for i in range(4)))
)
# The resultant also has factors from v^2 + 1 = 0, and from the choice of the seven.
polynomial = max((f for f, _ in meeting.resultant(on_quadric).factor_list()[1]), key=sp.degree)
print(f"The polynomial in v3 has degree {polynomial.degree()}.")
assert polynomial.degree() == 16

solutions = []
for third in (root.evalf(30) for root in polynomial.real_roots()):
    candidates = meeting.eval(v3, third).nroots(n=25)
    fourth = sp.re(min(candidates, key=lambda v: abs(on_quadric(v, third).evalf())))
    known = {v3: third, v4: fourth}
    common = np.linalg.svd(np.array(planes.subs(known), float))[2][-1]
    ends = []
    for space, cut in halves:
        place = np.array(sp.Matrix(cut).subs(known).subs(zip(x, common, strict=True)), float)
        one, t, s, _ = np.linalg.lstsq(np.array(space, float), place.ravel(), rcond=None)[0]
        ends.append((s / one, t / one))
    solutions.append(2 * np.arctan([*ends[0], float(third), float(fourth), *ends[1]]))
print("Its real solutions, in degrees:", np.degrees(solutions).round(4), sep="\n")

arm = kn.Chain.from_dh(a, 2 * np.arctan(np.array(twists, float)), d)
found = arm.ik(pose_from_study(np.array(target, float))).q
assert len(found) == len(solutions) > 0
assert all(np.abs(found - q).max(axis=1).min() < 1e-8 for q in solutions)
print("ik finds the same.")
