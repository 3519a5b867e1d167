"""Compiles every kernel before the tests, half of them in each of two processes."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import kinematics_node as kn
from kinematics_node.batch.csv_rows import write_rows
from kinematics_node.collision import checker
from kinematics_node.motion.cartesian import paths
from kinematics_node.planning import search
from kinematics_node.solvers.serial import closed_form


def arms():
    kn.load("ursula").prepare()
    paths.prepare(kn.load("ursula"))
    search.prepare()


def others():
    kn.Chain.from_dh(*np.random.default_rng(0).uniform(0.1, 1, (3, 7))).prepare()
    closed_form.solve.ready()
    write_rows.ready()
    checker.prepare()
    for name in "planar_3rrr", "hexapod":
        kn.load(name).prepare()


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for job in [pool.submit(arms), pool.submit(others)]:
            job.result()
