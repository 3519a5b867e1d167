"""A UR5e takes a can by the best of eight grasps, and sets it down on a shelf."""

import numpy as np

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy

arm = kn.load("ur5e")
scene = kn.Scene(
    {
        "table": kn.Box((0.4, 0.4, 0.1), (-0.5, -0.25, 0.05)),
        "shelf": kn.Box((0.3, 0.3, 0.25), (-0.45, 0.4, 0.125)),
        "can": kn.Cylinder(0.03, 0.1, (-0.5, -0.25, 0.15)),
    },
    padding=0.005,
    touching=[("can", "table"), ("can", "shelf")],
)


def from_above(x, y, z):
    """Eight turns of the tool about the upright."""
    return [pose_from_rpy((x, y, z), (np.pi, 0, turn)) for turn in np.arange(8) * np.pi / 4]


job = [
    kn.Move(from_above(-0.5, -0.25, 0.35)),
    kn.Line(from_above(-0.5, -0.25, 0.24)),
    kn.Take("can"),
    kn.Line(from_above(-0.5, -0.25, 0.4), blend=0.03),
    kn.Move(from_above(-0.45, 0.4, 0.48)),
    kn.Line(from_above(-0.45, 0.4, 0.39)),
    kn.Leave("can"),
    kn.Move("home"),
]
plan = kn.plan_sequence(arm, job, arm.named["home"], scene=scene)
assert plan.trajectory, plan.reason
print(f"The job takes {plan.trajectory.duration:.1f} s, with grasp {plan.goals[1]}.")
