"""Pilz's commands, alone and as sequences."""

import numpy as np
import pytest
from moveit_msgs import action, msg, srv
from rclpy.action import ActionClient

from kinematics_node.geometry import pose_from_rpy

from ..motion.test_cartesian import off_lines
from ..support import shifted
from .panda_cell import FINGER, READY
from .support import arrays, standing
from .test_move_group import PAN, apply, at, call, cell, joints, move, running, sent  # noqa: F401
from .test_scene import box

pytestmark = pytest.mark.usefixtures("cell")


@pytest.fixture
def node(request):
    return request.getfixturevalue("cell")


def item(planner_id, goal, blend=0.0, **fields):
    fields = {"group_name": "panda_arm", "max_velocity_scaling_factor": 0.2, **fields}
    request = msg.MotionPlanRequest(planner_id=planner_id, goal_constraints=[goal], **fields)
    return msg.MotionSequenceItem(req=request, blend_radius=blend)


def point(name, pose):
    return msg.Constraints(name=name, position_constraints=at(pose).position_constraints)


def planned(node, *items):
    request = msg.MotionSequenceRequest(items=list(items))
    return call(node, srv.GetMotionSequence, "plan_sequence_path", request=request).response


def test_lin_keeps_the_named_link_on_a_line_at_the_scaled_speed(node):
    arm = node.arm.with_tool(pose_from_rpy((0, 0, 0.0584), (0, 0, -np.pi / 4)))
    assert (
        move(node, joints([0.0], [FINGER]), group_name="hand", planner_id="PTP").error_code.val == 1
    )
    start = arm.fk(READY)
    end = shifted(start, 0.1, 0.2, 0) @ pose_from_rpy((0, 0, 0), (0.3, 0, 0))
    goal = at(end, link="panda_leftfinger")
    result = move(node, goal, planner_id="LIN", max_velocity_scaling_factor=0.2)
    assert result.error_code.val == 1, result.error_code
    times, q, *_ = arrays(result.planned_trajectory.joint_trajectory)
    tips = arm.fk(q[:, :7])
    assert off_lines(tips, [start, end]) < 2e-4
    speeds = np.linalg.norm(np.diff(tips[:, :3, 3], axis=0), axis=1) / np.diff(times)
    assert 0.15 < speeds.max() < 0.2001
    assert np.allclose(arm.fk(standing(node, 7)), end, atol=1e-3)


@pytest.mark.parametrize("kind", ["center", "interim"])
def test_circ_goes_round_its_centre(node, kind):
    centre = shifted(node.arm.fk(READY), 0.1, 0, 0)
    via = centre if kind == "center" else shifted(centre, -0.06, 0.08, 0)
    goal = at(shifted(centre, 0, 0.1, 0))
    reply = planned(node, item("CIRC", goal, path_constraints=point(kind, via)))
    assert reply.error_code.val == 1, reply.error_code
    away = (node.arm.fk(arrays(reply.planned_trajectories[0].joint_trajectory)[1]) - centre)[
        :, :3, 3
    ]
    assert np.abs(np.linalg.norm(away, axis=1) - 0.1).max() < 1e-3
    assert away[:, 0].max() < 1e-3


@pytest.mark.parametrize("off", [(0, 0, 0), (0, 2e-4, 0), (0, 0, -2e-4), (0.003, 0, 0)])
def test_noise_does_not_choose_the_plane_of_a_half_circle(node, off):
    here = node.arm.fk(READY)
    centre = point("center", shifted(here, *np.add((0.05, 0, 0), off)))
    reply = planned(node, item("CIRC", at(shifted(here, 0.1, 0, 0)), path_constraints=centre))
    assert reply.error_code.val == -2


def test_ptp_is_straight_in_the_joints_and_does_not_go_round(node):
    reply = planned(node, item("PTP", goal := joints(READY + 1.5 * PAN)))
    q = arrays(reply.planned_trajectories[0].joint_trajectory)[1]
    assert np.ptp(q[:, 1:], axis=0).max() < 2e-3
    assert apply(node, box(place=node.arm.fk(READY + 0.75 * PAN)[:3, 3], size=[0.02] * 3))
    assert move(node, goal, planner_id="PTP", plan_only=True).error_code.val == -1
    assert planned(node, item("", goal)).error_code.val == 1


def test_a_sequence_runs_and_blends(node):
    first = node.arm.fk(READY + 0.3 * PAN)
    corner, end = shifted(first, 0.15, 0, 0), shifted(first, 0.15, 0, -0.15)
    items = [item("PTP", at(first)), item("LIN", at(corner), 0.05), item("LIN", at(end))]
    client = ActionClient(node.node, action.MoveGroupSequence, "sequence_move_group")
    node.wait(client.server_is_ready, "the action")
    goal = action.MoveGroupSequence.Goal(request=msg.MotionSequenceRequest(items=items))
    future = sent(node, client, goal)
    node.wait(future.done, "the result", 60)
    reply = future.result().result.response
    assert reply.error_code.val == 1, reply.error_code
    tips = node.arm.fk(arrays(reply.planned_trajectories[0].joint_trajectory)[1])
    assert 0.005 < np.linalg.norm((tips - corner)[:, :3, 3], axis=1).min() < 0.05
    assert np.allclose(node.arm.fk(standing(node, 7)), end, atol=1e-3)


def test_what_pilz_refuses_is_refused_with_its_code(node):
    here = node.arm.fk(READY)
    goal, started = at(shifted(here, 0.1, 0, 0)), msg.RobotState()
    started.joint_state.name, started.joint_state.position = ["panda_joint1"], [0.0]
    cases = [
        (1, []),
        (-2, [item("LIN", goal, 0.1)]),
        (-2, [item("LIN", goal, -0.1), item("PTP", joints(READY))]),
        (-17, [item("LIN", goal), item("PTP", joints(READY), start_state=started)]),
        (-16, [item("LIN", at(here, angles=None))]),
        (-2, [item("CIRC", goal)]),
        (-2, [item("CIRC", goal, path_constraints=point("center", shifted(here, 0, 0.1, 0)))]),
        (-31, [item("PTP", at(shifted(here, 3, 0, 0)))]),
    ]
    assert [planned(node, *items).error_code.val for _, items in cases] == [x for x, _ in cases]
