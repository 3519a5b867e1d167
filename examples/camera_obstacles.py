"""A camera sees a post that nobody has modelled, and the arm goes round it."""

import numpy as np

import kinematics_node as kn

arm = kn.load("ur5e")
start = arm.named["home"]
goal = arm.fk(start + [1.2, 0, 0, 0, 0, 0])

# The points are in the arm's base frame. These stand for one side of a post, with 2 mm of noise.
random = np.random.default_rng(0)
angles, heights = random.uniform((0, 0), (np.pi, 0.55), (20_000, 2)).T
xyz = np.column_stack([0.04 * np.cos(angles) - 0.45, 0.04 * np.sin(angles) - 0.47, heights])
scene = kn.Scene({"camera": kn.Points(xyz + random.normal(0, 0.002, xyz.shape), radius=0.01)})

blind = kn.plan_move(arm, goal, start).trajectory
seeing = kn.plan_move(arm, goal, start, scene=scene).trajectory
assert arm.in_collision(blind.positions, scene).any()
assert not arm.in_collision(seeing.positions, scene).any()
print(f"Straight through takes {blind.duration:.2f} s, and round it {seeing.duration:.2f} s.")
