"""Otaif (2013): the three examples of section 5.3.

Errata: Table 5.5 is wrong, because equation 5.16 drops the term f4 X2. The true poses are the two
double roots below. Table 5.8 gives the position (0.346, 0.756) as (0.364, 0.753).
"""

import numpy as np

import kinematics_node as kn
from kinematics_node.geometry import rpy_of

equilateral = np.array([(0, 0), (1, 0), (0.5, 0.75**0.5)])
narrow = np.array([(0, 0), (2, 0), (1, 2)])
# The driven joint of the RPR legs, the base, the platform, the driven values and the modes.
examples = {
    "points on circles": (1, 2 * equilateral, equilateral, [2, 3, 1], 2),
    "points on fixed lines": (0, 3 * narrow, narrow, np.radians([60, 45, 180]), 0),
    "lines through fixed points": (
        2,
        narrow,
        [(0, 0), (3, 0), (1, 3)],
        -np.radians([90, 180, 60]),
        2,
    ),
}

for name, (driven, base, platform, q, count) in examples.items():
    modes = kn.PlanarPlatform(base, platform, [kn.Leg("RPR", driven)] * 3).assemblies(q)
    print(f"{name}: {len(modes)} modes")
    for pose, multiplicity in zip(modes.poses, modes.multiplicity, strict=True):
        angle = np.degrees(rpy_of(pose)[2])
        print(f"  {pose[:2, 3].round(4)} at {angle:.3f} degrees, multiplicity {multiplicity}")
    assert len(modes) == count
