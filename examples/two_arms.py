"""Two UR5e that face each other swap the places of their tools, in one move."""

import numpy as np

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy

arms = [kn.load("twin_ur5e", group=side) for side in ("left", "right")]
scene = kn.Scene({"floor": kn.Plane((0, 0, -0.01))}, padding=0.01)
near, far = (pose_from_rpy((0, y, 0.3), (np.pi, 0, 0)) for y in (-0.15, 0.15))

seeds = [arm.named["home"] for arm in arms]
for targets in (near, far), (far, near):
    plan = kn.plan_together(arms, targets, seeds, scene=scene)
    assert plan.trajectory, plan.reason
    seeds = np.split(plan.trajectory.positions[-1], 2)
    assert np.allclose(arms[0].fk(seeds[0]), targets[0])
    print(f"{len(plan.joint_names)} joints move for {plan.trajectory.duration:.2f} s.")
