"""The solvers beside their peers, on the same arms and poses, called from Python."""

import time

import numpy as np

import kinematics_node as kn
from kinematics_node.analysis import completeness
from kinematics_node.geometry import quaternion_of
from kinematics_node.kernels.threads import cores

from . import arms, peers
from .timing import each, medians, spread, verdict

POSES = 3000
BATCH = 20_000
_JUMP = 0.5  # rad in one step of a stream, in which the known motion takes 0.05 at most
_COLUMNS = "  median   p99 µs   found"
_HEADING = f"{'':24}ours{_COLUMNS}  peer{_COLUMNS}   ratio"


def _sample(arm, count, limited=False):
    q = completeness.random_postures(arm, count, np.random.default_rng(0), limited)
    return q, list(arm.fk(q))


def _share_found(arm, postures, results):
    """How often the posture that made the pose is among the answers."""
    pairs = zip(postures, results, strict=True)
    return np.mean(
        [(completeness.gaps(arm, np.reshape(r, (-1, 6)), q) < 1e-4).any() for q, r in pairs]
    )


def _row(name, times, shares):
    ratio = np.median(times[1]) / np.median(times[0])
    ours, theirs = (f"{spread(t)}{share:8.2%}" for t, share in zip(times, shares, strict=True))
    print(f"{name:28}{ours}      {theirs}{ratio:8.1f}")
    return ratio, np.percentile(times[0], 99) / np.median(times[0])


def general():
    """General 6R, one pose, beside ssik's prebuilt arms"""
    print(_HEADING)
    rows = []
    for name in peers.SSIK_GENERAL:
        module, arm = peers.ssik_prebuilt(name)
        q, poses = _sample(arm, POSES // 3)
        times, (ours, theirs) = each(
            [arm.ik, lambda p, m=module: m.solve(p, respect_limits=False)], poses
        )
        answers = [found.q for found in ours], [[s.q for s in found] for found in theirs]
        rows.append(_row(name, times, [_share_found(arm, q, a) for a in answers]))
    verdict("times as fast as ssik, on the worst arm", min(r for r, _ in rows), least=50)
    verdict("at the median arm", np.median([r for r, _ in rows]), least=80)
    verdict("99th percentile over median, on the worst arm", max(t for _, t in rows), most=5)


def _closed_form_arms():
    names = "ur5e", "puma560", "abb_irb2400.urdf", "kuka_kr6r900.urdf"
    return [
        (name, arm := arms.load(name), peers.eaik_robot(arm))
        for name in filter(arms.available, names)
    ]


def closed_form():
    """Closed form, one pose, beside EAIK"""
    print(_HEADING)
    rows = []
    for name, arm, eaik in _closed_form_arms():
        q, poses = _sample(arm, POSES)
        times, (ours, theirs) = each([arm.ik, eaik.IK], poses)
        answers = [found.q for found in ours], [found.Q for found in theirs]
        rows.append(_row(name, times, [_share_found(arm, q, a) for a in answers]))
    verdict("times as fast as EAIK, on the worst arm", min(r for r, _ in rows), least=2)
    verdict("99th percentile over median, on the worst arm", max(t for _, t in rows), most=5)


def selection():
    """solve beside ik, on a UR5e"""
    arm = kn.load("ur5e")
    q, poses = _sample(arm, POSES)
    seeds = list(q + 0.1)
    times = each(
        [lambda i: arm.solve(poses[i], seeds[i]), lambda i: arm.ik(poses[i])], range(POSES)
    )[0]
    print(f"µs: solve{spread(times[0])}   ik{spread(times[1])}")
    verdict("times as slow", np.divide(*np.median(times, axis=1)), most=2.5)


def batches():
    """Batches on all cores, in µs a pose"""
    ratios = []
    for name, arm, eaik in _closed_form_arms():
        poses = np.array(_sample(arm, BATCH)[1])
        calls = (
            (lambda a=arm, p=poses: a.ik_batch(p)),
            (lambda e=eaik, p=poses: e.IK_batched(p, cores())),
        )
        ours, theirs = medians(calls, 9) / BATCH * 1e6
        print(f"{name:29}ours {ours:6.2f}   EAIK's batch {theirs:6.2f}   ratio {theirs / ours:.1f}")
        ratios.append(theirs / ours)
    verdict("times as fast as EAIK's batch, on the worst arm", min(ratios), least=8)
    ratios = []
    for name in filter(arms.available, ("ursula", "fanuc_arc_mate", "kinova_jaco2.urdf")):
        arm = arms.load(name)
        poses = np.array(_sample(arm, BATCH // 4)[1])
        calls = (lambda a=arm, p=poses: a.ik_batch(p)), (lambda a=arm, p=poses: list(map(a.ik, p)))
        batch, single = medians(calls, 9) / len(poses) * 1e6
        print(
            f"{name:29}ours {batch:6.2f}   single calls {single:6.2f}   ratio {single / batch:.1f}"
        )
        ratios.append(single / batch)
    verdict(f"times as fast as single calls, on {cores()} cores", min(ratios), least=4)


def _beside(name, arm, poses, ours, theirs):
    """Time two calls that take the index of a pose. Returns the ratio, and our share solved."""
    times, (best, other) = each([ours, theirs], range(len(poses)))
    shares = [
        np.mean(
            [
                q is not None and completeness.errors(arm, q, pose)[0] < 1e-4
                for q, pose in zip(answers, poses, strict=True)
            ]
        )
        for answers in ([next(iter(found.q), None) for found in best], other)
    ]
    return _row(name, times, shares)[0], shares[0]


def _seven_joint_rows(name, arm):
    q, poses = _sample(arm, POSES // 2, limited=True)
    noise = np.random.default_rng(1).normal(0, 0.05, q.shape)
    near, middle = (q + noise).clip(arm.limits.lower, arm.limits.upper), arm.internal.seed(None)
    lists, seeds, start = [pose.tolist() for pose in poses], near.tolist(), middle.tolist()
    targets = [(*pose[:3, 3], *quaternion_of(pose)) for pose in poses]
    optik, trac_ik = peers.optik_for(name), peers.trac_ik(name, arm)
    calls = {
        "near, OptIK": (
            lambda i: arm.solve(poses[i], near[i]),
            lambda i: optik(lists[i], seeds[i]),
        ),
        "mid, OptIK": (lambda i: arm.solve(poses[i]), lambda i: optik(lists[i], start)),
        "mid, TRAC-IK": (lambda i: arm.solve(poses[i]), lambda i: trac_ik(targets[i])),
    }
    return [_beside(f"{name[:-5]} {case}", arm, poses, *pair) for case, pair in calls.items()]


def seven_joints():
    """Seven joints: our nearest solution beside a peer's any, from a near seed and mid-range"""
    print(_HEADING)
    loaded = {name: arms.load(name) for name in filter(arms.available, arms.REDUNDANT)}
    if rows := [_seven_joint_rows(name, arm) for name, arm in loaded.items() if arm.dof == 7]:
        (near, middle, trac_ik), solved = np.min(rows, axis=0).T
        verdict("times as fast as OptIK from a near seed, on the worst arm", near, least=5)
        verdict("times as fast as OptIK from mid-range, on the worst arm", middle, least=1.5)
        verdict("times as fast as TRAC-IK from mid-range, on the worst arm", trac_ik, least=4)
        verdict("solved, on the worst arm", 100 * min(solved), least=99.9, unit="%")


def beside_ssik():
    """Seven joints beside ssik's solver for the same arm: `ik`, and `solve` from both seeds"""
    ratios = []
    for name in peers.SSIK_SEVEN:
        module, arm = peers.ssik_limited(name)
        q, poses = _sample(arm, POSES // 20, limited=True)
        near = (q + np.random.default_rng(1).normal(0, 0.05, q.shape)).clip(
            arm.limits.lower, arm.limits.upper
        )
        calls = (
            lambda i, a=arm, p=poses: a.ik(p[i]),
            lambda i, m=module, p=poses: m.solve(p[i], respect_limits=False),
            lambda i, a=arm, p=poses, s=near: a.solve(p[i], s[i]),
            lambda i, a=arm, p=poses: a.solve(p[i]),
        )
        times, results = each(calls, range(len(q)))
        ours, theirs, *solves = np.median(times, axis=1) * 1e6
        counts = (np.median([len(found) for found in each]) for each in results[:2])
        print(
            f"{name:20} ik {ours:6.0f} µs, ssik {theirs:6.0f};",
            "{:.0f} and {:.0f} solutions;".format(*counts),
            "solve {:.0f} µs near, {:.0f} from mid-range".format(*solves),
        )
        ratios.append(theirs / ours)
    verdict("times as fast as ssik, on the worst arm", min(ratios), least=3)


def python_share():
    """How much of a Panda's `solve` is Python: the call, less its pose's share of a batch"""
    if arms.available("franka_panda.urdf"):
        arm = arms.load("franka_panda.urdf")
        q, poses = _sample(arm, POSES // 3, limited=True)
        scouting = arm.internal.scouting("pose", None, arm.internal.selector(None))
        near = (q + 0.05).clip(0.99 * arm.limits.lower, 0.99 * arm.limits.upper)
        for name, seeds in ("near", near), ("mid-range", 0 * q + arm.internal.middle):
            sure = [i for i, pose in enumerate(poses) if scouting.solve(pose, seeds[i]) is not None]
            given, room = (
                (np.array(poses)[sure], seeds[sure]),
                (np.empty((len(sure), 9)), np.array(sure)),
            )
            calls = (
                (lambda g=given: list(map(arm.solve, *g))),
                (lambda g=given, r=room: scouting.solve_each(*g, *r)),
            )
            whole, compiled = medians(calls, 5) / len(sure) * 1e6
            swept = 1 - len(sure) / len(q)
            print(f"{name}: {whole - compiled:.1f} of {whole:.1f} µs; {swept:.1%} need the sweep")


def _times_as_slow(what, call, other, count, most):
    times = each([call, other], range(count))[0]
    print(f"{what}, µs:{spread(times[0])}   beside{spread(times[1])}")
    verdict("times as slow", np.divide(*np.median(times, axis=1)), most=most)


def freedoms():
    """A locked joint beside six joints, a free axis beside a pose, and a target out of reach"""
    ur = kn.load("ur5e")
    q, whole = _sample(ur, POSES)
    near = list(q + np.random.default_rng(1).normal(0, 0.05, q.shape))
    axis = lambda i: ur.solve(whole[i], near[i], goal="axis")  # noqa: E731
    _times_as_slow("UR5e, the axis", axis, lambda i: ur.solve(whole[i], near[i]), POSES, 3)
    if not arms.available("franka_panda.urdf"):
        return
    arm = arms.load("franka_panda.urdf")
    q, poses = _sample(arm, POSES, limited=True)
    locks = [{6: value} for value in q[:, 6].tolist()]
    _times_as_slow(
        "Panda, locked",
        lambda i: arm.ik(poses[i], lock=locks[i]),
        lambda i: ur.ik(whole[i]),
        POSES,
        3,
    )
    for pose in poses:
        pose[:3, 3] *= 1.2 * arm.reach / np.linalg.norm(pose[:3, 3])
    times = each([lambda i: arm.solve(poses[i], q[i], approximate=True)], range(200))[0]
    verdict("Panda, approximate", np.median(times) * 1e3, most=2, unit=" ms")


def solve_batches():
    """`solve_batch` on all cores beside single calls, from near seeds, in µs a pose"""
    ratios = []
    for name in filter(arms.available, ("ur5e", "abb_irb2400.urdf", "ursula", "franka_panda.urdf")):
        arm = arms.load(name)
        q, poses = _sample(arm, BATCH // 4, limited=True)
        given = np.array(poses), q + 0.05 * np.sign(arm.internal.middle - q)
        calls = (
            (lambda a=arm, g=given: a.solve_batch(*g)),
            (lambda a=arm, g=given: list(map(a.solve, *g))),
        )
        batch, single = medians(calls, 5) / len(q) * 1e6
        print(
            f"{name:29}ours {batch:6.2f}   single calls {single:6.2f}   ratio {single / batch:.1f}"
        )
        ratios.append(single / batch)
    verdict("times the rate of single calls, on the worst arm", min(ratios), least=3)


def wandering(arm, random, seconds, rate=25):
    """Smooth joint motion about the middle of the ranges, and that middle.

    Where that would leave the arm straight, every other joint is bent by a radian.
    """
    middle = arm.internal.middle + (np.abs(arm.internal.middle) < 0.1) * (np.arange(arm.dof) % 2)
    sizes = np.minimum(arm.limits.upper - middle, 1.5) / 2
    times = np.arange(seconds * rate)[:, None, None] / rate
    waves = np.sin(
        times * random.uniform(0.2, 1.0, (2, arm.dof)) + random.uniform(0, 7, (2, arm.dof))
    )
    return middle + sizes * waves.mean(axis=1), middle


def jumps_in_streams():
    """Smooth streams of 120 s that stay mid-range, with `rest`: those in which a joint jumps"""
    jumped = 0
    for name in peers.SSIK_SEVEN:
        arm, steps = peers.ssik_limited(name)[1], []
        for seed in range(4):
            known, rest = wandering(arm, np.random.default_rng(seed), 120)
            q, selection = [known[0]], kn.Selection(rest=rest)
            for pose in arm.fk(known):
                q.append(arm.solve(pose, q[-1], selection=selection).q[0])
            steps.append(np.abs(np.diff(q, axis=0)).max())
        print(f"{name:20} the largest steps, in rad: {np.round(steps, 2)}")
        jumped += sum(step > _JUMP for step in steps)
    verdict(f"streams that jump, of {4 * len(peers.SSIK_SEVEN)}", jumped, most=0)


def slowest():
    """The sure path: the slowest of 500 right-angle poses, each at its best of three, in ms"""
    worst = 0.0
    for name in filter(arms.available, (*arms.BUNDLED, "fanuc_crx10ial.urdf", "doosan_m0609.urdf")):
        row, random = [], np.random.default_rng(3)
        for disturbance in 0, 1e-6, 1e-9:
            arm = completeness.disturbed(arms.load(name), disturbance, random)
            poses = arm.fk(completeness.right_angles(arm, 500, random))
            times = np.ravel([medians([lambda a=arm, p=pose: a.ik(p)], 1) for pose in poses])
            row.append(each([arm.ik] * 3, poses[times.argsort()[-10:]])[0].min(axis=0).max() * 1e3)
        print(
            "{:22} as written {:5.1f}   disturbed by 1e-6 {:5.1f}   by 1e-9 {:5.1f}".format(
                name, *row
            )
        )
        worst = max(worst, *row)
    verdict("the slowest pose", worst, most=20, unit=" ms")


def new_arm():
    """A new general arm, to its first answer, beside ssik"""
    random, times = np.random.default_rng(1), []
    kn.load("ursula").prepare()
    for a, alpha, d in random.uniform(0.1, 1, (21, 3, 6)):
        began = time.perf_counter()
        arm = kn.Chain.from_dh(a, 3 * alpha, d)
        arm.ik(arm.fk(np.ones(6)))
        times.append(time.perf_counter() - began)
    theirs = peers.ssik_set_up(a, 3 * alpha, d, arm.fk(np.ones(6)))
    print(f"ours {np.median(times) * 1e3:.1f} ms, ssik {theirs:.1f} s")
    verdict("a new robot", max(times) * 1e3, most=100, unit=" ms")
    verdict("times as fast as ssik's set-up", theirs / np.median(times), least=1000)


def platforms():
    """Platforms and A-pairs, which no peer solves"""
    random = np.random.default_rng(2)
    for name, most in ("planar_3rrr", 50), ("hexapod", 10_000):
        platform = kn.load(name)
        home = platform.solve(platform.home).q[0]
        q = home + random.uniform(-0.01, 0.01, (300, platform.dof)) * platform.internal.units
        poses = platform.fk(q)
        calls = (
            lambda i, r=platform, q=q: r.assemblies(q[i]),
            lambda i, r=platform, p=poses: r.ik(p[i]),
            lambda i, r=platform, q=q, p=poses: r.follow(q[i], p[i - 1]),
        )
        modes, ik, follow = each(calls, range(len(q)))[0]
        print(f"{name:12}µs: modes{spread(modes)}  ik{spread(ik)}  follow{spread(follow)}")
        verdict(f"{name}, all modes", np.median(modes) * 1e6, most=most, unit=" µs")
    verdict("hexapod, following its mode", np.median(follow) * 1e6, most=20, unit=" µs")
    arm = kn.load("robinson_6a")
    times, _ = each([arm.ik], _sample(arm, 10)[1])
    verdict("6A chain, the slowest of 10 poses", times.max(), most=1, unit=" s")
