"""Of 2,000 grasps of a part beside a wall, keep those that are free, and move to the best."""

import numpy as np

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy

arm = kn.load("ur5e")
home = arm.named["home"]
scene = kn.Scene({"floor": kn.Plane(), "wall": kn.Box((0.6, 0.02, 0.5), (-0.5, 0.33, 0.25))})

# A grasp planner would give these: the tool points at the part from 12 cm away.
turns = np.random.default_rng(0).uniform(-np.pi, np.pi, (2000, 3))
back_off = pose_from_rpy((0, 0, -0.12))
grasps = np.array([pose_from_rpy((-0.5, 0.2, 0.1), turn) @ back_off for turn in turns])

choices = arm.solve_batch(grasps, home, scene=scene)
usable = np.flatnonzero(choices.solved)
assert 0 < len(usable) < len(grasps)

plan = kn.plan_move(arm, grasps[usable], home, scene=scene)
assert plan.trajectory, plan.reason
print(f"{len(usable)} grasps are free, and number {usable[plan.goal]} needs the least motion.")
