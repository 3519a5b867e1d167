"""URSULA walks foot over foot: whichever end is held is the base (Cordle 1993)."""

import numpy as np

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy

arm = kn.load("ursula")
chains = arm, arm.reversed()
# Both ends point along z, so the second foot stands upside down.
soles = np.eye(4), pose_from_rpy((0, 0, 0), (np.pi, 0, 0))
footholds = [
    pose_from_rpy((0.5 * step, 0.7 * (step % 2), 0)) @ soles[step % 2] for step in range(6)
]

q = np.zeros(6)
for step in range(1, len(footholds)):
    held, goal, chain = footholds[step - 1], footholds[step], chains[(step - 1) % 2]
    q = chain.solve(np.linalg.inv(held) @ goal, seed=q).q[0]
    print(f"{chain.tip_link} steps to {goal[:3, 3]}: {np.degrees(q).round(1)}")
    assert np.allclose(held @ chain.fk(q), goal)
    q = q[::-1]  # The reversed chain has the same joints, in reverse order.
