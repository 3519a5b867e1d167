import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from transforms3d import euler

import kinematics_node as kn
from kinematics_node import geometry as g

from ..solvers.test_platforms import planar

NEAR_SPECIAL = st.builds(
    lambda k, offset: k * np.pi / 2 + offset, st.integers(-2, 2), st.sampled_from([0, 1e-7, -1e-12])
)
ANGLES = st.tuples(*[st.floats(-3.2, 3.2) | NEAR_SPECIAL] * 3)
POINTS = st.tuples(*[st.integers(-50, 50).map(lambda k: k / 10)] * 3)
POSES = st.builds(g.pose_from_rpy, POINTS, ANGLES)


@given(ANGLES)
def test_rotations_follow_tf_transformations(rpy):
    try:
        from tf_transformations import quaternion_from_euler
    except ImportError:

        def quaternion_from_euler(*angles):
            return np.roll(euler.euler2quat(*angles, "sxyz"), -1)

    pose, quaternion = g.pose_from_rpy((0, 0, 0), rpy), quaternion_from_euler(*rpy)
    assert np.allclose(pose[:3, :3], euler.euler2mat(*rpy, "sxyz"))
    assert np.allclose(g.pose_from_quaternion((0, 0, 0), quaternion), pose)
    assert abs(g.quaternion_of(pose) @ quaternion) == pytest.approx(1)
    assert np.allclose(g.pose_from_rpy((0, 0, 0), g.rpy_of(pose)), pose, atol=1e-14)


@given(POSES, POSES)
def test_study_parameters_compose_and_invert_as_poses_do(a, b):
    x, y = g.study_of(a), g.study_of(b)
    assert abs(x[:4] @ x[4:]) < 1e-14
    assert np.allclose(g.pose_from_study(-3 * x), a)
    assert np.allclose(g.pose_from_study(g.dual_product(x, y)), a @ b)
    assert np.allclose(g.pose_from_study(g.dual_conjugate(x)) @ a, np.eye(4))


@given(POSES)
def test_every_pose_is_a_screw_that_keeps_its_axis(pose):
    screw = g.screw_of(pose)
    size = 1 + np.abs(screw.axis).max()
    assert np.allclose(g.pose_from_screw(*screw), pose, atol=1e-7)
    assert np.allclose(g.moved_line(pose, screw.axis), screw.axis, atol=1e-7 * size)


@given(POSES)
def test_lines_move_with_their_points_and_keep_their_mutual_moment(pose):
    ends = np.array([[0, 0, 0], [1, 0, 0], [0, 0, 2], [1, 1, 2]])
    first, second = g.line_through(*ends[:2]), g.line_through(*ends[2:])
    moved = ends @ pose[:3, :3].T + pose[:3, 3]
    assert np.allclose(g.moved_line(pose, second), g.line_through(*moved[2:]))
    moment = g.mutual_moment(g.moved_line(pose, first), g.moved_line(pose, second))
    assert moment == pytest.approx(-2 * np.sin(np.pi / 4))


def test_the_planar_mapping_has_no_trouble_with_a_half_turn():
    assert np.allclose(g.planar_image_of(planar(2, 4, 180)), [0, 1, 2, -1])
    assert np.allclose(g.pose_from_planar_image([0, 3, 6, -3]), planar(2, 4, 180))
    with pytest.raises(kn.InputError, match="plane"):
        g.planar_image_of(g.pose_from_rpy((0, 0, 1)))
    with pytest.raises(kn.InputError, match="Study quadric"):
        g.pose_from_study([1, 0, 0, 0, 1, 0, 0, 0])
