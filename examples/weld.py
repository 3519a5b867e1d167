"""An ABB IRB 2400 welds round an upright pipe at a steady speed, with a torch that may spin."""

import numpy as np

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy

torch = pose_from_rpy((0, 0, 0.3))
arm = kn.load("abb_irb2400").with_tool(torch)
centre, radius, lean = np.array([0.95, 0, 0.5]), 0.08, np.radians(30)
scene = kn.Scene({"pipe": kn.Cylinder(0.06, 0.6, centre - (0, 0, 0.2))}, link_radius=0.015)

seam = [
    pose_from_rpy(centre + radius * np.array([np.cos(x), np.sin(x), 0]), (0, lean - np.pi, x))
    for x in np.linspace(0, 2 * np.pi, 121)
]
pace = kn.Pace(tool_speed=0.05)
plan = kn.plan_path(arm, seam, goal="axis", pace=pace, blend=0.002, scene=scene)
assert plan.trajectory, plan.reason

tips = arm.fk(plan.trajectory.positions)[:, :3, 3]
speeds = np.linalg.norm(np.diff(tips, axis=0), axis=1) / np.diff(plan.trajectory.times)
assert abs(np.median(speeds) - 0.05) < 0.001
print(f"The weld takes {plan.trajectory.duration:.1f} s, at {1e3 * np.median(speeds):.0f} mm/s.")
