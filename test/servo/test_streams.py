"""Poses that come late, seldom, or with noise."""

import numpy as np
import pytest

from benchmarks.servo import circle, on_circle, stream

from ..support import shifted
from .driving import PERIOD, Run


@pytest.mark.parametrize("period", [0.002, 0.01])
def test_on_the_circle_it_is_20_ms_behind_at_most(period):
    run = Run("ur5e", period=period)
    newest = stream(circle(run.poses[0]), 100, 8.0)
    run.each(lambda t: run.servo.pose(newest(t)), 8.0).assert_within()
    error, lag = on_circle(run.shifts, period)
    assert error < 5e-4
    assert -0.005 < lag < 0.02


@pytest.mark.parametrize(
    ("rate", "most_error"), [(10, 0.015), (30, 0.002), (100, 0.001), (1000, 0.001)]
)
def test_targets_with_jitter_give_smooth_motion(rate, most_error):
    # The benchmark's circle grazes the edge of the workspace, where a coarse stream is slowed.
    run = Run("ur5e", [3.4, -1.2, 1.4, -1.7, -1.5, 0.2] if rate == 10 else None)
    newest = stream(circle(run.poses[0]), rate, 8.0, jitter=min(0.3 / rate, 0.005))
    run.each(lambda t: run.servo.pose(newest(t)), 8.0).assert_within()
    speeds = np.linalg.norm(np.diff(run.shifts[1500:], axis=0), axis=1) / PERIOD
    assert np.abs(speeds / 0.25 - 1).max() < (0.35 if rate == 10 else 0.15)
    assert on_circle(run.shifts, PERIOD)[0] < most_error


@pytest.mark.parametrize("rate", [10, 30, 100, 1000])
def test_noise_on_a_standing_target_moves_the_tool_less(rate):
    run, random = Run("ur5e"), np.random.default_rng(0)
    start = run.poses[0]
    newest = stream(lambda _: shifted(start, *random.normal(0, 1e-3, 3)), rate, 20.0)
    run.each(lambda t: run.servo.pose(newest(t)), 20.0)
    targets = np.array([newest(k * PERIOD)[:3, 3] for k in range(10_000)]) - start[:3, 3]
    for measure in np.std, np.ptp, lambda x: np.linalg.norm(np.diff(x, axis=0), axis=1).sum():
        assert measure(run.shifts) < measure(targets)


@pytest.mark.parametrize("name", ["ur5e", "franka_panda.urdf"])
@pytest.mark.parametrize("distance", [0.001, 0.02, 0.25])
def test_a_jump_is_followed_in_a_line_and_not_overshot(name, distance):
    run = Run(name)
    start = run.poses[0]
    run.each(lambda _: run.servo.pose(start), 0.5)
    run.each(lambda _: run.servo.pose(shifted(start, 0, distance, 0)), 2.0).assert_within()
    assert run.shifts[:, 1].max() < distance * 1.01
    assert run.shifts[-1, 1] == pytest.approx(distance, abs=1e-6)
    assert run.off_line([0, 1, 0]) < 1e-4


def test_a_target_that_sets_off_and_stops_dead_is_reached():
    run = Run("ur5e")
    start = run.poses[0]
    newest = stream(lambda t: shifted(start, 0, 0.25 * min(t, 1.0), 0), 100, 3.0)
    run.each(lambda t: run.servo.pose(newest(t)), 3.0)
    assert (run.shifts[:500, 1] - 0.25 * PERIOD * np.arange(500)).max() < 0.008
    assert run.shifts[-1, 1] == pytest.approx(0.25, abs=1e-6)
    assert run.shifts[:, 1].max() < 0.28
