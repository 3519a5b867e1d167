import time

import numpy as np
import pytest
from geometry_msgs.msg import Pose, PoseStamped, Vector3
from kinematics_node_interfaces.msg import Waypoint
from kinematics_node_interfaces.srv import PlanPath, SolveFK, SolveIK
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from kinematics_node.geometry import pose_from_rpy
from kinematics_node.harness.processes import Harness
from kinematics_node.ros.messages import matrix_of, point_message, pose_message

from ..support import ELBOW_UP, assert_sound, gaps, robot, shifted
from .support import START, UR, arrays, arrive, standing, with_follower


@pytest.fixture(scope="module")
def ur():
    with Harness() as harness:
        yield with_follower(harness, robot__file="ur5e", simulation__start=ELBOW_UP.tolist())


def test_solve_ik_serves_many_poses_and_solve_fk_takes_them_back(ur):
    poses = [pose_message(START), pose_message(shifted(START, 5, 0, 0)), Pose()]
    poses[2].orientation.w = 0.0
    answer = ur.call(SolveIK, "solve_ik", poses=poses, seed=JointState(position=ELBOW_UP + 0.1))
    assert [result.status for result in answer.results] == ["ok", "unreachable", "bad_request"]
    q = np.array([posture.q for posture in answer.results[0].postures])
    assert np.allclose(q[0], ELBOW_UP)
    assert gaps(q, UR.ik(START).q).max() < 1e-9
    state = JointState(name=answer.joint_names[::-1], position=q[5, ::-1].tolist())
    assert np.allclose(matrix_of(ur.call(SolveFK, "solve_fk", state=state).poses[0]), START)


def test_a_burst_of_calls_loses_none(ur):
    client = ur.client(SolveIK, "kinematics_node/solve_ik")
    calls = [client.call_async(SolveIK.Request(poses=[pose_message(START)])) for _ in range(200)]
    ur.wait(lambda: all(call.done() for call in calls), "every answer")
    assert {call.result().status for call in calls} == {"ok"}


def test_solve_ik_takes_the_other_goals(ur):
    pose = START @ pose_from_rpy((0, 0, 0), (0, 1, 0))
    for goal, columns in ("position", [3]), ("axis", [1, 3]):
        fields = {"poses": [pose_message(pose)], "goal": goal, "tool_axis": Vector3(y=1.0)}
        (result,) = ur.call(SolveIK, "solve_ik", **fields).results
        reached = UR.fk(result.postures[0].q)
        assert result.sampled
        assert np.allclose(reached[:, columns], pose[:, columns])


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"poses": [Pose()] * 10_001}, "1 to 10,000 poses"),
        ({"goal": "posn"}, "goal must be"),
        ({"seed": JointState(name=["knee"], position=[0.0])}, "knee"),
        ({"seed": JointState(name=["elbow_joint"], position=[float("inf")])}, "not finite"),
        ({"tolerance": -1.0}, "tolerance"),
    ],
)
def test_a_bad_request_is_refused(ur, fields, words):
    answer = ur.call(SolveIK, "solve_ik", **{"poses": [pose_message(START)], **fields})
    assert answer.status == "bad_request"
    assert words in answer.reason
    assert not answer.results


def test_a_slow_call_holds_up_nothing_else(ur):
    singular = [pose_message(UR.fk(np.zeros(6)))] * 120
    slow = ur.client(SolveIK, "kinematics_node/solve_ik").call_async(
        SolveIK.Request(poses=singular)
    )
    time.sleep(0.1)
    assert ur.call(SolveIK, "solve_ik", poses=singular[:1]).status == "ok"
    assert ur.ask(START)["status"] == "ok"
    assert not slow.done()
    ur.wait(slow.done, "the slow call", 120)
    assert len(slow.result().results) == 120


def test_a_path_is_planned_executed_and_stopped(ur):
    arrive(ur, ur.ask(START))
    end, via = shifted(START, 0.2, 0.1, 0), point_message(START[:3, 3] + (0.1, 0.2, 0))
    line = Waypoint(pose=pose_message(shifted(START, 0, 0.1, 0)))
    path = {
        "waypoints": [line, Waypoint(pose=pose_message(end), arc=True, via=via)],
        "from_seed": True,
    }
    time.sleep(0.1)
    ur.trajectories.clear()
    planned = ur.call(PlanPath, "plan_path", **path)
    assert planned.status == "ok"
    assert planned.fraction == 1
    assert not ur.trajectories
    assert_sound(*arrays(planned.trajectory), UR.limits, jerk=False)
    assert np.allclose(UR.fk(arrays(planned.trajectory)[1][-1]), end)
    assert ur.call(PlanPath, "plan_path", execute=True, tool_speed=0.05, **path).status == "ok"
    ur.wait(lambda: UR.fk(standing(ur))[1, 3] > START[1, 3] + 0.02, "the arm to set off")
    assert ur.call(PlanPath, "plan_path", execute=True, **path).status == "moving"
    assert ur.call(Trigger, "stop").success
    ur.wait(lambda: not any(ur.states[-1].velocity), "the arm to rest")
    assert UR.fk(standing(ur))[0, 3] < end[0, 3] - 0.05


def test_a_path_that_cannot_be_followed_says_how_far_and_why(ur):
    waypoints = [Waypoint(pose=pose_message(pose)) for pose in (START, shifted(START, -2, 0, 0))]
    answer = ur.call(PlanPath, "plan_path", waypoints=waypoints)
    assert answer.status == "unreachable"
    assert not answer.trajectory.points
    assert matrix_of(answer.failed_pose)[0, 3] == pytest.approx(
        START[0, 3] - 2 * answer.fraction, abs=1e-3
    )


@pytest.mark.parametrize(
    ("name", "move", "refused"),
    [
        ("planar_3rrr", ((0.01, 0.01, 0), (0, 0, 0.1)), {"plane": ((0, 0, 0.01), (0, 0, 0))}),
        (
            "hexapod",
            ((0.05, 0, 0.05), (0.1, 0, 0.2)),
            {
                "parallel singularity": ((0, 0, -0.1), (0, 0, 1.8)),
                "upper limit": ((0, 0, 0.4), (0, 0, 0)),
            },
        ),
    ],
)
def test_a_platform_is_driven_and_followed(harness, name, move, refused):
    platform = robot(name)
    poses = harness.listen(PoseStamped, "kinematics_node/platform_pose", keep=1)
    with_follower(harness, robot__file=name)
    harness.wait(
        lambda: poses and np.allclose(matrix_of(poses[-1].pose), platform.home), "the home pose"
    )
    for words, offset in refused.items():
        assert words in harness.ask(platform.home @ pose_from_rpy(*offset))["reason"]
    target = platform.home @ pose_from_rpy(*move)
    q = arrive(harness, harness.ask(target))
    harness.wait(
        lambda: np.allclose(matrix_of(poses[-1].pose), target, atol=1e-9), "the target pose"
    )
    modes = harness.call(SolveFK, "solve_fk").poses
    assert len(modes) == len(platform.assemblies(q)) > 1
    assert np.allclose(matrix_of(modes[0]), target)
    assert len(harness.trajectories) == 1
    assert_sound(*arrays(harness.trajectories[0]), platform.limits)


def test_an_a_pair_chain_is_driven(harness):
    arm, q = robot("robinson_6a"), np.linspace(0.1, 0.4, 6)
    with_follower(harness, robot__file="robinson_6a")
    answer = harness.ask(arm.fk(q))
    assert np.allclose(arm.fk(arrive(harness, answer)), arm.fk(q))
    assert int(answer["postures"]) == len(arm.ik(arm.fk(q)))
