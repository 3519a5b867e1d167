"""Where should a UR5e stand, to reach every corner of a tray past a post?"""

from itertools import product

import numpy as np

import kinematics_node as kn
from kinematics_node.analysis import placements
from kinematics_node.geometry import pose_from_rpy

arm = kn.load("ur5e")
scene = kn.Scene({"floor": kn.Plane(), "post": kn.Cylinder(0.06, 1.0, (-0.35, 0, 0.5))})
corners = [
    pose_from_rpy((x, y, 0.1), (np.pi, 0, 0)) for x, y in product((-0.15, 0.15), (-0.2, 0.2))
]
mounts = [pose_from_rpy((x, y, 0)) for x, y in product(np.linspace(-0.8, 0.8, 33), repeat=2)]

found = placements(arm, corners, mounts, scene)
best = found.mounts[found.ranking[0]]
print(f"{(found.reached == len(corners)).sum()} of {len(mounts)} mounts reach all corners.")
print(f"The best is at {best[:2, 3].round(2)}, with a margin of {found.margin.max():.3f}.")

mounted = arm.with_base(best)
assert all(len(mounted.solve(corner, scene=scene)) for corner in corners)
