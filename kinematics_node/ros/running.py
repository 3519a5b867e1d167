"""Starting and stopping a node that has a robot."""

import gc
import logging
import os
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import LoggingSeverity
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from ..description.build import geometry_given
from ..description.loading import robot_from
from ..description.sources import resolved
from ..errors import KinematicsError, warnings_to
from ..robots.mechanism import Mechanism
from . import queues
from .parameter_files import normalised
from .parameters import declare

BAD_INPUT = 2

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_POLL = 0.1  # s between looks at whether to stop
_CLOSING = 4.0  # s; ros2 launch waits 5 s before it sends a harsher signal


class RobotNode(Node):
    """A node whose robot comes from its parameters, or else from the `robot_description` topic."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True, **options)
        self.values = declare(self)
        self.found: Mechanism | None = None
        if geometry_given(self.values):
            self.found = robot_from(self.values)
        else:
            self.get_logger().info("No robot in the parameters: waiting for robot_description.")
            self.create_subscription(String, "robot_description", self._on_description, _LATCHED)

    def _on_description(self, message: String) -> None:
        try:
            if self.found is None:
                values = resolved({**self.values, "robot_description": message.data})
                self.found, self.values = robot_from(values), values
        except KinematicsError as error:
            self.get_logger().error(f"robot_description cannot be used; still waiting: {error}")

    def start(self, robot: Mechanism) -> None:
        """Open the topics and services. This may take long, and runs outside any callback."""
        raise NotImplementedError

    def finish(self) -> None:
        """Leave the robot safe. It runs after the last callback, however the node ends."""


def run(make: Callable[[], RobotNode]) -> NoReturn:
    """Run a node until it is interrupted. Exits with BAD_INPUT if it cannot start.

    No signal raises an exception: Python would drop it in a finaliser, and Numba has many.
    """
    logging.basicConfig(format="[%(levelname)s] %(message)s")
    sys.setswitchinterval(0.001)  # A slow service's thread must not make a target wait.
    node, code, started = None, 0, False
    stopping: list[bool] = []
    try:
        _on_signal(lambda: stopping.append(True))
        with tempfile.TemporaryDirectory() as folder:
            arguments = normalised(sys.argv, Path(folder))
            _initialise(arguments)
        _on_signal(lambda: _end(node, 0))  # Starting may take long, and moves nothing.
        if stopping:
            _end(node, 0)
        with warnings_to(logging.getLogger("kinematics_node").warning):
            node, executor = make(), SingleThreadedExecutor()
            executor.add_node(node)
            while node.found is None:
                executor.spin_once(_POLL)
            node.start(node.found)
        started = True
        gc.freeze()  # Collecting among the compiler's objects would stall a move for 0.1 s.
        _on_signal(lambda: stopping.append(True))  # so that no callback is cut short
        try:
            while not stopping:
                _spin_once(executor)
        finally:
            node.finish()
    except KinematicsError as error:
        print(f"[FATAL] {'' if started else 'cannot start: '}{error}", file=sys.stderr)
        code = BAD_INPUT
    _end(node, code)


def _on_signal(action: Callable[[], object]) -> None:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda *_: action())


def _end(node: Node | None, code: int) -> NoReturn:
    """Closes in a thread, with a deadline, since the interrupted code may hold a lock."""

    def close() -> None:
        sys.stdout.flush()
        if node:
            # Its workers still run, and would report each closed topic as a fault.
            node.get_logger().set_level(LoggingSeverity.FATAL)
            node.destroy_node()
        rclpy.try_shutdown()

    _on_signal(lambda: None)
    closing = threading.Thread(target=close)
    closing.start()
    closing.join(_CLOSING)
    os._exit(code)  # A worker may be deep in a long solve, whose result nobody wants now.


def _initialise(arguments: list[str]) -> None:
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise KinematicsError(f"ROS refuses the arguments: {error}") from None


def _spin_once(executor: SingleThreadedExecutor) -> None:
    try:
        executor.spin_once(_POLL)
    except KinematicsError:  # as when a simulator has ended
        raise
    except Exception as error:
        if isinstance(error, RuntimeError | ValueError) and not _in_a_callback(error):
            # A client has died, or sent broken text.
            logging.getLogger("kinematics_node").error("A message was lost: %s", error)
        else:
            logging.getLogger("kinematics_node").error("A fault in the node:", exc_info=error)


def _in_a_callback(error: Exception) -> bool:
    """Whether it was raised within a callback, and not while rclpy took or sent a message."""
    files = {frame.filename for frame in traceback.extract_tb(error.__traceback__)[1:]}
    plumbing = str(Path(rclpy.__file__).parent), queues.__file__
    return not all(file.startswith(plumbing) for file in files)
