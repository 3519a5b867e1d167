"""`python -m kinematics_node.ros.gazebo_sim`."""

import sys

from ..errors import KinematicsError
from ..simulation.gazebo.installation import find_gazebo, isolate


def main() -> None:
    isolate()
    try:
        find_gazebo()  # before rclpy and Numba, whose libstdc++ is too old for Gazebo's bindings
    except KinematicsError as error:
        sys.exit(f"[FATAL] cannot start: {error}")
    from .running import run
    from .sim.gazebo_server import GazeboServer

    run(GazeboServer)


if __name__ == "__main__":
    main()
