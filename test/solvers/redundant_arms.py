"""Arms with seven joints that no maker sells."""

import numpy as np

import kinematics_node as kn
from benchmarks import arms
from kinematics_node.geometry.poses import screw
from kinematics_node.model.serial import Joint, Serial


def on_a_slide(arm, turn, travel):
    """The arm on a slide, whose axis is z turned about x."""
    serial = arm.internal.serial
    links = [screw(0, turn), screw(0, -turn) @ serial.links[0], *serial.links[1:]]
    joints = Joint(0, slide=1.0), *(Joint(v + 1, turn=1.0) for v in range(6))
    limits = [(0.0, travel), *zip(arm.limits.lower, arm.limits.upper, strict=True)]
    return kn.Chain(Serial(np.array(links), joints), limits=limits)


def redundant(name):
    if name == "rail":
        return on_a_slide(kn.load("puma560"), np.pi / 2, 3.0)
    if name == "lift":
        return on_a_slide(kn.load("ur5e"), 0.0, 0.8)
    if name.startswith("general"):
        a, alpha, d = np.random.default_rng(int(name[-1])).uniform(0.05, 0.4, (3, 7))
        return kn.Chain.from_dh(a, 7 * alpha, d, limits=[(-2.8, 2.8)] * 7)
    return arms.load(name)
