import numpy as np
import pytest

import kinematics_node as kn
from benchmarks import two_arms
from kinematics_node.execution.requests import (
    JointTarget,
    Pause,
    Resume,
    Share,
    Stop,
    Target,
    Together,
)
from kinematics_node.execution.servoing.commands import JOG, Steer
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.motion.goals import JointGoal

from .pair import Pair, random_targets
from .rig import PAN, Rig

ARMS, JUDGE = two_arms.twin()
HOME = ARMS[0].named["home"]
OUT = np.radians([0, -40, 50, -100, -90, 0])  # Either arm then reaches past the middle.


def go(rig, q):
    return rig.submit(JointTarget(JointGoal(q), may_stream=False))


def down(x, y):
    return pose_from_rpy((x, y, 0.3), (np.pi, 0, 0))


def assert_no_contact(pair):
    assert not any(map(JUDGE.touches, pair.positions()))


def sweeps(**values):
    """Each arm swings through the middle, where they would meet."""
    pair = Pair(ARMS, [OUT - 1.3 * PAN] * 2, values=values)
    assert JUDGE.touches_along(np.array([np.tile(OUT + x * PAN, 2) for x in (-1.3, 1.3)]))
    first = go(pair.left, OUT + 1.3 * PAN)
    pair.run(0.05)
    return pair, first, go(pair.right, OUT + 1.3 * PAN)


def test_an_arm_waits_only_until_the_other_has_passed():
    pair, first, second = sweeps()
    pair.settle()
    assert [pair.ending(pair.left, first)[0], pair.ending(pair.right, second)[0]] == ["arrived"] * 2
    assert "the arm 'left' is on a way" in pair.right.warnings[0]
    assert pair.right.commands[0][0] < pair.left.outcomes[first][0][1]
    assert_no_contact(pair)


def test_arms_that_are_far_apart_do_not_wait():
    pair = Pair(ARMS, [HOME + 2 * PAN] * 2)
    requests = [go(rig, HOME + 4 * PAN) for rig in pair.rigs]
    pair.run(0.03)
    assert all(rig.answers[x][0].taken for rig, x in zip(pair.rigs, requests, strict=True))


@pytest.mark.parametrize("when", [0.3, 0.5, 0.7, 0.9, 1.1])
@pytest.mark.parametrize("how", ["stop", "pause", "stall"])
def test_no_contact_comes_of_an_arm_that_ends_early(how, when):
    pair, _, second = sweeps(**{"planning.wait_limit": 2.0})
    pair.run(when)
    if how == "stall":
        pair.left.blocked = True
    else:
        pair.left.submit(Stop() if how == "stop" else Pause())
    pair.run(5.0)
    pair.left.submit(Resume())
    pair.settle()
    assert pair.ending(pair.right, second)[0] in ("arrived", "blocked", "collision")
    assert_no_contact(pair)


def test_a_request_that_stays_blocked_is_refused_by_name_and_one_that_is_freed_goes():
    pair = Pair(
        ARMS, [ARMS[0].solve(down(0, 0), HOME).q[0], HOME], values={"planning.wait_limit": 1.0}
    )
    refused = pair.right.submit(Target(down(0, 0), may_stream=False))
    pair.run(1.2)
    status, reason = pair.ending(pair.right, refused)
    assert (status, "'left_" in reason) == ("blocked", True)
    freed = pair.right.submit(Target(down(0, 0), may_stream=False))
    pair.run(0.5)
    go(pair.left, HOME + 2 * PAN)
    pair.settle()
    assert pair.ending(pair.right, freed)[0] == "arrived"
    far = pair.left.submit(Target(down(3, 0), may_stream=False))
    pair.run(0.05)
    assert pair.ending(pair.left, far)[0] == "unreachable"
    assert_no_contact(pair)


def swapping():
    places = down(0.0, 0.15), down(0.0, -0.15)
    start = [arm.solve(place, HOME).q[0] for arm, place in zip(ARMS, places[::-1], strict=True)]
    pair = Pair(ARMS, start)
    assert not JUDGE.touches(np.concatenate(start))
    targets = [Target(place, may_stream=False) for place in places]
    return pair, [rig.submit(target) for rig, target in zip(pair.rigs, targets, strict=True)]


def test_arms_that_wait_for_each_other_move_together():
    pair, requests = swapping()
    pair.settle()
    for rig, request in zip(pair.rigs, requests, strict=True):
        assert "Waiting" in rig.warnings[0]
        assert pair.ending(rig, request)[0] == "arrived"
        np.testing.assert_allclose(rig.arm.fk(rig.q), request.pose, atol=0.005)
    assert_no_contact(pair)


def test_arms_set_off_together_although_the_node_stalls_between_their_parts(monkeypatch):
    pair, requests = swapping()
    begin = pair.left.executor.seat.begin

    def begin_and_stall(*arguments):
        move = begin(*arguments)
        for rig in pair.rigs:
            rig.run(0.06)
        return move

    monkeypatch.setattr(pair.left.executor.seat, "begin", begin_and_stall)
    pair.settle()
    endings = [pair.ending(*each)[0] for each in zip(pair.rigs, requests, strict=True)]
    assert endings == ["arrived"] * 2
    assert_no_contact(pair)


def test_an_arm_in_step_brakes_when_its_partner_stops_in_its_way():
    pair, requests = swapping()
    pair.run(0.2)
    assert pair.right.answers[requests[1]][0].taken
    pair.left.submit(Stop())
    pair.settle()
    name, reason = pair.ending(pair.right, requests[1])
    assert (name, "left" in reason) == ("collision", True)
    assert_no_contact(pair)


@pytest.mark.parametrize("stopped", [False, True])
def test_shares_of_one_move_begin_together_or_not_at_all(stopped):
    pair = Pair(ARMS, [HOME] * 2)
    go(pair.left, HOME + PAN)
    pair.run(0.2)

    def plan(starts):
        seeds = [[starts[name] for name in arm.joint_names] for arm in ARMS]
        return kn.plan_together(ARMS, ["upright"] * 2, seeds)

    whole = Together(two_arms.SIDES, plan)
    shares = [Share(whole), Share(whole)]
    for rig, share in zip(pair.rigs, shares, strict=True):
        rig.executor.submit(share)
    pair.run(0.1)
    if stopped:
        pair.left.submit(Stop())
    pair.settle()
    names = {pair.ending(rig, share)[0] for rig, share in zip(pair.rigs, shares, strict=True)}
    assert names == {"superseded" if stopped else "arrived"}
    np.testing.assert_allclose(
        pair.right.q, HOME if stopped else ARMS[1].named["upright"], atol=0.005
    )


def test_a_servo_and_another_arms_move_take_turns():
    pair = Pair(ARMS, [HOME + 2 * PAN] * 2)
    go(pair.left, HOME + 3 * PAN)
    for _ in range(20):
        pair.run(0.02)
        pair.right.executor.steer(Steer(JOG, 0.2 * PAN))
    assert pair.right.executor.servoing.report.status == "blocked"
    np.testing.assert_allclose(pair.right.q, HOME + 2 * PAN)


def test_random_targets_at_random_times():
    contacts, endings = random_targets(ARMS, JUDGE, 12, 0)
    assert not contacts
    assert all(true for _, _, true in endings)
    assert sum(name == "arrived" for name, _, _ in endings) >= 22, endings


def test_a_silent_sensor_stops_new_moves_but_not_the_running_one():
    rig = Rig()
    running = rig.target(rig.q + PAN, may_stream=False)
    rig.run(0.3)
    rig.silence = "the sensor 'camera' is silent"
    refused = rig.target(rig.q - PAN, may_stream=False)
    assert rig.answer_to(refused)[:2] == ("no_sensor", rig.silence)
    assert rig.outcome_of(running).name == "arrived"
