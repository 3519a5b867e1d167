"""The actions `~/move_to_pose`, `~/move_to_joints` and `~/follow_path`."""

import math
from contextlib import suppress
from typing import Any

from kinematics_node_interfaces import action

from ...errors import InputError, KinematicsError
from ...execution.requests import JointTarget, Request
from ...motion.goals import joint_goal
from ..context import NodeContext
from ..topics.targets import Targets, joint_goal_of, target_of
from .actions import Goal, MotionAction
from .kinematics import fill_path_result, path_of

_PROGRESS = "joint_error", "position_error", "orientation_error", "remaining"


class Actions:
    def __init__(self, context: NodeContext, targets: Targets) -> None:
        self._context, self._targets = context, targets
        for kind, name, ask in (
            ("MoveToPose", "move_to_pose", self._pose),
            ("MoveToJoints", "move_to_joints", self._joints),
            ("FollowPath", "follow_path", self._path),
        ):
            if hasattr(action, kind):
                MotionAction(context, getattr(action, kind), f"~/{name}", ask, self._fill, _fill_in)
            else:
                context.node.get_logger().warning(f"No {name}: kinematics_node_interfaces is old.")

    def _pose(self, goal: Goal) -> Request:
        goal.stamp = goal.handle.request.target.header.stamp
        return target_of(goal.handle.request.target, self._context.oriented, may_stream=False)

    def _joints(self, goal: Goal) -> Request:
        asked, robot = goal.handle.request, self._context.robot
        goal.stamp = asked.target.header.stamp
        if asked.name and len(asked.target.position):
            raise InputError(f"the goal has both the name {asked.name!r} and joint values")
        joints = joint_goal(robot, asked.name) if asked.name else joint_goal_of(asked.target, robot)
        return JointTarget(joints, may_stream=False)

    def _path(self, goal: Goal) -> Request:
        goal.stamp = goal.handle.request.header.stamp
        return path_of(goal.handle.request, self._context.oriented)

    def _fill(self, goal: Goal, status: str, reason: str, result: Any) -> None:
        context, answer, errors = self._context, goal.answer, [math.nan] * 3
        result.status, result.reason = status, reason
        with suppress(KinematicsError):
            if answer.taken and answer.plan and answer.plan.trajectory:
                q, near = context.states.posture({}, context.timeout), context.states.pose
                errors[0] = abs(q - answer.plan.trajectory.positions[-1]).max()
                if answer.pose is not None:
                    errors[1:] = context.settings.usual.errors(q, answer.pose, near)
        _fill_in(errors, result)
        self._targets.show(answer)
        if answer.plan and hasattr(result, "fraction"):
            fill_path_result(answer.plan, result)


def _fill_in(progress: Any, message: Any) -> None:
    for name, value in zip(_PROGRESS, progress, strict=False):
        if hasattr(message, name):
            setattr(message, name, float(value))
