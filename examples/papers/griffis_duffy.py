"""Robinson (2008), section 3.1: the Griffis-Duffy platform, whose self-motion is the A-pair.

With every leg as long as its triangles are high, the platform turns by q about its axis and rises
by rho * sin(q / 2), although no leg changes. This writes griffis_duffy.gif.
"""

import numpy as np

import kinematics_node as kn
from kinematics_node import plot
from kinematics_node.geometry import rpy_of

platform, legs = kn.load("griffis_duffy"), np.full(6, 3**0.5)
motions = platform.assemblies(legs).self_motions
poses = np.vstack([motion.sample(120) for motion in motions])

# Other self-motions cross the A-pair's, which is the one that keeps the axis.
centre = np.append(platform.platform.mean(axis=0), 1.0)
on_axis = np.abs(poses @ centre - centre)[:, :2].max(axis=1) < 1e-7
poses = poses[on_axis & (poses[:, 2, 2] > 1 - 1e-12) & (poses[:, 2, 3] > 0)]
turns = np.array([rpy_of(pose)[2] for pose in poses]) % (2 * np.pi)
rho = np.linalg.lstsq(np.sin(turns / 2)[:, None], poses[:, 2, 3], rcond=None)[0].item()
print(f"{len(motions)} self-motions; on the A-pair's, rho is {rho:.6f}")
assert np.allclose(poses[:, 2, 3], (8 / 3) ** 0.5 * np.sin(turns / 2), atol=1e-6)

frames = poses[turns.argsort()][:: 1 + len(poses) // 30]
plot.animation(platform, np.tile(legs, (len(frames), 1)), frames).save(
    "griffis_duffy.gif", "pillow"
)
