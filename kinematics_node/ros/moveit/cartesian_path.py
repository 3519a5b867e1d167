"""`compute_cartesian_path`, which answers with as much of a path as can be followed."""

from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from moveit_msgs import srv

from ...checks import Array
from ...errors import InputError
from ...geometry.poses import inverse
from ...motion.cartesian.paths import along, so_far
from ...motion.trajectory import State
from ..context import NodeContext
from ..messages import trajectory_message
from .codes import refuse, set_code
from .constraints import link_constraints, narrowed
from .groups import Groups
from .kinematics import checking, tip_target
from .pacing import paced
from .state import whole_state

_MOST_WAYPOINTS = 10_000


class CartesianPathService:
    def __init__(self, context: NodeContext, groups: Groups, prefix: str) -> None:
        self._context, self._groups = context, groups
        if kind := getattr(srv, "GetCartesianPath", None):
            context.serve(kind, f"{prefix}compute_cartesian_path", self._answer, refuse)

    def _answer(self, request: Any, response: Any) -> None:
        """Our paths keep a deviation and never jump, so they need no `max_step` or thresholds."""
        context, constraints = self._context, request.path_constraints
        if not 0 < (count := len(request.waypoints)) <= _MOST_WAYPOINTS:
            raise InputError(f"a call takes 1 to {_MOST_WAYPOINTS:,} waypoints, not {count:,}")
        planner, tip = self._groups.planner(context.settings, request.group_name)
        state, names = whole_state(context, request.start_state), planner.robot.joint_names
        seed = np.array([state.positions()[name] for name in names])
        if names == context.robot.joint_names:
            seed = context.states.posture(state.given, context.timeout)
            planner = replace(planner, options=context.settings.planner(seed).options)
        positions, link = state.positions(names, seed), request.link_name or tip
        stamped = (PoseStamped(header=request.header, pose=pose) for pose in request.waypoints)
        poses = [tip_target(each, link, planner.robot, state, positions) for each in stamped]
        if request.header.frame_id.lstrip("/") == link.lstrip("/"):  # Each counts from the last.
            back = inverse(planner.pose_at(State.at_rest(seed, context.states.pose)))
            poses = list(accumulate(poses, lambda before, pose: before @ back @ pose))
        if request.avoid_collisions:
            planner = checking(context, planner, state, positions, request.group_name)
        if links := link_constraints(constraints):
            others = planner.valid or (lambda q: True)

            def valid(q: Array) -> bool:
                return all(
                    each.holds(state, state.positions(names, q)) for each in links
                ) and others(q)

            planner = replace(planner, valid=valid)
        robot = narrowed(planner.robot, constraints, positions)
        planner = replace(planner, robot=robot, pace=paced(planner.pace, request, True))
        plan = along(planner, poses, State.at_rest(seed, context.states.pose), from_seed=True)
        trajectory = plan.trajectory or so_far(planner, plan, context.states.pose)
        if trajectory:
            response.solution.joint_trajectory = trajectory_message(names, trajectory)
        response.start_state = state.message(positions)
        response.fraction = max(plan.fraction, 0.0) if trajectory else 0.0
        set_code(response, "ok", plan.reason)
