"""Single moves, stops, pauses and the speed override, on a fake clock."""

import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.execution.jobs import Planning
from kinematics_node.execution.moves import Phase
from kinematics_node.execution.requests import Motion, Path, Pause, Resume, Stop, Target

from ..support import shifted
from .rig import PAN, UR, Q, Rig

WAYS = "topic", "state", "action"
FAR = Q + 2.5 * PAN
ELSEWHERE = Q + np.array([2.5, 0.3, -0.5, 0.4, 0.6, -1.0])


def under_way(rig, goal=FAR):
    request = rig.target(goal)
    rig.until(lambda: rig.q[0] > Q[0] + 0.2)
    return request


def square(side=0.15):
    corners = (0, side, 0), (0, side, side), (0, 0, side)
    return Path([shifted(UR.fk(Q), *corner) for corner in corners], from_seed=True)


def off_path(rig, plan):
    """How far the set point has been from a plan's curve in joint space."""
    times = np.linspace(0, plan.trajectory.duration, 20_000)
    curve = np.array(
        [np.interp(times, plan.trajectory.times, x) for x in plan.trajectory.positions.T]
    )
    return max(np.abs(curve.T - q).max(axis=1).min() for q in rig.motion()[0][::10])


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("lag", [0, 0.03, 0.12])
def test_a_move_arrives(way, lag):
    rig = Rig(way, lag=lag, jitter=2e-4, delay=0.1)
    assert rig.outcome_of(rig.target(ELSEWHERE)).name == "arrived"
    assert np.abs(rig.q - ELSEWHERE).max() < 5e-3
    assert max(rig.steps) < 1e-3
    assert (rig.executor.phase, rig.warnings) == (Phase.IDLE, [])


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("scale", [1.0, 0.2])
def test_a_stop_continues_the_commanded_motion(way, scale):
    rig = Rig(way)
    rig.controller.scale = scale
    move, stop = under_way(rig), rig.submit(Stop())
    rig.steps.clear()
    assert (rig.outcome_of(move).name, rig.outcome_of(stop).name) == ("replaced", "stopped")
    assert max(rig.steps) < (1e-5 if scale == 1 else 3e-3)
    assert rig.q[0] < FAR[0] - 0.9


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("wait", [0.0, 0.002, 0.02])
def test_what_was_asked_before_a_stop_never_moves_the_arm(way, wait):
    for make in square, lambda: Target(UR.fk(FAR)):
        rig = Rig(way, thinking=1.0)
        earlier = [rig.submit(make()) for _ in range(40)]
        rig.run(wait)
        rig.submit(Stop())
        rig.settle()
        assert {rig.answer_to(request).status for request in earlier} == {"superseded"}
        assert np.array_equal(rig.positions, [Q] * len(rig.positions))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("make", [square, lambda: Target(UR.fk(ELSEWHERE))])
@pytest.mark.parametrize("moment", [0.05, 0.25, 0.4])
def test_a_pause_brakes_on_the_path_and_resume_goes_on(way, make, moment):
    rig = Rig(way, delay=0.05, jitter=1e-4)
    plan = rig.answer_to(move := rig.submit(make())).plan
    rig.run(moment)
    rig.submit(Pause())
    rig.run(3.0)
    assert (rig.executor.phase, rig.outcomes[move]) == (Phase.PAUSED, [])
    assert not rig.motion(rig.time - 1.5)[1].any()
    assert np.abs(rig.q - plan.trajectory.positions[-1]).max() > 0.02
    assert rig.answer_to(rig.target(Q)).status == "paused"
    assert rig.answer_to(rig.submit(Resume())).status == "ok"
    assert rig.outcome_of(move).name == "arrived"
    assert off_path(rig, plan) < 1e-3
    assert max(rig.loads()) < 1.05


@pytest.mark.parametrize("cleared", [False, True])
def test_resume_checks_the_scene_as_it_is_then(cleared):
    rig = Rig()
    move = rig.target(goal := Q + 3 * PAN)
    rig.run(0.2)
    rig.submit(Pause())
    rig.run(1.5)
    rig.change_scene({"post": kn.Sphere(0.05, UR.fk(goal - 0.3 * PAN)[:3, 3])})
    rig.run(0.5)
    if cleared:
        rig.change_scene({})
    held, answer = rig.q, rig.answer_to(rig.submit(Resume()))
    assert answer.status == ("ok" if cleared else "collision")
    assert rig.outcome_of(move).name == ("arrived" if cleared else "collision")
    rig.settle()
    assert rig.q == pytest.approx(goal if cleared else held, abs=1e-3)


@pytest.mark.parametrize(("ahead", "delay"), [(1.05, 0.0), (1.6, 0.1)])
def test_the_margin_gives_way_only_where_it_would_cause_a_contact(ahead, delay):
    rig = Rig(lag=0, delay=delay)
    move = rig.target(Q + 3.1 * PAN)
    rig.until(lambda: rig.q[0] > Q[0] + 0.8)
    rig.change_scene({"post": kn.Sphere(0.05, UR.fk(rig.q + ahead * PAN)[:3, 3])})
    assert rig.outcome_of(move).name == "collision"
    rig.settle()
    assert UR.clearance(rig.q, rig.cell_scene).distance > 0
    assert max(rig.steps) < 1e-5


@pytest.mark.parametrize("way", WAYS)
def test_with_replanning_the_arm_goes_round_a_new_obstacle_without_stopping(way):
    rig = Rig(way, delay=0.05, thinking=0.03, values={"planning.replan": True})
    move = rig.target(goal := Q + 3.1 * PAN)
    rig.until(lambda: rig.q[0] > Q[0] + 0.3)
    rig.change_scene({"post": kn.Sphere(0.08, UR.fk(goal - 0.8 * PAN)[:3, 3])})
    since = rig.time
    assert rig.outcome_of(move).name == "arrived"
    assert len(rig.answers[move]) == len(rig.outcomes[move]) == 1
    assert rig.q == pytest.approx(goal, abs=5e-3)
    q, v, _ = rig.motion(since)
    assert not UR.in_collision(q, rig.cell_scene).any()
    assert np.linalg.norm(v[np.abs(q - goal).max(axis=1) > 0.2], axis=1).min() > 0.3
    assert max(rig.loads()) < 1.01
    assert max(rig.steps) < 1e-5


@pytest.mark.parametrize(("place", "thinking"), [(3.1, 0.0), (1.9, 0.0), (2.7, 0.3)])
def test_a_blocked_goal_a_near_obstacle_or_a_slow_search_makes_it_brake_in_time(place, thinking):
    rig = Rig(lag=0, values={"planning.replan": True})
    move = rig.target(Q + 3.1 * PAN)
    rig.until(lambda: rig.q[0] > Q[0] + 0.8)
    rig.change_scene({"post": kn.Sphere(0.05, UR.fk(Q + place * PAN)[:3, 3])})
    start = rig.start
    rig.start = lambda job: rig.later(thinking * isinstance(job, Planning), start, job)
    assert rig.outcome_of(move).name == "collision"
    rig.settle()
    assert not UR.in_collision(rig.motion()[0], rig.cell_scene).any()


def test_an_obstacle_that_comes_while_a_move_is_planned_stops_it():
    for seed in range(6):
        rig = Rig(thinking=0.1, seed=seed)
        move = rig.target(goal := Q + 3 * PAN)
        rig.run(0.004)
        rig.change_scene({"post": kn.Sphere(0.05, UR.fk(goal)[:3, 3])})
        rig.settle()
        assert "collision" in (
            rig.answers[move][0].status,
            *(o[0].name for o in rig.outcomes[move]),
        )
        assert rig.q[0] < goal[0] - 1


@pytest.mark.parametrize("way", WAYS)
def test_the_override_acts_on_the_running_move_within_the_limits(way):
    rig = Rig(way, delay=0.05, values={"motion.velocity_scale": 0.25})
    plan = rig.answer_to(move := rig.target(Q + 3 * PAN)).plan
    cruise = np.abs(plan.trajectory.velocities).max()
    for share in 1.0, 0.3, 0.0, 0.7, 0.05, 1.0:
        rig.configure(speed_override=share)
        rig.run(0.8)
        assert rig.controller.set_point.velocity[0] == pytest.approx(share * cruise, abs=1e-6)
    assert rig.outcome_of(move).name == "arrived"
    assert max(rig.loads()) < 1.01


def test_a_new_move_keeps_the_override_and_the_path():
    rig = Rig(values={"motion.speed_override": 0.25})
    plan = rig.answer_to(move := rig.submit(square())).plan
    assert rig.until(lambda: rig.outcomes[move]) == pytest.approx(
        4 * plan.trajectory.duration, abs=0.3
    )
    assert off_path(rig, plan) < 1e-3
    rig.configure(speed_override=0.0)
    assert rig.answer_to(rig.target(Q)).status == "paused"


@pytest.mark.parametrize("way", WAYS)
def test_a_canceled_request_ends_once_the_arm_rests(way):
    rig = Rig(way)
    rig.executor.cancel(move := under_way(rig))
    assert rig.outcome_of(move).name == "canceled"
    assert not rig.controller.set_point.moving
    assert rig.q[0] < FAR[0] - 0.05


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("fault", [{"blocked": True}, {"active": False}])
def test_an_arm_that_does_not_move_has_not_arrived(way, fault):
    rig = Rig(way, **fault)
    answer = rig.answer_to(move := rig.target(FAR))
    if way == "action" and "active" in fault:
        assert answer.status == "no_controller"
    else:
        assert rig.outcome_of(move).name == "not_followed"
    rig.blocked, rig.active = False, True
    rig.run(1.0)
    assert rig.outcome_of(rig.target(Q + 0.5 * PAN)).name == "arrived"


@pytest.mark.parametrize("way", WAYS)
def test_a_stop_that_is_lost_with_its_repeats_is_sent_again(way):
    rig = Rig(way, repeated_loss=3, values={"motion.velocity_scale": 0.2})
    under_way(rig)
    rig.loss, stop = 1.0, rig.submit(Stop())
    rig.run(0.05)
    rig.loss = 0.0
    assert rig.outcome_of(stop).name == "stopped"
    assert rig.q[0] < Q[0] + 0.7
    assert max(rig.steps) < 1e-3


@pytest.mark.parametrize("offset", [-3.0, 0.4, 1e4])
def test_clocks_that_differ_get_no_stamps_and_one_warning(offset):
    rig = Rig(offset=offset, values={"motion.use_state_stamps": False, "motion.state_timeout": 5.0})
    for goal in FAR, Q:
        assert rig.outcome_of(rig.target(goal)).name == "arrived"
    assert not any(command.stamp for _, command in rig.commands)
    assert len(rig.warnings) == 1


def test_a_bug_is_a_fault_with_its_traceback_and_the_next_request_is_served(caplog):
    class Broken(Motion):
        def plan(self, cell, planner, start):
            raise ValueError("a slip")

    rig = Rig(expects_faults=True)
    assert rig.answer_to(rig.submit(Broken())).status == "fault"
    assert "Traceback" in caplog.text
    assert "a slip" in caplog.text
    assert rig.outcome_of(rig.target(FAR)).name == "arrived"
