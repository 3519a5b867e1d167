"""`python -m kinematics_node.ros.follower`."""

from .sim.follower import main

if __name__ == "__main__":
    main()
