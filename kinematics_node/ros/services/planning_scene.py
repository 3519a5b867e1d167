"""MoveIt's ways to change the scene, and `~/check_state_validity`."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import numpy as np
from moveit_msgs import msg, srv
from std_msgs.msg import Header

from ...errors import KinematicsError
from ...robots import Platform
from ...robots.checking import checker_for
from ..context import NodeContext
from ..queues import subscribe
from ..refusal import UNCHECKED, Refusal, explained
from ..scene import moveit
from ..scene.items import Inventory
from .constraints import link_tests, narrowed
from .groups import Groups
from .whole_state import WholeState

_LINK, _OBSTACLE, _ATTACHED = range(3)  # of ContactInformation


class SceneServices:
    def __init__(self, context: NodeContext, groups: Groups) -> None:
        self._context, self._groups, node = context, groups, context.node
        for kind, topic, change in (
            (msg.CollisionObject, "collision_object", moveit.with_object),
            (msg.AttachedCollisionObject, "attached_collision_object", moveit.with_attached),
        ):
            subscribe(node, kind, topic, partial(self._change, change))
        context.serve(srv.GetStateValidity, "~/check_state_validity", self._check, self._complain)
        if kind := getattr(srv, "ApplyPlanningScene", None):
            context.serve(kind, "~/apply_planning_scene", _await, lambda *_: None, self._apply)

    def _apply(self, request: Any) -> "Future[None]":
        return self._change(moveit.with_scene, request.scene)

    def _change(self, change: Callable[..., Inventory], message: Any) -> "Future[None]":
        def make(known: Inventory) -> Inventory:
            state = WholeState(self._context, msg.RobotState(), known)
            return change(known, message, partial(state.frame, positions=state.positions()))

        def report(done: "Future[None]") -> None:
            if isinstance(error := done.exception(), Exception):
                log.error(f"The scene stays as it was: {explained(error)[1]}")

        done, log = self._context.scene.change(make), self._context.node.get_logger()
        done.add_done_callback(report)
        return done

    def _complain(self, response: Any, error: Exception) -> None:
        """This type of reply has no place for a reason."""
        self._context.node.get_logger().error(f"check_state_validity: {explained(error)[1]}")

    def _check(self, request: Any, response: Any) -> None:
        context = self._context
        state = WholeState(context, request.robot_state)
        try:
            robot = self._groups.planner(context.settings, request.group_name)[0].robot
        except Refusal as refusal:
            if refusal.status != "NO_IK_SOLUTION":
                raise
            robot = context.robot  # The group is no chain.
        positions = state.positions()
        q = np.array([positions[name] for name in robot.joint_names])
        if not (scene := state.scene(robot, positions)):
            if not context.settings.values["planning.ignore_collisions"]:
                raise Refusal(UNCHECKED, "the robot has no shapes, and the scene is empty")
        else:
            near = (context.states.pose,) if isinstance(robot, Platform) else ()
            kinds = dict.fromkeys(scene.objects, _OBSTACLE) | dict.fromkeys(
                scene.attached, _ATTACHED
            )
            for a, b in checker_for(robot, scene).contacts(q, robot.fk(q, *near)):
                contact = msg.ContactInformation(header=Header(frame_id=state.model_frame))
                contact.contact_body_1, contact.body_type_1 = a, kinds.get(a, _LINK)
                contact.contact_body_2, contact.body_type_2 = b, kinds.get(b, _LINK)
                response.contacts.append(contact)
        tests = link_tests(request.constraints, state.constrained_link, state.frame)
        try:
            limits = narrowed(
                robot.with_limits({"lower": -np.inf, "upper": np.inf}),
                request.constraints,
                positions,
            ).limits
            met = ((limits.lower <= q) & (q <= limits.upper)).all()
        except KinematicsError:
            met = False
        response.valid = bool(met and not response.contacts and all(t(positions) for t in tests))


def _await(change: "Future[None]", response: Any) -> None:
    response.success = change.exception() is None
