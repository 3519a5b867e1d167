"""`~/compute_ik` and `~/compute_fk`, as MoveIt's `move_group` serves them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from geometry_msgs.msg import PoseStamped
from moveit_msgs.msg import PositionIKRequest, RobotState
from moveit_msgs.srv import GetPositionFK, GetPositionIK
from std_msgs.msg import Header

from ...checks import Array
from ...errors import KinematicsError, shown
from ...geometry.poses import inverse
from ...model.tolerances import SAME
from ...motion.plan import Planner
from .. import refusal
from ..context import NodeContext
from ..messages import matrix_of, pose_message, positions_of
from ..refusal import Refusal, explained
from .constraints import link_tests, narrowed

# By the status of a refusal. Those in capitals are only MoveIt's.
_CODES = {
    "ok": 1,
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
_MOST_CANDIDATES = 64  # of a redundant arm, beyond those of `solve`


class MoveItServices:
    def __init__(self, context: NodeContext) -> None:
        self._context, self._robot, tree = context, context.robot, context.robot.internal.tree
        self._model_frame = tree.root if tree else self._robot.base_link
        self._free_joints = tree.free_joints if tree else self._robot.joint_names
        limits = zip(self._robot.limits.lower, self._robot.limits.upper, strict=True)
        self._bounds = {j.name: j.bounds for j in tree.joints.values()} if tree else {}
        self._bounds |= zip(self._robot.joint_names, limits, strict=True)
        context.serve(GetPositionIK, "~/compute_ik", self._compute_ik, _refuse)
        context.serve(GetPositionFK, "~/compute_fk", self._compute_fk, _refuse)

    def _compute_ik(self, request: GetPositionIK.Request, response: GetPositionIK.Response) -> None:
        """The timeout is unused: it bounds MoveIt's numerical search, and ours ends by itself."""
        asked, context, settings = request.ik_request, self._context, self._context.settings
        if (group := settings.values["planning.group_name"]) and asked.group_name != group:
            raise Refusal("INVALID_GROUP_NAME", f"the group is {group!r}, not {asked.group_name!r}")
        valid = context.validity.check(asked) if asked.avoid_collisions else None
        if asked.avoid_collisions and not (valid or settings.values["planning.ignore_collisions"]):
            reason = "avoid_collisions is set, but planning.validity_service is not"
            raise Refusal(refusal.UNCHECKED, reason)
        given = _given(asked.robot_state)
        seed = context.seed(given)
        positions = self._whole_state(given, seed)
        pose = self._target(asked, positions)
        planner = settings.planner(seed).exactly()
        with _blaming("INVALID_GOAL_CONSTRAINTS"):
            planner = replace(planner, robot=narrowed(self._robot, asked.constraints, positions))
            tests = link_tests(asked.constraints, self._link, self._frame)
        cause = "no solution meets the constraints"
        for q in _candidates(planner, pose, seed):
            if all(test(self._whole_state(given, q)) for test in tests):
                if valid is None or valid(q):
                    break
                cause = "the validity check refused every solution"
        else:
            raise Refusal("NO_IK_SOLUTION", cause)
        positions, response.solution = self._whole_state(given, q), asked.robot_state
        state = response.solution.joint_state
        state.name, state.position = list(positions), list(positions.values())
        state.velocity, state.effort, state.header.frame_id = [], [], self._model_frame
        _set_code(response, "ok", "")

    def _compute_fk(self, request: GetPositionFK.Request, response: GetPositionFK.Response) -> None:
        names, context = request.fk_link_names, self._context
        if not 0 < len(names) <= _MOST_LINKS:
            reason = f"a call takes 1 to {_MOST_LINKS} links, not {len(names)}"
            raise Refusal("INVALID_LINK_NAME", reason)
        given = _given(request.robot_state)
        if not context.states.heard:
            given = {name: self._default(name) for name in self._robot.joint_names} | given
        positions = self._whole_state(given, context.states.posture(given, context.timeout))
        back = inverse(self._frame(request.header, positions))
        _set_code(response, "ok", "")
        for name in names:
            if (
                not name
                or (pose := context.frames.link(name, positions, context.states.pose)) is None
            ):
                _set_code(response, "INVALID_LINK_NAME", f"{shown(name)} is no link")
                continue
            stamped = PoseStamped(pose=pose_message(back @ pose))
            stamped.header.frame_id = request.header.frame_id or self._model_frame
            stamped.header.stamp = context.node.get_clock().now().to_msg()
            response.pose_stamped.append(stamped)
            response.fk_link_names.append(name)

    def _whole_state(self, given: Mapping[str, float], q: Array) -> dict[str, float]:
        """Every joint of the description. One that nobody has mentioned has its default."""
        current = self._context.states.positions()
        positions = {name: current.get(name, self._default(name)) for name in self._free_joints}
        positions |= given
        positions |= zip(self._robot.joint_names, q.tolist(), strict=True)
        for joint in self._robot.internal.tree.joints.values() if self._robot.internal.tree else ():
            if joint.leader != joint.name:
                positions[joint.name] = joint.multiplier * positions[joint.leader] + joint.offset
        return positions

    def _default(self, joint: str) -> float:
        """As in MoveIt: zero if the limits allow it, and otherwise their middle."""
        lower, upper = self._bounds.get(joint) or (0.0, 0.0)
        return 0.0 if lower <= 0 <= upper else (lower + upper) / 2

    def _link(self, name: str, positions: Mapping[str, float]) -> Array:
        pose = self._context.frames.link(name, positions, self._context.states.pose)
        if not name or pose is None:
            raise Refusal("INVALID_GOAL_CONSTRAINTS", f"the constrained {shown(name)} is no link")
        return pose

    def _frame(self, header: Header, positions: Mapping[str, float]) -> Array:
        frames = self._context.frames
        pose = frames.link(
            header.frame_id or self._model_frame, positions, self._context.states.pose
        )
        return frames.locate(header, latest=True) if pose is None else pose

    def _target(self, asked: PositionIKRequest, positions: Mapping[str, float]) -> Array:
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
        robot, frames = self._robot, self._context.frames
        if link.lstrip("/") in ("", robot.tip_link.lstrip("/")):
            return np.eye(4)
        offsets = []
        for nudge in 0.0, 0.1:
            nudged = {**positions, **{name: positions[name] + nudge for name in robot.joint_names}}
            if robot.internal.tree and (pose := frames.link(link, nudged, None)) is not None:
                offsets.append(inverse(pose) @ robot.fk([nudged[n] for n in robot.joint_names]))
        if not offsets or np.abs(offsets[0] - offsets[1]).max() > SAME * robot.reach:
            raise Refusal("INVALID_LINK_NAME", f"{shown(link)} is not fixed to {robot.tip_link!r}")
        return offsets[0]


def _given(state: RobotState) -> dict[str, float]:
    with _blaming("INVALID_ROBOT_STATE"):
        return positions_of(state.joint_state)


def _candidates(planner: Planner, pose: Array, seed: Array) -> Iterator[Array]:
    """The ranked solutions, and then for a redundant arm more from all over its self-motion."""
    best = planner.solve(pose, seed)
    if not len(best):
        raise Refusal("NO_IK_SOLUTION", best.reason)
    yield from best.q
    if best.sampled:
        spread = planner.robot.ik(pose, **planner.options)
        selector = planner.robot.internal.selector(planner.selection)
        yield from selector.rank(spread, seed, "").q[:_MOST_CANDIDATES]


@contextmanager
def _blaming(status: str) -> Iterator[None]:
    try:
        yield
    except KinematicsError as error:
        raise Refusal(getattr(error, "status", status), str(error)) from None


def _refuse(response: GetPositionIK.Response | GetPositionFK.Response, error: Exception) -> None:
    _set_code(response, *explained(error))


def _set_code(
    response: GetPositionIK.Response | GetPositionFK.Response, status: str, reason: str
) -> None:
    code = response.error_code
    code.val = _CODES.get(status, _FAILURE)
    if hasattr(code, "message"):  # Humble has no such fields.
        code.message, code.source = reason, "kinematics_node"
