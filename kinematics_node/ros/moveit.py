"""`~/compute_ik` and `~/compute_fk`, as MoveIt's `move_group` serves them."""

import math
import time
from collections.abc import Iterator, Mapping
from concurrent import futures
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from moveit_msgs.srv import GetPositionFK, GetPositionIK

from ..checks import Array
from ..errors import InputError, KinematicsError, shown
from ..geometry.poses import inverse
from ..model.limits import Limits
from ..robots import Robot
from . import refusal
from .driver import Driver
from .messages import matrix_of, pose_message, positions_of, seconds
from .refusal import Refusal, explained

# By the status of a refusal. Those in capitals are only MoveIt's.
_CODES = {
    "ok": 1,
    refusal.TIMED_OUT: -6,
    "INVALID_GROUP_NAME": -15,
    "INVALID_GOAL_CONSTRAINTS": -16,
    "INVALID_ROBOT_STATE": -17,
    "INVALID_LINK_NAME": -18,
    refusal.BAD_FRAME: -21,
    refusal.UNCHECKED: -22,
    refusal.NO_STATE: -23,
    "GOAL_STATE_INVALID": -27,
    "NO_IK_SOLUTION": -31,
}
_FAILURE = 99999
_MOST_LINKS = 1000
_OTHER_CONSTRAINTS = ("position_constraints", "orientation_constraints", "visibility_constraints")


class MoveItServices:
    def __init__(self, driver: Driver) -> None:
        self._driver, self._robot, tree = driver, driver.robot, driver.robot._tree
        self._model_frame = tree.root if tree else self._robot.base_link
        self._free_joints = tree.free_joints if tree else self._robot.joint_names
        self._solvers = futures.ThreadPoolExecutor(4, thread_name_prefix="compute_ik")
        driver.serve(GetPositionIK, "~/compute_ik", self._compute_ik, _refuse)
        driver.serve(GetPositionFK, "~/compute_fk", self._compute_fk, _refuse)

    def _compute_ik(self, request: Any, response: Any) -> None:
        asked, driver, settings = request.ik_request, self._driver, self._driver.settings
        timeout = seconds(asked.timeout)
        deadline = time.monotonic() + timeout if timeout > 0 else math.inf
        if (group := settings.values["planning.group_name"]) and asked.group_name != group:
            raise Refusal("INVALID_GROUP_NAME", f"the group is {group!r}, not {asked.group_name!r}")
        valid = driver.validity.check(asked, deadline) if asked.avoid_collisions else None
        if asked.avoid_collisions and not (valid or settings.values["planning.ignore_collisions"]):
            reason = "avoid_collisions is set, but planning.validity_service is not"
            raise Refusal(refusal.UNCHECKED, reason)
        given = _given(asked.robot_state)
        seed = driver.seed(given)
        positions = self._whole_state(given, seed)
        pose = self._target(asked, positions)
        planner = settings.planner(seed)
        planner = replace(planner, robot=_constrained(self._robot, asked.constraints, positions))
        solving = self._solvers.submit(planner.solve, pose, seed)
        if not futures.wait(
            [solving], max(deadline - time.monotonic(), 0) if timeout > 0 else None
        ).done:
            solving.cancel()
            raise Refusal(refusal.TIMED_OUT, f"no answer within the timeout of {timeout} s")
        best = solving.result()
        q = next((q for q in best.q if valid is None or valid(q)), None)
        if q is None:
            raise Refusal(
                "NO_IK_SOLUTION", best.reason or "the validity check refused every posture"
            )
        positions, response.solution = self._whole_state(given, q), asked.robot_state
        state = response.solution.joint_state
        state.name, state.position = list(positions), list(positions.values())
        state.velocity, state.effort, state.header.frame_id = [], [], self._model_frame
        _set_code(response, "ok", "")

    def _compute_fk(self, request: Any, response: Any) -> None:
        names, driver = request.fk_link_names, self._driver
        if not 0 < len(names) <= _MOST_LINKS:
            reason = f"a call takes 1 to {_MOST_LINKS} links, not {len(names)}"
            raise Refusal("INVALID_LINK_NAME", reason)
        given = _given(request.robot_state)
        positions = self._whole_state(given, driver.states.posture(given, driver.timeout))
        back = inverse(self._frame(request.header, positions))
        _set_code(response, "ok", "")
        for name in names:
            if (
                not name
                or (pose := driver.frames.link(name, positions, driver.states.pose)) is None
            ):
                _set_code(response, "INVALID_LINK_NAME", f"{shown(name)} is no link")
                continue
            stamped = PoseStamped(pose=pose_message(back @ pose))
            stamped.header.frame_id = request.header.frame_id or self._model_frame
            stamped.header.stamp = driver.node.get_clock().now().to_msg()
            response.pose_stamped.append(stamped)
            response.fk_link_names.append(name)

    def _whole_state(self, given: Mapping[str, float], q: Array) -> dict[str, float]:
        """Every joint of the description. One that nobody has mentioned stands at zero."""
        current = self._driver.states.positions()
        positions = {name: current.get(name, 0.0) for name in self._free_joints} | dict(given)
        positions |= zip(self._robot.joint_names, q.tolist(), strict=True)
        for joint in self._robot._tree.joints.values() if self._robot._tree else ():
            if joint.leader != joint.name:
                positions[joint.name] = joint.multiplier * positions[joint.leader] + joint.offset
        return positions

    def _frame(self, header: Any, positions: Mapping[str, float]) -> Array:
        frames = self._driver.frames
        pose = frames.link(
            header.frame_id or self._model_frame, positions, self._driver.states.pose
        )
        return frames.locate(header) if pose is None else pose

    def _target(self, asked: Any, positions: Mapping[str, float]) -> Array:
        """The pose of the tip in the base frame."""
        stamped, link = asked.pose_stamped, asked.ik_link_name
        if len(asked.pose_stamped_vector) > 1:
            reason = f"a chain has one tip, but there are {len(asked.pose_stamped_vector)} poses"
            raise Refusal("INVALID_GOAL_CONSTRAINTS", reason)
        if asked.pose_stamped_vector:
            stamped, link = asked.pose_stamped_vector[0], (*asked.ik_link_names, "")[0]
        with _blaming("GOAL_STATE_INVALID"):
            pose = matrix_of(stamped.pose)
        return self._frame(stamped.header, positions) @ pose @ self._tip_from(link, positions)

    def _tip_from(self, link: str, positions: Mapping[str, float]) -> Array:
        """The tip in the frame of a link that no joint of the chain moves against it."""
        robot, frames = self._robot, self._driver.frames
        if link.lstrip("/") in ("", robot.tip_link.lstrip("/")):
            return np.eye(4)
        offsets = []
        for nudge in 0.0, 0.1:
            nudged = {**positions, **{name: positions[name] + nudge for name in robot.joint_names}}
            if robot._tree and (pose := frames.link(link, nudged, None)) is not None:
                offsets.append(inverse(pose) @ robot.fk([nudged[n] for n in robot.joint_names]))
        if not offsets or np.abs(offsets[0] - offsets[1]).max() > 1e-9 * robot.reach:
            raise Refusal("INVALID_LINK_NAME", f"{shown(link)} is not fixed to {robot.tip_link!r}")
        return offsets[0]


def _given(state: Any) -> dict[str, float]:
    with _blaming("INVALID_ROBOT_STATE"):
        return positions_of(state.joint_state)


def _constrained(robot: Robot, constraints: Any, positions: Mapping[str, float]) -> Robot:
    """The robot with its limits narrowed to the joint constraints."""
    lower, upper = robot.limits.lower.copy(), robot.limits.upper.copy()
    with _blaming("INVALID_GOAL_CONSTRAINTS"):
        for kind in _OTHER_CONSTRAINTS:
            if getattr(constraints, kind):
                raise InputError(f"{kind} are not supported")
        for item in constraints.joint_constraints:
            name = item.joint_name
            low, high = item.position - item.tolerance_below, item.position + item.tolerance_above
            if (
                name not in positions
                or not low <= item.position <= high
                or math.isinf(item.position)
            ):
                raise InputError(f"{shown(name)} cannot be constrained to [{low}, {high}]")
            met = low <= positions[name] <= high
            if name in robot.joint_names:
                i = robot.joint_names.index(name)
                if robot.periods[i] and upper[i] - lower[i] == math.inf:  # It holds at any turn.
                    turns = robot.periods[i] * round(
                        (positions[name] - item.position) / robot.periods[i]
                    )
                    low, high = low + turns, high + turns
                lower[i], upper[i] = max(lower[i], low), min(upper[i], high)
                met = lower[i] <= upper[i]
            if not met:
                raise Refusal("NO_IK_SOLUTION", f"{name} cannot lie within [{low}, {high}]")
    return robot.with_limits(Limits(lower, upper)) if constraints.joint_constraints else robot


@contextmanager
def _blaming(status: str) -> Iterator[None]:
    try:
        yield
    except KinematicsError as error:
        raise Refusal(getattr(error, "status", status), str(error)) from None


def _refuse(response: Any, error: Exception) -> None:
    _set_code(response, *explained(error))


def _set_code(response: Any, status: str, reason: str) -> None:
    code = response.error_code
    code.val = _CODES.get(status, _FAILURE)
    if hasattr(code, "message"):  # Humble has no such fields.
        code.message, code.source = reason, "kinematics_node"
