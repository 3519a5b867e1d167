"""An action whose goal is a request to the executor, and lasts until the arm is there."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from ...execution.ports import ARRIVED, CANCELED, NOT_FOLLOWED, REPLACED, Answer, Completion
from ...execution.refusal import SUPERSEDED, explained
from ...execution.requests import Request
from ...model.results import Status
from ..context import NodeContext
from ..control.driver import Driver

_FEEDBACK_PERIOD = 0.05  # s


@dataclass(eq=False)
class Goal:
    """It has a request for each arm that moves. `outcome` is also that of one which was refused."""

    handle: ServerGoalHandle
    done: Future
    stamp: Any = None
    requests: dict[Driver, Request] = field(default_factory=dict)
    endings: list[Completion] = field(default_factory=list)
    answer: Answer = field(default_factory=lambda: Answer(""))
    outcome: Completion | None = None
    canceling: bool = False
    on_cancel: Callable[[], object] = bool  # for one that is no request to the executor
    notes: Any = None  # for its result

    def answered(self, answer: Answer) -> None:
        self.answer = answer
        if not answer.taken:
            name = REPLACED if answer.status == SUPERSEDED else answer.status
            self.ended(Completion(name, answer.reason))

    def ended(self, outcome: Completion) -> None:
        self.endings.append(outcome)
        if len(self.endings) >= len(self.requests):
            self.outcome = self.failure or outcome

    @property
    def failure(self) -> Completion | None:
        return next((each for each in self.endings if each.name != ARRIVED), None)


Asked = Request | dict[Driver, Request] | None


class MotionAction:
    """`ask` makes a goal's request, or sees to its outcome itself. No goal is ever rejected.

    `fill` is given a goal, its status and its reason, and its result to fill in.
    """

    def __init__(
        self,
        context: NodeContext,
        kind: Any,
        name: str,
        ask: Callable[[Goal], Asked],
        fill: Callable[[Goal, str, str, Any], None],
        fill_feedback: Callable[[Any, Any], None],
    ) -> None:
        self._driver, self._kind, self._ask, self._fill = context.driver, kind, ask, fill
        self._fill_feedback, self._drivers = fill_feedback, context.drivers
        self._node, self._next_feedback = context.node, 0.0
        self._goals: dict[bytes, Goal] = {}
        self._driver.on_tick.append(self._tick)
        ActionServer(
            context.node,
            kind,
            name,
            self._await_result,
            handle_accepted_callback=self._on_goal,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    def _on_goal(self, handle: ServerGoalHandle) -> None:
        goal = Goal(handle, Future(executor=self._node.executor))
        self._goals[bytes(handle.goal_id.uuid)] = goal
        for driver in self._drivers:
            driver.barrier.note_backlog()
        handle.execute()
        try:
            asked = self._ask(goal)
        except Exception as error:
            return goal.answered(Answer(*explained(error)))
        goal.requests = {self._driver: asked} if isinstance(asked, Request) else asked or {}
        for driver, request in goal.requests.items():
            request.tag = goal
            driver.submit(request)
        return self._driver.give_way()

    async def _await_result(self, handle: ServerGoalHandle) -> Any:
        key = bytes(handle.goal_id.uuid)
        result = await self._goals[key].done
        del self._goals[key]
        return result

    def _tick(self) -> None:
        now = time.monotonic()
        if due := now >= self._next_feedback:
            self._next_feedback = now + _FEEDBACK_PERIOD
        for goal in [goal for goal in self._goals.values() if not goal.done.done()]:
            if goal.outcome:
                self._finish(goal)
            elif not goal.requests:
                if goal.handle.is_cancel_requested:
                    goal.outcome = Completion(CANCELED, "the goal was canceled")
                    goal.on_cancel()
            elif (goal.handle.is_cancel_requested or goal.failure) and not goal.canceling:
                goal.canceling = True
                for driver, request in goal.requests.items():
                    driver.executor.cancel(request)
            elif due:
                driver, request = next(iter(goal.requests.items()))
                if progress := driver.executor.progress(request):
                    self._fill_feedback(progress, feedback := self._kind.Feedback())
                    goal.handle.publish_feedback(feedback)

    def _finish(self, goal: Goal) -> None:
        assert goal.outcome
        name, reason = goal.outcome[:2]
        if name == ARRIVED:
            goal.handle.succeed()
        elif goal.handle.is_cancel_requested and name != NOT_FOLLOWED:
            name = CANCELED
            goal.handle.canceled()
        else:
            goal.handle.abort()
        if name == ARRIVED and goal.answer.status == Status.APPROXIMATE:
            name, reason = goal.answer[:2]
        self._fill(goal, name, reason, result := self._kind.Result())
        goal.done.set_result(result)
        goal.requests = {}  # Each holds the goal in turn, and the cycle would keep its scene.
