"""The real node and a follower, as processes over DDS. It fails if the arm does not arrive."""

import argparse
import json
import sys
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..checks import Array
from ..description.loading import load
from ..errors import KinematicsError
from ..geometry.lines import screw_of
from ..geometry.poses import inverse
from ..robots import Chain
from .messages import matrix_of, pose_message
from .rig import FOLLOWER, NODE, Rig

_TARGETS = 4
_ARRIVED = 1e-6  # reaches and rad


def _postures(arm: Chain) -> Array:
    lower, upper = arm.limits.lower, arm.limits.upper
    spread = np.random.default_rng(3).uniform(-0.9, 0.9, (_TARGETS, arm.dof)) * arm._units
    return (arm._seed(None) + spread).clip(lower, upper)


def _reach(rig: Rig, arm: Chain, pose: Array) -> bool:
    answer = rig.ask(pose)
    print(f"Target at {pose[:3, 3].round(3)}: {answer['status']} {answer['reason']}")
    if answer["status"] != "ok":
        return False
    removed = ", ".join(
        f"{answer[f'rejected_{f}']} by {f}" for f in ("limits", "singular", "travel")
    )
    choice = np.array(json.loads(answer["choice"]))
    print(f"  {answer['postures']} postures; removed: {removed}\n  choice: {choice.round(3)}")

    def standing() -> Array:
        return np.array(rig.states[-1].position[: arm.dof])

    patience = 10 + float(answer["duration"])
    rig.wait(lambda: np.abs(standing() - choice).max() < 1e-12, "the arm to arrive", patience)
    error = inverse(pose) @ arm.fk(standing())
    shift, turn = float(np.linalg.norm(error[:3, 3])), screw_of(error).angle
    print(
        f"  arrived after {float(answer['duration']):.1f} s, {shift:.1e} m and {turn:.1e} rad off"
    )
    return max(shift / arm.reach, turn) < _ARRIVED


def _call_services(rig: Rig, pose: Array) -> bool:
    if not find_spec("kinematics_node_interfaces"):
        print("The services are left out, because their types are not built.")
        return True
    from kinematics_node_interfaces.srv import SolveFK, SolveIK

    postures = rig.call(SolveIK, "solve_ik", poses=[pose_message(pose)]).results[0].postures
    error = np.abs(matrix_of(rig.call(SolveFK, "solve_fk").poses[0]) - pose).max()
    print(f"solve_ik lists {len(postures)} postures; solve_fk finds the arm {error:.1e} off.")
    return bool(postures) and error < _ARRIVED


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("robot", nargs="?", default="ursula", help="a bundled arm or a file")
    source = parser.parse_args().robot
    try:
        arm: Any = load(source)
        if not isinstance(arm, Chain):
            raise KinematicsError(f"the demo drives arms, and {source} is a platform")
        with Rig() as rig:
            for program in NODE, FOLLOWER:
                rig.start(program, "-p", f"robot.file:={json.dumps(source)}")
            rig.connect()
            rig.wait(lambda: rig.states, "the follower")
            poses = arm.fk(_postures(arm))
            passed = all(_reach(rig, arm, pose) for pose in poses) and _call_services(
                rig, poses[-1]
            )
            poses[0, 0, 3] += 3 * arm.reach
            passed = passed and not _reach(rig, arm, poses[0])
    except (KinematicsError, TimeoutError) as error:
        sys.exit(f"The demo failed: {error}")
    print("The arm reached every target within its reach." if passed else "The demo failed.")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
