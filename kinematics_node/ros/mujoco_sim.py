"""`python -m kinematics_node.ros.mujoco_sim`."""

from .sim.mujoco import main

if __name__ == "__main__":
    main()
