"""The commands PTP, LIN and CIRC of Pilz's planner, alone or as a MotionSequenceRequest."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from moveit_msgs import msg

from ...checks import Array, numbers
from ...errors import InputError, shown
from ...execution.refusal import Refusal
from ...geometry.poses import inverse, pose_from_quaternion
from ...model.results import Status
from ...motion.cartesian.polyline import Arc
from ...motion.goals import JointGoal
from ...motion.pace import Pace
from ...motion.plan import Plan, Planner
from ...motion.sequences.planning import MOST_STEPS, through
from ...motion.sequences.steps import DirectMove, Line, Move
from ...motion.trajectory import State
from ...robots.chain_mechanism import ChainMechanism
from ...robots.platform_mechanism import PlatformMechanism
from ...robots.variants import with_tool
from ..context import NodeContext
from ..messages import vector_of
from .codes import blaming
from .constraints import Positions, link_constraints
from .groups import Groups
from .orders import Order
from .pacing import paced
from .together import OrderTogether, is_for_several

PLANNER_IDS = "PTP", "LIN", "CIRC"

_CARTESIAN = "LIN", "CIRC"
_TOP_SPEED = 1.0  # m/s, the max_trans_vel that MoveIt's setup assistant writes
_UNEVEN_RADII = 0.01  # m, as Pilz allows
# A centre must be this far off the chord, or the sensors' noise would choose the circle's plane.
_OFF_CHORD = 0.001  # m
_SMALL_OFF_CHORD = 0.1  # of the radius, where that is less


def order_of(context: NodeContext, groups: Groups, request: Any, *more: Any) -> Order:
    """For a MotionPlanRequest, by its planner's id."""
    if is_for_several(context, groups, request):
        if request.planner_id in PLANNER_IDS:
            raise Refusal("PLANNING_FAILED", f"{request.planner_id} is for the group of one arm")
        return OrderTogether(context, groups, request, *more)
    if request.planner_id not in PLANNER_IDS:
        return Order(context, groups, request, *more)
    return Commands(context, groups, [msg.MotionSequenceItem(req=request)], *more)


class Commands(Order):
    """Of MotionSequenceItems. One with another planner's id is a move that may go round."""

    from_rest = True

    def __init__(self, context: NodeContext, groups: Groups, items: Sequence[Any], *more: Any):
        if len(items) > MOST_STEPS:
            raise Refusal("INVALID_MOTION_PLAN", f"{len(items):,} items are over {MOST_STEPS:,}")
        for index, item in enumerate(items):
            _check(item, index, items)
        super().__init__(context, groups, items[0].req, *more)
        self._items = items

    def joints_to_move(self, positions: Positions) -> tuple[str, ...]:
        if len(self._items) > 1 or self.request.planner_id in _CARTESIAN:
            return self.names
        return super().joints_to_move(positions)

    def plan(self, usual: Planner | None = None, start: Callable[[], State] | None = None) -> Plan:
        with blaming("INVALID_GOAL_CONSTRAINTS"):
            links = [x for item in self._items for x in link_constraints(_goal_of(item.req))]
        planner, _, start = self._set_up(usual, start, links)
        state = start()
        self.planner, steps = planner.starting(state), list[Move | Line]()
        if isinstance(planner.robot, PlatformMechanism):
            raise Refusal("PLANNING_FAILED", "PTP, LIN, CIRC and sequences are for serial arms")
        planner, q = self._for_straight_link(planner).starting(state), state.position
        for item in self._items:
            with blaming("INVALID_GOAL_CONSTRAINTS"):
                steps.append(self._step(planner, item, steps[-1].goal if steps else JointGoal(q)))
        with blaming("INVALID_MOTION_PLAN"):
            plan = through(planner, steps, state)
        if not plan.trajectory:
            code = "NO_IK_SOLUTION" if plan.status == Status.UNREACHABLE else "PLANNING_FAILED"
            raise Refusal(code, plan.reason)
        return plan

    def _for_straight_link(self, planner: Planner) -> Planner:
        """With the link that is to go straight as its end effector."""
        robot, links = planner.robot, set[str]()
        for request in (item.req for item in self._items if item.req.planner_id in _CARTESIAN):
            if not isinstance(robot, ChainMechanism):
                raise Refusal(
                    "NO_IK_SOLUTION", f"{request.planner_id} needs a group that is a chain"
                )
            named = _goal_of(request).position_constraints
            named = named or request.path_constraints.position_constraints
            links.add(named[0].link_name if named else "")
        tools = [inverse(self.state.tip_from(x, robot, self.positions)) for x in sorted(links)]
        if not all(np.allclose(tool, tools[0]) for tool in tools):
            raise Refusal("INVALID_LINK_NAME", f"the lines are of several links: {shown(links)}")
        self._tool = tools[0] if tools else np.eye(4)
        if isinstance(robot, ChainMechanism) and not np.allclose(self._tool, np.eye(4), 0, 1e-12):
            return replace(planner, robot=with_tool(robot, self._tool))
        return planner

    def _step(self, planner: Planner, item: Any, before: Any) -> Move | Line:
        request, constraints = item.req, _goal_of(item.req)
        goal: Any
        if constraints.joint_constraints:
            goal = self._joint_goal(planner, constraints.joint_constraints)
        else:
            goal = self._pose(constraints)
        if request.planner_id not in _CARTESIAN:
            self._check_limited_link(planner, request)
            kind = DirectMove if request.planner_id == "PTP" else Move
            return kind(
                goal, item.blend_radius, replace(paced(planner.pace, request), tool_speed=0)
            )
        goal = _end_of(planner, goal)
        if request.planner_id == "CIRC":
            with blaming("INVALID_MOTION_PLAN"):
                goal = Arc(self._via(request, _end_of(planner, before)[:3, 3], goal), goal)
        return Line(goal, item.blend_radius, _line_pace(planner.pace, request))

    def _pose(self, constraints: Any) -> Array:
        """Of the end effector. The tolerances do not count, since it is met exactly."""
        (place,), (turn,) = constraints.position_constraints, constraints.orientation_constraints
        robot, q = self.planner.robot, turn.orientation
        frames = [self.state.frame_for(robot, x.header, self.positions) for x in (place, turn)]
        pose = frames[1] @ pose_from_quaternion((0, 0, 0), (*vector_of(q), q.w))
        pose[:3, 3] = self._point(place) - pose[:3, :3] @ vector_of(place.target_point_offset)
        return pose @ self.state.tip_from(place.link_name, robot, self.positions) @ self._tool

    def _point(self, constraint: Any) -> Array:
        frame = self.state.frame_for(self.planner.robot, constraint.header, self.positions)
        point = vector_of(constraint.constraint_region.primitive_poses[0].position)
        return frame[:3, :3] @ numbers(point, "a position") + frame[:3, 3]

    def _via(self, request: Any, start: Array, goal: Array) -> Array:
        kind, points = request.path_constraints.name, request.path_constraints.position_constraints
        if kind not in ("interim", "center"):
            raise InputError(
                f"CIRC needs path constraints named interim or center, not {shown(kind)}"
            )
        if len(points) != 1 or len(points[0].constraint_region.primitive_poses) != 1:
            raise InputError("CIRC needs one position constraint on its path, with one pose")
        point = self._point(points[0])
        for place in _goal_of(request).position_constraints:
            point -= goal[:3, :3] @ vector_of(place.target_point_offset)
        return point if kind == "interim" else _halfway_round(point, start, goal[:3, 3])


def _goal_of(request: Any) -> Any:
    return request.goal_constraints[0]


def _check(item: Any, index: int, items: Sequence[Any]) -> None:
    request, name, code = item.req, f"items[{index}]", "INVALID_GOAL_CONSTRAINTS"
    if not 0 <= item.blend_radius < np.inf or (item.blend_radius and index == len(items) - 1):
        reason = "it cannot be negative, and the last must be 0"
        raise Refusal("INVALID_MOTION_PLAN", f"{name} has the blend {item.blend_radius}: {reason}")
    if index and request.start_state.joint_state.name:
        raise Refusal("INVALID_ROBOT_STATE", f"{name} has a start state, which only the first may")
    if request.group_name != items[0].req.group_name:
        raise Refusal("INVALID_GROUP_NAME", f"{name} is of another group than the first")
    if len(request.goal_constraints) != 1:
        raise Refusal(code, f"{name} has {len(request.goal_constraints):,} goals, and not one")
    goal, path = _goal_of(request), request.path_constraints
    links = [x.link_name for x in (*goal.position_constraints, *goal.orientation_constraints)]
    is_pose = len(goal.position_constraints) == len(goal.orientation_constraints) == 1
    if not (not links if goal.joint_constraints else is_pose and links[0] == links[1]):
        raise Refusal(code, f"{name} needs joint values, or one link's position and orientation")
    if is_pose and not goal.position_constraints[0].constraint_region.primitive_poses:
        raise Refusal(code, f"the position of {name} has no primitive's pose")
    kept = [*path.joint_constraints, *path.orientation_constraints, *path.visibility_constraints]
    kept += [] if request.planner_id == "CIRC" else path.position_constraints
    if kept or request.trajectory_constraints.constraints:
        raise Refusal(code, f"{name} has constraints on its way, which a command cannot keep")


def _end_of(planner: Planner, goal: Any) -> Array:
    if isinstance(goal, JointGoal):
        if np.isnan(goal.q).any():
            raise InputError("a joint goal of LIN or CIRC, or before CIRC, needs every joint")
        return planner.robot.fk(goal.q)
    return np.asarray(goal.to if isinstance(goal, Arc) else goal)


def _halfway_round(centre: Array, start: Array, end: Array) -> Array:
    """On the shorter arc."""
    radii = np.linalg.norm([start - centre, end - centre], axis=1)
    if abs(radii[0] - radii[1]) > _UNEVEN_RADII:
        raise InputError(
            f"the centre is {radii[0]:.4g} from the start, and {radii[1]:.4g} from the end"
        )
    if not radii.min() > 0:
        raise InputError("the centre is at an end of the arc")
    middle = ((start - centre) / radii[0] + (end - centre) / radii[1]) / 2  # in radii
    if np.linalg.norm(middle) < min(_OFF_CHORD / radii.mean(), _SMALL_OFF_CHORD):
        raise InputError(
            "the centre is all but in line with the ends; a half circle needs an interim point"
        )
    return centre + radii.mean() * middle / np.linalg.norm(middle)


def _line_pace(usual: Pace, request: Any) -> Pace:
    """As in Pilz's planner, the scaling factor is also of the tool's top speed."""
    pace = paced(usual, request, on_a_path=True)
    return replace(pace, tool_speed=pace.velocity_scale * (pace.tool_speed or _TOP_SPEED))
