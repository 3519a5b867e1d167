"""The action `~/move_to_pose`, which succeeds only once the arm is there."""

from collections.abc import Mapping
from dataclasses import dataclass

from kinematics_node_interfaces.action import MoveToPose
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from ...errors import KinematicsError
from ...model.results import Status
from ..context import NodeContext
from ..control.execution import ARRIVED, NOT_FOLLOWED, REPLACED, Move, Outcome
from ..refusal import SUPERSEDED
from ..topics.targets import Request, Targets

CANCELED = "canceled"
_FEEDBACK_PERIOD = 0.05  # s


@dataclass
class _Goal:
    handle: ServerGoalHandle
    done: Future
    request: Request
    status: str = ""  # that of its target, once it is planned
    reason: str = ""
    outcome: Outcome | None = None
    braking: bool = False


class MoveAction:
    """Other threads only leave their news in a goal. `tick` acts on it, in the executor."""

    def __init__(self, context: NodeContext, targets: Targets) -> None:
        self._context, self._targets, self._quiet = context, targets, 0.0
        self._goals: list[_Goal] = []
        ActionServer(
            context.node,
            MoveToPose,
            "~/move_to_pose",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    async def _execute(self, handle: ServerGoalHandle) -> MoveToPose.Result:
        def answered(_: Request, status: str, reason: str, details: Mapping[str, object]) -> None:
            goal.reason, goal.status = reason, status

        def ended(outcome: Outcome) -> None:
            if not goal.braking:
                goal.outcome = outcome

        request = Request(handle.request.target, answered, [ended])
        goal = _Goal(handle, Future(executor=self._context.node.executor), request)
        self._goals.append(goal)
        self._targets.submit(request)
        return await goal.done

    def tick(self, period: float) -> None:
        self._quiet = 0.0 if self._quiet + period >= _FEEDBACK_PERIOD else self._quiet + period
        for goal in list(self._goals):
            goal.request.withdrawn = goal.handle.is_cancel_requested
            move = goal.request.move
            if not goal.status:
                continue
            if goal.status not in (Status.OK, Status.APPROXIMATE) or not move:
                name = REPLACED if goal.status == SUPERSEDED else goal.status
                self._finish(goal, Outcome(name, goal.reason))
            elif goal.outcome:
                shift, turn, _ = self._context.commands.progress(move)
                self._finish(
                    goal, goal.outcome._replace(position_error=shift, orientation_error=turn)
                )
            elif goal.request.withdrawn and not goal.braking:
                self._brake(goal, move)
            elif not self._quiet:
                feedback = MoveToPose.Feedback()
                feedback.position_error, feedback.orientation_error, feedback.remaining = map(
                    float, self._context.commands.progress(move)
                )
                goal.handle.publish_feedback(feedback)

    def _brake(self, goal: _Goal, move: Move) -> None:
        context = self._context
        if (ticket := context.commands.take_over(only=move)) is None:
            return  # It has just ended, and its outcome is on the way.
        goal.braking = True

        def rested(outcome: Outcome) -> None:
            goal.outcome = outcome

        def brake() -> None:
            try:
                context.commands.stop(ticket, Move(None, context.settings, listeners=[rested]))
            except KinematicsError as error:
                rested(Outcome(NOT_FOLLOWED, f"the arm cannot be stopped: {error}"))

        context.brakes.submit(brake)

    def _finish(self, goal: _Goal, outcome: Outcome) -> None:
        self._goals.remove(goal)
        name, reason = outcome.name, outcome.reason
        if name == ARRIVED and goal.status == Status.APPROXIMATE:
            name, reason = goal.status, goal.reason
        if outcome.name == ARRIVED:
            goal.handle.succeed()
        elif goal.request.withdrawn and name != NOT_FOLLOWED:
            name = CANCELED
            goal.handle.canceled()
        else:
            goal.handle.abort()
        result = MoveToPose.Result(status=name, reason=reason)
        result.position_error, result.orientation_error = map(float, outcome[-2:])
        goal.done.set_result(result)
