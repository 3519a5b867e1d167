"""The servo's cost and its tracking, beside mink's differential IK."""

import math
import re
import time

import numpy as np

import kinematics_node as kn
from kinematics_node.collision.body import body_of
from kinematics_node.geometry.poses import pose_from_rpy, quaternion_of
from kinematics_node.kernels.jit import without_collecting

from . import problems
from .timing import verdict

PERIOD = 0.002  # s
RADIUS, SPEED = 0.1, 0.25  # m, and m/s
_SETTLING = 2.0  # s that are not judged, because the target sets off at full speed


def circle(start, radius=RADIUS, speed=SPEED):
    """The pose at each time, on a level circle through a start."""

    def pose_at(t):
        angle = speed / radius * t
        return pose_from_rpy((radius * (math.cos(angle) - 1), radius * math.sin(angle), 0)) @ start

    return pose_at


def stream(pose_at, rate, seconds, jitter=0.0):
    """The newest pose at each time, of those that are sent at a rate and held up by some jitter."""
    sent = np.arange(seconds * rate + 1) / rate
    came = np.maximum.accumulate(sent + np.random.default_rng(0).uniform(0, jitter, len(sent)))
    poses = [pose_at(t) for t in sent]
    return lambda t: poses[max(came.searchsorted(t + 1e-9) - 1, 0)]


def on_circle(shifts, period, radius=RADIUS, speed=SPEED):
    """The greatest distance from the circle, and the mean lag, of a tip's shifts from its start."""
    times = period * np.arange(len(shifts))
    x, y, z = (shifts[times > _SETTLING] + (radius, 0, 0)).T
    behind = (
        speed / radius * times[times > _SETTLING] - np.arctan2(y, x) + np.pi
    ) % math.tau - np.pi
    return np.hypot(np.hypot(x, y) - radius, z).max(), behind.mean() * radius / speed


class _Mink:
    """mink on the same description, with its limits and its barrier against every obstacle."""

    def __init__(self, name, arm, objects, q):
        import mink
        import mujoco

        spec = mujoco.MjSpec.from_string(_with_absolute_meshes(problems.files(name)[0]))
        links = [geom for geom in spec.geoms if geom.parent.name not in ("world", arm.base_link)]
        for k, geom in enumerate(links):
            geom.name = f"link_{k}"
        for label, shape in objects.items():
            is_box = isinstance(shape, kn.Box)
            spec.worldbody.add_geom(
                name=label,
                type=mujoco.mjtGeom.mjGEOM_BOX if is_box else mujoco.mjtGeom.mjGEOM_CYLINDER,
                size=shape.size / 2 if is_box else [shape.radius, shape.length / 2, 0],
                pos=shape.pose[:3, 3],
                quat=np.roll(quaternion_of(shape.pose), 1),
            )
        model, self._mink, self._dof = spec.compile(), mink, arm.dof
        self._state = mink.Configuration(model, np.append(q, model.qpos0[arm.dof :]))
        self._task = mink.FrameTask(arm.tip_link, "body", 1.0, 1.0)
        pairs = [([geom.name for geom in links], list(objects))]
        ours = body_of(
            arm.internal.as_arm(), 0.0, (), ()
        ).pairs  # The same links are kept apart from each other.
        named = {geom.parent.name: geom.name for geom in links}
        pairs += [([named[a]], [named[b]]) for a, b in ours if a in named and b in named]
        self._limits = [
            mink.ConfigurationLimit(model),
            mink.VelocityLimit(model, dict(zip(arm.joint_names, arm.limits.velocity, strict=True))),
            mink.CollisionAvoidanceLimit(model, pairs, minimum_distance_from_collisions=0.002),
        ]

    def pose(self, pose):
        self._task.set_target(self._mink.SE3.from_matrix(pose))
        rates = self._mink.solve_ik(
            self._state, [self._task], PERIOD, "daqp", 1e-6, limits=self._limits
        )
        self._state.integrate_inplace(rates, PERIOD)
        return self._state.q[: self._dof]


def _with_absolute_meshes(urdf):
    keep = '<mujoco><compiler fusestatic="false" strippath="false" boundmass="1" boundinertia="1"/>'
    text = re.sub(r"<visual>.*?</visual>", "", urdf.read_text(), flags=re.S)
    return re.sub(r'filename="(package://)?', f'filename="{urdf.parent}/', text).replace(
        "</robot>", f"{keep}</mujoco></robot>"
    )


def _timed(step, inputs):
    times, results, clock = np.empty(len(inputs)), [], time.perf_counter
    with without_collecting():
        for k, given in enumerate(inputs):
            began = clock()
            result = step(given)
            times[k] = clock() - began
            results.append(result)
    return times, results


def _greatest_load(arm, q):
    return np.abs(np.diff(q, 2, axis=0) / PERIOD**2 / arm.limits.acceleration).max()


def servo_steps():
    """A Panda's servo step, in the planning problems' scenes, beside mink with its barriers"""
    if not problems.available():
        return print(f"There are no problems in {problems.FOLDER}.")
    arm, random, times = problems.robot("panda"), np.random.default_rng(0), ([], [])
    held = []
    for case in list(problems.problems("panda"))[::20]:
        # From beside an obstacle, the target wanders in and out of the clutter.
        start, sway = arm.fk(case.goal), random.uniform(0.5, 2.0, 3)
        newest = stream(
            lambda t, s=start, w=sway: pose_from_rpy(0.15 * np.sin(w * t)) @ s, 100, 4.0
        )
        poses = [newest(k * PERIOD) for k in range(2000)]
        ours, steps = _timed(kn.Servo(arm, case.goal, PERIOD, kn.Scene(case.objects)).pose, poses)
        times[0].extend(ours)
        times[1].extend(_timed(_Mink("panda", arm, case.objects, case.goal).pose, poses)[0])
        held += [step.status == "collision" for step in steps]
    ours, theirs = 1e6 * np.percentile(times, [50, 99.9], axis=1).T
    print(f"An obstacle slows, turns or holds ours in {np.mean(held):.0%} of {len(held):,} steps.")
    print("mink: median {:.0f} µs, 99.9th percentile {:.0f}".format(*theirs))
    free, near = (1e6 * np.median(np.compress(np.equal(held, x), times[0])) for x in (False, True))
    print(f"ours: median {near:.0f} µs in those steps, and {free:.0f} in the others")
    verdict("median step", ours[0], most=100, unit=" µs")
    verdict("99.9th percentile", ours[1], most=500, unit=" µs")
    return verdict("times as fast as mink", theirs[0] / ours[0], least=5)


def servo_tracking():
    """The set point on a circle of 0.1 m radius at 0.25 m/s, with targets at 100 Hz, beside mink"""
    if not problems.available():
        return print(f"There are no problems in {problems.FOLDER}.")
    arm, q = problems.robot("panda"), np.array([0, 0.2, 0, -1.6, 0, 1.9, 0.8])
    arm = arm.with_limits({"acceleration": 10.0, "jerk": 200.0})
    start, floor = arm.fk(q), {"floor": kn.Box((2, 2, 0.1), (0, 0, -0.2))}
    newest = stream(circle(start), 100, 10.0)
    poses = [newest(k * PERIOD) for k in range(5000)]
    servo = kn.Servo(arm, q, PERIOD, kn.Scene(floor))
    for name, step in (
        ("mink", _Mink("panda", arm, floor, q).pose),
        ("ours", lambda x: servo.pose(x).q),
    ):
        rows = np.array([q, *map(step, poses)])
        error, lag = on_circle(arm.fk(rows)[:, :3, 3] - start[:3, 3], PERIOD)
        load = _greatest_load(arm, rows)
        print(
            f"{name}: {1e3 * error:.2f} mm off, {1e3 * lag:.1f} ms behind, "
            f"at {load:.2f} times the acceleration limit"
        )
    verdict("off the circle", 1e3 * error, most=0.5, unit=" mm")
    return verdict("behind", 1e3 * lag, most=20, unit=" ms")


def servo_node():
    """The same circle through the node, to a UR5e without lag, on each kind of controller"""
    from kinematics_node.harness.processes import FOLLOWER, NODE, Harness
    from kinematics_node.harness.tracking import follow_circle

    arm, start = kn.load("ur5e"), [0.3, -1.2, 1.4, -1.7, -1.5, 0.2]
    forward = "servo.command_out_type:=std_msgs/Float64MultiArray", "servo.command_out_topic:=out"
    velocities = "servo.publish_joint_positions:=false", "servo.publish_joint_velocities:=true"
    for name, more in {
        "forward positions": forward,
        "forward velocities": forward + velocities,
        "trajectories, with the controller's state": ("motion.controller:=arm",),
        "trajectories on a bare topic": (),
    }.items():
        values = (
            "robot.file:=ur5e",
            f"simulation.start:={start}",
            f"servo.publish_period:={PERIOD}",
            *more,
        )
        with Harness() as harness:
            for program in NODE, FOLLOWER:
                harness.start(program, *(word for value in values for word in ("-p", value)))
            harness.connect(controller=True)
            seen = follow_circle(harness, arm, arm.fk(start), RADIUS, SPEED, 100, 4, servoed=True)
        print(f"{name}: {1e3 * seen.error:.2f} mm off, {1e3 * seen.lag:.1f} ms behind")
