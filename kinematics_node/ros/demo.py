"""`python -m kinematics_node.ros.demo`, which is another name for the harness's demo."""

import runpy

if __name__ == "__main__":
    runpy.run_module("kinematics_node.harness.demo", run_name="__main__")
