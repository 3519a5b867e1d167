"""What an operator commands: `~/stop`, `~/pause`, `~/resume` and `~/speed_override`."""

from collections.abc import Sequence
from functools import partial

from rclpy.parameter import Parameter
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from ...execution.ports import Answer, Completion
from ...execution.refusal import PAUSED
from ...execution.requests import Pause, Request, Resume, Stop
from ...execution.runner import OVERTAKEN
from ..context import NodeContext, Reply
from .driver import Driver


class _Call:
    """It is answered once the executor has answered, and the barrier is open."""

    stamp = None

    def __init__(self, reply: Reply, held: bool) -> None:
        self._reply, self._held = reply, held
        self._answer: Answer | None = None

    def answered(self, answer: Answer) -> None:
        self._answer = answer
        if not self._held:
            self.release()

    def release(self) -> None:
        self._held = False
        if self._answer:
            self._reply(Trigger.Response(success=self._answer.taken, message=self._answer.reason))

    def ended(self, outcome: Completion) -> None:
        """Only `~/execution` tells of it."""


def stop(driver: Driver) -> None:
    """For a sender who waits for no reply."""
    _command(driver, Stop, OVERTAKEN, None, lambda _: None)


def _command(
    driver: Driver, kind: type[Request], refusal: Answer | None, _: object, reply: Reply
) -> None:
    call = _Call(reply, held=bool(refusal))
    driver.submit(kind(tag=call))
    if refusal:
        driver.barrier.close(refusal, call.release)


def _command_all(
    drivers: Sequence[Driver], kind: type[Request], refusal: Answer | None, _: object, reply: Reply
) -> None:
    replies = []

    def collect(response: Trigger.Response) -> None:
        replies.append(response)
        if len(replies) == len(drivers):
            reply(min(replies, key=lambda each: each.success))

    for driver in drivers:
        _command(driver, kind, refusal, None, collect)


def offer_commands(context: NodeContext, drivers: Sequence[Driver]) -> None:
    node, command = context.node, partial(_command_all, drivers)

    def on_override(message: Float64) -> None:
        parameter = Parameter("motion.speed_override", value=float(message.data))
        if not (result := context.home.set_parameters([parameter])[0]).successful:
            node.get_logger().error(result.reason, throttle_duration_sec=1.0)

    paused = Answer(PAUSED, "the arm was paused")
    for name, *how in ("stop", Stop, OVERTAKEN), ("pause", Pause, paused), ("resume", Resume, None):
        context.serve_at_once(Trigger, f"~/{name}", partial(command, *how))
    node.create_subscription(Float64, "~/speed_override", on_override, 1)
