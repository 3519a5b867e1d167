"""What the node's topics and services share."""

import copy
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header

from ..checks import Array
from ..collision.scene import Scene
from ..execution.settings import Settings
from ..motion.plan import Planner, Valid
from ..robots.mechanism import Mechanism
from .control.driver import Driver
from .frames import Frames
from .messages import time_message
from .moveit.validity import Validity
from .queues import CALLS
from .scene.keeper import Changes, SceneKeeper
from .scene.sensors import Sensors
from .topics.reports import Reports

_WORKERS = 16  # calls in progress; more of them wait their turn

Reply = Callable[[Any], None]


class NodeContext:
    """That of one arm. It is also the executor's `Cell`.

    Attributes:
        node: It has the arm's own topics and services. With one arm, that is the `home`.
        home: The node that has the parameters, the joint states and the scene.
        arms: The contexts of all the arms by their groups, if there are several.
    """

    def __init__(
        self, node: Node, home: Node, settings: Settings, first: "NodeContext | None" = None
    ) -> None:
        """The arms after the `first` share its scene."""
        robot, values = settings.usual.robot, settings.values
        self.node, self.home, self.validity = node, home, Validity(home, robot, values)
        self.frames, self.reports = Frames(node, robot), Reports(node, robot, self._check)
        self.driver = Driver(node, home, settings, self, self.reports.execution)
        self.states, self.most_points = self.driver.executor.joints, self.driver.most_points
        self.arms: dict[str, NodeContext] = first.arms if first else {}
        self.keeper: SceneKeeper = (
            first.keeper if first else SceneKeeper(home, robot, values, self.states)
        )
        self.sensors: Sensors = (
            first.sensors if first else Sensors(home, values, self.keeper, self.frames)
        )
        self.sensors.follow(robot)
        self._changes, self._blind = Changes(self.keeper), False
        self.driver.on_tick.append(self._watch_scene)
        self.workers = ThreadPoolExecutor(_WORKERS, thread_name_prefix="service")

    def at_home(self) -> "NodeContext":
        """The same, for what is offered once for all the arms."""
        other = copy.copy(self)
        other.node = self.home
        return other

    @property
    def drivers(self) -> list[Driver]:
        return [arm.driver for arm in self.arms.values()] or [self.driver]

    def arms_with(self, joints: Collection[str]) -> dict[str, "NodeContext"]:
        """Of several arms, those that drive any of the joints."""
        return {k: arm for k, arm in self.arms.items() if set(arm.robot.joint_names) & set(joints)}

    def _check(self) -> None:
        """Raises unless a target could move the robot."""
        self.keeper.check_whole(self.keeper.inventory)
        self.states.state(self.timeout)
        self.sensors.check()
        self.driver.channels()

    def _watch_scene(self) -> None:
        blind, self._blind = self._blind, bool(self.sensors.silence())
        if self._changes.have_come(self.robot) or blind != self._blind:
            self.driver.executor.on_scene_change()

    @property
    def settings(self) -> Settings:
        return self.driver.executor.settings

    @property
    def robot(self) -> Mechanism:
        return self.settings.usual.robot

    @property
    def timeout(self) -> float:
        return float(self.settings.values["motion.state_timeout"])

    @property
    def oriented(self) -> bool:
        """Whether a target's orientation counts."""
        return bool(self.settings.values["target.goal"] != "position")

    def change_robot(self, settings: Settings) -> None:
        """Take the same arm with another tool. Raises unless it is at rest."""
        self.driver.executor.configure(settings, at_rest=True)
        self.frames.robot = self.keeper.robot = self.reports.robot = settings.usual.robot

    def locate(self, frame: str, stamp: float) -> Array:
        if (pose := self.frames.fixed(frame)) is not None:
            return pose
        return self.frames.locate(Header(frame_id=frame, stamp=time_message(stamp)))

    def scene(self) -> Scene | None:
        return self.keeper.current(self.robot)

    def check_sensors(self) -> None:
        self.sensors.check()

    def valid(self) -> Valid | None:
        return self.validity.check()

    def planner(self, settings: Settings, seed: Array, **options: Any) -> Planner:
        """With the scene as it is now."""
        planner, scene = settings.planner(seed, **options), self.scene()
        return replace(planner, scene=scene) if scene else planner

    def seed(self, given: Mapping[str, float]) -> Array:
        """The given joints over the current state. If none has come yet, over mid-range."""
        if not self.states.heard:
            middle = zip(self.robot.joint_names, self.robot.seed(None), strict=True)
            given = {**dict(middle), **given}
        return self.states.posture(given, self.timeout)

    def serve_at_once(self, kind: Any, name: str, take: Callable[[Any, Reply], None]) -> None:
        """Offer a service. `take` runs in rclpy's thread, and any thread may reply later."""

        async def callback(request: Any, _: Any) -> Any:
            done = Future(executor=self.node.executor)

            def reply(response: Any) -> None:
                done.set_result(response)
                self.node.executor.wake()

            take(request, reply)
            return await done

        group = ReentrantCallbackGroup()
        self.node.create_service(kind, name, callback, qos_profile=CALLS, callback_group=group)

    def serve(
        self,
        kind: Any,
        name: str,
        answer: Callable[[Any, Any], None],
        refuse: Callable[[Any, Exception], None],
        on_arrival: Callable[[Any], Any] = lambda request: request,
    ) -> None:
        """Offer a service that is answered in a thread, so that it holds up nothing else.

        `on_arrival` runs at once, and `answer` gets what it returns in place of the request.
        """

        def attempt(step: Callable[[], object], reply: Reply) -> None:
            try:
                step()
            except Exception as error:
                refuse(response := kind.Response(), error)
                reply(response)

        def work(given: Any, reply: Reply) -> None:
            answer(given, response := kind.Response())
            reply(response)

        def hand_over(request: Any, reply: Reply) -> None:
            self.workers.submit(attempt, partial(work, on_arrival(request), reply), reply)

        self.serve_at_once(kind, name, lambda *call: attempt(partial(hand_over, *call), call[1]))
