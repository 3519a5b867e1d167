"""`solve_batch` gives what single calls give."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.analysis.completeness import random_postures, right_angles

from ..support import robot

POST = kn.Scene({"post": kn.Cylinder(0.1, 2.0, (0.4, 0.0, 0.0))}, self_check=False)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ur5e", {}),
        ("ur5e", {"goal": "axis", "tool_axis": (1, 0, 0)}),
        ("ur5e", {"scene": POST}),
        ("abb_irb2400.urdf", {"selection": kn.Selection(metric="time", max_travel=1.0)}),
        ("abb_irb2400.urdf", {"selection": kn.Selection(branch="seed")}),
        ("ursula", {}),
        ("franka_panda.urdf", {}),
        ("widowx250.urdf", {}),
    ],
)
def test_each_row_is_the_first_of_a_single_call(name, options):
    arm, random = robot(name), np.random.default_rng(0)
    q = np.vstack([random_postures(arm, 600, random, limited=True), right_angles(arm, 10, random)])
    sizes = random.choice([0.0, 0.02, 1.0], (len(q), 1))
    seeds = (q + sizes * random.normal(size=q.shape)).clip(arm.limits.lower, arm.limits.upper)
    poses = arm.fk(q)
    poses[::50, 0, 3] += 3 * arm.reach
    batch = arm.solve_batch(poses, seeds, **options)
    singles = [arm.solve(pose, seed, **options) for pose, seed in zip(poses, seeds, strict=True)]
    firsts = [best.q[0] if len(best) else np.full(arm.dof, np.nan) for best in singles]
    assert np.allclose(batch.q, firsts, rtol=0, atol=1e-7, equal_nan=True)
    assert list(batch.status) == [best.status for best in singles]
    assert np.array_equal(batch.status == kn.Status.OK, batch.solved)
    assert "out of reach" in batch.reason[0]


def test_one_seed_serves_all_and_a_bad_pose_is_named():
    arm = robot("ur5e")
    poses = arm.fk(arm.named["home"] + 0.1 * np.arange(3)[:, None])
    assert np.allclose(arm.fk(arm.solve_batch(poses, arm.named["home"]).q), poses)
    assert len(arm.solve_batch(poses[:0])) == 0
    poses[2, :3, :3] *= 2
    with pytest.raises(kn.InputError, match=r"poses\[2\]"):
        arm.solve_batch(poses)
    with pytest.raises(kn.InputError, match="seeds must be a 3x6"):
        arm.solve_batch(poses, np.zeros((2, 6)))


def test_threads_that_solve_at_once_do_not_get_each_others_counts():
    arm = robot("ur5e")
    near = arm.fk(arm.named["home"])
    far = kn.geometry.pose_from_rpy((3, 0, 0))

    def counts(pose):
        return {len(arm.ik(pose)) for _ in range(30_000)}

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(counts, [near, far] * 2)) == [{8}, {0}] * 2
