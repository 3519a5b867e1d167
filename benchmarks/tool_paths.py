"""Tool paths that are made from a known joint motion, so that a way along each exists."""

import time

import numpy as np

import kinematics_node as kn
from kinematics_node.analysis.completeness import random_postures

from . import arms
from .timing import verdict

CASES = (
    ("ur5e", "axis"),
    ("abb_irb2400", "axis"),
    ("franka_panda.urdf", "pose"),
    ("kuka_iiwa14.urdf", "pose"),
)


def known_motion(arm, random, count=60):
    """A smooth joint motion within the limits that stays clear of singularities."""
    shares = np.linspace(0, 1, count)[:, None]
    while True:
        start = random_postures(arm, 1, random, limited=True)[0]
        q = start + 0.8 * random.normal(size=arm.dof) * shares
        q += 0.2 * random.normal(size=arm.dof) * np.sin(np.pi * shares)
        inside = ((arm.limits.lower + 0.02 < q) & (q < arm.limits.upper - 0.02)).all()
        if inside and np.linalg.svd(arm.jacobian(q), compute_uv=False)[:, 5].min() > 0.03:
            return q


def travel(q):
    return np.linalg.norm(np.diff(q, axis=0), axis=1).sum()


def known_ways():
    """500 paths of known joint motions: whether a way is found, and its travel beside the known"""
    found, ratios = [], []
    for name, goal in (case for case in CASES if arms.available(case[0])):
        arm, random, seconds = arms.load(name), np.random.default_rng(0), []
        for _ in range(125):
            known, began = known_motion(arm, random), time.perf_counter()
            plan = kn.plan_path(arm, arm.fk(known), goal=goal)
            seconds.append(time.perf_counter() - began)
            found.append(bool(plan.trajectory))
            ratios += [travel(plan.q) / travel(known)] * found[-1]
        print(f"{name:20} {sum(found[-125:])} found, median {1e3 * np.median(seconds):.0f} ms")
    verdict("found", sum(found), least=len(found))
    print(f"travel over the known one's: median {np.median(ratios):.3f}")
    verdict("the most travel over the known one's", max(ratios), most=1.05)
