"""Moves within efforts and caps, and the search for a mount."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import kinematics_node as kn
from kinematics_node.analysis import placements
from kinematics_node.geometry import pose_from_rpy

from . import arms, problems
from .timing import verdict

CAPS = {"max_tool_speed": 1.0, "max_tool_acceleration": 5.0}


def optimum(arm, start, goal, pace, efforts=None, count=400):
    """The least seconds along a straight joint move, with no limit on jerk.

    It is dynamic programming over a grid of speeds, which shares no code with the planner's timing.
    """
    way, s = goal - start, np.linspace(0, 1, count + 1)
    q, step = start + s[:, None] * way, 1 / count
    along = (arm.jacobian(q) @ way)[:, :3]
    bend = np.gradient(along, s, axis=0)
    with np.errstate(divide="ignore"):
        top = (
            np.minimum(
                (arm.limits.velocity / np.abs(way)).min(),
                (pace.max_tool_speed or np.inf) / np.linalg.norm(along, axis=1),
            )
            ** 2
        )
        most = (arm.limits.acceleration / np.abs(way)).min()
    if pace.torque:
        rates, held = np.tile(way, (len(q), 1)), arm.torques(q)
        inertial, turning = arm.torques(q, None, rates) - held, arm.torques(q, rates) - held
    pushes = most * np.concatenate([-np.geomspace(1, 1e-3, 400), [0], np.geomspace(1e-3, 1, 400)])

    def allowed(i, x):
        tool = np.linalg.norm(pushes[:, None] * along[i] + x * bend[i], axis=1)
        fits = tool <= (pace.max_tool_acceleration or np.inf)
        if pace.torque:
            needed = pushes[:, None] * inertial[i] + x * turning[i] + held[i]
            fits &= (np.abs(needed) <= efforts).all(axis=1)
        return pushes[fits]

    for i in range(count + 1):
        while not len(allowed(i, top[i])):
            top[i] *= 0.99
    top[0] = top[-1] = 0.0
    for i in range(count):
        top[i + 1] = max(
            min(top[i + 1], top[i] + 2 * step * allowed(i, top[i]).max(initial=-most)), 0
        )
    for i in range(count, 0, -1):
        top[i - 1] = max(
            min(top[i - 1], top[i] - 2 * step * allowed(i, top[i]).min(initial=most)), 0
        )
    return (2 * step / (np.sqrt(top[1:]) + np.sqrt(top[:-1]))).sum()


def capped_moves():
    """Straight moves with 5 kg, beside a lower bound on their time; and the cost of caps"""
    arm, random = kn.load("twin_ur5e").with_payload(5.0, (0, 0, 0.1)), np.random.default_rng(0)
    for speed in 0.25, 1.0:
        pace, ratios = kn.Pace(torque=True, max_tool_speed=speed, max_tool_acceleration=5.0), []
        for start, goal in random.uniform(-2, 2, (40, 2, 6)):
            plan = kn.plan_joint_move(arm, goal, start, pace=pace)
            least = optimum(arm, start, goal, pace, [150] * 3 + [28] * 3)
            least = max(least, kn.plan_joint_move(arm, goal, start).trajectory.duration)
            ratios.append(plan.trajectory.duration / least)
        print(f"at {speed} m/s, the median is {np.median(ratios):.3f}")
        verdict("the longest over its bound", max(ratios), most=1.15)
    if not arms.available("ur5e.urdf") or not problems.available():
        return
    arm, times = problems.robot("ur5").with_payload(2.0), []
    for problem in list(problems.problems("ur5"))[::2]:
        scene, pose, row = kn.Scene(problem.objects), arm.fk(problem.goal), []
        for pace in kn.Pace(), kn.Pace(), kn.Pace(torque=True, **CAPS):
            began = time.perf_counter()
            plan = kn.plan_move(arm, pose, problem.start, scene=scene, pace=pace)
            row.append(time.perf_counter() - began if plan.trajectory else np.inf)
        times.append(row[1:])
    plain, capped = 1e3 * np.median(times, axis=0)
    solved = np.isfinite(times).sum(axis=0)
    print(f"{solved} of {len(times)} solved, in {plain:.1f} and {capped:.1f} ms")
    verdict("a plan with caps and torque over one without", capped / plain, most=2)


def shelf_poses(count, random):
    places = random.uniform((0.35, -0.25, 0.15), (0.6, 0.25, 0.35), (count, 3))
    return np.array([pose_from_rpy(p, (np.pi, 0, random.uniform(-3, 3))) for p in places])


def mounts():
    """10,000 mounts of a UR5e with its meshes, for 100 poses beside a table and a post"""
    arm, poses = arms.load("ur5e.urdf"), shelf_poses(100, np.random.default_rng(0))
    table, post = kn.Box((0.4, 0.7, 0.1), (0.5, 0, 0.05)), kn.Cylinder(0.05, 1.0, (0.1, 0.35, 0.5))
    grid = [
        pose_from_rpy((x, y, 0))
        for x in np.linspace(-0.4, 1.3, 100)
        for y in np.linspace(-0.85, 0.85, 100)
    ]
    scene = kn.Scene({"table": table, "post": post})
    placements(arm, poses, grid[:10], scene)
    began = time.perf_counter()
    with ThreadPoolExecutor(2) as pool:
        found = placements(arm, poses, grid, scene, executor=pool)
    seconds, began = time.perf_counter() - began, time.perf_counter()
    for mount in grid[::500]:
        arm.with_base(mount).solve_batch(poses, scene=scene)
    plainly = (time.perf_counter() - began) * 500
    print(f"{(found.reached == 100).sum():,} reach all; solve_batch would take {plainly:.0f} s")
    verdict("all mounts", seconds, most=30, unit=" s")
