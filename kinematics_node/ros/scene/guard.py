"""Braking a move that a change of the scene has blocked."""

from concurrent.futures import Future
from typing import TYPE_CHECKING

from ...errors import KinematicsError
from ...motion.clearance import first_contact
from ..control.execution import Move
from ..refusal import explained

if TYPE_CHECKING:
    from ..context import NodeContext


class Guard:
    def __init__(self, context: "NodeContext") -> None:
        self._context = context
        self._looking: Future[None] | None = None

    def tick(self, period: float) -> None:
        busy = self._looking and not self._looking.done()
        if not busy and self._context.scene.checks() and self._context.commands.remaining():
            self._looking = self._context.brakes.submit(self._look)

    def _look(self) -> None:
        context = self._context
        if not (running := context.commands.ahead()):
            return
        move, rest = running
        try:
            if (scene := context.scene.current(wait=False)) in (None, move.scene):
                return
            assert scene
            if not (contact := first_contact(context.robot, scene, rest(), context.states.pose)):
                move.scene = scene
                return
            cause = f"the scene has changed, and on the way {contact}"
        except Exception as error:  # A move that cannot be checked must not go on.
            scene, cause = None, explained(error)[1]
        if (ticket := context.commands.take_over(only=move)) is not None:
            context.node.get_logger().warning(f"Braking, because {cause}.")
            try:
                context.commands.stop(
                    ticket, Move(None, context.settings, scene=scene, cause=cause)
                )
            except KinematicsError as error:
                context.node.get_logger().error(f"The arm cannot be stopped: {error}")
