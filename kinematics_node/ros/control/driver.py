"""The executor's ports, in ROS. It lives in rclpy's thread."""

import queue
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Protocol, cast

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ...checks import Array
from ...description.moveit_package import Controller, arm_controller
from ...errors import DescriptionError
from ...execution.executor import TICK, Executor
from ...execution.jobs import Job
from ...execution.moves import Ending, Phase
from ...execution.ports import STOPPED, Answer, Cell, Channels, Command, Completion
from ...execution.refusal import NO_CONTROLLER, Refusal
from ...execution.requests import Motion, Request, Stop, Target
from ...execution.servoing.commands import Steer
from ...execution.settings import Settings
from ...execution.tracking.clock import Clocks
from ...execution.tracking.link import most_points
from .barrier import Barrier
from .forward import ForwardOutput
from .set_points import SetPoints
from .topic import TopicOutput

if TYPE_CHECKING:
    from builtin_interfaces.msg import Time

    from .action import ActionOutput

_HEAD_START = 0.003  # s; a usual plan is done by then
_LAST_STOP = 2.0  # s that braking may take, when the node ends
_JOBS = 4  # at once: a plan, a check, and those that were abandoned and have yet to notice


class Sender(Protocol):
    """The tag of each request: whoever waits to hear of it."""

    stamp: "Time | None"

    def answered(self, answer: Answer) -> None: ...

    def ended(self, outcome: Completion) -> None: ...


class _Nobody:
    stamp = None

    def answered(self, answer: Answer) -> None:
        """Nobody waits for it."""

    def ended(self, outcome: Completion) -> None:
        """Only `~/execution` tells of it."""


class Driver:
    """`publish` tells everybody how a move has ended."""

    def __init__(
        self,
        node: Node,
        home: Node,
        settings: Settings,
        cell: Cell,
        publish: Callable[["Time | None", Completion], None],
    ) -> None:
        clocks = Clocks(time.monotonic, lambda: node.get_clock().now().nanoseconds * 1e-9)
        self.executor = executor = Executor(settings, cell, self, clocks)
        self.barrier, self._publish, self._log = Barrier(node), publish, node.get_logger()
        self.on_tick: list[Callable[[], None]] = []
        self.on_stop: list[Callable[[], None]] = []
        controller = arm_controller(settings.values, settings.usual.robot.joint_names)
        if controller and node is not home and not settings.values["motion.controller"]:
            here = home.get_namespace().rstrip("/") + "/"  # MoveIt's file names it from there.
            name, action = (
                x if x.startswith("/") else here + x for x in (controller.name, controller.action)
            )
            controller = controller._replace(name=name, action=action)
        self._action = _action(node, controller, executor) if controller else None
        values, names = settings.values, settings.usual.robot.joint_names
        self._forward = ForwardOutput(node, values, names) if settings.forwards else None
        topic = (not self._forward and values["servo.command_out_topic"]) or "joint_trajectory"
        topic = f"{controller.name}/joint_trajectory" if controller else topic
        self._topic = TopicOutput(node, topic)
        # Remapped to `<controller>/joint_trajectory`, the topic too names the controller.
        states = f"{self._topic.name.rpartition('/')[0]}/controller_state"
        self._dof = len(names)
        self._set_points = SetPoints(node, states, names, executor.joints.clock)
        self._workers, self._started = ThreadPoolExecutor(_JOBS, thread_name_prefix="job"), False
        self._calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._news = node.create_guard_condition(self._collect)
        steady, self._period = (
            Clock(clock_type=ClockType.STEADY_TIME),
            values["servo.publish_period"],
        )
        node.create_timer(TICK, self._tick, clock=steady)
        if self._forward:
            self._beat = node.create_timer(self._period, self._on_beat, clock=steady)

    def steer(self, command: Steer | None) -> None:
        if self.barrier.refusal:  # It may have come before the stop, so it is not heeded.
            self.executor.servoing.take(command)
            self.executor.servoing.end(Ending(STOPPED, ""))
        else:
            self.executor.steer(command)

    def finish(self) -> None:
        """Brake an arm on a forward controller, and leave it with no velocity."""
        if not self._forward:
            return
        try:
            if self.executor.forwarding:
                self.executor.submit(Stop(tag=_Nobody()))
            deadline = time.monotonic() + _LAST_STOP
            while self.executor.forwarding and time.monotonic() < deadline:
                self.executor.forward()
                time.sleep(self._period)
        finally:
            self.executor.servoing.abandon()
            self._forward.flush()

    def _on_beat(self) -> None:
        if self.executor.forwarding:
            self.executor.forward()
        else:
            self._beat.cancel()  # An idle node should not wake 500 times a second.

    def submit(self, request: Request) -> None:
        if isinstance(request, Target | Motion) and (refusal := self.barrier.refusal):
            return self.answer(request, refusal)
        if self.executor.phase == Phase.IDLE:
            self._take_set_point()
        self.executor.submit(request)
        for listener in self.on_stop if isinstance(request, Stop) else ():
            listener()
        return None

    def soon(self, call: Callable[[], None]) -> None:
        """Have it called in rclpy's thread. Any thread may ask."""
        self._calls.put(call)
        self._news.trigger()

    def give_way(self) -> None:
        """Wait a moment for a job that has just begun, as rclpy's next turn would hold it up."""
        if self._started:
            self._collect(_HEAD_START)

    def most_points(self, count: int) -> int:
        most = most_points(self._dof)
        reliable = self._action or self._plays() or (count > most and not self._topic.is_lossy())
        return sys.maxsize if reliable else most

    def _tick(self) -> None:
        self._take_set_point()
        self.executor.tick()
        if self._forward and self.executor.forwarding and self._beat.is_canceled():
            self._beat.reset()
        for tick in self.on_tick:
            tick()
        self.give_way()

    def _take_set_point(self) -> None:
        if point := self._set_points.take():
            self.executor.on_set_point(point)

    def _collect(self, patience: float = 0.0) -> None:
        self._started = False
        try:
            self._calls.get(timeout=patience)()
            while True:
                self._calls.get_nowait()()
        except queue.Empty:
            pass

    # The executor's outputs

    def channels(self) -> Channels:
        if self._plays():
            return Channels(action=False, topic=True, lossy=False)
        if self._action and not self._action.is_served():
            raise Refusal(NO_CONTROLLER, f"nothing serves the action {self._action.name}")
        if not (heard := self._topic.is_heard()) and not self._action:
            raise Refusal(NO_CONTROLLER, f"nothing listens to {self._topic.name}")
        return Channels(action=bool(self._action), topic=heard, lossy=self._topic.is_lossy())

    def send(self, command: Command) -> None:
        if self._action and command.goal:
            self._action.send(command)
        elif self._plays():
            self.executor.servoing.forward.play(command)
        else:
            self._topic.send(command, self.executor.joints.clock.now)

    def _plays(self) -> bool:
        """Whether trajectories go to the forward controller, as there is no other."""
        return self.is_forward_heard() and not self._action and not self._topic.is_heard()

    def is_forward_heard(self) -> bool:
        return bool(self._forward and self._forward.is_heard())

    def forward(self, values: Array) -> None:
        assert self._forward
        self._forward.send(values)

    def cancel(self, goal: int) -> None:
        assert self._action
        self._action.cancel(goal)

    def start(self, job: Job) -> None:
        def work() -> None:
            job.run()
            self.soon(partial(self.executor.on_done, job))

        self._started = True
        self._workers.submit(work)

    def answer(self, request: Request, answer: Answer) -> None:
        cast(Sender, request.tag).answered(answer)

    def report(self, requests: Sequence[Request], outcome: Completion) -> None:
        senders = [cast(Sender, request.tag) for request in requests]
        self._publish(senders[-1].stamp if senders else None, outcome)
        for sender in senders:
            sender.ended(outcome)

    def warn(self, text: str) -> None:
        self._log.warning(text)


def _action(node: Node, controller: Controller, executor: Executor) -> "ActionOutput":
    if not find_spec("control_msgs"):
        raise DescriptionError(
            f"motion.controller is {controller.name!r}, but control_msgs is not installed"
        )
    from .action import ActionOutput

    try:
        return ActionOutput(node, controller.action, executor.on_answer, executor.on_result)
    except Exception as error:  # rclpy's errors for names share no base.
        raise DescriptionError(f"motion.controller is {controller.name!r}: {error}") from None
