"""`python -m kinematics_node.ros.demo`."""

from ..harness.demo import main

if __name__ == "__main__":
    main()
