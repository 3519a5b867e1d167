"""`compute_ik` and `compute_fk`, as MoveIt's `move_group` serves them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from geometry_msgs.msg import PoseStamped
from moveit_msgs.msg import PositionIKRequest
from moveit_msgs.srv import GetPositionFK, GetPositionIK

from ...checks import Array
from ...errors import shown
from ...execution import refusal
from ...execution.refusal import Refusal
from ...geometry.poses import inverse
from ...motion.plan import Planner
from ...robots.mechanism import Mechanism
from ..context import NodeContext
from ..messages import matrix_of, pose_message
from .codes import blaming, refuse, set_code
from .constraints import Positions, link_constraints, narrowed
from .groups import Groups
from .state import WholeState, whole_state

_MOST_LINKS = 1000
_MOST_CANDIDATES = 64  # of a redundant arm, beyond those of `solve`


class MoveItServices:
    def __init__(self, context: NodeContext, groups: Groups, prefix: str) -> None:
        self._context, self._groups = context, groups
        context.serve(GetPositionIK, f"{prefix}compute_ik", self._compute_ik, refuse)
        context.serve(GetPositionFK, f"{prefix}compute_fk", self._compute_fk, refuse)

    def _compute_ik(self, request: GetPositionIK.Request, response: GetPositionIK.Response) -> None:
        """The timeout is unused: it bounds MoveIt's numerical search, and ours ends by itself."""
        asked, context, settings = request.ik_request, self._context, self._context.settings
        planner, tip = self._groups.planner(settings, asked.group_name)
        names = planner.robot.joint_names
        state = whole_state(context, asked.robot_state)
        if names == context.robot.joint_names:
            seed = context.seed(state.given)
            planner = replace(planner, options=settings.planner(seed).exactly().options)
        else:
            seed = np.array([state.positions()[name] for name in names])
        positions = state.positions(names, seed)
        pose = _target(asked, planner.robot, tip, state, positions)
        if asked.avoid_collisions:
            planner = checking(context, planner, state, positions, asked.group_name)
        with blaming("INVALID_GOAL_CONSTRAINTS"):
            planner = replace(planner, robot=narrowed(planner.robot, asked.constraints, positions))
            links = link_constraints(asked.constraints)
        cause = "no solution meets the constraints"
        for q in _candidates(planner, pose, seed):
            if all(each.holds(state, state.positions(names, q)) for each in links):
                if planner.valid is None or planner.valid(q):
                    break
                cause = "the validity check refused every solution"
        else:
            raise Refusal("NO_IK_SOLUTION", cause)
        response.solution = state.message(state.positions(names, q))
        set_code(response, "ok", "")

    def _compute_fk(self, request: GetPositionFK.Request, response: GetPositionFK.Response) -> None:
        names, context = request.fk_link_names, self._context
        if not 0 < len(names) <= _MOST_LINKS:
            reason = f"a call takes 1 to {_MOST_LINKS} links, not {len(names)}"
            raise Refusal("INVALID_LINK_NAME", reason)
        state = whole_state(context, request.robot_state)
        if context.states.heard:
            context.states.posture(state.given, context.timeout)  # Raises if a joint is stale.
        positions = state.positions()
        back = inverse(state.frame(request.header, positions))
        set_code(response, "ok", "")
        for name in names:
            if (pose := state.link(name, positions)) is None:
                set_code(response, "INVALID_LINK_NAME", f"{shown(name)} is no link")
                continue
            stamped = PoseStamped(pose=pose_message(back @ pose))
            stamped.header.frame_id = request.header.frame_id or state.model_frame
            stamped.header.stamp = context.node.get_clock().now().to_msg()
            response.pose_stamped.append(stamped)
            response.fk_link_names.append(name)


def checking(
    context: NodeContext, planner: Planner, state: WholeState, positions: Positions, group: str
) -> Planner:
    """With the scene and the validity service, for a request that sets `avoid_collisions`."""
    asked = PositionIKRequest(group_name=group, robot_state=state.request)
    valid = context.validity.check(asked, planner.robot.joint_names)
    scene = state.scene(planner.robot, positions)
    if not (valid or scene or context.settings.values["planning.ignore_collisions"]):
        raise Refusal(
            refusal.UNCHECKED,
            "avoid_collisions is set, but the node has no shapes to check, and "
            "planning.validity_service is not set",
        )
    return replace(planner, valid=valid, scene=scene)


def _target(
    asked: PositionIKRequest, robot: Mechanism, tip: str, state: WholeState, positions: Positions
) -> Array:
    """The pose of a robot's tip in its base frame. `tip` is the link that an empty name means."""
    stamped, link = asked.pose_stamped, asked.ik_link_name
    if len(asked.pose_stamped_vector) > 1:
        reason = f"a chain has one tip, but there are {len(asked.pose_stamped_vector)} poses"
        raise Refusal("INVALID_GOAL_CONSTRAINTS", reason)
    if asked.pose_stamped_vector:
        stamped, link = asked.pose_stamped_vector[0], (*asked.ik_link_names, "")[0]
    return tip_target(stamped, link or tip, robot, state, positions)


def tip_target(
    stamped: PoseStamped, link: str, robot: Mechanism, state: WholeState, positions: Positions
) -> Array:
    """Where a robot's tip is in its base frame, when a link that is fixed to it has a pose."""
    with blaming("GOAL_STATE_INVALID"):
        pose = matrix_of(stamped.pose)
    frame = state.frame_for(robot, stamped.header, positions)
    return frame @ pose @ state.tip_from(link, robot, positions)


def _candidates(planner: Planner, pose: Array, seed: Array) -> Iterator[Array]:
    """The ranked solutions, and then for a redundant arm more from all over its self-motion."""
    best = planner.solve(pose, seed)
    if not len(best):
        raise Refusal("NO_IK_SOLUTION", best.reason)
    yield from best.q
    if best.sampled:
        more = replace(planner, options=planner.options | {"candidates": _MOST_CANDIDATES})
        yield from more.solve(pose, seed).q[1:]
