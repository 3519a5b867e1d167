"""Compiles every kernel before the tests, and finds the start systems that several need."""

import sys

import kinematics_node as kn
from kinematics_node.cli import main

if __name__ == "__main__":
    if code := main(["compile"]):
        sys.exit(code)
    for name in "ursula", "planar_3rrr", "hexapod":
        kn.load(name).prepare()
