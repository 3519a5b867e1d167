"""`make verify`: is any posture ever missed? Prints a table by arm, and fails on any fault."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from kinematics_node.analysis import completeness as c

from . import arms, peers


def against_peers(name, arm, count, as_written):
    """Each exact posture of another solver must be among ours."""
    random, tally = np.random.default_rng(7), c.Tally("peers")

    def compare(chain, peer, solve):
        for q in c.random_postures(chain, count, random):
            pose = chain.fk(q)
            theirs, ours = solve(pose), chain.ik(pose)
            theirs = theirs[np.isfinite(theirs).all(axis=1)]
            tally.poses += 1
            # A peer's looser answer is first made exact, by a few steps from where it stands.
            near = theirs[c.errors(chain, theirs, pose) < 1e-6]
            for other in peers.newton_postures(chain, pose, near, 4) if len(near) else ():
                if not c.holds(chain, ours, other):
                    tally.failures.append((f"only {peer}", other))

    starts = c.random_postures(arm, 100, random)
    compare(arm, "Newton", lambda pose: peers.newton_postures(arm, pose, starts))
    if as_written and (eaik := peers.eaik_robot(arm)):
        compare(arm, "EAIK", lambda pose: np.array(eaik.IK(pose).Q).reshape(-1, 6))
    if as_written and name in peers.SSIK_FOR:
        module, twin = peers.ssik_prebuilt(peers.SSIK_FOR[name])
        compare(twin, "ssik", lambda pose: peers.ssik_postures(module, pose))
    return tally


def verify(name, disturbance, options):
    arm = arms.load(name)
    if disturbance:
        arm = c.disturbed(arm, disturbance, np.random.default_rng(1))
    count = options.random if arm.dof == 6 else options.random // 10
    tallies = list(c.check(arm, count, options.special if arm.dof == 6 else options.special // 16))
    if arm.dof == 6 and options.peers:
        tallies.append(against_peers(name, arm, options.peers, not disturbance))
    failures = [failure for tally in tallies for failure in tally.failures]
    passed = all(tally.passed for tally in tallies)
    cells = [f"{t.poses - len({q.tobytes() for _, q in t.failures})}/{t.poses}" for t in tallies]
    row = (
        f"{name:22} {disturbance or '':>6} {''.join(f'{cell:>14}' for cell in cells):56} "
        f"{max(t.worst_residual for t in tallies):9.0e}  "
        f"{'ok' if passed else 'FAILED'} {dict(Counter(fault for fault, _ in failures)) or ''}"
    )
    return passed, "\n".join([row, *(f"    {fault} {q.tolist()}" for fault, q in failures[:3])])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arms", nargs="*", default=[*arms.BUNDLED, *arms.ENDS])
    parser.add_argument("--random", type=int, default=100_000, help="random postures an arm")
    parser.add_argument("--special", type=int, default=4096, help="right-angle postures an arm")
    parser.add_argument("--peers", type=int, default=100, help="poses to compare with each peer")
    parser.add_argument("--jobs", type=int, help="processes")
    options = parser.parse_args()
    for name in options.arms:
        if not arms.available(name):
            print(f"{name} is not in {arms.URDF}, and is left out")
    jobs = [
        (name, disturbance, options)
        for name in filter(arms.available, options.arms)
        for disturbance in ((0,) if name in arms.REDUNDANT | arms.SHORT else (0, *c.OFFSETS))
    ]
    heads = "random", "right angles", "near singular", "peers"
    print("For a redundant arm, the last two columns are least motion after small and large steps.")
    print(f"{'arm':22} {'error':>6} {''.join(f'{h:>14}' for h in heads)} {'residual':>9}")
    passed = True
    with ProcessPoolExecutor(options.jobs) as pool:
        for ok, row in pool.map(verify, *zip(*jobs, strict=True)):
            print(row, flush=True)
            passed &= ok
    sys.exit(not passed)


if __name__ == "__main__":
    main()
