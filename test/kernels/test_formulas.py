"""One source at several widths, and on processors with fewer lanes."""

import os
import platform
import subprocess
import sys

import numba
import numpy as np
import pytest

from kinematics_node.analysis import completeness
from kinematics_node.kernels.elementary import cos_sin
from kinematics_node.kernels.formulas import formula
from kinematics_node.kernels.lanes import bits, larger, read, root, store, where, widest
from kinematics_node.kernels.traced import Complex
from kinematics_node.solvers.serial import closed_form, elimination
from kinematics_node.solvers.serial.loop import fast_solver

from ..support import robot


def compiled(function):
    """A function that runs a formula of two arrays."""
    registered = formula(function)

    def run(given, results):
        registered(given, results)

    return numba.njit(run)


@pytest.mark.parametrize("width", [1, 4, 8])
def test_a_formula_computes_what_numpy_does(width):
    def mix(given, results):
        x, y, z = (read(given, i * width, width) for i in range(3))
        quotient = (Complex(x, y) * 1j - 2.0) / Complex(z, 1.0)
        values = 0.0 * x + 1.0 * y - x * z, where(x < y, root(abs(z)), larger(x, -z)), quotient.imag
        for i, value in enumerate(values):
            store(results, i * width, value)

    x, y, z = given = np.random.default_rng(width).normal(size=(3, width))
    results = np.empty(3 * width)
    compiled(mix)(given.ravel(), results)
    chosen = np.where(x < y, np.sqrt(np.abs(z)), np.maximum(x, -z))
    wanted = y - x * z, chosen, (((x + 1j * y) * 1j - 2) / (z + 1j)).imag
    assert np.allclose(results, np.ravel(wanted), rtol=1e-14, atol=1e-15)


@pytest.mark.parametrize(
    "condition",
    [
        lambda x: x > 0.0,
        lambda x: x == 0.0,
        lambda x: x != 0.0,
        lambda x: x in {0.0},
        lambda x: Complex(x, x),
        lambda x: Complex(x, x) == 0,
        lambda x: bits(x > 0.0),
        lambda x: bits(x > 0.0) == 1,
    ],
)
def test_a_formula_cannot_branch_on_a_number(condition):
    def branching(given, results):
        results[0] = 1.0 if condition(given[0]) else 2.0

    with pytest.raises(Exception, match="cannot branch"):
        compiled(branching)(np.ones(1), np.ones(1))


def test_sines_and_cosines_are_right_to_the_last_digits():
    def both(given, results):
        for i, value in enumerate(cos_sin(read(given, 0, 8))):
            store(results, 8 * i, value)

    run, results = compiled(both), np.empty(16)
    angles = [*np.random.default_rng(0).uniform(-20, 20, 800), *np.pi / 4 * np.arange(-8, 8)]
    for x in np.reshape(angles, (-1, 8)):
        run(x, results)
        assert results == pytest.approx(np.append(np.cos(x), np.sin(x)), abs=4e-16)


@pytest.mark.parametrize(
    ("module", "names"),
    [(closed_form, ("ur5e", "puma560")), (elimination, ("ursula", "fanuc_arc_mate"))],
    ids=["closed form", "elimination"],
)
def test_one_four_and_eight_poses_at_a_time_agree_to_the_last_bit(module, names):
    other = 12 - widest()
    kernels = module.solve, module.solve_many, fast_solver(module.METHOD, other, f"solve_{other}")
    for arm in map(robot, names):
        random, fast, serial = np.random.default_rng(0), arm.internal.fast, arm.internal.serial
        postures = [*random.uniform(-3, 3, (950, 6)), *completeness.right_angles(arm, 53, random)]
        poses, results = arm.fk(random.permutation(postures)), []
        poses[5, 0, 3], poses[9, 1, 1] = 100 * arm.reach, np.nan
        for kernel in kernels:
            rows, counts = np.empty((len(poses) * fast.most, 8)), np.empty(len(poses), np.int64)
            kernel(serial.table, serial.scale, fast.cuts, poses.reshape(-1, 4), rows, counts)
            results.append(np.append(rows, counts))
        assert (counts > 0).sum() > 940
        assert all(np.array_equal(results[0], x, equal_nan=True) for x in results[1:])


ON_AN_OLD_PROCESSOR = """
import numpy as np, kinematics_node as kn
for name in "ur5e", "ursula":
    arm = kn.load(name)
    q = np.random.default_rng(0).uniform(-3, 3, (300, 6))
    many = arm.ik_batch(arm.fk(q))
    gaps = np.abs(np.sin((many.q - q[:, None]) / 2)).max(axis=2)
    print(np.nanmin(gaps, axis=1).max() < 1e-7, np.nanmax(many.residual) < 1e-10)
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86-64 has levels")
def test_a_processor_without_avx_or_fused_products_finds_each_posture(tmp_path):
    named = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
    env = {**os.environ, **named, "KINEMATICS_NODE_CACHE": str(tmp_path)}
    command = [sys.executable, "-c", ON_AN_OLD_PROCESSOR]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["True"] * 4
