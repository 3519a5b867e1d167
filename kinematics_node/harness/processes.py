"""Nodes in processes of their own, and a client that talks to them, all on loopback.

The demo, the tests and the benchmarks use this, so none of them can reach a real robot.
"""

import os
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState

from ..checks import Array
from ..ros.messages import pose_message
from ..ros.queues import CALLS, QUEUE, subscribe

NODE, FOLLOWER, MUJOCO = (f"kinematics_node.ros{end}" for end in ("", ".follower", ".mujoco_sim"))
GAZEBO = "kinematics_node.ros.gazebo_sim"
STARTING = 240.0  # s; a first start compiles, perhaps on a busy machine


def isolate() -> None:
    """Keep this process and its children on loopback, in a domain of their own."""
    os.environ.pop("ROS_STATIC_PEERS", None)
    os.environ.pop("ROS_DISCOVERY_SERVER", None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(50 + os.getpid() % 50)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


def _fields(report: DiagnosticStatus) -> dict[str, str]:
    details = {pair.key: pair.value for pair in report.values}
    return {"status": report.name, "reason": report.message, **details}


class Harness:
    """Everything that it starts shares a namespace that nothing else has."""

    def __init__(self) -> None:
        isolate()
        self.namespace, self._context = f"/harness_{uuid.uuid4().hex[:8]}", rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("client", namespace=self.namespace, context=self._context)
        self.partition = self.namespace.strip("/")  # of Gazebo's transport
        self.processes: list[subprocess.Popen[bytes]] = []
        self._clients: dict[str, Any] = {}
        self._targets = self.node.create_publisher(PoseStamped, "target_pose", QUEUE)
        self._poses = self.node.create_publisher(PoseStamped, "servo_node/pose_target_cmds", 1)
        self._sent = 0
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._open = True
        self._spinner = threading.Thread(target=self._spin, daemon=True)
        self._spinner.start()

    def __enter__(self) -> "Harness":
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.send_signal(signal.SIGINT)
        for process in self.processes:
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
        self._open = False
        self._executor.wake()
        self._spinner.join()
        self.node.destroy_node()
        self._context.try_shutdown()

    def _spin(self) -> None:
        while self._open:
            self._executor.spin_once(0.1)

    def start(self, program: str | list[str], *arguments: str, **options: Any) -> Any:
        """Run a module, or a command, with ROS arguments. `options` go to Popen."""
        command = [sys.executable, "-m", program] if isinstance(program, str) else program
        command = [*command, "--ros-args", *arguments, "-r", f"__ns:={self.namespace}"]
        apart = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": self.partition}
        options["env"] = {**options.get("env", os.environ), **apart}
        self.processes.append(subprocess.Popen(command, **options))
        return self.processes[-1]

    def wait(self, condition: Callable[[], Any], what: str, timeout: float = 20.0) -> Any:
        """The condition's first true value. Raises if none comes, or if a process has failed."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            if time.monotonic() > deadline or any(process.poll() for process in self.processes):
                raise TimeoutError(f"gave up waiting for {what}")
            time.sleep(0.002)
        return value

    def listen(self, kind: Any, topic: str, keep: int | None = None) -> deque[Any]:
        """The messages of a topic, as they come."""
        messages: deque[Any] = deque(maxlen=keep)
        subscribe(self.node, kind, topic, messages.append)
        return messages

    def connect(self, state: bool = True, controller: bool = False) -> None:
        """Wait until the node runs and, as asked, knows the robot's state and has a controller."""
        self.statuses = self.listen(DiagnosticStatus, "kinematics_node/status")
        self.outcomes = self.listen(DiagnosticStatus, "kinematics_node/execution", keep=QUEUE)
        self.states = self.listen(JointState, "joint_states", keep=1)
        reports = self.listen(DiagnosticArray, "/diagnostics", keep=100)
        lacking = {"no_state"} if state or controller else set()
        lacking |= {"no_controller"} if controller else set()

        def ready() -> bool:
            own = [r.status[0] for r in reports.copy() if self.namespace in r.status[0].name]
            return bool(own) and _fields(own[-1])["readiness"] not in lacking

        self.wait(self._targets.get_subscription_count, "the node to start", STARTING)
        self.wait(lambda: ready() and (self.states or not lacking), "the node", STARTING)

    def answers(self, state: bool = True) -> bool:
        """Whether a target far out of reach gets a status; if asked, one that needs a state."""
        far = PoseStamped()
        far.pose.position.x = 1e9
        try:
            return self.ask(far, 1.0)["status"] != "no_state" or not state
        except TimeoutError:
            return False

    def send(self, target: Array | PoseStamped, frame: str = "") -> str:
        """Publish a pose or a PoseStamped, with a serial number for a stamp; return that stamp."""
        message = (
            target if isinstance(target, PoseStamped) else PoseStamped(pose=pose_message(target))
        )
        self._sent += 1
        message.header.frame_id, message.header.stamp.nanosec = frame, self._sent
        self._targets.publish(message)
        return f"{message.header.stamp.sec}.{self._sent:09d}"

    def steer(self, pose: Array) -> str:
        """Publish a pose for the servo, which answers no single one."""
        self._poses.publish(PoseStamped(pose=pose_message(pose)))
        return ""

    def ask(
        self, target: Array | PoseStamped, timeout: float = 20.0, frame: str = ""
    ) -> dict[str, str]:
        """Send a target, and return its status, reason and details."""
        return self._about(self.send(target, frame), self.statuses, "a status", timeout)

    def outcome(self, stamp: str, timeout: float = 20.0) -> dict[str, str]:
        """How the move of the target with this stamp ended."""
        return self._about(stamp, self.outcomes, "the move to end", timeout)

    def _about(self, stamp: str, reports: deque[Any], what: str, timeout: float) -> dict[str, str]:
        def report() -> Any:
            return next((s for s in reversed(reports.copy()) if s.values[0].value == stamp), None)

        return _fields(self.wait(report, what, timeout))

    def client(self, kind: Any, name: str) -> Any:
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name, qos_profile=CALLS)
        self.wait(self._clients[name].service_is_ready, name, STARTING)
        return self._clients[name]

    def call(
        self,
        kind: Any,
        name: str,
        /,
        timeout: float = 30.0,
        node: str = "kinematics_node",
        **fields: Any,
    ) -> Any:
        future = self.client(kind, f"{node}/{name}").call_async(kind.Request(**fields))
        self.wait(future.done, f"the answer of {name}", timeout)
        return future.result()
