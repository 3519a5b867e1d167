"""MoveIt's ways to change and to read the scene, and `check_state_validity`."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from moveit_msgs import msg, srv
from rclpy.clock import Clock, ClockType
from std_msgs.msg import Header

from ....collision.inventory import Inventory
from ....errors import KinematicsError
from ....execution.refusal import UNCHECKED, Refusal, explained
from ...context import NodeContext
from ...queues import subscribe
from ..constraints import link_constraints, narrowed
from ..groups import Groups
from ..state import WholeState
from . import changes
from .messages import EVERYTHING, scene_message

_LINK, _OBSTACLE, _ATTACHED = range(3)  # of ContactInformation
_STATE_PERIOD = 0.1  # s between the states on the monitored scene


class SceneServices:
    """`prefix` comes before the names that `move_group` has without one."""

    def __init__(self, context: NodeContext, groups: Groups, prefix: str) -> None:
        self._context, self._groups, node = context, groups, context.node
        topics: list[tuple[Any, str, Callable[..., Inventory]]] = [
            (msg.CollisionObject, "collision_object", changes.with_object),
            (msg.AttachedCollisionObject, "attached_collision_object", changes.with_attached),
        ]
        validity = srv.GetStateValidity, f"{prefix}check_state_validity"
        context.serve(*validity, self._check, self._complain)
        if kind := getattr(srv, "ApplyPlanningScene", None):
            context.serve(
                kind, f"{prefix}apply_planning_scene", _await, self._complain, self._apply
            )
            topics.append((msg.PlanningScene, "planning_scene", changes.with_scene))
        for kind, topic, change in topics:
            subscribe(node, kind, topic, partial(self._on_message, change))
        if kind := getattr(srv, "GetPlanningScene", None):
            context.serve(kind, f"{prefix}get_planning_scene", self._get, self._complain)
            self._monitor = node.create_publisher(
                msg.PlanningScene, f"{prefix}monitored_planning_scene", 100
            )
            self._shown: dict[str, float] = {}
            context.keeper.on_change.append(self._show)
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            node.create_timer(_STATE_PERIOD, self._show_state, clock=steady)

    def _changed(
        self, change: Callable[..., Inventory], message: Any, known: Inventory
    ) -> Inventory:
        state = WholeState(self._context, msg.RobotState(), known)
        return change(known, message, partial(state.frame, positions=state.positions()))

    def _apply(self, request: Any) -> "Future[None]":
        return self._context.keeper.change(
            partial(self._changed, changes.with_scene, request.scene)
        )

    def _on_message(self, change: Callable[..., Inventory], message: Any) -> None:
        """Its sender hears of no failure, so the scene itself keeps that."""

        def note(cause: str, known: Inventory) -> Inventory:
            faults = dict.fromkeys(changes.wanted_names(message), cause)
            return replace(known, faults={**known.faults, **faults})

        def recover(error: Exception) -> Callable[[Inventory], Inventory]:
            cause = explained(error)[1]
            self._context.node.get_logger().error(f"The scene stays as it was: {cause}")
            return partial(note, cause)

        self._context.keeper.change(partial(self._changed, change, message), recover)

    def _get(self, request: Any, response: Any) -> None:
        known = self._context.keeper.settled()
        response.scene = self._message(known, request.components.components or EVERYTHING)

    def _message(self, known: Inventory, parts: int) -> Any:
        state = WholeState(self._context, msg.RobotState(), known)
        return scene_message(self._context.robot, known, state, parts)

    def _show(self, known: Inventory) -> None:
        if self._monitor.get_subscription_count():
            self._monitor.publish(self._message(known, EVERYTHING))

    def _show_state(self) -> None:
        context = self._context
        if self._monitor.get_subscription_count() and context.states.positions() != self._shown:
            self._shown = context.states.positions()
            state = WholeState(context, msg.RobotState(is_diff=True), context.keeper.inventory)
            moved = state.message(state.positions())
            self._monitor.publish(msg.PlanningScene(robot_state=moved, is_diff=True))

    def _complain(self, response: Any, error: Exception) -> None:
        """This type of reply has no place for a reason."""
        self._context.node.get_logger().error(f"{type(response).__name__}: {explained(error)[1]}")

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
            kinds = dict.fromkeys(scene.objects, _OBSTACLE) | dict.fromkeys(
                scene.attached, _ATTACHED
            )
            for a, b in robot.checker(scene).contacts(*robot.stance(q, context.states.pose)):
                contact = msg.ContactInformation(header=Header(frame_id=state.model_frame))
                contact.contact_body_1, contact.body_type_1 = a, kinds.get(a, _LINK)
                contact.contact_body_2, contact.body_type_2 = b, kinds.get(b, _LINK)
                response.contacts.append(contact)
        links = link_constraints(request.constraints)
        try:
            limits = narrowed(
                robot.with_limits({"lower": -np.inf, "upper": np.inf}),
                request.constraints,
                positions,
            ).limits
            met = ((limits.lower <= q) & (q <= limits.upper)).all()
        except KinematicsError:
            met = False
        response.valid = bool(
            met and not response.contacts and all(each.holds(state, positions) for each in links)
        )


def _await(change: "Future[None]", response: Any) -> None:
    change.result()
    response.success = True
