"""Cordle (1993): URSULA has 16 real postures at the pose of his Table 4.1.

Erratum: the table agrees with these within 0.003 degrees, except for its row 15, which is off by
up to 0.096 degrees.
"""

import numpy as np

import kinematics_node as kn
from kinematics_node.analysis import characteristic_polynomial

ursula = kn.Chain.from_dh(
    a=[14, 31.125, 0, 0, 11.5, 0],
    alpha=[90, 0, 90, 90, 90, 0],
    d=[0, 0, 0, 31.125, 0, 0],
    degrees=True,
)
pose = [
    [-0.359473338, 0.636930883, 0.681980915, 13.0],
    [-0.868618719, -0.49545709, 0.004877924, 0.0],
    [0.34099918, -0.590627905, 0.731353702, -4.0],
    [0.0, 0.0, 0.0, 1.0],
]

found = ursula.ik(pose)
print(np.degrees(found.q).round(3))
assert len(found) == 16

# His polynomial of degree 16 is in the tangent of half the sixth angle.
polynomial = characteristic_polynomial(ursula, pose, joint=5)
print("roots:", polynomial.roots.real.round(4))
assert np.allclose(polynomial.angles, np.sort(found.q[:, 5]))

# The three filters of his section 5.2.
best = ursula.with_limits((-2.8, 2.8)).solve(pose, seed=np.zeros(6))
print("chosen:", np.degrees(best.q[0]).round(3), "rejected:", best.rejected)
