"""Part of `make verify`: A-pair chains against Newton's method, and the count of their roots."""

import sys

import numpy as np

import kinematics_node as kn
from kinematics_node.analysis import completeness as c
from kinematics_node.solvers.serial.continuation import family_of

from . import peers

STARTS = 500  # of Newton's method, for each pose
LOOPS = 40
PLANTED = 5000


def missed(arm, poses, random):
    """How many postures `ik` lacks: those that made the poses, and those that Newton finds."""
    lacking = newton = unsure = 0
    for q in c.random_postures(arm, poses, random):
        found = arm.ik(pose := arm.fk(q))
        others = peers.newton_postures(arm, pose, c.random_postures(arm, STARTS, random))
        lacking += sum(not c.holds(arm, found, x) for x in [q, *others])
        newton, unsure = newton + len(others), unsure + (not found.complete)
    print(
        f"{arm.internal.serial.kinds}: {poses} poses, {newton} by Newton, "
        f"{lacking} missed, {unsure} unsure"
    )
    return lacking


def unknown_roots(family, random):
    """How many roots turn up beyond the start system's, by loops and from unrelated chains."""
    base, roots = family.start
    looped = np.vstack([family.loop(base, roots, random) for _ in range(LOOPS)])
    examples = (example for _ in range(PLANTED // 2) for example in family.examples(random))
    planted = np.vstack(
        [family.carry(x[None], p, family.general(random), base) for p, x in examples]
    )
    unknown = 0
    for what, found in ("round loops", looped), ("from unrelated chains", planted):
        parts = np.array_split(found, 1 + len(found) // len(roots))
        firsts = np.concatenate([family.firsts(np.vstack([roots, p]))[len(roots) :] for p in parts])
        unknown += (new := int((firsts >= len(roots)).sum()))
        print(f"{len(found)} roots carried {what}: {len(set(firsts))} distinct, {new} unknown")
    counts = [len(roots), *(len(family.monodromy(np.random.default_rng(s))[1]) for s in (1, 2))]
    print(f"monodromy from three seeds: {counts}")
    return unknown + len(set(counts)) - 1


def main():
    random, arm = np.random.default_rng(0), kn.load("robinson_6a")
    faults = unknown_roots(family_of(arm.internal.serial), random) + missed(arm, 200, random)
    for joints in "AAAAAA", "AAAAAA", "ARARAR", "AAPARA", "RRRAAA":
        a, alpha, d, rho = random.uniform(-1, 1, (4, 6))
        faults += missed(kn.Chain.from_dh(a, 3 * alpha, d, joints=joints, rho=rho), 20, random)
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
