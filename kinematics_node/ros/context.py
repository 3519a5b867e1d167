"""What the node's topics and services share."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from ..checks import Array
from ..motion.plan import Planner
from ..motion.trajectory import State
from ..robots import Robot
from .control.commands import Commands
from .frames import Frames
from .parameters import Settings
from .queues import CALLS
from .scene.keeper import SceneKeeper
from .services.validity import Validity
from .topics.joint_states import JointStates
from .topics.reports import Reports

_WORKERS = 16  # calls in progress; more of them wait their turn


class NodeContext:
    def __init__(self, node: Node, robot: Robot, settings: Settings) -> None:
        self.node, self.settings = node, settings
        self.validity = Validity(node, robot, settings.values)
        self.states = JointStates(robot, lambda: node.get_clock().now().nanoseconds * 1e-9)
        self.frames, self.reports = Frames(node, robot), Reports(node, robot, self._check)
        self.commands = Commands(node, self.states, settings, self.reports.execution)
        self.scene = SceneKeeper(node, robot, settings.values, self.states)
        self._workers = ThreadPoolExecutor(_WORKERS, thread_name_prefix="service")
        self.brakes = ThreadPoolExecutor(3, thread_name_prefix="stop")  # A stop never queues.

    def _check(self) -> None:
        """Raises unless a target could move the robot."""
        self.state()
        self.commands.check()

    @property
    def robot(self) -> Robot:
        return self.settings.usual.robot

    def change_robot(self, settings: Settings) -> None:
        """Take the same arm with another tool. Raises unless it is at rest."""
        if self.states.heard:
            self.commands.drop_requests_at_rest(self.settings)
        self.settings, self.frames.robot = settings, settings.usual.robot
        self.scene.robot = settings.usual.robot

    def planner(self, settings: Settings, seed: Array, **options: Any) -> Planner:
        """With the scene as it is now."""
        planner, scene = settings.planner(seed, **options), self.scene.current()
        return replace(planner, scene=scene) if scene else planner

    @property
    def timeout(self) -> float:
        return float(self.settings.values["motion.state_timeout"])

    def state(self) -> State:
        return self.states.state(self.timeout)

    def seed(self, given: Mapping[str, float]) -> Array:
        """The given joints over the current state. If none has come yet, over mid-range."""
        if not self.states.heard:
            given = {
                **dict(zip(self.robot.joint_names, self.robot.internal.seed(None), strict=True)),
                **given,
            }
        return self.states.posture(given, self.timeout)

    def serve(
        self,
        kind: Any,
        name: str,
        answer: Callable[[Any, Any], None],
        refuse: Callable[[Any, Exception], None],
        on_arrival: Callable[[Any], Any] = lambda request: request,
        workers: ThreadPoolExecutor | None = None,
    ) -> None:
        """Offer a service that is answered in a thread, so that it holds up nothing else.

        `on_arrival` runs at once, and `answer` gets what it returns in place of the request.
        """

        def work(request: Any, done: Any) -> None:
            response = kind.Response()
            try:
                answer(request, response)
            except Exception as error:
                refuse(response := kind.Response(), error)
            done.set_result(response)
            self.node.executor.wake()

        async def callback(request: Any, _: Any) -> Any:
            done = Future(executor=self.node.executor)
            (workers or self._workers).submit(work, on_arrival(request), done)
            return await done

        group = ReentrantCallbackGroup()
        self.node.create_service(kind, name, callback, qos_profile=CALLS, callback_group=group)
