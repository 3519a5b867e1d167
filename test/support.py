"""What the tests share. `data/` holds the papers' examples, recomputed by other methods."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import kinematics_node as kn
from benchmarks import arms, problems
from kinematics_node.geometry import pose_from_rpy

ROOT = Path(__file__).parents[1]
SERIAL, A_PAIRS, PLATFORMS = (
    json.loads((ROOT / "test" / "data" / f"{name}.json").read_text())
    for name in ("serial_6r", "a_pair_chains", "platforms")
)
SCENES = problems.FOLDER
ELBOW_UP = np.radians([0, -70, 80, -100, -90, 0])  # of a UR5e


@cache
def robot(name):
    if not arms.available(name):
        pytest.skip(f"{name} is not in {arms.URDF}")
    return arms.load(name)


@cache
def scene_robot(name, ends=True):
    """An arm of the planning problems, with its SRDF and its collision meshes."""
    if not problems.available():
        pytest.skip(f"{name} is not in {SCENES}")
    urdf, srdf = problems.files(name)
    return kn.load(urdf, *problems.ENDS[name] * ends, srdf=srdf)


def urdf(name):
    robot(name)
    return arms.URDF / name


def chain_of(example, unit=1.0, **options):
    dh = example["dh"]
    a, d = np.multiply(dh["a"], unit), np.multiply(dh["d"], unit)
    return kn.Chain.from_dh(a, np.radians(dh["alpha_deg"]), d, **options)


def random_chain(random, joints="RRRRRR", **options):
    a, alpha, d = random.uniform(-1, 1, (3, len(joints)))
    return kn.Chain.from_dh(a, 3 * alpha, d, joints=joints, **options)


def random_pose(random, size=1.0):
    return pose_from_rpy(random.uniform(-size, size, 3), random.uniform(-3, 3, 3))


def shifted(pose, *offset):
    return pose_from_rpy(offset) @ pose


def gaps(found, wanted, period=2 * np.pi):
    """For each wanted posture, how far the nearest found one is, the short way round."""
    difference = np.atleast_2d(wanted)[:, None] - np.asarray(found)
    return np.abs((difference + period / 2) % period - period / 2).max(axis=2).min(axis=1)


def assert_sound(times, positions, velocities, accelerations, limits, jerk=True):
    """The shape that controllers need, and the limits, also by differences of the points."""
    steps, slack = np.diff(times)[:, None], 1 + 1e-5
    assert np.isfinite([positions, velocities, accelerations]).all()
    assert times[0] == 0
    assert (steps > 0).all()
    assert not velocities[-1].any()
    assert (limits.lower - 1e-7 <= positions).all()
    assert (positions <= limits.upper + 1e-7).all()
    for values, limit in (
        (velocities, limits.velocity),
        (accelerations, limits.acceleration),
        (np.diff(positions, axis=0) / steps, limits.velocity),
        (np.diff(velocities, axis=0) / steps, limits.acceleration),
        (np.diff(accelerations, axis=0) / steps * jerk, limits.jerk),
    ):
        assert (np.abs(values) <= limit * slack).all()
    mean = (velocities[1:] + velocities[:-1]) / 2
    assert (np.abs(np.diff(positions, axis=0) / steps - mean) <= limits.acceleration * steps).all()


def assert_sound_trajectory(trajectory, limits, jerk=True):
    assert_sound(*vars(trajectory).values(), limits, jerk)
