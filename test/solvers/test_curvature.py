"""The derivatives that lead to the nearest pose, against differences of plain poses."""

import numba
import numpy as np
import pytest

from kinematics_node.kernels.lanes import as_lanes, room_for_lanes
from kinematics_node.model.kinematics import AXIS, POSE, POSITION, pose_errors
from kinematics_node.model.serial import Joint, Serial
from kinematics_node.solvers.numeric.curvature import derivatives
from kinematics_node.solvers.numeric.problem import Problem
from kinematics_node.solvers.numeric.strides import SCOUTS

from ..support import random_pose

WEIGHT, STEP = 0.3, 1e-4
# A hinge, a slide, an A-pair, a screw, and a joint that mimics the first.
JOINTS = Joint(0, 1), Joint(1, 0, 1), Joint(2, 1, 0, 0.4), Joint(3, 1, 0.2), Joint(0, -0.7)
in_lanes = as_lanes(SCOUTS)


@numba.njit
def fill(task, rows, hessian):
    derivatives(task, WEIGHT, in_lanes(rows)[0], in_lanes(rows)[1], in_lanes(hessian))


@pytest.mark.parametrize("goal", [POSE, AXIS, POSITION])
def test_the_gradient_and_the_hessian_are_those_of_the_error(goal):
    random = np.random.default_rng(goal)
    serial = Serial(np.array([random_pose(random) for _ in range(6)]), JOINTS)
    problem, steps = Problem(serial, goal, 4, random_pose(random, 3), 1e-9), STEP * np.eye(4)

    def error(q):
        shift, turn = pose_errors(serial.frames(q * serial.units)[-1], problem.pose, goal)
        return ((shift / serial.scale) ** 2 + WEIGHT * turn**2) / 2

    def slopes(function, q):
        return np.array([function(q + step) - function(q - step) for step in steps]) / (2 * STEP)

    rows, hessian = room_for_lanes((2, 4), SCOUTS), room_for_lanes((4, 4), SCOUTS)
    rows[0] = random.uniform(-2, 2, (4, SCOUTS))
    fill((serial.table, 4, goal, problem.task[2]), rows, hessian)
    for lane, q in enumerate(rows[0].T):
        assert rows[1, :, lane] == pytest.approx(slopes(error, q), abs=1e-6)
        expected = slopes(lambda x: slopes(error, x), q)
        assert np.tril(hessian[..., lane]) == pytest.approx(np.tril(expected), abs=1e-4)
