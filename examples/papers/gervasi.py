"""Gervasi (1999): a double root of the Arc Mate, and the self-motion of Diestro.

Erratum: his equations 7.1a to 7.1e, as printed, do not reach Diestro's pose for every theta 3.
"""

import numpy as np

import kinematics_node as kn
from kinematics_node.analysis import characteristic_polynomial

arc_mate = kn.load("fanuc_arc_mate")
pose = [[0, 1, 0, 0.13], [0, 0, 1, 0.85], [1, 0, 0, 1.54], [0, 0, 0, 1]]
found = arc_mate.ik(pose)
for q, multiplicity in zip(np.degrees(found.q), found.multiplicity, strict=True):
    print(q.round(3), "multiplicity", multiplicity)
assert sorted(found.multiplicity) == [1, 1, 2]

# His equation 7.4 has the factors t^2 and 13 t - 55, where t = tan(theta 3 / 2).
roots = characteristic_polynomial(arc_mate, pose, joint=2).roots
print(len(roots), "roots:", roots.round(4))
assert np.isclose(roots, 0, atol=1e-6).sum() == 2
assert np.isclose(roots, 55 / 13).sum() == 1

diestro = kn.load("diestro")
pose = [[0, -1, 0, 0], [0, 0, -1, -0.05], [1, 0, 0, 0.05], [0, 0, 0, 1]]
found = diestro.ik(pose)
samples = found.self_motions[0].sample(6)
print("isolated:", np.degrees(found.q[~found.singular]).round(3), sep="\n")
print("on the self-motion:", np.degrees(samples).round(3), sep="\n")
assert (~found.singular).sum() == 2
assert np.allclose(diestro.fk(samples), pose)
