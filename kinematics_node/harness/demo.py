"""The real node and an arm whose servos lag, over DDS. It fails unless the arm arrives."""

import argparse
import json
import sys
import time
from importlib.util import find_spec
from itertools import product

import numpy as np
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState

from ..checks import Array
from ..collision.linkage import has_shapes
from ..collision.scene import Scene
from ..description.loading import load
from ..errors import KinematicsError
from ..execution.preparing import prepare
from ..model.shapes import Sphere
from ..robots.boundary import mechanism_of
from ..robots.chain_mechanism import ChainMechanism
from ..ros.messages import matrix_of, pose_message
from ..simulation.gazebo.server import has_display
from .processes import FOLLOWER, GAZEBO, NODE, Harness
from .tracking import follow_circle

_TARGETS = 4
_LAG = 0.03  # s
_LATENCY = 0.04  # s that a trajectory may take to arrive, on one machine
_ARRIVED = 1e-3  # reaches and rad
_RADIUS, _SPEED, _OFF_CIRCLE = 0.03, 0.05, 0.005  # reaches, reaches a second, and reaches
_SWING, _BALL, _PADDING = 1.0, 0.04, 0.01  # rad, and reaches
_RATE = 50  # targets a second


def _configurations(arm: ChainMechanism) -> Array:
    """The one farthest from a singularity comes last, because the stream starts there."""
    spread = np.random.default_rng(3).uniform(-0.9, 0.9, (100, arm.dof)) * arm.units
    q = (arm.seed(None) + spread).clip(arm.limits.lower, arm.limits.upper)
    q = (q[~arm.in_collision(q)] if has_shapes(arm.tree) else q)[:_TARGETS]
    return q[np.argsort([arm.solve(arm.fk(row), row).margin[0] for row in q])]


def _arrives(harness: Harness, arm: ChainMechanism, stamp: str, patience: float) -> bool:
    began, outcome = time.monotonic(), harness.outcome(stamp, patience)
    shift, turn = float(outcome["position_error"]), float(outcome["orientation_error"])
    print(
        f"  {outcome['status']} after {time.monotonic() - began:.1f} s, "
        f"{shift:.1e} m and {turn:.1e} rad off {outcome['reason']}"
    )
    return outcome["status"] == "arrived" and max(shift / arm.reach, turn) < _ARRIVED


def _reach(harness: Harness, arm: ChainMechanism, pose: Array) -> bool:
    answer = harness.ask(pose)
    print(f"Target at {pose[:3, 3].round(3)}: {answer['status']} {answer['reason']}")
    if answer["status"] != "ok":
        return False
    removed = ", ".join(
        f"{n} by {key.partition('_')[2]}" for key, n in answer.items() if key.startswith("rejected")
    )
    choice = np.round(json.loads(answer["choice"]), 3)
    print(f"  {answer['postures']} solutions; removed: {removed}\n  choice: {choice}")
    return _arrives(harness, arm, answer["stamp"], 10 + float(answer["duration"]))


def _obstacle(arm: ChainMechanism, q: Array) -> tuple[Sphere, Array] | None:
    """A ball that is clear of some configurations, and a goal behind it from the last of them."""
    for joint, way in product(range(arm.dof), (1, -1)):
        swing = way * _SWING * arm.units * np.eye(arm.dof)[joint]
        goal = (q[-1] + swing).clip(arm.limits.lower, arm.limits.upper)
        ball = Sphere(_BALL * arm.reach, arm.fk((q[-1] + goal) / 2)[:3, 3])
        wide = Scene({"ball": ball}, padding=2 * _RADIUS * arm.reach, self_check=False)
        if not arm.in_collision([arm.seed(None), goal, *q], wide).any():
            return ball, goal
    return None


def _go_round(harness: Harness, arm: ChainMechanism, ball: Sphere, goal: Array) -> bool:
    # Left free to flip to another solution, the arm might miss the ball in a straight move.
    cap = Parameter("selection.max_travel", value=(1.5 * _SWING * arm.units).tolist())
    harness.call(SetParameters, "set_parameters", parameters=[cap.to_parameter_msg()])
    states = harness.listen(JointState, "joint_states")
    print(f"A ball at {ball.pose[:3, 3].round(3)} lies across the way to the last target.")
    if not _reach(harness, arm, arm.fk(goal)):
        return False
    q = np.array([state.position[: arm.dof] for state in states.copy()])
    scene = Scene({"ball": ball}, self_check=False)
    touched, straight = (arm.in_collision(x, scene).sum() for x in (q, np.linspace(q[0], q[-1])))
    print(f"  {touched} of {len(q)} measured states touch it; {straight} of 50 on a straight move")
    return bool(straight and not touched)


def _stream(harness: Harness, arm: ChainMechanism, pose: Array) -> bool:
    if arm.rank < 6:
        print("The stream is left out, because this arm cannot hold its orientation on a circle.")
        return True
    radius, speed = _RADIUS * arm.reach, _SPEED * arm.reach
    print(
        f"A stream of {_RATE} targets a second, at {speed:.2f} m/s round a {radius:.2f} m radius:"
    )
    followed = follow_circle(harness, arm, pose, radius, speed, _RATE, laps=1)
    print(f"  tracking error {1e3 * followed.error:.2f} mm, {followed.lag:.2f} s behind the target")
    if not _arrives(harness, arm, followed.last_stamp, 10):
        return False
    print("The same circle, servoed through the trajectory controller:")
    ended = len(harness.outcomes)
    servoed = follow_circle(harness, arm, pose, radius, speed, _RATE, laps=1, servoed=True)
    print(f"  tracking error {1e3 * servoed.error:.2f} mm, {servoed.lag:.2f} s behind the target")
    harness.wait(lambda: len(harness.outcomes) > ended, "the servo to stop")
    return max(followed.error, servoed.error) < _OFF_CIRCLE * arm.reach


def _call_services(harness: Harness, arm: ChainMechanism, pose: Array) -> bool:
    if not find_spec("kinematics_node_interfaces"):
        print("The services are left out, because their types are not built.")
        return True
    from kinematics_node_interfaces.srv import SolveFK, SolveIK

    far = pose.copy()
    far[0, 3] += 3 * arm.reach
    near, beyond = harness.call(
        SolveIK, "solve_ik", poses=[*map(pose_message, (pose, far))]
    ).results
    error = np.abs(matrix_of(harness.call(SolveFK, "solve_fk").poses[0]) - pose).max()
    print(f"solve_ik lists {len(near.postures)} solutions; a far pose is {beyond.status}.")
    print(f"solve_fk finds the arm {error:.1e} off.")
    return bool(near.postures) and not beyond.postures and error < 2 * _ARRIVED


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("robot", nargs="?", default="ursula", help="a bundled arm or a file")
    parser.add_argument("--gazebo", action="store_true", help="drive an arm in Gazebo")
    source, gazebo = (options := parser.parse_args()).robot, options.gazebo
    try:
        arm = mechanism_of(load(source))
        if not isinstance(arm, ChainMechanism):
            raise KinematicsError(f"the demo drives arms, and {source} is a platform")
        prepare(arm)  # here, so that the nodes find everything compiled
        with Harness() as harness:
            given = {"robot.file": source, "simulation.lag": _LAG, "use_sim_time": gazebo}
            given["servo.max_expected_latency"] = _LATENCY
            given["simulation.gui"] = has_display()
            given["planning.self_check"] = has_shapes(arm.tree)
            q = _configurations(arm)
            if obstacle := _obstacle(arm, q):
                given["planning.objects.ball.sphere"] = obstacle[0].radius
                given["planning.objects.ball.xyz"] = obstacle[0].pose[:3, 3].tolist()
                given["planning.padding"] = _PADDING * arm.reach
            words = [w for name, x in given.items() for w in ("-p", f"{name}:={json.dumps(x)}")]
            for program in NODE, GAZEBO if gazebo else FOLLOWER:
                harness.start(program, *words, "-r", f"/clock:={harness.namespace}/clock")
            harness.connect(controller=True)
            lag = f"The servos of {arm.name} lag by {1e3 * _LAG:.0f} ms."
            print(f"{arm.name} stands in Gazebo." if gazebo else lag)
            poses = arm.fk(q)
            passed = (
                all(_reach(harness, arm, pose) for pose in poses)
                and _call_services(harness, arm, poses[-1])
                and _stream(harness, arm, poses[-1])
                and (not obstacle or _go_round(harness, arm, *obstacle))
            )
    except (KinematicsError, TimeoutError) as error:
        sys.exit(f"The demo failed: {error}")
    print("The arm reached every target." if passed else "The demo failed.")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
