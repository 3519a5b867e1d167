"""`~/solve_ik`, `~/solve_fk` and `~/plan_path`, with the types of kinematics_node_interfaces."""

import time
from collections.abc import Sized
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from kinematics_node_interfaces.msg import Posture, Postures, Waypoint
from kinematics_node_interfaces.srv import PlanPath, SolveFK, SolveIK
from sensor_msgs.msg import JointState

from ...checks import Array, one_of
from ...errors import InputError
from ...execution.ports import Answer, Completion
from ...execution.refusal import BAD_REQUEST, TIMED_OUT, Refusal, explained
from ...execution.requests import Path
from ...model.results import Ranked, listing
from ...motion.cartesian.polyline import Arc
from ...motion.plan import Plan
from ...motion.trajectory import State
from ...robots.platform_mechanism import PlatformMechanism
from ..context import NodeContext
from ..messages import matrix_of, pose_message, positions_of, seconds, trajectory_message, vector_of

MOST_POSES = 10_000  # in one call
LONGEST_CALL = 60.0  # s of solving in one call


@dataclass
class _PathCall:
    request: PlanPath.Request
    path: Path
    stamp: Any
    answer: "Future[Answer]" = field(default_factory=Future)

    def answered(self, answer: Answer) -> None:
        self.answer.set_result(answer)

    def ended(self, outcome: Completion) -> None:
        """Only `~/execution` tells of it."""


class Services:
    def __init__(self, context: NodeContext) -> None:
        self._context = context
        context.serve(SolveIK, "~/solve_ik", self._solve_ik, _refuse)
        context.serve(SolveFK, "~/solve_fk", self._solve_fk, _refuse)
        context.serve(PlanPath, "~/plan_path", self._plan_path, _refuse, self._on_path)

    def _solve_ik(self, request: SolveIK.Request, response: SolveIK.Response) -> None:
        context, names = self._context, self._context.robot.joint_names
        _check_count(request.poses, "poses")
        seed, options = context.seed(self._given(request.seed)), {}
        if request.goal:
            options["goal"] = request.goal
        if any(axis := vector_of(request.tool_axis)):
            options["tool_axis"] = axis
        if request.tolerance:
            options["tolerance"] = request.tolerance
        if locked := request.locked_joints:
            options["lock"] = {name: seed[one_of(name, "a locked joint", names)] for name in locked}
        if isinstance(self._context.robot, PlatformMechanism) and request.goal == "pose":
            del options["goal"]
        planner, frame = (
            context.planner(context.settings, seed, **options),
            context.frames.locate(request.header),
        )
        planner, deadline = replace(planner, lists=True), time.monotonic() + LONGEST_CALL
        for pose in request.poses:
            if time.monotonic() > deadline:
                reason = f"{len(response.results)} poses took the limit of {LONGEST_CALL:.0f} s"
                raise Refusal(TIMED_OUT, reason)
            try:
                matrix = frame @ matrix_of(pose, planner.options.get("goal") != "position")
            except InputError as error:
                response.results.append(Postures(status=BAD_REQUEST, reason=str(error)))
                continue
            response.results.append(_postures(planner.solve(matrix, seed)))
        response.status, response.joint_names = "ok", list(names)

    def _solve_fk(self, request: SolveFK.Request, response: SolveFK.Response) -> None:
        context, robot = self._context, self._context.robot
        q = context.states.posture(self._given(request.state), context.timeout)
        response.header.frame_id, response.status = robot.base_link.lstrip("/"), "ok"
        if not isinstance(robot, PlatformMechanism):
            response.poses, response.complete = [pose_message(robot.fk(q))], True
            return
        found, near = robot.assemblies(q), context.states.pose
        mode = robot.follow(q, near)
        order = robot.distances(found.poses, near if mode is None else mode).argsort()
        response.poses = [pose_message(pose) for pose in found.poses[order]]
        response.singular, response.status = found.singular[order].tolist(), str(found.status)
        response.complete, response.self_motions = bool(found.complete), len(found.self_motions)

    def _on_path(self, request: PlanPath.Request) -> _PathCall:
        driver = self._context.driver
        driver.barrier.note_backlog()
        path = path_of(request, self._context.oriented)
        path.seed = self._given(request.seed)
        path.tag = call = _PathCall(request, path, request.header.stamp)
        if request.execute:
            driver.submit(path)
        return call

    def _plan_path(self, call: _PathCall, response: PlanPath.Response) -> None:
        answer = call.answer.result() if call.request.execute else self._planned(call.path)
        response.status, response.reason = answer.status, answer.reason
        if not (plan := answer.plan) or answer.status != plan.status:
            return
        fill_path_result(plan, response)
        response.approach = plan.approach
        if plan.trajectory:
            names = self._context.robot.joint_names
            response.trajectory = trajectory_message(names, plan.trajectory)

    def _planned(self, path: Path) -> Answer:
        context = self._context
        seed = (
            context.states.posture(path.seed, context.timeout)
            if path.from_seed
            else context.seed(path.seed)
        )
        planner = context.planner(context.settings, seed, valid=context.valid())
        plan = path.plan(context, planner, lambda: State.at_rest(seed, context.states.pose)).plan
        return Answer(str(plan.status), plan.reason, plan)

    def _given(self, state: JointState) -> dict[str, float]:
        """A state's values. Without names they are the robot's joints, in order."""
        names = self._context.robot.joint_names
        if len(state.position) == len(names) and not state.name:
            state.name = list(names)
        given = positions_of(state)
        if given and given.keys().isdisjoint(names):
            one_of(next(iter(given)), "a joint of the state", names)
        return given


def _refuse(response: Any, error: Exception) -> None:
    response.status, response.reason = explained(error)


def _check_count(items: Sized, name: str) -> None:
    if not 0 < len(items) <= MOST_POSES:
        raise InputError(f"a call takes 1 to {MOST_POSES:,} {name}, not {len(items):,}")


def _postures(best: Ranked) -> Postures:
    return Postures(
        status=str(best.status),
        reason=best.reason,
        postures=[Posture(**item) for item in listing(best)],
        complete=bool(best.complete),
        sampled=best.sampled,
        self_motions=0 if best.sampled else len(best.self_motions),
    )


def path_of(request: Any, oriented: bool) -> Path:
    """From a call of `~/plan_path`, or a goal of `~/follow_path`."""
    _check_count(request.waypoints, "waypoints")
    waypoints = [_waypoint(item, i, oriented) for i, item in enumerate(request.waypoints)]
    pace = {name: x for name in ("tool_speed", "deviation") if (x := getattr(request, name))}
    frame, stamp = request.header.frame_id, seconds(request.header.stamp)
    return Path(waypoints, frame, stamp, request.from_seed, pace=pace)


def fill_path_result(plan: Plan, result: Any) -> None:
    result.fraction = plan.fraction
    if plan.failed_pose is not None:
        result.failed_pose = pose_message(plan.failed_pose)


def _waypoint(waypoint: Waypoint, index: int, oriented: bool) -> Array | Arc:
    try:
        pose = matrix_of(waypoint.pose, oriented)
    except InputError as error:
        raise InputError(f"waypoints[{index}]: {error}") from None
    return Arc(np.array(vector_of(waypoint.via)), pose) if waypoint.arc else pose
