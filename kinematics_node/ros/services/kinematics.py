"""`~/solve_ik`, `~/solve_fk` and `~/plan_path`, with the types of kinematics_node_interfaces."""

import time
from collections.abc import Sized
from dataclasses import replace
from typing import Any

import numpy as np
from kinematics_node_interfaces.msg import Posture, Postures, Waypoint
from kinematics_node_interfaces.srv import PlanPath, SolveFK, SolveIK
from sensor_msgs.msg import JointState

from ...checks import Array, one_of
from ...errors import InputError
from ...model.results import Ranked, listing
from ...motion.cartesian.paths import along
from ...motion.cartesian.polyline import Arc
from ...motion.trajectory import State
from ...robots import Platform
from ..context import NodeContext
from ..control.commands import Start
from ..control.execution import Move
from ..messages import matrix_of, pose_message, positions_of, trajectory_message, vector_of
from ..refusal import BAD_REQUEST, MOVING, TIMED_OUT, Refusal, explained

MOST_POSES = 10_000  # in one call
LONGEST_CALL = 60.0  # s of solving in one call


class Services:
    def __init__(self, context: NodeContext) -> None:
        self._context = context
        context.serve(SolveIK, "~/solve_ik", self._solve_ik, _refuse)
        context.serve(SolveFK, "~/solve_fk", self._solve_fk, _refuse)
        context.serve(PlanPath, "~/plan_path", self._plan_path, _refuse)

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
        if isinstance(self._context.robot, Platform) and request.goal == "pose":
            del options["goal"]
        planner, frame = (
            context.planner(context.settings, seed, **options),
            context.frames.locate(request.header),
        )
        deadline = time.monotonic() + LONGEST_CALL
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
        if not isinstance(robot, Platform):
            response.poses, response.complete = [pose_message(robot.fk(q))], True
            return
        found, near = robot.assemblies(q), context.states.pose
        mode = robot.follow(q, near)
        order = robot.internal.distances(found.poses, near if mode is None else mode).argsort()
        response.poses = [pose_message(pose) for pose in found.poses[order]]
        response.singular, response.status = found.singular[order].tolist(), str(found.status)
        response.complete, response.self_motions = bool(found.complete), len(found.self_motions)

    def _plan_path(self, request: PlanPath.Request, response: PlanPath.Response) -> None:
        context = self._context
        ticket, settings = context.commands.ticket(), context.settings
        _check_count(request.waypoints, "waypoints")
        given = self._given(request.seed)
        start = self._at_rest() if request.execute else None
        if start:
            given = (
                dict(zip(self._context.robot.joint_names, start.state.position, strict=True))
                | given
            )
        exact = request.execute or request.from_seed
        seed = context.states.posture(given, context.timeout) if exact else context.seed(given)
        planner = context.planner(settings, seed, valid=context.validity.check())
        changes = {name: x for name in ("tool_speed", "deviation") if (x := getattr(request, name))}
        planner = replace(planner, pace=replace(planner.pace, **changes))
        frame = context.frames.locate(request.header)
        oriented = planner.options.get("goal") != "position"
        waypoints = [
            _waypoint(frame, item, i, oriented) for i, item in enumerate(request.waypoints)
        ]
        plan = along(
            planner, waypoints, State.at_rest(seed, context.states.pose), request.from_seed
        )
        response.status, response.reason = str(plan.status), plan.reason
        response.fraction, response.approach = plan.fraction, plan.approach
        if plan.failed_pose is not None:
            response.failed_pose = pose_message(np.linalg.solve(frame, plan.failed_pose))
        if plan.trajectory:
            response.trajectory = trajectory_message(
                self._context.robot.joint_names, plan.trajectory
            )
            if request.execute:
                last = waypoints[-1].to if isinstance(waypoints[-1], Arc) else waypoints[-1]
                paced = replace(settings, usual=replace(settings.usual, pace=planner.pace))
                move = Move(np.asarray(last), paced, request.header.stamp, scene=planner.scene)
                context.commands.send(ticket, self._at_rest(), plan.trajectory, move)

    def _at_rest(self) -> Start:
        context = self._context
        context.commands.watch(context.settings)
        start = context.commands.start(context.settings)
        if start.state.velocity.any() or context.commands.remaining():
            name = self._context.robot.joint_names[np.abs(start.state.velocity).argmax()]
            raise Refusal(MOVING, f"a path starts from rest, but {name} is moving")
        return start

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


def _waypoint(frame: Array, waypoint: Waypoint, index: int, oriented: bool) -> Array | Arc:
    try:
        pose = frame @ matrix_of(waypoint.pose, oriented)
    except InputError as error:
        raise InputError(f"waypoints[{index}]: {error}") from None
    return Arc(frame[:3] @ (*vector_of(waypoint.via), 1.0), pose) if waypoint.arc else pose
